"""Lays out operating limits."""

from ..declarations import OperatingLimit
from ..scope import Scope
from ..variable import ModelError, Variable
from .flat_model import FlatModel, WatchedLimit


def add_watch(layout: FlatModel, scope: Scope, limit: OperatingLimit) -> None:
    """Add the three variables that record where an operating limit was passed the most."""
    name = scope.name(limit.name)
    watched = scope.name(limit.variable.name)
    if watched in layout.arrays:
        remedy = "watch an output that gives its .max() or .min()"
        raise ModelError(f"limit {name}: {watched} is an array; {remedy}")
    if watched not in layout.variables:
        raise ModelError(f"limit {name}: {watched} must be an input or an output")
    unit = layout.variables[watched].unit
    kept = {}
    for key, own_unit in (("worst", unit), ("limit", unit), ("time", "s")):
        about = f"{limit.description}: {key}, where it was passed the most; else 0"
        variable = Variable(causality="local", description=about, unit=own_unit)
        slot = layout.allocate()
        layout.show(variable, f"{name}.{key}", slot)
        layout.memories[slot] = name
        kept[key] = layout.variables[f"{name}.{key}"]
    formulas = (
        scope.formula(limit.variable),
        scope.formula(limit.at_least),
        scope.formula(limit.at_most),
    )
    layout.watches.append(WatchedLimit(watched, limit.description, formulas, kept))
