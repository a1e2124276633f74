"""What an FMU says about itself, read from its model description without running its code."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import fmpy

from windfmu.component.layout import Flow
from windfmu.component.variable import Bounds
from windfmu.errors import InputError
from windfmu.units import BASE_UNITS, Unit

from .archives import open_archive, read_xml

Kind: TypeAlias = Literal["real", "integer", "boolean", "string"]
_REALS = ("Real", "Float32", "Float64")


@dataclass(frozen=True)
class Variable:
    name: str
    reference: int
    type: str  # as FMI spells it
    causality: str
    variability: str
    description: str = ""
    unit: str = ""
    definition: Unit | None = None  # of the unit, if the FMU gives one
    display: tuple[str, float, float] | None = None  # the unit to show, its gain and its offset
    start: float | str | None = None
    bounds: Bounds = field(default_factory=Bounds)
    choices: Mapping[str, int] = field(default_factory=dict)
    relative: bool = False  # a difference, to which a unit's offset does not apply

    @property
    def kind(self) -> Kind:
        kinds: dict[str, Kind] = {"Boolean": "boolean", "String": "string"}
        return "real" if self.type in _REALS else kinds.get(self.type, "integer")


@dataclass(frozen=True)
class Interface:
    model: str
    identifier: str
    guid: str
    version: int
    variables: dict[str, Variable]
    unusable: list[str]  # arrays, clocks and binaries
    dependencies: dict[str, list[str]]  # of each output, on inputs
    initial_dependencies: dict[str, list[str]]
    flows: list[Flow]
    presets: dict[str, dict[str, float]]
    varies_step: bool
    rolls_back: bool
    serialises: bool
    single_instance: bool

    def named(self, causality: str) -> list[str]:
        return [name for name, each in self.variables.items() if each.causality == causality]


def read_description(path: Path, origin: object) -> tuple[Any, Any, list[str]]:
    """FMPy's model description, its XML root, and the archive's entries."""
    with open_archive(path, origin) as archive:
        root = read_xml(archive, "modelDescription.xml", origin)
        entries = [name.replace("\\", "/") for name in archive.namelist()]
        if "sources/buildDescription.xml" in entries:  # FMPy parses that too
            read_xml(archive, "sources/buildDescription.xml", origin)
    version = root.get("fmiVersion", "")
    if not version.startswith(("2.", "3.")):
        raise InputError(origin, f"it is FMI {version or '?'}; export it as FMI 2.0 or 3.0")
    try:
        return fmpy.read_model_description(path, validate=False), root, entries
    except Exception as error:  # FMPy raises whatever a missing attribute leads to
        raise InputError(origin, f"modelDescription.xml cannot be read: {error!r}") from None


def _check_runs_here(description: Any, entries: list[str], origin: object) -> None:
    if description.coSimulation is None:
        raise InputError(origin, "it offers model exchange only; export it for co-simulation")
    here = fmpy.platform if description.fmiVersion.startswith("2.") else fmpy.platform_tuple
    library = f"binaries/{here}/{description.coSimulation.modelIdentifier}"
    if library + fmpy.sharedLibraryExtension not in entries:
        parts = (name.split("/") for name in entries if name.startswith("binaries/"))
        others = ", ".join(sorted({part[1] for part in parts if part[-1] and part[2:]})) or "none"
        cause = f"it has no binary for {here} (it has: {others}); ask for one"
        raise InputError(origin, cause)


def _variable(given: Any, units: Mapping[str, Any]) -> Variable:
    def attribute(name: str) -> Any:
        own = getattr(given, name, None)
        return getattr(given.declaredType, name, None) if own in (None, False) else own

    def number(text: str | None) -> float | None:
        return None if text is None else float({"true": 1, "false": 0}.get(text.lower(), text))

    unit = units.get(attribute("unit"))
    definition = display = None
    if unit is not None and (base := unit.baseUnit) is not None:
        exponents = tuple(int(getattr(base, name)) for name in BASE_UNITS)
        definition = Unit(unit.name, exponents, float(base.factor), float(base.offset))
    for each in unit.displayUnits if unit else ():
        if each.name == attribute("displayUnit"):
            display = (each.name, float(each.factor), float(each.offset))
    lowest, highest = number(attribute("min")), number(attribute("max"))
    if given.type == "Integer" or "Int" in given.type:
        bits, signed = (
            int(given.type.partition("Int")[2].replace("eger", "32")),
            "U" not in given.type,
        )
        lowest = -(2 ** (bits - 1)) * signed if lowest is None else lowest
        highest = min(2 ** (bits - signed) - 1, 2**53) if highest is None else highest
    items = given.declaredType.items if given.declaredType else ()
    return Variable(
        name=given.name,
        reference=given.valueReference,
        type=given.type,
        causality=given.causality,
        variability=given.variability,
        description=given.description or "",
        unit=attribute("unit") or "",
        definition=definition,
        display=display,
        start=given.start if given.type == "String" else number(given.start),
        bounds=Bounds(at_least=lowest, at_most=highest),
        choices={item.name: int(item.value) for item in items},
        relative=attribute("relativeQuantity") in (True, "true"),
    )


def _dependencies(
    unknowns: list[Any], variables: Mapping[str, Variable], unlisted: Mapping[str, list[str]]
) -> dict[str, list[str]]:
    """An output that is listed without dependencies depends on every input, says FMI."""
    inputs = [name for name, each in variables.items() if each.causality == "input"]
    found = dict(unlisted)
    for unknown in unknowns:
        if unknown.variable.name in found:
            names = (
                inputs if unknown.dependencies is None else [v.name for v in unknown.dependencies]
            )
            found[unknown.variable.name] = [name for name in names if name in inputs]
    return found


def _interface(description: Any, root: Any) -> Interface:
    units = {unit.name: unit for unit in description.unitDefinitions}
    variables = {
        each.name: _variable(each, units)
        for each in description.modelVariables
        if not each.dimensions and each.type not in ("Binary", "Clock")
    }
    ours = "VendorAnnotations/Tool[@name='windfmu']/Model/"
    for element in root.iterfind(ours + "Exclusive"):
        limits = {
            side: float(element.get(side)) for side in ("above", "below") if element.get(side)
        }
        cleared = {{"above": "at_least", "below": "at_most"}[side]: None for side in limits}
        variable = variables[element.get("variable")]
        bounds = Bounds(**(vars(variable.bounds) | limits | cleared))
        variables[variable.name] = replace(variable, bounds=bounds)
    inputs = [name for name, each in variables.items() if each.causality == "input"]
    outputs = {name: inputs for name, each in variables.items() if each.causality == "output"}
    dependencies = _dependencies(description.outputs, variables, outputs)
    abilities = description.coSimulation
    return Interface(
        model=description.modelName,
        identifier=abilities.modelIdentifier,
        guid=description.guid,
        version=int(description.fmiVersion[0]),
        variables=variables,
        unusable=[each.name for each in description.modelVariables if each.name not in variables],
        dependencies=dependencies,
        initial_dependencies=_dependencies(description.initialUnknowns, variables, dependencies),
        flows=[Flow(**element.attrib) for element in root.iterfind(ours + "Energy")],
        presets={
            preset.get("name"): {each.get("variable"): float(each.get("value")) for each in preset}
            for preset in root.iterfind(ours + "Preset")
        },
        varies_step=abilities.canHandleVariableCommunicationStepSize,
        rolls_back=abilities.canGetAndSetFMUstate,
        serialises=abilities.canGetAndSetFMUstate and abilities.canSerializeFMUstate,
        single_instance=abilities.canBeInstantiatedOnlyOncePerProcess,
    )


def read_interface(path: Path) -> Interface:
    """The interface of an FMU that can run on this machine."""
    description, root, entries = read_description(path, path)
    _check_runs_here(description, entries, path)
    try:
        return _interface(description, root)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(path, f"modelDescription.xml holds a bad value: {error}") from None
