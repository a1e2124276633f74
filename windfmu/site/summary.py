"""A site's statistics as text for the terminal."""

from windfmu.data.gaps import duration_text
from windfmu.data.quantities import UNIT_SOURCES

from .statistics import SiteStatistics
from .weibull import Weibull

_LONGEST_BAR = 30


def summarise(site: SiteStatistics) -> str:
    read, facts = (
        [f"{label:<21}{text}" for label, text in part.items() if text]
        for part in (how_read(site), _facts(site))
    )
    parts = [[f"{site.file}: {site.column}"], read, facts, _by_speed(site), list(site.notes)]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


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


def _facts(site: SiteStatistics) -> dict[str, str | None]:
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


def _by_speed(site: SiteStatistics) -> list[str]:
    histogram, turbulence = site.histogram, site.turbulence
    intensities = dict(zip(turbulence.speeds, turbulence.mean, strict=True)) if turbulence else {}
    lines = ["m/s  hours/year" + ("  turbulence" if turbulence else "")]
    for speed, hours in zip(histogram.speeds, histogram.hours, strict=True):
        intensity = f"{100 * intensities[speed]:.1f} %" if speed in intensities else ""
        bar = "#" * round(_LONGEST_BAR * hours / max(histogram.hours))
        line = f"{speed:3.0f}{hours:12.1f}{intensity:>{12 if turbulence else 0}}  {bar}"
        lines.append(line.rstrip())
    return lines
