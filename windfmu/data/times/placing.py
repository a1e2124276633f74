"""Finds the rows of a dated series for a run: by their stamps, or by their day and hour."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from windfmu.data.tables.table import Floats
from windfmu.errors import InputError

from .dates import DAY
from .moments import after, seconds_between, steady, wall_seconds

_EPOCH = date(1970, 1, 1)
_YEAR = 365 * DAY
_DIGITS = 6  # seconds since 1970 are exact to about a microsecond


@dataclass(frozen=True)
class Placing:
    """Where a series' rows fall in a run.

    Attributes:
        rows: The indices of the series' rows, in the order in which they are played.
        times: The time of each of those in the run, in s.
        spans: The start and the end of each stretch that the run uses, in the series' own time.
        note: What to tell the user, if anything.
    """

    rows: NDArray[np.intp]
    times: Floats
    spans: list[tuple[float, float]]
    note: str = ""


def placed(
    times: Floats,
    first: datetime,
    interval: float,
    origin: datetime,
    start: float,
    stop: float,
    short_leap_years: Sequence[int] = (),
) -> Placing:
    """Places a series in a run: by its stamps, or by day and hour if it is from another year.

    Args:
        times: The series' times, in s from its first row.
        first: The calendar time of that row.
        interval: The usual spacing of its rows. The series may fall short by that at each end,
            since a row may stand for the interval before it or after it.
        origin: The calendar time of the run's time 0.
        start: The run's start, in s.
        stop: The run's stop, in s.
        short_leap_years: The years, in order, whose 29 February the times are closed up over.
            The rows of the 28th fill that day, so that later rows keep their dates.

    Raises:
        InputError: If the series does not cover the run.
    """
    if short_leap_years:
        year, *later_years = short_leap_years
        leap_day = wall_seconds(datetime(year, 2, 29)) - wall_seconds(first)
        day_before, day_after = times.searchsorted([leap_day - DAY, leap_day])
        rows = np.append(np.arange(day_after), np.arange(day_before, len(times)))
        opened = np.append(times[:day_after], times[day_before:] + DAY)
        found = placed(opened, first, interval, origin, start, stop, later_years)
        spans = [_closed_up(span, leap_day) for span in found.spans]
        return replace(found, rows=rows[found.rows], spans=spans)

    lag = seconds_between(origin, first)  # the first row's time in the run
    end = lag + times[-1]
    slack = interval * (1 + 1e-9) + 1e-6  # an interval, and a little for rounding
    if lag - slack <= start and stop <= end + slack:
        return Placing(np.arange(len(times)), times + lag, [(start - lag, stop - lag)])
    if stop <= lag or start >= end:  # they have no time in common
        if not first.tzinfo:
            first = first.replace(tzinfo=origin.tzinfo)
        first = steady(first)
        found = _by_day_and_hour(times, first, wall_seconds(first) - lag, start, stop)
        if _covers(found, start, stop, slack):
            return found
    elif max(lag - start, stop - end) <= _zones_apart(first, origin) + slack:
        found = _with_borrowed_hours(times, lag, start, stop, slack)
        if _covers(found, start, stop, slack):
            return found

    def on_calendar(time: float) -> str:
        return f"{after(origin, time):%Y-%m-%d %H:%M:%S}".removesuffix(":00")

    own = f"from {on_calendar(lag)} to {on_calendar(end)}"
    cause = f"it runs {own}, but the run from {on_calendar(start)} to {on_calendar(stop)}"
    raise InputError(f"{cause}; change simulation.date or stop, or give a longer series")


def _closed_up(span: tuple[float, float], leap_day: float) -> tuple[float, float]:
    """A span in the series' own time, where the leap day that starts at a time is the 28th."""
    low, high = span
    if high <= leap_day:
        return span
    if low >= leap_day:
        return low - DAY, high - DAY
    return min(low, leap_day - DAY), max(high - DAY, leap_day)


def _zones_apart(first: datetime, origin: datetime) -> float:
    """The seconds between two moments' clocks; 0 if either has no zone."""
    one, other = first.utcoffset(), origin.utcoffset()
    if one is None or other is None:
        return 0.0
    return abs((one - other).total_seconds())


def _with_borrowed_hours(
    times: Floats, lag: float, start: float, stop: float, slack: float
) -> Placing:
    """Takes the hours that a year in UTC lacks of the local year from a year later or earlier.

    Args:
        times: The series' times, in s from its first row.
        lag: That row's time in the run.
        start: The run's start, in s.
        stop: The run's stop, in s.
        slack: By how much the rows may fall short of the run.
    """
    low, high = start - lag, stop - lag  # the run, in the series' own time
    shifted = np.concatenate([times - _YEAR, times, times + _YEAR])
    before = (times - _YEAR >= low - slack) & (times < _YEAR)
    behind = (times + _YEAR <= high + slack) & (times + _YEAR > times[-1])
    used = np.flatnonzero(np.concatenate([before, np.ones(len(times), bool), behind]))
    spans = [(low, high)]
    if low < 0:
        spans.append((low + _YEAR, _YEAR))
    if high > times[-1]:
        spans.append((times[-1] - _YEAR, high - _YEAR))
    note = "In the run's zone it lacks some hours at one end, which are taken from 365 days away."
    return Placing(used % len(times), shifted[used] + lag, spans, note)


def _covers(placing: Placing, start: float, stop: float, slack: float) -> bool:
    """Whether the rows reach both ends of the run, with no hole where two stretches are joined."""
    times = placing.times
    if not (len(times) and times[0] - slack <= start and stop <= times[-1] + slack):
        return False
    in_run = (times[1:] > start) & (times[:-1] < stop)
    at_joint = np.diff(placing.rows) != 1
    steps = np.minimum(times[1:], stop + slack) - np.maximum(times[:-1], start - slack)
    return bool(np.all(steps[in_run & at_joint] <= 2 * slack))


def _by_day_and_hour(
    times: Floats, first: datetime, zero: float, start: float, stop: float
) -> Placing:
    """Fills each day of the run with the same day of one of the series' years.

    It starts with the earliest year, and stays in a year for as long as no other has more rows
    for the day. On 1 January it moves on to the next, and after the last to the first.

    Args:
        times: The series' times, in s from its first row.
        first: The calendar time of that row.
        zero: The run's time 0 on the series' clock, in seconds since 1970.
        start: The run's start, in s.
        stop: The run's stop, in s.
    """
    stamps = wall_seconds(first) + times
    years = list(range(first.year, (first + timedelta(seconds=times[-1])).year + 1))
    rows, run_times = [], []
    spans: list[tuple[float, float]] = []
    current = 0  # the index of the year in use
    # One more day at each end gives the run's edges a row to interpolate from.
    for day_number in range(int((zero + start) // DAY) - 1, int((zero + stop) // DAY) + 2):
        day = _EPOCH + timedelta(day_number)
        if spans and (day.month, day.day) == (1, 1):
            current = (current + 1) % len(years)
        preferred = years[current:] + years[:current]
        rows_by_year = {year: _rows_of_day(stamps, _same_day(day, year)) for year in preferred}
        best_year, day_rows = max(rows_by_year.items(), key=lambda item: len(item[1]))

        day_start = day_number * DAY - zero  # in the run's time
        day_end = (day_number + 1) * DAY - zero
        shift = day_start - _same_day(day, best_year)  # from the stamps to the run's time
        rows.append(day_rows)
        run_times.append(np.round(stamps[day_rows] + shift, _DIGITS))
        low, high = max(day_start, start), min(day_end, stop)
        if low < high:
            current = years.index(best_year)
            spans.append((low - shift - stamps[0], high - shift - stamps[0]))
    note = "It is from another year, and is read by its day and hour."
    return Placing(np.concatenate(rows), np.concatenate(run_times), spans, note)


def _rows_of_day(stamps: Floats, midnight: float) -> NDArray[np.intp]:
    return np.arange(*stamps.searchsorted([midnight, midnight + DAY]))


def _same_day(day: date, year: int) -> float:
    """The midnight of a day in another year. With no 29 February there, it is the 28th's."""
    try:
        other = day.replace(year=year)
    except ValueError:
        other = date(year, 2, 28)
    return (other - _EPOCH).days * DAY
