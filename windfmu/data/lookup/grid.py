"""A table's file that is a grid, with the points of its two axes along its edges."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from windfmu.component.declarations.table import VALUES

from ..providers.known import PLAIN
from ..tables.cells import Kind, is_value, kind, padded
from ..tables.columns import find_columns
from ..tables.formats.content import read_content
from ..tables.formats.text import split_text
from ..tables.layout import TableLayout
from ..tables.source import Row, Source
from ..tables.table import DataTable, TableColumn
from .rows import (
    TableRequest,
    TableRows,
    WrittenNumbers,
    column_unit,
    is_headed,
    is_underline,
    joined_columns,
)

# What parts the names in a grid's corner, as in "ratio \ pitch". A slash in m/s does not.
_CORNER_MARK = re.compile(r"\s*[\\|]\s*|\s+(?:/|vs\.?)\s+")


def grid_rows(asked: TableRequest) -> TableRows | None:
    """A file with one axis down its first column and the other along its first row; else None."""
    if len(asked.form.axes) != 2:
        return None
    source = Source(Path(asked.path), asked.read)
    content = read_content(source)
    lines = split_text(source, content) if isinstance(content, bytes) else content
    found = _find_grid(source, [(number, [x.strip() for x in row]) for number, row in lines])
    if not found:
        return None
    (top_number, (corner, *top)), *body = found
    if asked.column:
        raise source.error(None, "is a grid, which has one set of values", "leave column out")

    width = 1 + len(top)
    top_table = _table_of_cells(source, [""] * width, [(top_number, ["", *top])])
    body_table = _table_of_cells(source, [""] * width, body)
    across = joined_columns(top_table, top_table.columns[1:])
    down = joined_columns(body_table, body_table.columns[:1])
    values = joined_columns(body_table, body_table.columns[1:])

    # The corner is read as the headings of the two axes, for their names and units.
    headings = _table_of_cells(source, padded(_CORNER_MARK.split(corner), 2), [(0, ["0", "0"])])
    down_axis, across_axis = _grid_axes(headings, asked)
    down_unit = column_unit(headings, headings.columns[0], "", asked.units.get(down_axis))
    across_unit = column_unit(headings, headings.columns[1], "", asked.units.get(across_axis))
    arrays = {
        down_axis: WrittenNumbers(np.repeat(down.numbers, len(top)), down.unit or down_unit),
        across_axis: WrittenNumbers(np.tile(across.numbers, len(body)), across.unit or across_unit),
        VALUES: values,
    }

    def place(index: int) -> str:
        row, column = divmod(index, len(top))
        return f"row {body[row][0]}, column {column + 2}"

    return TableRows(source, arrays, place)


def _find_grid(source: Source, lines: Sequence[Row]) -> list[Row] | None:
    """The rows of a grid, from its top row on; None if the file's first numbers start none."""
    rows = [(number, _without_blank_end(cells)) for number, cells in lines]
    rows = [(number, cells) for number, cells in rows if cells and not cells[0].startswith("#")]
    rows = [(number, _without_labels(cells)) for number, cells in rows if not is_underline(cells)]
    numeric = [index for index, (_, cells) in enumerate(rows) if any(map(is_value, cells[1:]))]
    margin = min((_blanks_at_start(rows[index][1]) for index in numeric), default=0)
    rows = [(number, cells[margin:]) for number, cells in rows]

    for above, below in pairwise(numeric):
        (number, top), first = rows[above], rows[below][1]
        may_follow = kind(first[0]) is Kind.NUMBER or len(first) == len(top)
        if below > above + 1 or not may_follow or not _is_row_of_points(top):
            continue  # it is a line about the file
        body = [rows[index] for index in numeric if index >= below]
        names = rows[above - 1][1] if above else []
        has_names = len(names) == len(top) and all(names) and not any(map(is_value, names))
        if has_names or not any(is_value(cells[0]) for _, cells in body):
            return None
        if source.separator == " " and len(top) == len(first) - 1:
            top = ["", *top]  # spaces cannot show a blank corner
        elif kind(top[0]) is Kind.NUMBER:
            # Modelica's tables have a 0 in the corner. Rows of points would repeat their axes.
            if top[0].strip("0.,") or len({row[0] for _, row in body}) < len(body):
                return None
            top = ["", *top[1:]]
        for its_number, cells in body:
            if len(cells) > len(top):
                problem = (
                    f"has {len(cells) - 1} values for the {len(top) - 1} points in row {number}"
                )
                raise source.error(f"row {its_number}", problem, "give each column its point")
        return [(number, top), *body]
    return None


def _without_labels(cells: list[str]) -> list[str]:
    """A row such as `ratio, pitch=0, pitch=5` as a grid's top row. Any other row is kept."""
    corner, *others = cells
    names = {cell.partition("=")[0].strip() for cell in others}
    points = [cell.partition("=")[2].strip() for cell in others]
    if len(names) != 1 or len(points) < 2 or not all(map(is_value, points)):
        return cells
    down = _CORNER_MARK.split(corner)[0]
    return [f"{down} \\ {names.pop()}", *points]


def _is_row_of_points(cells: Sequence[str]) -> bool:
    """Whether most of a row after its first cell is numbers, of which there are two or more."""
    count = sum(kind(cell) is Kind.NUMBER for cell in cells)
    return count >= 2 and 2 * count >= len(cells)


def _without_blank_end(cells: list[str]) -> list[str]:
    return cells[: len(cells) - _blanks_at_start(cells[::-1])]


def _blanks_at_start(cells: Sequence[str]) -> int:
    return next((index for index, cell in enumerate(cells) if cell), len(cells))


def _table_of_cells(source: Source, names: list[str], rows: Sequence[Row]) -> DataTable:
    """Some rows as a table, so that their numbers and units are read as any file's are."""
    layout = TableLayout(start=0, names=names)
    cells: list[Any] = [padded(row, len(names)) for _, row in rows]
    blocks = [np.array(cells, np.dtypes.StringDType())]
    numbers = np.array([number for number, _ in rows], np.int64)
    return DataTable(source, layout, find_columns(layout, blocks, PLAIN), blocks, numbers, PLAIN)


def _grid_axes(headings: DataTable, asked: TableRequest) -> tuple[str, str]:
    """The axis that runs down a grid and the one that runs across, by the names in its corner."""
    down, across = headings.columns
    first, second = asked.form.axes

    def names(column: TableColumn, axis: str) -> bool:
        return is_headed(column, asked.axes.get(axis, axis))

    is_in_order = names(down, first) or names(across, second)
    is_turned = names(down, second) or names(across, first)
    if is_in_order and is_turned:
        problem = f"cannot tell from {down.name!r} which axis runs down"
        raise headings.source.error("corner", problem, f"write it as {first} \\ {second}")
    if not is_in_order and not is_turned:
        remedy = f"to say so, write {first} \\ {second} in the corner"
        headings.source.note(f"{first} is taken to run down, and {second} across; {remedy}.")
    return (second, first) if is_turned else (first, second)
