"""A time that comes in several columns."""

import re

import numpy as np

from windfmu.data.tables.cells import Kind, plain
from windfmu.data.tables.header_units import BRACKETS, seconds_per
from windfmu.data.tables.meanings import words
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.table import DataTable, Floats, TableColumn

from .dates import DAY, HOUR, Fields, read_fields
from .zone_names import ZONES

# A column of hours may be named for its zone, unless that is also a plain word or a symbol.
_ZONE_NAMES = "|".join([*(ZONES.keys() - {"z", "ut", "wet", "west"}), "lst"])
_PARTS = {  # each part of a time, and a pattern for the words of its column's name
    "year": r"year|yr|yy|(year .* )?yyyy|jahr|année|annee|año|ano|anno|jaar|år",
    "month": r"month|mon?|mth|monat|mois|mes|mês|mese|maand",
    "day": r"day( of month)?|dy|dd|tag|jour|día|dia|giorno|dag",
    "day of year": r"doy|day of (the )?year|julian( day)?|jday|day no|yday",
    "hour": r"(hour|hr|hh|stunde|heure|hora|ora|uur)( 24| ending| beginning| of day| utc| local)?"
    rf"|he|hhmm|hr ?mn|hour ?min(ute)?( rtm)?|{_ZONE_NAMES}",
    "period": r"(settlement |trading )?period|half hour",
    "minute": r"minute|minuto|min|mn|mi( format .*)?",
    "second": r"second|sec|ss",
}
HOUR_RANGE = re.compile(r"(\d\d?)h? ?(?:-|to) ?\d\d?h?")
_CLOCK_NAME = re.compile(
    r"(start |end |local )?(time|hours?|hr|zeit|uhrzeit|heure|hora|period)( .*)?"
)
_PERIODS_A_DAY = (24, 48, 96, 288)  # hours, half hours, quarters and five minutes
_MANY_REPEATS = 0.2  # if more of the rows repeat a date, the dates need a time of day


def find_parts(columns: list[TableColumn]) -> dict[str, TableColumn]:
    """The first column of numbers for each part of a time, such as "year" or "hour"."""
    parts: dict[str, TableColumn] = {}
    for column in columns:
        if column.kind is Kind.NUMBER and (part := _part_of(column, parts)):
            parts.setdefault(part, column)
    return parts


def _part_of(column: TableColumn, earlier: dict[str, TableColumn]) -> str | None:
    """The part of a time that a column holds. A short name is told by the parts to its left."""
    name = words(column.meaning or BRACKETS.sub("", column.name))
    if name == "mm":
        return "minute" if "month" in earlier else "month"
    if name in ("m", "d") and "year" in earlier and column.index <= earlier["year"].index + 2:
        return "month" if name == "m" else "day"
    if name == "min":  # among the measurements, it is a minimum
        follows_hour = "hour" in earlier and earlier["hour"].index == column.index - 1
        return "minute" if follows_hour else None
    part = next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, name)), None)
    if part == "hour" and column.unit:  # such as HR (%), a relative humidity
        return None
    return part


def unit_of_time(column: TableColumn) -> float | None:
    """The seconds in the unit of time that a column's header states, if it states one."""
    for text in [column.unit_text, *BRACKETS.findall(column.name), *words(column.name).split()]:
        if size := seconds_per(text):
            return size
    return None


def from_hhmm(values: Floats) -> Floats:
    """The seconds since midnight of times written as HHMM, such as 1330."""
    return HOUR * (values // 100) + 60 * (values % 100)


def _largest(values: Floats) -> float:
    return float(np.max(values[np.isfinite(values)], initial=0))


def _is_hhmm(column: TableColumn, values: Floats) -> bool:
    largest = _largest(values)
    if largest > 2400 or np.any(values % 100 >= 60):
        return False
    return largest > 24 or bool(re.search(r"hhmm|hr ?mn|hour ?min", words(column.name)))


def hours_as_seconds(column: TableColumn, values: Floats) -> Floats:
    """The seconds since midnight of a column's values, which are in hours or written as HHMM."""
    return from_hhmm(values) if _is_hhmm(column, values) else HOUR * values


def add_time_of_day(
    table: DataTable,
    fields: Fields,
    clocks: list[TableColumn],
    parts: dict[str, TableColumn],
    numeric_times: list[TableColumn],
) -> list[TableColumn]:
    """Gives dates their time of day from other columns, if there is one to give.

    Args:
        table: The table.
        fields: The dates. Their `clock` is set, and a row with no time of day loses its date.
        clocks: The columns of times such as 13:30. The first is taken, if there is any.
        parts: The columns from `find_parts`.
        numeric_times: The columns of numbers that are named as a time.

    Returns:
        The columns that were used.
    """
    if clocks:
        return _add_clock(table, fields, clocks[0])
    hours = parts.get("hour") or next((c for c in numeric_times if c not in parts.values()), None)
    if hours:
        return _add_numbered_hours(table, fields, hours, parts)
    if "period" in parts:
        return _add_periods(table, fields, parts["period"])
    return _add_hour_ranges(table, fields)


def _add_clock(table: DataTable, fields: Fields, column: TableColumn) -> list[TableColumn]:
    """Takes the time of day from a column of times such as 13:30."""
    times = read_fields(table, column)
    fields.clock, fields.offset = times.clock, times.offset
    # A date may stand only on its day's first row, as merged cells leave it.
    has_date = np.isfinite(fields.date[0])
    last_dated_row = np.maximum.accumulate(np.where(has_date, np.arange(len(table)), 0))
    fields.date = fields.date[:, last_dated_row]
    fields.open_order = fields.open_order[last_dated_row]
    fields.date[:, np.isnan(fields.clock)] = np.nan
    return [column, *_add_half_of_day(table, fields, column)]


def _add_numbered_hours(
    table: DataTable, fields: Fields, column: TableColumn, parts: dict[str, TableColumn]
) -> list[TableColumn]:
    """Takes the time of day from a column of numbers, and any of minutes and seconds."""
    values = read_numbers(table, column, small=True)[0]
    largest = _largest(values)
    named_as_hours = "hour" in parts
    if not named_as_hours and (unit := unit_of_time(column)):
        fields.clock = unit * values
    elif _is_hhmm(column, values):
        fields.clock = from_hhmm(values)
    elif largest < 1 and not named_as_hours:  # a spreadsheet's fraction of a day
        fields.clock = np.round(values * DAY)
    elif largest <= 24:
        fields.clock = np.round(values * HOUR)
    else:
        problem = f"{largest:g} is not a time of day"
        raise table.error(int(np.nanargmax(values)), column, problem, "write it as 13:30")
    used = [column]
    for name, size in (("minute", 60.0), ("second", 1.0)):
        if name in parts:
            fields.clock += read_numbers(table, parts[name], small=True)[0] * size
            used.append(parts[name])
    fields.date[:, np.isnan(fields.clock)] = np.nan
    return [*used, *_add_half_of_day(table, fields, used[-1])]


def _add_periods(table: DataTable, fields: Fields, column: TableColumn) -> list[TableColumn]:
    """Takes the time of day from the number of a day's period, counted from 1."""
    numbers = read_numbers(table, column)[0]
    highest = np.nanmax(numbers)
    # The day on which the clocks go back has the periods of one more hour.
    a_day = next((n for n in _PERIODS_A_DAY if n <= highest <= n + n / 24), None)
    if a_day is None or np.nanmin(numbers) != 1:
        return []
    fields.clock = (numbers - 1) * DAY / a_day
    fields.date[:, np.isnan(numbers)] = np.nan
    return [column]


def _add_half_of_day(table: DataTable, fields: Fields, last: TableColumn) -> list[TableColumn]:
    """Applies a column of AM and PM, if one follows the last column of the time."""
    if last.index + 1 >= len(table.columns):
        return []
    column = table.columns[last.index + 1]
    if column.kind is not Kind.WORD:
        return []
    if not all(re.fullmatch(r"(?i)[ap]\.?m\.?", cell) for cell in table.first_cells(column)):
        return []
    afternoon = np.strings.startswith(np.strings.lower(table.text(column)), "p")
    fields.clock = fields.clock % (DAY / 2) + np.where(afternoon, DAY / 2, 0)
    return [column]


def _add_hour_ranges(table: DataTable, fields: Fields) -> list[TableColumn]:
    """Takes the time of day from ranges such as 13-14. Refuses another form, if dates repeat."""
    for column in table.columns:
        if column.kind is not Kind.WORD or not _CLOCK_NAME.fullmatch(words(column.name)):
            continue
        ranges = [HOUR_RANGE.fullmatch(plain(cell)) for cell in table.text(column).tolist()]
        if all(ranges):
            fields.clock = np.array([HOUR * int(each[1]) for each in ranges if each])
            return [column]
        if len(set(table.first_cells(column))) > 1:
            repeats_date = np.all(np.diff(fields.date) == 0, axis=0)
            if np.mean(repeats_date) > _MANY_REPEATS:
                read_fields(table, column)  # to refuse the first cell that is no time
    return []
