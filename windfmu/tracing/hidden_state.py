"""Looks at what a model's code can reach beside `self`, for anything that it changes."""

import random
import site
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator, Mapping
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from windfmu.component.declarations import Declaration
from windfmu.component.equations import Equation
from windfmu.component.layout import Layout

from .symbols import Symbol

RANDOM, SYMBOL = "random", "symbol"
_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def _is_own(module_name: object, layout: Layout) -> bool:
    """A model's or a user's module, rather than a library's. It may no longer be imported."""
    name = str(module_name)
    if name in {scope.model.__module__ for scope in layout.scopes} or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None) or _LIBRARIES[0]
    return not name.startswith("windfmu.") and not file.startswith(_LIBRARIES)


def _names(code: CodeType) -> set[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*map(_names, inner))


def _inside(value: Any, layout: Layout) -> Iterator[tuple[str | None, Any]]:
    """What a value holds, with a name where it has one of its own."""
    if isinstance(value, Equation):
        yield None, value.method
    elif isinstance(value, MethodType | BuiltinMethodType):
        yield None, value.__self__
    elif isinstance(value, FunctionType) and _is_own(value.__module__, layout):
        names = _names(value.__code__)
        yield from ((k, v) for k, v in list(value.__globals__.items()) if k in names)
        cells = zip(value.__code__.co_freevars, value.__closure__ or (), strict=True)
        yield from ((name, cell.cell_contents) for name, cell in cells if "empty" not in repr(cell))
        yield f"a default argument of {value.__name__}", (value.__defaults__, value.__kwdefaults__)
        yield from vars(value).items()
    elif isinstance(value, type | ModuleType):
        if _is_own(value.__module__ if isinstance(value, type) else value.__name__, layout):
            yield from ((k, v) for k, v in vars(value).items() if not k.startswith("__"))
            yield from ((None, base) for base in getattr(value, "__bases__", ()))
    elif isinstance(value, Mapping):
        yield from ((None, each) for each in value.values())
    elif isinstance(value, list | tuple | set | deque):
        yield from ((None, each) for each in value if not isinstance(each, float | int))
    elif not isinstance(value, Declaration) and _is_own(type(value).__module__, layout):
        yield from (
            (None, each) for each in (*getattr(value, "__dict__", {}).values(), type(value))
        )


def _content(value: Any) -> object:
    """What tells one state of a value from another."""
    kind = type(value)
    if isinstance(value, Symbol):
        return SYMBOL
    if value is random or isinstance(value, random.Random):
        return RANDOM, value.getstate() if kind is not random.SystemRandom else object()
    if isinstance(value, ModuleType) and value.__name__ in ("numpy", "numpy.random"):
        module = sys.modules.get("numpy.random")
        return module and (RANDOM, repr(module.get_state()[1:3]))
    if kind.__module__.startswith("numpy.random"):
        return RANDOM, repr(getattr(getattr(value, "bit_generator", value), "__getstate__", str)())
    if kind.__module__ == "numpy" and hasattr(value, "tobytes"):
        return value.tobytes()
    if isinstance(value, list | tuple | set | deque):
        return len(value), repr([each for each in value if isinstance(each, float | int)])
    if isinstance(value, Mapping):
        return len(value)
    return repr(value) if isinstance(value, float | int | str) or kind.__name__ == "count" else None


def surroundings(layout: Layout) -> dict[str, list[object]]:
    """The content of each global, class attribute and closure that the equations can reach."""
    found: dict[str, list[object]] = {}
    seen: dict[int, object] = {}
    pending: list[tuple[str, Any]] = [(each.model.__name__, each.model) for each in layout.scopes]
    while pending:
        name, value = pending.pop()
        if id(value) in seen and not isinstance(value, float | int | str):
            continue
        seen[id(value)] = value
        if (content := _content(value)) is not None:
            found.setdefault(name, []).append(content)
        pending += [(own or name, each) for own, each in _inside(value, layout)]
    return found
