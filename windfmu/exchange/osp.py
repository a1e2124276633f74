"""Writes OspSystemStructure.xml, which the Open Simulation Platform's tools read."""

from windfmu.errors import InputError
from windfmu.fmu.markup import XmlElement, add, root, serialised
from windfmu.system.system import Signal

from .network import Network, enumerations, typed_value

STRUCTURE = "OspSystemStructure.xml"
_NAMESPACE = "http://opensimulationplatform.com/MSMI/OSPSystemStructure"


def _add_simulator(parent: XmlElement, network: Network, name: str) -> None:
    system, member = network.system, network.system.members[name]
    step = network.step if name in network.players else member.step or system.schedule.step
    simulator = add(
        parent,
        "Simulator",
        name=network.names[name],
        source=network.sources[member.fmu],
        stepSize=None if step == network.step else float(step),
    )
    # Any enumeration that is left is one of ours, whose FMU has the value built in.
    to_set = [
        key
        for key in member.values
        if Signal(name, key) not in system.links and not member.interface.variables[key].choices
    ]
    if not to_set:
        return
    values = add(simulator, "InitialValues")
    for key in to_set:
        kind, value = typed_value(system, Signal(name, key))
        add(add(values, "InitialValue", variable=key), kind, value=value)


def _add_end(parent: XmlElement, network: Network, signal: Signal) -> None:
    add(parent, "Variable", simulator=network.names[signal.component], name=signal.variable)


def osp_structure(network: Network) -> bytes:
    """Writes the structure of a system.

    Args:
        network: The system, ready for other masters.

    Raises:
        InputError: If it needs an enumeration or model exchange, which OSP lacks.
    """
    system = network.system
    unsupported = enumerations(system)
    if unsupported:
        raise InputError(
            unsupported[0], "OSP has no enumerations; export with --as ssp or --as fmu"
        )
    for name, member in system.members.items():
        if member.interface.kind != "co-simulation":
            raise InputError(
                f"components.{name}", "OSP has no model exchange; export with --as ssp"
            )
    top = root("OspSystemStructure", {None: _NAMESPACE}, version="0.1")
    add(top, "StartTime", float(system.schedule.start))
    add(top, "EndTime", float(system.schedule.stop))
    add(top, "BaseStepSize", float(network.step))
    add(top, "Algorithm", "fixedStep")
    simulators = add(top, "Simulators")
    for name in system.members:
        _add_simulator(simulators, network, name)
    functions, wires = add(top, "Functions"), add(top, "Connections")
    for link in system.links.values():
        if (link.gain, link.offset) == (1, 0):
            wire = add(wires, "VariableConnection")
            _add_end(wire, network, link.source)
            _add_end(wire, network, link.target)
            continue
        function = f"_scale_{len(functions) + 1}"  # no simulator's name starts with _
        add(functions, "LinearTransformation", name=function, factor=link.gain, offset=link.offset)
        for end, port in ((link.source, "in"), (link.target, "out")):
            wire = add(wires, "SignalConnection")
            _add_end(wire, network, end)
            add(wire, "Signal", function=function, name=port)
    return serialised(top)
