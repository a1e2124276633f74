"""Turns each wire of an assembly into links, with a junction for each sum and most nodes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from windfmu.errors import InputError, at
from windfmu.system.assembly.assembly import Assembly, Written
from windfmu.system.assembly.paths import Origin
from windfmu.system.assembly.scope import for_its_copy
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.sections import File
from windfmu.system.definition.wires import LinkWire, NodeWire, SumWire
from windfmu.system.names import find_signal, find_signals, scalars_of
from windfmu.system.system import Link, Signal, System
from windfmu.system.values import conversion

from .junctions import Junctions
from .nodes import PortGroup, needs_junction, node_links, nodes_of
from .ports import opposed


def add_links(system: System, assembly: Assembly, stored: Mapping[str, Path]) -> None:
    """Gives the system its links, and a member for each junction.

    Args:
        system: One that has a member for each component.
        assembly: What it is built from.
        stored: Ready FMUs to take in place of building some junctions, as a checkpoint has.
    """
    linker = _Linker(system, assembly, Junctions(system, stored))
    node_wires = []
    for written in assembly.wires:
        wire, origin = written.item, written.origin
        if isinstance(wire, NodeWire):
            node_wires.append(Written(wire, origin))
            continue
        with at(origin.place):
            if isinstance(wire, LinkWire):
                linker.add_link(wire, origin)
            elif _is_variable(system, wire.link.source):  # a partner's, with a sign in its name
                linker.add_link(wire.link, origin)
            else:
                linker.add_sum(wire, origin)

    # Nodes come last, since one may get its voltage through a link, or through another node.
    waiting = nodes_of(system, node_wires)
    while waiting:
        ready = [node for node in waiting if not node.awaits_shared_value(system)]
        ready = ready or waiting  # if none can go on, the first of them says why
        for node in ready:
            with at(node.origin.place):
                linker.add_node(node)
        done = {node.taker for node in ready}
        waiting = [node for node in waiting if node.taker not in done]

    for link, cause in opposed(system).items():
        system.warnings.append(f"The connection {link}: {cause}.")


def _is_variable(system: System, name: str) -> bool:
    component, variable = split_name(name, system.members)
    member = system.members.get(component)
    return member is not None and variable in member.interface.variables


def _refuse_port(system: System, name: str) -> None:
    component, rest = split_name(name, system.members)
    member = system.members.get(component)
    if member and rest not in member.interface.variables and rest in member.interface.ports:
        raise InputError(name, "it is a port; join ports with --, and variables with ->")


def _pairs_of_scalars(system: System, wire: LinkWire) -> list[tuple[str, str]]:
    """The names of the outputs and inputs that a link joins, where either end may be an array."""
    if wire.pairing and wire.pairing.single_end == "target":
        find_signals(system, [wire.target])  # a wrong name is the better complaint
    wire = for_its_copy(wire, partial(scalars_of, system))
    sources, targets = scalars_of(system, wire.source), scalars_of(system, wire.target)
    if len(sources) == 1:
        sources = sources * len(targets)
    if len(sources) != len(targets):
        cause = f"{len(sources)} values cannot drive {len(targets)}"
        raise InputError(wire, f"{cause}; name an element, such as {sources[0]}, or take their sum")
    return list(zip(sources, targets, strict=True))


class _Linker:
    """Adds the links of one wire or node at a time to a system."""

    def __init__(self, system: System, assembly: Assembly, junctions: Junctions) -> None:
        self._system, self._assembly, self._junctions = system, assembly, junctions

    def add_link(self, wire: LinkWire, origin: Origin) -> None:
        """Joins an output to an input, or two arrays element by element."""
        for source_name, target_name in _pairs_of_scalars(self._system, wire):
            _refuse_port(self._system, source_name)
            _refuse_port(self._system, target_name)
            source = find_signal(self._system, source_name, "output")
            target = find_signal(self._system, target_name, "input")
            self._check_free(target, source)
            link = self._converting_link(source, target, wire)
            self._check_data(link)
            self._keep(link, origin)

    def add_sum(self, wire: SumWire, origin: Origin) -> None:
        """Joins each term to a junction, in the target's unit, and that to the target."""
        target = find_signal(self._system, wire.target, "input")
        kind = self._system.variable(target).kind
        if kind != "real":
            raise InputError(target, f"a sum cannot drive a {kind} input")
        self._check_free(target, wire.text)
        terms = [
            (sign, each) for sign, name in wire.terms for each in scalars_of(self._system, name)
        ]
        added = [name for sign, name in terms if sign == "+"]
        subtracted = [name for sign, name in terms if sign == "-"]
        junction = self._junctions.add_sum(target, len(added), len(subtracted))
        for name, term_input in zip(added + subtracted, junction.terms, strict=True):
            term = LinkWire(name, wire.target, convert_units=wire.link.convert_units)
            link = self._converting_link(find_signal(self._system, name, "output"), target, term)
            link = replace(link, target=term_input)
            self._check_data(link)
            self._keep(link, origin)
        self._keep(Link(junction.total, target, wire.link.factor, wire.link.offset), origin)

    def add_node(self, node: PortGroup) -> None:
        """Passes the shared quantity to all ports, and the sum of the others to the taker."""
        junction = self._junctions.add_node(node) if needs_junction(node) else None
        for link in node_links(self._system, node, junction):
            # Two ports of one component may share a voltage, which is then linked already.
            if self._system.links.get(link.target) != link:
                self._check_free(link.target, f"the node of {node.taker}")
                self._keep(link, node.origin)

    def _check_free(self, target: Signal, new_source: object) -> None:
        if target in self._system.links:
            old_source = self._system.links[target].source
            cause = f"it is driven twice, by {old_source} and {new_source}; keep one"
            raise InputError(target, f'{cause}, or add them up, as in "a.x + b.y -> {target}"')

    def _keep(self, link: Link, origin: Origin) -> None:
        """Adds a link to the system.

        A subsystem may give one of its inputs a default. If a scenario further out connects that
        input, the connection wins. Any other value for a driven input is a contradiction.
        """
        value_origin = self._assembly.origin_of_value(link.target)
        if value_origin:
            if value_origin.depth <= origin.depth:
                cause = f"it has a value, and {link.source} drives it too"
                raise InputError(link.target, f"{cause}; keep one")
            self._system.members[link.target.component].values.pop(link.target.variable, None)
        self._system.links[link.target] = link

    def _converting_link(self, source: Signal, target: Signal, wire: LinkWire) -> Link:
        """The link with the units' conversion and the wire's factor and offset, checked."""
        system = self._system
        given, wanted = system.variable(source), system.variable(target)
        file = self._assembly.data_file(source.component)
        if file:
            # Imported here, since a run with no data should not wait for the readers.
            from windfmu.system.measured.checks import check_units

            check_units(file, given, wanted, wire.convert_units)
        with at(replace(wire, source=str(source), target=str(target))):
            gain, offset = conversion(given, wanted, wire.convert_units)
            if wanted.kind != "real" and (wire.factor, wire.offset) != (1, 0):
                raise InputError(f"a factor or an offset cannot apply to a {wanted.kind} input")
        if wanted.unit not in ("", "1") and not given.unit and not self._has_any_unit(source):
            system.notes.append(f"{source} states no unit, and is taken to be in {wanted.unit}.")
        unknown = [option for option in given.choices if option not in wanted.choices]
        if wanted.choices and unknown:
            cause = f"{target} has no item {unknown[0]}, so {source} drives it by number"
            system.warnings.append(f"{cause}; check that the two enumerations mean the same.")
        return Link(source, target, wire.factor * gain, wire.factor * offset + wire.offset)

    def _has_any_unit(self, source: Signal) -> bool:
        """Whether an output is by design in the unit of whatever it drives.

        That holds for a junction's total, and for a table of signals as FMI tools write it.
        """
        if self._system.members[source.component].is_junction:
            return True
        table = self._assembly.components[source.component].table
        return isinstance(table, File) and bool(table.signals)

    def _check_data(self, link: Link) -> None:
        """If a link starts at a data file, holds the column against the input that it drives."""
        file = self._assembly.data_file(link.source.component)
        if file:
            from windfmu.system.measured.checks import check_column

            origin = self._assembly.components[link.source.component].origin
            column = origin.at_key(f"columns.{link.source.variable}").place
            check_column(file, link, self._system, column)
