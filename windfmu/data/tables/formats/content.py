"""Opens a data file, tells its format by its content, and refuses one that holds no table."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator

from windfmu.data.tables.source import LARGEST_UNPACKED, SAVE_AS_TABLE, Row, Source

from .decoding import ENCODING_BYTES, decoded
from .parquet import as_csv
from .workbook import workbook_rows

_UNPACKED_AT_ONCE = 2**24  # bytes
_OPENING_BYTES = 8000  # enough of the text to recognise a provider by

_ZIP_SIGNATURE = b"PK\x03\x04"  # an .xlsx workbook is a zip archive
_GZIP_SIGNATURE = b"\x1f\x8b"
_PARQUET_SIGNATURE = b"PAR1"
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
        return workbook_rows(source, data)
    if data.startswith(_PARQUET_SIGNATURE):
        try:
            data = as_csv(data)
        except ValueError as error:
            problem = f"the file is not readable Parquet ({error})"
            raise source.error(None, problem, "export it again") from None
    _refuse_other_formats(source, data)
    if not data.isascii() or b"\0" in data[:ENCODING_BYTES]:
        data = decoded(source, data).encode(errors="replace")
    # Loggers leave NULs after a power cut, DOS a Ctrl-Z, and joined files their marks.
    for stray in (b"\0", b"\x1a", codecs.BOM_UTF8):
        data = data.replace(stray, b"")
    if re.search(rb"[\x01-\x08\x0e-\x19]", data[:4096]):  # control characters, near the start
        raise source.error(None, "the file is not text", SAVE_AS_TABLE)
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
                if content.tell() > LARGEST_UNPACKED:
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
            raise source.error(None, f"the file is {what}", SAVE_AS_TABLE)
    # TurbSim's fields have no signature, and .wnd may be text. Control characters tell them.
    if source.path.suffix.lower() in (".bts", ".wnd") and re.search(rb"[\x01-\x08]", data[:200]):
        remedy = "have TurbSim write a hub-height file, with WrADHH"
        raise source.error(None, "the file is a binary full-field wind", remedy)
