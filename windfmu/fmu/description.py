"""modelDescription.xml, which both flavours share."""

import re
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError, Variable
from windfmu.tracing.trace import Trace
from windfmu.units import BASE_UNITS, Unit, UnitError, unit
from windfmu.version import VERSION

from .catalogue import headline

NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def xml_text(value: object) -> str:
    """A value as XML spells it, with a space for each character that XML cannot hold."""
    return str(value).lower() if isinstance(value, bool) else NOT_XML.sub(" ", str(value))


def _add(parent: Element, tag: str, **attributes: Any) -> Element:
    """A child element, without the attributes that are None or empty."""
    texts = {
        name: xml_text(value)
        for name, value in attributes.items()
        if value is not None and value != ""
    }
    return SubElement(parent, tag, texts)


def _add_units(root: Element, variables: Sequence[Variable]) -> None:
    displays: dict[Unit, dict[str, tuple[float, float]]] = {}
    for variable in variables:
        if variable.unit and variable.kind == "Real":
            try:
                shown = displays.setdefault(unit(variable.unit), {})
                if variable.display:
                    shown[variable.display] = unit(variable.unit).to(unit(variable.display))
            except UnitError as error:
                raise ModelError(f"{variable.name}: {error}") from None
    definitions = _add(root, "UnitDefinitions") if displays else root
    for each, shown in displays.items():
        element = _add(definitions, "Unit", name=each.name)
        powers = {base: n or None for base, n in zip(BASE_UNITS, each.exponents, strict=True)}
        factor = None if each.factor == 1 else each.factor
        _add(element, "BaseUnit", **powers, factor=factor, offset=each.offset or None)
        for name, (gain, offset) in shown.items():
            _add(element, "DisplayUnit", name=name, factor=gain, offset=offset or None)


def _type_name(variable: Variable) -> str:
    return variable.name.replace(".", "_") + "_options"


def _add_types(root: Element, variables: Sequence[Variable]) -> None:
    choices = [variable for variable in variables if variable.choices]
    definitions = _add(root, "TypeDefinitions") if choices else root
    for variable in choices:
        items = _add(_add(definitions, "SimpleType", name=_type_name(variable)), "Enumeration")
        for value, name in enumerate(variable.choices, 1):
            _add(items, "Item", name=name, value=value)


def _add_annotations(root: Element, layout: Layout) -> None:
    """What FMI has no place for, so that the master needs nothing but the FMU."""
    model = _add(_add(_add(root, "VendorAnnotations"), "Tool", name="windfmu"), "Model", format=1)
    for flow in layout.flows:
        _add(model, "Energy", **vars(flow))
    for variable in layout.variables.values():
        bounds = variable.bounds
        if bounds.above is not None or bounds.below is not None:
            _add(model, "Exclusive", variable=variable.name, above=bounds.above, below=bounds.below)
    for name in layout.model.usually_fitted:
        _add(model, "Fitted", variable=name)
    for name, preset in layout.model.presets.items():
        element = _add(model, "Preset", name=name, description=preset.description)
        for key, value in preset.values.items():
            for scalar, number in layout.numbers({key: value}).items():
                assumed = key in preset.assumed or None
                _add(element, "Value", variable=scalar, value=number, assumed=assumed)


def _add_variable(parent: Element, variable: Variable) -> None:
    real = variable.kind == "Real"
    moving = "continuous" if real else "discrete"
    scalar = _add(
        parent,
        "ScalarVariable",
        name=variable.name,
        valueReference=variable.reference,
        description=variable.description,
        causality=variable.causality,
        variability="fixed" if variable.causality == "parameter" else moving,
        initial={"parameter": "exact", "output": "calculated"}.get(variable.causality),
    )
    as_type = {"Real": float, "Boolean": bool}.get(variable.kind, int)
    bounds = variable.bounds
    numbers = {"start": None if variable.causality == "output" else variable.start}
    if variable.kind in ("Real", "Integer"):
        numbers["min"] = bounds.at_least if bounds.above is None else bounds.above
        numbers["max"] = bounds.at_most if bounds.below is None else bounds.below
    _add(
        scalar,
        variable.kind,
        declaredType=_type_name(variable) if variable.choices else None,
        unit=variable.unit if real else None,
        displayUnit=variable.display if real else None,
        **{name: None if number is None else as_type(number) for name, number in numbers.items()},
    )


def _add_structure(root: Element, trace: Trace) -> None:
    structure = _add(root, "ModelStructure")
    index = {name: str(i) for i, name in enumerate(trace.layout.variables, 1)}
    lists = {"Outputs": trace.dependencies, "InitialUnknowns": trace.initial_dependencies}
    for tag, dependencies in lists.items():
        unknowns = _add(structure, tag) if dependencies else structure
        for name, knowns in dependencies.items():
            listed = " ".join(index[known] for known in knowns)
            SubElement(unknowns, "Unknown", index=index[name], dependencies=listed)


def model_description(trace: Trace, guid: str, source_files: Sequence[str] = ()) -> bytes:
    layout = trace.layout
    name, variables = layout.model.__name__, list(layout.variables.values())
    if not variables:
        raise ModelError(f"{name} declares no variable")
    root = _add(
        Element(""),
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=name,
        guid=guid,
        description=headline(layout.model),
        generationTool=f"windfmu {VERSION}",
        variableNamingConvention="structured",
    )
    interface = _add(
        root,
        "CoSimulation",
        modelIdentifier=name,
        needsExecutionTool=False,
        canHandleVariableCommunicationStepSize=True,
        canNotUseMemoryManagementFunctions=True,
        canGetAndSetFMUstate=True,
        canSerializeFMUstate=True,
    )
    listed = _add(interface, "SourceFiles") if source_files else interface
    for file in source_files:
        _add(listed, "File", name=file)
    _add_units(root, variables)
    _add_types(root, variables)
    _add(_add(root, "LogCategories"), "Category", name="logStatusError")
    _add(root, "DefaultExperiment", startTime=0.0, stopTime=1.0, stepSize=0.01)
    _add_annotations(root, layout)
    listed = _add(root, "ModelVariables")
    for variable in variables:
        _add_variable(listed, variable)
    _add_structure(root, trace)
    indent(root)
    content: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return content + b"\n"
