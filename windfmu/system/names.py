"""Looks up "component.variable" in a system."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from windfmu.component.variable import Value
from windfmu.errors import InputError, suggest

from .sections import split_name
from .system import Signal, System
from .values import checked, find_variable


@contextmanager
def at(*place: object) -> Iterator[None]:
    """Puts a place before the message of any bad input inside."""
    try:
        yield
    except InputError as error:
        raise InputError(*place, error) from None


def find_signal(system: System, name: str, *causalities: str) -> Signal:
    component, variable = split_name(name, system.members)
    with at(name):
        if component not in system.members:
            raise InputError(f"there is no such component; {suggest(component, system.members)}")
        what = causalities[0] if causalities else "variable"
        find_variable(system.members[component].interface, variable, what, *causalities)
    return Signal(component, variable)


def all_outputs(system: System) -> list[Signal]:
    return [
        Signal(name, output)
        for name, member in system.members.items()
        for output in member.interface.named("output")
    ]


def matching(system: System, pattern: str) -> list[Signal]:
    """The named variable, or the outputs that a pattern with * matches."""
    if "*" not in pattern:
        return [find_signal(system, pattern)]
    expression = re.compile(".*".join(map(re.escape, re.split(r"\*+", pattern))))
    found = [signal for signal in all_outputs(system) if expression.fullmatch(str(signal))]
    if not found:
        raise InputError(pattern, "no output matches")
    return found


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
