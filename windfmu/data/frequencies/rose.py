"""A wind rose: how often the wind blows from each direction, at each speed."""

from dataclasses import dataclass

import numpy as np

from windfmu.data.direction import find_direction
from windfmu.data.providers.wasp import observed_climate
from windfmu.data.quantities import read_speed
from windfmu.data.tables.formats.content import read_content
from windfmu.data.tables.table import DataTable, Floats
from windfmu.data.wind import Anemometer

from .shares import read_weights
from .weighted_rows import speed_and_weight


@dataclass(frozen=True, eq=False)
class Rose:
    """How often the wind blows from each sector.

    Attributes:
        directions: The sectors' centres, in rad clockwise from north.
        speeds: Rising speeds, in m/s. If there is only one, the rose holds for any speed.
        weights: A row for each speed, and a column for each sector. Only their ratios count.
    """

    directions: Floats
    speeds: Floats
    weights: Floats


def find_rose(table: DataTable, name: str | None, direction: str | None) -> Rose | None:
    """The rose of a .tab file, or of a table with a row for each direction and speed; else None.

    Args:
        table: A frequency table.
        name: The column of speeds or of frequencies that the user named, if any.
        direction: Likewise for the column of directions.
    """
    if table.provider.rows:
        text = read_content(table.source)
        climate = observed_climate(table.source, text) if isinstance(text, bytes) else None
        if climate is None:
            return None
        weights = climate.within_sector * climate.sector_shares
        return Rose(climate.directions, climate.speeds, weights)

    columns = speed_and_weight(table, name)
    if columns is None:
        return None
    speed_column, often = columns
    vane = find_direction(table, Anemometer((speed_column,)), direction)
    if vane is None:
        return None
    weights = read_weights(table, often)
    speeds = read_speed(table, speed_column).values
    directions = vane.values % (2 * np.pi)
    lacking = np.isnan(directions) & (weights > 0) & (speeds > 0)  # a calm has no direction
    if lacking.any():
        raise table.error(int(lacking.argmax()), often, "is for no known direction", "mend the row")
    known = np.isfinite(speeds) & np.isfinite(directions)
    distinct_speeds, rows = np.unique(speeds[known], return_inverse=True)
    sectors, places = np.unique(directions[known], return_inverse=True)
    summed = np.zeros((len(distinct_speeds), len(sectors)))
    np.add.at(summed, (rows, places), weights[known])
    return Rose(sectors, distinct_speeds, summed)
