"""Measured values in order of time, before any gap is filled."""

from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from .tables.source import Source, counted
from .tables.table import DataTable, Floats
from .times.civil_time import stamp_text, usual_step
from .times.timeline import Timeline

_STEP_TIME = 1e-6  # s: how long a jump between two breakpoints at one time takes


@dataclass(frozen=True)
class Record:
    source: Source
    times: Floats  # from the first row, strictly rising
    values: Floats  # a row for each column, NaN where missing
    interval: float
    sampled: bool  # at a steady rate, so that a longer step is a gap; else these are breakpoints
    origin: float | None  # the first row's seconds since 1970, if the file has dates
    zone: tzinfo | None
    rows: NDArray[np.intp]  # the table's row for each time

    @property
    def start(self) -> datetime | None:
        if self.origin is None or not -6e10 < self.origin < 2.5e11:  # the years 69 to 9892
            return None
        return datetime(1970, 1, 1, tzinfo=self.zone) + timedelta(seconds=self.origin)

    def moment(self, time: float) -> str:
        return f"{time:g} s" if self.origin is None else stamp_text(self.origin + time)


def in_order(table: DataTable, timeline: Timeline, columns: list[Floats]) -> Record:
    source, times, values = table.source, timeline.seconds, np.array(columns)
    rows = np.flatnonzero(np.isfinite(times))
    if not np.isfinite(values[:, rows]).any(axis=1).all():
        cause = "no row has both a time and a value; set the read option time_column or interval"
        raise source.error(None, cause)
    if untimed := len(times) - len(rows):
        first = table.row_numbers[np.argmax(~np.isfinite(times))]
        if untimed > len(rows):
            remedy = "mend them or, if they are evenly spaced, set the read option interval"
            raise source.error(f"row {first}", f"most rows have no time; {remedy}")
        source.dropped["no time"] = untimed
        source.note(f"{counted(untimed, 'row')} with no time left out (first: row {first}).")
    if len(late := rows[1:][np.diff(times[rows]) < 0]):
        what = f"{counted(len(late), 'row')} out of order"
        source.note(f"{what}, now sorted (first: row {table.row_numbers[late[0]]}).")
        rows = rows[np.argsort(times[rows], kind="stable")]
    start = float(times[rows[0]])
    # Seconds since 1970 are exact to a quarter of a microsecond only.
    times = np.round(times[rows] - start, 6 if timeline.dated else 9)
    values, interval = values[:, rows], round(usual_step(times), 6 if timeline.dated else 9)
    sampled = _is_sampled(times, interval, timeline.dated)
    if table.provider.breakpoints:
        sampled = bool(np.all(np.abs(np.diff(times) - interval) <= 0.1 * interval))
    if not sampled:
        source.note("The times are irregular: each row is a breakpoint, and no step is a gap.")
    if not sampled or (len(times) < 20 and not timeline.dated):
        _open_jumps(source, times, values)
    firsts = rows[np.diff(times, prepend=-np.inf) > 0]
    times, values = _without_repeats(table, times, values, table.row_numbers[rows].tolist())
    origin = start if timeline.dated else None
    return Record(source, times, values, interval, sampled, origin, timeline.zone, firsts)


def _is_sampled(times: Floats, interval: float, dated: bool) -> bool:
    steps = np.diff(times)
    steps = steps[steps > 0]
    steady = float(np.mean(np.abs(steps - interval) <= 0.1 * interval)) if len(steps) else 1.0
    if dated:
        return steady >= 0.5 or len(times) > 50
    return steady == 1 or (steady >= 0.8 and len(times) >= 20)


def _open_jumps(source: Source, times: Floats, values: Floats) -> None:
    """Two breakpoints at one time are a jump. The new value holds from that time on."""
    steps = np.diff(times, prepend=times[0], append=np.inf)
    alone = (steps[:-2] > 2 * _STEP_TIME) & (steps[1:-1] == 0) & (steps[2:] > 0)
    jumps = np.flatnonzero(alone & np.any(np.abs(np.diff(values)) > 0, axis=0))
    if len(jumps):
        times[jumps] -= _STEP_TIME
        source.note(f"{counted(len(jumps), 'repeated time')} read as a jump in value.")


def _without_repeats(
    table: DataTable, times: Floats, values: Floats, row_numbers: list[int]
) -> tuple[Floats, Floats]:
    new = np.diff(times, prepend=-np.inf) > 0
    if new.all():
        return times, values
    repeats, group = np.flatnonzero(~new), np.cumsum(new) - 1
    kept = values[:, new]
    for into, column in zip(kept, values, strict=True):
        spare = repeats[np.isnan(into[group[repeats]]) & np.isfinite(column[repeats])][::-1]
        into[group[spare]] = column[spare]
    differing = repeats[np.any(np.abs(values[:, repeats] - kept[:, group[repeats]]) > 0, axis=0)]
    if len(differing) > max(1, len(times) / 5):
        cause = f"{len(differing):,} rows repeat a time with other values"
        remedy = (
            "if they are of several turbines or heights, set the read option select to "
            'one, as "COLUMN=VALUE"; if other columns hold a part of the time, '
            "join them all in time_column"
        )
        # Evenly spaced rows under stamps with no seconds are all that interval is sure to mend.
        if usual_step(times) <= 60 and np.all(np.diff(row_numbers) > 0):
            remedy += "; if one sensor's stamps only lack their seconds, give interval"
        raise table.source.error(f"row {row_numbers[differing[0]]}", f"{cause}; {remedy}")
    table.source.dropped["repeated time"] = len(repeats)
    what = f"{counted(len(repeats), 'repeated time')}, {len(differing):,} with other values"
    table.source.note(f"{what}; the earlier row is kept (first: row {row_numbers[repeats[0]]}).")
    return times[new], kept
