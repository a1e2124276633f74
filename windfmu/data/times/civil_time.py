"""From calendar time to elapsed time: typical years, dropped leap days, daylight saving."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from windfmu.data.tables.source import Source
from windfmu.data.tables.table import DataTable, Floats

from .dates import DAY, HOUR, midnights

_EPOCH = datetime(1970, 1, 1)
_SUNDAY = 3  # as days since 1970, modulo 7
_LATEST_CLOCK_CHANGE = 5 * HOUR  # after midnight
_COMMON_YEAR = 2001.0  # the years in which dates with no true year are put
_LEAP_YEAR = 2004.0
_SLOT = 1800  # s: a zone's offset is looked up once for each half hour
_SLOT_LIMITS = (-3e7, 1e8)  # within the years that a datetime can hold
# One zone for each widespread rule on when the clocks change.
_RULES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
)


def usual_step(times: Floats) -> float:
    """The lower median of the steps between distinct times; 0 if there is none."""
    steps = np.abs(np.diff(times))
    steps = steps[steps > 0]
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0.0


def stamp_text(seconds: float) -> str:
    """Seconds since 1970 as text such as "2024-01-31 13:30:00"."""
    whole = round(np.clip(seconds, -1e12, 1e12))  # a wild stamp must not overflow
    return str(np.datetime64(whole, "s")).replace("T", " ")


def one_year(date: Floats) -> Floats:
    """The same months and days in one year, which is a leap year if they need one.

    Args:
        date: Three rows: the years, the months and the days.
    """
    _, months, days = date
    has_leap_day = np.any((months == 2) & (days == 29))
    year = _LEAP_YEAR if has_leap_day else _COMMON_YEAR
    return np.array([np.full(len(months), year), months, days])


def join_typical_year(source: Source, date: Floats) -> Floats:
    """Puts a typical year, which takes each month from another year, into one year.

    Args:
        source: The file, which gets a note.
        date: Three rows: the years, the months and the days. Other dates come back as they are.
    """
    present = date[:, np.isfinite(date[0])]
    years, months, _ = present
    year_changes_outside_january = np.any((np.diff(years) != 0) & (months[1:] != 1))
    if not year_changes_outside_january:
        return date
    steps = np.diff(midnights(one_year(present)))
    ends_on_new_year = steps[-1] <= -364 * DAY  # the last stamp is that day's midnight
    if ends_on_new_year:
        steps = steps[:-1]
    runs_day_by_day = np.all((steps == 0) | (steps == DAY)) and np.any(steps == DAY)
    if not runs_day_by_day:
        return date
    joined = one_year(date)
    if ends_on_new_year:
        joined[0, -1] += 1
    what = f"read as one typical year, dated {joined[0, 0]:.0f}"
    source.note(f"The months come from different years; {what}.")
    return joined


def close_leap_days(source: Source, times: Floats) -> Floats:
    """Moves the times up over each 29 February that is left out whole.

    Many data sets leave it out, so that every year has 8,760 hours.

    Args:
        source: The file, which gets a note.
        times: Seconds since 1970, on the file's own clock.
    """
    step = usual_step(times)
    if step >= DAY:
        return times
    for index in np.flatnonzero(np.diff(times) == DAY + step):
        lacking = (times[index] + step, times[index] + (DAY - step))  # early and late in that day
        if all(_month_and_day(time) == "02-29" for time in lacking):
            source.note("29 February is left out; read as a year of 365 days.")
            times = np.concatenate([times[: index + 1], times[index + 1 :] - DAY])
    return times


def _month_and_day(seconds: float) -> str:
    return stamp_text(seconds)[5:10]


def to_universal(table: DataTable, local: Floats) -> Floats:
    """Undoes daylight saving: by the user's zone, or by a rule that explains the clock's jumps.

    Args:
        table: The table.
        local: Each row's seconds since 1970 on the file's clock, or NaN.

    Returns:
        The times in UTC, or as they were if no zone is given and none explains them.
    """
    present = np.flatnonzero(np.isfinite(local))
    universal = local.copy()
    zone = table.source.options.timezone
    if not zone:
        universal[present] = _by_fitting_rule(table.source, local[present])
        return universal
    universal[present] = _in_zone(local[present], zone)
    skipped = present[np.isnan(universal[present])]
    if len(skipped):
        row = skipped[0]
        problem = f"the clocks of {zone} skip {stamp_text(local[row])}"
        remedy = "if the logger keeps one time all year, set the read option timezone to UTC"
        place = f"row {table.row_numbers[row]}"
        raise table.source.error(place, problem, remedy, option="timezone")
    return universal


def _by_fitting_rule(source: Source, times: Floats) -> Floats:
    """The times in UTC by the first rule that makes their steps more even; else as they are."""
    step = usual_step(times)
    steps = np.abs(np.diff(times))
    is_off_by_an_hour = np.isin(steps, (HOUR + step, abs(HOUR - step))) & (steps != step)
    jumps = times[1:][is_off_by_an_hour]
    early_on_sunday = (jumps // DAY % 7 == _SUNDAY) & (jumps % DAY <= _LATEST_CLOCK_CHANGE)
    if step > HOUR or not early_on_sunday.any():
        return times
    for zone in _RULES:
        moved = _in_zone(times, zone)
        is_more_even = np.sum(np.abs(np.diff(moved)) != step) < np.sum(steps != step)
        if is_more_even and np.isfinite(moved).all():
            found = f"The clock changes for daylight saving as in {zone}"
            source.note(f"{found}; undone (read option timezone).")
            return moved
    return times


def _in_zone(local: Floats, name: str) -> Floats:
    """The times in UTC, if they are local to the named zone. One that the zone skips is NaN."""
    if len(local) > 1 and local[0] > local[-1]:  # newest first
        return _in_zone(local[::-1], name)[::-1]
    before, after = _offsets(local, ZoneInfo(name))
    universal: Floats = np.where(before < after, np.nan, local - before)
    # In the hour that comes twice, a row that would go back in time is of the second round.
    latest = -np.inf
    for row in np.flatnonzero(before > after):
        if 0 <= latest - universal[row] < 2 * HOUR:
            universal[row] = local[row] - after[row]
        latest = universal[row]
    return universal


def _offsets(local: Floats, zone: ZoneInfo) -> Floats:
    """Two rows: each time's offset from UTC before a change of the clocks, and after it.

    They differ only for a time that the change skips or repeats.
    """
    slots, slot_of = np.unique(local // _SLOT, return_inverse=True)
    offsets = np.empty((2, len(slots)))
    for index, slot in enumerate(np.clip(slots, *_SLOT_LIMITS).tolist()):
        moment = _EPOCH + timedelta(seconds=_SLOT * slot)
        for fold in (0, 1):
            offset = zone.utcoffset(moment.replace(fold=fold)) or timedelta()
            offsets[fold, index] = offset.total_seconds()
    return offsets[:, slot_of]
