"""A model's equations as one annotated graph, and what kind each of its updates is."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout
from windfmu.component.maths import add_up
from windfmu.component.slots import TIME

from .algebra import at, in_order, is_zero, mask, reads, replaced
from .surfaces import CELLS, COMPARISONS, KINKS, Surface, Survey, watched
from .symbols import Graph, Symbol

_LEVEL = (*COMPARISONS, "and", "or", "floor", "ceil", "quotient", "locate")


def arms(value: Any) -> Iterator[Any]:
    """What a value may be, given that it is chosen from others."""
    pending, seen = [value], set()
    while pending:
        each = pending.pop()
        if not isinstance(each, Symbol) or each.operation not in ("where", *KINKS[:2]):
            yield each
        elif each.id not in seen:
            seen.add(each.id)
            pending += each.operands[-2:]


def valued(*values: Any) -> int:
    """The slots that they read other than through conditions."""
    order = in_order(values, lambda symbol: symbol.operation in _LEVEL)
    return reads(*(symbol for symbol in order if symbol.operation == "slot"))


class Outline:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.graph = layout, Graph(annotated=True)
        self.slots: list[Any] = [self.graph.slot(number) for number in range(layout.size)]
        data: Any = self.graph.symbol("data")
        kernel = Kernel(layout, data)
        rates = {
            each.slot: self.graph.operand(rate)
            for each, rate in zip(kernel.integrated, kernel.rates(self.slots), strict=True)
        }
        self.clocks = [TIME, *(scope.since for scope in kernel.clocked)]
        coupled = [each.slot for each in layout.totals if reads(*rates.values()) >> each.slot & 1]
        timed = bool(reads(*(rates[each.slot] for each in layout.totals)) & mask(self.clocks))
        self.kernel = Kernel(layout, data, coupled, timed)
        self.coupled, self.timed = coupled, timed
        self.rates: dict[int, Any] = {
            each.slot: rates[each.slot] for each in self.kernel.integrated
        }
        outputs = kernel.outputs(self.slots)
        self.outputs: dict[int, Any] = {slot: outputs[slot] for slot in layout.computed}
        free = [scope for scope in kernel.clocked if scope not in kernel.sampled]
        self.since = [scope.since for scope in free]
        self.updates: dict[int, Any] = {  # those with no sample period
            slot: self.graph.operand(value)
            for scope in free
            for slot, value in kernel.updates(scope, self.slots).items()
        }
        self.moving = mask([*self.clocks, *self.rates])

    def allocate(self) -> int:
        """One more slot, which starts at 0."""
        self.slots.append(self.graph.slot(slot := self.layout.allocate()))
        return slot

    def survey(self, *more: int) -> Survey:
        """An empty one, for which these further slots move too."""
        moving = {slot: self.slots[slot] for slot in (*self.clocks, *self.rates, *more)}
        return Survey(moving, {slot: self.slots[slot] for slot in self.clocks})

    def motion(self, rates: Any) -> dict[int, Any]:
        """The direction in which time takes the slots, for `changes`."""
        return dict.fromkeys(self.clocks, 1.0) | dict(zip(self.rates, rates, strict=False))

    @cached_property
    def watched_updates(self) -> dict[int, Any]:
        return {
            slot: value
            for slot, value in self.updates.items()
            if not (isinstance(value, Symbol) and value.operation == "no_event")
        }

    @cached_property
    def accumulators(self) -> dict[int, Any]:
        """The updates of discrete states that follow `since_update`, as a timer does."""
        return {
            slot: value
            for slot, value in self.updates.items()
            if slot not in self.rates and valued(value) & mask(self.since)
        }

    @cached_property
    def cumulative(self) -> list[int]:
        """The slots that each update takes further, as it does a count or a reflected speed."""
        return [
            slot
            for slot, value in self.watched_updates.items()
            if not valued(value) & mask(self.since)
            and valued(*(arm for arm in arms(value) if arm is not self.slots[slot])) >> slot & 1
        ]

    @cached_property
    def triggers(self) -> dict[int, tuple[Any, list[Symbol]]]:
        """Cumulative updates act once each time that a condition on a state or on time turns.

        For each, a number that tells how its conditions stand, and those of them that move.
        """
        found = {}
        for slot in self.cumulative:
            kinds = (*COMPARISONS, *CELLS)
            turning = [each for each in watched([self.updates[slot]]) if each.operation in kinds]
            marks: list[Any] = [
                each.operands[0] // each.operands[1] if each.operation == "modulo" else each
                for each in turning
            ]
            if moving := [each for each in turning if each.reads & self.moving]:
                found[slot] = add_up(mark * (2 + i) ** 0.37 for i, mark in enumerate(marks)), moving
        return found

    @cached_property
    def prompt(self) -> list[int]:
        """The slots whose update can act at any instant, and leaves them alone when repeated."""
        return [s for s in self.watched_updates if s in self.triggers or s not in self.cumulative]

    def tracks(self, surface: Surface) -> bool:
        """Whether an update closes the gap again and again, as that of a peak detector does."""
        return any(
            is_zero(at(surface.gaps, replaced(self.slots, {slot: arm}))[0])
            for slot, value in self.watched_updates.items()
            if slot not in self.rates and reads(*surface.gaps) >> slot & 1
            for arm in arms(value)
            if reads(arm) & self.moving and surface.pair
        )

    def affected(self, surface: Surface) -> list[str]:
        """The names of the states and totals whose rates or updates turn at a surface."""
        return list(
            dict.fromkeys(
                self.layout.memories[slot]
                for slot, value in (*self.rates.items(), *self.updates.items())
                if surface.is_in(value)
            )
        )
