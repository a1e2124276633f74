"""Plots against time, whose zoom the page keeps in step."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from windfmu.plots.figures import axis, labelled, layout, time_lines
from windfmu.plots.times import TimeAxis
from windfmu.plots.traces import Floats, PlotLine, Traces
from windfmu.system.definition.naming import split_name

from .page import Chart


class ReportTimeAxis(TimeAxis):
    def __init__(self, *summaries: Mapping[str, Any]) -> None:
        super().__init__(*summaries)
        ends = self.places(np.array([self.start, self.end]))
        self.range = ends.astype(str if self.origin else float).tolist()
        self.range = self.range if self.end > self.start else None
        self._components = {name for each in summaries for name in each["components"]}

    def chart(self, title: str, unit: str, lines: Sequence[tuple[str, Floats, PlotLine]]) -> Chart:
        kind = {"type": "date"} if self.origin else {"ticksuffix": f" {self.unit}"}
        settings = layout(
            meta={"timeline": self.range},
            margin={"l": 58, "r": 22, "t": 26, "b": 38 if self.origin else 24},
            xaxis=axis(range=self.range, **kind),
            yaxis=axis(fixedrange=True),
        )
        figure = {"data": time_lines(lines), "layout": settings}
        return Chart(labelled(title, unit), figure, style="time busy" if lines[3:] else "time")

    def note(self, *runs: Traces) -> str:
        zoned = self.origin and self.origin.tzinfo
        return f"The axis is {self.title.replace('Date', 'the date')}. " * bool(zoned) + _bands(
            runs
        )

    def by_component(self, traces: Iterable[PlotLine]) -> dict[str, list[PlotLine]]:
        groups = defaultdict(list)
        for trace in traces:
            groups[split_name(trace.name, self._components)[0]].append(trace)
        return groups


def _bands(runs: Sequence[Traces]) -> str:
    """What the shading means, if there is any."""
    if (rows := max(run.rows_a_point for run in runs)) > 1:
        return (
            f"Lines are means of up to {rows:,} rows. "
            "The shading reaches the lowest and the highest value in them, so no peak is lost."
        )
    if any(trace.band for run in runs for trace in run.by_name.values()):
        return "Lines are means since the row before, and the shading reaches the extremes."
    return ""
