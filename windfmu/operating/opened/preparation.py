"""Turns a system into one whose equations can be worked out at any state and instant."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TypeAlias

from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout
from windfmu.component.slots import TIME
from windfmu.errors import InputError, in_words
from windfmu.fmu.recipe import Recipe, built_together
from windfmu.master.runner import Master
from windfmu.system.definition.starts import declared_states
from windfmu.system.interface import read_interface
from windfmu.system.measured.means import plays_data
from windfmu.system.system import Member, Signal, System

from .opening import GIVEN, GIVEN_TIME, OpenedRecipe

Settings: TypeAlias = dict[Signal, float | str]


@dataclass(frozen=True)
class OpenedSystem:
    """A system in which our models have their states opened, and other FMUs are model exchange.

    Attributes:
        system: That system. It has no events, and the opened states have the scenario's start.
        layouts: The usual layout of each member that is opened.
        given: The values that the scenario gives to the variables of each such layout.
    """

    system: System
    layouts: dict[str, Layout]
    given: dict[str, Mapping[str, float | str]]


def with_settings(system: System, settings: Mapping[Signal, float | str]) -> System:
    """The system with other values for some parameters and inputs, and no links to those."""
    members = {
        name: replace(each, values=dict(each.values)) for name, each in system.members.items()
    }
    for (component, variable), value in settings.items():
        members[component].values[variable] = value
    links = {target: link for target, link in system.links.items() if target not in settings}
    return replace(system, members=members, links=links)


def calm_settings(system: System) -> Settings:
    """The values that take the gusts out of each random wind, as far as it has any."""
    settings: Settings = {}
    for name, member in system.members.items():
        interface = member.interface
        if not (interface.with_role("seed") and interface.with_role("turbulence_intensity")):
            continue
        # A farm's wakes depend on the intensity, so a switch for the gusts is the better way.
        wanted = dict.fromkeys(interface.with_role("gust_switch"), 0.0)
        if not wanted:
            wanted = dict.fromkeys(interface.with_role("turbulence_intensity"), 0.0)
            for source in interface.with_role("turbulence_source"):
                wanted[source] = float(interface.variables[source].choices["given"])
        for variable, value in wanted.items():
            signal = Signal(name, variable)
            present = member.values.get(variable, interface.variables[variable].start)
            if present != value or signal in system.links:
                settings[signal] = value
    return settings


def _stays_as_it_is(member: Member) -> bool:
    """Whether a member is a junction or plays data, and so has no state that matters."""
    is_native = member.interface.has_slopes
    return plays_data(member) or bool(member.data) or (member.is_junction and is_native)


def _as_model_exchange(member: Member) -> Member:
    interface = member.interface
    if interface.kind != "model-exchange":
        known = interface.variables
        sizes = {
            name: value
            for name, value in member.values.items()
            if known[name].causality == "structuralParameter"
        }
        interface = read_interface(member.fmu, kind="model-exchange", sizes=sizes)
    if not len(interface.states) == len(interface.rates) == interface.state_count:
        cause = "its description does not name all its states and derivatives; ask for a new export"
        raise InputError(f"components.{member.path}", cause)
    return replace(member, interface=interface, feedthrough=True)


def _refuse_co_simulation(members: Mapping[str, Member]) -> None:
    closed = [
        name
        for name, each in members.items()
        if not each.recipe
        and ("model-exchange" not in each.interface.offers or each.interface.version == 1)
    ]
    if closed:
        cause = "its FMU offers co-simulation alone, which hides its states and their rates"
        if closed[1:]:
            cause += f", as with {in_words(closed[1:])}"
        interface = members[closed[0]].interface
        if interface.is_exported_system:
            remedy = "give the scenario that it was exported from, or an export of that as SSP"
        elif interface.ours:
            remedy = "give the model that it was built from, or its native FMU"
        else:
            remedy = "ask for an export with model exchange, of FMI 2.0 or 3.0, or take it out"
        raise InputError(f"components.{closed[0]}", f"{cause}; {remedy}")


def _first_states(
    layout: Layout, values: Mapping[str, float | str], time: float
) -> dict[str, float]:
    """The inputs that put an opened model's states at their start, given all its other values."""
    slots = layout.defaults()
    slots[TIME] = time
    for name, value in values.items():
        slots[layout.variables[name].slot] = float(value)
    started = Kernel(layout).start(slots)
    states = [each for scalars in declared_states(layout).values() for each in scalars]
    return {GIVEN.format(each.name): float(started[each.slot]) for each in states}


def opened(system: System) -> OpenedSystem:
    """Opens a system at its start. Its events are left out.

    Raises:
        InputError: If an FMU has no model exchange, or the system fails to start.
    """
    schedule = replace(system.schedule, solve_loops=True, tolerance=None, statistics=False)
    system = replace(system, schedule=schedule, events={}, recorded=[], figures={})
    members = dict(system.members)
    changing = {name: each for name, each in members.items() if not _stays_as_it_is(each)}
    _refuse_co_simulation(changing)

    # States may start from inputs, and only a real start shows what those are.
    first_inputs: dict[str, dict[str, float | str]] = {name: {} for name in members}
    with closing(Master(system, "python")) as master, master.reporting():
        master.loop.run(master.plan.connecting())
        for component, variable in system.links:
            if members[component].recipe:
                first_inputs[component][variable] = master.read(Signal(component, variable))

    recipes = {name: each.recipe for name, each in changing.items() if each.recipe}
    distinct = {recipe.guid: recipe for recipe in recipes.values()}
    layouts = {guid: recipe.layout() for guid, recipe in distinct.items()}
    to_build = [_opened_recipe(recipe) for recipe in distinct.values()]
    fmus = dict(zip(distinct, built_together(to_build, "native"), strict=True))
    interfaces = {guid: read_interface(fmu) for guid, fmu in fmus.items()}
    start = float(schedule.start)
    for name, member in changing.items():
        if name not in recipes:
            members[name] = _as_model_exchange(member)
            continue
        guid = recipes[name].guid
        values = {key: x for key, x in member.values.items() if key in interfaces[guid].variables}
        values |= _first_states(layouts[guid], member.values | first_inputs[name], start)
        values[GIVEN_TIME] = start
        members[name] = replace(member, fmu=fmus[guid], interface=interfaces[guid], values=values)
    by_member = {name: layouts[recipe.guid] for name, recipe in recipes.items()}
    given: dict[str, Mapping[str, float | str]] = {x: changing[x].values for x in recipes}
    return OpenedSystem(replace(system, members=members), by_member, given)


def _opened_recipe(recipe: Recipe) -> OpenedRecipe:
    """The opened form of a model. It is the same whatever start values the scenario gives."""
    usual = recipe if type(recipe) is Recipe else Recipe(recipe.source, options=recipe.options)
    return OpenedRecipe(recipe.source, options=recipe.options, usual_guid=usual.guid)
