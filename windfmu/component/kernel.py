"""Everything that an FMU computes, as functions from the model's slots to new slots.

Both flavours are their trace. tracing/events.py adds what only a trace can show.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, NamedTuple

from .integrators import Attempt, Problem, Reals, merson, rosenbrock, simpson
from .layout import Integrated, Layout, Scope
from .maths import Real, branch, ceil, clip, maximum, not_, sqrt, where
from .model import Component
from .slots import ATTEMPTS, BEGIN, DONE, LENGTH, NEXT_STEP, ORIGIN, STIFF, STUCK, TIME
from .variable import ModelError

MOST_ATTEMPTS = 1e6  # in one communication step
LAST_RESORT_WEIGHT = 1e3


class StepAttempt(NamedTuple):
    h: Real
    y: Reals
    accepted: bool
    finite: bool
    control: dict[int, Real]  # the integrator's own slots, which change even if it is not accepted


def _complaint(each: Integrated) -> str:
    return (
        f"the integrator makes no progress: the rate of {each.variable.name}"
        f"{each.place and f' ({each.place})'} is not finite, or changes too fast for this step; "
        "smooth it, or take shorter steps"
    )


def _scalars(size: int | None, value: Any) -> list[Real]:
    if size is not None and len(value) != size:
        raise ModelError(f"a DiscreteVector of {size} values was given {len(value)}")
    return [each + 0.0 for each in (value if size else [value])]


class Kernel:
    def __init__(
        self,
        layout: Layout,
        data: Sequence[Real] = (),
        coupled: Collection[int] = (),
        timed: bool = False,
    ) -> None:
        """`coupled` has the slots of totals that rates read. See `Problem` for `timed`."""
        self.layout, self.data, self.timed = layout, data, timed
        self.states = [*layout.states, *(each for each in layout.totals if each.slot in coupled)]
        self.integrated = [*self.states, *(t for t in layout.totals if t.slot not in coupled)]
        self.complaints = [_complaint(each) for each in self.integrated]  # by STUCK, from 1
        self.sampled = [scope for scope in layout.scopes if scope.overrides("sample_period")]
        self.limited = [scope for scope in layout.scopes if scope.overrides("max_step")]
        self.clocked = [scope for scope in layout.scopes if scope.updates or scope in self.sampled]

    def view(self, values: Reals) -> Component:
        return self.layout.root.view(values, self.data)

    def unmet(self, values: Reals) -> Real:
        """The index of the first requirement that fails, or -1."""
        model, index = self.view(values), -1.0
        for i, (_, holds) in reversed(list(enumerate(self.layout.requirements))):
            index = where(holds(model), index, float(i))
        return index

    def start(self, values: Reals) -> Reals:
        new = list(values)
        new[ORIGIN], new[NEXT_STEP] = values[TIME], 1e300
        for slot, size, formula in self.layout.starts:
            new[slot : slot + (size or 1)] = _scalars(size, formula(self.view(new)))
        return self.confined(new)

    def outputs(self, values: Reals) -> Reals:
        model, new = self.view(values), list(values)
        for slot, formula in self.layout.computed.items():
            new[slot] = formula(model) + 0.0
        return new

    def rates(self, values: Reals) -> Reals:
        model = self.view(values)
        return [each.rate(model) for each in self.integrated]

    def substep(self, values: Reals) -> Reals:
        """Try one sub-step. The caller repeats it until DONE reaches LENGTH, or STUCK is set."""
        return self._concluded(values, self._trial(values, self._span(values)))

    def _concluded(self, values: Reals, trial: StepAttempt) -> list[Real]:
        arrived = partial(self._arrived, values, trial)
        new = list(branch(trial.accepted, lambda: self.updated(arrived()), lambda: values))
        for slot, value in trial.control.items():
            new[slot] = value
        return new

    def _trial(self, values: Reals, span: Real) -> StepAttempt:
        problem = self._problem(values)
        y = [values[each.slot] for each in self.integrated]
        if not self.states and not self.timed:
            return StepAttempt(span, simpson(problem, y, span) if y else y, True, True, {})

        limited = values[NEXT_STEP] < span
        h = where(limited, span / maximum(ceil(span / values[NEXT_STEP]), 1.0), span)
        stiff = values[STIFF] != 0 if self.states else False
        *new, error, stiffness = branch(
            stiff,
            lambda: _flat(rosenbrock(problem, y, h)),
            lambda: _flat(merson(problem, y, h)),
        )
        # A jump that is no event is located as closely as time can be resolved, and then passed.
        shortest = 1e-30 + 4e-15 * values[DONE]
        finite, last_resort = error < 1e300, values[NEXT_STEP] <= shortest
        accepted = (error <= 1) | (last_resort & finite)
        growth = where(error < 1e-3, 5.0, clip(0.9 / sqrt(sqrt(error + 1e-300)), 0.1, 5.0))
        proposed = maximum(h * where(finite, growth, 0.1), shortest)
        attempts = values[ATTEMPTS] + limited + LAST_RESORT_WEIGHT * last_resort
        stuck = (last_resort & not_(finite)) | (attempts > MOST_ATTEMPTS)
        stays = where(stiff, stiffness > 1.5, where(limited & accepted, stiffness > 2.5, False))
        control = {
            # A step that was short for other reasons says nothing against a longer one.
            NEXT_STEP: where(error < 1e-3, maximum(proposed, values[NEXT_STEP]), proposed),
            STIFF: 0.0 + stays,
            ATTEMPTS: attempts,
            STUCK: where(stuck, self._culprit(y, new), 0.0),
        }
        return StepAttempt(h, new, accepted, finite, control)

    def _culprit(self, old: Reals, new: Reals) -> Real:
        """The number of the first state that is not finite, or else of the one that moved most."""
        number, most = 1.0, 0.0
        for i, each in enumerate(self.states or self.integrated):
            moved = abs(new[i] - old[i]) / (abs(old[i]) + each.nominal)
            moved = where(moved < 1e300, moved, 1e300)
            number, most = where(moved > most, i + 1.0, number), maximum(most, moved)
        return number

    def _span(self, values: Reals) -> Real:
        """How far this sub-step may go: to the step's end, the next sample or a model's limit."""
        model, span = self.view(values), values[LENGTH] - values[DONE]
        for scope in self.sampled:
            wait, slack = self.next_sample(scope, values)
            span = where(wait < span - slack, wait, span)
        for scope in self.limited:
            longest = maximum(scope.within(model).max_step(), 1e-12)
            span = span / maximum(ceil(span / longest - 1e-9), 1.0)
        return span

    def next_sample(self, scope: Scope, values: Reals) -> tuple[Real, Real]:
        """The time left until a sample, and how much of it rounding could explain."""
        period = scope.within(self.view(values)).sample_period()
        due = values[ORIGIN] + (values[scope.ticks] + 1) * period
        return due - values[TIME], 1e-9 * period + 1e-15 * abs(due)

    def bounds(self, values: Reals) -> list[tuple[Real | None, Real | None]]:
        model = self.view(values)
        return [
            (
                state.lowest(model) if state.lowest else None,
                state.highest(model) if state.highest else None,
            )
            for state in self.states
        ]

    def _problem(self, values: Reals) -> Problem:
        def rates(elapsed: Real, y: Reals) -> Reals:
            return self.rates(self._moved(values, self.states, y, elapsed))

        return Problem(rates, self.bounds(values), [s.nominal for s in self.states], self.timed)

    def _moved(self, values: Reals, moving: Sequence[Any], y: Reals, elapsed: Real) -> list[Real]:
        new = list(values)
        new[TIME] = values[TIME] + elapsed
        for scope in self.clocked:
            new[scope.since] = values[scope.since] + elapsed
        for each, value in zip(moving, y, strict=False):
            new[each.slot] = value
        return new

    def confined(self, values: Reals) -> Reals:
        y = [values[state.slot] for state in self.states]
        return self._moved(values, self.states, self._problem(values).confine(y), 0.0)

    def _arrived(self, values: Reals, trial: StepAttempt) -> Reals:
        """The slots at the end of a sub-step, before any update."""
        h, moved = trial.h, self._moved(values, self.integrated, trial.y, trial.h)
        moved[DONE] = where(h >= values[LENGTH] - values[DONE], values[LENGTH], values[DONE] + h)
        moved[TIME] = values[BEGIN] + moved[DONE]
        return moved

    def updated(self, values: Reals) -> Reals:
        """After the updates that are due. All of them see the old values."""
        new = self._watched(values)
        for scope in self.clocked:
            update = partial(self._updated, scope, values, new)
            if scope in self.sampled:
                wait, slack = self.next_sample(scope, values)
                new = branch(wait <= slack, update, partial(list, new))
            else:
                new = update()
        return new

    def _watched(self, values: Reals) -> Reals:
        model, new = self.view(values), list(values)
        for watch in self.layout.watches:
            value, lowest, highest = (formula(model) for formula in watch.formulas)
            slots, passed = (
                [each.slot for each in watch.kept.values()],
                clip(value, lowest, highest),
            )
            worse = abs(value - passed) > abs(values[slots[0]] - values[slots[1]])
            for slot, now in zip(slots, (value, passed, values[TIME]), strict=True):
                new[slot] = where(worse, now, values[slot])
        return new

    def updates(self, scope: Scope, values: Reals) -> dict[int, Real]:
        """What a scope's `@update_of` methods give, by slot."""
        model, given = scope.within(self.view(values)), dict[int, Real]()
        for equation, targets in scope.updates:
            result = getattr(model, equation.name)
            for target, value in zip(targets, result if targets[1:] else [result], strict=True):
                given |= enumerate(_scalars(target.size, value), scope.slots[target.name])
        return given

    def _updated(self, scope: Scope, before: Reals, after: Reals) -> Reals:
        old, new = list(before), list(after)
        if scope in self.sampled:
            old[scope.since] = scope.within(self.view(before)).sample_period()
            new[scope.ticks] = before[scope.ticks] + 1
        new[scope.since] = 0.0
        for slot, value in (given := self.updates(scope, old)).items():
            new[slot] = value
        return self.confined(new) if any(s.slot in given for s in self.layout.states) else new


def _flat(attempt: Attempt) -> Reals:
    return [*attempt.y, attempt.error, attempt.stiffness]
