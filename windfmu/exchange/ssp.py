"""Writes a flat SSP 1.0 archive."""

from collections import defaultdict

from windfmu.fmu.archives import zipped
from windfmu.fmu.markup import XmlElement, add, base_unit, root, serialised
from windfmu.system.definition.scenario import Scenario
from windfmu.system.ssp import annotation as ssp_annotation
from windfmu.system.system import Link, Signal, System
from windfmu.units import Unit
from windfmu.version import VERSION

from .naming import plain
from .network import Network, enumerations, typed_value

PARAMETER_SET = "scenario"
# The namespace and the tag of our annotation, from "{namespace}tag".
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
    """The variables of a member that get a connector.

    An idle input gets none, since FMPy would hold it at zero. Nor does text that nothing reads.
    """
    member, found = system.members[name], []
    for key, variable in member.interface.variables.items():
        signal = Signal(name, key)
        shown = variable.causality == "output" and variable.kind != "string"
        bound = variable.causality == "parameter" and key in member.values
        if shown or bound or signal in wired:
            found.append(signal)
    return found


def _units(system: System, signals: list[Signal]) -> dict[str, Unit]:
    """The units that the FMUs define and agree on. For any other, each FMU's own stands."""
    meanings: dict[str, set[Unit | None]] = defaultdict(set)
    for variable in map(system.variable, signals):
        meanings[variable.unit].add(variable.definition)
    return {name: one for name, (one, *others) in meanings.items() if one and not others}


def _add_component(
    parent: XmlElement,
    network: Network,
    name: str,
    connectors: list[Signal],
    units: dict[str, Unit],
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
    if connectors:
        listed = add(component, "ssd:Connectors")
        for variable in map(system.variable, connectors):
            connector = add(listed, "ssd:Connector", name=variable.name, kind=variable.causality)
            unit = variable.unit if variable.unit in units and variable.kind == "real" else None
            add(connector, f"ssc:{variable.kind.title()}", unit=unit)
    if member.values:
        inline = add(component, "ssd:ParameterBindings/ssd:ParameterBinding/ssd:ParameterValues")
        parameter_set = add(inline, "ssv:ParameterSet", version="1.0", name=PARAMETER_SET)
        bound = add(parameter_set, "ssv:Parameters")
        for key in member.values:
            kind, value = typed_value(system, Signal(name, key))
            add(add(bound, "ssv:Parameter", name=key), f"ssv:{kind}", value=value)


def _add_connection(parent: XmlElement, network: Network, link: Link) -> None:
    """Adds a link. Its transformation holds any change of unit, which few importers would make."""
    source, target = network.system.variable(link.source), network.system.variable(link.target)
    alike = (source.unit, source.definition) == (target.unit, target.definition)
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


def _add_system_annotations(parent: XmlElement, scenario: Scenario, network: Network) -> None:
    """Adds OMSimulator's master, and what only windfmu reads."""
    annotations = add(parent, "ssd:Annotations")
    # OMSimulator reads the first annotation alone.
    for_oms = add(annotations, "ssc:Annotation", type="org.openmodelica")
    master = "oms:Annotations/oms:SimulationInformation/oms:FixedStepMaster"
    add(for_oms, master, description="oms-ma", stepSize=float(network.step), **_LOOP_TOLERANCES)
    carried = ssp_annotation.annotation_text(
        scenario,
        names={theirs: ours for ours, theirs in network.names.items()},
        stand_ins=[network.names[name] for name in network.players],
    )
    # The root would be its place, but OMSimulator refuses any annotation there.
    own = add(annotations, "ssc:Annotation", type=ssp_annotation.TYPE)
    add(own, f"windfmu:{_CARRIED}", carried)


def _add_experiment(top: XmlElement, network: Network) -> None:
    """Adds the start and the stop, and the step as libcosim reads it."""
    schedule = network.system.schedule
    times = {"startTime": float(schedule.start), "stopTime": float(schedule.stop)}
    experiment = add(top, "ssd:DefaultExperiment", **times)
    for_osp = add(experiment, "ssd:Annotations/ssc:Annotation", type="com.opensimulationplatform")
    add(for_osp, "osp:Algorithm/osp:FixedStepAlgorithm", baseStepSize=float(network.step))


def _structure(scenario: Scenario, network: Network) -> bytes:
    system, title = network.system, plain(scenario.name)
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
    if system.links:
        wires = add(whole, "ssd:Connections")
        for link in system.links.values():
            _add_connection(wires, network, link)
    _add_system_annotations(whole, scenario, network)
    if units:
        defined = add(top, "ssd:Units")
        for name, unit in units.items():
            add(add(defined, "ssc:Unit", name=name), "ssc:BaseUnit", **base_unit(unit))
    _add_experiment(top, network)
    return serialised(top)


def ssp_archive(scenario: Scenario, network: Network) -> bytes:
    """Writes the content of an .ssp file.

    Args:
        scenario: The flattened scenario, for its name and for what only windfmu reads.
        network: Its system, ready for other masters.
    """
    return zipped({"SystemStructure.ssd": _structure(scenario, network), **network.files()})


def ssp_notes(network: Network) -> list[str]:
    """Notes of what the known importers of SSP would ignore in this system.

    Args:
        network: The system, ready for other masters.
    """
    system, step = network.system, f"{float(network.step):g} s"
    notes = [f"The step is {step}; ecos and FMPy take it from their caller."]
    if system.schedule.tolerance is not None:
        notes.append(f"Only windfmu reads simulation.tolerance; other tools keep to {step}.")
    own = [name for name, each in system.members.items() if each.step]
    if own:
        notes.append(f"Only windfmu reads the steps of {', '.join(own)}; other tools use {step}.")
    scaled = [str(k) for k in system.links.values() if (k.gain, k.offset) != (1, 0)]
    if scaled:
        notes.append(
            f"FMPy's simulate_ssp ignores the factor, offset or unit conversion on "
            f"{', '.join(scaled)}; for FMPy, export with --as fmu."
        )
    chosen = ", ".join(map(str, enumerations(system)))
    if chosen:
        notes.append(f"libcosim knows no enumerations, so it cannot set or pass on {chosen}.")
    bound = [name for name, each in system.members.items() if each.values and not each.recipe]
    if bound:
        notes.append(
            f"The values of {', '.join(bound)} travel as bindings alone, which ecos applies with "
            f"--parameterSet {PARAMETER_SET} and FMPy's simulate_ssp ignores; for FMPy, export "
            "with --as fmu."
        )
    return notes
