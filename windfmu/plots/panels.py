"""Which variables share a plot, and which plots tell a run's story."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .roles import CHARGE_ROLES
from .traces import PlotLine

MOST_VARIABLES = 150  # on one page, or in one figure
_MOST_LINES = 6  # in one plot
_MOST_LEADING = 7  # plots before those that are folded away
_FEW = 24  # so few variables were chosen on purpose
# The "telling" variables: those that a reader of a wind system's run looks for first.
_TELLING = re.compile(
    r".*\.((hub_)?speed|(grid_)?power|furl_angle|torque|dc_current|(voltage|current)(_[abc])?)"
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
    """One plot: a few variables of one quantity, in one display unit."""

    quantity: str
    unit: str
    traces: Sequence[PlotLine]

    @property
    def title(self) -> str:
        """The description of a lone variable, or else the quantity."""
        if len(self.traces) == 1 and self.unit != "%":  # a share is described as 0 to 1
            return self.traces[0].description or self.quantity
        return self.quantity


def quantity(trace: PlotLine) -> str:
    """What a variable measures, such as "Power". If its unit is not known, its own name serves."""
    if trace.role in CHARGE_ROLES and trace.unit == "%":
        return "State of charge"
    return _BY_UNIT.get(trace.unit) or trace.name.rpartition(".")[2].replace("_", " ")


def _is_telling(name: str, role: str | None) -> bool:
    return role == "state_of_charge" or bool(_TELLING.fullmatch(name))


def telling_first(names: Iterable[str], columns: Mapping[str, Any]) -> list[str]:
    """The names with the telling ones first, and otherwise in their order.

    Args:
        names: Some variables of a run.
        columns: What `columns_with_roles` gives for it.
    """
    return sorted(names, key=lambda name: not _is_telling(name, columns[name]["role"]))


def grouped(traces: Iterable[PlotLine]) -> list[Panel]:
    """A plot for each quantity, or several where one would be crowded."""
    groups: dict[tuple[str, str], list[PlotLine]] = defaultdict(list)
    for trace in traces:
        groups[quantity(trace), trace.unit].append(trace)
    panels = []
    for (name, unit), group in groups.items():
        for start in range(0, len(group), _MOST_LINES):
            panels.append(Panel(name, unit, group[start : start + _MOST_LINES]))
    return sorted(panels, key=lambda panel: _PLACES.get(panel.quantity, len(_PLACES)))


def leading(traces: Sequence[PlotLine], shown: Container[str] = ()) -> list[Panel]:
    """The few plots to show first: one for each quantity, of the variables that move.

    Args:
        traces: All the variables.
        shown: The names of those that are on the page already.
    """
    chosen = [trace for trace in traces if trace.varies] or traces
    if len(traces) > _FEW:
        chosen = [trace for trace in chosen if _is_telling(trace.name, trace.role)] or chosen
    firsts: dict[tuple[str, str], Panel] = {}
    for panel in grouped(trace for trace in chosen if trace.name not in shown):
        firsts.setdefault((panel.quantity, panel.unit), panel)
    return list(firsts.values())[:_MOST_LEADING]
