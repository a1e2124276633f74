"""The rows below a header: data, or remarks that are left out."""

import re
from array import array
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from .cells import Kind, is_value, kind
from .header_units import listed_unit
from .layout import TableLayout
from .source import Row, Source, counted
from .table import Texts

_BLOCK_ROWS = 2000
_SUMMARY = re.compile(r"(?i)(sub|grand )?(totals?|sum|summe|mean|average|avg|max|min|count)\b.*")


class Body:
    """Sorts the rows below the header into data, and remarks that are left out."""

    def __init__(self, source: Source, layout: TableLayout, above: list[list[str]]) -> None:
        self.source, self.layout = source, layout
        self.width = len(layout.names)
        self.above = {tuple(filter(None, row)) for row in [*above, layout.names]}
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
        self.source.dropped["text or totals"] = len(self.skipped)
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
        self.layout.legend += [" ".join(filter(None, row)) for _, row in doubtful[:200]]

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
