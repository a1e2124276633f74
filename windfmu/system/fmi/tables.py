"""Tables of signals as FMI tools write them: commas, the time in s first, a jump as two rows."""

import csv
import io
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from windfmu.errors import InputError, suggest
from windfmu.fmu.recipe import Recipe
from windfmu.system.definition.sections import File
from windfmu.system.measured.packing import PlayedColumn, pack_series, reserved_names
from windfmu.system.system import System

from .description import fmi_number

_FIRST_ROW = 2  # the number that users see for the row under the header
_EXCEL_PREAMBLE = re.compile(r'\A"?sep=,"?\s*\n')
_NOT_A_TABLE = "it is not a full table of comma-separated values, with a header and a row or more"


@dataclass(frozen=True)
class SignalTable:
    """A table whose times have been checked. Its other cells are still text.

    Attributes:
        origin: What errors call it.
        headings: The names in its header. The first is the time's.
        times: The time of each row, in seconds.
        cells: The cells of each column. An array's elements y[1], y[2] count as columns too.
        arrays: The names of the elements of each column whose cells hold several values.
    """

    origin: object
    headings: list[str]
    times: NDArray[np.float64]
    cells: dict[str, list[str]]
    arrays: dict[str, list[str]]

    def column(self, name: str) -> NDArray[np.float64]:
        """The numbers in a column, where "true" is 1 and "false" is 0.

        Args:
            name: Its heading, or the name of an array's element.

        Raises:
            InputError: If there is no such column, or a cell is no finite number.
        """
        if name not in self.cells:
            raise InputError(self.origin, f"there is no column {name}; {suggest(name, self.cells)}")
        return _numbers(self.cells[name], self.origin, name)


def _cell_place(row: int, column: str) -> str:
    return f"row {row + _FIRST_ROW}, column {column}"


def _numbers(cells: list[str], origin: object, name: str) -> NDArray[np.float64]:
    numbers = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            number = fmi_number(cell)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(origin, _cell_place(row, name), f"{cell!r} is not a finite number")
        numbers[row] = number
    return numbers


def _columns(content: bytes, origin: object) -> list[tuple[str, list[str]]]:
    """Each column's heading and cells."""
    try:
        text = _EXCEL_PREAMBLE.sub("", content.decode("utf-8-sig"))
        lines = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True)
        header, *rows = [line for line in lines if line]
    except (ValueError, csv.Error):
        raise InputError(origin, _NOT_A_TABLE) from None
    if not header[-1].strip():  # a comma ends each line
        header = header[:-1]
        rows = [row[: len(header)] for row in rows]
    if not header or not rows or any(len(row) != len(header) for row in rows):
        raise InputError(origin, _NOT_A_TABLE)
    return [(name.strip(), [row[i] for row in rows]) for i, name in enumerate(header)]


def _elements(name: str, cells: list[str]) -> dict[str, list[str]]:
    """The columns of an array, if each cell holds equally many values with spaces between."""
    size = len(cells[0].split())
    if size < 2:
        return {}
    rows = [cell.split() for cell in cells]
    if any(len(row) != size for row in rows):
        return {}
    return {f"{name}[{i + 1}]": [row[i] for row in rows] for i in range(size)}


def parse_signals(content: bytes, origin: object, *, is_shipped: bool = False) -> SignalTable:
    """Reads a table of signals from the content of its file.

    Args:
        content: Comma-separated values in UTF-8, under a header.
        origin: What errors call the table.
        is_shipped: Whether it comes inside an FMU, where the user cannot mend it. Its first column
            is then the time whatever its name, and of two with one name, the later counts.

    Raises:
        InputError: If it is no such table, or its times go back.
    """
    columns = _columns(content, origin)
    time_heading, time_cells = columns[0]
    if not is_shipped and time_heading.lower() not in ("time", "t"):
        raise InputError(origin, "it needs a first column named time")
    times = _numbers(time_cells, origin, "time")
    going_back = np.flatnonzero(np.diff(times) < 0) + 1
    if going_back.size:
        row = f"row {going_back[0] + _FIRST_ROW}"
        raise InputError(origin, row, "its time is before that of the row above")

    cells: dict[str, list[str]] = {}
    arrays = {}
    for name, column in columns:
        if name in cells and not is_shipped:
            raise InputError(origin, f"two columns are named {name}; rename one")
        elements = _elements(name, column)
        cells |= {name: column, **elements}
        if elements:
            arrays[name] = list(elements)
    return SignalTable(origin, [name for name, _ in columns], times, cells, arrays)


def read_signals(path: Path) -> SignalTable:
    """Reads a table of signals, whose first column is named time or t.

    Args:
        path: Its file.
    """
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    return parse_signals(content, path)


def output_names(columns: Iterable[str]) -> dict[str, str]:
    """Gives each column a distinct name that a model's output can have.

    Args:
        columns: The columns' headings.
    """
    names: dict[str, str] = {}
    for column in columns:
        name = re.sub(r"[^A-Za-z0-9]+", "_", column).strip("_")
        if not name[:1].isalpha():
            name = f"column_{name}"
        while name in names.values() or name == "time" or name in reserved_names():
            name += "_"
        names[column] = name
    return names


def table_recipe(component: File, system: System) -> Recipe:
    """Makes the recipe of the FMU that plays a table of signals.

    Args:
        component: The file, with the kind of each column to play in `signals`.
        system: The system that it joins, which gets a note if the table does not cover the run.
    """
    path, kinds = Path(component.file), component.signals
    table = read_signals(path)
    times = table.times
    values = {name: table.column(name) for name in kinds}
    start, stop = float(system.schedule.start), float(system.schedule.stop)
    rounding = 1e-9 * (stop - start)
    if times[0] > start + rounding or times[-1] < stop - rounding:
        covered = f"{path.name} covers {times[0]:g} to {times[-1]:g} s"
        system.notes.append(f"{covered}; beyond that its first and last values hold.")
    for name, kind in kinds.items():
        fractional = np.flatnonzero(values[name] % 1)
        if kind == "integer" and fractional.size:
            raise InputError(path, _cell_place(fractional[0], name), "it must be a whole number")

    # Each row comes twice, so that a column which holds its value can jump there: the first of
    # the two has the value of the row before. The last row comes once more, to end the jump.
    rows = np.append(np.repeat(np.arange(len(times)), 2), len(times) - 1)
    rows_before = np.append(0, rows[:-1])
    columns = []
    for heading, name in output_names(kinds).items():
        kind = kinds[heading]
        played = values[heading][rows if kind == "real" else rows_before]
        output_kind = "real" if kind == "discrete" else kind
        description = f"{heading} in {path.name}"
        columns.append(PlayedColumn(name, played, description, output_kind, is_held=kind != "real"))
    return pack_series(times[rows], columns)
