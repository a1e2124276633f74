"""Reads the positions of a farm's turbines, from a file with a row for each."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windfmu.errors import InputError, suggest

from ..tables.header_units import any_unit
from ..tables.meanings import words
from ..tables.reader import read_table
from ..tables.table import DataTable, Floats, TableColumn
from .reading import TableFile, TableNumbers, in_unit
from .rows import TableRows, WrittenNumbers, column_numbers

AXES = ("x", "y")  # to the east and to the north


class _Headings(NamedTuple):
    """The words that name the columns of one kind of coordinates."""

    x: frozenset[str]
    y: frozenset[str]


_ON_A_MAP = _Headings(
    frozenset({"x", "e", "east", "easting", "eastings", "utmx", "utme", "rechtswert", "ostwert"}),
    frozenset({"y", "n", "north", "northing", "northings", "utmy", "utmn", "hochwert", "nordwert"}),
)
_ON_THE_GLOBE = _Headings(
    frozenset({"lon", "long", "lng", "longitude", "xlong", "längengrad"}),
    frozenset({"lat", "latitude", "ylat", "breitengrad"}),
)
_EQUATOR_RADIUS = 6378137.0  # m, of WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3  # of WGS 84
_WIDEST_IN_DEGREES = 1.0  # no farm spans more, and no farm in metres less


def read_positions(file: TableFile) -> TableNumbers:
    """Reads a layout. Longitudes and latitudes become metres from the first turbine.

    Args:
        file: The file, and how to read it. Its `axes` and `units` may have the keys "x" and "y".

    Returns:
        The lists "x" and "y", in m and in the file's order, with the notes on what was assumed.

    Raises:
        InputError: If the columns cannot be told, a position is lacking, or its unit is in doubt.
    """
    for key, given in (("axes", file.axes), ("units", file.units)):
        for each in given.keys() - set(AXES):
            raise InputError(f"{key}.{each}", f"a layout has no such axis; {suggest(each, AXES)}")
    if file.column:
        raise InputError("column", 'write axes = { x = "...", y = "..." } instead')
    if file.read.unit:
        unit = file.read.unit
        raise InputError("read.unit", f'write units = {{ x = "{unit}", y = "{unit}" }} instead')

    table = read_table(Path(file.path), file.read)
    columns = _columns(table, file)
    if len(table) > 1 and all(table.cell(0, each) == "m" for each in columns.values()):
        # To the reader, this row of units looks like one of missing values.
        blocks = [table.blocks[0][1:], *table.blocks[1:]]
        table = replace(table, blocks=blocks, row_numbers=table.row_numbers[1:])
        file = replace(file, units=dict.fromkeys(AXES, "m"))
    written = {axis: column_numbers(table, columns[axis], file.units.get(axis)) for axis in AXES}
    are_angles = [_is_angle(columns[axis], written[axis], file.units.get(axis)) for axis in AXES]
    if any(are_angles) and not all(are_angles):
        problem = f"only one of {columns['x'].name} and {columns['y'].name} is in degrees"
        raise table.source.error(None, problem, "name a pair of columns in axes")

    if all(are_angles):
        longitude, latitude = _in_rad(table, columns, written, file)
        x, y = _on_a_plane(longitude, latitude)
        table.source.note("Longitudes and latitudes become metres from the first turbine.")
    else:
        _refuse_unmarked_degrees(table, written, file)
        rows = TableRows(table.source, written, lambda index: f"row {table.row_numbers[index]}")
        x, y = (in_unit(rows, axis, "m", file.units.get(axis)) for axis in AXES)
    return TableNumbers({"x": x.tolist(), "y": y.tolist()}, table.source.notes)


def _is_headed(column: TableColumn, headings: frozenset[str]) -> bool:
    return not headings.isdisjoint(words(column.label).split())


def _named_as(table: DataTable, axis: str) -> list[TableColumn]:
    """The columns whose headings name an axis: on a map, or else on the globe."""
    on_the_globe = [c for c in table.columns if _is_headed(c, getattr(_ON_THE_GLOBE, axis))]
    on_a_map = [c for c in table.columns if _is_headed(c, getattr(_ON_A_MAP, axis))]
    on_a_map = [each for each in on_a_map if each not in on_the_globe]
    # A lone n may as well number the turbines, so a longer heading goes before it.
    spelled_out = [each for each in on_a_map if words(each.label) not in ("n", "e")]
    return spelled_out or on_the_globe or on_a_map


def _columns(table: DataTable, file: TableFile) -> dict[str, TableColumn]:
    """The column of each axis: as chosen, else by its heading, else by position."""
    found = {axis: table.column(heading) for axis, heading in file.axes.items()}
    named = {axis: _named_as(table, axis) for axis in AXES if axis not in found}
    found |= {axis: columns[0] for axis, columns in named.items() if len(columns) == 1}
    if not found and not any(named.values()) and len(table.number_columns) == len(AXES):
        found = dict(zip(AXES, table.number_columns, strict=True))
        taken = f"{found['x'].name} as x (east), {found['y'].name} as y (north)"
        table.source.note(f"The columns are taken in their order: {taken} (axes).")
    if len(found) < len(AXES) or found["x"] == found["y"]:
        headings = ", ".join(column.name for column in table.columns)
        problem = f"cannot tell which columns hold the positions, among {headings}"
        remedy = 'name the eastward and the northward one, as in axes = { x = "...", y = "..." }'
        raise table.source.error(None, problem, remedy)
    return found


def _is_angle(column: TableColumn, written: WrittenNumbers, chosen_unit: str | None) -> bool:
    unit = written.unit or any_unit(chosen_unit or "")
    if unit:
        return unit.si == "rad"
    return _is_headed(column, _ON_THE_GLOBE.x | _ON_THE_GLOBE.y)


def _in_rad(
    table: DataTable,
    columns: dict[str, TableColumn],
    written: dict[str, WrittenNumbers],
    file: TableFile,
) -> list[Floats]:
    """The longitudes and the latitudes. With no unit, they are in degrees."""
    angles = []
    for axis, name, most in (("x", "longitude", math.tau), ("y", "latitude", math.pi / 2)):
        numbers, stated = written[axis]
        unit = stated or any_unit(file.units.get(axis, "deg"))
        values = numbers * unit.gain if unit else numbers
        is_beyond = np.abs(values) > most
        if is_beyond.any():
            remedy = f'if it is a length, set units.{axis} to "m"'
            raise table.error(int(np.argmax(is_beyond)), columns[axis], f"is no {name}", remedy)
        angles.append(values)
    return angles


def _on_a_plane(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """Metres east and north of the first place, on the plane that touches the Earth there."""
    across = _EQUATOR_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = across * np.cos(latitude)
    from_equator = across * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    turn = longitude - longitude[0]
    outward = from_axis * np.cos(turn) - from_axis[0]
    upward = from_equator - from_equator[0]
    return from_axis * np.sin(turn), upward * np.cos(latitude[0]) - outward * np.sin(latitude[0])


def _refuse_unmarked_degrees(
    table: DataTable, written: dict[str, WrittenNumbers], file: TableFile
) -> None:
    """Refuses positions with no unit that lie too close together to be in metres."""
    if file.units or any(each.unit for each in written.values()):
        return
    span = max(float(np.ptp(each.numbers)) for each in written.values())
    if 0 < span < _WIDEST_IN_DEGREES:
        problem = f"states no unit, and its positions lie within {span:.3g} of each other"
        remedy = 'if x is the longitude and y the latitude, set units = { x = "deg", y = "deg" }'
        raise table.source.error(None, problem, remedy)
