"""A scenario that is being changed. Whoever rewires a system does so with these few operations.

A draft keeps its subsystems, since what comes of it is a scenario that users may save. So a
component goes by its plain name here: "turbine.rotor" is the rotor in every copy of "turbine".
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from windfmu.component.roles import Role
from windfmu.component.variable import Value
from windfmu.errors import InputError, at, suggest
from windfmu.system.system import Signal

from .lookup import Outlines
from .naming import split_name
from .sections import Fmu, Model
from .wires import NodeWire, parse_wire

TomlTable: TypeAlias = dict[str, Any]


def _is_subsystem(table: TomlTable) -> bool:
    return "scenario" in table


def _plain_name(name: str, components: TomlTable) -> str:
    """A name without the numbers of any copies, given the components of the level that has it."""
    head, rest = split_name(name, components)
    if head not in components:
        subsystem, _, number = head.rpartition("_")
        head = subsystem if number.isdecimal() else head
    if not rest or head not in components or not _is_subsystem(components[head]):
        return name
    return f"{head}.{_plain_name(rest, components[head]['scenario']['components'])}"


@dataclass(frozen=True)
class _Level:
    """The scenario itself, or one of its subsystems.

    Attributes:
        prefix: What the plain names of its components start with, such as "turbine.".
        data: Its own tables.
        given: The tables in which its parent gives it values, for all copies and for single ones.
    """

    prefix: str
    data: TomlTable
    given: tuple[TomlTable, ...] = ()

    def plain(self, name: str) -> str:
        """The whole plain name of something, from its name in this level."""
        return self.prefix + _plain_name(name, self.data["components"])

    def drop(self, values: TomlTable, is_stale: Callable[[str], bool]) -> None:
        """Deletes from a table of values those whose plain name is stale."""
        for key in list(values):
            if is_stale(self.plain(key)):
                del values[key]

    def mentions(self) -> Iterator[str]:
        """The names in its connections, events and summary figures."""
        for written in self.data.get("connections", []):
            yield from parse_wire(written).names
        for event in self.data.get("events", []):
            yield from event["set"]
        for figure in self.data.get("summary", {}).values():
            yield from (*figure["of"], *figure.get("per", []))

    def with_inner_levels(self) -> Iterator["_Level"]:
        """This level, and then all below it."""
        yield self
        for name, table in self.data["components"].items():
            if _is_subsystem(table):
                yield from self.inner(name).with_inner_levels()

    def inner(self, subsystem: str) -> "_Level":
        """The level of one of its subsystems."""
        table = self.data["components"][subsystem]
        given = table.get("parameters", {}), *table.get("copies", {}).values()
        return _Level(f"{self.prefix}{subsystem}.", table["scenario"], given)

    def components(self) -> Iterator[tuple[str, TomlTable]]:
        """Each component's plain name and table, with a subsystem's own in its place."""
        for name, table in self.data["components"].items():
            if _is_subsystem(table):
                yield from self.inner(name).components()
            else:
                yield self.prefix + name, table


class Draft:
    """A scenario's tables, which its methods change in place.

    `Scenario.from_dict(draft.data)` checks the outcome.

    Args:
        data: What `scenario.included().to_dict()` gives.
    """

    def __init__(self, data: TomlTable) -> None:
        self.data = data
        self._top = _Level("", data)
        self._outlines = Outlines()

    def plain(self, name: str) -> str:
        """A name without the numbers of any copies: "turbine_2.rotor" becomes "turbine.rotor"."""
        return self._top.plain(name)

    def components(self) -> dict[str, TomlTable]:
        """The table of each component, by its plain name. Those in subsystems are among them."""
        return dict(self._top.components())

    def is_count(self, name: str) -> bool:
        """Whether a name is that of a subsystem's `count`, at any depth."""
        subsystems = [level for level in self._top.with_inner_levels() if level.prefix]
        return any(self.plain(name) == f"{level.prefix}count" for level in subsystems)

    def find(self, role: Role) -> list[Signal]:
        """Every variable that has a role, in the order of the components."""
        found = []
        for name, table in self.components().items():
            if "file" in table:
                continue
            component = Model(**table) if "model" in table else Fmu(**table)
            with at(f"components.{name}"):
                outline = self._outlines.of(component)
            found += [Signal(name, variable) for variable in outline.with_role(role)]
        return found

    def set(self, name: str, value: Value) -> None:
        """Gives a value as the top scenario would, over any that a subsystem gives.

        Args:
            name: Such as "rotor.radius". A subsystem takes "turbine.rotor.radius" for all its
                copies, "turbine_2.rotor.radius" for one, "turbine.count" and
                "turbine.separate_weather".
            value: A number, a quantity, an option or a list.
        """
        components = self.data["components"]
        component, variable = split_name(name, components)
        if component not in components:
            subsystem, _, number = component.rpartition("_")
            if "count" not in components.get(subsystem, {}):
                cause = f"there is no such component; {suggest(component, components)}"
                raise InputError(cause, kind="unknown name")
            values = components[subsystem].setdefault("copies", {}).setdefault(number, {})
        elif not _is_subsystem(components[component]):
            values = components[component].setdefault("parameters", {})
        elif variable in ("count", "separate_weather"):
            components[component][variable] = value
            return
        else:
            values = components[component].setdefault("parameters", {})
            for values_of_copy in components[component].get("copies", {}).values():
                values_of_copy.pop(variable, None)
        # Values are applied in order, and one name may cover another, as an array's its elements.
        values.pop(variable, None)
        values[variable] = value

    def fix(self, values: dict[Signal, Value]) -> None:
        """Gives values that hold in every copy, whatever a parent scenario gave before.

        Args:
            values: By plain names. They go into the components' own tables.
        """
        components = self.components()
        for (component, variable), value in values.items():
            components[component].setdefault("parameters", {})[variable] = value
        names = {str(signal) for signal in values}
        self._drop_values_for_subsystems(names.__contains__)

    def set_default(self, signal: Signal, value: Value) -> None:
        """Gives a value that any of the scenario's own wins over. A preset may hold one too."""
        table = self.components()[signal.component]
        if not (table.get("preset") or table.get("preset_file")):
            table.setdefault("parameters", {}).setdefault(signal.variable, value)

    def cut(self, inputs: Collection[Signal]) -> list[str]:
        """Takes away whatever drives or sets some inputs: links, sums, events and values.

        Args:
            inputs: By plain names, as `find` gives them.

        Returns:
            The components that drove them. One is left out if it lies in a subsystem and the wire
            does not, since the subsystem's author did not put it there for that wire.
        """
        names, components = {str(signal) for signal in inputs}, self.components()
        for component, variable in inputs:
            components[component].get("parameters", {}).pop(variable, None)
        self._drop_values_for_subsystems(names.__contains__)
        drivers = []
        for level in self._top.with_inner_levels():
            for event in level.data.get("events", []):
                level.drop(event["set"], names.__contains__)
            kept = []
            for written in level.data.get("connections", []):
                wire = parse_wire(written)
                if isinstance(wire, NodeWire) or level.plain(wire.target) not in names:
                    kept.append(written)
                    continue
                for source in wire.sources:
                    drivers.append(level.prefix + split_name(source, level.data["components"])[0])
            level.data["connections"] = kept
        return [name for name in dict.fromkeys(drivers) if name in components]

    def drive(self, target: Signal, source: str) -> None:
        """Connects an output to an input, which must be free or have been cut."""
        self.connect(f"{source} -> {target}")

    def connect(self, *wires: str) -> None:
        """Adds connections to the top scenario, as a user would write them."""
        self.data.setdefault("connections", []).extend(wires)

    def add(self, name: str, table: TomlTable) -> str:
        """Adds a component after all others.

        Args:
            name: The name that it is to have.
            table: Its keys, as in a scenario file.

        Returns:
            Its name, which ends in "_" if the wanted one was taken.
        """
        while name in self.data["components"]:
            name += "_"
        self.data["components"][name] = table
        return name

    def replace(self, name: str, table: TomlTable) -> None:
        """Puts another component in the place of one of the top scenario. Its wires stay."""
        components = self.data["components"]
        if name not in components:
            scenario = self.data.get("name", "the scenario")
            cause = f"{scenario} has no such component; {suggest(name, components)}"
            raise InputError(cause, kind="unknown name")
        components[name] = table

    def unused(self, candidates: Iterable[str]) -> list[str]:
        """Those of some components that no connection, event or summary figure names."""
        components = self.components()
        used = {
            split_name(level.plain(name), components)[0]
            for level in self._top.with_inner_levels()
            for name in level.mentions()
        }
        return [name for name in candidates if name not in used]

    def remove(self, *names: str, still_recorded: str | None = None) -> None:
        """Removes components that are unused, with their values and their entries in `record`.

        Args:
            *names: Their plain names. Give all at once, as a call goes through the whole draft.
            still_recorded: One whose entries in `record` stay, since another will take its name.
        """
        components, gone = self.components(), set(names)

        def owner(plain_name: str) -> str:
            return split_name(plain_name, components)[0]

        self._drop_values_for_subsystems(lambda plain_name: owner(plain_name) in gone)
        simulation = self.data.get("simulation", {})
        if simulation.get("record"):
            unrecorded = gone - {still_recorded}
            simulation["record"] = [
                each for each in simulation["record"] if owner(self.plain(each)) not in unrecorded
            ]
        for level in list(self._top.with_inner_levels()):
            for name in list(level.data["components"]):
                if level.prefix + name in gone:
                    del level.data["components"][name]

    def _drop_values_for_subsystems(self, is_stale: Callable[[str], bool]) -> None:
        """Deletes, from each subsystem's `parameters` and `copies`, what has a stale plain name."""
        for level in self._top.with_inner_levels():
            for values in level.given:
                level.drop(values, is_stale)
