"""One instance of an FMU, with the calls that every kind shares."""

import ctypes
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from ctypes import byref, c_char_p, c_double, c_size_t, c_uint, c_void_p
from typing import Any, NamedTuple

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


class FmuSnapshot(NamedTuple):
    """An instance's state: the FMU's own handle of it, and the adapter's `ended` and `memory`."""

    handle: c_void_p
    ended: float | None
    memory: dict[str, Any]


class _Transfer(NamedTuple):
    """What a get or a set of some variables needs, which is kept for the next one.

    Attributes:
        type_name: The type's name in FMI's functions.
        arguments: The value references, their count and the values; in FMI 3.0, the values' count.
        places: Each variable's place among the values.
    """

    type_name: str
    arguments: list[Any]
    places: list[int]


class Adapter:
    """An instance of an FMU of FMI 2.0 or 3.0. Each method raises `Failure` if the FMU refuses.

    Attributes:
        name: Its component's.
        index: Its component's number in the system.
        instance: The FMU's handle of it.
        running: Whether it is initialised and has not failed, and so has to be terminated.
        ended: The time at which the model ended the simulation, if it has.
        last_messages: What it logged as it did so.
    """

    fmu_type: int  # as fmi2Instantiate takes it
    compiled: ctypes.CDLL | None = None  # the library of the compiled loop, if it is in use

    def __init__(
        self,
        name: str,
        index: int,
        system: System,
        library: Library,
        position: RunPosition,
        log: Log,
    ) -> None:
        self.name, self.index = name, index
        self.library, self.position, self.log = library, position, log
        member = system.members[name]
        self.interface, self.version = member.interface, member.interface.version
        stated = max(self.interface.experiment.get("tolerance", 0), 0)
        # What our own FMUs state is their integrator's default, and not meant for another solver.
        self.tolerance = member.tolerance or (0 if self.interface.ours else stated)
        self.start, self.stop = float(system.schedule.start), float(system.schedule.stop)
        self.instance, self.running = c_void_p(), False
        self.ended: float | None = None
        self.last_messages: list[str] = []
        self._transfers: dict[tuple[str, ...], _Transfer] = {}  # by the variables' names

    def call(self, name: str, *arguments: Any) -> None:
        """Calls a function such as DoStep on the instance."""
        status = self.attempt(name, *arguments)
        if not 0 <= status <= WARNING:
            raise self.failed(status, name)

    def attempt(self, name: str, *arguments: Any) -> int:
        """Calls a function as `call` does, but returns its status, whatever that is."""
        if self.library.fatal:
            raise Failure(self.name, FATAL, said=["its FMU has failed for good"])
        function = self.library.function(name)
        if function is None:
            raise self.refusal(f"its binary lacks {self.interface.function(name)}")
        self.position.component = self.index
        self.log.begin_call()
        status: int = function(self.instance, *arguments)
        return status

    def failed(self, status: int, name: str) -> Failure:
        """Takes note that a function returned a bad status, and gives the failure to raise."""
        self.library.fatal |= status == FATAL
        self.running = False
        call = f"fmi{name}" if self.version == 1 else self.interface.function(name)
        return Failure(self.name, status, call, self.log.reason())

    def refusal(self, cause: str) -> Failure:
        """A failure that is not the status of a call."""
        return Failure(self.name, ERROR, said=[cause])

    def end(self, time: float, said: list[str]) -> None:
        """Takes note that the model has ended the simulation, and of what it logged."""
        self.ended, self.last_messages = time, said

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
        """Makes the instance. Logging is on, since some FMUs explain no error without it."""
        logging = self.library.is_python or not self.interface.ours
        self._callbacks = self.log.callbacks()
        name, self._kept = self._creation(self._callbacks, logging)
        self._kept.insert(0, self.name.encode())  # some FMUs go on pointing at these texts
        create, self.position.component = self.library.function(name), self.index
        create.restype = c_void_p
        with self.library.importing():
            self.instance = c_void_p(create(*self._kept))
        if not self.instance:
            causes = [*self.log.reason(), "its FMU refused to be instantiated"]
            raise self.refusal("; ".join(causes))
        if logging and self.log.categories:
            self._set_logging(self.log.categories)

    def _set_logging(self, categories: list[str]) -> None:
        """Logs these categories alone. All go off first: FMI leaves open if others stay on."""
        if self.library.is_python or not self.library.function("SetDebugLogging"):
            return
        names = (c_char_p * len(categories))(*(name.encode() for name in categories))
        self.attempt("SetDebugLogging", 0, c_size_t(0), names)
        if categories:
            self.attempt("SetDebugLogging", 1, c_size_t(len(names)), names)
        self.log.reason()  # a complaint about this is no warning for the user

    def quieten(self) -> None:
        """Switches logging off, for an FMU that logs its every call, which is slow."""
        self._set_logging([])

    def _experiment(self) -> tuple[Any, ...]:
        """The arguments that give the FMU its tolerance, its start and its stop."""
        start, stop = c_double(self.start), c_double(self.stop)
        has_solver = self.interface.kind == "co-simulation"  # some others warn of a tolerance
        return has_solver and self.tolerance > 0, c_double(self.tolerance), start, True, stop

    def initialise(self, values: Mapping[str, float | str]) -> None:
        """Sets the start values, each when the standard has it, and enters initialisation."""
        known = self.interface.variables
        sizes, inputs, rest = {}, {}, {}
        for name, value in values.items():
            if known[name].causality == "structuralParameter":
                sizes[name] = value
            elif known[name].causality == "input":
                inputs[name] = value
            else:
                rest[name] = value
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
        """Leaves initialisation mode, so that the instance can step."""
        self.call("ExitInitializationMode")
        self.running = True

    def step(self, time: float, length: float, final: bool = True) -> None:
        """Takes one communication step.

        Args:
            time: Its start, in s.
            length: Its length, in s.
            final: A promise that the run will not go back before `time`.
        """
        raise NotImplementedError

    def stepped(self, status: int, time: float, length: float) -> None:
        """Deals with the status of a DoStep, which the compiled loop may have called."""
        raise NotImplementedError

    def settle(self) -> None:
        """Lets the model answer the values that were just set."""

    def _transfer(self, variables: Sequence[FmuVariable]) -> _Transfer:
        key = tuple(each.name for each in variables)
        if key not in self._transfers:
            self._transfers[key] = self._new_transfer(variables)
        return self._transfers[key]

    def _new_transfer(self, variables: Sequence[FmuVariable]) -> _Transfer:
        starts: dict[int, int] = {}  # by value reference, which aliases and elements share
        size = 0
        for each in variables:
            if each.reference not in starts:
                starts[each.reference] = size
                size += each.size
        type_name = accessor(variables[0], self.version)
        boolean = ctypes.c_int if self.version == 2 else ctypes.c_int8
        c_type = _C_TYPES.get(type_name, boolean)
        arguments = [(c_uint * len(starts))(*starts), c_size_t(len(starts)), (c_type * size)()]
        if self.version == 3:
            arguments.append(c_size_t(size))
        places = [starts[each.reference] + each.element for each in variables]
        return _Transfer(type_name, arguments, places)

    def get(self, variables: Sequence[FmuVariable]) -> list[Any]:
        """The values of variables of one type, as text or else as floats."""
        type_name, arguments, places = self._transfer(variables)
        self.call(f"Get{type_name}", *arguments)
        found, kind = [arguments[2][place] for place in places], variables[0].kind
        if kind == "string":
            return [(text or b"").decode(errors="replace") for text in found]
        if "Int64" in type_name:
            for variable, value in zip(variables, found, strict=True):
                if abs(value) > LARGEST_INTEGER:
                    warning = f"{variable.name} passed 2^53, so its last digits are rounded"
                    self.log.add(WARNING, warning)
        pairs = zip(variables, found, strict=True)
        if kind == "boolean":
            return [float(bool(value) != variable.negated) for variable, value in pairs]
        return [float(-value if variable.negated else value) for variable, value in pairs]

    def set(self, variables: Sequence[FmuVariable], values: Sequence[Any]) -> None:
        """Sets variables of one type. A model that has ended takes no more values."""
        if self.ended is not None:
            return
        type_name, arguments, places = self._transfer(variables)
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
        """Sets variables by name. A partner's FMU gets a call for each, as it does from FMPy."""
        batches: dict[object, list[FmuVariable]] = {}
        for variable in map(self.interface.variables.__getitem__, values):
            key = variable.type if self.interface.ours else (variable.type, variable.reference)
            batches.setdefault(key, []).append(variable)
        for variables in batches.values():
            self.set(variables, [values[each.name] for each in variables])

    def slopes(
        self, unknowns: Sequence[FmuVariable], knowns: Sequence[FmuVariable]
    ) -> list[list[float]]:
        """For each of some real scalars, the directional derivatives of some others by it."""
        count, one = c_size_t(len(unknowns)), c_size_t(1)
        references = (c_uint * len(unknowns))(*(each.reference for each in unknowns))
        seed, found = (c_double * 1)(1.0), (c_double * len(unknowns))()
        vectors = (seed, found) if self.version == 2 else (seed, one, found, count)
        columns = []
        for known in knowns:
            direction = (c_uint * 1)(known.reference)
            self.call("GetDirectionalDerivative", references, count, direction, one, *vectors)
            columns.append(found[:])
        return columns

    def _on_state(self, name: str, *arguments: Any) -> None:
        """Calls a function on the FMU's state, given its name as FMI 3.0 spells it."""
        if self.version == 2:
            name = name.replace("State", "state").replace("Deserialize", "DeSerialize")
        self.call(name, *arguments)

    def snapshot(self) -> FmuSnapshot:
        """The present state, for `restore`, until `release`."""
        handle = c_void_p()
        self._on_state("GetFMUState", byref(handle))
        return FmuSnapshot(handle, self.ended, self.memory())

    def restore(self, snapshot: FmuSnapshot) -> None:
        """Goes back to a snapshot, even after a failure."""
        self.ended = snapshot.ended
        self._on_state("SetFMUState", snapshot.handle)
        self.running = True
        self.recall(snapshot.memory)

    def release(self, snapshot: FmuSnapshot) -> None:
        """Frees a snapshot's memory in the FMU."""
        self._on_state("FreeFMUState", byref(snapshot.handle))

    def memory(self) -> dict[str, Any]:
        """What the adapter adds to the FMU's own state, as plain data."""
        return {}

    def recall(self, memory: dict[str, Any]) -> None:
        """Takes what `memory` gave, once the FMU's own state is back."""

    @contextmanager
    def _freeing(self) -> Iterator[c_void_p]:
        """Gives a handle for a state, and frees that state after the block."""
        handle = c_void_p()
        yield handle
        self._on_state("FreeFMUState", byref(handle))

    def expect_checkpoints(self) -> None:
        """Prepares for calls of `saved`, before the first step."""

    def saved(self) -> tuple[bytes, dict[str, Any]]:
        """The state for a checkpoint. Taking it leaves the run as it would have been."""
        with self._freeing() as handle:
            self._on_state("GetFMUState", byref(handle))
            content = self.serialised(handle)
        return content, self.memory()

    def serialised(self, handle: c_void_p) -> bytes:
        """A state that the FMU holds, as bytes."""
        size = c_size_t()
        self._on_state("SerializedFMUStateSize", handle, byref(size))
        content = ctypes.create_string_buffer(size.value)
        self._on_state("SerializeFMUState", handle, content, size)
        return content.raw

    def resume(self, content: bytes, memory: dict[str, Any]) -> None:
        """Takes on the state that `saved` gave, in this process or in another."""
        with self._freeing() as handle:
            self._on_state("DeserializeFMUState", content, c_size_t(len(content)), byref(handle))
            self._on_state("SetFMUState", handle)
        self.running, self.ended = True, None
        self.recall(memory)

    def terminate(self) -> None:
        """Ends the instance's run, if it is running."""
        name = "TerminateSlave" if self.version == 1 else "Terminate"
        running, self.running = self.running and not self.library.fatal, False
        if running and self.library.function(name):
            self.call(name)

    def close(self) -> None:
        """Frees the instance, whatever has gone wrong."""
        with suppress(Failure):
            self.terminate()
        with suppress(Failure):
            if self.instance:
                self.attempt("FreeSlaveInstance" if self.version == 1 else "FreeInstance")
        self.log.close()
