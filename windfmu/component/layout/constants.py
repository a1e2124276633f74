"""Gives `@constant` methods their readers, and keeps them from reading what varies.

A constant takes no slot. The trace shows that it depends on parameters alone, so both flavours
work it out in the stage that runs when a parameter has changed; see `tracing/writer.py`.
"""

import operator
import sys
from functools import partial
from typing import Any

from ..declarations import Declaration, Memory, Setting
from ..maths import _is_array
from ..model import Component
from ..scope import Formula, Scope
from ..slots import TIME
from ..variable import ModelError
from .flat_model import FlatModel


class ConstantReader:
    """Works out a constant, and does so again only once a parameter has changed.

    Args:
        layout: The model, which is complete by the time of the first call.
        scope: The scope that declares the constant.
        name: Its name in the class.
        reader: Runs its method.
    """

    def __init__(self, layout: FlatModel, scope: Scope, name: str, reader: Formula) -> None:
        self._layout = layout
        self._scope = scope
        self._name = scope.name(name)
        self._reader = reader
        self._last: tuple[list[object], Any] | None = None  # the circumstances, and the result

    def __call__(self, view: Component) -> Any:
        now, last = self._circumstances(view), self._last
        # They are compared with `is`, since == on symbols only records a comparison.
        if last is None or not all(map(operator.is_, now, last[0])):
            last = self._last = now, self._reader(_view_for(self._name, view))
        return _own_copy(last[1])

    def _circumstances(self, view: Component) -> list[object]:
        """All on which the result depends. The time's type tells numbers from symbols."""
        variables = self._layout.variables.values()
        parameters = [view._values[v.slot] for v in variables if v.causality == "parameter"]
        return [self._scope.support, type(view._values[TIME]), view._data, *parameters]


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


def _own_copy(value: Any) -> Any:
    """A constant's value with new containers, so that an equation cannot change it for good."""
    if type(value) in (list, tuple):
        return type(value)(map(_own_copy, value))
    if type(value) is dict:
        return {key: _own_copy(item) for key, item in value.items()}
    if _is_array(value) and isinstance(value, sys.modules["numpy"].ndarray):
        return value.copy() if value.flags.writeable else value
    return value
