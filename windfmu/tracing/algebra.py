"""Walks a graph, and evaluates it for other values of its slots."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar, cast

from windfmu.component import maths, operations
from windfmu.component.maths import Real

from .symbols import Symbol

SlotMask: TypeAlias = int
"""A set of slots, as an integer in which bit n stands for slot n. `&` and `|` combine them."""

Writes: TypeAlias = dict[int, Real]
"""New values, by the slot that each goes to."""

Override: TypeAlias = Callable[[Symbol, list[Real]], Real | None]
"""For `evaluate`: given a symbol and its new operands, a value to take its place, or None."""

_Value = TypeVar("_Value", bool, Real)

# The operations on numbers that `component/operations.py` does not hold under their own name.
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operations.divide,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b),
    "negate": operator.neg,
    "where": lambda condition, then, otherwise: then if condition else otherwise,
    "no_event": lambda value: value,
    "table": lambda *elements: list(elements),
}


class MadeOperation(str):
    """An operation that a trace has made, and that carries itself out. The text is its name."""

    def apply(self, operands: Sequence[Any]) -> Real:
        """What `apply_operation` gives for it."""
        raise NotImplementedError


def slot_mask(slots: Iterable[int]) -> SlotMask:
    """The mask of the slots with these numbers."""
    mask = 0
    for slot in slots:
        mask |= 1 << slot
    return mask


def has_slot(mask: SlotMask, slot: int) -> bool:
    """Whether a mask holds the slot with this number."""
    return bool(mask >> slot & 1)


def slots_in(mask: SlotMask) -> list[int]:
    """The numbers of the slots in a mask, the highest first."""
    slots = []
    while mask:
        slots.append(mask.bit_length() - 1)
        mask ^= 1 << slots[-1]
    return slots


def slots_read(*values: Real) -> SlotMask:
    """The slots that any of the values depends on."""
    mask = 0
    for value in values:
        if isinstance(value, Symbol):
            mask |= value.reads
    return mask


def with_writes(slots: Sequence[Real], writes: Mapping[int, Real]) -> list[Real]:
    """A copy of the slots' values, in which those that `writes` has are replaced."""
    return [writes.get(slot, value) for slot, value in enumerate(slots)]


def is_zero(value: object) -> bool:
    """Whether a value is the number 0, and so is known to be zero before the model runs."""
    return not isinstance(value, Symbol) and value == 0


def any_of(conditions: Iterable[bool]) -> bool:
    """Like `any`, for conditions that may be symbols."""
    result = False
    for condition in conditions:
        result = apply_operation("or", result, condition)
    return result


def divide(numerator: Real, denominator: Real) -> Real:
    """The quotient, which for a denominator of 0 is infinite or NaN, as in C, and no error."""
    quotient: Real = apply_operation("/", numerator, denominator)
    return quotient


def topological_order(
    roots: Iterable[Real], skip: Callable[[Symbol], bool] = lambda _: False
) -> list[Symbol]:
    """All the symbols that some values need, each after its operands.

    The condition of a `where` comes before its arms.

    Args:
        roots: The values. Numbers among them need nothing.
        skip: Tells which symbols to leave out, together with all that only they need.
    """
    order: list[Symbol] = []
    seen: set[int] = set()
    # A stack rather than recursion, since a graph can be deeper than Python allows.
    # None on it tells that the operands of the symbol below are done.
    stack: list[Symbol | None] = [root for root in roots if isinstance(root, Symbol)]
    stack.reverse()
    while stack:
        symbol = stack.pop()
        if symbol is None:
            order.append(cast(Symbol, stack.pop()))
        elif symbol.id not in seen and not skip(symbol):
            seen.add(symbol.id)
            stack += symbol, None
            stack += symbol.children[::-1]
    return order


def outside_no_event(roots: Iterable[Real]) -> list[Symbol]:
    """The symbols that some values need, without those that only a `no_event` needs."""
    return topological_order(roots, skip=lambda symbol: symbol.operation == "no_event")


def copying_order(
    roots: Iterable[Real], skip: Callable[[Symbol], bool] = lambda _: False
) -> list[Symbol]:
    """Like `topological_order`, for recording new symbols. It keeps the loops over arrays whole."""
    order = topological_order(roots, skip)
    if order and order[0].graph.has_arrays:
        order.sort(key=operator.attrgetter("id"))
    return order


def apply_operation(operation: str, *operands: Any) -> Any:
    """The result of an operation: computed if all is known, and otherwise recorded as a symbol.

    Args:
        operation: Its name, as in `Symbol.operation`.
        operands: Symbols and numbers. A table is a list of them.
    """
    if isinstance(operation, MadeOperation):
        return operation.apply(operands)
    if operation in ("table", "no_event"):
        return _OPERATORS[operation](*operands)
    if operation == "where" and not isinstance(operands[0], Symbol):
        return maths.where(*operands)
    if operation == "pick" and not isinstance(operands[1], Symbol):
        return maths.pick(*operands)

    table = operands[0] if isinstance(operands[0], list) else []
    for operand in (*operands, *table):
        if isinstance(operand, Symbol):
            return operand.apply(operation, *operands)
    return on_numbers(operation)(*operands)


def on_numbers(operation: str) -> Callable[..., Any]:
    """The function that computes an operation, for operands that are no symbols."""
    if isinstance(operation, MadeOperation):
        return lambda *operands: operation.apply(operands)
    return _OPERATORS.get(operation) or getattr(operations, operation)


def evaluate(
    roots: Iterable[_Value],
    slots: Sequence[Real],
    data: Sequence[Real] | None = None,
    override: Override | None = None,
) -> list[_Value]:
    """What some values of a graph come to when the slots hold other values.

    Numbers in the slots give numbers. Symbols give a copy of the expressions in those symbols'
    graph, without any `no_event`.

    Args:
        roots: The values to work out.
        slots: What each slot holds.
        data: What takes the place of the FMU's file of numbers, if anything does.
        override: Is asked about each operation, and may give a value for it.
    """
    wanted: list[Any] = list(roots)
    results: dict[int, Any] = {}  # by id; that of a table is a list
    for symbol in copying_order(wanted):
        result: Real | Sequence[Real] | None
        if symbol.operation == "slot":
            result = slots[symbol.slot]
        elif symbol.operation == "data":
            result = symbol if data is None else data
        else:
            operands = [results[x.id] if isinstance(x, Symbol) else x for x in symbol.operands]
            result = override(symbol, operands) if override else None
            if result is None:
                result = apply_operation(symbol.operation, *operands)
        results[symbol.id] = result
    return [results[root.id] if isinstance(root, Symbol) else root for root in wanted]


def with_known(writes: Writes, known: Mapping[int, int]) -> Writes:
    """The same writes, which now read from slots what other code has worked out before.

    Args:
        writes: What a function writes.
        known: The slot that holds the value of each such symbol, by the symbol's id.
    """
    results: dict[int, Real] = {}  # by id

    def replaced(value: Real) -> Real:
        if not isinstance(value, Symbol):
            return value
        if value.id not in known:
            return results[value.id]
        held = value.graph.slot(known[value.id])
        return held != 0 if value.is_condition else held

    for symbol in copying_order(writes.values(), skip=lambda symbol: symbol.id in known):
        results[symbol.id] = symbol.graph.symbol(symbol.operation, *map(replaced, symbol.operands))
    return {slot: replaced(value) for slot, value in writes.items()}


def evaluate_writes(
    writes: Mapping[int, Real],
    slots: Sequence[Real],
    data: Sequence[Real] | None = None,
    override: Override | None = None,
) -> Writes:
    """Like `evaluate`, for values that are kept by slot."""
    return dict(zip(writes, evaluate(writes.values(), slots, data, override), strict=True))
