"""modelDescription.xml. The native flavour adds model exchange to what the python flavour has."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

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


def _add_annotations(root: Element, trace: Trace) -> None:
    """What FMI has no place for, so that the master needs nothing but the FMU."""
    layout = trace.layout
    model = _add(_add(_add(root, "VendorAnnotations"), "Tool", name="windfmu"), "Model", format=1)
    for flow in layout.flows:
        energy = _add(
            model,
            "Energy",
            variable=flow.variable,
            role=flow.term,
            through=flow.through,
            across=flow.across,
        )
        # An element of its own, since earlier releases refuse any further attribute.
        _add(energy, "Declared", name=flow.name, kind=flow.kind.name if flow.kind else None)
    roles = _add(model, "Roles")
    for variable in layout.variables.values():
        if variable.role:
            _add(roles, "Role", variable=variable.name, name=variable.role)
    for tag, declaration in (("Pricing", layout.pricing), ("DynamicForm", layout.dynamic_form)):
        if declaration:
            _add(model, tag).text = json.dumps(asdict(declaration))
    for variable in layout.variables.values():
        bounds = variable.bounds
        if bounds.above is not None or bounds.below is not None:
            _add(model, "Exclusive", variable=variable.name, above=bounds.above, below=bounds.below)
    for watch in layout.watches:
        kept = {key: variable.name for key, variable in watch.kept.items()}
        _add(model, "Limit", variable=watch.variable, description=watch.description, **kept)
    for text in trace.cautions:
        _add(model, "Caution", text=text)
    for name in layout.model.usually_fitted:
        _add(model, "Fitted", variable=name)
    for name, preset in layout.model.presets.items():
        element = _add(model, "Preset", name=name, description=preset.description)
        for key, value in preset.values.items():
            for scalar, number in layout.numbers({key: value}).items():
                assumed = key in preset.assumed or None
                _add(element, "Value", variable=scalar, value=number, assumed=assumed)


def _add_variable(parent: Element, variable: Variable, **more: Any) -> None:
    real = variable.kind == "Real"
    setting = "tunable" if variable.tunable else "fixed"
    moving = "continuous" if real else "discrete"
    scalar = _add(
        parent,
        "ScalarVariable",
        name=variable.name,
        valueReference=variable.reference,
        description=variable.description,
        causality=variable.causality,
        variability=setting if variable.causality == "parameter" else moving,
        initial={"parameter": "exact", "input": None}.get(variable.causality, "calculated"),
    )
    as_type = {"Real": float, "Boolean": bool}.get(variable.kind, int)
    bounds = variable.bounds
    numbers = {"start": variable.start if variable.settable else None}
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
        **more,
    )


def _add_variables(root: Element, trace: Trace, native: bool) -> None:
    """And the structure, which refers to them by their places."""
    variables, unknowns = trace.variables(native), trace.unknowns(native)
    index = {each.name: str(i) for i, each in enumerate(variables, 1)}
    rates = [each for each in unknowns if each.state]
    more: dict[str, dict[str, Any]] = {
        each.variable.name: {"derivative": index[each.state.name]} for each in rates if each.state
    }
    for state in trace.kernel.integrated if native else ():
        jumps = trace.exchange.can_jump(state.slot) or None
        more[state.variable.name] = {"nominal": float(state.nominal), "reinit": jumps}
    listed = _add(root, "ModelVariables")
    for variable in variables:
        _add_variable(listed, variable, **more.get(variable.name, {}))
    structure = _add(root, "ModelStructure")
    outputs = [each for each in unknowns if each.variable.causality == "output"]
    for tag, among in (("Outputs", outputs), ("Derivatives", rates), ("InitialUnknowns", unknowns)):
        parent = _add(structure, tag) if among else structure
        for each in among:
            knowns = each.initial_dependencies if among is unknowns else each.dependencies
            places = " ".join(index[known.name] for known in knowns)
            SubElement(parent, "Unknown", index=index[each.variable.name], dependencies=places)


def model_description(trace: Trace, guid: str, native: bool, source_files: Sequence[str]) -> bytes:
    layout = trace.layout
    name, variables = layout.model.__name__, trace.variables(native)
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
        numberOfEventIndicators=len(trace.exchange.indicators) if native else None,
    )
    for kind in ("ModelExchange", "CoSimulation") if native else ("CoSimulation",):
        interface = _add(
            root,
            kind,
            modelIdentifier=name,
            needsExecutionTool=not native,
            canHandleVariableCommunicationStepSize=kind == "CoSimulation" or None,
            canNotUseMemoryManagementFunctions=True,
            canGetAndSetFMUstate=True,
            canSerializeFMUstate=True,
            providesDirectionalDerivative=native or None,
        )
        listed = _add(interface, "SourceFiles") if source_files else interface
        for file in source_files:
            _add(listed, "File", name=file)
    _add_units(root, variables)
    _add_types(root, variables)
    if native:  # pythonfmu logs its errors under no category, so enabling any would silence them
        _add(_add(root, "LogCategories"), "Category", name="logStatusError")
    _add(root, "DefaultExperiment", startTime=0.0, stopTime=1.0, stepSize=0.01)
    _add_annotations(root, trace)
    _add_variables(root, trace, native)
    indent(root)
    content: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return content + b"\n"
