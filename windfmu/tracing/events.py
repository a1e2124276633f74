"""A kernel that stops where a condition turns, and acts there.

A sub-step that would pass a surface is not taken. The next ones close in on it from the near side,
by Newton's method, so no equation is ever used where its condition does not hold. One sub-step as
short as a hair then hops across, and the updates that follow every sub-step act.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from windfmu.component.integrators import Reals
from windfmu.component.kernel import MOST_ATTEMPTS, Kernel, StepAttempt
from windfmu.component.layout import Layout
from windfmu.component.maths import Real, branch, clip, maximum, minimum, not_, where
from windfmu.component.slots import ATTEMPTS, LENGTH, NEXT_STEP, STIFF, STUCK

from .algebra import any_of, applied, at, changes, mask, reads, replaced
from .outline import Outline
from .resting import Resting, blur, hair
from .surfaces import Surface

MOST_CLOSING = 40  # sub-steps toward one surface, which may never be reached
MOST_ROUNDS = 16  # of updates at one instant
MOST_HOPS = 1e4  # with no quiet sub-step between them
WIDEST_ANGLE = 1.2  # rad in one sub-step, so that no sine looks level


class _Look(NamedTuple):
    """How one gap stands at one instant."""

    marks: Sequence[Any]
    gap: Real
    speed: Real
    blur: Real
    grain: Real  # what rounding does to it


def _time_to(gap: Real, speed: Real) -> Real:
    """Until it is zero, at this speed."""
    nearing = (gap * speed < 0) | ((gap == 0) & (speed != 0))
    return where(nearing, applied("/", abs(gap), abs(speed)), math.inf)


def surfaces_of(
    outline: Outline, inputs: Sequence[int] = (), also: Sequence[Any] = ()
) -> tuple[list[Surface], list[Any]]:
    """Those of the rates, the updates and `also`, and the angles of their sines.

    The `inputs` count as moving.
    """
    survey, found = outline.survey(*inputs), outline.survey()
    survey.add([*outline.rates.values(), *also])
    survey.add(outline.updates.values(), bends=True)
    # A condition on a timer turns when the timer would reach its limit, were it updated now.
    timers = {s: x for s, x in outline.accumulators.items() if s in outline.watched_updates}
    ahead = outline.survey(*timers)
    ahead.add([*outline.rates.values(), *outline.updates.values(), *also] if timers else ())
    for surface in survey.surfaces:
        if outline.tracks(surface):  # then all that matters is where the gap turns round
            (speed,) = changes(surface.gaps, outline.motion(outline.rates.values()))
            surface = Surface([speed], [speed < 0], surface.place, (speed, 0.0))
        if survey.moves(surface.gaps[0]):
            found.keep(surface)
    for each in ahead.surfaces:
        if reads(*each.gaps) & mask(timers):
            then = replaced(outline.slots, timers)
            if any(map(survey.moves, gaps := at(each.gaps, then))):
                found.keep(Surface(gaps, at(each.marks, then), each.place))
    return found.surfaces, list(survey.angles.values())


class EventKernel(Kernel):
    def __init__(self, layout: Layout, data: Sequence[Real] = ()) -> None:
        self.outline = outline = Outline(layout)
        super().__init__(layout, data, outline.coupled, outline.timed)
        self.surfaces, angles = surfaces_of(outline) if layout.model._seeks_events else ([], [])
        self.resting = Resting(outline, self.surfaces)
        self._seen = {slot: outline.allocate() for slot in outline.triggers}
        timely = reads(*outline.rates.values()) | mask(outline.rates)
        urgent = mask(outline.watched_updates) & timely
        urgent |= reads(*outline.watched_updates.values()) & outline.moving
        # Updates that only turn inputs into outputs can wait for the end of the step.
        self._urgent = outline.prompt if urgent else []
        self.eventful = bool(self.surfaces or angles or self._urgent or self.resting.entered)
        own = [outline.allocate() for _ in range(5)] if self.eventful else [0] * 5
        self._bracket, self._closing, self._hair, self._rounds, self._hops = own
        self._rate_slots = [outline.allocate() for _ in self.integrated if self.eventful]
        motion = outline.motion([outline.slots[slot] for slot in self._rate_slots])
        self._gaps = [
            [
                (
                    gap,
                    *changes([gap], motion),
                    blur(outline, gap, True),
                    1e-8 * blur(outline, gap, False),
                )
                for gap in surface.gaps
            ]
            for surface in self.surfaces
        ]
        self._turnings = changes(angles, motion)
        self._first_complaint = len(self.complaints) + 1
        for surface in self.surfaces:
            names = " and ".join(outline.affected(surface)[:3]) or "the model"
            self.complaints.append(
                f"the integrator makes no progress: the condition at {surface.place} turns back "
                f"and forth without end, and {names} with it; give it a hysteresis or a "
                "sample_period, or take shorter steps"
            )

    def _at(self, roots: Iterable[Any], values: Reals) -> list[Any]:
        return at(roots, values, self.data)

    def start(self, values: Reals) -> Reals:
        return replaced(super().start(values), dict.fromkeys(self._seen.values(), -0.5))

    def entered(self, values: Reals) -> Reals:
        entered = self.resting.entered
        new = (each + 0.0 for each in self._at(entered.values(), values))
        return replaced(values, dict(zip(entered, new, strict=True)))

    def rates(self, values: Reals) -> Reals:
        free = super().rates
        resting = self.resting.any_mode(values)
        return branch(resting, lambda: self._at(self.resting.rates, values), lambda: free(values))

    def outputs(self, values: Reals) -> Reals:
        """While a state slides, an output that switches with it gives its mean."""
        new, mixed = list(super().outputs(values)), self.resting.outputs
        if mixed:
            now = self.entered(values)
            for slot, value in zip(mixed, self._at(mixed.values(), now), strict=True):
                new[slot] = where(self.resting.any_mode(now), value, new[slot])
        return new

    def updated(self, values: Reals) -> Reals:
        new, outline = list(super().updated(values)), self.outline
        marks = self._at((mark for mark, _ in outline.triggers.values()), values)
        for slot, mark in zip(outline.triggers, marks, strict=True):
            new[slot] = where(mark != values[self._seen[slot]], new[slot], values[slot])
        for (slot, (_, conditions)), mark in zip(outline.triggers.items(), marks, strict=True):
            # An update that has moved its own threshold acts again, if it has not caught up yet.
            again = any_of(
                new[other] != values[other]
                for other in outline.updates
                if (all if other in outline.rates else any)(
                    c.reads >> other & 1 for c in conditions
                )
            )
            new[self._seen[slot]] = where(again, -0.5, mark)
        return new

    def pending(self, values: Reals, among: Iterable[int]) -> bool:
        """Whether an update of these slots is due now, as after a new input or another update."""
        outline = self.outline
        level = [slot for slot in among if slot not in outline.triggers]
        new = self._at((outline.updates[slot] for slot in level), values)
        marks = self._at((mark for mark, _ in outline.triggers.values()), values)
        pairs = zip((*level, *self._seen.values()), (*new, *marks), strict=True)
        pending: bool = any_of(abs(value - values[slot]) > 0 for slot, value in pairs)
        return pending

    def _in_motion(self, values: Reals) -> list[Any]:
        """With the rates in their slots."""
        rates = self._problem(values).slope(0.0, [values[each.slot] for each in self.integrated])
        return replaced(values, dict(zip(self._rate_slots, rates, strict=True)))

    def _looks(self, moving: Reals) -> list[list[_Look]]:
        return [
            [_Look(self._at(surface.marks, moving), *self._at(each, moving)) for each in gaps]
            for surface, gaps in zip(self.surfaces, self._gaps, strict=True)
        ]

    def substep(self, values: Reals) -> Reals:
        if not self.eventful:
            return super().substep(values)
        values = self.entered(values)
        free = [not_(each) for each in self.resting.stays(values)]
        before = self._looks(moving := self._in_motion(values))
        wait, grain, bracket = math.inf, 0.0, values[self._bracket]
        for is_free, looks in zip(free, before, strict=True):
            for look in looks:
                own = where(is_free, _time_to(look.gap, look.speed), math.inf)
                grain = where(own < wait, applied("/", look.grain, abs(look.speed)), grain)
                wait = minimum(wait, own)
        closing = (values[self._closing] > 0) & (bracket > 0)
        margin = clip(applied("/", wait, bracket), 1e-5, 0.02)
        reach = where(values[self._closing] == MOST_CLOSING, bracket / 2, bracket)
        reach = minimum(wait * (1 - margin), reach)
        least = maximum(hair(values), values[self._hair])
        least = where(closing & (wait < grain), maximum(least, minimum(grain, bracket)), least)
        pending = self.pending(values, self._urgent) & (values[self._rounds] < MOST_ROUNDS)
        hop = pending | (closing & (reach < least))
        turning = reduce(maximum, map(abs, self._at(self._turnings, moving)), 0.0)
        span = self._span(values)
        swings = turning * span > WIDEST_ANGLE
        span = where(swings, applied("/", WIDEST_ANGLE, turning), span)
        trial = self._trial(
            values, minimum(span, where(hop, 2 * least, where(closing, reach, span)))
        )

        after = self._looks(self._in_motion(self._arrived(values, trial)))
        turned, passed, from_zero, culprit = False, False, False, 0.0
        for i, (is_free, starts, ends) in enumerate(zip(free, before, after, strict=True)):
            flipped = any_of(a != b for a, b in zip(starts[0].marks, ends[0].marks, strict=True))
            flipped &= is_free
            turned, culprit = turned | flipped, where(flipped, self._first_complaint + i, culprit)
            for start, end in zip(starts, ends, strict=True):
                passed |= is_free & _passes(start, end, flipped, trial)
                # Whether sliding ends here or is inexact, it may not stray far in one sub-step.
                passed |= not_(is_free) & (abs(end.gap - start.gap) > 10 * start.blur)
                from_zero |= (start.gap == 0) & (flipped | (start.speed * end.gap < 0))
        refused = passed & not_(hop)
        accepted = where(hop, trial.finite, trial.accepted & not_(passed)) != 0
        kept = {  # a jump within the sub-step says nothing about the integrator's step
            slot: where(refused | (hop & accepted), values[slot], trial.control[slot])
            for slot in (NEXT_STEP, STIFF)
            if slot in trial.control
        }
        quiet = accepted & (trial.h > 1e-5 * values[LENGTH]) & not_(hop)
        hops = where(quiet, 0.0, values[self._hops] + hop)
        attempts = trial.control.get(ATTEMPTS, values[ATTEMPTS]) + swings + refused
        stuck = (
            where(attempts > MOST_ATTEMPTS, 1.0, 0.0) if not trial.control else trial.control[STUCK]
        )
        left = where(hop & turned, 0.0, maximum(values[self._closing] - 1, 0.0))
        control = kept | {
            ATTEMPTS: attempts,
            STUCK: where((hops > MOST_HOPS) & turned, culprit, stuck),
            self._hops: hops,
            self._closing: where(refused, MOST_CLOSING, left),
            self._bracket: where(
                refused,
                where(from_zero, minimum(least, trial.h), trial.h),
                where(accepted, bracket - trial.h, bracket),
            ),
            # A hop can be too short to change a large state at all.
            self._hair: where(hop & not_(turned | pending), 4 * least, where(refused, least, 0.0)),
            self._rounds: where(
                pending, values[self._rounds] + 1, where(accepted, 0.0, values[self._rounds])
            ),
        }
        return self._concluded(values, trial._replace(accepted=accepted, control=control))


def _passes(start: _Look, end: _Look, flipped: bool, trial: StepAttempt) -> bool:
    """Whether a sub-step may have passed a surface, once or there and back."""
    h, ahead = trial.h, _time_to(start.gap, start.speed)
    # A cubic lies within its Bezier points, which are a third of the way along its end tangents.
    near = where(start.gap == 0, start.speed * end.gap < 0, ahead < h / 3)
    near |= (_time_to(end.gap, -end.speed) < h / 3) & (end.gap != 0)
    # Rounding, or a stiff method, shakes a state that has settled on the surface.
    mismatch = end.gap - start.gap - h * (start.speed + end.speed) / 2
    steady = abs(mismatch) < 0.2 * h * (abs(start.speed) + abs(end.speed))
    steady |= (end.gap == 0) & (end.speed == 0) & (start.speed != 0)  # it has met its bound
    shaken = (maximum(abs(start.gap), abs(end.gap)) <= start.blur) & not_(steady)
    seen = (flipped | near) & (start.gap == start.gap)
    return where(trial.accepted, seen & not_(shaken), (seen & trial.finite) | (ahead < h)) != 0
