"""The types of a flattened scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Generic, TypeVar

from windfmu.data.times.moments import moment_of
from windfmu.errors import Place, at
from windfmu.system.definition.lookup import Outlines
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.scenario import Scenario
from windfmu.system.definition.sections import ComponentTable, Event, Figure, File, Simulation
from windfmu.system.definition.wires import LinkWire, NodeWire, Wire
from windfmu.system.system import Signal

from .paths import ComponentPath, Origin
from .scope import NameScope, for_its_copy
from .seeds import SeedShift, total_shift

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Written(Generic[_Item]):
    """A wire, an event or a summary figure, with where the user wrote it."""

    item: _Item
    origin: Origin


@dataclass(frozen=True)
class PlacedComponent:
    """One component of an assembly.

    Attributes:
        path: Its whole name.
        table: What it is, with every value that it is given at any level.
        origin: Where its table is written.
        given_outside: Where each value is written that a parent scenario gives it, by variable.
        step_given_outside: Where its step is written, if that is a subsystem's.
        seed_shifts: Those of the copies that it lies in, from the innermost. They are worked out
            only once its seeds are known, so that flattening reads no model and no FMU.
    """

    path: ComponentPath
    table: ComponentTable
    origin: Origin
    given_outside: Mapping[str, Origin] = field(default_factory=dict)
    step_given_outside: Origin | None = None
    seed_shifts: tuple[SeedShift, ...] = ()

    @property
    def place_of_step(self) -> Place:
        """What an error calls the key that gives it a step of its own."""
        return (self.step_given_outside or self.origin.at_key("step")).place

    def origin_of_value(self, variable: str) -> Origin | None:
        """Where a variable is given its value, or None if it keeps its default.

        Args:
            variable: Its name. An array's element may have its value under the array's name.
        """
        for name in (variable, variable.rpartition("[")[0]):
            if name in self.table.parameters:
                return self.origin_of_key(name)
        return None

    def place_of_value(self, key: str) -> Place:
        """What an error calls one of the keys of `table.parameters`."""
        return self.origin_of_key(key).place

    def origin_of_key(self, key: str) -> Origin:
        """Where one of the keys of `table.parameters` is written."""
        return self.given_outside.get(key) or self.origin.at_key(f"parameters.{key}")


@dataclass(frozen=True)
class Assembly:
    """A scenario with no subsystems left. Every name in it is a whole one.

    A whole name, such as "turbine_2.rotor", has the number of each copy that it lies in. A plain
    name, such as "turbine.rotor", may stand for many.

    Attributes:
        scenario: What it was made from.
        simulation: The scenario's table, with whole names in `record`.
        components: By their whole names, in the order in which a run holds them.
        wires: A subsystem's come before those of its parent.
        events: In the same order as the wires, and not yet in that of time.
        figures: The summary's figures, by their names.
        notes: The remarks of the scenario and of its subsystems.
        scope: What the scenario's plain names stand for.
        lacks_site_zone: Whether the date is in UTC only because some data are.
    """

    scenario: Scenario
    simulation: Simulation
    components: Mapping[str, PlacedComponent]
    wires: tuple[Written[Wire], ...]
    events: tuple[Written[Event], ...]
    figures: Mapping[str, Written[Figure]]
    notes: tuple[str, ...]
    scope: NameScope
    lacks_site_zone: bool = False

    @property
    def date(self) -> datetime | None:
        """The calendar time of time 0, if the run has one."""
        return moment_of(self.simulation.date) if self.simulation.date else None

    @property
    def data_files(self) -> dict[str, File]:
        """The components that play back measured data. A table of FMI signals is not among them."""
        found = {name: self.data_file(name) for name in self.components}
        return {name: file for name, file in found.items() if file}

    def data_file(self, name: str) -> File | None:
        """The table of the component with this name, if it plays back measured data."""
        table = self.components[name].table if name in self.components else None
        return table if isinstance(table, File) and not table.signals else None

    def origin_of_value(self, signal: Signal) -> Origin | None:
        """Where a variable is given its value, or None if it keeps its default."""
        component = self.components.get(signal.component)
        return component.origin_of_value(signal.variable) if component else None

    def place_of_value(self, name: str) -> Place | None:
        """Where the value is written that `Scenario.with_values` gave under some name."""
        first_copy = self.scope.expand(name)[0]
        origin = self.origin_of_value(Signal(*split_name(first_copy, self.components)))
        return origin.place if origin else None

    def as_scenario(self) -> Scenario:
        """The same system as a scenario with no subsystems.

        A value that a connection from further out overrules is left out, since side by side the two
        would contradict each other. Each component's `seed_shift` takes in those of its copies.
        """
        depths, outlines = self._depths_of_wired(), Outlines()
        components = {}
        for name, component in self.components.items():
            with at(self.scenario.origin, component.origin.place):
                components[name] = _flat_table(component, depths, outlines)
        tables = {
            "simulation": self.simulation,
            "components": components,
            "connections": [self._flat_wire(wire, outlines).written() for wire in self.wires],
            "events": [event.item for event in self.events],
            "summary": {name: figure.item for name, figure in self.figures.items()},
            "notes": list(self.notes),
        }
        return self.scenario.model_copy(update=tables)

    def _flat_wire(self, written: Written[Wire], outlines: Outlines) -> Wire:
        """A wire that names the element of an array which goes with its copy."""

        def scalars_of(name: str) -> list[str]:
            component, variable = split_name(name, self.components)
            placed = self.components.get(component)
            if placed is None or isinstance(placed.table, File):
                return [name]
            elements = outlines.of(placed.table).arrays.get(variable, [variable])
            return [f"{component}.{element}" for element in elements]

        if not isinstance(written.item, LinkWire):
            return written.item
        with at(self.scenario.origin, written.origin.place):
            return for_its_copy(written.item, scalars_of)

    def _depths_of_wired(self) -> dict[str, int]:
        """For each input and port that is connected, the depth of the outermost wire to it."""
        depths: dict[str, int] = {}
        for written in self.wires:
            wire, depth = written.item, written.origin.depth
            names = wire.ports if isinstance(wire, NodeWire) else (wire.target,)
            for name in names:
                depths[name] = min(depth, depths.get(name, depth))
        return depths


def _flat_table(
    component: PlacedComponent, depths: Mapping[str, int], outlines: Outlines
) -> ComponentTable:
    """A component's table as it must be written outside its subsystems. See `as_scenario`."""
    table = component.table
    if not component.path.copies or isinstance(table, File):
        return table
    outline = outlines.of(table)
    values = {}
    for key, value in table.parameters.items():
        # A wire may reach a variable by its own name, by its array's, or by that of its port.
        ports = [port for port, variables in outline.ports.items() if key in variables]
        names = [f"{component.path}.{each}" for each in (key, key.rpartition("[")[0], *ports)]
        depth = component.origin_of_key(key).depth
        if not any(depths.get(name, depth) < depth for name in names):
            values[key] = value
    shift = total_shift(table.seed_shift, component.seed_shifts, outline.with_role("seed"))
    return table.model_copy(update={"parameters": values, "seed_shift": shift})
