"""Joins ports in nodes: one sets the voltage or the speed, and takes what the others add up to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from windfmu.errors import InputError, at, suggest
from windfmu.system.names import find_member
from windfmu.system.system import Link, Signal, System

_KINDS = {"V": "voltage", "rad/s": "speed"}


@dataclass(frozen=True)
class Port:
    name: str
    through: Signal
    across: Signal | None
    flows: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Node:
    place: str
    taker: Port  # of the sum
    added: list[Port]
    taken: list[Port]


def ports_in(system: System, component: str) -> dict[str, Port]:
    ports = {}
    for flow in system.members[component].interface.flows:
        if flow.through:
            name, through = flow.variable.removesuffix("_energy"), Signal(component, flow.through)
            across = Signal(component, flow.across) if flow.across else None
            ports[name] = Port(f"{component}.{name}", through, across, flow.role)
    return ports


def _port(system: System, name: str) -> Port:
    with at(name):
        component, key = find_member(system, name)
        ports, interface = ports_in(system, component), system.members[component].interface
        if key in ports:
            return ports[key]
        if not ports:
            raise InputError(f"{interface.model} has no ports; join its variables with ->")
        if key in interface.variables:
            remedy = f"join it with ->, or name a port: {', '.join(ports)}"
            raise InputError(f"it is a variable, not a port; {remedy}")
        raise InputError(f"{interface.model} has no such port; {suggest(key, ports)}")


def _listed(ports: list[Port]) -> str:
    names = [port.name for port in ports]
    names[4:] = [f"{len(names) - 4:,} more"] if names[5:] else names[4:]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _node(system: System, place: str, ports: list[Port]) -> Node:
    def units(port: Port) -> list[str]:
        return [system.variable(each).unit for each in (port.across, port.through) if each]

    def is_input(signal: Signal | None) -> bool:
        return signal is not None and system.variable(signal).causality == "input"

    first = ports[0]
    if not ports[1:]:
        raise InputError(f"{first} is joined only to itself; name another port")
    if odd := next((port for port in ports if units(port) != units(first)), None):
        kinds = [f"{port} carries {' and '.join(units(port))}" for port in (first, odd)]
        remedy = "join ports of one kind, with a generator or a converter between the kinds"
        raise InputError(f"{', but '.join(kinds)}; {remedy}")
    what = _KINDS.get(units(first)[0], f"value in {units(first)[0]}")
    setters = [port for port in ports if port.across and not is_input(port.across)]
    takers = [port for port in ports if is_input(port.through)]
    if setters[1:]:
        between = "a Resistor or a DcDcConverter" if what == "voltage" else "a coupling"
        remedy = f"keep one in this node, or put {between} between them"
        if len({port.across for port in setters}) == 1:
            remedy = "they are one component's, so give each a node of its own"
        raise InputError(f"{_listed(setters)} each set the {what}; {remedy}")
    if first.across and not setters and len(takers) != 1:
        example = "a Battery, a DcLink or a DcGrid" if what == "voltage" else "a rotor"
        cause = f"nothing sets the {what} of {_listed(ports)}"
        raise InputError(f"{cause}; join a port that does, such as that of {example}")
    if len(takers) != 1 or (setters and setters != takers):
        cause = f"{_listed(takers)} each take the sum" if takers[1:] else "no port takes the sum"
        remedy = "a node needs no DcBus; keep" if setters and takers[1:] else "it needs"
        raise InputError(f"in the node of {first}, {cause} of the others; {remedy} exactly one")
    (taker,) = takers
    others = [port for port in ports if port is not taker]
    return Node(
        place,
        taker,
        [port for port in others if port.flows != taker.flows],
        [port for port in others if port.flows == taker.flows],
    )


def nodes_of(system: System, statements: Iterable[tuple[str, list[str]]]) -> list[Node]:
    """From each statement's key and ports. Statements that share a port are one node."""
    groups: dict[Port, list[Port]] = {}
    places: dict[Port, str] = {}
    for place, names in statements:
        with at(place):
            ports = [_port(system, name) for name in names]
        for port in ports:
            places.setdefault(port, place)
            one, other = groups.setdefault(ports[0], [ports[0]]), groups.setdefault(port, [port])
            if one is not other:
                small, large = sorted((other, one), key=len)
                large += small
                groups |= dict.fromkeys(small, large)
    members: dict[int, list[Port]] = defaultdict(list)
    for port in places:  # in the order of writing, in which they are added up
        members[id(groups[port])].append(port)
    nodes = []
    for ports in members.values():
        with at(places[ports[-1]]):
            nodes.append(_node(system, places[ports[-1]], ports))
    return nodes


def junction_options(system: System, node: Node) -> dict[str, Any] | None:
    """None if a plain link will do. A change of sign gets a junction: some tools drop factors."""
    if len(node.added) == 1 and not node.taken:
        return None
    taker = node.taker
    return {
        "added": len(node.added),
        "taken": len(node.taken),
        "through": system.variable(taker.through).unit,
        "across": system.variable(taker.across).unit if taker.across else "",
        "flows": "in" if taker.flows == "out" else "out",
    }


def node_links(system: System, node: Node, junction: str | None) -> Iterator[Link]:
    taker, others = node.taker, node.added + node.taken
    source = taker.across
    if source and system.variable(source).causality == "input":  # as a DcBus's is
        if source not in system.links:
            cause = f"nothing sets {source}, which {_listed([taker, *others])} share"
            raise InputError(f"{cause}; join a port that does, such as that of a Battery")
        shared = system.links[source]
    elif source:
        shared = Link(source, source)
    targets = [port.across for port in others if port.across]
    targets += [Signal(junction, "across")] if junction and source else []
    yield from (Link(shared.source, each, shared.gain, shared.offset) for each in targets)
    if junction is None:
        yield Link(others[0].through, taker.through)
        return
    for side, ports in (("added", node.added), ("taken", node.taken)):
        for number, port in enumerate(ports, 1):
            yield Link(port.through, Signal(junction, f"{side}_{number}"))
    yield Link(Signal(junction, "total"), taker.through)


def opposed(system: System) -> dict[Link, str]:
    """The links whose two ports count one flow in the same direction, each with what is wrong."""
    ports = {port.through: port for n in system.members for port in ports_in(system, n).values()}
    found = {}
    for link in system.links.values():
        ours, theirs = ports.get(link.source), ports.get(link.target)
        if ours and theirs and link.gain and (ours.flows == theirs.flows) == (link.gain > 0):
            way = "into" if theirs.flows == "in" else "out of"
            found[link] = (
                f"its two ends disagree in sign, since both count power {way} their component; "
                f'join the ports, as in "{ours} -- {theirs}", or give it the opposite factor'
            )
    return found
