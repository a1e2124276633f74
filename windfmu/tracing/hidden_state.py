"""Looks at what a model's code can reach beside `self`, for anything that it changes."""

import random
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple, TypeAlias

from windfmu.component.declarations import Declaration
from windfmu.component.equations import Equation
from windfmu.component.layout import Layout

from .symbols import Symbol
from .user_code import is_users

SYMBOL = object()  # the content of any symbol

_Held: TypeAlias = tuple[str | None, object]  # a value, after its name if it has one of its own


class RandomState(NamedTuple):
    """The content of a generator of random numbers."""

    state: object


def reachable_state(layout: Layout) -> dict[str, list[object]]:
    """The content of each global, class attribute and closure that a model's equations can reach.

    Returns:
        By name, what tells the present state of that value and of all inside it from another.
        Two results differ if something has changed in between.
    """
    contents: dict[str, list[object]] = {}
    seen: dict[int, object] = {}  # keeps each value alive, so that its id is not used again
    pending: list[tuple[str, object]] = [
        (scope.model.__name__, scope.model) for scope in layout.scopes
    ]
    while pending:
        name, value = pending.pop()
        if id(value) in seen and not isinstance(value, float | int | str):
            continue
        seen[id(value)] = value
        content = _content(value)
        if content is not None:
            contents.setdefault(name, []).append(content)
        pending += [(own_name or name, held) for own_name, held in _held_by(value, layout)]
    return contents


def _held_by(value: object, layout: Layout) -> Iterable[_Held]:
    """The values directly inside a value. A library's functions and objects are not opened."""
    if isinstance(value, Equation):
        return _unnamed([value.method])
    if isinstance(value, MethodType | BuiltinMethodType):
        return _unnamed([value.__self__])
    if isinstance(value, FunctionType) and is_users(value.__module__, layout):
        return _held_by_function(value)
    if isinstance(value, type | ModuleType):
        module_name = value.__module__ if isinstance(value, type) else value.__name__
        if not is_users(module_name, layout):
            return []
        attributes = [item for item in vars(value).items() if not item[0].startswith("__")]
        return [*attributes, *_unnamed(getattr(value, "__bases__", ()))]
    if isinstance(value, Mapping):
        return _unnamed(value.values())
    if isinstance(value, list | tuple | set | deque):  # its numbers are part of its own content
        return _unnamed(item for item in value if not isinstance(item, float | int))
    if not isinstance(value, Declaration) and is_users(type(value).__module__, layout):
        return _unnamed([*getattr(value, "__dict__", {}).values(), type(value)])
    return []


def _unnamed(values: Iterable[object]) -> list[_Held]:
    return [(None, value) for value in values]


def _held_by_function(function: FunctionType) -> Iterator[_Held]:
    """The globals that it names, its closure, its default arguments and its attributes."""
    names = _names_used(function.__code__)
    for name, value in list(function.__globals__.items()):
        if name in names:
            yield name, value
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            value = cell.cell_contents
        except ValueError:  # the variable has no value yet
            continue
        yield name, value
    defaults = function.__defaults__, function.__kwdefaults__
    yield f"a default argument of {function.__name__}", defaults
    yield from vars(function).items()


def _names_used(code: CodeType) -> set[str]:
    """The names of the globals and attributes in some code, and in the functions inside it."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names_used(constant)
    return names


def _content(value: Any) -> object:
    """What tells one state of a value from another, apart from what it holds; or None."""
    if isinstance(value, Symbol):
        return SYMBOL
    random_state = _random_state(value)
    if random_state is not None:
        return random_state
    if type(value).__module__ == "numpy" and hasattr(value, "tobytes"):
        return value.tobytes()
    if isinstance(value, list | tuple | set | deque):
        return len(value), repr([item for item in value if isinstance(item, float | int)])
    if isinstance(value, Mapping):
        return len(value)
    if isinstance(value, float | int | str) or type(value).__name__ == "count":  # of itertools
        return repr(value)
    return None


def _random_state(value: Any) -> RandomState | None:
    """The state of one of Python's or numpy's generators, or of a module that has one."""
    if type(value) is random.SystemRandom:  # it has no state, and never repeats itself
        return RandomState(object())
    if value is random or isinstance(value, random.Random):
        return RandomState(value.getstate())
    if isinstance(value, ModuleType) and value.__name__ in ("numpy", "numpy.random"):
        module = sys.modules.get("numpy.random")
        if module is None:
            return None
        _, key, position, *_ = module.get_state()
        return RandomState(repr((key, position)))
    if type(value).__module__.startswith("numpy.random"):
        generator = getattr(value, "bit_generator", value)
        return RandomState(repr(getattr(generator, "__getstate__", str)()))
    return None
