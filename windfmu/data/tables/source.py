"""A data file as rows of text, whatever its encoding, separator or container."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from windfmu.errors import InputError, suggest

from .cells import is_value
from .options import ReadOptions

Row = tuple[int, list[str]]  # its number in the file, and its cells
HEAD_ROWS = 600  # the header must lie within these
_LARGEST_WORKBOOK = 4 * 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or a locked one",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF document",
    b"CDF\x01": "NetCDF",
    b"CDF\x02": "NetCDF",
    b"\x89HDF": "NetCDF or HDF5",
    b"GRIB\0": "GRIB",
    b"PAR1": "Parquet",
}
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [\[(][^\])]*[\])])?)')


FRAME = "DataFrame"  # the name of the file that keeps one


def shown(path: str | Path) -> str:
    """What messages call a data file."""
    return FRAME if Path(path).name == FRAME else str(path)


@dataclass
class Source:
    """A file being read, the user's options, and what there is to tell the user about it."""

    path: Path
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    separator: str = ""  # stays empty for a workbook
    guessed_encoding: bool = False
    opening: str = ""  # the start of the text, by which a provider is recognised
    dropped: dict[str, int] = field(default_factory=dict)  # rows that are left out, by the reason

    def error(self, place: str | None, cause: str) -> InputError:
        if option := re.search(r"set the read option (\w+)", cause):
            cause += f" (--read {option[1]}=..., or the read table of a scenario)"
        return InputError(shown(self.path), place, cause)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def read_content(source: Source) -> bytes | Iterator[Row]:
    """A workbook's rows, or any other file's text in UTF-8."""
    try:
        data = source.path.read_bytes()
    except FileNotFoundError:
        raise source.error(None, "there is no such file; check the path") from None
    except OSError as error:
        raise source.error(None, f"cannot be read ({error.strerror}); give a data file") from None
    if data.startswith(b"PK\x03\x04"):
        return _workbook_rows(source, data)
    for magic, what in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise source.error(None, f"the file is {what}; save the table as CSV or .xlsx")
    if source.path.suffix.lower() in (".bts", ".wnd") and re.search(rb"[\x01-\x08]", data[:200]):
        remedy = "have TurbSim write a hub-height file, with WrADHH"
        raise source.error(None, f"the file is a binary full-field wind; {remedy}")
    if not data.isascii() or b"\0" in data[:400]:
        data = _decode(source, data).encode(errors="replace")
    # Loggers leave NULs after a power cut, DOS a Ctrl-Z, and joined files their marks.
    for stray in (b"\0", b"\x1a", codecs.BOM_UTF8):
        data = data.replace(stray, b"")
    if re.search(rb"[\x01-\x08\x0e-\x19]", data[:4096]):
        raise source.error(None, "the file is not text; save the table as CSV or .xlsx")
    source.opening = re.sub(r"\r\n?", "\n", data[:8000].decode(errors="ignore"))
    return data


def split_text(source: Source, data: bytes) -> Iterator[Row]:
    if re.match(r'\s*(<\?xml|<!doctype|<html|\[?\s*\{\s*")', source.opening, re.IGNORECASE):
        raise source.error(None, "the file is XML, HTML or JSON; export the table as CSV")
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
    source.separator = _separator(list(islice(lines, HEAD_ROWS)))
    lines.seek(0)
    return _text_rows(source, lines)


def _decode(source: Source, data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = encoding or source.options.encoding
    head = data[:400]
    if not encoding and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            cause = f"the file is not valid {encoding} text; set the read option encoding"
            raise source.error(None, cause) from None
    # Digits and separators are the same in every code page, so only names can suffer.
    source.guessed_encoding = True
    source.note("The file is not Unicode; read as cp1252 (read option encoding).")
    return data.decode("cp1252", errors="replace")


def _split(line: str, separator: str) -> list[str]:
    line = line.rstrip("\n")
    if " # " in line and line[:1].isdigit() and '"' not in line:
        line = line.partition(" # ")[0]
    if separator == " ":
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    if '"' not in line:
        return line.split(separator)
    # One line at a time, so that a stray quote cannot swallow the rows below it.
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _separator(lines: list[str]) -> str:
    """The separator that splits most lines and leaves the fewest broken numbers and dates."""
    lines = [line[:20_000] for line in lines if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=([^"\n])"?\n?', lines[0], re.IGNORECASE)):
        return declared[1]
    sample = [line for line in lines if re.search(r"\d", line)][-40:]
    sample = [line for line in sample if re.match(r'[\s"]*[-+.]?\d', line)] or sample
    names = [line for line in lines if re.search(r"[^\W\d]", line)]
    lone_numbers = all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line) for line in sample)
    if lone_numbers and names and not any("," in line for line in names):
        return ";"  # one column, whose commas are decimal
    scores = {}
    for separator in "\t;|, ":
        rows = [_split(line, separator) for line in sample]
        if 2 * sum(len(row) > 1 for row in rows) >= len(rows) > 0:
            cells = [cell.strip() for row in rows for cell in row if re.search(r"\d", cell)]
            scores[separator] = sum(map(is_value, cells)) / len(cells)
    header = next((line for line in reversed(names) if not line.lstrip()[0].isdigit()), "")
    others = scores.keys() - {" "}
    if others and (scores.get(" ", 0) < 0.9 or any(other in header for other in others)):
        scores.pop(" ", None)
    return max(scores, key=lambda separator: scores[separator], default=",")


def _text_rows(source: Source, lines: Iterable[str]) -> Iterator[Row]:
    separator, number = source.separator, 0
    try:
        numbered = enumerate(lines, 1)
        for number, line in numbered:
            if '"' not in line and "#" not in line and separator != " ":  # the quick way
                yield number, line.rstrip("\n").split(separator)
                continue
            if number < 50 and line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]+$', line):
                line = _with_wrapped_cells(line, numbered)
            yield number, _split(line, separator)
    except csv.Error as error:
        raise source.error(f"row {number}", f"{error}; mend or delete the row") from None


def _with_wrapped_cells(line: str, numbered: Iterator[tuple[int, str]]) -> str:
    """Join a header whose quoted cells hold line breaks, as spreadsheets write them."""
    if not re.search(r'"[^"\d][^"]*$', line):
        return line
    for _, more in islice(numbered, 40):
        line = f"{line.rstrip()} {more}"
        if not line.count('"') % 2:
            return line
    raise csv.Error("a quotation mark is never closed")


def _workbook_rows(source: Source, data: bytes) -> Iterator[Row]:
    import openpyxl

    try:
        entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(entry.file_size for entry in entries) > _LARGEST_WORKBOOK:
            raise source.error(None, "the workbook unpacks to over 4 GB; save the table as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some programs declare a wrong size
        tables = [
            name
            for name, sheet in sheets.items()
            if sheet.sheet_state == "visible"
            and _holds_table(sheet.iter_rows(max_row=HEAD_ROWS, values_only=True))
        ]
        sheet = sheets[_sheet_name(source, list(sheets), tables)]
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [_cell_text(value) for value in row]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises many unrelated types
        cause = "the file is not a readable .xlsx workbook; save the table as CSV or .xlsx"
        raise source.error(None, cause) from error


def _holds_table(rows: Iterable[Iterable[object]]) -> bool:
    values = [[is_value(_cell_text(cell)) for cell in row if cell is not None] for row in rows]
    return sum(2 * sum(row) > len(row) for row in values) > 1


def _sheet_name(source: Source, names: list[str], tables: list[str]) -> str:
    if wanted := source.options.sheet:
        for name in names:
            if name.strip().casefold() == wanted.strip().casefold():
                return name
        raise source.error(f"sheet {wanted}", f"there is no such sheet; {suggest(wanted, names)}")
    if len(tables) > 1:
        cause = f"several sheets hold data ({', '.join(tables)}); set the read option sheet"
        raise source.error(None, cause)
    return (tables or names)[0]


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.16e}"  # never to be taken for a number with a thousands mark
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime.datetime):
        # Stamps filled down by a formula drift by a few milliseconds.
        nearest = (value + datetime.timedelta(seconds=30)).replace(second=0, microsecond=0)
        return str(nearest if abs((value - nearest).total_seconds()) < 0.0095 else value)
    return "" if value is None else str(value)
