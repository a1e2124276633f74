"""A site's statistics as text for the terminal."""

from collections.abc import Mapping

from .statistics import SiteStatistics, facts_of, how_read

_LABEL_WIDTH = 21  # characters
_LONGEST_BAR = 30


def summarise(site: SiteStatistics) -> str:
    """The text that `windfmu site` prints: how the file was read, its figures, and the notes."""
    paragraphs = [
        [f"{site.file}: {site.column}"],
        _labelled(how_read(site)),
        _labelled(facts_of(site)),
        _by_speed(site),
        list(site.notes),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _labelled(facts: Mapping[str, str | None]) -> list[str]:
    return [f"{label:<{_LABEL_WIDTH}}{text}" for label, text in facts.items() if text]


def _by_speed(site: SiteStatistics) -> list[str]:
    """A line for each whole speed, with its hours, any turbulence intensity, and a bar."""
    histogram, turbulence = site.histogram, site.turbulence
    heading = "m/s  hours/year"
    intensities = {}
    if turbulence:
        heading += "  turbulence"
        for speed, intensity in zip(turbulence.speeds, turbulence.mean, strict=True):
            intensities[speed] = f"{100 * intensity:.1f} %"
    lines = [heading]
    for speed, hours in zip(histogram.speeds, histogram.hours, strict=True):
        line = f"{speed:3.0f}{hours:12.1f}"
        if turbulence:
            line += f"{intensities.get(speed, ''):>12}"
        bar = "#" * round(_LONGEST_BAR * hours / max(histogram.hours))
        lines.append(f"{line}  {bar}".rstrip())
    return lines
