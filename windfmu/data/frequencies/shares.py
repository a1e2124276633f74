"""The share of the time at each wind speed, from a column of weights."""

from dataclasses import dataclass

import numpy as np

from windfmu.data.quantities import Quantity
from windfmu.data.reading import Reading, reading_of
from windfmu.data.tables.meanings import height, note_bare_heights, words
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.table import DataTable, Floats, TableColumn

from .columns import COUNTED


@dataclass(frozen=True, eq=False)
class Frequencies:
    """The share of the time in each bin of wind speed.

    Attributes:
        speeds: The bins' centres in m/s, rising.
        shares: Each bin's share of the time. They add up to 1.
        column: The name of the file's column of speeds.
        height: The height in m, if the file gives it.
        samples: The sum of the table's hours or counts; 0 if it has shares.
        reading: How the file was read.
        notes: What was assumed in reading it.
    """

    speeds: Floats
    shares: Floats
    column: str = ""
    height: float | None = None
    samples: int = 0
    reading: Reading | None = None
    notes: tuple[str, ...] = ()

    @property
    def mean(self) -> float:
        """The mean speed in m/s, with each bin's share at its centre."""
        return float(self.shares @ self.speeds)


def read_weights(table: DataTable, often: TableColumn) -> Floats:
    """A column's frequencies, with 0 for a missing one. Refuses negative ones, or only zeros."""
    weights: Floats = np.nan_to_num(read_numbers(table, often)[0])
    if weights.min() < 0 or not weights.any():
        raise table.error(int(weights.argmin()), often, "frequencies must be above 0", "mend it")
    return weights


def weighted(
    table: DataTable, column: TableColumn, speeds: Quantity, often: TableColumn, weights: Floats
) -> Frequencies:
    """The frequencies of rising speeds from `column`, with their weights from `often`."""
    if not table.provider.rows:
        table.source.note(f"Read as a frequency table, weighted by {often.name}.")
    note_bare_heights(table, [column])
    are_counts = COUNTED.search(words(often.name))
    return Frequencies(
        speeds=speeds.values,
        shares=weights / weights.sum(),
        column=column.name,
        height=height(column),
        samples=round(weights.sum()) if are_counts else 0,
        reading=reading_of(table, speeds, timeline=None, unusable=0),
        notes=tuple(table.source.notes),
    )
