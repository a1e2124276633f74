"""The pythonfmu slave around a model. Python FMUs embed it; windfmu itself never imports it."""

import struct
import traceback
from array import array
from collections.abc import Callable, Sequence
from functools import cache, wraps
from pathlib import Path
from typing import Any

from pythonfmu import Fmi2Slave

from windfmu.component.instance import Instance, Program, Snapshot
from windfmu.component.variable import ModelError


@cache
def _data(resources: str) -> Sequence[float]:
    """The numbers that the FMU carries for its model, if any."""
    file = Path(resources, "data.f64")
    return array("d", file.read_bytes() if file.exists() else b"")


def _failure(error: Exception, *owned: object) -> Exception:
    """An error as pythonfmu should log it, which it does with fmi2Fatal."""
    import ctypes

    # pythonfmu releases these on an error, and again if the importer then frees the instance.
    for each in owned:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(each))
    message = str(error)
    if not isinstance(error, ModelError):
        frame = traceback.extract_tb(error.__traceback__)[-1]
        message = f"{Path(frame.filename).name}:{frame.lineno}: {type(error).__name__}: {error}"
    return ModelError(message.replace("%", "%%"))  # the logger reads it as a format


def _reported(method: Callable[..., Any]) -> Callable[..., Any]:
    """Makes a method's errors fit for pythonfmu to log."""

    @wraps(method)
    def call(self: "Slave", *arguments: Any) -> Any:
        try:
            return method(self, *arguments)
        except Exception as error:
            raise _failure(error, self, type(self), self.log_queue) from None

    return call


class Slave(Fmi2Slave):  # type: ignore[misc]
    """Hands each of pythonfmu's calls to an `Instance` of the model."""

    guid_bytes = b""

    def __init__(self, guid: str, program: dict[str, Any], **options: Any) -> None:
        super().__init__(**options)
        Slave.guid_bytes = guid.encode()
        self.model = Instance(Program(data=_data(self.resources), **program))

    @_reported
    def setup_experiment(self, start: float, stop: float | None, tolerance: float | None) -> None:
        self.model.set_up(start, stop, tolerance)

    @_reported
    def enter_initialization_mode(self) -> None:
        self.model.enter_initialisation()

    @_reported
    def exit_initialization_mode(self) -> None:
        self.model.exit_initialisation()

    @_reported
    def do_step(self, time: float, length: float) -> bool:
        self.model.step(time, length)
        return True

    @_reported
    def terminate(self) -> None:
        self.model.terminate()

    @_reported
    def get_real(self, references: list[int]) -> list[float]:
        return self.model.get("Real", references)

    @_reported
    def get_integer(self, references: list[int]) -> list[int]:
        return [int(value) for value in self.model.get("Integer", references)]

    @_reported
    def get_boolean(self, references: list[int]) -> list[bool]:
        return [bool(value) for value in self.model.get("Boolean", references)]

    @_reported
    def get_string(self, references: list[int]) -> list[float]:
        return self.model.get("String", references)

    @_reported
    def set_real(self, references: list[int], values: list[float]) -> None:
        self.model.set("Real", references, values)

    @_reported
    def set_integer(self, references: list[int], values: list[int]) -> None:
        self.model.set("Integer", references, values)

    @_reported
    def set_boolean(self, references: list[int], values: list[bool]) -> None:
        self.model.set("Boolean", references, values)

    @_reported
    def set_string(self, references: list[int], values: list[Any]) -> None:
        self.model.set("String", references, values)

    def _get_fmu_state(self) -> Snapshot:
        return self.model.snapshot()

    @_reported
    def _set_fmu_state(self, state: Snapshot | None) -> None:
        if state is None:
            raise ModelError("the state was saved by another FMU")
        self.model.restore(state)

    @staticmethod
    def _fmu_state_to_bytes(state: Snapshot) -> bytes:
        phase, values = state
        return Slave.guid_bytes + struct.pack(f"<{1 + len(values)}d", phase, *values)

    @staticmethod
    def _fmu_state_from_bytes(content: bytes) -> Snapshot | None:
        numbers = content.removeprefix(Slave.guid_bytes)
        count, rest = divmod(len(numbers), struct.calcsize("<d"))
        if numbers == content or count == 0 or rest:
            return None  # refused when it is set: an error is safe only in a call on an instance
        phase, *values = struct.unpack(f"<{count}d", numbers)
        return int(phase), tuple(values)
