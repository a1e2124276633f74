"""Hands a plan to loop.c, which is compiled once for each machine."""

import ctypes
import time
from ctypes import c_double, c_int, c_int32, c_int64, c_uint, c_void_p
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from windfmu.cache import cached, digest
from windfmu.errors import InputError, RunError
from windfmu.fmu.compiler import compile_library, host
from windfmu.master.adapters.cosimulation import CoSimulation
from windfmu.master.adapters.slave import Adapter
from windfmu.master.failures import ENDED, ERROR, NOT_FINITE, WARNING, Failure
from windfmu.master.plan import SOLVING, Action, Operation, Plan, Program
from windfmu.master.state import RunState, StepGroup
from windfmu.system.system import Signal

from .python import PythonLoop
from .threads import Threads


class _Code(IntEnum):
    """What an operation does in C, in the order of c/machine.h."""

    SET_REAL = 0
    GET_REAL = auto()
    STEP_2 = auto()  # DoStep of FMI 1.0 or 2.0
    SET_INT = auto()
    GET_INT = auto()
    GET_TRUTH = auto()  # a Boolean of FMI 2.0, which is an int
    SET_BOOL = auto()
    GET_BOOL = auto()
    STEP_3 = auto()
    SCALE = auto()
    SOLVE = auto()
    SOLVE_UPPER = auto()
    IN_PYTHON = auto()  # a set or a get that C hands back to Python
    STEP_IN_PYTHON = auto()  # a step of model exchange, likewise
    EXTERNAL = auto()  # a function of c/threads.h


class _Access(NamedTuple):
    """How C sets and gets one type. `name` is the type's in FMI's functions."""

    name: str
    to_set: _Code
    to_get: _Code


# By FMI version and type. Others, strings among them, are rare enough to be left to Python.
_ACCESS = {
    (1, "Real"): _Access("Real", _Code.SET_REAL, _Code.GET_REAL),
    (1, "Integer"): _Access("Integer", _Code.SET_INT, _Code.GET_INT),
    (2, "Real"): _Access("Real", _Code.SET_REAL, _Code.GET_REAL),
    (2, "Integer"): _Access("Integer", _Code.SET_INT, _Code.GET_INT),
    (2, "Enumeration"): _Access("Integer", _Code.SET_INT, _Code.GET_INT),
    (2, "Boolean"): _Access("Boolean", _Code.SET_INT, _Code.GET_TRUTH),
    (3, "Float64"): _Access("Float64", _Code.SET_REAL, _Code.GET_REAL),
    (3, "Int32"): _Access("Int32", _Code.SET_INT, _Code.GET_INT),
    (3, "Boolean"): _Access("Boolean", _Code.SET_BOOL, _Code.GET_BOOL),
}
_Callback = ctypes.CFUNCTYPE(c_int, c_int)
_ALWAYS = c_int64(1)  # stands for a group's `due` in an operation that is never skipped
_BLOCK_DOUBLES = 8192  # the size of the blocks that programs are packed into


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


# These three are laid out as in c/machine.h, which explains their fields.
class _CProgram(ctypes.Structure):
    _fields_ = [("first", c_void_p), ("count", c_int64)]


class _COperation(ctypes.Structure):
    _fields_ = [
        *_fields(c_int32, "code component count id"),
        *_fields(c_void_p, "due function instance references slots numbers"),
        ("body", _CProgram),
        *_fields(c_int32, "in_place allows_non_finite"),
    ]


class _Machine(ctypes.Structure):
    _fields_ = [
        *_fields(c_void_p, "position groups accumulators values ring scratch"),
        ("in_python", _Callback),
        *_fields(_CProgram, "step record watch"),
        *_fields(c_int64, "group_count accumulator_count columns capacity rate record_interval"),
        *_fields(c_int64, "statistics lenient failed final stop"),
    ]


@dataclass(frozen=True, slots=True)
class _SingleCall:
    """A set or a get of one variable, which C has been given.

    Attributes:
        slave: The variable's FMU.
        function: The name of the FMI function, such as GetReal.
        operation: The address of the operation, which works on the table's spare slot.
        before: The program that has to be carried out first.
    """

    slave: Adapter
    function: str
    operation: c_void_p
    before: Program


@cache
def loop_library() -> ctypes.CDLL | str:
    """The compiled loop, or else one line on why it cannot be compiled or loaded."""
    files, target = sorted(Path(__file__).with_name("c").glob("*.[ch]")), host()
    sources = {file.name: file.read_bytes() for file in files}
    key, name = digest(*sources.values(), target.triple), f"loop{target.suffix}"
    try:
        path = cached(key, name, lambda: compile_library(sources, "library.c", target))
        library = ctypes.CDLL(str(path))
    except (RunError, InputError, OSError) as error:
        # A compiler's complaint has a heading, and then its first error.
        return " ".join(str(error).splitlines()[:2])
    library.advance.argtypes = [c_void_p, c_int64, c_int64, c_int64]
    library.integrate.argtypes = [c_void_p, c_double, c_double, c_int]
    return library


class CompiledLoop(PythonLoop):
    """The loop in C, with the same methods and bits as the one in Python.

    Python still carries out the programs that are too seldom used to be worth handing over, and
    the few calls that are left once a component has ended the simulation.
    """

    def __init__(self, plan: Plan, state: RunState, slaves: dict[str, Adapter]) -> None:
        super().__init__(plan, state, slaves)
        library = loop_library()
        assert isinstance(library, ctypes.CDLL)
        self._library = library
        for slave in slaves.values():
            slave.compiled = library
        # A Python FMU holds the interpreter's lock while it steps.
        eligible = {name: None for name, each in slaves.items() if not each.library.is_python}
        self._threads = Threads(plan, state.position, library, eligible)
        self._operations: list[Operation] = []  # by the id that C knows them by
        self._blocks: list[object] = []  # the memory that C points into
        self._free = self._end = 0  # the addresses of the room that is left in the last block
        self._raised: dict[Operation, BaseException] = {}
        programs = [plan.settle, plan.audit, plan.step]
        ours = all(member.interface.ours for member in plan.system.members.values())
        if ours and any(each.action in SOLVING for each in plan.initialise):
            programs.append(plan.initialise)  # its calls are repeated, so compiling them pays
        self._programs = {id(program): self._program(program) for program in programs}
        schedule = plan.system.schedule
        self._machine = _Machine(
            position=ctypes.addressof(state.position),
            groups=ctypes.addressof(state.groups),
            accumulators=state.accumulators.ctypes.data,
            values=state.values.ctypes.data,
            ring=state.ring.ctypes.data,
            in_python=_Callback(self._in_python),
            record=self._program(plan.record),
            watch=self._program(plan.watch),
            group_count=len(state.groups),
            accumulator_count=len(state.accumulators),
            columns=len(plan.system.recorded),
            capacity=len(state.ring),
            rate=plan.rate,
            record_interval=plan.ticks(schedule.record_interval),
            statistics=schedule.statistics,
            lenient=self.lenient,
            failed=-1,
            stop=self.stop,
        )
        # Not byref: the garbage collector cannot see through that, and would keep every run.
        self._machine_pointer = ctypes.pointer(self._machine)
        widest = max(len(operation.slots) for operation in self._operations)
        self._machine.scratch = self._array(c_double, [0.0] * max(widest, 1))
        timed = self._external("timed", _COperation(), self._programs[id(plan.step)])
        self._timed = _CProgram(self._array(_COperation, [timed]), 1)
        self._choose_step()
        self._spare = c_double.from_buffer(state.values[-1:].data)
        # Each is made when it is first needed. None stands for a call that is left to Python.
        self._gets: dict[Signal, _SingleCall | None] = {}
        self._sets: dict[Signal, _SingleCall | None] = {}

    @property
    def threads_used(self) -> int:
        return self._threads.used

    def close(self) -> None:
        self._threads.close()

    def run(self, program: Program) -> None:
        compiled = self._programs.get(id(program))
        if compiled is None or self.ending:
            super().run(program)
        elif status := self._library.run(self._machine_pointer, ctypes.byref(compiled)):
            self._check(status)

    def get(self, signal: Signal) -> float | str:
        try:
            call = self._gets[signal]
        except KeyError:
            call = self._gets[signal] = self._single_call(Action.GET, signal)
        if call is None or self.ending or call.slave.library.fatal:
            return super().get(signal)
        if call.before:
            call.slave.log.begin_call()
            self.run(call.before)
        self._transfer(call)
        return self._spare.value

    def set(self, signal: Signal, number: float) -> None:
        try:
            call = self._sets[signal]
        except KeyError:
            call = self._sets[signal] = self._single_call(Action.SET, signal)
        if call is None or self.ending or call.slave.library.fatal:
            return super().set(signal, number)
        self._spare.value = number
        self._transfer(call)

    def _transfer(self, call: _SingleCall) -> None:
        call.slave.log.begin_call()
        status = self._library.transfer(self._machine_pointer, call.operation)
        if status and status != WARNING:
            raise call.slave.failed(status, call.function)

    def observe(self) -> None:
        if self.ending:
            super().observe()
        elif status := self._library.observe(self._machine_pointer):
            self._check(status)

    def advance(self, until: int, align: bool, budget: int) -> None:
        if self.ending:
            return
        self._machine.final = self.final
        if self._threads.measuring:
            self._advance_measuring(until, align, budget)
        elif status := self._library.advance(self._machine_pointer, until, align, budget):
            self._check(status)

    def _advance_measuring(self, until: int, align: bool, budget: int) -> None:
        """Steps in stretches, after each of which the use of threads may change."""
        threads, position = self._threads, self.state.position
        while budget > 0 and not self.ending:
            asked = min(budget, threads.budget())
            began, before = time.perf_counter(), position.steps
            if status := self._library.advance(self._machine_pointer, until, align, asked):
                self._check(status)
            taken = position.steps - before
            if threads.took(time.perf_counter() - began, taken):
                self._choose_step()
            if taken != asked or position.now >= until:
                return
            budget -= asked

    def _choose_step(self) -> None:
        """Gives C the program for a step that suits the present use of threads."""
        is_timed = self._threads.phase == "timed"
        self._machine.step = self._timed if is_timed else self._compiled(self._threads.program)

    def _check(self, status: int) -> None:
        """Deals with a status other than 0: raises a failure, or completes the step."""
        operation, self._machine.failed = self._operations[self._machine.failed], -1
        try:
            if operation.action == Action.TOGETHER:
                for step in operation.body:
                    index = self.slaves[step.component].index
                    self._raise_for(step, int(self._threads.statuses[index]))
            else:
                self._raise_for(operation, status)
        finally:
            self._raised.clear()
        # An FMU's step was pending, or ended the simulation. The others still take theirs.
        self.ending = any(slave.ended is not None for slave in self.slaves.values())
        program = self._threads.program
        super().run(program[program.index(operation) + 1 :])
        self.state.position.steps += 1

    def _raise_for(self, operation: Operation, status: int) -> None:
        """Raises what a status stands for, unless that is a normal end or a pending step."""
        slave = self.slaves[operation.component]
        if operation in self._raised:
            raise self._raised[operation]
        if status <= WARNING or (status == ENDED and slave.ended is not None):
            return
        try:
            if operation.action == Action.STEP:
                group = self.state.groups[self.plan.group_of[operation.component]]
                return slave.stepped(status, group.time, group.length)
            if status >= NOT_FINITE:  # the loop's own finding, and no FMU's status
                raise Failure(slave.name, status)
            raise slave.failed(status, self._function(operation))
        except Failure as failure:
            failure.operation = operation
            raise

    def _in_python(self, index: int) -> int:
        """Carries out an operation for C, and returns its status."""
        operation = self._operations[index]
        try:
            self.execute(operation)
        except BaseException as error:  # it cannot pass through C, so _check raises it
            self._raised[operation] = error
            return ERROR
        is_step = operation.action == Action.STEP
        return ENDED if is_step and self.slaves[operation.component].ended is not None else 0

    def _array(self, kind: Any, items: Any) -> int:
        """The address of a copy. Copies lie side by side, to suit the processor's cache."""
        content = bytes((kind * len(items))(*items))
        if len(content) >= self._end - self._free:
            block = (c_double * max(len(content) // 8 + 1, _BLOCK_DOUBLES))()
            self._blocks.append(block)
            self._free = ctypes.addressof(block)
            self._end = self._free + ctypes.sizeof(block)
        address = self._free
        ctypes.memmove(address, content, len(content))
        padding = -len(content) % 8  # so that the next copy is aligned for doubles
        self._free += len(content) + padding
        return address

    def _program(self, program: Program) -> _CProgram:
        operations = [self._operation(operation) for operation in program]
        return _CProgram(self._array(_COperation, operations), len(operations))

    def _compiled(self, program: Program) -> _CProgram:
        """A program in the form that C takes. From then on, `run` hands it to C."""
        if id(program) not in self._programs:
            self._programs[id(program)] = self._program(program)
        return self._programs[id(program)]

    def _single_call(self, action: Action, signal: Signal) -> _SingleCall | None:
        """Gives C a set or a get of one variable, unless that is left to Python."""
        spare_slot = len(self.state.values) - 1
        operation = Operation(action, signal.component, (signal.variable,), (spare_slot,))
        if not self._access(operation):
            return None
        before = self.plan.inputs_for(signal) if action == Action.GET else ()
        self._compiled(before)
        address = c_void_p(self._array(_COperation, [self._operation(operation)]))
        return _SingleCall(
            self.slaves[signal.component], self._function(operation), address, before
        )

    def _external(self, name: str, made: _COperation, body: _CProgram) -> _COperation:
        """An operation that a function of threads.h carries out."""
        made.code, made.due, made.body = _Code.EXTERNAL, ctypes.addressof(_ALWAYS), body
        made.function = ctypes.cast(self._library[name], c_void_p)
        made.instance = ctypes.addressof(self._threads.pool)
        return made

    def _access(self, operation: Operation) -> _Access | None:
        """How C carries out a set or a get, or None if that is left to Python."""
        slave, variables = self.slaves[operation.component], self.variables(operation)
        if operation.action == Action.SET and not isinstance(slave, CoSimulation):
            return None  # a new value is an event
        if any(each.size > 1 or each.negated for each in variables):
            return None
        return _ACCESS.get((slave.version, variables[0].type))

    def _function(self, operation: Operation) -> str:
        """The name of the FMI function that a set or a get calls, such as GetReal."""
        access = self._access(operation)
        assert access
        return operation.action.name.title() + access.name

    def _operation(self, operation: Operation) -> _COperation:
        """An operation in the form that C takes."""
        slave, slots = self.slaves[operation.component], operation.slots
        group = ctypes.addressof(self.state.groups[self.plan.group_of[operation.component]])
        made = _COperation(component=slave.index, count=len(slots), id=len(self._operations))
        self._operations.append(operation)
        made.due = ctypes.addressof(_ALWAYS) if operation.always else group + StepGroup.due.offset
        made.instance, made.slots = slave.instance, self._array(c_int32, slots)
        made.in_place = all(slot == slots[0] + i for i, slot in enumerate(slots))
        made.allows_non_finite = operation.allows_non_finite
        if operation.action == Action.TOGETHER:
            self._external("together", made, self._program(operation.body))
        elif operation.action == Action.STEP and isinstance(slave, CoSimulation):
            made.code = _Code.STEP_3 if slave.version == 3 else _Code.STEP_2
            made.function, made.numbers = slave.library.address("DoStep"), group
            made.references = ctypes.addressof(slave.reached)
        elif operation.action == Action.STEP:
            made.code = _Code.STEP_IN_PYTHON
        elif operation.action in (Action.SCALE, Action.SOLVE, Action.SOLVE_UPPER):
            made.code, made.body = _Code[operation.action.name], self._program(operation.body)
            made.numbers = self._array(c_double, operation.numbers)
        elif access := self._access(operation):
            made.code = access.to_set if operation.action == Action.SET else access.to_get
            made.references = self._array(c_uint, [v.reference for v in self.variables(operation)])
            made.function = slave.library.address(self._function(operation))
        else:
            made.code = _Code.IN_PYTHON
        return made
