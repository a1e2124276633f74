"""Where a table starts in a file, and what its header rows say."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from .cells import VALUE_KINDS, Kind, is_value, kind
from .header_units import BRACKETS, listed_unit, seconds_per
from .source import Source

Rows = list[list[str]]
_Shape = tuple[Kind, ...]  # what each cell of a row holds, up to its last that is not blank

_FIGURE_ROWS_WITHIN = 60  # a row of heights or factors lies within so many rows of the top
_MOST_FIGURE_ROWS = 3  # more rows that look like them are data
_FIGURE_ROW_REACH = 3  # and one that is more rows than this above the data is not the header's

_TIME_NAME = re.compile(r"(?i)t|time|timestamp|date|date.?time")
_STATISTIC = re.compile(r"(?i)smp|avg|std|max|min|tot|wvc|tm[nx]|mean|average|sd")
# What a row of units holds besides units: a logger's TS and RN, or a pattern such as yyyy-mm-dd.
_UNIT_ROW_WORD = re.compile(r"(?i)ts|rn|units?:?|utc|#?yr|[ymdhs]{2,4}([-/.: t]+[ymdhs]{2,4})+")
# The labels of a row of heights and of a row of factors.
_HEIGHT = re.compile(
    r"(?i)(\w+[ _])?(heights?|z|levels?|altitudes?|höhe|hauteur)( ?[(\[]m[)\]])?:?"
)
_FACTOR = re.compile(r"(?i)(scal(e|ing)|(scal(e|ing)[ _]?)?factors?|multipliers?):?")


@dataclass
class TableLayout:
    """Where a table's data start, and what the rows above and below them say.

    Attributes:
        start: The index of the first row of data, among the rows that are not blank.
        names: The columns' names.
        anchor: The index of a column that every row of data fills, such as the time.
        units: A row of units. This row and the next four are empty if the file has none.
        statistics: A logger's row of Avg, Std and Max.
        groups: The row above the names.
        heights: A row of heights in m.
        factors: A row of scale factors.
        preamble: The lines above the header.
        legend: The footer, and rows of keys over rows of values, as "key: value".
        interval: The seconds between rows, if the format spaces them evenly by definition.
    """

    start: int
    names: list[str]
    anchor: int = 0
    units: list[str] = field(default_factory=list)
    statistics: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    heights: list[str] = field(default_factory=list)
    factors: list[str] = field(default_factory=list)
    preamble: list[str] = field(default_factory=list)
    legend: list[str] = field(default_factory=list)
    interval: float | None = None

    @property
    def prose(self) -> list[str]:
        """All lines of text around the table."""
        return [*self.preamble, *self.legend]


def find_layout(source: Source, rows: Rows) -> TableLayout:
    """Finds the header of a file that no provider's entry lays out.

    The commonest shape of a row of values is taken to be that of the data. The header is the
    last row above them that has words where they have values.

    Args:
        source: The file.
        rows: Its first rows that are not blank.
    """
    # Rows of heights and factors look like data, so they are set aside first.
    height_rows, factor_rows = _figure_rows(rows)
    aside = height_rows | factor_rows
    layout = _plain_layout(source, [row for at, row in enumerate(rows) if at not in aside])
    for at in sorted(aside):
        if at > layout.start:
            break
        if at >= layout.start - _FIGURE_ROW_REACH:
            figures = [_figure(cell) for cell in rows[at]]
            if at in factor_rows:
                layout.factors = figures
            else:
                layout.heights = figures
        layout.start += 1

    for keys, values in pairwise(rows[: len(layout.preamble)]):
        if len(keys) == len(values) > 2 and not any(map(is_value, keys)):
            layout.legend += [f"{key}: {value}" for key, value in zip(keys, values, strict=True)]
    return layout


def _figure_rows(rows: Rows) -> tuple[set[int], set[int]]:
    """The indices of the rows of heights, and of the rows of factors."""
    near_top = range(min(len(rows) - 2, _FIGURE_ROWS_WITHIN))
    heights = {
        at for at in near_top if _is_row_of(_HEIGHT, rows, at) or _is_unlabelled_heights(rows, at)
    }
    factors = {at for at in near_top if _is_row_of(_FACTOR, rows, at)}
    if len(heights | factors) > _MOST_FIGURE_ROWS:
        return set(), set()
    return heights, factors


def _is_below_names(rows: Rows, index: int) -> bool:
    return index > 0 and not any(map(is_value, rows[index - 1]))


def _is_unlabelled_heights(rows: Rows, index: int) -> bool:
    """Whether a row of whole numbers, with no date, lies between the names and a dated row."""
    row = rows[index]
    if row[0] or not _is_below_names(rows, index):
        return False
    whole = all(re.fullmatch(r"(\d+ ?m?)?", cell) for cell in row)
    return whole and any(row) and kind(rows[index + 1][0]) is Kind.DATE


def _is_row_of(label: re.Pattern[str], rows: Rows, index: int) -> bool:
    """Whether a row is a label with figures, such as "height,10,80".

    It has to lie between the names and the data, or else to span the table.
    """
    row = rows[index]
    if not any(map(label.fullmatch, row)):
        return False
    if not any(map(_figure, row)) or Kind.DATE in map(kind, row):
        return False
    words = [cell for cell in row if not _figure(cell) and kind(cell) is not Kind.MISSING]
    spans_table = len(words) == 1 and _count_filled(row) == _count_filled(rows[index + 2])
    if rows[index + 2][0].endswith(":"):  # it is one line of a list of keys and values
        spans_table = False
    above_data = sum(map(is_value, rows[index + 1])) > 1
    return spans_table or (_is_below_names(rows, index) and above_data)


def _count_filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _figure(cell: str) -> str:
    """The number in a cell such as "80" or "80 m"; "" for any other cell."""
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?) ?m?", cell)
    return match[1] if match else ""


def _plain_layout(source: Source, rows: Rows) -> TableLayout:
    """The layout of rows among which there is none of heights or factors."""
    shapes = [_shape(row) for row in rows]
    data_shape = _usual_shape(shapes)
    if data_shape is None:
        raise source.error(None, "found no rows of numbers", "give a table with a header and data")
    anchor_kind = next(each for each in (Kind.DATE, Kind.CLOCK, Kind.NUMBER) if each in data_shape)
    anchor = data_shape.index(anchor_kind)
    data_rows = [index for index, shape in enumerate(shapes) if shape == data_shape]

    surely_data = data_rows[0]
    if anchor_kind is Kind.NUMBER:
        # One row of plain numbers above the header may be the site's coordinates: look for two.
        surely_data = next((a for a, b in pairwise(data_rows) if b == a + 1), data_rows[-1])
    is_header = [_is_header(shape, data_shape, anchor) for shape in shapes[:surely_data]]
    for index in range(1, surely_data):  # a lone unit below the names belongs to the header
        if is_header[index - 1] and shapes[index] == (Kind.WORD,) and is_unit_row(rows[index]):
            is_header[index] = True
    header_rows = [index for index in range(surely_data) if is_header[index]]
    if not header_rows:
        return _layout_without_header(rows, shapes, data_rows, anchor)

    last = rows.index(rows[header_rows[-1]])  # joined files repeat their header: take the first
    layout = _header(rows, is_header, last)
    if not source.separator:  # a workbook leaves out blank cells at the end of a row
        layout.names += [""] * (len(data_shape) - len(layout.names))
    if data_rows[0] < last:
        source.note("Numbers above the header are left out.")
    if source.separator == " ":
        layout.anchor = anchor
        _align_words(source, layout, data_shape)
    else:
        layout.anchor = min(anchor, len(layout.names) - 1)
    return layout


def _layout_without_header(
    rows: Rows, shapes: list[_Shape], data_rows: list[int], anchor: int
) -> TableLayout:
    """The layout where no row above the data is clearly a header. The names may stay blank."""
    data_shape = shapes[data_rows[0]]
    start = next(i for i, shape in enumerate(shapes) if _fills_anchor(shape, data_shape, anchor))
    width = max(len(rows[index]) for index in data_rows)
    names = [""] * width
    if start > 0 and len(rows[start - 1]) == width:
        names = rows[start - 1]
    if not any(names) and width > 1:  # a log may first name its columns further down
        all_words = (Kind.WORD,) * len(data_shape)
        for index in range(start, data_rows[-1]):
            if shapes[index] == all_words and len(rows[index]) == width:
                names = rows[index]
                break
    return TableLayout(start, names, anchor, preamble=[" ".join(row) for row in rows[:start]])


def _shape(row: list[str]) -> _Shape:
    width = len(row)
    while not row[width - 1]:  # no row is wholly blank
        width -= 1
    return tuple(map(kind, row[:width]))


def _usual_shape(shapes: list[_Shape]) -> _Shape | None:
    """The commonest shape of a row of values; None if no row has a value."""
    counts = Counter(reversed(shapes))  # so that the later shape wins a tie

    def merit(shape: _Shape) -> tuple[bool, int]:
        values = sum(cell in VALUE_KINDS for cell in shape)
        # One value alone may be a "key, value" line of the preamble.
        convincing = values > 1 or (Kind.WORD not in shape and counts[shape] > 2)
        return convincing, counts[shape]

    with_values = [shape for shape in counts if any(cell in VALUE_KINDS for cell in shape)]
    return max(with_values, key=merit, default=None)


def _fills_anchor(shape: _Shape, data_shape: _Shape, anchor: int) -> bool:
    """Whether a row holds the same kind of value as the data do, in the anchor's column."""
    return anchor < len(shape) and shape[anchor] is data_shape[anchor]


def _is_header(shape: _Shape, data_shape: _Shape, anchor: int) -> bool:
    """Whether a row has mostly words in the columns where the data have values."""
    is_title = len(shape) < min(2, len(data_shape))
    if is_title or _fills_anchor(shape, data_shape, anchor):
        return False
    pairs = zip(shape, data_shape, strict=False)
    over_values = [cell for cell, below in pairs if below in VALUE_KINDS]
    words = over_values.count(Kind.WORD)
    return words > over_values.count(Kind.NUMBER) or (words > 1 and shape[0] is Kind.WORD)


def is_unit_row(row: list[str]) -> bool:
    """Whether a row of the header holds units: one of speed or power, or mostly units."""
    cells = [cell for cell in row if cell.strip("-")]
    if any(map(_TIME_NAME.fullmatch, cells)):
        return False  # names, of which some are only a unit
    if any(unit and unit.si in ("m/s", "W") for unit in map(listed_unit, cells)):
        return True
    if len(cells) > 1 and set(cells) <= {"km", "ft"}:  # as under a pair of coordinates
        return True
    return 2 * sum(map(_looks_like_unit, cells)) > len(cells)


def _is_below_time(rows: Rows, index: int) -> bool:
    """Whether a row starts with a unit below the time's name. It is then one of units."""
    first = rows[index][0]
    is_unit = _looks_like_unit(first) and not _TIME_NAME.fullmatch(first)
    return is_unit and bool(_TIME_NAME.fullmatch(rows[index - 1][0]))


def _looks_like_unit(cell: str) -> bool:
    if listed_unit(cell) or seconds_per(cell):
        return True
    return bool(BRACKETS.fullmatch(cell) or _UNIT_ROW_WORD.fullmatch(cell))


def _header(rows: Rows, is_header: list[bool], last: int) -> TableLayout:
    """Takes the header apart from its last row up: statistics, units, names, groups."""

    def has_header_above(index: int) -> bool:
        return index > 0 and is_header[index - 1]

    layout = TableLayout(start=last + 1, names=[])
    index = last
    # The row above can hold the names only if it is about as full as this one.
    while has_header_above(index) and (
        _count_filled(rows[index - 1]) >= _count_filled(rows[index]) - 1
    ):
        cells = [cell for cell in rows[index] if cell]
        if not layout.statistics and all(map(_STATISTIC.fullmatch, cells)):
            layout.statistics = rows[index]
        elif not layout.units and (is_unit_row(rows[index]) or _is_below_time(rows, index)):
            layout.units = rows[index]
        else:
            break
        index -= 1
    layout.names = list(rows[index])
    layout.names[0] = layout.names[0].lstrip("#%! ")
    if has_header_above(index):
        # A row of the site's particulars, under their own names, is no row of groups.
        is_particulars = has_header_above(index - 1) and any(map(is_value, rows[index - 1]))
        if not is_particulars:
            layout.groups = rows[index - 1]
    layout.preamble = [" ".join(row) for row in rows[:index]]
    return layout


def _align_words(source: Source, layout: TableLayout, data_shape: _Shape) -> None:
    """Lines up the header of a table that is set out with spaces with its columns.

    There a comment sign counts as a word, and a stamp is two words under one name.
    """
    if not layout.names[0]:
        del layout.names[0]
    if layout.units and layout.units[0] in ("#", "!", "%"):
        layout.units = layout.units[1:]
    if len(layout.names) == len(data_shape) - 1 and Kind.CLOCK in data_shape:
        for row in (layout.names, layout.units):
            row.insert(data_shape.index(Kind.CLOCK), "")
    if len(layout.names) != len(data_shape):
        problem = f"has {len(layout.names)} words for {len(data_shape)} columns"
        raise source.error("header", problem, "separate the columns with commas or tabs")
