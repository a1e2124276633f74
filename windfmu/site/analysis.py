"""What a wind file says about its site. Only measured values count, never filled ones."""

import re
from collections.abc import Callable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from windfmu.data.air import STANDARD_DENSITY, Air, find_air, standard_density
from windfmu.data.frames import stored
from windfmu.data.frequencies import Frequencies, find_frequencies
from windfmu.data.gaps import describe, find_gaps
from windfmu.data.reading import reading_of
from windfmu.data.record import Record, in_order
from windfmu.data.tables.options import ReadOptions
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.source import Source
from windfmu.data.tables.table import DataTable, Floats, compact
from windfmu.data.times.timeline import Timeline, find_timeline
from windfmu.data.wind import Anemometer, Wind, anemometers, find_wind
from windfmu.errors import InputError

from .energy import HOURS_A_YEAR
from .shear import fit_shear
from .statistics import Histogram, Shear, SiteAir, SiteStatistics
from .turbulence import (
    intensity_by_speed,
    is_fast,
    spectrum,
    speed_bins,
    ten_minute_blocks,
)
from .weibull import Weibull, moments

if TYPE_CHECKING:
    import pandas as pd


def analyse_site(
    path: "str | PathLike[str] | pd.DataFrame | pd.Series[Any]",
    column: str | None = None,
    options: ReadOptions | None = None,
    *,
    elevation: float | None = None,
    units: Mapping[str, str] | None = None,
) -> SiteStatistics:
    """The statistics of a wind file, a frequency table or a pandas table. Raises InputError.

    Gaps lower the coverage. `elevation` (m) gives the air's pressure, where the file does not.
    `units` gives those of a pandas table's columns.
    """
    if not isinstance(path, str | PathLike):
        kept = stored(path, units, options or ReadOptions())
        path, column, options = kept.path, kept.header(column), kept.read
    elif units:
        raise InputError(path, "units is for a pandas table; for a file, set the read option unit")
    return site_of(read_table(path, options), column, elevation)


def site_of(table: DataTable, column: str | None, elevation: float | None) -> SiteStatistics:
    if frequencies := find_frequencies(table, column):
        return _from_frequencies(table.source, frequencies, elevation)
    timeline = find_timeline(table)
    wind = find_wind(table, column, timeline)
    air = find_air(table, wind.anemometer.height, elevation)
    record, shear, densities = _record(table, timeline, wind, air)
    valid = np.isfinite(record.values[0])
    speeds = record.values[0, valid]
    distribution = _distribution(table.source, speeds, None)
    fast = timeline is not None and is_fast(record)
    turbulence = None
    if wind.deviation is not None:
        turbulence = intensity_by_speed(record.values[0], record.values[1])
    elif fast:
        turbulence = intensity_by_speed(*ten_minute_blocks(record))
    coverage = _coverage(record, wind.anemometer.name, timed=timeline is not None)
    return SiteStatistics(
        file=table.source.path.name,
        column=wind.anemometer.name,
        height=wind.anemometer.height,
        start=None if record.origin is None else record.moment(0),
        end=None if record.origin is None else record.moment(record.times[-1]),
        interval=record.interval if timeline else None,
        samples=len(speeds),
        calms=int(np.sum(speeds == 0)),
        coverage=coverage,
        **distribution,
        turbulence=turbulence,
        shear=shear,
        spectrum=spectrum(record) if fast else None,
        notes=tuple(table.source.notes),
        air=_site_air(speeds, densities[valid], air.source) if air else None,
        reading=reading_of(table, wind.speed, timeline, int(np.sum(~valid))),
        duration=float(record.times[-1]) if timeline else None,
    )


def _from_frequencies(source: Source, bins: Frequencies, elevation: float | None) -> SiteStatistics:
    distribution, air = _distribution(source, bins.speeds, bins), None
    if elevation is not None:
        density = standard_density(elevation)
        power = distribution["power_density"] * density / STANDARD_DENSITY
        air = SiteAir(density, power, f"the standard atmosphere at {elevation:g} m")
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
        **distribution,
        turbulence=None,
        shear=None,
        spectrum=None,
        notes=tuple(source.notes),
        air=air,
        reading=bins.reading,
    )


def _distribution(source: Source, speeds: Floats, bins: Frequencies | None) -> dict[str, Any]:
    """The figures that do not depend on the speeds' order."""
    shares = bins.shares if bins else None
    mean, deviation = moments(speeds, shares)
    weibull, by_moments = _fits(source, speeds, shares)
    rayleigh = Weibull.rayleigh(mean) if mean else None
    return {
        "mean": mean,
        "deviation": deviation,
        "maximum": float((speeds if shares is None else speeds[shares > 0]).max()),
        "power_density": 0.5 * STANDARD_DENSITY * float(np.average(speeds**3, weights=shares)),
        "weibull": weibull,
        "weibull_moments": by_moments,
        "rayleigh": rayleigh,
        "histogram": _histogram(speeds, bins, weibull, rayleigh),
    }


def _site_air(speeds: Floats, densities: Floats, source: str) -> SiteAir | None:
    known = np.isfinite(densities)
    if not known.any():
        return None
    mean = float(densities[known].mean())
    return SiteAir(mean, 0.5 * float(np.mean(np.where(known, densities, mean) * speeds**3)), source)


def _record(
    table: DataTable, timeline: Timeline | None, wind: Wind, air: Air | None
) -> tuple[Record, Shear | None, Floats]:
    """The speed and its deviation in order of time, and the shear and density of the same rows."""
    if timeline is None:
        table.source.note("Found no times, so every row counts once (read option interval).")
        timeline = Timeline(np.arange(len(table), dtype=np.float64))
    own = [wind.speed.values] if wind.deviation is None else [wind.speed.values, wind.deviation]
    levels = _levels(table, wind)
    record = in_order(table, timeline, [*own, *levels.values()])
    densities = air.densities[record.rows] if air else np.array([])
    profile = record.values[len(own) :]
    profile = profile[:, np.isfinite(profile).all(axis=0)]
    if len(levels) < 2 or not profile.any(axis=1).all():
        return record, None, densities
    heights, means = [level.height or 0 for level in levels], profile.mean(axis=1).tolist()
    names = [level.name for level in levels]
    return record, Shear(fit_shear(heights, means), names, heights, means), densities


def _levels(table: DataTable, wind: Wind) -> dict[Anemometer, Floats]:
    """One speed for each height, on the boom of the chosen one where there is a choice."""
    chosen = wind.anemometer
    if chosen.height is None:
        return {}

    def boom(each: Anemometer) -> str:
        return re.sub(r"\d", "", compact(each.columns[0].label))

    others = [each for each in anemometers(table, len(chosen.columns) > 1) if each.height]
    others.sort(key=lambda each: boom(each) != boom(chosen))
    levels = {chosen: wind.speed.values}
    for other in others:
        if other.height not in (level.height for level in levels):
            try:
                speeds = other.read(table.quiet(), like=chosen.columns[0].unit).values
            except InputError as error:
                cause = str(error).removeprefix(f"{table.source.path}: ").partition(";")[0]
                table.source.note(f"Left out of the shear: {cause}.")
                continue
            if np.isfinite(speeds).any():
                levels[other] = speeds
    return dict(sorted(levels.items(), key=lambda level: level[0].height or 0))


def _coverage(record: Record, name: str, timed: bool) -> float:
    valid = int(np.isfinite(record.values[0]).sum())
    gaps = find_gaps(record, record.values[0])
    if not (timed and len(gaps.starts)):
        return valid / len(record.times)
    found = describe(record, gaps, np.ones(len(gaps.starts), bool), "gap")
    record.source.note(f"{name}: {found}, left out of the statistics.")
    return valid / (valid + float(np.round(gaps.lengths / record.interval).sum()))


def _fits(
    source: Source, speeds: Floats, shares: Floats | None
) -> tuple[Weibull | None, Weibull | None]:
    def attempt(fit: Callable[[Floats, Floats | None], Weibull]) -> Weibull | None:
        try:
            return fit(speeds, shares)
        except InputError:
            source.note("The speeds are too few or too steady for a Weibull fit.")
            return None

    rough = attempt(Weibull.fit_moments)
    if rough and not 1 <= rough.k <= 10:
        source.note("The moment fit gives a k outside 1 to 10, where its formula does not hold.")
    return attempt(Weibull.fit), rough


def _histogram(speeds: Floats, bins: Frequencies | None, *fits: Weibull | None) -> Histogram:
    counts = np.bincount(speed_bins(speeds))
    edges = np.arange(len(counts) + 1) - 0.5
    hours = HOURS_A_YEAR * counts / len(speeds)
    if bins:  # each of the table's bins is spread evenly over its width
        middles = (speeds[:-1] + speeds[1:]) / 2
        own = [max(2 * speeds[0] - middles[0], 0), *middles, 2 * speeds[-1] - middles[-1]]
        edges = np.arange(np.ceil(own[-1] + 0.5) + 1) - 0.5
        shares = np.diff(np.interp(edges, own, np.cumsum([0, *bins.shares])))
        hours, counts = HOURS_A_YEAR * shares, np.round(bins.samples * shares).astype(int)
    fitted = [
        (HOURS_A_YEAR * np.diff(fit.share_below(edges))).tolist() if fit else None for fit in fits
    ]
    return Histogram((edges[:-1] + 0.5).tolist(), counts.tolist(), hours.tolist(), *fitted)
