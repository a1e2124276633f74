"""A farm from above, with the energy that wakes took from each turbine."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windfmu.plots.figures import INK, Json, axis
from windfmu.plots.traces import Rows
from windfmu.system.definition.naming import split_name

from ..page import Chart, xy_chart
from .view import View, ViewedRun, caption, missing

_MOST_FARMS = 4
_MOST_LABELLED = 24  # turbines; with more, the labels would run into each other
_MARGIN = 0.2  # around the turbines, as a share of the farm's extent
_LEAST_EXTENT = 10.0  # m; so that a lone turbine has a map too
_LEAST_SCALE = 1.0  # %; so that losses of next to nothing stay pale
_SHADES = [[0, "#fdf3e1"], [0.5, "#f8c06e"], [1, "#ec7a4d"]]  # all light enough for a number


class _MappedTurbine(NamedTuple):
    """One turbine: its number from 1, its position in m, and the column of its wake loss."""

    number: int
    east: float
    north: float
    column: str


def _turbines(run: ViewedRun) -> dict[str, list[_MappedTurbine]]:
    """The turbines whose wake loss is recorded and whose position is known, by their component."""
    farms: dict[str, list[_MappedTurbine]] = {}
    for column in run.recorded("wake_loss"):
        component, variable = split_name(column, run.summary["components"])
        east = run.parameters(component, "turbine_east")
        north = run.parameters(component, "turbine_north")
        index = variable.partition("[")[2].removesuffix("]")
        number = int(index) if index.isdecimal() else 1
        if number <= min(len(east), len(north)):
            turbine = _MappedTurbine(number, east[number - 1], north[number - 1], column)
            farms.setdefault(component, []).append(turbine)
    return farms


def _percent(loss: float) -> str:
    return f"{round(loss, 1) + 0.0:.1f} %"  # the sum turns -0.0 into 0.0


def _map_axis(title: str, places: list[float], extent: float, **settings: object) -> Json:
    """An axis in metres, with room around the turbines for their labels."""
    ends = [min(places) - _MARGIN * extent, max(places) + _MARGIN * extent]
    return axis(title, range=ends, zeroline=False, exponentformat="none", **settings)


class LayoutView(View):
    """A map for each farm, with the wake losses of the last row."""

    def __init__(self, run: ViewedRun) -> None:
        super().__init__(run)
        farms = list(_turbines(run).items())
        self._farms = dict(farms[:_MOST_FARMS])
        self._too_many = [name for name, _ in farms[_MOST_FARMS:]]
        self.variables = [
            turbine.column for turbines in self._farms.values() for turbine in turbines
        ]
        self._losses: dict[str, float] = {}  # %

    def add(self, rows: Rows) -> None:
        self._losses = {name: 100 * float(rows[name][-1]) for name in self.variables}

    def charts(self) -> list[Chart]:
        charts = []
        for component, turbines in self._farms.items():
            if np.isfinite([self._losses[turbine.column] for turbine in turbines]).all():
                charts.append(self._chart(component, turbines))
        return charts

    def _dots(self, turbines: list[_MappedTurbine]) -> list[Json]:
        """A dot for each turbine, shaded by its loss. In a small farm, each has its labels."""
        losses = [self._losses[turbine.column] for turbine in turbines]
        is_small = len(turbines) <= _MOST_LABELLED
        places = {
            "type": "scatter",
            "x": [turbine.east for turbine in turbines],
            "y": [turbine.north for turbine in turbines],
        }
        marker = {
            "size": 22 if is_small else 10,
            "color": losses,
            "colorscale": _SHADES,
            "cmin": 0,
            "cmax": max(*losses, _LEAST_SCALE),
            "colorbar": {"ticksuffix": " %", "thickness": 10, "outlinewidth": 0},
            "line": {"color": INK, "width": 0.8},
        }
        dots = places | {
            "mode": "markers+text" if is_small else "markers",
            "marker": marker,
            "text": [_percent(loss) for loss in losses],
            "textposition": "bottom center",
            "customdata": [turbine.number for turbine in turbines],
            "hovertemplate": "Turbine %{customdata}: %{text}<extra></extra>",
        }
        if not is_small:
            return [dots]
        numbers = [str(turbine.number) for turbine in turbines]
        look = {"mode": "text", "textfont": {"color": INK, "size": 11}, "hoverinfo": "skip"}
        return [dots, places | look | {"text": numbers}]

    def _chart(self, component: str, turbines: list[_MappedTurbine]) -> Chart:
        east, north = (
            [turbine.east for turbine in turbines],
            [turbine.north for turbine in turbines],
        )
        extent = max(max(east) - min(east), max(north) - min(north), _LEAST_EXTENT)
        worst = max(turbines, key=lambda turbine: self._losses[turbine.column])
        mean = float(np.mean([self._losses[turbine.column] for turbine in turbines]))
        facts = {
            "Mean": _percent(mean),
            "Highest": f"{_percent(self._losses[worst.column])} at turbine {worst.number}",
        }
        unrecorded = [
            name for name in self.run.unrecorded("wake_loss") if name.startswith(f"{component}.")
        ]
        remark = caption(
            "The share of each turbine's energy that wakes took, in this run's winds alone.",
            missing(unrecorded, "as they were not recorded"),
            missing(self._too_many, "for want of room"),
        )
        chart = xy_chart(
            "Wake losses" if len(self._farms) == 1 else f"Wake losses of {component}",
            self._dots(turbines),
            _map_axis("East (m)", east, extent),
            _map_axis("North (m)", north, extent, scaleanchor="x"),
            showlegend=False,
            hovermode="closest",
        )
        return replace(chart, facts=facts, caption=remark)
