"""The functions that equations may use. Each works on numbers, and on symbols while tracing.

They follow C: a root or logarithm out of range gives NaN and raises nothing.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, TypeAlias, TypeVar, cast

from . import operations

Real: TypeAlias = float
_T = TypeVar("_T")
pi = math.pi


class Symbolic:
    """What stands in for a number while a model is traced."""

    __slots__ = ()

    def apply(self, operation: str, *operands: Any) -> Any:
        raise NotImplementedError


def _unary(name: str) -> Callable[[Real], Real]:
    function: Callable[[Real], Real] = getattr(operations, name)

    def either(x: Any) -> Real:
        return cast(Real, x.apply(name, x)) if isinstance(x, Symbolic) else function(x)

    return either


def _binary(name: str) -> Callable[[Real, Real], Real]:
    function: Callable[[Real, Real], Real] = getattr(operations, name)

    def either(a: Any, b: Any) -> Real:
        if isinstance(a, Symbolic):
            return cast(Real, a.apply(name, a, b))
        if isinstance(b, Symbolic):
            return cast(Real, b.apply(name, a, b))
        return function(a, b)

    return either


sqrt, exp, expm1, log = map(_unary, ("sqrt", "exp", "expm1", "log"))
sin, cos, tan, asin, acos, atan = map(_unary, ("sin", "cos", "tan", "asin", "acos", "atan"))
tanh, erf, floor, ceil = map(_unary, ("tanh", "erf", "floor", "ceil"))
atan2, power, minimum, maximum = map(_binary, ("atan2", "power", "minimum", "maximum"))
uniform = _binary("uniform")
"""`uniform(seed, index)`: the seed's random number of that index, strictly between 0 and 1."""


def where(condition: bool, then: _T, otherwise: _T) -> _T:
    """One value or the other. Python evaluates both, so guard each against division by zero."""
    if isinstance(condition, Symbolic):
        return cast(_T, condition.apply("where", condition, then, otherwise))
    return then if condition else otherwise


def branch(
    condition: bool, then: Callable[[], Sequence[Real]], otherwise: Callable[[], Sequence[Real]]
) -> Sequence[Real]:
    """The values of one function or the other. Unlike `where`, it runs only the one it needs."""
    if isinstance(condition, Symbolic):
        return [where(condition, a, b) for a, b in zip(then(), otherwise(), strict=True)]
    return then() if condition else otherwise()


def no_event(value: _T) -> _T:
    """The same value, or list of values. The integrator does not stop where its conditions turn.

    That saves time where a value is continuous across them.
    """
    if isinstance(value, list | tuple):
        return cast(_T, [no_event(each) for each in value])
    return cast(_T, value.apply("no_event", value)) if isinstance(value, Symbolic) else value


def not_(condition: bool) -> bool:
    """The opposite of a condition. Conditions combine with `&` and `|`."""
    return condition == 0


def clip(x: Real, lowest: Real, highest: Real) -> Real:
    return minimum(maximum(x, lowest), highest)


def sign(x: Real) -> Real:
    return where(x > 0, 1.0, where(x < 0, -1.0, 0.0))


def add_up(values: Iterable[Real]) -> Real:
    """From left to right, as the C does. From Python 3.12, `sum` rounds differently."""
    total: Real = reduce(operator.add, values, 0)
    return total


def polynomial(coefficients: Sequence[Real], x: Real) -> Real:
    """The polynomial at x, from its coefficients in rising order."""
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def _symbol_among(*candidates: object) -> Symbolic | None:
    return next((each for each in candidates if isinstance(each, Symbolic)), None)


def pick(values: Sequence[Real], index: Real) -> Real:
    """`values[index]` for an index that varies. An index past either end picks that end."""
    if (symbol := _symbol_among(values, index)) is not None:
        return cast(Real, symbol.apply("pick", values, index))
    return operations.pick(values, index)


def locate(values: Sequence[Real], x: Real, first: Real, count: Real) -> Real:
    """The index that starts the interval holding x, among `count` rising values from `first`."""
    head = values if isinstance(values, Symbolic) else values[int(len(values) > 1)]
    if (symbol := _symbol_among(head, x, first, count)) is not None:
        return cast(Real, symbol.apply("locate", values, x, first, count))
    return operations.locate(values, x, first, count)


def interpolate(x: Real, xs: Sequence[Real], ys: Sequence[Real], count: Real | None = None) -> Real:
    """Linear interpolation through the first `count` points, level beyond both ends."""
    index = locate(xs, x, 0, len(xs) if count is None else count)
    left, low = pick(xs, index), pick(ys, index)
    share = clip((x - left) / maximum(pick(xs, index + 1) - left, 1e-300), 0.0, 1.0)
    return low + share * (pick(ys, index + 1) - low)
