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
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType

from windfmu.cache import digest
from windfmu.component import Component
from windfmu.component.variable import ModelError, PlacedError
from windfmu.errors import InputError, suggest
from windfmu.interpreter import PROCESS_LOCK, drop_from_path

from .reuse.fresh_imports import run_afresh
from .reuse.opened_files import FileDigests

_PACKAGE = Path(__file__).parents[1]
_MODELS = "windfmu.models"


@dataclass(frozen=True)
class ModelSource:
    """A model, with the source that it was made from.

    Attributes:
        model: Its class.
        path: The file that defines it.
        module: The name of that file as a module.
        files: That file and those that it imports, by their paths from the top package.
        opened: Every file that loading a user's file read, its source too, with its hash.
    """

    model: type[Component]
    path: Path
    module: str
    files: dict[str, bytes]
    opened: FileDigests = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The model's name, which is that of its class."""
        return self.model.__name__


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turns whatever a model's code raises into an `InputError` that names its line.

    Args:
        path: The model's file. It is the place if no line of the model is at fault.
    """
    try:
        yield
    except InputError:
        raise
    except PlacedError as error:
        raise InputError(error.place, str(error)) from None
    except SyntaxError as error:
        raise InputError(f"{error.filename or path}:{error.lineno}", error.msg) from None
    except Exception as error:
        if isinstance(error, RecursionError):
            cause = "equations depend on each other in a circle; break it with a State"
        elif isinstance(error, ModelError):
            cause = str(error)
        else:
            cause = f"{type(error).__name__}: {error}"
        raise InputError(_line_at_fault(error, path), cause) from None


def _line_at_fault(error: Exception, path: Path) -> str:
    """The innermost line of the traceback that is in the model's folder, or else the file."""
    folder = path.absolute().parent
    if folder not in (_PACKAGE / "fmu", _PACKAGE / "tracing"):
        for frame in reversed(traceback.extract_tb(error.__traceback__)):
            if Path(frame.filename).absolute().parent == folder:
                return f"{frame.filename}:{frame.lineno}"
    return str(path)


def _defining_module(name: str) -> str:
    """The module behind a name that windfmu.models offers. Any other name stays as it is."""
    package, _, last = name.rpartition(".")
    if package != _MODELS:
        return name
    offered = getattr(importlib.import_module(_MODELS), last, None)
    if isinstance(offered, ModuleType):
        return offered.__name__
    return offered.__module__ if isinstance(offered, type) else name


def _file_of(module: str, beside: Path | None) -> Path | None:
    """The file of a built-in model's module, or of a user's module in the folder `beside`."""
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
    for file in (stem / "__init__.py", stem.with_suffix(".py")):
        if file.is_file():
            return file
    return None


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


@lru_cache(maxsize=256)
def _imports_in(content: bytes, path: Path, package: str) -> list[tuple[str, list[str]]]:
    """The imports in a file's content, as `_imports` gives them."""
    with PROCESS_LOCK:  # CPython 3.11's parser fails when two threads build trees at once
        return list(_imports(ast.parse(content, str(path)), package))


# Python imports windfmu's own modules once, so a later edit must not change their hash either.
_read_own = cache(Path.read_bytes)


def with_imports(module: str, path: Path | None) -> dict[str, bytes]:
    """Collects the source of a module, and of the models and the neighbours that it imports.

    Args:
        module: The module's name.
        path: Its file, if it is a user's. windfmu's own modules go by their name.

    Returns:
        Each file's content, by its path from the top package.
    """
    files: dict[str, bytes] = {}
    beside = path.parent if path else None
    pending, seen = [(module, path or _file_of(module, None))], {module}
    while pending:
        name, file = pending.pop()
        if file is None or name == _MODELS:  # that package imports every model
            continue
        is_package = file.name == "__init__.py"
        content = _read_own(file) if name.startswith("windfmu.") else file.read_bytes()
        files[name.replace(".", "/") + ("/__init__.py" if is_package else ".py")] = content
        package = name if is_package else name.rpartition(".")[0]
        for imported, others in _imports_in(content, file, package):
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
    """The public models that a module itself defines."""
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


def _execute(path: Path, files: dict[str, bytes]) -> tuple[ModuleType, FileDigests]:
    """Runs a user's file afresh, and its neighbours, and leaves none of them imported.

    Returns:
        The file as a module, and all the files that this read.
    """
    module = ModuleType(f"windfmu_user_{digest(*files.values())[:16]}")
    module.__file__ = str(path)
    own = {name.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for name in files}
    own = {name for name in own if not name.startswith("windfmu.")} | {module.__name__}
    hidden = {name: sys.modules.pop(name) for name in own if name in sys.modules}
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent.absolute()))
    importlib.invalidate_caches()
    try:
        opened = run_afresh(path, module, own)
    finally:
        drop_from_path([str(path.parent.absolute())])
        for name in own:
            sys.modules.pop(name, None)
        sys.modules.update(hidden)
    return module, opened


def split_reference(reference: str) -> tuple[Path | None, str]:
    """Splits a reference to a model into its file, or None, and its class, or "".

    Args:
        reference: "NAME", "FILE.py" or "FILE.py:NAME".
    """
    file, _, name = reference.rpartition(":")
    if file.endswith(".py"):
        return Path(file), name
    if reference.endswith(".py"):
        return Path(reference), ""
    return None, reference


@lru_cache(maxsize=32)
def _class_text(name: str, lines: tuple[str, ...]) -> str:
    """The last definition of a class among a file's lines, or "" if there is none."""
    starts = [i for i, line in enumerate(lines) if re.match(rf"\s*class {name}\b", line)]
    return "".join(inspect.getblock(list(lines[starts[-1] :]))) if starts else ""


def _of_class(model: type) -> ModelSource:
    """The source of a class. It may have no file, as in a notebook, and is known by its trace."""
    if not issubclass(model, Component):
        raise InputError(model.__name__, "it is no model; subclass windfmu.component.Component")
    if builtin_models().get(model.__name__) is model:
        return _builtin(model.__name__)
    if not model.__name__.isascii():
        raise InputError(model.__name__, "FMI allows only ASCII in a model's name")
    methods = (getattr(each, "method", each) for each in vars(model).values())
    codes = [each.__code__ for each in methods if inspect.isfunction(each)]
    file = codes[0].co_filename if codes else model.__name__
    text = _class_text(model.__name__, tuple(linecache.getlines(file)))  # the rest may be private
    return ModelSource(model, Path(file), "model", {"model.py": text.encode()})


def find_models(reference: str | type[Component]) -> list[ModelSource]:
    """Finds a built-in model, a class, one model of a file, or all that a file defines.

    Args:
        reference: A class, or "NAME", "FILE.py" or "FILE.py:NAME". A file is run.

    Raises:
        InputError: If there is no such model, or its file fails.
    """
    if isinstance(reference, type):
        return [_of_class(reference)]
    path, name = split_reference(reference)
    if path is None:
        return [_builtin(name)]
    if not path.is_file():
        raise InputError(path, "there is no such file")
    is_importable = path.stem.isascii() and path.stem.isidentifier() and path.stem != "windfmu"
    module = path.stem if is_importable else "model"
    with blaming(path), PROCESS_LOCK:  # running the file changes sys.path and sys.modules
        files = with_imports(module, path)
        executed, opened = _execute(path, files)
        models = {model.__name__: model for model in _defined_in(executed)}
    if not models:
        raise InputError(path, "it defines no model; subclass windfmu.component.Component")
    if name and name not in models:
        raise InputError(path, f"it defines no model {name}; {suggest(name, models)}")
    for defined in models:
        if not defined.isascii():
            raise InputError(path, f"{defined}: FMI allows only ASCII in a model's name")
    chosen = [models[name]] if name else models.values()
    return [ModelSource(model, path, module, files, opened) for model in chosen]


def find_model(reference: str | type[Component]) -> ModelSource:
    """Finds exactly one model.

    Args:
        reference: As for `find_models`. A file with several models needs the name of one.
    """
    found = find_models(reference)
    first = found[0]
    if len(found) > 1:
        names = ", ".join(each.name for each in found)
        example = f"{first.path.name}:{found[-1].name}"
        raise InputError(first.path, f"it defines {names}; name one, as in {example}")
    return first
