"""Everything that an FMU computes, as functions from the model's slots to new slots.

The python flavour calls them. The native flavour is their trace.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

from .integrators import Attempt, Problem, Reals, merson, rosenbrock, simpson
from .layout import (
    ATTEMPTS,
    BEGIN,
    DONE,
    LENGTH,
    NEXT_STEP,
    ORIGIN,
    STIFF,
    STUCK,
    TIME,
    Layout,
    Scope,
)
from .maths import Real, branch, ceil, clip, maximum, not_, sqrt, where
from .model import Component
from .variable import ModelError

MOST_ATTEMPTS = 1e6  # in one communication step
LAST_RESORT_WEIGHT = 1e3
STUCK_MESSAGE = (
    "the integrator makes no progress: a rate is not finite, or jumps back and forth; "
    "smooth the jump, or take shorter steps"
)


def _assign(values: list[Real], slot: int, size: int | None, value: Any) -> None:
    if size is not None and len(value) != size:
        raise ModelError(f"a DiscreteVector of {size} values was given {len(value)}")
    values[slot : slot + (size or 1)] = [each + 0.0 for each in (value if size else [value])]


class Kernel:
    def __init__(self, layout: Layout, data: Sequence[Real] = ()) -> None:
        self.layout, self.data = layout, data
        self.integrated = [*layout.states, *layout.totals]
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
            _assign(new, slot, size, formula(self.view(new)))
        return self._confined(new)

    def outputs(self, values: Reals) -> Reals:
        model, new = self.view(values), list(values)
        for slot, formula in self.layout.computed.items():
            new[slot] = formula(model) + 0.0
        return new

    def substep(self, values: Reals) -> Reals:
        """Try one sub-step. The caller repeats it until DONE reaches LENGTH, or STUCK is set."""
        span = self._span(values)
        problem = self._problem(values)
        y = [values[each.slot] for each in self.integrated]
        if not self.layout.states:
            return self._advanced(values, simpson(problem, y, span) if y else y, span)

        limited = values[NEXT_STEP] < span
        h = where(limited, span / ceil(span / values[NEXT_STEP]), span)
        stiff = values[STIFF] != 0
        *y, error, stiffness = branch(
            stiff,
            lambda: _flat(rosenbrock(problem, y, h)),
            lambda: _flat(merson(problem, y, h)),
        )
        # A jump in a rate is located as closely as time can be resolved, and then passed.
        shortest = 1e-30 + 4e-15 * values[DONE]
        finite, last_resort = error < 1e300, values[NEXT_STEP] <= shortest
        accepted = (error <= 1) | (last_resort & finite)
        new = list(branch(accepted, lambda: self._advanced(values, y, h), lambda: values))
        growth = where(error < 1e-3, 5.0, clip(0.9 / sqrt(sqrt(error + 1e-300)), 0.1, 5.0))
        proposed = maximum(h * where(finite, growth, 0.1), shortest)
        # A step that was short for other reasons says nothing against a longer one.
        new[NEXT_STEP] = where(error < 1e-3, maximum(proposed, values[NEXT_STEP]), proposed)
        new[STIFF] = 0.0 + where(
            stiff, stiffness > 1.5, where(limited & accepted, stiffness > 2.5, False)
        )
        new[ATTEMPTS] = values[ATTEMPTS] + limited + LAST_RESORT_WEIGHT * last_resort
        new[STUCK] = 0.0 + ((last_resort & not_(finite)) | (new[ATTEMPTS] > MOST_ATTEMPTS))
        return new

    def _span(self, values: Reals) -> Real:
        """How far this sub-step may go: to the step's end, the next sample or a model's limit."""
        model, span = self.view(values), values[LENGTH] - values[DONE]
        for scope in self.sampled:
            wait, slack = self._next_sample(scope, values)
            span = where(wait < span - slack, wait, span)
        for scope in self.limited:
            longest = maximum(scope.within(model).max_step(), 1e-12)
            span = span / maximum(ceil(span / longest - 1e-9), 1.0)
        return span

    def _next_sample(self, scope: Scope, values: Reals) -> tuple[Real, Real]:
        """The time left until a sample, and how much of it rounding could explain."""
        period = scope.within(self.view(values)).sample_period()
        due = values[ORIGIN] + (values[scope.ticks] + 1) * period
        return due - values[TIME], 1e-9 * period + 1e-15 * abs(due)

    def _bounds(self, values: Reals) -> list[tuple[Real | None, Real | None]]:
        model = self.view(values)
        return [
            (
                state.lowest(model) if state.lowest else None,
                state.highest(model) if state.highest else None,
            )
            for state in self.layout.states
        ]

    def _problem(self, values: Reals) -> Problem:
        def rates(elapsed: Real, y: Reals) -> Reals:
            model = self.view(self._moved(values, self.layout.states, y, elapsed))
            return [each.rate(model) for each in self.integrated]

        nominal = [state.nominal for state in self.layout.states]
        return Problem(rates, self._bounds(values), nominal)

    def _moved(self, values: Reals, moving: Sequence[Any], y: Reals, elapsed: Real) -> list[Real]:
        new = list(values)
        new[TIME] = values[TIME] + elapsed
        for scope in self.clocked:
            new[scope.since] = values[scope.since] + elapsed
        for each, value in zip(moving, y, strict=False):
            new[each.slot] = value
        return new

    def _confined(self, values: Reals) -> Reals:
        y = [values[state.slot] for state in self.layout.states]
        return self._moved(values, self.layout.states, self._problem(values).confine(y), 0.0)

    def _advanced(self, values: Reals, y: Reals, h: Real) -> Reals:
        moved = self._moved(values, self.integrated, y, h)
        moved[DONE] = where(h >= values[LENGTH] - values[DONE], values[LENGTH], values[DONE] + h)
        moved[TIME] = values[BEGIN] + moved[DONE]
        new: Reals = moved
        for scope in self.clocked:
            update = partial(self._updated, scope, moved, new)
            if scope in self.sampled:
                wait, slack = self._next_sample(scope, moved)
                new = branch(wait <= slack, update, partial(list, new))
            else:
                new = update()
        return new

    def _updated(self, scope: Scope, before: Reals, after: Reals) -> Reals:
        old, new = list(before), list(after)
        if scope in self.sampled:
            old[scope.since] = scope.within(self.view(before)).sample_period()
            new[scope.ticks] = before[scope.ticks] + 1
        new[scope.since] = 0.0
        model, continuous = scope.within(self.view(old)), False
        for equation, targets in scope.updates:
            result = getattr(model, equation.name)
            for target, value in zip(targets, result if targets[1:] else [result], strict=True):
                slot = scope.slots[target.name]
                _assign(new, slot, target.size, value)
                continuous |= any(state.slot == slot for state in self.layout.states)
        return self._confined(new) if continuous else new


def _flat(attempt: Attempt) -> Reals:
    return [*attempt.y, attempt.error, attempt.stiffness]
