"""Finding a table's time, in whichever columns and form it comes."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from windfmu.data.tables.cells import Kind
from windfmu.data.tables.header_units import BRACKETS
from windfmu.data.tables.meanings import words
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.selection import require_one
from windfmu.data.tables.table import DataTable, Floats, TableColumn
from windfmu.errors import InputError
from windfmu.units import seconds

from .civil_time import close_leap_days, join_typical_year
from .dates import DAY, HOUR, Fields, midnights, one_year, read_fields, settle_order
from .numeric import numeric_time
from .parts import add_time_of_day, find_parts, hours_as_seconds, unit_of_time
from .row_times import Timeline, by_clock, row_indices
from .several_clocks import (
    by_test_clock,
    elapsed_clock,
    is_of_one_step,
    is_of_whole_test,
    only_clock,
    read_clock,
)
from .zones import zoned_times

# Patterns for the words of a column's name.
_TIME = re.compile(
    r"\b(time|timestamp|datetime|date|datum|zeit|temps|tiempo|elapsed|epoch|unix|yyyymmdd|fecha)"
)
_CALENDAR = re.compile(r"date|datum|stamp")
_COUNT_OF_TIME = re.compile(r"(hour|minute|second|day)s?( of year)?|secs?|s|h|hrs?|doy")

# Patterns for a cell: 20240131, perhaps with its time; and 2021074, the 74th day of 2021.
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?")
_ORDINAL_DATE = re.compile(r"(19|20)\d\d[0-3]\d\d")
_DATE_WITHIN = 12  # columns of numbers that may hold a compact date, if none is named as a time


@dataclass(frozen=True)
class _TimeColumns:
    """The columns that may hold the time, sorted by their form.

    Attributes:
        dates: Dates, with or without a time of day.
        clocks: Times of day alone, such as 13:30.
        parts: Numbers that are named as a part of a time, by that part.
        numeric: Numbers that are named as a time. Some may be among the parts too.
    """

    dates: list[TableColumn]
    clocks: list[TableColumn]
    parts: dict[str, TableColumn]
    numeric: list[TableColumn]


def find_timeline(table: DataTable) -> Timeline | None:
    """The time of each row, from an interval or from the columns; None if nothing tells it.

    Raises:
        InputError: If a time cannot be read, or the rows are of several turbines or stations.
    """
    chosen = table.source.options.interval
    interval = float(seconds(chosen)) if chosen else table.layout.interval
    if interval and not chosen and "hour" in find_parts(table.columns):
        return _within_hours(_from_parts(table, _time_columns(table, table.columns)), interval)
    if interval:
        require_one(table, lambda: _times_if_readable(table))
        ignored = tuple(column for column in table.columns if _TIME.search(words(column.name)))
        return Timeline(interval * row_indices(table), ignored)
    # With no dates, the rows of one turbine after another's would pass for further days.
    found = _from_columns(table)
    if found is None:
        require_one(table, lambda: row_indices(table), always=True)
        return None
    only_time_of_day = not found.dated and found.columns[-1].kind is Kind.CLOCK
    require_one(table, lambda: found.seconds, always=only_time_of_day)
    return found


def _within_hours(by_hour: Timeline, interval: float) -> Timeline:
    """Spreads rows that share a stamp over the hour which it ends, as an EPW file means them."""
    rows = np.arange(len(by_hour.seconds))
    is_first = np.diff(by_hour.seconds, prepend=np.nan) != 0
    earlier_rows = rows - np.maximum.accumulate(np.where(is_first, rows, 0))
    return replace(by_hour, seconds=by_hour.seconds - HOUR + interval * (earlier_rows + 1))


def _times_if_readable(table: DataTable) -> Floats:
    """The times in the columns, with no note or error; failing that, the rows' indices."""
    with suppress(InputError):
        if found := _from_columns(table.quiet()):
            return found.seconds
    return row_indices(table)


def _from_columns(table: DataTable) -> Timeline | None:
    """The time in the columns that the user names, or else in any."""
    wanted = table.source.options.time_column
    if not wanted:
        return _search(table, table.columns)
    is_one_name = any(column.name == wanted for column in table.columns)  # a name may hold a +
    names = [wanted] if is_one_name else wanted.split("+")
    chosen = [table.column(name) for name in names]
    return _search(table, chosen) or numeric_time(table, chosen[0], [])


def _search(table: DataTable, columns: list[TableColumn]) -> Timeline | None:
    """The time in some columns, by the first form that they have. Forms with a date come first."""
    found = _time_columns(table, columns)
    parts, clocks, numeric = found.parts, found.clocks, found.numeric
    if found.dates:
        return _from_dates_or_test_clock(table, found)
    if {"month", "day"} <= parts.keys() or {"year", "day of year"} <= parts.keys():
        return _from_parts(table, found)
    for column in numeric:
        if _is_ordinal_date(table, column):
            return _from_ordinals(table, column, found)
    if "hour" in parts and not clocks and set(numeric) <= set(parts.values()):
        return _from_counted_hours(table, parts)
    if numeric and clocks and _CALENDAR.search(words(numeric[0].name)):
        return numeric_time(table, numeric[0], clocks)
    if clocks or numeric:
        whole = [column for column in numeric if column not in parts.values()]
        chosen = only_clock(table, clocks + whole or numeric[:1])
        return _from_clock(table, chosen, parts.get("day") or parts.get("day of year"))
    for column in columns:
        if column.kind is Kind.WORD and _TIME.search(words(column.name)):
            read_fields(table, column)  # named as the time: refuse the cell that is not understood
    return _from_unnamed(table, columns)


def _time_columns(table: DataTable, columns: list[TableColumn]) -> _TimeColumns:
    parts = find_parts(columns)
    numbers = [column for column in columns if column.kind is Kind.NUMBER]
    numeric = [column for column in numbers if _is_named_as_time(table, column)]
    clocks = [column for column in columns if column.kind is Kind.CLOCK]
    dates = [column for column in columns if column.kind is Kind.DATE]
    if not dates:
        candidates = numeric or numbers[:_DATE_WITHIN]
        dates = [column for column in candidates if _is_compact_date(table, column)]
    named_by_user = len(columns) < len(table.columns)
    if named_by_user and (dates or clocks or parts):  # then each is a part of the time
        numeric += [c for c in numbers if c not in numeric and c not in parts.values()]
    elif dates or not all(map(is_of_one_step, clocks + numeric)):
        clocks = [column for column in clocks if not is_of_one_step(column)]
        numeric = [column for column in numeric if not is_of_one_step(column)]
    return _TimeColumns(dates, clocks, parts, numeric)


def _is_named_as_time(table: DataTable, column: TableColumn) -> bool:
    if column.unit and column.unit.si != "m/s":  # "ms" is milliseconds here; T (°C) is no time
        return False
    name = words(BRACKETS.sub("", column.name))
    if is_of_whole_test(column) and unit_of_time(column):  # such as "Test (Sec)"
        return True
    if re.fullmatch(r"t( \w+)?", name):
        if column.name == "t" or unit_of_time(column):
            return True
        # T may be a temperature.
        return column.index == 0 and _never_falls(read_numbers(table, column)[0])
    return bool(_COUNT_OF_TIME.fullmatch(name) or (_TIME.search(name) and "zone" not in name))


def _never_falls(values: Floats) -> bool:
    return bool(np.all(np.diff(values) >= 0))


def _is_compact_date(table: DataTable, column: TableColumn) -> bool:
    """Whether a column of numbers holds dates such as 20240131."""
    cells = [cell for cell in table.first_cells(column) if cell]
    if not _is_named_as_time(table, column) and len(set(cells)) < 2:  # a station's number
        return False
    return not unit_of_time(column) and all(map(_COMPACT_DATE.fullmatch, cells))


def _is_ordinal_date(table: DataTable, column: TableColumn) -> bool:
    """Whether a column of numbers holds years with their days, such as 2021074."""
    cells = table.first_cells(column)
    return "date" in words(column.name) and all(map(_ORDINAL_DATE.fullmatch, cells))


def _from_dates_or_test_clock(table: DataTable, found: _TimeColumns) -> Timeline:
    """The time from the dates or, where a test's own clock tells it better, from that."""
    test_clock = elapsed_clock(table, found.clocks + found.numeric)
    if test_clock is None:
        return _from_dates(table, found)
    try:
        stamps = _from_dates(table, found)
    except InputError:
        column = test_clock.columns[0]
        if not is_of_whole_test(column):
            raise
        unused = f"The dates cannot be read for sure, so the time is taken from {column.name}"
        table.source.note(f"{unused} (read option time_column).")
        return read_clock(table, column)
    return by_test_clock(table, test_clock, stamps) or stamps


def _from_dates(table: DataTable, found: _TimeColumns) -> Timeline:
    """The time from a column of dates, and if they have no time of day, from others too."""
    column = _best_date_column(table, found.dates)
    fields = read_fields(table, column)

    def own_first(columns: list[TableColumn]) -> list[TableColumn]:
        # Of several times of day, as for UTC and local time, a date's own follows it.
        others = [each for each in columns if each not in found.dates]
        return sorted(others, key=lambda each: each.index < column.index)

    used = [column]
    if not np.any(fields.clock > 0):
        clocks, numeric = own_first(found.clocks), own_first(found.numeric)
        used += add_time_of_day(table, fields, clocks, found.parts, numeric)
    return _dated(table, settle_order(table, column, fields), fields, used)


def _best_date_column(table: DataTable, dates: list[TableColumn]) -> TableColumn:
    """Of several date columns, the one that changes most; UTC wins a tie, then the first."""
    best = max(dates, key=lambda c: (len(set(table.first_cells(c))), "utc" in c.name.lower()))
    if len(dates) > 1:
        table.source.note(f"The time is taken from {best.name} (read option time_column).")
    return best


def _from_parts(table: DataTable, found: _TimeColumns) -> Timeline:
    """The time from columns of months and days, or of years and days of the year."""
    parts = found.parts
    ones = np.ones(len(table))

    def numbers(part: str) -> Floats:
        return read_numbers(table, parts[part])[0]

    by_month = {"month", "day"} <= parts.keys()
    if not by_month:  # 1 January, to which the days are added below
        date = np.array([numbers("year"), ones, ones])
    elif "year" in parts:
        date = np.array([numbers("year"), numbers("month"), numbers("day")])
    else:
        date = one_year(np.array([ones, numbers("month"), numbers("day")]))
    fields = Fields.at_midnight(date)
    used = [parts[name] for name in ("day", "month", "year", "day of year") if name in parts]
    used += add_time_of_day(table, fields, found.clocks, parts, found.numeric)
    if not by_month:
        fields.clock += DAY * (numbers("day of year") - 1)
    return _dated(table, date, fields, used)


def _from_ordinals(table: DataTable, column: TableColumn, found: _TimeColumns) -> Timeline:
    """The time from a column of years with their days, such as 2021074."""
    years, days = np.divmod(read_numbers(table, column)[0], 1000)
    ones = np.ones(len(table))
    new_year = np.array([years, ones, ones])
    fields = Fields.at_midnight(new_year)
    others = [each for each in found.numeric if each != column]
    used = add_time_of_day(table, fields, found.clocks, found.parts, others)
    fields.clock += DAY * (days - 1)
    return _dated(table, new_year, fields, [column, *used])


def _dated(table: DataTable, date: Floats, fields: Fields, used: list[TableColumn]) -> Timeline:
    """The timeline of rows of years, months and days, with the fields' clocks and offsets."""
    _require_real_dates(table, date, fields, used)
    local = midnights(join_typical_year(table.source, date)) + np.nan_to_num(fields.clock)
    times, zone = zoned_times(table, local, fields.offset, used)
    times, years = close_leap_days(table.source, times)
    return Timeline(times, tuple(used), dated=True, zone=zone, short_leap_years=years)


def _require_real_dates(
    table: DataTable, date: Floats, fields: Fields, used: list[TableColumn]
) -> None:
    unreal = np.isfinite(date).all(axis=0) & np.isnan(midnights(date))
    if not unreal.any():
        return
    row = int(np.argmax(unreal))
    written = " ".join(table.text(column)[row] for column in used)
    problem = f"{written} is not a date of the calendar"
    if fields.open_order[row]:
        remedy = "mend it, or set the read option date_order"
        raise table.error(row, used[0], problem, remedy, option="date_order")
    raise table.error(row, used[0], problem, "mend it")


def _from_counted_hours(table: DataTable, parts: dict[str, TableColumn]) -> Timeline:
    """The time from a column of hours with no date, and any of days, minutes and seconds."""
    sizes = {"day": DAY, "day of year": DAY, "hour": HOUR, "minute": 60, "second": 1}
    used = {name: parts[name] for name in sizes if name in parts}
    terms = {name: sizes[name] * read_numbers(table, used[name])[0] for name in used}
    # Hours alone may count on past 24. Beside days, such numbers are HHMM.
    has_days = "day" in used or "day of year" in used
    if has_days or "hhmm" in words(used["hour"].name):
        terms["hour"] = hours_as_seconds(used["hour"], terms["hour"] / HOUR)
    total = np.sum(list(terms.values()), axis=0)
    if np.any(total > DAY):
        return Timeline(total, tuple(used.values()))
    return by_clock(table, total, list(used.values()))


def _from_clock(table: DataTable, column: TableColumn, day_column: TableColumn | None) -> Timeline:
    """The time from a column with no dates. Beside times of day, another may count the days."""
    if day_column and column.kind is Kind.CLOCK:
        days = read_numbers(table, day_column)[0]
        if _never_falls(days):  # else a month ends, or another turbine begins
            return Timeline(DAY * days + read_fields(table, column).clock, (day_column, column))
    return read_clock(table, column)


def _from_unnamed(table: DataTable, columns: list[TableColumn]) -> Timeline | None:
    """The time of a table with no header: its first column, if those numbers never fall."""
    first = columns[0]
    if len(columns) < 2 or first.kind is not Kind.NUMBER or any(c.named for c in columns):
        return None
    found = numeric_time(table, first, [])
    return found if _never_falls(found.seconds) else None
