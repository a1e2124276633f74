"""Spectra of turbulence, and tables that follow from them.

V is the mean speed and L the length scale. L / V is the time scale, and n is a frequency times that
time scale. The tables are worked out on import, so an FMU only has to interpolate in them.
"""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from windfmu.component import Real
from windfmu.component.division import fast_division
from windfmu.component.maths import clip, floor, interpolate, log, pi, pick, power, where

# A top period just under 0.5 s leaves little to alias at 4 Hz and up, and locks to no step.
PERIODS = tuple(0.4937 * 2**i for i in range(13))

# The table of amplitudes has a row for each of these time scales, from 0.25 s to 2048 s.
_SHORTEST = 0.25  # s
_ROW_RATIO = 2**0.5  # of one row's time scale to that of the row before
_ROWS = 27

# These share a spectrum out among the bands. Together they minimise the worst octave's error.
_EDGE = 0.572  # a band's lower edge, as a frequency times its period
_SHARPENING = 0.28  # offsets the overlap of neighbouring bands
_KAIMAL_LIFT, _VON_KARMAN_LIFT = 0.44, 0.34  # see `lift` in `_amplitudes`


def kaimal(n: Real) -> Real:
    """Kaimal's one-sided spectral density over n, for unit variance."""
    return power(1 + 1.5 * n, -5 / 3)


def von_karman(n: Real) -> Real:
    """Von Karman's one-sided spectral density over n, for unit variance."""
    return 2 * pi * 0.475 * power(1 + (2 * pi * n) ** 2, -5 / 6)


def _share_above(density: Callable[[float], float]) -> Callable[[float], float]:
    """The share of a spectrum's variance that lies above n, as a function of n.

    The density is integrated over log n by the midpoint rule, downward from far up its tail.
    """
    width = 0.1
    logs = [width * i for i in range(-140, 141)]  # n from about 1e-6 to 1e6
    middles = [math.exp(x + width / 2) for x in reversed(logs[:-1])]
    highest = math.exp(logs[-1])
    tail = 1.5 * highest * density(highest)  # the integral of n^(-5/3) from there on
    above = list(accumulate((width * n * density(n) for n in middles), initial=tail))[::-1]
    return lambda n: interpolate(math.log(n), logs, above) / above[0]


def _amplitudes(density: Callable[[float], float], lift: float) -> list[float]:
    """The table of one spectrum: a row of band amplitudes for each time scale, in one flat list.

    Each band gets the variance between its edges. The two end bands also take all that lies beyond
    them. Since bands overlap, the spectrum is sharpened before it is shared out.

    Args:
        density: The spectral density over n.
        lift: The share of its variance that the second fastest band hands to the fastest. That one
            holds the whole tail, and spills some of it into its neighbour's octave.
    """
    above = _share_above(density)

    def sharpened(n: float) -> float:
        return above(n) + _SHARPENING * (2 * above(n) - above(2 * n) - above(n / 2))

    table = []
    for row in range(_ROWS):
        edges = [_EDGE * _SHORTEST * _ROW_RATIO**row / period for period in PERIODS[:-1]]
        shares_above = [0.0, *map(sharpened, edges), 1.0]
        top, second, *rest = [more - less for less, more in pairwise(shares_above)]
        variances = [top + lift * second, (1 - lift) * second, *rest]
        table += [math.sqrt(max(variance, 0.0)) for variance in variances]
    return table


_AMPLITUDES = (*_amplitudes(kaimal, _KAIMAL_LIFT), *_amplitudes(von_karman, _VON_KARMAN_LIFT))


@fast_division
def band_amplitudes(time_scale: Real, is_kaimal: bool) -> Sequence[Real]:
    """The amplitude of each band of `PERIODS`. Their squares add up to about 1.

    Args:
        time_scale: L / V, in s. The amplitudes are interpolated between the two nearest rows.
        is_kaimal: Whether the spectrum is Kaimal's, rather than von Karman's.
    """
    place = log(time_scale / _SHORTEST) / math.log(_ROW_RATIO)
    place = clip(place, 0, _ROWS - 1.001)  # short of the last row, so that there is a next one
    row = floor(place)
    count = len(PERIODS)
    first = (row + where(is_kaimal, 0, _ROWS)) * count
    pairs = [
        (pick(_AMPLITUDES, first + i), pick(_AMPLITUDES, first + (i + count))) for i in range(count)
    ]
    return [low + (place - row) * (high - low) for low, high in pairs]


def _censored(z: float) -> tuple[float, float, float]:
    """Describe the signal max(z + noise, 0), where the noise is Gaussian with unit variance.

    Returns:
        Its intensity, which is its deviation over its mean. Then the offset and the gain with
        which max(offset + gain noise, 0) has that intensity and a mean of 1.
    """
    share_positive = 0.5 * math.erfc(-z / 2**0.5)
    density = math.exp(-z * z / 2) / math.sqrt(2 * pi)
    mean = z * share_positive + density
    mean_square = (z * z + 1) * share_positive + z * density
    return math.sqrt(mean_square / mean**2 - 1), z / mean, 1 / mean


# From z = 5, where the cut hardly matters, down to -1.2: intensities from 0.2 to over 3.

_INTENSITIES, _OFFSETS, _GAINS = zip(*(_censored(5 - i / 10) for i in range(63)), strict=True)


def never_negative(noise: Real, intensity: Real) -> Real:
    """A signal that has a mean of 1 and a given standard deviation, and is never negative.

    Cutting at zero would raise the mean and lower the deviation, so both are set off beforehand.

    Args:
        noise: A Gaussian signal with no mean and unit variance.
        intensity: The standard deviation wanted.
    """
    offset = interpolate(intensity, _INTENSITIES, _OFFSETS)
    gain = interpolate(intensity, _INTENSITIES, _GAINS)
    signal = where(intensity < _INTENSITIES[0], 1 + intensity * noise, offset + gain * noise)
    return where(signal > 0, signal, 0.0)
