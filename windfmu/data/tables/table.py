"""A data file as named columns of text."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from windfmu.data.providers.entry import Provider
from windfmu.errors import InputError, suggest

from .cells import Kind
from .header_units import HeaderUnit, split_unit
from .layout import TableLayout
from .source import Source

Floats = NDArray[np.float64]
Texts = NDArray[Any]  # of StringDType, which takes 16 bytes for a short cell


@dataclass(frozen=True)
class TableColumn:
    index: int
    name: str  # as the header has it
    label: str  # the name without its unit
    unit: HeaderUnit | None
    unit_text: str  # from a row of units
    statistic: str
    group: str
    kind: Kind
    unit_from: Literal["header", "legend", "format"] = "header"
    unit_doubt: str = ""  # why only the user can tell the unit
    meaning: str = ""  # by the provider's documentation; it stands for the label
    legend: str = ""  # the file's own description
    height: float | None = None  # from a row of heights
    missing: tuple[float, ...] = ()  # the provider's markers

    @property
    def named(self) -> bool:
        return self.name != f"column {self.index + 1}"


@dataclass(frozen=True)
class DataTable:
    source: Source
    layout: TableLayout
    columns: list[TableColumn]
    blocks: list[Texts]  # each of rows by columns; only the columns in use are ever joined
    row_numbers: NDArray[np.int64]
    provider: Provider

    def __len__(self) -> int:
        return len(self.row_numbers)

    def quiet(self) -> "DataTable":
        """The same table, for a look whose notes are not to reach the user."""
        return replace(self, source=replace(self.source, notes=[]))

    def text(self, column: TableColumn) -> Texts:
        return np.concatenate([np.strings.strip(block[:, column.index]) for block in self.blocks])

    def first_cells(self, column: TableColumn) -> list[str]:
        """Enough of a column to tell its form."""
        return [cell.strip() for cell in self.blocks[0][:500, column.index].tolist()]

    def error(self, row: int | None, column: TableColumn, cause: str) -> InputError:
        place = f"column {column.name}" if column.named else column.name
        if row is not None:
            place = f"row {self.row_numbers[row]}, {place}"
        return self.source.error(place, cause)

    def column(self, name: str) -> TableColumn:
        """The column of that name; failing that, letter case, spaces and units are set aside."""
        key, (label, unit) = compact(name), split_unit(name)
        tests: list[Callable[[TableColumn], bool]] = [
            lambda c: c.name == name.strip(),
            lambda c: c.name.casefold() == name.strip().casefold(),
            lambda c: compact(c.name) == key,
            lambda c: compact(c.label) == key,
            lambda c: key in (compact(c.group + c.label), compact(c.label + c.statistic)),
            lambda c: key in (f"column{c.index + 1}", compact(c.unit_text), compact(c.group)),
            lambda c: bool(unit and c.unit) and compact(c.label) == compact(label),
        ]
        for test in tests if key else tests[:1]:
            found = [column for column in self.columns if test(column)]
            if len(found) == 1:
                return found[0]
            if found:
                choices = " or ".join(f'"column {c.index + 1}" ({c.name})' for c in found)
                raise self.source.error(f"column {name}", f"several match; ask for {choices}")
        remedy = suggest(name, [column.name for column in self.columns])
        if self.source.guessed_encoding:
            remedy += " (if the names look garbled, set the read option encoding)"
        raise self.source.error(f"column {name}", f"there is no such column; {remedy}")


@lru_cache(maxsize=4096)
def compact(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
