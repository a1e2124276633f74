"""Looks up "component.variable" in a system."""

import re
from bisect import bisect_left
from collections.abc import Iterable

from windfmu.component.variable import Value
from windfmu.errors import InputError, at, suggest

from .definition.naming import split_name
from .interface import Interface
from .system import Signal, System
from .values import by_element, checked, find_variable


def find_member(system: System, name: str) -> tuple[str, str]:
    """Splits a name into a member of the system and the rest, which is not checked."""
    component, rest = split_name(name, system.members)
    if component not in system.members:
        raise InputError(_why_no_member(system, name), kind="unknown name")
    return component, rest


def _why_no_member(system: System, name: str) -> str:
    """The cause and the remedy, for a name that starts with no member's."""
    first_copies: dict[str, str] = {}
    for whole_name, member in system.members.items():
        first_copies.setdefault(member.path.plain, whole_name)
    plain, variable = split_name(name, first_copies)
    if plain in first_copies:
        return f"{plain} stands for its copies; name one, as in {first_copies[plain]}.{variable}"

    head, _, rest = name.partition(".")
    inside = [each for each in system.members if each.startswith(f"{head}.")]
    if not inside:
        return f"there is no such component; {suggest(head, system.members)}"
    if "." in rest:
        return f"there is no such component; {suggest(name.rpartition('.')[0], inside)}"
    interfaces = {each: system.members[each].interface for each in inside}
    having = [
        each for each, its in interfaces.items() if rest in its.variables or rest in its.ports
    ]
    example = (having or inside)[0]
    return f"{head} is a subsystem; name its component too, as in {example}.{rest}"


def find_signal(system: System, name: str, *causalities: str) -> Signal:
    """The variable that is called "component.variable".

    Args:
        system: Where to look.
        name: What the user wrote.
        *causalities: What it may be, such as "input". With none, it may be anything.
    """
    with at(name):
        component, variable = find_member(system, name)
        what = causalities[0] if causalities else "variable"
        find_variable(system.members[component].interface, variable, what, *causalities)
    return Signal(component, variable)


def inner_variables(interface: Interface) -> list[str]:
    """The local variables that change in a run."""
    changing = ("continuous", "discrete")
    return [n for n in interface.named("local") if interface.variables[n].variability in changing]


def elements_of(system: System, name: str) -> list[str] | None:
    """The full names of an array's elements; None for anything else."""
    component, variable = split_name(name, system.members)
    if component not in system.members:
        return None
    elements = system.members[component].interface.arrays.get(variable)
    return None if elements is None else [f"{component}.{element}" for element in elements]


def scalars_of(system: System, name: str) -> list[str]:
    """The full names of an array's elements, or else the name itself."""
    elements = elements_of(system, name)
    return [name] if elements is None else elements


def find_signals(system: System, names: Iterable[str]) -> list[Signal]:
    """The variables with some names, where that of an array stands for its elements."""
    return [find_signal(system, scalar) for name in names for scalar in scalars_of(system, name)]


class _MemberIndex:
    """Finds members by the start of a name, without going through them all.

    A plain pattern such as "turbine.rotor.*" becomes one pattern for each of thousands of copies.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._positions = {name: position for position, name in enumerate(names)}
        self._sorted = sorted(self._positions)

    def fitting(self, start: str) -> list[str]:
        """The members that may have a variable which begins with `start`, in their own order."""
        prefixes = [start[:end] for end in range(len(start))]
        found = [prefix for prefix in prefixes if prefix in self._positions]
        for index in range(bisect_left(self._sorted, start), len(self._sorted)):
            if not self._sorted[index].startswith(start):
                break
            found.append(self._sorted[index])
        return sorted(found, key=self._positions.__getitem__)


def matching(system: System, patterns: Iterable[str]) -> list[Signal]:
    """The variables that the entries of `simulation.record` stand for, each once.

    Args:
        system: Where to look.
        patterns: A name stands for a variable, or for an array's elements. A pattern with * stands
            for the outputs that it matches, or if there are none, for the local variables of
            partners' FMUs.
    """
    index = _MemberIndex(system.members)
    signals = []
    for pattern in patterns:
        if "*" in pattern:
            signals += _matching_pattern(system, pattern, index.fitting(pattern.partition("*")[0]))
            continue
        signals += find_signals(system, [pattern])
    return list(dict.fromkeys(signals))


def _matching_pattern(system: System, pattern: str, members: list[str]) -> list[Signal]:
    expression = re.compile(".*".join(map(re.escape, re.split(r"\*+", pattern))))
    for variables_of in (_outputs, _partners_locals):
        candidates = [
            Signal(name, variable)
            for name in members
            for variable in variables_of(system.members[name].interface)
        ]
        found = [signal for signal in candidates if expression.fullmatch(str(signal))]
        if found:
            return found
    raise InputError(pattern, "no output matches", kind="unknown name")


def _outputs(interface: Interface) -> list[str]:
    return interface.usual_outputs


def _partners_locals(interface: Interface) -> list[str]:
    return [] if interface.ours else inner_variables(interface)


def running_values(system: System, name: str, value: Value) -> dict[Signal, float | str]:
    """Checks a value to set while the system runs, and gives it in the variable's own unit.

    Args:
        system: One that has all its links.
        name: An input or a tunable parameter, as "component.variable". It may be an array.
        value: As the user wrote it.

    Returns:
        One value, or one for each element of an array.
    """
    elements = elements_of(system, name)
    if elements is None:
        return dict([running_value(system, name, value)])
    with at(name):
        given = by_element(elements, value)
    return dict(running_value(system, element, each) for element, each in given.items())


def running_value(system: System, name: str, value: Value) -> tuple[Signal, float | str]:
    """Does what `running_values` does, for a variable that is no array."""
    signal = find_signal(system, name, "input", "parameter")
    variable = system.variable(signal)
    with at(name):
        if variable.causality == "parameter" and variable.variability != "tunable":
            remedy = "give it in the scenario, or set an input or a tunable parameter"
            raise InputError(f"this parameter is fixed once the run starts; {remedy}")
        if signal in system.links:
            raise InputError(f"{system.links[signal].source} drives it already")
        if not isinstance(value, str | int | float):
            raise InputError("it takes a single value")
        return signal, checked(variable, value)
