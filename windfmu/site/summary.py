"""A site's statistics as text for the terminal."""

from .statistics import SiteStatistics, facts_of, how_read

_LONGEST_BAR = 30


def summarise(site: SiteStatistics) -> str:
    read, facts = (
        [f"{label:<21}{text}" for label, text in part.items() if text]
        for part in (how_read(site), facts_of(site))
    )
    parts = [[f"{site.file}: {site.column}"], read, facts, _by_speed(site), list(site.notes)]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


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
