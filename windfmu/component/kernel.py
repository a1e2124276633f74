"""Everything that an FMU computes, as functions from the model's slots to new slots.

These functions run on numbers and on symbols, and both flavours are their trace. So they choose
with `where` and `branch`, and have no loop whose length depends on a value. `tracing/events/` adds
state events, which only a trace can show; docs/events.md explains them.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

from .arrays import elements
from .instance import NAMING_BASE
from .integrators import (
    TINY,
    Attempt,
    ExactSlopes,
    Problem,
    Reals,
    StateRange,
    merson,
    rosenbrock,
    simpson,
)
from .layout import Integrated, Layout
from .maths import Real, branch, ceil, clip, floor, maximum, not_, sqrt, where
from .model import Component
from .scope import Scope
from .slots import ATTEMPTS, BEGIN, DONE, LENGTH, NEXT_STEP, ORIGIN, STIFF, STUCK, TIME, TOLERANCE

HUGE = 1e300  # stands for infinity; `x < HUGE` is false for NaN too
MOST_ATTEMPTS = 1e6  # shortened sub-steps in one communication step, before it fails

# Error control. The next sub-step is the last one times a factor between the first two of these.
_LEAST_GROWTH = 0.1
_MOST_GROWTH = 5.0
_SAFETY = 0.9  # aims below the tolerance, so that few sub-steps are rejected
_NEGLIGIBLE_ERROR = 1e-3  # in tolerances; anything less gives the most growth
_SHORTEST_SUBSTEP = 1e-30  # s
_SHORTEST_SHARE = 4e-15  # of the time done, which a shorter sub-step would hardly change
_LAST_RESORT_ATTEMPTS = 1e3  # what a sub-step of the shortest length counts for

# The stiff method takes over above the first of these, and hands back below the second. They are
# sub-steps over the shortest time constant, for which Merson's method is stable up to about 3.5.
_BECOMES_STIFF = 2.5
_STAYS_STIFF = 1.5

_LEAST_MAX_STEP = 1e-12  # s; keeps a `max_step` of 0 from stopping time
_PERIOD_ROUNDING = 1e-9  # of a period or a `max_step`; a smaller remainder gets no sub-step
_TIME_ROUNDING = 1e-15  # of the time: a few units in the last place of a double


class StepAttempt(NamedTuple):
    """A trial sub-step.

    Attributes:
        length: Its length, in s.
        y: The states and totals at its end.
        accepted: Whether the model moves on to that end. Error control decides this first, and
            a kernel with events may then overrule it.
        finite: Whether its error estimate is a finite number.
        control: The integrator's own slots, which change even if it is not accepted.
    """

    length: Real
    y: Reals
    accepted: bool
    finite: bool
    control: dict[int, Real]


class NextSample(NamedTuple):
    """The time left until a sample, and how much of that rounding could explain, both in s."""

    wait: Real
    slack: Real


class Kernel:
    """A model's start, outputs and sub-step, with error control and sampling, but no events.

    Each method takes the values of all the slots, and changes none of them.

    Attributes:
        layout: The model.
        data: The FMU's file of numbers.
        states: The states, and the totals that act as states because a rate reads them.
        integrated: Those, followed by the other totals. This is the order of the integrator's y.
        complaints: The messages with which a step can fail, by the number in `STUCK`, from 1.
        sampled: The model and its parts, as far as they have a `sample_period`.
        step_limited: Those that have a `max_step`.
        clocked: Those that have updates or a `sample_period`, and so count `since_update`.
    """

    def __init__(
        self,
        layout: Layout,
        data: Reals = (),
        coupled_totals: Collection[int] = (),
        totals_read_time: bool = False,
    ) -> None:
        """Prepare a model. Only a trace can tell the last two arguments.

        Args:
            layout: The model.
            data: The FMU's file of numbers, or the symbol for it.
            coupled_totals: The slots of the totals that a rate reads.
            totals_read_time: Whether the rate of a total depends on the time itself.
        """
        self.layout = layout
        self.data = data
        self._totals_read_time = totals_read_time

        coupled = [total for total in layout.totals if total.slot in coupled_totals]
        uncoupled = [total for total in layout.totals if total.slot not in coupled_totals]
        self.states = [*layout.states, *coupled]
        self.integrated = [*self.states, *uncoupled]
        self._has_stiff_method = bool(self.states)
        self.complaints = [_no_progress_complaint(each) for each in self.integrated]

        self.sampled = [scope for scope in layout.scopes if scope.overrides("sample_period")]
        self.step_limited = [scope for scope in layout.scopes if scope.overrides("max_step")]
        self.clocked = [scope for scope in layout.scopes if scope.updates or scope in self.sampled]

    def view(self, values: Reals) -> Component:
        """The model as its equations see it: a `self` whose variables have these values."""
        return self.layout.root.view(values, self.data)

    def unmet(self, values: Reals) -> Real:
        """The index of the first requirement that fails, or -1.

        Its fraction holds the numbers of the elements at fault, as `unmet_message` reads them.
        """
        model = self.view(values)
        first = -1.0
        for index, (_, holds) in reversed(list(enumerate(self.layout.requirements))):
            first = where(holds(model), first, index + self._named_as_fraction(index, model))
        return first

    def _named_as_fraction(self, index: int, model: Component) -> Real:
        """The numbers that a requirement names, as the digits of a fraction."""
        if index not in self.layout.named_elements:
            return 0.0
        named = self.layout.named_elements[index](model)
        fraction = 0.0
        for number in reversed(named if isinstance(named, list | tuple) else [named]):
            fraction = (fraction + clip(floor(number), 1, NAMING_BASE - 1)) / NAMING_BASE
        return fraction

    def start(self, values: Reals) -> Reals:
        """The slots with the start values. Each start value sees those before it."""
        new = list(values)
        new[ORIGIN] = values[TIME]
        new[NEXT_STEP] = HUGE
        for slot, formula in self.layout.starts:
            first_values = _as_numbers(formula(self.view(new)))
            new[slot : slot + len(first_values)] = first_values
        return self.confined(new)

    def outputs(self, values: Reals) -> Reals:
        """The slots with the outputs worked out."""
        model = self.view(values)
        new = list(values)
        for slot, formula in self.layout.computed.items():
            new[slot] = formula(model) + 0.0  # adding 0.0 makes a number of a condition
        return new

    def rates(self, values: Reals) -> Reals:
        """The rates of the states and totals, in the order of `integrated`."""
        model = self.view(values)
        return [each.rate(model) for each in self.integrated]

    def bounds(self, values: Reals) -> list[StateRange]:
        """The present bounds of each of `states`."""
        model = self.view(values)
        return [
            StateRange(
                lowest=state.lowest(model) if state.lowest else None,
                highest=state.highest(model) if state.highest else None,
            )
            for state in self.states
        ]

    def confined(self, values: Reals) -> Reals:
        """The slots with each state brought within its bounds."""
        y = [values[state.slot] for state in self.states]
        return self._moved(values, self.states, self._problem(values).confine(y), 0.0)

    def next_sample(self, scope: Scope, values: Reals) -> NextSample:
        """When one of `sampled` takes its next sample."""
        period = scope.within(self.view(values)).sample_period()
        due = values[ORIGIN] + (values[scope.ticks] + 1) * period
        slack = _PERIOD_ROUNDING * period + _TIME_ROUNDING * abs(due)
        return NextSample(due - values[TIME], slack)

    def substep(self, values: Reals) -> Reals:
        """Try one sub-step. The caller repeats it until DONE reaches LENGTH, or STUCK is set."""
        return self._conclude(values, self._attempt(values, self._longest_substep(values)))

    def updated(self, values: Reals) -> Reals:
        """The slots after the updates that are due. All of them see the old values."""
        new = self._with_limits_recorded(values)
        for scope in self.clocked:
            if scope in self.sampled:
                wait, slack = self.next_sample(scope, values)
                if_due = partial(self._with_updates_of, scope, values, new)
                new = branch(wait <= slack, if_due, partial(list, new))
            else:
                new = self._with_updates_of(scope, values, new)
        return new

    def updates(self, scope: Scope, values: Reals) -> dict[int, Real]:
        """What the `@update_of` methods of the model or a part give, by slot."""
        model = scope.within(self.view(values))
        given: dict[int, Real] = {}
        for equation, targets in scope.updates:
            results = equation.for_each_state(getattr(model, equation.name))
            for target, value in zip(targets, results, strict=True):
                about = f"the update of {scope.name(target.name)} ({equation.place})"
                new = elements(about, scope.sizes.get(target.name), value)
                given.update(enumerate(_as_numbers(new), scope.slots[target.name]))
        return given

    def _longest_substep(self, values: Reals) -> Real:
        """How far this sub-step may go: to the step's end, the next sample or a model's limit."""
        model = self.view(values)
        longest = values[LENGTH] - values[DONE]
        for scope in self.sampled:
            wait, slack = self.next_sample(scope, values)
            longest = where(wait < longest - slack, wait, longest)
        for scope in self.step_limited:
            max_step = maximum(scope.within(model).max_step(), _LEAST_MAX_STEP)
            pieces = ceil(longest / max_step - _PERIOD_ROUNDING)
            longest = longest / maximum(pieces, 1.0)
        return longest

    def _attempt(self, values: Reals, longest: Real) -> StepAttempt:
        """Integrate for as much of `longest` as error control proposes, and judge the result."""
        problem = self._problem(values)
        y = [values[each.slot] for each in self.integrated]
        if not self.states and not self._totals_read_time:
            # The rates are then constant within the sub-step, so there is no error to control.
            new = simpson(problem, y, longest) if y else y
            return StepAttempt(longest, new, accepted=True, finite=True, control={})

        # Equal pieces leave no sliver at the end.
        is_shortened = values[NEXT_STEP] < longest
        pieces = maximum(ceil(longest / values[NEXT_STEP]), 1.0)
        length = where(is_shortened, longest / pieces, longest)
        is_stiff = values[STIFF] != 0 if self._has_stiff_method else False
        new, error, stiffness = _integrate(problem, y, length, is_stiff)

        # A jump that is no event is located as closely as time can be resolved, and then passed.
        shortest = _SHORTEST_SUBSTEP + _SHORTEST_SHARE * values[DONE]
        is_last_resort = values[NEXT_STEP] <= shortest
        finite = error < HUGE
        accepted = (error <= 1) | (is_last_resort & finite)

        attempts = values[ATTEMPTS] + is_shortened + _LAST_RESORT_ATTEMPTS * is_last_resort
        is_stuck = (is_last_resort & not_(finite)) | (attempts > MOST_ATTEMPTS)
        turns_stiff = where(is_shortened & accepted, stiffness > _BECOMES_STIFF, False)
        control = {
            NEXT_STEP: _next_length(length, error, shortest, values[NEXT_STEP]),
            STIFF: 0.0 + where(is_stiff, stiffness > _STAYS_STIFF, turns_stiff),
            ATTEMPTS: attempts,
            STUCK: where(is_stuck, self._state_to_blame(y, new), 0.0),
        }
        return StepAttempt(length, new, accepted, finite, control)

    def _conclude(self, values: Reals, trial: StepAttempt) -> list[Real]:
        """The slots after a trial: at its end and updated if it is accepted, else as they were."""

        def moved_on() -> Reals:
            return self.updated(self._at_end_of(values, trial))

        new = list(branch(trial.accepted, moved_on, lambda: values))
        for slot, value in trial.control.items():
            new[slot] = value
        return new

    def _state_to_blame(self, old: Reals, new: Reals) -> Real:
        """The number of the first state that is not finite, or else of the one that moved most."""
        number = 1.0
        most = 0.0
        for i, state in enumerate(self.states or self.integrated):
            moved = abs(new[i] - old[i]) / (abs(old[i]) + state.nominal)
            moved = where(moved < HUGE, moved, HUGE)
            number = where(moved > most, i + 1.0, number)
            most = maximum(most, moved)
        return number

    def _problem(self, values: Reals) -> Problem:
        """The differential equations from these values on, as the integrators take them."""

        def rates(elapsed: Real, y: Reals) -> Reals:
            return self.rates(self._moved(values, self.states, y, elapsed))

        nominals = [state.nominal for state in self.states]
        bounds = self.bounds(values)
        return Problem(
            rates, bounds, nominals, values[TOLERANCE], self._totals_read_time, self._slopes(values)
        )

    def _slopes(self, values: Reals) -> ExactSlopes | None:
        """The exact Jacobian at these values, which only a kernel with a trace can have."""
        return None

    def _moved(
        self, values: Reals, moving: Sequence[Integrated], y: Reals, elapsed: Real
    ) -> list[Real]:
        """The slots after some time has elapsed, in which `moving` has come to the start of y."""
        new = list(values)
        new[TIME] = values[TIME] + elapsed
        for scope in self.clocked:
            new[scope.since] = values[scope.since] + elapsed
        for state, value in zip(moving, y, strict=False):
            new[state.slot] = value
        return new

    def _at_end_of(self, values: Reals, trial: StepAttempt) -> Reals:
        """The slots at the end of a sub-step, before any update."""
        new = self._moved(values, self.integrated, trial.y, trial.length)
        # The last sub-step ends exactly at the end of the step, whatever the rounding.
        is_last = trial.length >= values[LENGTH] - values[DONE]
        new[DONE] = where(is_last, values[LENGTH], values[DONE] + trial.length)
        new[TIME] = values[BEGIN] + new[DONE]
        return new

    def _with_limits_recorded(self, values: Reals) -> Reals:
        """The slots with each operating limit's record, if it is passed by more than before."""
        model = self.view(values)
        new = list(values)
        for watch in self.layout.watches:
            value, lowest, highest = (formula(model) for formula in watch.formulas)
            worst_slot, limit_slot, time_slot = (kept.slot for kept in watch.kept.values())
            limit = clip(value, lowest, highest)
            is_worse = abs(value - limit) > abs(values[worst_slot] - values[limit_slot])
            for slot, now in ((worst_slot, value), (limit_slot, limit), (time_slot, values[TIME])):
                new[slot] = where(is_worse, now, values[slot])
        return new

    def _with_updates_of(self, scope: Scope, before: Reals, after: Reals) -> Reals:
        """The slots `after`, with the updates of one scope added, which read the slots `before`."""
        old = list(before)
        new = list(after)
        if scope in self.sampled:
            old[scope.since] = scope.within(self.view(before)).sample_period()
            new[scope.ticks] = before[scope.ticks] + 1
        new[scope.since] = 0.0

        given = self.updates(scope, old)
        for slot, value in given.items():
            new[slot] = value
        resets_a_state = any(state.slot in given for state in self.layout.states)
        return self.confined(new) if resets_a_state else new


def _integrate(problem: Problem, y: Reals, length: Real, is_stiff: bool) -> Attempt:
    """One step of the stiff method or the explicit one."""

    def as_list(attempt: Attempt) -> Reals:  # which is what `branch` chooses between
        return [*attempt.y, attempt.error, attempt.stiffness]

    *new, error, stiffness = branch(
        is_stiff,
        lambda: as_list(rosenbrock(problem, y, length)),
        lambda: as_list(merson(problem, y, length)),
    )
    return Attempt(new, error, stiffness)


def _next_length(length: Real, error: Real, shortest: Real, last_proposal: Real) -> Real:
    """The sub-step to propose, after one of this length had this error, in tolerances."""
    is_negligible = error < _NEGLIGIBLE_ERROR
    # The error is taken to grow with the fourth power of the length.
    growth = clip(_SAFETY / sqrt(sqrt(error + TINY)), _LEAST_GROWTH, _MOST_GROWTH)
    growth = where(is_negligible, _MOST_GROWTH, growth)
    proposal = maximum(length * where(error < HUGE, growth, _LEAST_GROWTH), shortest)
    # A sub-step that was short for other reasons says nothing against a longer one.
    return where(is_negligible, maximum(proposal, last_proposal), proposal)


def _no_progress_complaint(state: Integrated) -> str:
    place = f" ({state.place})" if state.place else ""
    return (
        f"the integrator makes no progress: the rate of {state.variable.name}{place} is not "
        "finite, or changes too fast for this step; smooth it, or take shorter steps"
    )


def _as_numbers(values: Reals) -> list[Real]:
    return [value + 0.0 for value in values]  # adding 0.0 makes a number of a condition
