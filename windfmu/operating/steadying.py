"""Writes the scenario that starts at an operating point, and in which nothing disturbs it."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from math import isclose
from typing import Any

from windfmu.component.variable import Value
from windfmu.errors import InputError, at
from windfmu.master.runner import Master
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.definition.draft import Draft
from windfmu.system.definition.scenario import Scenario, draft_of
from windfmu.system.definition.starts import START
from windfmu.system.definition.wires import LinkWire, SumWire, Term, Wire, parse_wire
from windfmu.system.names import find_signal, scalars_of
from windfmu.system.system import Member, Signal, System

from .opened.preparation import Settings, with_settings

_SAME = 1e-9  # a state that starts within this share of its value starts there


def _without_events(tables: dict[str, Any]) -> None:
    tables.pop("events", None)
    for component in tables["components"].values():
        if "scenario" in component:
            _without_events(component["scenario"])


def _as_written(system: System, signal: Signal, value: float | str) -> Value:
    """A value as a scenario gives it, with an option by its name."""
    member = replace(system.members[signal.component], values={signal.variable: value})
    written = member.start_value(signal.variable)
    assert written is not None
    return written


def _shortened(system: System, wire: SumWire, constants: Settings) -> SumWire | None:
    """A sum with its constant terms in its offset, or None if it has no other term."""
    junction = system.links[find_signal(system, wire.target)].source.component
    terms = [Term(sign, each) for sign, name in wire.terms for each in scalars_of(system, name)]
    terms.sort(key=lambda term: term.sign == "-")  # the order of the junction's inputs
    kept, constant = [], 0.0
    for term, name in zip(terms, system.members[junction].interface.named("input"), strict=True):
        value = constants.get(Signal(junction, name))
        if value is None:
            kept.append(term)
        else:
            constant += float(value) if term.sign == "+" else -float(value)
    if len(kept) == len(terms):
        return wire
    if not kept:
        return None
    link = replace(wire.link, offset=wire.link.offset + wire.link.factor * constant)
    return SumWire(tuple(kept), link)


def _cut(
    draft: Draft, system: System, constants: Settings, read: Callable[[Signal], float | str]
) -> Settings:
    """Takes the wires to some inputs out of a flat scenario, and gives their values instead."""
    settings: Settings = {}
    kept = []
    for written in draft.data.get("connections", []):
        wire: Wire | None = parse_wire(written)
        if not isinstance(wire, LinkWire | SumWire):
            kept.append(written)
            continue
        targets = [find_signal(system, name) for name in scalars_of(system, wire.target)]
        if all(target in constants for target in targets):
            wire = None
        elif isinstance(wire, LinkWire) and any(target in constants for target in targets):
            for target in targets:  # of an array, only some of whose elements are cut
                if target in constants:
                    settings[target] = read(target)
                else:
                    source = system.links[target].source
                    element = replace(wire, source=str(source), target=str(target))
                    kept.append(element.written().model_dump(exclude_defaults=True))
            continue
        elif (
            isinstance(wire, SumWire)
            and system.members[system.links[targets[0]].source.component].is_junction
        ):
            wire = _shortened(system, wire, constants)
        if wire is None:
            settings |= {target: read(target) for target in targets}
        elif wire == parse_wire(written):
            kept.append(written)
        else:
            kept.append(wire.written().model_dump(exclude_defaults=True))
    draft.data["connections"] = kept
    files = [name for name, table in draft.components().items() if "file" in table]
    if len(files) < len(draft.components()):
        draft.remove(*draft.unused(files))
    return settings


def _start_parameter(member: Member, state: str, first: float) -> str:
    """The variable that sets a ready-made FMU's state, or "" if none is known.

    That is the state itself, or else the parameter that is named after it and has its first value.
    """
    variables = member.interface.variables
    if variables[state].settable:
        return state
    if START + state in variables:
        return START + state
    last_word = state.rpartition(".")[2]
    for name in member.interface.named("parameter"):
        if last_word in name and member.start_value(name) == first and name != state:
            return name
    return ""


def _ready_made_starts(
    system: System,
    settings: Settings,
    first: Mapping[Signal, float],
    states: Mapping[Signal, float],
) -> Settings:
    """The values that start the states of ready-made FMUs. They are tried.

    Raises:
        InputError: If a state does not start where it should.
    """
    starts: Settings = {}
    for (component, state), value in states.items():
        parameter = _start_parameter(
            system.members[component], state, first[Signal(component, state)]
        )
        if parameter and (value != first[Signal(component, state)] or parameter.endswith(state)):
            starts[Signal(component, parameter)] = value
    trial = replace(with_settings(system, settings | starts), events={})
    with closing(Master(trial, "python")) as master, master.reporting():
        for signal, value in states.items():
            if not isclose(float(master.read(signal)), value, rel_tol=_SAME, abs_tol=_SAME):
                cause = f"its FMU takes no start value for {signal.variable}"
                remedy = "for a run to start at the point, ask for an export in which it does"
                raise InputError(f"components.{signal.component}", f"{cause}; {remedy}")
    return starts


def steady_scenario(
    assembly: Assembly,
    system: System,
    settings: Settings,
    states: Mapping[Signal, tuple[float, float]],
    read: Callable[[Signal], float | str],
) -> Scenario:
    """The scenario that starts at a point. It keeps its subsystems unless a wire has to be cut.

    Args:
        assembly: The scenario that was trimmed.
        system: What was built from it.
        settings: The values of some parameters and inputs. Wires to these are cut.
        states: Each state's value at the scenario's own start, and at the point.
        read: Gives any variable's value at the point.
    """
    scenario = assembly.scenario
    values = {signal: x for signal, x in settings.items() if signal not in system.links}
    if len(values) == len(settings):
        draft = draft_of(scenario)
        _without_events(draft.data)
    else:
        draft = draft_of(assembly.as_scenario())
        _without_events(draft.data)
        values |= _cut(draft, system, settings, read)

    ready_made = [signal for signal in states if not system.members[signal.component].recipe]
    if ready_made:
        first = {signal: states[signal][0] for signal in ready_made}
        with at(scenario.origin):
            values |= _ready_made_starts(
                system, settings, first, {x: states[x][1] for x in ready_made}
            )
    for signal, value in values.items():
        draft.set(str(signal), _as_written(system, signal, value))
    for (component, state), (_, value) in states.items():
        if system.members[component].recipe:
            draft.set(f"{component}.{START}{state}", value)
    return Scenario.from_dict(draft.data)
