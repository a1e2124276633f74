"""A system as other masters take it: FMUs with values, and wires. Events become one FMU more."""

from collections.abc import Callable, Collection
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
from windfmu.master.plan import SOLVING
from windfmu.master.runner import Master
from windfmu.system.assembly.paths import ComponentPath
from windfmu.system.interface import Interface, read_interface
from windfmu.system.measured.packing import PlayedColumn, pack_series, reserved_names
from windfmu.system.system import Link, Member, Signal, System
from windfmu.units import common_step

from .dates import marked_series
from .naming import plain, plain_names

_ONE_FMU = "export it with --as fmu"


@dataclass(frozen=True)
class Network:
    """A system that is ready to be written as SSP or as OSP.

    Attributes:
        system: The system with the FMUs that are packed, and with no events.
        names: Each member's name in the export.
        sources: Each FMU's path in the export, by its path here.
        players: The members that stand for the events.
        step: The longest step that every member's is a multiple of.
        series: The members that play data files whose rows have dates.
    """

    system: System
    names: dict[str, str]
    sources: dict[Path, str]
    players: list[str]
    step: Fraction
    series: Collection[str]

    def files(self) -> dict[str, bytes]:
        """The content of each FMU, by its path in the export."""
        marked = {self.system.members[name].fmu for name in self.series}
        return {
            source: marked_series(fmu, self.system) if fmu in marked else fmu.read_bytes()
            for fmu, source in self.sources.items()
        }


def _set_by_events(system: System) -> list[Signal]:
    """The variables that any event sets, each once."""
    return list(dict.fromkeys(signal for values in system.events.values() for signal in values))


def _refuse_what_cannot_travel(system: System) -> None:
    for link in system.links.values():
        source, target = system.variable(link.source), system.variable(link.target)
        if source.kind != target.kind:
            article = "an" if source.kind == "integer" else "a"
            cause = f"other masters do not connect {article} {source.kind} to a {target.kind}"
            raise InputError(link, f"{cause}; make the types agree, or {_ONE_FMU}")
    for signal in _set_by_events(system):
        variable = system.variable(signal)
        if variable.kind == "string" or variable.causality != "input":
            what = "text" if variable.kind == "string" else "a parameter"
            raise InputError(signal, f"an event that sets {what} cannot be carried; {_ONE_FMU}")
        if system.members[signal.component].start_value(signal.variable) is None:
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
    times = sorted({system.schedule.start, *system.events})
    driven: dict[str, Signal] = {}
    columns = []
    for signal in _set_by_events(system):
        name = plain(str(signal), [*driven, *reserved_names()])
        driven[name] = signal
        variable = system.variable(signal)
        value = system.members[signal.component].values.get(signal.variable, variable.start)
        values = []
        for time in times:
            value = system.events.get(time, {}).get(signal, value)
            values.append(float(value or 0))
        # The unit is left out, since it is the input's own, which only its FMU may define.
        description = f"{signal}, as the events set it"
        columns.append(PlayedColumn(name, [*values, values[-1]], description, variable.kind))
    # The last row comes again a second later, since a series needs two.
    seconds = [*map(float, times), float(times[-1]) + 1]
    return pack_series(seconds, columns, hold=True), driven


def _first_inputs(system: System) -> dict[str, dict[str, float | str]]:
    """The driven inputs at the start, by member, but for those that are a loop's first guess."""
    found: dict[str, dict[str, float | str]] = {name: {} for name in system.members}
    with closing(Master(system)) as master, master.reporting():
        loops = [each.variables for each in master.plan.initialise if each.action in SOLVING]
        solved = {name for loop in loops for name in loop}
        for target, link in system.links.items():
            if system.members[target.component].recipe and str(link.source) not in solved:
                found[target.component][target.variable] = master.read(target)
    return found


def _with_values(recipe: Recipe, member: Member, first_inputs: dict[str, float | str]) -> Recipe:
    """The recipe with the member's values as its start values, and with its tolerance.

    FMPy initialises each FMU unconnected. So the first value of a driven input goes in too, if
    anything else in the model starts from it.
    """
    unconnected = replace(recipe, defaults=dict(member.values)).layout().defaults()
    layout = replace(recipe, defaults=member.values | first_inputs).layout()
    kernel = Kernel(layout, numbers_of(recipe.data))
    started = kernel.start(layout.defaults())
    needed = {}
    for name, value in first_inputs.items():
        slot = layout.variables[name].slot
        without_it = layout.defaults()
        without_it[slot] = unconnected[slot]
        restarted = kernel.start(without_it)
        if any(number != started[i] for i, number in enumerate(restarted) if i != slot):
            needed[name] = value
    return replace(recipe, defaults=member.values | needed, tolerance=member.tolerance)


def network_of(system: System, platforms: Platforms, series: Collection[str]) -> Network:
    """Prepares a system for other masters.

    Our own FMUs are built again with their values, since some masters ignore bindings.

    Args:
        system: The system, which is started once.
        platforms: "host" for this kind of machine, or "all".
        series: The members that play data files whose rows have dates.

    Raises:
        InputError: If it holds something that neither SSP nor OSP can carry.
    """
    _refuse_what_cannot_travel(system)
    first = _first_inputs(system)
    recipes = {
        name: _with_values(member.recipe, member, first[name])
        for name, member in system.members.items()
        if member.recipe
    }
    links, members = dict(system.links), dict(system.members)
    players = []
    if system.events:
        player = plain("events", members)
        players.append(player)
        recipes[player], driven = _event_table(system)
        for output, target in driven.items():
            links[target] = Link(Signal(player, output), target)
    fmus = documented_together(recipes.values(), system.flavour, platforms)
    for name, recipe in recipes.items():
        fmu = fmus[recipe.guid]
        if name in players:
            members[name] = Member(ComponentPath(name), fmu, read_interface(fmu), {}, None, recipe)
        else:
            members[name] = replace(members[name], fmu=fmu)
    names = plain_names(members)
    sources: dict[Path, str] = {}
    for name, member in members.items():
        sources.setdefault(member.fmu, f"resources/{names[name]}.fmu")
    packed = replace(system, members=members, links=links, events={})
    own_steps = [each.step for each in system.members.values() if each.step]
    step = common_step(system.schedule.step, *own_steps)
    return Network(packed, names, sources, players, step, series)


def network_notes(system: System, network: Network) -> list[str]:
    """Notes of where another master cannot do what ours does.

    Args:
        system: The system as it runs here, with its events.
        network: The same, as it is exported.
    """
    notes, start, step = [], system.schedule.start, network.step
    if not system.schedule.jacobi or system.schedule.solve_loops:
        notes.append(
            "ecos, libcosim and FMPy step each FMU from the outputs of the step before, and solve "
            "no loop. To see that here, run with simulation.algorithm=jacobi and "
            "simulation.loops=delay."
        )
    late = [f"{float(time):g} s" for time in system.events if (time - start) % step]
    if late:
        notes.append(
            f"There, the events at {', '.join(late)} act at the next step of {float(step):g} s."
        )
    untold = [name for name, each in system.members.items() if each.tolerance and not each.recipe]
    if untold:
        notes.append(f"Other tools do not pass on the tolerance of {', '.join(untold)}.")
    averaging = [name for name, each in system.members.items() if each.mean_outputs]
    if averaging:
        notes.append(
            f"The data of {', '.join(averaging)} act by their means over the scenario's steps. "
            f"To keep their energy, step by {float(step):g} s or a whole fraction of that."
        )
    needs: dict[str, Callable[[Interface], bool]] = {
        "FMI 1.0": lambda interface: interface.version == 1,
        "FMI 3.0": lambda interface: interface.version == 3,
        "model exchange": lambda interface: interface.kind != "co-simulation",
    }
    for what, applies in needs.items():
        names = [name for name, each in system.members.items() if applies(each.interface)]
        if names:
            notes.append(f"The importer must take {what}, for {', '.join(names)}.")
    return notes


def enumerations(system: System) -> list[Signal]:
    """The enumerations that the other master has to set or pass on, which libcosim cannot."""
    ends = [end for link in system.links.values() for end in (link.source, link.target)]
    bound = [
        Signal(name, key)
        for name, member in system.members.items()
        for key, value in member.values.items()
        if not member.recipe and value != member.interface.variables[key].start
    ]
    return [signal for signal in dict.fromkeys(ends + bound) if system.variable(signal).choices]


def typed_value(system: System, signal: Signal) -> tuple[str, float | int | bool | str]:
    """A member's value, after its type as SSP and OSP spell it. An enumeration goes as a number.

    Args:
        system: The system that is exported.
        signal: A variable that its member gives a value.
    """
    kind = system.variable(signal).kind
    value = system.members[signal.component].values[signal.variable]
    as_type = {"real": float, "integer": int, "boolean": bool, "string": str}[kind]
    return kind.title(), as_type(value)
