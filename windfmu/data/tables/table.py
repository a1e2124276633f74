"""A data file as named columns of text."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from windfmu.data.providers.entry import Provider
from windfmu.errors import suggest

from .cells import Kind
from .header_units import BRACKETS, HeaderUnit
from .layout import TableLayout
from .name_units.common import split_unit
from .name_units.other import other_unit
from .source import DataFileError, Source

Floats = NDArray[np.float64]
Texts = NDArray[Any]  # of StringDType, which takes 16 bytes for a short cell

_SAMPLE_ROWS = 500  # enough of a column to tell its form


@dataclass(frozen=True)
class TableColumn:
    """What the header, the legend and the provider's entry say about one column.

    Attributes:
        index: Its position, from 0.
        name: As the header has it, or such as "column 3" where the header has none.
        label: The name without its unit.
        unit: The unit, if one was recognised.
        unit_text: Its cell in a row of units, recognised or not.
        statistic: Its cell in a logger's row of Avg, Std and Max.
        group: Its cell in the row above the names.
        kind: What most of its cells hold.
        unit_from: Where the unit stands. "format" is the provider's documentation.
        unit_doubt: Why only the user can tell the unit, if that is so.
        meaning: Its plain name by the provider's documentation, which stands in for the label.
        legend: Its description in the text around the table.
        height: In m, from a row of heights, the legend or the provider's entry.
        bare_height: The number in a name such as ws_80, where that is likely a height in m.
        missing: The numbers with which the provider marks a missing value.
    """

    index: int
    name: str
    label: str
    unit: HeaderUnit | None
    unit_text: str
    statistic: str
    group: str
    kind: Kind
    unit_from: Literal["header", "legend", "format"] = "header"
    unit_doubt: str = ""
    meaning: str = ""
    legend: str = ""
    height: float | None = None
    bare_height: float | None = None
    missing: tuple[float, ...] = ()

    @property
    def named(self) -> bool:
        """Whether the header gives it a name."""
        return self.name != f"column {self.index + 1}"


@dataclass(frozen=True)
class DataTable:
    """A file's rows of data, still as text, with its columns.

    Attributes:
        source: The file, with the user's options and the notes so far.
        layout: The header, and the text around the table.
        columns: The columns, from left to right.
        blocks: The cells, in blocks of rows by columns. Only the columns in use are ever joined.
        row_numbers: Each row's number in the file, for messages.
        provider: The entry that fits the file, or that of a plain table.
        numbers: By their index, the columns that came as numbers, as a pandas table's do.
        stamps: Likewise those that came as stamps: the local times, and their offsets in s.
    """

    source: Source
    layout: TableLayout
    columns: list[TableColumn]
    blocks: Sequence[Texts]
    row_numbers: NDArray[np.int64]
    provider: Provider
    numbers: Mapping[int, Floats] = field(default_factory=dict)
    stamps: Mapping[int, tuple[NDArray[Any], ...]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def number_columns(self) -> list[TableColumn]:
        """The columns that hold numbers."""
        return [column for column in self.columns if column.kind is Kind.NUMBER]

    def quiet(self) -> "DataTable":
        """The same table, for a look whose notes are not to reach the user."""
        return replace(self, source=replace(self.source, notes=[]))

    def text(self, column: TableColumn) -> Texts:
        """All cells of a column, without the spaces around them."""
        return np.concatenate([np.strings.strip(block[:, column.index]) for block in self.blocks])

    def cell(self, row: int, column: TableColumn) -> str:
        """One cell of a column, by its index among the rows of data."""
        if column.index in self.numbers:
            return str(self.numbers[column.index][row])
        for block in self.blocks:
            if row < len(block):
                break
            row -= len(block)
        return str(block[row, column.index]).strip()

    def first_cells(self, column: TableColumn) -> list[str]:
        """The first cells of a column, which are enough to tell its form."""
        return [cell.strip() for cell in self.blocks[0][:_SAMPLE_ROWS, column.index].tolist()]

    def error(
        self,
        row: int | None,
        column: TableColumn,
        problem: str,
        remedy: str = "",
        *,
        option: str = "",
    ) -> DataFileError:
        """The error to raise for a fault in a column or in one of its cells.

        Args:
            row: The cell's index among the rows of data, or None for the whole column.
            column: The column.
            problem: What is wrong.
            remedy: What the user can do about it.
            option: The read option that the remedy names. The message then says how to give it.
        """
        place = f"column {column.name}" if column.named else column.name
        if row is not None:
            place = f"row {self.row_numbers[row]}, {place}"
        return self.source.error(place, problem, remedy, option=option)

    def column(self, name: str) -> TableColumn:
        """The column that the user means by a name.

        Args:
            name: The exact name, if a column has it. Else letter case, spaces and units are set
                aside, step by step.

        Raises:
            InputError: If no column matches, or several match equally well.
        """
        place = f"column {name}"
        for matches in _name_tests(name):
            found = [column for column in self.columns if matches(column)]
            if len(found) == 1:
                return found[0]
            if found:
                choices = " or ".join(f'"column {c.index + 1}" ({c.name})' for c in found)
                raise self.source.error(place, "several match", f"ask for {choices}")
        remedy = suggest(name, [column.name for column in self.columns])
        option = ""
        if self.source.guessed_encoding:
            remedy += " (if the names look garbled, set the read option encoding)"
            option = "encoding"
        raise self.source.error(place, "there is no such column", remedy, option=option)


def _name_tests(name: str) -> list[Callable[[TableColumn], bool]]:
    """The ways in which a column may match a name, from the strictest to the loosest."""
    key = compact(name)
    label, unit = split_unit(name)

    def is_exact(column: TableColumn) -> bool:
        return column.name == name.strip()

    if not key:  # a name of signs alone, such as %
        return [is_exact]
    return [
        is_exact,
        lambda c: c.name.casefold() == name.strip().casefold(),
        lambda c: compact(c.name) == key,
        lambda c: compact(c.label) == key,
        lambda c: key in (compact(c.group + c.label), compact(c.label + c.statistic)),
        lambda c: key in (f"column{c.index + 1}", compact(c.unit_text), compact(c.group)),
        lambda c: bool(unit and c.unit) and compact(c.label) == compact(label),
        lambda c: compact(c.name.replace(other_unit(c.name), "")) == key,
        lambda c: compact(BRACKETS.sub("", c.name)) == key,
    ]


@lru_cache(maxsize=4096)
def compact(name: str) -> str:
    """A name's letters and digits, in lower case: "Wind_Speed 80" becomes "windspeed80"."""
    return re.sub(r"[\W_]", "", name.casefold())
