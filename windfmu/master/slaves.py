"""Unpacks and loads a system's FMUs with FMPy, and clears them away again."""

import copy
import ctypes
import itertools
import os
import re
import shutil
import sys
import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException, printLogMessage
from fmpy.logging import addLoggerProxy

from windfmu.errors import InputError
from windfmu.system.archives import unpack
from windfmu.system.interface import Variable
from windfmu.system.system import Member

from .failures import DISCARD, ERROR, FATAL, Failure
from .state import Board

_logs: dict[int, deque[str]] = {}
_keys = itertools.count(1)
_private_modules: list[object] = []  # pythonfmu miscounts their references, so they must live on


def _note(log: deque[str], status: int, message: bytes | None) -> None:
    text = (message or b"").decode(errors="replace")
    if wrapped := re.search(r"Fatal py exception.*\n(?:\w+\()?(['\"])(.*)\1\)?\s*$", text):
        text = wrapped[2].replace("\\'", "'")
    if status:
        log.append(text.strip())


@fmi2.fmi2CallbackLoggerTYPE  # type: ignore[untyped-decorator]
def _logger(key: int, name: bytes, status: int, category: bytes, message: bytes) -> None:
    # FMPy's proxy keeps one logger for the whole process, so other people's FMUs end up here too.
    if key in _logs:
        _note(_logs[key], status, message)
    else:
        printLogMessage(key, name, status, category, message)


def work_folder(parent: str | Path | None) -> Path:
    """A new folder to unpack into."""
    parent = parent or os.environ.get("WINDFMU_WORK") or None
    try:
        if parent:
            Path(parent).mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="windfmu-", dir=parent)).absolute()
    except OSError as error:
        raise InputError(parent, f"cannot unpack FMUs there: {error.strerror}") from None


class Library:
    """One FMU, unpacked and loaded."""

    def __init__(self, member: Member, folder: Path, cleanup: ExitStack) -> None:
        unpack(member.fmu, folder, member.fmu)
        interface, self.resources, self.fatal = member.interface, folder / "resources", False
        self.is_python = (self.resources / "slavemodule.txt").exists()
        here = Path.cwd()
        try:
            self.fmu = (fmi2.FMU2Slave if interface.version == 2 else fmi3.FMU3Slave)(
                guid=interface.guid,
                unzipDirectory=str(folder),
                modelIdentifier=interface.identifier,
            )
        except Exception as error:  # FMPy raises a bare Exception
            remedy = "if libraries are blocked in that folder, choose another with --work-folder"
            raise InputError(member.fmu, f"{error}; {remedy}") from None
        finally:
            os.chdir(here)  # FMPy stays in the library's folder when loading fails
        cleanup.callback(self._unload)
        self.location = self.resources.as_uri()
        if self.is_python and sys.platform != "win32":
            # pythonfmu decodes nothing but %20, so it gets the path as it is, or an alias of it.
            self.location = f"file://{self.resources}"
            if "%20" in self.location:
                handle = os.open(self.resources, os.O_RDONLY)
                cleanup.callback(os.close, handle)
                self.location = f"file:///proc/self/fd/{handle}"

    @contextmanager
    def importing(self) -> Iterator[None]:
        """Keeps a Python FMU's modules to itself, since another may use the same names."""
        if not self.is_python:
            yield
            return
        own = {
            path.stem
            for path in self.resources.iterdir()
            if path.suffix == ".py" or (path / "__init__.py").exists()
        }
        own = {name for name in own if not name.startswith(("pythonfmu", "windfmu_"))}

        def take() -> dict[str, Any]:
            return {n: sys.modules.pop(n) for n in list(sys.modules) if n.partition(".")[0] in own}

        hidden = take()
        sys.path_importer_cache.pop(self.location.removeprefix("file://"), None)
        try:
            yield
        finally:
            _private_modules.append(take())
            sys.modules.update(hidden)

    def _unload(self) -> None:
        inside = (str(self.resources), self.location.removeprefix("file://"))
        sys.path[:] = [entry for entry in sys.path if not entry.startswith(inside)]
        if not self.fatal and not self.is_python:  # unloading pythonfmu can stop the interpreter
            self.fmu.freeLibrary()


class Slave:
    """One instance. Each method raises `Failure` if the FMU refuses."""

    def __init__(
        self, name: str, index: int, member: Member, library: Library, board: Board
    ) -> None:
        self.name, self.index, self.library, self.board = name, index, library, board
        self.version = member.interface.version
        self.fmu = copy.copy(library.fmu)
        self.log: deque[str] = deque(maxlen=20)
        self._key, self._running = next(_keys), False

    def call(self, method: str, *arguments: Any, **options: Any) -> Any:
        if self.library.fatal:
            raise Failure(self.name, FATAL)
        self.board.component = self.index
        try:
            return getattr(self.fmu, method)(*arguments, **options)
        except FMICallException as error:
            raise self.failed(error.status) from None

    def failed(self, status: int) -> Failure:
        self.library.fatal |= status == FATAL
        self._running = False
        return Failure(self.name, status)

    def instantiate(self) -> None:
        fmu, logging = self.fmu, self.library.is_python  # pythonfmu is silent on errors otherwise
        fmu.instanceName, _logs[self._key] = self.name, self.log
        with self.library.importing():
            if self.version == 2:
                fmu.callbacks = fmi2.fmi2CallbackFunctions(
                    _logger,
                    fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc),
                    fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free),
                    componentEnvironment=self._key,
                )
                addLoggerProxy(ctypes.byref(fmu.callbacks))
                texts = self.name.encode(), fmu.guid.encode(), os.fsencode(self.library.location)
                fmu.component = self.call(
                    "fmi2Instantiate",
                    *(texts[0], fmi2.fmi2CoSimulation, *texts[1:]),
                    *(ctypes.byref(fmu.callbacks), False, logging),
                )
            else:
                with suppress(Exception):  # FMPy's way to say that it got no instance
                    self.call("instantiate", loggingOn=logging, logMessage=self._log_fmi3)
        if not fmu.component:
            self.log.append("its FMU refused to be instantiated")
            raise self.failed(ERROR)

    def _log_fmi3(self, environment: object, status: int, category: bytes, message: bytes) -> None:
        _note(self.log, status, message)

    def enter_initialisation(self, start: float) -> None:
        if self.version == 2:
            self.call("setupExperiment", startTime=start)
        self.call("enterInitializationMode", **({"startTime": start} if self.version == 3 else {}))

    def exit_initialisation(self) -> None:
        self.call("exitInitializationMode")
        self._running = True

    def step(self, time: float, length: float) -> None:
        answer = self.call("doStep", time, length, False)
        if self.version == 3 and answer[1]:
            raise self.failed(DISCARD)

    def _accessor(self, variable: Variable) -> str:
        enumeration = "Integer" if self.version == 2 else "Int64"
        return enumeration if variable.type == "Enumeration" else variable.type

    def get(self, variables: Sequence[Variable]) -> list[Any]:
        """The values of variables of one type."""
        found = self.call("get" + self._accessor(variables[0]), [v.reference for v in variables])
        if variables[0].kind == "string":
            return [x.decode(errors="replace") if isinstance(x, bytes) else x or "" for x in found]
        return [float(bool(x) if variables[0].kind == "boolean" else x) for x in found]

    def set(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        typed = {"real": float, "string": str}.get(variables[0].kind, int)
        references = [variable.reference for variable in variables]
        self.call("set" + self._accessor(variables[0]), references, list(map(typed, values)))

    def close(self) -> None:
        with suppress(Failure):
            if self._running:
                self.call("terminate")
        with suppress(Failure):
            if self.fmu.component:
                self.call(f"fmi{self.version}FreeInstance", self.fmu.component)
        _logs.pop(self._key, None)


def load(
    members: dict[str, Member], board: Board, parent: str | Path | None, cleanup: ExitStack
) -> dict[str, Slave]:
    """The members, not yet instantiated. `cleanup` frees them and removes their files."""
    folder, numbers = work_folder(parent), itertools.count()
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    by_path = {member.fmu: member for member in members.values()}

    @cache
    def library(path: Path, only_for: str) -> Library:
        return Library(by_path[path], folder / str(next(numbers)), cleanup)

    slaves = {}
    for index, (name, member) in enumerate(members.items()):
        board.component = index
        own = library(member.fmu, name if member.interface.single_instance else "")
        slaves[name] = Slave(name, index, member, own, board)
        cleanup.callback(slaves[name].close)
    return slaves
