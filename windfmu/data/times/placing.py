"""Finds the rows of a dated series for a run: by their stamps, or by their day and hour."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from windfmu.data.tables.table import Floats
from windfmu.errors import InputError

from .moments import after, seconds_between, steady, wall_seconds

DAY = 86400
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Placing:
    rows: NDArray[np.intp]
    times: Floats  # in the run
    spans: list[tuple[float, float]]  # what the run uses, in the series' own time
    note: str = ""


def _same_day(day: date, year: int) -> float:
    """Its midnight in another year. 29 February repeats the day before, where there is none."""
    try:
        other = day.replace(year=year)
    except ValueError:
        other = date(year, 2, 28)
    return float((other - _EPOCH).days * DAY)


def _by_day_and_hour(
    times: Floats, first: datetime, zero: float, start: float, stop: float
) -> Placing:
    """`zero` is time 0 on the series' clock. Each day comes from the earliest year that has it."""
    walls = wall_seconds(first) + times
    years = range(first.year, (first + timedelta(seconds=times[-1])).year + 1)
    spans: list[tuple[float, float]] = []
    rows, moved, turn = [], [], 0
    for number in range(int((zero + start) // DAY) - 1, int((zero + stop) // DAY) + 2):
        day = _EPOCH + timedelta(number)
        turn += (day.month, day.day) == (1, 1) and bool(spans)
        order = [years[(turn + step) % len(years)] for step in range(len(years))]
        midnights = [_same_day(day, year) for year in order]
        ranges = [np.arange(*walls.searchsorted([each, each + DAY])) for each in midnights]
        best = max(range(len(order)), key=lambda i: len(ranges[i]))
        shift = number * DAY - zero - midnights[best]
        rows.append(ranges[best])
        moved.append(np.round(walls[ranges[best]] + shift, 6))
        low, high = max(number * DAY - zero, start), min((number + 1) * DAY - zero, stop)
        if low < high:
            turn = years.index(order[best])
            spans.append((low - shift - walls[0], high - shift - walls[0]))
    note = "It is from another year, and is read by its day and hour."
    return Placing(np.concatenate(rows), np.concatenate(moved), spans, note)


def placed(
    times: Floats, first: datetime, interval: float, origin: datetime, start: float, stop: float
) -> Placing:
    """A row may stand for the interval before it or after it. Refuses a run that is not covered."""
    lag, slack = seconds_between(origin, first), interval * (1 + 1e-9) + 1e-6
    if lag - slack <= start and stop <= lag + times[-1] + slack:
        return Placing(np.arange(len(times)), times + lag, [(start - lag, stop - lag)])
    if stop <= lag or start >= lag + times[-1]:
        first = steady(first if first.tzinfo else first.replace(tzinfo=origin.tzinfo))
        found = _by_day_and_hour(times, first, wall_seconds(first) - lag, start, stop)
        if len(own := found.times) and own[0] - slack <= start and stop <= own[-1] + slack:
            used = (own[1:] > start) & (own[:-1] < stop) & (np.diff(found.rows) != 1)
            gaps = np.minimum(own[1:], stop + slack) - np.maximum(own[:-1], start - slack)
            if np.all(gaps[used] <= 2 * slack):
                return found
    ends = [after(origin, time) for time in (lag, lag + times[-1], start, stop)]
    cause = "it runs from {} to {}, but the run from {} to {}".format(
        *(f"{each:%Y-%m-%d %H:%M:%S}".removesuffix(":00") for each in ends)
    )
    raise InputError(f"{cause}; change simulation.date or stop, or give a longer series")
