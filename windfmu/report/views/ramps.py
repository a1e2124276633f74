"""A plant's ramps with and without its store: against time, and how often each size is passed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windfmu.plots.figures import ALARM, Json, LabelledLine, axis, labelled, line, time_lines
from windfmu.plots.traces import Floats, Rows, Traces
from windfmu.results.wording import number
from windfmu.system.definition.naming import split_name

from ..page import Chart, xy_chart, zero_based
from .view import RowsBefore, View, ViewedRun, caption, missing, power_unit

_MOST_PLANTS = 3
_MINUTE = 60.0  # s
_LABELS = ("Without the store", "With the store")
_COLOURS = (1, 0)  # orange behind blue
# The sizes by which ramps are counted, in W/min. Each is 1.2 % above the last.
_SIZES = np.logspace(-3, 13, 3201)
_POWER = {"type": "real", "unit": "W", "description": ""}
_LIMIT_LOOK: Json = {"line": {"color": ALARM, "width": 1.2, "dash": "dash"}, "hoverinfo": "skip"}


class _Smoothing(NamedTuple):
    """One plant: its columns without and with the store, and its limit in W/min, or 0."""

    component: str
    columns: tuple[str, str]
    limit: float


class _RampCounts:
    """How many of one power's ramps have each size, and the steepest so far, in W/min."""

    def __init__(self) -> None:
        self.steepest = 0.0
        self._counts = np.zeros(len(_SIZES) + 1)

    @property
    def total(self) -> int:
        """How many ramps there have been."""
        return int(self._counts.sum())

    def add(self, ramps: Floats) -> None:
        sizes = np.abs(ramps[np.isfinite(ramps)])
        self.steepest = float(sizes.max(initial=self.steepest))
        self._counts += np.bincount(np.searchsorted(_SIZES, sizes), minlength=len(self._counts))

    def exceeded(self) -> tuple[Floats, Floats]:
        """The sizes that were passed, and the percentage of the ramps that passed each."""
        above = self.total - np.cumsum(self._counts)[:-1]
        return _SIZES[above > 0], 100 * above[above > 0] / self.total


def _plants(run: ViewedRun) -> list[_Smoothing]:
    """The components that have recorded their power both without and with a store."""
    components = run.summary["components"]
    unsmoothed = {
        split_name(name, components)[0]: name for name in run.recorded("unsmoothed_power")
    }
    plants = []
    for name in run.recorded("smoothed_power"):
        component, _ = split_name(name, components)
        if component in unsmoothed:
            limit = max(run.parameters(component, "ramp_limit"), default=0.0)
            plants.append(_Smoothing(component, (unsmoothed[component], name), _MINUTE * limit))
    return plants


class RampView(View):
    """The changes of power from row to row. Its figures come from all the rows."""

    def __init__(self, run: ViewedRun) -> None:
        super().__init__(run)
        plants = _plants(run)
        self._plants = plants[:_MOST_PLANTS]
        self._too_many = [plant.component for plant in plants[_MOST_PLANTS:]]
        self.variables = [name for plant in self._plants for name in plant.columns]
        self._powers = run.reader(self.variables, dict.fromkeys(self._banded_columns(), _POWER))
        self._ramps = run.reader(self.variables, dict.fromkeys(self.variables, _POWER))
        self._counts = {name: _RampCounts() for name in self.variables}
        self._before, self._moments_before = RowsBefore(), RowsBefore()

    def _banded_columns(self) -> list[str]:
        """The powers' columns, with those of their minima where the rows have any."""
        minima = [f"{name}:min" for name in self.variables] if self.run.has_statistics else []
        return [*self.variables, *minima]

    def _minutes_between(self, times: Floats, times_before: Floats) -> Floats:
        """How far each row's value lies after the one before; NaN where there is no such pair."""
        moments = times
        if self.run.has_statistics:  # a mean stands for its middle, and the first row is no mean
            moments = np.where(times > times_before, (times + times_before) / 2, np.nan)
        spans = moments - self._moments_before.of({"moment": moments}, ["moment"])["moment"]
        return np.where(spans > 0, spans / _MINUTE, np.nan)

    def add(self, rows: Rows) -> None:
        before = self._before.of(rows, ["time", *self.variables])
        minutes = self._minutes_between(rows["time"], before["time"])
        ramps = {name: (rows[name] - before[name]) / minutes for name in self.variables}
        for name, counts in self._counts.items():
            counts.add(ramps[name])
        self._powers.add(rows)
        self._ramps.add({"time": rows["time"], **ramps})

    def charts(self) -> list[Chart]:
        charts = []
        for plant in self._plants:
            charts.append(self._power_chart(plant))
            steepest = max(self._counts[name].steepest for name in plant.columns)
            if steepest > 0:
                unit, watts = power_unit(max(steepest, plant.limit))
                charts.append(self._ramp_chart(plant, f"{unit}/min", watts))
                charts.append(self._exceedance_chart(plant, f"{unit}/min", watts))
        return charts

    def _title(self, title: str, plant: _Smoothing) -> str:
        return title if len(self._plants) == 1 else f"{title}: {plant.component}"

    def _lines(self, read: Traces, plant: _Smoothing, watts: float) -> list[Json]:
        """A plant's two lines against time, in a unit of so many W."""
        times, lines = self.run.axis.numbers(read.times), []
        for label, name in zip(_LABELS, plant.columns, strict=True):
            trace = read.by_name[name]
            band = (trace.band[0] / watts, trace.band[1] / watts) if trace.band else None
            scaled = replace(trace, values=trace.values / watts, band=band)
            lines.append(LabelledLine(label, times, scaled))
        return time_lines(lines, _COLOURS)

    def _power_chart(self, plant: _Smoothing) -> Chart:
        read = self._powers.traces()
        unit, watts = power_unit(np.fmax.reduce(np.abs(read.by_name[plant.columns[0]].values)))
        title = labelled(self._title("Power to the grid", plant), unit)
        remark = missing(self._too_many, "for want of room")
        data = self._lines(read, plant, watts)
        return self.run.axis.drawn(title, data, style="busy", caption=remark)

    def _ramp_chart(self, plant: _Smoothing, unit: str, watts: float) -> Chart:
        time_axis = self.run.axis
        data = self._lines(self._ramps.traces(), plant, watts)
        if plant.limit:
            ends = time_axis.numbers(np.array([time_axis.start, time_axis.end]))
            for sign in (1, -1):
                level = np.full(2, sign * plant.limit / watts)
                data.append(line("Limit", ends, level, 0, showlegend=sign > 0, **_LIMIT_LOOK))
        title = labelled(self._title("Ramps", plant), unit)
        return time_axis.drawn(title, data, style="busy", caption=self._caption())

    def _exceedance_chart(self, plant: _Smoothing, unit: str, watts: float) -> Chart:
        data, facts = [], {}
        for label, name, colour in zip(_LABELS, plant.columns, _COLOURS, strict=True):
            counts = self._counts[name]
            sizes, shares = counts.exceeded()
            data.append(line(label, sizes / watts, shares, colour, width=2))
            facts[f"Steepest {label.lower()}"] = f"{number(counts.steepest / watts)} {unit}"
        if plant.limit:
            rarest = 100 / self._counts[plant.columns[0]].total
            data.append(line("Limit", [plant.limit / watts] * 2, [rarest, 100], 0, **_LIMIT_LOOK))
        chart = xy_chart(
            self._title(f"Ramps over {self.run.interval}", plant),
            data,
            zero_based(labelled("Size of the ramp, up or down", unit)),
            axis("Ramps that are steeper", type="log", dtick=1, ticksuffix=" %"),
        )
        return replace(chart, facts=facts, caption=self._caption())

    def _caption(self) -> str:
        """What a ramp is here, and what the rows hide."""
        run = self.run
        if run.has_statistics:
            meaning = f"A ramp is the change from one mean over {run.interval} to the next."
        else:
            meaning = f"A ramp is the change between two samples, {run.interval} apart."
        return caption(meaning, "A briefer one may be steeper." if run.skips_steps else "")
