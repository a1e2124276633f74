"""Writes windfmu's annotation: what FMI has no place for, so the master needs nothing but the FMU.

`system/fmi/annotation.py` reads it.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict

from windfmu.component.layout import Layout
from windfmu.tracing.trace import Trace

from .markup import XmlElement, add, root

_FORMAT = 1


def model_annotation(trace: Trace) -> XmlElement:
    """The annotation of one model: its energy flows, roles, prices, limits and presets.

    Args:
        trace: The traced model.
    """
    layout = trace.layout
    variables = layout.variables.values()
    model = root("Model", format=_FORMAT)
    _add_flows(model, layout)
    _add_roles(model, {each.name: each.role for each in variables if each.role})
    for tag, declaration in (("Pricing", layout.pricing), ("DynamicForm", layout.dynamic_form)):
        if declaration:
            add(model, tag, json.dumps(asdict(declaration)))
    for variable in variables:
        bounds = variable.bounds
        if bounds.above is not None or bounds.below is not None:
            add(model, "Exclusive", variable=variable.name, above=bounds.above, below=bounds.below)
        if variable.optional:
            add(model, "Optional", variable=variable.name)
    for name, size in layout.arrays.items():
        if f"{name}[1]" in layout.variables:
            add(model, "Array", name=name, size=size)
    for name, form in layout.tables.items():
        table = add(model, "Table", name=name)
        for axis, size in zip(form.axes, form.shape, strict=True):
            add(table, "Axis", name=axis, size=size)
    for watch in layout.watches:
        kept = {key: variable.name for key, variable in watch.kept.items()}
        limit = add(model, "Limit", variable=watch.variable, description=watch.description, **kept)
        for side, variable_name in watch.ends.items():
            add(limit, "End", side=side, variable=variable_name)
    for name in layout.recorded_only_by_name:
        add(model, "RecordedOnlyByName", variable=name)
    for text in trace.cautions:
        add(model, "Caution", text=text)
    for name in layout.model.usually_fitted:
        add(model, "Fitted", variable=name)
    _add_presets(model, layout)
    return model


def system_annotation(roles: Mapping[str, str]) -> XmlElement:
    """The annotation of a system that is one FMU, which holds roles alone.

    Args:
        roles: The role of each variable that has one.
    """
    model = root("Model", format=_FORMAT)
    _add_roles(model, roles)
    return model


def _add_flows(model: XmlElement, layout: Layout) -> None:
    for flow in layout.flows:
        energy = add(
            model,
            "Energy",
            variable=flow.variable,
            role=flow.term,
            through=flow.through or None,
            across=flow.across or None,
        )
        # An element of its own, since earlier releases refuse any further attribute.
        kind = flow.kind.name if flow.kind else None
        add(energy, "Declared", name=flow.name, kind=kind, inertia=flow.inertia or None)


def _add_roles(model: XmlElement, roles: Mapping[str, str]) -> None:
    listed = add(model, "Roles")  # even if it is empty, which tells it from an earlier release's
    for variable, role in roles.items():
        add(listed, "Role", variable=variable, name=role)


def _add_presets(model: XmlElement, layout: Layout) -> None:
    for name, preset in layout.presets.items():
        element = add(model, "Preset", name=name, description=preset.description or None)
        for parameter, value in preset.values.items():
            assumed = parameter in preset.assumed
            for scalar, number in layout.numbers({parameter: value}).items():
                add(element, "Value", variable=scalar, value=number, assumed=assumed or None)
