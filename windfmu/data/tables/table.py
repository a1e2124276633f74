"""A data file as named columns of text."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windfmu.errors import InputError, suggest

from .cells import Kind, is_value, kind
from .header_units import HeaderUnit, listed_unit, split_unit
from .layout import Layout, find_layout
from .options import ReadOptions
from .source import HEAD_ROWS, Row, Source, counted, read_rows

Floats = NDArray[np.float64]
Texts = NDArray[Any]  # of StringDType, which takes 16 bytes for a short cell
_BLOCK_ROWS = 2000
_SUMMARY = re.compile(r"(?i)(sub|grand )?(totals?|sum|summe|mean|average|avg|max|min|count)\b.*")


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # as the header has it
    label: str  # the name without its unit
    unit: HeaderUnit | None
    unit_text: str  # from a row of units
    statistic: str
    group: str
    kind: Kind

    @property
    def named(self) -> bool:
        return self.name != f"column {self.index + 1}"


@dataclass(frozen=True)
class Table:
    source: Source
    layout: Layout
    columns: list[Column]
    blocks: list[Texts]  # each of rows by columns; only the columns in use are ever joined
    row_numbers: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def text(self, column: Column) -> Texts:
        return np.concatenate([np.strings.strip(block[:, column.index]) for block in self.blocks])

    def first_cells(self, column: Column) -> list[str]:
        """Enough of a column to tell its form."""
        return [cell.strip() for cell in self.blocks[0][:500, column.index].tolist()]

    def error(self, row: int | None, column: Column, cause: str) -> InputError:
        place = f"column {column.name}" if column.named else column.name
        if row is not None:
            place = f"row {self.row_numbers[row]}, {place}"
        return self.source.error(place, cause)

    def column(self, name: str) -> Column:
        """The column of that name; failing that, letter case, spaces and units are set aside."""
        key, (label, unit) = compact(name), split_unit(name)
        tests: list[Callable[[Column], bool]] = [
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


def compact(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def read_table(path: str | PathLike[str], options: ReadOptions | None) -> Table:
    source = Source(Path(path), options or ReadOptions())
    rows = read_rows(source)
    filled = ((number, row) for number, row in rows if any(map(str.strip, row)))
    head = [(n, [" ".join(cell.split()) for cell in row]) for n, row in islice(filled, HEAD_ROWS)]
    if not head:
        raise source.error(None, "the file is empty; export it again")
    layout = find_layout(source, [row for _, row in head])
    body = _Body(source, layout, [row for _, row in head[: layout.start]])
    blocks, numbers = body.read(chain(head[layout.start :], rows))
    if not blocks:
        raise source.error(None, "found no rows of numbers; give a table with a header and data")
    table = Table(source, layout, _columns(layout, blocks), blocks, numbers)
    _note_doubts(table)
    return table


def _note_doubts(table: Table) -> None:
    """Faults that leave a well-formed table, so that only the user can tell."""
    named = [column for column in table.columns if column.named]
    if len(table.columns) == 1 and np.any(np.diff(table.row_numbers) > 1):
        table.source.note("Blank rows are left out; write NaN for a missing value.")
    if table.source.separator == "," and named and named[-1] != table.columns[-1]:
        pair = table.blocks[0][:100, named[-1].index : named[-1].index + 2]
        if np.strings.isdigit(pair).all():
            doubt = f"The column after {named[-1].name} has no name"
            table.source.note(f"{doubt}; if it holds decimals, separate columns with semicolons.")


class _Body:
    """Sorts the rows below the header into data, and remarks that are left out."""

    def __init__(self, source: Source, layout: Layout, above: list[list[str]]) -> None:
        self.source, self.layout = source, layout
        self.width = len(layout.names)
        self.above = {tuple(filter(None, row)) for row in above}
        self.skipped: list[int] = []
        self.short: list[int] = []

    def read(self, rows: Iterator[Row]) -> tuple[list[Texts], NDArray[np.int64]]:
        blocks, numbers, data = [], array("q"), self._data(rows)
        while True:
            cells: list[str] = []
            for number, row in islice(data, _BLOCK_ROWS):
                numbers.append(number)
                cells += row
            if not cells:
                break
            blocks.append(np.array(cells, np.dtypes.StringDType()).reshape(-1, self.width))
        for found, what in (
            (self.skipped, "of text or totals left out"),
            (self.short, "with fewer fields than the header, taken to lack the last ones"),
        ):
            if found:
                self.source.note(f"{counted(len(found), 'row')} {what} (first: row {found[0]}).")
        return blocks, np.array(numbers, np.int64)

    def _data(self, rows: Iterator[Row]) -> Iterator[Row]:
        width, anchor = self.width, self.layout.anchor
        doubtful: list[Row] = []  # a footer, unless data follow
        for number, row in rows:
            if not (len(row) == width and row[anchor][:1].isdigit()):
                row = [cell.strip() for cell in row]
                if not any(row):
                    continue
                if not is_value("".join(row[anchor : anchor + 1])) and self._is_text(row):
                    doubtful.append((number, row))
                    continue
                row = self._fitted(number, row)
            if doubtful:
                yield from self._between_data(doubtful)
                doubtful = []
            yield number, row
        self.skipped += [number for number, _ in doubtful]

    def _is_text(self, row: list[str]) -> bool:
        first = next(cell for cell in row if cell)
        anchor = "".join(row[self.layout.anchor : self.layout.anchor + 1])
        return kind(anchor or first) is Kind.WORD or bool(_SUMMARY.fullmatch(first))

    def _between_data(self, rows: list[Row]) -> Iterator[Row]:
        for number, row in rows:
            cells = tuple(filter(None, row))
            if cells in self.above or cells[0][0] == "#" or _SUMMARY.fullmatch(cells[0]):
                self.skipped.append(number)
            elif self.width == 1 or any(map(is_value, cells)):
                yield number, self._fitted(number, row)  # its column's reader names the fault
            elif len(cells) > 1 and any(c in self.layout.names or listed_unit(c) for c in cells):
                cause = "a second table with another header starts here; keep one table to a file"
                raise self.source.error(f"row {number}", cause)
            else:
                self.skipped.append(number)

    def _fitted(self, number: int, row: list[str]) -> list[str]:
        extra = [cell for cell in row[self.width :] if cell and cell[0] != "#"]
        if any(map(is_value, extra)) or (len(row) < self.width and self.source.separator == " "):
            remedy = "mend the row or the header"
            if self.source.separator == ",":
                remedy += "; with decimal commas, separate the columns with semicolons"
            if self.source.separator:  # a workbook's cells cannot slip into the next column
                cause = f"has {len(row)} fields, but the header has {self.width}; {remedy}"
                raise self.source.error(f"row {number}", cause)
        if len(row) < self.width and self.source.separator and any(self.layout.names[len(row) :]):
            self.short.append(number)
        return (row + [""] * self.width)[: self.width]


def _usual_kind(blocks: list[Texts], index: int) -> Kind:
    """By a sample of the first block in which the column holds anything."""
    for block in blocks:
        filled = [cell for cell in block[:, index].tolist() if cell]
        for sample in (filled[:: len(filled) // 40 + 1], dict.fromkeys(filled)):
            kinds = Counter(found for found in map(kind, sample) if found is not Kind.MISSING)
            if kinds:
                return kinds.most_common(1)[0][0]
    return Kind.MISSING


def _columns(layout: Layout, blocks: list[Texts]) -> list[Column]:
    width = len(layout.names)
    units, statistics, groups = (
        (row + [""] * width)[:width] for row in (layout.units, layout.statistics, layout.groups)
    )
    repeats = Counter(layout.names)
    columns, group = [], ""
    for index, name in enumerate(layout.names):
        group = groups[index] or group  # a merged cell spans the columns to its right
        if not name:
            name = groups[index] or (group if statistics[index] else "")
        elif repeats[name] > 1:
            name = f"{group} {name}".strip() if len(set(groups)) > 1 else name
        label, unit = split_unit(name)
        unit = listed_unit(units[index]) or unit or split_unit(groups[index])[1]
        name, usual = name or f"column {index + 1}", _usual_kind(blocks, index)
        columns.append(
            Column(index, name, label, unit, units[index], statistics[index], group, usual)
        )
    return columns
