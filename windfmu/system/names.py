"""Looks up "component.variable" in a system."""

import re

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


def all_outputs(system: System, start: str = "") -> list[Signal]:
    """The outputs of every member, or of those whose variables may begin with `start`."""
    return [
        Signal(name, output)
        for name, member in system.members.items()
        if name.startswith(start) or start.startswith(name)
        for output in member.interface.named("output")
    ]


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


def matching(system: System, pattern: str) -> list[Signal]:
    """The variables that an entry of `simulation.record` stands for.

    A name stands for a variable, or for an array's elements. A pattern with * stands for the
    outputs that it matches, or if there are none, for the local variables of partners' FMUs.
    """
    if "*" not in pattern:
        names = elements_of(system, pattern)
        if names is None:
            names = [pattern]
        return [find_signal(system, name) for name in names]
    expression = re.compile(".*".join(map(re.escape, re.split(r"\*+", pattern))))
    outputs = all_outputs(system, pattern.partition("*")[0])
    found = [signal for signal in outputs if expression.fullmatch(str(signal))]
    if not found:
        found = [each for each in _partners_locals(system) if expression.fullmatch(str(each))]
    if not found:
        raise InputError(pattern, "no output matches", kind="unknown name")
    return found


def _partners_locals(system: System) -> list[Signal]:
    return [
        Signal(name, variable)
        for name, member in system.members.items()
        if not member.interface.ours
        for variable in inner_variables(member.interface)
    ]


def running_values(system: System, name: str, value: Value) -> dict[Signal, float | str]:
    """Values to set while the system runs: one, or one for each element of an array."""
    elements = elements_of(system, name)
    if elements is None:
        return dict([running_value(system, name, value)])
    with at(name):
        given = by_element(elements, value)
    return dict(running_value(system, element, each) for element, each in given.items())


def running_value(system: System, name: str, value: Value) -> tuple[Signal, float | str]:
    """A value to set while the system runs."""
    signal = find_signal(system, name, "input", "parameter")
    variable = system.variable(signal)
    with at(name):
        if variable.causality == "parameter" and variable.variability != "tunable":
            raise InputError("this parameter is fixed once the run starts; only inputs can change")
        if signal in system.links:
            raise InputError(f"{system.links[signal].source} drives it already")
        if not isinstance(value, str | int | float):
            raise InputError("it takes a single value")
        return signal, checked(variable, value)
