"""An Excel workbook's sheet as rows of text."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator

from windfmu.data.tables.cells import is_value
from windfmu.data.tables.source import HEAD_ROWS, LARGEST_UNPACKED, SAVE_AS_TABLE, Row, Source
from windfmu.errors import InputError, suggest

_STAMP_DRIFT = 0.0095  # s: a workbook's stamp this near to a whole minute is that minute


def workbook_rows(source: Source, data: bytes) -> Iterator[Row]:
    """The rows of the sheet that the user names, or else of the one that holds a table."""
    import openpyxl

    try:
        entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(entry.file_size for entry in entries) > LARGEST_UNPACKED:
            raise source.error(None, "the workbook unpacks to over 4 GB", "save the table as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some programs declare a wrong size
        with_tables = [
            name
            for name, sheet in sheets.items()
            if sheet.sheet_state == "visible"
            and _holds_table(sheet.iter_rows(max_row=HEAD_ROWS, values_only=True))
        ]
        sheet = sheets[_sheet_name(source, list(sheets), with_tables)]
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [_cell_text(value) for value in row]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises many unrelated types
        problem = "the file is not a readable .xlsx workbook"
        raise source.error(None, problem, SAVE_AS_TABLE) from error


def _holds_table(rows: Iterable[Iterable[object]]) -> bool:
    """Whether two rows or more consist mostly of numbers and times."""
    data_rows = 0
    for row in rows:
        cells = [_cell_text(cell) for cell in row if cell is not None]
        if 2 * sum(map(is_value, cells)) > len(cells):
            data_rows += 1
    return data_rows > 1


def _sheet_name(source: Source, names: list[str], with_tables: list[str]) -> str:
    wanted = source.options.sheet
    if wanted:
        for name in names:
            if name.strip().casefold() == wanted.strip().casefold():
                return name
        raise source.error(f"sheet {wanted}", "there is no such sheet", suggest(wanted, names))
    if len(with_tables) > 1:
        problem = f"several sheets hold data ({', '.join(with_tables)})"
        raise source.error(None, problem, "set the read option sheet", option="sheet")
    return with_tables[0] if with_tables else names[0]


def _cell_text(value: object) -> str:
    """A workbook's cell as a text file would hold it."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.16e}"  # never to be taken for a number with a thousands mark
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime.datetime):
        # Stamps filled down by a formula drift by a few milliseconds.
        whole_minute = (value + datetime.timedelta(seconds=30)).replace(second=0, microsecond=0)
        if abs((value - whole_minute).total_seconds()) < _STAMP_DRIFT:
            return str(whole_minute)
    return str(value)
