"""Turns the names and values that `trim` and `linearise` are given into variables of a system."""

import re
from collections.abc import Iterable, Mapping

from windfmu.errors import InputError, at, listing, suggest
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.definition.field_types import plain_value, with_dotted_keys
from windfmu.system.names import find_signal, scalars_of
from windfmu.system.system import Signal, System
from windfmu.system.values import by_element, checked

from .opened.equations import SystemEquations
from .participation import TrimRequest
from .spelling import CallSpelling, with_unit

_MOST_OFFERED = 6  # of the inputs that would do


def real_signals(system: System, names: Iterable[str]) -> list[Signal]:
    """The real variables with some whole names, where that of an array stands for its elements."""
    scalars = [scalar for name in names for scalar in scalars_of(system, name)]
    signals = [find_signal(system, scalar) for scalar in scalars]
    for signal in signals:
        if system.variable(signal).kind != "real":
            raise InputError(signal, "it is no real number, and so cannot change by a little")
    return list(dict.fromkeys(signals))


def real_inputs(system: System, names: Iterable[str], may_be_driven: bool) -> list[Signal]:
    """The real inputs with some whole names. Anything else is refused, with some that would do.

    Args:
        system: Where to look.
        names: As for `real_signals`.
        may_be_driven: Whether an input that a connection drives will do.
    """
    scalars = [scalar for name in names for scalar in scalars_of(system, name)]
    for scalar in scalars:
        try:
            signal = find_signal(system, scalar, "input")
        except InputError as error:
            if error.kind == "unknown name":
                raise
            offer = _offer_of_inputs(system, find_signal(system, scalar).component, may_be_driven)
            raise InputError(*error.place, f"{error.cause}; {offer}", kind=error.kind) from None
        if signal in system.links and not may_be_driven:
            source = system.links[signal].source
            remedy = f"free an input of {source.component}, or take that connection out"
            raise InputError(signal, f"{source} drives it; {remedy}")
    return real_signals(system, scalars)


def _offer_of_inputs(system: System, component: str, may_be_driven: bool) -> str:
    """Names some real inputs: first a component's own, and then the open ones of the others."""
    inputs = [
        Signal(name, variable)
        for name, member in system.members.items()
        if not member.is_junction
        for variable in member.interface.named("input")
        if member.interface.variables[variable].kind == "real"
    ]
    fitting = [
        x for x in inputs if x not in system.links or (may_be_driven and x.component == component)
    ]
    if not fitting:
        return "the scenario has no unconnected real input, so declare one in a model"
    fitting.sort(key=lambda signal: signal.component != component)
    return f"inputs that would do: {listing([str(x) for x in fitting], _MOST_OFFERED)}"


def whole_names(assembly: Assembly, names: str | Iterable[str]) -> list[str]:
    """What one name or some stand for, where a plain name stands for all its copies."""
    given = [names] if isinstance(names, str) else names
    return [whole for name in given for whole in assembly.scope.expand(str(name))]


def held_values(
    assembly: Assembly, system: System, hold: Mapping[str, object], spelling: CallSpelling
) -> dict[Signal, float]:
    """The value of each held state or output, in its own unit."""
    if not isinstance(hold, Mapping):
        raise InputError('it takes names with their values, as in {"rotor.speed": 18}')
    values = {}
    for name, given in with_dotted_keys(hold).items():
        for whole in whole_names(assembly, name):
            signals = real_signals(system, [whole])
            with at(name):
                try:
                    elements = by_element([str(each) for each in signals], plain_value(given))
                except ValueError as error:
                    raise InputError(error) from None
                for signal, value in zip(signals, elements.values(), strict=True):
                    causality = system.variable(signal).causality
                    if causality == "parameter" or (
                        causality == "input" and signal not in system.links
                    ):
                        raise InputError(
                            f"it is no state and no output; set it with {spelling.setting}"
                        )
                    values[signal] = float(checked(system.variable(signal), value))
    return values


def _states_behind(equations: SystemEquations, name: str) -> list[Signal]:
    """The states of its own member that an output follows from. Any other name has none."""
    scalars = set(scalars_of(equations.system, name))
    found = []
    for member, outputs in equations.real_outputs.items():
        named = [output for output in outputs if f"{member}.{output}" in scalars]
        if named:
            dynamics = equations.members[member]
            slopes = dynamics.slopes(named, [])[len(dynamics.states) :]
            for state, column in zip(dynamics.states, slopes.T, strict=True):
                if column.any() or not state.outputs.isdisjoint(named):
                    found.append(state.signal)
    return found


def frozen_states(
    assembly: Assembly, equations: SystemEquations, patterns: str | Iterable[str]
) -> frozenset[Signal]:
    """The states that some names stand for: their own, an array's, a component's, or one with *.

    An output's name stands for the states of its component that it follows from.
    """
    frozen = set()
    for pattern in whole_names(assembly, patterns):
        expression = re.compile(
            ".*".join(map(re.escape, re.split(r"\*+", pattern))) + r"([.\[].*)?"
        )
        found = [signal for signal in equations.places if expression.fullmatch(str(signal))]
        if not found:
            found = _states_behind(equations, pattern)
        if not found:
            states = [str(state.signal) for state in equations.states if state.kind != "total"]
            raise InputError(
                pattern, f"no state matches; {suggest(pattern, states)}", kind="unknown name"
            )
        frozen.update(found)
    return frozenset(frozen)


def check_held_states(equations: SystemEquations, request: TrimRequest) -> None:
    """Refuses a state that is held beyond its bounds."""
    lowest, highest = equations.bounds()
    for signal, value in request.hold.items():
        place = equations.places.get(signal)
        if place is not None and not lowest[place] <= value <= highest[place]:
            unit = equations.system.variable(signal).unit
            bounds = with_unit(f"{lowest[place]:g} to {highest[place]:g}", unit)
            given = with_unit(f"{value:g}", unit)
            raise InputError(signal, f"it must be from {bounds}, not {given}")
