"""Finding a table's time, in whichever columns and form it comes."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from windfmu.data.tables.cells import Kind
from windfmu.data.tables.header_units import BRACKETS, seconds_per
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.roles import words
from windfmu.data.tables.selection import require_one
from windfmu.data.tables.table import DataTable, Floats, TableColumn
from windfmu.errors import InputError
from windfmu.units import seconds

from .civil_time import close_leap_days, join_typical_year, one_year, to_universal, usual_step
from .dates import DAY, Fields, midnights, read_fields, settle_order
from .parts import add_time_of_day, find_parts, from_hhmm, hours_as_seconds, unit_of_time

_TIME = re.compile(
    r"\b(time|timestamp|datetime|date|datum|zeit|temps|tiempo|elapsed|epoch|unix|yyyymmdd|fecha)"
)
_CALENDAR = re.compile(r"date|datum|stamp")
_LOGGING_STEPS = (1, 2, 3, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200)  # s
_SERIAL_1970 = 25569  # a spreadsheet's number for 1970-01-01


@dataclass(frozen=True)
class Timeline:
    seconds: Floats  # for each row as it stands in the file; NaN where it has no time
    columns: tuple[TableColumn, ...] = ()
    dated: bool = False  # the seconds count from 1970
    zone: tzinfo | None = None  # of the first row, where the file or the user tells it


def find_timeline(table: DataTable) -> Timeline | None:
    """The time of each row. Refuses a table with the rows of several turbines or stations."""
    options = table.source.options
    interval = float(seconds(options.interval)) if options.interval else table.layout.interval
    if interval:
        require_one(table, lambda: _stamps_if_any(table))
        timing = tuple(c for c in table.columns if _TIME.search(words(c.name)))
        return Timeline(interval * np.arange(len(table), dtype=np.float64), timing)
    found = _stamps(table)
    # With no dates, the rows of one turbine after another's would pass for further days.
    times = found.seconds if found else np.arange(len(table), dtype=np.float64)
    by_clock = not found or (not found.dated and found.columns[-1].kind is Kind.CLOCK)
    require_one(table, lambda: times, always=by_clock)
    return found


def _stamps_if_any(table: DataTable) -> Floats:
    with suppress(InputError):
        if found := _stamps(table.quiet()):
            return found.seconds
    return np.arange(len(table), dtype=np.float64)


def _stamps(table: DataTable) -> Timeline | None:
    options = table.source.options
    if not options.time_column:
        return _search(table, table.columns)
    whole = any(column.name == options.time_column for column in table.columns)
    names = [options.time_column] if whole else options.time_column.split("+")
    chosen = [table.column(name) for name in names]
    return _search(table, chosen) or _numeric(table, chosen[0], [])


def _search(table: DataTable, columns: list[TableColumn]) -> Timeline | None:
    parts = find_parts(columns)
    clocks = [column for column in columns if column.kind is Kind.CLOCK]
    times = [c for c in columns if c.kind is Kind.NUMBER and _is_time(table, c)]
    dates = [column for column in columns if column.kind is Kind.DATE]
    numbers = [column for column in columns if column.kind is Kind.NUMBER]
    if not dates:
        dates = [c for c in times or numbers[:12] if _is_compact_date(table, c)]
    if len(columns) < len(table.columns):  # the user named them, so each is a part of the time
        times += [
            c
            for c in numbers
            if c not in times and c not in parts.values() and dates + clocks + list(parts)
        ]
    if dates:
        column = _liveliest(table, dates)
        fields = read_fields(table, column)
        used = [column]
        if not np.any(fields.clock > 0):
            # Of several times of day, as for UTC and local time, a date's own follows it.
            clocks, rest = (
                sorted((c for c in each if c not in dates), key=lambda c: c.index < column.index)
                for each in (clocks, times)
            )
            used += add_time_of_day(table, fields, clocks, parts, rest)
        return _dated(table, settle_order(table, column, fields), fields, used)
    if {"month", "day"} <= parts.keys() or {"year", "day of year"} <= parts.keys():
        return _from_parts(table, parts, clocks, times)
    if ordinal := next((c for c in times if _is_ordinal_date(table, c)), None):
        return _from_ordinals(table, ordinal, parts, clocks, times)
    if "hour" in parts and not clocks and set(times) <= set(parts.values()):
        return _counted_hours(table, parts)
    if times and (not clocks or _CALENDAR.search(words(times[0].name))):
        return _numeric(table, times[0], clocks)
    if clocks and (day := parts.get("day") or parts.get("day of year")):
        days, clock = read_numbers(table, day)[0], read_fields(table, clocks[0]).clock
        if np.all(np.diff(days) >= 0):  # else a month ends, or another turbine begins
            return Timeline(DAY * days + clock, (day, clocks[0]))
    if clocks:
        return _by_clock(table, read_fields(table, clocks[0]).clock, clocks[:1])
    for column in columns:  # a column named as the time, in a form that is not understood
        if column.kind is Kind.WORD and _TIME.search(words(column.name)):
            read_fields(table, column)
    first = columns[0]
    if len(columns) > 1 and first.kind is Kind.NUMBER and not any(c.named for c in columns):
        found = _numeric(table, first, [])
        return found if np.all(np.diff(found.seconds) >= 0) else None
    return None


def _is_time(table: DataTable, column: TableColumn) -> bool:
    name = words(BRACKETS.sub("", column.name))
    if column.unit and column.unit.si != "m/s":  # "ms" is milliseconds here; T (°C) is no time
        return False
    if re.fullmatch(r"t( \w+)?", name):
        if column.name == "t" or unit_of_time(column):
            return True
        # T may be a temperature.
        return column.index == 0 and bool(np.all(np.diff(read_numbers(table, column)[0]) >= 0))
    counts = re.fullmatch(r"(hour|minute|second|day)s?( of year)?|secs?|s|h|hrs?|doy", name)
    return bool(counts or (_TIME.search(name) and "zone" not in name))


def _is_compact_date(table: DataTable, column: TableColumn) -> bool:
    pattern = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?"
    cells = [cell for cell in table.first_cells(column) if cell]
    if not _is_time(table, column) and len(set(cells)) < 2:  # a station's number
        return False
    return not unit_of_time(column) and all(re.fullmatch(pattern, cell) for cell in cells)


def _is_ordinal_date(table: DataTable, column: TableColumn) -> bool:
    """2021074 is the 74th day of 2021."""
    pattern, cells = r"(19|20)\d\d[0-3]\d\d", table.first_cells(column)
    return "date" in words(column.name) and all(re.fullmatch(pattern, cell) for cell in cells)


def _liveliest(table: DataTable, dates: list[TableColumn]) -> TableColumn:
    """Of several date columns, the one that changes most; UTC wins a tie, then the first."""
    best = max(
        dates,
        key=lambda c: (len(set(table.first_cells(c))), "utc" in c.name.lower()),
    )
    if len(dates) > 1:
        table.source.note(f"The time is taken from {best.name} (read option time_column).")
    return best


def _from_parts(
    table: DataTable,
    parts: dict[str, TableColumn],
    clocks: list[TableColumn],
    times: list[TableColumn],
) -> Timeline:
    size = len(table)
    by_month = {"month", "day"} <= parts.keys()
    names = ("year", "month", "day") if by_month else ("year", "", "")
    date = np.array(
        [read_numbers(table, parts[n])[0] if n in parts else np.ones(size) for n in names]
    )
    date = date if "year" in parts else one_year(date)
    fields = Fields(date, np.zeros(size, bool), np.zeros(size), np.full(size, np.nan))
    used = [parts[name] for name in ("day", "month", "year", "day of year") if name in parts]
    used += add_time_of_day(table, fields, clocks, parts, times)
    if not by_month:
        fields.clock += DAY * (read_numbers(table, parts["day of year"])[0] - 1)
    return _dated(table, date, fields, used)


def _from_ordinals(
    table: DataTable,
    column: TableColumn,
    parts: dict[str, TableColumn],
    clocks: list[TableColumn],
    times: list[TableColumn],
) -> Timeline:
    size = len(table)
    years, days = np.divmod(read_numbers(table, column)[0], 1000)
    date = np.array([years, np.ones(size), np.ones(size)])
    fields = Fields(date, np.zeros(size, bool), np.zeros(size), np.full(size, np.nan))
    used = add_time_of_day(table, fields, clocks, parts, [c for c in times if c != column])
    fields.clock += DAY * (days - 1)
    return _dated(table, date, fields, [column, *used])


def _dated(table: DataTable, date: Floats, fields: Fields, used: list[TableColumn]) -> Timeline:
    unreal = np.isfinite(date).all(axis=0) & np.isnan(midnights(date))
    if unreal.any():
        row = int(np.argmax(unreal))
        written = " ".join(table.text(column)[row] for column in used)
        remedy = "mend it" + (", or set the read option date_order" * bool(fields.open_order[row]))
        raise table.error(row, used[0], f"{written} is not a date of the calendar; {remedy}")
    local = midnights(join_typical_year(table.source, date)) + np.nan_to_num(fields.clock)
    zoned = np.isfinite(fields.offset)
    chosen = table.source.options.timezone
    zone: tzinfo | None = ZoneInfo(chosen) if chosen else None
    if not zoned.any():
        if not chosen and (table.provider.utc or any("utc" in words(c.name).split() for c in used)):
            times, zone = local, UTC
        else:
            times = to_universal(table, local)
    elif np.all(zoned | np.isnan(local)):
        times = local - fields.offset
    elif table.source.options.timezone:
        times = np.where(zoned, local - fields.offset, to_universal(table, local))
    else:
        cause = "some stamps give a time zone and this one does not; set the read option timezone"
        raise table.error(int(np.argmax(~zoned & np.isfinite(local))), used[0], cause)
    # Results are told in the file's own time, as it stood at the first row.
    shift = next(iter((local - times)[np.isfinite(times)]), 0.0)
    if zoned.any() and abs(shift) < DAY:
        zone = timezone(timedelta(seconds=round(shift)))
    return Timeline(close_leap_days(table.source, times + shift), tuple(used), True, zone)


def _counted_hours(table: DataTable, parts: dict[str, TableColumn]) -> Timeline:
    sizes = {"day": DAY, "day of year": DAY, "hour": 3600, "minute": 60, "second": 1}
    used = {name: parts[name] for name in sizes if name in parts}
    values = {name: sizes[name] * read_numbers(table, used[name])[0] for name in used}
    if used.keys() & {"day", "day of year"} or "hhmm" in words(used["hour"].name):
        values["hour"] = hours_as_seconds(used["hour"], values["hour"] / 3600)
    total = np.sum(list(values.values()), axis=0)
    if np.any(total > DAY):
        return Timeline(total, tuple(used.values()))
    return _by_clock(table, total, list(used.values()))


def _by_clock(table: DataTable, clock: Floats, used: list[TableColumn]) -> Timeline:
    """Times of day with no date: the next day starts where the clock falls back."""
    present = np.isfinite(clock)
    steps = np.diff(clock[present], prepend=0)
    direction = -1 if np.sign(steps[1:]).sum() < -1 else 1
    new_day = (direction * steps <= -DAY / 2) | ((direction * steps < 0) & (clock[present] == 0))
    clock[present] += direction * DAY * np.cumsum(new_day)
    if new_day.any():
        table.source.note("The rows have no date; a new day starts where the clock falls back.")
    return Timeline(clock, tuple(used))


def _numeric(table: DataTable, column: TableColumn, clocks: list[TableColumn]) -> Timeline:
    """A time that is a number: elapsed, Unix time, or a spreadsheet's serial date."""
    values, suffix = read_numbers(table, column)
    chosen = table.source.options.time_unit
    unit = seconds_per(chosen or suffix) or unit_of_time(column)
    unit = unit or (DAY if words(column.name) == "doy" else None)
    if unit:
        return Timeline(values * unit, (column,))
    cells = table.first_cells(column)
    padded = all(re.fullmatch(r"[0-2]\d[0-5]\d", cell) for cell in cells) and min(cells)[0] == "0"
    if padded or _skips_to_hundreds(values):
        table.source.note(f"{column.name} is read as hours and minutes (read option time_unit).")
        return _by_clock(table, from_hhmm(values), [column])
    present = values[np.isfinite(values)]
    least, most = (present.min(), present.max()) if len(present) else (0, 0)
    if least > 15_000 and most < 80_000 and _is_serial(table, column, present, bool(clocks)):
        table.source.note(f"{column.name} is read as spreadsheet dates (read option time_unit).")
        local = (values - _SERIAL_1970) * DAY
        minutes = 60 * np.round(local / 60)  # serial numbers are written with few decimals
        coarse = usual_step(present) * DAY > 50 and np.nanmax(np.abs(local - minutes)) < 5
        local = minutes if coarse else np.round(local, 2)
        local += read_fields(table, clocks[0]).clock if clocks else 0
        return Timeline(to_universal(table, local), (column, *clocks[:1]), dated=True)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 * per_second < least and most < 1e10 * per_second:
            table.source.note(f"{column.name} is read as Unix time (read option time_unit).")
            return Timeline(values / per_second, (column,), True, UTC)
    table.source.note(f"{column.name} states no unit; taken as seconds (read option time_unit).")
    return Timeline(values, (column,))


def _skips_to_hundreds(values: Floats) -> bool:
    """Whether the numbers run 40, 50, 100, 110, and are evenly spaced only as hours and minutes."""
    if len(values) < 8 or not np.all((values % 100 < 60) & (values >= 0) & (values <= 2400)):
        return False
    plain, clock = np.diff(values), np.diff(from_hhmm(values)) % DAY
    return bool(np.ptp(clock) == 0 and np.sum(plain != plain[0]) > 1 and clock[0] < 3600)


def _is_serial(table: DataTable, column: TableColumn, values: Floats, has_clock: bool) -> bool:
    step, name = usual_step(values), words(column.name)
    if has_clock or re.search("date|datum", name):
        return True
    if step > 1:
        return False
    if any(abs(step * DAY / usual - 1) < 0.02 for usual in _LOGGING_STEPS):
        return True
    if "stamp" in name:
        cause = "the numbers may be seconds or spreadsheet dates"
        raise table.error(None, column, f"{cause}; set the read option time_unit to s or d")
    return False
