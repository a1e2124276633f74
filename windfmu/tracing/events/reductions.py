"""Writes out those sums and maxima over an index whose terms have events of their own.

An event needs a symbol for its condition, which a term inside a loop does not have. Whether there
are any is decided on the loop's body alone, so that a loop without them costs nothing.
"""

import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple, cast

from windfmu.component.maths import Real, maximum
from windfmu.component.variable import PlacedError

from ..algebra import SlotMask, evaluate, is_zero, outside_no_event, slot_mask, slots_read
from ..bodies import GREATEST, BodyLoop, annotated_copy, is_root
from ..derivatives import derivatives
from ..symbols import Symbol
from .surfaces import COMPARISONS, STAIRCASES, SurfaceFinder

MOST_TERMS = 2500  # with events; so many take minutes to build


class _LoopUse(NamedTuple):
    """What decides whether a loop has events.

    Attributes:
        loop: The loop.
        moving: The slots of its body that change continuously.
        clocks: Those that depend on the time.
        kinks_count: Whether it lies in an update or inside a condition.
        angles_count: Whether a sine in it would limit the step.
    """

    loop: BodyLoop
    moving: tuple[int, ...]
    clocks: tuple[int, ...]
    kinks_count: bool
    angles_count: bool


def with_events_written_out(
    values: Mapping[int, Real],
    slots: Sequence[Real],
    moving: Iterable[int],
    clocks: Iterable[int],
    *,
    all_kinks: bool = False,
    all_angles: bool = True,
) -> dict[int, Real]:
    """The same values, with each loop that has events replaced by its terms.

    Args:
        values: Expressions of a model's graph, by slot.
        slots: The symbol of each slot.
        moving: The slots on which a condition is an event.
        clocks: The slots that count time.
        all_kinks: Whether every kink is an event, as in an update.
        all_angles: Whether every sine limits the step, and not only one inside a condition.

    Raises:
        ModelError: If those loops have too many terms.
    """
    symbols = outside_no_event(values.values())
    loops = [s for s in symbols if isinstance(s.operation, BodyLoop) and not is_root(s)]
    if not loops:
        return dict(values)
    conditions = [s for s in symbols if s.operation in (*COMPARISONS, *STAIRCASES)]
    inside_conditions = {symbol.id for symbol in outside_no_event(conditions)}
    captured = [child for loop in loops for child in loop.children]
    changes = derivatives(captured, {slot: slots[slot] for slot in moving})
    moves = {each.id for each, change in zip(captured, changes, strict=True) if not is_zero(change)}

    eventful = {}
    for loop in loops:
        in_condition = loop.id in inside_conditions
        its_moving, its_clocks = _moving_slots(loop, moves, slot_mask(clocks))
        kinks, angles = all_kinks or in_condition, all_angles or in_condition
        if _has_events(_LoopUse(_operation(loop), its_moving, its_clocks, kinks, angles)):
            eventful[loop.id] = loop
    if not eventful:
        return dict(values)
    _refuse_too_many(list(eventful.values()))

    def copy(symbol: Symbol, operands: list[Real]) -> Real:
        if symbol.id in eventful:
            return _term_by_term(symbol, operands[2:])
        return annotated_copy(symbol, operands)

    return dict(zip(values, evaluate(values.values(), slots, override=copy), strict=True))


def _operation(loop: Symbol) -> BodyLoop:
    return cast(BodyLoop, loop.operation)


def _indices(loop: Symbol) -> range:
    return range(int(loop.operands[0]), int(loop.operands[1]))


def _moving_slots(
    loop: Symbol, moves: set[int], clocks: SlotMask
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The slots of a loop's body whose operands are among `moves`, and those that read a clock."""
    captured = dict(enumerate(loop.operands[2:], 1))
    moving = [slot for slot, x in captured.items() if isinstance(x, Symbol) and x.id in moves]
    return tuple(moving), tuple(slot for slot in moving if slots_read(captured[slot]) & clocks)


@lru_cache(256)  # each element of an array has the same loop
def _has_events(use: _LoopUse) -> bool:
    if use.loop.kind == GREATEST and use.moving and (use.kinks_count or use.clocks):
        return True  # it has a kink wherever another term takes the lead
    term, slots = use.loop.in_a_new_graph()
    finder = SurfaceFinder({slot: slots[slot] for slot in use.moving}, use.clocks)
    finder.search([term], use.kinks_count)
    return bool(list(finder.surfaces)) or (use.angles_count and bool(finder.angles))


def _term_by_term(symbol: Symbol, captured: Sequence[Real]) -> Real:
    loop, places = _operation(symbol), symbol.graph.places
    terms = [loop.written_out(float(index), captured) for index in _indices(symbol)]
    first_new = len(symbol.graph.symbols)
    result: Real = reduce(maximum if loop.kind == GREATEST else operator.add, terms)
    places.update(dict.fromkeys(range(first_new, len(symbol.graph.symbols)), places[symbol.id]))
    return result


def _refuse_too_many(loops: Sequence[Symbol]) -> None:
    terms = sum(len(_indices(loop)) for loop in loops)
    if terms > MOST_TERMS:
        raise PlacedError(
            loops[0].graph.places[loops[0].id],
            f"{terms:,} terms of this sum or maximum would each be watched for events, since they "
            f"have a condition, a kink or a sine that moves, and {MOST_TERMS:,} is the most; put "
            "no_event(...) from windfmu.component.maths around its result",
        )
