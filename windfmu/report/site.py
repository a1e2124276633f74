"""The report of a site's wind."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from statistics import geometric_mean

from windfmu.data.air import STANDARD_DENSITY
from windfmu.plots.figures import axis, colour, line
from windfmu.results.wording import duration, number
from windfmu.site.statistics import Histogram, Shear, SiteStatistics, how_read
from windfmu.site.turbulence import Spectrum, Turbulence

from .page import Chart, TextTable, shown, write_page, xy_chart, zero_based


def _headline(site: SiteStatistics) -> Iterator[tuple[str, str]]:
    yield f"mean speed{f' at {site.height:g} m' if site.height else ''}", f"{site.mean:.2f} m/s"
    if site.weibull:
        yield "Weibull shape k", f"{site.weibull.k:.2f}"
        yield "Weibull scale c", f"{site.weibull.c:.2f} m/s"
    yield "power density", f"{number(site.power_density)} W/m²"
    if site.shear:
        yield "shear exponent", f"{site.shear.exponent:.3f}"
    yield "coverage", f"{100 * site.coverage:.2f} %"


def _record(site: SiteStatistics) -> Iterator[tuple[str, str]]:
    yield from ((label.lower(), text) for label, text in how_read(site).items() if text)
    yield "samples", f"{site.samples:,}"
    yield "calms", f"{site.calms:,}"
    if site.interval:
        yield "interval", duration(site.interval)
    yield "standard deviation", f"{site.deviation:.2f} m/s"
    yield "highest speed", f"{site.maximum:.2f} m/s"
    for method, fit in (("likelihood", site.weibull), ("moments", site.weibull_moments)):
        if fit:
            yield f"Weibull, by {method}", f"k {fit.k:.3f}, c {fit.c:.3f} m/s"
    yield "air density (assumed) of the power density", f"{STANDARD_DENSITY} kg/m³"
    if air := site.air:
        yield "the site's air density", f"{air.density:.3f} kg/m³, from {air.source}"
        yield "power density in that air", f"{number(air.power_density)} W/m²"


def _distribution(bins: Histogram) -> Chart:
    bars = {"type": "bar", "name": "Measured", "x": bins.speeds, "y": bins.hours}
    fits = {"Weibull fit": bins.weibull_hours, "Rayleigh, same mean": bins.rayleigh_hours}
    lines = [
        line(name, bins.speeds, hours, index, width=2)
        for index, (name, hours) in enumerate(fits.items(), start=1)
        if hours
    ]
    data = [bars | {"marker": {"color": colour(0, 0.55)}, "yhoverformat": ".1f"}, *lines]
    return xy_chart("How often each speed blows", data, axis("Speed (m/s)"), axis("Hours a year"))


def _turbulence(turbulence: Turbulence) -> Chart:
    levels = {"Mean": turbulence.mean, "90th percentile": turbulence.percentile_90}
    data = [
        line(name, turbulence.speeds, [100 * x for x in shares], index, 2, mode="lines+markers")
        for index, (name, shares) in enumerate(levels.items())
    ]
    return xy_chart("Turbulence intensity", data, axis("Speed (m/s)"), zero_based("Intensity (%)"))


def _shear(shear: Shear) -> Chart:
    # A least-squares line through the logarithms passes through their means.
    speed, height = geometric_mean(shear.mean_speeds), geometric_mean(shear.heights)
    heights = [max(shear.heights) * step / 40 for step in range(4, 51)]
    fitted = [speed * (each / height) ** shear.exponent for each in heights]
    data = [
        line("Measured", shear.mean_speeds, shear.heights, 0, mode="markers", marker={"size": 9}),
        line(f"Power law, exponent {shear.exponent:.3f}", fitted, heights, 1, width=2, zorder=-1),
    ]
    x, y = axis("Mean speed (m/s)"), zero_based("Height (m)")
    chart = xy_chart("Shear", data, x, y, hovermode="closest")
    return replace(chart, caption=f"From {', '.join(shear.columns)}.")


def _spectrum(spectrum: Spectrum) -> Chart:
    data = [line("Measured", spectrum.frequencies, spectrum.densities, 0, width=2)]
    titles = "Frequency (Hz)", "Density ((m/s)²/Hz)"
    x, y = (
        axis(title, type="log", dtick=1, exponentformat="power", minexponent=0) for title in titles
    )
    return xy_chart("Spectrum", data, x, y, showlegend=False)


def _bins(site: SiteStatistics) -> TextTable:
    bins, turbulence = site.histogram, site.turbulence
    headings = ["Speed (m/s)", "Samples", "Hours a year"]
    rows = [
        [f"{speed:g}", f"{count:,}", f"{hours:,.1f}"]
        for speed, count, hours in zip(bins.speeds, bins.counts, bins.hours, strict=True)
    ]
    if turbulence:
        headings.append("Turbulence (%)")
        percent = {s: 100 * x for s, x in zip(turbulence.speeds, turbulence.mean, strict=True)}
        for speed, row in zip(bins.speeds, rows, strict=True):
            row.append(shown(percent.get(speed)))
    return TextTable(headings, rows, labels=0)


def write_site_report(
    site: SiteStatistics,
    path: str | PathLike[str],
    read: Sequence[str] = (),
    elevation: float | None = None,
) -> Path:
    """Write the report of what `analyse_site` found, and return its path.

    `read` (KEY=VALUE options) and `elevation` are those it was given, for the command on the page.
    """
    options = [word for pair in read for word in ("--read", pair)]
    options += [] if elevation is None else ["--elevation", f"{elevation:g}"]
    charts = [
        site.turbulence and _turbulence(site.turbulence),
        site.shear and _shear(site.shear),
        site.spectrum and _spectrum(site.spectrum),
    ]
    return write_page(
        path,
        "site",
        site=site,
        figures=list(_headline(site)),
        facts=dict(_record(site)),
        distribution=_distribution(site.histogram),
        charts=list(filter(None, charts)),
        command=shlex.join(["windfmu", "site", site.file, "--column", site.column, *options]),
        bins=_bins(site),
    )
