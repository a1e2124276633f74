"""From calendar time to elapsed time: typical years, dropped leap days, daylight saving."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from windfmu.data.tables.source import Source
from windfmu.data.tables.table import DataTable, Floats

from .dates import DAY, midnights

_EPOCH = datetime(1970, 1, 1)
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
    return str(np.datetime64(round(np.clip(seconds, -1e12, 1e12)), "s")).replace("T", " ")


def one_year(date: Floats) -> Floats:
    """The same months and days in one year, which is a leap year if they need one."""
    leap = np.any((date[1] == 2) & (date[2] == 29))
    return np.array([np.full(date.shape[1], 2004.0 if leap else 2001.0), date[1], date[2]])


def join_typical_year(source: Source, date: Floats) -> Floats:
    """A typical year takes each month from another year: put them into one."""
    present = date[:, np.isfinite(date[0])]
    if np.any((np.diff(present[0]) != 0) & (present[1, 1:] != 1)):
        steps = np.diff(midnights(one_year(present)))
        wraps = int(steps[-1] <= -364 * DAY)  # the last stamp is midnight of New Year's Day
        steps = steps[: len(steps) - wraps]
        if np.all((steps == 0) | (steps == DAY)) and np.any(steps == DAY):
            joined = one_year(date)
            joined[0, -1] += wraps
            what = f"read as one typical year, dated {joined[0, 0]:.0f}"
            source.note(f"The months come from different years; {what}.")
            return joined
    return date


def close_leap_days(source: Source, times: Floats) -> Floats:
    """Many data sets leave out 29 February, so that every year has 8,760 hours."""
    step = usual_step(times)
    for index in np.flatnonzero(np.diff(times) == DAY + step):
        lacking = {stamp_text(times[index] + lag)[5:10] for lag in (step, DAY - step)}
        if lacking == {"02-29"} and step < DAY:
            source.note("29 February is left out; read as a year of 365 days.")
            times = np.concatenate([times[: index + 1], times[index + 1 :] - DAY])
    return times


def to_universal(table: DataTable, local: Floats) -> Floats:
    """Undo daylight saving: by the user's zone, or by a rule that explains the clock's jumps."""
    present = np.flatnonzero(np.isfinite(local))
    times, universal = local[present], local.copy()
    if zone := table.source.options.timezone:
        universal[present] = _in_zone(times, zone)
        if np.isnan(universal[present]).any():
            row = present[np.argmax(np.isnan(universal[present]))]
            cause = f"the clocks of {zone} skip {stamp_text(local[row])}"
            remedy = "if the logger keeps one time all year, set the read option timezone to UTC"
            raise table.source.error(f"row {table.row_numbers[row]}", f"{cause}; {remedy}")
        return universal
    step, steps = usual_step(times), np.abs(np.diff(times))
    jumps = times[1:][np.isin(steps, (3600 + step, abs(3600 - step))) & (steps != step)]
    if step <= 3600 and np.any((jumps // DAY % 7 == 3) & (jumps % DAY <= 5 * 3600)):  # on a Sunday
        for zone in _RULES:
            moved = _in_zone(times, zone)
            evener = np.sum(np.abs(np.diff(moved)) != step) < np.sum(steps != step)
            if evener and np.isfinite(moved).all():
                found = f"The clock changes for daylight saving as in {zone}"
                table.source.note(f"{found}; undone (read option timezone).")
                universal[present] = moved
                break
    return universal


def _in_zone(local: Floats, name: str) -> Floats:
    """Universal times; NaN for a time that the zone skips."""
    if len(local) > 1 and local[0] > local[-1]:  # newest first
        return _in_zone(local[::-1], name)[::-1]
    zone = ZoneInfo(name)
    slots, slot_of = np.unique(local // 1800, return_inverse=True)
    offsets = np.empty((2, len(slots)))
    for index, slot in enumerate(np.clip(slots, -3e7, 1e8).tolist()):
        moment = _EPOCH + timedelta(seconds=1800 * slot)
        for fold in (0, 1):
            offset = zone.utcoffset(moment.replace(fold=fold)) or timedelta()
            offsets[fold, index] = offset.total_seconds()
    before, after = offsets[:, slot_of]
    universal: Floats = np.where(before < after, np.nan, local - before)
    latest = -np.inf
    for row in np.flatnonzero(before > after):  # the hour that comes twice
        if 0 <= latest - universal[row] < 2 * 3600:
            universal[row] = local[row] - after[row]
        latest = universal[row]
    return universal
