"""Plots against time, whose zoom the page keeps in step."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from windfmu.plots.figures import axis, labelled, layout, time_lines, time_unit
from windfmu.plots.traces import Floats, Trace, Traces
from windfmu.system.sections import split_name

from .page import Chart


class Timeline:
    """The time axis that covers some runs."""

    def __init__(self, *summaries: Mapping[str, Any]) -> None:
        start = min(each["simulation"]["start"] for each in summaries)
        end = max(each["simulation"]["reached"] for each in summaries)
        self.unit, self.size = time_unit(end - start)
        self.range = [start / self.size, end / self.size] if end > start else None
        self._components = {name for each in summaries for name in each["components"]}

    def chart(self, title: str, unit: str, lines: Sequence[tuple[str, Floats, Trace]]) -> Chart:
        settings = layout(
            meta={"timeline": self.range},
            margin={"l": 58, "r": 22, "t": 26, "b": 24},
            xaxis=axis(ticksuffix=f" {self.unit}", range=self.range),
            yaxis=axis(fixedrange=True),
        )
        figure = {"data": time_lines(lines), "layout": settings}
        return Chart(labelled(title, unit), figure, style="time busy" if lines[3:] else "time")

    def by_component(self, traces: Iterable[Trace]) -> dict[str, list[Trace]]:
        groups = defaultdict(list)
        for trace in traces:
            groups[split_name(trace.name, self._components)[0]].append(trace)
        return groups


def band_note(*runs: Traces) -> str:
    """What the shading means, if there is any."""
    if (rows := max(run.rows_a_point for run in runs)) > 1:
        return (
            f"Lines are means of up to {rows:,} rows. "
            "The shading reaches the lowest and the highest value in them, so no peak is lost."
        )
    if any(trace.band for run in runs for trace in run.by_name.values()):
        return "Lines are means since the row before, and the shading reaches the extremes."
    return ""
