"""How a wind file was read, for the user to check."""

from dataclasses import dataclass

from .quantities import Quantity
from .tables.table import DataTable
from .times.timeline import Timeline


@dataclass(frozen=True)
class Reading:
    layout: str
    """The provider or format that was recognised, or "table"."""
    unit: str
    """The speed's, as the file has it."""
    unit_from: str
    """header, cells, column, legend, text, format, option or assumed."""
    time_columns: list[str]
    rows: int
    """Below the header, blank ones aside."""
    rows_dropped: dict[str, int]
    """By the reason."""


def reading_of(
    table: DataTable, speed: Quantity, timeline: Timeline | None, unusable: int
) -> Reading:
    """`unusable` counts the rows that have their own time, and no valid speed."""
    dropped = table.source.dropped | {"no valid speed": unusable}
    return Reading(
        table.provider.name,
        speed.unit.text if speed.unit else "m/s",
        speed.unit_from,
        [column.name for column in table.columns if column in timeline.columns] if timeline else [],
        len(table) + dropped.get("text or totals", 0) + dropped.get("not selected", 0),
        {reason: count for reason, count in dropped.items() if count},
    )
