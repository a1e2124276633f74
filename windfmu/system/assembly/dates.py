"""Puts an assembly on the calendar: finds its date, and turns dates into seconds from time 0."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from windfmu.data.times.moments import is_moment, moment_of, moment_text, seconds_between
from windfmu.errors import InputError, at

from .assembly import Assembly, Written


def elapsed(date: datetime | None, time: Any) -> Any:
    """A date as seconds from time 0. Anything else comes back as it is.

    Args:
        date: The calendar time of time 0, or None if the run has none.
        time: A value that a user gave.
    """
    if not is_moment(time):
        return time
    if date is None:
        raise InputError(f"{time} is a date, and the run has none; set simulation.date")
    return seconds_between(date, moment_of(moment_text(time)))


def first_stamps(assembly: Assembly, *, only_frames: bool = False) -> list[datetime]:
    """When each of the data files starts. One whose rows have no dates is left out.

    Args:
        assembly: The scenario, flattened.
        only_frames: Pass over real files, and look only at pandas' frames.
    """
    stamps = []
    for name, file in assembly.data_files.items():
        if only_frames and not file.is_frame:
            continue
        # Imported here, since a run with no data should not wait for the readers.
        from windfmu.system.measured.reading import first_stamp

        with at(assembly.components[name].origin.place):
            stamp, _interval = first_stamp(file)
        if stamp:
            stamps.append(stamp)
    return stamps


def _date(assembly: Assembly) -> datetime | None:
    """Finds the calendar time of time 0, or None if the run has none.

    It is `simulation.date`, or else a `start` that is a date, or else the start of the pandas frame
    that starts last. One with no zone takes that of the first frame or file that has one.
    """
    simulation = assembly.simulation
    if simulation.date:
        dates = [moment_of(simulation.date)]
    elif is_moment(simulation.start):
        dates = [moment_of(str(simulation.start))]
    else:
        dates = first_stamps(assembly, only_frames=True)
    if not dates:
        return None
    zones = [date.tzinfo for date in dates if date.tzinfo]
    if not zones:
        zones = [stamp.tzinfo for stamp in first_stamps(assembly) if stamp.tzinfo]
    if zones:
        dates = [date if date.tzinfo else date.replace(tzinfo=zones[0]) for date in dates]
    latest = max(dates, key=lambda date: seconds_between(dates[0], date))
    return latest.astimezone(zones[0]) if zones else latest


def put_on_calendar(assembly: Assembly, known_date: str | None = None) -> Assembly:
    """The assembly with its date settled, and no date left as its start, stop or an event's time.

    Args:
        assembly: The scenario, flattened.
        known_date: The date of a run that is resumed, whose files may be gone by now.
    """
    date = moment_of(known_date) if known_date else _date(assembly)
    changes: dict[str, Any] = {"date": moment_text(date) if date else None}
    for key in ("start", "stop"):
        with at(f"simulation.{key}"):
            changes[key] = elapsed(date, getattr(assembly.simulation, key))
    events = []
    for event in assembly.events:
        with at(event.origin.place):
            time = elapsed(date, event.item.at)
        events.append(Written(event.item.model_copy(update={"at": time}), event.origin))
    simulation = assembly.simulation.model_copy(update=changes)
    return replace(assembly, simulation=simulation, events=tuple(events))
