"""Packs columns over time into the recipe of a `TimeSeries` that plays them, and unpacks them.

The recipe's data holds the times and then each column, as little-endian doubles. Its options
declare an output for each column. `TimeSeries._variant` reads both.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from windfmu.fmu.recipe import Recipe
from windfmu.fmu.sources import find_model

Samples: TypeAlias = Sequence[float] | NDArray[np.float64]

_DOUBLE = "<f8"
_MODEL = "TimeSeries"


def reserved_names() -> set[str]:
    """The names that no column can have: the members of the model's class."""
    return {*dir(find_model(_MODEL).model), *dir(type)} - {"value"}  # the columns replace `value`


@dataclass(frozen=True)
class PlayedColumn:
    """A column that becomes an output.

    Attributes:
        name: The output's name, which is an identifier and none of `reserved_names()`.
        values: Its value at each time.
        description: Where it comes from, in words.
        kind: "real", "integer", "boolean", or "bearing" for an angle that goes the short way round.
        unit: Its unit, if it states one.
    """

    name: str
    values: Samples
    description: str
    kind: str = "real"
    unit: str = ""


def pack_series(times: Samples, columns: Sequence[PlayedColumn], hold: bool = False) -> Recipe:
    """Makes the recipe of the FMU that plays some columns.

    Args:
        times: Two or more times in seconds, none before the last. A time given twice is a jump.
        columns: The outputs.
        hold: Whether each value holds until the next time, rather than being interpolated.
    """
    options = {
        "rows": len(times),
        "columns": [[each.name, each.unit, each.description, each.kind] for each in columns],
    }
    table = np.concatenate([times, *(each.values for each in columns)]).astype(_DOUBLE)
    defaults = {"interpolation": "hold"} if hold else {}
    return Recipe(find_model(_MODEL), defaults, options, table.tobytes())


def unpack_series(recipe: Recipe) -> tuple[NDArray[np.float64], dict[str, NDArray[np.float64]]]:
    """The times of a packed series, and the values of each column by its name.

    Args:
        recipe: One that `pack_series` made.
    """
    names = [name for name, *_ in recipe.options["columns"]]
    times, *columns = np.frombuffer(recipe.data, _DOUBLE).reshape(1 + len(names), -1)
    return times, dict(zip(names, columns, strict=True))
