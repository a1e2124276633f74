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

# The heights at which the fitted shear is drawn, in 40ths of the highest sensor's: 10 to 125 %.
_SHEAR_STEPS = range(4, 51)


def _headline(site: SiteStatistics) -> Iterator[tuple[str, str]]:
    """The label and the text of each figure at the top of the page."""
    at_height = f" at {site.height:g} m" if site.height else ""
    yield f"mean speed{at_height}", f"{site.mean:.2f} m/s"
    if site.weibull:
        yield "Weibull shape k", f"{site.weibull.k:.2f}"
        yield "Weibull scale c", f"{site.weibull.c:.2f} m/s"
    yield "power density", f"{number(site.power_density)} W/m²"
    if site.shear:
        yield "shear exponent", f"{site.shear.exponent:.3f}"
    yield "coverage", f"{100 * site.coverage:.2f} %"


def _record(site: SiteStatistics) -> Iterator[tuple[str, str]]:
    """The label and the text of each fact about the record, for the foot of the page."""
    for label, text in how_read(site).items():
        if text:
            yield label.lower(), text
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
    """The hours at each speed as bars, with the fitted distributions as lines."""
    bars = {
        "type": "bar",
        "name": "Measured",
        "x": bins.speeds,
        "y": bins.hours,
        "marker": {"color": colour(0, opacity=0.55)},
        "yhoverformat": ".1f",
    }
    data = [bars]
    if bins.weibull_hours:
        data.append(line("Weibull fit", bins.speeds, bins.weibull_hours, 1, width=2))
    if bins.rayleigh_hours:
        data.append(line("Rayleigh, same mean", bins.speeds, bins.rayleigh_hours, 2, width=2))
    return xy_chart("How often each speed blows", data, axis("Speed (m/s)"), axis("Hours a year"))


def _turbulence(turbulence: Turbulence) -> Chart:
    levels = {"Mean": turbulence.mean, "90th percentile": turbulence.percentile_90}
    data = []
    for index, (name, shares) in enumerate(levels.items()):
        percent = [100 * share for share in shares]
        data.append(line(name, turbulence.speeds, percent, index, width=2, mode="lines+markers"))
    return xy_chart("Turbulence intensity", data, axis("Speed (m/s)"), zero_based("Intensity (%)"))


def _shear(shear: Shear) -> Chart:
    # A least-squares line through the logarithms passes through their means.
    speed, height = geometric_mean(shear.mean_speeds), geometric_mean(shear.heights)
    heights = [max(shear.heights) * step / 40 for step in _SHEAR_STEPS]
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
    decades = {"type": "log", "dtick": 1, "exponentformat": "power", "minexponent": 0}
    x, y = axis("Frequency (Hz)", **decades), axis("Density ((m/s)²/Hz)", **decades)
    return xy_chart("Spectrum", data, x, y, showlegend=False)


def _bins(site: SiteStatistics) -> TextTable:
    """The table with a row for each bin of speed."""
    bins, turbulence = site.histogram, site.turbulence
    headings = ["Speed (m/s)", "Samples", "Hours a year"]
    rows = [
        [f"{speed:g}", f"{count:,}", f"{hours:,.1f}"]
        for speed, count, hours in zip(bins.speeds, bins.counts, bins.hours, strict=True)
    ]
    if turbulence:
        headings.append("Turbulence (%)")
        by_speed = zip(turbulence.speeds, turbulence.mean, strict=True)
        percent = {speed: 100 * share for speed, share in by_speed}
        for speed, row in zip(bins.speeds, rows, strict=True):
            row.append(shown(percent.get(speed)))
    return TextTable(headings, rows, labels=0)


def write_site_report(
    site: SiteStatistics,
    path: str | PathLike[str],
    read: Sequence[str] = (),
    elevation: float | None = None,
) -> Path:
    """Write the report of a site: its distribution of speeds, turbulence, shear and spectrum.

    The page gives the command that repeats it. `read` and `elevation` serve only that command.

    Args:
        site: What `analyse_site` found.
        path: The file to write. Its name ends in .html.
        read: The options that the file was read with, each as "KEY=VALUE".
        elevation: The height above the sea that `analyse_site` was given, in m.

    Returns:
        The path of the page.

    Raises:
        InputError: If the page cannot be written.
    """
    command = ["windfmu", "site", site.file, "--column", site.column]
    for pair in read:
        command += ["--read", pair]
    if elevation is not None:
        command += ["--elevation", f"{elevation:g}"]
    charts = []
    if site.turbulence:
        charts.append(_turbulence(site.turbulence))
    if site.shear:
        charts.append(_shear(site.shear))
    if site.spectrum:
        charts.append(_spectrum(site.spectrum))
    return write_page(
        path,
        "site",
        site=site,
        figures=list(_headline(site)),
        facts=dict(_record(site)),
        distribution=_distribution(site.histogram),
        charts=charts,
        command=shlex.join(command),
        bins=_bins(site),
    )
