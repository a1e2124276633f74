"""Lays out the outputs that the energy audit reads: those of ports, flows and the balance."""

from ..declarations import Port
from ..maths import add_up
from ..port_kinds import PORT_KINDS, PortKind, kind_with_units
from ..scope import Formula, Scope
from ..variable import ModelError, Variable
from .flat_model import FlatModel, Flow, Integrated


def add_port(layout: FlatModel, scope: Scope, port: Port) -> None:
    """Settle a port's kind, and add the output that accumulates its power."""
    through = port.through.name
    across = port.across.name if port.across else ""
    inertia = port.inertia.name if port.inertia else ""
    for name in (through, across, inertia):
        if name in layout.arrays:
            raise ModelError(f"port {port.name}: {name} is an array; a port takes scalars")
        if name and name not in layout.variables:
            raise ModelError(f"port {port.name}: {name} must be an input or an output")
    shared_unit = layout.variables[across].unit if across else ""
    kind = kind_with_units(shared_unit, summed_unit=layout.variables[through].unit)
    if port.kind == "ac":
        kind = PORT_KINDS[port.kind]
        _check_ac_port(layout, port, kind)
    elif port.kind is not None and kind != PORT_KINDS[port.kind]:
        cause = f"a {port.kind} port carries {PORT_KINDS[port.kind].units}, not {kind.units}"
        raise ModelError(f"port {port.name}: {cause}; mend its variables, or its kind")
    flow = Flow(port.name, f"{port.name}_energy", port.flows, through, across, kind, inertia)
    add_flow(layout, flow, port.description, scope.formula(port))


def _check_ac_port(layout: FlatModel, port: Port, kind: PortKind) -> None:
    """Refuse an AC port that is neither a machine's nor a bus's, or has the wrong units."""
    is_bus = layout.variables[port.through.name].causality == "input"
    summed, shared = ("input", "output") if is_bus else ("output", "input")
    wanted = [
        ("through", port.through, summed, kind.summed_unit, "the power"),
        ("across", port.across, shared, kind.shared_unit, "the deviation (f - f0) / f0"),
    ]
    if is_bus or port.inertia:
        wanted.append(("inertia", port.inertia, summed, kind.inertia_unit, "the energy H S"))
    for key, member, causality, unit, meaning in wanted:
        variable = layout.variables[member.name] if member else None
        if variable is None or (variable.causality, variable.unit) != (causality, unit):
            remedy = f'give it an {causality} with the unit "{unit}"'
            raise ModelError(f"port {port.name}: an AC port's `{key}` is {meaning}; {remedy}")


def add_flow(layout: FlatModel, flow: Flow, description: str, power: Formula) -> None:
    """Add the output that accumulates a power, for the energy audit."""
    slot = layout.allocate()
    layout.show(_energy(f"{description}, accumulated"), flow.variable, slot)
    layout.totals.append(Integrated(layout.variables[flow.variable], place="", rate=power))
    layout.memories[slot] = flow.variable
    layout.flows.append(flow)


def add_balance(layout: FlatModel) -> None:
    """Add `stored_energy` and `lost_energy`, if the model deals in energy at all."""
    if not layout.flows and not layout.stores:
        return
    losses = [layout.variables[flow.variable].slot for flow in layout.flows if flow.term == "lost"]
    layout.add_output(
        _energy("Energy held"),
        "stored_energy",
        lambda root: add_up(stored(root) for stored in layout.stores),
    )
    layout.add_output(
        _energy("All losses, accumulated"),
        "lost_energy",
        lambda root: add_up(root._values[slot] for slot in losses),
    )
    layout.flows.append(Flow("stored", "stored_energy", "stored"))


def _energy(description: str) -> Variable:
    """The pattern for an output that is an energy."""
    return Variable(causality="output", description=description, unit="J", display="kWh")
