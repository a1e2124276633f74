"""Plotly figures as plain data, which takes no time to import."""

import html
from collections.abc import Sequence
from typing import Any, TypeAlias

from .traces import PlotLine

Json: TypeAlias = dict[str, Any]
_COLOURS = ("1f6fb2", "e08214", "2a9468", "c8433b", "7d5bb5", "4fb3c9", "8c6d46", "d16ba5")


def plain(text: object) -> str:
    """Text that plotly shows as it is. It would otherwise act on <tags>, %{fields} and $TeX$."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def labelled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit and unit != "1" else name


def colour(number: int, opacity: float = 1.0) -> str:
    red, green, blue = bytes.fromhex(_COLOURS[number % len(_COLOURS)])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str = "", **settings: Any) -> Json:
    look = {"gridcolor": "#e9edf1", "zerolinecolor": "#c3ccd5"}
    digits = {"exponentformat": "SI", "minexponent": 6, "separatethousands": True}
    return {"title": {"text": plain(title), "standoff": 8}, **look, **digits, **settings}


def layout(**settings: Any) -> Json:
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
    return {
        "type": "scatter",
        "mode": "lines",
        "name": plain(name),
        "legendgroup": plain(name),
        "x": x,
        "y": y,
        "yhoverformat": ".5~g",
        "line": {"color": colour(number), "width": width},
        **settings,
    }


def band(name: str, x: Any, ends: tuple[Any, Any], number: int) -> list[Json]:
    """Shading between two lines, which comes and goes with the line of the same name."""
    look = {"showlegend": False, "hoverinfo": "skip", "legendgroup": plain(name)}
    look |= {"line": {"color": colour(number, 0.25), "width": 0.5}}
    low, high = (line(name, x, y, number) | look for y in ends)
    return [low, high | {"fill": "tonexty", "fillcolor": colour(number, 0.18)}]


def time_lines(
    lines: Sequence[tuple[str, Any, PlotLine]], colours: Sequence[int] = ()
) -> list[Json]:
    """From each one's label, times and trace. Bands lie under all the lines."""
    under, over = [], []
    for number, (label, times, trace) in zip(colours or range(len(lines)), lines, strict=True):
        over.append(line(label, times, trace.values, number))
        over[-1]["line"]["shape"] = "hv" if trace.stepped else "linear"
        if trace.band:
            under += band(label, times, trace.band, number)
    return under + over


def stacked(
    plots: Sequence[tuple[str, str, list[Json]]], time_title: str, one_legend: bool = False
) -> Json:
    """One figure of plots that share their time axis, from each one's title, unit and lines."""
    count, data, named = len(plots), [], set()
    settings = layout(height=110 + 170 * count, hoversubplots="axis")
    for row, (title, unit, lines) in enumerate(plots):
        suffix, top = str(row + 1) if row else "", 1 - row / count
        settings[f"yaxis{suffix}"] = axis(
            labelled(title, unit), domain=[max(top - 0.88 / count, 0), top]
        )
        legend = "legend" if one_legend else f"legend{suffix}"
        settings[legend] = {"x": 1.01, "y": 1 if one_legend else top, "yanchor": "top"}
        settings[legend]["tracegroupgap"] = 0
        for each in lines:
            listed = {"showlegend": False} if (legend, each["name"]) in named else {}
            data.append(each | {"yaxis": f"y{suffix}", "legend": legend} | listed)
        named |= {(legend, each["name"]) for each in lines}
        settings["xaxis"] = axis(time_title, anchor=f"y{suffix}")
    return {"data": data, "layout": settings | {"margin": {"l": 70, "t": 20, "b": 50}}}
