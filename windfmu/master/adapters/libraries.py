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
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import fmpy

from windfmu.errors import InputError
from windfmu.interpreter import PROCESS_LOCK, drop_from_path
from windfmu.system.archives import unpack
from windfmu.system.interface import needed_functions
from windfmu.system.python_code import imported_names
from windfmu.system.system import Member

_private_modules: list[object] = []  # pythonfmu miscounts their references, so they must live on
_renamed = itertools.count()


def missing_library(name: str) -> str:
    return f"it needs the library {name}, which is not on this machine; install it"


def missing_version(library: str, version: str) -> str:
    need = f"it needs {version} of {library}, which is newer than this machine's"
    return f"{need}; ask for a build on an older Linux"


def _load_failure(error: OSError, folder: Path) -> str:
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
    taken = [p for p in own if p != binary and len(p.name) > 6 and _is_loaded(p.name)]
    if not taken or b"$ORIGIN" not in binary.read_bytes():
        return
    names = {path: f"{next(_renamed) % 16**4:04x}{path.name[4:]}" for path in taken}
    for path in own:
        content = path.read_bytes()
        for old, new in names.items():  # of equal length, so that nothing in the file moves
            content = content.replace(os.fsencode(f"\0{old.name}\0"), os.fsencode(f"\0{new}\0"))
        path.with_name(names.get(path, path.name)).write_bytes(content)


def _is_plain_package(folder: Path) -> bool:
    """Compiled extensions cannot be imported twice, so a package that has any is shared."""
    suffixes = {path.suffix for path in folder.rglob("*")}
    return ".py" in suffixes and not suffixes & {".so", ".pyd"}


def release_python(dll: Any) -> None:
    """Drops the state of a pythonfmu binary, whose own clean-up at exit would free it twice."""
    if finalise := getattr(dll, "finalizePythonInterpreter", None):
        finalise()  # it leaves alone an interpreter that it did not start


class Library:
    """One FMU, unpacked and loaded."""

    def __init__(self, member: Member, folder: Path, cleanup: ExitStack) -> None:
        unpack(member.fmu, folder, member.fmu, without=("sources/", "documentation/"))
        self.interface, self.resources, self.fatal = member.interface, folder / "resources", False
        self.origin, self.is_python = member.fmu, (self.resources / "slavemodule.txt").exists()
        self.folder, binary = folder, folder / self.interface.binary
        self._functions: dict[str, Any] = {}
        self.stays = False  # loaded, after its run
        with PROCESS_LOCK:
            try:
                if sys.platform == "linux" and not self.interface.ours:
                    _keep_helpers_apart(binary)
                with chdir(binary.parent):  # some look there for the libraries that they need
                    self.dll = ctypes.CDLL(str(binary))
            except OSError as error:
                raise InputError(member.fmu, _load_failure(error, folder)) from None
        cleanup.callback(self._unload)
        if self.is_python:  # at exit too, should nobody close the run
            cleanup.callback(weakref.finalize(self, release_python, self.dll))
        if lacking := [f for f in needed_functions(self.interface) if not hasattr(self.dll, f)]:
            raise InputError(
                member.fmu, f"its binary lacks {', '.join(lacking)}; ask for a new one"
            )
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
        """By a name such as DoStep; None if the exporter left it out."""
        if name not in self._functions:
            self._functions[name] = getattr(self.dll, self.interface.function(name), None)
        return self._functions[name]

    def address(self, name: str) -> int | None:
        return ctypes.cast(self.function(name), ctypes.c_void_p).value

    def _own_modules(self) -> set[str]:
        """The names that a Python FMU must keep to itself. Ours are made from their content."""
        paths = list(self.resources.iterdir()) if self.is_python else []
        names = {
            path.stem
            for path in paths
            if path.suffix == ".py" or (path.is_dir() and _is_plain_package(path))
        }
        return set() if any(name.startswith("windfmu_") for name in names) else names

    def late_imports(self) -> set[str]:
        """Its own modules that it imports inside a function, where `importing` does not reach."""
        found: set[str] = set()
        for path in self.resources.rglob("*.py") if self.modules else ():
            with suppress(SyntaxError, ValueError):
                for function in ast.walk(ast.parse(path.read_bytes())):
                    if isinstance(function, ast.FunctionDef) and function.name != "__init__":
                        found |= imported_names(ast.walk(function))
        return {name for name in found & self.modules if not name.startswith("pythonfmu")}

    def _take_modules(self) -> dict[str, Any]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self.modules]
        return {name: sys.modules.pop(name) for name in names}

    def _import_entry(self) -> None:
        """Comes before the binary's own import, whose failure crashes pythonfmu3."""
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
                if not (getattr(module, "__file__", None) or inside[0]).startswith(inside):
                    sys.modules[name] = module
            drop_from_path(entry for entry in sys.path if str(entry).startswith(inside))
            for entry in [key for key in list(sys.path_importer_cache) if key.startswith(inside)]:
                del sys.path_importer_cache[entry]


def check_imports(libraries: list[Library]) -> None:
    """Refuses Python FMUs that would run each other's code."""
    python = [library for library in libraries if library.modules]
    for library in python if len(python) > 1 else ():
        late = library.late_imports()
        for other in python:
            if other.origin != library.origin and (shared := sorted(late & other.modules)):
                cause = f"it imports {shared[0]} inside a function, and {other.origin.name} has a "
                cause += "module of that name too; ask for the import at the top of the file"
                raise InputError(library.origin, cause)
