"""What an FMU says about itself, read from its model description without running its code."""

import io
import re
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import fmpy
from lxml import etree

from windfmu.component.layout import Flow
from windfmu.component.variable import Bounds
from windfmu.errors import InputError
from windfmu.units import BASE_UNITS, Unit

from .archives import files_of, open_archive, read_xml

Kind: TypeAlias = Literal["real", "integer", "boolean", "string"]
LARGEST_INTEGER = 2**53 - 1  # values travel as doubles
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
    settable: bool = False  # whether it takes a value before the start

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
    experiment: dict[str, float] = field(default_factory=dict)  # DefaultExperiment's attributes

    def named(self, causality: str) -> list[str]:
        return [name for name, each in self.variables.items() if each.causality == causality]


def accessor(variable: Variable, version: int) -> str:
    """The type's name in FMI's get and set functions."""
    enumeration = "Integer" if version == 2 else "Int64"
    return enumeration if variable.type == "Enumeration" else variable.type


def needed_functions(interface: Interface) -> list[str]:
    """What a binary has to export for a run."""
    version = interface.version
    names = ["Instantiate", "SetupExperiment"] if version == 2 else ["InstantiateCoSimulation"]
    names += ["EnterInitializationMode", "ExitInitializationMode", "DoStep", "FreeInstance"]
    for each in interface.variables.values():
        names += [
            f"{verb}{accessor(each, version)}" for verb in ("Get", "Set")[: 1 + each.settable]
        ]
    return [f"fmi{version}{name}" for name in dict.fromkeys(names)]


def for_fmpy(root: Any) -> io.BytesIO:
    """An archive of checked XML alone, so that FMPy's parser never meets the file itself."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("modelDescription.xml", etree.tostring(root))
    return buffer


def _tidy(root: Any) -> None:
    """Mends what has one clear meaning, but stops FMPy."""
    for element in root.iterfind("ModelStructure//*[@dependencies]"):
        element.set("dependencies", " ".join(element.get("dependencies").split()))
    for element in root.iterfind("ModelVariables/ScalarVariable"):
        if element.get("causality") in ("parameter", "calculatedParameter"):
            element.set("variability", element.get("variability", "fixed"))
    if root.get("fmiVersion").startswith("2."):
        root.set("fmiVersion", "2.0")


def read_description(path: Path, origin: object) -> tuple[Any, Any, list[str]]:
    """FMPy's model description, its XML root, and the archive's files."""
    with open_archive(path, origin) as archive:
        root = read_xml(archive, "modelDescription.xml", origin)
        entries = list(files_of(archive))
        if "sources/buildDescription.xml" in entries:
            read_xml(archive, "sources/buildDescription.xml", origin)
    version = root.get("fmiVersion", "")
    if not version.startswith(("2.", "3.")):
        raise InputError(origin, f"it is FMI {version or '?'}; export it as FMI 2.0 or 3.0")
    _tidy(root)
    try:
        return fmpy.read_model_description(for_fmpy(root), validate=False), root, entries
    except Exception as error:  # FMPy raises whatever a missing attribute leads to
        raise InputError(origin, f"modelDescription.xml cannot be read: {error!r}") from None


def platforms_of(entries: list[str]) -> list[str]:
    parts = (name.split("/") for name in entries if name.startswith("binaries/"))
    return sorted({part[1] for part in parts if part[2:]})


def binary_for_here(description: Any, entries: list[str], origin: object) -> str:
    """The entry that this machine would load."""
    if description.coSimulation is None:
        kind = "model exchange" if description.modelExchange else "scheduled execution"
        offer = description.modelExchange or description.scheduledExecution
        cause = f"it offers {kind} only" if offer else "it names no interface"
        raise InputError(origin, f"{cause}; export it for co-simulation")
    identifier = description.coSimulation.modelIdentifier or ""
    if not re.fullmatch(r"[^/\\:]+", identifier):  # it becomes part of the library's path
        cause = f"its modelIdentifier {identifier!r} is not a plain name; ask for a new export"
        raise InputError(origin, cause)
    here = fmpy.platform if description.fmiVersion.startswith("2.") else fmpy.platform_tuple
    library = f"binaries/{here}/{identifier}{fmpy.sharedLibraryExtension}"
    if library not in entries:
        others = platforms_of(entries)
        lack = f"{library} is missing" if here in others else f"it has: {', '.join(others)}"
        cause = f"it has no binary for {here} ({lack if others else 'it has none at all'})"
        raise InputError(origin, f"{cause}; ask for one")
    return library


def integer_range(type_name: str) -> tuple[int, int]:
    """What an integer type of FMI, such as UInt8, can hold."""
    bits, signed = int(re.sub(r"\D", "", type_name) or 32), not type_name.startswith("U")
    return -(2 ** (bits - 1)) * signed, 2 ** (bits - signed) - 1


def _variable(given: Any, element: Any, units: Mapping[str, Any]) -> Variable:
    def attribute(name: str) -> Any:
        # FMPy overlooks relativeQuantity, and the bounds of unsigned integers.
        own = element.get(name) or getattr(given, name, None)
        return own or getattr(given.declaredType, name, None)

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
    if "Int" in given.type:
        least, most = integer_range(given.type)
        lowest = max(least if lowest is None else lowest, -LARGEST_INTEGER)
        highest = min(most if highest is None else highest, LARGEST_INTEGER)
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
        relative=attribute("relativeQuantity") in (True, "true", "1"),
        settable=given.causality in ("parameter", "input")
        or (
            given.causality in ("local", "output")
            and given.variability != "constant"
            and given.initial in ("exact", "approx")
        ),
    )


def _dependencies(
    unknowns: list[Any], variables: Mapping[str, Variable], unlisted: Mapping[str, list[str]]
) -> dict[str, list[str]]:
    """An output that is listed without dependencies depends on every input, says FMI."""
    inputs = [name for name, each in variables.items() if each.causality == "input"]
    by_reference: dict[tuple[str, int], list[str]] = {}  # an alias shares its reference
    for name in inputs:
        by_reference.setdefault((variables[name].type, variables[name].reference), []).append(name)
    found = dict(unlisted)
    for unknown in unknowns:
        if unknown.variable.name in found:
            keys = [(each.type, each.valueReference) for each in unknown.dependencies or ()]
            listed = [name for key in keys for name in by_reference.get(key, ())]
            found[unknown.variable.name] = inputs if unknown.dependencies is None else listed
    return found


def _interface(description: Any, root: Any) -> Interface:
    units = {unit.name: unit for unit in description.unitDefinitions}
    typed = {  # the element that holds the type's attributes: in FMI 2.0, a child
        each.get("name"): each[0] if each.tag == "ScalarVariable" else each
        for each in root.iterfind("ModelVariables/*")
    }
    variables = {
        each.name: _variable(each, typed[(each.alias or each).name], units)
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
        experiment={
            key: float(text)
            for each in root.iterfind("DefaultExperiment")
            for key in ("startTime", "stopTime", "stepSize")
            if (text := each.get(key))
        },
    )


def read_interface(path: Path, origin: object = None) -> Interface:
    """The interface of an FMU that can run on this machine."""
    origin = origin or path
    description, root, entries = read_description(path, origin)
    binary_for_here(description, entries, origin)
    if not description.guid:
        raise InputError(
            origin, "modelDescription.xml gives no GUID or token; ask for a new export"
        )
    try:
        return _interface(description, root)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(origin, f"modelDescription.xml holds a bad value: {error}") from None
