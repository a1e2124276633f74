"""Packs columns over time into the recipe of a `TimeSeries` that plays them, and unpacks them.

The recipe's options declare an output for each column. Its data are little-endian doubles: the
number of rows, the times, and then the columns. A column is its lowest and its highest value, and
then for each row its value, its integral so far if it is held, and that if it is linear. After the
outputs' columns come the sine and the cosine of each bearing. `TimeSeries.built_for` reads it all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from windfmu.fmu.recipe import Recipe
from windfmu.fmu.sources import find_model

Floats: TypeAlias = NDArray[np.float64]
Samples: TypeAlias = Sequence[float] | Floats

_DOUBLE = "<f8"
_MODEL = "TimeSeries"
_BOUNDS = 2  # numbers at the head of a column
_NUMBERS_A_ROW = 3  # of a column: the value and its two integrals


def reserved_names() -> set[str]:
    """The names that no column can have: the members of the model's class."""
    without_columns = find_model(_MODEL).model.built_for({"columns": []})
    return {*dir(without_columns), *dir(type), "table"}


@dataclass(frozen=True)
class PlayedColumn:
    """A column that becomes an output.

    Attributes:
        name: The output's name, which is an identifier and none of `reserved_names()`.
        values: Its value at each time.
        description: Where it comes from, in words.
        kind: "real", "integer", "boolean", or "bearing" for an angle that goes the short way round.
        unit: Its unit, if it states one.
        is_held: Whether each value holds until the next time, even if the other columns are linear.
    """

    name: str
    values: Samples
    description: str
    kind: str = "real"
    unit: str = ""
    is_held: bool = False


def integrals(times: Floats, values: Floats, is_held: bool) -> Floats:
    """The integral of a column from its first row to each row.

    Args:
        times: The time of each row.
        values: The value of each row.
        is_held: Whether each value holds until the next time, and is not interpolated.
    """
    heights = values[:-1] if is_held else (values[:-1] + values[1:]) / 2
    return np.concatenate([[0.0], np.cumsum(heights * np.diff(times))])


def pack_series(times: Samples, columns: Sequence[PlayedColumn], hold: bool = False) -> Recipe:
    """Makes the recipe of the FMU that plays some columns.

    Args:
        times: Two or more times in seconds, none before the last. A time given twice is a jump.
        columns: The outputs.
        hold: Whether each value holds until the next time, rather than being interpolated.
    """
    times = np.asarray(times, float)
    packed = [np.asarray(column.values, float) for column in columns]
    declared = []
    for position, column in enumerate(columns):
        fields = {key: value for key, value in vars(column).items() if key != "values"}
        declared.append(fields | {"positions": [position]})
        if column.kind == "bearing":
            declared[-1]["positions"] += [len(packed), len(packed) + 1]
            packed += [np.sin(column.values), np.cos(column.values)]
    parts: list[Samples] = [[len(times)], times]
    for values in packed:
        parts += [[values.min(), values.max()], values]
        parts += [integrals(times, values, is_held=True), integrals(times, values, is_held=False)]
    data = np.concatenate(parts, dtype=_DOUBLE).tobytes()
    defaults = {"interpolation": "hold"} if hold else {}
    return Recipe(find_model(_MODEL), defaults, {"columns": declared}, data)


def without_rows(recipe: Recipe) -> Recipe:
    """The recipe of an FMU that plays any rows of these columns, once it is handed their data."""
    return replace(recipe, data=np.zeros(1, _DOUBLE).tobytes())


def unpack_columns(data: bytes) -> tuple[Floats, list[Floats]]:
    """The times in the data of a packed series, and the values of the column at each position."""
    numbers = np.frombuffer(data, _DOUBLE)
    rows = int(numbers[0])
    columns = numbers[1 + rows :].reshape(-1, _BOUNDS + _NUMBERS_A_ROW * rows)
    return numbers[1 : 1 + rows], [column[_BOUNDS : _BOUNDS + rows] for column in columns]


def unpack_series(recipe: Recipe) -> tuple[Floats, dict[str, Floats]]:
    """The times of a packed series, and the values of each column by its name.

    Args:
        recipe: One that `pack_series` made.
    """
    times, columns = unpack_columns(recipe.data)
    names = [column["name"] for column in recipe.options["columns"]]
    return times, dict(zip(names, columns, strict=False))
