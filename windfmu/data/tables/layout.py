"""Where a table starts in a file, and what its header rows say."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from .cells import VALUE_KINDS, Kind, is_value, kind
from .header_units import BRACKETS, listed_unit, seconds_per
from .source import Source

Rows = list[list[str]]

_STATISTIC = re.compile(r"(?i)smp|avg|std|max|min|tot|wvc|tm[nx]|mean|average|sd")
_UNIT_ROW_WORD = re.compile(r"(?i)ts|rn|units?:?|utc|#?yr|[ymdhs]{2,4}([-/.: t]+[ymdhs]{2,4})+")
_HEIGHT = re.compile(
    r"(?i)(\w+[ _])?(heights?|z|levels?|altitudes?|höhe|hauteur)( ?[(\[]m[)\]])?:?"
)
_FACTOR = re.compile(r"(?i)(scal(e|ing)|(scal(e|ing)[ _]?)?factors?|multipliers?):?")


@dataclass
class TableLayout:
    start: int  # index of the first data row
    names: list[str]
    anchor: int = 0  # a column that every data row fills
    units: list[str] = field(default_factory=list)
    statistics: list[str] = field(default_factory=list)  # a logger's Avg, Std, Max
    groups: list[str] = field(default_factory=list)  # the row above the names
    heights: list[str] = field(default_factory=list)  # in m, from a row of their own
    factors: list[str] = field(default_factory=list)  # likewise
    preamble: list[str] = field(default_factory=list)
    legend: list[str] = field(default_factory=list)  # the footer, and rows of keys with values
    interval: float | None = None  # of formats whose rows are evenly spaced by definition


def find_layout(source: Source, rows: Rows) -> TableLayout:
    """The layout of a file, from its first rows that are not blank."""
    found = {
        at: part
        for part, label in (("heights", _HEIGHT), ("factors", _FACTOR))
        for at in range(min(len(rows) - 2, 60))
        if _is_row_of(label, rows, at) or (label is _HEIGHT and _lacks_only_its_date(rows, at))
    }
    if len(found) > 3:  # they are data
        found = {}
    layout = _table(source, [row for at, row in enumerate(rows) if at not in found])
    for at in sorted(found):
        if at <= layout.start:
            if at >= layout.start - 3:
                setattr(layout, found[at], [_figure(cell) for cell in rows[at]])
            layout.start += 1
    for keys, values in pairwise(rows[: len(layout.preamble)]):
        if len(keys) == len(values) > 2 and not any(map(is_value, keys)):
            layout.legend += [f"{key}: {value}" for key, value in zip(keys, values, strict=True)]
    return layout


def _lacks_only_its_date(rows: Rows, index: int) -> bool:
    """Whether whole numbers stand between the names and the first dated row."""
    if rows[index][0] or not index or any(map(is_value, rows[index - 1])):
        return False
    whole = all(re.fullmatch(r"(\d+ ?m?)?", cell) for cell in rows[index])
    return whole and any(rows[index]) and kind(rows[index + 1][0]) is Kind.DATE


def _is_row_of(label: re.Pattern[str], rows: Rows, index: int) -> bool:
    """A row such as "height,10,80". Above the names, it has to span the table."""
    row = rows[index]
    if not any(map(label.fullmatch, row)):
        return False
    words = [cell for cell in row if not _figure(cell) and kind(cell) is not Kind.MISSING]
    if not any(map(_figure, row)) or Kind.DATE in map(kind, row):
        return False
    below_names = index and not any(map(is_value, rows[index - 1]))
    above_data = sum(map(is_value, rows[index + 1])) > 1
    spans = len(words) == 1 and sum(map(bool, row)) == sum(map(bool, rows[index + 2]))
    return spans or bool(below_names and above_data)


def _figure(cell: str) -> str:
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?) ?m?", cell)
    return match[1] if match else ""


def _table(source: Source, rows: Rows) -> TableLayout:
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
        is_header[i] |= is_header[i - 1] and shapes[i] == (Kind.WORD,) and is_unit_row(rows[i])
    last = next((i for i in reversed(range(inside)) if is_header[i]), None)
    if last is None:
        start = next(i for i, shape in enumerate(shapes) if model[anchor] in shape[anchor:][:1])
        width = max(len(rows[index]) for index in like)
        titles = [" ".join(row) for row in rows[:start]]
        names = rows[start - 1] if start and len(rows[start - 1]) == width else [""] * width
        if not any(names):  # a log may first name its columns further down
            later = (i for i in range(start, like[-1]) if shapes[i] == (Kind.WORD,) * len(model))
            names = next((rows[i] for i in later if len(rows[i]) == width > 1), names)
        return TableLayout(start, names, anchor, preamble=titles)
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


def is_unit_row(row: list[str]) -> bool:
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


def _header(rows: Rows, is_header: list[bool], last: int) -> TableLayout:
    """Take the header apart from the bottom up: statistics, units, names, groups."""
    layout, index = TableLayout(last + 1, []), last

    def under_names() -> bool:
        filled = [sum(map(bool, row)) for row in rows[max(index - 1, 0) : index + 1]]
        return index > 0 and is_header[index - 1] and filled[0] >= filled[1] - 1

    while under_names():
        cells = [cell for cell in rows[index] if cell]
        if not layout.statistics and all(map(_STATISTIC.fullmatch, cells)):
            layout.statistics = rows[index]
        elif not layout.units and is_unit_row(rows[index]):
            layout.units = rows[index]
        else:
            break
        index -= 1
    layout.names = list(rows[index])
    layout.names[0] = layout.names[0].lstrip("#%! ")
    # A row of the site's particulars, under their own names, is no row of groups.
    particulars = index > 1 and is_header[index - 2] and any(map(is_value, rows[index - 1]))
    if index > 0 and is_header[index - 1] and not particulars:
        layout.groups = rows[index - 1]
    layout.preamble = [" ".join(row) for row in rows[:index]]
    return layout


def _align_words(source: Source, layout: TableLayout, model: tuple[Kind, ...]) -> None:
    """In a table set out with spaces, a stamp is two words and a comment sign is one."""
    if not layout.names[0]:
        del layout.names[0]
    if layout.units[:1] in (["#"], ["!"], ["%"]):
        layout.units = layout.units[1:]
    if len(layout.names) == len(model) - 1 and Kind.CLOCK in model:
        for row in (layout.names, layout.units):
            row.insert(model.index(Kind.CLOCK), "")
    if len(layout.names) != len(model):
        cause = f"has {len(layout.names)} words for {len(model)} columns"
        raise source.error("header", f"{cause}; separate the columns with commas or tabs")
