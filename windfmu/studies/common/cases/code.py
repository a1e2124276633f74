"""Digests of the code behind a case, so that no kept case outlives a change of that code."""

import sys
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, reduce
from importlib import import_module
from pathlib import Path

from windfmu.cache import digest
from windfmu.fmu.sources import with_imports

_CODE_SUFFIXES = (".py", ".c", ".h", ".j2", ".so", ".pyd")
_FOLDERS_OF_INSTALLED_PACKAGES = ("site-packages", "dist-packages")


def _digest_of_folders(folders: Iterable[str]) -> str:
    paths = sorted(path for folder in folders for path in Path(folder).rglob("*"))
    code = [path for path in paths if path.suffix in _CODE_SUFFIXES and path.is_file()]
    return digest(*(path.read_bytes() for path in code))


def windfmu_digest_on_disk() -> str:
    """The digest of windfmu's source as it is now. An edit leaves the version as it was.

    It is the same for a clone and for an installed copy, and whatever the line ends are.
    """
    sources = {}
    for package in ("windfmu", "windfmu.models"):
        folder = Path(import_module(package).__path__[0])
        for path in folder.rglob("*"):
            name = "/".join([*package.split("."), *path.relative_to(folder).parts])
            if path.suffix in _CODE_SUFFIXES and not name.startswith("windfmu/scenarios/"):
                sources[name] = path.read_bytes().replace(b"\r\n", b"\n")
    return digest(*(sources[name] for name in sorted(sources)))


@cache
def windfmu_digest() -> str:
    """The digest of windfmu's source when this process first asked, which is the code it runs."""
    return windfmu_digest_on_disk()


def is_windfmus(function: Callable[..., object]) -> bool:
    """Whether a function belongs to a built-in kind of study."""
    return str(getattr(function, "__module__", "")).partition(".")[0] == "windfmu"


def _goes_by_its_name(function: Callable[..., object]) -> bool:
    """Whether its module holds it. A closure, a method or a partial has state besides its code."""
    try:
        module = sys.modules[function.__module__]
        found: object = reduce(getattr, function.__qualname__.split("."), module)
    except (KeyError, AttributeError):
        return False
    return found is function


@lru_cache(maxsize=64)
def _digest_of_home(function: Callable[..., object]) -> str | None:
    """Cached by the function, so that it changes when the module is loaded again, and only then."""
    module = sys.modules[function.__module__]
    top = (module.__package__ or "").partition(".")[0]
    folders = getattr(sys.modules.get(top), "__path__", None)
    if folders:
        return _digest_of_folders(folders)
    path = Path(getattr(module, "__file__", None) or "")
    if not (path.suffix == ".py" and path.is_file()):
        return None
    if path.parent.name in _FOLDERS_OF_INSTALLED_PACKAGES:
        return digest(path.read_bytes())  # its neighbours are whole libraries
    return digest(*with_imports(path.stem.replace(".", "_"), path).values())


def code_digest(function: Callable[..., object]) -> str | None:
    """The digest of a function's package; or of its lone file, with the neighbours that it imports.

    Returns:
        None if no files determine what it does, as for a closure or a function in a notebook.
        For windfmu's own functions it is empty, since `windfmu_digest` covers them.
    """
    if is_windfmus(function):
        return ""
    return _digest_of_home(function) if _goes_by_its_name(function) else None
