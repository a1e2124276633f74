"""A table's file with a row for each point, or with a numbered column for each point of an axis."""

import re

import numpy as np

from windfmu.component.declarations.table import VALUES

from ..tables.reader import read_table
from ..tables.table import DataTable, TableColumn, compact
from .rows import (
    TableRequest,
    TableRows,
    WrittenNumbers,
    column_numbers,
    is_headed,
    is_underline,
    joined_columns,
)

_NUMBERED = re.compile(r"(\D+)(\d+)( *[(\[].*)?")  # a heading such as "G1 (L/h)" or "genset 2"


def long_rows(asked: TableRequest) -> TableRows:
    """A file with a column for each axis, and one or more of values."""
    table = _without_underline(read_table(asked.path, asked.read))
    numbered = _numbered_rows(table, asked)
    if numbered:
        return numbered
    columns = _columns(table, asked)
    arrays = {
        key: column_numbers(table, each, asked.units.get(key)) for key, each in columns.items()
    }
    return TableRows(table.source, arrays, lambda index: f"row {table.row_numbers[index]}")


def _numbered_rows(table: DataTable, asked: TableRequest) -> TableRows | None:
    """A file headed like `loading, G1, G2`, whose numbers are a second axis's points; else None."""
    axes = asked.form.axes
    if len(axes) != 2 or asked.column or len(table.number_columns) < 2:
        return None
    first, *others = table.number_columns
    named = [axis for axis in axes if is_headed(first, asked.axes.get(axis, axis))]
    matches = [_NUMBERED.fullmatch(column.label) for column in others if column.named]
    headings = [match for match in matches if match]
    if len(named) != 1 or len(headings) < len(others) or len({each[1] for each in headings}) > 1:
        return None
    (down_axis,) = named
    (across_axis,) = set(axes) - {down_axis}
    if across_axis in asked.axes or asked.form.units[axes.index(across_axis)] != "1":
        return None  # a number in a heading is no quantity

    points = [float(each[2]) for each in headings]
    taken = ", ".join(f"{each[0]} as {each[2]}" for each in headings)
    table.source.note(f"Each column is taken as one {across_axis}: {taken}.")
    down = column_numbers(table, first, asked.units.get(down_axis))
    arrays = {
        down_axis: WrittenNumbers(np.repeat(down.numbers, len(points)), down.unit),
        across_axis: WrittenNumbers(np.tile(points, len(down.numbers)), None),
        VALUES: joined_columns(table, others, asked.units.get(VALUES)),
    }

    def place(index: int) -> str:
        row, column = divmod(index, len(points))
        return f"row {table.row_numbers[row]}, {others[column].name}"

    return TableRows(table.source, arrays, place)


def _without_underline(table: DataTable) -> DataTable:
    """A table without the row of dashes that may lie under its headings."""
    first, *others = table.blocks
    if len(table.row_numbers) < 2 or not is_underline(first[0].astype(object).tolist()):
        return table
    blocks, numbers = [first[1:], *others], table.row_numbers[1:]
    return DataTable(table.source, table.layout, table.columns, blocks, numbers, table.provider)


def _columns(table: DataTable, asked: TableRequest) -> dict[str, TableColumn]:
    """The column of each axis and of the values: as chosen, else by name, else by position."""
    found = {axis: table.column(heading) for axis, heading in asked.axes.items()}
    if asked.column:
        found[VALUES] = table.column(asked.column)

    def unused() -> list[TableColumn]:
        return [column for column in table.number_columns if column not in found.values()]

    for array in asked.form.arrays:
        heading = asked.name if array == VALUES and asked.name else array
        alike = [column for column in unused() if is_headed(column, heading)]
        exact = [column for column in alike if compact(column.label) == compact(heading)]
        if array not in found and len(exact or alike) == 1:
            found[array] = (exact or alike)[0]

    lacking, left = [array for array in asked.form.arrays if array not in found], unused()
    if lacking and len(lacking) != len(left):
        headings = ", ".join(column.name for column in table.columns)
        key = "column" if lacking[0] == VALUES else f"axes.{lacking[0]}"
        problem = f"cannot tell which column holds {lacking[0]}, among {headings}"
        remedy = f"set {key} to its heading"
        if len(asked.form.axes) == 2 and len(set(lacking) - {VALUES}) == 1:
            axis = lacking[0]
            remedy += f", or if each column is one {axis}, head them as in {axis}=1, {axis}=2"
        if len(left) < len(lacking):
            problem = f"has too few columns of numbers among {headings}"
            remedy = f"give one for each of {', '.join(asked.form.arrays)}"
        raise table.source.error(None, problem, remedy)
    found |= zip(lacking, left, strict=False)
    guessed = [array for array in lacking if array != VALUES]
    if len(guessed) > 1 and any(found[axis].named for axis in guessed):
        # Headings show that the file was written with other names in mind, and so in any order.
        headings = ", ".join(column.name for column in left)
        problem = f"cannot tell which columns hold {' and '.join(guessed)}, among {headings}"
        keys = ", ".join(f'{axis} = "..."' for axis in guessed)
        raise table.source.error(None, problem, f"give their headings, as in axes = {{ {keys} }}")
    if lacking and lacking != [VALUES]:
        taken = ", ".join(f"{found[array].name} as {array}" for array in lacking)
        table.source.note(f"The columns are taken in their order: {taken} (axes).")
    return found
