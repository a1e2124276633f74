"""The instances of a system's FMUs, from loading to clearing away."""

import copy
import ctypes
import itertools
import os
import re
import shutil
import tempfile
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi2
from fmpy.fmi1 import FMICallException, printLogMessage
from fmpy.logging import addLoggerProxy

from windfmu.errors import InputError
from windfmu.master.failures import DISCARD, ERROR, FATAL, Failure
from windfmu.master.state import Board
from windfmu.system.interface import LARGEST_INTEGER, Variable, accessor, integer_range
from windfmu.system.system import Member

from .libraries import Library, check_imports

_logs: dict[int, deque[str]] = {}
_keys = itertools.count(1)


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

    def _get_texts(self, references: list[int]) -> list[str]:
        """FMPy's own call fails on a null pointer, and on text that is not UTF-8."""
        count = len(references)
        keys, texts = (ctypes.c_uint * count)(*references), (ctypes.c_char_p * count)()
        arguments = self.fmu.component, keys, count, texts, count
        self.call(f"fmi{self.version}GetString", *arguments[: 4 if self.version == 2 else 5])
        return [(text or b"").decode(errors="replace") for text in texts]

    def get(self, variables: Sequence[Variable]) -> list[Any]:
        """The values of variables of one type."""
        first, references = variables[0], [variable.reference for variable in variables]
        if first.kind == "string":
            return self._get_texts(references)
        found = self.call("get" + accessor(first, self.version), references)
        for variable, value in zip(variables, found, strict=True) if "Int64" in first.type else ():
            if abs(value) > LARGEST_INTEGER:
                self.log.append(f"{variable.name} passed 2^53, so its last digits are rounded")
        return [float(bool(x) if first.kind == "boolean" else x) for x in found]

    def set(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        kind, type_name = variables[0].kind, accessor(variables[0], self.version)
        typed = list(map({"real": float, "string": str}.get(kind, int), values))
        if kind == "integer":  # ctypes would wrap it round
            least, most = integer_range(type_name)
            for variable, value in zip(variables, map(int, values), strict=True):
                if not least <= value <= most:
                    self.log.append(f"{value} does not fit {variable.name}, of type {type_name}")
                    raise self.failed(ERROR)
        self.call("set" + type_name, [variable.reference for variable in variables], typed)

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
    folder = work_folder(parent)
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    libraries: dict[tuple[Path, str], Library] = {}
    slaves = {}
    for index, (name, member) in enumerate(members.items()):
        board.component = index
        key = member.fmu, name if member.interface.single_instance else ""
        if key not in libraries:
            libraries[key] = Library(member, folder / str(len(libraries)), cleanup)
        slaves[name] = Slave(name, index, member, libraries[key], board)
        cleanup.callback(slaves[name].close)
    check_imports(list(libraries.values()))
    return slaves
