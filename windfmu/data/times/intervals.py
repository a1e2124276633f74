"""Whether a column holds a sample at each stamp, or the mean of the interval before or after it."""

import re
from typing import Literal, TypeAlias

from windfmu.data.tables.meanings import words
from windfmu.data.tables.table import DataTable, TableColumn

from .row_times import Timeline

StampPlace: TypeAlias = Literal["start", "end", "instant"]

# For the words of a time's name: "Hour ending", "interval_end", "End time".
_END_IN_NAME = re.compile(r"\b(end|ending|ende|endtime|enddate)\b|^he$")
_START_IN_NAME = re.compile(r"\b(start|begin)")
_END_IN_TEXT = re.compile(
    r"(?i)\btime ?(stamp)?s?\b[a-z ]{0,30}\bend of (the |each )?(\w+ )?(interval|period|step|hour)"
)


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
