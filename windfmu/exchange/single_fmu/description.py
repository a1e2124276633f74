"""The modelDescription.xml of a system that is one FMU."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from windfmu.exchange.naming import plain
from windfmu.fmu.markup import add, base_unit, root, serialised
from windfmu.system.interface import FmuVariable
from windfmu.system.system import Signal, System
from windfmu.units import Unit
from windfmu.version import VERSION

from .boundary import Boundary

_PART = r"[A-Za-z_]\w*(\[\d+(,\d+)*\])?"
_STRUCTURED = re.compile(rf"{_PART}(\.{_PART})*", re.ASCII)


def _add_units(top: Any, variables: Collection[FmuVariable]) -> dict[str, str]:
    """Each variable's unit. Where members disagree on a name's meaning, it gets a number."""
    names: dict[tuple[str, Unit | None], str] = {}
    displays: dict[str, dict[str, tuple[float, float]]] = {}
    found = {}
    for each in variables:
        if each.unit and each.kind == "real":
            name = each.unit if each.unit not in displays else f"{each.unit}_{len(names)}"
            found[each.name] = name = names.setdefault((each.unit, each.definition), name)
            shown = displays.setdefault(name, {})
            if each.display:
                shown.setdefault(each.display[0], each.display[1:])
    listed = add(top, "UnitDefinitions") if names else None
    for (_, definition), name in names.items():
        element = add(listed, "Unit", name=name)
        if definition:
            add(element, "BaseUnit", **base_unit(definition))
        for display, (gain, offset) in displays[name].items():
            add(element, "DisplayUnit", name=display, factor=gain, offset=offset or None)
    return found


def _type_name(variable: FmuVariable) -> str:
    return f"{plain(variable.name)}_options_{variable.reference}"


def _add_types(top: Any, variables: Collection[FmuVariable]) -> None:
    enumerations = [each for each in variables if each.choices]
    listed = add(top, "TypeDefinitions") if enumerations else None
    for variable in enumerations:
        items = add(add(listed, "SimpleType", name=_type_name(variable)), "Enumeration")
        for name, value in variable.choices.items():
            add(items, "Item", name=name, value=value)


def _add_variable(parent: Any, variable: FmuVariable, unit: str | None) -> None:
    scalar = add(
        parent,
        "ScalarVariable",
        name=variable.name,
        valueReference=variable.reference,
        description=variable.description or None,
        causality=variable.causality,
        variability=variable.variability,
    )
    numbers, bounds = {"start": variable.start}, variable.bounds
    if variable.type in ("Real", "Integer") and variable.causality != "output":
        numbers["min"] = bounds.at_least if bounds.above is None else bounds.above
        numbers["max"] = bounds.at_most if bounds.below is None else bounds.below
    typed = {"real": float, "boolean": bool}.get(variable.kind, int)
    add(
        scalar,
        variable.type,
        declaredType=_type_name(variable) if variable.choices else None,
        unit=unit,
        displayUnit=variable.display[0] if unit and variable.display else None,
        relativeQuantity=variable.relative or None,
        **{key: None if number is None else typed(number) for key, number in numbers.items()},
    )


def _reached(system: System, output: Signal) -> set[Signal]:
    """The inputs that an output follows at once, through any number of members."""
    found, pending = set[Signal](), [output]
    while pending:
        signal = pending.pop()
        known = system.members[signal.component].interface.dependencies
        itself = [signal.variable] if system.variable(signal).causality == "input" else []
        inputs = {Signal(signal.component, key) for key in known.get(signal.variable, itself)}
        pending += [system.links[each].source for each in inputs - found if each in system.links]
        found |= inputs
    return found


def _add_structure(top: Any, boundary: Boundary, shown: Mapping[Signal, FmuVariable]) -> None:
    structure = add(top, "ModelStructure")
    outputs, initial = add(structure, "Outputs"), add(structure, "InitialUnknowns")
    for signal in boundary.signals["output"]:
        reached, index = _reached(boundary.system, signal), shown[signal].reference + 1
        inputs = [
            shown[each].reference + 1 for each in boundary.signals["input"] if each in reached
        ]
        add(outputs, "Unknown", index=index, dependencies=" ".join(map(str, inputs)))
        add(initial, "Unknown", index=index)  # at the start, it may depend on anything


def system_description(
    boundary: Boundary, name: str, description: str, guid: str, with_sources: bool
) -> bytes:
    system, shown = boundary.system, boundary.shown()
    members, variables = system.members.values(), shown.values()
    structured = all(_STRUCTURED.fullmatch(each.name) for each in variables)
    top = root(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=name,
        guid=guid,
        description=description or None,
        generationTool=f"windfmu {VERSION}",
        variableNamingConvention="structured" if structured else "flat",
    )
    saves = all(each.interface.serialises for each in members)
    interface = add(
        top,
        "CoSimulation",
        modelIdentifier=name,
        canHandleVariableCommunicationStepSize=True,
        canBeInstantiatedOnlyOncePerProcess=any(each.interface.single_instance for each in members),
        canNotUseMemoryManagementFunctions=all(each.recipe for each in members),
        canGetAndSetFMUstate=saves,
        canSerializeFMUstate=saves,
    )
    if with_sources:
        add(interface, "SourceFiles/File", name=f"{name}.c")
    units = _add_units(top, variables)
    _add_types(top, variables)
    add(top, "LogCategories/Category", name="logStatusError")
    start, stop, step = (float(getattr(system.schedule, key)) for key in ("start", "stop", "step"))
    add(top, "DefaultExperiment", startTime=start, stopTime=stop, stepSize=step)
    listed = add(top, "ModelVariables")
    for variable in variables:
        _add_variable(listed, variable, units.get(variable.name))
    _add_structure(top, boundary, shown)
    return serialised(top)
