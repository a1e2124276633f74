"""Hands a plan to loop.c, which is compiled once for each machine."""

import ctypes
import time
from ctypes import c_double, c_int, c_int32, c_int64, c_uint, c_void_p
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

from windfmu.cache import cached, digest
from windfmu.errors import InputError, RunError
from windfmu.fmu.compiler import compile_library, host
from windfmu.master.adapters.cosimulation import CoSimulation
from windfmu.master.adapters.slave import Adapter
from windfmu.master.failures import ENDED, ERROR, NOT_FINITE, WARNING, Failure
from windfmu.master.plan import Action, Operation, Plan, Program
from windfmu.master.state import Group, RunState

from .python import PythonLoop
from .threads import Threads

_Code = IntEnum(
    "_Code",
    "SET_REAL GET_REAL STEP_2 SET_INT GET_INT GET_TRUTH SET_BOOL GET_BOOL "
    "STEP_3 SCALE SOLVE IN_PYTHON STEP_IN_PYTHON EXTERNAL",
    start=0,
)
# By FMI version and type: the name in the function, and the codes to set and to get.
# Other types, strings among them, are rare enough to be left to the Python loop.
_ACCESS = {
    (1, "Real"): ("Real", _Code.SET_REAL, _Code.GET_REAL),
    (1, "Integer"): ("Integer", _Code.SET_INT, _Code.GET_INT),
    (2, "Real"): ("Real", _Code.SET_REAL, _Code.GET_REAL),
    (2, "Integer"): ("Integer", _Code.SET_INT, _Code.GET_INT),
    (2, "Enumeration"): ("Integer", _Code.SET_INT, _Code.GET_INT),
    (2, "Boolean"): ("Boolean", _Code.SET_INT, _Code.GET_TRUTH),
    (3, "Float64"): ("Float64", _Code.SET_REAL, _Code.GET_REAL),
    (3, "Int32"): ("Int32", _Code.SET_INT, _Code.GET_INT),
    (3, "Boolean"): ("Boolean", _Code.SET_BOOL, _Code.GET_BOOL),
}
_Callback = ctypes.CFUNCTYPE(c_int, c_int)
_ALWAYS = c_int64(1)


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class _Program(ctypes.Structure):
    _fields_ = [("first", c_void_p), ("count", c_int64)]


class _Operation(ctypes.Structure):
    _fields_ = [
        *_fields(c_int32, "code component count id"),
        *_fields(c_void_p, "due function instance references slots numbers"),
        ("body", _Program),
        *_fields(c_int32, "in_place any_number"),
    ]


class _Machine(ctypes.Structure):
    _fields_ = [
        *_fields(c_void_p, "board groups gauges values ring scratch"),
        ("in_python", _Callback),
        *_fields(_Program, "step record watch"),
        *_fields(c_int64, "group_count gauge_count columns capacity rate record_interval"),
        *_fields(c_int64, "statistics lenient failed final stop"),
    ]


@cache
def loop_library() -> ctypes.CDLL | None:
    """None where no compiler works, or where what it makes may not be loaded."""
    files, target = sorted(Path(__file__).with_name("c").glob("*.[ch]")), host()
    sources = {file.name: file.read_bytes() for file in files}
    key, name = digest(*sources.values(), target.triple), f"loop{target.suffix}"
    try:
        library = ctypes.CDLL(
            str(cached(key, name, lambda: compile_library(sources, "library.c", target)))
        )
    except (RunError, InputError, OSError):
        return None
    library.advance.argtypes = [c_void_p, c_int64, c_int64, c_int64]
    library.integrate.argtypes = [c_void_p, c_double, c_double, c_int]
    return library


class CompiledLoop(PythonLoop):
    """Once a component has ended the simulation, Python makes the few calls that are left."""

    def __init__(self, plan: Plan, state: RunState, slaves: dict[str, Adapter]) -> None:
        super().__init__(plan, state, slaves)
        library = loop_library()
        assert library
        self._library = library
        for slave in slaves.values():
            slave.compiled = library
        # A Python FMU holds the interpreter's lock while it steps.
        eligible = {name: None for name, each in slaves.items() if not each.library.is_python}
        self._threads = Threads(plan, state.board, library, eligible)
        self._operations: list[Operation] = []
        self._blocks: list[object] = []  # the memory that C points into
        self._free = self._end = 0
        self._raised: dict[Operation, BaseException] = {}
        programs = [plan.settle, plan.audit, plan.step]
        ours = all(member.interface.ours for member in plan.system.members.values())
        if ours and any(each.action == Action.SOLVE for each in plan.initialise):
            programs.append(plan.initialise)  # its calls are repeated, so compiling them pays
        self._programs = {id(program): self._program(program) for program in programs}
        schedule = plan.system.schedule
        self._machine = _Machine(
            board=ctypes.addressof(state.board),
            groups=ctypes.addressof(state.groups),
            gauges=state.gauges.ctypes.data,
            values=state.values.ctypes.data,
            ring=state.ring.ctypes.data,
            in_python=_Callback(self._in_python),
            record=self._program(plan.record),
            watch=self._program(plan.watch),
            group_count=len(state.groups),
            gauge_count=len(state.gauges),
            columns=len(plan.system.recorded),
            capacity=len(state.ring),
            rate=plan.rate,
            record_interval=plan.ticks(schedule.record_interval),
            statistics=schedule.statistics,
            lenient=self.lenient,
            failed=-1,
            stop=self.stop,
        )
        widest = max(len(operation.slots) for operation in self._operations)
        self._machine.scratch = self._array(c_double, [0.0] * widest)
        timed = self._external("timed", _Operation(), self._programs[id(plan.step)])
        self._timed = _Program(self._array(_Operation, [timed]), 1)

    @property
    def threads_used(self) -> int:
        return self._threads.used

    def close(self) -> None:
        self._threads.close()

    def run(self, program: Program) -> None:
        if not self.ending and (compiled := self._programs.get(id(program))):
            self._check(self._library.run(ctypes.byref(self._machine), ctypes.byref(compiled)))
        else:
            super().run(program)

    def observe(self) -> None:
        if self.ending:
            super().observe()
        else:
            self._check(self._library.observe(ctypes.byref(self._machine)))

    def advance(self, until: int, align: bool, budget: int) -> None:
        threads, machine, board = self._threads, self._machine, self.state.board
        machine.final = self.final
        while budget > 0 and not self.ending:
            if (key := id(threads.program)) not in self._programs:
                self._programs[key] = self._program(threads.program)
            machine.step = self._timed if threads.phase == "timed" else self._programs[key]
            asked = min(budget, threads.budget()) if threads.measuring else budget
            began, before = time.perf_counter(), board.steps
            self._check(self._library.advance(ctypes.byref(machine), until, align, asked))
            if threads.measuring:
                threads.took(time.perf_counter() - began, board.steps - before)
            budget = budget - asked if board.steps - before == asked and board.now < until else 0

    def _check(self, status: int) -> None:
        if not status:
            return
        operation, self._machine.failed = self._operations[self._machine.failed], -1
        try:
            if operation.action != Action.TOGETHER:
                self._answer(operation, status)
            for each in operation.body if operation.action == Action.TOGETHER else ():
                self._answer(each, int(self._threads.statuses[self.slaves[each.component].index]))
        finally:
            self._raised.clear()
        # Only a step that ended the simulation gets here. The others still take theirs.
        self.ending, program = True, self._threads.program
        super().run(program[program.index(operation) + 1 :])
        self.state.board.steps += 1

    def _answer(self, operation: Operation, status: int) -> None:
        """Raises what a status stands for, unless that is a normal end."""
        slave = self.slaves[operation.component]
        if operation in self._raised:
            raise self._raised[operation]
        if status <= WARNING or (status == ENDED and slave.ended is not None):
            return
        try:
            if operation.action == Action.STEP:
                group = self.state.groups[self.plan.group_of[operation.component]]
                return slave.stepped(status, group.time, group.length)
            if status >= NOT_FINITE:
                raise Failure(slave.name, status)
            raise slave.failed(status, self._function(operation))
        except Failure as failure:
            failure.operation = operation
            raise

    def _in_python(self, index: int) -> int:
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
            self._blocks.append(block := (c_double * max(len(content) // 8 + 1, 8192))())
            self._free = ctypes.addressof(block)
            self._end = self._free + ctypes.sizeof(block)
        address = self._free
        ctypes.memmove(address, content, len(content))
        self._free += -len(content) % 8 + len(content)
        return address

    def _program(self, program: Program) -> _Program:
        operations = [self._operation(operation) for operation in program]
        return _Program(self._array(_Operation, operations), len(operations))

    def _external(self, name: str, made: _Operation, body: _Program) -> _Operation:
        """An operation that a function of threads.h carries out."""
        made.code, made.due, made.body = _Code.EXTERNAL, ctypes.addressof(_ALWAYS), body
        made.function = ctypes.cast(self._library[name], c_void_p)
        made.instance = ctypes.addressof(self._threads.pool)
        return made

    def _access(self, operation: Operation) -> tuple[str, _Code, _Code] | None:
        slave, variables = self.slaves[operation.component], self.variables(operation)
        access = _ACCESS.get((slave.version, variables[0].type))
        if operation.action == Action.SET and not isinstance(slave, CoSimulation):
            return None  # a new value is an event
        return None if any(each.size > 1 or each.negated for each in variables) else access

    def _function(self, operation: Operation) -> str:
        access = self._access(operation)
        assert access
        return operation.action.name.title() + access[0]

    def _operation(self, operation: Operation) -> _Operation:
        slave, slots = self.slaves[operation.component], operation.slots
        group = ctypes.addressof(self.state.groups[self.plan.group_of[operation.component]])
        made = _Operation(component=slave.index, count=len(slots), id=len(self._operations))
        self._operations.append(operation)
        made.due = ctypes.addressof(_ALWAYS) if operation.always else group + Group.due.offset
        made.instance, made.slots = slave.instance, self._array(c_int32, slots)
        made.in_place = all(slot == slots[0] + i for i, slot in enumerate(slots))
        made.any_number = operation.any_number
        if operation.action == Action.TOGETHER:
            self._external("together", made, self._program(operation.body))
        elif operation.action == Action.STEP and isinstance(slave, CoSimulation):
            made.code = _Code.STEP_3 if slave.version == 3 else _Code.STEP_2
            made.function, made.numbers = slave.library.address("DoStep"), group
            made.references = ctypes.addressof(slave.reached)
        elif operation.action == Action.STEP:
            made.code = _Code.STEP_IN_PYTHON
        elif operation.action in (Action.SCALE, Action.SOLVE):
            made.code, made.body = _Code[operation.action.name], self._program(operation.body)
            made.numbers = self._array(c_double, operation.numbers)
        elif access := self._access(operation):
            made.code = access[1 if operation.action == Action.SET else 2]
            made.references = self._array(c_uint, [v.reference for v in self.variables(operation)])
            made.function = slave.library.address(self._function(operation))
        else:
            made.code = _Code.IN_PYTHON
        return made
