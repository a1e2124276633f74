"""What an export does with a scenario's date: what it fixes, and how it says so."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from lxml import etree

from windfmu.data.times.moments import moment_text
from windfmu.fmu.archives import zipped
from windfmu.fmu.documentation.page import unzipped
from windfmu.fmu.markup import XmlElement, add, serialised
from windfmu.master.plan import MOST_TICKS, ticks_per_second
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.clocks import DAY, clock_changes, date_text, free_clock_changes
from windfmu.system.fmi.annotation import MODEL_PATH, FixedDate
from windfmu.system.measured.reading import first_stamp
from windfmu.system.system import Signal, System

_YEAR = 366 * DAY  # s


def stamped_series(assembly: Assembly) -> list[str]:
    """The data files whose rows have dates, so that the date decides which of them play."""
    return [name for name, file in assembly.data_files.items() if first_stamp(file)[0]]


def without_clock_changes(system: System, inputs: Collection[Signal]) -> System:
    """The system without the calendar's events on some inputs. The user's own events stay."""
    changes = clock_changes(system.date, system.schedule.start, system.schedule.stop)
    released = [signal for signal in free_clock_changes(system) if signal in inputs]
    events = {}
    for time, values in system.events.items():
        kept = {
            signal: value
            for signal, value in values.items()
            if signal not in released or value != changes.get(time)
        }
        if kept or not values:
            events[time] = kept
    return replace(system, events=events)


def _takes_later_events(system: System) -> bool:
    """Whether every member can halt at any time, and the master can count a year past the stop."""
    can_halt = all(member.interface.varies_step for member in system.members.values())
    return can_halt and ticks_per_second(system) * (system.schedule.stop + _YEAR) < MOST_TICKS


def with_fixed_date(
    assembly: Assembly, system: System, settable: Collection[Signal]
) -> tuple[System, FixedDate]:
    """Prepares a system to be one FMU, in which only what it shows can follow another date.

    A caller may run it past its stop, so it gets the clock changes of one more year.

    Args:
        assembly: The flattened scenario.
        system: The system that was built from it.
        settable: The inputs and parameters that the FMU shows.

    Returns:
        The system with those clock changes, and what its FMU has to say of the date.
    """
    changing = [signal for signal in free_clock_changes(system) if signal not in settable]
    starts = [*system.find("time_of_day"), *system.find("day_of_year")]
    fixed = [str(signal) for signal in (*starts, *changing) if signal not in settable]
    fixed += stamped_series(assembly)
    ends = []
    for name, member in system.members.items():
        inner = member.interface.fixed_date
        if inner and inner.parts:
            fixed.append(name)
        if inner and inner.until is not None:
            ends.append(inner.until)
    if system.date and assembly.events:
        fixed.append("the events")

    events = dict(system.events)
    if changing:
        stop = last = system.schedule.stop
        if _takes_later_events(system):
            last = stop + _YEAR
        for time, ahead in clock_changes(system.date, stop, last + _YEAR).items():
            if time > last:
                ends.append(float(time))
            elif time > stop:
                events[time] = dict.fromkeys(changing, ahead)
    fixed_date = FixedDate(system.date, fixed, min(ends, default=None))
    return replace(system, events=events), fixed_date


def add_fixed_date(annotation: XmlElement, fixed: FixedDate) -> None:
    """Adds to an FMU's annotation what `StoredAnnotation.fixed_date` reads."""
    if fixed.date or fixed.parts:
        date = moment_text(fixed.date) if fixed.date else None
        element = add(annotation, "FixedDate", date=date, until=fixed.until)
        for name in fixed.parts:
            add(element, "Part", name=name)


def marked_series(fmu: Path, system: System) -> bytes:
    """The content of a series' FMU, marked with the date that its rows were chosen for."""
    files = unzipped(fmu)
    description = etree.fromstring(files["modelDescription.xml"])
    add_fixed_date(description.find(MODEL_PATH), FixedDate(system.date, ["the series"]))
    return zipped(files | {"modelDescription.xml": serialised(description)})


def single_fmu_date_notes(
    system: System, fixed: FixedDate, inputs: Collection[Signal]
) -> list[str]:
    """Notes of what a dated system that is one FMU does with its date.

    Args:
        system: The system that is exported.
        fixed: What cannot follow another date.
        inputs: The inputs that the FMU shows.
    """
    if not system.date:
        return []
    notes = [f"Time 0 is {date_text(system.date)}."]
    if fixed.parts:
        notes.append(
            f"That date is fixed in {', '.join(fixed.parts)}; for another, export again. "
            "A clock can be set from outside if --parameter and --input show its variables."
        )
    if fixed.until is not None:
        notes.append(f"The FMU lacks the clock changes from {fixed.until:.10g} s on.")
    for signal in free_clock_changes(system):
        if signal in inputs:
            notes.append(f"{signal} is an input now, so the caller must make the clock changes.")
    return notes


def network_date_notes(system: System, series: Collection[str]) -> list[str]:
    """Notes of what a dated system in SSP or OSP does with its date.

    Args:
        system: The system that is exported.
        series: Its data files whose rows have dates.
    """
    if not system.date:
        return []
    notes = [f"Time 0 is {date_text(system.date)}; other tools cannot change that date."]
    if series:
        notes.append(f"That date is fixed in {', '.join(series)}; for another, export again.")
    stop = system.schedule.stop
    later = [time for time in clock_changes(system.date, stop, stop + _YEAR) if time > stop]
    if later and free_clock_changes(system):
        notes.append(f"Other tools lack the clock changes from {float(later[0]):.10g} s on.")
    return notes
