"""Reads SSP's tree of systems into connectors that know their drivers and their values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from windfmu.errors import InputError, at, suggest
from windfmu.system.definition.scenario import MOST_COMPONENTS
from windfmu.system.fmi.tables import read_signals
from windfmu.system.interface import FmuVariable
from windfmu.system.values import find_variable
from windfmu.units import Unit

from .package import Address, Package, children, required, tag_of
from .values import (
    ParameterValue,
    Transformation,
    settings_in,
    stated_unit,
    transformation_in,
    units_in,
)

DEEPEST = 100  # systems inside each other
# The types of a component's source.
_FMU = "application/x-fmu-sharedlibrary"
_SSD = "application/x-ssp-definition"
_SSP = "application/x-ssp-package"
_TABLES = ("text/csv", "application/table")  # as OMSimulator marks them
IMPLEMENTATIONS = {"CoSimulation": "co-simulation", "ModelExchange": "model-exchange"}
_TAKERS = ("input", "parameter", "structuralParameter")  # kinds that take a value from outside


class IncomingConnection(NamedTuple):
    """The connection that drives a connector: where it comes from, and what it does on the way."""

    source: "Connector"
    transformation: Transformation


@dataclass(eq=False)
class Connector:
    """A system's connector, or a variable of an FMU or a table.

    Attributes:
        owner: The element that has it.
        name: Its name in that element.
        kind: Such as "input", "output" or "parameter".
        unit: The unit that the description states for it, if any.
        variable: The variable of the FMU or the table. A system's connector has none.
        driver: The connection that drives it, if any.
        setting: The value that a parameter binding gives it, if any.
        rank: The precedence of that binding. A higher one wins.
    """

    owner: "Element"
    name: str
    kind: str
    unit: FmuVariable | None = None
    variable: FmuVariable | None = None
    driver: IncomingConnection | None = None
    setting: ParameterValue | None = None
    rank: int = 0

    def __str__(self) -> str:
        return f"{self.owner.name}.{self.name}" if self.owner.name else self.name


@dataclass(eq=False)
class Element:
    """A system, an FMU or a table.

    Attributes:
        name: Its path from the top, with dots. The top system's is empty.
        xml: Its element in the description.
        fmu: The opened FMU, if it is one.
        ports: Its connectors by name. An FMU's are added as they are asked for.
        parts: The elements of a system, by their names in it.
        table: The CSV file, if it is a table.
        solver: The XML of OMSimulator's solver, if it is part of a strongly coupled system.
    """

    name: str
    xml: Any
    fmu: Package | None = None
    ports: dict[str, Connector] = field(default_factory=dict)
    parts: dict[str, "Element"] = field(default_factory=dict)
    table: Path | None = None
    solver: Any = None

    def port(self, name: str) -> Connector:
        """The connector of a name. An FMU's variables serve even if the file does not list them."""
        if name not in self.ports:
            with at(f"{self.name}.{name}".lstrip(".")):
                if self.fmu is None:
                    raise InputError(f"there is no such connector; {suggest(name, self.ports)}")
                interface = self.fmu.interface()
                # An array's first element stands for it, since they are all alike.
                elements = interface.arrays.get(name) or [name]
                variable = find_variable(interface, elements[0], "variable")
            self.ports[name] = Connector(self, name, variable.causality, variable=variable)
        return self.ports[name]

    def matching(self, name: str) -> Iterator[Connector]:
        """The ports that a hierarchical name stands for. SSP lets it stand for several."""
        if self.fmu:
            interface = self.fmu.interface()
            if (
                name in interface.variables
                or name in interface.arrays
                or name in interface.unusable
            ):
                yield self.port(name)
        elif name in self.ports:
            yield self.ports[name]
        for position, letter in enumerate(name):  # a part's own name may hold dots
            if letter == "." and name[:position] in self.parts:
                yield from self.parts[name[:position]].matching(name[position + 1 :])


class Structure:
    """Every FMU and table of a description, at whatever depth.

    Args:
        description: The .ssd file to read.

    Attributes:
        components: The FMUs and the tables.
        connected: The FMUs' connectors that are driven, in the file's order.
        unused: The names of the values that reach no variable.
        flaws: The departures from the standard that were read past.
    """

    def __init__(self, description: Address) -> None:
        self.components: list[Element] = []
        self.connected: list[Connector] = []
        self.unused: list[str] = []
        self.flaws = description.package.flaws
        self._element_count = 0
        self._binding_count = 0
        self._described("", description, depth=0)

    def _described(self, name: str, address: Address, depth: int) -> Element:
        """Reads the system of an .ssd file, under the given name."""
        root = address.xml("SystemStructureDescription")
        systems = children(root, "System")
        if not systems:
            raise InputError(address.entry, "it holds no System")
        return self._system(name, systems[0], address, units_in(root), depth)

    def _system(
        self, name: str, xml: Any, address: Address, units: Mapping[str, Unit], depth: int
    ) -> Element:
        """Reads a System element: its connectors, its parts, its connections and its bindings.

        Args:
            name: Its path from the top.
            xml: The element.
            address: The file that holds it, from which its sources are found.
            units: The units that this file defines.
            depth: How many systems lie around it.
        """
        if depth > DEEPEST:
            raise InputError(f"its systems nest over {DEEPEST} deep, or one contains itself")
        system = Element(name, xml)
        for each in children(xml, "Connectors/Connector"):
            key = required(each, "name")
            system.ports[key] = Connector(
                system, key, each.get("kind", ""), stated_unit(each, units)
            )
        solver = xml.find("{*}Annotations//{*}VariableStepSolver")
        for each in children(xml, "Elements/*"):
            key = required(each, "name")
            path = f"{name}.{key}" if name else key
            self._element_count += 1
            if self._element_count > MOST_COMPONENTS:
                raise InputError(f"it has over {MOST_COMPONENTS:,} components and systems")
            if key in system.parts:
                raise InputError(path, "two elements have this name; rename one")
            if tag_of(each) not in ("System", "Component"):
                raise InputError(path, f"a {tag_of(each)} is not supported; connect directly")
            read = self._system if tag_of(each) == "System" else self._component
            system.parts[key] = read(path, each, address, units, depth + 1)
            system.parts[key].solver = solver
        for each in children(xml, "Connections/Connection"):
            with at(address.entry, f"line {each.sourceline}"):
                self._connect(system, each)
        self._bind(system, xml, {"SSD": address}, units)
        return system

    def _component(
        self, name: str, xml: Any, address: Address, units: Mapping[str, Unit], depth: int
    ) -> Element:
        """Reads a Component element: a table, an FMU, or a system in another file."""
        with at(name):
            kind, source = _kind_and_source(xml, address)
            if kind in _TABLES:
                element = _table(name, xml, source, units)
                self.components.append(element)
                return element
            inside = _inside(kind, source)
            if kind == _FMU:
                element = _fmu(name, xml, inside.package, units)
                self.components.append(element)
        if kind != _FMU:  # outside `at`, since the system's parts give their whole paths
            element = self._described(name, inside, depth)
            for each in children(xml, "Connectors/Connector"):
                port = element.port(required(each, "name"))
                port.unit = port.unit or stated_unit(each, units)
        self._bind(element, xml, {"SSD": address, "component": inside}, units)
        return element

    def _connect(self, system: Element, xml: Any) -> None:
        """Reads a Connection element, and notes it at the connector that it drives."""
        start, end = _end_of(xml, "start", system), _end_of(xml, "end", system)
        # Start and end say nothing of the direction. The kinds do, seen from inside the system.
        start_gives, end_gives = _gives(start, system), _gives(end, system)
        if start_gives is not None and start_gives == end_gives:
            verb = "give" if start_gives else "take"
            raise InputError(f"{start} and {end} both {verb} a value, so cannot be connected")
        if start_gives is False or end_gives:
            source, target = end, start
        else:
            source, target = start, end
        if target.driver:
            cause = f"it is driven twice, by {target.driver.source} and {source}; keep one"
            raise InputError(target, cause)
        target.driver = IncomingConnection(source, transformation_in(xml))
        if target.variable:
            self.connected.append(target)

    def _bind(
        self, element: Element, xml: Any, bases: Mapping[str, Address], units: Mapping[str, Unit]
    ) -> None:
        """Gives the values of an element's parameter bindings to the connectors that they name.

        It is called from the leaves up, so that a later binding and a higher one both prevail.
        """
        for binding in children(xml, "ParameterBindings/ParameterBinding"):
            self._binding_count += 1
            unused: list[str] = []
            seen: dict[str, ParameterValue] = {}
            with at(element.name, binding.get("source") or "its parameters"):
                for setting in settings_in(binding, bases, units, unused):
                    ports = list(element.matching(setting.name))
                    if not ports:
                        unused.append(setting.name)
                    if setting.name in seen:
                        self._repeated(seen[setting.name], setting, used=bool(ports))
                    else:
                        seen[setting.name] = setting
                    for port in ports:
                        port.setting = setting
                        port.rank = self._binding_count
            self.unused += [f"{element.name}.{name}".lstrip(".") for name in dict.fromkeys(unused)]

    def _repeated(self, first: ParameterValue, second: ParameterValue, used: bool) -> None:
        """Notes a name that one binding gives twice. Refuses it if two values reach a variable."""
        cause = f"{second.name} is given twice in one set"
        if used and not first.agrees_with(second):
            raise InputError(f"line {second.element.sourceline}", f"{cause}; keep one")
        self.flaws.append(cause)


def _end_of(connection: Any, side: str, system: Element) -> Connector:
    """The connector at the "start" or the "end" of a connection. It may be the system's own."""
    part = connection.get(f"{side}Element")
    if part and part not in system.parts:
        raise InputError(f"there is no element {part}; {suggest(part, system.parts)}")
    if connection.get(f"{side}Indices"):
        raise InputError("connections between parts of arrays are not supported")
    owner = system.parts[part] if part else system
    return owner.port(required(connection, f"{side}Connector"))


def _gives(port: Connector, system: Element) -> bool | None:
    """Whether a connector gives a value to a connection inside `system`. None if it may do both."""
    if port.kind in ("inout", "unspecified", "") or (port.kind == "local" and not port.variable):
        return None
    if port.owner is system:  # what the system takes from outside, it gives to its parts
        return port.kind in _TAKERS
    return port.kind not in _TAKERS


def _inside(kind: str, source: Address) -> Address:
    """What a component's source leads to: the top of an FMU, or the description of a system."""
    if kind == _SSD:
        return source
    package = source.opened()
    if kind == _FMU:
        return Address(package)
    if source.fragment:
        return Address(package).follow(source.fragment)
    return package.main_description()


def _kind_and_source(xml: Any, address: Address) -> tuple[str, Address]:
    """A component's type and its file. What cannot be run here is refused."""
    kind, source = xml.get("type", _FMU), xml.get("source", "")
    if source.lower().endswith(".mat"):
        raise InputError("tables in .mat files are not supported; ask for it as CSV")
    if kind not in (_FMU, _SSD, _SSP, *_TABLES):
        raise InputError(f"components of the type {kind} are not supported; ask for an FMU")
    if not source or source.startswith("#"):
        raise InputError("it names no file as its source, so there is nothing to run")
    asked = xml.get("implementation", "any")
    if asked not in ("any", *IMPLEMENTATIONS):
        asked = "scheduled execution" if asked == "ScheduledExecution" else asked
        raise InputError(f"it asks for {asked}; ask for co-simulation or model exchange")
    return kind, address.follow(source)


def _fmu(name: str, xml: Any, fmu: Package, units: Mapping[str, Unit]) -> Element:
    """The element for an FMU, with the units that the description states for its variables."""
    element, interface = Element(name, xml, fmu), fmu.interface()
    for each in children(xml, "Connectors/Connector"):
        key = required(each, "name")
        if key in interface.variables or key in interface.arrays:
            element.port(key).unit = stated_unit(each, units)
    return element


def _table(name: str, xml: Any, source: Address, units: Mapping[str, Unit]) -> Element:
    """The element for a CSV table. Each column is an output, even if the file does not list it."""
    path = source.package.file(source.entry, source.entry, is_archive=False)
    element = Element(name, xml, table=path)
    try:
        columns = read_signals(path).cells
    except InputError as error:  # it names the copy in the cache, which means nothing to the user
        raise InputError(source.entry, error.below(path)) from None
    for column in columns:
        variable = FmuVariable(column, 0, "Real", "output", "continuous")
        element.ports[column] = Connector(element, column, "output", variable=variable)
    for each in children(xml, "Connectors/Connector"):
        if port := element.ports.get(required(each, "name")):
            port.unit = stated_unit(each, units)
    return element
