"""Dates and times of day, from text to seconds since 1970."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from windfmu.data.tables.cells import MONTHS, is_missing, match_stamp, plain
from windfmu.data.tables.table import DataTable, Floats, TableColumn, Texts
from windfmu.errors import InputError

from .zone_names import ZONES, hours_ahead

HOUR = 3600.0  # s
DAY = 86400.0  # s
_MONTH = 31 * DAY
_LONGEST = 64  # characters in a stamp
_FIRST_SHORT_YEAR = 69  # two digits stand for 1969 to 2068, as in POSIX
_LOCAL_WORDS = ("h", "hr", "hrs", "hs", "uhr", "uur", "l", "lt", "lst", "local")  # after a time
_COMMON_YEAR = 2001.0  # the years in which dates with no true year are put
_LEAP_YEAR = 2004.0
_ORDERS = {"dmy": [2, 1, 0], "mdy": [2, 0, 1], "ymd": [0, 1, 2]}  # places of year, month, day
_FIRST_PARTS = {"dmy": "the day", "mdy": "the month", "ymd": "the year"}
_ORDER_IN_HEADER = re.compile(
    r"(?i)(?<![a-z])(?<!yy\W)(?:(?P<ymd>yy\Wmm?\Wdd?)|(?P<dmy>dd?\Wmm?)|(?P<mdy>mm?\Wdd?))(?![a-z])"
)
_MINUTES_IN_HEADER = re.compile(r"(?i)(?<![a-z:])(mm?|min):(ss?|sec)\b")


@dataclass
class Fields:
    """The parts of a column's stamps. Each has a value for each row, NaN where a stamp lacks it.

    Attributes:
        date: Three rows: the year, the month and the day. Where `open_order` is true, they are
            still in the order in which they were written.
        open_order: Whether the stamp leaves open which part is which, as 01/02/2024 does.
        clock: The seconds since midnight.
        offset: The seconds by which the stamp is ahead of UTC.
        dotted: Whether any date has dots between its parts, so that the month is not first.
        short_first: Whether any date starts with a single digit, which is no year.
        no_year: Whether the stamps have no year. It is then 0 in `date`.
        zone_rows: By each short name of a zone, such as "cet", the rows that have it.
    """

    date: Floats
    open_order: NDArray[np.bool_]
    clock: Floats
    offset: Floats
    dotted: bool = False
    short_first: bool = False
    no_year: bool = False
    zone_rows: dict[str, list[NDArray[np.intp]]] = field(default_factory=dict)

    @classmethod
    def at_midnight(cls, date: Floats) -> "Fields":
        """The fields of rows of years, months and days, with no zone."""
        size = date.shape[1]
        return cls(date, np.zeros(size, bool), clock=np.zeros(size), offset=np.full(size, np.nan))


def read_fields(table: DataTable, column: TableColumn) -> Fields:
    """Parses a column of dates, times of day or both.

    Raises:
        InputError: If a cell is neither such a stamp nor missing.
    """
    if column.index in table.stamps:
        return _fields_of(*table.stamps[column.index])
    size = len(table)
    fields = Fields(
        date=np.full((3, size), np.nan),
        open_order=np.zeros(size, bool),
        clock=np.full(size, np.nan),
        offset=np.full(size, np.nan),
    )
    start = 0
    for block in table.blocks:
        text = np.strings.strip(block[:, column.index])
        _read_block(table, column, fields, start, text)
        start += len(block)
    for name, rows in fields.zone_rows.items():
        fields.offset[np.concatenate(rows)] = HOUR * hours_ahead(table, name, fields.zone_rows)
    if fields.no_year and np.any(fields.date.min(axis=0) > 0):
        row = int(np.argmax(fields.date.min(axis=0) == 0))
        problem = "some stamps give a year and this one does not"
        raise table.error(row, column, problem, "write it as 2024-01-31 13:30")
    in_minutes = _MINUTES_IN_HEADER.search(f"{column.name} {column.unit_text}")
    if in_minutes and all(cell.count(":") < 2 for cell in table.first_cells(column)):
        fields.clock /= 60  # they were read as hours and minutes
    if _offsets_are_period_ends(fields):
        fields.offset[:] = np.nan
    return fields


def _fields_of(local: NDArray[np.datetime64], offsets: Floats) -> Fields:
    """The fields of stamps that were never text."""
    days = local.astype("M8[D]")
    months = days.astype("M8[M]")
    years, month = np.divmod(months.astype(int), 12)
    date = np.array([years + 1970, month + 1, (days - months).astype(int) + 1], float)
    clock = (local - days) / np.timedelta64(1, "s")
    return Fields(date, np.zeros(len(local), bool), clock, offsets.copy())


def _offsets_are_period_ends(fields: Fields) -> bool:
    """Whether the offsets follow the clock, as in 13:00-14:00, and so are none from UTC."""
    has_offset = np.isfinite(fields.offset)
    if not np.any(np.diff(fields.offset[has_offset])):
        return False
    lengths = ((-fields.offset - fields.clock) % DAY)[has_offset]
    return bool(np.all(lengths == lengths[0]))


def _read_block(
    table: DataTable, column: TableColumn, fields: Fields, start: int, text: Texts
) -> None:
    """Enters a block's stamps into the fields, from the row `start` on.

    Matching each stamp to a pattern would be slow. So each is reduced to its template, with a 0
    for every digit, such as "0000-00-00 00:00". A column has few templates. Each is matched once,
    and tells where the digits of each field stand in all its rows.
    """

    def no_stamp(row: int) -> InputError:
        problem = f"{text[row][:40]!r} is not a date or a time"
        return table.error(start + row, column, problem, "write it as 2024-01-31 13:30")

    width = int(np.clip(np.strings.str_len(text).max(), 1, _LONGEST))
    characters = text.astype(f"U{width}").view(np.uint32).reshape(len(text), width)
    is_digit = characters - ord("0") < 10  # unsigned, so what lies below "0" wraps round
    templates = np.where(is_digit, ord("0"), characters).view(f"U{width}").ravel()
    for template in dict.fromkeys(templates.tolist()):
        if plain(template) != template:  # odd characters: start again without them
            tidied = np.array([plain(cell) for cell in text.tolist()], text.dtype)
            _read_block(table, column, fields, start, tidied)
            return
        if is_missing(template):
            continue
        rows = np.flatnonzero(templates == template)
        match = match_stamp(template.lower())
        if match is None:
            raise no_stamp(rows[0])
        if _has_unknown_zone(match) and not table.source.options.timezone:
            problem = f"{match['zone'].upper()} does not name one time zone"
            remedy = "set the read option timezone, such as Asia/Kolkata or UTC+05:30"
            raise table.error(start + rows[0], column, problem, remedy, option="timezone")
        impossible = _enter_stamps(fields, start + rows, characters[rows], match)
        if impossible.any():
            raise no_stamp(rows[impossible][0])


def _has_unknown_zone(match: re.Match[str]) -> bool:
    word = match["zone"]
    return bool(word and not match["sign"] and word not in ZONES and word not in _LOCAL_WORDS)


def _enter_stamps(
    fields: Fields, rows: NDArray[np.intp], characters: NDArray[np.uint32], match: re.Match[str]
) -> NDArray[np.bool_]:
    """Enters the rows that share one template, and marks those that can be no stamp."""
    parts = {name: text for name, text in match.groupdict().items() if text}

    def number(name: str) -> Floats:
        """A field's value in each row. A month's name gives its number, and an absent field 0."""
        text = parts.get(name, "")
        if not text.isdigit():
            month = MONTHS.get(text[:4]) or MONTHS.get(text[:3], 0)
            return np.full(len(rows), float(month))
        total = np.zeros(len(rows))
        for place in range(*match.span(name)):
            total = 10 * total + (characters[:, place] - ord("0"))
        return total

    impossible = np.zeros(len(rows), bool)
    has_date = "a" in parts
    if has_date:
        order = _evident_order(parts["a"], parts["b"])
        written = np.array([number("a"), number("b"), number("c")])
        fields.date[:, rows] = written[_ORDERS[order]] if order else written
        fields.open_order[rows] = order is None
        fields.dotted |= parts.get("mark") == "."
        fields.short_first |= len(parts["a"]) == 1
        fields.no_year |= "c" not in parts
        if order is None and "space" in parts and parts["mark"] != " ":
            # What follows 01/31 after a space is an hour, unless it is a year in full.
            impossible |= ~np.isin(written[2] // 100, (19, 20))
    if "hour" not in parts:
        return impossible

    hour, minute, second = number("hour"), number("minute"), number("second")
    impossible |= (minute > 59) | (second > 60)  # 60 is a leap second
    if has_date:  # with no date, the hours may be elapsed ones
        impossible |= hour > 24
    if "half" in parts:
        start_of_half = 12 if parts["half"] == "p" else 0
        hour = np.where(hour > 12, hour, hour % 12 + start_of_half)
    fraction = number("fraction") / 10 ** len(parts.get("fraction", ""))
    fields.clock[rows] = DAY * number("days") + HOUR * hour + 60 * minute + second + fraction
    if "sign" in parts:
        offset = HOUR * number("zh") + 60 * number("zm")
        fields.offset[rows] = -offset if parts["sign"] == "-" else offset
    elif parts.get("zone") in ZONES:
        fields.zone_rows.setdefault(parts["zone"], []).append(rows)
    return impossible


def _evident_order(first: str, second: str) -> str | None:
    """The order of a date's parts, if a month's name or a year of four digits shows it."""
    if not first.isdigit():
        return "mdy"
    if len(first) == 4:
        return "ymd"
    if not second.isdigit():
        return "dmy"
    return None


def midnights(date: Floats) -> Floats:
    """The start of each date, in seconds since 1970; NaN where the calendar has no such date.

    Args:
        date: Three rows: the years, the months and the days.
    """
    year, month, day = np.clip(np.nan_to_num(date), -1, 9999).astype(np.int64)
    century = np.where(year < _FIRST_SHORT_YEAR, 2000, 1900)
    year = np.where(year < 100, year + century, year)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    first_day = months.astype("datetime64[D]").astype(np.int64)
    month_length = (months + 1).astype("datetime64[D]").astype(np.int64) - first_day
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= month_length)
    return np.where(real & np.isfinite(date).all(axis=0), (first_day + day - 1) * DAY, np.nan)


def one_year(date: Floats) -> Floats:
    """The same months and days in one year, which is a leap year if they need one.

    Args:
        date: Three rows: the years, the months and the days.
    """
    _, months, days = date
    has_leap_day = np.any((months == 2) & (days == 29))
    year = _LEAP_YEAR if has_leap_day else _COMMON_YEAR
    return np.array([np.full(len(months), year), months, days])


def _with_years(date: Floats) -> Floats:
    """Gives years to dates that have none. A new one starts where January follows December."""
    present = np.isfinite(date[1])
    _, months, days = date[:, present]
    steps = np.diff(months, prepend=months[0])
    years = np.cumsum((steps == -11).astype(float) - (steps == 11))
    leap_days = (months == 2) & (days == 29)
    dated = date.copy()
    if leap_days.any():
        dated[0, present] = _LEAP_YEAR + years - years[leap_days][0]
    else:
        dated[0, present] = _COMMON_YEAR + years - years.min()
    return dated


def settle_order(table: DataTable, column: TableColumn, fields: Fields) -> Floats:
    """Decides which part of a date such as 01/02/2024 is which.

    Args:
        table: The table.
        column: Its column of dates.
        fields: What `read_fields` made of that column.

    Returns:
        Three rows: the years, the months and the days.

    Raises:
        InputError: If two orders give real dates, with other years or another spacing.
    """
    if fields.no_year:
        table.source.note("The stamps have no year; a run with a date reads them by day and hour.")
    if not fields.open_order.any():
        return _with_years(fields.date) if fields.no_year else fields.date
    orders = _possible_orders(table, column, fields)
    dates = {
        order: np.where(fields.open_order, fields.date[_ORDERS[order]], fields.date)
        for order in orders
    }
    if fields.no_year:
        dates = {order: _with_years(date) for order, date in dates.items()}
    present = np.isfinite(fields.date[0])
    days = {order: midnights(date)[present] for order, date in dates.items()}
    valid = [order for order in orders if np.isfinite(days[order]).all()]
    if not valid:  # the caller names the first row that does not fit the likeliest order
        likeliest = min(orders, key=lambda order: np.isnan(days[order]).sum())
        return dates[likeliest]
    # Days that are taken for years spread the rows over years. That rules the year out as first.
    if "ymd" in valid:
        others = [order for order in valid if order != "ymd"]
        if any(np.ptp(days[order]) + _MONTH < np.ptp(days["ymd"]) for order in others):
            valid = others
    lags = [days[order] - days[valid[0]] for order in valid]
    year_is_open = "ymd" in valid and any(lag.any() for lag in lags)
    if year_is_open or any(np.ptp(lag) for lag in lags):
        row = int(np.argmax(fields.open_order))
        firsts = " or ".join(_FIRST_PARTS[order] for order in valid)
        problem = f"in {table.text(column)[row]} and the rest, {firsts} may come first"
        remedy = f"set the read option date_order to {' or '.join(valid)}"
        raise table.error(row, column, problem, remedy, option="date_order")
    if any(lag.any() for lag in lags):
        table.source.note(
            "The day or the month may come first; the spacing is the same either way. "
            "The day is read first (read option date_order)."
        )
    return dates[valid[0]]


def _possible_orders(table: DataTable, column: TableColumn, fields: Fields) -> list[str]:
    """The one order that the user or the header gives; else all that the stamps' form allows."""
    chosen: str | None = table.source.options.date_order
    hint = _ORDER_IN_HEADER.search(f"{column.name} {column.unit_text}")
    if not chosen and hint:
        chosen = next(order for order in _ORDERS if hint[order])
    if chosen:
        return ["mdy" if chosen == "ymd" and fields.no_year else chosen]
    orders = list(_ORDERS)
    if fields.dotted:
        orders.remove("mdy")
    if fields.short_first or fields.no_year:
        orders.remove("ymd")
    return orders
