"""The variables that a system shows when it is one FMU."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from windfmu.errors import InputError, at
from windfmu.exchange.naming import plain_names
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.interface import FmuVariable
from windfmu.system.names import find_signal
from windfmu.system.system import Signal, System


@dataclass(frozen=True)
class Boundary:
    system: System  # it records the outputs, and nothing drives the inputs
    signals: dict[str, list[Signal]]  # by their causality outside
    names: dict[str, str]  # of the members, outside
    notes: list[str]

    def shown(self) -> dict[Signal, FmuVariable]:
        """Each variable as the FMU has it. Its place here is its value reference."""
        shown: dict[Signal, FmuVariable] = {}
        for causality, signals in self.signals.items():
            for signal in signals:
                inner, values = self.system.variable(signal), self.system.members[signal[0]].values
                setting = "tunable" if inner.variability == "tunable" else "fixed"
                moving = "continuous" if inner.kind == "real" else "discrete"
                shown[signal] = replace(
                    inner,
                    name=f"{self.names[signal.component]}.{signal.variable}",
                    reference=len(shown),
                    causality=causality,
                    variability=setting if causality == "parameter" else moving,
                    start=None if causality == "output" else values.get(inner.name, inner.start),
                )
        return shown


def _all(system: System, causality: str) -> list[Signal]:
    """The numbers of that causality."""
    return [
        Signal(name, key)
        for name, member in system.members.items()
        for key in member.interface.named(causality)
        if member.interface.variables[key].kind != "string"
    ]


def _chosen(
    assembly: Assembly, system: System, patterns: Sequence[str], causality: str
) -> list[Signal]:
    """A pattern passes over the inputs that are driven. A list's name stands for its elements."""
    driven = {*system.links, *(signal for values in system.events.values() for signal in values)}
    candidates, found = _all(system, causality), []
    patterns = [patterns] if isinstance(patterns, str) else patterns
    patterns = [each for pattern in patterns for each in assembly.scope.expand(pattern)]
    for pattern in patterns:
        pieces = map(re.escape, re.split(r"\*+", pattern))
        fits = re.compile(".*".join(pieces) + r"(\.points|(\.[xy])?\[\d+\])?").fullmatch
        matches = [s for s in candidates if fits(str(s)) and not ("*" in pattern and s in driven)]
        with at(f"--{causality}"):
            if not matches and "*" in pattern:
                raise InputError(pattern, f"no free {causality} matches")
            if not matches:
                find_signal(system, pattern, causality)
                raise InputError(pattern, "the FMU can show only numbers, and this is text")
        found += matches
    return list(dict.fromkeys(found))


def _given(assembly: Assembly, system: System, causality: str) -> list[Signal]:
    """Those that the scenario gives a value by name, and that no event sets."""
    timed = {signal for values in system.events.values() for signal in values}
    stem = re.compile(r"(\.points|(\.[xy])?\[\d+\])$")
    return [
        signal
        for signal in _all(system, causality)
        if signal not in timed
        and signal.variable in system.members[signal.component].values
        and assembly.components[signal.component].table.parameters.keys()
        & {signal.variable, stem.sub("", signal.variable)}
    ]


def _telling(system: System) -> list[Signal]:
    summed = [signal for each in system.figures.values() for signal in (*each.of, *each.per)]
    totals = [
        Signal(name, flow.variable)
        for name, member in system.members.items()
        for flow in member.interface.flows
        if flow.term in ("supplied", "delivered")
    ]
    return list(dict.fromkeys([*system.recorded, *summed, *totals]))


def _refuse_what_cannot_be_held(system: System) -> None:
    for name, member in system.members.items():
        if member.interface.version != 2:
            cause = "one FMU can hold only FMI 2.0 FMUs; export with --as ssp"
            raise InputError(f"components.{name}", cause)
    for link in system.links.values():
        if system.variable(link.source).kind == "string":
            raise InputError(link, "one FMU cannot pass text between its parts; use --as ssp")


def boundary_of(
    assembly: Assembly,
    system: System,
    inputs: Sequence[str] | None,
    outputs: Sequence[str] | None,
    parameters: Sequence[str] | None,
) -> Boundary:
    _refuse_what_cannot_be_held(system)
    signals = {
        causality: _given(assembly, system, causality)
        if patterns is None
        else _chosen(assembly, system, patterns, causality)
        for causality, patterns in (("input", inputs), ("parameter", parameters))
    }
    settable = dict.fromkeys([*signals["input"], *signals["parameter"]])
    for time, values in system.events.items():
        if clash := next((signal for signal in signals["input"] if signal in values), None):
            cause = f"the event at {float(time):g} s sets it; drop the event, or this input"
            raise InputError("--input", clash, cause)
    for signal in settable:
        own = system.members[signal.component].values
        if system.variable(signal).start is None and signal.variable not in own:
            raise InputError(signal, "it has no start value; give it one with --set")
    wanted = _telling(system) if outputs is None else _chosen(assembly, system, outputs, "output")
    texts = [str(signal) for signal in wanted if system.variable(signal).kind == "string"]
    signals["output"] = [
        s for s in wanted if s not in settable and system.variable(s).kind != "string"
    ]
    if not signals["output"]:
        raise InputError("the FMU would have no output; choose one with --output")
    links = {target: link for target, link in system.links.items() if target not in settable}
    notes = [
        f"{target} is an input now, so {link.source} no longer drives it."
        for target, link in system.links.items()
        if target in settable
    ]
    notes += [f"The FMU shows only numbers, so not {', '.join(texts)}."] if texts else []
    schedule = replace(system.schedule, statistics=False)
    inner = replace(system, schedule=schedule, links=links, recorded=signals["output"], figures={})
    ordered = {causality: signals[causality] for causality in ("input", "output", "parameter")}
    return Boundary(inner, ordered, plain_names(system.members), notes)
