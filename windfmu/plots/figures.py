"""Plotly figures as plain data, which takes no time to import."""

import html
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from .traces import PlotLine

Json: TypeAlias = dict[str, Any]
HOVER_FORMAT = ".5~g"  # five significant digits, without trailing zeros
INK = "#1c2733"  # of a line that stands apart from the coloured ones
ALARM = "#b3261e"  # of a limit
_COLOURS = ("1f6fb2", "e08214", "2a9468", "c8433b", "7d5bb5", "8c6d46", "d16ba5", "b5b521")
# The height of a stacked figure, in pixels: that of its margins, and that of each plot.
_MARGINS_HEIGHT = 110
_PLOT_HEIGHT = 170
_PLOT_SHARE = 0.88  # of a plot's height; the rest is the gap to the next


class LabelledLine(NamedTuple):
    """A variable against time, with its label in the legend."""

    label: str
    times: Any
    trace: PlotLine


def plain(text: object) -> str:
    """Text that plotly shows as it is. It would otherwise act on <tags>, %{fields} and $TeX$."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def labelled(name: str, unit: str) -> str:
    """A name with its unit in brackets, unless it is a pure number."""
    return f"{name} ({unit})" if unit and unit != "1" else name


def colour(number: int, opacity: float = 1.0) -> str:
    """The colour of a plot's line of this number, as CSS. After eight, they repeat."""
    red, green, blue = bytes.fromhex(_COLOURS[number % len(_COLOURS)])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str = "", **settings: Any) -> Json:
    """An axis in our look. `settings` are plotly's own, and overrule that look."""
    look = {"gridcolor": "#e9edf1", "zerolinecolor": "#c3ccd5"}
    digits = {"exponentformat": "SI", "minexponent": 6, "separatethousands": True}
    return {"title": {"text": plain(title), "standoff": 8}, **look, **digits, **settings}


def layout(**settings: Any) -> Json:
    """A figure's layout in our look. `settings` are plotly's own, and overrule that look."""
    return {
        "font": {
            "family": "system-ui, Segoe UI, Arial, sans-serif",
            "size": 12,
            "color": "#33404d",
        },
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "x unified",
        "hoverlabel": {"namelength": -1},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        **settings,
    }


def line(name: str, x: Any, y: Any, number: int, width: float = 1.3, **settings: Any) -> Json:
    """One line of a plot.

    Args:
        name: Its label in the legend. Lines of one name are shown and hidden together.
        x: Its places along the horizontal axis.
        y: Its values.
        number: Which colour it gets.
        width: In pixels.
        **settings: Plotly's own for a scatter trace, which overrule the others.
    """
    return {
        "type": "scatter",
        "mode": "lines",
        "name": plain(name),
        "legendgroup": plain(name),
        "x": x,
        "y": y,
        "yhoverformat": HOVER_FORMAT,
        "line": {"color": colour(number), "width": width},
        **settings,
    }


def band(name: str, x: Any, ends: tuple[Any, Any], number: int) -> list[Json]:
    """Shading between a low and a high line, which is hidden with the line of the same name."""
    look = {
        "showlegend": False,
        "hoverinfo": "skip",
        "line": {"color": colour(number, 0.25), "width": 0.5},
    }
    fill = {"fill": "tonexty", "fillcolor": colour(number, 0.18)}
    low, high = ends
    return [line(name, x, low, number) | look, line(name, x, high, number) | look | fill]


def time_lines(lines: Sequence[LabelledLine], colours: Sequence[int] = ()) -> list[Json]:
    """The data of one plot against time. The bands come first, so they lie under all the lines.

    Args:
        lines: What to draw.
        colours: The number of each line's colour. By default they count from 0.
    """
    bands, drawn = [], []
    for number, (label, times, trace) in zip(colours or range(len(lines)), lines, strict=True):
        data = line(label, times, trace.values, number)
        data["line"]["shape"] = "hv" if trace.stepped else "linear"
        drawn.append(data)
        if trace.band:
            bands += band(label, times, trace.band, number)
    return bands + drawn


def stacked(
    plots: Sequence[tuple[str, str, list[Json]]], time_title: str, one_legend: bool = False
) -> Json:
    """One figure of plots above each other, which share their time axis.

    Args:
        plots: The title, the unit and the lines of each, from the top down.
        time_title: The title of the time axis.
        one_legend: Whether they share a legend. By default each has its own beside it.
    """
    count = len(plots)
    settings = layout(height=_MARGINS_HEIGHT + _PLOT_HEIGHT * count, hoversubplots="axis")
    data = []
    listed: set[tuple[str, str]] = set()  # each legend and label of the plots above
    for row, (title, unit, lines) in enumerate(plots):
        suffix = str(row + 1) if row else ""  # plotly counts y, y2, y3
        top = 1 - row / count
        bottom = max(top - _PLOT_SHARE / count, 0)
        settings[f"yaxis{suffix}"] = axis(labelled(title, unit), domain=[bottom, top])
        legend = "legend" if one_legend else f"legend{suffix}"
        legend_top = 1 if one_legend else top
        settings[legend] = {"x": 1.01, "y": legend_top, "yanchor": "top", "tracegroupgap": 0}
        for each in lines:
            placed = each | {"yaxis": f"y{suffix}", "legend": legend}
            if (legend, each["name"]) in listed:
                placed["showlegend"] = False
            data.append(placed)
        listed |= {(legend, each["name"]) for each in lines}
        settings["xaxis"] = axis(time_title, anchor=f"y{suffix}")  # it ends up under the last
    settings["margin"] = {"l": 70, "t": 20, "b": 50}
    return {"data": data, "layout": settings}
