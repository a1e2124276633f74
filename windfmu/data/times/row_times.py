"""The time of each row of a table, as `timeline.find_timeline` gives it."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from windfmu.data.tables.table import DataTable, Floats, TableColumn

from .dates import DAY


@dataclass(frozen=True)
class Timeline:
    """The time of each row, in the order of the file.

    Attributes:
        seconds: Each row's time; NaN where it has none.
        columns: The columns that the time comes from, which are therefore no measurements.
        dated: Whether the seconds count from 1970, on the clock that the earliest row has.
        zone: The earliest row's zone, where the file or the user tells it.
        short_leap_years: The years that lack their 29 February. The seconds are closed up over it.
    """

    seconds: Floats
    columns: tuple[TableColumn, ...] = ()
    dated: bool = False
    zone: tzinfo | None = None
    short_leap_years: tuple[int, ...] = ()


def row_indices(table: DataTable) -> Floats:
    """The numbers 0, 1, 2 and so on, one for each row, to stand in for times."""
    return np.arange(len(table), dtype=np.float64)


def by_clock(table: DataTable, clock: Floats, used: list[TableColumn]) -> Timeline:
    """The timeline of times of day with no date. A new day starts where the clock falls back.

    Args:
        table: The table.
        clock: Each row's seconds since midnight. The days are added in place.
        used: The columns that they come from.

    Raises:
        InputError: If the clock goes back to 0 before noon, as a test's clock does at a new step.
    """
    present = np.isfinite(clock)
    steps = np.diff(clock[present], prepend=0)
    newest_first = np.sign(steps[1:]).sum() < -1  # one fall may be a midnight
    direction = -1 if newest_first else 1
    advances = direction * steps
    new_day = advances <= -DAY / 2
    starts_again = (steps < 0) & (clock[present] == 0) & ~new_day
    if starts_again.any() and not newest_first:
        row = np.flatnonzero(present)[np.argmax(starts_again)]
        remedy = "set the read option time_column to a time that runs on, or give interval"
        raise table.error(row, used[0], "the clock starts again", remedy, option="time_column")
    clock[present] += direction * DAY * np.cumsum(new_day)
    if new_day.any():
        table.source.note("The rows have no date; a new day starts where the clock falls back.")
    return Timeline(clock, tuple(used))
