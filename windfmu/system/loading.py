"""Finds a scenario by its name or its file."""

from contextlib import suppress
from os import PathLike
from pathlib import Path

from windfmu.errors import InputError, suggest

from .definition.files import builtin_scenarios as builtin_scenarios
from .definition.files import builtin_studies as builtin_studies
from .definition.files import scenario_data
from .definition.scenario import Scenario


def name_of(path: Path) -> str:
    """The name of the scenario in a file. An unpacked system is called after its folder."""
    if path.name == "SystemStructure.ssd":
        path = path.resolve().parent
    return path.resolve().name if path.is_dir() else path.stem


def is_ssp(path: Path) -> bool:
    """Whether a path is an SSP file, or an unpacked one's folder or description. Refuses OSP."""
    if path.is_dir() and any(path.glob("*.[sS][sS][dD]")):
        return True
    file = path / "OspSystemStructure.xml" if path.is_dir() else path
    if file.suffix.lower() == ".xml":
        with suppress(OSError), file.open("rb") as content:
            if b"<OspSystemStructure" in content.read(4096):
                raise InputError(path, "OSP system files are not supported; ask for it as SSP")
    return path.is_file() and path.suffix.lower() in (".ssp", ".ssd")


def load_scenario(source: str | PathLike[str] | Scenario) -> Scenario:
    """Reads a scenario, to change it or to run it.

    Args:
        source: A built-in scenario's name, a `.toml` file, an `.fmu` file to run alone, or a
            system in SSP. A `Scenario` comes back as it is.

    Raises:
        InputError: If there is no such scenario, or its file has a fault.
    """
    if isinstance(source, Scenario):
        return source
    builtin = builtin_scenarios()
    path = builtin.get(str(source), Path(source))
    if is_ssp(path):
        from .ssp.reader import read_ssp

        return read_ssp(path, name_of(path))
    if (path / "modelDescription.xml").is_file():
        raise InputError(path, "this is an unpacked FMU; zip its content as an .fmu file")
    if not path.is_file():
        if path.suffix or len(path.parts) > 1:
            cause = "this folder holds no .ssd file" if path.is_dir() else "there is no such file"
            raise InputError(path, cause)
        raise InputError(f"there is no scenario {source}; {suggest(str(source), builtin)}")
    if path.suffix.lower() == ".fmu":
        from .fmi.lone import lone_scenario

        return lone_scenario(path)
    origin = path.name if str(source) in builtin else str(path)
    return Scenario.from_dict(scenario_data(path, origin), folder=path.parent, origin=origin)
