"""Turns a scenario into a system, refusing whatever is wrong before anything runs."""

import math
from collections.abc import Mapping
from pathlib import Path

from windfmu.errors import InputError, at
from windfmu.fmu.recipe import Flavour
from windfmu.units import seconds

from .assembly.assembly import Assembly
from .assembly.dates import put_on_calendar
from .assembly.flattening import flatten
from .clocks import check_site_zone, set_clocks, warn_of_starts
from .definition.naming import arrays_first
from .definition.scenario import NO_SIMULATION, Scenario
from .definition.sections import Simulation
from .measured.means import take_means
from .measured.peaks import warn_of_hidden_peaks
from .members import add_members
from .names import running_values
from .recording import add_recording
from .remarks import note_idle_inputs, note_shared_seeds, warn_of_bare_angles
from .system import Schedule, Signal, System
from .weather import warn_of_separate_weather
from .wiring.connecting import add_links
from .wiring.stores import step_with_stores
from .wiring.winds import warn_of_unlike_rotors


def resolve(scenario: Scenario, flavour: Flavour = "native") -> System:
    """Turns a scenario into a system, by `assemble` and then `build_system`.

    Args:
        scenario: One that has a `simulation` table.
        flavour: Which kind of FMU to build of each model.
    """
    return build_system(assemble(scenario), flavour)


def assemble(scenario: Scenario, known_date: str | None = None) -> Assembly:
    """The scenario as an assembly that is ready to be built: flattened, and on the calendar.

    Args:
        scenario: One that has a `simulation` table.
        known_date: The date of a run that is resumed.
    """
    with at(scenario.origin):
        if scenario.simulation == NO_SIMULATION:
            raise InputError("simulation", "this key is required, with stop and step")
        return put_on_calendar(flatten(scenario), known_date)


def build_system(
    assembly: Assembly,
    flavour: Flavour = "native",
    stored: Mapping[str, Path] | None = None,
    *,
    data_inside: bool = False,
) -> System:
    """Builds an assembly's FMUs, and checks every name and value against them.

    Args:
        assembly: What `assemble` gives.
        flavour: Which kind of FMU to build of each model.
        stored: Ready FMUs to take in place of building some members, as a checkpoint has.
        data_inside: Whether to build each data file's rows into its FMU, as an export needs.
    """
    if flavour not in ("native", "python"):
        raise InputError(f"{flavour} is not a flavour; choose from native, python")
    origin, notes = assembly.scenario.origin, list(assembly.notes)
    with at(origin):
        schedule = _schedule(assembly.simulation, notes)
        system = System(origin, flavour, schedule, notes=notes, date=assembly.date)
        add_members(system, assembly, stored or {}, data_inside)
        if not stored:
            _check_starts_of_files(system, assembly)
        add_links(system, assembly, stored or {})
        step_with_stores(system)
        _add_events(system, assembly)
        set_clocks(system)
        note_shared_seeds(system)
        warn_of_separate_weather(system, assembly.scenario)
        warn_of_unlike_rotors(system)
        warn_of_bare_angles(system, assembly)
        add_recording(system, assembly)
        _check_steps(system, assembly)
        note_idle_inputs(system, assembly)
        take_means(system, assembly)
        warn_of_hidden_peaks(system)
    return system


def _schedule(simulation: Simulation, notes: list[str]) -> Schedule:
    """The simulation table in exact times. `notes` gets a line if the rows had to move."""
    start, stop = seconds(simulation.start), seconds(simulation.stop)
    if stop <= start:
        raise InputError("simulation", "stop must come after the start; check simulation.date")
    step = seconds(simulation.step)
    interval = seconds(simulation.record_interval or simulation.step)
    if simulation.tolerance is None and interval % step:
        interval = math.ceil(interval / step) * step
        notes.append(f"Rows are {float(interval):g} s apart, to be a whole number of steps.")
    return Schedule(
        start,
        stop,
        step,
        interval,
        statistics=simulation.record_as == "statistics",
        jacobi=simulation.algorithm == "jacobi",
        solve_loops=simulation.loops == "solve",
        tolerance=simulation.tolerance,
        threads=None if simulation.threads == "auto" else simulation.threads,
    )


def _check_starts_of_files(system: System, assembly: Assembly) -> None:
    files = assembly.data_files
    if not files or (system.date and not assembly.lacks_site_zone):
        return
    # Imported here, since a run with no data should not wait for the readers.
    from .measured.reading import first_stamp

    starts = {name: first_stamp(file) for name, file in files.items()}
    check_site_zone(system, files, starts)
    if not system.date:
        warn_of_starts(system, starts)


def _add_events(system: System, assembly: Assembly) -> None:
    schedule = system.schedule
    for written in sorted(assembly.events, key=lambda each: seconds(each.item.at)):
        event, time = written.item, seconds(written.item.at)
        values: dict[Signal, float | str] = {}
        with at(written.origin.place):
            for name, value in arrays_first(event.set):
                values |= running_values(system, name, value)
            if time < schedule.start:
                raise InputError("at", f"{event.at} lies before the start")
        if time > schedule.stop:
            system.notes.append(f"The event at {float(time):g} s lies after the stop.")
        else:
            system.events.setdefault(time, {}).update(values)


def _check_steps(system: System, assembly: Assembly) -> None:
    """Holds each component's step against what its FMU can do."""
    schedule = system.schedule
    is_adaptive = schedule.tolerance is not None
    for name, component in assembly.components.items():
        member = system.members[name]
        if is_adaptive and member.step is not None:
            cause = "an adaptive step is shared by all components; drop this key or the tolerance"
            raise InputError(component.place_of_step, cause)
        step, internal_step = member.step or schedule.step, member.interface.internal_step or 0
        if internal_step > 0 and not _is_whole(step / internal_step):
            system.warnings.append(
                f"{name} moves in fixed steps of {internal_step:g} s, so its values are stale at a "
                f"step of {float(step):g} s; take a whole number of its steps."
            )
        if member.interface.varies_step:
            continue
        cause = "its FMU takes only equal steps"
        for time in (*system.events, schedule.stop):
            if (time - schedule.start) % step:
                raise InputError(
                    component.origin.place, f"{cause}; {float(time):g} s is not a whole step"
                )
        if is_adaptive:
            raise InputError(component.origin.place, f"{cause}; drop the tolerance")


def _is_whole(number: float) -> bool:
    """Whether a number is whole, to within the digits that a model description gives of a step."""
    return abs(number - round(number)) <= 1e-6 * number
