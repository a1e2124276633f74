"""Which variables of a model or an FMU have which role, and what else it declares.

A model declares its roles, and its FMU stores them. This is the one place that knows a variable or
a model by its name: for partners' FMUs, and for models and FMUs from before there were roles.
"""

from collections.abc import Collection, Mapping
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from windfmu.component.layout import Layout
from windfmu.component.sizing import Pricing, declaration_of
from windfmu.fmu.sources import builtin_models
from windfmu.fmu.variables import FmuVariable

_T = TypeVar("_T")
_JUNCTION_MODELS = ("PortNode", "SignalSum")
# The names by which a sizing study has always found these, in any model.
_NAMED_RESULTS = {
    "soc": "state_of_charge",
    "health": "health",
    "throughput": "throughput",
    "run_time": "running_time",
    "unserved_energy": "unserved_energy",
}
_NAMED_SETTINGS = {"initial_soc": "initial_state_of_charge", "initial_health": "initial_health"}


def usual_name(role: str) -> str:
    """The name that gives an output some role of a sizing, where its model declares none."""
    return next(name for name, its_role in _NAMED_RESULTS.items() if its_role == role)


def _implied_roles(
    causalities: Mapping[str, str], declared: Collection[str], ours: bool
) -> dict[str, str]:
    """The roles that follow from names alone, by variable.

    Args:
        causalities: The causality of each variable that is a number, by its name.
        declared: The roles that the model itself gives to variables outside its parts.
        ours: Whether windfmu built the model.
    """
    roles = {}
    for name, causality in causalities.items():
        last_word = name.rpartition(".")[2]
        named = _NAMED_SETTINGS if causality in ("parameter", "input") else _NAMED_RESULTS
        if causality == "parameter" and last_word.lower() == "seed":
            roles[name] = "seed"
        elif causality == "parameter" and last_word == "air_density":
            roles[name] = "air_density"
        elif name in named and named[name] not in declared:
            roles[name] = named[name]
    # A `clock_offset` alone may mean anything. With one of these, it is a copy of our clock.
    if ours and causalities.get("clock_offset") == "parameter":
        if causalities.get("clock_change") == "input":
            roles |= {"clock_offset": "time_of_day", "clock_change": "clock_change"}
        if causalities.get("first_day") == "parameter":
            roles |= {"clock_offset": "time_of_day", "first_day": "day_of_year"}
    return roles


def _all_roles(
    names: Collection[str], causalities: Mapping[str, str], declared: Mapping[str, str], ours: bool
) -> dict[str, str]:
    """The declared roles and the implied ones, in the order of the variables' names."""
    own = [role for name, role in declared.items() if name in names and "." not in name]
    roles = _implied_roles(causalities, own, ours) | dict(declared)
    return {name: roles[name] for name in names if name in roles}


def roles_of_layout(layout: Layout) -> Mapping[str, str]:
    """The role of each variable of a model that has one. Its FMU will have the same."""
    variables = layout.variables.values()
    numbers = {each.name: each.causality for each in variables if each.kind in ("Real", "Integer")}
    declared = {each.name: each.role for each in variables if each.role}
    return _all_roles(layout.variables, numbers, declared, ours=True)


def _roles_of_earlier_fmu(model: str) -> Mapping[str, str]:
    """The roles of an FMU that stores none: those that the model of its name has today."""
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
    numbers = {
        name: each.causality for name, each in variables.items() if each.kind in ("real", "integer")
    }
    if stored is None:
        stored = _roles_of_earlier_fmu(model) if ours else {}
    return _all_roles(variables, numbers, stored, ours)


def optional_inputs(declared: Collection[str], roles: Mapping[str, str]) -> frozenset[str]:
    """The inputs of an FMU that may be left open without a note.

    Args:
        declared: Those that its annotation lists.
        roles: The role of each of its variables that has one.
    """
    # The calendar sets these, also in models and FMUs from before an input could be optional.
    clock_changes = [name for name, role in roles.items() if role == "clock_change"]
    return frozenset([*declared, *clock_changes])


def has_inherited_pricing(model: str, pricing: Pricing) -> bool:
    """Whether a model is a user's own, with the pricing of a built-in one as it stands.

    Args:
        model: The FMU's model name.
        pricing: What the FMU declares.
    """
    builtin = builtin_models()
    if model in builtin:
        return False
    return any(declaration_of(each, Pricing) == pricing for each in builtin.values())


def declaration_of_fmu(kind: type[_T], stored: str | None, earlier_model: str | None) -> _T | None:
    """An FMU's pricing or its dynamic form, if it has one.

    Args:
        kind: `Pricing` or `DynamicForm`.
        stored: The JSON in its annotation, if there is any.
        earlier_model: Its model's name, if a release from before there were roles built it.

    Raises:
        ValueError: What is stored is no such declaration.
    """
    if stored is None:
        model = builtin_models().get(earlier_model) if earlier_model else None
        return declaration_of(model, kind) if model else None
    try:
        return TypeAdapter(kind).validate_json(stored)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(" ".join(map(str, (kind.__name__, *first["loc"], first["msg"])))) from None
