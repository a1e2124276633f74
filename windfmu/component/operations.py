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

# The search for a root.
_ROOT_ROUNDING = 4e-16  # of the root: two units in the last place of a double
_LEAST_SPAN = 1e-30  # of the first bracket; it ends the search for a root at 0
_MOST_TURNS = 400  # bisection alone gets there in 100
_WIDE = 1e-6  # of the first bracket; across so much, f rises by more than its rounding
_NEGLIGIBLE_RESIDUAL = 1e-9  # of f at the first bracket's ends; a smaller jump is rounding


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


class SlotRun:
    """Some neighbouring slots, for `pick` and `locate`. Unlike a slice, it copies none of them."""

    __slots__ = ("_first", "_size", "_slots")

    def __init__(self, slots: Sequence[float], first: int, size: int) -> None:
        self._slots, self._first, self._size = slots, first, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int) -> float:
        return self._slots[self._first + index % self._size]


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


def sum_over(term: Callable[[float], float], low: float, high: float) -> float:
    """The sum of the terms from index `low` to the one before `high`, from left to right."""
    total = 0.0
    for index in range(int(low), int(high)):
        total += term(float(index))
    return total


def greatest_over(term: Callable[[float], float], low: float, high: float) -> float:
    """The `maximum` of the terms from index `low` to the one before `high`."""
    greatest = term(low)
    for index in range(int(low) + 1, int(high)):
        greatest = maximum(greatest, term(float(index)))
    return greatest


def find_root(f: Callable[[float], float], low: float, high: float) -> float:
    """Where f is zero in a bracket. It is NaN if f does not change its sign, or does so by a jump.

    The method is Chandrupatla's (Advances in Engineering Software 28, 1997): inverse quadratic
    interpolation where three points show that to be safe, and otherwise bisection.
    """
    # The root lies between a, the latest point, and b. c is the point that a has displaced.
    b, fb = low, f(low)
    a, fa = high, f(high)
    if fb == 0 or fa == 0:
        return b if fb == 0 else a
    span = abs(high - low)
    if not (fa < 0 < fb or fb < 0 < fa) or not span < math.inf:
        return math.nan
    negligible = _NEGLIGIBLE_RESIDUAL * minimum(abs(fa), abs(fb))
    wide_rise = math.inf  # of f, over the last bracket that was still wide
    share = 0.5  # of the way from a to b, at which the next point lies

    for _ in range(_MOST_TURNS):
        x = a + share * (b - a)
        if not (a < x < b or b < x < a):  # by rounding
            x = a + 0.5 * (b - a)
        fx = f(x)
        if fx == 0 or fx != fx:
            return x if fx == 0 else math.nan
        if (fx < 0) == (fa < 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx

        best = a if abs(fa) < abs(fb) else b
        tolerance = _ROOT_ROUNDING * abs(best) + _LEAST_SPAN * span
        width, rise = abs(b - a), abs(fb - fa)
        if width <= 2 * tolerance:
            # Across a jump or a pole, the rise has not shrunk with the bracket.
            return best if rise < 0.5 * wide_rise or rise <= negligible else math.nan
        if width > _WIDE * span + tolerance / _WIDE:
            wide_rise = rise

        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        share = 0.5
        if phi * phi < xi and (1 - phi) * (1 - phi) < 1 - xi:
            share = fa / (fb - fa) * fc / (fb - fc)
            share += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = minimum(maximum(share, tolerance / width), 1 - tolerance / width)
    return math.nan
