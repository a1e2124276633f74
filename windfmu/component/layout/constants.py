"""Gives `@constant` methods their readers, and keeps them from reading what varies.

A constant takes no slot. The trace shows that it depends on parameters alone, so both flavours
work it out in the stage that runs when a parameter has changed; see `tracing/writer.py`.
"""

import operator
from collections.abc import Sequence
from functools import partial
from typing import Any

from ..declarations import Declaration, Memory, Setting
from ..maths import Real, Symbolic
from ..model import Component
from ..scope import Formula
from ..slots import TIME
from ..variable import ModelError
from .flat_model import FlatModel


class ConstantReader:
    """Works out a constant. On numbers, it does so again only once a parameter has changed.

    Args:
        layout: The model, which is complete by the time of the first call.
        name: The constant's full name.
        reader: Runs its method.
    """

    def __init__(self, layout: FlatModel, name: str, reader: Formula) -> None:
        self._layout = layout
        self._name = name
        self._reader = reader
        self._last: tuple[Sequence[Real], Any] | None = None  # the parameters, and the result

    def __call__(self, view: Component) -> Any:
        if isinstance(view._values[TIME], Symbolic):
            return self._reader(_view_for(self._name, view))

        variables = self._layout.variables.values()
        parameters = [view._values[v.slot] for v in variables if v.causality == "parameter"]
        last = self._last
        # They are compared with `is`, since == would take -0.0 for 0.0.
        if last is None or not all(map(operator.is_, parameters, last[0])):
            last = self._last = parameters, self._reader(_view_for(self._name, view))
        result = last[1]
        return list(result) if isinstance(result, list) else result  # an equation may change it


def varies(member: Declaration[Any]) -> bool:
    """Whether a member's own slots change during a run, as those of inputs and states do."""
    if isinstance(member, Setting):
        return member.variable.causality == "input"
    return isinstance(member, Memory)


def closed_to_constants(name: str, reader: Formula) -> Formula:
    """The reader of something that varies, made to refuse a constant that asks for it."""
    return partial(_read_unless_constant, name, reader)


def _read_unless_constant(name: str, reader: Formula, view: Component) -> Any:
    if view._running_constant:
        raise ModelError(
            f"the @constant {view._running_constant} reads {name}, which changes during a run; "
            "let it read only parameters and other constants, or make it @derived"
        )
    return reader(view)


def _view_for(constant: str, view: Component) -> Component:
    """The same instant as a constant sees it, without the values that other equations have read."""
    parent = None if view._parent is None else _view_for(constant, view._parent)
    fresh = object.__new__(type(view))
    vars(fresh).update(
        _readers=view._readers,
        _values=view._values,
        _data=view._data,
        _parent=parent,
        _running_constant=constant,
    )
    return fresh
