"""Finding the direction that belongs to a table's wind speed."""

import math
from typing import NamedTuple

import numpy as np

from .quantities import read_quantity
from .tables.meanings import Meaning, height, is_bearing, with_meaning
from .tables.table import DataTable, Floats, TableColumn
from .wind import Anemometer, require_values

_FULL_TURN = 6.3  # rad, rounded up
# Loggers that give only a sector have so many. Finer steps are well within a wake's width.
_LOGGED_SECTORS = (4, 8, 12, 16, 18, 24)
_ROUNDING = math.radians(0.51)  # 22.5 degrees may be written as 22 or 23
_MOST_ROWS = 0.9  # the share that must lie on the sectors' centres; filled gaps lie between
_MOST_SECTORS = 0.6  # the share that must occur, or the wind may truly keep to a few directions


class WindDirection(NamedTuple):
    """Where the wind comes from.

    Attributes:
        name: What messages call it.
        values: For each row, in rad clockwise from north; NaN where it is missing.
    """

    name: str
    values: Floats


def vanes(table: DataTable) -> list[TableColumn]:
    """A table's columns of wind directions."""
    return [each for each in with_meaning(table, Meaning.DIRECTION) if is_bearing(each)]


def find_direction(
    table: DataTable, anemometer: Anemometer, name: str | None
) -> WindDirection | None:
    """Chooses and reads the direction of a table's wind.

    Args:
        table: The table.
        anemometer: Where its speed comes from. Of several vanes, that nearest its height is taken.
        name: The column that the user named, if any.

    Returns:
        The direction, or None if the table has none.
    """
    if name:
        return _read(table, table.column(name))
    if anemometer.is_pair:
        east, north = (read_quantity(table.quiet(), each).values for each in anemometer.columns)
        labels = " and ".join(each.label for each in anemometer.columns)
        table.source.note(f"For the direction, {labels} are taken to point east and north.")
        return WindDirection(f"the direction of {labels}", np.arctan2(-east, -north) % math.tau)

    def distance(vane: TableColumn) -> float:
        own, wanted = height(vane), anemometer.height
        return math.inf if own is None or wanted is None else abs(own - wanted)

    candidates = vanes(table)
    if not candidates:
        return None
    nearest = min(candidates, key=distance)
    if len(candidates) > 1:
        table.source.note(f"Of several directions, {nearest.name} is taken (direction).")
    return _read(table, nearest)


def logged_sectors(directions: Floats) -> int | None:
    """The number of sectors to whose centres a record's directions are rounded, if they are."""
    for count in _LOGGED_SECTORS:
        width = 2 * math.pi / count
        nearest = np.rint(directions / width)
        is_central = np.abs(directions - nearest * width) <= _ROUNDING
        occurring = len(np.unique(nearest[is_central] % count))
        if is_central.mean() >= _MOST_ROWS and occurring >= _MOST_SECTORS * count:
            return count
    return None


def _read(table: DataTable, column: TableColumn) -> WindDirection:
    quantity = read_quantity(table, column, Meaning.DIRECTION, alone=False, note_unit=False)
    values = quantity.values
    require_values(table, column.name, values)
    if quantity.unit is None:
        if np.nanmax(np.abs(values)) <= _FULL_TURN:
            problem = "states no unit, and may be in degrees or in rad"
            raise table.error(None, column, problem, 'add "(deg)" or "(rad)" to its heading')
        table.source.note(f"{column.name} states no unit; taken as degrees.")
        values = np.radians(values)
    elif quantity.unit.si != "rad":
        problem = f"{quantity.unit.text} is not a unit of angle"
        raise table.error(None, column, problem, "name another column as the direction")
    is_impossible = np.abs(values) > 2 * _FULL_TURN  # some vanes count on to 540 degrees
    if is_impossible.any():
        remedy = "if it marks a missing value, give it as the read option missing"
        row = int(np.argmax(is_impossible))
        raise table.error(row, column, "is no direction", remedy, option="missing")
    return WindDirection(column.name, values)
