"""A model's variables and presets as text, for the terminal, the manual and the FMU's own page."""

import inspect
import re
from collections.abc import Iterator
from typing import NamedTuple

from windfmu.component import Component, Preset
from windfmu.component.layout import Layout
from windfmu.component.variable import UNBOUNDED, Bounds, Variable

_ELEMENT = re.compile(r"(.*)\[([\d,]+)\]")
_LONGEST_LIST = 8  # of defaults that are shown in full


class Row(NamedTuple):
    """One variable, or one list of them, as the cells of a table."""

    name: str
    unit: str
    default: str
    bounds: str
    description: str


def documentation(model: type[Component]) -> str:
    """The model's docstring, which is Markdown."""
    return inspect.cleandoc(model.__doc__ or f"The model {model.__name__}.")


def headline(model: type[Component]) -> str:
    """The first paragraph of the model's docstring, on one line."""
    return " ".join(documentation(model).split("\n\n")[0].split())


def _default(variable: Variable) -> str:
    if variable.choices:
        return variable.choices[int(variable.start) - 1]
    if variable.kind == "Boolean":
        return str(bool(variable.start)).lower()
    return f"{variable.start:g}"


def _defaults(elements: list[Variable]) -> str:
    """The defaults of a list, without the zeros that pad it, and cut short if they are many."""
    if elements[0].causality == "output":
        return ""
    defaults = [_default(each) for each in elements]
    while len(defaults) > 1 and defaults[-1] == "0":
        defaults.pop()
    if len(defaults) > _LONGEST_LIST:
        defaults = [*defaults[:3], "...", defaults[-1]]
    return ", ".join(defaults)


def _bounds(variable: Variable) -> str:
    bounds = variable.bounds
    if variable.choices:
        return ", ".join(variable.choices)
    if variable.kind == "Boolean":
        return "true, false"
    if bounds.at_least is not None and bounds.at_most is not None:
        return f"{bounds.at_least:g} to {bounds.at_most:g}"
    return bounds_text(bounds)


def bounds_text(bounds: Bounds) -> str:
    """Bounds in words for a table, or "" if there are none."""
    return "" if bounds == UNBOUNDED else str(bounds)


def rows(layout: Layout, causality: str) -> Iterator[Row]:
    """Gives a row for each variable, and one for all the elements of a list.

    Args:
        layout: The model, laid out.
        causality: "parameter", "input" or "output".
    """
    lists: dict[str, list[Variable]] = {}
    for variable in layout.variables.values():
        if variable.causality == causality:
            element = _ELEMENT.fullmatch(variable.name)
            lists.setdefault(element[1] if element else variable.name, []).append(variable)
    for name, elements in lists.items():
        first = elements[0]
        label = name
        if last := _ELEMENT.fullmatch(elements[-1].name):
            label += f"[{','.join(f'1..{size}' for size in last[2].split(','))}]"
        yield Row(label, first.unit, _defaults(elements), _bounds(first), first.description)


def _value_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, float):
        return f"{value:g}"
    return str(value).lower()


def preset_values(preset: Preset) -> str:
    """A preset's values on one line, with those marked that are assumed."""
    settings = []
    for name, value in preset.values.items():
        mark = " (assumed)" if name in preset.assumed else ""
        settings.append(f"{name} = {_value_text(value)}{mark}")
    return ", ".join(settings)
