"""`@fast_division`, with which the built-in models write `x / k` and pay only for a product.

A processor divides several times slower than it multiplies, and where k follows from the
parameters, an FMU works out 1 / k only once. The product may differ from the quotient in its last
bit. So the tracer never makes this change unasked, and to add or remove the decorator changes a
model's stored results.
"""

from collections.abc import Callable
from functools import wraps
from types import FrameType
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")


def fast_division(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Have each `x / k` in a function's own lines traced as `x * (1 / k)`.

    The functions that it calls, and the equations that it reads, divide as they always do.

    Args:
        function: A method or a plain function. Put an equation's decorator above this one.
    """

    @wraps(function)
    def call_with_fast_division(*arguments: _P.args, **options: _P.kwargs) -> _T:
        return function(*arguments, **options)

    return call_with_fast_division


_CALLER = fast_division(lambda: None).__code__  # all decorated functions are called from this code


def has_fast_division(frame: FrameType) -> bool:
    """Whether a stack frame runs a function that has `@fast_division`."""
    return frame.f_back is not None and frame.f_back.f_code is _CALLER
