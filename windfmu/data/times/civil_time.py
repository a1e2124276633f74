"""From calendar time to elapsed time: typical years, dropped leap days, daylight saving."""

from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from windfmu.data.tables.source import Source
from windfmu.data.tables.table import DataTable, Floats

from .dates import DAY, HOUR, midnights, one_year
from .moments import fixed_zone

_EPOCH = datetime(1970, 1, 1)
_SUNDAY = 3  # as days since 1970, modulo 7
_LATEST_CLOCK_CHANGE = 5 * HOUR  # after midnight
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


def close_leap_days(source: Source, times: Floats) -> tuple[Floats, tuple[int, ...]]:
    """Moves the times up over each 29 February that is left out whole.

    Many data sets leave it out, so that every year has 8,760 hours.

    Args:
        source: The file, which gets a note.
        times: Seconds since 1970, on the file's own clock.

    Returns:
        The times, and the years that lack the day.
    """
    step = usual_step(times)
    if step >= DAY:
        return times, ()
    closed, years = times.copy(), []
    for index in np.flatnonzero(np.diff(times) == DAY + step):
        lacking = (times[index] + step, times[index] + (DAY - step))  # early and late in that day
        if all(_month_and_day(time) == "02-29" for time in lacking):
            source.note("29 February is left out; read as a year of 365 days.")
            closed[index + 1 :] -= DAY
            years.append(int(stamp_text(times[index])[:4]))
    return closed, tuple(years)


def _month_and_day(seconds: float) -> str:
    return stamp_text(seconds)[5:10]


def to_universal(table: DataTable, local: Floats, zone: tzinfo) -> Floats:
    """The times in UTC, of stamps in a known zone.

    Args:
        table: The table.
        local: Each row's seconds since 1970 on the file's clock, or NaN.
        zone: That clock's zone.

    Raises:
        InputError: If the zone's clocks skip one of the times.
    """
    fixed_offset = zone.utcoffset(None)
    if fixed_offset is not None:
        return local - fixed_offset.total_seconds()
    present = np.flatnonzero(np.isfinite(local))
    universal = local.copy()
    universal[present] = _in_zone(local[present], zone)
    skipped = present[np.isnan(universal[present])]
    if len(skipped):
        row = skipped[0]
        problem = f"the clocks of {zone} skip {stamp_text(local[row])}"
        in_winter = fixed_zone(_offsets(local[[row]], zone)[0, 0])
        remedy = f"if the logger keeps winter time, set the read option timezone to {in_winter}"
        place = f"row {table.row_numbers[row]}"
        raise table.source.error(place, problem, remedy, option="timezone")
    return universal


def by_fitting_rule(source: Source, local: Floats) -> Floats:
    """Undoes daylight saving in stamps with no zone, by the first rule that evens out their steps.

    Args:
        source: The file, which gets a note.
        local: Each row's seconds since 1970 on the file's clock, or NaN.

    Returns:
        The times in UTC by that rule; `local` itself if there is none.
    """
    present = np.isfinite(local)
    times = local[present]
    step = usual_step(times)
    direction = -1 if _is_newest_first(times) else 1
    steps = direction * np.diff(times)
    is_off_by_an_hour = np.abs(steps - step) == HOUR
    jumps = np.maximum(times[1:], times[:-1])[is_off_by_an_hour]
    early_on_sunday = (jumps // DAY % 7 == _SUNDAY) & (jumps % DAY <= _LATEST_CLOCK_CHANGE)
    if step > HOUR or not early_on_sunday.any():
        return local
    for zone in _RULES:
        moved = _in_zone(times, ZoneInfo(zone))
        is_more_even = np.sum(direction * np.diff(moved) != step) < np.sum(steps != step)
        if is_more_even and np.isfinite(moved).all():
            found = f"The clock changes for daylight saving as in {zone}"
            source.note(f"{found}; undone (read option timezone).")
            universal = local.copy()
            universal[present] = moved
            return universal
    return local


def _is_newest_first(times: Floats) -> bool:
    return bool(np.sign(np.diff(times)).sum() < 0)


def _in_zone(local: Floats, zone: tzinfo) -> Floats:
    """The times in UTC, if they are local to the zone. One that the zone skips is NaN."""
    if _is_newest_first(local):
        return _in_zone(local[::-1], zone)[::-1]
    before, after = _offsets(local, zone)
    universal: Floats = np.where(before < after, np.nan, local - before)
    # In the hour that comes twice, a row that would go back in time is of the second round.
    latest = -np.inf
    for row in np.flatnonzero(before > after):
        if 0 <= latest - universal[row] < 2 * HOUR:
            universal[row] = local[row] - after[row]
        latest = universal[row]
    return universal


def _offsets(local: Floats, zone: tzinfo) -> Floats:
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
