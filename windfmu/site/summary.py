"""A site's statistics as text for the terminal."""

from windfmu.data.gaps import duration_text

from .statistics import SiteStatistics
from .weibull import Weibull

_LONGEST_BAR = 30


def summarise(site: SiteStatistics) -> str:
    facts = [f"{label:<21}{text}" for label, text in _facts(site).items() if text]
    parts = [[f"{site.file}: {site.column}"], facts, _by_speed(site), list(site.notes)]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _fit(fit: Weibull | None) -> str | None:
    return f"k = {fit.k:.3f}, c = {fit.c:.3f} m/s" if fit else None


def _facts(site: SiteStatistics) -> dict[str, str | None]:
    facts = {
        "Period": site.start and f"{site.start} to {site.end}",
        "Interval": duration_text(site.interval) if site.interval else None,
        "Samples": f"{site.samples:,}, of which {site.calms:,} calm",
        "Coverage": f"{100 * site.coverage:.2f} %",
        "Mean speed": f"{site.mean:.3f} m/s",
        "Standard deviation": f"{site.deviation:.3f} m/s",
        "Highest speed": f"{site.maximum:.2f} m/s",
        "Weibull, likelihood": _fit(site.weibull),
        "Weibull, moments": _fit(site.weibull_moments),
        "Rayleigh": _fit(site.rayleigh),
        "Power density": f"{site.power_density:,.1f} W/m2 at 1.225 kg/m3",
    }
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
