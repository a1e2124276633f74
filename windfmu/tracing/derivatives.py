"""Exact derivatives of a graph, by forward automatic differentiation."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias, cast

from windfmu.component import maths
from windfmu.component.maths import Real, where

from .algebra import copying_order, divide, evaluate, is_zero, slot_mask
from .bodies import GREATEST, ROOT, SUM, BodyLoop, record_loop
from .symbols import Graph, Symbol

SlotRates: TypeAlias = Mapping[int, Real]
"""A direction to differentiate in: how fast each slot changes. Those left out stand still."""


def derivatives(roots: Iterable[Real], direction: SlotRates) -> list[Real]:
    """How fast some values change while the slots move in one direction.

    Jumps count for nothing, so a condition or a `floor` has the derivative 0.

    Args:
        roots: The values.
        direction: The rate of each slot. `{slot: 1.0}` gives the partial derivatives by one slot.
    """
    roots = list(roots)
    moving = slot_mask(slot for slot, rate in direction.items() if not is_zero(rate))
    known: dict[int, Real] = {}  # by id

    def of(value: Real) -> Real:
        return known.get(value.id, 0.0) if isinstance(value, Symbol) else 0.0

    for symbol in copying_order(roots, skip=lambda symbol: not symbol.reads & moving):
        if symbol.operation == "slot":
            known[symbol.id] = direction[symbol.slot]
            continue
        of_operands = [of(operand) for operand in symbol.operands]
        if not all(map(is_zero, of_operands)):
            known[symbol.id] = _chain_rule(symbol, of_operands)
    return [of(root) for root in roots]


def derivative(value: Real, direction: SlotRates) -> Real:
    """Like `derivatives`, for one value."""
    return derivatives([value], direction)[0]


def _guarded_product(slope: Real, change: Real) -> Real:
    """slope * change, for a slope that may be infinite: no change must still give none."""
    return 0.0 if is_zero(change) else where(change == 0, 0.0, slope * change)


@lru_cache(256)  # each element of an array has the same loop
def _loop_rule(loop: BodyLoop, changing: tuple[bool, ...]) -> Real:
    """The derivative of a loop's result, as an expression in a graph of its own.

    Its slots hold that result, then the loop's operands, and then the change of each of those.

    Args:
        loop: The loop.
        changing: For each of its operands, whether it changes.
    """
    graph = Graph()
    result, low, high, *captured = (graph.slot(slot) for slot in range(1 + len(changing)))
    direction = {
        slot: graph.slot(slot + len(changing))
        for slot, changes in enumerate(changing, 1)
        if changes
    }
    if loop.kind == ROOT:  # f(x, p) stays 0, so f_x dx + f_p dp = 0
        (residual,) = evaluate([loop.body], [result, *captured])
        slope = derivative(residual, {0: 1.0})
        return _guarded_product(divide(-1.0, slope), derivative(residual, direction))

    index = graph.argument(0)
    (term,) = evaluate([loop.body], [index, *captured])
    change = derivative(term, direction)
    if is_zero(change):
        return 0.0
    if loop.kind == GREATEST:  # only the first of the greatest terms counts
        first = -record_loop(GREATEST, where(term == result, -index, -math.inf), index, low, high)
        change = where(index == first, change, 0.0)
    return record_loop(SUM, change, index, low, high)


def _chain_rule(y: Symbol, of_operands: list[Real]) -> Any:
    """The derivative of y = f(a, ..., b), from those of its operands. A table's is a list."""
    if isinstance(y.operation, BodyLoop):
        changing = tuple(not is_zero(change) for change in of_operands)
        rule = _loop_rule(y.operation.without_no_event, changing)
        return evaluate([rule], [y, *y.operands, *of_operands])[0]

    a, b = y.operands[0], y.operands[-1]
    da, db = of_operands[0], of_operands[-1]
    match y.operation:
        case "+":
            return da + db
        case "-":
            return da - db
        case "*":
            return da * b + a * db
        case "/":
            return divide(da - y * db, b)
        case "negate":
            return -da
        case "no_event":
            return da
        case "fabs":
            return where(a < 0, -da, da)
        case "minimum":
            return where(b < a, db, da)
        case "maximum":
            return where(b > a, db, da)
        case "where":
            return where(cast(bool, a), of_operands[1], of_operands[2])
        case "table":
            return of_operands
        case "pick":
            of_table: Any = da  # a plain number is the change of every element
            return da if isinstance(of_table, float | int) else maths.pick(of_table, b)
        case "modulo":
            return da - a // b * db
        case "power":
            by_base = _guarded_product(where(b == 0, 0.0, b * maths.power(a, b - 1)), da)
            by_exponent = _guarded_product(where(y == 0, 0.0, y * maths.log(a)), db)
            return by_base + by_exponent
        case "atan2":
            return _guarded_product(1 / (a * a + b * b), b * da - a * db)
        case "sqrt":
            return _guarded_product(0.5 / y, da)
        case "log":
            return _guarded_product(1 / a, da)
        case "asin":
            return _guarded_product(1 / maths.sqrt(1 - a * a), da)
        case "acos":
            return _guarded_product(-1 / maths.sqrt(1 - a * a), da)
        case "exp":
            return y * da
        case "expm1":
            return (y + 1) * da
        case "sin":
            return maths.cos(a) * da
        case "cos":
            return -maths.sin(a) * da
        case "tan":
            return (1 + y * y) * da
        case "atan":
            return da / (1 + a * a)
        case "tanh":
            return (1 - y * y) * da
        case "erf":
            return 2 / math.sqrt(math.pi) * maths.exp(-(a * a)) * da
    return 0.0  # conditions, whole numbers and random numbers are constant between their jumps
