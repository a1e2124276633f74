"""Event location: chooses the sub-steps that close in on a zero crossing, and then cross it.

An FMU's only loop is the one that repeats the sub-step. So the search is a state machine, which
takes one turn in each sub-step and keeps its state in slots. A sub-step is of one of three kinds:

- An *ordinary step* is as long as the integrator likes. If it crosses a surface it is rejected,
  and its length becomes the *bracket*: the time within which the crossing lies.
- An *approach step* ends just short of where Newton's method expects the crossing.
- A *crossing step* follows once the crossing is within the time tolerance. It is twice as long as
  that, and is accepted whatever it crosses. The updates that follow every sub-step then act.
  An update that is due with no crossing, as after a new input, gets a crossing step too.

See "Locating it" in docs/events.md.
"""

import math
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from windfmu.component.integrators import Reals
from windfmu.component.maths import Real, clip, maximum, minimum, not_, where
from windfmu.component.slots import LENGTH

from ..algebra import divide
from .crossings import CrossingReport, SurfaceReading, time_to_zero
from .tolerances import time_tolerance

MOST_ROUNDS = 16  # of updates at one instant, where one sets off another
MOST_CROSSINGS = 1e4  # with no quiet sub-step between them; more is endless chattering
_QUIET_SHARE = 1e-5  # of the communication step; an accepted sub-step that is longer is quiet
_MOST_APPROACHES = 40  # after each rejection; then the search ends, since it may be a false alarm
# An approach step falls short of Newton's estimate by a share between these two.
_LEAST_MARGIN = 1e-5
_MOST_MARGIN = 0.02
_WIDENING = 4  # of the time tolerance, after a crossing step that crossed nothing

_T = TypeVar("_T")


class EventSearch(NamedTuple, Generic[_T]):
    """What the search keeps from one sub-step to the next: the values, or their slots' numbers.

    Attributes:
        bracket: The time from now within which a crossing is suspected, in s.
        approaches_left: How many more approach steps may follow. 0 when there is no search.
        widened_tolerance: A time tolerance to use if the usual one is less, in s. A crossing step
            that crossed nothing widens it, a rejection keeps it, and anything else clears it.
        rounds: How many rounds of updates have run at this instant.
        crossings: How many crossing steps there have been since the last quiet sub-step.
    """

    bracket: _T
    approaches_left: _T
    widened_tolerance: _T
    rounds: _T
    crossings: _T


class SubstepPlan(NamedTuple):
    """The kind of the next sub-step.

    Attributes:
        is_crossing: Whether it is a crossing step.
        is_approach: Whether a search is on. It is then an approach step, unless `is_crossing`.
        is_for_update: Whether it is a crossing step only so that a due update can act.
        approach_length: Its length as an approach step, in s.
        tolerance: The time tolerance in force, in s.
    """

    is_crossing: bool
    is_approach: bool
    is_for_update: bool
    approach_length: Real
    tolerance: Real

    def length(self, longest: Real) -> Real:
        """The length to try, given the `longest` that an ordinary step may have, both in s."""
        unless_crossing = where(self.is_approach, self.approach_length, longest)
        return minimum(longest, where(self.is_crossing, 2 * self.tolerance, unless_crossing))


class _NextCrossing(NamedTuple):
    """Newton's estimate of the time until the nearest crossing, and what rounding does to it."""

    wait: Real
    uncertainty: Real


def plan_substep(
    values: Reals,
    search: EventSearch[Real],
    readings: Sequence[SurfaceReading],
    crossable: Sequence[bool],
    update_is_due: bool,
) -> SubstepPlan:
    """Choose the kind of the next sub-step.

    Args:
        values: The slots at its start.
        search: The state of the search.
        readings: Each surface at its start.
        crossable: For each surface, whether no state slides or rests on it.
        update_is_due: Whether an update should act before time goes on.
    """
    wait, uncertainty = _next_crossing(readings, crossable)
    is_approach = (search.approaches_left > 0) & (search.bracket > 0)

    # Newton's estimate gets better as the crossing nears, so the margin shrinks with the wait.
    margin = clip(divide(wait, search.bracket), _LEAST_MARGIN, _MOST_MARGIN)
    # Just after a rejection, go half the bracket at most. That is bisection where Newton fails.
    just_rejected = search.approaches_left == _MOST_APPROACHES
    furthest = where(just_rejected, search.bracket / 2, search.bracket)
    approach_length = minimum(wait * (1 - margin), furthest)

    # A crossing cannot be located more closely than the rounding of the states allows.
    tolerance = maximum(time_tolerance(values), search.widened_tolerance)
    coarser = maximum(tolerance, minimum(uncertainty, search.bracket))
    tolerance = where(is_approach & (wait < uncertainty), coarser, tolerance)

    is_for_update = update_is_due & (search.rounds < MOST_ROUNDS)
    is_crossing = is_for_update | (is_approach & (approach_length < tolerance))
    return SubstepPlan(is_crossing, is_approach, is_for_update, approach_length, tolerance)


def _next_crossing(readings: Sequence[SurfaceReading], crossable: Sequence[bool]) -> _NextCrossing:
    """The first crossing to come, if each indicator kept its present slope."""
    nearest = math.inf
    uncertainty = 0.0
    for surface, is_crossable in zip(readings, crossable, strict=True):
        for indicator in surface.indicators:
            wait = where(is_crossable, time_to_zero(indicator.value, indicator.slope), math.inf)
            its_uncertainty = divide(indicator.rounding, abs(indicator.slope))
            uncertainty = where(wait < nearest, its_uncertainty, uncertainty)
            nearest = minimum(nearest, wait)
    return _NextCrossing(nearest, uncertainty)


class SubstepVerdict(NamedTuple):
    """What becomes of a trial sub-step. It is neither of the two if it failed its error test.

    Attributes:
        length: Its length, in s.
        accepted: Whether the model moves on to its end.
        rejected_for_event: Whether it is dropped because of a surface.
    """

    length: Real
    accepted: bool
    rejected_for_event: bool


def advance_search(
    values: Reals,
    search: EventSearch[Real],
    plan: SubstepPlan,
    report: CrossingReport,
    verdict: SubstepVerdict,
) -> EventSearch[Real]:
    """The state of the search after a sub-step.

    Args:
        values: The slots at the sub-step's start.
        search: The state of the search at its start.
        plan: The kind of the sub-step.
        report: What it did to the surfaces.
        verdict: What becomes of it.
    """
    length, accepted, rejected = verdict.length, verdict.accepted, verdict.rejected_for_event

    # A sub-step that starts on the surface has no room to approach, so a crossing step follows.
    new_bracket = where(report.left_from_zero, minimum(plan.tolerance, length), length)
    rest_of_bracket = where(accepted, search.bracket - length, search.bracket)

    has_crossed = plan.is_crossing & report.turned
    approaches_left = where(has_crossed, 0.0, maximum(search.approaches_left - 1, 0.0))

    # A crossing step can be too short to change a large state at all.
    fell_short = plan.is_crossing & not_(report.turned | plan.is_for_update)
    kept_tolerance = where(rejected, plan.tolerance, 0.0)

    kept_rounds = where(accepted, 0.0, search.rounds)
    is_quiet = accepted & (length > _QUIET_SHARE * values[LENGTH]) & not_(plan.is_crossing)
    return EventSearch(
        bracket=where(rejected, new_bracket, rest_of_bracket),
        approaches_left=where(rejected, _MOST_APPROACHES, approaches_left),
        widened_tolerance=where(fell_short, _WIDENING * plan.tolerance, kept_tolerance),
        rounds=where(plan.is_for_update, search.rounds + 1, kept_rounds),
        crossings=where(is_quiet, 0.0, search.crossings + plan.is_crossing),  # true counts as 1
    )
