"""Turbulence intensity by speed, and the spectrum of a fast record."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from windfmu.data.gaps import find_gaps
from windfmu.data.record import Record
from windfmu.data.tables.table import Floats

_FAST = 10.0  # s: the longest interval that resolves turbulence
_BLOCK = 600.0  # s: intensity is defined over ten minutes
_FULL_BLOCK = 0.9  # the share of its samples that a block needs
_FEWEST_FOR_SPECTRUM = 256  # samples
_SEGMENTS = 4  # each of Welch's overlapping segments is a quarter of the record long
_BANDS_A_DECADE = 12


@dataclass(frozen=True)
class Turbulence:
    """The turbulence intensity, which is the deviation over the mean speed, by that speed.

    Attributes:
        speeds: The centres of the bins of ±0.5 m/s that have any samples, from 1 m/s.
        counts: The samples in each bin.
        mean: Their mean intensity, as a fraction.
        percentile_90: The intensity that nine in ten of them stay below.
    """

    speeds: list[float]
    counts: list[int]
    mean: list[float]
    percentile_90: list[float]


@dataclass(frozen=True)
class Spectrum:
    """The wind speed's one-sided power spectral density, averaged in 12 bands a decade.

    Attributes:
        frequencies: The mean frequency of each band, in Hz.
        densities: Its mean density, in (m/s)²/Hz.
        bandwidths: Its width, in Hz.
    """

    frequencies: list[float]
    densities: list[float]
    bandwidths: list[float]


def speed_bins(speeds: Floats) -> NDArray[np.int64]:
    """The whole speed nearest to each; a half goes up, even after a change of unit."""
    return np.floor(speeds + 0.5 + 1e-9).astype(np.int64)


def is_fast(record: Record) -> bool:
    """Whether a record is sampled often enough to resolve turbulence."""
    return record.sampled and 0 < record.interval <= _FAST


def intensity_by_speed(speeds: Floats, deviations: Floats) -> Turbulence | None:
    """The turbulence in each bin of speed; None if no period has both a wind and a deviation.

    Args:
        speeds: The mean speed of each period in m/s, or NaN.
        deviations: Its standard deviation in m/s, or NaN.
    """
    usable = (speeds >= 0.5) & np.isfinite(deviations)  # the bin about 0 has no intensity
    if not usable.any():
        return None
    bins = speed_bins(speeds[usable])
    intensities = deviations[usable] / speeds[usable]
    groups = {float(speed): intensities[bins == speed] for speed in np.unique(bins)}
    return Turbulence(
        speeds=list(groups),
        counts=[len(group) for group in groups.values()],
        mean=[float(group.mean()) for group in groups.values()],
        percentile_90=[float(np.quantile(group, 0.9)) for group in groups.values()],
    )


def ten_minute_blocks(record: Record) -> tuple[Floats, Floats]:
    """The mean and the deviation of a record's first column, in each nearly full ten minutes."""
    known = np.isfinite(record.values[0])
    speeds = record.values[0, known]
    block_numbers = (record.times[known] + record.interval / 2) // _BLOCK
    _, block, counts = np.unique(block_numbers, return_inverse=True, return_counts=True)
    means = np.bincount(block, weights=speeds) / counts
    deviations = np.sqrt(np.bincount(block, weights=(speeds - means[block]) ** 2) / counts)
    full = counts * record.interval >= _FULL_BLOCK * _BLOCK
    return means[full], deviations[full]


def spectrum(record: Record) -> Spectrum | None:
    """Welch's estimate of the spectrum of a record's first column; None if that is too short.

    It is taken over the longest stretch that has no long gap. Short gaps are interpolated.
    """
    start, duration = _longest_stretch(record)
    size = round(duration / record.interval)
    if size < _FEWEST_FOR_SPECTRUM:
        return None
    from scipy.signal import welch

    known = np.isfinite(record.values[0])
    times = start + record.interval * np.arange(size)
    speeds = np.interp(times, record.times[known], record.values[0, known])
    frequencies, densities = welch(speeds, 1 / record.interval, nperseg=size // _SEGMENTS)
    frequencies, densities = frequencies[1:], densities[1:]  # without the mean, at 0 Hz
    resolution = frequencies[0]
    line_numbers = np.arange(1, len(frequencies) + 1)
    band_numbers = np.floor(_BANDS_A_DECADE * np.log10(line_numbers))
    _, band, counts = np.unique(band_numbers, return_inverse=True, return_counts=True)
    return Spectrum(
        frequencies=(np.bincount(band, weights=frequencies) / counts).tolist(),
        densities=(np.bincount(band, weights=densities) / counts).tolist(),
        bandwidths=(counts * resolution).tolist(),
    )


def _longest_stretch(record: Record) -> tuple[float, float]:
    """The start and the duration of the longest stretch between long gaps, in s."""
    gaps = find_gaps(record, record.values[0])
    starts = np.append(0.0, (gaps.starts + gaps.lengths)[gaps.long])
    ends = np.append(gaps.starts[gaps.long], record.times[-1] + record.interval)
    longest = np.argmax(ends - starts)
    return starts[longest], ends[longest] - starts[longest]
