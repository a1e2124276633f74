"""Counting and filling the gaps in a record."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from windfmu.units import seconds

from .record import Record
from .tables.source import counted
from .tables.table import Floats

_SHORT_TIME = 3 * 3600.0
_SHORT_SAMPLES = 100
_MOST_FILLED = 20_000_000
_DONE = {
    "interpolate": "interpolated",
    "hold": "filled with the last value",
    "zero": "filled with zero",
    "skip": "cut out, so that later rows come earlier",
}


@dataclass(frozen=True)
class Gaps:
    starts: Floats  # the time of the first sample that is lacking
    lengths: Floats  # the time that is lacking
    long: NDArray[np.bool_]


@dataclass(frozen=True)
class OpenGaps:
    """A column's long gaps, for which the user has chosen no treatment."""

    record: Record
    name: str
    gaps: Gaps

    def refuse(self, start: float = -np.inf, stop: float = np.inf) -> str:
        """Refuse those that reach into this span. With none, returns a note on the others."""
        gaps = self.gaps
        inside = gaps.long & (gaps.starts < stop) & (gaps.starts + gaps.lengths > start)
        if inside.any():
            found = describe(self.record, gaps, inside, "long gap")
            remedy = "set the read option gaps to interpolate, hold, zero or skip"
            raise self.record.source.error(f"column {self.name}", f"has {found}; {remedy}")
        found = describe(self.record, gaps, gaps.long, "long gap")
        return f"{self.name}: {found}, outside the run; a longer run needs the read option gaps."


def duration_text(time: float) -> str:
    for size, name in ((86400, "days"), (3600, "h"), (60, "min")):
        if time >= 2 * size or (time == size and size < 86400):
            return f"{time / size:.4g} {name}"
    return f"{time:.4g} s"


def find_gaps(record: Record, values: Floats) -> Gaps:
    """The stretches with no row or no value, those at the two ends included."""
    step = record.interval
    known = np.concatenate([[-step], record.times[np.isfinite(values)], [record.times[-1] + step]])
    lacking = np.diff(known) - step
    found = (lacking > step / 2) & record.sampled
    chosen = record.source.options.short_gap
    limit = max(step, min(_SHORT_TIME, _SHORT_SAMPLES * step))
    limit = limit if chosen is None else float(seconds(chosen))
    return Gaps(known[:-1][found] + step, lacking[found], lacking[found] > limit + step / 100)


def describe(record: Record, gaps: Gaps, which: NDArray[np.bool_], noun: str) -> str:
    longest = np.flatnonzero(which)[np.argmax(gaps.lengths[which])]
    start = f"from {record.moment(gaps.starts[longest])}"
    total = f"{counted(int(which.sum()), noun)} of {duration_text(gaps.lengths[which].sum())}"
    if which.sum() == 1:
        return f"{total} {start}"
    return f"{total} in all (longest: {duration_text(gaps.lengths[longest])} {start})"


def open_gaps(record: Record, names: list[str]) -> tuple[OpenGaps, ...]:
    if record.source.options.gaps:
        return ()
    found = zip(names, (find_gaps(record, values) for values in record.values), strict=False)
    return tuple(OpenGaps(record, name, gaps) for name, gaps in found if gaps.long.any())


def fill(record: Record, names: list[str], bearings: list[bool]) -> tuple[Floats, list[Floats]]:
    """Times and values with no gap. Open gaps, and columns beyond the named ones, are bridged."""
    source, choice = record.source, record.source.options.gaps
    required = len(names)
    all_gaps = [find_gaps(record, values) for values in record.values[:required]]
    for name, gaps in zip(names, all_gaps, strict=False):
        if choice and gaps.long.any():
            found = describe(record, gaps, gaps.long, "long gap")
            source.note(f"{name}: {found}, {_DONE[choice]}.")
        if not gaps.long.all():
            found = describe(record, gaps, ~gaps.long, "short gap")
            source.note(f"{name}: {found}, {_DONE['interpolate']}.")
    times, ticks = _with_absent_rows(record, all_gaps if choice == "skip" else [])
    long = [_inside(times, gaps, record.interval) for gaps in all_gaps]
    columns = []
    for index, values in enumerate(record.values):
        known = np.isfinite(values)
        bridge = _short_way_round if bearings[index] else np.interp
        filled = bridge(times, record.times[known], values[known])
        rows = long[min(index, required - 1)]
        if choice == "zero":
            filled[rows] = 0.0
        elif choice == "hold":
            last = np.searchsorted(record.times[known], times[rows], side="right") - 1
            filled[rows] = values[known][np.maximum(last, 0)]
        columns.append(filled)
    if choice != "skip" or not any(gaps.long.any() for gaps in all_gaps):
        return times, columns
    kept = np.flatnonzero(~np.any(long, axis=0))
    if not len(kept):
        raise source.error(None, "the columns have no time in common; read them one by one")
    whole = (np.diff(kept) == 1) & (np.diff(ticks[kept]) == 1)
    steps = np.where(whole, np.diff(times[kept]), record.interval)
    return np.round(np.cumsum([0.0, *steps]), 9), [column[kept] for column in columns]


def _short_way_round(times: Floats, known: Floats, angles: Floats) -> Floats:
    """Interpolated angles, in the file's own turn: from 0, or from -pi if it has any below 0."""
    lowest = -np.pi if angles.min() < 0 else 0.0
    bridged = (np.interp(times, known, np.unwrap(angles)) - lowest) % (2 * np.pi) + lowest
    plain = np.interp(times, known, angles)
    same = np.abs(np.sin((bridged - plain) / 2)) < 1e-9  # so the file's own rows stay as they are
    return np.where(same, plain, bridged)


def _inside(times: Floats, gaps: Gaps, step: float) -> NDArray[np.bool_]:
    starts = gaps.starts[gaps.long] - 0.75 * step
    edges = np.column_stack([starts, starts + gaps.lengths[gaps.long] + step / 2]).ravel()
    inside: NDArray[np.bool_] = np.searchsorted(edges, times) % 2 == 1
    return inside


def _with_absent_rows(record: Record, skipped: list[Gaps]) -> tuple[Floats, NDArray[np.int64]]:
    """The times with the absent ones added, and each one's place in the unbroken count."""
    times, steps = record.times, np.diff(record.times)
    if not record.sampled or not len(steps):
        return times, np.arange(len(times))
    counts = np.clip(np.floor(steps / record.interval + 0.5), 1, 1e12).astype(np.int64)
    places = np.concatenate([[0], np.cumsum(counts)])
    for gaps in skipped:
        counts[_inside(times[:-1] + steps / 2, gaps, record.interval)] = 1
    if counts.sum() - len(counts) > _MOST_FILLED:
        cause = f"the gaps would take over {_MOST_FILLED:,} rows to fill"
        remedy = "look for a wrong date, or set the read option gaps to skip"
        raise record.source.error(
            f"after {record.moment(times[steps.argmax()])}", f"{cause}; {remedy}"
        )
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    ticks = np.append(np.repeat(places[:-1], counts) + within, places[-1])
    return np.round(np.interp(ticks, places, times), 9), ticks
