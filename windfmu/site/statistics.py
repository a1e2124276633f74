"""A site's statistics, as data and in words."""

from dataclasses import asdict, dataclass
from typing import Any

from windfmu.data.gaps import duration_text
from windfmu.data.quantities import UNIT_SOURCES
from windfmu.data.reading import Reading
from windfmu.notebook import card

from .turbulence import (
    Spectrum,
    Turbulence,
)
from .weibull import Weibull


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
class SiteAir:
    """The site's own air."""

    density: float
    """The mean, in kg/m³."""
    power_density: float
    """W/m², with each sample at its own density."""
    source: str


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
    air: SiteAir | None = None
    reading: Reading | None = None
    duration: float | None = None
    """From the first row to the last."""

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as `windfmu site --json` prints it."""
        return {"format": 1, **asdict(self), "notes": list(self.notes)}

    def _repr_html_(self) -> str:
        parts = ([p for p in each.items() if p[1]] for each in (facts_of(self), how_read(self)))
        return card(self.file, self.column, *(((), rows) for rows in parts), notes=self.notes)


def how_read(site: SiteStatistics) -> dict[str, str]:
    """What the user needs to see that the file was understood."""
    if not (reading := site.reading):
        return {}
    unit = f"{reading.unit}, from {UNIT_SOURCES[reading.unit_from]}"
    if reading.unit_from == "assumed":
        unit = f"{reading.unit}, ASSUMED: the file states none"
    span = f"{site.start} to {site.end}" if site.start else None
    span = span or ("none" if site.duration is None else duration_text(site.duration))
    dropped = ", ".join(f"{count:,} {why}" for why, count in reading.rows_dropped.items())
    total = f"{sum(reading.rows_dropped.values()):,} of {reading.rows:,}"
    return {
        "Layout": reading.layout,
        "Column": site.column + (f", at {site.height:g} m" if site.height else ""),
        "Unit": unit,
        "Time from": " + ".join(reading.time_columns) or ("the interval" if site.interval else ""),
        "Period": span,
        "Rows dropped": f"{total}: {dropped}" if dropped else total,
    }


def _fit(fit: Weibull | None) -> str | None:
    return f"k = {fit.k:.3f}, c = {fit.c:.3f} m/s" if fit else None


def facts_of(site: SiteStatistics) -> dict[str, str | None]:
    facts = {
        "Interval": duration_text(site.interval) if site.interval else None,
        "Samples": f"{site.samples:,}, of which {site.calms:,} calm" if site.samples else None,
        "Coverage": f"{100 * site.coverage:.2f} %",
        "Mean speed": f"{site.mean:.3f} m/s",
        "Standard deviation": f"{site.deviation:.3f} m/s",
        "Highest speed": f"{site.maximum:.2f} m/s",
        "Weibull, likelihood": _fit(site.weibull),
        "Weibull, moments": _fit(site.weibull_moments),
        "Rayleigh": _fit(site.rayleigh),
        "Power density": f"{site.power_density:,.1f} W/m2 at 1.225 kg/m3",
    }
    if air := site.air:
        facts["Air density"] = f"{air.density:.3f} kg/m3, from {air.source}"
        facts["Power in that air"] = f"{air.power_density:,.1f} W/m2"
    if site.shear:
        heights = ", ".join(f"{height:g}" for height in site.shear.heights)
        facts["Shear exponent"] = f"{site.shear.exponent:.4f}, from {heights} m"
    if site.spectrum:
        low, *_, high = site.spectrum.frequencies
        facts["Spectrum"] = f"{low:.2g} to {high:.2g} Hz (--json lists it)"
    return facts
