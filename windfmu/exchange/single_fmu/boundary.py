"""The variables that a system shows when it is one FMU."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from windfmu.errors import InputError, at
from windfmu.exchange.dates import single_fmu_date_notes, with_fixed_date, without_clock_changes
from windfmu.exchange.naming import plain_names
from windfmu.fmu.variables import usual_variability
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.fmi.annotation import FixedDate
from windfmu.system.interface import FmuVariable
from windfmu.system.names import find_signal
from windfmu.system.system import Signal, System

# What follows the name of a list or a curve in those of its scalars.
_SCALAR_SUFFIX = r"(\.points|(\.[xy])?\[[\d,]+\])"


@dataclass(frozen=True)
class Boundary:
    """A system, with the variables that it shows as one FMU.

    Attributes:
        system: The system, in which the outputs are recorded and nothing drives the inputs.
        signals: The variables that are shown, by their causality outside.
        names: Each member's name outside.
        notes: What the user should know of that choice.
        fixed_date: Its date, and what cannot follow another.
    """

    system: System
    signals: dict[str, list[Signal]]
    names: dict[str, str]
    notes: list[str]
    fixed_date: FixedDate

    def shown(self) -> dict[Signal, FmuVariable]:
        """Each variable as the FMU has it. Its place here is its value reference."""
        shown: dict[Signal, FmuVariable] = {}
        for causality, signals in self.signals.items():
            for signal in signals:
                inner = self.system.variable(signal)
                start = self.system.members[signal.component].values.get(inner.name, inner.start)
                tunable = inner.variability == "tunable"
                shown[signal] = replace(
                    inner,
                    name=f"{self.names[signal.component]}.{signal.variable}",
                    reference=len(shown),
                    causality=causality,
                    variability=usual_variability(causality, inner.kind == "real", tunable),
                    start=None if causality == "output" else start,
                )
        return shown


def _all(system: System, causality: str) -> list[Signal]:
    """The members' variables of one causality, but for text."""
    return [
        Signal(name, key)
        for name, member in system.members.items()
        for key in member.interface.named(causality)
        if member.interface.variables[key].kind != "string"
    ]


def _chosen(
    assembly: Assembly, system: System, patterns: Sequence[str], causality: str
) -> list[Signal]:
    """The variables that the user names.

    A pattern with * passes over the inputs that are driven. A list's name stands for its elements.
    """
    if isinstance(patterns, str):
        patterns = [patterns]
    driven = {*system.links, *(signal for values in system.events.values() for signal in values)}
    candidates = _all(system, causality)
    found = []
    for pattern in [each for given in patterns for each in assembly.scope.expand(given)]:
        literal_parts = map(re.escape, re.split(r"\*+", pattern))
        expression = re.compile(".*".join(literal_parts) + f"{_SCALAR_SUFFIX}?")
        matches = [signal for signal in candidates if expression.fullmatch(str(signal))]
        with at(f"--{causality}"):
            if "*" in pattern:
                matches = [signal for signal in matches if signal not in driven]
                if not matches:
                    raise InputError(pattern, f"no free {causality} matches")
            elif not matches:
                find_signal(system, pattern, causality)  # refuses a name that is wrong
                raise InputError(pattern, "the FMU can show only numbers, and this is text")
        found += matches
    return list(dict.fromkeys(found))


def _given(assembly: Assembly, system: System, causality: str) -> list[Signal]:
    """The variables that the scenario gives a value by name, and that no event sets."""
    timed = {signal for values in system.events.values() for signal in values}
    found = []
    for signal in _all(system, causality):
        if signal in timed or signal.variable not in system.members[signal.component].values:
            continue
        if signal.component not in assembly.components:  # a data file's copy for another step
            continue
        named = assembly.components[signal.component].table.parameters
        list_name = re.sub(f"{_SCALAR_SUFFIX}$", "", signal.variable)
        if signal.variable in named or list_name in named:
            found.append(signal)
    return found


def _default_outputs(system: System) -> list[Signal]:
    """What the scenario records or sums up, and the energy supplied and delivered."""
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
    """Chooses the variables that a system shows as one FMU.

    Args:
        assembly: The flattened scenario.
        system: The system that was built from it.
        inputs: Names or patterns of the inputs, or None for those that the scenario gives a value.
        outputs: Those of the outputs, or None for what the scenario records or sums up.
        parameters: Those of the parameters, or None as for the inputs.

    Raises:
        InputError: If a name is wrong, or one FMU cannot hold this system.
    """
    _refuse_what_cannot_be_held(system)

    def settings(patterns: Sequence[str] | None, causality: str) -> list[Signal]:
        if patterns is None:
            return _given(assembly, system, causality)
        return _chosen(assembly, system, patterns, causality)

    shown_inputs = settings(inputs, "input")
    shown_parameters = settings(parameters, "parameter")
    settable = dict.fromkeys([*shown_inputs, *shown_parameters])
    system = without_clock_changes(system, shown_inputs)
    for time, values in system.events.items():
        for signal in shown_inputs:
            if signal in values:
                cause = f"the event at {float(time):g} s sets it; drop the event, or this input"
                raise InputError("--input", signal, cause)
    for signal in settable:
        if system.members[signal.component].start_value(signal.variable) is None:
            raise InputError(signal, "it has no start value; give it one with --set")

    if outputs is None:
        wanted = _default_outputs(system)
    else:
        wanted = _chosen(assembly, system, outputs, "output")
    texts = [signal for signal in wanted if system.variable(signal).kind == "string"]
    shown_outputs = [signal for signal in wanted if signal not in settable and signal not in texts]
    if not shown_outputs:
        raise InputError("the FMU would have no output; choose one with --output")

    links = {}
    notes = []
    for target, link in system.links.items():
        if target in settable:
            notes.append(f"{target} is an input now, so {link.source} no longer drives it.")
        else:
            links[target] = link
    if texts:
        notes.append(f"The FMU shows only numbers, so not {', '.join(map(str, texts))}.")
    schedule = replace(system.schedule, statistics=False)
    inner = replace(system, schedule=schedule, links=links, recorded=shown_outputs, figures={})
    inner, fixed_date = with_fixed_date(assembly, inner, settable)
    notes += single_fmu_date_notes(inner, fixed_date, shown_inputs)
    signals = {"input": shown_inputs, "output": shown_outputs, "parameter": shown_parameters}
    return Boundary(inner, signals, plain_names(system.members), notes, fixed_date)
