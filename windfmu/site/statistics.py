"""A site's statistics, as data and in words."""

from dataclasses import asdict, dataclass
from typing import Any

from windfmu.data.column_units import UNIT_SOURCES
from windfmu.data.gaps import duration_text
from windfmu.data.reading import Reading
from windfmu.notebook import card

from .turbulence import Spectrum, Turbulence
from .weibull import Weibull


@dataclass(frozen=True)
class Histogram:
    """Bins of ±0.5 m/s about whole speeds, with the hours a year measured and fitted.

    Attributes:
        speeds: The bins' centres in m/s, from 0.
        counts: The samples in each bin.
        hours: The hours a year that those stand for.
        weibull_hours: The hours a year by the Weibull fit, if there is one.
        rayleigh_hours: The hours a year by the Rayleigh distribution, if there is one.
    """

    speeds: list[float]
    counts: list[int]
    hours: list[float]
    weibull_hours: list[float] | None
    rayleigh_hours: list[float] | None


@dataclass(frozen=True)
class Shear:
    """The power law through the mean speeds, over the rows that have every height.

    Attributes:
        exponent: The shear exponent.
        columns: The name of the column for each height, from the lowest up.
        heights: Those heights, in m.
        mean_speeds: The mean speed at each, in m/s.
    """

    exponent: float
    columns: list[str]
    heights: list[float]
    mean_speeds: list[float]


@dataclass(frozen=True)
class SiteAir:
    """The site's own air.

    Attributes:
        density: The mean density, in kg/m³.
        power_density: The wind's mean power in W/m², with each sample at its own density.
        source: What the density comes from, in words.
    """

    density: float
    power_density: float
    source: str


@dataclass(frozen=True)
class SiteStatistics:
    """A site's wind statistics, from `analyse_site`. What the file cannot give is None.

    Attributes:
        file: The file's name.
        column: The name of the speed's column.
        height: The anemometer's height in m, from the header.
        start: The first row's stamp, such as "2024-01-31 13:30:00".
        end: The last row's stamp, on the same clock.
        interval: The usual time between rows, in s.
        samples: The number of valid speeds. For a frequency table, it is the sum of its hours or
            counts, or 0 if it has shares.
        calms: The number of those that are exactly 0.
        coverage: The valid samples, over those that the time from the first row to the last has
            room for.
        mean: The mean speed, in m/s. Rows that are not evenly spaced count by their time.
        deviation: The speeds' standard deviation, in m/s.
        maximum: The highest speed, in m/s.
        power_density: The wind's mean power in W/m², at an air density of 1.225 kg/m³.
        weibull: The Weibull fit by maximum likelihood.
        weibull_moments: The Weibull fit to the mean and the deviation.
        rayleigh: The Rayleigh distribution with the same mean.
        histogram: The hours a year at each whole speed.
        turbulence: The turbulence intensity at each whole speed, from a column of deviations or
            from a fast record.
        shear: The power law of shear, if the file has several heights.
        spectrum: The speed's spectrum, if the rows are at most 10 s apart.
        notes: What was counted, left out or assumed.
        air: The site's own air density, from the file or the elevation.
        reading: How the file was read.
        duration: The time from the first row to the last, in s.
    """

    file: str
    column: str
    height: float | None
    start: str | None
    end: str | None
    interval: float | None
    samples: int
    calms: int
    coverage: float
    mean: float
    deviation: float
    maximum: float
    power_density: float
    weibull: Weibull | None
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

    def as_dict(self) -> dict[str, Any]:
        """The statistics as plain data, as `windfmu site --json` prints them."""
        return {"format": 1, **asdict(self), "notes": list(self.notes)}

    def _repr_html_(self) -> str:
        """What a notebook shows: two tables, neither with a row of headings."""
        figures = [(label, text) for label, text in facts_of(self).items() if text]
        reading = [(label, text) for label, text in how_read(self).items() if text]
        return card(self.file, self.column, ((), figures), ((), reading), notes=self.notes)


def how_read(site: SiteStatistics) -> dict[str, str]:
    """What the user needs to see that a site's file was understood, as text by its label."""
    reading = site.reading
    if not reading:
        return {}
    column = site.column
    if site.height:
        column += f", at {site.height:g} m"
    if reading.unit_from == "assumed":
        unit = f"{reading.unit}, ASSUMED: the file states none"
    else:
        unit = f"{reading.unit}, from {UNIT_SOURCES[reading.unit_from]}"
    time_from = " + ".join(reading.time_columns)
    if not time_from and site.interval:
        time_from = "the interval"
    return {
        "Layout": reading.layout,
        "Column": column,
        "Unit": unit,
        "Time from": time_from,
        "Period": _period(site),
        "Rows dropped": _rows_dropped(reading),
    }


def _period(site: SiteStatistics) -> str:
    if site.start:
        return f"{site.start} to {site.end}"
    if site.duration is None:
        return "none"
    return duration_text(site.duration)


def _rows_dropped(reading: Reading) -> str:
    total = f"{sum(reading.rows_dropped.values()):,} of {reading.rows:,}"
    reasons = ", ".join(f"{count:,} {why}" for why, count in reading.rows_dropped.items())
    return f"{total}: {reasons}" if reasons else total


def _fit_text(fit: Weibull | None) -> str | None:
    return f"k = {fit.k:.3f}, c = {fit.c:.3f} m/s" if fit else None


def facts_of(site: SiteStatistics) -> dict[str, str | None]:
    """A site's main figures, as text by its label. One that the file cannot give may be None."""
    facts = {
        "Interval": duration_text(site.interval) if site.interval else None,
        "Samples": f"{site.samples:,}, of which {site.calms:,} calm" if site.samples else None,
        "Coverage": f"{100 * site.coverage:.2f} %",
        "Mean speed": f"{site.mean:.3f} m/s",
        "Standard deviation": f"{site.deviation:.3f} m/s",
        "Highest speed": f"{site.maximum:.2f} m/s",
        "Weibull, likelihood": _fit_text(site.weibull),
        "Weibull, moments": _fit_text(site.weibull_moments),
        "Rayleigh": _fit_text(site.rayleigh),
        "Power density": f"{site.power_density:,.1f} W/m2 at 1.225 kg/m3",
    }
    if air := site.air:
        facts["Air density"] = f"{air.density:.3f} kg/m3, from {air.source}"
        facts["Power in that air"] = f"{air.power_density:,.1f} W/m2"
    if site.shear:
        heights = ", ".join(f"{height:g}" for height in site.shear.heights)
        facts["Shear exponent"] = f"{site.shear.exponent:.4f}, from {heights} m"
    if site.spectrum:
        low, high = site.spectrum.frequencies[0], site.spectrum.frequencies[-1]
        facts["Spectrum"] = f"{low:.2g} to {high:.2g} Hz (--json lists it)"
    return facts
