"""A whole system as one FMU: its members, unpacked, and the master's loop compiled around them."""

import uuid
from contextlib import closing
from pathlib import Path, PureWindowsPath

from windfmu.building import documented_together
from windfmu.cache import cached, digest
from windfmu.errors import RunError
from windfmu.exchange.naming import plain
from windfmu.fmu.archives import zipped
from windfmu.fmu.catalogue import Row
from windfmu.fmu.documentation.experiment import STEPS, ReferenceExperiment, pulse, wave
from windfmu.fmu.documentation.page import Page, documentation_files, unzipped
from windfmu.fmu.native_flavour import binaries
from windfmu.fmu.recipe import Platforms, targets
from windfmu.master.runner import Master
from windfmu.system.archives import open_archive
from windfmu.system.definition.scenario import Scenario
from windfmu.system.interface import FmuVariable
from windfmu.system.system import Signal

from .boundary import Boundary
from .description import system_description
from .source import system_sources

_STEPS_A_ROW = 4
_NO_GUID = "{}"


def _members(boundary: Boundary, platforms: Platforms) -> tuple[dict[str, str], dict[str, bytes]]:
    """Each member's folder under resources/, and the files there. Equal FMUs share a folder."""
    system, folders, files = boundary.system, {}, {}
    recipes = [member.recipe for member in system.members.values() if member.recipe]
    ours, first = documented_together(recipes, system.flavour, platforms), dict[object, str]()
    for name, member in system.members.items():
        fmu: Path = ours[member.recipe.guid] if member.recipe else member.fmu
        key = fmu if member.interface.ours else name  # a partner's copies may have globals
        folders[name] = first.setdefault(key, boundary.names[name])
        if folders[name] == boundary.names[name]:
            with open_archive(fmu, fmu) as archive:
                for entry in archive.namelist():
                    path = PureWindowsPath("resources", folders[name], entry).as_posix()
                    if not entry.endswith(("/", "\\")):
                        files[path] = archive.read(entry)
    return folders, files


def _run(boundary: Boundary, inputs: dict[Signal, list[float]]) -> ReferenceExperiment:
    """By the master itself, so that the FMU is checked against something other than itself."""
    shown, schedule = boundary.shown(), boundary.system.schedule
    step = _STEPS_A_ROW * schedule.step
    times = [schedule.start + row * step for row in range(STEPS + 1)]
    times = [time for time in times if time <= schedule.stop]
    outputs: dict[Signal, list[float]] = {signal: [] for signal in boundary.signals["output"]}
    with closing(Master(boundary.system)) as runner, runner.reporting():
        for row, time in enumerate(times):
            tick = runner.plan.ticks(time)
            while runner.position.now < tick:
                runner.advance(tick, False, 2**62)
            if new := {s: x[row] for s, x in inputs.items() if row and x[row] != x[row - 1]}:
                runner.write(new)
            for signal, column in outputs.items():
                column.append(float(runner.read(signal)))
    named = (
        {shown[s].name: x[: len(times)] for s, x in side.items()} for side in (inputs, outputs)
    )
    return ReferenceExperiment([*map(float, times)], float(step), *named)


def _experiment(boundary: Boundary) -> ReferenceExperiment:
    """The inputs swing away from their start values, unless the system cannot take that."""
    shown, still, moving = boundary.shown(), {}, {}
    for signal in boundary.signals["input"]:
        variable = shown[signal]
        still[signal] = moving[signal] = [start := float(variable.start or 0)] * (STEPS + 1)
        if variable.kind == "real":
            moving[signal] = [start, *wave(start, variable.bounds, 0)[1:]]
        elif variable.kind == "boolean":
            moving[signal] = pulse(start, 1 - start)
    try:
        return _run(boundary, moving)
    except RunError:
        return _run(boundary, still)


def _row(variable: FmuVariable) -> Row:
    words = {value: word for word, value in variable.choices.items()}
    words = {0: "false", 1: "true"} if variable.kind == "boolean" else words
    start = float(variable.start or 0)
    return Row(
        variable.name,
        variable.unit,
        words[int(start)] if words and start in words else f"{start:g}",
        ", ".join(words.values()) or str(variable.bounds).removeprefix("finite"),
        variable.description,
    )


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
    wires = {
        str(target): f"{link.source}"
        + (f" × {link.gain:g} + {link.offset:g}" if (link.gain, link.offset) != (1, 0) else "")
        for target, link in system.links.items()
    }
    events = {
        f"{float(time):.10g} s": ", ".join(f"{signal} = {x}" for signal, x in values.items())
        for time, values in system.events.items()
    }
    return Page(
        scenario.name,
        text,
        {key: [_row(shown[s]) for s in signals] for key, signals in boundary.signals.items()},
        {"Components": parts, "Connections": wires, "Events": events},
        needs_python=system.flavour == "python",
    )


def single_fmu(scenario: Scenario, boundary: Boundary, platforms: Platforms) -> bytes:
    name, with_sources = plain(scenario.name), platforms == "all"
    experiment = _experiment(boundary)
    folders, files = _members(boundary, platforms)

    def written(guid: str) -> tuple[bytes, dict[str, bytes]]:
        xml = system_description(boundary, name, scenario.description, guid, with_sources)
        return xml, system_sources(boundary, name, guid, folders)

    xml, sources = written(_NO_GUID)
    guid = f"{{{uuid.UUID(digest(xml, *sources.values())[:32])}}}"
    files["modelDescription.xml"], sources = written(guid)
    wanted = targets("native", platforms)
    key = digest(guid, *(target.triple for target in wanted))
    files |= unzipped(cached(key, "binaries.zip", lambda: zipped(binaries(name, sources, wanted))))
    if with_sources:
        files |= {f"sources/{file}": content for file, content in sources.items()}
    needs = "documentation/externalDependencies.txt"
    if texts := {files.get(f"resources/{folder}/{needs}", b"") for folder in folders.values()} - {
        b""
    }:
        files[needs] = b"\n".join(sorted(texts))
    return zipped(
        files | documentation_files(_page(scenario, boundary, folders), experiment, files)
    )
