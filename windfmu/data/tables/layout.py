"""Where a table starts in a file, and what its header rows say."""

import re
from collections import Counter
from dataclasses import dataclass, field

from .cells import VALUE_KINDS, Kind, kind
from .header_units import BRACKETS, listed_unit, seconds_per
from .source import Source

Rows = list[list[str]]

# EnergyPlus weather files name no columns; these are their first 22 fields.
_EPW = (
    "year,month,day,hour,minute of the record,flags,dry bulb temperature (°C),dew point (°C),"
    "relative humidity (%),pressure (Pa),extraterrestrial horizontal radiation,"
    "extraterrestrial direct radiation,horizontal infrared radiation,global horizontal radiation,"
    "direct normal radiation,diffuse horizontal radiation,global horizontal illuminance,"
    "direct normal illuminance,diffuse horizontal illuminance,zenith luminance,"
    "wind direction (°),wind speed (m/s)"
)
_STATISTIC = re.compile(r"(?i)smp|avg|std|max|min|tot|wvc|tm[nx]|mean|average|sd")
_UNIT_ROW_WORD = re.compile(r"(?i)ts|rn|units?:?|utc|#?yr|[ymdhs]{2,4}([-/.: t]+[ymdhs]{2,4})+")


@dataclass
class Layout:
    start: int  # index of the first data row
    names: list[str]
    anchor: int = 0  # a column that every data row fills
    units: list[str] = field(default_factory=list)
    statistics: list[str] = field(default_factory=list)  # a logger's Avg, Std, Max
    groups: list[str] = field(default_factory=list)  # the row above the names
    preamble: list[str] = field(default_factory=list)
    interval: float | None = None  # of formats whose rows are evenly spaced by definition


def find_layout(source: Source, rows: Rows) -> Layout:
    """The layout of a file, from its first rows that are not blank."""
    return _epw(rows) or _srw(rows) or _table(source, rows)


def _epw(rows: Rows) -> Layout | None:
    labels = [row[0].upper() for row in rows[:12]]
    if "LOCATION" not in labels or "DATA PERIODS" not in labels:
        return None
    start = labels.index("DATA PERIODS") + 1
    names = _EPW.split(",")
    width = max(len(row) for row in rows[start - 1 :])
    per_hour = "".join(rows[start - 1][2:3])
    layout = Layout(start, names + [""] * (width - len(names)))
    if per_hour.isdecimal() and int(per_hour) > 1:
        layout.interval = 3600 / int(per_hour)
    return layout


def _srw(rows: Rows) -> Layout | None:
    """SAM's wind resource: rows of quantities, units and heights, then a year with no stamps."""
    quantities = {"temperature", "pressure", "direction", "speed", ""}
    for index, row in enumerate(rows[:-3][:6]):
        words = {cell.lower() for cell in row}
        units, heights = rows[index + 1], rows[index + 2]
        if index >= 2 and "speed" in words and words <= quantities and _is_unit_row(units):
            names = [f"{a} at {b} m" if a else "" for a, b in zip(row, heights, strict=False)]
            count = "".join(rows[index - 2][9:10])
            per_hour = max(1, int(count) // 8760) if count.isdecimal() else 1
            return Layout(index + 3, names, units=units, interval=3600 / per_hour)
    return None


def _table(source: Source, rows: Rows) -> Layout:
    shapes = [_shape(row) for row in rows]
    model = _usual_shape(shapes)
    if model is None:
        raise source.error(None, "found no rows of numbers; give a table with a header and data")
    anchor = next(
        model.index(wanted) for wanted in (Kind.DATE, Kind.CLOCK, Kind.NUMBER) if wanted in model
    )
    like = [index for index, shape in enumerate(shapes) if shape == model]
    # One row of plain numbers above the header may be the site's coordinates.
    dated = model[anchor] is not Kind.NUMBER
    inside = next((i for i in like if dated or shapes[i : i + 2] == [model] * 2), like[-1])
    is_header = [_is_header(shape, model, anchor) for shape in shapes[:inside]]
    for i in range(1, inside):
        is_header[i] |= is_header[i - 1] and shapes[i] == (Kind.WORD,) and _is_unit_row(rows[i])
    last = next((i for i in reversed(range(inside)) if is_header[i]), None)
    if last is None:
        start = next(i for i, shape in enumerate(shapes) if model[anchor] in shape[anchor:][:1])
        width = max(len(rows[index]) for index in like)
        titles = [" ".join(row) for row in rows[:start]]
        names = rows[start - 1] if start and len(rows[start - 1]) == width else [""] * width
        return Layout(start, names, anchor, preamble=titles)
    last = rows.index(rows[last])  # joined files repeat their header
    layout = _header(rows, is_header, last)
    if not source.separator:  # a workbook leaves out blank cells at the end of a row
        layout.names += [""] * (len(model) - len(layout.names))
    layout.anchor = min(anchor, len(layout.names) - 1) if source.separator != " " else anchor
    if like[0] < last:
        source.note("Numbers above the header are left out.")
    if source.separator == " ":
        _align_words(source, layout, model)
    return layout


def _shape(row: list[str]) -> tuple[Kind, ...]:
    last = max(index for index, cell in enumerate(row) if cell)
    return tuple(kind(cell) for cell in row[: last + 1])


def _usual_shape(shapes: list[tuple[Kind, ...]]) -> tuple[Kind, ...] | None:
    """The commonest shape of a row of values. One value alone may be a "key, value" line."""
    counts = Counter(reversed(shapes))

    def merit(shape: tuple[Kind, ...]) -> tuple[bool, int]:
        values = sum(cell in VALUE_KINDS for cell in shape)
        return values > 1 or (Kind.WORD not in shape and counts[shape] > 2), counts[shape]

    return max((shape for shape in counts if set(shape) & {*VALUE_KINDS}), key=merit, default=None)


def _is_header(shape: tuple[Kind, ...], model: tuple[Kind, ...], anchor: int) -> bool:
    if len(shape) < min(2, len(model)) or shape[anchor:][:1] == (model[anchor],):
        return False
    under_values = [cell for cell, usual in zip(shape, model, strict=False) if usual in VALUE_KINDS]
    words = under_values.count(Kind.WORD)
    return words > under_values.count(Kind.NUMBER) or (words > 1 and shape[0] is Kind.WORD)


def _is_unit_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell.strip("-")]
    if any(re.fullmatch(r"(?i)t|time|timestamp|date|date.?time", cell) for cell in cells):
        return False  # names, of which some are only a unit
    known = [found.si for cell in cells if (found := listed_unit(cell))]
    others = sum(
        bool(seconds_per(cell) or BRACKETS.fullmatch(cell) or _UNIT_ROW_WORD.fullmatch(cell))
        for cell in cells
        if not listed_unit(cell)
    )
    return "m/s" in known or "W" in known or 2 * (len(known) + others) > len(cells)


def _header(rows: Rows, is_header: list[bool], last: int) -> Layout:
    """Take the header apart from the bottom up: statistics, units, names, groups."""
    layout, index = Layout(last + 1, []), last

    def under_names() -> bool:
        filled = [sum(map(bool, row)) for row in rows[max(index - 1, 0) : index + 1]]
        return index > 0 and is_header[index - 1] and filled[0] >= filled[1] - 1

    while under_names():
        cells = [cell for cell in rows[index] if cell]
        if not layout.statistics and all(map(_STATISTIC.fullmatch, cells)):
            layout.statistics = rows[index]
        elif not layout.units and _is_unit_row(rows[index]):
            layout.units = rows[index]
        else:
            break
        index -= 1
    layout.names = list(rows[index])
    layout.names[0] = layout.names[0].lstrip("#% ")
    if index > 0 and is_header[index - 1]:
        layout.groups = rows[index - 1]
    layout.preamble = [" ".join(row) for row in rows[:index]]
    return layout


def _align_words(source: Source, layout: Layout, model: tuple[Kind, ...]) -> None:
    """In a table set out with spaces, a stamp is two words and a comment sign is one."""
    if not layout.names[0]:
        del layout.names[0]
    if len(layout.names) == len(model) - 1 and Kind.CLOCK in model:
        for row in (layout.names, layout.units):
            row.insert(model.index(Kind.CLOCK), "")
    if len(layout.names) != len(model):
        cause = f"has {len(layout.names)} words for {len(model)} columns"
        raise source.error("header", f"{cause}; separate the columns with commas or tabs")
