"""The axes of a grid of values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from windfmu.errors import InputError, suggest
from windfmu.system.assembly.flattening import flatten
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.scenario import Scenario, Subsystem
from windfmu.system.system import Signal, System
from windfmu.system.values import settings

from .cases.job import label as label
from .schema import spelled_out


@dataclass(frozen=True)
class Axis:
    name: str
    unit: str
    values: list[Any]  # numbers are in that unit


def flattened(grid: Any) -> Any:
    """With whole names as keys: TOML reads `battery.capacity` as a table in a table."""
    if not isinstance(grid, Mapping):
        return grid
    flat: dict[str, Any] = {}
    for key, value in grid.items():
        is_range = isinstance(value, Mapping) and ("from" in value or "to" in value)
        inner = flattened(value) if isinstance(value, Mapping) and not is_range else {"": value}
        for name, item in ((f"{key}.{rest}".rstrip("."), item) for rest, item in inner.items()):
            if flat.setdefault(name, item) is not item:
                raise ValueError(f"the grid has {name} twice")
    return flat


def _counts(scenario: Scenario, name: str, given: Any) -> Axis:
    """Of a subsystem's copies."""
    values = list(dict.fromkeys(_listed(given, "")))
    for value in values:
        scenario.with_values({name: value})
    return Axis(name, "", values)


def _listed(given: Any, unit: str) -> list[Any]:
    try:
        listed = list(spelled_out(given, unit or "1"))
    except ValueError as error:
        raise InputError(error) from None
    if not listed:
        raise InputError("the list is empty; give it a value or more")
    for value in listed:
        if not isinstance(value, str | int | float | list | tuple):
            raise InputError(f"{value} is not a number, a quantity, a name or a list")
    return listed


def axis(scenario: Scenario, system: System, name: str, given: Any) -> Axis:
    """Every value is checked here, so that a slip is not found hours into the study."""
    head, rest = split_name(name, scenario.components)
    if rest == "count" and isinstance(scenario.components.get(head), Subsystem):
        return _counts(scenario, name, given)
    first_copy = flatten(scenario).scope.expand(name)[0]
    component, variable = split_name(first_copy, system.members)
    if component not in system.members:
        raise InputError(
            f"the scenario has no such component; {suggest(component, system.members)}"
        )
    if link := system.links.get(Signal(component, variable)):
        raise InputError(f"{link.source} drives it, so it cannot be varied")
    interface = system.members[component].interface
    declared = interface.variables.get(variable)
    unit = declared.unit if declared else ""
    values: list[Any] = []
    for value in _listed(given, unit):
        number = settings(interface, variable, value).get(variable)
        if declared and not declared.choices and number is not None:
            value = {"integer": int, "boolean": bool, "real": float, "string": str}[declared.kind](
                number
            )
        values += [value] * (value not in values)
    return Axis(name, "" if unit == "1" else unit, values)
