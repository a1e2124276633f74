"""A time that is a number: elapsed time, HHMM, a spreadsheet's serial date or Unix time."""

import re
from datetime import UTC

import numpy as np

from windfmu.data.tables.header_units import seconds_per
from windfmu.data.tables.meanings import words
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.table import DataTable, Floats, TableColumn

from .civil_time import usual_step
from .dates import DAY, HOUR, read_fields
from .parts import from_hhmm, unit_of_time
from .row_times import Timeline, by_clock
from .zones import zoned_times

_SERIAL_1970 = 25569  # a spreadsheet's number for 1970-01-01
_SERIAL_RANGE = (15_000, 80_000)  # days: the years 1941 to 2119
_UNIX_RANGE = (1e8, 1e10)  # s: the years 1973 to 2286
_UNIX_TICKS = (1, 1e3, 1e6, 1e9)  # in a second: Unix time comes in s, ms, µs or ns
_LOGGING_STEPS = (1, 2, 3, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200)  # s
_STEP_TOLERANCE = 0.02  # relative, since serial dates are written with few decimals
_SERIAL_ROUNDING = 5  # s: the most that four decimals of a day are off
_FEWEST_FOR_HHMM = 8  # rows


def numeric_time(table: DataTable, column: TableColumn, clocks: list[TableColumn]) -> Timeline:
    """Reads a column of numbers as the time. With no stated unit, their size tells their kind.

    Args:
        table: The table.
        column: The column.
        clocks: The columns of times of day. The first is added to a spreadsheet's dates.
    """
    values, unit_in_cells = read_numbers(table, column)
    unit = seconds_per(table.source.options.time_unit or unit_in_cells) or unit_of_time(column)
    if not unit and words(column.name) == "doy":
        unit = DAY
    if unit:
        return Timeline(values * unit, (column,))

    def note(reading: str) -> None:
        table.source.note(f"{column.name} {reading} (read option time_unit).")

    if _is_padded_hhmm(table.first_cells(column)) or _skips_to_hundreds(values):
        note("is read as hours and minutes")
        return by_clock(table, from_hhmm(values), [column])
    present = values[np.isfinite(values)]
    if _lie_within(present, *_SERIAL_RANGE) and _is_serial(table, column, present, bool(clocks)):
        note("is read as spreadsheet dates")
        local = _from_serial(values, usual_step(present))
        if clocks:
            local += read_fields(table, clocks[0]).clock
        used = (column, *clocks[:1])
        seconds, zone = zoned_times(table, local, np.full(len(local), np.nan), used)
        return Timeline(seconds, used, dated=True, zone=zone)
    earliest, latest = _UNIX_RANGE
    for ticks in _UNIX_TICKS:
        if _lie_within(present, earliest * ticks, latest * ticks):
            note("is read as Unix time")
            return Timeline(values / ticks, (column,), dated=True, zone=UTC)
    note("states no unit; taken as seconds")
    return Timeline(values, (column,))


def _lie_within(values: Floats, low: float, high: float) -> bool:
    return bool(len(values) and low < values.min() and values.max() < high)


def _is_padded_hhmm(cells: list[str]) -> bool:
    """Whether all cells are times of four digits, and one has a leading zero, as 0930 has."""
    all_fit = all(re.fullmatch(r"[0-2]\d[0-5]\d", cell) for cell in cells)
    return all_fit and any(cell.startswith("0") for cell in cells)


def _skips_to_hundreds(values: Floats) -> bool:
    """Whether the numbers run 40, 50, 100, 110, and are evenly spaced only as hours and minutes."""
    may_be_hhmm = np.all((values % 100 < 60) & (values >= 0) & (values <= 2400))
    if len(values) < _FEWEST_FOR_HHMM or not may_be_hhmm:
        return False
    plain_steps = np.diff(values)
    clock_steps = np.diff(from_hhmm(values)) % DAY
    even_as_clock = np.ptp(clock_steps) == 0 and clock_steps[0] < HOUR
    uneven_as_numbers = np.sum(plain_steps != plain_steps[0]) > 1
    return bool(even_as_clock and uneven_as_numbers)


def _is_serial(table: DataTable, column: TableColumn, values: Floats, has_clock: bool) -> bool:
    """Whether numbers of the right size are a spreadsheet's dates, and not seconds."""
    name = words(column.name)
    if has_clock or re.search("date|datum", name):
        return True
    step = usual_step(values)
    if step > 1:
        return False
    if any(abs(step * DAY / usual - 1) < _STEP_TOLERANCE for usual in _LOGGING_STEPS):
        return True
    if "stamp" in name:
        problem = "the numbers may be seconds or spreadsheet dates"
        remedy = "set the read option time_unit to s or d"
        raise table.error(None, column, problem, remedy, option="time_unit")
    return False


def _from_serial(days: Floats, step: float) -> Floats:
    """Seconds since 1970, from serial dates that lie `step` days apart, without their rounding."""
    local = (days - _SERIAL_1970) * DAY
    whole_minutes: Floats = 60 * np.round(local / 60)
    a_minute_or_more = step * DAY > 60 - 2 * _SERIAL_ROUNDING
    if a_minute_or_more and np.nanmax(np.abs(local - whole_minutes)) < _SERIAL_ROUNDING:
        return whole_minutes
    return np.round(local, 2)
