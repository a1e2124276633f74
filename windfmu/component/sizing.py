"""What a model declares to a sizing study, where a variable's role does not suffice.

A model holds such a declaration as a class attribute of any name. Subclasses inherit it, and the
FMU stores it. It adds no variable, and changes no result of a run.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeVar

from .variable import ModelError, Variable

_T = TypeVar("_T")


@dataclass(frozen=True)
class PeakPrice:
    """A price that grows with the peak of a power curve.

    Attributes:
        curve: The name of the model's `Curve` of power.
        per_kw: The price of each kW of its peak.
        usual_peak: The peak in W, for as long as the curve has no points.
    """

    curve: str
    per_kw: float
    usual_peak: float


@dataclass(frozen=True)
class BandPrice:
    """One of two prices, by whether the mean of a curve lies in a band.

    Attributes:
        curve: The name of the model's `Curve`.
        band: The lower and the upper end, in the unit of the curve's values.
        inside: The price where the mean lies between them.
        outside: The price where it does not.
    """

    curve: str
    band: tuple[float, float]
    inside: float
    outside: float


@dataclass(frozen=True)
class Pricing:
    """What a sizing study assumes a model to cost and to last, unless its file says otherwise.

    All but `name` and `life_health` are also keys of a study's `[prices.NAME]`. A part is bought
    again when the first of its lives ends. With no life given, it lasts as long as the project.

    Attributes:
        name: What an answer calls it, with its article if it has one: "a battery", or "PV".
        price: In EUR, for each unit of size.
        size: The parameters, and quantities such as "12 V", whose product is its size. A `Curve`
            counts with its mean. The first is the one that is usually chosen. With none, it is
            one piece.
        per: The unit of size that the prices are for, such as "kWh". Leave it out for pieces.
        base_price: In EUR, added for any size above 0.
        upkeep: Each year, as a share of the purchase.
        upkeep_per_hour: In EUR, for each unit of size and each hour of its "running_time".
        life_years: Its life by the calendar.
        life_hours: Its life in hours of its "running_time".
        life_cycles: Its life in full cycles, which are its "throughput" over its size.
        life_health: The "health" at which it is worn out, for a model that works out its own wear.
    """

    name: str
    _: KW_ONLY
    price: float | PeakPrice | BandPrice
    size: Sequence[str] = ()
    per: str | None = None
    base_price: float | None = None
    upkeep: float | None = None
    upkeep_per_hour: float | None = None
    life_years: float | None = None
    life_hours: float | None = None
    life_cycles: float | None = None
    life_health: float | None = None

    def __post_init__(self) -> None:
        factors = (self.size,) if isinstance(self.size, str) else self.size
        if not isinstance(factors, Sequence) or not all(isinstance(f, str) for f in factors):
            raise ModelError('Pricing: size takes names in quotes, such as ["capacity", "12 V"]')
        object.__setattr__(self, "size", tuple(factors))
        if not isinstance(self.name, str) or not isinstance(self.per, str | None):
            raise ModelError('Pricing: name and per are texts, such as "a battery" and "kWh"')
        if self.price is None:
            raise ModelError("Pricing: give a price; it may be 0")
        for key, (lowest, highest, rule) in _RANGES.items():
            value = getattr(self, key)
            if value is None or (key == "price" and isinstance(value, PeakPrice | BandPrice)):
                continue
            if not isinstance(value, int | float) or not lowest <= value <= highest:
                raise ModelError(f"Pricing: {key} must be a number {rule}, not {value!r}")

    def check(self, variables: Mapping[str, Variable], roles: Sequence[str]) -> None:
        """Refuses a size or a life that needs a variable which the model does not have.

        Args:
            variables: The model's, by name.
            roles: The roles that they declare.
        """
        for factor in self.size:
            variable = variables.get(factor) or variables.get(f"{factor}.points")
            is_parameter = variable is not None and variable.causality == "parameter"
            if not is_parameter and not factor[:1].isdigit():
                remedy = 'name one, or give a quantity such as "12 V"'
                raise ModelError(f"Pricing: size: {factor} is no parameter of the model; {remedy}")
        for key, role in _COUNTED_BY.items():
            if getattr(self, key) is not None and role not in roles:
                raise ModelError(f'Pricing: {key} needs an output with role="{role}"')


_AMOUNT = (0.0, 1e12, "from 0 to 1e12")
_LIFE = (math.ulp(0.0), 1e12, "above 0, and at most 1e12")
_RANGES = {
    "price": _AMOUNT,
    "base_price": _AMOUNT,
    "upkeep": (0.0, 1.0, "from 0 to 1"),
    "upkeep_per_hour": _AMOUNT,
    "life_years": _LIFE,
    "life_hours": _LIFE,
    "life_cycles": _LIFE,
    "life_health": (0.0, math.nextafter(1.0, 0.0), "from 0 to under 1"),
}

# The keys of a pricing that depend on use, each with the role of the output that counts it.
_COUNTED_BY = {
    "upkeep_per_hour": "running_time",
    "life_hours": "running_time",
    "life_cycles": "throughput",
    "life_health": "health",
}


@dataclass(frozen=True, kw_only=True)
class DynamicForm:
    """The models that take an averaged turbine's place in the dynamic check of a design.

    Attributes:
        mean_wind: Its input that a wind field's mean at the hub must drive.
        drops: Its other inputs that the dynamic form does without.
        unless: The name of a `Curve`. If that has points, the turbine stays as it is.
        model: The built-in model that takes its name and its remaining wires.
        keeps: The values that this model takes over.
        scenario: The built-in scenario that lends further components, and its step.
        borrows: The names of those components.
        connections: The new wires. `{self}` is the turbine, `{wind}` the field's gusty speed, and
            the name of a borrowed component in braces is its copy.
    """

    mean_wind: str
    drops: tuple[str, ...]
    unless: str
    model: str
    keeps: tuple[str, ...]
    scenario: str
    borrows: tuple[str, ...]
    connections: tuple[str, ...]


def declaration_of(model: type, kind: type[_T]) -> _T | None:
    """A model's declaration of some kind: its own, or else that of its nearest parent.

    Args:
        model: The model's class. A subclass that sets the attribute to None has none.
        kind: `Pricing` or `DynamicForm`.
    """
    for base in model.__mro__:
        names = [name for name, value in vars(base).items() if isinstance(value, kind)]
        if len(names) > 1:
            raise ModelError(f"{' and '.join(names)} are both a {kind.__name__}; keep one")
        if names:
            found = getattr(model, names[0])
            return found if isinstance(found, kind) else None
    return None
