"""Looks up "component.variable" in a system."""

import re

from windfmu.component.variable import Value
from windfmu.errors import InputError, at, suggest

from .interface import Interface
from .sections import split_name
from .system import Signal, System
from .values import by_element, checked, find_variable


def find_member(system: System, name: str) -> tuple[str, str]:
    """The component of a name, and the rest."""
    component, rest = split_name(name, system.members)
    if component not in system.members:
        plain, variable = split_name(name, set(system.plain.values()))
        for copy in (each for each, its in system.plain.items() if its == plain):
            raise InputError(f"{plain} stands for its copies; name one, as in {copy}.{variable}")
        inside = [each for each in system.members if each.startswith(f"{component}.")]
        wanted = name.rpartition(".")[0] if inside and "." in rest else component
        if inside and "." not in rest:
            known = {rest, f"{rest}_energy"}  # a variable, or a port
            inside.sort(key=lambda each: known.isdisjoint(system.members[each].interface.variables))
            raise InputError(
                f"{component} is a subsystem; name its component too, as in {inside[0]}.{rest}"
            )
        raise InputError(f"there is no such component; {suggest(wanted, inside or system.members)}")
    return component, rest


def find_signal(system: System, name: str, *causalities: str) -> Signal:
    with at(name):
        component, variable = find_member(system, name)
        what = causalities[0] if causalities else "variable"
        find_variable(system.members[component].interface, variable, what, *causalities)
    return Signal(component, variable)


def all_outputs(system: System, start: str = "") -> list[Signal]:
    """Those whose names may begin with `start`."""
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
    """The named variable or array; or the outputs that * matches, or else partners' locals."""
    if "*" not in pattern:
        names = elements_of(system, pattern)
        return [find_signal(system, name) for name in ([pattern] if names is None else names)]
    expression = re.compile(".*".join(map(re.escape, re.split(r"\*+", pattern))))
    outputs = all_outputs(system, pattern.partition("*")[0])
    found = [signal for signal in outputs if expression.fullmatch(str(signal))] or [
        Signal(name, variable)
        for name, member in system.members.items()
        if not member.interface.ours
        for variable in inner_variables(member.interface)
        if expression.fullmatch(f"{name}.{variable}")
    ]
    if not found:
        raise InputError(pattern, "no output matches")
    return found


def running_values(system: System, name: str, value: Value) -> dict[Signal, float | str]:
    """Values to set while the system runs: one, or one for each element of an array."""
    if (elements := elements_of(system, name)) is None:
        return dict([running_value(system, name, value)])
    with at(name):
        given = by_element(elements, value)
    return dict(running_value(system, *item) for item in given.items())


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
