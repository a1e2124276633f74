"""A cell's voltage at rest, and the energy under that curve, past both its ends as well."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from windfmu.component import Real
from windfmu.component.declarations import Points
from windfmu.component.division import fast_division
from windfmu.component.maths import clip, interpolate, locate, maximum, minimum, no_event, pick

MARGIN = 0.05  # of the capacity: the scale of the collapse under empty and of the rise over full


def areas_under(table: Points) -> list[Real]:
    """The integral of the voltage up to each point, from where it has collapsed."""
    levels, voltages = table.x, table.y
    strips = (
        (levels[i] - levels[i - 1]) * (voltages[i] + voltages[i - 1]) / 2
        for i in range(1, len(levels))
    )
    return list(accumulate(strips, initial=voltages[0] * MARGIN / 2))


class RestVoltage(NamedTuple):
    """A cell's voltage at rest against its level, which is 0 when empty and 1 when full.

    Attributes:
        table: The voltage from level 0 to level 1.
        areas: What `areas_under` gives for that table.
        rise: The rise of the voltage over one `MARGIN` past full.
    """

    table: Points
    areas: Sequence[Real]
    rise: Real

    @fast_division
    def at(self, level: Real) -> Real:
        """The voltage at some level. It falls to 0 within one `MARGIN` under empty."""
        under, over = minimum(level, 0.0), maximum(level - 1, 0.0)
        inside = no_event(self.table(level))
        return inside + (self.table.y[0] * under + self.rise * over) / MARGIN

    def area(self, level: Real) -> Real:
        """The integral of the voltage up to some level: the energy held, for a charge of 1."""
        inside = clip(level, 0.0, 1.0)
        index, edge = locate(self.table.x, inside, 0, self.table.count), self.table(level)
        strip = (inside - pick(self.table.x, index)) * (pick(self.table.y, index) + edge) / 2
        beyond = (level - inside) * (edge + self.at(level)) / 2
        return no_event(maximum(pick(self.areas, index) + strip + beyond, 0.0))

    def level(self, voltage: Real) -> Real:
        """The level, from 0 to 1, at which the cell rests at some voltage."""
        highest_yet = list(accumulate(self.table.y, maximum))
        return interpolate(voltage, highest_yet, self.table.x, self.table.count)
