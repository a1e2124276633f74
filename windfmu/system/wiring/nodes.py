"""Joins ports in nodes.

One port of a node sets the shared quantity, a voltage or a speed, which all the others read. They
answer with their currents or torques, and that one port takes the sum. It is called the taker.
In an AC node the taker is the bus, which sets the frequency and takes the sum of the inertias too.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from windfmu.errors import InputError, at, in_words, listing
from windfmu.system.assembly.assembly import Written
from windfmu.system.assembly.paths import Origin
from windfmu.system.definition.wires import NodeWire
from windfmu.system.system import Link, Signal, System

from .ports import MemberPort, find_port

_MOST_NAMED = 5  # ports in a message


@dataclass(frozen=True)
class PortGroup:
    """The ports of one node.

    Attributes:
        origin: Where the wire is written that brought in the last of them.
        taker: The port that takes the sum.
        added: The ports that count power the other way than the taker, so that they add to it.
        subtracted: The ports that count power as the taker does.
    """

    origin: Origin
    taker: MemberPort
    added: list[MemberPort]
    subtracted: list[MemberPort]

    @property
    def inertias(self) -> list[Signal]:
        """The outputs whose sum the taker gets as its inertia."""
        return [port.inertia for port in self.added + self.subtracted if port.inertia]

    def awaits_shared_value(self, system: System) -> bool:
        """Whether the taker has yet to get its voltage from another node, as a DcBus's ports do."""
        across = self.taker.across
        return across is not None and _is_input(system, across) and across not in system.links


@dataclass(frozen=True)
class Junction:
    """The variables of the FMU that adds up a sum's terms, or a node's currents or torques.

    Attributes:
        terms: Its inputs: first those that are added, and then those that are subtracted.
        total: Its output.
        across: Its input for the node's voltage or speed, if there is one.
        inertias: Its inputs for the inertias of an AC node.
        total_inertia: Its output for their sum.
    """

    terms: list[Signal]
    total: Signal
    across: Signal | None = None
    inertias: tuple[Signal, ...] = ()
    total_inertia: Signal | None = None


def nodes_of(system: System, wires: Iterable[Written[NodeWire]]) -> list[PortGroup]:
    """The nodes that some wires make, checked. Wires that share a port are one node.

    Nodes and their ports come in the order of writing. That is the order in which a node is added
    up, so it decides the last bits of a result.
    """
    origins: dict[MemberPort, Origin] = {}  # of the first wire that names each port
    groups: dict[MemberPort, list[MemberPort]] = {}  # joined ports share one list
    for wire in wires:
        with at(wire.origin.place):
            ports = [find_port(system, name) for name in wire.item.ports]
            _check_one_kind(ports)
        for port in ports:
            origins.setdefault(port, wire.origin)
            groups.setdefault(port, [port])
            _merge(groups, port, ports[0])

    in_order: dict[MemberPort, list[MemberPort]] = {}  # by the first entry of the shared list
    for port in origins:
        in_order.setdefault(groups[port][0], []).append(port)
    nodes = []
    for ports in in_order.values():
        origin = origins[ports[-1]]
        with at(origin.place):
            taker = _taker(system, ports)
            others = [port for port in ports if port is not taker]
            if taker.inertia and not any(port.inertia for port in others):
                raise InputError(no_inertia(taker))
        added = [port for port in others if port.flows != taker.flows]
        subtracted = [port for port in others if port.flows == taker.flows]
        nodes.append(PortGroup(origin, taker, added, subtracted))
    return nodes


def no_inertia(bus: MemberPort) -> str:
    """The cause and the remedy, where nothing in the node of a bus gives it inertia."""
    cause = f"nothing gives inertia to {bus}, so it has no {bus.kind.shared}"
    return f"{cause}; join {bus.kind.usual_inertia}"


def _check_one_kind(ports: list[MemberPort]) -> None:
    first = ports[0]
    for port in ports:
        if port.kind != first.kind:
            cause = f"{first} carries {first.kind.units}, but {port} carries {port.kind.units}"
            adapter = first.kind.usual_adapter or port.kind.usual_adapter
            between = adapter or "a generator or a converter"
            remedy = f"join ports of one kind, with {between} between the kinds"
            raise InputError(f"{cause}; {remedy}")


def _merge(groups: dict[MemberPort, list[MemberPort]], one: MemberPort, other: MemberPort) -> None:
    """Makes one group of two. The smaller moves, which keeps a node of many ports quick."""
    if groups[one] is groups[other]:
        return
    smaller, larger = sorted((groups[one], groups[other]), key=len)
    larger.extend(smaller)
    for port in smaller:
        groups[port] = larger


def _is_input(system: System, signal: Signal) -> bool:
    return system.variable(signal).causality == "input"


def _listed(ports: list[MemberPort]) -> str:
    names = [str(port) for port in ports]
    if len(names) > _MOST_NAMED:
        return listing(names, _MOST_NAMED - 1)
    return in_words(names)


def _taker(system: System, ports: list[MemberPort]) -> MemberPort:
    """The one port that takes the sum. Refuses ports that cannot make a node."""
    first, kind = ports[0], ports[0].kind
    if len(ports) == 1:
        raise InputError(f"{first} is joined only to itself; name another port")

    # The taker is the setter too, unless it passes on another node's voltage, as a DcBus does.
    setters = [port for port in ports if port.across and not _is_input(system, port.across)]
    takers = [port for port in ports if _is_input(system, port.through)]
    if len(setters) > 1:
        remedy = "keep one in this node"
        if kind.usual_coupling:
            remedy += f", or put {kind.usual_coupling} between them"
        if len({port.across for port in setters}) == 1:
            remedy = "they are one component's, so give each a node of its own"
        raise InputError(f"{_listed(setters)} each set the {kind.shared}; {remedy}")
    if len(takers) == 1 and setters in ([], takers):
        return takers[0]

    if first.across and not setters:
        remedy = f"join a port that does, such as that of {kind.usual_setter}"
        raise InputError(f"nothing sets the {kind.shared} of {_listed(ports)}; {remedy}")
    cause, remedy = "no port takes the sum", "it needs exactly one"
    if len(takers) > 1:
        cause = f"{_listed(takers)} each take the sum"
        if setters:
            remedy = "a node needs no DcBus; keep exactly one"
    raise InputError(f"in the node of {first}, {cause} of the others; {remedy}")


def needs_junction(node: PortGroup) -> bool:
    """Whether a node needs a junction: to add up several ports, or to change the sign of one.

    A link with the factor -1 would do for the sign, but some tools drop the factors of an export.
    """
    return len(node.added) != 1 or bool(node.subtracted)


def node_links(system: System, node: PortGroup, junction: Junction | None) -> Iterator[Link]:
    """The links of a node.

    Args:
        system: The system so far.
        node: Its ports.
        junction: What adds up the ports, or None where there is only one besides the taker.
    """
    taker, others = node.taker, node.added + node.subtracted
    if taker.across:
        shared = _source_of_shared(system, node, taker.across)
        readers = [port.across for port in others]
        if junction:
            readers.append(junction.across)
        for reader in filter(None, readers):
            yield Link(shared.source, reader, shared.gain, shared.offset)
    if taker.inertia:
        yield from _inertia_links(node.inertias, junction, taker.inertia)
    if junction is None:
        yield Link(others[0].through, taker.through)
        return
    for port, term in zip(others, junction.terms, strict=True):
        yield Link(port.through, term)
    yield Link(junction.total, taker.through)


def _inertia_links(
    inertias: list[Signal], junction: Junction | None, target: Signal
) -> Iterator[Link]:
    """The links that add up the inertias.

    Even a single one passes through the junction, if there is one. In a master that delays each
    link, a machine's inertia and its power then reach the bus in the same step.
    """
    if junction is None:
        yield Link(inertias[0], target)
        return
    assert junction.total_inertia
    for inertia, term in zip(inertias, junction.inertias, strict=True):
        yield Link(inertia, term)
    yield Link(junction.total_inertia, target)


def _source_of_shared(system: System, node: PortGroup, across: Signal) -> Link:
    """A link from the output that holds the node's voltage or speed. Its target does not count."""
    if not _is_input(system, across):
        return Link(across, across)
    if across not in system.links:  # the taker only passes it on, as a DcBus does
        ports = _listed([node.taker, *node.added, *node.subtracted])
        remedy = "join a port that does, such as that of a Battery"
        raise InputError(f"nothing sets {across}, which {ports} share; {remedy}")
    return system.links[across]
