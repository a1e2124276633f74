"""Reads a table's file in whichever layout it has, and puts its values on their grid."""

import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windfmu.component.declarations.table import VALUES, TableForm
from windfmu.component.variable import Value
from windfmu.errors import InputError, RunWarning, suggest
from windfmu.units import UnitError, convert, unit

from ..tables.header_units import HeaderUnit, any_unit
from ..tables.options import ReadOptions
from ..tables.table import Floats
from .grid import grid_rows
from .long_form import long_rows
from .rosco import rosco_rows
from .rows import TableRequest, TableRows

# The first that gives rows is taken. The last takes any file.
LAYOUTS: Sequence[Callable[[TableRequest], TableRows | None]] = (rosco_rows, grid_rows, long_rows)
_DIGITS = 15  # kept of a converted number, so that 5 deg is 5 deg again after its way through rad


class TableNumbers(NamedTuple):
    """A table as it was read.

    Attributes:
        arrays: The rising points of each axis, and the values as lists in lists, in its units.
        notes: What was assumed or left out in reading it.
    """

    arrays: dict[str, Value]
    notes: list[str]


@dataclass(frozen=True)
class TableFile:
    """A file that holds the numbers of a model's `Table`, as a grid or with a row for each point.

    Args:
        path: The file.
        column: The heading of the values, where the file has several columns of them.
        axes: The heading of each axis by its name, where the two are not alike.
        units: The unit of each axis by its name, and of "values", where the file states none.
        read: What else the file leaves open, such as its sheet or its decimal mark.
    """

    path: str | os.PathLike[str]
    column: str | None = None
    axes: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    read: ReadOptions = field(default_factory=ReadOptions)

    def numbers(self, form: TableForm) -> dict[str, Value]:
        """Reads the file for a `Table`, which calls this. It warns of what it has assumed.

        Args:
            form: The table's axes and units.
        """
        arrays, notes = read_lookup_table(self, form)
        for note in notes:
            warnings.warn(f"{self.path}: {note}", RunWarning, stacklevel=3)
        return arrays


def read_lookup_table(file: TableFile, form: TableForm, name: str = "") -> TableNumbers:
    """Reads the numbers of a table.

    Args:
        file: The file, and how to read it.
        form: The table's axes, units and bounds. Its shape is the file's to decide.
        name: The table's name, which chooses among several columns of values.

    Raises:
        InputError: If the file does not hold one value for each point of a grid.
    """
    for key, given, known in (("axes", file.axes, form.axes), ("units", file.units, form.arrays)):
        for each in given.keys() - set(known):
            raise InputError(f"{key}.{each}", f"the table has no such axis; {suggest(each, known)}")
    if file.read.unit:
        raise InputError("read.unit", f'write units = {{ {VALUES} = "{file.read.unit}" }} instead')
    asked = TableRequest(Path(file.path), file.column, file.axes, file.units, file.read, form, name)
    rows = next(filter(None, (layout(asked) for layout in LAYOUTS)))
    numbers = {
        array: in_unit(rows, array, wanted, file.units.get(array))
        for array, wanted in zip(form.arrays, form.units, strict=True)
    }
    values = numbers.pop(VALUES)
    for index, value in enumerate(values.tolist()):
        if not form.bounds.hold(value):
            problem = f"the values must be {form.bounds}, not {value:g}"
            raise rows.source.error(rows.place(index), problem, "mend it, or check its unit")
    axes, grid = _on_grid(rows, numbers, values)
    return TableNumbers({**axes, VALUES: grid.tolist()}, rows.source.notes)


def _on_grid(
    rows: TableRows, points: Mapping[str, Floats], values: Floats
) -> tuple[dict[str, Value], Floats]:
    """The rising points of each axis, and the values in their order."""
    axes = {axis: np.unique(each) for axis, each in points.items()}
    indices = [np.searchsorted(axes[axis], each).tolist() for axis, each in points.items()]

    def described(cell: Sequence[int]) -> str:
        """A point of the grid, in the file's own numbers."""
        written = [
            f"{axis} = {rows.arrays[axis].numbers[its_indices.index(index)]:.10g}"
            for axis, its_indices, index in zip(axes, indices, cell, strict=True)
        ]
        return " and ".join(written)

    row_of: dict[tuple[int, ...], int] = {}
    for row, cell in enumerate(zip(*indices, strict=True)):
        earlier = row_of.setdefault(cell, row)
        if values[earlier] != values[row]:
            problem = f"{described(cell)} has another value in {rows.place(earlier)}"
            remedy = "keep one value for each point"
            raise rows.source.error(rows.place(row), problem, remedy)

    shape = tuple(len(each) for each in axes.values())
    order = []
    for cell in np.ndindex(shape):
        if cell not in row_of:
            remedy = "give one for every combination of the axes' points"
            raise rows.source.error(None, f"there is no value for {described(cell)}", remedy)
        order.append(row_of[cell])
    return {axis: each.tolist() for axis, each in axes.items()}, values[order].reshape(shape)


def in_unit(rows: TableRows, array: str, wanted: str, chosen: str | None) -> Floats:
    """The numbers of an axis or the values, in the table's unit."""
    source, (numbers, stated) = rows.source, rows.arrays[array]
    if chosen and (not stated or stated.tentative):
        stated = any_unit(chosen)
        if not stated:
            raise InputError(f"units.{array}", f"{chosen!r} is not a known unit")
    elif chosen and stated and not stated.same_as(any_unit(chosen) or HeaderUnit(chosen)):
        source.note(f"The file states {stated.text} for {array}, which overrules units.{array}.")
    if not wanted:
        return numbers
    if not stated:
        if wanted == "rad" and np.abs(numbers).max() > math.tau:
            problem = f"states no unit for {array}, whose numbers are large for rad"
            raise source.error(None, problem, f'set units.{array} to "deg" or "rad"')
        if wanted != "1":
            source.note(f"The file states no unit for {array}; taken as {wanted} (units.{array}).")
        return numbers
    try:
        gain, offset = convert(stated.si, wanted)
        is_angle_for_number = unit(stated.si).has_angle != unit(wanted).has_angle
        if is_angle_for_number and not any(unit(wanted).exponents[:-1]):
            raise UnitError(wanted)
    except UnitError:
        problem = f"has {array} in {stated.text}, which cannot be converted to {wanted}"
        raise source.error(None, problem, "check the columns, and their units") from None
    converted = gain * (stated.gain * numbers + stated.offset) + offset
    return np.array([float(f"{number:.{_DIGITS}g}") for number in converted.tolist()])
