"""A rotor's torque coefficient: the forms it may be given in, and the landmarks of its curve."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from windfmu.component import Real
from windfmu.component.declarations import Points
from windfmu.component.maths import branch, clip, maximum, minimum, not_, pick, polynomial, where

TERMS = 10
PROFILE_DRAG = 2e-4  # solidity times drag coefficient over 8 (assumed); it slows a rotor in a calm
_SCAN = tuple(0.25 * 1.1**i for i in range(50))  # tip-speed ratios up to 27


class Landmarks(NamedTuple):
    best_ratio: Real
    peak: Real  # Cp at the best ratio
    end: Real  # the ratio beyond which Ct is continued
    end_value: Real
    end_slope: Real


def driving(ct: Callable[[Real], Real], curve: Landmarks, wind: Real, tip: Real) -> Real:
    """Ct V^2, continued past the curve's end, and written to stay finite as the wind dies."""
    excess = tip - curve.end * wind
    return branch(
        excess < 0,
        lambda: [ct(tip * (1 / maximum(wind, 1e-9))) * wind**2],
        lambda: [
            (curve.end_value * wind + curve.end_slope * excess) * wind - PROFILE_DRAG * excess**2
        ],
    )[0]


def polynomial_ct(terms: Sequence[Real], ratio: Real) -> Real:
    """Cp / ratio, from the terms of Cp. Its constant term fades out toward standstill."""
    square = ratio * ratio  # two short chains run faster than one long one
    ct = polynomial(terms[1::2], square) + ratio * polynomial(terms[2::2], square)
    return ct + terms[0] / maximum(ratio, _SCAN[0])


def table_ct(table: Points, ratio: Real) -> Real:
    """Cp / ratio, level below the first point that turns."""
    ratio = maximum(ratio, maximum(where(table.x[0] > 0, table.x[0], table.x[1]), 1e-6))
    return table(ratio) / ratio


def table_landmarks(table: Points) -> Landmarks:
    best, peak = 1.0, 0.0
    for i, (ratio, cp) in enumerate(zip(table.x, table.y, strict=True)):
        higher = (table.count > i) & (ratio > 0) & (cp > peak)
        best, peak = where(higher, ratio, best), where(higher, cp, peak)
    end = maximum(pick(table.x, table.count - 1), 1e-6)
    return _continued(lambda ratio: table_ct(table, ratio), best, peak, end)


def polynomial_landmarks(terms: Sequence[Real]) -> Landmarks:
    """Follow the main hump down to about a quarter past runaway, or to where Ct turns upward."""

    def ct(ratio: Real) -> Real:
        return polynomial_ct(terms, ratio)

    best, peak, end, last, runaway, following = 1.0, 0.0, 0.0, 0.0, 0.0, True
    for ratio in _SCAN:
        value = ct(ratio)
        cp = ratio * value
        falling = (peak > 0.1) & (end * last < 0.8 * peak)
        following = following & not_(falling & ((value > last) | (ratio > 1.35 * runaway)))
        higher = following & (cp > peak)
        best, peak = where(higher, ratio, best), where(higher, cp, peak)
        runaway = where(cp > 0, ratio, runaway)
        end, last = where(following, ratio, end), value
    for width in (0.05, 0.002):  # parabolas through the peak
        below, middle, above = (best * x * ct(best * x) for x in (1 - width, 1.0, 1 + width))
        bend = maximum(2 * middle - below - above, 1e-12)
        best = best * (1 + width * clip((above - below) / (2 * bend), -2.0, 2.0))
    return _continued(ct, best, best * ct(best), end)


def _continued(ct: Callable[[Real], Real], best: Real, peak: Real, end: Real) -> Landmarks:
    """Ct goes on along its last slope, but steeply enough that the rotor has a runaway speed."""
    value = ct(end)
    slope = (value - ct(0.99 * end)) / (0.01 * end)
    gentlest = where(value > 0, 1.0, 0.1) * maximum(peak, 0.0) / best**2
    return Landmarks(best, peak, end, value, minimum(slope, -gentlest))
