"""Lets a package offer names without importing their modules until they are used."""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def lazy_exports(package: str, file: str) -> Callable[[str], Any]:
    """A module `__getattr__` that serves the imports under the file's `if TYPE_CHECKING:`."""

    def find(name: str) -> Any:
        for node in ast.walk(ast.parse(Path(file).read_bytes())):
            if isinstance(node, ast.ImportFrom) and name in (alias.name for alias in node.names):
                module = import_module("." * node.level + (node.module or ""), package)
                value = vars(import_module(package))[name] = getattr(module, name)
                return value
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
