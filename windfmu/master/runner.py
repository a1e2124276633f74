"""A system in motion: its FMUs, its loop, its events, and its state as a whole."""

import ctypes
import math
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

from .adapters.loading import load
from .audit import alarms, audit, shorter_step
from .failures import DISCARD, UNSOLVED, Failure, StartError, describe
from .loops.compiled import CompiledLoop, loop_library
from .loops.python import PythonLoop
from .plan import Action, plan_of
from .state import HIGHEST, LOWEST, SUM, RunState

Engine: TypeAlias = Literal["compiled", "python"]
CLOCK_FIELDS = ("now", "steps", "observed", "window_start", "next_row")


@dataclass
class Snapshot:
    """The whole state of a run at one instant. It serves only the run that it was taken from."""

    clock: dict[str, int]
    groups: bytes
    values: NDArray[np.float64]
    accumulators: NDArray[np.float64]
    events_done: int
    deferred: dict[Signal, float | str]
    fmus: dict[str, Any]


def usable_engine(engine: Engine, system: System) -> Engine:
    """The one asked for, or else Python's with a note."""
    if engine not in ("compiled", "python"):
        raise InputError(f"{engine} is not an engine; choose from compiled, python")
    if engine == "python" or loop_library():
        return engine
    note = "No C compiler works here, so the run steps in Python: slower, with the same results."
    system.notes += [note] * (note not in system.notes)
    return "python"


class Master:
    def __init__(
        self,
        system: System,
        engine: Engine = "compiled",
        work_folder: str | Path | None = None,
        memory: Any = None,
    ) -> None:
        engine = usable_engine(engine, system)
        self.system, self.plan = system, plan_of(system)
        self.state = RunState(self.plan, memory)
        self.position = self.state.position
        self.start, self.stop = self.position.now, self.plan.ticks(system.schedule.stop)
        self.events = [(self.plan.ticks(time), values) for time, values in system.events.items()]
        self.events_done, self._unsettled, self.closed = 0, False, False
        self._held: dict[int, Snapshot] = {}
        self.deferred: dict[Signal, float | str] = {}  # until the next step of their components
        self._verbose: set[str] = set()
        with ExitStack() as cleanup:
            self.slaves = load(system, self.position, work_folder, self._verbose, cleanup)
            try:
                self._initialise(CompiledLoop if engine == "compiled" else PythonLoop, cleanup)
            except Failure as failure:
                raise StartError(system.origin, "at the start", self._cause(failure)) from None
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        self.closed = True
        for snapshot in list(self._held.values()):
            with suppress(Failure):
                self.release(snapshot)
        self._cleanup.close()

    def terminate(self) -> list[str]:
        """Ends the FMUs' runs in good order. Returns a warning for each that fails in that."""
        found = []
        for name, slave in self.slaves.items():
            try:
                slave.terminate()
            except Failure as failure:
                found.append(f"{name} failed as the run was closed: {failure}.")
        return found

    @property
    def time(self) -> float:
        now = float(self.position.now) / float(self.plan.rate)
        if not self.loop.ending:
            return now
        first = min(each.ended for each in self.slaves.values() if each.ended is not None)
        return first if first < now - 1e-12 * abs(now) else now

    @property
    def finished(self) -> bool:
        """Whether it is at its stop, or a component has ended it."""
        return bool(self.position.now >= self.stop or self.loop.ending)

    def ending_notes(self) -> list[str]:
        """Who ended the run before its stop."""
        notes, now = [], float(self.position.now) / float(self.plan.rate)
        for name, slave in self.slaves.items() if self.time < self.stop / self.plan.rate else ():
            if slave.ended is not None:
                said = f": {'; '.join(slave.last_words).rstrip('.')}" if slave.last_words else ""
                notes.append(
                    f"{name} ended the simulation at {min(slave.ended, now):.10g} s{said}."
                )
        if self.time < now and len(notes) < len(self.slaves):
            notes.append(f"The other components' last values are those at {now:.10g} s.")
        return notes

    def _initialise(self, loop: type[PythonLoop], cleanup: ExitStack) -> None:
        system, plan = self.system, self.plan
        for slot, guess in plan.guesses().items():
            self.state.values[slot] = guess
        for name, slave in self.slaves.items():
            slave.instantiate()
            slave.initialise(system.start_values(name))
        self.loop = loop(plan, self.state, self.slaves)
        cleanup.callback(self.loop.close)
        self.loop.run(plan.initialise)
        for slave in self.slaves.values():
            slave.exit_initialisation()
        self._apply_events()
        self.loop.run(plan.settle)
        self._unsettled = False
        self.first_energies = self.energies()

    def _set(self, values: Mapping[Signal, float | str]) -> None:
        by_component: dict[str, dict[str, float | str]] = defaultdict(dict)
        for signal, value in values.items():
            by_component[signal.component][signal.variable] = value
        for component, named in by_component.items():
            self.slaves[component].set_named(named)
            self.slaves[component].settle()

    def _cause(self, failure: Failure) -> str:
        slots = failure.operation.slots if failure.operation else ()
        return describe(failure, self.system, [self.state.values[slot] for slot in slots])

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turns a failed call into an error that says where, when, and what may help."""
        try:
            yield
        except Failure as failure:
            message = f"at {self.time:.10g} s, {self._cause(failure)}"
            raise RunError(message + self._advice(failure)) from None

    def _advice(self, failure: Failure) -> str:
        if failure.status == DISCARD and failure.call.endswith("DoStep"):
            return "; try a shorter --step"
        with suppress(Failure):
            if found := alarms(self.system, self.audit()):
                return f". {found[0]}"
        links = self.system.links.values()
        feeding = [str(link) for link in links if link.target.component == failure.component]
        if not feeding or failure.status == UNSOLVED:
            return ""
        action = failure.operation.action if failure.operation else None
        out_of_range = action == Action.SET
        # Our own FMUs refuse to hand out a value that is not finite.
        withheld = action == Action.GET and self.system.members[failure.component].interface.ours
        if out_of_range or withheld or failure.not_finite:
            suspects = "" if out_of_range else f" through {', '.join(feeding[:4])}"
            return f". If the run is diverging{suspects}, {shorter_step(self.system)}."
        return ""

    def _apply_events(self) -> None:
        due = self.events_done < len(self.events) and self.next_halt == self.position.now
        if due and not self.loop.ending:
            self.write(self.events[self.events_done][1])
            self.events_done += 1

    @property
    def next_halt(self) -> int:
        """The tick of the next event, or else of the stop."""
        return (
            self.events[self.events_done][0] if self.events_done < len(self.events) else self.stop
        )

    def write(self, values: Mapping[Signal, float | str]) -> None:
        members = self.system.members
        late = {s: x for s, x in values.items() if not members[s.component].feedthrough}
        self._set({signal: x for signal, x in values.items() if signal not in late})
        self.deferred |= late
        self._unsettled = True

    def _set_deferred(self, until: int, align: bool) -> None:
        """Sets those whose components take the coming step, once the row before it is written."""
        self.loop.observe()
        groups, group_of = self.state.groups, self.plan.group_of
        now = min(until, *(group.next for group in groups))
        due = [
            signal
            for signal in self.deferred
            if groups[group_of[signal.component]].next == now or (align and now == until)
        ]
        if self.position.rows < self.position.row_limit and self.position.now < until:
            self._set({signal: self.deferred.pop(signal) for signal in due})

    def settle(self) -> None:
        if self._unsettled:
            self._unsettled = False
            self.loop.run(self.plan.settle)

    def read(self, signal: Signal) -> float | str:
        if signal in self.deferred:
            return self.deferred[signal]
        self.settle()
        self.loop.run(self.plan.inputs_for(signal))
        value: float | str = self.slaves[signal.component].get([self.system.variable(signal)])[0]
        return value

    def advance(self, until: int, align: bool, budget: int) -> None:
        """Step toward a tick, but no further than the next event, which is then applied."""
        self.settle()
        halt = self.next_halt
        until, align = min(until, halt), align or halt <= until
        while self._verbose:
            self.slaves[self._verbose.pop()].quieten()
        if self.deferred:
            self._set_deferred(until, align)
            budget = 1
        now = self.position.now  # one step from a snapshot goes back to its start at most
        self.loop.final = all(
            budget == 1 and each.clock["now"] == now for each in self._held.values()
        )
        self.loop.advance(until, align, budget)
        self._apply_events()

    def finish(self) -> None:
        """Writes the last row."""
        self.settle()
        position, ring = self.position, self.state.ring
        if (
            self.loop.ending
            and position.rows
            and self.time <= position.window_start / self.plan.rate
        ):
            position.next_row = position.now + 1  # the row before holds that time already
        else:
            position.next_row = min(position.next_row, position.now)
        rows = position.rows
        self.loop.observe()
        if position.rows > rows:
            ring[rows % len(ring), 0] = self.time

    @contextmanager
    def glimpse(self) -> Iterator[None]:
        """As after `finish`, but the run can then go on as if nobody had looked."""
        clock = {name: getattr(self.position, name) for name in (*CLOCK_FIELDS, "rows")}
        accumulators = self.state.accumulators.copy()
        try:
            self.finish()
            yield
        finally:
            self.state.accumulators[:] = accumulators
            for name, value in clock.items():
                setattr(self.position, name, value)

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
        accumulator = self.state.accumulators[self.plan.slots["watch", signal]]
        if take == "mean":
            return float(accumulator[SUM]) / max(self.position.observed - self.start, 1)
        return float(accumulator[HIGHEST if take == "max" else LOWEST])

    def figures(self) -> dict[str, dict[str, Any]]:
        """The figures that the scenario asks for. One that is not finite has no value."""
        figures = {}
        for name, figure in self.system.figures.items():
            taken = [self._taken(signal, figure.take) for signal in figure.of]
            total = {"max": max(taken), "min": min(taken)}.get(figure.take, sum(taken))
            per = sum(self._taken(signal, "final") for signal in figure.per) if figure.per else 1.0
            value = figure.gain * total / per + figure.offset if per else math.nan
            figures[name] = {"value": value if math.isfinite(value) else None, "unit": figure.unit}
        return figures

    def snapshot(self) -> Snapshot:
        for name, member in self.system.members.items():
            if not member.interface.rolls_back:
                raise InputError(name, "its FMU cannot save its state, so there is no snapshot")
        self.settle()
        snapshot = Snapshot(
            {name: getattr(self.position, name) for name in CLOCK_FIELDS},
            bytes(self.state.groups),
            self.state.values.copy(),
            self.state.accumulators.copy(),
            self.events_done,
            dict(self.deferred),
            {name: slave.snapshot() for name, slave in self.slaves.items()},
        )
        self._held[id(snapshot)] = snapshot
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        if id(snapshot) not in self._held:
            raise InputError("this snapshot was released, or is of another simulator")
        for name, slave in self.slaves.items():
            slave.restore(snapshot.fmus[name])
        for name, value in snapshot.clock.items():
            setattr(self.position, name, value)
        ctypes.memmove(self.state.groups, snapshot.groups, len(snapshot.groups))
        self.state.values[:], self.state.accumulators[:] = snapshot.values, snapshot.accumulators
        self.events_done, self._unsettled = snapshot.events_done, False
        self.deferred = dict(snapshot.deferred)
        self.loop.ending = any(each.ended is not None for each in self.slaves.values())

    def release(self, snapshot: Snapshot) -> None:
        if self._held.pop(id(snapshot), None):
            for name, slave in self.slaves.items():
                slave.release(snapshot.fmus[name])
