"""Dates and times of day, from text to seconds since 1970."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from windfmu.data.tables.cells import MONTHS, is_missing, match_stamp, plain
from windfmu.data.tables.table import DataTable, Floats, TableColumn, Texts

DAY = 86400.0
_LONGEST = 64  # characters in a stamp
ZONES = {
    **dict.fromkeys(["z", "utc", "gmt", "ut", "wet"], 0),
    **dict.fromkeys(["cet", "mez", "bst", "west"], 1),
    **dict.fromkeys(["cest", "mesz", "eet"], 2),
    "eest": 3,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "cst": -6,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # places of year, month, day


@dataclass
class Fields:
    """The parts of a column's stamps, NaN where a stamp lacks one."""

    date: Floats  # three rows: in the order written where `open_order`, else year, month, day
    open_order: NDArray[np.bool_]
    clock: Floats  # seconds since midnight
    offset: Floats  # seconds ahead of UTC
    dotted: bool = False


def read_fields(table: DataTable, column: TableColumn) -> Fields:
    nothing = np.full((5, len(table)), np.nan)
    fields = Fields(nothing[:3], np.zeros(len(table), bool), nothing[3], nothing[4])
    start = 0
    for block in table.blocks:
        text = np.strings.strip(block[:, column.index])
        if (bad := _read_block(fields, start, text)) is not None:
            cause = f"{text[bad][:40]!r} is not a date or a time; write it as 2024-01-31 13:30"
            raise table.error(start + bad, column, cause)
        start += len(block)
    offsets = fields.offset[np.isfinite(fields.offset)]
    if np.any(np.diff(offsets)):
        ends = ((-fields.offset - fields.clock) % DAY)[np.isfinite(fields.offset)]
        if np.all(ends == ends[0]):  # 13:00-14:00 is a period, not an offset from UTC
            fields.offset[:] = np.nan
    return fields


def _read_block(fields: Fields, start: int, text: Texts) -> int | None:
    """Parse each layout of digits once, for all its rows. Returns a row that is no stamp."""
    width = int(np.clip(np.strings.str_len(text).max(), 1, _LONGEST))
    codes = text.astype(f"U{width}").view(np.uint32).reshape(len(text), width)
    layouts = np.where(codes - ord("0") < 10, ord("0"), codes).view(f"U{width}").ravel()
    for layout in dict.fromkeys(layouts.tolist()):
        if plain(layout) != layout:
            return _read_block(fields, start, np.array([*map(plain, text.tolist())], text.dtype))
        if not is_missing(layout):
            rows, match = np.flatnonzero(layouts == layout), match_stamp(layout.lower())
            bad = rows if match is None else rows[_fill(fields, start + rows, codes[rows], match)]
            if len(bad):
                return int(bad[0])
    return None


def _fill(
    fields: Fields, rows: NDArray[np.intp], codes: NDArray[np.uint32], match: re.Match[str]
) -> NDArray[np.bool_]:
    """Enter the rows that share one layout; mark those whose time of day cannot be."""
    parts = {name: text for name, text in match.groupdict().items() if text}

    def number(name: str) -> Floats:
        text = parts.get(name, "")
        if not text.isdigit():
            month = MONTHS.get(text[:4]) or MONTHS.get(text[:3], 0)
            return np.full(len(rows), float(month))
        total = np.zeros(len(rows))
        for place in range(*match.span(name)):
            total = 10 * total + (codes[:, place] - ord("0"))
        return total

    if "a" in parts:
        order = "ymd" if len(parts["a"]) == 4 and parts["a"].isdigit() else None
        order = "mdy" if not parts["a"].isdigit() else order
        order = order or ("dmy" if not parts["b"].isdigit() else None)
        written = np.array([number(name) for name in "abc"])
        fields.date[:, rows] = written[list(_ORDERS[order or "ymd"])]
        fields.open_order[rows] = order is None
        fields.dotted |= parts.get("mark") == "."
    if "hour" not in parts:
        return np.zeros(len(rows), bool)
    hour, minute, second = number("hour"), number("minute"), number("second")
    bad = (minute > 59) | (second > 60) | (hour > (24 if "a" in parts else np.inf))
    if "half" in parts:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (parts["half"] == "p"))
    fraction = number("fraction") / 10 ** len(parts.get("fraction", ""))
    fields.clock[rows] = DAY * number("days") + 3600 * hour + 60 * minute + second + fraction
    if "sign" in parts:
        offset = 3600 * number("zh") + 60 * number("zm")
        fields.offset[rows] = -offset if parts["sign"] == "-" else offset
    elif parts.get("zone") in ZONES:
        fields.offset[rows] = 3600 * ZONES[parts["zone"]]
    return bad


def midnights(date: Floats) -> Floats:
    """The start of each year, month and day; NaN where the calendar has no such date."""
    year, month, day = np.clip(np.nan_to_num(date), -1, 9999).astype(np.int64)
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(real & np.isfinite(date).all(axis=0), (first + day - 1) * DAY, np.nan)


def settle_order(table: DataTable, column: TableColumn, fields: Fields) -> Floats:
    """Year, month and day of each row, once it is clear which is which."""
    if not fields.open_order.any():
        return fields.date
    chosen = table.source.options.date_order
    hinted = re.search(r"(?i)(d)d?\W(m)m?\W(y)y|(m)m?\W(d)d?\W(y)y", column.name + column.unit_text)
    hint = "".join(filter(None, hinted.groups())).lower() if hinted else None
    orders = [chosen] if chosen else [hint] if hint else ["dmy"] if fields.dotted else [*_ORDERS]
    dates = {
        order: np.where(fields.open_order, fields.date[list(_ORDERS[order])], fields.date)
        for order in orders
    }
    present = np.isfinite(fields.date[0])
    days = {order: midnights(date)[present] for order, date in dates.items()}
    valid = [order for order in orders if np.isfinite(days[order]).all()]
    if not valid:  # the caller names the first row that does not fit the likeliest order
        return dates[min(orders, key=lambda order: np.isnan(days[order]).sum())]
    if valid[-1] == "ymd" and any(np.ptp(days[o]) <= np.ptp(days["ymd"]) for o in valid[:-1]):
        valid.pop()  # a two-digit year seldom comes first
    if any(np.ptp(days[order] - days[valid[0]]) for order in valid):
        row = int(np.argmax(fields.open_order))
        cause = f"in {table.text(column)[row]} and the rest, the day or the month may come first"
        remedy = f"set the read option date_order to {' or '.join(valid)}"
        raise table.error(row, column, f"{cause}; {remedy}")
    if len(valid) > 1:
        table.source.note(
            "The day or the month may come first; the spacing is the same either way."
        )
    return dates[valid[0]]
