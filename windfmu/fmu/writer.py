"""Writes modelDescription.xml, for one model and for a system that is one FMU.

Callers say what the FMU is in a `DescriptionContent`, which holds no XML but the annotation. How
FMI 2.0 spells that is known here alone.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from windfmu.units import Unit
from windfmu.version import VERSION

from .markup import XmlElement, add, base_unit, root, serialised
from .variables import FmuVariable

_NAME_PART = r"[A-Za-z_]\w*(\[\d+(,\d+)*\])?"
_DOTTED_NAME = rf"{_NAME_PART}(\.{_NAME_PART})*"
_STRUCTURED_NAME = re.compile(rf"{_DOTTED_NAME}|der\({_DOTTED_NAME}\)", re.ASCII)


@dataclass(frozen=True, kw_only=True)
class OfferedInterface:
    """One way to run the FMU. An ability that is None is not stated, and so counts as false.

    Attributes:
        kind: FMI's name for the interface.
        needs_tool: Whether it runs only with another program, such as Python.
        varies_step: Whether it takes communication steps of any length.
        single_instance: Whether a process can hold only one instance.
        manages_memory: Whether it allocates by itself, and not through the importer.
        saves_state: Whether its state can be saved, serialised and restored.
        directional_derivatives: Whether it gives them.
    """

    kind: Literal["ModelExchange", "CoSimulation"]
    needs_tool: bool | None = None
    varies_step: bool | None = None
    single_instance: bool | None = None
    manages_memory: bool | None = None
    saves_state: bool | None = None
    directional_derivatives: bool | None = None


@dataclass(frozen=True)
class ListedVariable:
    """A variable, with what a description says of it beyond what importers here read.

    Attributes:
        variable: The variable. Its start value and its bounds are written if it has them.
        options_type: The name of the type that lists its choices, if it has any.
        initial: How it gets its first value, or None for FMI's default.
        derivative_of: The name of the state whose derivative it is.
        nominal: A state's typical size.
        can_jump: Whether it is a state that an event may change.
    """

    variable: FmuVariable
    options_type: str
    initial: Literal["exact", "calculated"] | None = None
    derivative_of: str | None = None
    nominal: float | None = None
    can_jump: bool = False


@dataclass(frozen=True)
class Dependence:
    """What a variable that the FMU works out depends on.

    Attributes:
        unknown: The variable's name.
        knowns: The names of those that it depends on, or None if that may be any.
    """

    unknown: str
    knowns: Sequence[str] | None


@dataclass(frozen=True, kw_only=True)
class DescriptionContent:
    """All that a model description says.

    Attributes:
        name: The model's name, which is also that of its binaries.
        guid: What ties the description to its binaries.
        description: What the model is, in a line.
        interfaces: The ways to run it, with model exchange first.
        source_files: The C files to compile, if it carries its sources.
        logs_errors: Whether it logs its errors under the category "logStatusError".
        start: The start of its default experiment, in seconds.
        stop: The stop of that experiment.
        step: The communication step of that experiment.
        tolerance: The relative tolerance of that experiment, if the FMU heeds one.
        annotation: windfmu's own element, from `annotation.py`, or None.
        variables: Its variables, in order.
        outputs: What each output depends on at once.
        derivatives: What each derivative depends on, in the order of the states.
        initial_unknowns: What the first value of each of those depends on.
        indicator_count: The number of its event indicators, if it offers model exchange.
    """

    name: str
    guid: str
    description: str
    interfaces: Sequence[OfferedInterface]
    source_files: Sequence[str]
    logs_errors: bool
    start: float
    stop: float
    step: float
    tolerance: float | None = None
    annotation: XmlElement | None
    variables: Sequence[ListedVariable]
    outputs: Sequence[Dependence]
    derivatives: Sequence[Dependence] = ()
    initial_unknowns: Sequence[Dependence]
    indicator_count: int | None = None


def description_xml(content: DescriptionContent) -> bytes:
    """Writes a model description of FMI 2.0.

    Args:
        content: What it is to say.
    """
    variables = [each.variable for each in content.variables]
    structured = all(_STRUCTURED_NAME.fullmatch(each.name) for each in variables)
    top = root(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=content.name,
        guid=content.guid,
        description=content.description or None,
        generationTool=f"windfmu {VERSION}",
        variableNamingConvention="structured" if structured else "flat",
        numberOfEventIndicators=content.indicator_count,
    )
    # The schema fixes the order of all that follows.
    for interface in content.interfaces:
        _add_interface(top, interface, content)
    unit_names = _add_units(top, variables)
    _add_types(top, content.variables)
    if content.logs_errors:
        add(top, "LogCategories/Category", name="logStatusError")
    times = {"startTime": content.start, "stopTime": content.stop, "stepSize": content.step}
    add(top, "DefaultExperiment", **times, tolerance=content.tolerance)
    if content.annotation is not None:
        add(top, "VendorAnnotations/Tool", name="windfmu").append(content.annotation)

    # FMI 2.0 refers to a variable by its place in the list, from 1.
    indices = {each.name: index for index, each in enumerate(variables, 1)}
    parent = add(top, "ModelVariables")
    for listed in content.variables:
        _add_variable(parent, listed, unit_names.get(listed.variable.name), indices)
    structure = add(top, "ModelStructure")
    _add_unknowns(structure, "Outputs", content.outputs, indices)
    _add_unknowns(structure, "Derivatives", content.derivatives, indices)
    _add_unknowns(structure, "InitialUnknowns", content.initial_unknowns, indices)
    return serialised(top)


def _add_interface(top: XmlElement, offered: OfferedInterface, content: DescriptionContent) -> None:
    element = add(
        top,
        offered.kind,
        modelIdentifier=content.name,
        needsExecutionTool=offered.needs_tool,
        canHandleVariableCommunicationStepSize=offered.varies_step,
        canBeInstantiatedOnlyOncePerProcess=offered.single_instance,
        canNotUseMemoryManagementFunctions=offered.manages_memory,
        canGetAndSetFMUstate=offered.saves_state,
        canSerializeFMUstate=offered.saves_state,
        providesDirectionalDerivative=offered.directional_derivatives,
    )
    if content.source_files:
        files = add(element, "SourceFiles")
        for name in content.source_files:
            add(files, "File", name=name)


def _add_units(top: XmlElement, variables: Sequence[FmuVariable]) -> dict[str, str]:
    """Defines the units, and returns the name of each variable's.

    The members of a system may mean different things by one name. The later ones get a number.
    """
    names: dict[tuple[str, Unit | None], str] = {}
    displays: dict[str, dict[str, tuple[float, float]]] = {}  # by unit, and then by display unit
    by_variable = {}
    for variable in variables:
        if not variable.unit or variable.kind != "real":
            continue
        meaning = (variable.unit, variable.definition)
        if meaning not in names:
            is_taken = variable.unit in displays
            names[meaning] = f"{variable.unit}_{len(names)}" if is_taken else variable.unit
            displays[names[meaning]] = {}
        by_variable[variable.name] = names[meaning]
        if variable.display:
            display, gain, offset = variable.display
            displays[names[meaning]].setdefault(display, (gain, offset))
    if not names:
        return by_variable

    definitions = add(top, "UnitDefinitions")
    for (_, definition), name in names.items():
        element = add(definitions, "Unit", name=name)
        if definition:
            attributes = base_unit(definition)
            if definition.factor == 1:
                del attributes["factor"]
            add(element, "BaseUnit", **attributes)
        for display, (gain, offset) in displays[name].items():
            add(element, "DisplayUnit", name=display, factor=gain, offset=offset or None)
    return by_variable


def _add_types(top: XmlElement, variables: Sequence[ListedVariable]) -> None:
    enumerations = [each for each in variables if each.variable.choices]
    if not enumerations:
        return
    definitions = add(top, "TypeDefinitions")
    for listed in enumerations:
        items = add(add(definitions, "SimpleType", name=listed.options_type), "Enumeration")
        for name, number in listed.variable.choices.items():
            add(items, "Item", name=name, value=number)


def _typed(variable: FmuVariable, number: float | str | None) -> float | None:
    """A start value or a bound in the variable's own type, which decides how it is spelled."""
    if number is None:
        return None
    if variable.kind == "real":
        return float(number)
    if variable.kind == "boolean":
        return bool(number)
    return int(number)


def _add_variable(
    parent: XmlElement, listed: ListedVariable, unit: str | None, indices: dict[str, int]
) -> None:
    variable, bounds = listed.variable, listed.variable.bounds
    scalar = add(
        parent,
        "ScalarVariable",
        name=variable.name,
        valueReference=variable.reference,
        description=variable.description or None,
        causality=variable.causality,
        variability=variable.variability,
        initial=listed.initial,
    )
    lowest = highest = None
    if variable.type in ("Real", "Integer"):  # FMI has no exclusive bounds
        lowest = bounds.at_least if bounds.above is None else bounds.above
        highest = bounds.at_most if bounds.below is None else bounds.below
    add(
        scalar,
        variable.type,
        declaredType=listed.options_type if variable.choices else None,
        unit=unit,
        displayUnit=variable.display[0] if unit and variable.display else None,
        relativeQuantity=variable.relative or None,
        start=_typed(variable, variable.start),
        min=_typed(variable, lowest),
        max=_typed(variable, highest),
        derivative=indices[listed.derivative_of] if listed.derivative_of else None,
        nominal=listed.nominal,
        reinit=listed.can_jump or None,
    )


def _add_unknowns(
    structure: XmlElement, tag: str, unknowns: Sequence[Dependence], indices: dict[str, int]
) -> None:
    if not unknowns:
        return
    parent = add(structure, tag)
    for each in unknowns:
        element = add(parent, "Unknown", index=indices[each.unknown])
        if each.knowns is not None:
            element.set("dependencies", " ".join(str(indices[name]) for name in each.knowns))
