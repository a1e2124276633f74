"""A column of text as numbers, whatever its decimal and thousands marks."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import numpy as np

from .cells import NUMBER, is_missing, plain
from .table import DataTable, Floats, TableColumn, Texts

_THOUSANDS_MARK = {".": ",", ",": "."}  # by the decimal mark
_FILL = 1e20  # from here up, a number is the fill value of a logger or of NetCDF
_SAMPLE_CELLS = 200  # cells with a point that are looked at to see whether it is decimal
_WIND_WORDS = {"calm": "0"}
_SWITCH_WORDS = {"true": "1", "on": "1", "false": "0", "off": "0"}
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a thousand, or one and a bit
_WRITTEN_WITH = {  # a well-formed number, by its decimal mark
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([ '’{thousands}]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, thousands in _THOUSANDS_MARK.items()
}
_WRITTEN_EITHER_WAY = re.compile("|".join(form.pattern for form in _WRITTEN_WITH.values()))


def read_numbers(table: DataTable, column: TableColumn, small: bool = False) -> tuple[Floats, str]:
    """Converts a column to numbers, as they are written.

    Args:
        table: The table.
        column: One of its columns.
        small: Whether the quantity never reaches a thousand, which settles 1,234.

    Returns:
        The values, with NaN for the missing ones, and the unit that the cells carry, or "".
    """
    unit = ""
    values: Floats | None
    if column.index in table.numbers:
        values = table.numbers[column.index].copy()
    else:
        values = _plain_numbers([block[:, column.index] for block in table.blocks], small)
    if values is None:
        values, unit = _messy_numbers(table, column, small)
    values[np.abs(values) >= _FILL] = np.nan
    return values, unit


def read_measurements(table: DataTable, column: TableColumn, small: bool) -> tuple[Floats, str]:
    """Converts a column as `read_numbers` does, and blanks the markers of missing values.

    The markers are the user's and the provider's. They are not meant for times.
    """
    values, unit = read_numbers(table, column, small)
    for marker in (*table.source.options.missing, *column.missing):
        with suppress(ValueError):  # a word
            values[values == float(str(marker).replace(",", "."))] = np.nan
    return values, unit


def _plain_numbers(parts: list[Texts], small: bool) -> Floats | None:
    """The values by the quick way; None unless numpy reads them and their points are decimal."""
    try:
        values = np.concatenate([_floats(part) for part in parts])
    except ValueError:
        return None
    if small:
        return values
    with_point = (cell for part in parts for cell in part[np.strings.find(part, ".") >= 0].tolist())
    sample = [cell.strip() for cell in islice(with_point, _SAMPLE_CELLS)]
    if sample and "." not in _marks_shown(sample):
        return None
    return values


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


def _messy_numbers(table: DataTable, column: TableColumn, small: bool) -> tuple[Floats, str]:
    """The values and their unit by the slow way, which parses each distinct cell."""
    cells = table.text(column).tolist()
    numbers, unit = _numbers_in(table, column, cells, _WIND_WORDS if small else _SWITCH_WORDS)
    ambiguous = next((cell for cell, text in numbers.items() if _AMBIGUOUS.fullmatch(text)), None)
    mark = None
    if ambiguous and not small:
        mark = table.source.options.decimal or _decimal_mark(table, list(numbers.values()))
        if mark is None:
            problem = f"the mark in {ambiguous} may be decimal or for thousands"
            remedy = 'set the read option decimal to "." or ","'
            raise table.error(cells.index(ambiguous), column, problem, remedy, option="decimal")
    values = {cell: _value(text, mark) for cell, text in numbers.items()}
    return np.array([values.get(cell, np.nan) for cell in cells]), unit


def _numbers_in(
    table: DataTable, column: TableColumn, cells: list[str], number_words: dict[str, str]
) -> tuple[dict[str, str], str]:
    """The text of the number in each cell that is not missing, and the cells' one unit."""
    listed = [str(marker).casefold() for marker in table.source.options.missing]
    missing_words = {marker for marker in listed if not NUMBER.fullmatch(marker)}
    numbers: dict[str, str] = {}
    units: set[str] = set()
    for cell in dict.fromkeys(cells):
        text = plain(cell)
        if is_missing(text) or cell.casefold() in missing_words:
            continue
        match = NUMBER.fullmatch(number_words.get(text.lower(), text))
        if not match or not _WRITTEN_EITHER_WAY.fullmatch(match["number"]):
            remedy = "mend it, or list it in the read option missing"
            raise table.error(cells.index(cell), column, f"{cell[:40]!r} is not a number", remedy)
        numbers[cell] = match["number"]
        if match["unit"]:
            units.add(match["unit"])
        if len(units) > 1:
            problem = f"the cells mix {' and '.join(sorted(units))}"
            raise table.error(cells.index(cell), column, problem, "convert them to one unit")
    return numbers, units.pop() if units else ""


def _decimal_mark(table: DataTable, numbers: list[str]) -> str | None:
    """The column's decimal mark: by its own cells, else by the other columns', else by custom."""
    separator = table.source.separator
    shown = _marks_shown(numbers)
    if not shown and separator:
        others = (cell for column in table.number_columns for cell in table.first_cells(column))
        shown = _marks_shown(map(plain, others))
    if shown:
        return shown.pop() if len(shown) == 1 else None
    if separator == ";" or any("," in number for number in numbers):
        return None
    # 987 beside 1.012 suggests thousands, unless commas separate the columns.
    if separator != "," and any(re.fullmatch(r"[1-9]\d\d", number) for number in numbers):
        return None
    return "."


def _value(text: str, mark: str | None) -> float:
    """The value of a well-formed number. `mark` is the decimal mark, for one that is ambiguous."""
    if ambiguous := _AMBIGUOUS.fullmatch(text):
        mark = mark or ambiguous[1]
    else:
        mark = "." if _WRITTEN_WITH["."].fullmatch(text) else ","
    without_thousands = re.sub(f"[ '’{_THOUSANDS_MARK[mark]}]", "", text)
    return float(without_thousands.replace(",", "."))
