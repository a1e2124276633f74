"""Bounds on the figures of a run."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from windfmu.errors import InputError, at, suggest
from windfmu.results.wording import number
from windfmu.units import UnitError, quantity, unit

from .schema import SizingStudy

UNSERVED = "unserved_share"
MOST_UNSERVED = 0.1  # %


class Bound(NamedTuple):
    figure: str
    sign: int  # 1 for an upper bound, -1 for a lower
    limit: float
    unit: str
    assumed: bool = False

    def miss(self, figures: Mapping[str, float | None]) -> float:
        """0 if it is met. It grows with the excess, slowly, so that units matter little."""
        if (value := figures[self.figure]) is None:
            return 1.0
        excess = self.sign * (value - self.limit) / (abs(self.limit) or 1.0)
        return math.log1p(excess) if excess > 1e-9 else 0.0

    @property
    def wanted(self) -> str:
        side = "at most" if self.sign > 0 else "at least"
        return f"{side} {number(self.limit)} {self.unit}".rstrip()


def _limit(given: float | str, unit_name: str) -> float:
    if not isinstance(given, str):
        if unit_name == "%" and 0 < given <= 1:
            raise InputError(f'the figure is in %; write "{100 * given:g} %" or "{given:g} %"')
        return given
    try:
        return quantity(given, unit(unit_name or "1"))
    except UnitError as error:
        raise InputError(error) from None


def bounds(study: SizingStudy, units: Mapping[str, str]) -> list[Bound]:
    """`units` has those of all figures. Unless told otherwise, a design must serve its load."""
    found = []
    for name, wanted in study.require.items():
        with at(study.place(f"require.{name}")):
            if name not in units:
                raise InputError(f"the summary has no such figure; {suggest(name, units)}")
            own = [
                Bound(name, sign, _limit(given, units[name]), units[name])
                for sign, given in ((-1, wanted.at_least), (1, wanted.at_most))
                if given is not None
            ]
            if own[0].limit > own[-1].limit:
                raise InputError("at_least is above at_most, so no design could meet both")
        found += own
    if UNSERVED in units and not study.require.keys() & {UNSERVED, "unserved_energy"}:
        found.append(Bound(UNSERVED, 1, MOST_UNSERVED, "%", assumed=True))
    return found
