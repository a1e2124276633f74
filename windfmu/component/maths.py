"""The functions that equations may use. Each works on numbers, and on symbols while tracing.

Given an array in place of a number, a function works on each element.

They follow C: a root or logarithm out of range gives NaN and raises nothing.
"""

import math
import operator
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from typing import Any, TypeAlias, TypeVar, cast

from . import operations
from .variable import ModelError

Real: TypeAlias = float
"""A number in an equation. While the model is traced, a symbol takes its place."""

Array: TypeAlias = Any
"""An array in an equation: one of numpy's, which the kit cannot name since it imports no numpy."""

_T = TypeVar("_T")
_NO_ROOT_REMEDY = (
    "its function must change sign between low and high, and not by a jump, so widen the bracket "
    "or limit what goes in"
)
pi = math.pi


class Symbolic:
    """What stands in for a number while a model is traced."""

    __slots__ = ()

    def apply(self, operation: str, *operands: Any) -> Any:
        """Record an operation on some operands, and give the symbol for its result."""
        raise NotImplementedError

    def traced_array(self, elements: Array) -> Array:
        """One of numpy's arrays of objects, made fit for symbols among its elements."""
        raise NotImplementedError

    def solve(self, f: Callable[[Real], Real], low: Real, high: Real) -> Real:
        """Record a `root` in the trace that this belongs to."""
        raise NotImplementedError

    def lazy_for_each(self, function: Callable[..., Any], operands: Sequence[Any]) -> Array | None:
        """What `_lazily` gives, in the trace that this belongs to."""
        raise NotImplementedError


class _LazyArray:
    """What stands in for a large matrix in a trace, with no symbol for each element."""

    def symbol(self) -> Symbolic:
        """Any symbol of its trace."""
        raise NotImplementedError


_SCALARS = (float, int, Symbolic)


def _is_array(value: object) -> bool:
    return not isinstance(value, _SCALARS) and getattr(value, "ndim", 0) > 0


def _for_each(function: Callable[..., Any], *operands: Any) -> Array:
    """A function of numbers, applied to each element of some arrays as numpy broadcasts them."""
    numpy = sys.modules["numpy"]  # which is loaded, since there is an array
    lazy = _lazily(function, operands)
    if lazy is not None:
        return lazy
    arrays = [numpy.asarray(operand, dtype=object) for operand in operands]
    with numpy.errstate(all="ignore"):
        result = numpy.frompyfunc(function, len(arrays), 1)(*arrays)
    symbol = _symbol_among(*result.flat, *operands)
    return numpy.array(result.tolist()) if symbol is None else symbol.traced_array(result)


def _lazily(function: Callable[..., Any], operands: Sequence[Any]) -> Array | None:
    """Like `_for_each`, where the result is a large matrix in a trace. Otherwise it is None."""
    if max(getattr(operand, "ndim", 0) for operand in operands) != 2:
        return None
    for operand in operands:
        if isinstance(operand, _LazyArray):
            symbol: Symbolic | None = operand.symbol()
        elif _is_array(operand):
            symbol = _symbol_among(*operand.flat) if operand.dtype == object else None
        else:
            symbol = _symbol_among(operand)
        if symbol is not None:
            return symbol.lazy_for_each(function, operands)
    return None


def _unary(name: str) -> Callable[[Real], Real]:
    """The function of `operations.py` with this name, made to take a symbol too."""
    on_number: Callable[[Real], Real] = getattr(operations, name)

    def either(x: Real) -> Real:
        if _is_array(x):
            return cast(Real, _for_each(either, x))
        return cast(Real, x.apply(name, x)) if isinstance(x, Symbolic) else on_number(x)

    return either


def _binary(name: str) -> Callable[[Real, Real], Real]:
    """Like `_unary`, for a function of two operands."""
    on_numbers: Callable[[Real, Real], Real] = getattr(operations, name)

    def either(a: Real, b: Real) -> Real:
        if _is_array(a) or _is_array(b):
            return cast(Real, _for_each(either, a, b))
        if isinstance(a, Symbolic):
            return cast(Real, a.apply(name, a, b))
        if isinstance(b, Symbolic):
            return cast(Real, b.apply(name, a, b))
        return on_numbers(a, b)

    return either


sqrt = _unary("sqrt")
"""The square root of x."""
exp = _unary("exp")
"""e to the power x."""
expm1 = _unary("expm1")
"""exp(x) - 1, which stays accurate for a small x."""
log = _unary("log")
"""The natural logarithm of x."""
sin = _unary("sin")
"""The sine of x, in rad."""
cos = _unary("cos")
"""The cosine of x, in rad."""
tan = _unary("tan")
"""The tangent of x, in rad."""
asin = _unary("asin")
"""The angle in rad whose sine is x."""
acos = _unary("acos")
"""The angle in rad whose cosine is x."""
atan = _unary("atan")
"""The angle in rad whose tangent is x."""
tanh = _unary("tanh")
"""The hyperbolic tangent of x."""
erf = _unary("erf")
"""The error function of x."""
floor = _unary("floor")
"""The nearest whole number at or below x."""
ceil = _unary("ceil")
"""The nearest whole number at or above x."""
atan2 = _binary("atan2")
"""The angle in rad of the point whose y is a, and whose x is b."""
power = _binary("power")
"""a to the power b."""
minimum = _binary("minimum")
"""The lesser of a and b."""
maximum = _binary("maximum")
"""The greater of a and b."""
uniform = _binary("uniform")
"""`uniform(seed, index)`: the seed's random number of that index, strictly between 0 and 1."""


def where(condition: bool, then: _T, otherwise: _T) -> _T:
    """Choose one of two values, in place of Python's `if`.

    Python evaluates both, so guard each against division by zero.

    Args:
        condition: A comparison, or several joined by `&`, `|` and `not_`.
        then: The value if it holds.
        otherwise: The value if it does not.
    """
    if _is_array(condition) or _is_array(then) or _is_array(otherwise):
        return cast(_T, _for_each(where, condition, then, otherwise))
    if isinstance(condition, Symbolic):
        return cast(_T, condition.apply("where", condition, then, otherwise))
    return then if condition else otherwise


def branch(
    condition: bool, then: Callable[[], Sequence[Real]], otherwise: Callable[[], Sequence[Real]]
) -> Sequence[Real]:
    """Choose one of two lists of values. On numbers, only the function that is needed runs.

    A build runs both, to trace them.

    Args:
        condition: A comparison, or several joined by `&`, `|` and `not_`.
        then: Gives the values if it holds.
        otherwise: Gives as many values if it does not.
    """
    if isinstance(condition, Symbolic):
        return [where(condition, a, b) for a, b in zip(then(), otherwise(), strict=True)]
    return then() if condition else otherwise()


def no_event(value: _T) -> _T:
    """Give a value back unchanged, but with no state events for the conditions inside it.

    The integrator then does not stop where they turn. That saves time where the value is
    continuous across them. See docs/events.md.

    Args:
        value: A number, a condition, or a list or an array of them.
    """
    if _is_array(value):
        return cast(_T, _for_each(no_event, value))
    if isinstance(value, list | tuple):
        return cast(_T, [no_event(each) for each in value])
    return cast(_T, value.apply("no_event", value)) if isinstance(value, Symbolic) else value


def not_(condition: bool) -> bool:
    """The opposite of a condition. Conditions combine with `&` and `|`.

    Args:
        condition: A comparison, or several that are combined.
    """
    return condition == 0


def clip(x: Real, lowest: Real, highest: Real) -> Real:
    """A number, kept within two limits.

    Args:
        x: The number.
        lowest: The result if x is less.
        highest: The result if x is greater. It wins if the limits cross.
    """
    return minimum(maximum(x, lowest), highest)


def sign(x: Real) -> Real:
    """The sign of a number, as 1, 0 or -1.

    Args:
        x: The number. Only exactly 0 gives 0.
    """
    return where(x > 0, 1.0, where(x < 0, -1.0, 0.0))


def add_up(values: Iterable[Real]) -> Real:
    """The sum from left to right, as C takes it. From Python 3.12, `sum` rounds differently.

    Args:
        values: The numbers to add. The sum of none is 0.
    """
    total: Real = reduce(operator.add, values, 0)
    return total


def polynomial(coefficients: Sequence[Real], x: Real) -> Real:
    """The value of a polynomial, by Horner's method.

    Args:
        coefficients: In rising order, so the constant comes first.
        x: Where to evaluate it.
    """
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def _symbol_among(*candidates: object) -> Symbolic | None:
    return next((each for each in candidates if isinstance(each, Symbolic)), None)


def pick(values: Sequence[Real], index: Real) -> Real:
    """The element `values[index]`, for an index that varies.

    Args:
        values: A list of numbers.
        index: Counts from 0, and is rounded down. An index beyond either end picks that end.
    """
    if _is_array(index):
        return cast(Real, _for_each(partial(pick, values), index))
    symbol = _symbol_among(values, index)
    if symbol is not None:
        return cast(Real, symbol.apply("pick", values, index))
    return operations.pick(values, index)


def locate(values: Sequence[Real], x: Real, first: Real, count: Real) -> Real:
    """The index of the value that starts the interval in which x lies.

    Args:
        values: A list of numbers, which rise within the part that is searched.
        x: The number to place. Beyond either end, it gets the interval at that end.
        first: The index at which that part begins.
        count: How many values it has.
    """
    if _is_array(x):
        return cast(Real, _for_each(lambda each: locate(values, each, first, count), x))
    # To be quick, one element stands for all: the second, since the first is often a plain 0.
    element = values if isinstance(values, Symbolic) else values[min(1, len(values) - 1)]
    symbol = _symbol_among(element, x, first, count)
    if symbol is not None:
        return cast(Real, symbol.apply("locate", values, x, first, count))
    return operations.locate(values, x, first, count)


def interpolate(x: Real, xs: Sequence[Real], ys: Sequence[Real], count: Real | None = None) -> Real:
    """Interpolate linearly between points. Beyond both ends the result is constant.

    Args:
        x: Where to interpolate.
        xs: The points' rising positions.
        ys: Their values.
        count: How many of the points to use, from the first. The default is all.
    """
    index = locate(xs, x, 0, len(xs) if count is None else count)
    left, low = pick(xs, index), pick(ys, index)
    width = maximum(pick(xs, index + 1) - left, 1e-300)  # two points may coincide
    share = clip((x - left) / width, 0.0, 1.0)
    return low + share * (pick(ys, index + 1) - low)


class _MetSymbolError(Exception):
    """Ends a search on numbers, since the function has turned out to be traced."""

    def __init__(self, symbol: Symbolic) -> None:
        self.symbol = symbol


def root(f: Callable[[Real], Real], low: Real, high: Real) -> Real:
    """Solve f(x) = 0 for x, to the last digits. See docs/writing-a-model.md.

    Args:
        f: A function of one number, written as any equation is. It must be continuous.
        low: One end of a bracket that holds exactly one solution.
        high: Its other end, at which f has the other sign.

    Raises:
        ModelError: If there is no solution. An FMU then fails in the same way.
    """

    def residual(x: Real) -> Real:
        value = f(x)
        if any(_is_array(each) or isinstance(each, list | tuple) for each in (value, low, high)):
            raise ModelError(
                "root solves one equation, and takes no arrays; call it for each element, as in "
                "[root(lambda x: f(x) - y, low, high) for y in self.targets]"
            )
        return value

    def on_numbers(x: float) -> float:
        value = residual(x)
        if isinstance(value, Symbolic):
            raise _MetSymbolError(value)
        return float(value)

    symbol = _symbol_among(low, high)
    if symbol is None:
        try:
            solution = operations.find_root(on_numbers, low, high)
        except _MetSymbolError as met:
            symbol = met.symbol
        else:
            if not math.isnan(solution):
                return float(solution)
            ends = f"f({low:g}) = {on_numbers(low):g} and f({high:g}) = {on_numbers(high):g}"
            raise ModelError(f"root has no solution, with {ends}; {_NO_ROOT_REMEDY}")
    return symbol.solve(residual, low, high)
