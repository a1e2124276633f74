"""Tables of signals as FMI tools write them: commas, the time in s first, a jump as two rows."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from windfmu.errors import InputError, suggest
from windfmu.fmu.recipe import Recipe
from windfmu.fmu.sources import find_model
from windfmu.system.definition.sections import File
from windfmu.system.system import System


@dataclass(frozen=True)
class SignalTable:
    path: Path
    times: NDArray[np.float64]
    cells: dict[str, list[str]]  # by column; an array's elements are y[1], y[2]
    arrays: dict[str, list[str]]

    def column(self, name: str) -> NDArray[np.float64]:
        if name not in self.cells:
            raise InputError(self.path, f"there is no column {name}; {suggest(name, self.cells)}")
        return _numbers(self.cells[name], self.path, name)


def _numbers(cells: list[str], path: Path, name: str) -> NDArray[np.float64]:
    numbers = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            numbers[row] = float({"true": "1", "false": "0"}.get(cell.strip().lower(), cell))
        except ValueError:
            break
    if len(bad := np.flatnonzero(~np.isfinite(numbers))):
        place = f"row {bad[0] + 2}, column {name}"
        raise InputError(path, place, f"{cells[bad[0]]!r} is not a finite number")
    return numbers


def read_signals(path: Path) -> SignalTable:
    try:
        text = re.sub(r'\A"?sep=,"?\s*\n', "", path.read_bytes().decode("utf-8-sig"))
        header, *rows = filter(
            None, csv.reader(io.StringIO(text, newline=""), skipinitialspace=True)
        )
        if not header[-1].strip():  # a comma ends each line
            header, rows = header[:-1], [row[: len(header) - 1] for row in rows]
        columns = [list(each) for each in zip(header, *rows, strict=True)]
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    except (ValueError, csv.Error):
        raise InputError(path, "it is not a full table of comma-separated values") from None
    if not rows or not columns or columns[0][0].strip().lower() not in ("time", "t"):
        raise InputError(path, "it needs a first column named time, and at least one row")
    times, cells, arrays = _numbers(columns[0][1:], path, "time"), {}, {}
    if len(back := np.flatnonzero(np.diff(times) < 0)):
        raise InputError(path, f"row {back[0] + 3}", "its time is before that of the row above")
    for name, *column in ((name.strip(), *rest) for name, *rest in columns):
        if name in cells:
            raise InputError(path, f"two columns are named {name}; rename one")
        cells[name] = column
        if (size := len(column[0].split())) > 1 and all(len(c.split()) == size for c in column):
            arrays[name] = [f"{name}[{i + 1}]" for i in range(size)]
            parts = map(list, zip(*(cell.split() for cell in column), strict=True))
            cells |= dict(zip(arrays[name], parts, strict=True))
    return SignalTable(path, times, cells, arrays)


def output_names(columns: Iterable[str]) -> dict[str, str]:
    """For each column, a name that a model's output can have."""
    model, names = find_model("TimeSeries").model, dict[str, str]()
    for column in columns:
        name = re.sub(r"[^A-Za-z0-9]+", "_", column).strip("_")
        name = name if name[:1].isalpha() else f"column_{name}"
        while (
            name in names.values() or name == "time" or (hasattr(model, name) and name != "value")
        ):
            name += "_"
        names[column] = name
    return names


def table_recipe(component: File, system: System) -> Recipe:
    table, kinds = read_signals(path := Path(component.file)), component.signals
    times, columns = table.times, {name: table.column(name) for name in kinds}
    start, stop = float(system.schedule.start), float(system.schedule.stop)
    if times[0] > start + 1e-9 * (stop - start) or times[-1] < stop - 1e-9 * (stop - start):
        covered = f"{path.name} covers {times[0]:g} to {times[-1]:g} s"
        system.notes.append(f"{covered}; beyond that its first and last values hold.")
    for name in (name for name, kind in kinds.items() if kind == "integer"):
        if len(odd := np.flatnonzero(columns[name] % 1)):
            raise InputError(path, f"row {odd[0] + 2}, column {name}", "it must be a whole number")
    # Each row comes twice, so that a column which holds its value can jump there.
    own = np.repeat(np.arange(len(times)), 2)
    own = np.append(own, own[-1])
    held = np.append(0, own[:-1])
    data = [times[own], *(columns[n][own if kind == "real" else held] for n, kind in kinds.items())]
    outputs = [
        [name, "", f"{column} in {path.name}", kinds[column].replace("discrete", "real")]
        for column, name in output_names(kinds).items()
    ]
    options = {"rows": len(own), "columns": outputs}
    content = np.concatenate(data).astype("<f8").tobytes()
    return Recipe(find_model("TimeSeries"), options=options, data=content)
