"""Counting and filling the gaps in a record."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from windfmu.units import seconds

from .durations import SECONDS_IN, unit_for
from .record import Record
from .tables.source import counted
from .tables.table import Floats

# By default, a gap is short if it lacks one sample, or stays within both of these.
_SHORT_TIME = 3 * 3600.0  # s
_SHORT_SAMPLES = 100
_MOST_FILLED = 20_000_000  # rows that the gaps may add
_TIME_DIGITS = 9  # filled times are rounded to nanoseconds
_NUDGE = 5e-7  # s: more than a time's rounding, and less than the step of a jump
_DONE = {  # what a note says of each choice of the read option gaps
    "interpolate": "interpolated",
    "hold": "filled with the last value",
    "zero": "filled with zero",
    "skip": "cut out, so that later rows come earlier",
}


@dataclass(frozen=True)
class Gaps:
    """The gaps in one column of a record. Each array has a value for each gap.

    Attributes:
        starts: The time of the first sample that is lacking, in s.
        lengths: The time that is lacking, in s.
        long: Whether the gap is too long to be interpolated without asking.
    """

    starts: Floats
    lengths: Floats
    long: NDArray[np.bool_]


@dataclass(frozen=True)
class OpenGaps:
    """A column with long gaps, for which the user has chosen no treatment.

    Attributes:
        record: The record that the column belongs to.
        name: What messages call the column.
        gaps: All its gaps.
    """

    record: Record
    name: str
    gaps: Gaps

    def refuse(self, start: float = -np.inf, stop: float = np.inf) -> str:
        """Refuses the long gaps that reach into the span from `start` to `stop`, in s.

        Returns:
            If none does, a note on those outside it.
        """
        gaps = self.gaps
        inside = gaps.long & (gaps.starts < stop) & (gaps.starts + gaps.lengths > start)
        if inside.any():
            problem = f"has {describe(self.record, gaps, inside, 'long gap')}"
            remedy = "set the read option gaps to interpolate, hold, zero or skip"
            raise self.record.source.error(f"column {self.name}", problem, remedy, option="gaps")
        found = describe(self.record, gaps, gaps.long, "long gap")
        return f"{self.name}: {found}, outside the run; a longer run needs the read option gaps."


def duration_text(time: float) -> str:
    """A time in s as text, in the largest unit of which it has two, or as 1 h or 1 min."""
    for name in ("h", "min"):
        if time == SECONDS_IN[name]:
            return f"1 {name}"
    name, size = unit_for(time, least={"d": 2, "h": 2, "min": 2})
    word = "days" if name == "d" else name
    return f"{time / size:.4g} {word}"


def find_gaps(record: Record, values: Floats) -> Gaps:
    """The stretches with no row or no value, those at the two ends included.

    Args:
        record: The record. If its rows are breakpoints, it has no gaps.
        values: One of its columns.
    """
    step = record.interval
    # A sample just outside each end makes missing first and last values a gap like any other.
    known = np.concatenate([[-step], record.times[np.isfinite(values)], [record.times[-1] + step]])
    lacking = np.diff(known) - step
    is_gap = (lacking > step / 2) & record.sampled
    lengths = lacking[is_gap]
    jitter = step / 100
    long = lengths > longest_short_gap(record) + jitter
    return Gaps(starts=known[:-1][is_gap] + step, lengths=lengths, long=long)


def longest_short_gap(record: Record) -> float:
    """The longest gap that is filled without asking, in s."""
    chosen = record.source.options.short_gap
    if chosen is not None:
        return float(seconds(chosen))
    return max(record.interval, min(_SHORT_TIME, _SHORT_SAMPLES * record.interval))


def describe(record: Record, gaps: Gaps, which: NDArray[np.bool_], noun: str) -> str:
    """Some gaps in words, such as "2 long gaps of 9 h in all (longest: 5 h from ...)".

    Args:
        record: The record that they are in.
        gaps: All gaps of one of its columns.
        which: Marks those to describe, of which there is at least one.
        noun: What to call one of them.
    """
    count = int(which.sum())
    longest = np.flatnonzero(which)[np.argmax(gaps.lengths[which])]
    start = f"from {record.moment(gaps.starts[longest])}"
    total = f"{counted(count, noun)} of {duration_text(gaps.lengths[which].sum())}"
    if count == 1:
        return f"{total} {start}"
    return f"{total} in all (longest: {duration_text(gaps.lengths[longest])} {start})"


def open_gaps(record: Record, names: list[str]) -> tuple[OpenGaps, ...]:
    """The columns whose long gaps are still to be settled. `names` are as for `fill`."""
    if record.source.options.gaps:
        return ()
    found = []
    for name, values in zip(names, record.values, strict=False):
        gaps = find_gaps(record, values)
        if gaps.long.any():
            found.append(OpenGaps(record, name, gaps))
    return tuple(found)


def fill(
    record: Record, names: list[str], bearings: list[bool], spans: Mapping[int, Floats]
) -> tuple[Floats, list[Floats]]:
    """Fills a record's gaps: the long ones as the user chose, and all others by a straight line.

    Args:
        record: The record.
        names: What notes call its first columns, which are those that the user asked for. A further
            column, such as a speed's deviation, is treated as having the long gaps of the last.
        bearings: For each column, whether it is a direction, which goes the short way round.
        spans: By the index of a meter's column, the seconds for which each value holds: after its
            row or, if negative, before it. What they cover is known, and is not interpolated.

    Returns:
        The times, with those of the absent rows, and each column's values at them.
    """
    choice = record.source.options.gaps
    all_gaps = [find_gaps(record, values) for values in record.values[: len(names)]]
    times, sample_numbers = _with_absent_rows(record, all_gaps if choice == "skip" else [])
    in_long_gap = [_in_long_gap(times, gaps, record.interval) for gaps in all_gaps]

    columns = []
    for index, values in enumerate(record.values):
        known = np.isfinite(values)
        known_times, known_values = record.times[known], values[known]
        if bearings[index]:
            filled = _short_way_round(times, known_times, known_values)
        else:
            filled = np.interp(times, known_times, known_values)
        is_estimate = np.ones(len(times), bool)
        if index in spans:
            owners, is_covered = _covering_rows(times, known_times, spans[index][known])
            filled[is_covered] = known_values[owners[is_covered]]
            is_estimate = ~is_covered
        if index < len(names):
            _note_filling(record, names[index], all_gaps[index], times[is_estimate])
        rows = in_long_gap[min(index, len(names) - 1)]
        if choice == "zero":
            filled[rows] = 0.0
        elif choice == "hold":
            last_known = np.searchsorted(known_times, times[rows], side="right") - 1
            filled[rows] = known_values[np.maximum(last_known, 0)]
        columns.append(filled)
    if choice != "skip" or not any(gaps.long.any() for gaps in all_gaps):
        return times, columns

    kept = np.flatnonzero(~np.any(in_long_gap, axis=0))
    if not len(kept):
        problem = "the columns have no time in common"
        raise record.source.error(None, problem, "read them one by one")
    # Rows that were neighbours keep their step. Those that a cut brings together get the usual one.
    were_neighbours = (np.diff(kept) == 1) & (np.diff(sample_numbers[kept]) == 1)
    steps = np.where(were_neighbours, np.diff(times[kept]), record.interval)
    return np.round(np.cumsum([0.0, *steps]), _TIME_DIGITS), [column[kept] for column in columns]


def _covering_rows(
    times: Floats, row_times: Floats, spans: Floats
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """For each time, the row whose span may cover it, and whether it does."""
    if spans[0] > 0:
        nudged = times + _NUDGE
        rows = np.maximum(row_times.searchsorted(nudged) - 1, 0)
    else:
        nudged = times - _NUDGE
        rows = np.minimum(row_times.searchsorted(nudged), len(row_times) - 1)
    share_of_span = (nudged - row_times[rows]) / spans[rows]
    return rows, (share_of_span >= 0) & (share_of_span < 1)


def _note_filling(record: Record, name: str, gaps: Gaps, estimated: Floats) -> None:
    """Notes how a column's gaps are filled. A short one counts if it holds an `estimated` time."""
    choice = record.source.options.gaps
    if choice and gaps.long.any():
        found = describe(record, gaps, gaps.long, "long gap")
        record.source.note(f"{name}: {found}, {_DONE[choice]}.")
    first = estimated.searchsorted(gaps.starts - record.interval - _NUDGE)
    last = estimated.searchsorted(gaps.starts + gaps.lengths)
    short = ~gaps.long & (last > first)
    if short.any():
        found = describe(record, gaps, short, "short gap")
        record.source.note(f"{name}: {found}, {_DONE['interpolate']}.")


def _short_way_round(times: Floats, known_times: Floats, angles: Floats) -> Floats:
    """Interpolated angles, in the file's own turn: from 0, or from -pi if it has any below 0."""
    lowest = -np.pi if angles.min() < 0 else 0.0
    unwrapped = np.interp(times, known_times, np.unwrap(angles))
    wrapped = (unwrapped - lowest) % (2 * np.pi) + lowest
    # Where a straight line gives the same direction it is kept, so the file's rows stay exact.
    straight = np.interp(times, known_times, angles)
    same_direction = np.abs(np.sin((wrapped - straight) / 2)) < 1e-9
    return np.where(same_direction, straight, wrapped)


def _in_long_gap(times: Floats, gaps: Gaps, step: float) -> NDArray[np.bool_]:
    """Marks the times that lie in a long gap."""
    # Each gap is taken from a quarter step after the last sample to a quarter before the next.
    starts = gaps.starts[gaps.long] - 0.75 * step
    ends = starts + gaps.lengths[gaps.long] + step / 2
    edges = np.column_stack([starts, ends]).ravel()
    after_a_start: NDArray[np.bool_] = np.searchsorted(edges, times) % 2 == 1
    return after_a_start


def samples_in(steps: Floats, interval: Floats | float) -> NDArray[np.int64]:
    """The number of samples that each step stands for, at the usual interval between them."""
    # The upper limit keeps a wild date from overflowing.
    return np.clip(np.floor(steps / interval + 0.5), 1, 1e12).astype(np.int64)


def _with_absent_rows(record: Record, skipped: list[Gaps]) -> tuple[Floats, NDArray[np.int64]]:
    """The record's times, with one added for each absent row.

    Args:
        record: The record.
        skipped: Gaps of which the long ones will be cut out, and so get no rows.

    Returns:
        The times, and the number that each would have among the samples if none were absent.
    """
    times, steps = record.times, np.diff(record.times)
    if not record.sampled or not len(steps):
        return times, np.arange(len(times))
    counts = samples_in(steps, record.interval)
    own_numbers = np.concatenate([[0], np.cumsum(counts)])
    for gaps in skipped:
        counts[_in_long_gap(times[:-1] + steps / 2, gaps, record.interval)] = 1
    if counts.sum() - len(counts) > _MOST_FILLED:
        place = f"after {record.moment(times[steps.argmax()])}"
        problem = f"the gaps would take over {_MOST_FILLED:,} rows to fill"
        remedy = "look for a wrong date, or set the read option gaps to skip"
        raise record.source.error(place, problem, remedy, option="gaps")
    # Counts of 3, 1 and 2 give the places 0, 1, 2, 0, 0, 1.
    place_in_step = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    numbers = np.append(np.repeat(own_numbers[:-1], counts) + place_in_step, own_numbers[-1])
    return np.round(np.interp(numbers, own_numbers, times), _TIME_DIGITS), numbers
