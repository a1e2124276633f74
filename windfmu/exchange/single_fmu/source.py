"""The C source of a system that is one FMU: the master's plan as tables, and the master's loop."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from windfmu.errors import InputError
from windfmu.fmu.templating import render
from windfmu.master.plan import Action, Operation, Plan, Program
from windfmu.system.system import Signal, System
from windfmu.tracing.c_writer import literal

from .boundary import Boundary

_PACKAGE = Path(__file__).parents[2]
_CODES = {  # of loop.c, to set and to get
    "real": ("SET_REAL", "GET_REAL"),
    "integer": ("SET_INT", "GET_INT"),
    "boolean": ("SET_INT", "GET_TRUTH"),
}


class _Call(NamedTuple):
    code: str
    member: int
    function: str
    always: int
    references: list[str]
    slots: tuple[int, ...]
    numbers: list[str]
    body: tuple[int, int]


class _Setting(NamedTuple):
    member: int
    kind: str
    reference: int
    is_input: int
    value: str
    text: str | None
    tick: int


def _number(value: float) -> str:
    return literal(min(max(float(value), -sys.float_info.max), sys.float_info.max))


class _Tables:
    def __init__(self, system: System) -> None:
        self.system, self.plan = system, Plan(system)
        self.index = {name: i for i, name in enumerate(system.members)}
        self.calls: list[_Call] = []

    def program(self, program: Program) -> tuple[int, int]:
        """Where its calls start in the table, and their number."""
        calls = [self._call(operation) for operation in program]  # bodies go in first
        self.calls += calls
        return len(self.calls) - len(calls), len(calls)

    def _call(self, operation: Operation) -> _Call:
        action, references = operation.action, []
        code, function = ("STEP_2", "DO_STEP") if action == Action.STEP else (action.name, "0")
        if action in (Action.SET, Action.GET):
            known = self.system.members[operation.component].interface.variables
            kind = known[operation.variables[0]].kind
            references = [f"{known[name].reference}u" for name in operation.variables]
            code, function = _CODES[kind][action == Action.GET], f"{action.name}S + {kind.upper()}"
        return _Call(
            code,
            self.index[operation.component],
            function,
            int(operation.always),
            references,
            operation.slots,
            [_number(number) for number in operation.numbers],
            self.program(operation.body),
        )

    def settings(self, values: Iterable[tuple[Signal, Any]], tick: int = 0) -> list[_Setting]:
        return [
            _Setting(
                self.index[signal.component],
                (variable := self.system.variable(signal)).kind.upper(),
                variable.reference,
                int(variable.causality == "input"),
                "0" if isinstance(value, str) else _number(value),
                value if isinstance(value, str) else None,
                tick,
            )
            for signal, value in values
        ]


def system_sources(
    boundary: Boundary, name: str, guid: str, folders: Mapping[str, str]
) -> dict[str, bytes]:
    """The C files by name. `folders` says where under resources/ each member's FMU is unpacked."""
    system, shown = boundary.system, boundary.shown()
    for key, member in system.members.items():
        if member.interface.kind != "co-simulation":
            cause = "a system that is one FMU has no solver for model exchange"
            raise InputError(system.origin, f"components.{key}", f"{cause}; export it as SSP")
    tables = _Tables(system)
    plan = tables.plan
    programs = {
        key: tables.program(getattr(plan, key))
        for key in ("initialise", "settle", "step", "record")
    }
    starts = {
        Signal(member, key): value
        for member in system.members
        for key, value in system.start_values(member).items()
    } | {signal: each.start for signal, each in shown.items() if each.causality != "output"}
    places = {signal: i for i, signal in enumerate(starts)}
    places |= {signal: plan.slot("row", signal) for signal in system.recorded}
    source = render(
        "system.c.j2",
        __file__,
        name=name,
        guid=guid,
        plan=plan,
        start=_number(float(system.schedule.start)),
        members=system.members,
        names=boundary.names,
        folders=folders,
        programs=programs,
        calls=tables.calls,
        guesses={slot: _number(value) for slot, value in plan.guesses().items()},
        starts=tables.settings(starts.items()),
        events=[
            setting
            for time, values in system.events.items()
            for setting in tables.settings(values.items(), plan.ticks(time))
        ],
        shown=[
            (each, places[signal], _number(each.bounds.lowest), _number(each.bounds.highest))
            for signal, each in shown.items()
        ],
    )
    shared = [
        *(
            _PACKAGE / "master" / "loops" / "c" / name
            for name in ("loop.c", "machine.h", "solver.h")
        ),
        *(_PACKAGE / "fmu" / "c" / name for name in ("calls.h", "resources.h", "sequence.h")),
    ]
    files = {
        # As a header, the loop is not compiled a second time by a tool that takes every .c file.
        file.with_suffix(".h").name: file.read_bytes()
        for file in sorted([*shared, *Path(__file__).with_name("c").glob("*.h")])
    }
    return files | {f"{name}.c": source.encode()}
