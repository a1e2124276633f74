"""Plots against time, whose zoom the page keeps in step."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from windfmu.plots.figures import LabelledLine, axis, labelled, layout, time_lines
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
        if self.origin:
            x_axis = axis(range=self.range, type="date")
            bottom_margin = 38  # a date's tick label has two lines
        else:
            x_axis = axis(range=self.range, ticksuffix=f" {self.unit}")
            bottom_margin = 24
        settings = layout(
            meta={"timeline": self.range},  # by which page.js knows a plot against time
            margin={"l": 58, "r": 22, "t": 26, "b": bottom_margin},
            xaxis=x_axis,
            yaxis=axis(fixedrange=True),
        )
        figure = {"data": time_lines(lines), "layout": settings}
        style = "time busy" if len(lines) > _MOST_QUIET_LINES else "time"
        return Chart(labelled(title, unit), figure, style=style)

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
