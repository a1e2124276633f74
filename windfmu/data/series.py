"""Time series for simulations: in SI, in order and with no gaps."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np

from .gaps import fill
from .quantities import read_quantity
from .record import in_order
from .tables.options import ReadOptions
from .tables.roles import is_bearing
from .tables.table import Floats, Table, read_table
from .times.timeline import Timeline, find_timeline
from .wind import find_wind, horizontal_speed, require_values


@dataclass(frozen=True, eq=False)
class Series:
    """Columns of a file against time."""

    times: Floats
    """Seconds from the first row, strictly rising."""
    values: dict[str, Floats]
    """In SI, with every gap filled."""
    units: dict[str, str | None]
    """The SI unit as FMI spells it; None if neither the file nor the options give one."""
    interval: float
    """The usual spacing in seconds; 0 for a single row."""
    notes: tuple[str, ...] = ()
    """What was counted, filled or assumed."""
    bearings: tuple[str, ...] = ()
    """The columns that are wind directions, and go the short way round between rows."""


def read_series(
    path: str | PathLike[str], columns: Sequence[str], options: ReadOptions | None = None
) -> Series:
    """Read the named columns of a wind, load or other file. Raises InputError."""
    table = read_table(path, options)
    if not columns:
        names = ", ".join(column.name for column in table.columns)
        raise table.source.error(None, f"no column is asked for; choose from {names}")
    timeline = _timeline(table)
    values: dict[str, Floats] = {}
    units: dict[str, str | None] = {}
    wanted = [columns] if isinstance(columns, str) else list(dict.fromkeys(columns))
    for name in wanted:
        if name and (wind := horizontal_speed(table, name)):
            values[name], units[name] = wind.speed, "m/s"
            continue
        quantity = read_quantity(table, table.column(name), alone=len(wanted) == 1)
        require_values(table, name, quantity.values)
        values[name], units[name] = quantity.values, quantity.unit.si if quantity.unit else None
    bearings = [name for name in values if units[name] == "rad" and is_bearing(table.column(name))]
    return _series(table, timeline, values, units, list(values), bearings)


def read_wind(
    path: str | PathLike[str], column: str | None = None, options: ReadOptions | None = None
) -> Series:
    """Read a wind file as "speed" and, if the file has it, its standard "deviation", in m/s.

    `column` is needed only when the file has several speeds. Raises InputError.
    """
    table = read_table(path, options)
    timeline = _timeline(table)
    wind = find_wind(table, column, timeline)
    values = {"speed": wind.speed}
    if wind.deviation is not None:
        values["deviation"] = wind.deviation
        if lacking := int(np.sum(np.isnan(wind.deviation) & np.isfinite(wind.speed))):
            table.source.note(f"{wind.name}: the deviation is interpolated in {lacking:,} rows.")
    return _series(table, timeline, values, dict.fromkeys(values, "m/s"), [wind.name])


def _timeline(table: Table) -> Timeline:
    if timeline := find_timeline(table):
        return timeline
    remedy = 'set the read option time_column, or interval (such as "10 min")'
    raise table.source.error(None, f"found no column of times; {remedy}")


def _series(
    table: Table,
    timeline: Timeline,
    values: dict[str, Floats],
    units: Mapping[str, str | None],
    required: list[str],
    bearings: Collection[str] = (),
) -> Series:
    record = in_order(table, timeline, list(values.values()))
    times, columns = fill(record, required, [name in bearings for name in values])
    filled = dict(zip(values, columns, strict=True))
    notes = tuple(table.source.notes)
    return Series(times, filled, dict(units), record.interval, notes, tuple(bearings))
