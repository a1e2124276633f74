"""A rotor's torque coefficient: the forms it may be given in, and the landmarks of its curve.

A "ratio" here is the tip-speed ratio lambda. The torque coefficient is Ct = Cp / lambda. The
runaway ratio is the one above the peak at which both are zero.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from windfmu.component import Real
from windfmu.component.declarations import Points
from windfmu.component.division import fast_division
from windfmu.component.maths import branch, clip, maximum, minimum, not_, pick, polynomial, where

TERMS = 10  # of a polynomial for Ct; one for Cp has one more
PROFILE_DRAG = 2e-4  # solidity times drag coefficient over 8 (assumed); it slows a rotor in a calm
_SCAN = tuple(0.25 * 1.1**i for i in range(50))  # tip-speed ratios up to 27
_LEAST_RATIO = 1e-6  # guards a division

# A fitted polynomial holds only around its main hump. These tell how far to follow it.
_LEAST_PEAK = 0.1  # a hump with a lower Cp is not the main one
_PAST_PEAK = 0.8  # Cp is on its way down once it is under this share of the peak
_PAST_RUNAWAY = 1.35  # the farthest ratio, over the last scanned one with a positive Cp


class Landmarks(NamedTuple):
    """The peak of a rotor's curve, and its end.

    Attributes:
        best_ratio: The ratio at which Cp is highest.
        peak: Cp at that ratio.
        end: The ratio up to which the given curve holds. Beyond it, Ct is continued.
        end_value: Ct at the end.
        end_slope: The slope of Ct against the ratio with which the continuation begins.
    """

    best_ratio: Real
    peak: Real
    end: Real
    end_value: Real
    end_slope: Real


def driving(ct: Callable[[Real], Real], curve: Landmarks, wind: Real, tip: Real) -> Real:
    """Ct V^2, continued past the curve's end, and written to stay finite as the wind dies.

    Args:
        ct: Ct as a function of the ratio, up to the curve's end.
        curve: The landmarks of that curve.
        wind: V, the wind speed that drives the blades, in m/s.
        tip: The speed of the blades' tips, in m/s.
    """
    excess = tip - curve.end * wind  # the tip speed beyond the curve's end

    @fast_division
    def on_curve() -> list[Real]:
        ratio = tip / maximum(wind, 1e-9)
        return [ct(ratio) * wind**2]

    def beyond_end() -> list[Real]:
        along_slope = (curve.end_value * wind + curve.end_slope * excess) * wind
        return [along_slope - PROFILE_DRAG * excess**2]

    return branch(excess < 0, on_curve, beyond_end)[0]


def polynomial_ct(terms: Sequence[Real], ratio: Real) -> Real:
    """Ct at a ratio, from the terms of Cp in rising powers.

    A constant term in Cp would make Ct infinite at standstill, so it fades out toward there.
    """
    square = ratio * ratio  # two short chains run faster than one long one
    ct = polynomial(terms[1::2], square) + ratio * polynomial(terms[2::2], square)
    return ct + terms[0] / maximum(ratio, _SCAN[0])


def table_ct(table: Points, ratio: Real) -> Real:
    """Ct at a ratio, from a table of Cp. It is level below the first ratio that is above zero."""
    first_ratio = where(table.x[0] > 0, table.x[0], table.x[1])
    ratio = maximum(ratio, maximum(first_ratio, _LEAST_RATIO))
    return table(ratio) / ratio


def table_landmarks(table: Points) -> Landmarks:
    """The landmarks of a table of Cp: its highest point, and its last."""
    best, peak = 1.0, 0.0
    for i, (ratio, cp) in enumerate(zip(table.x, table.y, strict=True)):
        higher = (table.count > i) & (ratio > 0) & (cp > peak)
        best = where(higher, ratio, best)
        peak = where(higher, cp, peak)
    end = maximum(pick(table.x, table.count - 1), _LEAST_RATIO)
    return _continued(lambda ratio: table_ct(table, ratio), best, peak, end)


def polynomial_landmarks(terms: Sequence[Real]) -> Landmarks:
    """The landmarks of a polynomial for Cp, whose terms are in rising powers.

    A scan follows the main hump down to about a quarter past runaway, or to where Ct turns upward.
    That is the curve's end.
    """

    def ct(ratio: Real) -> Real:
        return polynomial_ct(terms, ratio)

    best, peak = 1.0, 0.0
    end = 0.0  # the last ratio that was followed
    last_value = 0.0  # Ct at the ratio before this one
    runaway = 0.0  # the last ratio with a positive Cp
    following = True  # a traced loop cannot break, so this turns false instead
    for ratio in _SCAN:
        value = ct(ratio)
        cp = ratio * value
        falling = (peak > _LEAST_PEAK) & (end * last_value < _PAST_PEAK * peak)
        turns_upward = value > last_value
        far_past_runaway = ratio > _PAST_RUNAWAY * runaway
        following = following & not_(falling & (turns_upward | far_past_runaway))
        higher = following & (cp > peak)
        best = where(higher, ratio, best)
        peak = where(higher, cp, peak)
        runaway = where(cp > 0, ratio, runaway)
        end = where(following, ratio, end)
        last_value = value

    best = _nearer_peak(ct, best, width=0.05)
    best = _nearer_peak(ct, best, width=0.002)
    return _continued(ct, best, best * ct(best), end)


def _nearer_peak(ct: Callable[[Real], Real], best: Real, width: float) -> Real:
    """A better estimate of the best ratio: the top of a parabola through three values of Cp.

    Args:
        ct: Ct as a function of the ratio.
        best: The estimate so far.
        width: How far the outer two values lie from it, as a share. It moves twice that at most.
    """
    below, middle, above = [best * x * ct(best * x) for x in (1 - width, 1.0, 1 + width)]
    bend = maximum(2 * middle - below - above, 1e-12)
    return best * (1 + width * clip((above - below) / (2 * bend), -2.0, 2.0))


def _continued(ct: Callable[[Real], Real], best: Real, peak: Real, end: Real) -> Landmarks:
    """The landmarks of a curve whose peak and end are known.

    Ct goes on along its last slope, but steeply enough that the rotor has a runaway speed.
    """
    value = ct(end)
    slope = (value - ct(0.99 * end)) / (0.01 * end)  # over the last hundredth
    # At least the slope that takes the best point's Ct to zero within another best ratio. A tenth
    # of that will do if the curve is past runaway already.
    gentlest = where(value > 0, 1.0, 0.1) * maximum(peak, 0.0) / best**2
    return Landmarks(best, peak, end, value, minimum(slope, -gentlest))
