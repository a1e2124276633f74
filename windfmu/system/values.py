"""Checks values, and connections, against the variables that they are meant for."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from windfmu.component.declarations.table import table_scalars
from windfmu.component.variable import (
    Kind,
    ModelError,
    Scalar,
    UnknownOptionError,
    Value,
    checked_number,
    spread,
)
from windfmu.errors import InputError, suggest
from windfmu.units import Unit, UnitError, quantity, unit

from .interface import FmuVariable, Interface

_PER_SECOND = (0, 0, -1, 0, 0, 0, 0)  # the exponents of kg, m, s, A, K, mol and cd; rad follows
_TRUTHS = {"true": 1, "false": 0}
_DECLARED_KINDS: dict[str, Kind] = {"real": "Real", "integer": "Integer", "boolean": "Boolean"}


def unit_of(variable: FmuVariable) -> Unit | None:
    """The variable's unit, by the FMU's definition or else by its name."""
    if not variable.unit:
        return None
    found = variable.definition or unit(variable.unit)
    return replace(found, offset=0.0) if variable.relative else found


def find_variable(interface: Interface, name: str, what: str, *causalities: str) -> FmuVariable:
    """A variable of one of the causalities, or of any. `what` is their name in messages."""
    if name in interface.unusable:
        raise InputError("binary variables are not supported")
    if interface.arrays.get(name):
        raise InputError(f"it is an array; name an element, such as {interface.arrays[name][0]}")
    if name not in interface.variables:
        fitting = [key for each in causalities for key in interface.named(each)]
        stems = dict.fromkeys(key.partition("[")[0] for key in fitting or interface.variables)
        cause = f"{interface.model} has no such {what}; {suggest(name, stems)}"
        raise InputError(cause, kind="unknown name")
    variable = interface.variables[name]
    if causalities and variable.causality not in causalities:
        article = "an" if what[0] in "aeiou" else "a"
        raise InputError(
            f"{interface.model} has it as {variable.causality}, not as {article} {what}"
        )
    return variable


def checked(variable: FmuVariable, value: Scalar) -> float | str:
    """Checks a user's value, and returns it as the variable takes it.

    Args:
        variable: The variable that the value is meant for.
        value: As a scenario gives it, such as 3, "300 rpm", "true" or the name of an option.

    Returns:
        Text for a string, and else a number in the variable's unit.
    """
    if variable.kind == "string":
        if not isinstance(value, str) or "\0" in value:
            raise InputError(f"it takes text in quotes, not {value!r}")
        return value
    bounds, choices = variable.bounds, variable.choices
    is_infinite = variable.kind == "real" and value in ("INF", "-INF")  # as XML spells them
    if is_infinite and bounds.lowest <= float(value) <= bounds.highest:
        return float(value)
    plain = float(value) if is_infinite else _plain_value(variable, value)
    kind = _DECLARED_KINDS[variable.kind]
    try:
        return checked_number("it", plain, kind, bounds, choices, unit=variable.unit, written=value)
    except UnknownOptionError:
        raise InputError(f"{value!r} is not an option; {suggest(str(value), choices)}") from None
    except ModelError as error:
        angle = bare_angle(variable, value)
        if angle is not None and bounds.hold(math.radians(angle)):
            raise InputError(f'{error}; for degrees, write "{angle:g} deg"') from None
        raise InputError(error) from None


def bare_angle(variable: FmuVariable, value: Value) -> float | None:
    """The number that an angle in rad is given with no unit, or None for any other value."""
    if variable.unit != "rad" or not isinstance(value, int | float | str):
        return None
    try:
        return float(value)
    except ValueError:
        return None


def _takes_truth(variable: FmuVariable) -> bool:
    """Whether true and false may stand for 1 and 0: in a Boolean, or an input from 0 to 1."""
    if variable.kind == "boolean":
        return True
    is_share = variable.unit == "1" and (variable.bounds.lowest, variable.bounds.highest) == (0, 1)
    return is_share and variable.kind == "real" and variable.causality == "input"


def _plain_value(variable: FmuVariable, value: Scalar) -> Scalar:
    """A value with its quantity converted, or its "true" or "false" read."""
    if variable.choices:
        return value
    word = str(value).lower()
    if word in _TRUTHS and _takes_truth(variable):
        return _TRUTHS[word]
    if variable.kind == "boolean":
        return value
    if isinstance(value, bool):
        raise InputError(f"it takes a number, not {word}")
    try:
        return quantity(value, unit_of(variable)) if isinstance(value, str) else float(value)
    except (UnitError, OverflowError) as error:
        raise InputError(error) from None


def _settable(interface: Interface, name: str) -> FmuVariable:
    """A parameter, an input, or a variable such as a state whose start value may be given."""
    if name in interface.variables and interface.variables[name].settable:
        return interface.variables[name]
    return find_variable(interface, name, "parameter", "parameter", "input")


def _flat(value: Any) -> list[Scalar]:
    if not isinstance(value, list | tuple):
        return [value]
    return [scalar for item in value for scalar in _flat(item)]


def by_element(elements: list[str], value: Value) -> dict[str, Scalar]:
    """An array's values, row after row. A single number goes to every element."""
    items = _flat(value) if isinstance(value, list | tuple) else _flat(value) * len(elements)
    if len(items) != len(elements):
        raise InputError(f"it takes {len(elements)} values, not {len(items)}")
    return dict(zip(elements, items, strict=True))


def settings(interface: Interface, name: str, value: Value) -> dict[str, float | str]:
    """A value for a parameter or an input, by the scalars that hold it."""
    known = interface.variables
    try:
        given = table_scalars(interface.tables, name, value)
    except ModelError as error:
        raise InputError(error) from None
    is_padded = interface.infers_arrays and f"{name}[1]" in known
    if given is None and name in interface.arrays and not is_padded:
        given = by_element(interface.arrays[name], value)
    if given is not None:
        return {key: checked(_settable(interface, key), scalar) for key, scalar in given.items()}
    is_list = f"{name}[1]" in known or f"{name}.points" in known
    if not is_list:
        _settable(interface, name)
    elif not isinstance(value, list | tuple) and name not in known:
        raise InputError(f"it takes a list, not {value!r}")
    try:
        scalars = spread(name, value, known)
    except ModelError as error:
        raise InputError(error) from None
    return {key: checked(_settable(interface, key), scalar) for key, scalar in scalars.items()}


def _with_angle(plain: Unit, other: Unit) -> Unit:
    """A unit of 1/s that lists no radians, made fit for use with one that does.

    Many FMUs define rad/s as 1/s. But so are Hz and rpm, and a turn must not pass for a radian.
    """
    *others, radians = plain.exponents
    if radians or not other.exponents[-1] or tuple(others) != _PER_SECOND:
        return plain
    with suppress(UnitError):
        by_name = unit(plain.name)
        if by_name.exponents == other.exponents:
            return by_name
    if plain.factor != 1 or plain.name == "Hz":
        cause = f"{plain.name} holds no angle, but {other.name} does"
        raise UnitError(f"{cause}; give the connection a factor and convert_units = false")
    return plain


def unit_conversion(source: FmuVariable, target: FmuVariable) -> tuple[float, float]:
    """The gain and offset between two variables' units. Without both units, nothing changes."""
    same = source.unit == target.unit and None in (source.definition, target.definition)
    if same or not (source.unit and target.unit):
        return 1.0, 0.0
    try:
        ours, theirs = unit_of(source), unit_of(target)
        assert ours and theirs
        gain, offset = _with_angle(ours, theirs).to(_with_angle(theirs, ours))
    except (UnitError, ZeroDivisionError) as error:
        raise InputError(f"the units do not match: {error}") from None
    return gain, 0.0 if source.relative or target.relative else offset


def conversion(
    source: FmuVariable, target: FmuVariable, convert_units: bool
) -> tuple[float, float]:
    """The gain and offset that take an output's value to an input."""
    is_widened = (source.kind, target.kind) == ("integer", "real")
    is_switched = source.kind == "boolean" and _takes_truth(target)
    if source.kind != target.kind and not (is_widened or is_switched):
        raise InputError(f"a {source.kind} output cannot drive a {target.kind} input")
    for option, number in source.choices.items():
        if target.choices.get(option, number) != number:
            cause = f"{option} is {number} in the output, but {target.choices[option]} in the input"
            raise InputError(f"the enumerations do not match: {cause}")
    return unit_conversion(source, target) if convert_units else (1.0, 0.0)
