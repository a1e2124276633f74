"""The packages that only studies need."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from typing import Any

from windfmu.errors import InputError


def require(package: str) -> ModuleSpec:
    """Finds a package without the cost of importing it, and refuses the study if it is missing."""
    spec = find_spec(package)
    if spec is None:
        remedy = 'install the studies extra: pip install ".[studies]" in the windfmu clone'
        raise InputError(f"this study needs the package {package}, which is missing; {remedy}")
    return spec


def load(module: str) -> Any:
    """Imports a module of one of these packages."""
    require(module.partition(".")[0])
    return import_module(module)
