"""A system in motion: its FMUs, its loop, its events, and its state as a whole."""

import math
import weakref
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from windfmu.errors import InputError, RunError
from windfmu.system.measured.means import SINCE, UNTIL
from windfmu.system.system import Signal, System
from windfmu.system.wiring.nodes import no_inertia
from windfmu.system.wiring.ports import ports_in

from .adapters.loading import load
from .adapters.slave import FmuSnapshot
from .audit import alarms, audit, shorter_step
from .failures import DISCARD, UNSOLVED, Failure, describe
from .loops.compiled import CompiledLoop, loop_library
from .loops.python import PythonLoop
from .plan import Action, plan_of
from .state import HIGHEST, LOWEST, SUM, Buffer, RunState, SavedState

Engine: TypeAlias = Literal["compiled", "python"]
_ROUNDING = 1e-12  # times that differ by less than this share are one
_MOST_SUSPECTS = 4  # connections that an error names


@dataclass(eq=False)
class Snapshot:
    """The whole state of a run at one instant. It serves only the run that it was taken from.

    Attributes:
        state: The master's own.
        fmus: Each component's, which its FMU holds until the snapshot is released or dropped.
        texts: The run's table of strings, which only grows.
        first_energies: What its energy audit counts from.
        contents: The FMUs' states as bytes, if they were kept when the run was closed.
    """

    state: SavedState
    fmus: dict[str, FmuSnapshot]
    texts: dict[str, int]
    first_energies: dict[Signal, float]
    contents: dict[str, bytes] | None = None


class _HeldStates(NamedTuple):
    """What the master keeps of a snapshot, so that it can free the FMUs' states afterwards."""

    tick: int
    fmus: dict[str, FmuSnapshot]


def usable_engine(engine: Engine, system: System) -> Engine:
    """The engine that was asked for, or Python's if no compiler works. The system notes that."""
    if engine not in ("compiled", "python"):
        raise InputError(f"{engine} is not an engine; choose from compiled, python")
    if engine == "python":
        return engine
    library_or_cause = loop_library()
    if not isinstance(library_or_cause, str):
        return engine
    note = (
        "No C compiler works here, so the run steps in Python: slower, with the same results. "
        f"The cause: {library_or_cause}"
    )
    if note not in system.notes:
        system.notes.append(note)
    return "python"


class Master:
    """Loads a system's FMUs, initialises them, and steps them. `close` frees them.

    A call that an FMU refuses raises `Failure`. Inside `reporting`, that becomes a `RunError`.

    Args:
        system: What to run.
        engine: The loop that carries out the plan.
        work_folder: Where to unpack the FMUs, if not in the temporary folder.
        memory: A block for the run's position and rows, if another process is to see them.

    Attributes:
        start: The first tick.
        stop: The last tick.
        events: The scenario's events in order, each as its tick and its values.
        slaves: Each component's FMU.
        first_energies: What the energy audit counts from.
        first_balances: Each AC bus's net power in W and its inertia in J, at the start.

    Raises:
        InputError: Of the kind "failed to start", if an FMU refuses to initialise.
    """

    def __init__(
        self,
        system: System,
        engine: Engine = "compiled",
        work_folder: str | Path | None = None,
        memory: Buffer | None = None,
    ) -> None:
        engine = usable_engine(engine, system)
        self.system, self.plan = system, plan_of(system)
        self.state = RunState(self.plan, memory)
        self.position = self.state.position
        self.start, self.stop = self.position.now, self.plan.ticks(system.schedule.stop)
        self.events = [(self.plan.ticks(time), values) for time, values in system.events.items()]
        self.closed = False
        self._unsettled = False  # whether a value was set that the connections have yet to pass on
        self._snapshots: dict[weakref.ref[Snapshot], _HeldStates] = {}  # those not yet freed
        # Python may collect a snapshot on any thread, and in the middle of a call on an FMU. So
        # it is only noted here, and `settle` frees it.
        self._dropped: list[weakref.ref[Snapshot]] = []
        self._verbose: set[str] = set()  # the components whose logging is to be switched off
        self._averaging = [name for name, each in system.members.items() if each.mean_outputs]
        self._announced: int | None = None  # the halt that those were last told of
        with ExitStack() as cleanup:
            self.slaves = load(system, self.position, work_folder, self._verbose, cleanup)
            try:
                self._initialise(CompiledLoop if engine == "compiled" else PythonLoop, cleanup)
            except Failure as failure:
                # It is bad input: the values given are the usual cause, and nothing has run yet.
                parts = system.origin, "at the start", self._cause(failure)
                raise InputError(*parts, kind="failed to start") from None
            self._cleanup = cleanup.pop_all()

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
        self.first_balances = self._ac_balances()

    def _ac_balances(self) -> dict[str, tuple[float, float]]:
        """Each AC bus's net power and inertia. A bus that starts with no inertia is refused."""
        system, balances = self.system, {}
        for name in system.members:
            for port in ports_in(system, name).values():
                if port.inertia is None or port.inertia not in system.links:
                    continue
                power, inertia = self.number_in_fmu(port.through), self.number_in_fmu(port.inertia)
                if inertia == 0:
                    parts = system.origin, "at the start", no_inertia(port)
                    raise InputError(*parts, kind="failed to start")
                balances[name] = power if port.flows == "in" else -power, inertia
        return balances

    def terminate(self) -> list[str]:
        """Ends the FMUs' runs in good order. Returns a warning for each that fails in that."""
        warnings = []
        for name, slave in self.slaves.items():
            try:
                slave.terminate()
            except Failure as failure:
                warnings.append(f"{name} failed as the run was closed: {failure}.")
        return warnings

    def close(self) -> None:
        """Frees the snapshots and the FMUs, and removes the unpacked files."""
        self.closed = True
        self._dropped += self._snapshots
        self._free_dropped()
        self._cleanup.close()

    # Time

    @property
    def time(self) -> float:
        """The present time in s, or the earlier one at which a component ended the simulation."""
        now = float(self.position.now) / float(self.plan.rate)
        if not self.loop.ending:
            return now
        first = min(each.ended for each in self.slaves.values() if each.ended is not None)
        return first if first < now - _ROUNDING * abs(now) else now

    @property
    def finished(self) -> bool:
        """Whether the run is at its stop, or a component has ended it."""
        return self.loop.ending or self.position.now >= self.stop

    @property
    def next_halt(self) -> int:
        """The tick of the next event, or else of the stop."""
        done = self.state.events_done
        return self.events[done][0] if done < len(self.events) else self.stop

    def ending_notes(self) -> list[str]:
        """Sentences that say which components ended the run before its stop, if any did."""
        notes, now = [], float(self.position.now) / float(self.plan.rate)
        if self.time < self.stop / self.plan.rate:
            for name, slave in self.slaves.items():
                if slave.ended is not None:
                    note = f"{name} ended the simulation at {min(slave.ended, now):.10g} s"
                    if slave.last_messages:
                        note += f": {'; '.join(slave.last_messages).rstrip('.')}"
                    notes.append(f"{note}.")
        if self.time < now and len(notes) < len(self.slaves):
            notes.append(f"The other components' last values are those at {now:.10g} s.")
        return notes

    def advance(self, until: int, align: bool, budget: int) -> None:
        """Steps toward a tick, but no further than the next event, which is then applied.

        Args:
            until: The tick.
            align: Whether every component steps onto that tick, by a shorter step if need be.
            budget: The most steps to take.
        """
        halt = self.next_halt
        halts = halt <= until
        if halts:
            until, align = halt, True
        if self._averaging:
            self._announce(until if align else halt)
        self.settle()
        while self._verbose:
            self.slaves[self._verbose.pop()].quieten()
        if self.state.deferred:
            self._set_deferred(until, align)
            budget = 1
        loop = self.loop
        loop.final = not self._snapshots or self._is_first_step_from_snapshots(budget)
        loop.advance(until, align, budget)
        if halts:
            self._apply_events()

    def _is_first_step_from_snapshots(self, budget: int) -> bool:
        """Whether one step is taken, and no snapshot leads anywhere but back to its start."""
        now = self.position.now
        return budget == 1 and all(each.tick == now for each in self._snapshots.values())

    def _announce(self, halt: int) -> None:
        """Tells the data files that give means of the next halt, since it may cut a step short."""
        if halt == self._announced or halt <= self.position.now:
            return
        self._announced, rate = halt, self.plan.rate
        for name in self._averaging:
            slave, group = self.slaves[name], self.state.groups[self.plan.group_of[name]]
            member = self.system.members[name]
            means = [member.interface.variables[output] for output in member.mean_outputs]
            before = slave.get(means)
            slave.set_named({SINCE: group.at / rate, UNTIL: halt / rate})
            self._unsettled |= slave.get(means) != before

    def _apply_events(self) -> None:
        done = self.state.events_done
        if done < len(self.events):
            tick, values = self.events[done]
            if tick == self.position.now and not self.loop.ending:
                self.write(values)
                self.state.events_done += 1

    def finish(self) -> None:
        """Writes the last row."""
        self.settle()
        position, ring, rows = self.position, self.state.ring, self.position.rows
        if self.loop.ending and rows and self.time <= position.window_start / self.plan.rate:
            position.next_row = position.now + 1  # the row before holds that time already
        else:
            position.next_row = min(position.next_row, position.now)
        self.loop.observe()
        if position.rows > rows:
            ring[rows % len(ring), 0] = self.time

    @contextmanager
    def as_if_finished(self) -> Iterator[None]:
        """Writes the last row, and takes it back after the block, so that the run can go on."""
        self.settle()
        saved, rows = self.state.save(), self.position.rows
        try:
            self.finish()
            yield
        finally:
            self.state.restore(saved)
            self.position.rows = rows

    # Values

    def read(self, signal: Signal) -> float | str:
        """A variable's present value, which follows from all that has been written."""
        deferred = self.state.deferred
        if deferred and signal in deferred:
            return deferred[signal]
        self.settle()
        return self.loop.get(signal)

    def number_in_fmu(self, signal: Signal) -> float:
        """The number that a variable's FMU holds now. Unlike `read`, it passes nothing on first."""
        (value,) = self.slaves[signal.component].get([self.system.variable(signal)])
        return float(value)

    def write(self, values: Mapping[Signal, float | str]) -> None:
        """Sets variables. A component without feedthrough gets its own before its next step."""
        members, at_once = self.system.members, {}
        for signal, value in values.items():
            if members[signal.component].feedthrough:
                at_once[signal] = value
            else:
                self.state.deferred[signal] = value
        self._set(at_once)
        self._unsettled = True

    def write_number(self, signal: Signal, number: float) -> None:
        """Does what `write` does for one number, in less time."""
        if self.system.members[signal.component].feedthrough:
            self.loop.set(signal, number)
        else:
            self.state.deferred[signal] = number
        self._unsettled = True

    def settle(self) -> None:
        """Passes what was written on through the connections, and frees dropped snapshots."""
        if self._dropped:
            self._free_dropped()
        if self._unsettled:
            self._unsettled = False
            if self.plan.settle:
                self.loop.run(self.plan.settle)

    def _set(self, values: Mapping[Signal, float | str]) -> None:
        by_component: dict[str, dict[str, float | str]] = defaultdict(dict)
        for signal, value in values.items():
            by_component[signal.component][signal.variable] = value
        for component, named in by_component.items():
            self.slaves[component].set_named(named)
            self.slaves[component].settle()

    def _set_deferred(self, until: int, align: bool) -> None:
        """Sets the values whose components take the coming step, after the row before it."""
        self.loop.observe()
        groups, group_of, deferred = self.state.groups, self.plan.group_of, self.state.deferred
        coming = min(until, *(group.next for group in groups))
        due = [
            signal
            for signal in deferred
            if groups[group_of[signal.component]].next == coming or (align and coming == until)
        ]
        if self.position.rows < self.position.row_limit and self.position.now < until:
            self._set({signal: deferred.pop(signal) for signal in due})

    # Results

    def energies(self) -> dict[Signal, float]:
        """What each port, store and loss has added up so far, in J."""
        if any(slave.library.fatal for slave in self.slaves.values()):
            raise Failure("", 0)  # FMI allows no call after a fatal error, and C does not check
        self.loop.run(self.plan.audit)
        values, slots = self.state.values, self.plan.slots
        return {signal: float(values[slots["energy", signal]]) for signal in self.plan.energies}

    def audit(self) -> dict[str, Any]:
        """The energy audit from the start until now, as a summary holds it."""
        return audit(self.system, self.first_energies, self.energies())

    def figures(self) -> dict[str, dict[str, Any]]:
        """The figures that the scenario asks for. One that is not finite has no value."""
        figures = {}
        for name, figure in self.system.figures.items():
            taken = [self._statistic(signal, figure.take) for signal in figure.of]
            if figure.take == "max":
                total = max(taken)
            elif figure.take == "min":
                total = min(taken)
            else:
                total = sum(taken)
            per = sum(float(self.read(signal)) for signal in figure.per) if figure.per else 1.0
            value = figure.gain * total / per + figure.offset if per else math.nan
            figures[name] = {"value": value if math.isfinite(value) else None, "unit": figure.unit}
        return figures

    def _statistic(self, signal: Signal, take: str) -> float:
        """A signal's "final", "mean", "max" or "min" value."""
        if take == "final":
            return float(self.read(signal))
        accumulator = self.state.accumulators[self.plan.slots["watch", signal]]
        if take == "mean":
            return float(accumulator[SUM]) / max(self.position.observed - self.start, 1)
        return float(accumulator[HIGHEST if take == "max" else LOWEST])

    # Going back

    def snapshot(self) -> Snapshot:
        """The present state, for `restore`. It holds memory until it is released or dropped."""
        for name, member in self.system.members.items():
            if not member.interface.rolls_back:
                raise InputError(name, "its FMU cannot save its state, so there is no snapshot")
        self.settle()
        fmus = {name: slave.snapshot() for name, slave in self.slaves.items()}
        snapshot = Snapshot(self.state.save(), fmus, self.state.texts, self.first_energies)
        reference = weakref.ref(snapshot, self._dropped.append)
        self._snapshots[reference] = _HeldStates(self.position.now, fmus)
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        """Goes back to a snapshot, which stays valid."""
        if weakref.ref(snapshot) not in self._snapshots:
            raise InputError("this snapshot was released, or is of another simulator")
        for name, slave in self.slaves.items():
            slave.restore(snapshot.fmus[name])
        self.go_on_from(snapshot.state, snapshot.texts, snapshot.first_energies)

    def go_on_from(
        self, state: SavedState, texts: dict[str, int], first_energies: dict[Signal, float]
    ) -> None:
        """Takes on the master's own part of a saved run, once the FMUs have taken on theirs."""
        self.state.restore(state)
        self.state.texts, self.first_energies = texts, first_energies
        self._announced = None
        self._unsettled = False
        self.loop.ending = any(each.ended is not None for each in self.slaves.values())

    def serialised(self, snapshot: Snapshot) -> dict[str, bytes]:
        """Each FMU's state in a snapshot, as bytes. The present state is left alone."""
        if snapshot.contents is not None:
            return snapshot.contents
        for name, member in self.system.members.items():
            if not member.interface.serialises:
                cause = "its FMU cannot write its state as bytes, so a snapshot serves only the run"
                remedy = "ask for an FMU that can serialise its state"
                raise InputError(name, f"{cause} that it was taken from; {remedy}")
        if self.closed:
            cause = "an FMU failed to write this snapshot's state as its run was closed"
            raise InputError(f"{cause}; pickle it before that, to learn why")
        return {
            name: slave.serialised(snapshot.fmus[name].handle)
            for name, slave in self.slaves.items()
        }

    def keep_snapshots(self) -> None:
        """Writes the snapshots that are still in use as bytes, so that they outlast `close`."""
        with suppress(InputError, Failure):  # `serialised` tells whoever asks for one later
            for reference in self._snapshots:
                snapshot = reference()
                if snapshot:
                    snapshot.contents = self.serialised(snapshot)

    def release(self, snapshot: Snapshot) -> None:
        """Frees a snapshot's memory in the FMUs."""
        self._free(weakref.ref(snapshot))

    def _free(self, reference: weakref.ref[Snapshot]) -> None:
        held = self._snapshots.pop(reference, None)
        if held:
            for name, slave in self.slaves.items():
                slave.release(held.fmus[name])

    def _free_dropped(self) -> None:
        while self._dropped:
            with suppress(Failure):  # nobody asked for this call, and no result depends on it
                self._free(self._dropped.pop())

    # Failures

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turns a failed call into an error that says where, when, and what may help."""
        try:
            yield
        except Failure as failure:
            raise self.error(failure) from None

    def error(self, failure: Failure) -> RunError:
        """The error that `reporting` raises, for a caller to whom a `with` block costs too much."""
        message = f"at {self.time:.10g} s, {self._cause(failure)}"
        return RunError(message + self._advice(failure))

    def _cause(self, failure: Failure) -> str:
        slots = failure.operation.slots if failure.operation else ()
        return describe(failure, self.system, [self.state.values[slot] for slot in slots])

    def _advice(self, failure: Failure) -> str:
        """What may help, to follow the cause. It is empty where nothing is known to."""
        if failure.status == DISCARD and failure.call.endswith("DoStep"):
            return "; try a shorter --step"
        with suppress(Failure):
            found = alarms(self.system, self.audit())
            if found:
                return f". {found[0]}"
        links = self.system.links.values()
        feeding = [str(link) for link in links if link.target.component == failure.component]
        if not feeding or failure.status == UNSOLVED:
            return ""
        action = failure.operation.action if failure.operation else None
        if action == Action.SET:  # the cause names the connection already
            return f". If the run is diverging, {shorter_step(self.system)}."
        # Our own FMUs have no status for a number that is not finite. It is their usual reason to
        # refuse a get or a step, though an unmet requirement or chattering can be one too.
        is_ours = self.system.members[failure.component].interface.ours
        if failure.not_finite or (is_ours and action in (Action.GET, Action.STEP)):
            suspects = ", ".join(feeding[:_MOST_SUSPECTS])
            return f". If the run is diverging through {suspects}, {shorter_step(self.system)}."
        return ""
