"""A slave's class as a module of its own, where its script or notebook cannot be run again."""

import ast
import inspect
import linecache
import pickle
import symtable
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import NamedTuple

from windfmu.errors import InputError

from .needs import pickled_modules

_REMEDY = "put the model in a .py file, and give that file's name"


class _Passage(NamedTuple):
    """The source of a class or a function, and where it starts."""

    file: str
    line: int
    text: str


def _functions(definition: type | FunctionType) -> list[FunctionType]:
    """The functions that were written in a class, or the function itself."""
    members = vars(definition).values() if isinstance(definition, type) else [definition]
    written = [inspect.unwrap(each) for each in members if isinstance(each, FunctionType)]
    return [each for each in written if linecache.getlines(each.__code__.co_filename)]


def _passage(definition: type | FunctionType) -> _Passage:
    functions = _functions(definition)
    module_file = getattr(sys.modules.get(definition.__module__), "__file__", None)
    file = functions[0].__code__.co_filename if functions else module_file or ""
    lines = linecache.getlines(file)
    for node in ast.walk(ast.parse("".join(lines))):
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name == definition.__name__:
            first = min(each.lineno for each in (node, *node.decorator_list))
            last = node.end_lineno or first
            if not functions or first <= functions[0].__code__.co_firstlineno <= last:
                return _Passage(file, first, textwrap.dedent("".join(lines[first - 1 : last])))
    raise InputError(definition.__name__, f"its source cannot be found; {_REMEDY}")


def _origin(definition: type | FunctionType) -> tuple[str, str]:
    return definition.__module__, definition.__name__


def _outer_names(scope: symtable.SymbolTable) -> Iterator[str]:
    """The names that some code takes from around it."""
    for symbol in scope.get_symbols():
        if symbol.is_global() and symbol.is_referenced():
            yield symbol.get_name()
    for inner in scope.get_children():
        yield from _outer_names(inner)


def _surroundings(definition: type | FunctionType) -> dict[str, object]:
    """The values that a definition sees, by their names."""
    module = sys.modules.get(definition.__module__)
    values = dict(vars(module)) if module else {}
    functions = _functions(definition)
    for function in functions:
        values |= function.__globals__
    for function in functions:  # a variable of an enclosing function hides a global
        values |= inspect.getclosurevars(function).nonlocals
    if isinstance(definition, type):
        values |= {base.__name__: base for base in definition.__bases__}
    return values


def _binding(name: str, value: object, model: type) -> list[str]:
    """The statements that give a name its value in another process."""
    if isinstance(value, ModuleType):
        if value.__name__ != name:
            return [f"import {value.__name__} as {name}"]
        return [f"import {name}"]
    try:
        content = pickle.dumps(value)
    except (pickle.PicklingError, TypeError, AttributeError):
        content = b""
    modules = pickled_modules(content)
    if not content or modules & {"__main__", model.__module__}:
        raise InputError(model.__name__, f"it uses {name}, which cannot go into an FMU; {_REMEDY}")
    # The imports are there to show what the FMU needs.
    imports = [f"import {module} as _" for module in sorted(modules)]
    return [*imports, f"{name} = __import__('pickle').loads({content!r})"]


def _restoring(definition: type | FunctionType, model: type) -> list[str]:
    """The statements that restore a definition's default arguments, and a slave's class attributes.

    Its source alone would work them out anew, from variables that may since have changed. And it
    would miss whatever was assigned to the class afterwards.
    """
    members: dict[str, object] = {definition.__name__: definition}
    if isinstance(definition, type):
        members = {f"{definition.__name__}.{key}": x for key, x in vars(definition).items()}
    statements = []
    for path, member in members.items():
        if isinstance(member, FunctionType):
            for kind in ("__defaults__", "__kwdefaults__"):
                if getattr(member, kind):
                    with suppress(InputError):  # such as a function, which the source gives
                        statements += _binding(f"{path}.{kind}", getattr(member, kind), model)
            continue
        is_pythons_own = path.endswith(("__", "._abc_impl"))
        is_code = isinstance(member, type) or hasattr(member, "__get__")
        if definition in model.__mro__ and not is_pythons_own and not is_code:
            statements += _binding(path, member, model)
    return statements


def _submodules(text: str, name: str, module: ModuleType) -> Iterator[str]:
    """Imports of the submodules that a text reaches through a package, as in scipy.optimize."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == name:
            submodule = f"{module.__name__}.{node.attr}"
            if submodule in sys.modules:
                yield f"import {submodule} as _"


def excerpt(model: type) -> tuple[Path, bytes]:
    """The file that a class was written in, and a module of the class and what it uses.

    The classes and functions written beside it go as source, on their own lines as far as they
    can, so that errors name the right ones. Other values go as they are now.
    """
    passages = {model.__name__: _passage(model)}
    statements: list[str] = []
    restoring: list[str] = []
    bound: dict[str, object] = {}
    waiting: list[type | FunctionType] = [model]
    while waiting:
        definition = waiting.pop()
        text, values = passages[definition.__name__].text, _surroundings(definition)
        restoring += _restoring(definition, model)
        for name in sorted(set(_outer_names(symtable.symtable(text, "excerpt", "exec")))):
            if name in passages or name not in values or name.startswith("__"):
                continue
            value = values[name]
            if bound.setdefault(name, value) is not value:
                cause = f"it uses two variables that are both called {name}"
                raise InputError(model.__name__, f"{cause}; rename one")
            written_beside = model.__module__, name
            if isinstance(value, type | FunctionType) and _origin(value) == written_beside:
                passages[name] = _passage(value)
                waiting.append(value)
                continue
            statements += _binding(name, value, model)
            if isinstance(value, ModuleType):
                statements += _submodules(text, name, value)
    file = passages[model.__name__].file
    lines = ["; ".join(dict.fromkeys(statements))]
    # Those of other cells go first, and each before what uses it.
    elsewhere = [each for each in reversed(passages.values()) if each.file != file]
    here = sorted(each for each in passages.values() if each.file == file)
    for passage in elsewhere + here:
        lines += [""] * (passage.line - 1 - len(lines))
        lines += passage.text.splitlines()
    return Path(file), "\n".join(lines + restoring).encode()
