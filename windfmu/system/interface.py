"""What an FMU says about itself, read from its model description without running its code."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from windfmu.cache import sha256_of
from windfmu.component.declarations.table import TableForm
from windfmu.component.layout import Flow
from windfmu.component.roles import Role
from windfmu.component.sizing import DynamicForm, Pricing
from windfmu.errors import InputError
from windfmu.fmu.variables import FmuVariable as FmuVariable

from .fmi.annotation import FixedDate, StoredAnnotation, StoredLimit
from .fmi.description import Description, InterfaceName, finite_numbers, flag, read_description
from .fmi.variables import Variables
from .roles import declaration_of_fmu, optional_inputs, roles_of_fmu

_SMALL = 2**20  # bytes of an FMU that is worth remembering, for scripts that run in a loop


@dataclass(frozen=True)
class Interface:
    """What an FMU says about itself, for the way in which it is to be run.

    Attributes:
        model: Its model name.
        identifier: Its modelIdentifier, which names its binary.
        guid: Its GUID, or in FMI 3.0 its instantiation token.
        version: The major version of FMI.
        variables: Its scalars and the elements of its arrays, by name.
        unusable: The names of its binary variables.
        dependencies: The inputs that each output follows at once.
        initial_dependencies: The inputs that each output's first value depends on.
        flows: The ports, losses, supplies and store that the energy audit reads.
        presets: The values of each preset, by scalar.
        varies_step: Whether it takes communication steps of any length.
        rolls_back: Whether its state can be saved and restored.
        serialises: Whether that state can be turned into bytes too.
        single_instance: Whether a process can hold only one instance.
        experiment: The attributes of its DefaultExperiment.
        kind: The interface by which it is run.
        offers: All the interfaces that it has.
        binary: The entry that holds its library for this machine.
        ours: Whether it is one model that windfmu built.
        is_exported_system: Whether it is a whole scenario that windfmu exported.
        arrays: The names of each array's elements.
        infers_arrays: Whether those are known only by their names. A list may then be shorter.
        tables: The form of each of its model's tables. Their axes and values are among `arrays`.
        states: The names of its continuous states, as far as they can be found.
        state_count: The number of those states.
        rates: The names of their derivatives.
        has_slopes: Whether it gives directional derivatives.
        indicator_count: The number of its event indicators.
        needs_completed_step: Whether a solver must tell it of each completed step.
        internal_step: Its own fixed step, if it states one.
        log_categories: The categories under which it logs.
        usually_fitted: The parameters that a fit takes unless it is told others.
        cautions: The warnings that each run of it should give.
        flaws: Departures from the standard that were read past.
        limits: The operating limits that it watches.
        content: The file's hash if the file is small, and else "".
        roles: The role of each variable that has one.
        optional_inputs: The inputs that may be left open without a note.
        recorded_only_by_name: The outputs that a run records only if they are named.
        pricing: What it declares of its size and its price.
        dynamic_form: What it declares of the models that replace it in a dynamic check.
        fixed_date: The date that it was exported for, and what in it keeps to that date.
    """

    model: str
    identifier: str
    guid: str
    version: int
    variables: dict[str, FmuVariable]
    unusable: list[str]
    dependencies: dict[str, list[str]]
    initial_dependencies: dict[str, list[str]]
    flows: list[Flow]
    presets: dict[str, dict[str, float]]
    varies_step: bool
    rolls_back: bool
    serialises: bool
    single_instance: bool
    experiment: dict[str, float] = field(default_factory=dict)
    kind: InterfaceName = "co-simulation"
    offers: tuple[str, ...] = ("co-simulation",)
    binary: str = ""
    ours: bool = False
    is_exported_system: bool = False
    arrays: dict[str, list[str]] = field(default_factory=dict)
    infers_arrays: bool = False
    tables: dict[str, TableForm] = field(default_factory=dict)
    states: list[str] = field(default_factory=list)
    state_count: int = 0
    rates: list[str] = field(default_factory=list)
    has_slopes: bool = False
    indicator_count: int = 0
    needs_completed_step: bool = True
    internal_step: float | None = None
    log_categories: list[str] = field(default_factory=list)
    usually_fitted: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    flaws: list[str] = field(default_factory=list)
    limits: list[StoredLimit] = field(default_factory=list)
    content: str = ""
    roles: dict[str, str] = field(default_factory=dict)
    optional_inputs: frozenset[str] = frozenset()
    recorded_only_by_name: frozenset[str] = frozenset()
    pricing: Pricing | None = None
    dynamic_form: DynamicForm | None = None
    fixed_date: FixedDate | None = None

    def with_role(self, role: Role) -> list[str]:
        """The names of the variables that have a role."""
        return [name for name, its_role in self.roles.items() if its_role == role]

    @property
    def ports(self) -> dict[str, Flow]:
        """The flows that are ports, by their names."""
        return {flow.name: flow for flow in self.flows if flow.through}

    def named(self, causality: str) -> list[str]:
        """The names of the variables of one causality, such as "input"."""
        return [name for name, each in self.variables.items() if each.causality == causality]

    @property
    def usual_outputs(self) -> list[str]:
        """The outputs that are recorded unasked, and that a pattern with * stands for."""
        return [name for name in self.named("output") if name not in self.recorded_only_by_name]

    def function(self, name: str) -> str:
        """The binary's name for a function such as DoStep."""
        return f"{self.identifier}_fmi{name}" if self.version == 1 else f"fmi{self.version}{name}"


def accessor(variable: FmuVariable, version: int) -> str:
    """The type's name in FMI's get and set functions.

    Args:
        variable: The variable to get or set.
        version: The major version of FMI.
    """
    enumeration = "Integer" if version < 3 else "Int64"
    return enumeration if variable.type == "Enumeration" else variable.type


def needed_functions(interface: Interface) -> list[str]:
    """The functions that an FMU's binary has to export for a run.

    Args:
        interface: What the FMU says about itself.
    """
    version, is_exchange = interface.version, interface.kind == "model-exchange"
    initialising = ["EnterInitializationMode", "ExitInitializationMode"]
    if version == 1:
        names = ["InstantiateSlave", "InitializeSlave", "FreeSlaveInstance"]
    elif version == 2:
        names = ["Instantiate", "SetupExperiment", *initialising, "FreeInstance"]
    else:
        instantiate = "InstantiateModelExchange" if is_exchange else "InstantiateCoSimulation"
        names = [instantiate, *initialising, "FreeInstance"]
    if is_exchange:
        names += ["SetTime", "EnterEventMode", "EnterContinuousTimeMode"]
    else:
        names.append("DoStep")
    for variable in interface.variables.values():
        names.append(f"Get{accessor(variable, version)}")
        if variable.settable:
            names.append(f"Set{accessor(variable, version)}")
    return [interface.function(name) for name in dict.fromkeys(names)]


def _interface(
    description: Description, kind: InterfaceName, sizes: Mapping[str, float | str]
) -> Interface:
    root, version, abilities = description.root, description.version, description.offers[kind]
    binary = description.binary(kind)
    read = Variables(description, sizes)
    guid = root.get("instantiationToken" if version == 3 else "guid")
    if not guid:
        raise InputError("modelDescription.xml gives no GUID or token; ask for a new export")
    model = root.get("modelName") or description.identifier(kind)

    annotation = StoredAnnotation(root)
    variables = annotation.with_exclusive_bounds(read.by_name)
    holds_fmus = any(name.endswith("/modelDescription.xml") for name in description.entries)
    ours = annotation.exists and not holds_fmus
    stored_roles = annotation.roles()
    roles = roles_of_fmu(model, variables, stored_roles, ours)
    earlier_model = model if ours and stored_roles is None else None

    # An output that lists no dependencies depends on every input, says FMI.
    on_every_input = dict.fromkeys(read.named("output"), read.named("input"))
    dependencies = read.dependencies("Outputs", "Output", on_every_input)
    initial = read.dependencies("InitialUnknowns", "InitialUnknown", dependencies)
    if version == 1:  # it initialises in one call, for which it needs every input
        initial = on_every_input
    state_count, states = read.states()
    tables = annotation.tables(variables)
    arrays = read.arrays | annotation.arrays()
    infers_arrays = version < 3 and not annotation.exists
    if infers_arrays:
        arrays = read.arrays_by_name()
    for name, form in tables.items():
        arrays |= {f"{name}.{array}": form.elements(name, array) for array in form.arrays}

    rolls_back = flag(abilities, "canGetAndSetFMUstate", "canGetAndSetFMUState")
    serialises = flag(abilities, "canSerializeFMUstate", "canSerializeFMUState")
    varies_step = flag(abilities, "canHandleVariableCommunicationStepSize")
    if version == 3:
        needs_completed_step = flag(abilities, "needsCompletedIntegratorStep")
    else:
        needs_completed_step = not flag(abilities, "completedIntegratorStepNotNeeded")
    internal_step = finite_numbers(abilities, "fixedInternalStepSize").get("fixedInternalStepSize")
    times = ("startTime", "stopTime", "stepSize", "tolerance")
    return Interface(
        model=model,
        identifier=description.identifier(kind),
        guid=guid,
        version=version,
        variables=variables,
        unusable=read.unusable,
        dependencies=dependencies,
        initial_dependencies=initial,
        flows=annotation.flows(variables),
        presets=annotation.presets(),
        varies_step=varies_step or kind == "model-exchange",
        rolls_back=rolls_back,
        serialises=rolls_back and serialises,
        single_instance=flag(abilities, "canBeInstantiatedOnlyOncePerProcess"),
        experiment=finite_numbers(root.find("DefaultExperiment"), *times),
        kind=kind,
        offers=tuple(description.offers),
        binary=binary,
        ours=ours,
        is_exported_system=annotation.exists and holds_fmus,
        arrays=arrays,
        infers_arrays=infers_arrays,
        tables=tables,
        states=states,
        state_count=state_count,
        rates=read.rates(),
        has_slopes=flag(
            abilities, "providesDirectionalDerivative", "providesDirectionalDerivatives"
        ),
        indicator_count=read.indicators(),
        needs_completed_step=needs_completed_step,
        internal_step=internal_step,
        log_categories=[each.get("name", "") for each in root.iterfind("LogCategories/*")],
        usually_fitted=annotation.usually_fitted(),
        cautions=annotation.cautions(),
        flaws=description.flaws,
        limits=annotation.limits(),
        roles=roles,
        optional_inputs=optional_inputs(annotation.optional_inputs(), roles),
        recorded_only_by_name=frozenset(annotation.recorded_only_by_name()),
        pricing=declaration_of_fmu(Pricing, annotation.json_of("Pricing"), earlier_model),
        dynamic_form=declaration_of_fmu(
            DynamicForm, annotation.json_of("DynamicForm"), earlier_model
        ),
        fixed_date=annotation.fixed_date(),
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
    """Reads what an FMU says about itself, without running its code.

    Args:
        path: The FMU's file.
        origin: What errors call it. By default that is its path.
        kind: The interface to run it by. By default, co-simulation comes first.
        sizes: The values of its structural parameters, on which the shapes of arrays depend.

    Raises:
        InputError: If it cannot be read, or cannot run on this machine.
    """
    content = ""
    with suppress(OSError):  # reading it gives the better error
        if not sizes and path.is_file() and path.stat().st_size < _SMALL:
            content = sha256_of(path)
    if content:
        return _remembered(path, str(origin or path), kind, content)
    return _read(path, origin or path, kind, sizes or {})
