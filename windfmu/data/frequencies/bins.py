"""A frequency table with a row for each bin of speed, in rising order."""

import re
from dataclasses import replace

import numpy as np

from windfmu.data.tables.cells import Kind, is_missing, plain
from windfmu.data.tables.meanings import Meaning, meaning, with_meaning, words
from windfmu.data.tables.table import DataTable, TableColumn
from windfmu.errors import InputError

from .centres import bin_centres, range_centres
from .columns import (
    SURELY_OFTEN,
    agree,
    is_cumulative,
    is_named_as_frequency,
    is_time,
    numbers_or_nan,
    rises,
)
from .shares import Frequencies, read_weights, weighted

_MOST_BINS = 500
_FEW_BINS = 5  # so few rows may rise by chance
_FEW_LONE_BINS = 11  # and with no other column, so many

# Patterns for the words of a column's name.
_BIN = re.compile(r"\b(bins?|class|range|from|to|lower|upper|low|high|cent(re|er)|mid\w*)\b")
_SECTOR = re.compile(r"[nesw]{2,3}|[esw]|sector.*")  # N alone may be a count
_ALL_SECTORS = re.compile(r"\b(all|total)\b")


def from_bins(table: DataTable, name: str | None) -> Frequencies | None:
    """The frequencies of a short table with a row for each bin; None for any other."""
    fewest_bins = 2 if table.provider.rows else 3
    if not fewest_bins <= len(table) <= _MOST_BINS:
        return None
    table = _tidied(table)
    bins = [column for column in table.columns if _holds_bins(table, column)]
    others = [column for column in table.number_columns if column not in bins]
    if not bins or _has_time(table, others):
        return None

    often = _frequency_columns(table, others, name)
    if often and agree(table, often):
        return _frequencies(table, bins, often[0])
    if not often and any(meaning(table, column) is Meaning.POWER for column in others):
        raise power_curve_error(table)
    cumulative = [column for column in others if is_cumulative(column)]
    if often or cumulative or _looks_binned(table, bins[0], has_others=bool(others)):
        raise _unclear(table, bins[0], often or cumulative or others)
    return None


def power_curve_error(table: DataTable) -> InputError:
    """The error for a table of speeds and powers, where a site's wind is wanted."""
    problem = "the file is a power curve, and no site's wind"
    return table.source.error(None, problem, "give it as a study's turbine")


def _tidied(table: DataTable) -> DataTable:
    """The table without rows of dashes; if it surely holds frequencies, in order of speed."""
    cells = np.concatenate(table.blocks)
    rows = np.flatnonzero([not all(is_missing(plain(c)) for c in row) for row in cells.tolist()])
    speeds = with_meaning(table, Meaning.SPEED)
    if speeds and any(SURELY_OFTEN.search(column.name) for column in table.columns):
        rows = rows[np.argsort(numbers_or_nan(table, speeds[0])[rows], kind="stable")]
    return replace(table, blocks=[cells[rows]], row_numbers=table.row_numbers[rows])


def _holds_bins(table: DataTable, column: TableColumn) -> bool:
    """Whether a column is named as a speed or a bin's edge, and rises from row to row."""
    what = meaning(table, column)
    named_as_bin = what in (Meaning.UNKNOWN, Meaning.EXTREME) and _BIN.search(words(column.label))
    leading_min_or_max = what is Meaning.EXTREME and column.index < 2
    if not (what is Meaning.SPEED or named_as_bin or leading_min_or_max):
        return False
    if column.kind is Kind.WORD:
        return range_centres(table, column) is not None
    return column.kind is Kind.NUMBER and rises(table, column, strictly=True)


def _climbs(table: DataTable, column: TableColumn) -> bool:
    """Whether a column only rises, which frequencies hardly do. Those of a .tab file may."""
    return column.label != "Frequency" and rises(table, column, strictly=False)


def _has_time(table: DataTable, others: list[TableColumn]) -> bool:
    """Whether the rows may be in order of time, with a wind that happens to rise."""
    if not others:
        return bool(table.source.options.interval)
    for column in others:
        name = words(column.name)
        if is_time(column):
            return True
        rises_by_nature = (
            is_cumulative(column)
            or meaning(table, column) is Meaning.POWER
            or re.search("bin|class", name)
        )
        if not rises_by_nature and _climbs(table, column):
            return True
    return False


def _frequency_columns(
    table: DataTable, others: list[TableColumn], name: str | None
) -> list[TableColumn]:
    """Of the columns beside the bins, those that say how often each speed blows."""
    if any(_SECTOR.fullmatch(words(column.label)) for column in others):  # a wind rose
        often = [column for column in others if _ALL_SECTORS.search(words(column.label))]
    else:
        often = [
            column
            for column in others
            if is_named_as_frequency(column)
            and not is_cumulative(column)
            and not _climbs(table, column)
        ]
    if name:
        chosen = table.column(name)
        if chosen in others and (often or len(table) > _FEW_BINS):
            return [] if is_cumulative(chosen) else [chosen]
    return often


def _looks_binned(table: DataTable, bins: TableColumn, has_others: bool) -> bool:
    """Whether the speeds are ranges, or rise too evenly to be a record of the wind."""
    if table.source.options.time_column:
        return False
    if bins.kind is Kind.WORD:
        return True
    few = _FEW_BINS if has_others else _FEW_LONE_BINS
    return len(table) > few and bool(np.ptp(np.diff(numbers_or_nan(table, bins))) < 1e-6)


def _unclear(table: DataTable, bins: TableColumn, candidates: list[TableColumn]) -> InputError:
    names = ", ".join(column.name for column in candidates[:20]) or "the other columns"
    problem = "the speeds rise from row to row, as in a frequency table"
    remedy = f"if one of {names} says how often each speed blows, name it with --column"
    return table.error(None, bins, problem, f"{remedy}, unless it is cumulative")


def _frequencies(table: DataTable, bins: list[TableColumn], often: TableColumn) -> Frequencies:
    return weighted(table, bins[0], bin_centres(table, bins), often, read_weights(table, often))
