"""Turbulence intensity by speed, and the spectrum of a fast record."""

from dataclasses import dataclass

import numpy as np

from windfmu.data.gaps import find_gaps
from windfmu.data.record import Record
from windfmu.data.tables.table import Floats

_FAST = 10.0  # s: the longest interval that resolves turbulence
_BLOCK = 600.0  # s: intensity is defined over ten minutes
_FEWEST_FOR_SPECTRUM = 256
_BANDS_A_DECADE = 12


@dataclass(frozen=True)
class Turbulence:
    """Deviation over mean speed, in bins of ±0.5 m/s about whole speeds from 1 m/s."""

    speeds: list[float]
    counts: list[int]
    mean: list[float]
    percentile_90: list[float]


@dataclass(frozen=True)
class Spectrum:
    """One-sided power spectral density in (m/s)²/Hz, averaged in bands of frequency (Hz)."""

    frequencies: list[float]
    densities: list[float]
    bandwidths: list[float]


def speed_bins(speeds: Floats) -> np.typing.NDArray[np.int64]:
    """The whole speed nearest to each; a half goes up, even after a change of unit."""
    return np.floor(speeds + 0.5 + 1e-9).astype(np.int64)


def is_fast(record: Record) -> bool:
    return record.sampled and 0 < record.interval <= _FAST


def intensity_by_speed(speeds: Floats, deviations: Floats) -> Turbulence | None:
    usable = (speeds >= 0.5) & np.isfinite(deviations)
    bins, intensities = speed_bins(speeds[usable]), deviations[usable] / speeds[usable]
    groups = {float(speed): intensities[bins == speed] for speed in np.unique(bins)}
    if not groups:
        return None
    return Turbulence(
        list(groups),
        [len(group) for group in groups.values()],
        [float(group.mean()) for group in groups.values()],
        [float(np.quantile(group, 0.9)) for group in groups.values()],
    )


def ten_minute_blocks(record: Record) -> tuple[Floats, Floats]:
    """The mean and the deviation of each ten minutes that are at least 90 % present."""
    known = np.isfinite(record.values[0])
    speeds = record.values[0, known]
    block = (record.times[known] + record.interval / 2) // _BLOCK
    _, block, counts = np.unique(block, return_inverse=True, return_counts=True)
    means = np.bincount(block, speeds) / counts
    deviations = np.sqrt(np.bincount(block, (speeds - means[block]) ** 2) / counts)
    full = counts * record.interval >= 0.9 * _BLOCK
    return means[full], deviations[full]


def spectrum(record: Record) -> Spectrum | None:
    """Welch's estimate, on the longest stretch that has no long gap."""
    gaps = find_gaps(record, record.values[0])
    starts = np.append(0.0, (gaps.starts + gaps.lengths)[gaps.long])
    ends = np.append(gaps.starts[gaps.long], record.times[-1] + record.interval)
    best = np.argmax(ends - starts)
    size = round((ends[best] - starts[best]) / record.interval)
    if size < _FEWEST_FOR_SPECTRUM:
        return None
    from scipy.signal import welch

    known = np.isfinite(record.values[0])
    times = starts[best] + record.interval * np.arange(size)
    speeds = np.interp(times, record.times[known], record.values[0, known])
    frequencies, densities = welch(speeds, 1 / record.interval, nperseg=size // 4)
    lines = np.arange(1, len(frequencies))
    bands = np.floor(_BANDS_A_DECADE * np.log10(lines))
    _, band, counts = np.unique(bands, return_inverse=True, return_counts=True)
    return Spectrum(
        (np.bincount(band, frequencies[1:]) / counts).tolist(),
        (np.bincount(band, densities[1:]) / counts).tolist(),
        (counts * frequencies[1]).tolist(),
    )
