"""Which variables share a plot, and which plots tell a run's story."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .traces import PlotLine

MOST_VARIABLES = 150
_MOST_LINES = 6
_MOST_LEADING = 7
_FEW = 24  # so few variables were chosen on purpose
_TELLING = re.compile(
    r".*\.((hub_)?speed|(grid_)?power|soc|furl_angle|torque|dc_current|(voltage|current)(_[abc])?)"
)
# In the order in which a reader follows the energy, from the wind to the store.
_QUANTITIES = {
    "Speed": ("m/s",),
    "Power": ("W", "kW", "MW"),
    "State of charge": (),
    "Rotational speed": ("rpm", "rad/s"),
    "Voltage": ("V", "kV"),
    "Current": ("A",),
    "Torque": ("N.m",),
    "Angle": ("deg", "rad"),
    "Energy": ("J", "kWh", "MWh"),
    "Time": ("s", "h"),
}
_BY_UNIT = {unit: quantity for quantity, units in _QUANTITIES.items() for unit in units}
_PLACES = {quantity: place for place, quantity in enumerate(_QUANTITIES)}


@dataclass(frozen=True)
class Panel:
    quantity: str
    unit: str
    traces: Sequence[PlotLine]

    @property
    def title(self) -> str:
        described = len(self.traces) == 1 and self.unit != "%"  # a share is described as 0 to 1
        return (self.traces[0].description if described else "") or self.quantity


def quantity(trace: PlotLine) -> str:
    """A variable with no known unit shares a plot only with its namesakes."""
    if trace.name.endswith("soc") and trace.unit == "%":
        return "State of charge"
    return _BY_UNIT.get(trace.unit) or trace.name.rpartition(".")[2].replace("_", " ")


def telling_first(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: not _TELLING.fullmatch(name))


def grouped(traces: Iterable[PlotLine]) -> list[Panel]:
    """A plot for each quantity, or several where one would be crowded."""
    groups: dict[tuple[str, str], list[PlotLine]] = defaultdict(list)
    for trace in traces:
        groups[quantity(trace), trace.unit].append(trace)
    return [
        Panel(*key, groups[key][start : start + _MOST_LINES])
        for key in sorted(groups, key=lambda key: _PLACES.get(key[0], len(_PLACES)))
        for start in range(0, len(groups[key]), _MOST_LINES)
    ]


def leading(traces: Sequence[PlotLine]) -> list[Panel]:
    """The few plots to show first."""
    moving = [trace for trace in traces if trace.varies] or traces
    telling = [trace for trace in moving if _TELLING.fullmatch(trace.name)]
    firsts: dict[tuple[str, str], Panel] = {}
    for panel in grouped(moving if len(traces) <= _FEW or not telling else telling):
        firsts.setdefault((panel.quantity, panel.unit), panel)
    return list(firsts.values())[:_MOST_LEADING]
