"""The System Advisor Model's wind resource, and its library of turbines."""

import csv
from collections.abc import Iterator

from windfmu.data.tables.cells import is_value
from windfmu.data.tables.layout import Rows, TableLayout, is_unit_row
from windfmu.data.tables.source import Row, Source

from .entry import Provider

_LIBRARY = ("name", "wind speed array", "power curve array")


def _resource(rows: Rows) -> TableLayout | None:
    """Rows of quantities, units and heights, then a year with no stamps."""
    for index, row in list(enumerate(rows[:-3][:6]))[2:]:
        words = {cell.lower()[:3] for cell in row if cell}
        units, heights = rows[index + 1], rows[index + 2]
        if words & {"spe", "vel"} and words <= {"tem", "pre", "dir", "spe", "vel"}:
            if not is_unit_row(units):
                return None
            names = [f"{a} at {b} m" if a else "" for a, b in zip(row, heights, strict=False)]
            elevation, count = ("".join(rows[index - 2][at : at + 1]) for at in (7, 9))
            per_hour = max(1, int(count) // 8760) if count.isdecimal() else 1
            legend = [f"Elevation: {elevation}"]
            return TableLayout(
                index + 3, names, units=units, legend=legend, interval=3600 / per_hour
            )
    return None


def _library(source: Source, data: bytes) -> Iterator[Row]:
    """A row for each turbine, with its speeds and its powers in two cells, joined by bars."""
    lines = data.decode().splitlines()
    start = next(i for i, line in enumerate(lines) if "power curve array" in line.lower())
    separator = max(",;\t", key=lines[start].count)
    names = [name.strip('" ').lower() for name in lines[start].split(separator)]
    name, *at = (names.index(each) if each in names else 0 for each in _LIBRARY)
    yield start + 1, ["Turbine", "Wind speed (m/s)", "Power (kW)"]
    for number, line in enumerate(lines[start + 1 :], start + 2):
        row = next(csv.reader([line[:100_000]], delimiter=separator), [])
        speeds, powers = ("".join(row[i : i + 1]).strip("| ").split("|") for i in at)
        if len(speeds) > 1 and is_value(speeds[0]) and name < len(row):
            if len(speeds) != len(powers):  # spoils only this turbine, when it is chosen
                speeds, powers = speeds[:1], [f"{len(powers)} powers for {len(speeds)} speeds"]
            yield from ((number, [row[name], *point]) for point in zip(speeds, powers, strict=True))


ENTRIES = (
    Provider("SAM wind resource", layout=_resource),
    Provider("SAM turbine library", r"(?i)Power Curve Array", rows=_library),
)
