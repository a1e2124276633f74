"""From calendar time to elapsed time: typical years, dropped leap days, daylight saving."""

from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from windfmu.data.tables.cells import is_missing
from windfmu.data.tables.source import Source
from windfmu.data.tables.table import DataTable, Floats, TableColumn

from .dates import DAY, HOUR, midnights, one_year
from .moments import fixed_zone

_EPOCH = datetime(1970, 1, 1)
_SUNDAY = 3  # as days since 1970, modulo 7
_LATEST_CLOCK_CHANGE = 5 * HOUR  # after midnight
_SPRING_MONTHS = (3, 4, 9, 10)  # in which the clocks of the rules below go forward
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


def to_universal(
    table: DataTable, local: Floats, zone: tzinfo, used: Sequence[TableColumn]
) -> Floats:
    """The times in UTC, of stamps in a known zone. An empty row at a time that it skips has none.

    Args:
        table: The table.
        local: Each row's seconds since 1970 on the file's clock, or NaN.
        zone: That clock's zone.
        used: The columns that the stamps come from.

    Raises:
        InputError: If the zone's clocks skip the time of a row with values.
    """
    fixed_offset = zone.utcoffset(None)
    if fixed_offset is not None:
        return local - fixed_offset.total_seconds()
    present = np.flatnonzero(np.isfinite(local))
    universal = local.copy()
    universal[present] = _in_zone(local[present], zone)
    skipped = present[np.isnan(universal[present])]
    for row in skipped.tolist():
        if _is_empty(table, row, used):
            continue
        problem = f"the clocks of {zone} skip {stamp_text(local[row])}"
        in_winter = fixed_zone(_offsets(local[[row]], zone)[0, 0])
        remedy = (
            "delete the row if it only stands in for that hour; if the logger keeps winter time "
            f"all year, set the read option timezone to {in_winter}"
        )
        place = f"row {table.row_numbers[row]}"
        raise table.source.error(place, problem, remedy, option="timezone")
    return universal


def _is_empty(table: DataTable, row: int, used: Sequence[TableColumn]) -> bool:
    """Whether a row lacks all values but its time, and constants such as a meter's number."""
    has_blank = False
    for column in table.number_columns:
        if column in used:
            continue
        cell = table.cell(row, column)
        if is_missing(cell):
            has_blank = True
        elif set(table.first_cells(column)) != {cell}:
            return False
    return has_blank


def _stand_ins(table: DataTable, local: Floats, used: Sequence[TableColumn]) -> list[int]:
    """The empty rows that fill just an hour which one of the rules skips, and no more."""
    rows = np.flatnonzero(_is_early_on_sunday(local))
    months = local[rows].astype("M8[s]").astype("M8[M]").astype(int) % 12 + 1
    rows = rows[np.isin(months, _SPRING_MONTHS)]
    if not len(rows):
        return []
    found = []
    for zone in _RULES:
        before, after = _offsets(local[rows], ZoneInfo(zone))
        skipped = rows[before < after]
        if not len(skipped) or not all(_is_empty(table, row, used) for row in skipped):
            continue
        around = np.setdiff1d([skipped - 1, skipped + 1], [*skipped, -1, len(local)])
        if not any(_is_empty(table, row, used) for row in around):
            found += skipped.tolist()
    return found


def _is_early_on_sunday(times: Floats) -> NDArray[np.bool_]:
    days = np.floor(times / DAY)
    is_sunday: NDArray[np.bool_] = days % 7 == _SUNDAY
    return is_sunday & (times - DAY * days <= _LATEST_CLOCK_CHANGE)


def by_fitting_rule(table: DataTable, local: Floats, used: Sequence[TableColumn]) -> Floats:
    """Undoes daylight saving in stamps with no zone, by the first rule that evens out their steps.

    Args:
        table: The table, whose file gets a note.
        local: Each row's seconds since 1970 on the file's clock, or NaN.
        used: The columns that the stamps come from.

    Returns:
        The times in UTC by that rule; `local` itself if there is none.
    """
    present = np.isfinite(local)
    step = usual_step(local[present])
    if step > HOUR:
        return local
    present[_stand_ins(table, local, used)] = False
    times = local[present]
    direction = -1 if _is_newest_first(times) else 1
    steps = direction * np.diff(times)
    is_off_by_an_hour = np.abs(steps - step) == HOUR
    jumps = np.maximum(times[1:], times[:-1])[is_off_by_an_hour]
    if not _is_early_on_sunday(jumps).any():
        return local
    for zone in _RULES:
        moved = _in_zone(times, ZoneInfo(zone))
        is_more_even = np.sum(direction * np.diff(moved) != step) < np.sum(steps != step)
        if is_more_even and np.isfinite(moved).all():
            found = f"The clock changes for daylight saving as in {zone}"
            table.source.note(f"{found}; undone (read option timezone).")
            universal = np.full(len(local), np.nan)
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
