"""A column of text as numbers, whatever its decimal and thousands marks."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import numpy as np

from .cells import NUMBER, Kind, is_missing, plain
from .table import DataTable, Floats, TableColumn, Texts

_OTHER = {".": ",", ",": "."}
_FILL = 1e20  # from here up, a number is the fill value of a logger or of NetCDF
_CALM = {"calm": "0"}
_SWITCH = {"true": "1", "on": "1", "false": "0", "off": "0"}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a thousand, or one and a bit
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([ '’{other}]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}


def read_numbers(table: DataTable, column: TableColumn, small: bool = False) -> tuple[Floats, str]:
    """The values, with NaN for the missing ones, and the unit that the cells carry, if any.

    `small` says that the quantity never reaches a thousand, which settles 1,234.
    """
    values, unit = _plain_numbers([block[:, column.index] for block in table.blocks], small), ""
    if values is None:
        values, unit = _messy_numbers(table, column, table.text(column).tolist(), small)
    values[np.abs(values) >= _FILL] = np.nan
    return values, unit


def read_measurements(table: DataTable, column: TableColumn, small: bool) -> tuple[Floats, str]:
    """As `read_numbers`, less the numbers that the user lists as missing. Not for times."""
    values, unit = read_numbers(table, column, small)
    for marker in (*table.source.options.missing, *column.missing):
        with suppress(ValueError):  # a word
            values[values == float(str(marker).replace(",", "."))] = np.nan
    return values, unit


def _plain_numbers(parts: list[Texts], small: bool) -> Floats | None:
    """The quick way, for a column whose points are surely decimal."""
    try:
        values = np.concatenate([_floats(part) for part in parts])
    except ValueError:
        return None
    found = (cell for part in parts for cell in part[np.strings.find(part, ".") >= 0].tolist())
    pointed = [] if small else [cell.strip() for cell in islice(found, 200)]
    return values if not pointed or "." in _marks_shown(pointed) else None


def _floats(text: Texts) -> Floats:
    try:
        return text.astype(np.float64)
    except ValueError:  # blank cells are rare enough to look for only now
        text = np.strings.strip(text)
        text[text == ""] = "nan"
        return text.astype(np.float64)


def _marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in one way only."""
    shown = set()
    for cell in cells:
        fits = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(cell)]
        if len(fits) == 1:
            shown.add(fits[0])
    return shown


def _messy_numbers(
    table: DataTable, column: TableColumn, cells: list[str], small: bool
) -> tuple[Floats, str]:
    listed = [str(marker).casefold() for marker in table.source.options.missing]
    markers = {marker for marker in listed if not NUMBER.fullmatch(marker)}
    numbers: dict[str, str] = {}
    suffixes: set[str] = set()
    for cell in dict.fromkeys(cells):
        text = plain(cell)
        if is_missing(text) or cell.casefold() in markers:
            continue
        match = NUMBER.fullmatch((_CALM if small else _SWITCH).get(text.lower(), text))
        if not match or not any(p.fullmatch(match["number"]) for p in _WRITTEN_WITH.values()):
            remedy = "mend it, or list it in the read option missing"
            raise table.error(cells.index(cell), column, f"{cell[:40]!r} is not a number; {remedy}")
        numbers[cell] = match["number"]
        suffixes |= {match["unit"]} - {None}
        if len(suffixes) > 1:
            cause = f"the cells mix {' and '.join(sorted(suffixes))}; convert them to one unit"
            raise table.error(cells.index(cell), column, cause)
    doubtful = next((cell for cell, text in numbers.items() if _EITHER.fullmatch(text)), None)
    mark = None
    if doubtful and not small:
        mark = table.source.options.decimal or _decimal_mark(table, list(numbers.values()))
        if mark is None:
            cause = f"the mark in {doubtful} may be decimal or for thousands"
            remedy = 'set the read option decimal to "." or ","'
            raise table.error(cells.index(doubtful), column, f"{cause}; {remedy}")
    values = {cell: _value(text, mark) for cell, text in numbers.items()}
    return np.array([values.get(cell, np.nan) for cell in cells]), "".join(suffixes)


def _decimal_mark(table: DataTable, numbers: list[str]) -> str | None:
    """The column's decimal mark: by its own cells, else by the other columns', else by custom."""
    shown = _marks_shown(numbers)
    if not shown and table.source.separator:
        numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
        shown = _marks_shown(plain(cell) for c in numeric for cell in table.first_cells(c))
    if shown:
        return shown.pop() if len(shown) == 1 else None
    separator = table.source.separator
    if separator == ";" or any("," in number for number in numbers):
        return None
    hundreds = any(re.fullmatch(r"[1-9]\d\d", number) for number in numbers)  # 987 beside 1.012
    return None if hundreds and separator != "," else "."


def _value(text: str, mark: str | None) -> float:
    if either := _EITHER.fullmatch(text):
        mark = mark or either[1]
    else:
        mark = "." if _WRITTEN_WITH["."].fullmatch(text) else ","
    return float(re.sub(f"[ '’{_OTHER[mark]}]", "", text).replace(",", "."))
