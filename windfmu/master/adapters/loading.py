"""Gives each component of a system its library and its adapter."""

import os
import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from windfmu.errors import InputError
from windfmu.master.state import RunPosition
from windfmu.system.interface import Interface
from windfmu.system.system import Member, System

from .cosimulation import CoSimulation, CoSimulation1
from .exchange import ModelExchange
from .libraries import Library, check_imports
from .logs import Log
from .slave import Adapter

_MOST_LOADED = 64
_loaded: dict[tuple[str, str], Library] = {}  # those that stay, by their content and interface


def work_folder(parent: str | Path | None) -> Path:
    """Makes a folder to unpack into: in `parent`, or WINDFMU_WORK, or the temporary folder."""
    parent = parent or os.environ.get("WINDFMU_WORK") or None
    try:
        if parent:
            Path(parent).mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="windfmu-", dir=parent)).absolute()
    except OSError as error:
        raise no_room(parent, error) from None


def no_room(folder: str | Path | None, error: OSError) -> InputError:
    """The error for a work folder that cannot be written."""
    cause = f"cannot unpack FMUs there: {error.strerror}; choose another with --work-folder"
    return InputError(folder or "the temporary folder", cause)


def _adapter(interface: Interface) -> type[Adapter]:
    if interface.kind == "model-exchange":
        return ModelExchange
    return CoSimulation1 if interface.version == 1 else CoSimulation


def _library(member: Member, folder: Path, cleanup: ExitStack) -> Library:
    """Loads an FMU. One of ours that needs no files stays, which saves most of a short run."""
    interface = member.interface
    key = interface.content, interface.kind
    if key in _loaded and not _loaded[key].fatal:
        return _loaded[key]
    library = Library(member, folder, cleanup)
    alone = interface.ours and not interface.single_instance and not library.resources.exists()
    # Windows cannot remove the file of a loaded library.
    if alone and interface.content and sys.platform != "win32" and len(_loaded) < _MOST_LOADED:
        library.stays, _loaded[key] = True, library
    return library


def load(
    system: System,
    position: RunPosition,
    parent: str | Path | None,
    verbose: set[str],
    cleanup: ExitStack,
) -> dict[str, Adapter]:
    """Loads a system's FMUs, and returns each component's adapter, not yet instantiated.

    Args:
        system: Whose FMUs to load.
        position: The run's position, where the adapters show which component is in a call.
        parent: Where to make the folder that they are unpacked into.
        verbose: Gains the name of any component that goes on to log too much.
        cleanup: Gains what frees the FMUs and removes their files.
    """
    folder = work_folder(parent)
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    libraries: dict[object, Library] = {}
    slaves = {}
    for index, (name, member) in enumerate(system.members.items()):
        position.component, interface = index, member.interface
        # Only our own FMUs are known to keep nothing in globals.
        shares = interface.ours and not interface.single_instance
        key = (member.fmu, interface.kind, member.data) if shares else name
        if key not in libraries:
            libraries[key] = _library(member, folder / str(len(libraries)), cleanup)
        log = Log(name, interface, position, verbose)
        slaves[name] = _adapter(interface)(name, index, system, libraries[key], position, log)
        cleanup.callback(slaves[name].close)
    check_imports(list(libraries.values()))
    return slaves
