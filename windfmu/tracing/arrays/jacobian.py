"""The Jacobian of a model with arrays: exact, and without the entries that are known to be zero.

Differences would trace all the rates once for each state, and so cost the square of their number.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from windfmu.component.integrators import Jacobian, Reals
from windfmu.component.kernel import HUGE
from windfmu.component.maths import Real, where

from ..algebra import SlotMask, evaluate, is_zero, slot_mask, slots_in, slots_read
from ..derivatives import derivatives

# Past either of these the stiff method would take too long to build, and is left out. The second
# is reached by about 50 states that all drive each other.
_MOST_ENTRIES = 20_000
_MOST_MULTIPLICATIONS = 50_000  # in the elimination
_MOST_ENTRIES_IN_MODES = 400  # sliding couples every state that can slide with every other


class _SparseSlopes:
    """The derivatives of some rates by the states.

    Args:
        rates: Those of the states and then of the totals, as expressions of a model's graph.
        state_slots: The slot of each state.
    """

    def __init__(self, rates: Reals, state_slots: Sequence[int]) -> None:
        self._row_count = len(rates)
        readers: dict[int, list[int]] = {slot: [] for slot in state_slots}
        states = slot_mask(state_slots)
        for row, rate in enumerate(rates):
            for slot in slots_in(slots_read(rate) & states):
                readers[slot].append(row)

        self._entries: dict[tuple[int, int], Real] = {}
        for column, (slot, rows) in enumerate(readers.items()):
            slopes = derivatives([rates[row] for row in rows], {slot: 1.0})
            for row, slope in zip(rows, slopes, strict=True):
                if not is_zero(slope):
                    self._entries[row, column] = slope

    def at(self, values: Reals, data: Reals) -> Jacobian:
        """The Jacobian for some values of the slots. A slope that is not finite counts as 0."""
        rows: Jacobian = [{} for _ in range(self._row_count)]
        slopes = evaluate(self._entries.values(), values, data)
        for (row, column), slope in zip(self._entries, slopes, strict=True):
            rows[row][column] = where(abs(slope) < HUGE, slope, 0.0)
        return rows


class SparseProblem(NamedTuple):
    """What the stiff method needs of a model with arrays.

    Attributes:
        order: That in which to eliminate the states.
        free: The slopes of the model's own rates.
        in_modes: Those while a state slides or rests. Where they are too many, the free ones serve:
            the method keeps its order with any Jacobian, and error control does the rest.
    """

    order: list[int]
    free: _SparseSlopes
    in_modes: _SparseSlopes | None

    def jacobian(self, values: Reals, data: Reals, is_in_a_mode: bool) -> Jacobian:
        """The Jacobian for some values of the slots."""
        rows = self.free.at(values, data)
        if self.in_modes is not None:
            for free, other in zip(rows, self.in_modes.at(values, data), strict=True):
                for j in sorted({*free, *other}):
                    free[j] = where(is_in_a_mode, other.get(j, 0.0), free.get(j, 0.0))
        return rows


def sparse_problem(
    free: Reals, in_modes: Reals | None, state_slots: Sequence[int]
) -> SparseProblem | None:
    """The slopes of a model's rates, or None if the stiff method would take too long to build.

    Args:
        free: The rates of the states and then of the totals, as expressions of a model's graph.
        in_modes: The same while a state slides or rests, if any can.
        state_slots: The slot of each state.
    """
    states = slot_mask(state_slots)
    reads = [slots_read(rate) & states for rate in free]
    slopes_in_modes = None
    if in_modes is not None:
        both = [slots_read(*rates) & states for rates in zip(free, in_modes, strict=True)]
        if sum(mask.bit_count() for mask in both) <= _MOST_ENTRIES_IN_MODES:
            reads, slopes_in_modes = both, _SparseSlopes(in_modes, state_slots)
    order = _elimination_order(reads, state_slots)
    if order is None:
        return None
    return SparseProblem(order, _SparseSlopes(free, state_slots), slopes_in_modes)


def _elimination_order(reads: Sequence[SlotMask], state_slots: Sequence[int]) -> list[int] | None:
    """The order in which to eliminate the states, or None if that is too much work in any.

    Eliminating a state couples all its neighbours with each other. So the state that has the
    fewest goes first: the minimum degree ordering.

    Args:
        reads: The states that each rate reads: those of the states, and then of any totals.
        state_slots: The slot of each state.
    """
    if sum(mask.bit_count() for mask in reads) > _MOST_ENTRIES:
        return None
    number = {slot: i for i, slot in enumerate(state_slots)}
    neighbours: dict[int, set[int]] = {i: set() for i in number.values()}
    for i in neighbours:
        for j in (number[slot] for slot in slots_in(reads[i])):
            if i != j:
                neighbours[i].add(j)
                neighbours[j].add(i)

    order = []
    multiplications = 0
    queue = sorted((len(others), i) for i, others in neighbours.items())
    while queue:
        degree, i = heapq.heappop(queue)
        if i not in neighbours or degree != len(neighbours[i]):  # an entry that is out of date
            continue
        multiplications += degree**2
        if multiplications > _MOST_MULTIPLICATIONS:
            return None
        order.append(i)
        others = neighbours.pop(i)
        for j in others:
            neighbours[j] = (neighbours[j] | others) - {i, j}
            heapq.heappush(queue, (len(neighbours[j]), j))
    return order
