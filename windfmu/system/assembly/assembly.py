"""The types of a flattened scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Generic, TypeVar

from windfmu.data.times.moments import moment_of
from windfmu.errors import Place
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.scenario import Scenario
from windfmu.system.definition.sections import ComponentTable, Event, Figure, File, Simulation
from windfmu.system.definition.wires import Wire, driven_inputs
from windfmu.system.system import Signal

from .paths import ComponentPath, Origin
from .scope import NameScope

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
    """

    path: ComponentPath
    table: ComponentTable
    origin: Origin
    given_outside: Mapping[str, Origin] = field(default_factory=dict)

    def origin_of_value(self, variable: str) -> Origin | None:
        """Where a variable is given its value, or None if it keeps its default.

        Args:
            variable: Its name. An array's element may have its value under the array's name.
        """
        for name in (variable, variable.rpartition("[")[0]):
            if name in self.table.parameters:
                return self._origin_of_key(name)
        return None

    def place_of_value(self, key: str) -> Place:
        """What an error calls one of the keys of `table.parameters`."""
        return self._origin_of_key(key).place

    def _origin_of_key(self, key: str) -> Origin:
        return self.given_outside.get(key) or self.origin.at_key(f"parameters.{key}")


@dataclass(frozen=True)
class Assembly:
    """A scenario with no subsystems left. Every name in it is a whole one.

    Attributes:
        scenario: What it was made from.
        simulation: The scenario's table, with whole names in `record`.
        components: By their whole names, in the order in which a run holds them.
        wires: A subsystem's come before those of its parent.
        events: In the same order as the wires, and not yet in that of time.
        figures: The summary's figures, by their names.
        notes: The remarks of the scenario and of its subsystems.
        scope: What the scenario's plain names stand for.
    """

    scenario: Scenario
    simulation: Simulation
    components: Mapping[str, PlacedComponent]
    wires: tuple[Written[Wire], ...]
    events: tuple[Written[Event], ...]
    figures: Mapping[str, Written[Figure]]
    notes: tuple[str, ...]
    scope: NameScope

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
        """The same system as a scenario with no subsystems."""
        driven = driven_inputs(wire.item for wire in self.wires)
        components = {}
        for name, component in self.components.items():
            values = component.table.parameters
            if component.path.copies:  # there a connection from outside overrules a value
                values = {key: x for key, x in values.items() if f"{name}.{key}" not in driven}
            components[name] = component.table.model_copy(update={"parameters": values})
        tables = {
            "simulation": self.simulation,
            "components": components,
            "connections": [wire.item.written() for wire in self.wires],
            "events": [event.item for event in self.events],
            "summary": {name: figure.item for name, figure in self.figures.items()},
            "notes": list(self.notes),
        }
        return self.scenario.model_copy(update=tables)
