"""How a wind file was read, for the user to check."""

from dataclasses import dataclass

from .quantities import Quantity
from .tables.table import DataTable
from .times.row_times import Timeline


@dataclass(frozen=True)
class Reading:
    """How a wind file was understood.

    Attributes:
        layout: The provider or format that was recognised, or "table".
        unit: The speed's unit, as the file has it.
        unit_from: Where that comes from: "header", "cells", "column", "legend", "text", "format",
            "option" or "assumed".
        time_columns: The names of the columns that the time comes from.
        rows: The number of rows below the header, blank ones aside.
        rows_dropped: The number of those that were left out, by the reason.
    """

    layout: str
    unit: str
    unit_from: str
    time_columns: list[str]
    rows: int
    rows_dropped: dict[str, int]


def reading_of(
    table: DataTable, speed: Quantity, timeline: Timeline | None, unusable: int
) -> Reading:
    """Sums up how a table was read.

    Args:
        table: The table, after its rows were put in order.
        speed: The wind speed that was read from it.
        timeline: Its times, if it has any.
        unusable: The number of rows that have a time of their own, and no valid speed.
    """
    dropped = table.source.dropped | {"no valid speed": unusable}
    not_in_table = dropped.get("text or totals", 0) + dropped.get("not selected", 0)
    time_columns = timeline.columns if timeline else ()
    return Reading(
        layout=table.provider.name,
        unit=speed.unit.text if speed.unit else "m/s",
        unit_from=speed.unit_from,
        time_columns=[column.name for column in table.columns if column in time_columns],
        rows=len(table) + not_in_table,
        rows_dropped={reason: count for reason, count in dropped.items() if count},
    )
