"""Text for CSV files, kept from being read as a formula by a spreadsheet."""

import csv
import io
from collections.abc import Iterable

_RISKY = ("=", "+", "-", "@", "\t", "\r", "'")


def guarded(text: str) -> str:
    """With an apostrophe before a first character that would start a formula."""
    return f"'{text}" if text.startswith(_RISKY) else text


def unguarded(text: str) -> str:
    return text.removeprefix("'")


def header_line(names: Iterable[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(guarded, names))
    return line.getvalue().encode()
