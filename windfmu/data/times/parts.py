"""A time that comes in several columns."""

import re

import numpy as np

from windfmu.data.tables.cells import Kind, plain
from windfmu.data.tables.header_units import BRACKETS, seconds_per
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.roles import words
from windfmu.data.tables.table import DataTable, Floats, TableColumn

from .dates import DAY, ZONES, Fields, read_fields

_ZONE_NAMES = "|".join([*(ZONES.keys() - {"z", "ut", "wet", "west"}), "hst", "akst", "lst"])
_PARTS = {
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
_HOUR_RANGE = re.compile(r"(\d\d?)h? ?(?:-|to) ?\d\d?h?")
_CLOCK_NAME = re.compile(
    r"(start |end |local )?(time|hours?|hr|zeit|uhrzeit|heure|hora|period)( .*)?"
)


def find_parts(columns: list[TableColumn]) -> dict[str, TableColumn]:
    parts: dict[str, TableColumn] = {}
    for column in columns:
        if column.kind is not Kind.NUMBER:
            continue
        name = words(column.meaning or BRACKETS.sub("", column.name))
        part = next((p for p, pattern in _PARTS.items() if re.fullmatch(pattern, name)), None)
        if name == "mm":
            part = "minute" if "month" in parts else "month"
        if name in ("m", "d") and "year" in parts and column.index <= parts["year"].index + 2:
            part = "month" if name == "m" else "day"
        # "Min" among the measurements is a minimum.
        stray = name == "min" and ("hour" not in parts or parts["hour"].index != column.index - 1)
        if part and not stray and not (part == "hour" and column.unit):
            parts.setdefault(part, column)
    return parts


def unit_of_time(column: TableColumn) -> float | None:
    texts = [column.unit_text, *BRACKETS.findall(column.name), *words(column.name).split()]
    return next(filter(None, map(seconds_per, texts)), None)


def from_hhmm(values: Floats) -> Floats:
    """1330 is half past one."""
    return 3600 * (values // 100) + 60 * (values % 100)


def _is_hhmm(column: TableColumn, values: Floats) -> bool:
    largest = np.max(values[np.isfinite(values)], initial=0)
    named = re.search(r"hhmm|hr ?mn|hour ?min", words(column.name))
    return bool((named or largest > 24) and largest <= 2400 and not np.any(values % 100 >= 60))


def hours_as_seconds(column: TableColumn, values: Floats) -> Floats:
    """A time of day that is written in hours, or as HHMM."""
    return from_hhmm(values) if _is_hhmm(column, values) else 3600 * values


def add_time_of_day(
    table: DataTable,
    fields: Fields,
    clocks: list[TableColumn],
    parts: dict[str, TableColumn],
    rest: list[TableColumn],
) -> list[TableColumn]:
    """Give the dates their time of day from other columns, and return those."""
    if clocks:
        clock = read_fields(table, clocks[0])
        fields.clock, fields.offset = clock.clock, clock.offset
        # A date may stand only on its day's first row, as merged cells leave it.
        dated = np.maximum.accumulate(np.isfinite(fields.date[0]) * np.arange(len(clock.clock)))
        fields.date, fields.open_order = fields.date[:, dated], fields.open_order[dated]
        fields.date[:, np.isnan(clock.clock)] = np.nan
        return [clocks[0], *_add_half_of_day(table, fields, clocks[0])]
    hours = parts.get("hour") or next((c for c in rest if c not in parts.values()), None)
    if hours is None and "period" in parts:
        return _add_periods(table, fields, parts["period"])
    if hours is None:
        return _add_written_hours(table, fields)
    value = read_numbers(table, hours, small=True)[0]
    largest = np.max(value[np.isfinite(value)], initial=0)
    if "hour" not in parts and (unit := unit_of_time(hours)):
        fields.clock = unit * value
    elif _is_hhmm(hours, value):
        fields.clock = from_hhmm(value)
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
    used = [hours, *(parts[name] for name in finer)]
    return [*used, *_add_half_of_day(table, fields, used[-1])]


def _add_periods(table: DataTable, fields: Fields, column: TableColumn) -> list[TableColumn]:
    """A day's hours, half hours or quarters, counted from 1. A change of the clock adds a few."""
    numbers = read_numbers(table, column)[0]
    a_day = next((n for n in (24, 48, 96, 288) if n <= np.nanmax(numbers) <= n + n / 24), None)
    if a_day is None or np.nanmin(numbers) != 1:
        return []
    fields.clock = (numbers - 1) * DAY / a_day
    fields.date[:, np.isnan(numbers)] = np.nan
    return [column]


def _add_half_of_day(table: DataTable, fields: Fields, last: TableColumn) -> list[TableColumn]:
    """AM and PM may have a column of their own."""
    for column in table.columns[last.index + 1 : last.index + 2]:
        if column.kind is Kind.WORD and all(
            re.fullmatch(r"(?i)[ap]\.?m\.?", cell) for cell in table.first_cells(column)
        ):
            afternoon = np.strings.startswith(np.strings.lower(table.text(column)), "p")
            fields.clock = fields.clock % (DAY / 2) + DAY / 2 * afternoon
            return [column]
    return []


def _add_written_hours(table: DataTable, fields: Fields) -> list[TableColumn]:
    """Hours as ranges, such as 13-14. Another form is refused, if the dates need a time of day."""
    for column in table.columns:
        if column.kind is Kind.WORD and _CLOCK_NAME.fullmatch(words(column.name)):
            ranges = [_HOUR_RANGE.fullmatch(plain(cell)) for cell in table.text(column).tolist()]
            if all(ranges):
                fields.clock = np.array([3600.0 * int(each[1]) for each in ranges if each])
                return [column]
            repeated = np.mean(np.all(np.diff(fields.date) == 0, axis=0)) if len(table) > 1 else 0
            if repeated > 0.2 and len(set(table.first_cells(column))) > 1:
                read_fields(table, column)
    return []
