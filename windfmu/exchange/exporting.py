"""Exports a scenario for other tools."""

import zipfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Literal, TypeAlias

from windfmu.building import check_choice
from windfmu.cache import replacing
from windfmu.errors import InputError, at
from windfmu.fmu.documentation.page import PLATFORMS
from windfmu.fmu.recipe import Flavour, Platforms
from windfmu.slaves.manifest import packages_in
from windfmu.system.assembly.flattening import flatten
from windfmu.system.definition.scenario import Scenario
from windfmu.system.definition.sections import File
from windfmu.system.loading import load_scenario
from windfmu.system.resolve import assemble, build_system
from windfmu.system.system import System

from .dates import network_date_notes, stamped_series
from .naming import plain
from .network import network_notes, network_of
from .osp import STRUCTURE, osp_structure
from .ssp import ssp_archive, ssp_notes

Form: TypeAlias = Literal["ssp", "osp", "fmu"]

# What a folder under binaries/ is called in FMI 3.0, or ends in, by its name in FMI 2.0.
_FMI_3_FOLDERS = {"linux64": "x86_64-linux", "win64": "x86_64-windows", "darwin64": "-darwin"}


@dataclass(frozen=True)
class Export:
    """What `export_scenario` wrote.

    Attributes:
        path: The file to open in the other tool: the `.ssp` or `.fmu` file, or the
            `OspSystemStructure.xml` in an OSP folder.
        notes: What its user should know, in whole sentences: changed names, missing platforms, and
            whatever another tool will treat differently. Pass them on with the file.
    """

    path: Path
    notes: list[str]


def _target(out: Path | None, form: Form, scenario: Scenario) -> Path:
    """The path of the main file. An existing one is replaced only if it is of the same kind."""
    name = plain(scenario.name)
    if form == "osp":
        out = out or Path(f"{name}_osp")
        target = out if out.suffix == ".xml" else out / STRUCTURE
    else:
        out = out or Path()
        target = out / f"{name}.{form}" if out.is_dir() else out
        if target.exists() and target.suffix.lower() != f".{form}":
            raise InputError(target, f"it exists, and is no .{form} file; choose another name")
    if target.resolve() == Path(scenario.origin).resolve() and target.exists():
        raise InputError(target, "it is the file to be exported; choose another name with --out")
    return target


def _write(files: Mapping[Path, bytes], system: System) -> None:
    """Writes every file in full before any takes its place. No member's own FMU is changed."""
    owners = {member.fmu.resolve(): name for name, member in system.members.items()}
    for path, content in files.items():
        if path.is_dir():
            raise InputError(path, "a folder is in the way; export somewhere else")
        owner = owners.get(path.resolve())
        if owner and path.read_bytes() != content:
            raise InputError(path, f"it is the FMU of {owner}; export somewhere else")
    try:
        with ExitStack() as pending:
            for path, content in files.items():
                pending.enter_context(replacing(path)).write_bytes(content)
    except OSError as error:
        raise InputError(path, f"cannot be written: {error.strerror}") from None


def _missing_platforms(fmu: Path) -> list[str]:
    with zipfile.ZipFile(fmu) as archive:
        entries = [name.replace("\\", "/").split("/") for name in archive.namelist()]
    folders = " ".join(parts[1] for parts in entries if parts[0] == "binaries" and any(parts[2:]))
    return [
        name
        for folder, name in PLATFORMS.items()
        if folder not in folders and _FMI_3_FOLDERS[folder] not in folders
    ]


def _common_notes(scenario: Scenario, system: System, platforms: Platforms) -> Iterable[str]:
    for name, member in system.members.items():
        if isinstance(scenario.components.get(name), File):
            yield f"The series of {name} is inside, and stays at its last value past its end."
        if not member.recipe and (packages := packages_in(member.fmu)):
            yield f"The FMU of {name} needs {packages}."
        if platforms == "all" and not member.recipe:
            missing = _missing_platforms(member.fmu)
            if missing:
                yield f"The FMU of {name} has no binary for {' or '.join(missing)}."
    if system.flavour == "python":
        yield "The python flavour needs Python in the importer, and has no binary for macOS."
    elif platforms == "host":
        yield "The binaries are for this kind of machine alone; for others, add --platforms all."


def _renamings(names: Mapping[str, str]) -> list[str]:
    """A note of the changed names. One example stands for all in which only dots changed."""
    renamed = {ours: theirs for ours, theirs in names.items() if ours != theirs}
    dotted = [ours for ours, theirs in renamed.items() if ours.replace(".", "_") == theirs]
    alike = set(dotted[1:])
    changed = [f"{ours} is {theirs}" for ours, theirs in renamed.items() if ours not in alike]
    if alike:
        changed.append("and so with each dot in a component's name")
    return [f"In the export, {', '.join(changed)}."] if changed else []


def export_scenario(
    scenario: Scenario | str | PathLike[str],
    form: Form,
    out: str | PathLike[str] | None = None,
    *,
    flavour: Flavour = "native",
    platforms: Platforms = "host",
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    parameters: Sequence[str] | None = None,
) -> Export:
    """Writes a scenario for other tools: as an SSP file, an OSP folder or one FMU.

    The system is started once, so its FMUs' code runs. A failed export changes no file.

    Args:
        scenario: A scenario, the name of a built-in one, or the path of a scenario or SSP file.
        form: "ssp", "osp" or "fmu".
        out: The file to write, or an existing folder to write it into; for "osp", the folder to
            fill. By default it is named after the scenario, in the working directory.
        flavour: How windfmu's own models are built. "native" needs nothing in the importer, and
            "python" needs Python there.
        platforms: "host" for this kind of machine, or "all" for Linux, Windows and macOS.
        inputs: For "fmu", its inputs, each as "component.variable" with * for anything. Naming a
            connected input cuts its connection. By default they are those that the scenario gives
            a value.
        outputs: For "fmu", its outputs, named likewise. By default they are what the scenario
            records or sums up, and the energy supplied and delivered.
        parameters: For "fmu", its parameters, named likewise. By default they are those that the
            scenario gives a value.

    Returns:
        The path of the file to open in the other tool, and the notes to pass on with it.

    Raises:
        InputError: If the scenario is wrong, fails to start, or holds something that this form
            cannot carry.
        RunError: If an FMU cannot be compiled, or fails once the system has started.
    """
    check_choice(form, ("ssp", "osp", "fmu"))
    check_choice(platforms, ("host", "all"))
    if form != "fmu" and (inputs, outputs, parameters) != (None, None, None):
        raise InputError("inputs, outputs and parameters are chosen only for --as fmu; drop them")
    written = load_scenario(scenario)
    assembly = assemble(written)
    # An event that was written for a date keeps it, should an SSP file run from another.
    scenario = replace(assembly, events=flatten(written).events).as_scenario()
    target = _target(None if out is None else Path(out), form, scenario)
    system = build_system(assembly, flavour, data_inside=True)
    with at(scenario.origin):
        if form != "ssp" and system.schedule.tolerance is not None:
            cause = f"--as {form} cannot carry an adaptive step; drop it, and choose a fixed step"
            raise InputError("simulation.tolerance", cause)
        if form == "fmu":
            # Imported here, since the other forms need no C templates.
            from .single_fmu.archive import single_fmu
            from .single_fmu.boundary import boundary_of

            boundary = boundary_of(assembly, system, inputs, outputs, parameters)
            files = {target: single_fmu(scenario, boundary, platforms)}
            notes = [*_renamings(boundary.names), *boundary.notes]
        else:
            network = network_of(system, platforms, stamped_series(assembly))
            notes = [*_renamings(network.names), *network_notes(system, network)]
            notes += network_date_notes(system, network.series)
            if form == "ssp":
                files = {target: ssp_archive(scenario, network)}
                notes += ssp_notes(network)
            else:
                # The last file takes its place first, so the structure never names a missing FMU.
                fmus = {target.parent / name: fmu for name, fmu in network.files().items()}
                files = {target: osp_structure(network), **fmus}
    if form != "ssp" and (scenario.summary or scenario.simulation.record_interval):
        notes.append("The importer does the recording: row times and summary figures stay here.")
    _write(files, system)
    notes += _common_notes(scenario, system, platforms)
    return Export(target, [*system.warnings, *system.notes, *notes])
