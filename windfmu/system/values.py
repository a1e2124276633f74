"""Checks values, and connections, against the variables that they are meant for."""

from dataclasses import replace

from windfmu.component.variable import ModelError, Scalar, Value, spread
from windfmu.errors import InputError, suggest
from windfmu.units import Unit, UnitError, quantity, unit

from .interface import Interface, Variable


def unit_of(variable: Variable) -> Unit | None:
    """The variable's unit, by the FMU's definition or else by its name."""
    if not variable.unit:
        return None
    found = variable.definition or unit(variable.unit)
    return replace(found, offset=0.0) if variable.relative else found


def find_variable(interface: Interface, name: str, what: str, *causalities: str) -> Variable:
    """A variable of one of the causalities, or of any. `what` is their name in messages."""
    if name in interface.unusable:
        raise InputError("arrays, clocks and binary variables are not supported")
    if name not in interface.variables:
        fitting = [key for each in causalities for key in interface.named(each)]
        stems = dict.fromkeys(key.partition("[")[0] for key in fitting or interface.variables)
        raise InputError(f"{interface.model} has no such {what}; {suggest(name, stems)}")
    variable = interface.variables[name]
    if causalities and variable.causality not in causalities:
        article = "an" if what[0] in "aeiou" else "a"
        raise InputError(
            f"{interface.model} has it as {variable.causality}, not as {article} {what}"
        )
    return variable


def checked(variable: Variable, value: Scalar) -> float | str:
    """A user's value as the variable takes it."""
    if variable.kind == "string":
        if not isinstance(value, str) or "\0" in value:
            raise InputError(f"it takes text in quotes, not {value!r}")
        return value
    if variable.kind == "boolean":
        value = (
            {"true": 1, "false": 0}.get(value.lower(), value) if isinstance(value, str) else value
        )
        if value not in (0, 1):
            raise InputError(f"it takes true or false, not {value!r}")
        return float(value)
    if variable.choices:
        if value not in variable.choices and value not in variable.choices.values():
            raise InputError(f"{value!r} is not an option; {suggest(str(value), variable.choices)}")
        return float(variable.choices[value] if isinstance(value, str) else value)
    if isinstance(value, bool):
        raise InputError(f"it takes a number, not {str(value).lower()}")
    try:
        number = quantity(value, unit_of(variable)) if isinstance(value, str) else float(value)
    except (UnitError, OverflowError) as error:
        raise InputError(error) from None
    if not variable.bounds.hold(number):
        in_unit = f" {variable.unit}" if variable.unit not in ("", "1") else ""
        raise InputError(f"it must be {variable.bounds}{in_unit}, not {value}")
    if variable.kind == "integer" and number % 1:
        raise InputError(f"it takes a whole number, not {value}")
    return number


def settings(interface: Interface, name: str, value: Value) -> dict[str, float | str]:
    """A value for a parameter or an input, by the scalars that hold it."""
    known = interface.variables
    is_list = f"{name}[1]" in known or f"{name}.points" in known
    if not is_list:
        find_variable(interface, name, "parameter", "parameter", "input")
    elif not isinstance(value, list | tuple) and name not in known:
        raise InputError(f"it takes a list, not {value!r}")
    try:
        scalars = spread(name, value, known)
    except ModelError as error:
        raise InputError(error) from None
    return {
        key: checked(find_variable(interface, key, "parameter", "parameter", "input"), scalar)
        for key, scalar in scalars.items()
    }


def conversion(source: Variable, target: Variable, convert_units: bool) -> tuple[float, float]:
    """The gain and offset that take an output's value to an input."""
    if source.kind != target.kind and (source.kind, target.kind) != ("integer", "real"):
        raise InputError(f"a {source.kind} output cannot drive a {target.kind} input")
    same = source.unit == target.unit and None in (source.definition, target.definition)
    if same or not convert_units:
        return 1.0, 0.0
    try:
        ours, theirs = (
            unit_of(each) if source.unit and target.unit else None for each in (source, target)
        )
        gain, offset = ours.to(theirs) if ours and theirs else (1.0, 0.0)
    except UnitError as error:
        raise InputError(f"the units do not match: {error}") from None
    return gain, 0.0 if source.relative or target.relative else offset
