"""Replaces each subsystem by the components, wires, events and figures of its copies.

`_flatten` calls itself for each subsystem. What comes back has the names that hold inside that
subsystem. `_Builder._add_copy` then puts the copy's name in front of each.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from windfmu.errors import InputError, at
from windfmu.system.definition.naming import most_specific, split_name
from windfmu.system.definition.scenario import Scenario, Subsystem, check_size
from windfmu.system.definition.sections import ComponentTable, Event, Figure
from windfmu.system.definition.wires import Wire, parse_wire

from .assembly import Assembly, PlacedComponent, Written
from .paths import ComponentPath, Copy, Inclusion, Origin
from .scope import NameScope
from .seeds import SeedShift

_Expand = Callable[[str], list[str]]  # from a name to the whole names that it stands for


def flatten(scenario: Scenario) -> Assembly:
    """The scenario as an assembly. Its times are still as they were written.

    Args:
        scenario: Any scenario. The files of its subsystems are read, if they have not been yet.
    """
    with at(scenario.origin):
        return _flatten(scenario.included(), subsystems=())


def _flatten(scenario: Scenario, subsystems: tuple[Inclusion, ...]) -> Assembly:
    """One scenario's assembly. `subsystems` names those that lead to it from the top scenario."""
    builder = _Builder(subsystems)
    for name, table in scenario.components.items():
        with at(f"components.{name}"):
            if isinstance(table, Subsystem):
                builder.add_subsystem(name, table)
            else:
                builder.add_component(name, table)
    return builder.finish(scenario)


def _source_of(subsystem: Subsystem) -> str:
    """What to call a subsystem's scenario in an error, if it has a file or a name."""
    assert isinstance(subsystem.scenario, Scenario)
    origin = subsystem.scenario.origin
    return "" if origin == Scenario.model_fields["name"].default else origin


class _Builder:
    """Collects the parts of one scenario's assembly."""

    def __init__(self, subsystems: tuple[Inclusion, ...]) -> None:
        self._subsystems = subsystems
        self._components: dict[str, PlacedComponent] = {}
        self._wires: list[Written[Wire]] = []
        self._events: list[Written[Event]] = []
        self._figures: dict[str, Written[Figure]] = {}
        self._notes: list[str] = []
        self._own_names: set[str] = set()
        self._copies: dict[str, dict[Copy, NameScope]] = {}
        self._counted_subsystems = 0

    def _origin(self, key: str) -> Origin:
        return Origin(self._subsystems, key)

    def add_component(self, name: str, table: ComponentTable) -> None:
        """Adds one of the scenario's own components."""
        if name in self._components:
            raise InputError("a subsystem has a component of this name too; rename one")
        origin = self._origin(f"components.{name}")
        self._components[name] = PlacedComponent(ComponentPath(name), table, origin)
        self._own_names.add(name)

    def add_subsystem(self, name: str, subsystem: Subsystem) -> None:
        """Adds every copy of a subsystem."""
        origin = self._origin(f"components.{name}")
        inner_path = (*self._subsystems, Inclusion(name, _source_of(subsystem)))
        assert isinstance(subsystem.scenario, Scenario)  # `included` has read any file
        with at("parameters"):
            scenario = subsystem.scenario.with_values(subsystem.parameters)
        for_all = {key: origin.at_key(f"parameters.{key}") for key in subsystem.parameters}
        # The copies that have no values of their own share this one.
        usual = _with_origins(_flatten(scenario, inner_path), for_all)

        self._copies[name] = {}
        for number in subsystem.copy_numbers:
            inner = usual
            own_values = subsystem.copies.get(str(number), {})
            if own_values:
                with at(f"copies.{number}"):
                    inner = _flatten(scenario.with_values(own_values), inner_path)
                for_one = {key: origin.at_key(f"copies.{number}.{key}") for key in own_values}
                inner = _with_origins(inner, for_all | for_one)
            if subsystem.step is not None:
                inner = _with_step(inner, subsystem.step, origin.at_key("step"))
            if number is not None:
                inner = _with_own_seeds(inner, self._counted_subsystems, number, own_values)
            self._add_copy(Copy(name, number), inner)
        if subsystem.count:
            self._counted_subsystems += 1

    def _add_copy(self, copy: Copy, inner: Assembly) -> None:
        """Adds all that one copy holds, with the copy's name in front of each name."""

        def outer_name(name: str) -> list[str]:
            return [copy.qualify(name)]

        self._copies[copy.subsystem][copy] = inner.scope
        if copy.number is not None:
            self._copies[str(copy)] = {copy: inner.scope}
        check_size(len(self._components) + len(inner.components))
        for inner_name, component in inner.components.items():
            name = copy.qualify(inner_name)
            if name in self._components:
                raise InputError(f"two components would be called {name}; rename one")
            self._components[name] = replace(component, path=component.path.inside(copy))
        for wire in inner.wires:
            self._wires.append(Written(wire.item.renamed(copy.qualify), wire.origin))
        for event in inner.events:
            self._events.append(Written(_expand_event(event.item, outer_name), event.origin))
        for name, figure in inner.figures.items():
            renamed = _expand_figure(figure.item, outer_name)
            self._figures[copy.qualify(name)] = Written(renamed, figure.origin)
        self._notes += inner.notes

    def finish(self, scenario: Scenario) -> Assembly:
        """Adds the scenario's own wires, events and figures, once all its components are in."""
        scope = NameScope(frozenset(self._own_names), self._copies)
        for number, written in enumerate(scenario.connections, 1):
            origin = self._origin(f"connections[{number}]")
            with at(origin.key):
                wires = scope.expand_wire(parse_wire(written))
                self._wires += [Written(wire, origin) for wire in wires]
        for number, event in enumerate(scenario.events, 1):
            origin = self._origin(f"events[{number}]")
            self._events.append(Written(_expand_event(event, scope.expand), origin))
        for name, figure in scenario.summary.items():
            origin = self._origin(f"summary.{name}")
            self._figures[name] = Written(_expand_figure(figure, scope.expand), origin)
        simulation = scenario.simulation
        if simulation.record:
            record = _expand_all(simulation.record, scope.expand)
            simulation = simulation.model_copy(update={"record": record})
        return Assembly(
            scenario=scenario,
            simulation=simulation,
            components=self._components,
            wires=tuple(self._wires),
            events=tuple(self._events),
            figures=self._figures,
            notes=tuple(dict.fromkeys([*scenario.notes, *self._notes])),
            scope=scope,
        )


def _with_step(inner: Assembly, step: float | str, origin: Origin) -> Assembly:
    """Gives a subsystem's step to each of its components that has none yet."""
    components = dict(inner.components)
    for name, placed in inner.components.items():
        if placed.table.step is None:
            table = placed.table.model_copy(update={"step": step})
            components[name] = replace(placed, table=table, step_given_outside=origin)
    return replace(inner, components=components)


def _variables(inner: Assembly, name: str) -> list[tuple[str, str]]:
    """Each component and variable that a name stands for. That of a `count` stands for none."""
    pairs = [split_name(each, inner.components) for each in inner.scope.expand(name)]
    return [(component, variable) for component, variable in pairs if component in inner.components]


def _with_origins(inner: Assembly, origins: Mapping[str, Origin]) -> Assembly:
    """Notes where the values are written that a subsystem got from its parent."""
    components = dict(inner.components)
    for name, origin in origins.items():
        for component, variable in _variables(inner, name):
            given = {**components[component].given_outside, variable: origin}
            components[component] = replace(components[component], given_outside=given)
    return replace(inner, components=components)


def _with_own_seeds(inner: Assembly, position: int, number: int, given: Iterable[str]) -> Assembly:
    """Gives each component of one copy a shift, so that no two copies have the same random numbers.

    The first copy of a scenario's first counted subsystem keeps its seeds.

    Args:
        inner: The copy.
        position: How many subsystems with a `count` come before this one in the parent.
        number: The copy's number.
        given: The names of the values that this copy alone is given.
    """
    if (position, number) == (0, 1):
        return inner
    given_to: dict[str, set[str]] = {}
    for name in given:
        for component, variable in _variables(inner, name):
            given_to.setdefault(component, set()).add(variable)
    components = {}
    for name, placed in inner.components.items():
        shift = SeedShift(name.count("."), position, number, frozenset(given_to.get(name, ())))
        components[name] = replace(placed, seed_shifts=(*placed.seed_shifts, shift))
    return replace(inner, components=components)


def _expand_all(names: Iterable[str], expand: _Expand) -> list[str]:
    return [whole_name for name in names for whole_name in expand(name)]


def _expand_event(event: Event, expand: _Expand) -> Event:
    """The event with whole names. Where two names reach one variable, the more specific wins."""
    names: dict[str, list[str]] = {}
    for name in event.set:
        for whole in expand(name):
            names.setdefault(whole, []).append(name)
    values = {whole: event.set[most_specific(given, whole)] for whole, given in names.items()}
    return event.model_copy(update={"set": values})


def _expand_figure(figure: Figure, expand: _Expand) -> Figure:
    of, per = _expand_all(figure.of, expand), _expand_all(figure.per, expand)
    # The maximum of a plain name is that of the copy which has the highest.
    extreme_of_copies = figure.take in ("max", "min") and len(of) > 1
    separately = figure.separately or extreme_of_copies
    return figure.model_copy(update={"of": of, "per": per, "separately": separately})
