"""Turns a scenario into a system, refusing whatever is wrong before anything runs."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from windfmu.errors import InputError, suggest
from windfmu.fmu.recipe import Flavour, Recipe, built_together
from windfmu.fmu.sources import find_model
from windfmu.units import Unit, UnitError, seconds, unit

from .interface import Interface, read_interface
from .names import all_outputs, at, find_signal, matching, running_value
from .presets import read_preset
from .scenario import Scenario
from .sections import Component, Connection, Figure, File, Fmu, Model, Simulation
from .system import Link, Member, Schedule, Signal, Statistic, System
from .values import conversion, settings, unit_of


def _schedule(simulation: Simulation, notes: list[str]) -> Schedule:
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
    )


def _file_recipe(component: File, system: System) -> Recipe:
    from .measured import covered_time, read_file, series_recipe

    series, stop = read_file(component), float(system.schedule.stop)
    if (covered := covered_time(series)) < stop * (1 - 1e-9):
        cause = (
            f"it covers {covered:.10g} s ({covered / 3600:.4g} h), but the run lasts {stop:.10g} s"
        )
        raise InputError(component.file, f"{cause}; shorten the run, or give a longer series")
    system.notes += [f"{Path(component.file).name}: {note}" for note in series.notes]
    return series_recipe(component, series)


def _values(component: Component, interface: Interface, place: str) -> dict[str, float | str]:
    values: dict[str, float | str] = {}
    if not isinstance(component, File) and (file := component.preset_file):
        with at(f"{place}.preset"):
            for name, value in read_preset(file, interface).items():
                with at(file, name):
                    values |= settings(interface, name, value)
    elif not isinstance(component, File) and (preset := component.preset) is not None:
        if preset not in interface.presets:
            cause = f"{interface.model} has no such preset; {suggest(preset, interface.presets)}"
            raise InputError(f"{place}.preset", cause)
        values |= interface.presets[preset]
    for name, value in component.parameters.items():
        with at(f"{place}.parameters.{name}"):
            values |= settings(interface, name, value)
    return values


def _add_members(system: System, scenario: Scenario, stored: Mapping[str, Path]) -> None:
    recipe_of = cache(lambda reference: Recipe(find_model(reference)))
    recipes: dict[str, Recipe] = {}
    for name, component in scenario.components.items():
        with at(f"components.{name}"):
            if isinstance(component, Model) and name not in stored:
                recipes[name] = recipe_of(component.model)
            elif isinstance(component, File) and name not in stored:
                recipes[name] = _file_recipe(component, system)
    distinct = {recipe.guid: recipe for recipe in recipes.values()}
    paths = dict(zip(distinct, built_together(distinct.values(), system.flavour), strict=True))
    interface_of = cache(read_interface)
    for name, component in scenario.components.items():
        recipe = recipes.get(name)
        fmu = (
            paths[recipe.guid]
            if recipe
            else stored.get(name) or Path(getattr(component, "fmu", ""))
        )
        with at(f"components.{name}"):
            interface = interface_of(fmu)
        if isinstance(component, Fmu) and not component.feedthrough:
            interface = replace(interface, dependencies={o: [] for o in interface.dependencies})
        step = None if component.step is None else seconds(component.step)
        values = _values(component, interface, f"components.{name}")
        system.members[name] = Member(fmu.absolute(), interface, values, step, recipe)


def _add_link(system: System, connection: Connection, scenario: Scenario) -> None:
    source = find_signal(system, connection.source, "output")
    target = find_signal(system, connection.target, "input")
    if target in system.links:
        cause = f"it is driven twice, by {system.links[target].source} and {source}; keep one"
        raise InputError(target, cause)
    if target.variable in scenario.components[target.component].parameters:
        raise InputError(target, f"it has a value, and {source} drives it too; keep one")
    ours, theirs = system.variable(source), system.variable(target)
    with at(connection):
        gain, offset = conversion(ours, theirs, connection.convert_units)
        if theirs.kind != "real" and (connection.factor, connection.offset) != (1, 0):
            raise InputError(f"a factor or an offset cannot apply to a {theirs.kind} input")
    if theirs.unit not in ("", "1") and not ours.unit:
        system.notes.append(f"{source} states no unit, and is taken to be in {theirs.unit}.")
    factor = connection.factor
    link = Link(source, target, factor * gain, factor * offset + connection.offset)
    system.links[target] = link
    if isinstance(file := scenario.components[source.component], File):
        from .measured import check_column

        check_column(file, link, system)


def _add_events(system: System, scenario: Scenario) -> None:
    schedule = system.schedule
    numbered = sorted(enumerate(scenario.events, 1), key=lambda pair: seconds(pair[1].at))
    for number, event in numbered:
        time = seconds(event.at)
        with at(f"events[{number}]"):
            values = dict(running_value(system, *item) for item in event.set.items())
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
        if not member.interface.varies_step:
            step = member.step or schedule.step
            odd = [t for t in (*system.events, schedule.stop) if (t - schedule.start) % step]
            if odd or schedule.tolerance is not None:
                need = f"{float(odd[0]):g} s is not a whole step" if odd else "drop the tolerance"
                raise InputError(f"components.{name}", f"its FMU takes only equal steps; {need}")


def _note_idle_inputs(system: System, scenario: Scenario) -> None:
    idle = [
        f"{name}.{each} = {json.dumps(member.start_value(each))}"
        for name, member in system.members.items()
        for each in member.interface.named("input")
        if Signal(name, each) not in system.links
        and each not in scenario.components[name].parameters
    ]
    if idle:
        more = f", and {len(idle) - 50:,} more" if len(idle) > 50 else ""
        listed = ", ".join(idle[:50]) + more
        system.notes.append(f"Unconnected inputs keep their start values: {listed}.")


def resolve(
    scenario: Scenario, flavour: Flavour = "native", stored: Mapping[str, Path] | None = None
) -> System:
    """Build and check. `stored` gives ready FMUs for some components, as a checkpoint does."""
    if flavour not in ("native", "python"):
        raise InputError(f"{flavour} is not a flavour; choose from native, python")
    notes = list(scenario.notes)
    system = System(scenario.origin, flavour, _schedule(scenario.simulation, notes), notes=notes)
    with at(scenario.origin):
        _add_members(system, scenario, stored or {})
        for number, connection in enumerate(scenario.connections, 1):
            with at(f"connections[{number}]"):
                _add_link(system, Connection.of(connection), scenario)
        _add_events(system, scenario)
        with at("simulation.record"):
            asked = scenario.simulation.record
            found = [signal for pattern in asked or () for signal in matching(system, pattern)]
            system.recorded = all_outputs(system) if asked is None else list(dict.fromkeys(found))
        for name, figure in scenario.summary.items():
            with at(f"summary.{name}"):
                system.figures[name] = _statistic(system, figure)
        _check_steps(system)
    _note_idle_inputs(system, scenario)
    return system
