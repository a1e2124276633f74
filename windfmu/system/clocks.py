"""Sets the clocks of the models that follow the hour of the day or the season."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import combinations

from windfmu.component.roles import Role
from windfmu.data.times.moments import (
    after,
    is_utc,
    moment_text,
    seconds_between,
    wall_seconds,
    zone_name,
)
from windfmu.errors import InputError

from .definition.sections import File
from .system import Signal, System

MINUTE, HOUR, DAY = 60, 3600, 86400
_DAYS_IN_YEAR = 365.2425
# From this year on, the zones list no single changes. Those of their yearly rules lie months apart.
_ONLY_YEARLY_RULES, _YEARLY_STRIDE = 2100, 28 * DAY
_SAME_SEASON = 14  # days by which two starts may lie apart in the year


def _put_forward(date: datetime, time: float) -> float:
    """How many seconds the local clock is ahead at `time` of where it was at time 0."""
    then, at_start = after(date, time).utcoffset(), date.utcoffset()
    return ((then or timedelta()) - (at_start or timedelta())).total_seconds()


def _find_changes(date: datetime, start: float, stop: float) -> Iterator[tuple[float, float]]:
    """Each time in a run at which the local clock changes, with how far it is ahead from then."""
    if _put_forward(date, start):
        yield start, _put_forward(date, start)
    phase = wall_seconds(date) % MINUTE  # clocks change on a full minute
    reached = start // DAY * DAY - phase
    while reached <= stop:
        stride = DAY if after(date, reached).year < _ONLY_YEARLY_RULES else _YEARLY_STRIDE
        before, since = reached, reached + stride
        reached = since
        if _put_forward(date, before) == _put_forward(date, since):
            continue
        while since - before > MINUTE:  # bisection, in whole minutes
            middle = before + (since - before) // (2 * MINUTE) * MINUTE
            if _put_forward(date, middle) == _put_forward(date, before):
                before = middle
            else:
                since = middle
        if start < since <= stop:
            yield since, _put_forward(date, since)


def clock_changes(date: datetime | None, start: Fraction, stop: Fraction) -> dict[Fraction, float]:
    """How far the local clock is ahead, from each time in a span at which it changes.

    Args:
        date: The calendar time of time 0. With none, or with no zone, the clock never changes.
        start: When the span begins, in seconds. It is listed if the clock has changed by then.
        stop: When it ends.
    """
    if date is None or date.tzinfo is None:
        return {}
    for key, time in (("start", start - DAY), ("stop", stop + _YEARLY_STRIDE)):
        try:
            after(date, float(time))
        except (OverflowError, ValueError):
            cause = "the calendar has only the years 1 to 9999; shorten the run, or drop the date"
            raise InputError(f"simulation.{key}", cause) from None
    found = _find_changes(date, float(start), float(stop))
    return {Fraction(f"{time:.6f}"): ahead for time, ahead in found}


def free_clock_changes(system: System) -> list[Signal]:
    """The inputs that take the clock's changes from the calendar, since no link drives them."""
    return [signal for signal in system.find("clock_change") if signal not in system.links]


def clock_values(date: datetime) -> dict[Role, float]:
    """What a date sets a clock's parameters to, by their roles."""
    return {"time_of_day": wall_seconds(date) % DAY, "day_of_year": date.timetuple().tm_yday}


def date_text(date: datetime) -> str:
    """A date for a message, written so that `simulation.date` takes it."""
    zone = zone_name(date.tzinfo)
    if zone and date.replace(fold=0).utcoffset() == date.replace(fold=1).utcoffset():
        return f"{date.replace(tzinfo=None)} {zone}"
    return moment_text(date)


def set_clocks(system: System) -> None:
    """In a run with a date, sets each variable that has a clock's role and no value of its own.

    With a date or without, it warns of exported FMUs whose clocks it cannot set.
    """
    _warn_of_fixed_dates(system)
    date = system.date
    if date is None:
        return
    wanted = clock_values(date)
    in_words = {
        "time_of_day": f"the hour of the run's date, {date:%H:%M}",
        "day_of_year": f"the day of the year of the run's date, {wanted['day_of_year']}",
    }
    for role, value in wanted.items():
        for signal in system.find(role):
            values = system.members[signal.component].values
            if values.setdefault(signal.variable, value) != value:
                system.warnings.append(
                    f"{signal} is not {in_words[role]}; drop it, and the model follows the date."
                )
    free = free_clock_changes(system)
    for time, ahead in clock_changes(date, system.schedule.start, system.schedule.stop).items():
        for signal in free:
            system.events.setdefault(time, {}).setdefault(signal, ahead)
    system.events = dict(sorted(system.events.items()))


def _warn_of_fixed_dates(system: System) -> None:
    """Warns of each exported FMU that keeps another calendar than the run does."""
    start, stop = system.schedule.start, system.schedule.stop
    set_by_events = {signal for values in system.events.values() for signal in values}
    idle = [signal for signal in free_clock_changes(system) if signal not in set_by_events]
    for name, member in system.members.items():
        fixed = member.interface.fixed_date
        if fixed is None:
            continue
        its_date = date_text(fixed.date) if fixed.date else "a run with no date"
        if system.date and fixed.parts and its_date != date_text(system.date):
            system.warnings.append(
                f"{name} was exported for {its_date}, and the run's date, "
                f"{date_text(system.date)}, does not reach {', '.join(fixed.parts)} inside it; "
                "export it again with the run's date."
            )
        elif fixed.until is not None and stop >= fixed.until:
            system.warnings.append(
                f"{name} lacks the clock changes from {fixed.until:.10g} s on; "
                "export it again with a later stop."
            )
        inputs = ", ".join(str(signal) for signal in idle if signal.component == name)
        if inputs and not system.date and clock_changes(fixed.date, start, stop):
            system.warnings.append(
                f"{name} was exported for {its_date}, but the run has no date, so {inputs} "
                "misses a clock change; set simulation.date."
            )


def check_site_zone(
    system: System, files: Mapping[str, File], starts: Mapping[str, tuple[datetime | None, float]]
) -> None:
    """Asks for the site's zone where data in UTC meet something that keeps the site's own time.

    Args:
        system: One whose date, if it has any, is in UTC for want of another zone. It gets a warning
            where the data are not lined up by their dates, or the user put them in UTC.
        files: Its data files, by their components' names.
        starts: Each file's first stamp, if its rows have dates, and its interval.

    Raises:
        InputError: If a file in UTC would be lined up with a local clock by its dates.
    """
    stamps = {name: stamp for name, (stamp, interval) in starts.items() if interval < DAY}
    in_utc = [name for name, stamp in stamps.items() if stamp and is_utc(stamp.tzinfo)]
    # A file with columns may be a load or the sun. One with none is the wind.
    records = {name: stamp for name, stamp in stamps.items() if files[name].columns}
    local = [name for name, stamp in records.items() if stamp and not stamp.tzinfo]
    for component, variable in system.find("time_of_day"):
        if variable not in system.members[component].values:
            local.append(component)
    undated = [name for name, stamp in records.items() if stamp is None and system.date]
    if not in_utc or not (local or undated):
        return
    example = system.date or stamps[in_utc[0]]
    cause = (
        f"{in_utc[0]} is in UTC, but {(local + undated)[0]} keeps the site's own time, whose zone "
        "is not known; set simulation.date to the start in that zone, as in "
        f'"{example:%Y-%m-%d} 00:00 Europe/Berlin" or "{example:%Y-%m-%d} 00:00 UTC+08:00"'
    )
    # UTC that the user gave may only mean a clock that never changes.
    by_user = all(files[name].is_frame or files[name].read.timezone for name in in_utc)
    if system.date and local and not by_user:
        raise InputError(cause)
    system.warnings.append(f"{cause}.")


def _apart(first: float, second: float, period: float) -> float:
    """The distance between two points of a cycle, the shorter way round."""
    return abs((first - second + period / 2) % period - period / 2)


def _differences(lag: float, longest_interval: float) -> list[str]:
    """Whether two starts that lie `lag` seconds apart differ in "hour", in "season" or in both."""
    differences = []
    # Stamps may be one interval apart for the same rows, as one ends it and the other starts it.
    allowed = min(max(longest_interval, HOUR / 2), HOUR)
    if _apart(lag, 0, DAY) > allowed:
        differences.append("hour")
    if _apart(lag / DAY, 0, _DAYS_IN_YEAR) > _SAME_SEASON:
        differences.append("season")
    return differences


def warn_of_starts(system: System, starts: Mapping[str, tuple[datetime | None, float]]) -> None:
    """In a run with no date, warns of files and clocks that play together but start apart.

    Args:
        system: Gets the warning or the note.
        starts: Each data file's first stamp, if its rows have dates, and its interval.
    """
    stamps = {name: stamp for name, (stamp, _) in starts.items() if stamp}
    if not stamps:
        return
    for (one, first), (other, second) in combinations(stamps.items(), 2):
        longest_interval = max(starts[one][1], starts[other][1])
        differences = _differences(seconds_between(first, second), longest_interval)
        if differences:
            system.warnings.append(
                f"{one} starts at {first:%Y-%m-%d %H:%M} and {other} at {second:%Y-%m-%d %H:%M}, "
                f"which differ in {' and '.join(differences)}, yet both play from time 0; "
                "set simulation.date, and each is read by its stamps."
            )
            return
    file, stamp = next(iter(stamps.items()))
    for component, variable in system.find("time_of_day"):
        time_of_day = float(system.members[component].start_value(variable) or 0)
        if _apart(wall_seconds(stamp), time_of_day, DAY) > HOUR:
            system.notes.append(
                f"{file} starts at {stamp:%H:%M}, and {component} at another hour of the day; "
                "set simulation.date to put them on one clock."
            )
            return
