"""The net present cost of a part, from its size and a year of its use."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .schema import Prices, SizingCosts

_ROUNDING = 1e-9  # of a life; one that ends with the project must not be renewed


class Use(NamedTuple):
    """How much a part is used in a year.

    Attributes:
        hours: The time for which it runs.
        throughput: What it gives, in the unit of its size.
        litres: The fuel that it burns.
        wear: The share of its life that its model itself says is spent.
    """

    hours: float = 0.0
    throughput: float = 0.0
    litres: float = 0.0
    wear: float = 0.0


class Bill(NamedTuple):
    """Present values, which add up to the net present cost. The salvage is negative."""

    investment: float = 0.0
    replacement: float = 0.0
    upkeep: float = 0.0
    fuel: float = 0.0
    salvage: float = 0.0


def total(bills: Iterable[Bill]) -> Bill:
    """The sum of some bills, item by item."""
    return Bill(*(sum(items) for items in zip(*bills, strict=True)))


def life(prices: Prices, size: float, use: Use) -> float:
    """The years until the first of a part's lives ends. They are infinite if none does.

    Args:
        prices: Its lives.
        size: Its size, in the unit that the prices are for.
        use: A year of its use.
    """
    cycles = use.throughput / size if size else 0.0
    limits_and_yearly_use = (
        (prices.life_years, 1.0),
        (prices.life_hours, use.hours),
        (prices.life_cycles, cycles),
        (1.0, use.wear),
    )
    lives = [limit / yearly for limit, yearly in limits_and_yearly_use if limit and yearly > 0]
    return min(lives, default=math.inf)


def _renewals_factor(costs: SizingCosts, renewals: int, years: float) -> float:
    """The present value of 1 that is paid a number of times, once every so many years."""
    if renewals == 0:
        return 0.0
    ratio = costs.discount(years)
    if ratio == 1:
        return renewals
    return ratio * (1 - ratio**renewals) / (1 - ratio)  # a geometric series


def bill(costs: SizingCosts, prices: Prices, size: float, use: Use) -> Bill:
    """What a part costs over the project.

    It is bought at the start, and again whenever it is worn out. At the end, it is sold for the
    share of its life that is left.

    Args:
        costs: The project's length, its interest rate and the price of fuel.
        prices: The part's prices and lives.
        size: Its size, in the unit that the prices are for.
        use: A year of its use.
    """
    purchase = (prices.price or 0) * size
    if size > 0:
        purchase += prices.base_price or 0
    years = life(prices, size, use)
    lives_needed = costs.lifetime_years / years
    renewals = max(math.ceil(lives_needed - _ROUNDING) - 1, 0)
    life_left = max(renewals + 1 - lives_needed, 0)
    sale = purchase * life_left * costs.discount(costs.lifetime_years)
    upkeep = purchase * (prices.upkeep or 0) + size * use.hours * (prices.upkeep_per_hour or 0)
    return Bill(
        investment=purchase,
        replacement=purchase * _renewals_factor(costs, renewals, years),
        upkeep=upkeep * costs.annuity(),
        fuel=use.litres * costs.fuel_price * costs.annuity(),
        salvage=0.0 - sale,  # -sale would show as -0.0
    )


def fixed_bill(costs: SizingCosts) -> Bill:
    """What is paid whatever the design."""
    return Bill(investment=costs.fixed, upkeep=costs.fixed_per_year * costs.annuity())
