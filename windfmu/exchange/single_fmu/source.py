"""The C source of a system that is one FMU: the master's plan as tables, and the master's loop."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from windfmu.errors import InputError
from windfmu.fmu.native_flavour import finite_literal
from windfmu.fmu.templating import render
from windfmu.master.plan import Action, Operation, Plan, Program
from windfmu.system.system import Signal, System

from .boundary import Boundary

_PACKAGE = Path(__file__).parents[2]
_CODES = {  # of loop.c, to set and to get
    "real": ("SET_REAL", "GET_REAL"),
    "integer": ("SET_INT", "GET_INT"),
    "boolean": ("SET_INT", "GET_TRUTH"),
}


class _Call(NamedTuple):
    """A row of the C table CALLS: one operation of the master's plan."""

    code: str
    member: int
    function: str
    always: int
    references: list[str]
    slots: tuple[int, ...]
    numbers: list[str]
    body: tuple[int, int]


class _TimedValue(NamedTuple):
    """A row of the C table STARTS or EVENTS: a value to set, and the tick to set it at."""

    member: int
    kind: str
    reference: int
    is_input: int
    value: str
    text: str | None
    tick: int


class _Tables:
    """Turns the master's plan for a system into rows of C tables."""

    def __init__(self, system: System) -> None:
        self.system, self.plan = system, Plan(system)
        self.index = {name: i for i, name in enumerate(system.members)}
        self.calls: list[_Call] = []

    def program(self, program: Program) -> tuple[int, int]:
        """Adds a program's calls, and returns where they start in the table and their number."""
        calls = [self._call(operation) for operation in program]  # bodies go in first
        self.calls += calls
        return len(self.calls) - len(calls), len(calls)

    def _call(self, operation: Operation) -> _Call:
        action, references = operation.action, []
        code, function = action.name, "0"
        if action == Action.STEP:
            code, function = "STEP_2", "DO_STEP"
        elif action in (Action.SET, Action.GET):
            known = self.system.members[operation.component].interface.variables
            kind = known[operation.variables[0]].kind
            references = [f"{known[name].reference}u" for name in operation.variables]
            set_code, get_code = _CODES[kind]
            code = get_code if action == Action.GET else set_code
            function = f"{action.name}S + {kind.upper()}"  # its place among the member's functions
        return _Call(
            code,
            self.index[operation.component],
            function,
            int(operation.always),
            references,
            operation.slots,
            [finite_literal(number) for number in operation.numbers],
            self.program(operation.body),
        )

    def settings(
        self, values: Iterable[tuple[Signal, float | str | None]], tick: int = 0
    ) -> list[_TimedValue]:
        """The rows that set some variables to their values at one tick."""
        rows = []
        for signal, value in values:
            assert value is not None  # the boundary refuses a variable with no start value
            variable = self.system.variable(signal)
            row = _TimedValue(
                member=self.index[signal.component],
                kind=variable.kind.upper(),
                reference=variable.reference,
                is_input=int(variable.causality == "input"),
                value="0" if isinstance(value, str) else finite_literal(value),
                text=value if isinstance(value, str) else None,
                tick=tick,
            )
            rows.append(row)
        return rows


def system_sources(
    boundary: Boundary, name: str, guid: str, folders: Mapping[str, str]
) -> dict[str, bytes]:
    """Writes the C files of a system, by name. `NAME.c` includes the rest.

    Args:
        boundary: The system, with the variables that it shows.
        name: The FMU's model identifier.
        guid: The GUID of its description.
        folders: Where under resources/ each member's FMU is unpacked.

    Raises:
        InputError: If a member runs as model exchange.
    """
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
        start=finite_literal(float(system.schedule.start)),
        members=system.members,
        names=boundary.names,
        folders=folders,
        programs=programs,
        calls=tables.calls,
        guesses={slot: finite_literal(value) for slot, value in plan.guesses().items()},
        starts=tables.settings(starts.items()),
        events=[
            setting
            for time, values in system.events.items()
            for setting in tables.settings(values.items(), plan.ticks(time))
        ],
        shown=[
            (
                each,
                places[signal],
                finite_literal(each.bounds.lowest),
                finite_literal(each.bounds.highest),
            )
            for signal, each in shown.items()
        ],
    )
    return _fixed_sources() | {f"{name}.c": source.encode()}


def _fixed_sources() -> dict[str, bytes]:
    """The C that is the same for every system: the master's loop, FMI's calls, and the glue."""
    loops, shell = _PACKAGE / "master" / "loops" / "c", _PACKAGE / "fmu" / "c"
    files = [loops / name for name in ("loop.c", "machine.h", "solver.h")]
    files += [shell / name for name in ("calls.h", "resources.h", "sequence.h")]
    files += Path(__file__).with_name("c").glob("*.h")
    # As a header, the loop is not compiled a second time by a tool that takes every .c file.
    return {file.with_suffix(".h").name: file.read_bytes() for file in sorted(files)}
