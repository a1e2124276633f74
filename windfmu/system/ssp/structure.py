"""Reads SSP's tree of systems into ports that know what drives them and what they are given."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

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

DEEPEST = 100
_FMU, _SSD, _SSP = (
    f"application/x-{kind}" for kind in ("fmu-sharedlibrary", "ssp-definition", "ssp-package")
)
_TABLES = ("text/csv", "application/table")  # as OMSimulator marks them
IMPLEMENTATIONS = {"CoSimulation": "co-simulation", "ModelExchange": "model-exchange"}
_TAKERS = ("input", "parameter", "structuralParameter")


@dataclass(eq=False)
class Connector:
    """A system's connector, or an FMU's variable."""

    owner: "Element"
    name: str
    kind: str
    unit: FmuVariable | None = None  # as the connector states it
    variable: FmuVariable | None = None
    driver: "tuple[Connector, Transformation] | None" = None
    setting: ParameterValue | None = None
    rank: int = 0  # of the setting's binding; a higher one takes precedence

    def __str__(self) -> str:
        return f"{self.owner.name}.{self.name}" if self.owner.name else self.name


@dataclass(eq=False)
class Element:
    """A system, an FMU or a table. Its name is its path from the top, with dots."""

    name: str
    xml: Any
    fmu: Package | None = None
    ports: dict[str, Connector] = field(default_factory=dict)
    parts: dict[str, "Element"] = field(default_factory=dict)
    table: Path | None = None
    solver: Any = None  # OMSimulator's, if it is part of a strongly coupled system

    def port(self, name: str) -> Connector:
        """An FMU's variables serve whether or not the file lists them as connectors."""
        if name not in self.ports:
            with at(f"{self.name}.{name}".lstrip(".")):
                if self.fmu is None:
                    raise InputError(f"there is no such connector; {suggest(name, self.ports)}")
                interface = self.fmu.interface()  # an array's elements are all alike
                first = next(iter(interface.arrays.get(name, [])), name)
                variable = find_variable(interface, first, "variable")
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
        for dot in (position for position, letter in enumerate(name) if letter == "."):
            if name[:dot] in self.parts:
                yield from self.parts[name[:dot]].matching(name[dot + 1 :])


class Structure:
    """Every FMU and table of a description, at whatever depth."""

    def __init__(self, description: Address) -> None:
        self.components: list[Element] = []
        self.connected: list[Connector] = []  # the FMUs' driven ports, in the file's order
        self.unused: list[str] = []  # values that reach no variable
        self.flaws = description.package.flaws
        self._elements = self._bindings = 0
        self._described("", description, 0)

    def _described(self, name: str, address: Address, depth: int) -> Element:
        root = address.xml("SystemStructureDescription")
        if not (systems := children(root, "System")):
            raise InputError(address.entry, "it holds no System")
        return self._system(name, systems[0], address, units_in(root), depth)

    def _system(
        self, name: str, xml: Any, address: Address, units: Mapping[str, Unit], depth: int
    ) -> Element:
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
            self._elements += 1
            if self._elements > MOST_COMPONENTS:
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
        with at(name):
            kind, source = _kind_and_source(xml, address)
            if kind in _TABLES:
                self.components.append(element := _table(name, xml, source, units))
                return element
            if kind == _FMU:
                element, inside = _fmu(name, xml, source.opened(), units), Address(source.opened())
                self.components.append(element)
            elif kind == _SSP and source.fragment:
                inside = Address(source.opened()).follow(source.fragment)
            else:
                inside = source.opened().main_description() if kind == _SSP else source
        if kind != _FMU:
            element = self._described(name, inside, depth)
            for each in children(xml, "Connectors/Connector"):
                port = element.port(required(each, "name"))
                port.unit = port.unit or stated_unit(each, units)
        self._bind(element, xml, {"SSD": address, "component": inside}, units)
        return element

    def _connect(self, system: Element, xml: Any) -> None:
        ends = []
        for side in ("start", "end"):
            if (key := xml.get(f"{side}Element")) and key not in system.parts:
                raise InputError(f"there is no element {key}; {suggest(key, system.parts)}")
            if xml.get(f"{side}Indices"):
                raise InputError("connections between parts of arrays are not supported")
            ends.append(
                (system.parts[key] if key else system).port(required(xml, f"{side}Connector"))
            )
        # Start and end say nothing of the direction. The kinds do, seen from inside the system.
        gives = [_gives(port, system) for port in ends]
        if gives[0] == gives[1] is not None:
            role = "give" if gives[0] else "take"
            raise InputError(f"{ends[0]} and {ends[1]} both {role} a value, so cannot be connected")
        source, target = ends[::-1] if gives[0] is False or gives[1] else ends
        if target.driver:
            cause = f"it is driven twice, by {target.driver[0]} and {source}; keep one"
            raise InputError(target, cause)
        target.driver = source, transformation_in(xml)
        if target.variable:
            self.connected.append(target)

    def _bind(
        self, element: Element, xml: Any, bases: Mapping[str, Address], units: Mapping[str, Unit]
    ) -> None:
        """Called from the leaves up, so that a later binding and a higher one both prevail."""
        for binding in children(xml, "ParameterBindings/ParameterBinding"):
            self._bindings += 1
            unused: list[str] = []
            seen: dict[str, ParameterValue] = {}
            with at(element.name, binding.get("source") or "its parameters"):
                for setting in settings_in(binding, bases, units, unused):
                    ports = list(element.matching(setting.name))
                    unused += [] if ports else [setting.name]
                    if (first := seen.setdefault(setting.name, setting)) is not setting:
                        self._repeated(first, setting, bool(ports))
                    for port in ports:
                        port.setting, port.rank = setting, self._bindings
            self.unused += [f"{element.name}.{name}".lstrip(".") for name in dict.fromkeys(unused)]

    def _repeated(self, first: ParameterValue, second: ParameterValue, used: bool) -> None:
        """A name that one binding gives twice matters only if two values reach a variable."""
        cause = f"{second.name} is given twice in one set"
        if used:
            a, b = ((each.values(), each.unit, each.transformation) for each in (first, second))
            if a != b:
                raise InputError(f"line {second.element.sourceline}", f"{cause}; keep one")
        self.flaws.append(cause)


def _gives(port: Connector, system: Element) -> bool | None:
    if port.kind in ("inout", "unspecified", "") or (port.kind == "local" and not port.variable):
        return None
    return (port.kind in _TAKERS) == (port.owner is system)


def _kind_and_source(xml: Any, address: Address) -> tuple[str, Address]:
    kind, source = xml.get("type", _FMU), xml.get("source", "")
    if source.lower().endswith(".mat"):
        raise InputError("tables in .mat files are not supported; ask for it as CSV")
    if kind not in (_FMU, _SSD, _SSP, *_TABLES):
        raise InputError(f"components of the type {kind} are not supported; ask for an FMU")
    if not source or source.startswith("#"):
        raise InputError("it names no file as its source, so there is nothing to run")
    if (asked := xml.get("implementation", "any")) not in ("any", *IMPLEMENTATIONS):
        asked = "scheduled execution" if asked == "ScheduledExecution" else asked
        raise InputError(f"it asks for {asked}; ask for co-simulation or model exchange")
    return kind, address.follow(source)


def _fmu(name: str, xml: Any, fmu: Package, units: Mapping[str, Unit]) -> Element:
    element, interface = Element(name, xml, fmu), fmu.interface()
    for each in children(xml, "Connectors/Connector"):
        if (key := required(each, "name")) in interface.variables or key in interface.arrays:
            element.port(key).unit = stated_unit(each, units)
    return element


def _table(name: str, xml: Any, source: Address, units: Mapping[str, Unit]) -> Element:
    """Each column is an output, whether or not the file lists it as a connector."""
    path = source.package.file(source.entry, source.entry, is_archive=False)
    element = Element(name, xml, table=path)
    try:
        columns = read_signals(path).cells
    except InputError as error:
        raise InputError(str(error).replace(str(path), source.entry)) from None
    for column in columns:
        variable = FmuVariable(column, 0, "Real", "output", "continuous")
        element.ports[column] = Connector(element, column, "output", variable=variable)
    for each in children(xml, "Connectors/Connector"):
        if port := element.ports.get(required(each, "name")):
            port.unit = stated_unit(each, units)
    return element
