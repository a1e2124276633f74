"""Follows a value through SSP's connectors, to one connection or one parameter of a scenario."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from windfmu.component.variable import Scalar, Value
from windfmu.errors import InputError
from windfmu.system.interface import FmuVariable
from windfmu.system.values import unit_conversion

from .structure import Connector
from .values import ParameterValue, Transformation

_UNCHANGED = Transformation()
# The kind of variable that each of SSP's types fits. All other types are numbers.
_KINDS_BY_TYPE = {"String": ("string",), "Boolean": ("boolean",), "Enumeration": ("integer",)}
_NUMBER_KINDS = ("real", "integer")


# One step of a value's way: what is done to it, and the unit that it arrives in, if that is known.
Leg: TypeAlias = tuple[Transformation, FmuVariable | None]


def chain_to(port: Connector) -> list[Connector]:
    """The connectors that a value passes, from its origin to `port`."""
    chain, seen = [port], {port}
    while port.driver:
        port = port.driver.source
        if port in seen:
            raise InputError(f"{port} is driven by itself, through connectors alone")
        chain.append(port)
        seen.add(port)
    return chain[::-1]


def _own_unit(port: Connector) -> FmuVariable | None:
    """The unit that the FMU gives a connector's variable, as that variable."""
    return port.variable if port.variable and port.variable.unit else None


def _stated_unit(port: Connector) -> FmuVariable | None:
    """The connector's unit. Where it only repeats the FMU's, the FMU's definition holds."""
    own = _own_unit(port)
    if own and (port.unit is None or port.unit.unit == own.unit):
        return own
    return port.unit


def _legs(chain: Sequence[Connector]) -> list[Leg]:
    """A chain's legs: into its first connector, along each connection, and into the last FMU."""
    legs = [(_UNCHANGED, _stated_unit(chain[0]))]
    for port in chain[1:]:
        assert port.driver
        legs.append((port.driver.transformation, _stated_unit(port)))
    legs.append((_UNCHANGED, _own_unit(chain[-1])))
    return legs


def _gain_and_offset(
    unit: FmuVariable | None, legs: Sequence[Leg], target: FmuVariable
) -> tuple[float, float]:
    """What all the legs together do to a number that starts in `unit`, on its way to `target`."""
    gain, offset = 1.0, 0.0
    relative = target.relative or bool(unit and unit.relative)
    for change, next_unit in legs:
        if unit and next_unit and change.convert_units:
            scale, shift = unit_conversion(replace(unit, relative=relative), next_unit)
            gain, offset = scale * gain, scale * offset + shift
        gain, offset = change.factor * gain, change.factor * offset + change.offset
        # A connector without a unit passes on the last one, unless conversion was suppressed.
        if next_unit or not change.convert_units:
            unit = next_unit
    return gain, offset


def connection_keys(chain: Sequence[Connector]) -> dict[str, float | bool]:
    """The factor, offset and convert_units of the one connection that does what a chain does."""
    source, target = chain[0], chain[-1]
    assert source.variable and target.variable and target.driver
    if (source.kind, target.kind) != ("output", "input"):
        cause = f"a connection from a {source.kind} to a {target.kind} is not supported"
        raise InputError(f"{cause}; only outputs can drive, and only inputs be driven")
    legs = _legs(chain)
    for change, _ in legs:
        if change.table:
            raise InputError(f"a connection's {change.name} is not supported")
    if len(chain) == 2 and all(_stated_unit(port) is _own_unit(port) for port in chain):
        # One connection between the FMUs' own units, which the scenario can convert itself.
        only = target.driver.transformation
        return {"factor": only.factor, "offset": only.offset, "convert_units": only.convert_units}
    gain, offset = _gain_and_offset(_own_unit(source), legs, target.variable)
    return {"factor": gain, "offset": offset, "convert_units": False}


def value_for(target: FmuVariable, setting: ParameterValue, legs: Sequence[Leg]) -> Value:
    """A parameter set's value as it arrives at a variable. For an array it is a list.

    Args:
        target: The variable.
        setting: The value, as the set gives it.
        legs: Its way to the variable.
    """
    type_name, values = setting.values()
    arrived = [_arrived(target, type_name, value, setting, legs) for value in values]
    return arrived if len(arrived) > 1 else arrived[0]


def _arrived(
    target: FmuVariable, type_name: str, value: Scalar, setting: ParameterValue, legs: Sequence[Leg]
) -> Scalar:
    """One element of a setting, after the mappings and the conversions on its way."""
    if target.kind not in _KINDS_BY_TYPE.get(type_name, _NUMBER_KINDS):
        raise InputError(f"a {type_name} value does not fit a variable of the type {target.type}")
    for change, _ in legs:
        value = change.table.get(value, value)
    if value in ("INF", "-INF") and target.kind == "real":
        gain, _ = _gain_and_offset(setting.unit, legs, target)
        if gain > 0:
            return value
        return "-INF" if value == "INF" else "INF"
    if isinstance(value, str | bool):
        if any((change.factor, change.offset) != (1, 0) for change, _ in legs):
            raise InputError(f"a LinearTransformation cannot apply to a {type_name} value")
        if value in target.choices:
            return value
        # Some tools give an enumeration's number in place of its name.
        names = {str(number): name for name, number in target.choices.items()}
        return names.get(str(value), value)
    gain, offset = _gain_and_offset(setting.unit, legs, target)
    if (gain, offset) == (1, 0):  # a whole number stays one
        return value
    return gain * value + offset


def bound_value(chain: Sequence[Connector]) -> Value | None:
    """The value for a chain's last connector, if a binding gives one to any in the chain."""
    target = chain[-1].variable
    assert target
    given = [port for port in chain if port.setting]
    if not given:
        return None
    # An input takes what reaches it. For a parameter, the bindings' precedence decides.
    winner = given[0] if target.causality == "input" else max(given, key=lambda port: port.rank)
    assert winner.setting
    legs = [(winner.setting.transformation, _own_unit(winner) or winner.unit)]
    if winner.variable is None:  # a system's connector, from which the value travels on
        legs += _legs(chain[chain.index(winner) :])
    return value_for(target, winner.setting, legs)
