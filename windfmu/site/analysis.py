"""What a wind file says about its site. Only measured values count, never filled ones."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from windfmu.data.air import STANDARD_DENSITY, Air, find_air, standard_density
from windfmu.data.durations import HOURS_A_YEAR
from windfmu.data.frequencies.finding import find_frequencies
from windfmu.data.frequencies.shares import Frequencies
from windfmu.data.from_pandas import stored
from windfmu.data.gaps import describe, find_gaps
from windfmu.data.reading import reading_of
from windfmu.data.record import Record, in_order
from windfmu.data.stuck import stuck_rows, stuck_warning
from windfmu.data.tables.meanings import note_bare_heights
from windfmu.data.tables.options import ReadOptions
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.source import DataFileError, Source
from windfmu.data.tables.table import DataTable, Floats, compact
from windfmu.data.times.row_times import Timeline, row_indices
from windfmu.data.times.timeline import find_timeline
from windfmu.data.wind import Anemometer, Wind, anemometers, find_wind
from windfmu.errors import InputError, Place

from .sampling import row_spans
from .shear import fit_shear
from .statistics import Histogram, Shear, SiteAir, SiteStatistics
from .turbulence import (
    Turbulence,
    intensity_by_speed,
    is_fast,
    spectrum,
    speed_bins,
    ten_minute_blocks,
)
from .weibull import Weibull, moments

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_DEAD_ROWS = 14  # of one speed, beside another that varies, to call a sensor dead


@dataclass(frozen=True)
class _SpeedDistribution:
    """The figures of `SiteStatistics` that do not depend on the speeds' order."""

    mean: float
    deviation: float
    maximum: float
    power_density: float
    weibull: Weibull | None
    weibull_moments: Weibull | None
    rayleigh: Weibull | None
    histogram: Histogram


def analyse_site(
    path: "str | PathLike[str] | pd.DataFrame | pd.Series[Any]",
    column: str | None = None,
    options: ReadOptions | None = None,
    *,
    elevation: float | None = None,
    units: Mapping[str, str] | None = None,
) -> SiteStatistics:
    """Works out a site's wind statistics, as `windfmu site` does.

    Only measured values count. Gaps are not filled, and just lower the coverage.

    Args:
        path: A wind file, a frequency table, or a pandas DataFrame or Series.
        column: The speed's name, if there are several. In a frequency table, that of the
            frequencies.
        options: Answers to what the file leaves open, such as a unit or the order of a date.
        elevation: The site's height above the sea in m. It gives the air's pressure, where the
            file does not.
        units: For a pandas table, the units of its columns, such as `{"speed": "km/h"}`.

    Returns:
        The statistics, with a record of how the file was read.

    Raises:
        InputError: If the file cannot be read, or can be read in two ways.
    """
    if not isinstance(path, str | PathLike):
        kept = stored(path, units, options or ReadOptions())
        return site_of(
            kept.frame.table(kept.read, takes_units=False), kept.header(column), elevation
        )
    if units:
        raise InputError(path, "units is for a pandas table; for a file, set the read option unit")
    return site_of(read_table(path, options), column, elevation)


def site_of(table: DataTable, column: str | None, elevation: float | None) -> SiteStatistics:
    """The statistics of a table that is read already. The rest is as for `analyse_site`."""
    if frequencies := find_frequencies(table, column):
        return _from_frequencies(table.source, frequencies, elevation)
    return _from_record(table, column, elevation)


def _from_record(table: DataTable, column: str | None, elevation: float | None) -> SiteStatistics:
    timeline = find_timeline(table)
    timed = timeline is not None
    wind = find_wind(table, column, timeline)
    air = find_air(table, wind.anemometer.height, elevation)
    if not timed:
        table.source.note("Found no times, so every row counts once (read option interval).")

    # The record's columns are the speed, its deviation if there is one, and each height's speed.
    own = [wind.speed.values] if wind.deviation is None else [wind.speed.values, wind.deviation]
    levels = _levels(table, wind)
    record = in_order(table, timeline or Timeline(row_indices(table)), [*own, *levels.values()])
    valid = np.isfinite(record.values[0])
    speeds = record.values[0, valid]

    spans = row_spans(record)
    if spans is None:
        shares = None
        coverage = _coverage(record, wind.anemometer.name, timed)
    else:
        table.source.note("The rows are not evenly spaced, so each counts by the time it covers.")
        shares = spans[valid] / spans[valid].sum()
        whole_time = record.times[-1] + spans[-1] if record.sampled else spans.sum()
        coverage = float(spans[valid].sum() / whole_time)
    distribution = _distribution(table.source, speeds, shares, None)
    for warning in stuck_warning(wind.anemometer.name, record.times, record.values[0]):
        table.source.note(warning)
    shear = _shear(record, list(levels), record.values[len(own) :], spans)
    fast = timed and is_fast(record)
    dated = record.origin is not None
    return SiteStatistics(
        file=table.source.path.name,
        column=wind.anemometer.name,
        height=wind.anemometer.height,
        start=record.moment(0) if dated else None,
        end=record.moment(record.times[-1]) if dated else None,
        interval=record.interval if timed else None,
        samples=len(speeds),
        calms=int(np.sum(speeds == 0)),
        coverage=coverage,
        **vars(distribution),
        turbulence=_turbulence(record, has_deviation=wind.deviation is not None, fast=fast),
        shear=shear,
        spectrum=spectrum(record) if fast else None,
        notes=tuple(table.source.notes),
        air=_site_air(air, record.rows[valid], speeds, shares) if air else None,
        reading=reading_of(table, wind.speed, timeline, unusable=int(np.sum(~valid))),
        duration=float(record.times[-1]) if timed else None,
    )


def _from_frequencies(source: Source, bins: Frequencies, elevation: float | None) -> SiteStatistics:
    distribution = _distribution(source, bins.speeds, bins.shares, bins)
    air = None
    if elevation is not None:
        density = standard_density(elevation)
        power_density = distribution.power_density * density / STANDARD_DENSITY
        air = SiteAir(density, power_density, f"the standard atmosphere at {elevation:g} m")
    return SiteStatistics(
        file=source.path.name,
        column=bins.column,
        height=bins.height,
        start=None,
        end=None,
        interval=None,
        samples=bins.samples,
        calms=round(bins.samples * bins.shares[bins.speeds == 0].sum()),
        coverage=1.0,
        **vars(distribution),
        turbulence=None,
        shear=None,
        spectrum=None,
        notes=tuple(source.notes),
        air=air,
        reading=bins.reading,
    )


def _distribution(
    source: Source, speeds: Floats, shares: Floats | None, bins: Frequencies | None
) -> _SpeedDistribution:
    """The distribution of a record's valid speeds or, with `bins`, of a frequency table's.

    `shares` has each speed's share of the time, unless all count alike.
    """
    mean, deviation = moments(speeds, shares)
    weibull, by_moments = _fits(source, speeds, shares)
    rayleigh = Weibull.rayleigh(mean) if mean else None
    occurring = speeds if shares is None else speeds[shares > 0]
    return _SpeedDistribution(
        mean=mean,
        deviation=deviation,
        maximum=float(occurring.max()),
        power_density=0.5 * STANDARD_DENSITY * float(np.average(speeds**3, weights=shares)),
        weibull=weibull,
        weibull_moments=by_moments,
        rayleigh=rayleigh,
        histogram=_histogram(speeds, shares, bins, weibull, rayleigh),
    )


def _site_air(
    air: Air, rows: NDArray[np.intp], speeds: Floats, shares: Floats | None
) -> SiteAir | None:
    """The air in the table's rows that gave these speeds. One with no density gets the mean."""
    densities = air.densities[rows]
    known = np.isfinite(densities)
    if not known.any():
        return None
    mean = float(np.average(densities[known], weights=None if shares is None else shares[known]))
    cubes = np.where(known, densities, mean) * speeds**3
    power_density = 0.5 * float(np.average(cubes, weights=shares))
    return SiteAir(mean, power_density, air.source)


def _turbulence(record: Record, has_deviation: bool, fast: bool) -> Turbulence | None:
    if has_deviation:
        return intensity_by_speed(record.values[0], record.values[1])
    if fast:
        return intensity_by_speed(*ten_minute_blocks(record))
    return None


def _levels(table: DataTable, wind: Wind) -> dict[Anemometer, Floats]:
    """One speed for each height, from the lowest up; where there is a choice, on the same boom."""
    chosen = wind.anemometer
    found = anemometers(table, resultants=chosen.is_pair)
    if chosen.height is None:
        if len(found) > 1 and all(re.search(r"\d\d", each.name) for each in found):
            table.source.note("The names give no heights; for the shear, write them as 80m.")
        return {}
    others = [each for each in found if each.height]
    others.sort(key=lambda each: _boom(each) != _boom(chosen))
    levels = {chosen: wind.speed.values}
    for other in others:
        if any(level.height == other.height for level in levels):
            continue
        try:
            speeds = other.read(table.quiet(), like=chosen.columns[0].unit).values
        except DataFileError as error:
            table.source.note(
                f"Left out of the shear: {Place.of(error.within_file, error.problem)}."
            )
            continue
        if _is_dead(speeds, beside=wind.speed.values):
            cause = f"{other.name} reads {np.nanmax(speeds):.4g} m/s throughout"
            table.source.note(f"Left out of the shear: {cause}.")
        elif np.isfinite(speeds).any():
            levels[other] = speeds
    note_bare_heights(table, [level.columns[0] for level in levels])
    return {level: levels[level] for level in sorted(levels, key=lambda each: each.height or 0)}


def _is_dead(speeds: Floats, beside: Floats) -> bool:
    """Whether an anemometer reads nothing, or one value for long while another's vary."""
    known = speeds[np.isfinite(speeds)]
    if not len(known) or np.ptp(known) > 0:
        return False
    other_varies = np.nanmax(beside) > np.nanmin(beside)
    return bool(known[0] == 0 or (other_varies and len(known) >= _FEWEST_DEAD_ROWS))


def _boom(anemometer: Anemometer) -> str:
    """An anemometer's name without its height, which those on one side of a mast share."""
    return re.sub(r"\d", "", compact(anemometer.columns[0].label))


def _shear(
    record: Record, levels: list[Anemometer], speeds: Floats, spans: Floats | None
) -> Shear | None:
    """The shear over the times that have every height, with no sensor stuck.

    Args:
        record: The record.
        levels: The anemometers, from the lowest up.
        speeds: A row of speeds for each.
        spans: The time that each of the record's rows stands for, unless all count alike.
    """
    if len(levels) < 2:
        return None
    used = np.isfinite(speeds).all(axis=0)
    for level, values in zip(levels, speeds, strict=True):
        stuck = stuck_rows(record.times, values)
        if stuck.any():
            what = f"{stuck.sum():,} rows in which {level.name} is stuck"
            record.source.note(f"Left out of the shear: {what}.")
            used &= ~stuck
    profile = speeds[:, used]
    if not profile.any(axis=1).all():
        record.source.note("Found no shear, since no row has a wind at every height.")
        return None
    heights = [level.height or 0 for level in levels]
    means = np.average(profile, axis=1, weights=None if spans is None else spans[used]).tolist()
    exponent = fit_shear(heights, means)
    if abs(exponent) > 1:
        record.source.note("No wind has such a shear; check the heights and the sensors.")
    return Shear(exponent, [level.name for level in levels], heights, means)


def _coverage(record: Record, name: str, timed: bool) -> float:
    """The valid share of the samples that the record has room for. Any gaps get a note."""
    valid = int(np.isfinite(record.values[0]).sum())
    gaps = find_gaps(record, record.values[0])
    if not (timed and len(gaps.starts)):
        return valid / len(record.times)
    found = describe(record, gaps, np.ones(len(gaps.starts), bool), "gap")
    record.source.note(f"{name}: {found}, left out of the statistics.")
    lacking = float(np.round(gaps.lengths / record.interval).sum())
    return valid / (valid + lacking)


def _fits(
    source: Source, speeds: Floats, shares: Floats | None
) -> tuple[Weibull | None, Weibull | None]:
    """The Weibull fits by maximum likelihood and by moments. One that fails is None."""

    def attempt(fit: Callable[[Floats, Floats | None], Weibull]) -> Weibull | None:
        try:
            return fit(speeds, shares)
        except InputError:
            source.note("The speeds are too few or too steady for a Weibull fit.")
            return None

    by_moments = attempt(Weibull.fit_moments)
    if by_moments and not 1 <= by_moments.k <= 10:
        source.note("The moment fit gives a k outside 1 to 10, where its formula does not hold.")
    return attempt(Weibull.fit), by_moments


def _histogram(
    speeds: Floats,
    shares: Floats | None,
    bins: Frequencies | None,
    weibull: Weibull | None,
    rayleigh: Weibull | None,
) -> Histogram:
    if bins:
        spread = _shares_about_whole_speeds(bins)
        counts = np.round(bins.samples * spread).astype(int)
        hours = HOURS_A_YEAR * spread
    else:
        counts = np.bincount(speed_bins(speeds))
        hours = HOURS_A_YEAR * counts / len(speeds)
        if shares is not None:
            hours = HOURS_A_YEAR * np.bincount(speed_bins(speeds), shares).astype(np.float64)
    edges = np.arange(len(counts) + 1) - 0.5

    def fitted_hours(fit: Weibull | None) -> list[float] | None:
        if fit is None:
            return None
        return [HOURS_A_YEAR * share for share in np.diff(fit.share_below(edges)).tolist()]

    return Histogram(
        speeds=(edges[:-1] + 0.5).tolist(),
        counts=counts.tolist(),
        hours=hours.tolist(),
        weibull_hours=fitted_hours(weibull),
        rayleigh_hours=fitted_hours(rayleigh),
    )


def _shares_about_whole_speeds(bins: Frequencies) -> Floats:
    """A table's shares in the histogram's bins. Each of its own is spread evenly over its width."""
    centres = bins.speeds
    inner_edges = (centres[:-1] + centres[1:]) / 2
    lowest_edge = max(2 * centres[0] - inner_edges[0], 0)
    highest_edge = 2 * centres[-1] - inner_edges[-1]
    own_edges = [lowest_edge, *inner_edges, highest_edge]
    new_edges = np.arange(np.ceil(highest_edge + 0.5) + 1) - 0.5
    share_below: Floats = np.interp(new_edges, own_edges, np.cumsum([0, *bins.shares]))
    return np.diff(share_below)
