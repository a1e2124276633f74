"""What a wind file says about its site. Only measured values count, never filled ones."""

import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from windfmu.data.gaps import describe, find_gaps
from windfmu.data.quantities import read_speed
from windfmu.data.record import Record, in_order
from windfmu.data.tables.options import ReadOptions
from windfmu.data.tables.roles import Role, height, with_role
from windfmu.data.tables.source import Source
from windfmu.data.tables.table import Column, Floats, Table, compact, read_table
from windfmu.data.times.timeline import Timeline, find_timeline
from windfmu.data.wind import Wind, find_wind
from windfmu.errors import InputError

from .energy import HOURS_A_YEAR
from .shear import fit_shear
from .turbulence import (
    Spectrum,
    Turbulence,
    intensity_by_speed,
    is_fast,
    spectrum,
    speed_bins,
    ten_minute_blocks,
)
from .weibull import Weibull

AIR_DENSITY = 1.225  # kg/m³, at sea level and 15 °C


@dataclass(frozen=True)
class Histogram:
    """Bins of ±0.5 m/s about whole speeds, with the hours a year measured and fitted."""

    speeds: list[float]
    counts: list[int]
    hours: list[float]
    weibull_hours: list[float] | None
    rayleigh_hours: list[float] | None


@dataclass(frozen=True)
class Shear:
    """The power law through the mean speeds, over the rows that have every height (m)."""

    exponent: float
    columns: list[str]
    heights: list[float]
    mean_speeds: list[float]


@dataclass(frozen=True)
class SiteStatistics:
    """Speeds are in m/s and times in s. What the file cannot give is None."""

    file: str
    column: str
    height: float | None
    start: str | None
    end: str | None
    interval: float | None
    samples: int
    calms: int
    coverage: float
    """Valid samples, over those that the time from the first row to the last has room for."""
    mean: float
    deviation: float
    maximum: float
    power_density: float
    """W/m², at an air density of 1.225 kg/m³."""
    weibull: Weibull | None
    """By maximum likelihood."""
    weibull_moments: Weibull | None
    rayleigh: Weibull | None
    histogram: Histogram
    turbulence: Turbulence | None
    shear: Shear | None
    spectrum: Spectrum | None
    notes: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as `windfmu site --json` prints it."""
        return {"format": 1, **asdict(self), "notes": list(self.notes)}


def analyse_site(
    path: str | PathLike[str], column: str | None = None, options: ReadOptions | None = None
) -> SiteStatistics:
    """The statistics of a wind file. Gaps lower the coverage. Raises InputError."""
    table = read_table(path, options)
    timeline = find_timeline(table)
    wind = find_wind(table, column, timeline)
    record, shear = _record(table, timeline, wind)
    speeds = record.values[0, np.isfinite(record.values[0])]
    mean = float(speeds.mean())
    weibull, moments = _fits(table.source, speeds)
    rayleigh = Weibull.rayleigh(mean) if mean else None
    fast = timeline is not None and is_fast(record)
    turbulence = None
    if wind.deviation is not None:
        turbulence = intensity_by_speed(record.values[0], record.values[1])
    elif fast:
        turbulence = intensity_by_speed(*ten_minute_blocks(record))
    coverage = _coverage(record, wind.name, timed=timeline is not None)
    return SiteStatistics(
        file=table.source.path.name,
        column=wind.name,
        height=height(wind.column) if wind.column else None,
        start=None if record.origin is None else record.moment(0),
        end=None if record.origin is None else record.moment(record.times[-1]),
        interval=record.interval if timeline else None,
        samples=len(speeds),
        calms=int(np.sum(speeds == 0)),
        coverage=coverage,
        mean=mean,
        deviation=float(speeds.std(ddof=1)) if len(speeds) > 1 else 0.0,
        maximum=float(speeds.max()),
        power_density=0.5 * AIR_DENSITY * float(np.mean(speeds**3)),
        weibull=weibull,
        weibull_moments=moments,
        rayleigh=rayleigh,
        histogram=_histogram(speeds, weibull, rayleigh),
        turbulence=turbulence,
        shear=shear,
        spectrum=spectrum(record) if fast else None,
        notes=tuple(table.source.notes),
    )


def _record(table: Table, timeline: Timeline | None, wind: Wind) -> tuple[Record, Shear | None]:
    """The speed and its deviation in order of time, and the shear of the same rows."""
    if timeline is None:
        table.source.note("Found no times, so every row counts once (read option interval).")
        timeline = Timeline(np.arange(len(wind.speed), dtype=np.float64))
    own = [wind.speed] if wind.deviation is None else [wind.speed, wind.deviation]
    levels = _levels(table, wind)
    record = in_order(table, timeline, [*own, *levels.values()])
    profile = record.values[len(own) :]
    profile = profile[:, np.isfinite(profile).all(axis=0)]
    if len(levels) < 2 or not profile.any(axis=1).all():
        return record, None
    heights, means = [height(column) or 0 for column in levels], profile.mean(axis=1).tolist()
    return record, Shear(fit_shear(heights, means), [c.name for c in levels], heights, means)


def _levels(table: Table, wind: Wind) -> dict[Column, Floats]:
    """One speed column for each height, on the boom of the chosen one where there is a choice."""
    if wind.column is None or height(wind.column) is None:
        return {}
    boom = re.sub(r"\d", "", compact(wind.column.label))
    others = [column for column in with_role(table, Role.SPEED) if height(column)]
    others.sort(key=lambda column: re.sub(r"\d", "", compact(column.label)) != boom)
    quiet = replace(table, source=replace(table.source, notes=[]))
    levels = {wind.column: wind.speed}
    for column in others:
        if height(column) not in map(height, levels):
            try:
                speeds = read_speed(quiet, column, like=wind.column.unit).values
            except InputError as error:
                cause = str(error).removeprefix(f"{table.source.path}: ").partition(";")[0]
                table.source.note(f"Left out of the shear: {cause}.")
                continue
            if np.isfinite(speeds).any():
                levels[column] = speeds
    return dict(sorted(levels.items(), key=lambda level: height(level[0]) or 0))


def _coverage(record: Record, name: str, timed: bool) -> float:
    valid = int(np.isfinite(record.values[0]).sum())
    gaps = find_gaps(record, record.values[0])
    if not (timed and len(gaps.starts)):
        return valid / len(record.times)
    found = describe(record, gaps, np.ones(len(gaps.starts), bool), "gap")
    record.source.note(f"{name}: {found}, left out of the statistics.")
    return valid / (valid + float(np.round(gaps.lengths / record.interval).sum()))


def _fits(source: Source, speeds: Floats) -> tuple[Weibull | None, Weibull | None]:
    def attempt(fit: Callable[[Floats], Weibull]) -> Weibull | None:
        try:
            return fit(speeds)
        except InputError:
            source.note("The speeds are too few or too steady for a Weibull fit.")
            return None

    moments = attempt(Weibull.fit_moments)
    if moments and not 1 <= moments.k <= 10:
        source.note("The moment fit gives a k outside 1 to 10, where its formula does not hold.")
    return attempt(Weibull.fit), moments


def _histogram(speeds: Floats, weibull: Weibull | None, rayleigh: Weibull | None) -> Histogram:
    counts = np.bincount(speed_bins(speeds))
    edges = np.arange(len(counts) + 1) - 0.5
    fitted = [
        (HOURS_A_YEAR * np.diff(fit.share_below(edges))).tolist() if fit else None
        for fit in (weibull, rayleigh)
    ]
    hours = (HOURS_A_YEAR * counts / len(speeds)).tolist()
    return Histogram((edges[:-1] + 0.5).tolist(), counts.tolist(), hours, *fitted)
