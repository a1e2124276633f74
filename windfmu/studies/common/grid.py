"""The axes of a grid of values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from windfmu.errors import InputError, suggest
from windfmu.system.assembly.flattening import flatten
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.scenario import Scenario, draft_of
from windfmu.system.definition.table_files import forms_of_fmu, is_file_key
from windfmu.system.members import resized_interface
from windfmu.system.system import Signal, System
from windfmu.system.values import settings

from .schema import spelled_out

_PYTHON_TYPES = {"integer": int, "boolean": bool, "real": float, "string": str}


@dataclass(frozen=True)
class Axis:
    """One variable of a grid.

    Attributes:
        name: As the study's file has it.
        unit: The variable's own, or empty text for a pure number.
        values: Those to try, each once. Numbers are in that unit.
    """

    name: str
    unit: str
    values: list[Any]


def _entries(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and "from" not in value and "to" not in value:
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def flattened(grid: Any) -> Any:
    """A grid with whole names as keys: TOML reads `battery.capacity` as a table in a table."""
    if not isinstance(grid, Mapping):
        return grid
    flat: dict[str, Any] = {}
    for name, values in _entries(grid):
        if name in flat:
            raise ValueError(f"the grid has {name} twice")
        flat[name] = values
    return flat


def _counts(scenario: Scenario, name: str, given: Any) -> Axis:
    """The axis of the number of a subsystem's copies."""
    values = list(dict.fromkeys(_listed(given, "")))
    for value in values:
        flatten(scenario.with_values({name: value}))  # refuses a count that cannot be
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
    """Reads one key of a grid. Each value is checked, lest a slip show hours into the study.

    Args:
        scenario: What the study varies.
        system: That scenario, built.
        name: The key: a parameter, a free input or a subsystem's count.
        given: Its value in the file: one value, a list or a range.
    """
    if draft_of(scenario).is_count(name):
        return _counts(scenario, name, given)
    assembly = flatten(scenario)
    first_copy = assembly.scope.expand(name)[0]
    component, variable = split_name(first_copy, system.members)
    if component not in system.members:
        raise InputError(
            f"the scenario has no such component; {suggest(component, system.members)}"
        )
    link = system.links.get(Signal(component, variable))
    if link:
        raise InputError(f"{link.source} drives it, so it cannot be varied")
    member, placed = system.members[component], assembly.components.get(component)
    interface = member.interface
    if any(is_file_key(variable, table) for table in forms_of_fmu(interface)):
        raise InputError("a table's file cannot be varied; run a study for each, and use set")
    declared = interface.variables.get(variable)
    unit = declared.unit if declared else ""
    values: list[Any] = []
    for value in _listed(given, unit):
        if placed:
            interface = resized_interface(member, placed.table, {variable: value})
        number = settings(interface, variable, value).get(variable)
        if declared and not declared.choices and number is not None:
            value = _PYTHON_TYPES[declared.kind](number)
        if value not in values:
            values.append(value)
    return Axis(name, "" if unit == "1" else unit, values)
