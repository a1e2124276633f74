"""Zero-crossing detection: tells from the two ends of a sub-step whether it crossed a surface.

See "Detecting a crossing" in docs/events.md.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from windfmu.component.kernel import StepAttempt
from windfmu.component.maths import Real, maximum, not_, where

from ..algebra import any_of, divide

_MOST_DRIFT = 10  # tolerance bands that a sliding state may stray in one sub-step
_MOST_MISMATCH = 0.2  # between an indicator's change and its slopes, if it moves smoothly


class IndicatorReading(NamedTuple):
    """An event indicator at one instant.

    Attributes:
        value: Zero on the surface.
        slope: The value's derivative by time.
        tolerance: How far the integrator's tolerance may put the value out.
        rounding: How far rounding may put it out.
    """

    value: Real
    slope: Real
    tolerance: Real
    rounding: Real


class SurfaceReading(NamedTuple):
    """A surface at one instant: the values of its `sides`, and a reading of each indicator."""

    sides: Sequence[Real]
    indicators: Sequence[IndicatorReading]


class CrossingReport(NamedTuple):
    """What a trial sub-step did to the surfaces.

    Attributes:
        turned: Whether it ended on the other side of one.
        last_turned: The number of the complaint that names the last such surface, or 0.
        too_long: Whether it crossed one, may have crossed one and come back, or strayed from
            one on which it slides.
        left_from_zero: Whether it began exactly on one, and crossed it from there.
    """

    turned: bool
    last_turned: Real
    too_long: bool
    left_from_zero: bool


def time_to_zero(value: Real, slope: Real) -> Real:
    """The time until a value is zero at a constant slope.

    It is 0 for a value that is just leaving zero, and infinite for any other that comes no nearer.
    """
    approaches = (value * slope < 0) | ((value == 0) & (slope != 0))
    return where(approaches, divide(abs(value), abs(slope)), math.inf)


def detect_crossings(
    trial: StepAttempt,
    before: Sequence[SurfaceReading],
    after: Sequence[SurfaceReading],
    crossable: Sequence[bool],
    first_number: int,
) -> CrossingReport:
    """Compare the surfaces at the two ends of a trial sub-step.

    Args:
        trial: The sub-step.
        before: Each surface at its start.
        after: Each surface at its end.
        crossable: For each surface, whether no state slides or rests on it.
        first_number: The number of the first surface's complaint. The others follow in order.
    """
    any_turned = too_long = left_from_zero = False
    last_turned: Real = 0.0
    surfaces = zip(before, after, crossable, strict=True)
    for number, (at_start, at_end, is_crossable) in enumerate(surfaces, first_number):
        sides = zip(at_start.sides, at_end.sides, strict=True)
        turned = any_of(old != new for old, new in sides) & is_crossable
        any_turned |= turned
        last_turned = where(turned, number, last_turned)

        for start, end in zip(at_start.indicators, at_end.indicators, strict=True):
            too_long |= is_crossable & _may_have_crossed(trial, start, end, turned)
            # Whether sliding ends here or is inexact, it may not stray far in one sub-step.
            strayed = abs(end.value - start.value) > _MOST_DRIFT * start.tolerance
            too_long |= not_(is_crossable) & strayed
            left_from_zero |= (start.value == 0) & (turned | _ends_against_slope(start, end))
    return CrossingReport(any_turned, last_turned, too_long, left_from_zero)


def _may_have_crossed(
    trial: StepAttempt, start: IndicatorReading, end: IndicatorReading, turned: bool
) -> bool:
    """Whether an indicator may have passed zero in a sub-step, once or there and back."""
    is_number = start.value == start.value  # NaN is not equal to itself
    suspected = (turned | _may_have_crossed_and_returned(trial.length, start, end)) & is_number
    if_accurate = suspected & not_(_is_noise(trial.length, start, end))
    # The end of an inaccurate sub-step says little, and the crossing may be what spoilt it.
    heads_for_zero = time_to_zero(start.value, start.slope) < trial.length
    if_inaccurate = (suspected & trial.finite) | heads_for_zero
    passed_error_test = trial.accepted  # the events have not had their say yet
    return where(passed_error_test, if_accurate, if_inaccurate) != 0


def _may_have_crossed_and_returned(
    length: Real, start: IndicatorReading, end: IndicatorReading
) -> bool:
    """Whether the cubic through the values and slopes at both ends may pass zero between them.

    A cubic lies within its four Bezier points: its ends, and the points a third of the way along
    its two end tangents. So it can pass zero unseen only if a tangent does so within that third.
    """
    by_start_tangent = where(
        start.value == 0,
        _ends_against_slope(start, end),
        time_to_zero(start.value, start.slope) < length / 3,
    )
    by_end_tangent = (time_to_zero(end.value, -end.slope) < length / 3) & (end.value != 0)
    return by_start_tangent | by_end_tangent


def _ends_against_slope(start: IndicatorReading, end: IndicatorReading) -> bool:
    """For an indicator that starts at zero: whether it set out to one side, and is on the other."""
    return start.slope * end.value < 0


def _is_noise(length: Real, start: IndicatorReading, end: IndicatorReading) -> bool:
    """Whether rounding, or a stiff method, only shakes a state that has settled on the surface.

    The indicator then stays within its tolerance, and its change does not fit its slopes.
    """
    mismatch = end.value - start.value - length * (start.slope + end.slope) / 2
    fits_slopes = abs(mismatch) < _MOST_MISMATCH * length * (abs(start.slope) + abs(end.slope))
    # A state that runs into its bound stops dead. That fits no slopes either, but it is real.
    met_its_bound = (end.value == 0) & (end.slope == 0) & (start.slope != 0)
    within_tolerance = maximum(abs(start.value), abs(end.value)) <= start.tolerance
    return within_tolerance & not_(fits_slopes | met_its_bound)
