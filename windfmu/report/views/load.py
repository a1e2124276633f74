"""Who carried the load: a stack of the sources and the stores, under the load that was served."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from windfmu.plots.figures import INK, Json, colour, labelled, line
from windfmu.plots.traces import Floats, Rows, Traces
from windfmu.results.summary_types import RunSummary
from windfmu.results.wording import duration, plain_names
from windfmu.system.clocks import DAY
from windfmu.system.definition.naming import split_name

from ..page import Chart
from .view import View, ViewedRun, caption, missing, power_unit

_MOST_LAYERS = 8  # as many as there are colours
_SERVED = "served"  # the name of the loads' sum among the view's own columns
_POWER = {"type": "real", "unit": "W", "description": ""}
_OPACITY = 0.72
_VISIBLE_SHARE = 0.01  # of the highest load: about two pixels
_MOST_DAYS = 90  # with more, the daily swings of a load run together into a solid band
_LEAST_TAKEN = 0.05  # of its turnover, by a store; a turbine's own use is less


class _Layer(NamedTuple):
    """One source or several, with what it gives and, as a negative power, what it takes, in W."""

    label: str
    members: int
    given: Floats
    taken: Floats

    @property
    def turnover(self) -> float:
        """A measure of the energy that it moved either way."""
        return float(np.nansum(self.given) - np.nansum(self.taken))

    @property
    def place(self) -> tuple[bool, int]:
        """Orders the layers from zero outwards: those that give most often first, stores last."""
        is_store = bool(-np.nansum(self.taken) > _LEAST_TAKEN * self.turnover)
        return is_store, -int(np.count_nonzero(self.given > 0))


def _grouped(summary: RunSummary, names: list[str]) -> dict[str, list[str]]:
    """The sources by their labels, in groups that are no coarser than they have to be.

    First the copies of a subsystem are joined, then an array's elements, and then a model's
    components.
    """
    plain = plain_names(summary)
    ladders = {}
    for name in names:
        component, variable = split_name(name, summary["components"])
        array = variable.partition("[")[0]
        model = summary["components"][component]["model"]
        copies = plain[component]
        ladders[name] = name, f"{copies}.{variable}", f"{copies}.{array}", f"{model}.{array}"

    groups: dict[str, list[str]] = {}
    for labels in zip(*ladders.values(), strict=True):
        groups = defaultdict(list)
        for name, label in zip(names, labels, strict=True):
            groups[label].append(name)
        if len(groups) <= _MOST_LAYERS:
            break
    return {
        f"{len(group):,} × {label}" if len(group) > 1 else group[0]: group
        for label, group in groups.items()
    }


def _fewer(layers: list[_Layer]) -> list[_Layer]:
    """The layers, with the smallest joined into one if there are too many."""
    if len(layers) <= _MOST_LAYERS:
        return layers
    by_size = sorted(layers, key=lambda layer: -layer.turnover)
    kept, others = by_size[: _MOST_LAYERS - 1], by_size[_MOST_LAYERS - 1 :]
    members = sum(layer.members for layer in others)
    given = np.sum([layer.given for layer in others], axis=0)
    taken = np.sum([layer.taken for layer in others], axis=0)
    return [*kept, _Layer(f"{members:,} others", members, given, taken)]


def _rows_of_a_day(summary: RunSummary) -> int:
    """How many rows make a day, if the run is so long that it is drawn by days; else 1."""
    simulation = summary["simulation"]
    if simulation["reached"] - simulation["start"] <= _MOST_DAYS * DAY:
        return 1
    return max(round(DAY / float(simulation["record_interval"])), 1)


def _area(label: str, times: Floats, values: Floats, number: int, stack: str) -> Json:
    """A layer of one of the two stacks."""
    outline = {"color": colour(number), "width": 0}
    fill = colour(number, _OPACITY)
    return line(label, times, values, number, line=outline, fillcolor=fill, stackgroup=stack)


def _imbalances(served: Floats, layers: list[_Layer]) -> list[str]:
    """A caption's sentences on where the stack, less what lies below zero, is not the load."""
    excess = sum((layer.given + layer.taken for layer in layers), -served)
    visible = _VISIBLE_SHARE * np.fmax.reduce(served)
    sentences = []
    if np.any(excess > visible):
        sentences.append("A surplus over the line went to what is not drawn, such as a boiler.")
    if np.any(excess < -visible):
        sentences.append(
            "A gap under the line was filled by what is not drawn, such as rotating masses."
        )
    return sentences


class LoadView(View):
    """The supplied powers as a stack, with the served load as a line.

    Each row of each source is split into what it gives and what it takes before any are added up.
    So a store that does both within one point of the plot shows on both sides of zero.
    """

    def __init__(self, run: ViewedRun) -> None:
        super().__init__(run)
        sources, self._loads = run.recorded("supplied_power"), run.recorded("served_power")
        unrecorded_loads = run.unrecorded("served_power")
        if not sources or not (self._loads or unrecorded_loads):
            self.variables = []
            return
        self._unrecorded = run.unrecorded("supplied_power") + unrecorded_loads
        self.variables = sources + self._loads
        self._groups = _grouped(run.summary, sources)
        own = [f"{side} {label}" for label in self._groups for side in ("given", "taken")]
        own.append(_SERVED)
        period = _rows_of_a_day(run.summary)
        self._reader = run.reader(own, dict.fromkeys(own, _POWER), period)
        self._hides_peaks = run.has_statistics or period > 1

    @property
    def drawn_in_full(self) -> list[str]:
        if self._hides_peaks or len(self._groups) > _MOST_LAYERS:
            return []
        groups = [*self._groups.values(), self._loads]
        return [names[0] for names in groups if len(names) == 1]

    def add(self, rows: Rows) -> None:
        zeros = np.zeros_like(rows["time"])
        own = {"time": rows["time"], _SERVED: sum((rows[name] for name in self._loads), zeros)}
        for label, names in self._groups.items():
            own[f"given {label}"] = sum((np.maximum(rows[name], 0) for name in names), zeros)
            own[f"taken {label}"] = sum((np.minimum(rows[name], 0) for name in names), zeros)
        self._reader.add(own)

    def _layers(self, read: Traces) -> list[_Layer]:
        """The layers that ever give or take anything."""
        layers = []
        for label, names in self._groups.items():
            given, taken = read.by_name[f"given {label}"], read.by_name[f"taken {label}"]
            layer = _Layer(label, len(names), given.values, taken.values)
            if layer.turnover > 0:
                layers.append(layer)
        return _fewer(layers)

    def charts(self) -> list[Chart]:
        read = self._reader.traces()
        times, layers = self.run.axis.numbers(read.times), self._layers(read)
        served = read.by_name[_SERVED].values
        top = np.fmax(served, sum(layer.given for layer in layers))
        unit, watts = power_unit(np.fmax.reduce(top))

        data = []
        # A layer keeps the colour of its place among the columns, wherever it lies in the stack.
        for number, layer in sorted(enumerate(layers), key=lambda pair: pair[1].place):
            gives = bool(np.any(layer.given > 0))
            if gives:
                data.append(_area(layer.label, times, layer.given / watts, number, "given"))
            if np.any(layer.taken < 0):
                below = _area(layer.label, times, layer.taken / watts, number, "taken")
                data.append(below | {"showlegend": not gives})
        if self._loads:
            look = {"color": INK, "width": 1.4}
            data.append(line("Load served", times, served / watts, 0, line=look))
        title = labelled("Who carried the load", unit)
        return [self.run.axis.drawn(title, data, style="busy", caption=self._caption(read, layers))]

    def _caption(self, read: Traces, layers: list[_Layer]) -> str:
        run = self.run
        sentences = []
        if any(np.any(layer.taken < 0) for layer in layers):
            sentences.append("What a store or a source takes lies below zero.")
        if self._loads and not self._unrecorded:
            sentences += _imbalances(read.by_name[_SERVED].values, layers)
        if read.rows_a_point > 1:
            span = duration(read.rows_a_point * run.summary["simulation"]["record_interval"])
            sentences.append(f"Each point is a mean over {span}, which flattens peaks.")
        if run.has_statistics:
            sentences.append(f"A row is the net mean over {run.interval}.")
        elif run.skips_steps:
            sentences.append(f"The rows are samples, {run.interval} apart.")
        return caption(*sentences, missing(self._unrecorded, "as they were not recorded"))
