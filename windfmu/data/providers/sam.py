"""The System Advisor Model's wind resource, and its library of turbines."""

import csv
from collections.abc import Iterator

from windfmu.data.durations import HOURS_A_YEAR
from windfmu.data.tables.cells import cell_at, is_value
from windfmu.data.tables.layout import Rows, TableLayout, is_unit_row
from windfmu.data.tables.source import Row, Source

from .entry import Provider

_QUANTITY_ROWS = range(2, 6)  # where the row of quantities may be: below the site and a title
_SPEEDS = {"spe", "vel"}  # the first three letters of each quantity's name
_QUANTITIES = {"tem", "pre", "dir", *_SPEEDS}
_ELEVATION_CELL = 7  # in the site's row
_ROW_COUNT_CELL = 9

_LIBRARY_COLUMNS = ("name", "wind speed array", "power curve array")
_LONGEST_LINE = 100_000  # characters, to stay within the csv module's limit for a cell


def _resource(rows: Rows) -> TableLayout | None:
    """The layout of a site's row, a title, rows of quantities, units and heights, and a year."""
    for index in _QUANTITY_ROWS:
        start = index + 3
        if start >= len(rows):
            break
        quantities, units, heights = rows[index:start]
        prefixes = {cell.lower()[:3] for cell in quantities if cell}
        if not (prefixes & _SPEEDS and prefixes <= _QUANTITIES):
            continue
        if not is_unit_row(units):
            return None
        names = [
            f"{quantity} at {height} m" if quantity else ""
            for quantity, height in zip(quantities, heights, strict=False)
        ]
        site = rows[index - 2]
        row_count = cell_at(site, _ROW_COUNT_CELL)
        per_hour = max(1, int(row_count) // HOURS_A_YEAR) if row_count.isdecimal() else 1
        legend = [f"Elevation: {cell_at(site, _ELEVATION_CELL)}"]
        return TableLayout(start, names, units=units, legend=legend, interval=3600 / per_hour)
    return None


def _library(source: Source, data: bytes) -> Iterator[Row]:
    """A row for each point of each curve.

    The file has a row for each turbine, with its speeds and its powers in two cells.
    """
    lines = data.decode().splitlines()
    header = next(i for i, line in enumerate(lines) if "power curve array" in line.lower())
    separator = max(",;\t", key=lines[header].count)
    names = [name.strip('" ').lower() for name in lines[header].split(separator)]
    name_at, speeds_at, powers_at = [
        names.index(wanted) if wanted in names else 0 for wanted in _LIBRARY_COLUMNS
    ]
    yield header + 1, ["Turbine", "Wind speed (m/s)", "Power (kW)"]
    for number, line in enumerate(lines[header + 1 :], header + 2):
        row = next(csv.reader([line[:_LONGEST_LINE]], delimiter=separator), [])
        speeds = _array_in(cell_at(row, speeds_at))
        powers = _array_in(cell_at(row, powers_at))
        if not (len(speeds) > 1 and is_value(speeds[0]) and name_at < len(row)):
            continue
        if len(speeds) != len(powers):
            # The fault stands in place of a number, so it is refused only if this one is chosen.
            fault = f"{len(powers)} powers for {len(speeds)} speeds"
            yield number, [row[name_at], speeds[0], fault]
            continue
        for speed, power in zip(speeds, powers, strict=True):
            yield number, [row[name_at], speed, power]


def _array_in(cell: str) -> list[str]:
    return cell.strip("| ").split("|")


ENTRIES = (
    Provider("SAM wind resource", layout=_resource),
    Provider("SAM turbine library", opening=r"(?i)Power Curve Array", rows=_library),
)
