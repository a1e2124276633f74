"""Text for CSV files, kept from being read as a formula by a spreadsheet."""

import csv
import io
from collections.abc import Iterable

_RISKY = ("=", "+", "-", "@", "\t", "\r", "'")


def guarded(text: str) -> str:
    """The text, with an apostrophe in front if its first character would start a formula."""
    return f"'{text}" if text.startswith(_RISKY) else text


def unguarded(text: str) -> str:
    """The text as it was before `guarded`."""
    return text.removeprefix("'")


def header_line(names: Iterable[str]) -> bytes:
    """The first line of a CSV file with these columns."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(guarded, names))
    return line.getvalue().encode()
