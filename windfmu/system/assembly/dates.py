"""Puts an assembly on the calendar: finds its date, and turns dates into seconds from time 0."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import Any

from windfmu.data.times.moments import (
    is_moment,
    is_utc,
    moment_of,
    moment_text,
    seconds_between,
    zone_name,
)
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


def site_zone(stamps: Iterable[datetime]) -> tzinfo | None:
    """The zone among those of some stamps that is likeliest to be the site's own.

    That is the first with a name, else the first offset. UTC is the last choice.
    None if no stamp has a zone.
    """

    def rank(zone: tzinfo) -> tuple[bool, bool]:
        return is_utc(zone), zone_name(zone) is None

    return min((stamp.tzinfo for stamp in stamps if stamp.tzinfo), key=rank, default=None)


def _given_date(assembly: Assembly) -> datetime | None:
    """`simulation.date`, or else a `start` that is a date."""
    start = assembly.simulation.start
    if assembly.date is None and is_moment(start):
        return moment_of(str(start))
    return assembly.date


def _date_by_data(assembly: Assembly, given: datetime | None) -> datetime | None:
    """Finds the calendar time of time 0 where the user gave it no zone, or did not give it.

    It is the given date, or else the start of the pandas frame that starts last, in the zone that
    the data tell. None if there is neither.
    """
    dates = [given] if given else first_stamps(assembly, only_frames=True)
    if not dates:
        return None
    zone = site_zone(dates + first_stamps(assembly))
    dates = [date if date.tzinfo else date.replace(tzinfo=zone) for date in dates]
    latest = max(dates, key=lambda date: seconds_between(dates[0], date))
    return latest.astimezone(zone) if zone else latest


def put_on_calendar(assembly: Assembly, known_date: str | None = None) -> Assembly:
    """The assembly with its date settled, and no date left as its start, stop or an event's time.

    Args:
        assembly: The scenario, flattened.
        known_date: The date of a run that is resumed, whose files may be gone by now.
    """
    date = moment_of(known_date) if known_date else _given_date(assembly)
    if not known_date and not (date and date.tzinfo):
        date = _date_by_data(assembly, date)
        assembly = replace(assembly, lacks_site_zone=date is not None and is_utc(date.tzinfo))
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
