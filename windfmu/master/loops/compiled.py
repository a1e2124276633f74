"""Hands a plan to loop.c, which is compiled once for each machine."""

import ctypes
from ctypes import c_double, c_int, c_int32, c_int64, c_uint, c_void_p
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

from windfmu.cache import cached, digest
from windfmu.fmu.compiler import compile_library, host
from windfmu.master.adapters.slaves import Slave
from windfmu.master.failures import ERROR
from windfmu.master.plan import Action, Operation, Plan, Program
from windfmu.master.state import Group, State

from .python import PythonLoop

_Code = IntEnum(
    "_Code",
    "SET_REAL GET_REAL STEP_2 SET_INT GET_INT GET_TRUTH SET_BOOL GET_BOOL "
    "STEP_3 SCALE SOLVE IN_PYTHON",
    start=0,
)
# By FMI version and type: the name in the function, and the codes to set and to get.
# Other types, strings among them, are rare enough to be left to the Python loop.
_ACCESS = {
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
        ("in_place", c_int64),
    ]


class _Machine(ctypes.Structure):
    _fields_ = [
        *_fields(c_void_p, "board groups gauges values ring scratch"),
        ("in_python", _Callback),
        *_fields(_Program, "step record watch"),
        *_fields(c_int64, "group_count gauge_count columns capacity rate record_interval"),
        *_fields(c_int64, "statistics lenient failed"),
    ]


@cache
def loop_library() -> ctypes.CDLL:
    files, target = sorted(Path(__file__).with_name("c").glob("*.[ch]")), host()
    sources = {file.name: file.read_bytes() for file in files}
    key = digest(*sources.values(), target.triple)
    path = cached(key, f"loop{target.suffix}", lambda: compile_library(sources, "loop.c", target))
    library = ctypes.CDLL(str(path))
    library.advance.argtypes = [c_void_p, c_int64, c_int64, c_int64]
    return library


class CompiledLoop(PythonLoop):
    def __init__(self, plan: Plan, state: State, slaves: dict[str, Slave]) -> None:
        super().__init__(plan, state, slaves)
        self._library = loop_library()
        self._operations: list[Operation] = []
        self._blocks: list[object] = []  # the memory that C points into
        self._free = self._end = 0
        self._raised: BaseException | None = None
        self._programs = {id(p): self._program(p) for p in (plan.settle, plan.audit)}
        schedule = plan.system.schedule
        self._machine = _Machine(
            board=ctypes.addressof(state.board),
            groups=ctypes.addressof(state.groups),
            gauges=state.gauges.ctypes.data,
            values=state.values.ctypes.data,
            ring=state.ring.ctypes.data,
            in_python=_Callback(self._in_python),
            step=self._program(plan.step),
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
        )
        widest = max(len(operation.slots) for operation in self._operations)
        self._machine.scratch = self._array(c_double, [0.0] * widest)

    def run(self, program: Program) -> None:
        if compiled := self._programs.get(id(program)):
            self._check(self._library.run(ctypes.byref(self._machine), ctypes.byref(compiled)))
        else:
            super().run(program)

    def observe(self) -> None:
        self._check(self._library.observe(ctypes.byref(self._machine)))

    def advance(self, until: int, align: bool, budget: int) -> None:
        self._check(self._library.advance(ctypes.byref(self._machine), until, align, budget))

    def _check(self, status: int) -> None:
        if not status:
            return
        operation, self._machine.failed = self._operations[self._machine.failed], -1
        if raised := self._raised:
            self._raised = None
            raise raised
        failure = self.slaves[operation.component].failed(status)
        failure.operation = operation
        raise failure

    def _in_python(self, index: int) -> int:
        try:
            self.execute(self._operations[index])
        except BaseException as error:  # it cannot pass through C, so _check raises it
            self._raised = error
            return ERROR
        return 0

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

    def _operation(self, operation: Operation) -> _Operation:
        slave, slots = self.slaves[operation.component], operation.slots
        group = ctypes.addressof(self.state.groups[self.plan.group_of[operation.component]])
        made = _Operation(component=slave.index, count=len(slots), id=len(self._operations))
        self._operations.append(operation)
        made.due = ctypes.addressof(_ALWAYS) if operation.always else group + Group.due.offset
        made.instance, made.slots = slave.fmu.component, self._array(c_int32, slots)
        made.in_place = all(slot == slots[0] + i for i, slot in enumerate(slots))
        function = ""
        if operation.action == Action.STEP:
            made.code, function, made.numbers = _Code[f"STEP_{slave.version}"], "DoStep", group
        elif operation.action in (Action.SCALE, Action.SOLVE):
            made.code, made.body = _Code[operation.action.name], self._program(operation.body)
            made.numbers = self._array(c_double, operation.numbers)
        elif access := _ACCESS.get((slave.version, self.variables(operation)[0].type)):
            made.code = access[1 if operation.action == Action.SET else 2]
            made.references = self._array(c_uint, [v.reference for v in self.variables(operation)])
            function = operation.action.name.title() + access[0]
        else:
            made.code = _Code.IN_PYTHON
        if function:
            made.function = ctypes.cast(slave.fmu.dll[f"fmi{slave.version}{function}"], c_void_p)
        return made
