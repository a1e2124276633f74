"""Unpacks one FMU and loads its binary."""

import ast
import ctypes
import importlib
import itertools
import os
import re
import sys
import weakref
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, chdir, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import fmpy

from windfmu.errors import InputError
from windfmu.interpreter import PROCESS_LOCK, drop_from_path
from windfmu.system.archives import unpack
from windfmu.system.interface import needed_functions
from windfmu.system.python_code import imported_names
from windfmu.system.system import DATA_ENTRY, Member

_CLONE_FS = 0x200  # Linux's flag for a working folder that is not shared
_private_modules: list[object] = []  # pythonfmu miscounts their references, so they must live on
_renamed = itertools.count()  # numbers the helper libraries that get new names


def missing_library(name: str) -> str:
    """The cause and the remedy, where a binary needs a library that is absent."""
    return f"it needs the library {name}, which is not on this machine; install it"


def missing_version(library: str, version: str) -> str:
    """The cause and the remedy, where a binary needs a newer version of a library."""
    need = f"it needs {version} of {library}, which is newer than this machine's"
    return f"{need}; ask for a build on an older Linux"


def missing_functions(names: list[str]) -> str:
    """The cause and the remedy, where a binary lacks FMI functions."""
    return f"its binary lacks {', '.join(names)}; ask for a new one"


def _load_failure(error: OSError, folder: Path) -> str:
    """Why a binary cannot be loaded, with a remedy. The system's loader gives only words."""
    cause = str(error).replace(f"{folder}{os.sep}", "")
    if found := re.search(r"([^/\s]+): version `([^']+)' not found", cause):
        return missing_version(*found.groups())
    if found := re.match(r"([^/\s]+): cannot open shared object file: No such", cause):
        if not any(folder.rglob(found[1])):
            return missing_library(found[1])
    elif re.search("failed to map|not permitted|denied|policy", cause):
        blocked = f"libraries seem to be blocked in {folder.parents[1]}"
        return f"{cause}; {blocked}, so choose another folder with --work-folder"
    return f"its binary cannot be loaded: {cause}; windfmu check says what it needs"


def _is_loaded(name: str) -> bool:
    with suppress(OSError):
        fmpy.freeLibrary(ctypes.c_void_p(ctypes.CDLL(name, os.RTLD_NOLOAD)._handle))
        return True
    return False


def _keep_helpers_apart(binary: Path) -> None:
    """Linux loads one library of a name, so an FMU's own are renamed if theirs are taken."""
    own = [path for path in binary.parent.glob("*.so*") if path.is_file()]
    # Four hexadecimal digits take the place of the name's start, so it needs that many before .so.
    helpers = [path for path in own if path != binary and len(path.name) >= len("0000.so")]
    taken = [path for path in helpers if _is_loaded(path.name)]
    if not taken or b"$ORIGIN" not in binary.read_bytes():
        return
    names = {path: f"{next(_renamed) % 16**4:04x}{path.name[4:]}" for path in taken}
    for path in own:
        content = path.read_bytes()
        for old, new in names.items():  # of equal length, so that nothing in the file moves
            content = content.replace(os.fsencode(f"\0{old.name}\0"), os.fsencode(f"\0{new}\0"))
        path.with_name(names.get(path, path.name)).write_bytes(content)


def _detach_working_folder() -> bool:
    """Gives the calling thread a working folder of its own, and says whether the system let it."""
    return sys.platform == "linux" and int(ctypes.CDLL(None).unshare(_CLONE_FS)) == 0


@cache
def _can_detach_working_folder() -> bool:
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_detach_working_folder).result()


def _open_from_its_folder(binary: Path) -> ctypes.CDLL:
    _detach_working_folder()
    with chdir(binary.parent):
        return ctypes.CDLL(str(binary))


def _open(binary: Path) -> ctypes.CDLL:
    """Loads a binary. Some look in the working folder for the files that lie beside them.

    A change of that folder would misdirect the relative paths of all other threads. So a thread
    with a folder of its own makes it. Where there can be none, it is the last resort.
    """
    has_neighbours = any(path != binary for path in binary.parent.iterdir())
    if not (has_neighbours and _can_detach_working_folder()):
        with suppress(OSError):
            return ctypes.CDLL(str(binary))
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_open_from_its_folder, binary).result()


def _is_plain_package(folder: Path) -> bool:
    """Whether a package is Python alone. One with compiled code cannot be imported twice."""
    suffixes = {path.suffix for path in folder.rglob("*")}
    return ".py" in suffixes and not suffixes & {".so", ".pyd"}


def _hand_over(data: bytes, folder: Path) -> None:
    """Puts a member's data where its unpacked FMU reads them."""
    try:
        (folder / DATA_ENTRY).write_bytes(data)
    except OSError as error:
        cause = f"cannot unpack FMUs there: {error.strerror}; choose another with --work-folder"
        raise InputError(folder.parents[1], cause) from None


def release_python(dll: Any) -> None:
    """Drops the state of a pythonfmu binary, whose own clean-up at exit would free it twice."""
    if finalise := getattr(dll, "finalizePythonInterpreter", None):
        finalise()  # it leaves alone an interpreter that it did not start


class Library:
    """One FMU, unpacked and loaded.

    Args:
        member: A component that uses it.
        folder: Where to unpack it.
        cleanup: Gains what unloads it.

    Attributes:
        origin: The FMU's file.
        location: The URI that an instance is given, to find its resources.
        is_python: Whether pythonfmu made it, so that it runs in this interpreter.
        modules: The Python modules that it has to keep to itself.
        fatal: Whether a call has returned a fatal error, after which FMI allows no other.
        stays: Whether it stays loaded after its run.
    """

    def __init__(self, member: Member, folder: Path, cleanup: ExitStack) -> None:
        unpack(member.fmu, folder, member.fmu, without=("sources/", "documentation/"))
        if member.data:
            _hand_over(member.data, folder)
        self.origin, self.interface = member.fmu, member.interface
        self.folder, self.resources = folder, folder / "resources"
        self.is_python = (self.resources / "slavemodule.txt").exists()
        self.fatal = self.stays = False
        self._functions: dict[str, Any] = {}
        binary = folder / self.interface.binary
        with PROCESS_LOCK:
            try:
                if sys.platform == "linux" and not self.interface.ours:
                    _keep_helpers_apart(binary)
                self.dll = _open(binary)
            except OSError as error:
                raise InputError(member.fmu, _load_failure(error, folder)) from None
        cleanup.callback(self._unload)
        if self.is_python:  # at exit too, should nobody close the run
            cleanup.callback(weakref.finalize(self, release_python, self.dll))
        lacking = [name for name in needed_functions(self.interface) if not hasattr(self.dll, name)]
        if lacking:
            raise InputError(member.fmu, missing_functions(lacking))
        self.location = (self.resources if self.interface.version > 1 else folder).as_uri()
        if self.is_python and sys.platform != "win32":
            # pythonfmu decodes nothing but %20, so it gets the path as it is, or an alias of it.
            if "%20" in str(folder):
                handle = os.open(folder, os.O_RDONLY)
                cleanup.callback(os.close, handle)
                self.folder = Path(f"/proc/self/fd/{handle}")
            self.location = f"file://{self.folder}/resources"
        self.modules = self._own_modules()
        if self.is_python and not self.modules:  # or the FMU's copy would outlive its files
            with PROCESS_LOCK:
                importlib.import_module("pythonfmu")

    def function(self, name: str) -> Any:
        """The FMI function of a name such as DoStep, or None if the exporter left it out."""
        if name not in self._functions:
            self._functions[name] = getattr(self.dll, self.interface.function(name), None)
        return self._functions[name]

    def address(self, name: str) -> int | None:
        """The address of that function, for C."""
        return ctypes.cast(self.function(name), ctypes.c_void_p).value

    def _own_modules(self) -> set[str]:
        """The names that a Python FMU must keep to itself. Ours are made from their content."""
        if not self.is_python:
            return set()
        names = {
            path.stem
            for path in self.resources.iterdir()
            if path.suffix == ".py" or (path.is_dir() and _is_plain_package(path))
        }
        return set() if any(name.startswith("windfmu_") for name in names) else names

    def late_imports(self) -> set[str]:
        """Its own modules that it imports inside a function, where `importing` does not reach."""
        found: set[str] = set()
        for path in self.resources.rglob("*.py"):
            with suppress(SyntaxError, ValueError):
                for function in ast.walk(ast.parse(path.read_bytes())):
                    if isinstance(function, ast.FunctionDef) and function.name != "__init__":
                        found |= imported_names(ast.walk(function))
        return {name for name in found & self.modules if not name.startswith("pythonfmu")}

    def _take_modules(self) -> dict[str, Any]:
        """Takes all that has the name of one of its own modules out of `sys.modules`."""
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self.modules]
        return {name: sys.modules.pop(name) for name in names}

    def _import_entry(self) -> None:
        """Imports its entry module before the binary does, where a failure crashes pythonfmu3."""
        if not self.modules:
            return
        name = (self.resources / "slavemodule.txt").read_text("utf-8", "replace").strip()
        sys.path.insert(0, str(self.folder / "resources"))
        try:
            importlib.import_module(name)
        except (Exception, SystemExit) as error:
            remedy = "; install it" if isinstance(error, ModuleNotFoundError) else ""
            cause = f"its Python code cannot be imported: {type(error).__name__}: {error}{remedy}"
            raise InputError(self.origin, cause) from None

    @contextmanager
    def importing(self) -> Iterator[None]:
        """Keeps a Python FMU's modules to itself, since another may use the same names."""
        if not self.is_python:
            yield
            return
        with PROCESS_LOCK:
            hidden = self._take_modules()
            try:
                self._import_entry()
                yield
            finally:
                _private_modules.append(self._take_modules())
                sys.modules.update(hidden)

    def _unload(self) -> None:
        if not self.is_python:
            if not (self.fatal or self.stays):
                fmpy.freeLibrary(ctypes.c_void_p(self.dll._handle))
            return
        # The binary stays, since unloading pythonfmu can stop the interpreter.
        inside = (str(self.resources), str(self.folder / "resources"))
        with PROCESS_LOCK:
            for name, module in self._take_modules().items():
                file = getattr(module, "__file__", None)
                if file and not file.startswith(inside):  # somebody else's, of the same name
                    sys.modules[name] = module
            drop_from_path(entry for entry in sys.path if str(entry).startswith(inside))
            for entry in [key for key in list(sys.path_importer_cache) if key.startswith(inside)]:
                del sys.path_importer_cache[entry]


def check_imports(libraries: list[Library]) -> None:
    """Refuses Python FMUs that would run each other's code."""
    python = [library for library in libraries if library.modules]
    if len(python) < 2:
        return
    for library in python:
        late = library.late_imports()
        for other in python:
            shared = sorted(late & other.modules)
            if shared and other.origin != library.origin:
                cause = f"it imports {shared[0]} inside a function, and {other.origin.name} has a "
                cause += "module of that name too; ask for the import at the top of the file"
                raise InputError(library.origin, cause)
