"""Lays out parameters and inputs."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ..arrays import element_names, resized
from ..declarations import Curve, Setting, Table
from ..model import Component
from ..scope import Scope
from ..variable import Bounds
from .flat_model import FlatModel
from .readers import array_in_slots


def add_setting(layout: FlatModel, scope: Scope, setting: Setting[Any]) -> None:
    """Give a parameter or an input a slot and a variable for each of its scalars."""
    name = scope.name(setting.name)
    first = layout.size
    for variable in setting.scalars(name):
        layout.show(variable, variable.name, layout.allocate())
    layout.set_defaults({name: setting.default})
    scope.readers[setting.name] = lambda view: setting.read(view._values, first)
    if isinstance(setting, Curve):
        rising = scope.formula(lambda view: getattr(view, setting.name).rising)
        layout.requirements.append((f"{name} needs two points or more, with rising x", rising))


def add_array_setting(
    layout: FlatModel, scope: Scope, setting: Setting[Any], is_resized: bool
) -> None:
    """Give a parameter or an input that is an array a slot and a variable for each element."""
    name, size = scope.name(setting.name), scope.sizes[setting.name]
    first = layout.size
    for element in element_names(name, size):
        layout.show(setting.variable, element, layout.allocate())
    layout.set_defaults({name: resized(setting.default, size) if is_resized else setting.default})
    scope.readers[setting.name] = array_in_slots(scope, first, size)


def add_table(layout: FlatModel, scope: Scope, table: Table, sizes: Mapping[str, int]) -> None:
    """Give a table a slot and a variable for each point of its axes, and for each value."""
    name, first = scope.name(table.name), layout.size
    form = layout.tables[name] = table.form.resized(table.name, sizes)
    for array, defaults in table.defaults_for(form).items():
        pattern = table.variables[array]
        for element, default in zip(form.elements(name, array), defaults, strict=True):
            variable = replace(pattern, name=element)
            layout.show(
                replace(variable, start=variable.number(default)), element, layout.allocate()
            )
    scope.readers[table.name] = lambda view: table.read(view._values, first, form)

    def rises(axis: str, root: Component) -> Any:
        return getattr(scope.within(root), table.name).rises(axis)

    for axis in form.axes:
        layout.requirements.append((f"the points of {name}.{axis} must rise", partial(rises, axis)))


def add_size_parameter(layout: FlatModel, scope: Scope, setting: Setting[Any], size: int) -> None:
    """Add an integer that a size follows. Equations read a plain int, and the FMU no other."""
    only_this = Bounds(at_least=size, at_most=size)
    variable = replace(setting.variable, start=float(size), bounds=only_this)
    layout.show(variable, scope.name(setting.name), layout.allocate())
    scope.readers[setting.name] = lambda view: size
