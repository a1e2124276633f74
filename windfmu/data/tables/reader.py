"""From a file to its table."""

from collections.abc import Iterable
from itertools import chain, islice
from os import PathLike
from pathlib import Path

import numpy as np

from windfmu.data.providers.entry import Provider
from windfmu.data.providers.known import PLAIN, PROVIDERS

from .body import Body
from .columns import find_columns
from .layout import Rows, TableLayout, find_layout
from .options import ReadOptions
from .selection import selected
from .source import HEAD_ROWS, Row, Source, read_content, split_text
from .table import DataTable


def read_table(path: str | PathLike[str], options: ReadOptions | None) -> DataTable:
    source = Source(Path(path), options or ReadOptions())
    content = read_content(source)
    if not isinstance(content, bytes):
        return table_of(source, content)
    for provider in PROVIDERS:
        if provider.rows and provider.opens(source) and (rows := provider.rows(source, content)):
            source.separator = ","
            return table_of(source, rows, provider)
    return table_of(source, split_text(source, content))


def table_of(source: Source, given: Iterable[Row], provider: Provider | None = None) -> DataTable:
    """The table in numbered rows of text, wherever they come from."""
    rows = iter(given)
    filled = ((number, row) for number, row in rows if any(map(str.strip, row)))
    head = [(n, [" ".join(cell.split()) for cell in row]) for n, row in islice(filled, HEAD_ROWS)]
    if not head:
        raise source.error(None, "the file is empty; export it again")
    cells = [row for _, row in head]
    layout, provider = (
        (TableLayout(1, cells[0], 1), provider) if provider else _recognise(source, cells)
    )
    body = Body(source, layout, cells[: layout.start])
    blocks, numbers = body.read(chain(head[layout.start :], rows))
    if not blocks:
        raise source.error(None, "found no rows of numbers; give a table with a header and data")
    columns = find_columns(layout, blocks, provider)
    table = DataTable(source, layout, columns, blocks, numbers, provider)
    _note_doubts(table)
    return selected(table)


def _recognise(source: Source, rows: Rows) -> tuple[TableLayout, Provider]:
    for provider in PROVIDERS:
        if provider.layout and (layout := provider.layout(rows)):
            return layout, provider
    layout = find_layout(source, rows)
    tables = (provider for provider in PROVIDERS if not (provider.layout or provider.rows))
    return layout, next((p for p in tables if p.heads(layout.names) and p.opens(source)), PLAIN)


def _note_doubts(table: DataTable) -> None:
    """Faults that leave a well-formed table, so that only the user can tell."""
    named = [column for column in table.columns if column.named]
    if len(table.columns) == 1 and np.any(np.diff(table.row_numbers) > 1):
        table.source.note("Blank rows are left out; write NaN for a missing value.")
    if table.source.separator == "," and named and named[-1] != table.columns[-1]:
        pair = table.blocks[0][:100, named[-1].index : named[-1].index + 2]
        if np.strings.isdigit(pair).all():
            doubt = f"The column after {named[-1].name} has no name"
            table.source.note(f"{doubt}; if it holds decimals, separate columns with semicolons.")
