"""FMUs for model exchange, of FMI 2.0 or 3.0: each gets a solver, and then steps like the rest."""

import math
from collections.abc import Sequence
from contextlib import suppress
from ctypes import byref, c_bool, c_double, c_size_t
from typing import Any

from fmpy import fmi2

from windfmu.master.failures import WARNING, Failure
from windfmu.master.state import RunPosition
from windfmu.system.interface import FmuVariable
from windfmu.system.system import System

from .cvode import ARRIVED, EVENT, REFUSED, TERMINATED, Cvode
from .libraries import Library
from .logs import Log
from .slave import Adapter, FmuSnapshot

DEFAULT_TOLERANCE = 1e-6
_MOST_ITERATIONS = 1000  # of one event, and of events that follow each other at once
_MOST_AT_ONE_TIME = 100  # time events in a row that an FMU announces for one instant
_LONGEST_REPLAY = 256  # the most steps that resuming from a checkpoint has to take again
_RESTART_TIGHTENING = 0.01  # a restart begins at the first order, whose errors add up over many
_TIGHTEST_TOLERANCE = 1e-13  # about what doubles allow
_LEAST_STEPS = 50  # of the solver in a whole run, so that it cannot stride over a slow change
_SHORTEST_SPAN = 1e-14  # as a share of the time; CVODE refuses to integrate over less
_AT_ONCE = 1e-9  # events that are fewer seconds apart follow each other at once
_NOT_FINITE_FLAGS = (-8, -9, -10, -11)  # CVODE could not evaluate the derivatives
_CVODE_FLAGS = {
    -1: "it makes no progress",
    -2: "the tolerance is too tight",
    -3: "it cannot meet the tolerance",
    -4: "its iteration does not converge",
    **dict.fromkeys(_NOT_FINITE_FLAGS, "a derivative is not finite"),
}


class ModelExchange(Adapter):
    """An instance of an FMU for model exchange, with a solver of its own.

    Inputs are held during a step, so each new value is an event.

    The solver restarts at each step if an input is connected. Otherwise it runs on, and since its
    history cannot be saved, a checkpoint holds the state at its last restart and the steps since.
    """

    fmu_type = 0

    def __init__(
        self,
        name: str,
        index: int,
        system: System,
        library: Library,
        position: RunPosition,
        log: Log,
    ) -> None:
        super().__init__(name, index, system, library, position, log)
        self._driven = any(target.component == name for target in system.links)
        self._max_step = system.members[name].max_step or math.inf
        self._solver: Cvode | None = None
        self._time, self._next_event = self.start, math.inf
        self._given: dict[str, Any] = {}  # the values last set, which need no event again
        self._in_event = False  # whether the FMU is in event mode
        self._changed = True  # whether the solver has to restart at the next step
        self._rescale = True  # whether the states' nominal values have to be read again
        self._has_missed = False  # whether it has been warned that events are missed
        self._saves_restarts = False  # whether checkpoints are expected
        self._at_restart: tuple[bytes, dict[str, Any]] | None = None  # the state saved then
        self._since: list[tuple[float, float]] = []  # the time and length of each step after it

    def exit_initialisation(self) -> None:
        super().exit_initialisation()
        self._in_event = True
        self.settle()
        tolerance = self.tolerance or DEFAULT_TOLERANCE
        restarts = self._driven or self._next_event < self.stop
        if restarts:
            tolerance *= _RESTART_TIGHTENING
        tolerance = max(tolerance, _TIGHTEST_TOLERANCE)
        longest = min((self.stop - self.start) / _LEAST_STEPS, float(self._max_step))
        self._solver = Cvode(self.library, self.instance, tolerance, longest, self.compiled)

    def set(self, variables: Sequence[FmuVariable], values: Sequence[Any]) -> None:
        new = {v.name: x for v, x in zip(variables, values, strict=True)}
        if new.items() <= self._given.items() or self.ended is not None:
            return
        if self._solver:
            self._enter_event()
            self._given |= new
            self._changed = True
        super().set(variables, values)

    def states(self) -> list[float]:
        """The continuous states."""
        return self._vector("GetContinuousStates")

    def rates(self) -> list[float]:
        """The derivatives of the continuous states."""
        name = "GetDerivatives" if self.version == 2 else "GetContinuousStateDerivatives"
        return self._vector(name)

    def nominals(self) -> list[float]:
        """The usual size of each continuous state."""
        if not self.library.function("GetNominalsOfContinuousStates"):
            return [1.0] * self.interface.state_count
        return self._vector("GetNominalsOfContinuousStates")

    def _vector(self, function: str) -> list[float]:
        values = (c_double * self.interface.state_count)()
        if len(values):
            self.call(function, values, c_size_t(len(values)))
        return list(values)

    def set_states(self, values: Sequence[float]) -> None:
        """Puts the continuous states somewhere else, and lets the model's conditions follow."""
        self.settle()
        self.call("SetContinuousStates", (c_double * len(values))(*values), c_size_t(len(values)))
        self._changed = True
        self._enter_event()
        self.settle()

    def _enter_event(self) -> None:
        if not self._in_event:
            self.call("EnterEventMode")
            self._in_event = True

    def _update(self) -> tuple[bool, bool, bool, float]:
        """One round of an event: whether to go on, to end, to rescale; and the next time event."""
        if self.version == 2:
            info = fmi2.fmi2EventInfo()
            self.call("NewDiscreteStates", byref(info))
            answers = [getattr(info, name) for name, _ in info._fields_]
        else:
            places: list[Any] = [*(c_bool() for _ in range(5)), c_double()]
            self.call("UpdateDiscreteStates", *map(byref, places))
            answers = [each.value for each in places]
        again, ends, rescale, _states_changed, has_time_event, time_event = answers
        return bool(again), bool(ends), bool(rescale), time_event if has_time_event else math.inf

    def settle(self) -> None:
        if not self._in_event or self.ended is not None:
            return
        repeats = 0
        for _ in range(_MOST_ITERATIONS):
            announced = self._next_event
            self._iterate_event()
            due = self._next_event
            # Some FMUs leave their last time event standing, long after it has been handled.
            is_left_standing = due == announced and due < self._time
            if self.ended is not None or due > self._time or is_left_standing:
                return
            repeats = repeats + 1 if due == announced else 0
            if repeats == _MOST_AT_ONE_TIME:
                warning = "it announces a time event for the present time again and again"
                return self.log.add(WARNING, f"{warning}, so the run goes on without it")
            self._enter_event()  # the next time event is due already
        raise self.refusal(f"its time events do not get past {self._time:.10g} s")

    def _iterate_event(self) -> None:
        """Updates the discrete states until they rest, and leaves event mode."""
        for _ in range(_MOST_ITERATIONS):
            again, ends, rescale, self._next_event = self._update()
            self._rescale |= rescale
            if ends:
                return self.end(self._time, self.log.reason())
            if not again:
                break
        else:
            raise self.refusal(f"its event at {self._time:.10g} s does not settle")
        self.call("EnterContinuousTimeMode")
        self._in_event = False

    def _restart(self, solver: Cvode) -> None:
        """Starts the solver afresh from the FMU's states, as it has to after an event."""
        count = c_size_t(solver.model.states)
        if count:
            self.call("GetContinuousStates", solver.states, count)
        if self._rescale:
            self._rescale = False
            for i in range(count.value or 1):
                solver.nominals[i] = 1.0
            if count and self.library.function("GetNominalsOfContinuousStates"):
                self.call("GetNominalsOfContinuousStates", solver.nominals, count)
            solver.scale()
        solver.model.time = self._time
        solver.restart()

    def _begin_step(self, solver: Cvode, time: float, length: float) -> None:
        """Restarts the solver if that is due, and keeps what a checkpoint will need."""
        replay_is_full = self.interface.serialises and len(self._since) >= _LONGEST_REPLAY
        if self._changed or self._driven or replay_is_full:
            self._changed, self._at_restart, self._since = False, None, []
            if self._saves_restarts and not self._driven:
                with suppress(Failure):  # the next checkpoint meets it again, and says so
                    self._at_restart = super().saved()
            self._restart(solver)
        if self.interface.serialises:
            self._since.append((time, length))

    def _reach(self, solver: Cvode, target: float, limit: float, final: bool) -> int:
        """Integrates as `Cvode.integrate` does, but raises its failures."""
        outcome = solver.integrate(target, limit, final)
        self._time = solver.model.time
        if solver.model.missed and not self._has_missed:
            self._warn_of_missed_events(solver.model.missed)
        if outcome == REFUSED:
            status, solver.model.status = solver.model.status, 0
            raise self.failed(status, solver.names[solver.model.call])
        if outcome < 0:
            cause = _CVODE_FLAGS.get(outcome, f"CVODE returned {outcome}")
            failure = self.refusal(f"its solver failed at {self._time:.10g} s: {cause}")
            failure.not_finite = outcome in _NOT_FINITE_FLAGS
            raise failure
        return outcome

    def _warn_of_missed_events(self, length: float) -> None:
        """Warns that an indicator crossed zero and back within a solver's step of this length."""
        self._has_missed = True
        cause = (
            f"its solver misses events: before {self._time:.6g} s, an event indicator crossed zero "
            f"and back within one step of {length:.3g} s"
        )
        remedy = "give the component a max_step below the shortest time between two crossings"
        self.log.add(WARNING, f"{cause}; {remedy}")

    def step(self, time: float, length: float, final: bool = True) -> None:
        self.settle()
        solver, end = self._solver, time + length
        in_a_row = 0  # events with no time between them
        assert solver
        slack = max(1e-9 * length, 1e-12 * abs(end))  # times that differ by rounding are one
        self._begin_step(solver, time, length)
        while self.ended is None:
            before, due = self._time, self._next_event
            # `settle` has dealt with any time event that is not in the future.
            timed = before < due <= end + slack
            target = due if timed else end
            outcome = ARRIVED
            if target - before > _SHORTEST_SPAN * abs(target):
                # The solver may run ahead, but not past a new input or a time event.
                horizon = end if self._driven else self.stop
                limit = min(horizon, due) if due > before else horizon
                outcome = self._reach(solver, target, max(limit, target), final)
            elif target > before:
                self.call("SetTime", c_double(target))
                self._time = target
            if outcome == TERMINATED:
                self.end(self._time, self.log.reason())
            elif outcome == EVENT or timed:
                self._enter_event()
                self.settle()
                if self.ended is None:
                    self._restart(solver)
            else:
                return
            has_event_left = self._time < self._next_event <= end + slack
            if end - self._time <= slack and not has_event_left:
                return
            in_a_row = in_a_row + 1 if self._time - before < max(_AT_ONCE, slack) else 0
            if in_a_row > _MOST_ITERATIONS:
                cause = f"its events follow each other without end at {self._time:.10g} s"
                raise self.refusal(f"{cause}; the model needs hysteresis there")

    def memory(self) -> dict[str, Any]:
        due = None if self._next_event == math.inf else self._next_event
        return {"time": self._time, "next_event": due, "given": dict(self._given)}

    def recall(self, memory: dict[str, Any]) -> None:
        due = memory["next_event"]
        self._time, self._next_event = memory["time"], math.inf if due is None else due
        self._given = dict(memory["given"])
        self._in_event, self._changed, self._rescale = False, True, True

    def snapshot(self) -> FmuSnapshot:
        self.settle()
        self._changed = True  # so that going on now equals going on after a restore
        return super().snapshot()

    def expect_checkpoints(self) -> None:
        self._saves_restarts = True

    def saved(self) -> tuple[bytes, dict[str, Any]]:
        self.settle()
        if self._changed or not self._at_restart:
            return super().saved()
        content, memory = self._at_restart
        return content, memory | {"steps": list(self._since)}

    def resume(self, content: bytes, memory: dict[str, Any]) -> None:
        super().resume(content, memory)
        self._saves_restarts = True
        for time, length in memory.get("steps", ()):
            self.step(time, length)

    def close(self) -> None:
        super().close()
        if self._solver:
            self._solver.close()
