"""Unpacks one FMU and loads its binary with FMPy."""

import ast
import importlib
import os
import sys
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException

from windfmu.errors import InputError
from windfmu.interpreter import PROCESS_LOCK, drop_from_path
from windfmu.master.failures import ERROR
from windfmu.system.archives import unpack
from windfmu.system.interface import needed_functions
from windfmu.system.python_code import imported_names
from windfmu.system.system import Member

_private_modules: list[object] = []  # pythonfmu miscounts their references, so they must live on


class _Absent:
    """Stands for a function that the binary leaves out."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, *_: object) -> None:
        raise FMICallException(function=self.name, status=ERROR)


class _Lenient:
    """FMPy insists on every function of the standard, though exporters omit unused ones."""

    dll: Any

    def _loadFunctions(self) -> None:
        dll, names = self.dll, [name for name in dir(self) if name.startswith(("fmi2", "fmi3"))]
        self.dll = SimpleNamespace(**{name: getattr(dll, name, _Absent(name)) for name in names})
        super()._loadFunctions()  # type: ignore[misc]
        self.dll = dll


# FMPy tells the version from the start of the class's name.
_SLAVES = {
    2: type("FMU2Slave", (_Lenient, fmi2.FMU2Slave), {}),
    3: type("FMU3Slave", (_Lenient, fmi3.FMU3Slave), {}),
}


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
        unpack(member.fmu, folder, member.fmu)
        interface, self.resources, self.fatal = member.interface, folder / "resources", False
        self.origin, self.is_python = member.fmu, (self.resources / "slavemodule.txt").exists()
        with PROCESS_LOCK:
            here = Path.cwd()
            try:
                self.fmu = _SLAVES[interface.version](
                    guid=interface.guid,
                    unzipDirectory=str(folder),
                    modelIdentifier=interface.identifier,
                )
            except Exception as error:  # FMPy raises a bare Exception
                cause = str(error).replace(f"{folder}{os.sep}", "")
                remedy = "windfmu check says what it needs; if libraries are blocked in "
                remedy += f"{folder.parents[1]}, choose another folder with --work-folder"
                raise InputError(member.fmu, f"{cause}; {remedy}") from None
            finally:
                os.chdir(here)  # FMPy stays in the library's folder when loading fails
        cleanup.callback(self._unload)
        if self.is_python:  # at exit too, should nobody close the run
            cleanup.callback(weakref.finalize(self, release_python, self.fmu.dll))
        if lacking := [f for f in needed_functions(interface) if not hasattr(self.fmu.dll, f)]:
            raise InputError(
                member.fmu, f"its binary lacks {', '.join(lacking)}; ask for a new one"
            )
        self.location = self.resources.as_uri()
        if self.is_python and sys.platform != "win32":
            # pythonfmu decodes nothing but %20, so it gets the path as it is, or an alias of it.
            if "%20" in str(folder):
                handle = os.open(folder, os.O_RDONLY)
                cleanup.callback(os.close, handle)
                self.fmu.unzipDirectory = f"/proc/self/fd/{handle}"
            self.location = f"file://{self.fmu.unzipDirectory}/resources"
        self.modules = self._own_modules()
        if self.is_python and not self.modules:  # or the FMU's copy would outlive its files
            with PROCESS_LOCK:
                importlib.import_module("pythonfmu")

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
        sys.path.insert(0, str(Path(self.fmu.unzipDirectory, "resources")))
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
            if not self.fatal:
                self.fmu.freeLibrary()
            return
        # The binary stays, since unloading pythonfmu can stop the interpreter.
        inside = (str(self.resources), str(Path(self.fmu.unzipDirectory, "resources")))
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
