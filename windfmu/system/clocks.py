"""Sets the clocks of the models that follow the hour of the day or the season."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import combinations

from windfmu.data.times.moments import after, seconds_between, wall_seconds

from .system import System

MINUTE, HOUR, DAY = 60, 3600, 86400
_DAYS_IN_YEAR = 365.2425
_SAME_SEASON = 14  # days by which two starts may lie apart in the year


def _put_forward(date: datetime, time: float) -> float:
    """How many seconds the local clock is ahead at `time` of where it was at time 0."""
    then, at_start = after(date, time).utcoffset(), date.utcoffset()
    return ((then or timedelta()) - (at_start or timedelta())).total_seconds()


def _clock_changes(date: datetime, start: float, stop: float) -> Iterator[tuple[float, float]]:
    """Each time in a run at which the local clock changes, with how far it is ahead from then."""
    if _put_forward(date, start):
        yield start, _put_forward(date, start)
    phase = wall_seconds(date) % MINUTE  # clocks change on a full minute
    for day in range(int(start // DAY), int(stop // DAY) + 2):
        before, since = day * DAY - phase, (day + 1) * DAY - phase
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


def set_clocks(system: System) -> None:
    """In a run with a date, sets each variable that has a clock's role and no value of its own."""
    date = system.date
    if date is None:
        return
    time_of_day = wall_seconds(date) % DAY
    for signal in system.find("time_of_day"):
        values = system.members[signal.component].values
        if values.setdefault(signal.variable, time_of_day) != time_of_day:
            system.warnings.append(
                f"{signal} is not the hour of the run's date, {date:%H:%M}; "
                "drop it, and the load follows the date."
            )
    for component, variable in system.find("day_of_year"):
        system.members[component].values.setdefault(variable, date.timetuple().tm_yday)
    if date.tzinfo is None:
        return
    free = [signal for signal in system.find("clock_change") if signal not in system.links]
    span = float(system.schedule.start), float(system.schedule.stop)
    for time, ahead in _clock_changes(date, *span):
        for signal in free:
            system.events.setdefault(Fraction(f"{time:.6f}"), {}).setdefault(signal, ahead)
    system.events = dict(sorted(system.events.items()))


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
