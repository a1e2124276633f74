"""Builds a model with its states opened: as an FMU that only works out its equations.

A model's usual FMU hides its discrete states, its updates and the bounds of its states. In the
opened one each state is an input, and its rate, its next value and its bounds are outputs. So all
of them have exact derivatives, and no trial of a solver can trip a latch. It has no integrator, and
so builds quickly.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TypeVar

from windfmu.cache import digest
from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout
from windfmu.component.maths import Real, no_event
from windfmu.component.model import Component
from windfmu.component.scope import Formula
from windfmu.component.slots import TIME
from windfmu.component.variable import Variable
from windfmu.fmu.recipe import Recipe, guid_of
from windfmu.fmu.sources import blaming
from windfmu.system.definition.starts import declared_states
from windfmu.tracing.algebra import evaluate, slot_mask
from windfmu.tracing.derivatives import derivative
from windfmu.tracing.events.model_graph import alternatives, slots_followed
from windfmu.tracing.loop_graph import LoopGraph
from windfmu.tracing.trace import Trace

# The variables that are added, each with a place for the name of a state.
GIVEN = "given({})"  # the input that sets it
RATE = "der({})"  # also of a discrete state that follows a signal: its change over its period
NEXT = "next({})"  # its value after an update
PERIOD = "period({})"  # the time between those updates, if they are sampled
LOWEST, HIGHEST = "lowest({})", "highest({})"
GIVEN_TIME = "time()"

# An update with no sample period is taken after these times, in s: the first for its rate, and the
# second for its next value, by which timers run out.
INSTANT, _WHILE = 1e-5, 1.0
_T = TypeVar("_T")
_OWN_DIGEST = digest(Path(__file__).read_bytes())  # since this code decides what is in the FMU


@dataclass(frozen=True)
class OpenedRecipe(Recipe):
    """The recipe of a model with its states opened.

    Attributes:
        usual_guid: The GUID of the model's usual FMU.
    """

    usual_guid: str = ""

    @cached_property
    def guid(self) -> str:
        return guid_of(digest(self.usual_guid, _OWN_DIGEST))

    @cached_property
    def trace(self) -> Trace:
        with blaming(self.source.path):
            return Trace(self.layout(), is_verified=True)  # the usual FMU's build has done that

    def layout(self) -> Layout:
        layout = super().layout()
        _Opening(layout).open()
        return layout


class _Opening:
    """Turns a layout into that of the opened model."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._states = [each for scalars in declared_states(layout).values() for each in scalars]
        self._scopes = [replace(scope) for scope in layout.scopes if scope.updates]
        self._starts = layout.starts
        self._followers, self._averages = self._kinds_of_update()
        self._time = self._add_input(GIVEN_TIME)

    def _kinds_of_update(self) -> tuple[set[int], set[int]]:
        """The slots of the discrete states that follow a signal, and of those that read a total.

        The rest are logic: latches, counts, timers and peak detectors. Those have no rate.
        """
        layout = self._layout
        graph = LoopGraph(has_arrays=bool(layout.arrays))
        slots = [graph.slot(number) for number in range(layout.size)]
        kernel = Kernel(layout, graph.data())
        integrated = {each.slot for each in kernel.integrated}
        totals = slot_mask(total.slot for total in layout.totals)
        variables = layout.variables.values()
        inputs = [v.slot for v in variables if v.causality == "input" and v.kind == "Real"]

        followed, followers, averages = {}, set(), set()
        for scope in self._scopes:
            for slot, update in kernel.updates(scope, slots).items():
                (update,) = evaluate([update], slots)  # which takes `no_event` off
                choices = list(alternatives(update))
                may_stay = any(each is slots[slot] for each in choices)
                if slot in integrated or (may_stay and not scope.overrides("sample_period")):
                    continue
                followed[slot] = slots_followed(update)
                if followed[slot] & totals:
                    averages.add(slot)
                own_slopes = [derivative(each, {slot: 1.0}) for each in choices]
                if not all(isinstance(x, float) and x in (0, 1) for x in own_slopes):
                    followers.add(slot)  # it decays by itself, as a filter does
        while True:
            signals = slot_mask([*inputs, *integrated, *followers])
            more = {slot for slot, mask in followed.items() if mask & signals} - followers
            if not more:
                return followers, averages
            followers |= more

    def open(self) -> None:
        """Changes the layout."""
        layout = self._layout
        outputs = dict(layout.computed)
        layout.computed = {slot: self._at_given_time(each) for slot, each in outputs.items()}
        declared = {state.slot for state in self._states}
        for state in self._states:
            shown = layout.variables.pop(state.name, state)
            self._add_input(GIVEN.format(state.name), state.slot)
            layout.add_output(shown, state.name, partial(_value_in, state.slot))
            del layout.memories[state.slot]
        for each in (*layout.states, *layout.totals):
            if each.slot in declared:
                formulas = {RATE: each.rate, LOWEST: each.lowest, HIGHEST: each.highest}
                for form, formula in formulas.items():
                    if formula:
                        self._add_output(form.format(each.variable.name), formula)
        self._add_updates()

        layout.starts = [start for start in layout.starts if start.slot not in declared]
        layout.states, layout.totals, layout.watches = [], [], []
        for scope in layout.scopes:
            scope.updates = []

    def _add_updates(self) -> None:
        for number, scope in enumerate(self._scopes):
            is_sampled = scope.overrides("sample_period")
            period = scope.formula(lambda model: model.sample_period())
            targets = {target.name for _, states in scope.updates for target in states}
            slots = {
                scope.slots[name] + i for name in targets for i in range(scope.sizes.get(name, 1))
            }
            for state in self._states:
                if state.slot not in slots:
                    continue
                next_value = partial(self._next_value, number, _WHILE, state.slot)
                self._add_output(NEXT.format(state.name), next_value)
                if is_sampled:
                    self._add_output(PERIOD.format(state.name), period)
                if state.slot in self._followers:
                    self._add_output(
                        RATE.format(state.name), partial(self._rate, number, state.slot)
                    )

    def _wait(self, number: int, unsampled: float, root: Component) -> Real:
        scope = self._scopes[number]
        return scope.within(root).sample_period() if scope.overrides("sample_period") else unsampled

    def _next_value(self, number: int, unsampled: float, slot: int, root: Component) -> Real:
        """What the updates of a scope give a slot, after its period or else after `unsampled`."""

        def updates() -> dict[int, Real]:
            scope, values = self._scopes[number], list(root._values)
            values[scope.since] = self._wait(number, unsampled, root)
            return Kernel(self._layout, root._data).updates(scope, values)

        def first_values() -> dict[int, Real]:
            firsts = [enumerate(start.formula(root), start.slot) for start in self._starts]
            return {slot: value for pairs in firsts for slot, value in pairs}

        # A mean over a period is worked out from a total, which stands still here. In a steady
        # state that mean is the present value, which is what it starts from.
        if slot in self._averages:
            return _once(root, "first values", first_values)[slot]
        return _once(root, f"updates of {number} after {unsampled}", updates)[slot]

    def _rate(self, number: int, slot: int, root: Component) -> Real:
        change = self._next_value(number, INSTANT, slot, root) - root._values[slot]
        return change / self._wait(number, INSTANT, root)

    def _add_input(self, name: str, slot: int | None = None) -> int:
        if slot is None:
            slot = self._layout.allocate()
        self._layout.show(Variable(causality="input", description=""), name, slot)
        return slot

    def _add_output(self, name: str, formula: Formula) -> None:
        variable = Variable(causality="output", description="")
        self._layout.add_output(variable, name, self._at_given_time(formula))

    def _at_given_time(self, formula: Formula) -> Formula:
        """The formula with the time taken from an input, and with no events."""

        def view_then(root: Component) -> Component:
            values = list(root._values)
            values[TIME] = values[self._time]
            return self._layout.root.view(values, root._data)

        def moved(root: Component) -> Real:
            then = _once(root, "view at the given time", partial(view_then, root))
            value: Real = no_event(formula(then) + 0.0)  # adding 0.0 makes a number of a condition
            return value

        return moved


def _value_in(slot: int, root: Component) -> Real:
    return root._values[slot]


def _once(view: Component, key: str, work: Callable[[], _T]) -> _T:
    """Works something out once for an instant. The view keeps it, under a key no member has."""
    kept = vars(view)
    if key not in kept:
        kept[key] = work()
    result: _T = kept[key]
    return result
