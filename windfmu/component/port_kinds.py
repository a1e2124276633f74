"""The kinds of port: what the ports of a node share, and what adds up among them.

The power at a port is the product of the two. A port that shares nothing carries the power itself,
and so does an AC port, whose node shares the frequency's deviation and adds up inertia as well.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

PortKindName: TypeAlias = Literal["dc", "shaft", "power", "ac"]


@dataclass(frozen=True)
class PortKind:
    """What crosses a port. Only ports of one kind can be joined.

    Attributes:
        name: What a model declares and its FMU stores. It is empty for a kind of a user's own,
            such as a pressure with its flow, which is known by its units alone.
        shared: The quantity that is the same at all ports of a node, in words.
        shared_unit: Its unit. It is empty where nothing is shared.
        summed_unit: The unit of the quantity that adds up to zero in a node.
        usual_setter: For messages, what usually sets the shared quantity.
        usual_coupling: For messages, what can stand between two ports that both set it. It is
            empty if nothing can.
        can_collapse: Whether a load of constant power meets its source at two values of the
            shared quantity, of which the lower is a collapse.
        inertia_unit: The unit of the inertia that a node adds up beside its power, if it does.
        usual_inertia: For messages, what usually gives that inertia.
        usual_adapter: For messages, what brings a port of another kind into a node of this one.
    """

    name: str
    shared: str
    shared_unit: str
    summed_unit: str
    usual_setter: str = "a store"
    usual_coupling: str = "a coupling"
    can_collapse: bool = False
    inertia_unit: str = ""
    usual_inertia: str = ""
    usual_adapter: str = ""

    @property
    def units(self) -> str:
        """The units that it carries, in words."""
        if self.inertia_unit:
            return f"{self.summed_unit} at a shared {self.shared}"
        if not self.shared_unit:
            return self.summed_unit
        return f"{self.shared_unit} and {self.summed_unit}"


PORT_KINDS: dict[str, PortKind] = {
    "dc": PortKind(
        "dc",
        shared="voltage",
        shared_unit="V",
        summed_unit="A",
        usual_setter="a Battery, a DcLink or a DcGrid",
        usual_coupling="a Resistor or a DcDcConverter",
        can_collapse=True,
    ),
    "shaft": PortKind(
        "shaft", shared="speed", shared_unit="rad/s", summed_unit="N.m", usual_setter="a rotor"
    ),
    "power": PortKind("power", shared="", shared_unit="", summed_unit="W"),
    # The deviation is a share of the nominal frequency, so only the bus needs to know that.
    "ac": PortKind(
        "ac",
        shared="frequency",
        shared_unit="1",
        summed_unit="W",
        usual_setter="an AcBus",
        usual_coupling="",
        inertia_unit="J",
        usual_inertia='a GovernedGenset that is online, or a GridConverter in "grid_forming" mode',
        usual_adapter="an AcInfeed or a GridConverter",
    ),
}


def kind_with_units(shared_unit: str, summed_unit: str) -> PortKind:
    """The kind of a port that declares none. That is never "ac", which its units do not tell.

    Args:
        shared_unit: The unit of its `across` variable, or "" if it has none.
        summed_unit: The unit of its `through` variable.
    """
    for kind in PORT_KINDS.values():
        if kind.inertia_unit:
            continue
        if (kind.shared_unit, kind.summed_unit) == (shared_unit, summed_unit):
            return kind
    return PortKind("", f"value in {shared_unit}", shared_unit, summed_unit)
