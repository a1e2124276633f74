"""The net present cost of a part, from its size and a year of its use."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .schema import Prices, SizingCosts

WORN_OUT = 0.8  # CircuitBattery's health


class Use(NamedTuple):
    """A year's."""

    hours: float = 0.0
    throughput: float = 0.0  # in the unit of the size
    litres: float = 0.0
    wear: float = 0.0  # the share of its life that the model itself says is spent


class Bill(NamedTuple):
    """Present values, which add up to the net present cost."""

    investment: float = 0.0
    replacement: float = 0.0
    upkeep: float = 0.0
    fuel: float = 0.0
    salvage: float = 0.0  # negative


def total(bills: Iterable[Bill]) -> Bill:
    return Bill(*map(sum, zip(*bills, strict=True)))


def life(prices: Prices, size: float, use: Use) -> float:
    """Years until the first of its limits."""
    limits = (
        (prices.life_years, 1.0),
        (prices.life_hours, use.hours),
        (prices.life_cycles, use.throughput / size if size else 0.0),
        (1.0, use.wear),
    )
    return min((most / rate for most, rate in limits if most and rate > 0), default=math.inf)


def bill(costs: SizingCosts, prices: Prices, size: float, use: Use) -> Bill:
    """It is bought at the start, and again whenever it is worn out. What life is left is sold."""
    purchase = (prices.price or 0) * size + (prices.base_price or 0) * (size > 0)
    lives = costs.lifetime_years / (years := life(prices, size, use))
    renewals = max(math.ceil(lives - 1e-9) - 1, 0)
    step = costs.discount(years) if renewals else 1.0
    renewed = renewals if step == 1 else step * (1 - step**renewals) / (1 - step)
    upkeep = purchase * (prices.upkeep or 0) + size * use.hours * (prices.upkeep_per_hour or 0)
    return Bill(
        investment=purchase,
        replacement=purchase * renewed,
        upkeep=upkeep * costs.annuity(),
        fuel=use.litres * costs.fuel_price * costs.annuity(),
        salvage=0.0
        - purchase * max(renewals + 1 - lives, 0) * costs.discount(costs.lifetime_years),
    )


def fixed_bill(costs: SizingCosts) -> Bill:
    return Bill(investment=costs.fixed, upkeep=costs.fixed_per_year * costs.annuity())
