"""From a file to its table."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from os import PathLike
from pathlib import Path

import numpy as np

from windfmu.data.providers.entry import Provider
from windfmu.data.providers.known import PLAIN, PROVIDERS

from .body import Body
from .columns import find_columns
from .formats.content import read_content
from .formats.text import split_text
from .layout import Rows, TableLayout, find_layout
from .options import ReadOptions
from .selection import selected
from .source import HEAD_ROWS, Row, Source
from .table import DataTable

_SAMPLE_ROWS = 100  # in which a split decimal number is looked for


def read_table(
    path: str | PathLike[str],
    options: ReadOptions | None,
    *,
    takes_units: bool = False,
    content: bytes | None = None,
) -> DataTable:
    """Reads text, a workbook or Parquet, perhaps in gzip, as a table of named columns.

    Args:
        path: The file.
        options: The user's read options, or None for the defaults.
        takes_units: Whether the file is read for a component with columns. If it keeps a pandas
            table, a note on a lacking unit then names `Data`'s `units` and not the read option.
        content: The file's bytes, if they are not to be read from the disk.

    Raises:
        InputError: If the file cannot be read, or holds no table.
    """
    source = Source(Path(path), options or ReadOptions(), takes_units)
    text = read_content(source, content)
    if not isinstance(text, bytes):
        return _table_of(source, text)
    for provider in PROVIDERS:  # a format that is no table is made into one by its entry
        if provider.rows and provider.opens(source) and (rows := provider.rows(source, text)):
            source.separator = ","
            return _table_of(source, rows, provider)
    return _table_of(source, split_text(source, text))


def _table_of(source: Source, given: Iterable[Row], provider: Provider | None = None) -> DataTable:
    """The table in numbered rows of text. `provider` is the entry that made them, if one did."""
    rows = iter(given)
    head = _take_head(rows)
    if not head:
        raise source.error(None, "the file is empty", "export it again")
    head_cells = [row for _, row in head]
    if provider:
        # An entry writes one row of names. Its first column may be text, but never its second.
        layout = TableLayout(start=1, names=head_cells[0], anchor=1)
    else:
        layout, provider = _recognise(source, head_cells)
    body = Body(source, layout, above=head_cells[: layout.start])
    blocks, row_numbers = body.read(chain(head[layout.start :], rows))
    if not blocks:
        raise source.error(None, "found no rows of numbers", "give a table with a header and data")
    columns = find_columns(layout, blocks, provider)
    table = DataTable(source, layout, columns, blocks, row_numbers, provider)
    _note_doubts(table)
    return selected(table)


def _take_head(rows: Iterator[Row]) -> list[Row]:
    """Takes the first rows that are not blank, with the white space in their cells tidied."""
    filled = ((number, row) for number, row in rows if any(map(str.strip, row)))
    return [
        (number, [" ".join(cell.split()) for cell in row])
        for number, row in islice(filled, HEAD_ROWS)
    ]


def _recognise(source: Source, rows: Rows) -> tuple[TableLayout, Provider]:
    """The layout of a file's first rows, and the first entry that fits them."""
    for provider in PROVIDERS:
        if provider.layout and (layout := provider.layout(rows)):
            return layout, provider
    layout = find_layout(source, rows)
    for provider in PROVIDERS:
        has_usual_header = not (provider.layout or provider.rows)
        if has_usual_header and provider.heads(layout.names) and provider.opens(source):
            return layout, provider
    return layout, PLAIN


def _note_doubts(table: DataTable) -> None:
    """Notes possible faults that leave a well-formed table, so that only the user can tell."""
    if len(table.columns) == 1 and np.any(np.diff(table.row_numbers) > 1):
        table.source.note("Blank rows are left out; write NaN for a missing value.")
    named = [column for column in table.columns if column.named]
    if table.source.separator == "," and named and named[-1] != table.columns[-1]:
        last = named[-1]
        last_and_next = table.blocks[0][:_SAMPLE_ROWS, last.index : last.index + 2]
        if np.strings.isdigit(last_and_next).all():
            doubt = f"The column after {last.name} has no name"
            table.source.note(f"{doubt}; if it holds decimals, separate columns with semicolons.")
