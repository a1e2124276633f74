"""The packages that only studies need."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from typing import Any

from windfmu.errors import InputError


def require(package: str) -> ModuleSpec:
    """Where a package is, without the cost of importing it."""
    if (spec := find_spec(package)) is None:
        remedy = 'install the studies extra: pip install ".[studies]" in the windfmu clone'
        raise InputError(f"this study needs the package {package}, which is missing; {remedy}")
    return spec


def load(module: str) -> Any:
    require(module.partition(".")[0])
    return import_module(module)
