"""Measured values in order of time, before any gap is filled."""

from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from .tables.source import Source, counted
from .tables.table import DataTable, Floats
from .times.civil_time import stamp_text, usual_step
from .times.row_times import Timeline

_JUMP_TIME = 1e-6  # s: how long a jump between two breakpoints at one time takes
_EARLIEST, _LATEST = -6e10, 2.5e11  # s since 1970: the years 69 to 9892, which a datetime holds

# What tells a sampled record from a list of breakpoints. docs/data-files.md states the rule.
_REGULAR_WITHIN = 0.1  # a step is regular if it is so near to the usual one
_REGULAR_SHARE = 0.8  # of the steps between numeric times
_REGULAR_SHARE_DATED = 0.5
_MANY_ROWS = 20  # fewer numeric times may well be written by hand
_MANY_ROWS_DATED = 50


@dataclass(frozen=True)
class Record:
    """Columns of a table in order of time, with each time once.

    Attributes:
        source: The file.
        times: The seconds from the first row, strictly rising.
        values: An array with a row for each of the columns; NaN where a value is missing.
        interval: The usual step between times, in s.
        sampled: Whether the rows come at a steady rate, so that a longer step is a gap. If they
            do not, they are breakpoints.
        origin: The first row's seconds since 1970, if the file has dates.
        zone: The first row's zone, if it is known.
        rows: The index of the table's row for each time.
        first_time: The first row's own time in s, if the file has no dates; otherwise 0.
        short_leap_years: The years that lack their 29 February. The times are closed up over it.
    """

    source: Source
    times: Floats
    values: Floats
    interval: float
    sampled: bool
    origin: float | None
    zone: tzinfo | None
    rows: NDArray[np.intp]
    first_time: float = 0.0
    short_leap_years: tuple[int, ...] = ()

    @property
    def start(self) -> datetime | None:
        """The calendar time of the first row, if the file has dates."""
        if self.origin is None or not _EARLIEST < self.origin < _LATEST:
            return None
        return datetime(1970, 1, 1, tzinfo=self.zone) + timedelta(seconds=self.origin)

    def moment(self, time: float) -> str:
        """One of the record's times for a message: as a stamp, or with no dates in seconds."""
        if self.origin is None:
            return f"{time:g} s"
        return stamp_text(self.origin + time)


def in_order(table: DataTable, timeline: Timeline, columns: list[Floats]) -> Record:
    """Sorts a table's rows by time, and merges those with the same time.

    Args:
        table: The table.
        timeline: The time of each of its rows.
        columns: The values to keep, each with one for each row of the table.

    Raises:
        InputError: If most rows have no time, or many repeat a time with other values.
    """
    source = table.source
    values = np.array(columns)
    rows = _timed_rows(table, timeline.seconds, values)
    rows = _sorted_rows(table, timeline.seconds, rows)
    start = float(timeline.seconds[rows[0]])
    digits = 6 if timeline.dated else 9  # seconds since 1970 are exact to a quarter of a µs only
    times = np.round(timeline.seconds[rows] - start, digits)
    values = values[:, rows]
    interval = round(usual_step(times), digits)

    if table.provider.breakpoints:
        sampled = bool(np.all(_is_regular(np.diff(times), interval)))
    else:
        sampled = _is_sampled(times, interval, timeline.dated)
    if not sampled:
        source.note("The times are irregular: each row is a breakpoint, and no step is a gap.")
    may_be_by_hand = len(times) < _MANY_ROWS and not timeline.dated
    if not sampled or may_be_by_hand:
        _open_jumps(source, times, values)

    is_new_time = np.diff(times, prepend=-np.inf) > 0
    if not is_new_time.all():
        values = _merge_repeats(source, times, values, is_new_time, table.row_numbers[rows])
        times, rows = times[is_new_time], rows[is_new_time]
    origin = start if timeline.dated else None
    first_time = 0.0 if timeline.dated else start
    zone, years = timeline.zone, timeline.short_leap_years
    return Record(source, times, values, interval, sampled, origin, zone, rows, first_time, years)


def _timed_rows(table: DataTable, times: Floats, values: Floats) -> NDArray[np.intp]:
    """The indices of the rows that have a time."""
    source = table.source
    has_time = np.isfinite(times)
    rows = np.flatnonzero(has_time)
    each_column_has_a_value = np.isfinite(values[:, rows]).any(axis=1).all()
    if not each_column_has_a_value:
        problem = "no row has both a time and a value"
        remedy = "set the read option time_column or interval"
        raise source.error(None, problem, remedy, option="time_column")
    untimed = len(times) - len(rows)
    if untimed:
        first = table.row_numbers[np.argmax(~has_time)]
        if untimed > len(rows):
            remedy = "mend them or, if they are evenly spaced, set the read option interval"
            raise source.error(f"row {first}", "most rows have no time", remedy, option="interval")
        source.dropped["no time"] = untimed
        source.note(f"{counted(untimed, 'row')} with no time left out (first: row {first}).")
    return rows


def _sorted_rows(table: DataTable, times: Floats, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """The indices in order of time. Those with the same time stay in the order of the file."""
    late = rows[1:][np.diff(times[rows]) < 0]
    if not len(late):
        return rows
    what = f"{counted(len(late), 'row')} out of order"
    table.source.note(f"{what}, now sorted (first: row {table.row_numbers[late[0]]}).")
    return rows[np.argsort(times[rows], kind="stable")]


def _is_regular(steps: Floats, interval: float) -> NDArray[np.bool_]:
    return np.abs(steps - interval) <= _REGULAR_WITHIN * interval


def _is_sampled(times: Floats, interval: float, dated: bool) -> bool:
    """Whether the times are a logger's, and no list of breakpoints."""
    steps = np.diff(times)
    regular = _is_regular(steps[steps > 0], interval)
    if regular.all():
        return True
    share = float(regular.mean())
    if dated:
        return share >= _REGULAR_SHARE_DATED or len(times) > _MANY_ROWS_DATED
    return share >= _REGULAR_SHARE and len(times) >= _MANY_ROWS


def _open_jumps(source: Source, times: Floats, values: Floats) -> None:
    """Makes a jump of two breakpoints at one time, by moving the first a little earlier, in place.

    The new value then holds from that time on.
    """
    steps = np.diff(times, prepend=times[0], append=np.inf)
    step_before, step, step_after = steps[:-2], steps[1:-1], steps[2:]
    is_lone_pair = (step_before > 2 * _JUMP_TIME) & (step == 0) & (step_after > 0)
    value_changes = np.any(np.abs(np.diff(values)) > 0, axis=0)
    jumps = np.flatnonzero(is_lone_pair & value_changes)
    if len(jumps):
        times[jumps] -= _JUMP_TIME
        source.note(f"{counted(len(jumps), 'repeated time')} read as a jump in value.")


def _merge_repeats(
    source: Source,
    times: Floats,
    values: Floats,
    is_new_time: NDArray[np.bool_],
    row_numbers: NDArray[np.int64],
) -> Floats:
    """The values for each distinct time: in each column, the first that is not missing."""
    repeats = np.flatnonzero(~is_new_time)
    merged_index = np.cumsum(is_new_time) - 1  # where each row goes
    merged = values[:, is_new_time]
    for merged_column, column in zip(merged, values, strict=True):
        fills_a_blank = np.isnan(merged_column[merged_index[repeats]]) & np.isfinite(
            column[repeats]
        )
        fillers = repeats[fills_a_blank][::-1]  # backwards, so that the earliest is written last
        merged_column[merged_index[fillers]] = column[fillers]

    differences = np.abs(values[:, repeats] - merged[:, merged_index[repeats]])
    differing = repeats[np.any(differences > 0, axis=0)]
    if len(differing) > max(1, len(times) / 5):  # too many to be a logger's slips
        problem = f"{len(differing):,} rows repeat a time with other values"
        remedy = (
            "if they are of several turbines or heights, set the read option select to "
            'one, as "COLUMN=VALUE"; if other columns hold a part of the time, '
            "join them all in time_column"
        )
        # Evenly spaced rows under stamps with no seconds are all that interval is sure to mend.
        if usual_step(times) <= 60 and np.all(np.diff(row_numbers) > 0):
            remedy += "; if one sensor's stamps only lack their seconds, give interval"
        raise source.error(f"row {row_numbers[differing[0]]}", problem, remedy, option="select")
    source.dropped["repeated time"] = len(repeats)
    what = f"{counted(len(repeats), 'repeated time')}, {len(differing):,} with other values"
    source.note(f"{what}; the earlier row is kept (first: row {row_numbers[repeats[0]]}).")
    return merged
