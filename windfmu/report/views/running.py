"""When each genset ran: a lane for each, which is filled while it runs."""

import numpy as np

from windfmu.plots.figures import Json, axis, line, plain
from windfmu.plots.traces import Floats, PlotLine, Rows, Traces

from ..page import Chart
from .view import RowsBefore, View, ViewedRun, caption, missing

_MOST_LANES = 24
_LANE_HEIGHT = 44  # pixels, with its label
_FILLED_SHARE = 0.5  # of that height; the label has the rest
_RUNS_ABOVE = 0.5  # halfway from false to true
# Grey, since a colour would seem to be that of a layer in the stack above.
_DARK, _PALE, _EMPTY = "#4a5a6a", "#bcc6d0", "#f3f6f9"
_FINEST_SHARE = 0.1  # %


def _percent(share: float) -> str:
    """A share as text, which is 0 % or 100 % only if it is none or all."""
    percent = round(100 * share, 9)  # without the rounding of a long sum
    if 0 < percent < _FINEST_SHARE:
        return f"under {_FINEST_SHARE:g} %"
    if 100 - _FINEST_SHARE < percent < 100:
        return f"over {100 - _FINEST_SHARE:g} %"
    return f"{round(percent, 1):g} %"


class RunningView(View):
    """The spans in which each genset ran, with the time that it ran and its starts.

    Where a point stands for many steps, the filled height is the share of them in which the set
    ran, and a pale column shows that it ran at all. So a short run is neither lost nor stretched.
    """

    def __init__(self, run: ViewedRun) -> None:
        super().__init__(run)
        recorded = run.recorded("running")
        self.variables, self._too_many = recorded[:_MOST_LANES], recorded[_MOST_LANES:]
        self._reader = run.reader(self.variables)
        self._before = RowsBefore()
        self._seconds = dict.fromkeys(self.variables, 0.0)
        self._starts = dict.fromkeys(self.variables, 0)
        self._span = 0.0  # s

    @property
    def drawn_in_full(self) -> list[str]:
        return self.variables

    def add(self, rows: Rows) -> None:
        self._reader.add(rows)
        before = self._before.of(rows, ["time", *self.variables])
        intervals = rows["time"] - before["time"]
        self._span += intervals.sum()
        for name in self.variables:
            if self.run.has_statistics:
                self._seconds[name] += np.nansum(intervals * rows[name])
                continue
            ran, runs = before[name] > _RUNS_ABOVE, rows[name] > _RUNS_ABOVE
            self._seconds[name] += intervals[ran].sum()
            self._starts[name] += int(np.count_nonzero(runs & ~ran))

    def _label(self, name: str) -> str:
        """A lane's label, which claims no more than the rows show."""
        run, starts = self.run, self._starts[name]
        share = _percent(self._seconds[name] / self._span)
        counted = "1 start" if starts == 1 else f"{starts:,} starts"
        if run.has_statistics:
            totals = f"{share} of the time"
        elif run.skips_steps:
            totals = f"{share} of the rows"
            if starts:
                totals += f", at least {counted}"
        else:
            totals = f"{share} of the time, {counted}"
        return f"<b>{plain(name)}</b>: {totals}"

    def _lane(self, trace: PlotLine, times: Floats, read: Traces) -> list[Json]:
        """The filled areas of one genset."""
        if read.rows_a_point > 1:
            shape = "hvh"  # a point lies in the middle of its rows
        elif self.run.has_statistics:
            shape = "vh"  # a row holds for the time before it
        else:
            shape = "hv"
        look = {"line": {"shape": shape, "width": 0, "color": _DARK}, "fill": "tozeroy"}
        areas = []
        if trace.band:
            pale = {"fillcolor": _PALE, "hoverinfo": "skip"}
            areas.append(line(trace.name, times, trace.band[1], 0) | look | pale)
        solid = {"fillcolor": _DARK, "yhoverformat": ".0%"}
        return [*areas, line(trace.name, times, trace.values, 0) | look | solid]

    def charts(self) -> list[Chart]:
        read = self._reader.traces()
        times, lanes = self.run.axis.numbers(read.times), len(self.variables)
        data, labels = [], []
        settings: Json = {"showlegend": False, "hoversubplots": "axis", "plot_bgcolor": _EMPTY}
        for row, name in enumerate(self.variables):
            suffix = str(row + 1) if row else ""  # plotly counts y, y2, y3
            bottom = (lanes - 1 - row) / lanes
            top = bottom + _FILLED_SHARE / lanes
            settings[f"yaxis{suffix}"] = axis(
                domain=[bottom, top], range=[0, 1], fixedrange=True, visible=False
            )
            areas = self._lane(read.by_name[name], times, read)
            data += [area | {"yaxis": f"y{suffix}"} for area in areas]
            place = {"xref": "paper", "x": 0, "yref": "paper", "y": top, "showarrow": False}
            anchors = {"xanchor": "left", "yanchor": "bottom"}
            labels.append({"text": self._label(name), **place, **anchors})
        chart = self.run.axis.drawn(
            "When each genset ran",
            data,
            caption=self._caption(read),
            height=_LANE_HEIGHT * lanes,
            annotations=labels,
            **settings,
        )
        return [chart]

    def _caption(self, read: Traces) -> str:
        run = self.run
        sentences = []
        if read.rows_a_point > 1 or run.has_statistics:
            sentences.append(
                "The dark height is the share of the time that a set ran, "
                "and a pale column shows that it ran at all."
            )
        if run.skips_steps and not run.has_statistics:
            sentences.append(
                f"The rows are {run.interval} apart, so a shorter run or stop may be missing; "
                'record_as = "statistics" shows each.'
            )
        return caption(
            *sentences,
            missing(run.unrecorded("running"), "as they were not recorded"),
            missing(self._too_many, "for want of room"),
        )
