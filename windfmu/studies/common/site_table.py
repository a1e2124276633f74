"""Reads a table that has a row for each site: its name, Weibull's k and c, and their height."""

import re
from pathlib import Path
from unicodedata import normalize

import numpy as np
from pydantic import ValidationError

from windfmu.data.quantities import read_speed
from windfmu.data.tables.cells import Kind
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.table import DataTable, TableColumn, compact
from windfmu.errors import InputError
from windfmu.units import UnitError, convert

from .sites import Site

# By the key of a site, the headings of its column: in lower case, with no spaces and no unit.
_HEADINGS = {
    "k": r"(weibull)?(k|shape(k|factor|parameter)?)",
    "c": r"(weibull)?(c|a|scale(c|a|factor|parameter)?)",
    "height": r"(measure(ment)?|mast|ref(erence)?)?height|h|z",
}
_HEADING_OF_NAMES = re.compile("site|name|station|location")
_BEFORE_UNIT = re.compile(r"\s*[(\[]|[_\s](?=(?:m|ft)$)")  # as in "c (m/s)" and "height_ft"
_SUMMARY_ROWS = ("total", "sum", "mean", "average")


def _heading_and_unit(column: TableColumn) -> tuple[str, str]:
    """A column's bare heading, and the unit that follows it or that stands in a row of units."""
    heading, *rest = _BEFORE_UNIT.split(normalize("NFKC", column.label), maxsplit=1)
    if rest:
        return heading, rest[0].strip(")] ")
    return heading, column.unit_text.strip("()[]")


def _column_of(table: DataTable, key: str) -> TableColumn | None:
    """The one column for a key of a site. Only that of the height may be missing."""
    found = [
        column
        for column in table.columns
        if re.fullmatch(_HEADINGS[key], compact(_heading_and_unit(column)[0]))
    ]
    if len(found) == 1:
        return found[0]
    if not found and key == "height":
        return None
    names = ", ".join(column.name for column in table.columns)
    raise table.source.error(None, f"needs one column headed {key}, and has {names}")


def _numbers(table: DataTable, key: str, column: TableColumn) -> list[float]:
    """A column's values, in SI."""
    if key == "c":
        return list(read_speed(table, column).values)
    values, unit_in_cells = read_numbers(table, column, small=True)
    if key == "k":
        return list(values)
    unit = unit_in_cells or _heading_and_unit(column)[1] or "m"
    try:
        gain, _ = convert(unit.lower(), "m")
    except UnitError as error:
        raise table.error(None, column, f"{error}; give heights in m or ft") from None
    return list(gain * values)


def _names(table: DataTable, others: list[TableColumn]) -> list[str]:
    """The sites' names, from a column that is headed so, or else from the first one of words."""
    headed = [column for column in others if _HEADING_OF_NAMES.search(compact(column.name))]
    candidates = headed or [column for column in others if column.kind is Kind.WORD]
    if not candidates:
        return [""] * len(table)
    return list(table.text(candidates[0]).tolist())


def read_sites(path: Path) -> tuple[list[Site], list[str]]:
    """The sites in a table, and the notes on how it was read."""
    table = read_table(path, None)
    columns = {key: column for key in _HEADINGS if (column := _column_of(table, key))}
    values = {key: _numbers(table, key, column) for key, column in columns.items()}
    others = [column for column in table.columns if column not in columns.values()]
    sites = []
    for row, name in enumerate(_names(table, others)):
        numbers = {key: values[key][row] for key in values}
        if not name and all(np.isnan(number) for number in numbers.values()):
            continue  # dashes, as in a row of units
        if compact(name) in _SUMMARY_ROWS:
            table.source.note(f"The row named {name} is left out.")
            continue
        try:
            sites.append(Site.model_validate({**numbers, "name": name}))
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].replace("Input should", "it should")
            raise table.error(row, columns[str(first["loc"][0])], cause) from None
    if "height" not in columns and any("height" in compact(column.name) for column in others):
        raise InputError(path, "cannot tell the column of the winds' heights; head it height")
    return sites, [f"{path.name}: {note}" for note in table.source.notes]
