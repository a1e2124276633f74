"""A system in motion: its FMUs, its loop, its events, and its state as a whole."""

import ctypes
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from windfmu.errors import InputError, RunError
from windfmu.system.system import Signal, System

from .adapters.slaves import load
from .audit import alarms, audit, shorter_step
from .failures import UNSOLVED, Failure, describe
from .loops.compiled import CompiledLoop
from .loops.python import PythonLoop
from .plan import Action, Plan
from .state import HIGHEST, LOWEST, SUM, State

Engine: TypeAlias = Literal["compiled", "python"]
CLOCK_FIELDS = ("now", "steps", "observed", "window_start", "next_row")


@dataclass
class Snapshot:
    """The whole state of a run at one instant. It serves only the run that it was taken from."""

    clock: dict[str, int]
    groups: bytes
    values: NDArray[np.float64]
    gauges: NDArray[np.float64]
    events_done: int
    fmus: dict[str, Any]


class Runner:
    def __init__(
        self,
        system: System,
        engine: Engine = "compiled",
        work_folder: str | Path | None = None,
        memory: Any = None,
    ) -> None:
        if engine not in ("compiled", "python"):
            raise InputError(f"{engine} is not an engine; choose from compiled, python")
        self.system, self.plan = system, Plan(system)
        self.state = State(self.plan, memory)
        self.board = self.state.board
        self.start, self.stop = self.board.now, self.plan.ticks(system.schedule.stop)
        self.events = [(self.plan.ticks(time), values) for time, values in system.events.items()]
        self.events_done, self._unsettled, self.closed = 0, False, False
        self._held: dict[int, Snapshot] = {}
        with ExitStack() as cleanup:
            self.slaves = load(system.members, self.board, work_folder, cleanup)
            try:
                self._initialise(CompiledLoop if engine == "compiled" else PythonLoop)
            except Failure as failure:
                raise InputError(system.origin, "at the start", self._cause(failure)) from None
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        self.closed = True
        for snapshot in list(self._held.values()):
            with suppress(Failure):
                self.release(snapshot)
        self._cleanup.close()

    @property
    def time(self) -> float:
        return float(self.board.now) / float(self.plan.rate)

    def _initialise(self, loop: type[PythonLoop]) -> None:
        system, plan = self.system, self.plan
        for slot, guess in plan.guesses().items():
            self.state.values[slot] = guess
        for name, slave in self.slaves.items():
            values = {Signal(name, key): x for key, x in system.members[name].values.items()}
            inputs = {s: x for s, x in values.items() if system.variable(s).causality == "input"}
            slave.instantiate()
            self._set({signal: x for signal, x in values.items() if signal not in inputs})
            slave.enter_initialisation(self.time)
            self._set(inputs)
        self.loop = loop(plan, self.state, self.slaves)
        self.loop.run(plan.initialise)
        for slave in self.slaves.values():
            slave.exit_initialisation()
        self._apply_events()
        self.loop.run(plan.settle)
        self._unsettled = False
        self.first_energies = self.energies()

    def _set(self, values: Mapping[Signal, float | str]) -> None:
        batches = defaultdict(list)
        for signal in values:
            batches[signal.component, self.system.variable(signal).type].append(signal)
        for (component, _), signals in batches.items():
            variables = [self.system.variable(signal) for signal in signals]
            self.slaves[component].set(variables, [values[signal] for signal in signals])

    def _cause(self, failure: Failure) -> str:
        slots = failure.operation.slots if failure.operation else ()
        log = list(self.slaves[failure.component].log)
        return describe(failure, self.system, log, [self.state.values[slot] for slot in slots])

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turns a failed call into an error that says where, when, and what may help."""
        try:
            yield
        except Failure as failure:
            message = f"at {self.time:.10g} s, {self._cause(failure)}"
            raise RunError(message + self._advice(failure, message)) from None

    def _advice(self, failure: Failure, message: str) -> str:
        with suppress(Failure):
            if found := alarms(self.system, self.audit()):
                return f". {found[0]}"
        links = self.system.links.values()
        feeding = [str(link) for link in links if link.target.component == failure.component]
        out_of_range = failure.operation and failure.operation.action == Action.SET
        if feeding and failure.status != UNSOLVED and (out_of_range or "not finite" in message):
            suspects = "" if out_of_range else f" through {', '.join(feeding[:4])}"
            return f". If the run is diverging{suspects}, {shorter_step(self.system)}."
        return ""

    def _apply_events(self) -> None:
        if self.events_done < len(self.events) and self.next_halt == self.board.now:
            self.write(self.events[self.events_done][1])
            self.events_done += 1

    @property
    def next_halt(self) -> int:
        """The tick of the next event, or else of the stop."""
        return (
            self.events[self.events_done][0] if self.events_done < len(self.events) else self.stop
        )

    def write(self, values: Mapping[Signal, float | str]) -> None:
        self._set(values)
        self._unsettled = True

    def settle(self) -> None:
        if self._unsettled:
            self._unsettled = False
            self.loop.run(self.plan.settle)

    def read(self, signal: Signal) -> float | str:
        self.settle()
        self.loop.run(self.plan.inputs_for(signal))
        value: float | str = self.slaves[signal.component].get([self.system.variable(signal)])[0]
        return value

    def advance(self, until: int, align: bool, budget: int) -> None:
        """Step toward a tick, but no further than the next event, which is then applied."""
        self.settle()
        halt = self.next_halt
        self.loop.advance(min(until, halt), align or halt <= until, budget)
        self._apply_events()

    def finish(self) -> None:
        """Writes the last row."""
        self.settle()
        self.board.next_row = min(self.board.next_row, self.board.now)
        self.loop.observe()

    def energies(self) -> dict[Signal, float]:
        if any(slave.library.fatal for slave in self.slaves.values()):
            raise Failure("", 0)
        self.loop.run(self.plan.audit)
        values, slots = self.state.values, self.plan.slots
        return {signal: float(values[slots["energy", signal]]) for signal in self.plan.energies}

    def audit(self) -> dict[str, Any]:
        return audit(self.system, self.first_energies, self.energies())

    def _taken(self, signal: Signal, take: str) -> float:
        if take == "final":
            return float(self.read(signal))
        gauge = self.state.gauges[self.plan.slots["watch", signal]]
        if take == "mean":
            return float(gauge[SUM]) / max(self.board.observed - self.start, 1)
        return float(gauge[HIGHEST if take == "max" else LOWEST])

    def figures(self) -> dict[str, dict[str, Any]]:
        """The figures that the scenario asks for. One that would divide by zero has no value."""
        figures = {}
        for name, figure in self.system.figures.items():
            total = sum(self._taken(signal, figure.take) for signal in figure.of)
            per = sum(self._taken(signal, "final") for signal in figure.per) if figure.per else 1.0
            value = figure.gain * total / per + figure.offset if per else None
            figures[name] = {"value": value, "unit": figure.unit}
        return figures

    def snapshot(self) -> Snapshot:
        for name, member in self.system.members.items():
            if not member.interface.rolls_back:
                raise InputError(name, "its FMU cannot save its state, so there is no snapshot")
        self.settle()
        snapshot = Snapshot(
            {name: getattr(self.board, name) for name in CLOCK_FIELDS},
            bytes(self.state.groups),
            self.state.values.copy(),
            self.state.gauges.copy(),
            self.events_done,
            {name: slave.call("getFMUState") for name, slave in self.slaves.items()},
        )
        self._held[id(snapshot)] = snapshot
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        if id(snapshot) not in self._held:
            raise InputError("this snapshot was released, or is of another simulator")
        for name, slave in self.slaves.items():
            slave.call("setFMUState", snapshot.fmus[name])
        for name, value in snapshot.clock.items():
            setattr(self.board, name, value)
        ctypes.memmove(self.state.groups, snapshot.groups, len(snapshot.groups))
        self.state.values[:], self.state.gauges[:] = snapshot.values, snapshot.gauges
        self.events_done, self._unsettled = snapshot.events_done, False

    def release(self, snapshot: Snapshot) -> None:
        if self._held.pop(id(snapshot), None):
            for name, slave in self.slaves.items():
                slave.call("freeFMUState", snapshot.fmus[name])
