"""Hashes a model's class, with all the code and all the values that its equations can reach.

Pickle walks the values. It would write a class or a function as its name alone, so those of the
user are taken apart here: into code, attributes, closures, and the globals that the code names.
Whatever might give another result with no change in all that leaves the class with no hash.
"""

import dis
import hashlib
import pickle
import sys
from collections.abc import Callable
from functools import _lru_cache_wrapper, cached_property, lru_cache
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FunctionType,
    MappingProxyType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

from windfmu.cache import digest
from windfmu.tracing.user_code import is_installed

# Packages whose functions' results follow from their arguments, and from files opened by `open`.
_PREDICTABLE = {
    *("abc", "_abc", "builtins", "copyreg", "dataclasses", "enum", "types", "typing"),
    *("bisect", "_bisect", "collections", "_collections", "functools", "_functools", "itertools"),
    *("cmath", "fractions", "math", "numpy", "operator", "_operator", "scipy", "statistics"),
    *("csv", "_csv", "json", "pathlib", "re", "tomllib"),
}
# Their objects, such as tables, are plain values. Their functions may read anything.
_OF_PLAIN_VALUES = {"pandas", "pyarrow"}
# Their modules and attributes that lead to chance, to the clock, or to files by another way.
_UNPREDICTABLE_ATTRIBUTES = {
    "numpy": {"random", "ctypeslib"},
    "scipy": {"stats", "io", "datasets"},
    "pandas": {"io", "sample", "now", "today", "eval", "query"},
    "pyarrow": {
        *("parquet", "feather", "dataset", "_dataset", "fs", "_fs", "ipc"),
        *("memory_map", "input_stream", "OSFile"),
    },
    "pathlib": {
        *("exists", "is_file", "is_dir", "is_symlink", "stat", "lstat", "glob", "rglob", "iterdir"),
        *("walk", "resolve", "readlink", "samefile", "cwd", "home", "expanduser"),
    },
}
# These find a file missing without trying to open it, so nothing notes that it was looked for.
_LOOKING_FIRST = {"loadtxt", "genfromtxt"}
# The built-in functions by which code can reach anything.
_UNPREDICTABLE_GLOBALS = {"globals", "eval", "exec", "input", "__import__", "__builtins__"}
# Names by which code can read an attribute that it does not name.
_REFLECTING_NAMES = {"getattr", "hasattr", "attrgetter", "methodcaller", "vars", "dir", "__dict__"}
# A class with one of these could hide some of an object's state from pickle.
_PICKLING_METHODS = {"__getstate__", "__reduce__", "__reduce_ex__"}
# What Python, pickle and dataclasses add to a class, which no equation's result depends on.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__slotnames__", "__annotations__", "__repr__", "_abc_impl"),
}


class _UnpredictableError(Exception):
    """The class reaches something whose effect on a trace cannot be told from its content."""


class _CodeSummary(NamedTuple):
    """What is known of some code, its inner code included.

    Attributes:
        digest: Its hash.
        names: The globals and attributes that it names.
        handles_errors: Whether it has a `try` or a `with`, and so may go on after an error.
    """

    digest: str
    names: frozenset[str]
    handles_errors: bool


def class_digest(model: type) -> str | None:
    """A hash that differs if the model's trace could, files apart. None if there is no such."""
    total = hashlib.sha256(sys.version.encode())
    pickler = _ContentPickler(SimpleNamespace(write=total.update))
    try:
        pickler.dump(model)
        while attributes := pickler.further_module_attributes():
            pickler.dump(attributes)
        pickler.check_attributes()
    except Exception:  # pickle may raise anything for a value that it cannot write
        return None
    return digest(total.digest(), repr(sorted(pickler.versions.items())))


class _ContentPickler(pickle.Pickler):
    """Writes what is only to be hashed, and could not be loaded again.

    Attributes:
        versions: That of each library that was met, by its name.
    """

    def __init__(self, file: Any) -> None:
        super().__init__(file, protocol=4)
        self.versions: dict[str, str] = {}
        self._names = {"__getattr__"}  # all that the code so far names
        self._handles_errors = False  # whether any of that code does
        self._modules: dict[ModuleType, set[str]] = {}  # the user's, with the attributes written
        self._is_users = lru_cache(maxsize=None)(_is_users)

    def further_module_attributes(self) -> list[tuple[str, str, object]]:
        """Those attributes of the user's modules that some code names, and that are not written."""
        takes_any = bool(self._names & _REFLECTING_NAMES)
        further = []
        for module, written in self._modules.items():
            for name, value in vars(module).items():
                is_wanted = name in self._names or (takes_any and not name.startswith("__"))
                if is_wanted and name not in written:
                    written.add(name)
                    further.append((module.__name__, name, value))
        return further

    def check_attributes(self) -> None:
        """Refuses code that names an unpredictable attribute of a library that was met."""
        if self._handles_errors and self._names & _LOOKING_FIRST:
            raise _UnpredictableError
        for package, attributes in _UNPREDICTABLE_ATTRIBUTES.items():
            if package in self.versions and self._names & attributes:
                raise _UnpredictableError

    def reducer_override(self, value: Any) -> Any:
        """Pickle asks this about each value that is no number, text or plain container."""
        parts = self._parts(value)
        if parts is None:
            return NotImplemented
        # They go in as the state, which pickle lets refer back to the value.
        return tuple, (), (type(value).__name__, parts)

    def _parts(self, value: Any) -> object:
        """What makes up a value, or None if pickle's own way of writing it tells all."""
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, ModuleType):
            if self._is_users(value.__name__):
                self._modules.setdefault(value, set())
            else:
                self._check_library(value.__name__)
            return value.__name__
        is_from_cython = type(value).__module__.startswith("_cython_")
        if isinstance(value, BuiltinFunctionType) or is_from_cython:
            if value.__module__ and value is not open:
                self._check_library(value.__module__, is_for_value=_is_for_pickle(value))
            return None
        if isinstance(value, CellType):
            return [value.cell_contents]
        if isinstance(value, staticmethod | classmethod):
            return value.__func__
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, cached_property):
            return value.func
        if isinstance(value, MappingProxyType):
            return dict(value)
        if isinstance(value, _lru_cache_wrapper):
            # What a cache holds cannot be seen. The kit's holds only what its arguments give.
            is_the_kits = value.__module__.startswith("windfmu.component.")
            if value.cache_info().currsize and not is_the_kits:
                raise _UnpredictableError
            return value.__wrapped__
        if not self._is_users(type(value).__module__):
            self._check_library(type(value).__module__, is_for_value=True)
        return None

    def _function_parts(self, function: FunctionType) -> object:
        homes = function.__module__, function.__globals__.get("__name__", "")
        # One that was made in a call, as by a library's decorator, may hold the user's values.
        if not any(map(self._is_users, homes)) and _is_found_by_name(function):
            self._check_library(function.__module__, is_for_value=_is_for_pickle(function))
            self._names.add(function.__name__)  # the user's code may know it by another
            return None
        code = _summary(function.__code__, function.__code__.co_filename)
        self._names |= code.names
        self._handles_errors |= code.handles_errors
        named = sorted(name for name in code.names if name in function.__globals__)
        return (
            (code.digest, function.__name__, function.__doc__, vars(function)),
            (function.__defaults__, function.__kwdefaults__, function.__closure__),
            {name: function.__globals__[name] for name in named},
        )

    def _class_parts(self, cls: type) -> object:
        if not self._is_users(cls.__module__):
            self._check_library(cls.__module__, is_for_value=True)
            return None
        if _PICKLING_METHODS & vars(cls).keys():
            raise _UnpredictableError
        attributes = {name: each for name, each in vars(cls).items() if name not in _BOOKKEEPING}
        return cls.__name__, type(cls), cls.__bases__, attributes

    def _check_library(self, module: str, is_for_value: bool = False) -> None:
        """Refuses a library that may read what no hash shows, and notes the version of any other.

        Args:
            module: The name of one of its modules.
            is_for_value: Whether all that is met of it is an object, or what pickle makes one by.
        """
        package, *inner = module.split(".")
        if f"{module}.".startswith("windfmu.component."):
            return
        is_allowed = package in _PREDICTABLE or (is_for_value and package in _OF_PLAIN_VALUES)
        if not is_allowed or _UNPREDICTABLE_ATTRIBUTES.get(package, set()).intersection(inner):
            raise _UnpredictableError
        self.versions[package] = str(getattr(sys.modules[package], "__version__", ""))


def _is_users(module: str) -> bool:
    """Whether a module's code is hashed. The built-in models' is, as users extend them."""
    if module.partition(".")[0] == "windfmu":
        return f"{module}.".startswith("windfmu.models.")
    if module == "__main__" or module not in sys.modules:  # a user's files are not left imported
        return True
    file = getattr(sys.modules[module], "__file__", None)
    return file is not None and not is_installed(file)


def _is_for_pickle(function: Callable[..., object]) -> bool:
    """Whether a library's function is one by which pickle makes its objects."""
    return function.__name__.startswith("_") or function.__module__ == "pyarrow.lib"


def _is_found_by_name(function: FunctionType) -> bool:
    found: object = sys.modules[function.__module__]
    for name in function.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is function


@lru_cache(maxsize=4096)
def _summary(code: CodeType, file: str) -> _CodeSummary:
    """Sums up some code. Its file is an argument, since code from two files can count as equal."""
    names, handles_errors = set(code.co_names), False
    for instruction in dis.get_instructions(code):
        handles_errors |= instruction.opname == "PUSH_EXC_INFO"
        is_global = instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
        reaches_anything = is_global and instruction.argval in _UNPREDICTABLE_GLOBALS
        if reaches_anything or instruction.opname == "IMPORT_NAME":
            raise _UnpredictableError
    constants = []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner = _summary(constant, file)
            names |= inner.names
            handles_errors |= inner.handles_errors
            constants.append(inner.digest)
        elif isinstance(constant, frozenset):  # its order differs from one process to the next
            constants.append(repr(sorted(map(repr, constant))))
        else:
            constants.append(repr(constant))
    signature = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    variables = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    lines = file, code.co_firstlineno, code.co_linetable  # an FMU's messages name them
    described = repr([signature, variables, lines, constants])
    code_digest = digest(code.co_code, code.co_exceptiontable, described)
    return _CodeSummary(code_digest, frozenset(names), handles_errors)
