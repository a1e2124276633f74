"""Lays out operating limits."""

import math

from ..declarations import OperatingLimit
from ..scope import Formula, Scope
from ..variable import ModelError, Variable
from .flat_model import FlatModel, Start, WatchedLimit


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
    ends = {}
    if layout.variables[watched].role == "frequency":  # a report draws these limits
        ends = _add_ends(layout, scope, limit, unit)
    layout.watches.append(WatchedLimit(watched, limit.description, formulas, kept, ends))


def _add_ends(layout: FlatModel, scope: Scope, limit: OperatingLimit, unit: str) -> dict[str, str]:
    """Add a variable for each end that a limit has, which keeps its value at the start."""
    name = scope.name(limit.name)
    ends = {}
    for key, source in (("at_least", limit.at_least), ("at_most", limit.at_most)):
        if isinstance(source, float) and math.isinf(source):
            continue
        about = f"{limit.description}: {key.replace('_', ' ')} this, at the start"
        slot = layout.allocate()
        ends[key] = f"{name}.{key}"
        layout.show(Variable(causality="local", description=about, unit=unit), ends[key], slot)
        layout.memories[slot] = name
        layout.starts.append(Start(slot, _as_list(scope.formula(source))))
    return ends


def _as_list(formula: Formula) -> Formula:
    return lambda root: [formula(root)]
