"""The rows below a header: data, or remarks that are left out."""

import re
from array import array
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from .cells import Kind, cell_at, is_value, kind, padded
from .header_units import listed_unit
from .layout import TableLayout
from .source import Row, Source, counted
from .table import Texts

_BLOCK_ROWS = 2000  # rows that are packed into one array, so that few are Python strings at once
_MOST_FOOTER_ROWS = 200  # that are kept as the legend
_SUMMARY = re.compile(r"(?i)(sub|grand )?(totals?|sum|summe|mean|average|avg|max|min|count)\b.*")


class Body:
    """Sorts the rows below the header into data, and remarks that are left out.

    Args:
        source: The file, which gets the notes on what was left out.
        layout: Its header. A footer is added to its `legend`.
        above: The rows above the data, which joined files repeat further down.
    """

    def __init__(self, source: Source, layout: TableLayout, above: list[list[str]]) -> None:
        self.source = source
        self.layout = layout
        self.width = len(layout.names)
        self.header_rows = {_filled_cells(row) for row in [*above, layout.names]}
        self.skipped: list[int] = []  # the numbers of the rows that are left out
        self.short: list[int] = []  # and of those that lack their last cells

    def read(self, rows: Iterator[Row]) -> tuple[list[Texts], NDArray[np.int64]]:
        """The data among the rows, as blocks of cells, and each one's row number in the file."""
        blocks = []
        numbers = array("q")  # 64-bit integers, which take less memory than a list
        data = self._data(rows)
        while True:
            cells: list[str] = []
            for number, row in islice(data, _BLOCK_ROWS):
                numbers.append(number)
                cells += row
            if not cells:
                break
            blocks.append(np.array(cells, np.dtypes.StringDType()).reshape(-1, self.width))
        self._note(self.skipped, "of text or totals left out")
        self._note(self.short, "with fewer fields than the header, taken to lack the last ones")
        self.source.dropped["text or totals"] = len(self.skipped)
        return blocks, np.array(numbers, np.int64)

    def _note(self, numbers: list[int], what: str) -> None:
        if numbers:
            self.source.note(f"{counted(len(numbers), 'row')} {what} (first: row {numbers[0]}).")

    def _data(self, rows: Iterator[Row]) -> Iterator[Row]:
        """The rows of data, each as wide as the header."""
        width, anchor = self.width, self.layout.anchor
        doubtful: list[Row] = []  # rows of text: a footer, unless data follow
        for number, row in rows:
            # Nearly all rows are whole and have a digit at the anchor. They need no closer look.
            if not (len(row) == width and row[anchor][:1].isdigit()):
                row = [cell.strip() for cell in row]
                if not any(row):
                    continue
                if self._is_text(row):
                    doubtful.append((number, row))
                    continue
                row = self._fitted(number, row)
            if doubtful:
                yield from self._between_data(doubtful)
                doubtful = []
            yield number, row
        self.skipped += [number for number, _ in doubtful]
        footer = doubtful[:_MOST_FOOTER_ROWS]
        self.layout.legend += [" ".join(_filled_cells(row)) for _, row in footer]

    def _is_text(self, row: list[str]) -> bool:
        """Whether a row has a word where data have a value, or is headed as a total."""
        at_anchor = cell_at(row, self.layout.anchor)
        if is_value(at_anchor):
            return False
        first = _filled_cells(row)[0]
        return kind(at_anchor or first) is Kind.WORD or bool(_SUMMARY.fullmatch(first))

    def _between_data(self, rows: list[Row]) -> Iterator[Row]:
        """Of rows of text that have data below them, those that are data with a faulty cell."""
        for number, row in rows:
            cells = _filled_cells(row)
            if cells in self.header_rows or cells[0][0] == "#" or _SUMMARY.fullmatch(cells[0]):
                self.skipped.append(number)
            elif self.width == 1 or any(map(is_value, cells)):
                yield number, self._fitted(number, row)  # its column's reader names the fault
            elif len(cells) > 1 and any(c in self.layout.names or listed_unit(c) for c in cells):
                problem = "a second table with another header starts here"
                raise self.source.error(f"row {number}", problem, "keep one table to a file")
            else:
                self.skipped.append(number)

    def _fitted(self, number: int, row: list[str]) -> list[str]:
        """The row at the header's width. Refuses one whose cells may be in the wrong columns."""
        separator = self.source.separator
        if not separator:  # a workbook's cells cannot slip into the next column
            return padded(row, self.width)
        extra = [cell for cell in row[self.width :] if not cell.startswith("#")]
        is_short = len(row) < self.width
        if any(map(is_value, extra)) or (is_short and separator == " "):
            problem = f"has {len(row)} fields, but the header has {self.width}"
            remedy = "mend the row or the header"
            if separator == ",":
                remedy += "; with decimal commas, separate the columns with semicolons"
            raise self.source.error(f"row {number}", problem, remedy)
        if is_short and any(self.layout.names[len(row) :]):
            self.short.append(number)
        return padded(row, self.width)


def _filled_cells(row: list[str]) -> tuple[str, ...]:
    return tuple(filter(None, row))
