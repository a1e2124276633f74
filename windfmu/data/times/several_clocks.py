"""Chooses among a table's clocks, such as a cycler's for the step, for the test and on the wall."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from windfmu.data.tables.cells import Kind
from windfmu.data.tables.header_units import BRACKETS, seconds_per
from windfmu.data.tables.meanings import words
from windfmu.data.tables.table import DataTable, Floats, TableColumn
from windfmu.errors import InputError

from .civil_time import usual_step
from .dates import HOUR, read_fields
from .numeric import numeric_time
from .parts import unit_of_time
from .row_times import Timeline, by_clock

# Patterns for a column's name, without its unit.
_WHOLE_TEST = re.compile(
    r"((total|test|elapsed|experiment|cumulative|prog(ram)?|gesamt) ?)+(time|zeit)?|time elapsed"
)
_ONE_STEP = re.compile(
    r"(step|cycle|segment|stage|phase|schritt) ?(elapsed ?)?(time|zeit)?"
    r"|time (in|of) (step|cycle|segment|stage|phase)"
)
_AGREEING_SHARE = 0.8  # of two clocks' steps; the others may hold a pause or a change of the hour
_AGREEING_SPAN = 0.01  # relative


def _bare_name(column: TableColumn) -> str:
    name = words(BRACKETS.sub("", column.name)).split()
    return " ".join(word for word in name if not seconds_per(word))


def is_of_whole_test(column: TableColumn) -> bool:
    """Whether a column is named like "Test time (s)" or "Total time"."""
    return bool(_WHOLE_TEST.fullmatch(_bare_name(column)))


def is_of_one_step(column: TableColumn) -> bool:
    """Whether a column is named like "Step time (s)", a clock that starts again at each step."""
    return bool(_ONE_STEP.fullmatch(_bare_name(column)))


def read_clock(table: DataTable, column: TableColumn) -> Timeline:
    """The time by one column with no dates, of numbers or of times such as 13:30.

    Raises:
        InputError: If it is a step's clock, and starts again.
    """
    if column.kind is Kind.CLOCK:
        seconds = read_fields(table, column).clock
    else:
        timeline = numeric_time(table, column, [])
        seconds = timeline.seconds
    is_chosen = table.source.options.time_column is not None
    if is_of_one_step(column) and not is_chosen and not _runs_one_way(seconds):
        remedy = "set the read option time_column to the time of the whole test, or give interval"
        raise table.error(None, column, "starts again at each step", remedy, option="time_column")
    return by_clock(table, seconds, [column]) if column.kind is Kind.CLOCK else timeline


def _runs_one_way(seconds: Floats) -> bool:
    steps = np.diff(seconds[np.isfinite(seconds)])
    return bool(np.any(steps > 0) != np.any(steps < 0))


def _running(table: DataTable, columns: Sequence[TableColumn]) -> dict[TableColumn, Floats]:
    """The seconds by each of the columns that runs as a clock does: on, and never back."""
    found = {}
    for column in columns:
        try:
            seconds = read_clock(table.quiet(), column).seconds
        except InputError:  # it is refused in its turn, if no other column is a clock
            continue
        if _runs_one_way(seconds):
            found[column] = seconds
    return found


def only_clock(table: DataTable, columns: Sequence[TableColumn]) -> TableColumn:
    """The one of several undated clocks to go by: the whole test's, or any if they agree.

    Args:
        table: The table.
        columns: The columns that may be its time, the likeliest first.

    Raises:
        InputError: If several run on, and tell different times.
    """
    if len(columns) == 1:
        return columns[0]
    whole_test = [column for column in columns if is_of_whole_test(column)]
    running = _running(table, whole_test) or _running(table, columns)
    if not running:
        return (whole_test or columns)[0]
    first, *others = running
    span = _span(running[first])
    for other in others:
        if abs(_span(running[other]) - span) > _AGREEING_SPAN * span:
            problem = f"{first.name} and {other.name} tell different times"
            remedy = "set the read option time_column to the one that is the time of the rows"
            raise table.source.error(None, problem, remedy, option="time_column")
    if first != columns[0]:
        _note_choice(table, first)
    return first


def _span(seconds: Floats) -> float:
    return float(np.nanmax(seconds) - np.nanmin(seconds))


def _note_choice(table: DataTable, column: TableColumn) -> None:
    table.source.note(f"The time is taken from {column.name} (read option time_column).")


def elapsed_clock(table: DataTable, columns: Sequence[TableColumn]) -> Timeline | None:
    """The time by a column that may be a test's own clock, by its name or else by its unit."""
    named = [column for column in columns if is_of_whole_test(column)]
    with_unit = [c for c in columns if c.kind is Kind.NUMBER and unit_of_time(c)]
    running = _running(table, named) or _running(table, with_unit)
    if not running:
        return None
    first = next(iter(running))
    return Timeline(running[first], (first,))


def by_test_clock(table: DataTable, clock: Timeline, stamps: Timeline) -> Timeline | None:
    """The time by a test's own clock, from the date of its earliest row on.

    A wall clock is coarser, and may be put forward or back.

    Args:
        table: The table.
        clock: From `elapsed_clock`.
        stamps: The time by the table's dates.

    Returns:
        None if the stamps are evenly spaced, and so need no help. None too if the column does not
        keep pace with them, as an engine's count of hours does not.
    """
    column, elapsed = clock.columns[0], clock.seconds
    both = np.flatnonzero(np.isfinite(elapsed) & np.isfinite(stamps.seconds))
    steps = np.diff(stamps.seconds[both])
    if len(both) < 2 or (steps[0] and np.all(steps == steps[0])):
        return None
    # Stamps that repeat are too coarse for the rows, and are off by up to their own step.
    resolution = 1.0
    if np.any(steps == 0):
        resolution = max(resolution, usual_step(stamps.seconds[both])) if steps.any() else np.inf
    errors = np.abs(np.diff(elapsed[both]) - steps)
    agrees = errors <= resolution
    if np.mean(agrees) < _AGREEING_SHARE:
        return None
    if not is_of_whole_test(column):  # then it only mends stamps that repeat or jump by an hour
        is_clock_change = (np.abs(errors - HOUR) <= resolution) & (np.diff(elapsed[both]) != 0)
        needs_mending = is_clock_change.any() or np.any(steps == 0)
        if not (needs_mending and np.all(agrees | is_clock_change)):
            return None
    _note_choice(table, column)
    earliest = both[np.argmin(elapsed[both])]
    seconds = stamps.seconds[earliest] + (elapsed - elapsed[earliest])
    return replace(stamps, seconds=seconds, columns=(*stamps.columns, column))
