"""The parts that are bought: what each costs, how its size is found, and how it wears.

A part's prices are those that its model declares, overruled by the study's `[prices.NAME]`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from windfmu.component.roles import Role
from windfmu.component.sizing import BandPrice, PeakPrice, Pricing
from windfmu.errors import InputError, at, suggest
from windfmu.studies.common.cases import Json
from windfmu.system.roles import has_inherited_pricing, usual_name
from windfmu.system.system import Member, Signal
from windfmu.units import Unit, UnitError, quantity, unit

from .schema import Prices, SizingSettings
from .subject import Meter, SizingSubject

_LIFE_KEYS = {"life_years", "life_hours", "life_cycles"}
_SIZE_KEYS = {"size", "per"}
_MEAN_SAMPLES = 201  # along a curve


@dataclass(frozen=True)
class Meters:
    """What counts the use of a part. Each is empty if no price or life depends on it.

    Attributes:
        hours: Of its running time, in h.
        throughput: Of what it has given, in the unit of its size.
        litres: Of its fuel.
        health: Of its health.
    """

    hours: list[Meter]
    throughput: list[Meter]
    litres: list[Meter]
    health: list[Meter]

    @property
    def signals(self) -> list[Signal]:
        """The variables that a run must record for them."""
        return [meter.signal for meter in self.hours + self.throughput + self.litres + self.health]


@dataclass(frozen=True)
class PricedPart:
    """A component that is paid for.

    Attributes:
        name: Its plain name.
        prices: Its prices and lives, given or assumed.
        pricing: What its model declares, if that applies.
        assumed: The keys of those that the study does not give.
        size_parameters: The parameters in its size.
        size_scale: Its size is this times the product of those parameters.
        meters: What counts its use.
        life_health: The health at which it is worn out, if its model works out its own wear.
        rated_lives: The parameters that set the pace of that wear.
    """

    name: str
    prices: Prices
    pricing: Pricing | None
    assumed: frozenset[str]
    size_parameters: tuple[str, ...]
    size_scale: float
    meters: Meters
    life_health: float | None
    rated_lives: list[Signal]

    def size(self, parameters: Mapping[str, float]) -> float:
        """Its size in the unit that its prices are for.

        Args:
            parameters: The values of its parameters in a run.
        """
        return float(self.size_scale * math.prod(parameters[name] for name in self.size_parameters))


def _curve(member: Member, name: str) -> tuple[list[float], list[float]]:
    """The x and the y of the points of a model's `Curve`."""
    if f"{name}.points" not in member.interface.variables:
        raise InputError("price", f"its model has no curve {name} to take one from; give it here")

    def number(key: str) -> float:
        return float(member.start_value(f"{name}.{key}") or 0)

    points = range(1, int(number("points")) + 1)
    return [number(f"x[{i}]") for i in points], [number(f"y[{i}]") for i in points]


def _curve_mean(member: Member, name: str) -> float:
    """The mean of a model's `Curve`, from its first point to its last."""
    x, y = _curve(member, name)
    if not x:
        raise InputError(f"its curve {name} has no points to take a mean of; give it some")
    return float(np.interp(np.linspace(x[0], x[-1], _MEAN_SAMPLES), x, y).mean())


def _declared_price(member: Member, price: float | PeakPrice | BandPrice) -> float:
    """A declared price as a number, for the curves that the component has in the scenario."""
    if isinstance(price, PeakPrice):
        _, powers = _curve(member, price.curve)
        return price.per_kw * max(powers, default=price.usual_peak) / 1e3
    if isinstance(price, BandPrice):
        low, high = price.band
        return price.inside if low < _curve_mean(member, price.curve) < high else price.outside
    return price


def _pricing(member: Member, given: Json) -> Pricing | None:
    """The pricing that fills in the keys which a study leaves out, if any does.

    Subclasses of built-in models once had no pricing. A table that priced one in full then must
    keep its meaning. A `per` with no `size` had no use then, so that takes the parent's keys.
    """
    pricing = member.interface.pricing
    stands_alone = "price" in given and ("size" in given or "per" not in given)
    if pricing and stands_alone and has_inherited_pricing(member.interface.model, pricing):
        return None
    return pricing


def _declared_keys(member: Member, pricing: Pricing | None, given: Json) -> Json:
    """The keys of `[prices.NAME]` that a component's model declares, and that are not given."""
    if pricing is None:
        return {}
    keys = {
        key: value
        for key, value in vars(pricing).items()
        if key in Prices.model_fields and key not in given and value not in (None, ())
    }
    if "size" in keys:
        keys["size"] = list(pricing.size)
    if "price" in keys:
        keys["price"] = _declared_price(member, pricing.price)
    return keys


def _check_given(pricing: Pricing | None, given: Json, rated_lives: list[Signal]) -> None:
    """Refuses given keys that do not go with the declared ones."""
    if "price" not in given and (pricing is None or given.keys() & _SIZE_KEYS):
        raise InputError("price", "this key is required; it may be 0")
    if pricing is None:
        return
    for key in ("life_years", "life_cycles"):
        if rated_lives and key in given and getattr(pricing, key) is None:
            cause = "its model has no such life to overrule"
            rule = f"it is replaced when its health is down to {pricing.life_health:g}"
            remedy = f"give {' and '.join(map(str, rated_lives))} in [set] instead"
            raise InputError(key, f"{cause}, since {rule}; {remedy}")
    is_measured_otherwise = "size" in given or given.get("per", pricing.per) != pricing.per
    if is_measured_otherwise and pricing.upkeep_per_hour and "upkeep_per_hour" not in given:
        cause = f"give this too, since the assumed one is for a {pricing.per or 'piece'}"
        raise InputError("upkeep_per_hour", cause)


def _size_factor(member: Member, factor: str) -> tuple[float, Unit]:
    """What one factor of a size adds to its scale, and its unit.

    A parameter adds 1, since its value differs from design to design.
    """
    variables, parameters = member.interface.variables, member.interface.named("parameter")
    if factor in parameters and variables[factor].kind in ("real", "integer"):
        return 1.0, unit(variables[factor].unit or "1")
    if f"{factor}.points" in parameters:
        nominal = float(f"{_curve_mean(member, factor):.3g}")  # as a data sheet would round it
        return nominal, unit(variables[f"{factor}.y[1]"].unit or "1")
    if not factor[:1].isdigit():
        cause = f"it has no parameter {factor} with a number"
        raise InputError(f"{cause}; {suggest(factor, parameters)}")
    its_unit = unit(factor.partition(" ")[2].strip() or "1")
    return quantity(factor, its_unit), its_unit


def _size_scale(member: Member, prices: Prices) -> float:
    """The factor from the product of a size's parameters to the unit that the prices are for."""
    try:
        per = unit(prices.per or "1")
        factors = [_size_factor(member, factor) for factor in prices.size or []]
    except UnitError as error:
        raise InputError(error) from None
    units = [its_unit for _, its_unit in factors]
    exponents = tuple(sum(each.exponents[i] for each in units) for i in range(len(per.exponents)))
    if exponents != per.exponents:
        product = " x ".join(each.name for each in units) or "pieces"
        raise InputError(f"its size is in {product}, which is not {per.name}; mend size or per")
    return math.prod(value * its_unit.factor for value, its_unit in factors) / per.factor


def _only_meter(subject: SizingSubject, name: str, role: Role, counted_in: str) -> list[Meter]:
    """The meter of a component's one variable with some role."""
    signals = subject.find(role, name)
    if not signals:
        raise InputError(f'it needs an output with role="{role}", or one named {usual_name(role)}')
    if len(signals) > 1:
        variables = " and ".join(signal.variable for signal in signals)
        remedy = "give the model one output with that role, for the whole"
        raise InputError(f'{variables} have the role "{role}"; {remedy}')
    return [subject.meter(signals[0], counted_in)]


def _fuel_meters(subject: SizingSubject, name: str, given: str | None) -> list[Meter]:
    """The meter of the variable that the study names as the fuel, or else those by their role."""
    if given is None:
        return [subject.meter(signal, "L") for signal in subject.find("fuel_used", name)]
    variables = subject.members[name].interface.variables
    if given not in variables:
        raise InputError(f"it needs a variable {given}; {suggest(given, variables)}")
    return [subject.meter(Signal(name, given), "L")]


def _meters(subject: SizingSubject, name: str, prices: Prices, wears: bool) -> Meters:
    hours, throughput, health = [], [], []
    for key in ("upkeep_per_hour", "life_hours"):
        if getattr(prices, key) is not None:
            with at(key):
                hours = _only_meter(subject, name, "running_time", "h")
    if prices.life_cycles is not None:
        with at("life_cycles"):
            throughput = _only_meter(subject, name, "throughput", prices.per or "1")
    if wears:
        health = _only_meter(subject, name, "health", "1")
    with at("fuel"):
        litres = _fuel_meters(subject, name, prices.fuel)
    return Meters(hours, throughput, litres, health)


def _priced_part(study: SizingSettings, subject: SizingSubject, name: str) -> PricedPart:
    member = subject.members[name]
    given = study.prices.get(name, Prices()).model_dump(exclude_none=True)
    pricing = _pricing(member, given)
    life_health = pricing.life_health if pricing else None
    wears = life_health is not None
    rated_lives = subject.find("rated_life", name) if wears else []
    _check_given(pricing, given, rated_lives)

    assumed = _declared_keys(member, pricing, given)
    if not wears and not _LIFE_KEYS & (assumed.keys() | given.keys()):
        assumed["life_years"] = float(study.costs.lifetime_years)
    prices = Prices(**assumed, **given)
    return PricedPart(
        name,
        prices,
        pricing,
        assumed=frozenset(assumed),
        meters=_meters(subject, name, prices, wears),
        size_parameters=tuple(f for f in prices.size or [] if f in member.interface.variables),
        size_scale=_size_scale(member, prices),
        life_health=life_health,
        rated_lives=rated_lives,
    )


def priced_parts(study: SizingSettings, subject: SizingSubject) -> list[PricedPart]:
    """The components that the study prices, and those whose model declares a pricing.

    Raises:
        InputError: There is none, or the prices of one do not fit it.
    """
    for name in study.prices:
        if name not in subject.members and name in subject.assembly.components:
            plain = subject.assembly.components[name].path.plain
            cause = f"one copy cannot be priced apart; price them all as prices.{plain}"
            raise InputError(study.place(f"prices.{name}"), cause)
        if name not in subject.members:
            cause = f"the scenario has no such component; {suggest(name, subject.members)}"
            raise InputError(study.place(f"prices.{name}"), cause)
    parts = []
    for name, member in subject.members.items():
        if name in study.prices or member.interface.pricing:
            with at(study.place(f"prices.{name}")):
                parts.append(_priced_part(study, subject, name))
    if not parts:
        example = "[prices.NAME] with price = 1000"
        raise InputError(study.place("prices"), f"no component has a price; add {example}")
    return parts
