"""What the modelDescription.xml of one model says.

The native flavour adds model exchange to what the python flavour has.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from windfmu.component.variable import ModelError, Variable
from windfmu.tracing.trace import FmiUnknown, Trace
from windfmu.units import BASE_UNITS, Unit, UnitError, unit

from .annotation import model_annotation
from .catalogue import headline
from .variables import FmuVariable, usual_variability
from .writer import (
    Dependence,
    DescriptionContent,
    ListedVariable,
    OfferedInterface,
    description_xml,
)

# A unit such as "m/s2": all before its one slash, and then one word with its power.
_SIMPLE_RATIO = re.compile(r"(?P<above>[^/]+)/(?P<below>[A-Za-z]+)(?P<power>[1-8]?)")


def model_description(trace: Trace, guid: str, native: bool, source_files: Sequence[str]) -> bytes:
    """Writes the modelDescription.xml of one model.

    Args:
        trace: The traced model.
        guid: The GUID of its binaries.
        native: Whether it is for the native flavour.
        source_files: The C files to compile, if the FMU carries its sources.

    Raises:
        ModelError: If the model has no variable, or a unit that cannot be used.
    """
    model = trace.layout.model
    if not trace.variables(native):
        raise ModelError(f"{model.__name__} declares no variable")
    unknowns = trace.unknowns(native)
    outputs = [each for each in unknowns if each.variable.causality == "output"]
    derivatives = [each for each in unknowns if each.state]
    content = DescriptionContent(
        name=model.__name__,
        guid=guid,
        description=headline(model),
        interfaces=_interfaces(native),
        source_files=source_files,
        # pythonfmu logs its errors under no category, so enabling any would silence them.
        logs_errors=native,
        start=0.0,
        stop=1.0,
        step=0.01,
        # Where it is not stated, some importers pass a looser one of their own, as PyFMI does.
        tolerance=trace.layout.tolerance,
        annotation=model_annotation(trace),
        variables=_listed_variables(trace, native, derivatives),
        outputs=[_dependence(each, each.dependencies) for each in outputs],
        derivatives=[_dependence(each, each.dependencies) for each in derivatives],
        initial_unknowns=[_dependence(each, each.initial_dependencies) for each in unknowns],
        indicator_count=len(trace.exchange.indicators) if native else None,
    )
    return description_xml(content)


def per_second(base: Unit) -> Unit:
    """The unit of a rate of change, named as Modelica would: "V/s", "m/s2" or "J/(kg.s)".

    Args:
        base: The unit of what changes. Its offset, as that of degC, has no part in a rate.
    """
    ratio = _SIMPLE_RATIO.fullmatch(base.name)
    if "/" not in base.name:
        name = f"{base.name}/s"
    elif ratio is None:
        name = f"({base.name})/s"
    elif ratio["below"] == "s":
        name = f"{ratio['above']}/s{int(ratio['power'] or 1) + 1}"
    else:
        name = f"{ratio['above']}/({ratio['below']}{ratio['power']}.s)"
    exponents = dict(zip(BASE_UNITS, base.exponents, strict=True))
    exponents["s"] -= 1
    return Unit(name, tuple(exponents.values()), base.factor)


def _interfaces(native: bool) -> list[OfferedInterface]:
    co_simulation = OfferedInterface(
        kind="CoSimulation",
        needs_tool=not native,
        varies_step=True,
        manages_memory=True,
        saves_state=True,
        directional_derivatives=native or None,
    )
    if not native:
        return [co_simulation]
    return [replace(co_simulation, kind="ModelExchange", varies_step=None), co_simulation]


def _dependence(unknown: FmiUnknown, knowns: Iterable[Variable]) -> Dependence:
    return Dependence(unknown.variable.name, [each.name for each in knowns])


def _listed_variables(
    trace: Trace, native: bool, derivatives: Sequence[FmiUnknown]
) -> list[ListedVariable]:
    listed = {each.name: _listed(each) for each in trace.variables(native)}
    if native:
        for state in trace.kernel.integrated:
            name = state.variable.name
            can_jump = trace.exchange.can_jump(state.slot)
            listed[name] = replace(listed[name], nominal=float(state.nominal), can_jump=can_jump)
    for derivative in derivatives:
        assert derivative.state
        name, state_name = derivative.variable.name, derivative.state.name
        variable, state_unit = listed[name].variable, listed[state_name].variable.definition
        if state_unit:
            rate_unit = per_second(state_unit)
            variable = replace(variable, unit=rate_unit.name, definition=rate_unit)
        listed[name] = replace(listed[name], variable=variable, derivative_of=state_name)
    return list(listed.values())


def _listed(declared: Variable) -> ListedVariable:
    is_real = declared.kind == "Real"
    variable = FmuVariable(
        name=declared.name,
        reference=declared.reference,
        type=declared.kind,
        causality=declared.causality,
        variability=usual_variability(declared.causality, is_real, declared.tunable),
        description=declared.description,
        start=declared.start if declared.settable else None,
        bounds=declared.bounds,
        choices=declared.numbered_choices,
    )
    if is_real and declared.unit:
        variable = _with_unit(variable, declared)
    listed = ListedVariable(variable, options_type=declared.name.replace(".", "_") + "_options")
    if declared.causality == "input":  # for which FMI 2.0 allows no `initial`
        return listed
    return replace(listed, initial="exact" if declared.causality == "parameter" else "calculated")


def _with_unit(variable: FmuVariable, declared: Variable) -> FmuVariable:
    display = None
    try:
        definition = unit(declared.unit)
        if declared.display:
            display = (declared.display, *definition.to(unit(declared.display)))
    except UnitError as error:
        raise ModelError(f"{declared.name}: {error}") from None
    return replace(variable, unit=declared.unit, definition=definition, display=display)
