"""What can be done with a graph: walking it, evaluating it elsewhere, and differentiating it."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

from windfmu.component import maths, operations
from windfmu.component.maths import where

from .symbols import Symbol

Rule: TypeAlias = Callable[[Symbol, list[Any]], Any]
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operations.divide,
    "<": operator.lt, "<=": operator.le, "==": operator.eq, "!=": operator.ne,
    "and": lambda a, b: bool(a and b), "or": lambda a, b: bool(a or b), "negate": operator.neg,
}  # fmt: skip


def mask(slots: Iterable[int]) -> int:
    return reduce(operator.or_, (1 << slot for slot in slots), 0)


def reads(*values: object) -> int:
    """The mask of the slots that they depend on."""
    return reduce(operator.or_, (each.reads for each in values if isinstance(each, Symbol)), 0)


def is_zero(value: object) -> bool:
    return not isinstance(value, Symbol) and value == 0


def any_of(conditions: Iterable[Any]) -> Any:
    return reduce(lambda a, b: applied("or", a, b), conditions, False)


def in_order(
    roots: Iterable[Any], stop: Callable[[Symbol], bool] = lambda _: False
) -> list[Symbol]:
    """Each symbol after its operands, and so a `where`'s condition before its arms.

    It leaves out those for which `stop` holds, and what only they need.
    """
    order: list[Symbol] = []
    seen: set[int] = set()
    stack = [(root, False) for root in roots if isinstance(root, Symbol)][::-1]
    while stack:
        symbol, expanded = stack.pop()
        if expanded:
            order.append(symbol)
        elif symbol.id not in seen and not stop(symbol):
            seen.add(symbol.id)
            stack.append((symbol, True))
            stack.extend((child, False) for child in reversed(symbol.children))
    return order


def applied(operation: str, *operands: Any) -> Any:
    """An operation on symbols, numbers or both."""
    if operation == "table":
        return list(operands)
    if operation == "no_event":
        return operands[0]
    if operation == "where" and not isinstance(operands[0], Symbol):
        return where(*operands)
    if operation == "pick" and not isinstance(operands[1], Symbol):
        return maths.pick(*operands)
    for each in (*operands, *(operands[0] if isinstance(operands[0], list) else ())):
        if isinstance(each, Symbol):
            return each.apply(operation, *operands)
    return (_OPERATORS.get(operation) or getattr(operations, operation))(*operands)


def at(
    roots: Iterable[Any], slots: Sequence[Any], data: Any = None, rule: Rule | None = None
) -> list[Any]:
    """The roots' values for other slots, which may be symbols or numbers.

    `rule` gets each symbol with its new operands, and may give a value to take its place.
    """
    roots, new = list(roots), dict[int, Any]()
    for symbol in in_order(roots):
        if symbol.operation == "slot":
            value = slots[int(symbol.operands[0])]
        elif symbol.operation == "data":
            value = symbol if data is None else data
        else:
            operands = [new[x.id] if isinstance(x, Symbol) else x for x in symbol.operands]
            value = rule(symbol, operands) if rule else None
            value = applied(symbol.operation, *operands) if value is None else value
        new[symbol.id] = value
    return [new[root.id] if isinstance(root, Symbol) else root for root in roots]


def replaced(slots: Sequence[Any], changes: Mapping[int, Any]) -> list[Any]:
    return [changes.get(slot, value) for slot, value in enumerate(slots)]


def _steep(slope: Any, change: Any) -> Any:
    """For a slope that may be infinite, where no change must still give none."""
    return 0.0 if is_zero(change) else where(change == 0, 0.0, slope * change)


def _change(y: Any, d: list[Any]) -> Any:
    """The change of a symbol, from those of its operands."""
    a, b, da, db = y.operands[0], y.operands[-1], d[0], d[-1]
    match y.operation:
        case "+":
            return da + db
        case "-":
            return da - db
        case "*":
            return da * b + a * db
        case "/":
            return applied("/", da - y * db, b)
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
            return where(a, d[1], d[2])
        case "table":
            return d
        case "pick":
            return maths.pick(da, b) if isinstance(da, list) else 0.0
        case "modulo":
            return da - a // b * db
        case "power":
            by_base = _steep(where(b == 0, 0.0, b * maths.power(a, b - 1)), da)
            return by_base + _steep(where(y == 0, 0.0, y * maths.log(a)), db)
        case "atan2":
            return _steep(1 / (a * a + b * b), b * da - a * db)
        case "sqrt":
            return _steep(0.5 / y, da)
        case "log":
            return _steep(1 / a, da)
        case "asin" | "acos":
            return _steep((1 if y.operation == "asin" else -1) / maths.sqrt(1 - a * a), da)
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
    return 0.0  # conditions, whole numbers and random numbers are level between their jumps


def changes(roots: Iterable[Any], seeds: Mapping[int, Any]) -> list[Any]:
    """The roots' exact derivatives in one direction, which `seeds` gives by slot."""
    roots, found = list(roots), dict[int, Any]()
    moving = mask(slot for slot, seed in seeds.items() if not is_zero(seed))

    def change(value: Any) -> Any:
        return found.get(value.id, 0.0) if isinstance(value, Symbol) else 0.0

    for symbol in in_order(roots, lambda each: not each.reads & moving):
        if symbol.operation == "slot":
            found[symbol.id] = seeds[int(symbol.operands[0])]
        elif not all(map(is_zero, given := [change(each) for each in symbol.operands])):
            found[symbol.id] = _change(symbol, given)
    return [change(root) for root in roots]
