"""Plots against time, whose zoom the page keeps in step."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from windfmu.plots.figures import Json, LabelledLine, axis, labelled, layout, time_lines
from windfmu.plots.times import TimeAxis
from windfmu.plots.traces import PlotLine, Traces
from windfmu.system.definition.naming import split_name

from .page import Chart

_MOST_QUIET_LINES = 3  # a plot with more is "busy": page.css makes it taller


class ReportTimeAxis(TimeAxis):
    """The time axis that all the plots of one page share.

    Attributes:
        range: Its two ends as plotly takes them, or None if no time has passed.
    """

    def __init__(self, *summaries: Mapping[str, Any]) -> None:
        super().__init__(*summaries)
        self.range = None
        if self.end > self.start:
            ends = self.places(np.array([self.start, self.end]))
            self.range = ends.astype(str if self.origin else float).tolist()
        self._components = {name for summary in summaries for name in summary["components"]}

    def chart(self, title: str, unit: str, lines: Sequence[LabelledLine]) -> Chart:
        """One plot on this axis. The times of its lines are what `numbers` gives."""
        style = "busy" if len(lines) > _MOST_QUIET_LINES else ""
        return self.drawn(labelled(title, unit), time_lines(lines), style=style)

    def drawn(
        self,
        title: str,
        data: list[Json],
        *,
        style: str = "",
        caption: str = "",
        facts: Mapping[str, str] | None = None,
        height: int | None = None,
        **settings: Any,
    ) -> Chart:
        """One plot on this axis, of whatever plotly can draw.

        Args:
            title: Its heading.
            data: Its lines and areas. Their times are what `numbers` gives.
            style: Its further classes in page.css.
            caption: A remark below it.
            facts: Figures to list above it: a text for each label.
            height: That of the plot inside its margins, in pixels, if the style is not to set it.
            **settings: Plotly's own for the layout. Several vertical axes go from the top down.
        """
        lowest_axis = data[-1].get("yaxis", "y") if data else "y"
        if self.origin:
            x_axis = axis(range=self.range, anchor=lowest_axis, type="date")
            bottom_margin = 38  # a date's tick label has two lines
        else:
            x_axis = axis(range=self.range, anchor=lowest_axis, ticksuffix=f" {self.unit}")
            bottom_margin = 24
        top_margin = 26 if settings.get("showlegend", True) else 10
        usual = {
            "meta": {"timeline": self.range},  # by which page.js knows a plot against time
            "margin": {"l": 58, "r": 22, "t": top_margin, "b": bottom_margin},
            "xaxis": x_axis,
            "yaxis": axis(fixedrange=True),
        }
        if height:
            height += top_margin + bottom_margin
        figure = {"data": data, "layout": layout(**usual | settings)}
        return Chart(title, figure, caption, f"time {style}".strip(), facts or {}, height)

    def note(self, *runs: Traces) -> str:
        """The remark above the plots: the dates' offset from UTC, and what any shading means."""
        if self.origin and self.origin.tzinfo:
            return f"The axis is the date ({self.zone}). {_bands(runs)}"
        return _bands(runs)

    def by_component(self, traces: Iterable[PlotLine]) -> dict[str, list[PlotLine]]:
        """Some variables, grouped by the name of their component."""
        groups = defaultdict(list)
        for trace in traces:
            component, _ = split_name(trace.name, self._components)
            groups[component].append(trace)
        return groups


def _bands(runs: Sequence[Traces]) -> str:
    """What the shading means, if there is any."""
    rows = max(run.rows_a_point for run in runs)
    if rows > 1:
        return (
            f"Lines are means of up to {rows:,} rows. "
            "The shading reaches the lowest and the highest value in them, so no peak is lost."
        )
    if any(trace.band for run in runs for trace in run.by_name.values()):
        return "Lines are means since the row before, and the shading reaches the extremes."
    return ""
