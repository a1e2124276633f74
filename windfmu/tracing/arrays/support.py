"""Gives a model's equations numpy's arrays: of floats on numbers, and of symbols in a trace."""

import sys
import threading
from collections.abc import Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from windfmu.component.equations import Equation
from windfmu.component.layout import Layout
from windfmu.component.maths import Array, Real, Symbolic
from windfmu.component.model import Component
from windfmu.component.scope import ArraySupport, Formula
from windfmu.component.slots import TIME

from ..user_code import is_users

# Models may be traced side by side, and may share a module.
_MODULES_IN_USE = threading.RLock()


class _NumpyName(NamedTuple):
    """A global of a model's module that is numpy or one of its functions, with its stand-in."""

    namespace: dict[str, Any]
    name: str
    original: object
    stand_in: object


class NumpySupport(ArraySupport):
    """Makes numpy's arrays, and puts the stand-in in numpy's place while symbols are at work."""

    def __init__(self, layout: Layout) -> None:
        # Imported here, as below, since a model with no arrays should not wait for numpy.
        from .stand_in import stand_in

        with _MODULES_IN_USE:
            names = [
                _NumpyName(namespace, name, value, stand_in(value))
                for namespace in _namespaces(layout)
                for name, value in list(namespace.items())
            ]
        self._names = [each for each in names if each.stand_in is not each.original]
        self._is_running = False

    def array(self, view: Component, elements: Sequence[Real]) -> Array:
        """The array with these elements."""
        import numpy as np

        return _read_only(np.array(elements, dtype=object if _is_traced(view) else float))

    def run(self, formula: Formula, view: Component) -> Any:
        """The result of some of the model's own code."""
        return _read_only(self._with_stand_in(formula, view))

    def _with_stand_in(self, formula: Formula, view: Component) -> Any:
        import numpy as np

        with _MODULES_IN_USE, np.errstate(all="ignore"):
            if self._is_running or not _is_traced(view):
                return formula(view)
            self._is_running = True
            for each in self._names:
                each.namespace[each.name] = each.stand_in
            try:
                return formula(view)
            finally:
                self._is_running = False
                for each in self._names:
                    each.namespace[each.name] = each.original


def use_numpy(layout: Layout) -> None:
    """Give a model and its parts the support of numpy, unless they have it."""
    if not uses_numpy(layout):
        support = NumpySupport(layout)
        for scope in layout.scopes:
            scope.support = support


def uses_numpy(layout: Layout) -> bool:
    """Whether a model has been given the support of numpy."""
    return isinstance(layout.root.support, NumpySupport)


def may_use_numpy() -> bool:
    """Whether any model can be calling numpy, which it cannot if nothing has imported that."""
    return "numpy" in sys.modules


def _read_only(value: Any) -> Any:
    """A value whose arrays cannot be changed, since a view keeps it for the other equations."""
    import numpy as np

    from .lazy_matrix import LazyMatrix
    from .symbol_array import traced

    if isinstance(value, LazyMatrix):
        return value.read_only()
    if type(value) is tuple:
        return tuple(map(_read_only, value))
    if not isinstance(value, np.ndarray) or not value.ndim:
        return value
    array = traced(value.view())
    array.flags.writeable = False
    return array


def _is_traced(view: Component) -> bool:
    return isinstance(view._values[TIME], Symbolic)


def _namespaces(layout: Layout) -> Iterator[dict[str, Any]]:
    """The globals of the user's modules that hold the model, and of those that they import."""
    pending: list[object] = [scope.model for scope in layout.scopes]
    seen: set[int] = set()
    while pending:
        value = pending.pop()
        namespace = None
        if isinstance(value, Equation):
            pending.append(value.method)
        elif isinstance(value, staticmethod | classmethod):
            pending.append(value.__func__)
        elif isinstance(value, type) and id(value) not in seen:
            seen.add(id(value))
            if is_users(value.__module__, layout):
                pending += [*vars(value).values(), *value.__bases__]
        elif isinstance(value, FunctionType) and is_users(value.__module__, layout):
            namespace = value.__globals__
        elif isinstance(value, ModuleType) and is_users(value.__name__, layout):
            namespace = vars(value)
        if namespace is not None and id(namespace) not in seen:
            seen.add(id(namespace))
            pending += list(namespace.values())
            yield namespace
