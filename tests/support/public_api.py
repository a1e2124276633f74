"""The public API as griffe reads it from the source, which is how the site's reference sees it."""

from functools import cache

import pytest

from support.needs import ROOT

# windfmu.models is public too. Its reference is docs/models/.
MODULES = [
    "windfmu",
    "windfmu.component",
    "windfmu.component.maths",
    "windfmu.report",
    "windfmu.site",
    "windfmu.studies",
]
# The tracer's base class lies in maths, and is not for the authors of models.
INTERNAL = {"Symbolic"}


@cache
def load(folder):
    """The package in a folder at the top of the repository."""
    griffe = pytest.importorskip("griffe")
    inherited = pytest.importorskip("griffe_inherited_docstrings").InheritDocstringsExtension()
    return griffe.load(folder, search_paths=[ROOT], extensions=griffe.load_extensions(inherited))


def public_objects(module_name):
    """What a module lists in `__all__`, or else what it defines without an underscore, by name."""
    module = load("windfmu").modules_collection[module_name]
    names = module.exports
    if names is None:
        names = [name for name, member in module.members.items() if not member.is_alias]
    return {name: module[name] for name in names if name[0] != "_" and name not in INTERNAL}
