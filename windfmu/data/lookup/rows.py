"""What each layout of a table's file is asked and gives, and the reading of one column."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windfmu.component.declarations.table import TableForm

from ..column_units import stated_unit
from ..tables.header_units import HeaderUnit
from ..tables.numbers import read_measurements
from ..tables.options import ReadOptions
from ..tables.source import DataFileError, Source
from ..tables.table import DataTable, Floats, TableColumn, compact


class TableRequest(NamedTuple):
    """A file to read, and the table that it is for. `TableFile` describes the first five fields.

    Attributes:
        form: The table's axes, units and bounds.
        name: The table's name, which chooses among several columns of values; or "".
    """

    path: Path
    column: str | None
    axes: Mapping[str, str]
    units: Mapping[str, str]
    read: ReadOptions
    form: TableForm
    name: str


class WrittenNumbers(NamedTuple):
    """The numbers of an axis or the values, one for each point, with their stated unit."""

    numbers: Floats
    unit: HeaderUnit | None


class TableRows(NamedTuple):
    """What a file holds, whatever its layout.

    Attributes:
        source: The file, with the notes so far.
        arrays: Each axis and the values, by their names in the table.
        place: Where the file has the value with some index, for a message.
    """

    source: Source
    arrays: dict[str, WrittenNumbers]
    place: Callable[[int], str]


def column_numbers(
    table: DataTable, column: TableColumn, chosen_unit: str | None
) -> WrittenNumbers:
    """The numbers of a column, of which none may be lacking."""
    numbers, in_cells = read_measurements(table, column, small=False)
    if not np.isfinite(numbers).all():
        row = int(np.argmin(np.isfinite(numbers)))
        raise table.error(row, column, "there is no number", "a table needs one in every cell")
    return WrittenNumbers(numbers, column_unit(table, column, in_cells, chosen_unit))


def joined_columns(
    table: DataTable, columns: Sequence[TableColumn], chosen_unit: str | None = None
) -> WrittenNumbers:
    """The numbers of some columns, row after row, with the one unit that they carry."""
    each = [column_numbers(table, column, chosen_unit) for column in columns]
    stated = next((written.unit for written in each if written.unit), None)
    for column, written in zip(columns, each, strict=True):
        if stated and written.unit and not stated.same_as(written.unit):
            problem = f"the cells mix {stated.text} and {written.unit.text}"
            raise table.error(0, column, problem, "convert them to one unit")
    return WrittenNumbers(np.column_stack([written.numbers for written in each]).ravel(), stated)


def column_unit(
    table: DataTable, column: TableColumn, in_cells: str, chosen_unit: str | None
) -> HeaderUnit | None:
    """The unit that the file states for a column. With a chosen one, it may be unusable."""
    try:
        return stated_unit(table, column, in_cells, expected=None)[0]
    except DataFileError as error:
        if chosen_unit:
            return None
        remedy = "give the unit of its numbers in the table's units"
        raise table.source.error(error.within_file, error.problem, remedy) from None


def is_headed(column: TableColumn, name: str) -> bool:
    """Whether a column's heading is a name, has it as a word, or is its initials, as TSR is."""
    words = name.casefold().split("_")
    initials = "".join(word[0] for word in words if word)
    if compact(name) in (compact(column.label), compact(column.name)):
        return True
    if len(initials) > 1 and compact(column.label) == initials:
        return True
    return set(words) <= set(re.split(r"[\W_]+", column.name.casefold()))


def is_underline(cells: Sequence[str]) -> bool:
    """Whether a row only underlines the headings, as XFOIL's dashes do."""
    return set("".join(cells).replace(" ", "")) in ({"-"}, {"="})
