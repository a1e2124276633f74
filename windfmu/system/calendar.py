"""Puts a run on the calendar: its date, times given as dates, and the local clock."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import combinations
from typing import Any

from windfmu.data.times.moments import (
    after,
    is_moment,
    moment_of,
    moment_text,
    seconds_between,
    wall_seconds,
)
from windfmu.errors import InputError, at

from .scenario import Scenario
from .sections import File
from .system import Signal, System

DAY = 86400
CLOCK_CHANGE = "clock_change"
_SAME_SEASON = 14  # days


def _starts(scenario: Scenario, only_frames: bool) -> list[datetime]:
    starts = []
    for name, each in scenario.components.items():
        if isinstance(each, File) and not each.signals and (each.is_frame or not only_frames):
            from .measured import first_stamp

            with at(f"components.{name}"):
                starts.append(first_stamp(each)[0])
    return [start for start in starts if start]


def _date(scenario: Scenario) -> datetime | None:
    """One with no zone takes that of the first source that has one."""
    simulation = scenario.simulation
    given = simulation.date or (simulation.start if is_moment(simulation.start) else None)
    dates = [moment_of(str(given))] if given else _starts(scenario, only_frames=True)
    if not dates:
        return None
    zone = next((each.tzinfo for each in dates if each.tzinfo), None)
    if not zone and not scenario._dated:
        zone = next((each.tzinfo for each in _starts(scenario, False) if each.tzinfo), None)
    dates = [each if each.tzinfo else each.replace(tzinfo=zone) for each in dates]
    latest = max(dates, key=lambda each: seconds_between(dates[0], each))
    return latest.astimezone(zone) if zone else latest


def elapsed(date: datetime | None, time: Any) -> Any:
    """A date as seconds from time 0. Anything else stays as it is."""
    if not is_moment(time):
        return time
    if date is None:
        raise InputError(f"{time} is a date, and the run has none; set simulation.date")
    return seconds_between(date, moment_of(moment_text(time)))


def dated(scenario: Scenario, known: str | None = None) -> Scenario:
    """With its date settled, and every time in seconds. `known` is the date of a resumed run."""
    if scenario._dated:
        return scenario
    with at(scenario.origin):
        date, simulation = moment_of(known) if known else _date(scenario), scenario.simulation
        changes: dict[str, Any] = {"date": date and moment_text(date)}
        for key in ("start", "stop"):
            with at(f"simulation.{key}"):
                changes[key] = elapsed(date, getattr(simulation, key))
        with at("events"):
            events = [e.model_copy(update={"at": elapsed(date, e.at)}) for e in scenario.events]
    settled = scenario.model_copy(
        update={"simulation": simulation.model_copy(update=changes), "events": events}
    )
    settled._dated = True
    return settled


def _clock_changes(date: datetime, start: float, stop: float) -> Iterator[tuple[float, float]]:
    """The times from which the local clock is ahead of that at time 0, each with by how much."""

    def ahead(time: float) -> float:
        offsets = (each.utcoffset() or timedelta() for each in (after(date, time), date))
        return (next(offsets) - next(offsets)).total_seconds()

    if ahead(start):
        yield start, ahead(start)
    phase = wall_seconds(date) % 60  # clocks change on a full minute
    for day in range(int(start // DAY), int(stop // DAY) + 2):
        low, high = day * DAY - phase, (day + 1) * DAY - phase
        if ahead(low) != ahead(high):
            while high - low > 60:
                middle = low + (high - low) // 120 * 60
                low, high = (middle, high) if ahead(middle) == ahead(low) else (low, middle)
            if start < high <= stop:
                yield high, ahead(high)


def _clocks(system: System) -> list[str]:
    """The members that follow the hour of the day."""
    return [
        name
        for name, member in system.members.items()
        if member.interface.ours and "clock_offset" in member.interface.variables
    ]


def set_clocks(system: System) -> None:
    if system.date is None:
        return
    start, stop = float(system.schedule.start), float(system.schedule.stop)
    changes = list(_clock_changes(system.date, start, stop)) if system.date.tzinfo else []
    hour = wall_seconds(system.date) % DAY
    for name in _clocks(system):
        member, change = system.members[name], Signal(name, CLOCK_CHANGE)
        if member.values.setdefault("clock_offset", hour) != hour:
            system.warnings.append(
                f"{name}.clock_offset is not the hour of the run's date, {system.date:%H:%M}; "
                "drop it, and the load follows the date."
            )
        if "first_day" in member.interface.variables:
            member.values.setdefault("first_day", system.date.timetuple().tm_yday)
        if CLOCK_CHANGE in member.interface.variables and change not in system.links:
            for time, ahead in changes:
                system.events.setdefault(Fraction(f"{time:.6f}"), {}).setdefault(change, ahead)
    system.events = dict(sorted(system.events.items()))


def _apart(first: float, second: float, period: float) -> float:
    return abs((first - second + period / 2) % period - period / 2)


def warn_of_starts(system: System, starts: Mapping[str, tuple[datetime | None, float]]) -> None:
    """For a run with no date, from each file's first stamp and its interval."""
    known = {name: (start, interval) for name, (start, interval) in starts.items() if start}
    remedy = "set simulation.date, and each is read by its stamps."
    for (one, (first, step)), (other, (second, interval)) in combinations(known.items(), 2):
        lag = seconds_between(first, second)
        hour = _apart(lag, 0, DAY) > min(max(step, interval, 1800), 3600)
        season = _apart(lag / DAY, 0, 365.2425) > _SAME_SEASON
        if hour or season:
            what = " and ".join(["hour"] * hour + ["season"] * season)
            system.warnings.append(
                f"{one} starts at {first:%Y-%m-%d %H:%M} and {other} at {second:%Y-%m-%d %H:%M}, "
                f"which differ in {what}, yet both play from time 0; {remedy}"
            )
            return
    for name, (start, _) in list(known.items())[:1]:
        for load in _clocks(system):
            hour_of_load = float(system.members[load].values.get("clock_offset", 0))
            if _apart(wall_seconds(start), hour_of_load, DAY) > 3600:
                system.notes.append(
                    f"{name} starts at {start:%H:%M}, and {load} at another hour of the day; "
                    "set simulation.date to put them on one clock."
                )
                return
