"""One instance of an FMU, with the calls that every kind shares."""

import ctypes
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from ctypes import byref, c_char_p, c_double, c_size_t, c_uint, c_void_p
from typing import Any

from windfmu.master.failures import ERROR, FATAL, WARNING, Failure
from windfmu.master.state import RunPosition
from windfmu.system.fmi.variables import LARGEST_INTEGER, integer_range
from windfmu.system.interface import FmuVariable, accessor
from windfmu.system.system import System

from .libraries import Library
from .logs import Log

_C_TYPES: dict[str, Any] = {
    "Real": c_double,
    "Float64": c_double,
    "Float32": ctypes.c_float,
    "Integer": ctypes.c_int,
    "String": c_char_p,
    **{
        f"{sign}Int{bits}": getattr(ctypes, f"c_{sign.lower()}int{bits}")
        for bits in (8, 16, 32, 64)
        for sign in ("", "U")
    },
}


class Adapter:
    """An instance of FMI 2.0 or 3.0. Each method raises `Failure` if the FMU refuses."""

    fmu_type: int  # as fmi2Instantiate takes it
    compiled: Any = None  # the library of the compiled loop, if it is in use

    def __init__(
        self,
        name: str,
        index: int,
        system: System,
        library: Library,
        position: RunPosition,
        log: Log,
    ) -> None:
        self.name, self.index, self.library, self.position, self.log = (
            name,
            index,
            library,
            position,
            log,
        )
        member = system.members[name]
        self.interface, self.version = member.interface, member.interface.version
        self.tolerance = member.tolerance or max(self.interface.experiment.get("tolerance", 0), 0)
        self.start, self.stop = float(system.schedule.start), float(system.schedule.stop)
        self.instance, self.running = c_void_p(), False
        self.ended: float | None = None  # the time at which the model ended the simulation
        self.last_words: list[str] = []
        self._buffers: dict[tuple[str, ...], tuple[str, list[Any], list[int]]] = {}

    def call(self, name: str, *arguments: Any) -> None:
        """Calls a function such as DoStep on the instance."""
        if not 0 <= (status := self.attempt(name, *arguments)) <= WARNING:
            raise self.failed(status, name)

    def attempt(self, name: str, *arguments: Any) -> int:
        """As `call`, but it returns the status."""
        if self.library.fatal:
            raise Failure(self.name, FATAL, said=["its FMU has failed for good"])
        if (function := self.library.function(name)) is None:
            raise self.refusal(f"its binary lacks {self.interface.function(name)}")
        self.position.component = self.index
        self.log.begin_call()
        status: int = function(self.instance, *arguments)
        return status

    def failed(self, status: int, name: str) -> Failure:
        self.library.fatal |= status == FATAL
        self.running = False
        call = f"fmi{name}" if self.version == 1 else self.interface.function(name)
        return Failure(self.name, status, call, self.log.reason())

    def refusal(self, cause: str) -> Failure:
        """A failure that is not the status of a call."""
        return Failure(self.name, ERROR, said=[cause])

    def end(self, time: float, said: list[str]) -> None:
        self.ended, self.last_words = time, said

    def _creation(self, callbacks: Any, logging: bool) -> tuple[str, list[Any]]:
        """The function that makes an instance, and its arguments after the name."""
        guid = self.interface.guid.encode()
        if self.version == 2:
            location = os.fsencode(self.library.location)
            return "Instantiate", [self.fmu_type, guid, location, byref(callbacks), 0, logging]
        start = guid, os.fsencode(f"{self.library.folder / 'resources'}{os.sep}"), 0, logging
        if not self.fmu_type:
            return "InstantiateModelExchange", [*start, None, callbacks]
        return "InstantiateCoSimulation", [*start, 0, 0, None, c_size_t(0), None, callbacks, None]

    def instantiate(self) -> None:
        """With logging on, since some FMUs explain no error without it."""
        logging = self.library.is_python or not self.interface.ours
        self._callbacks = self.log.callbacks()
        name, self._kept = self._creation(self._callbacks, logging)
        self._kept.insert(0, self.name.encode())  # some FMUs go on pointing at these texts
        create, self.position.component = self.library.function(name), self.index
        create.restype = c_void_p
        with self.library.importing():
            self.instance = c_void_p(create(*self._kept))
        if not self.instance:
            raise self.refusal(
                "; ".join([*self.log.reason(), "its FMU refused to be instantiated"])
            )
        if logging and self.log.categories:
            self._set_logging(self.log.categories)

    def _set_logging(self, categories: list[str]) -> None:
        """The standard leaves open whether categories that are not named stay on."""
        if self.library.is_python or not self.library.function("SetDebugLogging"):
            return
        names = (c_char_p * len(categories))(*(name.encode() for name in categories))
        self.attempt("SetDebugLogging", 0, c_size_t(0), names)
        if categories:
            self.attempt("SetDebugLogging", 1, c_size_t(len(names)), names)
        self.log.reason()

    def quieten(self) -> None:
        """For an FMU that logs its every call, which is slow."""
        self._set_logging([])

    def _experiment(self) -> tuple[Any, ...]:
        start, stop = c_double(self.start), c_double(self.stop)
        has_solver = self.interface.kind == "co-simulation"  # some others warn of a tolerance
        return has_solver and self.tolerance > 0, c_double(self.tolerance), start, True, stop

    def initialise(self, values: Mapping[str, float | str]) -> None:
        """Sets the start values, each when the standard has it, and enters initialisation."""
        known = self.interface.variables
        sizes, rest, inputs = (dict[str, float | str]() for _ in range(3))
        for name, value in values.items():
            {"structuralParameter": sizes, "input": inputs}.get(known[name].causality, rest)[
                name
            ] = value
        if sizes:
            self.call("EnterConfigurationMode")
            self.set_named(sizes)
            self.call("ExitConfigurationMode")
        if self.version == 2:
            self.call("SetupExperiment", *self._experiment())
        self.set_named(rest)
        self.call("EnterInitializationMode", *(self._experiment() if self.version == 3 else ()))
        self.set_named(inputs)

    def exit_initialisation(self) -> None:
        self.call("ExitInitializationMode")
        self.running = True

    def step(self, time: float, length: float, final: bool = True) -> None:
        """`final` promises that the run will not go back before `time`."""
        raise NotImplementedError

    def stepped(self, status: int, time: float, length: float) -> None:
        """Deals with the status of a DoStep."""
        raise NotImplementedError

    def settle(self) -> None:
        """Lets the model answer the values that were just set."""

    def _buffer(self, variables: Sequence[FmuVariable]) -> tuple[str, list[Any], list[int]]:
        """The type's name; the arguments of a get or a set; and each variable's place in them."""
        if (key := tuple(each.name for each in variables)) not in self._buffers:
            self._buffers[key] = self._new_buffer(variables)
        return self._buffers[key]

    def _new_buffer(self, variables: Sequence[FmuVariable]) -> tuple[str, list[Any], list[int]]:
        starts, size = dict[int, int](), 0
        for each in variables:
            if each.reference not in starts:
                starts[each.reference], size = size, size + each.size
        type_name = accessor(variables[0], self.version)
        kind = _C_TYPES.get(type_name, ctypes.c_int if self.version == 2 else ctypes.c_int8)
        arguments = [(c_uint * len(starts))(*starts), c_size_t(len(starts)), (kind * size)()]
        arguments += [c_size_t(size)] * (self.version == 3)
        return type_name, arguments, [starts[each.reference] + each.element for each in variables]

    def get(self, variables: Sequence[FmuVariable]) -> list[Any]:
        """The values of variables of one type."""
        type_name, arguments, places = self._buffer(variables)
        self.call(f"Get{type_name}", *arguments)
        found, kind = [arguments[2][place] for place in places], variables[0].kind
        if kind == "string":
            return [(text or b"").decode(errors="replace") for text in found]
        if kind == "boolean":
            return [float(bool(x) != v.negated) for v, x in zip(variables, found, strict=True)]
        for variable, value in zip(variables, found, strict=True) if "Int64" in type_name else ():
            if abs(value) > LARGEST_INTEGER:
                self.log.add(
                    WARNING, f"{variable.name} passed 2^53, so its last digits are rounded"
                )
        return [float(-x if v.negated else x) for v, x in zip(variables, found, strict=True)]

    def set(self, variables: Sequence[FmuVariable], values: Sequence[Any]) -> None:
        """Of one type. A model that has ended takes no more values."""
        if self.ended is not None:
            return
        type_name, arguments, places = self._buffer(variables)
        buffer, kind = arguments[2], variables[0].kind
        if len({*places}) < len(buffer):  # an array is set whole, so the rest of it must be known
            self.call(f"Get{type_name}", *arguments)
        for variable, place, value in zip(variables, places, values, strict=True):
            if kind == "string":
                buffer[place] = value.encode()
            elif kind == "boolean":
                buffer[place] = bool(value) != variable.negated
            elif kind == "real":
                buffer[place] = -value if variable.negated else value
            else:
                least, most = integer_range(type_name)
                if not least <= value <= most:  # ctypes would wrap it round
                    raise self.refusal(
                        f"{value:.0f} does not fit {variable.name}, of type {type_name}"
                    )
                buffer[place] = int(-value if variable.negated else value)
        self.call(f"Set{type_name}", *arguments)

    def set_named(self, values: Mapping[str, float | str]) -> None:
        """A partner's FMU gets a call for each, as it does from FMPy."""
        batches: dict[object, list[FmuVariable]] = {}
        for variable in map(self.interface.variables.__getitem__, values):
            key = variable.type if self.interface.ours else (variable.type, variable.reference)
            batches.setdefault(key, []).append(variable)
        for variables in batches.values():
            self.set(variables, [values[each.name] for each in variables])

    def _on_state(self, name: str, *arguments: Any) -> None:
        if self.version == 2:
            name = name.replace("State", "state").replace("Deserialize", "DeSerialize")
        self.call(name, *arguments)

    def snapshot(self) -> Any:
        """The state, for `restore`, until `release`."""
        self._on_state("GetFMUState", byref(handle := c_void_p()))
        return handle, self.ended, self.memory()

    def restore(self, snapshot: Any) -> None:
        handle, self.ended, memory = snapshot
        self._on_state("SetFMUState", handle)
        self.running = True
        self.recall(memory)

    def release(self, snapshot: Any) -> None:
        self._on_state("FreeFMUState", byref(snapshot[0]))

    def memory(self) -> dict[str, Any]:
        """What the adapter adds to the FMU's own state, as plain data."""
        return {}

    def recall(self, memory: dict[str, Any]) -> None:
        """Takes what `memory` gave, once the FMU's own state is back."""

    @contextmanager
    def _freeing(self) -> Iterator[c_void_p]:
        yield (handle := c_void_p())
        self._on_state("FreeFMUState", byref(handle))

    def expect_checkpoints(self) -> None:
        """Comes before the first step of a run that will call `saved`."""

    def saved(self) -> tuple[bytes, dict[str, Any]]:
        """The state for a checkpoint. Taking it leaves the run as it would have been."""
        with self._freeing() as handle:
            self._on_state("GetFMUState", byref(handle))
            self._on_state("SerializedFMUStateSize", handle, byref(size := c_size_t()))
            content = ctypes.create_string_buffer(size.value)
            self._on_state("SerializeFMUState", handle, content, size)
        return content.raw, self.memory()

    def resume(self, content: bytes, memory: dict[str, Any]) -> None:
        with self._freeing() as handle:
            self._on_state("DeserializeFMUState", content, c_size_t(len(content)), byref(handle))
            self._on_state("SetFMUState", handle)
        self.recall(memory)

    def terminate(self) -> None:
        name = "TerminateSlave" if self.version == 1 else "Terminate"
        running, self.running = self.running and not self.library.fatal, False
        if running and self.library.function(name):
            self.call(name)

    def close(self) -> None:
        with suppress(Failure):
            self.terminate()
        with suppress(Failure):
            if self.instance:
                self.attempt("FreeSlaveInstance" if self.version == 1 else "FreeInstance")
        self.log.close()
