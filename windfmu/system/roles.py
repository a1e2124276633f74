"""Which variables of a model or an FMU have which role.

A model declares its roles, and its FMU stores them. `_implied_roles` is the one place that knows a
variable by its name: for partners' FMUs, and for ours from before there were roles.
"""

from collections.abc import Collection, Mapping

from windfmu.component.layout import Layout
from windfmu.fmu.sources import builtin_models

from .fmi.variables import FmuVariable

_JUNCTION_MODELS = ("PortNode", "SignalSum")


def _implied_roles(
    parameters: Collection[str], inputs: Collection[str], ours: bool
) -> dict[str, str]:
    """The roles that follow from names alone, by variable.

    Args:
        parameters: The names of the parameters that are numbers.
        inputs: The names of the inputs.
        ours: Whether windfmu built the model.
    """
    roles = {}
    for name in parameters:
        last_word = name.rpartition(".")[2]
        if last_word.lower() == "seed":
            roles[name] = "seed"
        elif last_word == "air_density":
            roles[name] = "air_density"
    # A `clock_offset` alone may mean anything. With one of these, it is a copy of our clock.
    if ours and "clock_offset" in parameters:
        if "clock_change" in inputs:
            roles |= {"clock_offset": "time_of_day", "clock_change": "clock_change"}
        if "first_day" in parameters:
            roles |= {"clock_offset": "time_of_day", "first_day": "day_of_year"}
    return roles


def roles_of_layout(layout: Layout) -> Mapping[str, str]:
    """The role of each variable of a model that has one. Its FMU will have the same."""
    variables = layout.variables.values()
    numbers = [each for each in variables if each.kind in ("Real", "Integer")]
    roles = _implied_roles(
        parameters=[each.name for each in numbers if each.causality == "parameter"],
        inputs=[each.name for each in variables if each.causality == "input"],
        ours=True,
    )
    roles |= {each.name: each.role for each in variables if each.role}
    return {each.name: roles[each.name] for each in variables if each.name in roles}


def _roles_of_earlier_fmu(model: str) -> Mapping[str, str]:
    """Those that the model of this name has today."""
    if model in _JUNCTION_MODELS:
        return {"total": "junction_total"}
    if model in builtin_models():
        return roles_of_layout(Layout(builtin_models()[model]))
    return {}


def roles_of_fmu(
    model: str, variables: Mapping[str, FmuVariable], stored: Mapping[str, str] | None, ours: bool
) -> dict[str, str]:
    """The role of each variable that has one, in the order of the variables.

    Args:
        model: The FMU's model name.
        variables: Its variables, by name.
        stored: The roles in its annotation, or None if that has no list of roles.
        ours: Whether it is one model that windfmu built.
    """
    numbers = [each for each in variables.values() if each.kind in ("real", "integer")]
    roles = _implied_roles(
        parameters=[each.name for each in numbers if each.causality == "parameter"],
        inputs=[each.name for each in variables.values() if each.causality == "input"],
        ours=ours,
    )
    if stored is not None:
        roles |= stored
    elif ours:
        roles |= _roles_of_earlier_fmu(model)
    return {name: roles[name] for name in variables if name in roles}
