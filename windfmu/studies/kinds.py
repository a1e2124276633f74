"""The kinds of study: finding one by its entry point, and reading its file."""

import os
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from windfmu.errors import InputError, at, nearest, suggest
from windfmu.system.definition.files import read_toml, validated
from windfmu.system.loading import builtin_scenarios, builtin_studies

from .common.schema import Study

GROUP = "windfmu.studies"
# The entry points of pyproject.toml, again: a source checkout has no metadata, and that of an
# editable install is as old as the install.
BUILT_IN = {
    "power_curve": "windfmu.studies:PowerCurveStudy",
    "yield": "windfmu.studies:YieldStudy",
    "battery_voltage": "windfmu.studies:BatteryVoltageStudy",
    "sweep": "windfmu.studies:SweepStudy",
    "farm_optimisation": "windfmu.studies:FarmStudy",
    "sizing": "windfmu.studies:SizingStudy",
    "fit": "windfmu.studies:FitStudy",
}


def _claims() -> dict[str, list[EntryPoint]]:
    """For each kind, the entry points that claim it. Two that name the same class count as one."""
    built_in = [EntryPoint(kind, value, GROUP) for kind, value in BUILT_IN.items()]
    claims: dict[str, list[EntryPoint]] = {}
    for entry in (*built_in, *entry_points(group=GROUP)):
        rivals = claims.setdefault(entry.name, [])
        if all(entry.value != rival.value for rival in rivals):
            rivals.append(entry)
    return claims


def _package_of(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else "windfmu"


def _loaded(entry: EntryPoint) -> type[Study]:
    claim = f"the package {_package_of(entry)} offers {entry.name} as {entry.value}"
    try:
        found = entry.load()
    except (Exception, SystemExit) as error:  # another package's code may raise anything
        cause = f"{claim}, which fails to load ({type(error).__name__}: {error})"
        raise InputError(f"{cause}; mend that package, or install it again") from error
    if not (isinstance(found, type) and issubclass(found, Study)):
        cause = f"{claim}, which is no subclass of windfmu.studies.Study"
        raise InputError(f"{cause}; mend its entry point")
    return found


def find_kind(kind: str) -> type[Study]:
    """The class of one kind of study. No other kind's package is imported."""
    claims = _claims()
    if kind not in claims:
        cause = f"there is no study {kind}; {suggest(kind, claims)}"
        if nearest(kind, claims) is None:
            cause += ", or install the package that offers it"
        raise InputError(cause, kind="unknown name")
    if len(claims[kind]) > 1:
        rivals = sorted(f"{_package_of(entry)} ({entry.value})" for entry in claims[kind])
        cause = f"{kind} is offered by {' and by '.join(rivals)}"
        raise InputError(f"{cause}; uninstall a package, or rename its entry point")
    return _loaded(claims[kind][0])


def _missing(source: str, path: Path) -> InputError:
    """The error for what is neither a built-in example nor a file."""
    if path.suffix or len(path.parts) > 1:
        return InputError(path, "there is no such file")
    if source in builtin_scenarios():
        return InputError(f"{source} is a scenario, not a study; use windfmu run")
    if source in _claims():
        remedy = f'give a .toml file that has kind = "{source}"'
        return InputError(f"{source} is a kind of study with no built-in example; {remedy}")
    cause = f"there is no study {source}; {suggest(source, builtin_studies())}"
    return InputError(cause, kind="unknown name")


def load_study(source: str | os.PathLike[str] | Study) -> Study:
    """Reads and checks a study's file.

    Args:
        source: A TOML file, or the name of a built-in example. A `Study` is returned as it is.

    Returns:
        An instance of the class that the file's `kind` stands for.

    Raises:
        InputError: The file is wrong, or no one installed package offers its kind.
    """
    if isinstance(source, Study):
        return source
    path = builtin_studies().get(str(source), Path(source))
    if not path.is_file():
        raise _missing(str(source), path)
    data = read_toml(path)
    if "kind" not in data:
        if "components" in data:
            raise InputError(path, "this is a scenario, not a study; use windfmu run")
        raise InputError(path, "kind", f"this key is required; {suggest('', _claims())}")
    with at(path, "kind"):
        study_class = find_kind(str(data["kind"]))
    study = validated(study_class, data, path)
    study._origin = path
    study._folder = path.parent.absolute()
    return study
