"""Finding a table's time, in whichever columns and form it comes."""

import re
from dataclasses import dataclass

import numpy as np

from windfmu.data.tables.cells import Kind
from windfmu.data.tables.header_units import BRACKETS, seconds_per
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.roles import words
from windfmu.data.tables.table import Column, Floats, Table
from windfmu.units import seconds

from .civil_time import close_leap_days, join_typical_year, one_year, to_universal, usual_step
from .dates import DAY, Fields, midnights, read_fields, settle_order

_PARTS = {
    "year": r"year|yr|yy|yyyy|jahr|année|annee|año",
    "month": r"month|mon?|monat|mois|mes",
    "day": r"day|dy|dd|tag|jour|día|dia",
    "day of year": r"doy|day of year|julian day|jday",
    "hour": r"(hour|hr|hh|stunde|heure|hora)( ending| of day| utc| local)?|he|hhmm",
    "minute": r"minute|min|mn|mi",
    "second": r"second|sec|ss",
}
_TIME = re.compile(
    r"\b(time|timestamp|datetime|date|datum|zeit|temps|tiempo|elapsed|epoch|unix|yyyymmdd)"
)
_CALENDAR = re.compile(r"date|datum|stamp")
_LOGGING_STEPS = (1, 2, 3, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200)  # s
_SERIAL_1970 = 25569  # a spreadsheet's number for 1970-01-01


@dataclass(frozen=True)
class Timeline:
    seconds: Floats  # for each row as it stands in the file; NaN where it has no time
    columns: tuple[Column, ...] = ()
    dated: bool = False  # the seconds count from 1970


def find_timeline(table: Table) -> Timeline | None:
    options = table.source.options
    interval = float(seconds(options.interval)) if options.interval else table.layout.interval
    if interval:
        timing = tuple(c for c in table.columns if _TIME.search(words(c.name)))
        return Timeline(interval * np.arange(len(table), dtype=np.float64), timing)
    if not options.time_column:
        return _search(table, table.columns)
    whole = any(column.name == options.time_column for column in table.columns)
    names = [options.time_column] if whole else options.time_column.split("+")
    chosen = [table.column(name) for name in names]
    return _search(table, chosen) or _numeric(table, chosen[0], [])


def _search(table: Table, columns: list[Column]) -> Timeline | None:
    parts = _parts(columns)
    clocks = [column for column in columns if column.kind is Kind.CLOCK]
    times = [c for c in columns if c.kind is Kind.NUMBER and _is_time(table, c)]
    dates = [column for column in columns if column.kind is Kind.DATE]
    dates = dates or [column for column in times if _is_compact_date(table, column)]
    if dates:
        column = _liveliest(table, dates)
        fields = read_fields(table, column)
        used = [column]
        if not np.any(fields.clock > 0):
            rest = [other for other in times if other not in dates]
            used += _add_time_of_day(table, fields, clocks, parts, rest)
        return _dated(table, settle_order(table, column, fields), fields, used)
    if {"month", "day"} <= parts.keys() or {"year", "day of year"} <= parts.keys():
        return _from_parts(table, parts, clocks, times)
    if "hour" in parts and not clocks and set(times) <= set(parts.values()):
        return _counted_hours(table, parts)
    if times and (not clocks or _CALENDAR.search(words(times[0].name))):
        return _numeric(table, times[0], clocks)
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


def _parts(columns: list[Column]) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for column in columns:
        name = words(BRACKETS.sub("", column.name))
        part = next((p for p, pattern in _PARTS.items() if re.fullmatch(pattern, name)), None)
        if name == "mm":
            part = "minute" if "month" in parts else "month"
        # "Min" among the measurements is a minimum.
        stray = name == "min" and ("hour" not in parts or parts["hour"].index != column.index - 1)
        if part and not stray and column.kind is Kind.NUMBER:
            parts.setdefault(part, column)
    return parts


def _is_time(table: Table, column: Column) -> bool:
    name = words(BRACKETS.sub("", column.name))
    if column.unit and column.unit.si != "m/s":  # "ms" is milliseconds here; T (°C) is no time
        return False
    if re.fullmatch(r"t( \w+)?", name):
        if column.name == "t" or _unit_of_time(column):
            return True
        # T may be a temperature.
        return column.index == 0 and bool(np.all(np.diff(read_numbers(table, column)[0]) >= 0))
    counts = re.fullmatch(r"(hour|minute|second|day)s?( of year)?|secs?|s|h|hrs?", name)
    return bool(counts or (_TIME.search(name) and "zone" not in name))


def _unit_of_time(column: Column) -> float | None:
    texts = [column.unit_text, *BRACKETS.findall(column.name), *words(column.name).split()]
    return next(filter(None, map(seconds_per, texts)), None)


def _is_compact_date(table: Table, column: Column) -> bool:
    pattern = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?"
    cells = table.first_cells(column)
    return not _unit_of_time(column) and all(re.fullmatch(pattern, c) for c in cells if c)


def _liveliest(table: Table, dates: list[Column]) -> Column:
    """Of several date columns, the one that changes most; UTC wins a tie, then the first."""
    best = max(
        dates,
        key=lambda c: (len(set(table.first_cells(c))), "utc" in c.name.lower()),
    )
    if len(dates) > 1:
        table.source.note(f"The time is taken from {best.name} (read option time_column).")
    return best


def _add_time_of_day(
    table: Table, fields: Fields, clocks: list[Column], parts: dict[str, Column], rest: list[Column]
) -> list[Column]:
    """Give the dates their time of day from other columns, and return those."""
    if clocks:
        clock = read_fields(table, clocks[0])
        fields.clock, fields.offset = clock.clock, clock.offset
        # A date may stand only on its day's first row, as merged cells leave it.
        dated = np.maximum.accumulate(np.isfinite(fields.date[0]) * np.arange(len(clock.clock)))
        fields.date, fields.open_order = fields.date[:, dated], fields.open_order[dated]
        fields.date[:, np.isnan(clock.clock)] = np.nan
        return clocks[:1]
    hours = parts.get("hour") or next((c for c in rest if c not in parts.values()), None)
    if hours is None:
        return []
    value = read_numbers(table, hours, small=True)[0]
    largest = np.max(value[np.isfinite(value)], initial=0)
    if "hour" not in parts and (unit := _unit_of_time(hours)):
        fields.clock = unit * value
    elif 24 < largest <= 2400 and not np.any(value % 100 >= 60):
        fields.clock = _from_hhmm(value)
    elif largest <= 24:
        fraction_of_day = largest < 1 and "hour" not in parts
        fields.clock = np.round(value * (DAY if fraction_of_day else 3600))
    else:
        cause = f"{largest:g} is not a time of day; write it as 13:30"
        raise table.error(int(np.nanargmax(value)), hours, cause)
    finer = [name for name in ("minute", "second") if name in parts]
    for name in finer:
        fields.clock += read_numbers(table, parts[name], small=True)[0] * (seconds_per(name) or 0)
    fields.date[:, np.isnan(fields.clock)] = np.nan
    return [hours, *(parts[name] for name in finer)]


def _from_hhmm(values: Floats) -> Floats:
    """1330 is half past one."""
    return 3600 * (values // 100) + 60 * (values % 100)


def _from_parts(
    table: Table, parts: dict[str, Column], clocks: list[Column], times: list[Column]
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
    used += _add_time_of_day(table, fields, clocks, parts, times)
    if not by_month:
        fields.clock += DAY * (read_numbers(table, parts["day of year"])[0] - 1)
    return _dated(table, date, fields, used)


def _dated(table: Table, date: Floats, fields: Fields, used: list[Column]) -> Timeline:
    unreal = np.isfinite(date).all(axis=0) & np.isnan(midnights(date))
    if unreal.any():
        row = int(np.argmax(unreal))
        written = " ".join(table.text(column)[row] for column in used)
        remedy = "mend it" + (", or set the read option date_order" * bool(fields.open_order[row]))
        raise table.error(row, used[0], f"{written} is not a date of the calendar; {remedy}")
    local = midnights(join_typical_year(table.source, date)) + np.nan_to_num(fields.clock)
    zoned = np.isfinite(fields.offset)
    if not zoned.any():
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
    return Timeline(close_leap_days(table.source, times + shift), tuple(used), dated=True)


def _counted_hours(table: Table, parts: dict[str, Column]) -> Timeline:
    sizes = {"day": DAY, "day of year": DAY, "hour": 3600, "minute": 60, "second": 1}
    used = {name: parts[name] for name in sizes if name in parts}
    total = np.sum([sizes[name] * read_numbers(table, used[name])[0] for name in used], axis=0)
    if np.any(total > DAY):
        return Timeline(total, tuple(used.values()))
    return _by_clock(table, total, list(used.values()))


def _by_clock(table: Table, clock: Floats, used: list[Column]) -> Timeline:
    """Times of day with no date: the next day starts where the clock falls back."""
    present = np.isfinite(clock)
    steps = np.diff(clock[present], prepend=0)
    direction = -1 if np.sign(steps[1:]).sum() < -1 else 1
    new_day = (direction * steps <= -DAY / 2) | ((direction * steps < 0) & (clock[present] == 0))
    clock[present] += direction * DAY * np.cumsum(new_day)
    if new_day.any():
        table.source.note("The rows have no date; a new day starts where the clock falls back.")
    return Timeline(clock, tuple(used))


def _numeric(table: Table, column: Column, clocks: list[Column]) -> Timeline:
    """A time that is a number: elapsed, Unix time, or a spreadsheet's serial date."""
    values, suffix = read_numbers(table, column)
    chosen = table.source.options.time_unit
    unit = seconds_per(chosen or suffix) or _unit_of_time(column)
    if unit:
        return Timeline(values * unit, (column,))
    cells = table.first_cells(column)
    if all(re.fullmatch(r"[0-2]\d[0-5]\d", cell) for cell in cells) and min(cells)[0] == "0":
        table.source.note(f"{column.name} is read as hours and minutes (read option time_unit).")
        return _by_clock(table, _from_hhmm(values), [column])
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
            return Timeline(values / per_second, (column,), dated=True)
    table.source.note(f"{column.name} states no unit; taken as seconds (read option time_unit).")
    return Timeline(values, (column,))


def _is_serial(table: Table, column: Column, values: Floats, has_clock: bool) -> bool:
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
