"""A model's rates, outputs and updates as one graph, and what kind each of its updates is.

See "Kinds of update" in docs/events.md.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout
from windfmu.component.maths import Real, add_up
from windfmu.component.slots import TIME

from ..algebra import (
    SlotMask,
    Writes,
    evaluate,
    has_slot,
    outside_no_event,
    slot_mask,
    slots_read,
    topological_order,
)
from ..loop_graph import LoopGraph
from ..symbols import Symbol
from .reductions import with_events_written_out
from .surfaces import COMPARISONS, STAIRCASES, SurfaceFinder

_PIECEWISE_CONSTANT = (*COMPARISONS, "and", "or", "floor", "ceil", "quotient", "locate")
_CHOICES = ("where", "minimum", "maximum")  # each gives one of its last two operands

# A signature packs several whole numbers into one slot, as a weighted sum. The weights are 2, 3,
# 4, ... to this power. No whole multiples of such irrational numbers cancel, so but for rounding,
# different numbers give different sums. The exponent is arbitrary; a small one keeps the weights
# alike in size.
_SIGNATURE_EXPONENT = 0.37
NO_SIGNATURE = -0.5
"""Differs from every signature, being no sum of whole multiples of the weights."""


class EdgeTrigger(NamedTuple):
    """Tells when the conditions of a cumulative update have turned.

    Attributes:
        signature: A number that changes whenever one of the conditions does.
        moving_conditions: Those of them that depend on a state or on time.
    """

    signature: Real
    moving_conditions: list[Symbol]


def alternatives(value: Real) -> Iterator[Real]:
    """The expressions that a value is chosen from, through `where`, `minimum` and `maximum`."""
    pending = [value]
    seen: set[int] = set()
    while pending:
        candidate = pending.pop()
        if not isinstance(candidate, Symbol) or candidate.operation not in _CHOICES:
            yield candidate
        elif candidate.id not in seen:
            seen.add(candidate.id)
            pending += candidate.operands[-2:]


def slots_followed(*values: Real) -> SlotMask:
    """The slots that some values vary with continuously, rather than only through conditions."""
    order = topological_order(values, skip=lambda symbol: symbol.operation in _PIECEWISE_CONSTANT)
    return slots_read(*(symbol for symbol in order if symbol.operation == "slot"))


class ModelGraph:
    """A model's equations, run once on symbols so that they can be analysed.

    This graph is never written out. The kernels copy what they need from it, with `evaluate`.

    Attributes:
        layout: The model. It grows by each slot that is allocated here.
        graph: Holds the symbols.
        slots: The symbol of each slot.
        kernel: The model's kernel without events, for use on those symbols.
        rates: The rate of each state and total, by its slot, in the integrator's order.
        outputs: The value of each computed output, by its slot.
        updates: The next value of each slot that has an update with no sample period. The slot
            may be a discrete state's, or a continuous state's, whose update is called a reset.
        clocks: The slots that count time: `TIME` first, and then each `since_update`.
        update_clocks: The `since_update` slots of the updates with no sample period.
        moving: The slots that change during a sub-step: clocks, states and totals.
        coupled_totals: The slots of the totals that a rate reads.
        totals_read_time: Whether the rate of a total depends on the time itself.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.graph = LoopGraph(annotated=True, has_arrays=bool(layout.arrays))
        self.slots = [self.graph.slot(number) for number in range(layout.size)]

        # The proper kernel needs to know what the rates read, so a provisional one traces them.
        provisional = Kernel(layout, self.graph.data())
        traced = zip(provisional.integrated, provisional.rates(self.slots), strict=True)
        rates = {state.slot: self.graph.operand(rate) for state, rate in traced}
        self.clocks = [TIME, *(scope.since for scope in provisional.clocked)]
        totals = [total.slot for total in layout.totals]
        read_by_rates = slots_read(*rates.values())
        read_by_totals = slots_read(*(rates[slot] for slot in totals))
        self.coupled_totals = [slot for slot in totals if has_slot(read_by_rates, slot)]
        self.totals_read_time = bool(read_by_totals & slot_mask(self.clocks))
        self.kernel = Kernel(layout, self.graph.data(), self.coupled_totals, self.totals_read_time)

        self.rates: Writes = {state.slot: rates[state.slot] for state in self.kernel.integrated}
        self.moving = slot_mask([*self.clocks, *self.rates])
        outputs = self.kernel.outputs(self.slots)
        self.outputs: Writes = {slot: outputs[slot] for slot in layout.computed}

        unsampled = [scope for scope in self.kernel.clocked if scope not in self.kernel.sampled]
        self.update_clocks = [scope.since for scope in unsampled]
        self.updates: Writes = {
            slot: self.graph.operand(value)
            for scope in unsampled
            for slot, value in self.kernel.updates(scope, self.slots).items()
        }
        self._write_out_events()

    def _write_out_events(self) -> None:
        """Replace each loop that has events by its terms."""
        variables = self.layout.variables.values()
        inputs = [each for each in variables if each.causality == "input"]
        # Any condition in an update tells its kind, even one that cannot turn within a sub-step.
        varying = [*self.clocks, *self.layout.memories, *(each.slot for each in inputs)]
        self.updates = with_events_written_out(
            self.updates, self.slots, varying, self.clocks, all_kinks=True
        )
        # In model exchange the inputs move too.
        real_inputs = [each.slot for each in inputs if each.kind == "Real"]
        moving = [*self.clocks, *self.rates, *self.timers, *real_inputs]
        self.rates = with_events_written_out(self.rates, self.slots, moving, self.clocks)
        self.outputs = with_events_written_out(
            self.outputs, self.slots, moving, self.clocks, all_angles=False
        )

    def allocate(self) -> int:
        """Add a slot to the model, which starts at 0, and give its number."""
        slot = self.layout.allocate()
        self.slots.append(self.graph.slot(slot))
        return slot

    def surface_finder(self, also_moving: Iterable[int] = ()) -> SurfaceFinder:
        """A new finder, for which the slots `also_moving` move besides the clocks and states."""
        moving = {slot: self.slots[slot] for slot in (*self.clocks, *self.rates, *also_moving)}
        return SurfaceFinder(moving, self.clocks)

    def time_direction(self, rates: Iterable[Real]) -> dict[int, Real]:
        """The direction for a derivative by time.

        Args:
            rates: Those of the states and totals, in order. Further values are ignored.
        """
        return dict.fromkeys(self.clocks, 1.0) | dict(zip(self.rates, rates, strict=False))

    def without_no_event(self, values: Iterable[Real]) -> list[Real]:
        """The same values, with each `no_event(x)` in them replaced by x."""
        return evaluate(values, self.slots)

    @cached_property
    def event_updates(self) -> Writes:
        """The updates that may cause events: all that are not wrapped in `no_event` whole."""
        return {
            slot: value
            for slot, value in self.updates.items()
            if not (isinstance(value, Symbol) and value.operation == "no_event")
        }

    @cached_property
    def timers(self) -> Writes:
        """The updates of discrete states that grow with `since_update`."""
        return {
            slot: value
            for slot, value in self.updates.items()
            if slot not in self.rates and self._follows_update_clock(value)
        }

    @cached_property
    def cumulative(self) -> list[int]:
        """The slots that each update takes further, as it does a count or a reflected speed."""
        slots = []
        for slot, value in self.event_updates.items():
            new_values = [new for new in alternatives(value) if new is not self.slots[slot]]
            builds_on_itself = has_slot(slots_followed(*new_values), slot)
            if builds_on_itself and not self._follows_update_clock(value):
                slots.append(slot)
        return slots

    @cached_property
    def edge_triggers(self) -> dict[int, EdgeTrigger]:
        """By slot, the cumulative updates that have a condition on a state or on time.

        Such an update runs once each time that one of its conditions turns, either way.
        """
        triggers = {}
        for slot in self.cumulative:
            conditions = [
                symbol
                for symbol in outside_no_event([self.updates[slot]])
                if symbol.operation in (*COMPARISONS, *STAIRCASES)
            ]
            moving = [condition for condition in conditions if condition.reads & self.moving]
            if moving:
                triggers[slot] = EdgeTrigger(_signature(conditions), moving)
        return triggers

    @cached_property
    def safe_to_repeat(self) -> list[int]:
        """The slots whose update may run at any instant, since running it twice does no harm.

        These are the repeatable updates, the timers and the edge-triggered updates.
        """
        return [
            slot
            for slot in self.event_updates
            if slot in self.edge_triggers or slot not in self.cumulative
        ]

    def _follows_update_clock(self, value: Real) -> bool:
        return bool(slots_followed(value) & slot_mask(self.update_clocks))


def _signature(conditions: Iterable[Symbol]) -> Real:
    """One number that tells how all the conditions stand. See `_SIGNATURE_EXPONENT`."""
    terms = []
    for base, condition in enumerate(conditions, start=2):
        whole: Real = condition
        if condition.operation == "modulo":  # it turns when the quotient does
            whole = condition.operands[0] // condition.operands[1]
        terms.append(whole * base**_SIGNATURE_EXPONENT)
    return add_up(terms)
