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

Hop: TypeAlias = tuple[Transformation, FmuVariable | None]  # and the unit that it arrives in
_PLAIN = Transformation()


def chain_to(port: Connector) -> list[Connector]:
    """The ports that a value passes, from its origin to `port`."""
    chain = {port: None}
    while port.driver:
        if (port := port.driver[0]) in chain:
            raise InputError(f"{port} is driven by itself, through connectors alone")
        chain[port] = None
    return list(reversed(chain))


def _own_unit(port: Connector) -> FmuVariable | None:
    return port.variable if port.variable and port.variable.unit else None


def _stated_unit(port: Connector) -> FmuVariable | None:
    """The connector's unit. Where it only repeats the FMU's, the FMU's definition holds."""
    own = _own_unit(port)
    return own if own and (port.unit or own).unit == own.unit else port.unit


def _hops(chain: Sequence[Connector]) -> list[Hop]:
    hops = [(port.driver[1], _stated_unit(port)) for port in chain[1:] if port.driver]
    return [(_PLAIN, _stated_unit(chain[0])), *hops, (_PLAIN, _own_unit(chain[-1]))]


def _line(
    unit: FmuVariable | None, hops: Sequence[Hop], target: FmuVariable
) -> tuple[float, float]:
    """The gain and offset of all the hops. A connector without a unit passes on the last one."""
    gain, offset, relative = 1.0, 0.0, target.relative or bool(unit and unit.relative)
    for change, following in hops:
        if unit and following and change.convert_units:
            scale, shift = unit_conversion(replace(unit, relative=relative), following)
            gain, offset = scale * gain, scale * offset + shift
        gain, offset = change.factor * gain, change.factor * offset + change.offset
        unit = following or (unit if change.convert_units else None)
    return gain, offset


def connection_keys(chain: Sequence[Connector]) -> dict[str, float | bool]:
    """The factor, offset and convert_units of the one connection that does what a chain does."""
    source, target, hops = chain[0], chain[-1], _hops(chain)
    assert source.variable and target.variable
    if (source.kind, target.kind) != ("output", "input"):
        cause = f"a connection from a {source.kind} to a {target.kind} is not supported"
        raise InputError(f"{cause}; only outputs can drive, and only inputs be driven")
    for change, _ in hops:
        if change.table:
            raise InputError(f"a connection's {change.name} is not supported")
    if len(chain) == 2 and all(_stated_unit(port) is _own_unit(port) for port in chain):
        only = hops[1][0]
        return {"factor": only.factor, "offset": only.offset, "convert_units": only.convert_units}
    gain, offset = _line(_own_unit(source), hops, target.variable)
    return {"factor": gain, "offset": offset, "convert_units": False}


def value_for(target: FmuVariable, setting: ParameterValue, hops: Sequence[Hop]) -> Value:
    """A parameter set's value as it arrives at a variable. For an array it is a list."""
    type_name, values = setting.values()
    arrived = [_arrived(target, type_name, value, setting, hops) for value in values]
    return arrived if arrived[1:] else arrived[0]


def _arrived(
    target: FmuVariable, type_name: str, value: Scalar, setting: ParameterValue, hops: Sequence[Hop]
) -> Scalar:
    fitting = {"String": "string", "Boolean": "boolean", "Enumeration": "integer"}.get(type_name)
    if target.kind not in ([fitting] if fitting else ["real", "integer"]):
        raise InputError(f"a {type_name} value does not fit a variable of the type {target.type}")
    for change, _ in hops:
        value = change.table.get(value, value)
    if value in ("INF", "-INF") and target.kind == "real":
        rising = _line(setting.unit, hops, target)[0] > 0
        return "INF" if rising == (value == "INF") else "-INF"
    if isinstance(value, str | bool):
        if any((change.factor, change.offset) != (1, 0) for change, _ in hops):
            raise InputError(f"a LinearTransformation cannot apply to a {type_name} value")
        # Some tools give an enumeration's number in place of its name.
        numbers = {str(number): name for name, number in target.choices.items()}
        return value if value in target.choices else numbers.get(str(value), value)
    gain, offset = _line(setting.unit, hops, target)
    return value if (gain, offset) == (1, 0) else gain * value + offset


def bound_value(chain: Sequence[Connector]) -> Value | None:
    """The value for a chain's last port, if a binding gives one to any port of the chain."""
    target = chain[-1].variable
    assert target
    if not (given := [port for port in chain if port.setting]):
        return None
    # An input takes what reaches it. For a parameter, the bindings' precedence decides.
    first = given[0] if target.causality == "input" else max(given, key=lambda port: port.rank)
    assert first.setting
    arrival = first.setting.transformation, _own_unit(first) or first.unit
    onward = _hops(chain[chain.index(first) :]) if first.variable is None else []
    return value_for(target, first.setting, [arrival, *onward])
