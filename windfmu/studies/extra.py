"""The packages that only studies need."""

from importlib.machinery import ModuleSpec
from importlib.util import find_spec

from windfmu.errors import InputError


def require(package: str) -> ModuleSpec:
    """Where a package is, without the cost of importing it."""
    if (spec := find_spec(package)) is None:
        remedy = 'install the studies extra: pip install "windfmu[studies]"'
        raise InputError(f"this study needs the package {package}, which is missing; {remedy}")
    return spec
