"""Time series for simulations: in SI, in order and with no gaps."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from os import PathLike

import numpy as np

from .air import find_air
from .direction import find_direction
from .energy import POWER_UNITS, energy_kind, power_of_count, power_of_intervals
from .frequencies.finding import find_frequencies
from .gaps import OpenGaps, fill, open_gaps
from .quantities import Quantity, read_quantity
from .record import Record, in_order
from .tables.header_units import HeaderUnit
from .tables.meanings import is_bearing
from .tables.options import ReadOptions
from .tables.reader import read_table
from .tables.table import DataTable, Floats, TableColumn
from .times.intervals import StampPlace, note_ranges, stamp_place
from .times.moments import after
from .times.row_times import Timeline
from .times.timeline import find_timeline
from .wind import find_wind, require_values, resultant

_TIME_DIGITS = 9  # moved times are rounded to nanoseconds


@dataclass(frozen=True, eq=False)
class Series:
    """Columns of a file against time.

    Attributes:
        times: The seconds from the first row, strictly rising.
        values: Each column's values by its name, in SI, with every gap filled.
        units: Each column's SI unit as FMI spells it; None if neither the file nor the options
            give one.
        interval: The usual spacing of the rows in s; 0 for a single row.
        notes: What was counted, filled or assumed.
        bearings: The columns that are wind directions, and go the short way round between rows.
        start: The calendar time of the first row, with its zone if that is known; None if the
            file has no dates. Where stamps end their intervals, it is when the first one starts.
        means: The columns whose value is the mean from its time to the next, such as a meter's
            power. The last value is the mean over one `interval`. Other columns hold samples.
        first_time: The first row's own time in s, if the file has no dates; otherwise 0.
    """

    times: Floats
    values: dict[str, Floats]
    units: dict[str, str | None]
    interval: float
    notes: tuple[str, ...] = ()
    bearings: tuple[str, ...] = ()
    start: datetime | None = None
    # Long gaps that are only bridged so far. `unbroken` refuses them, or makes them notes.
    _open_gaps: tuple[OpenGaps, ...] = field(default=(), repr=False)
    means: tuple[str, ...] = ()
    first_time: float = 0.0
    # The unit that each column was converted from.
    _written_units: Mapping[str, HeaderUnit | None] = field(default_factory=dict, repr=False)
    # The years whose 29 February the times are closed up over. A run with a date needs that day.
    _short_leap_years: tuple[int, ...] = field(default=(), repr=False)
    # The height in m of a wind record's speeds, if the file tells it.
    _height: float | None = field(default=None, repr=False)


def read_series(
    path: str | PathLike[str], columns: Sequence[str], options: ReadOptions | None = None
) -> Series:
    """Reads columns of a wind, load or other file against its time.

    Args:
        path: The file, as text, .xlsx or Parquet.
        columns: The columns' names. Letter case, spaces and units need not match, and "column 3"
            is the third.
        options: Answers to what the file leaves open, such as a unit or what to do with long gaps.

    Returns:
        The values in SI, under the names as they were given. A meter's energies become power.

    Raises:
        InputError: If the file cannot be read, can be read in two ways, or has a long gap.
    """
    return unbroken(series_of(read_table(path, options), columns))


def read_wind(
    path: str | PathLike[str], column: str | None = None, options: ReadOptions | None = None
) -> Series:
    """Reads the wind speed of a file against its time.

    Args:
        path: The file, as text, .xlsx or Parquet.
        column: The speed's name, which is needed only if the file has several.
        options: Answers to what the file leaves open, such as a unit or what to do with long gaps.

    Returns:
        A series with the values "speed" and, if the file has it, its standard "deviation", in m/s.

    Raises:
        InputError: If the file cannot be read, can be read in two ways, or has a long gap.
    """
    return unbroken(wind_of(read_table(path, options), column).series)


def unbroken(series: Series, start: float = -np.inf, stop: float = np.inf) -> Series:
    """Checks that a series has no long gap, left unsettled by the user, where it is needed.

    Args:
        series: From `series_of` or `wind_of`.
        start: From when it is needed, in s from its first row.
        stop: Until when.

    Returns:
        The series, with a note on any long gaps outside that span.
    """
    notes = [each.refuse(start, stop) for each in series._open_gaps]
    return replace(series, notes=(*series.notes, *notes), _open_gaps=())


def series_of(table: DataTable, columns: Sequence[str]) -> Series:
    """The named columns of a table. Long gaps are only bridged: pass the result to `unbroken`."""
    if not columns:
        known = ", ".join(column.name for column in table.columns)
        raise table.source.error(None, "no column is asked for", f"choose from {known}")
    timeline = _required_timeline(table)
    names = [columns] if isinstance(columns, str) else list(dict.fromkeys(columns))
    quantities = {name: _quantity(table, name, alone=len(names) == 1) for name in names}
    units = {name: each.unit.si if each.unit else None for name, each in quantities.items()}
    record = in_order(table, timeline, [each.values for each in quantities.values()])

    places = {name: stamp_place(table, timeline, _first_column(table, name)) for name in names}
    spans = {}
    for index, (name, values) in enumerate(zip(names, record.values, strict=True)):
        if power_unit := POWER_UNITS.get(units[name] or ""):
            column = table.column(name)
            kind = energy_kind(table, column, values, timeline.dated)
            if kind == "stored":
                continue
            end_at_stamps = kind == "interval" and places[name] == "end"
            if kind == "interval":
                power = power_of_intervals(table, column, record, values, end_at_stamps)
            else:
                power = power_of_count(table, column, record.times, values)
            values[:] = power.values
            spans[index] = power.spans
            places[name] = "end" if end_at_stamps else "start"
            units[name] = power_unit
    if "instant" in places.values():
        note_ranges(table, timeline)
    bearings = [name for name in names if units[name] == "rad" and is_bearing(table.column(name))]
    series = _from_interval_starts(_filled_series(record, units, names, bearings, spans), places)
    return replace(series, _written_units={name: each.unit for name, each in quantities.items()})


def _first_column(table: DataTable, name: str) -> TableColumn:
    """The column that a name asks for, or the first of a resultant's two."""
    pair = resultant(table, name)
    return pair.columns[0] if pair else table.column(name)


def _from_interval_starts(series: Series, places: Mapping[str, StampPlace]) -> Series:
    """The series with its `means` named, and each mean at the time when its interval starts.

    Args:
        series: With each value at its stamp.
        places: Where each column's stamps lie in their intervals.
    """
    series = replace(series, means=tuple(name for name in places if places[name] != "instant"))
    ending = [name for name in places if places[name] == "end"]
    if not ending or len(series.times) < 2:
        return series
    first_length = float(series.times[1])  # taken to be as long as the second
    times = np.round(np.append(0.0, series.times + first_length), _TIME_DIGITS)
    values = dict(series.values)
    if len(ending) == len(places):
        times = times[:-1]
    else:  # the other columns stay at their stamps, so there is one time more than there are rows
        for name, column in series.values.items():
            values[name] = np.pad(column, (0, 1) if name in ending else (1, 0), mode="edge")
    series = replace(series, times=times, values=values)
    if series.start:
        return replace(series, start=after(series.start, -first_length))
    return replace(series, first_time=max(series.first_time - first_length, 0.0))


def _quantity(table: DataTable, name: str, alone: bool) -> Quantity:
    """What a name asks for: a column, or the resultant of two components."""
    if pair := resultant(table, name):
        quantity = pair.read(table)
    else:
        quantity = read_quantity(table, table.column(name), alone=alone)
    require_values(table, name, quantity.values)
    return quantity


@dataclass(frozen=True)
class WindRecord:
    """A table's wind over time, with what a study has to say about it.

    Attributes:
        series: The "speed", and perhaps "direction", "deviation" and "air_density". Long gaps are
            only bridged.
        unit_assumed: Whether nothing states the speed's unit.
        air_source: What the air's density comes from, in words, if the series has one.
    """

    series: Series
    unit_assumed: bool
    air_source: str = ""


def wind_of(
    table: DataTable,
    column: str | None,
    air: bool = False,
    elevation: float | None = None,
    direction: bool | str = False,
) -> WindRecord:
    """The wind of a table over time. Pass its series to `unbroken`.

    Args:
        table: The table.
        column: The speed's name, or None for the table's only speed.
        air: Whether to add the air's density, if the table or the elevation tells it.
        elevation: The site's height above the sea, in m.
        direction: Whether to add the "direction", if the table has one; or its column's name.
    """
    if find_frequencies(table.quiet(), column):
        problem = "the file is a frequency table, and a run needs a record over time"
        raise table.source.error(None, f"{problem}: use it in windfmu site or as a study's site")
    timeline = _required_timeline(table)
    wind = find_wind(table, column, timeline)
    name = wind.anemometer.name
    values = {"speed": wind.speed.values}
    asked_for = [name]
    vane_name = direction if isinstance(direction, str) else None
    vane = find_direction(table, wind.anemometer, vane_name) if direction else None
    if vane:
        values["direction"] = vane.values
        asked_for.append(vane.name)
    if wind.deviation is not None:
        values["deviation"] = wind.deviation
        lacking = int(np.sum(np.isnan(wind.deviation) & np.isfinite(wind.speed.values)))
        if lacking:
            table.source.note(f"{name}: the deviation is interpolated in {lacking:,} rows.")
    units = dict.fromkeys(values, "m/s")
    if vane:
        units["direction"] = "rad"
    record = in_order(table, timeline, list(values.values()))

    air_source = ""
    found = find_air(table, wind.anemometer.height, elevation) if air else None
    if found and np.isfinite(found.densities[record.rows]).any():
        record = replace(record, values=np.vstack([record.values, found.densities[record.rows]]))
        units["air_density"] = "kg/m3"
        air_source = found.source
    place = stamp_place(table, timeline, wind.anemometer.columns[0])
    if place == "instant":
        note_ranges(table, timeline)
    series = _filled_series(
        record, units, asked_for, bearings=["direction"] if vane else [], spans={}
    )
    series = _from_interval_starts(series, dict.fromkeys(units, place))
    series = replace(series, _height=wind.anemometer.height)
    return WindRecord(series, wind.speed.unit_from == "assumed", air_source)


def _required_timeline(table: DataTable) -> Timeline:
    if timeline := find_timeline(table):
        return timeline
    remedy = 'set the read option time_column, or interval (such as "10 min")'
    raise table.source.error(None, "found no column of times", remedy, option="time_column")


def _filled_series(
    record: Record,
    units: Mapping[str, str | None],
    asked_for: list[str],
    bearings: Collection[str],
    spans: Mapping[int, Floats],
) -> Series:
    """The series of a record, whose columns have the names and the order of `units`."""
    times, columns = fill(record, asked_for, [name in bearings for name in units], spans)
    return Series(
        times=times,
        values=dict(zip(units, columns, strict=True)),
        units=dict(units),
        interval=record.interval,
        notes=tuple(record.source.notes),
        bearings=tuple(bearings),
        start=record.start,
        first_time=record.first_time,
        _open_gaps=open_gaps(record, asked_for),
        _short_leap_years=record.short_leap_years,
    )
