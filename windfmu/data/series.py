"""Time series for simulations: in SI, in order and with no gaps."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from os import PathLike

import numpy as np

from .air import find_air
from .energy import as_power, energy_kind
from .frequencies import find_frequencies
from .gaps import OpenGaps, fill, open_gaps
from .quantities import read_quantity
from .record import Record, in_order
from .tables.options import ReadOptions
from .tables.reader import read_table
from .tables.roles import is_bearing
from .tables.table import DataTable, Floats
from .times.timeline import Timeline, find_timeline
from .wind import find_wind, require_values, resultant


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
    start: datetime | None = None
    """The calendar time of the first row, with its zone if that is known; None with no dates."""
    _open_gaps: tuple[OpenGaps, ...] = field(default=(), repr=False)


def read_series(
    path: str | PathLike[str], columns: Sequence[str], options: ReadOptions | None = None
) -> Series:
    """Read the named columns of a wind, load or other file. Raises InputError."""
    return unbroken(series_of(read_table(path, options), columns))


def read_wind(
    path: str | PathLike[str], column: str | None = None, options: ReadOptions | None = None
) -> Series:
    """Read a wind file as "speed" and, if the file has it, its standard "deviation", in m/s.

    `column` is needed only when the file has several speeds. Raises InputError.
    """
    return unbroken(wind_of(read_table(path, options), column).series)


def unbroken(series: Series, start: float = -np.inf, stop: float = np.inf) -> Series:
    """The series, unless a long gap that the user has not settled reaches into this span."""
    notes = [each.refuse(start, stop) for each in series._open_gaps]
    return replace(series, notes=(*series.notes, *notes), _open_gaps=())


def series_of(table: DataTable, columns: Sequence[str]) -> Series:
    """The named columns. Long gaps are only bridged: pass the result through `unbroken`."""
    if not columns:
        names = ", ".join(column.name for column in table.columns)
        raise table.source.error(None, f"no column is asked for; choose from {names}")
    timeline = _timeline(table)
    values: dict[str, Floats] = {}
    units: dict[str, str | None] = {}
    wanted = [columns] if isinstance(columns, str) else list(dict.fromkeys(columns))
    for name in wanted:
        if pair := resultant(table, name):
            quantity = pair.read(table)
        else:
            quantity = read_quantity(table, table.column(name), alone=len(wanted) == 1)
        require_values(table, name, quantity.values)
        values[name], units[name] = quantity.values, quantity.unit.si if quantity.unit else None
    record = in_order(table, timeline, list(values.values()))
    for name, row in zip(values, record.values, strict=True):
        if units[name] == "J":
            column = table.column(name)
            if (kind := energy_kind(table, column, row, timeline.dated)) != "stored":
                row[:], units[name] = as_power(table, column, kind, record.times, row), "W"
    bearings = [name for name in values if units[name] == "rad" and is_bearing(table.column(name))]
    return _series(record, units, list(values), bearings)


@dataclass(frozen=True)
class WindRecord:
    series: Series  # as from `series_of`
    unit_assumed: bool
    air_source: str = ""  # if the series has an "air_density"


def wind_of(
    table: DataTable, column: str | None, air: bool = False, elevation: float | None = None
) -> WindRecord:
    """The wind over time and, with `air`, the air's density if the table or `elevation` tells."""
    if find_frequencies(table.quiet(), column):
        remedy = "a run needs a record over time: use it in windfmu site or as a study's site"
        raise table.source.error(None, f"the file is a frequency table, and {remedy}")
    timeline = _timeline(table)
    wind = find_wind(table, column, timeline)
    name, values = wind.anemometer.name, {"speed": wind.speed.values}
    if wind.deviation is not None:
        values["deviation"] = wind.deviation
        if lacking := int(np.sum(np.isnan(wind.deviation) & np.isfinite(wind.speed.values))):
            table.source.note(f"{name}: the deviation is interpolated in {lacking:,} rows.")
    units = dict.fromkeys(values, "m/s")
    record, air_source = in_order(table, timeline, list(values.values())), ""
    found = find_air(table, wind.anemometer.height, elevation) if air else None
    if found and np.isfinite(densities := found.densities[record.rows]).any():
        record = replace(record, values=np.vstack([record.values, densities]))
        units["air_density"], air_source = "kg/m3", found.source
    return WindRecord(_series(record, units, [name]), wind.speed.unit_from == "assumed", air_source)


def _timeline(table: DataTable) -> Timeline:
    if timeline := find_timeline(table):
        return timeline
    remedy = 'set the read option time_column, or interval (such as "10 min")'
    raise table.source.error(None, f"found no column of times; {remedy}")


def _series(
    record: Record,
    units: Mapping[str, str | None],
    required: list[str],
    bearings: Collection[str] = (),
) -> Series:
    times, columns = fill(record, required, [name in bearings for name in units])
    return Series(
        times,
        dict(zip(units, columns, strict=True)),
        dict(units),
        record.interval,
        tuple(record.source.notes),
        tuple(bearings),
        record.start,
        open_gaps(record, required),
    )
