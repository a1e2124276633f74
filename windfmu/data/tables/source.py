"""A data file as rows of text, whatever its encoding, separator or container."""

import codecs
import csv
import datetime
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from windfmu.errors import InputError, suggest
from windfmu.eviction import TABLE_FILE

from .cells import is_value
from .options import ReadOptions
from .parquet import as_csv

Row = tuple[int, list[str]]  # its number in the file, and its cells
HEAD_ROWS = 600  # the header must lie within these
FRAME = TABLE_FILE  # the name of the file that keeps a pandas table

_LARGEST_UNPACKED = 4 * 2**30  # bytes of a workbook or a compressed file
_UNPACKED_AT_ONCE = 2**24  # bytes
_OPENING_BYTES = 8000  # enough of the text to recognise a provider by
_ENCODING_BYTES = 400  # enough to recognise UTF-16 by its zero bytes
_LONGEST_SAMPLE_LINE = 20_000  # characters of a line that count in the choice of a separator
_SAMPLE_LINES = 40  # lines on which the separators are tried
_WRAPPED_HEADER_ROWS = 50  # a quoted cell may hold line breaks only above this row
_MOST_WRAPPED_LINES = 40
_STAMP_DRIFT = 0.0095  # s: a workbook's stamp this near to a whole minute is that minute

_ZIP_SIGNATURE = b"PK\x03\x04"  # an .xlsx workbook is a zip archive
_GZIP_SIGNATURE = b"\x1f\x8b"
_PARQUET_SIGNATURE = b"PAR1"
_BYTE_ORDER_MARKS = (  # UTF-32 comes first, since its mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or a locked one",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"%PDF": "a PDF document",
    b"CDF\x01": "NetCDF",
    b"CDF\x02": "NetCDF",
    b"\x89HDF": "NetCDF or HDF5",
    b"GRIB\0": "GRIB",
}
_A_ROW_FOR_EACH_TIME = "give a table with a row for each interval: its start, and its value"
# Text that is no table of times: how it starts, what it is, and what to do with it.
_OTHER_LAYOUTS = (
    (
        re.compile(r"\A(100,NEM12\b|200,\w{10},.*\n300,\d{8},)"),
        "a NEM12 meter file, which has a row for each day",
        f"{_A_ROW_FOR_EACH_TIME}, headed such as Usage (kWh)",
    ),
    (
        re.compile(
            r"(?i)\A(?:.*\n){0,10}?[^\d\n]+"  # a header, with names and then 23 times or more
            r'([,;\t]"?\d\d?:\d\d(:00)?( ?- ?\d\d?:\d\d)?"?){23}'
        ),
        "a table with a row for each day and a column for each time of day",
        _A_ROW_FOR_EACH_TIME,
    ),
    (
        # A title; the numbers of roughnesses, heights and sectors; and the roughnesses, from 0.
        re.compile(
            r"\A.*\n *[1-9] +\d\d? +\d\d?\b[^\d\n]*\n *0\.0+\d?( +\d\.\d+)+ *\n *[1-9]\d+\.\d"
        ),
        "a WAsP wind atlas (.lib), which has a climate for each roughness and height",
        "give a study's site the Weibull A (as c) and k for its own, or export a .tab file",
    ),
)
# A cell of a table set out with spaces: quoted text, or a word with any unit in brackets after it.
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [\[(][^\])]*[\])])?)')
_MARKUP = re.compile(r'\s*(<\?xml|<!doctype|<html|\[?\s*\{\s*")', re.IGNORECASE)
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\n])"?\n?', re.IGNORECASE)  # Excel's first line
_SAVE_AS_TABLE = "save the table as CSV or .xlsx"


class DataFileError(InputError):
    """A fault in a data file, with its parts kept apart. `Source.error` makes one.

    Attributes:
        within_file: The row, column or sheet; None if the fault is the whole file's.
        problem: What is wrong, without the remedy.
    """

    within_file: str | None
    problem: str


def shown(path: str | Path) -> str:
    """What messages call a data file: its path, or "DataFrame" if it keeps a pandas table."""
    return FRAME if Path(path).name == FRAME else str(path)


@dataclass
class Source:
    """A file being read, the user's options, and what there is to tell the user about it.

    Attributes:
        path: The file.
        options: The user's read options.
        takes_units: Whether a note on a pandas table's lacking unit is to name `units`.
        notes: What was counted, filled or assumed so far.
        separator: The character between cells. It stays empty for a workbook.
        guessed_encoding: Whether the text is not Unicode, and its code page was assumed.
        opening: The start of the text, by which a provider is recognised.
        dropped: The number of rows that were left out, by the reason.
    """

    path: Path
    options: ReadOptions
    takes_units: bool = False
    notes: list[str] = field(default_factory=list)
    separator: str = ""
    guessed_encoding: bool = False
    opening: str = ""
    dropped: dict[str, int] = field(default_factory=dict)

    @property
    def unit_remedy(self) -> str:
        """Where a note tells the user to give a unit that a column lacks."""
        if self.takes_units and self.path.name == FRAME:
            return "give it in units"
        return "read option unit"

    def error(
        self, place: str | None, problem: str, remedy: str = "", *, option: str = ""
    ) -> DataFileError:
        """The error to raise for a fault in this file.

        Args:
            place: The row, column or sheet, or None for the whole file.
            problem: What is wrong.
            remedy: What the user can do about it.
            option: The read option that the remedy names. The message then says how to give it.
        """
        cause = f"{problem}; {remedy}" if remedy else problem
        if option:
            cause += f" (--read {option}=..., or the read table of a scenario)"
        error = DataFileError(shown(self.path), place, cause)
        error.within_file = place
        error.problem = problem
        return error

    def note(self, text: str) -> None:
        """Adds a sentence for the user, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 row" or "1,200 rows"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def read_content(source: Source, content: bytes | None = None) -> bytes | Iterator[Row]:
    """Opens the file, and refuses a format that holds no table.

    Args:
        source: The file. For text, its `opening` is set.
        content: Its bytes, if they are not to be read from the disk.

    Returns:
        A workbook's rows, or any other file's text in UTF-8. Parquet comes as CSV.
    """
    try:
        data = source.path.read_bytes() if content is None else content
    except FileNotFoundError:
        raise source.error(None, "there is no such file", "check the path") from None
    except OSError as error:
        raise source.error(None, f"cannot be read ({error.strerror})", "give a data file") from None
    if data.startswith(_GZIP_SIGNATURE):
        data = _unpacked(source, data)
    if data.startswith(_ZIP_SIGNATURE):
        return _workbook_rows(source, data)
    if data.startswith(_PARQUET_SIGNATURE):
        try:
            data = as_csv(data)
        except ValueError as error:
            problem = f"the file is not readable Parquet ({error})"
            raise source.error(None, problem, "export it again") from None
    _refuse_other_formats(source, data)
    if not data.isascii() or b"\0" in data[:_ENCODING_BYTES]:
        data = _decode(source, data).encode(errors="replace")
    # Loggers leave NULs after a power cut, DOS a Ctrl-Z, and joined files their marks.
    for stray in (b"\0", b"\x1a", codecs.BOM_UTF8):
        data = data.replace(stray, b"")
    if re.search(rb"[\x01-\x08\x0e-\x19]", data[:4096]):  # control characters, near the start
        raise source.error(None, "the file is not text", _SAVE_AS_TABLE)
    source.opening = re.sub(r"\r\n?", "\n", data[:_OPENING_BYTES].decode(errors="ignore"))
    for opening, what, remedy in _OTHER_LAYOUTS:
        if opening.match(source.opening):
            raise source.error(None, f"the file is {what}", remedy)
    return data


def _unpacked(source: Source, data: bytes) -> bytes:
    """The content of a gzip file."""
    content = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while part := file.read(_UNPACKED_AT_ONCE):
                content.write(part)
                if content.tell() > _LARGEST_UNPACKED:
                    raise source.error(None, "the file unpacks to over 4 GB", "split it")
    except (OSError, EOFError, zlib.error) as error:
        problem = f"the gzip file is damaged or cut short ({error})"
        raise source.error(None, problem, "copy it again") from None
    unpacked = content.getvalue()
    if unpacked[257:262] == b"ustar":  # where a tar archive has its signature
        raise source.error(
            None, "the file is a tar archive", "unpack it, and give one of its files"
        )
    return unpacked


def _refuse_other_formats(source: Source, data: bytes) -> None:
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise source.error(None, f"the file is {what}", _SAVE_AS_TABLE)
    # TurbSim's fields have no signature, and .wnd may be text. Control characters tell them.
    if source.path.suffix.lower() in (".bts", ".wnd") and re.search(rb"[\x01-\x08]", data[:200]):
        remedy = "have TurbSim write a hub-height file, with WrADHH"
        raise source.error(None, "the file is a binary full-field wind", remedy)


def _decode(source: Source, data: bytes) -> str:
    """The text, by its byte order mark, the user's option or its look, in that order."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    encoding = marked or source.options.encoding or _unmarked_utf16(data[:_ENCODING_BYTES])
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            problem = f"the file is not valid {encoding} text"
            remedy = "set the read option encoding"
            raise source.error(None, problem, remedy, option="encoding") from None
    # Digits and separators are the same in every code page, so only names can suffer.
    source.guessed_encoding = True
    source.note("The file is not Unicode; read as cp1252 (read option encoding).")
    return data.decode("cp1252", errors="replace")


def _unmarked_utf16(head: bytes) -> str | None:
    """The form of UTF-16 that the bytes are in, if any. In it, half of a digit's bytes are zero."""
    if head.count(0) <= len(head) / 3:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def split_text(source: Source, data: bytes) -> Iterator[Row]:
    """Finds the separator of a text, and splits its lines into cells.

    Args:
        source: The file. Its `separator` is set.
        data: Its text in UTF-8.
    """
    if _MARKUP.match(source.opening):
        raise source.error(None, "the file is XML, HTML or JSON", "export the table as CSV")
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
    source.separator = _find_separator(list(islice(lines, HEAD_ROWS)))
    lines.seek(0)
    return _text_rows(source, lines)


def _split(line: str, separator: str) -> list[str]:
    """The cells of a line. A comment at the end of a row of numbers is dropped."""
    line = line.rstrip("\n")
    if " # " in line and line[:1].isdigit() and '"' not in line:
        line = line.partition(" # ")[0]
    if separator == " ":
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return line.split(separator)
    # One line at a time, so that a stray quote cannot swallow the rows below it.
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _find_separator(lines: list[str]) -> str:
    """The separator that splits most lines and leaves the fewest broken numbers and dates."""
    lines = [line[:_LONGEST_SAMPLE_LINE] for line in lines if line.strip()]
    declared = _DECLARED_SEPARATOR.fullmatch(lines[0]) if lines else None
    if declared:
        return declared[1]

    with_digits = [line for line in lines if re.search(r"\d", line)][-_SAMPLE_LINES:]
    starting_with_number = [line for line in with_digits if re.match(r'[\s"]*[-+.]?\d', line)]
    sample = starting_with_number or with_digits
    with_letters = [line for line in lines if re.search(r"[^\W\d]", line)]
    lone_numbers = all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line) for line in sample)
    if lone_numbers and with_letters and not any("," in line for line in with_letters):
        return ";"  # one column, whose commas are decimal

    scores = _separator_scores(sample)
    # Stamps and names hold spaces too. So beside another separator, the space stays in the
    # running only if it breaks hardly any value, and the header does without the others.
    others = scores.keys() - {" "}
    header = next((line for line in reversed(with_letters) if not line.lstrip()[0].isdigit()), "")
    if others and (scores.get(" ", 0) < 0.9 or any(other in header for other in others)):
        scores.pop(" ", None)
    return max(scores, key=lambda separator: scores[separator], default=",")


def _separator_scores(lines: list[str]) -> dict[str, float]:
    """For each separator that splits half of the lines, the share of values that stay whole."""
    scores = {}
    for separator in "\t;|, ":  # the earlier one wins a tie
        rows = [_split(line, separator) for line in lines]
        split_rows = sum(len(row) > 1 for row in rows)
        if rows and 2 * split_rows >= len(rows):
            cells = [cell.strip() for row in rows for cell in row if re.search(r"\d", cell)]
            scores[separator] = sum(map(is_value, cells)) / len(cells)
    return scores


def _text_rows(source: Source, lines: Iterable[str]) -> Iterator[Row]:
    separator = source.separator
    numbered = enumerate(lines, 1)
    number = 0
    try:
        for number, line in numbered:
            if '"' not in line and "#" not in line and separator != " ":  # the quick way
                yield number, line.rstrip("\n").split(separator)
                continue
            if number < _WRAPPED_HEADER_ROWS and _ends_inside_quoted_name(line):
                line = _with_wrapped_cells(line, numbered)
            yield number, _split(line, separator)
    except csv.Error as error:
        raise source.error(f"row {number}", str(error), "mend or delete the row") from None


def _ends_inside_quoted_name(line: str) -> bool:
    """Whether the last cell opens a quote that it does not close, and starts with no digit."""
    if line.count('"') % 2 == 0:
        return False
    return bool(re.search(r'(^|[,;\t])"[^"]+$', line) and re.search(r'"[^"\d][^"]*$', line))


def _with_wrapped_cells(line: str, following: Iterator[tuple[int, str]]) -> str:
    """Joins a header whose quoted cells hold line breaks, as spreadsheets write them."""
    for _, more in islice(following, _MOST_WRAPPED_LINES):
        line = f"{line.rstrip()} {more}"
        if line.count('"') % 2 == 0:
            return line
    raise csv.Error("a quotation mark is never closed")


def _workbook_rows(source: Source, data: bytes) -> Iterator[Row]:
    """The rows of the sheet that the user names, or else of the one that holds a table."""
    import openpyxl

    try:
        entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(entry.file_size for entry in entries) > _LARGEST_UNPACKED:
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
        raise source.error(None, problem, _SAVE_AS_TABLE) from error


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
