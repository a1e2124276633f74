"""Lets a package offer names without importing their modules until they are used."""

import ast
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def lazy_exports(package: str, file: str) -> Callable[[str], Any]:
    """A module `__getattr__` that serves the imports under the file's `if TYPE_CHECKING:`.

    It serves the package's own modules too.
    """

    def find(name: str) -> Any:
        for node in ast.walk(ast.parse(Path(file).read_bytes())):
            if isinstance(node, ast.ImportFrom) and name in (alias.name for alias in node.names):
                module = import_module("." * node.level + (node.module or ""), package)
                value = vars(import_module(package))[name] = getattr(module, name)
                return value
        if not name.startswith("_") and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
