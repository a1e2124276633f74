"""Turns a scenario's connections into links, with a junction for each node and sum."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

from windfmu.errors import InputError, at
from windfmu.fmu.recipe import Recipe, built_together
from windfmu.fmu.sources import ModelSource, with_imports
from windfmu.system.interface import read_interface
from windfmu.system.names import elements_of, find_signal
from windfmu.system.scenario import Scenario
from windfmu.system.sections import Connection, File, ports_of, split_name, terms_of
from windfmu.system.system import Link, Member, Signal, System
from windfmu.system.values import conversion

from .nodes import Node, junction_options, node_links, nodes_of, opposed, ports_in

_JUNCTIONS = "windfmu.models._junction"


def is_given(signal: Signal, scenario: Scenario) -> bool:
    """Whether it has a value under its own name, or under its array's."""
    component = scenario.components.get(signal.component)
    given = component.parameters if component else {}
    return signal.variable in given or signal.variable.rpartition("[")[0] in given


def _add_links(system: System, connection: Connection, scenario: Scenario) -> None:
    """Two arrays are joined element by element."""
    sources, targets = (elements_of(system, end) for end in (connection.source, connection.target))
    if sources is None or targets is None:
        return _add_link(system, connection, scenario)
    if len(sources) != len(targets):
        raise InputError(connection, f"{len(sources)} values cannot drive {len(targets)}")
    for source, target in zip(sources, targets, strict=True):
        one = connection.model_copy(update={"source": source, "target": target})
        _add_link(system, one, scenario)


def _check_free(system: System, target: Signal, source: object) -> None:
    if target in system.links:
        cause = f"it is driven twice, by {system.links[target].source} and {source}; keep one"
        raise InputError(target, f'{cause}, or add them up, as in "a.x + b.y -> {target}"')


@contextmanager
def _statement(system: System, scenario: Scenario, place: str) -> Iterator[None]:
    """An input that it drives may have a value only from inside a subsystem, which gives way."""
    before, levels = len(system.links), scenario._levels
    with at(place):
        yield
        for target in islice(reversed(system.links), len(system.links) - before):
            if is_given(target, scenario):
                level = levels.get(str(target), levels.get(target.component, 0))
                if level <= place.count("components."):
                    cause = f"it has a value, and {system.links[target].source} drives it too"
                    raise InputError(target, f"{cause}; keep one")
                system.members[target.component].values.pop(target.variable, None)


def _add_link(system: System, connection: Connection, scenario: Scenario) -> None:
    for end in (connection.source, connection.target):
        component, name = split_name(end, system.members)
        member = system.members.get(component)
        if (
            member
            and name not in member.interface.variables
            and name in ports_in(system, component)
        ):
            raise InputError(end, "it is a port; join ports with --, and variables with ->")
    source = find_signal(system, connection.source, "output")
    target = find_signal(system, connection.target, "input")
    _check_free(system, target, source)
    system.links[target] = _link(system, connection, source, target, scenario)
    _check_column(system, system.links[target], scenario)


def _link(
    system: System, connection: Connection, source: Signal, target: Signal, scenario: Scenario
) -> Link:
    ours, theirs = system.variable(source), system.variable(target)
    file = scenario.components.get(source.component)
    is_table = isinstance(file, File) and file.signals  # which is in its inputs' units
    if isinstance(file, File) and not is_table:
        from windfmu.system.measured import check_units

        check_units(file, ours.unit, theirs.unit)
    with at(connection):
        gain, offset = conversion(ours, theirs, connection.convert_units)
        if theirs.kind != "real" and (connection.factor, connection.offset) != (1, 0):
            raise InputError(f"a factor or an offset cannot apply to a {theirs.kind} input")
    is_fit = is_table or system.members[source.component].is_junction
    if theirs.unit not in ("", "1") and not ours.unit and not is_fit:
        system.notes.append(f"{source} states no unit, and is taken to be in {theirs.unit}.")
    if theirs.choices and (odd := [name for name in ours.choices if name not in theirs.choices]):
        cause = f"{target} has no item {odd[0]}, so {source} drives it by number"
        system.warnings.append(f"{cause}; check that the two enumerations mean the same.")
    factor = connection.factor
    return Link(source, target, factor * gain, factor * offset + connection.offset)


def _check_column(system: System, link: Link, scenario: Scenario) -> None:
    file = scenario.components.get(link.source.component)
    if isinstance(file, File) and not file.signals:
        from windfmu.system.measured import check_column

        check_column(file, link, system)


@cache
def _source(model: str) -> ModelSource:
    module = import_module(_JUNCTIONS)
    path = Path(module.__file__ or "")
    return ModelSource(getattr(module, model), path, _JUNCTIONS, with_imports(_JUNCTIONS, None))


def _add_junction(
    system: System, stored: Mapping[str, Path], name: str, model: str, options: Any
) -> str:
    while name in system.members:
        name += "_"
    recipe = None if name in stored else Recipe(_source(model), options=options)
    fmu = built_together([recipe], system.flavour)[0] if recipe else stored[name]
    system.members[name] = Member(fmu, read_interface(fmu), {}, None, recipe)
    return name


def _terms(system: System, source: str) -> list[tuple[str, str]]:
    """None for a partner's variable that has a sign in its name."""
    component, variable = split_name(source, system.members)
    known = (
        component in system.members and variable in system.members[component].interface.variables
    )
    return [] if known else terms_of(source)


def _add_sum(
    system: System, wire: Connection, scenario: Scenario, junction: Callable[..., str]
) -> None:
    target, terms = find_signal(system, wire.target, "input"), _terms(system, wire.source)
    if (theirs := system.variable(target)).kind != "real":
        raise InputError(target, f"a sum cannot drive a {theirs.kind} input")
    _check_free(system, target, wire.source)
    sides = {"added": "+", "taken": "-"}
    names = {side: [name for sign, name in terms if sign == sides[side]] for side in sides}
    counts = {side: len(each) for side, each in names.items()}
    name = junction(f"{target}_sum", "SignalSum", counts)
    for side, sources in names.items():
        for number, source in enumerate(sources, 1):
            term = Connection(source=source, target=wire.target, convert_units=wire.convert_units)
            link = _link(system, term, find_signal(system, source, "output"), target, scenario)
            link = replace(link, target=Signal(name, f"{side}_{number}"))
            system.links[link.target] = link
            _check_column(system, link, scenario)
    system.links[target] = Link(Signal(name, "total"), target, wire.factor, wire.offset)


def _add_node(system: System, node: Node, junction: Callable[..., str]) -> None:
    options = junction_options(system, node)
    name = junction(f"{node.taker}_node", "PortNode", options) if options else None
    for link in node_links(system, node, name):
        if system.links.get(link.target) != link:  # two ports of a component may share a voltage
            _check_free(system, link.target, f"the node of {node.taker}")
            system.links[link.target] = link


def add_connections(system: System, scenario: Scenario, stored: Mapping[str, Path]) -> None:
    junction, statements = partial(_add_junction, system, stored), []
    for number, wire in enumerate(scenario.connections, 1):
        place = scenario._places.get(str(wire), f"connections[{number}]")
        with _statement(system, scenario, place):
            if ports := ports_of(wire):
                statements.append((place, ports))
            elif _terms(system, (connection := Connection.of(wire)).source):
                _add_sum(system, connection, scenario, junction)
            else:
                _add_links(system, connection, scenario)

    def waits(node: Node) -> bool:
        """Whether it gets its voltage from another node, as the ports of a DcBus do."""
        across = node.taker.across
        return bool(
            across and system.variable(across).causality == "input" and across not in system.links
        )

    nodes = nodes_of(system, statements)
    while nodes:
        ready = [node for node in nodes if not waits(node)] or nodes
        for node in ready:
            with _statement(system, scenario, node.place):
                _add_node(system, node, junction)
        done = set(map(id, ready))
        nodes = [node for node in nodes if id(node) not in done]
    system.warnings += [
        f"The connection {link}: {cause}." for link, cause in opposed(system).items()
    ]
