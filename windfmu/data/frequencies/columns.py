"""What a column's name and numbers say of it, where it may hold frequencies."""

import re

import numpy as np

from windfmu.data.tables.meanings import words
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.table import DataTable, Floats, TableColumn

AGREEMENT = 0.01  # by which two columns' shares of a bin may differ, as rounding leaves them

# Patterns for the words of a column's name, but SURELY_OFTEN is for the name as it stands.
_OFTEN = re.compile(
    r"\b(hours?|hrs?|h|days|counts?|n|samples|records|obs\w*|share|fraction|pdf|f|time|duration)\b"
    r"|freq|fr[eé][cq]u|occurr|probab|percent|per ?mille|häufig|stunden|heures|horas|distribution"
)
WEIGHT = re.compile(r"weight|gewicht|\bprob(ab\w*)?\b")
SURELY_OFTEN = re.compile(r"(?i)hours (per|a) y|h(ours)?/[ay]|freq.*%|probab|occurr|häufig")
COUNTED = re.compile(r"\b(hours?|hrs?|h|counts?|n|samples|records|obs\w*|occurr\w*|stunden)\b")
_CUMULATIVE = re.compile("cumul|kumul|exceed|cdf")
_NOT_OFTEN = re.compile(r"hz|weibull|rayleigh|fit|turbul|\bti\b")
_TIME = re.compile(r"(t|time|timestamp|hour|hhmm|elapsed( time)?)( (m?s|sec|min|h))?")


def is_time(column: TableColumn) -> bool:
    """Whether a column is named as the time. "Time (%)" is a share of it."""
    return bool(_TIME.fullmatch(words(column.name))) and not column.unit


def is_cumulative(column: TableColumn) -> bool:
    """Whether a column is named as the sum of the frequencies up to its row, or from it."""
    return _CUMULATIVE.search(words(column.name)) is not None


def is_named_as_frequency(column: TableColumn) -> bool:
    """Whether a column's name and unit may be those of hours, counts or shares."""
    if column.unit and column.unit.si != "1":
        return False
    name = words(column.name)
    if _NOT_OFTEN.search(name) or column.unit_text == "Hz":
        return False
    is_only_a_unit = not words(column.label)  # such as %
    return bool(_OFTEN.search(name) or WEIGHT.search(name) or is_only_a_unit or "‰" in column.name)


def numbers_or_nan(table: DataTable, column: TableColumn) -> Floats:
    """A column's numbers, or all NaN if it has a fault. Whoever needs them names the fault."""
    try:
        return read_numbers(table, column, small=True)[0]
    except ValueError:
        return np.full(len(table), np.nan)


def rises(table: DataTable, column: TableColumn, strictly: bool) -> bool:
    """Whether a column's numbers rise, and never fall. With `strictly`, none may repeat."""
    values = numbers_or_nan(table, column)
    steps = np.diff(values[np.isfinite(values)])
    keeps_on = steps > 0 if strictly else steps >= 0
    return bool(keeps_on.all() and steps.any())


def agree(table: DataTable, columns: list[TableColumn]) -> bool:
    """Whether all columns give the same shares, as hours and per cent do."""
    first = np.nan_to_num(numbers_or_nan(table, columns[0]))
    for column in columns[1:]:
        other = np.nan_to_num(numbers_or_nan(table, column))
        # The shares are multiplied by both sums, either of which may be zero.
        tolerance = AGREEMENT * first.sum() * other.sum()
        if not np.allclose(other * first.sum(), first * other.sum(), rtol=0, atol=tolerance):
            return False
    return True
