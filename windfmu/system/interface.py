"""What an FMU says about itself, read from its model description without running its code."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from windfmu.cache import sha256_of
from windfmu.component.layout import Flow
from windfmu.component.port_kinds import PORT_KINDS, kind_with_units
from windfmu.component.roles import Role
from windfmu.component.sizing import DynamicForm, Pricing
from windfmu.component.variable import Bounds
from windfmu.errors import InputError

from .fmi.description import Description, InterfaceName, flag, read_description
from .fmi.variables import FmuVariable as FmuVariable
from .fmi.variables import Variables
from .roles import declaration_of_fmu, roles_of_fmu

_OURS = "VendorAnnotations/Tool[@name='windfmu']/Model"
_SMALL = 2**20  # bytes of an FMU that is worth remembering, for scripts that run in a loop


@dataclass(frozen=True)
class StoredLimit:
    """An operating limit that one of our FMUs watches, with the variables that report on it.

    Attributes:
        variable: The name of the variable that is watched.
        description: What the limit is, in words.
        worst: The name of the variable that holds the value which passed the limit the most.
        limit: The name of the variable that holds the limit which it passed.
        time: The name of the variable that holds the time of that.
    """

    variable: str
    description: str
    worst: str
    limit: str
    time: str


@dataclass(frozen=True)
class Interface:
    model: str
    identifier: str
    guid: str
    version: int
    variables: dict[str, FmuVariable]
    unusable: list[str]  # binary variables
    dependencies: dict[str, list[str]]  # of each output, on inputs
    initial_dependencies: dict[str, list[str]]
    flows: list[Flow]
    presets: dict[str, dict[str, float]]
    varies_step: bool
    rolls_back: bool
    serialises: bool
    single_instance: bool
    experiment: dict[str, float] = field(default_factory=dict)  # DefaultExperiment's attributes
    kind: InterfaceName = "co-simulation"  # how it is run
    offers: tuple[str, ...] = ("co-simulation",)
    binary: str = ""  # the entry for this machine
    ours: bool = False  # one model, built by windfmu
    arrays: dict[str, list[str]] = field(default_factory=dict)  # the names of their elements
    states: list[str] = field(default_factory=list)
    state_count: int = 0
    indicator_count: int = 0
    needs_completed_step: bool = True
    internal_step: float | None = None  # if the FMU has a fixed one
    log_categories: list[str] = field(default_factory=list)
    usually_fitted: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # what one of ours says against itself
    flaws: list[str] = field(default_factory=list)
    limits: list[StoredLimit] = field(default_factory=list)
    content: str = ""  # the file's hash, if it is small
    roles: dict[str, str] = field(default_factory=dict)  # by variable
    pricing: Pricing | None = None
    dynamic_form: DynamicForm | None = None

    def with_role(self, role: Role) -> list[str]:
        """The names of the variables that have a role."""
        return [name for name, its_role in self.roles.items() if its_role == role]

    @property
    def ports(self) -> dict[str, Flow]:
        """The flows that are ports, by their names."""
        return {flow.name: flow for flow in self.flows if flow.through}

    def named(self, causality: str) -> list[str]:
        return [name for name, each in self.variables.items() if each.causality == causality]

    def function(self, name: str) -> str:
        """The binary's name for a function such as DoStep."""
        return f"{self.identifier}_fmi{name}" if self.version == 1 else f"fmi{self.version}{name}"


def accessor(variable: FmuVariable, version: int) -> str:
    """The type's name in FMI's get and set functions."""
    enumeration = "Integer" if version < 3 else "Int64"
    return enumeration if variable.type == "Enumeration" else variable.type


def needed_functions(interface: Interface) -> list[str]:
    """What a binary has to export for a run."""
    version, exchange = interface.version, interface.kind == "model-exchange"
    names = ["EnterInitializationMode", "ExitInitializationMode", "FreeInstance"]
    if version == 1:
        names = ["InstantiateSlave", "InitializeSlave", "FreeSlaveInstance"]
    elif version == 2:
        names[:0] = "Instantiate", "SetupExperiment"
    else:
        names.insert(0, "InstantiateModelExchange" if exchange else "InstantiateCoSimulation")
    names += ["SetTime", "EnterEventMode", "EnterContinuousTimeMode"] if exchange else ["DoStep"]
    for each in interface.variables.values():
        names += [
            f"{verb}{accessor(each, version)}" for verb in ("Get", "Set")[: 1 + each.settable]
        ]
    return [interface.function(name) for name in dict.fromkeys(names)]


def _numbers(element: Any, *keys: str) -> dict[str, float]:
    """Those of some attributes that are finite numbers."""
    found = {}
    for key in keys if element is not None else ():
        with suppress(ValueError):
            found[key] = float(element.get(key, ""))
    return {key: number for key, number in found.items() if math.isfinite(number)}


def _flow(element: Any, variables: Mapping[str, FmuVariable]) -> Flow:
    """From an Energy element. An FMU of an earlier release stores no name and no kind."""
    variable = element.attrib["variable"]
    through, across = element.get("through", ""), element.get("across", "")
    child = element.find("Declared")
    declared = {} if child is None else child.attrib
    kind = None
    if declared.get("kind") in PORT_KINDS:
        kind = PORT_KINDS[declared["kind"]]
    elif through:
        kind = kind_with_units(variables[across].unit if across else "", variables[through].unit)
    name = declared.get("name") or variable.removesuffix("_energy")
    return Flow(name, variable, element.attrib["role"], through, across, kind)


def _limit(element: Any) -> StoredLimit:
    return StoredLimit(
        variable=element.attrib["variable"],
        description=element.get("description", ""),
        worst=element.attrib["worst"],
        limit=element.attrib["limit"],
        time=element.attrib["time"],
    )


def _stored_roles(root: Any) -> dict[str, str] | None:
    """None for a partner's FMU, and for one of an earlier release."""
    listed = root.find(f"{_OURS}/Roles")
    if listed is None:
        return None
    return {each.get("variable"): each.get("name") for each in listed}


def _interface(
    description: Description, kind: InterfaceName, sizes: Mapping[str, float | str]
) -> Interface:
    root, version, abilities = description.root, description.version, description.offers[kind]
    binary, read = description.binary(kind), Variables(description, sizes)
    if not (guid := root.get("instantiationToken" if version == 3 else "guid")):
        raise InputError("modelDescription.xml gives no GUID or token; ask for a new export")
    variables = read.by_name
    for element in root.iterfind(f"{_OURS}/Exclusive"):
        limits = _numbers(element, "above", "below")
        cleared = {{"above": "at_least", "below": "at_most"}[side]: None for side in limits}
        variable = variables[element.get("variable")]
        bounds = Bounds(**(vars(variable.bounds) | limits | cleared))
        variables[variable.name] = replace(variable, bounds=bounds)
    outputs = dict.fromkeys(read.named("output"), read.named("input"))
    dependencies = read.dependencies("Outputs", "Output", outputs)
    initial = read.dependencies("InitialUnknowns", "InitialUnknown", dependencies)
    rolls_back = flag(abilities, "canGetAndSetFMUstate", "canGetAndSetFMUState")
    state_count, states = read.states()
    times = "startTime", "stopTime", "stepSize", "tolerance"
    model = root.get("modelName") or description.identifier(kind)
    holds_fmus = any(name.endswith("/modelDescription.xml") for name in description.entries)
    ours = root.find(_OURS) is not None and not holds_fmus
    stored_roles = _stored_roles(root)
    earlier_model = model if ours and stored_roles is None else None
    return Interface(
        model=model,
        identifier=description.identifier(kind),
        guid=guid,
        version=version,
        variables=variables,
        unusable=read.unusable,
        dependencies=dependencies,
        # FMI 1.0 initialises in one call, for which it needs every input.
        initial_dependencies=outputs if version == 1 else initial,
        flows=[_flow(element, variables) for element in root.iterfind(f"{_OURS}/Energy")],
        presets={
            preset.get("name"): {each.get("variable"): float(each.get("value")) for each in preset}
            for preset in root.iterfind(f"{_OURS}/Preset")
        },
        varies_step=kind == "model-exchange"
        or flag(abilities, "canHandleVariableCommunicationStepSize"),
        rolls_back=rolls_back,
        serialises=rolls_back and flag(abilities, "canSerializeFMUstate", "canSerializeFMUState"),
        single_instance=flag(abilities, "canBeInstantiatedOnlyOncePerProcess"),
        experiment=_numbers(root.find("DefaultExperiment"), *times),
        kind=kind,
        offers=tuple(description.offers),
        binary=binary,
        ours=ours,
        roles=roles_of_fmu(model, variables, stored_roles, ours),
        pricing=declaration_of_fmu(Pricing, root.findtext(f"{_OURS}/Pricing"), earlier_model),
        dynamic_form=declaration_of_fmu(
            DynamicForm, root.findtext(f"{_OURS}/DynamicForm"), earlier_model
        ),
        arrays=read.arrays,
        states=states,
        state_count=state_count,
        indicator_count=read.indicators(),
        needs_completed_step=flag(abilities, "needsCompletedIntegratorStep")
        if version == 3
        else not flag(abilities, "completedIntegratorStepNotNeeded"),
        internal_step=next(iter(_numbers(abilities, "fixedInternalStepSize").values()), None),
        log_categories=[each.get("name", "") for each in root.iterfind("LogCategories/*")],
        usually_fitted=[each.get("variable") for each in root.iterfind(f"{_OURS}/Fitted")],
        cautions=[each.get("text") for each in root.iterfind(f"{_OURS}/Caution")],
        flaws=description.flaws,
        limits=[_limit(each) for each in root.iterfind(f"{_OURS}/Limit")],
    )


def _read(
    path: Path, origin: object, kind: InterfaceName | None, sizes: Mapping[str, float | str]
) -> Interface:
    description = read_description(path, origin)
    try:
        return _interface(description, description.chosen(kind), sizes)
    except InputError as error:
        raise InputError(origin, error) from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(origin, f"modelDescription.xml holds a bad value: {error}") from None


@lru_cache(maxsize=64)
def _remembered(path: Path, origin: str, kind: InterfaceName | None, content: str) -> Interface:
    return replace(_read(path, origin, kind, {}), content=content)


def read_interface(
    path: Path,
    origin: object = None,
    kind: InterfaceName | None = None,
    sizes: Mapping[str, float | str] | None = None,
) -> Interface:
    """The interface of an FMU that can run here. `sizes` gives structural parameters' values."""
    content = ""
    with suppress(OSError):  # reading it says more
        if not sizes and path.is_file() and path.stat().st_size < _SMALL:
            content = sha256_of(path)
    if content:
        return _remembered(path, str(origin or path), kind, content)
    return _read(path, origin or path, kind, sizes or {})
