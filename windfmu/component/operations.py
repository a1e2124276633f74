"""The operations of a trace, on numbers.

Each is the twin of a function in C's maths library or in fmu/c/operations.h, and the two must round
alike. As in C, none raises an error: out of range, the result is NaN or infinite.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import lru_cache

_WORD = 2**64 - 1  # `& _WORD` wraps round as C's uint64_t does
_GOLDEN_GAMMA = 0x9E3779B97F4A7C15  # SplitMix64's increment: 2**64 over the golden ratio


def _without_errors(function: Callable[[float], float]) -> Callable[[float], float]:
    def as_in_c(x: float) -> float:
        try:
            return function(x)
        except ValueError:
            return math.nan
        except OverflowError:
            return math.inf

    return as_in_c


sqrt = _without_errors(math.sqrt)
exp = _without_errors(math.exp)
expm1 = _without_errors(math.expm1)
sin = _without_errors(math.sin)
cos = _without_errors(math.cos)
tan = _without_errors(math.tan)
asin = _without_errors(math.asin)
acos = _without_errors(math.acos)
atan = math.atan
atan2 = math.atan2
tanh = math.tanh
erf = math.erf
fabs = math.fabs


def log(x: float) -> float:
    """The natural logarithm: minus infinity at 0, and NaN below."""
    if x > 0:
        return math.log(x)
    return -math.inf if x == 0 else math.nan


def floor(x: float) -> float:
    """The nearest whole number at or below x, as a float."""
    return x // 1.0 if math.isfinite(x) else x


def ceil(x: float) -> float:
    """The nearest whole number at or above x, as a float."""
    return -floor(-x)


def power(base: float, exponent: float) -> float:
    """base ** exponent: NaN for a root of a negative base, and infinite for 0 ** -1."""
    try:
        return math.pow(base, exponent)
    except ValueError:
        return math.nan if base else math.inf
    except OverflowError:
        return math.inf


def divide(a: float, b: float) -> float:
    """a / b, which for a b of 0 is infinite, or NaN if a is 0 too."""
    return a / b if b else a * math.copysign(math.inf, b)


def modulo(a: float, b: float) -> float:
    """a % b, with the sign of b as in Python."""
    return a % b if b else math.nan


def quotient(a: float, b: float) -> float:
    """a // b: the whole number that goes with `modulo`, whatever the rounding of a / b."""
    return floor(divide(a - modulo(a, b), b) + 0.5)


def minimum(a: float, b: float) -> float:
    """The lesser of two numbers, or the first if either is NaN."""
    return b if b < a else a


def maximum(a: float, b: float) -> float:
    """The greater of two numbers, or the first if either is NaN."""
    return b if b > a else a


def _mix(word: int) -> int:
    """Scramble 64 bits, with the shifts and factors of SplitMix64's finaliser."""
    word = ((word ^ (word >> 30)) * 0xBF58476D1CE4E5B9) & _WORD
    word = ((word ^ (word >> 27)) * 0x94D049BB133111EB) & _WORD
    return word ^ (word >> 31)


@lru_cache(4096)  # a signal made of random cells asks for the same ones at each step
def uniform(seed: float, index: float) -> float:
    """The random number of this index in the seed's sequence, strictly between 0 and 1."""
    if not math.isfinite(seed + index):
        return math.nan
    start = _mix(int(seed) & _WORD)
    word = _mix((start + (int(index) + 1) * _GOLDEN_GAMMA) & _WORD)
    # The top 52 bits choose one of 2**52 equal intervals, and the result is its middle.
    return ((word >> 12) + 0.5) / 2**52


def _within(index: float, size: int) -> int:
    """The index rounded down, and brought within a list of this size. NaN gives 0."""
    if not index > 0:
        return 0
    return int(index) if index < size else size - 1


def pick(values: Sequence[float], index: float) -> float:
    """The value at an index. This is `_within` written out, since a call would slow it."""
    if not index > 0:
        return values[0]
    return values[int(index)] if index < len(values) else values[-1]


def locate(values: Sequence[float], x: float, first: float, count: float) -> float:
    """The index that starts the interval holding x, among `count` rising values from `first`."""
    second = _within(first, len(values)) + 1
    last = _within(first + count - 1, len(values))
    # Only the inner values are searched, so an x beyond either end gets the interval at that end.
    return bisect_right(values, x, second, last if last > second else second) - 1.0
