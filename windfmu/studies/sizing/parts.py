"""The parts that are bought: what each costs, how its size is found, and how it wears."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from windfmu.errors import InputError, at, suggest
from windfmu.system.system import Member
from windfmu.units import Unit, UnitError, convert, quantity, unit

from .schema import Prices, SizingStudy
from .subject import SizingSubject

KWH = 3.6e6
BREEZE_RATING = 5e3  # W
_LITHIUM_VOLTAGE = (2.2, 4.2)
# Every one of these is assumed, in EUR.
_TURBINE_PER_KW = 3000.0
_LEAD = {"per": "kWh", "price": 200.0, "upkeep": 0.01}
_LITHIUM = {"per": "kWh", "price": 400.0, "upkeep": 0.01}
_RATED = {"size": ["rated_power"], "per": "kW"}
_TURBINE = {"size": ["count"], "upkeep": 0.025, "life_years": 20.0}
_USUAL: dict[str, dict[str, Any]] = {
    "Battery": _LEAD
    | {"size": ["capacity", "blocks", "12 V"], "life_years": 10.0, "life_cycles": 800.0},
    "PvArray": _RATED | {"price": 1200.0, "upkeep": 0.015, "life_years": 25.0},
    "Inverter": _RATED | {"price": 400.0, "upkeep": 0.01, "life_years": 15.0},
    "DieselGenset": _RATED
    | {"price": 500.0, "upkeep_per_hour": 0.03, "life_years": 20.0, "life_hours": 15_000.0}
    | {"fuel": "fuel_used"},
}
_NOT_PRICES = ("size", "per", "fuel")


@dataclass(frozen=True)
class PricedPart:
    name: str
    prices: Prices
    parameters: tuple[str, ...]
    scale: float
    """The size is this times the product of those parameters."""
    meters: Mapping[str, tuple[str, float]]
    """The variable that counts hours, throughput, health or litres, each with its factor."""
    assumed: tuple[str, ...]

    def size(self, parameters: Mapping[str, Any]) -> float:
        return float(self.scale * math.prod(parameters[name] for name in self.parameters))


def _curve(member: Member, name: str) -> tuple[list[float], list[float]]:
    def number(key: str) -> float:
        return float(member.start_value(f"{name}.{key}") or 0)

    points = range(1, int(number("points")) + 1)
    return [number(f"x[{i}]") for i in points], [number(f"y[{i}]") for i in points]


def _usual(model: str, member: Member) -> dict[str, Any]:
    if model in ("MeanTurbine", "TurbineGroup"):
        powers = _curve(member, "power_curve")[1] if model == "MeanTurbine" else []
        return _TURBINE | {"price": _TURBINE_PER_KW * max(powers or [BREEZE_RATING]) / 1e3}
    if model == "CircuitBattery":
        cell = float(np.interp(np.linspace(0, 1, 201), *_curve(member, "rest_voltage")).mean())
        chemistry = _LITHIUM if _LITHIUM_VOLTAGE[0] < cell < _LITHIUM_VOLTAGE[1] else _LEAD
        return chemistry | {"size": ["capacity", "series", "parallel", f"{cell:.3g} V"]}
    return _USUAL.get(model, {})


def _unit_of(member: Member, factor: str) -> tuple[float, Unit]:
    """Of a parameter or a quantity in a size."""
    known = member.interface.named("parameter")
    if factor in known and member.interface.variables[factor].kind in ("real", "integer"):
        return 1.0, unit(member.interface.variables[factor].unit or "1")
    if not factor[:1].isdigit():
        raise InputError(f"it has no parameter {factor} with a number; {suggest(factor, known)}")
    own = unit(factor.partition(" ")[2].strip() or "1")
    return quantity(factor, own), own


def _size(member: Member, prices: Prices) -> tuple[tuple[str, ...], float]:
    size, per = prices.size or [], unit(prices.per or "1")
    factors = [_unit_of(member, factor) for factor in size]
    exponents = [sum(own.exponents[i] for _, own in factors) for i in range(len(per.exponents))]
    if tuple(exponents) != per.exponents:
        units = " x ".join(own.name for _, own in factors) or "pieces"
        raise InputError(f"its size is in {units}, which is not {per.name}; mend size or per")
    scale = math.prod(value * own.factor for value, own in factors) / per.factor
    return tuple(name for name in size if name in member.interface.variables), scale


def _meters(model: str, member: Member, prices: Prices) -> Iterator[tuple[str, tuple[str, float]]]:
    variables = member.interface.variables
    wanted = {
        "upkeep_per_hour": ("hours", "run_time", "h"),
        "life_hours": ("hours", "run_time", "h"),
        "life_cycles": ("throughput", "throughput", prices.per or "1"),
        "fuel": ("litres", prices.fuel or "", "L"),
    }
    for key, (meter, name, target) in wanted.items():
        if getattr(prices, key) is None:
            continue
        if name not in variables:
            raise InputError(key, f"it needs a variable {name}; {suggest(name, variables)}")
        try:
            yield meter, (name, convert(variables[name].unit or "1", target)[0])
        except UnitError as error:
            raise InputError(key, name, error) from None
    if model == "CircuitBattery":
        yield "health", ("health", 1.0)


def _part(subject: SizingSubject, name: str, given: Mapping[str, Any], lifetime: int) -> PricedPart:
    member, model = subject.members[name], subject.model(name)
    usual = _usual(model, member)
    if model == "CircuitBattery" and given.keys() & {"life_years", "life_cycles"}:
        remedy = f"give {name}.cycle_life and {name}.calendar_life in [set]"
        raise InputError(f"it is replaced when its health is down to 0.8; {remedy}")
    if "price" not in given and (not usual or given.keys() & {"size", "per"}):
        raise InputError("price", "this key is required; it may be 0")
    if given.get("per", usual.get("per")) != usual.get("per") or "size" in given:
        for key in usual.keys() & {"upkeep_per_hour"} - given.keys():
            raise InputError(key, "give this too, since the assumed one is for a kW")
    if model != "CircuitBattery" and not any(key.startswith("life") for key in {*usual, *given}):
        usual = usual | {"life_years": float(lifetime)}
    prices = Prices(**{**usual, **given})
    assumed = [key for key in usual if key not in given and key not in _NOT_PRICES]
    if model == "CircuitBattery":
        assumed += [k for k in ("cycle_life", "calendar_life") if not subject.is_given(name, k)]
    try:
        meters = dict(_meters(model, member, prices))
        return PricedPart(name, prices, *_size(member, prices), meters, tuple(assumed))
    except UnitError as error:
        raise InputError(error) from None


def priced_parts(study: SizingStudy, subject: SizingSubject) -> list[PricedPart]:
    """Those that the study prices, and those of a model with assumed prices."""
    for name in study.prices:
        if name not in subject.members:
            cause = f"the scenario has no such component; {suggest(name, subject.members)}"
            raise InputError(study.place(f"prices.{name}"), cause)
    parts = []
    for name, member in subject.members.items():
        if name in study.prices or _usual(subject.model(name), member):
            given = study.prices.get(name, Prices()).model_dump(exclude_none=True)
            with at(study.place(f"prices.{name}")):
                parts.append(_part(subject, name, given, study.costs.lifetime_years))
    if not parts:
        example = "[prices.NAME] with price = 1000"
        raise InputError(study.place("prices"), f"no component has a price; add {example}")
    return parts
