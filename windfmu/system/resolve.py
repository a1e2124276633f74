"""Turns a scenario into a system, refusing whatever is wrong before anything runs."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path

from windfmu.data.times.moments import moment_of
from windfmu.errors import InputError, RunError, at, flaw_notes, suggest
from windfmu.fmu.recipe import Flavour, Recipe, built_together
from windfmu.units import Unit, UnitError, seconds, unit

from .calendar import CLOCK_CHANGE, dated, elapsed, set_clocks, warn_of_starts
from .classes import source_of
from .interface import Interface, read_interface
from .names import find_signal, inner_variables, matching, running_values
from .presets import read_preset
from .scenario import NO_SIMULATION, Scenario, Subsystem
from .sections import Component, Figure, File, Fmu, Model, Simulation
from .system import Member, Schedule, Signal, Statistic, System
from .values import settings, unit_of
from .wiring.links import add_connections, is_given
from .wiring.subsystems import expanded

_MOST_UNASKED = 100  # columns of an FMU that has no output


def _schedule(simulation: Simulation, notes: list[str]) -> Schedule:
    if seconds(simulation.stop) <= seconds(simulation.start):
        raise InputError("simulation", "stop must come after the start; check simulation.date")
    step = seconds(simulation.step)
    interval = asked = seconds(simulation.record_interval or simulation.step)
    if simulation.tolerance is None and asked % step:
        interval = math.ceil(asked / step) * step
        notes.append(f"Rows are {float(interval):g} s apart, to be a whole number of steps.")
    return Schedule(
        seconds(simulation.start),
        seconds(simulation.stop),
        step,
        interval,
        statistics=simulation.record_as == "statistics",
        jacobi=simulation.algorithm == "jacobi",
        solve_loops=simulation.loops == "solve",
        tolerance=simulation.tolerance,
        threads=None if simulation.threads == "auto" else simulation.threads,
    )


def _file_recipe(component: File, system: System) -> Recipe:
    if component.signals:
        from .fmi.tables import table_recipe

        return table_recipe(component, system)
    from .measured import file_recipe

    return file_recipe(component, system)


def _values(
    component: Component, interface: Interface, place: str, date: datetime | None
) -> dict[str, float | str]:
    values: dict[str, float | str] = {}
    if not isinstance(component, File) and (file := component.preset_file):
        with at(f"{place}.preset"):
            for name, value in read_preset(file, interface).items():
                values |= settings(interface, name, value)
    elif not isinstance(component, File) and (preset := component.preset) is not None:
        if preset not in interface.presets:
            cause = f"{interface.model} has no such preset; {suggest(preset, interface.presets)}"
            raise InputError(f"{place}.preset", cause)
        values |= interface.presets[preset]
    for name, value in component.parameters.items():
        with at(f"{place}.parameters.{name}"):
            is_time = name in interface.variables and interface.variables[name].unit == "s"
            values |= settings(interface, name, elapsed(date, value) if is_time else value)
    if not isinstance(component, File) and component.seed_shift:
        values |= _shifted_seeds(interface, values, component.seed_shift)
    return values


def _shifted_seeds(
    interface: Interface, values: Mapping[str, float | str], shift: int
) -> dict[str, float]:
    seeds = {}
    for name in interface.named("parameter"):
        seed = interface.variables[name]
        if name.rpartition(".")[2].lower() == "seed" and seed.kind in ("integer", "real"):
            low, high = max(seed.bounds.lowest, 0), min(seed.bounds.highest, 2**31 - 1)
            own = float(values.get(name, seed.start or 0))
            seeds[name] = low + (own - low + shift) % (high - low + 1)
    return seeds


def _built(recipes: Mapping[str, Recipe], system: System, only_files: bool) -> dict[str, Path]:
    """By GUID. Data for ready-made FMUs is played back even where no compiler works."""
    distinct = {recipe.guid: recipe for recipe in recipes.values()}
    try:
        paths = built_together(distinct.values(), system.flavour) if distinct else []
    except RunError:
        if not only_files:
            raise
        paths = built_together(distinct.values(), "python")
    return dict(zip(distinct, paths, strict=True))


def _member(
    name: str,
    component: Component,
    fmu: Path,
    recipe: Recipe | None,
    interface: Interface,
    date: datetime | None,
) -> Member:
    known, place = interface.variables, f"components.{name}"
    sizes: dict[str, float | str] = {}
    for key, value in component.parameters.items():
        if key in known and known[key].causality == "structuralParameter":
            with at(f"{place}.parameters.{key}"):
                sizes |= settings(interface, key, value)
    if sizes:
        with at(place):
            interface = read_interface(fmu, kind=interface.kind, sizes=sizes)
    feedthrough = not isinstance(component, Fmu) or component.feedthrough
    if not feedthrough:
        interface = replace(interface, dependencies={o: [] for o in interface.dependencies})
    step = None if component.step is None else seconds(component.step)
    tolerance = None if isinstance(component, File) else component.tolerance
    values = _values(component, interface, place, date)
    return Member(fmu.absolute(), interface, values, step, recipe, feedthrough, tolerance)


def _add_members(system: System, scenario: Scenario, stored: Mapping[str, Path]) -> None:
    recipe_of = cache(lambda reference: Recipe(source_of(reference)))
    recipes: dict[str, Recipe] = {}
    components = {n: c for n, c in scenario.components.items() if not isinstance(c, Subsystem)}
    for name, component in components.items():
        with at(f"components.{name}"):
            if isinstance(component, Model) and name not in stored:
                recipes[name] = recipe_of(component.model)
            elif isinstance(component, File) and name not in stored:
                recipes[name] = _file_recipe(component, system)
    only_files = all(isinstance(scenario.components[name], File) for name in recipes)
    paths, interface_of = _built(recipes, system, only_files), cache(read_interface)
    for name, component in components.items():
        recipe = recipes.get(name)
        fmu = (
            paths[recipe.guid]
            if recipe
            else stored.get(name) or Path(getattr(component, "fmu", ""))
        )
        with at(f"components.{name}"):
            kind = None if isinstance(component, File) else component.interface
            if recipe and system.flavour == "python" and kind == "model-exchange":
                raise InputError("interface", "only the native flavour offers model exchange")
            interface = interface_of(fmu, kind=kind)
        system.members[name] = _member(name, component, fmu, recipe, interface, system.date)
        system.notes += flaw_notes(f"{name}: its description", interface.flaws)
        system.warnings += [f"{name}: {text}" for text in interface.cautions]
    files = {n: c for n, c in components.items() if isinstance(c, File) and not c.signals}
    if files and not (stored or system.date):
        from .measured import first_stamp

        warn_of_starts(system, {name: first_stamp(each) for name, each in files.items()})


def _add_events(system: System, scenario: Scenario) -> None:
    schedule = system.schedule
    numbered = sorted(enumerate(scenario.events, 1), key=lambda pair: seconds(pair[1].at))
    for number, event in numbered:
        time = seconds(event.at)
        with at(f"events[{number}]"):
            values: dict[Signal, float | str] = {}
            for name, value in event.set.items():
                values |= running_values(system, name, value)
            if time < schedule.start:
                raise InputError("at", f"{event.at} lies before the start")
        if time > schedule.stop:
            system.notes.append(f"The event at {float(time):g} s lies after the stop.")
        else:
            system.events.setdefault(time, {}).update(values)


def _common_unit(system: System, signals: list[Signal]) -> Unit:
    variables = [system.variable(signal) for signal in signals]
    if len({each.unit for each in variables}) > 1 or any(v.kind == "string" for v in variables):
        raise InputError("only numbers of one unit can be added up")
    return (unit_of(variables[0]) if variables else None) or Unit("1", (0,) * 8)


def _statistic(system: System, figure: Figure) -> Statistic:
    of, per = ([find_signal(system, name) for name in names] for names in (figure.of, figure.per))
    try:
        own, under = _common_unit(system, of), _common_unit(system, per)
        if per:
            exponents = tuple(a - b for a, b in zip(own.exponents, under.exponents, strict=True))
            name = "1" if own == under else f"{own.name}/({under.name})"
            own = Unit(name, exponents, own.factor / under.factor)
        shown = figure.unit or own.name
        scaling = (1.0, 0.0) if shown == own.name else own.to(unit(shown))
    except UnitError as error:
        raise InputError("unit", error) from None
    return Statistic(of, per, figure.take, shown, *scaling)


def _check_steps(system: System) -> None:
    schedule = system.schedule
    for name, member in system.members.items():
        if schedule.tolerance is not None and member.step is not None:
            cause = "an adaptive step is shared by all components; drop this key or the tolerance"
            raise InputError(f"components.{name}.step", cause)
        step, internal = member.step or schedule.step, member.interface.internal_step or 0
        if internal > 0 and abs((count := step / internal) - round(count)) > 1e-6 * count:
            system.warnings.append(
                f"{name} moves in fixed steps of {internal:g} s, so its values are stale at a step "
                f"of {float(step):g} s; take a whole number of its steps."
            )
        if not member.interface.varies_step:
            odd = [t for t in (*system.events, schedule.stop) if (t - schedule.start) % step]
            if odd or schedule.tolerance is not None:
                need = f"{float(odd[0]):g} s is not a whole step" if odd else "drop the tolerance"
                raise InputError(f"components.{name}", f"its FMU takes only equal steps; {need}")


def _usual_record(system: System) -> list[Signal]:
    """Every output. Of a partner's FMU that has none, its states, or else its local variables."""
    recorded = []
    for name, member in system.members.items():
        interface = member.interface
        shown = [] if member.is_junction else interface.named("output")
        if not shown and not interface.ours:
            inner = list(dict.fromkeys(interface.states)) or inner_variables(interface)
            shown, what = inner[:_MOST_UNASKED], "states" if interface.states else "local variables"
            what = f"its {what} are" if shown == inner else f"{len(shown)} of its {what} are"
            system.notes.append(
                f"{name} has no output, so {what if shown else 'nothing of it is'} recorded; "
                "name what you need in simulation.record."
            )
        if interface.unusable:
            binary = ", ".join(interface.unusable[:10])
            system.notes.append(f"{name}: binary variables are not set or recorded: {binary}.")
        recorded += [Signal(name, each) for each in shown]
    return recorded


def _note_idle_inputs(system: System, scenario: Scenario) -> None:
    found = [
        (name, f"{each} = {json.dumps(member.start_value(each))}")
        for name, member in system.members.items()
        for each in member.interface.named("input")
        if Signal(name, each) not in system.links
        and not is_given(Signal(name, each), scenario)
        and not (each == CLOCK_CHANGE and member.interface.ours)
    ]
    plain = {name: system.plain.get(name, name) for name in system.members}
    copies, alike = Counter(plain.values()), Counter((plain[name], text) for name, text in found)
    idle = list(
        dict.fromkeys(  # what holds for every copy is said once
            f"{plain[name] if alike[plain[name], text] == copies[plain[name]] > 1 else name}.{text}"
            for name, text in found
        )
    )
    if idle:
        more = f", and {len(idle) - 50:,} more" if len(idle) > 50 else ""
        listed = ", ".join(idle[:50]) + more
        system.notes.append(f"Unconnected inputs keep their start values: {listed}.")


def _note_shared_seeds(system: System) -> None:
    """Only `count` gives seeds, so a subsystem that is named twice has the same weather twice."""
    first: dict[object, str] = {}
    for name, member in system.members.items():
        if name in system.plain and "seed" in member.interface.named("parameter"):
            key = member.interface.guid, member.start_value("seed"), name.rpartition(".")[2]
            if (other := first.setdefault(key, name)) != name:
                cause = f"{other} and {name} have the same seed, and so the same random numbers"
                system.notes.append(f"{cause}; give one another seed, or use count.")
                return


def settled(scenario: Scenario, date: str | None = None) -> Scenario:
    """With plain components only, and every time in seconds. `date` is a resumed run's."""
    if scenario.simulation == NO_SIMULATION:
        raise InputError(scenario.origin, "simulation", "this key is required, with stop and step")
    return dated(expanded(scenario), date)


def resolve(
    scenario: Scenario, flavour: Flavour = "native", stored: Mapping[str, Path] | None = None
) -> System:
    """Build and check. `stored` gives ready FMUs for some components, as a checkpoint does."""
    if flavour not in ("native", "python"):
        raise InputError(f"{flavour} is not a flavour; choose from native, python")
    scenario = settled(scenario)
    notes, date = list(scenario.notes), scenario.simulation.date
    with at(scenario.origin):
        schedule = _schedule(scenario.simulation, notes)
        system = System(scenario.origin, flavour, schedule, notes=notes, plain=scenario._plain)
        system.date = moment_of(date) if date else None
        _add_members(system, scenario, stored or {})
        add_connections(system, scenario, stored or {})
        _add_events(system, scenario)
        set_clocks(system)
        _note_shared_seeds(system)
        with at("simulation.record"):
            asked = scenario.simulation.record
            found = [signal for pattern in asked or () for signal in matching(system, pattern)]
            system.recorded = _usual_record(system) if asked is None else list(dict.fromkeys(found))
        for name, figure in scenario.summary.items():
            with at(f"summary.{name}"):
                system.figures[name] = _statistic(system, figure)
        _check_steps(system)
    _note_idle_inputs(system, scenario)
    return system
