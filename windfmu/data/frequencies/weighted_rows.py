"""A table in no order whose rows each have a speed and a weight, as a wind rose has."""

from dataclasses import replace

import numpy as np

from windfmu.data.quantities import read_speed
from windfmu.data.tables.meanings import Meaning, meaning, with_meaning, words
from windfmu.data.tables.table import DataTable, TableColumn
from windfmu.data.times.parts import find_parts
from windfmu.data.times.timeline import find_timeline

from .columns import (
    AGREEMENT,
    COUNTED,
    SURELY_OFTEN,
    WEIGHT,
    agree,
    is_cumulative,
    is_named_as_frequency,
    is_time,
    numbers_or_nan,
    rises,
)
from .shares import Frequencies, read_weights, weighted


def speed_and_weight(table: DataTable, name: str | None) -> tuple[TableColumn, TableColumn] | None:
    """The columns of speeds and of weights in a table with no times; None for any other table."""
    speed_columns = with_meaning(table, Meaning.SPEED)
    options = table.source.options
    if not speed_columns or options.interval or options.time_column or _names_a_time(table):
        return None
    others = [column for column in table.number_columns if column not in speed_columns]
    often = [column for column in others if _is_weight(table, column)]
    rest = [column for column in table.columns if column not in often]
    if not often or find_timeline(replace(table.quiet(), columns=rest)):
        return None
    chosen = table.column(name) if name else None
    if chosen in often:
        often = [column for column in often if column == chosen]
    elif chosen:
        speed_columns = [chosen]
    if len(speed_columns) > 1 or not agree(table, often):
        names = ", ".join(c.name for c in (speed_columns if len(speed_columns) > 1 else often))
        problem = f"the rows have weights and no times, and several columns may count ({names})"
        raise table.source.error(None, problem, "name one with --column")
    return speed_columns[0], often[0]


def from_weighted_rows(table: DataTable, name: str | None) -> Frequencies | None:
    """The frequencies of a table with no times, whose rows each have a speed and a weight.

    A wind rose has such a row for each direction and speed. The weights of equal speeds add up.
    """
    columns = speed_and_weight(table, name)
    if columns is None:
        return None
    speed_column, often = columns
    speeds = read_speed(table, speed_column)
    weights = read_weights(table, often)
    lacking = np.isnan(speeds.values) & (weights > 0)
    if lacking.any():
        raise table.error(int(lacking.argmax()), speed_column, "is no wind speed", "mend it")
    known = np.isfinite(speeds.values)
    distinct, ranks = np.unique(speeds.values[known], return_inverse=True)
    if len(distinct) < 2:
        problem = "has one speed for all rows, and so no distribution"
        raise table.error(None, speed_column, problem, "give a row for each speed")
    directions = with_meaning(table, Meaning.DIRECTION)
    if directions and len(set(table.text(directions[0]).tolist())) == len(table):
        doubt = "Each direction has one speed. If that is its mean, the spread of speeds is lacking"
        table.source.note(f"{doubt}, and the power density and yields are wrong.")
    summed = np.bincount(ranks, weights[known]).astype(np.float64)
    return weighted(table, speed_column, replace(speeds, values=distinct), often, summed)


def _names_a_time(table: DataTable) -> bool:
    """Whether the header alone shows a record over time, so that no column need be read."""
    parts = find_parts(table.columns).keys()
    if {"month", "day"} <= parts or {"year", "day of year"} <= parts:
        return True
    # T may be a temperature.
    return any(is_time(column) and column.name != "T" for column in table.number_columns)


def _is_weight(table: DataTable, column: TableColumn) -> bool:
    """Whether a column of a table in no order says how often each row's wind blows."""
    if meaning(table, column) not in (Meaning.UNKNOWN, Meaning.OTHER):
        return False
    name = words(column.name)
    is_named = is_named_as_frequency(column)
    if is_cumulative(column) or is_time(column) or rises(table, column, strictly=False):
        return False
    if is_named and (WEIGHT.search(name) or SURELY_OFTEN.search(column.name)):
        return True
    total = np.nansum(numbers_or_nan(table, column))
    are_shares = any(abs(total / whole - 1) < AGREEMENT for whole in (1, 100))
    has_directions = any(meaning(table, other) is Meaning.DIRECTION for other in table.columns)
    if has_directions:
        return bool(is_named or (are_shares and meaning(table, column) is Meaning.UNKNOWN))
    return bool(is_named and (are_shares or COUNTED.search(name)))
