"""numpy's common functions on symbols, in terms of those of `component/maths.py`.

numpy hands a call over to a symbol among its arguments, which passes it on to
`arrays/symbol_array.py`. That looks the function up in `ELEMENTWISE` or `FUNCTIONS`. The names of
the functions and of their arguments are numpy's.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NoReturn

from windfmu.component import maths, operations
from windfmu.component.maths import Real, exp, expm1, floor, log, not_, sqrt, where
from windfmu.component.variable import ModelError

from .refusals.error import UntraceableError


def _nearest(x: Real) -> Real:
    """The nearest whole number. Halves go to the even neighbour."""
    up = floor(x + 0.5)
    return where(up - x == 0.5, 2 * floor(up / 2), up)


def _log1p(x: Real) -> Real:
    """log(1 + x), corrected for the rounding of 1 + x."""
    return where(1 + x == 1, x, log(1 + x) * x / ((1 + x) - 1))


def _truncated(x: Real) -> Real:
    """The nearest whole number toward zero."""
    return where(x < 0, maths.ceil(x), floor(x))


def _without_errors(
    on_symbols: Callable[[Real, Real], Real], on_numbers: Callable[[Real, Real], Real]
) -> Callable[[Real, Real], Real]:
    """A division that takes a plain 0, as the diagonal of `x[:, None] - x` is, as numpy does."""

    def either(a: Real, b: Real) -> Real:
        is_traced = isinstance(a, maths.Symbolic) or isinstance(b, maths.Symbolic)
        return on_symbols(a, b) if is_traced else on_numbers(a, b)

    return either


_SAME_NAME = "sqrt exp expm1 log sin cos tan tanh erf floor ceil sign minimum maximum power clip"
# The name in Python's `operator` module, by numpy's name.
_OPERATORS = {
    "add": "add", "subtract": "sub", "multiply": "mul", "negative": "neg",
    "positive": "pos", "absolute": "abs", "fabs": "abs", "less": "lt",
    "less_equal": "le", "greater": "gt", "greater_equal": "ge",
    "equal": "eq", "not_equal": "ne", "bitwise_and": "and_", "bitwise_or": "or_",
}  # fmt: skip
ELEMENTWISE: dict[str, Callable[..., Real]] = {
    **{name: getattr(maths, name) for name in _SAME_NAME.split()},
    **{f"arc{name}": getattr(maths, f"a{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{name: getattr(operator, own) for name, own in _OPERATORS.items()},
    **dict.fromkeys(("deg2rad", "radians"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda x: x * (180 / math.pi)),
    "divide": _without_errors(operator.truediv, operations.divide),
    "remainder": _without_errors(operator.mod, operations.modulo),
    "floor_divide": _without_errors(operator.floordiv, operations.quotient),
    "invert": not_,
    "fmin": maths.minimum,
    "fmax": maths.maximum,
    "float_power": maths.power,
    "logical_and": lambda a, b: (a != 0) & (b != 0),
    "logical_or": lambda a, b: (a != 0) | (b != 0),
    "logical_xor": lambda a, b: (a != 0) != (b != 0),
    "logical_not": not_,
    "square": lambda x: x * x,
    "reciprocal": lambda x: ELEMENTWISE["divide"](1.0, x),
    "cbrt": lambda x: maths.sign(x) * maths.power(abs(x), 1 / 3),
    "hypot": lambda a, b: sqrt(a * a + b * b),
    "log10": lambda x: log(x) / math.log(10),
    "log2": lambda x: log(x) / math.log(2),
    "log1p": _log1p,
    "exp2": lambda x: maths.power(2.0, x),
    "sinh": lambda x: (expm1(x) - expm1(-x)) / 2,
    "cosh": lambda x: (exp(x) + exp(-x)) / 2,
    "arcsinh": lambda x: maths.sign(x) * _log1p(abs(x) + x * x / (1 + sqrt(1 + x * x))),
    "arctanh": lambda x: (_log1p(x) - _log1p(-x)) / 2,
    "rint": _nearest,
    "trunc": _truncated,
    "fmod": lambda a, b: where(a < 0, -(-a % abs(b)), a % abs(b)),
    "copysign": lambda a, b: where(b < 0, -abs(a), abs(a)),
    "heaviside": lambda x, at_zero: where(x > 0, 1.0, where(x < 0, 0.0, at_zero)),
    "isnan": lambda x: x != x,
    "isfinite": lambda x: abs(x) < math.inf,
    "conjugate": operator.pos,
    "where": lambda condition, a, b: where(condition != 0, a, b),
}


def _items(values: Real | Iterable[Real]) -> list[Real]:
    return list(values) if isinstance(values, Iterable) else [values]


def _interp(
    x: Real,
    xp: Iterable[Real],
    fp: Iterable[Real],
    left: Real | None = None,
    right: Real | None = None,
) -> Real:
    xs, ys = _items(xp), _items(fp)
    if len(xs) != len(ys):
        raise ModelError(f"numpy.interp was given {len(xs)} points and {len(ys)} values")
    numbers = [each for each in xs if not isinstance(each, maths.Symbolic)]
    if numbers != sorted(numbers):
        raise ModelError("numpy.interp needs rising points; turn both lists round")
    y = maths.interpolate(x, xs, ys)
    if left is not None:
        y = where(x < xs[0], left, y)
    if right is not None:
        y = where(x > xs[-1], right, y)
    return y


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    """numpy.clip, which has two names for each limit. Any argument may be an array."""
    for name, limit in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        if limit is not None:
            a = ELEMENTWISE[name](a, limit)
    return a


def _select(condlist: Sequence[bool], choicelist: Sequence[Real], default: Real = 0.0) -> Real:
    chosen = default
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        chosen = where(condition, choice, chosen)
    return chosen


def _round(a: Real, decimals: int = 0) -> Real:
    return _nearest(a * 10.0**decimals) / 10.0**decimals


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "round": _round,
    "around": _round,
    "interp": _interp,
    "clip": _clip,
    "select": _select,
    "where": ELEMENTWISE["where"],
    "polyval": lambda p, x: maths.polynomial(_items(p)[::-1], x),
    "fix": _truncated,
    "sinc": lambda x: where(x == 0, 1.0, maths.sin(math.pi * x) / (math.pi * x)),
}


def refuse(name: str) -> NoReturn:
    """Refuse the function of numpy or scipy that has this name."""
    raise UntraceableError(f"{name} of numpy or scipy cannot be traced in this form")
