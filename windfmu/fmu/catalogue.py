"""A model's variables and presets as text, for the terminal, the manual and the FMU's own page."""

import inspect
import re
from collections.abc import Iterator
from typing import NamedTuple

from windfmu.component import Component, Preset
from windfmu.component.layout import Layout
from windfmu.component.variable import Variable

_ELEMENT = re.compile(r"(.*)\[(\d+)\]")


class Row(NamedTuple):
    name: str
    unit: str
    default: str
    bounds: str
    description: str


def documentation(model: type[Component]) -> str:
    """The model's docstring, which is Markdown."""
    return inspect.cleandoc(model.__doc__ or f"The model {model.__name__}.")


def headline(model: type[Component]) -> str:
    return " ".join(documentation(model).split("\n\n")[0].split())


def _default(variable: Variable) -> str:
    if variable.causality == "output":
        return ""
    if variable.choices:
        return variable.choices[int(variable.start) - 1]
    return (
        str(bool(variable.start)).lower() if variable.kind == "Boolean" else f"{variable.start:g}"
    )


def _bounds(variable: Variable) -> str:
    bounds = variable.bounds
    if variable.choices or variable.kind == "Boolean":
        return ", ".join(variable.choices) or "true, false"
    if bounds.at_least is not None and bounds.at_most is not None:
        return f"{bounds.at_least:g} to {bounds.at_most:g}"
    return str(bounds).removeprefix("finite")


def rows(layout: Layout, causality: str) -> Iterator[Row]:
    """A row for each variable, and one for all the elements of a list."""
    lists: dict[str, list[Variable]] = {}
    for variable in layout.variables.values():
        if variable.causality == causality:
            element = _ELEMENT.fullmatch(variable.name)
            lists.setdefault(element[1] if element else variable.name, []).append(variable)
    for name, (first, *others) in lists.items():
        defaults = [_default(each) for each in (first, *others)]
        while defaults[1:] and defaults[-1] == "0":
            defaults.pop()
        yield Row(
            name if first.name == name else f"{name}[1..{1 + len(others)}]",
            first.unit,
            ", ".join(defaults if len(defaults) < 9 else [*defaults[:3], "...", defaults[-1]]),
            _bounds(first),
            first.description,
        )


def preset_values(preset: Preset) -> str:
    def shown(value: object) -> str:
        if isinstance(value, list | tuple):
            return f"a list of {len(value)}"
        return f"{value:g}" if isinstance(value, float) else str(value).lower()

    return ", ".join(
        f"{name} = {shown(value)}{' (assumed)' * (name in preset.assumed)}"
        for name, value in preset.values.items()
    )
