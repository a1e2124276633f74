"""Spectra of turbulence, and tables that follow from them. Frequencies n are in units of V / L."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from windfmu.component import Real
from windfmu.component.maths import clip, floor, interpolate, log, pi, pick, power, where

# A top period just under 0.5 s leaves little to alias at 4 Hz and up, and locks to no step.
PERIODS = tuple(0.4937 * 2**i for i in range(13))
_SHORTEST, _ROW_RATIO, _ROWS = 0.25, 2**0.5, 27  # L / V from 0.25 s to 2048 s


def kaimal(n: Real) -> Real:
    """One-sided density over n, for unit variance."""
    return power(1 + 1.5 * n, -5 / 3)


def von_karman(n: Real) -> Real:
    return 2 * pi * 0.475 * power(1 + (2 * pi * n) ** 2, -5 / 6)


def _share_above(density: Callable[[float], float]) -> Callable[[float], float]:
    """Integrates the density over log n, downward from far up its -5/3 tail."""
    width = 0.1
    logs = [width * i for i in range(-140, 141)]
    middles = [math.exp(x + width / 2) for x in reversed(logs[:-1])]
    tail = 1.5 * math.exp(logs[-1]) * density(math.exp(logs[-1]))
    above = list(accumulate((width * n * density(n) for n in middles), initial=tail))[::-1]
    return lambda n: interpolate(math.log(n), logs, above) / above[0]


def _amplitudes(density: Callable[[float], float], lift: float) -> list[float]:
    """A row of band amplitudes for each time scale. The end bands take all that lies beyond them.

    Bands overlap, so the spectrum is sharpened before it is shared out, and the top band spills
    into the next, which therefore hands it the share `lift`. The three constants minimise the
    worst octave's error.
    """
    above, table = _share_above(density), []
    for row in range(_ROWS):
        edges = [0.572 * _SHORTEST * _ROW_RATIO**row / period for period in PERIODS[:-1]]
        shares = [above(n) + 0.28 * (2 * above(n) - above(2 * n) - above(n / 2)) for n in edges]
        top, second, *rest = (b - a for a, b in pairwise([0.0, *shares, 1.0]))
        variances = [top + lift * second, (1 - lift) * second, *rest]
        table += [math.sqrt(max(variance, 0.0)) for variance in variances]
    return table


_AMPLITUDES = (*_amplitudes(kaimal, 0.44), *_amplitudes(von_karman, 0.34))


def band_amplitudes(time_scale: Real, is_kaimal: bool) -> Sequence[Real]:
    """Amplitudes for `PERIODS`, with squares that add up to about 1."""
    place = clip(log(time_scale * (1 / _SHORTEST)) * (1 / math.log(_ROW_RATIO)), 0, _ROWS - 1.001)
    row, count = floor(place), len(PERIODS)
    first = (row + where(is_kaimal, 0, _ROWS)) * count
    pairs = [[pick(_AMPLITUDES, first + k) for k in (i, i + count)] for i in range(count)]
    return [low + (place - row) * (high - low) for low, high in pairs]


def _censored(z: float) -> tuple[float, float, float]:
    """For max(z + N(0, 1), 0): its intensity, then z and 1, both over its mean."""
    share, density = 0.5 * math.erfc(-z / 2**0.5), math.exp(-z * z / 2) / math.sqrt(2 * pi)
    mean, square = z * share + density, (z * z + 1) * share + z * density
    return math.sqrt(square / mean**2 - 1), z / mean, 1 / mean


_INTENSITIES, _OFFSETS, _GAINS = zip(*(_censored(5 - i / 10) for i in range(63)), strict=True)


def never_negative(noise: Real, intensity: Real) -> Real:
    """A signal with mean 1 and that deviation, from unit Gaussian noise.

    Cutting at zero would raise the mean and lower the deviation, so both are set off beforehand.
    """
    offset, gain = (interpolate(intensity, _INTENSITIES, each) for each in (_OFFSETS, _GAINS))
    signal = where(intensity < _INTENSITIES[0], 1 + intensity * noise, offset + gain * noise)
    return where(signal > 0, signal, 0.0)
