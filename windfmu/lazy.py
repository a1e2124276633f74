"""Lets a package offer names without importing their modules until they are used."""

import ast
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def _module_that_gives(name: str, file: str) -> str | None:
    """The module from which a source file imports a name, such as ".results.result"."""
    for node in ast.walk(ast.parse(Path(file).read_bytes())):
        if isinstance(node, ast.ImportFrom) and any(alias.name == name for alias in node.names):
            return "." * node.level + (node.module or "")
    return None


def lazy_exports(package: str, file: str) -> Callable[[str], Any]:
    """A module `__getattr__` that serves the imports under the file's `if TYPE_CHECKING:`.

    It serves the package's own modules too.

    Args:
        package: The package's `__name__`.
        file: Its `__file__`.
    """

    def find(name: str) -> Any:
        module = _module_that_gives(name, file)
        if module is not None:
            value = getattr(import_module(module, package), name)
            setattr(import_module(package), name, value)  # so it is looked up only once
            return value
        if not name.startswith("_") and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
