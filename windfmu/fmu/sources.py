"""Finds a model by its name or its file, with all the source that it imports."""

import ast
import importlib
import importlib.util
import inspect
import linecache
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from windfmu.cache import digest
from windfmu.component import Component
from windfmu.component.variable import ModelError, PlacedError
from windfmu.errors import InputError, suggest
from windfmu.interpreter import PROCESS_LOCK, drop_from_path

_PACKAGE = Path(__file__).parents[1]
_MODELS = "windfmu.models"


@dataclass(frozen=True)
class ModelSource:
    model: type[Component]
    path: Path
    module: str
    files: dict[str, bytes]  # by their path from the top package

    @property
    def name(self) -> str:
        return self.model.__name__


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turns whatever a model's code raises into an error that names its line."""
    try:
        yield
    except InputError:
        raise
    except PlacedError as error:
        raise InputError(error.place, str(error)) from None
    except SyntaxError as error:
        raise InputError(f"{error.filename or path}:{error.lineno}", error.msg) from None
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [
            f"{frame.filename}:{frame.lineno}"
            for frame in frames
            if (file := Path(frame.filename).absolute()).parent == path.absolute().parent
            and file.parent not in (_PACKAGE / "fmu", _PACKAGE / "tracing")
        ]
        cause = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
        if isinstance(error, RecursionError):
            cause = "equations depend on each other in a circle; break it with a State"
        raise InputError(own[-1] if own else path, cause) from None


def _defining_module(name: str) -> str:
    """The module behind a name that windfmu.models offers. Any other name stays as it is."""
    package, _, last = name.rpartition(".")
    offered = getattr(importlib.import_module(_MODELS), last, None) if package == _MODELS else None
    if isinstance(offered, ModuleType):
        return offered.__name__
    return offered.__module__ if isinstance(offered, type) else name


def _file_of(module: str, beside: Path | None) -> Path | None:
    if f"{module}.".startswith(f"{_MODELS}."):
        try:
            spec = importlib.util.find_spec(module)
        except ModuleNotFoundError:  # a name inside a module
            return None
        return Path(spec.origin) if spec and spec.origin else None
    root = module.partition(".")[0]
    if beside is None or root == "windfmu" or root in sys.stdlib_module_names:
        return None
    stem = beside.joinpath(*module.split("."))
    return next((f for f in (stem / "__init__.py", stem.with_suffix(".py")) if f.is_file()), None)


def _imports(tree: ast.AST, package: str) -> Iterator[tuple[str, list[str]]]:
    """Each import: its module, and the other modules that it may load."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, []) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield module, [f"{module}.{alias.name}" for alias in node.names]
        elif not isinstance(node, ast.expr):
            yield from _imports(node, package)


def _parse(path: Path) -> tuple[bytes, ast.Module]:
    with PROCESS_LOCK:  # CPython 3.11's parser fails when two threads build trees at once
        return (content := path.read_bytes()), ast.parse(content, str(path))


# Python imports windfmu's own modules once, so a later edit must not change their hash either.
_parse_own = cache(_parse)


def with_imports(module: str, path: Path | None) -> dict[str, bytes]:
    """The source of a module, and of the models and the neighbours that it imports.

    `path` is a user's file; windfmu's own modules go by their name.
    """
    files: dict[str, bytes] = {}
    beside = path.parent if path else None
    pending, seen = [(module, path or _file_of(module, None))], {module}
    while pending:
        name, file = pending.pop()
        if file is None or name == _MODELS:  # that package imports every model
            continue
        is_package = file.name == "__init__.py"
        content, tree = (_parse_own if name.startswith("windfmu.") else _parse)(file)
        files[name.replace(".", "/") + ("/__init__.py" if is_package else ".py")] = content
        for imported, others in _imports(tree, name if is_package else name.rpartition(".")[0]):
            if imported.partition(".")[0] in sys.stdlib_module_names:
                continue
            parts = imported.split(".")
            parents = [".".join(parts[:length]) for length in range(1, len(parts))]
            modules = map(_defining_module, (*parents, imported, *others))
            found = {each: _file_of(each, beside) for each in modules}
            pending += [(each, found[each]) for each in found if each not in seen]
            seen.update(found)
    return dict(sorted(files.items()))


def _defined_in(module: ModuleType) -> list[type[Component]]:
    return [
        value
        for name, value in vars(module).items()
        if isinstance(value, type)
        and issubclass(value, Component)
        and value.__module__ == module.__name__
        and name == value.__name__
        and not name.startswith("_")
    ]


@cache
def builtin_models() -> dict[str, type[Component]]:
    """Each built-in model by its name, in alphabetical order."""
    package = importlib.import_module(_MODELS)
    return {name: getattr(package, name) for name in sorted(package.__all__)}


@cache
def _builtin(name: str) -> ModelSource:
    if name not in builtin_models():
        raise InputError(f"there is no model {name}; {suggest(name, builtin_models())}")
    model = builtin_models()[name]
    path = Path(sys.modules[model.__module__].__file__ or "")
    return ModelSource(model, path, model.__module__, with_imports(model.__module__, None))


def _execute(path: Path, files: dict[str, bytes]) -> ModuleType:
    """Runs a user's file afresh, and its neighbours, and leaves none of them imported."""
    module = ModuleType(f"windfmu_user_{digest(*files.values())[:16]}")
    module.__file__ = str(path)
    own = {name.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for name in files}
    own = {name for name in own if not name.startswith("windfmu.")} | {module.__name__}
    hidden = {name: sys.modules.pop(name) for name in own if name in sys.modules}
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent.absolute()))
    wrote_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    importlib.invalidate_caches()
    try:
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        drop_from_path([str(path.parent.absolute())])
        for name in own:
            sys.modules.pop(name, None)
        sys.modules.update(hidden)
    return module


def split_reference(reference: str) -> tuple[Path | None, str]:
    """The file and the class of "NAME", "FILE.py" or "FILE.py:NAME"."""
    file, _, name = reference.rpartition(":")
    if file.endswith(".py"):
        return Path(file), name
    return (Path(reference), "") if reference.endswith(".py") else (None, reference)


def _of_class(model: type) -> ModelSource:
    """A class may have no file, as in a notebook. Its trace tells one version from another."""
    if not issubclass(model, Component):
        raise InputError(model.__name__, "it is no model; subclass windfmu.component.Component")
    if builtin_models().get(model.__name__) is model:
        return _builtin(model.__name__)
    if not model.__name__.isascii():
        raise InputError(model.__name__, "FMI allows only ASCII in a model's name")
    methods = (getattr(each, "method", each) for each in vars(model).values())
    codes = [each.__code__ for each in methods if inspect.isfunction(each)]
    file = codes[0].co_filename if codes else model.__name__
    lines = linecache.getlines(file)  # only the class goes on, since the rest may be private
    starts = [i for i, line in enumerate(lines) if re.match(rf"\s*class {model.__name__}\b", line)]
    text = "".join(inspect.getblock(lines[starts[-1] :])) if starts else ""
    return ModelSource(model, Path(file), "model", {"model.py": text.encode()})


def find_models(reference: str | type[Component]) -> list[ModelSource]:
    """A built-in model, a class, one model of a file, or all that a file defines."""
    if isinstance(reference, type):
        return [_of_class(reference)]
    path, name = split_reference(reference)
    if path is None:
        return [_builtin(name)]
    if not path.is_file():
        raise InputError(path, "there is no such file")
    plain = path.stem.isascii() and path.stem.isidentifier() and path.stem != "windfmu"
    module = path.stem if plain else "model"
    with blaming(path), PROCESS_LOCK:  # running the file changes sys.path and sys.modules
        files = with_imports(module, path)
        models = {model.__name__: model for model in _defined_in(_execute(path, files))}
    if not models:
        raise InputError(path, "it defines no model; subclass windfmu.component.Component")
    if name and name not in models:
        raise InputError(path, f"it defines no model {name}; {suggest(name, models)}")
    if odd := [each for each in models if not each.isascii()]:
        raise InputError(path, f"{odd[0]}: FMI allows only ASCII in a model's name")
    chosen = [models[name]] if name else models.values()
    return [ModelSource(model, path, module, files) for model in chosen]


def find_model(reference: str | type[Component]) -> ModelSource:
    first, *others = found = find_models(reference)
    if others:
        names = ", ".join(each.name for each in found)
        example = f"{first.path.name}:{others[-1].name}"
        raise InputError(first.path, f"it defines {names}; name one, as in {example}")
    return first
