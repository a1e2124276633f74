"""A whole system as one FMU: its members, unpacked, and the master's loop compiled around them."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from windfmu.building import documented_together
from windfmu.cache import cached, digest
from windfmu.errors import RunError
from windfmu.exchange.naming import plain
from windfmu.fmu.archives import zipped
from windfmu.fmu.catalogue import Row, bounds_text
from windfmu.fmu.documentation.experiment import STEPS, ReferenceExperiment, pulse, wave
from windfmu.fmu.documentation.page import Page, documentation_files, unzipped
from windfmu.fmu.native_flavour import binaries
from windfmu.fmu.recipe import Platforms, guid_of, targets
from windfmu.master.runner import Master
from windfmu.slaves.manifest import packages_in
from windfmu.system.archives import open_archive
from windfmu.system.definition.scenario import Scenario
from windfmu.system.interface import FmuVariable
from windfmu.system.system import Link, Signal

from .boundary import Boundary
from .description import system_description
from .source import system_sources

_MOST_STEPS_A_ROW = 4  # of the system, between the rows of its reference run
_ANY_NUMBER_OF_STEPS = 2**62
_NO_GUID = "{}"
_DEPENDENCIES = "documentation/externalDependencies.txt"


def _members(boundary: Boundary, platforms: Platforms) -> tuple[dict[str, str], dict[str, bytes]]:
    """Each member's folder under resources/, and the files there by their paths in the FMU.

    Equal FMUs of ours share a folder. A partner's never do, since they may have global variables.
    """
    system = boundary.system
    recipes = [member.recipe for member in system.members.values() if member.recipe]
    documented = documented_together(recipes, system.flavour, platforms)
    shared_folders: dict[Path, str] = {}
    folders, files = {}, {}
    for name, member in system.members.items():
        fmu = documented[member.recipe.guid] if member.recipe else member.fmu
        if fmu in shared_folders:
            folders[name] = shared_folders[fmu]
            continue
        folders[name] = boundary.names[name]
        if member.interface.ours:
            shared_folders[fmu] = folders[name]
        with open_archive(fmu, fmu) as archive:
            for entry in archive.namelist():
                if not entry.endswith(("/", "\\")):
                    path = PureWindowsPath("resources", folders[name], entry).as_posix()
                    files[path] = archive.read(entry)
    return folders, files


def _run(boundary: Boundary, inputs: dict[Signal, list[float]]) -> ReferenceExperiment:
    """Runs the system in the master, so that the FMU is checked against something else."""
    shown, schedule = boundary.shown(), boundary.system.schedule
    # Other tools take whole steps, so a scenario that is shorter than one is run for one.
    schedule = replace(schedule, stop=max(schedule.stop, schedule.start + schedule.step))
    system = replace(boundary.system, schedule=schedule)
    steps = (schedule.stop - schedule.start) // schedule.step
    steps_a_row = min(max(steps // STEPS, 1), _MOST_STEPS_A_ROW)
    step = steps_a_row * schedule.step
    times = [schedule.start + row * step for row in range(min(steps // steps_a_row, STEPS) + 1)]
    outputs: dict[Signal, list[float]] = {signal: [] for signal in boundary.signals["output"]}
    with closing(Master(system)) as master, master.reporting():
        for row, time in enumerate(times):
            tick = master.plan.ticks(time)
            while master.position.now < tick:
                master.advance(tick, False, _ANY_NUMBER_OF_STEPS)
            changed = {
                signal: values[row]
                for signal, values in inputs.items()
                if row > 0 and values[row] != values[row - 1]
            }
            if changed:
                master.write(changed)
            for signal, column in outputs.items():
                column.append(float(master.read(signal)))
    return ReferenceExperiment(
        times=[float(time) for time in times],
        step=float(step),
        inputs={shown[signal].name: values[: len(times)] for signal, values in inputs.items()},
        outputs={shown[signal].name: values for signal, values in outputs.items()},
    )


def _experiment(boundary: Boundary) -> ReferenceExperiment:
    """The reference run. Its inputs swing, unless the system cannot take that."""
    shown, still, moving = boundary.shown(), {}, {}
    for signal in boundary.signals["input"]:
        variable = shown[signal]
        start = float(variable.start or 0)
        still[signal] = moving[signal] = [start] * (STEPS + 1)
        if variable.kind == "real":
            moving[signal] = [start, *wave(start, variable.bounds, 0)[1:]]
        elif variable.kind == "boolean":
            moving[signal] = pulse(start, 1 - start)
    try:
        return _run(boundary, moving)
    except RunError:
        return _run(boundary, still)


def _row(variable: FmuVariable) -> Row:
    words = {number: word for word, number in variable.choices.items()}
    if variable.kind == "boolean":
        words = {0: "false", 1: "true"}
    start = float(variable.start or 0)
    default = words[int(start)] if start in words else f"{start:g}"
    allowed = ", ".join(words.values()) or bounds_text(variable.bounds)
    return Row(variable.name, variable.unit, default, allowed, variable.description)


def _source_text(link: Link) -> str:
    if (link.gain, link.offset) == (1, 0):
        return str(link.source)
    return f"{link.source} × {link.gain:g} + {link.offset:g}"


def _page(scenario: Scenario, boundary: Boundary, folders: dict[str, str]) -> Page:
    system, shown = boundary.system, boundary.shown()
    text = (
        f"{scenario.description}\n\nThis is a system of {len(system.members)} FMUs, which it steps "
        f"every {float(system.schedule.step):g} s. At any whole number of those steps, it gives "
        "the results of the scenario that it was made from. Each FMU is unpacked under "
        "`resources/`, with its own documentation, and needs a binary for the same target."
    )
    parts = {
        boundary.names[name]: f"{member.interface.model}, in resources/{folders[name]}"
        for name, member in system.members.items()
    }
    wires = {str(target): _source_text(link) for target, link in system.links.items()}
    events = {
        f"{float(time):.10g} s": ", ".join(f"{signal} = {x}" for signal, x in values.items())
        for time, values in system.events.items()
    }
    has_slave = any(packages_in(member.fmu) for member in system.members.values())
    return Page(
        scenario.name,
        text,
        {key: [_row(shown[s]) for s in signals] for key, signals in boundary.signals.items()},
        {"Components": parts, "Connections": wires, "Events": events},
        needs_python=system.flavour == "python" or has_slave,
    )


def single_fmu(scenario: Scenario, boundary: Boundary, platforms: Platforms) -> bytes:
    """Builds a system as one FMU, and returns the content of its file.

    Args:
        scenario: The flattened scenario, for its name and its description.
        boundary: Its system, with the variables that it shows.
        platforms: "host" for this kind of machine, or "all", with which the C sources go in too.
    """
    name, with_sources = plain(scenario.name), platforms == "all"
    experiment = _experiment(boundary)
    folders, files = _members(boundary, platforms)

    def written(guid: str) -> tuple[bytes, dict[str, bytes]]:
        xml = system_description(boundary, name, scenario.description, guid, with_sources)
        return xml, system_sources(boundary, name, guid, folders)

    # The GUID is a hash of the files that hold it, so they are written first without one.
    xml, sources = written(_NO_GUID)
    guid = guid_of(digest(xml, *sources.values()))
    files["modelDescription.xml"], sources = written(guid)
    wanted = targets("native", platforms)
    key = digest(guid, *(target.triple for target in wanted))
    files |= unzipped(cached(key, "binaries.zip", lambda: zipped(binaries(name, sources, wanted))))
    if with_sources:
        files |= {f"sources/{file}": content for file, content in sources.items()}
    # What any member needs from outside, the whole needs too.
    paths = (f"resources/{folder}/{_DEPENDENCIES}" for folder in folders.values())
    needs = {files[path] for path in paths if files.get(path)}
    if needs:
        files[_DEPENDENCIES] = b"\n".join(sorted(needs))
    files |= documentation_files(_page(scenario, boundary, folders), experiment, files)
    return zipped(files)
