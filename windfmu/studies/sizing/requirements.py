"""Bounds on the figures of a run."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from windfmu.errors import InputError, at, suggest
from windfmu.results.wording import number
from windfmu.units import UnitError, quantity, unit

from .schema import Requirement, SizingSettings

UNSERVED = "unserved_share"  # the figure that the study adds
UNSERVED_ENERGY = "unserved_energy"  # a figure that the scenario may have
_UNSERVED_FIGURES = {UNSERVED, UNSERVED_ENERGY}  # a bound on either replaces the assumed one
_MOST_UNSERVED = 0.1  # %
_ROUNDING = 1e-9  # of a limit


class Bound(NamedTuple):
    """One side of a requirement.

    Attributes:
        figure: The name of the figure that it bounds.
        side: Whether the figure must be at least or at most the limit.
        limit: The limit, in the figure's unit.
        unit: That unit.
        assumed: Whether the study added it itself.
    """

    figure: str
    side: Literal["at least", "at most"]
    limit: float
    unit: str
    assumed: bool = False

    def miss(self, figures: Mapping[str, float | None]) -> float:
        """How far a run's figures miss it, which is 0 if they meet it.

        The miss grows only slowly with the excess, so that units matter little in a sum of them.
        """
        value = figures[self.figure]
        if value is None:
            return 1.0
        excess = value - self.limit if self.side == "at most" else self.limit - value
        share = excess / (abs(self.limit) or 1.0)
        return math.log1p(share) if share > _ROUNDING else 0.0

    @property
    def is_on_unserved_demand(self) -> bool:
        """Whether it bounds the demand that is not met."""
        return self.figure in _UNSERVED_FIGURES

    @property
    def wanted(self) -> str:
        """The bound in words, such as "at most 0.1 %"."""
        return f"{self.side} {number(self.limit)} {self.unit}".rstrip()


def _limit(given: float | str, unit_name: str) -> float:
    """A given limit, in the unit of its figure."""
    if not isinstance(given, str):
        if unit_name == "%" and 0 < given <= 1:
            raise InputError(f'the figure is in %; write "{100 * given:g} %" or "{given:g} %"')
        return given
    try:
        return quantity(given, unit(unit_name or "1"))
    except UnitError as error:
        raise InputError(error) from None


def _sides(figure: str, wanted: Requirement, unit_name: str) -> list[Bound]:
    sides = []
    if wanted.at_least is not None:
        sides.append(Bound(figure, "at least", _limit(wanted.at_least, unit_name), unit_name))
    if wanted.at_most is not None:
        sides.append(Bound(figure, "at most", _limit(wanted.at_most, unit_name), unit_name))
    if sides[0].limit > sides[-1].limit:
        raise InputError("at_least is above at_most, so no design could meet both")
    return sides


def bounds(study: SizingSettings, units: Mapping[str, str]) -> list[Bound]:
    """All that a design must meet. Unless the study says otherwise, it must serve its load.

    Args:
        study: The study's file.
        units: The unit of each figure that can be bounded.
    """
    found = []
    for name, wanted in study.require.items():
        with at(study.place(f"require.{name}")):
            if name not in units:
                raise InputError(f"the summary has no such figure; {suggest(name, units)}")
            found += _sides(name, wanted, units[name])
    if UNSERVED in units and not study.require.keys() & _UNSERVED_FIGURES:
        found.append(Bound(UNSERVED, "at most", _MOST_UNSERVED, "%", assumed=True))
    return found
