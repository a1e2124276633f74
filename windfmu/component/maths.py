"""The functions that equations may use. Each works on numbers, and on symbols while tracing.

They follow C: a root or logarithm out of range gives NaN and raises nothing.
"""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, TypeAlias, TypeVar, cast

Real: TypeAlias = float
_T = TypeVar("_T")
_WORD = 2**64 - 1
pi = math.pi


class Symbolic:
    """What stands in for a number while a model is traced to C."""

    __slots__ = ()

    def apply(self, operation: str, *operands: Any) -> Any:
        raise NotImplementedError


def _unary(name: str, function: Callable[[float], float]) -> Callable[[Real], Real]:
    def either(x: Any) -> Real:
        if isinstance(x, Symbolic):
            return cast(Real, x.apply(name, x))
        try:
            return function(x)
        except ValueError:
            return math.nan
        except OverflowError:
            return math.inf

    return either


def _binary(name: str, function: Callable[[float, float], float]) -> Callable[[Real, Real], Real]:
    def either(a: Any, b: Any) -> Real:
        if isinstance(a, Symbolic):
            return cast(Real, a.apply(name, a, b))
        if isinstance(b, Symbolic):
            return cast(Real, b.apply(name, a, b))
        return function(a, b)

    return either


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except ValueError:
        return math.nan if base else math.inf
    except OverflowError:
        return math.inf


def _mix(word: int) -> int:
    """The SplitMix64 finaliser."""
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & _WORD
    word = (word ^ word >> 27) * 0x94D049BB133111EB & _WORD
    return word ^ word >> 31


def _uniform(seed: float, index: float) -> float:
    word = _mix(_mix(int(seed) & _WORD) + (int(index) + 1) * 0x9E3779B97F4A7C15 & _WORD)
    return ((word >> 12) + 0.5) / 2**52


sqrt = _unary("sqrt", math.sqrt)
exp = _unary("exp", math.exp)
expm1 = _unary("expm1", math.expm1)
log = _unary("log", lambda x: math.log(x) if x else -math.inf)
sin = _unary("sin", math.sin)
cos = _unary("cos", math.cos)
tan = _unary("tan", math.tan)
asin = _unary("asin", math.asin)
acos = _unary("acos", math.acos)
atan = _unary("atan", math.atan)
tanh = _unary("tanh", math.tanh)
erf = _unary("erf", math.erf)
floor = _unary("floor", lambda x: float(math.floor(x)) if math.isfinite(x) else x)
ceil = _unary("ceil", lambda x: float(math.ceil(x)) if math.isfinite(x) else x)
atan2 = _binary("atan2", math.atan2)
power = _binary("pow", _power)
minimum = _binary("minimum", lambda a, b: b if b < a else a)
maximum = _binary("maximum", lambda a, b: b if b > a else a)
uniform = _binary("uniform", _uniform)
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
    return values[int(min(index, len(values) - 1)) if index > 0 else 0]


def locate(values: Sequence[Real], x: Real, first: Real, count: Real) -> Real:
    """The index that starts the interval holding x, among `count` rising values from `first`."""
    head = values if isinstance(values, Symbolic) else values[int(len(values) > 1)]
    if (symbol := _symbol_among(head, x, first, count)) is not None:
        return cast(Real, symbol.apply("locate", values, x, first, count))
    last = min(int(first + count), len(values)) - 1
    return float(bisect_right(values, x, int(first) + 1, max(last, int(first) + 1)) - 1)


def interpolate(x: Real, xs: Sequence[Real], ys: Sequence[Real], count: Real | None = None) -> Real:
    """Linear interpolation through the first `count` points, level beyond both ends."""
    index = locate(xs, x, 0, len(xs) if count is None else count)
    left, low = pick(xs, index), pick(ys, index)
    share = clip((x - left) / maximum(pick(xs, index + 1) - left, 1e-300), 0.0, 1.0)
    return low + share * (pick(ys, index + 1) - low)
