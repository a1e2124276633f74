"""Whether a column holds a sample at each stamp, or the mean of the interval before or after it."""

import re
from typing import Literal, TypeAlias

from windfmu.data.tables.cells import plain
from windfmu.data.tables.meanings import words
from windfmu.data.tables.table import DataTable, TableColumn

from .parts import HOUR_RANGE
from .row_times import Timeline

StampPlace: TypeAlias = Literal["start", "end", "instant"]

# For the words of a time's name: "Hour ending", "interval_end", "End time".
_END_IN_NAME = re.compile(r"\b(end|ending|ende|endtime|enddate)\b|^he$")
_START_IN_NAME = re.compile(r"\b(start|begin)")
_END_IN_TEXT = re.compile(
    r"(?i)\btime ?(stamp)?s?\b[a-z ]{0,30}\bend of (the |each )?(\w+ )?(interval|period|step|hour)"
)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::\d\d)?")


def stamp_place(table: DataTable, timeline: Timeline, column: TableColumn) -> StampPlace:
    """Where a column's stamps lie in their intervals, by the user, the provider or the header."""
    if table.source.options.stamps:
        return table.source.options.stamps
    if table.provider.ends_at_stamp(column.name):
        return "end"
    if table.source.options.interval:  # the stamps are ignored
        return "instant"
    names = [words(each.name) for each in timeline.columns]
    if any(map(_START_IN_NAME.search, names)):
        return "instant"
    if any(map(_END_IN_NAME.search, names)) or any(map(_END_IN_TEXT.search, table.layout.prose)):
        return "end"
    return "instant"


def note_ranges(table: DataTable, timeline: Timeline) -> None:
    """Notes that values whose stamps are ranges, such as 13:00-14:00, are read as samples."""
    if table.source.options.stamps or table.source.options.interval:
        return
    if any(_are_ranges(table.first_cells(column)[:2]) for column in timeline.columns):
        table.source.note(
            "The stamps are ranges, but each value is read as a sample at its range's start. "
            "If it holds for the whole range, set the read option stamps to start."
        )


def _are_ranges(stamps: list[str]) -> bool:
    """Whether stamps give two times. The second moves on, as an offset from UTC does not."""
    if all(HOUR_RANGE.fullmatch(plain(stamp)) for stamp in stamps):
        return True
    ends = set()
    for stamp in stamps:
        times = _TIME_OF_DAY.findall(stamp)
        if len(times) < 2:
            return False
        ends.add(times[len(times) // 2])  # each time may have an offset after it
    return len(ends) > 1
