"""Writes a flat SSP 1.0 archive."""

from collections import defaultdict
from typing import Any

from windfmu.fmu.archives import zipped
from windfmu.fmu.markup import add, base_unit, root, serialised
from windfmu.system.definition.scenario import Scenario
from windfmu.system.ssp import annotation as ssp_annotation
from windfmu.system.system import Link, Signal, System
from windfmu.units import Unit
from windfmu.version import VERSION

from .naming import plain
from .network import Network, enumerations, typed_value

PARAMETER_SET = "scenario"
_EXTENSION, _, _CARRIED = ssp_annotation.ELEMENT[1:].partition("}")
_LOOP_TOLERANCES = {"absoluteTolerance": 1e-6, "relativeTolerance": 1e-6}
# Importers match these prefixes letter for letter.
_NAMESPACES = {
    "ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "ssv": "http://ssp-standard.org/SSP1/SystemStructureParameterValues",
    "osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
    "oms": "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd",
    "windfmu": _EXTENSION,
}


def _connectors(system: System, name: str, wired: set[Signal]) -> list[Signal]:
    """Not an idle input, which FMPy would hold at zero, nor text that nothing reads."""
    member, found = system.members[name], []
    for key, variable in member.interface.variables.items():
        signal = Signal(name, key)
        shown = variable.causality == "output" and variable.kind != "string"
        bound = variable.causality == "parameter" and key in member.values
        if shown or bound or signal in wired:
            found.append(signal)
    return found


def _units(system: System, signals: list[Signal]) -> dict[str, Unit]:
    """Those that the FMUs define, and agree on. For any other, the FMU's own word stands."""
    meanings: dict[str, set[Unit | None]] = defaultdict(set)
    for variable in map(system.variable, signals):
        meanings[variable.unit].add(variable.definition)
    return {name: one for name, (one, *others) in meanings.items() if one and not others}


def _add_component(
    parent: Any, network: Network, name: str, connectors: list[Signal], units: dict[str, Unit]
) -> None:
    system, member = network.system, network.system.members[name]
    component = add(
        parent,
        "ssd:Component",
        name=network.names[name],
        type="application/x-fmu-sharedlibrary",
        source=network.sources[member.fmu],
        implementation=member.interface.kind.title().replace("-", ""),
    )
    listed = add(component, "ssd:Connectors") if connectors else None
    for variable in map(system.variable, connectors):
        connector = add(listed, "ssd:Connector", name=variable.name, kind=variable.causality)
        unit = variable.unit if variable.unit in units and variable.kind == "real" else None
        add(connector, f"ssc:{variable.kind.title()}", unit=unit)
    if member.values:
        inline = add(component, "ssd:ParameterBindings/ssd:ParameterBinding/ssd:ParameterValues")
        bound = add(
            add(inline, "ssv:ParameterSet", version="1.0", name=PARAMETER_SET), "ssv:Parameters"
        )
        for key in member.values:
            kind, value = typed_value(system, Signal(name, key))
            add(add(bound, "ssv:Parameter", name=key), f"ssv:{kind}", value=value)


def _add_connection(parent: Any, network: Network, link: Link) -> None:
    """The transformation holds any change of unit too, which few importers would make."""
    ours, theirs = map(network.system.variable, (link.source, link.target))
    alike = (ours.unit, ours.definition) == (theirs.unit, theirs.definition)
    connection = add(
        parent,
        "ssd:Connection",
        startElement=network.names[link.source.component],
        startConnector=link.source.variable,
        endElement=network.names[link.target.component],
        endConnector=link.target.variable,
        suppressUnitConversion=None if alike else True,
    )
    if (link.gain, link.offset) != (1, 0):
        add(connection, "ssc:LinearTransformation", factor=link.gain, offset=link.offset)


def _annotation(parent: Any, kind: str) -> Any:
    return add(parent, "ssd:Annotations/ssc:Annotation", type=kind)


def _structure(scenario: Scenario, network: Network) -> bytes:
    system, step, title = network.system, float(network.step), plain(scenario.name)
    top = root(
        "ssd:SystemStructureDescription",
        _NAMESPACES,
        version="1.0",
        name=title,
        description=scenario.description or None,
        generationTool=f"windfmu {VERSION}",
    )
    wired = {end for link in system.links.values() for end in (link.source, link.target)}
    connectors = {name: _connectors(system, name, wired) for name in system.members}
    units = _units(system, [signal for each in connectors.values() for signal in each])
    whole = add(top, "ssd:System", name=title)
    elements = add(whole, "ssd:Elements")
    for name in system.members:
        _add_component(elements, network, name, connectors[name], units)
    wires = add(whole, "ssd:Connections") if system.links else None
    for link in system.links.values():
        _add_connection(wires, network, link)
    master = "oms:Annotations/oms:SimulationInformation/oms:FixedStepMaster"
    for_oms = _annotation(whole, "org.openmodelica")  # OMSimulator reads the first alone
    add(for_oms, master, description="oms-ma", stepSize=step, **_LOOP_TOLERANCES)
    defined = add(top, "ssd:Units") if units else None
    for name, unit in units.items():
        add(add(defined, "ssc:Unit", name=name), "ssc:BaseUnit", **base_unit(unit))
    times = {"startTime": float(system.schedule.start), "stopTime": float(system.schedule.stop)}
    for_osp = _annotation(add(top, "ssd:DefaultExperiment", **times), "com.opensimulationplatform")
    add(for_osp, "osp:Algorithm/osp:FixedStepAlgorithm", baseStepSize=step)
    carried = ssp_annotation.annotation_text(
        scenario,
        names={theirs: ours for ours, theirs in network.names.items()},
        stand_ins=[network.names[name] for name in network.players],
    )
    # The root would be its place, but OMSimulator refuses any annotation there.
    own = add(for_oms.getparent(), "ssc:Annotation", type=ssp_annotation.TYPE)
    add(own, f"windfmu:{_CARRIED}", carried)
    return serialised(top)


def ssp_archive(scenario: Scenario, network: Network) -> bytes:
    return zipped({"SystemStructure.ssd": _structure(scenario, network), **network.files()})


def ssp_notes(network: Network) -> list[str]:
    system, step = network.system, f"{float(network.step):g} s"
    notes = [f"The step is {step}; ecos and FMPy take it from their caller."]
    if system.schedule.tolerance is not None:
        notes.append(f"Only windfmu reads simulation.tolerance; other tools keep to {step}.")
    if own := [name for name, each in system.members.items() if each.step]:
        notes.append(f"Only windfmu reads the steps of {', '.join(own)}; other tools use {step}.")
    if scaled := [str(k) for k in system.links.values() if (k.gain, k.offset) != (1, 0)]:
        notes.append(
            f"FMPy's simulate_ssp ignores the factor, offset or unit conversion on "
            f"{', '.join(scaled)}; for FMPy, export with --as fmu."
        )
    if chosen := ", ".join(map(str, enumerations(system))):
        notes.append(f"libcosim knows no enumerations, so it cannot set or pass on {chosen}.")
    if bound := [name for name, each in system.members.items() if each.values and not each.recipe]:
        notes.append(
            f"The values of {', '.join(bound)} travel as bindings alone, which ecos applies with "
            f"--parameterSet {PARAMETER_SET} and FMPy's simulate_ssp ignores; for FMPy, export "
            "with --as fmu."
        )
    return notes
