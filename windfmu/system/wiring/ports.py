"""The ports of a system's members."""

from dataclasses import dataclass

from windfmu.component.port_kinds import PortKind
from windfmu.errors import InputError, at, suggest
from windfmu.system.names import find_member
from windfmu.system.system import Link, Signal, System


@dataclass(frozen=True)
class MemberPort:
    """One port of one member.

    Attributes:
        component: The member's name.
        port: The name that the member's model gives it.
        kind: What crosses it.
        through: The current, torque or power, which adds up in a node.
        across: The voltage, speed or frequency, which a node shares. A plain power has none.
        flows: "in" if a positive power enters the member, and "out" if it leaves.
        inertia: The inertia of an AC port that has one, which adds up in a node too.
    """

    component: str
    port: str
    kind: PortKind
    through: Signal
    across: Signal | None
    flows: str
    inertia: Signal | None = None

    def __str__(self) -> str:
        return f"{self.component}.{self.port}"


def ports_in(system: System, component: str) -> dict[str, MemberPort]:
    """A member's ports, by the names that its model gives them."""
    ports = {}
    for name, flow in system.members[component].interface.ports.items():
        assert flow.kind
        through = Signal(component, flow.through)
        across = Signal(component, flow.across) if flow.across else None
        inertia = Signal(component, flow.inertia) if flow.inertia else None
        ports[name] = MemberPort(component, name, flow.kind, through, across, flow.term, inertia)
    return ports


def find_port(system: System, name: str) -> MemberPort:
    """The port that is called "component.port"."""
    with at(name):
        component, port = find_member(system, name)
        ports, interface = ports_in(system, component), system.members[component].interface
        if port in ports:
            return ports[port]
        if not ports:
            raise InputError(f"{interface.model} has no ports; join its variables with ->")
        if port in interface.variables:
            remedy = f"join it with ->, or name a port: {', '.join(ports)}"
            raise InputError(f"it is a variable, not a port; {remedy}")
        cause = f"{interface.model} has no such port; {suggest(port, ports)}"
        raise InputError(cause, kind="unknown name")


def opposed(system: System) -> dict[Link, str]:
    """The links whose two ports count one flow in the same direction, each with what is wrong."""
    ports = {
        port.through: port
        for component in system.members
        for port in ports_in(system, component).values()
    }
    found = {}
    for link in system.links.values():
        source, target = ports.get(link.source), ports.get(link.target)
        if not (source and target and link.gain):
            continue
        count_alike = source.flows == target.flows
        keeps_sign = link.gain > 0
        if count_alike == keeps_sign:
            way = "into" if target.flows == "in" else "out of"
            found[link] = (
                f"its two ends disagree in sign, since both count power {way} their component; "
                f'join the ports, as in "{source} -- {target}", or give it the opposite factor'
            )
    return found
