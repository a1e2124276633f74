"""The frequency, with its operating limits, its lowest point and its highest rate of change."""

import math
from typing import NamedTuple

import numpy as np

from windfmu.plots.figures import ALARM, INK, Json, LabelledLine, labelled, line, time_lines
from windfmu.plots.traces import Floats, PlotLine, Rows
from windfmu.results.wording import duration, number
from windfmu.system.definition.naming import split_name

from ..page import Chart
from .view import RowsBefore, View, ViewedRun, caption, missing

_MOST_PLOTS = 4
# A limit that lies further from the curve than this many times its height would flatten it, and is
# hidden at first. The nearest is always drawn, since it shows the margin that was left.
_FARTHEST_LIMIT = 5
_SIDES = {"at_least": "Lower limit", "at_most": "Upper limit"}


class _Peak(NamedTuple):
    """An extreme value, and its time in s."""

    value: float
    time: float


class _Extremes:
    """What the rows so far show of one frequency."""

    def __init__(self) -> None:
        self.lowest = _Peak(math.inf, math.nan)
        self.highest = _Peak(-math.inf, math.nan)
        self.fastest = _Peak(0.0, math.nan)  # the size of the rate of change, in Hz/s


def _higher(peak: _Peak, values: Floats, times: Floats) -> _Peak:
    """The first of the highest values if it passes a peak, and else that peak."""
    index = np.argmax(np.where(np.isfinite(values), values, -np.inf))
    if np.isfinite(values[index]) and values[index] > peak.value:
        return _Peak(float(values[index]), float(times[index]))
    return peak


def _lower(peak: _Peak, values: Floats, times: Floats) -> _Peak:
    """The first of the lowest values if it passes a peak, and else that peak."""
    mirrored = _higher(_Peak(-peak.value, peak.time), -values, times)
    return _Peak(-mirrored.value, mirrored.time)


def _hertz(value: float) -> str:
    """A frequency as text, to the millihertz."""
    return f"{round(value, 3):.9g} Hz"


def _kept_rates(run: ViewedRun, frequencies: list[str]) -> dict[str, str]:
    """For each frequency, the column in which its own model keeps the highest rate, if any."""
    components = run.summary["components"]
    rates = run.recorded("highest_frequency_rate")
    by_owner = {split_name(rate, components)[0]: rate for rate in rates}
    owners = [split_name(name, components)[0] for name in frequencies]
    return {
        name: by_owner[owner]
        for name, owner in zip(frequencies, owners, strict=True)
        if owner in by_owner and owners.count(owner) == 1
    }


class FrequencyView(View):
    """A plot for each frequency. Its figures come from all the rows, and not from thinned ones."""

    def __init__(self, run: ViewedRun) -> None:
        super().__init__(run)
        recorded = run.recorded("frequency")
        self.variables, self._too_many = recorded[:_MOST_PLOTS], recorded[_MOST_PLOTS:]
        # In Hz, as the limits are, whatever unit the model would have it shown in.
        in_hertz = {name: column | {"display": None} for name, column in run.columns.items()}
        self._reader = run.reader(self.variables, in_hertz)
        self._before = RowsBefore()
        self._extremes = {name: _Extremes() for name in self.variables}
        self._kept_rates = _kept_rates(run, self.variables)

    @property
    def drawn_in_full(self) -> list[str]:
        return self.variables

    def add(self, rows: Rows) -> None:
        self._reader.add(rows)
        before = self._before.of(rows, ["time", *self.variables])
        times = rows["time"]
        intervals = np.where(times > before["time"], times - before["time"], np.nan)
        for name, extremes in self._extremes.items():
            if self.run.has_statistics:  # a row's extremes include the value at its beginning
                lows, highs = rows[f"{name}:min"], rows[f"{name}:max"]
                changes = highs - lows
            else:
                lows = highs = rows[name]
                changes = np.abs(rows[name] - before[name])
            extremes.lowest = _lower(extremes.lowest, lows, times)
            extremes.highest = _higher(extremes.highest, highs, times)
            rates = changes / intervals
            if name in self._kept_rates:
                kept = self._kept_rates[name]
                rates = rows[f"{kept}:max" if self.run.has_statistics else kept]
            extremes.fastest = _higher(extremes.fastest, rates, times)

    def charts(self) -> list[Chart]:
        read = self._reader.traces()
        times = self.run.axis.numbers(read.times)
        return [self._chart(trace, times) for trace in read.by_name.values()]

    def _known_extremes(self, name: str) -> _Extremes:
        """Those of the rows, or where a limit was passed, the worst value that the model kept."""
        extremes = self._extremes[name]
        for passed in self.run.summary.get("limits", []):
            worst = _Peak(passed["worst"], passed["time"])
            if passed["variable"] == name and worst.value <= extremes.lowest.value:
                extremes.lowest = worst
            if passed["variable"] == name and worst.value >= extremes.highest.value:
                extremes.highest = worst
        return extremes

    def _limits(self, name: str) -> list[tuple[str, float]]:
        """The label and the value of each end of the limits on a frequency."""
        return [
            (label, limit[side])
            for limit in self.run.summary.get("limit_ranges", [])
            for side, label in _SIDES.items()
            if limit["variable"] == name and side in limit
        ]

    def _marks(self, extremes: _Extremes, limits: list[tuple[str, float]]) -> list[Json]:
        """The lines of the limits, and a dot at the lowest point."""
        axis = self.run.axis
        (lowest, time), highest = extremes.lowest, extremes.highest.value
        distances = [max(lowest - limit, limit - highest, 0) for _, limit in limits]
        reach = max(_FARTHEST_LIMIT * (highest - lowest), min(distances, default=0))
        ends = axis.numbers(np.array([axis.start, axis.end]))
        look: Json = {"line": {"color": ALARM, "width": 1.2, "dash": "dash"}, "hoverinfo": "skip"}
        marks = []
        for (label, limit), distance in zip(limits, distances, strict=True):
            mark = line(f"{label}, {_hertz(limit)}", ends, np.full(2, limit), 0, **look)
            marks.append(mark | {"visible": True if distance <= reach else "legendonly"})
        dot: Json = {"mode": "markers", "marker": {"color": INK, "size": 7}, "hoverinfo": "skip"}
        place = axis.numbers(np.array([time]))
        return [*marks, line("Lowest", place, np.array([lowest]), 0, **dot)]

    def _facts(self, name: str, extremes: _Extremes) -> dict[str, str]:
        run = self.run
        lowest, highest, fastest = extremes.lowest, extremes.highest, extremes.fastest
        rate = f"{number(fastest.value)} Hz/s"
        if fastest.value:
            rate += f" at {duration(fastest.time)}"
        between_rows = run.skips_steps and not run.has_statistics
        seen = " seen" if between_rows else ""
        span = "" if name in self._kept_rates else f", over {run.interval}"
        return {
            f"Lowest{seen}": f"{_hertz(lowest.value)} at {duration(lowest.time)}",
            f"Highest{seen}": f"{_hertz(highest.value)} at {duration(highest.time)}",
            f"Fastest change{span}": rate,
        }

    def _chart(self, trace: PlotLine, times: Floats) -> Chart:
        data = time_lines([LabelledLine(trace.name, times, trace)])
        extremes, facts = self._known_extremes(trace.name), {}
        if math.isfinite(extremes.lowest.value):
            data += self._marks(extremes, self._limits(trace.name))
            facts = self._facts(trace.name, extremes)
        title = labelled("Frequency", "Hz")
        return self.run.axis.drawn(title, data, style="busy", facts=facts, caption=self._caption())

    def _caption(self) -> str:
        run = self.run
        sparse = ""
        if run.skips_steps and run.has_statistics:
            sparse = (
                "The shading reaches the extremes of every step. "
                f"Times are good to {run.interval}, and a briefer change may be faster."
            )
        elif run.skips_steps:
            sparse = (
                f"The rows are {run.interval} apart, and between them the frequency may go further "
                "and change faster. To see that, record every step."
            )
        return caption(sparse, missing(self._too_many, "for want of room"))
