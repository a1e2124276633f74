"""The operations of a trace, on numbers. They raise nothing, and round as fmu/c/operations.h."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import lru_cache

_WORD = 2**64 - 1


def _total(function: Callable[[float], float]) -> Callable[[float], float]:
    def total(x: float) -> float:
        try:
            return function(x)
        except ValueError:
            return math.nan
        except OverflowError:
            return math.inf

    return total


sqrt, exp, expm1 = _total(math.sqrt), _total(math.exp), _total(math.expm1)
sin, cos, tan = _total(math.sin), _total(math.cos), _total(math.tan)
asin, acos = _total(math.asin), _total(math.acos)
atan, atan2, tanh, erf, fabs = math.atan, math.atan2, math.tanh, math.erf, math.fabs


def log(x: float) -> float:
    return math.log(x) if x > 0 else -math.inf if x == 0 else math.nan


def floor(x: float) -> float:
    return x // 1.0 if math.isfinite(x) else x


def ceil(x: float) -> float:
    return -floor(-x)


def power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except ValueError:
        return math.nan if base else math.inf
    except OverflowError:
        return math.inf


def divide(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(math.inf, b)


def modulo(a: float, b: float) -> float:
    return a % b if b else math.nan


def quotient(a: float, b: float) -> float:
    return floor(divide(a - modulo(a, b), b) + 0.5)


def minimum(a: float, b: float) -> float:
    return b if b < a else a


def maximum(a: float, b: float) -> float:
    return b if b > a else a


def _mix(word: int) -> int:
    """The SplitMix64 finaliser."""
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & _WORD
    word = (word ^ word >> 27) * 0x94D049BB133111EB & _WORD
    return word ^ word >> 31


@lru_cache(4096)  # a signal made of random cells asks for the same ones at each step
def uniform(seed: float, index: float) -> float:
    if not math.isfinite(seed + index):
        return math.nan
    word = _mix(_mix(int(seed) & _WORD) + (int(index) + 1) * 0x9E3779B97F4A7C15 & _WORD)
    return ((word >> 12) + 0.5) / 2**52


def _within(index: float, size: int) -> int:
    return (int(index) if index < size else size - 1) if index > 0 else 0


def pick(values: Sequence[float], index: float) -> float:
    return values[(int(index) if index < len(values) else -1) if index > 0 else 0]


def locate(values: Sequence[float], x: float, first: float, count: float) -> float:
    low, high = _within(first, len(values)) + 1, _within(first + count - 1, len(values))
    return bisect_right(values, x, low, high if high > low else low) - 1.0
