"""What the modelDescription.xml of a system that is one FMU says."""

from collections.abc import Mapping
from dataclasses import replace

from windfmu.component.variable import UNBOUNDED
from windfmu.exchange.dates import add_fixed_date
from windfmu.exchange.naming import plain
from windfmu.fmu.annotation import system_annotation
from windfmu.fmu.variables import FmuVariable
from windfmu.fmu.writer import (
    Dependence,
    DescriptionContent,
    ListedVariable,
    OfferedInterface,
    description_xml,
)
from windfmu.system.system import Signal, System

from .boundary import Boundary


def system_description(
    boundary: Boundary, name: str, description: str, guid: str, with_sources: bool
) -> bytes:
    """Writes the modelDescription.xml of a system.

    Args:
        boundary: The system, with the variables that it shows.
        name: The FMU's model name and identifier.
        description: What the system is, in a line.
        guid: The GUID of its binaries.
        with_sources: Whether the FMU carries its C sources.
    """
    system, shown = boundary.system, boundary.shown()
    members = system.members.values()
    interface = OfferedInterface(
        kind="CoSimulation",
        varies_step=True,
        single_instance=any(each.interface.single_instance for each in members),
        manages_memory=all(each.recipe for each in members),
        saves_state=all(each.interface.serialises for each in members),
    )
    outputs = []
    for output in boundary.signals["output"]:
        followed = _inputs_followed(system, output)
        inputs = [shown[each].name for each in boundary.signals["input"] if each in followed]
        outputs.append(Dependence(shown[output].name, inputs))
    annotation = system_annotation(_roles(system, shown))
    add_fixed_date(annotation, boundary.fixed_date)
    content = DescriptionContent(
        name=name,
        guid=guid,
        description=description,
        interfaces=[interface],
        source_files=[f"{name}.c"] if with_sources else [],
        logs_errors=True,
        start=float(system.schedule.start),
        stop=float(system.schedule.stop),
        step=float(system.schedule.step),
        annotation=annotation,
        variables=[_listed(variable) for variable in shown.values()],
        outputs=outputs,
        # At the start, an output may depend on anything.
        initial_unknowns=[Dependence(each.unknown, None) for each in outputs],
    )
    return description_xml(content)


def _listed(variable: FmuVariable) -> ListedVariable:
    if variable.causality == "output":
        variable = replace(variable, bounds=UNBOUNDED)
    options_type = f"{plain(variable.name)}_options_{variable.reference}"
    return ListedVariable(variable, options_type)


def _roles(system: System, shown: Mapping[Signal, FmuVariable]) -> dict[str, str]:
    """The roles that the shown variables have in their members, by their names outside."""
    roles = {}
    for signal, variable in shown.items():
        member = system.members[signal.component]
        role = member.interface.roles.get(signal.variable)
        # An input that is only recorded becomes an output, which nothing outside can set.
        is_unchanged = variable.causality == system.variable(signal).causality
        # A junction's role would make the whole system pass for a junction.
        if role and is_unchanged and not member.is_junction:
            roles[variable.name] = role
    return roles


def _inputs_followed(system: System, output: Signal) -> set[Signal]:
    """The inputs that an output follows at once, through any number of members."""
    found: set[Signal] = set()
    pending = [output]
    while pending:
        signal = pending.pop()
        if system.variable(signal).causality == "input":
            names = [signal.variable]
        else:
            names = system.members[signal.component].interface.dependencies.get(signal.variable, [])
        inputs = {Signal(signal.component, name) for name in names}
        pending += [system.links[each].source for each in inputs - found if each in system.links]
        found |= inputs
    return found
