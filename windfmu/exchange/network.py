"""A system as other masters take it: FMUs with values, and wires. Events become one FMU more."""

import struct
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from windfmu.building import documented_together
from windfmu.component.kernel import Kernel
from windfmu.errors import InputError
from windfmu.fmu.markup import fits_xml
from windfmu.fmu.plain import numbers_of
from windfmu.fmu.recipe import Platforms, Recipe
from windfmu.fmu.sources import find_model
from windfmu.master.plan import SOLVING
from windfmu.master.runner import Master
from windfmu.system.assembly.paths import ComponentPath
from windfmu.system.interface import Interface, read_interface
from windfmu.system.system import Link, Member, Signal, System
from windfmu.units import common_step

from .naming import plain, plain_names

_ONE_FMU = "export it with --as fmu"


@dataclass(frozen=True)
class Network:
    system: System  # with the packed FMUs, and with no events
    names: dict[str, str]  # in the export, of each member
    sources: dict[Path, str]  # where each FMU goes
    players: list[str]  # the members that stand for the events
    step: Fraction  # the longest that every member's step is a multiple of

    def files(self) -> dict[str, bytes]:
        return {source: fmu.read_bytes() for fmu, source in self.sources.items()}


def _refuse_what_cannot_travel(system: System) -> None:
    for link in system.links.values():
        kinds = [system.variable(end).kind for end in (link.source, link.target)]
        if kinds[0] != kinds[1]:
            cause = f"other masters do not connect an {kinds[0]} to a {kinds[1]}"
            raise InputError(link, f"{cause}; make the types agree, or {_ONE_FMU}")
    for signal in dict.fromkeys(signal for values in system.events.values() for signal in values):
        variable = system.variable(signal)
        if variable.kind == "string" or variable.causality != "input":
            what = "text" if variable.kind == "string" else "a parameter"
            raise InputError(signal, f"an event that sets {what} cannot be carried; {_ONE_FMU}")
        if variable.start is None and signal.variable not in system.members[signal[0]].values:
            raise InputError(signal, "it has no value before its first event; give it one")
    given = (Signal(name, key) for name, member in system.members.items() for key in member.values)
    for signal in (*given, *system.links, *(link.source for link in system.links.values())):
        if system.variable(signal).size > 1:
            raise InputError(signal, "SSP 1.0 and OSP cannot set or connect an element of an array")
    for name, member in system.members.items():
        for key, value in member.values.items():
            if isinstance(value, str) and not fits_xml(value):
                cause = f"XML cannot hold its control characters; remove them, or {_ONE_FMU}"
                raise InputError(Signal(name, key), cause)


def _event_table(system: System) -> tuple[Recipe, dict[str, Signal]]:
    """A series that holds each input's value between the events, and the input of each output."""
    source, start = find_model("TimeSeries"), system.schedule.start
    signals = dict.fromkeys(signal for values in system.events.values() for signal in values)
    outputs: dict[str, Signal] = {}
    for signal in signals:
        outputs[plain(str(signal), [*outputs, *dir(source.model)])] = signal
    times = sorted({start, *system.events})
    table = [*map(float, times), float(times[-1]) + 1]  # a series needs two rows
    columns = []
    for name, signal in outputs.items():
        variable = system.variable(signal)
        value = system.members[signal.component].values.get(signal.variable, variable.start)
        for time in times:
            value = system.events.get(time, {}).get(signal, value)
            table.append(float(value or 0))
        table.append(table[-1])
        # The unit is left out, since it is the input's own, which only its FMU may define.
        columns.append([name, "", f"{signal}, as the events set it", variable.kind])
    options = {"rows": len(times) + 1, "columns": columns}
    data = struct.pack(f"<{len(table)}d", *table)
    return Recipe(source, {"interpolation": "hold"}, options, data), outputs


def _first_inputs(system: System) -> dict[str, dict[str, float | str]]:
    """The driven inputs at the start, by member, but for those that are a loop's first guess."""
    found: dict[str, dict[str, float | str]] = {name: {} for name in system.members}
    with closing(Master(system)) as runner, runner.reporting():
        loops = [each.variables for each in runner.plan.initialise if each.action in SOLVING]
        solved = {name for loop in loops for name in loop}
        for target, link in system.links.items():
            if system.members[target.component].recipe and str(link.source) not in solved:
                found[target.component][target.variable] = runner.read(target)
    return found


def _with_values(recipe: Recipe, member: Member, first: dict[str, float | str]) -> Recipe:
    """FMPy initialises each FMU unconnected, so an input that a state starts from goes in too."""
    plainly = replace(recipe, defaults=dict(member.values))
    layout = replace(recipe, defaults=member.values | first).layout()
    kernel, own = Kernel(layout, numbers_of(recipe.data)), plainly.layout().defaults()
    started, lasting = kernel.start(layout.defaults()), {}
    for name, value in first.items():
        values, slot = layout.defaults(), layout.variables[name].slot
        values[slot] = own[slot]
        if any(x != started[i] for i, x in enumerate(kernel.start(values)) if i != slot):
            lasting[name] = value
    return replace(recipe, defaults=member.values | lasting)


def network_of(system: System, platforms: Platforms) -> Network:
    """Our own FMUs are built again with their values, since some masters ignore bindings."""
    _refuse_what_cannot_travel(system)
    first = _first_inputs(system)
    recipes = {
        name: _with_values(member.recipe, member, first[name])
        for name, member in system.members.items()
        if member.recipe
    }
    players, links, members = [], dict(system.links), dict(system.members)
    if system.events:
        players = [player := plain("events", members)]
        recipes[player], outputs = _event_table(system)
        links |= {to: Link(Signal(player, output), to) for output, to in outputs.items()}
    fmus = documented_together(recipes.values(), system.flavour, platforms)
    for name, recipe in recipes.items():
        fmu = fmus[recipe.guid]
        member = members.get(name) or Member(
            ComponentPath(name), fmu, read_interface(fmu), {}, None, recipe
        )
        members[name] = replace(member, fmu=fmu)
    names, sources = plain_names(members), dict[Path, str]()
    for name, member in members.items():
        sources.setdefault(member.fmu, f"resources/{names[name]}.fmu")
    packed = replace(system, members=members, links=links, events={})
    own_steps = [each.step for each in system.members.values() if each.step]
    return Network(packed, names, sources, players, common_step(system.schedule.step, *own_steps))


def network_notes(system: System, network: Network) -> list[str]:
    """Where another master cannot do what ours does."""
    notes, start, step = [], system.schedule.start, network.step
    if not system.schedule.jacobi or system.schedule.solve_loops:
        notes.append(
            "ecos, libcosim and FMPy step each FMU from the outputs of the step before, and solve "
            "no loop. To see that here, run with simulation.algorithm=jacobi and "
            "simulation.loops=delay."
        )
    if late := [f"{float(time):g} s" for time in system.events if (time - start) % step]:
        notes.append(
            f"There, the events at {', '.join(late)} act at the next step of {float(step):g} s."
        )
    needs: dict[str, Callable[[Interface], bool]] = {
        "FMI 1.0": lambda interface: interface.version == 1,
        "FMI 3.0": lambda interface: interface.version == 3,
        "model exchange": lambda interface: interface.kind != "co-simulation",
    }
    for what, applies in needs.items():
        if names := [name for name, each in system.members.items() if applies(each.interface)]:
            notes.append(f"The importer must take {what}, for {', '.join(names)}.")
    return notes


def enumerations(system: System) -> list[Signal]:
    """Those that the other master has to set or pass on, which libcosim cannot."""
    ends = [end for link in system.links.values() for end in (link.source, link.target)]
    bound = [
        Signal(name, key)
        for name, member in system.members.items()
        for key, value in member.values.items()
        if not member.recipe and value != member.interface.variables[key].start
    ]
    return [signal for signal in dict.fromkeys(ends + bound) if system.variable(signal).choices]


def typed_value(system: System, signal: Signal) -> tuple[str, float | int | bool | str]:
    """A member's value, with its type as SSP and OSP spell it. An enumeration goes as a number."""
    kind, value = system.variable(signal).kind, system.members[signal[0]].values[signal.variable]
    return kind.title(), {"real": float, "integer": int, "boolean": bool, "string": str}[kind](
        value
    )
