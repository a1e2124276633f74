"""The stepping API."""

import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from .cache import sha256_of
from .errors import InputError, RunError, RunWarning
from .fmu.recipe import Flavour
from .master.audit import alarms
from .master.execution import Outcome
from .master.failures import Failure
from .master.limits import frequency_step_warnings, limit_ranges, limit_warnings, passed_limits
from .master.pace import Pacer, steps_of
from .master.runner import Engine, Master, Snapshot
from .master.signals import Signals
from .system.assembly.dates import elapsed
from .system.definition.field_types import plain_value
from .system.definition.scenario import Scenario
from .system.loading import load_scenario
from .system.resolve import resolve
from .units import UnitError, seconds

if TYPE_CHECKING:
    import pandas as pd

    from .results.result import Result

_NO_ROW_LIMIT = 2**62  # where nobody takes the rows, new ones may overwrite them
_STEPS_PER_CALL = 10_000  # Ctrl-C is seen only between calls of the loop


@dataclass(frozen=True, eq=False, repr=False)
class _History:
    """The rows so far, as a linked list, so that snapshots share those that came before them."""

    earlier: "_History | None"
    latest: NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False)
class _SimulatorSnapshot:
    """The run's state, with the memory of its choice of steps, and its rows."""

    run: Snapshot
    stepping: dict[str, float]
    history: _History | None


class Simulator(Signals):
    """Runs a scenario a step at a time. Use it in a `with` block.

    Between steps, variables are read and set by name, as in `simulator["rotor.speed"]`. A method
    that steps raises `RunError` if an FMU fails.

    Args:
        scenario: A built-in name, a `.toml`, `.fmu` or SSP file, or a `Scenario`.
        flavour: Whether models are built as "native" FMUs or as "python" ones.
        engine: "python" steps in the reference loop, which gives the same results.
        work_folder: Where to unpack the FMUs, if not in the temporary folder.
        record: Keep the scenario's rows in memory, for `table` and `result`.

    Raises:
        InputError: If the scenario is faulty, or an FMU refuses to initialise.
    """

    def __init__(
        self,
        scenario: str | PathLike[str] | Scenario,
        *,
        flavour: Flavour = "native",
        engine: Engine = "compiled",
        work_folder: str | Path | None = None,
        record: bool = False,
    ) -> None:
        self._began = time.perf_counter()
        self._scenario = load_scenario(scenario).included()
        system = resolve(self._scenario, flavour)
        if not record:
            system = replace(system, recorded=[], figures={})
        master = Master(system, engine, work_folder)
        super().__init__(master)
        self._records = record
        self._taken = 0  # how many of the master's rows have been moved out of its ring
        self._history: _History | None = None
        self._final_result: Result | None = None  # which outlasts `close`
        self._pacer: Pacer | None = None
        self._hashes: dict[Path, str] = {}
        if record:
            master.position.row_limit = len(master.state.ring) - 1
            self._hashes = {each.fmu: sha256_of(each.fmu) for each in system.members.values()}
        else:
            master.position.row_limit = _NO_ROW_LIMIT
        try:
            self._steps = steps_of(master)
        except InputError:
            master.close()
            raise
        for warning in system.warnings:
            warnings.warn(warning, RunWarning, stacklevel=2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the FMUs, and warn of any operating limit that was passed.

        The end of a `with` block does this. Only `table` and `result` work afterwards.
        """
        master, found = self._master, []
        try:
            if not master.closed:
                with suppress(Failure):
                    found += frequency_step_warnings(master)
                    found += limit_warnings(passed_limits(master))
                if self._records:
                    with suppress(RunError):
                        self._final_result = self.result()
                found += master.terminate()
        finally:
            master.close()
        for warning in found:
            warnings.warn(warning, RunWarning, stacklevel=2)

    @property
    def finished(self) -> bool:
        """Whether the run is at the scenario's stop, or an FMU has ended the simulation."""
        return self._running.finished

    @property
    def overruns(self) -> int:
        """How many steps ended late in the last call of `steps` with `real_time`."""
        return self._pacer.overruns if self._pacer else 0

    def step(self) -> None:
        """Take one step of the scenario.

        Raises:
            InputError: If the run is finished already.
        """
        master = self._master
        if master.closed or master.finished:
            notes = self._running.ending_notes()
            if notes:
                raise InputError(notes[0])
            raise InputError(f"the scenario stops at {self.time:g} s; give it a later stop")
        try:
            self._steps.step()
        except Failure as failure:
            raise master.error(failure) from None
        if self._records:
            self._make_room()

    def steps(self, real_time: float | None = None) -> Iterator[float]:
        """Step until the run is finished, and hand control to a `for` loop before each step.

        Args:
            real_time: Simulated seconds per second, to keep pace with the clock.

        Yields:
            The time before each step, in s.
        """
        self._pacer = None if real_time is None else Pacer(self.time, real_time)
        while not self.finished:
            yield self.time
            self.step()
            if self._pacer:
                self._pacer.wait(self.time)

    def advance(self, to: float | str | timedelta | datetime) -> None:
        """Run to a time, which need not be a whole number of steps.

        Args:
            to: Seconds, text such as "15 min", or a `timedelta`. If the scenario has a date, it
                may be a date too.

        Raises:
            InputError: If it is past, or after the stop, or cuts a step that an FMU cannot shorten.
        """
        self._run_to(self._ticks(to, self._running.system.date), to)

    def advance_by(self, span: float | str | timedelta) -> None:
        """Run on for a span of time, which need not be a whole number of steps.

        Args:
            span: Seconds, text such as "15 min", or a `timedelta`.

        Raises:
            InputError: If it ends after the stop, or cuts a step that an FMU cannot shorten.
        """
        self._run_to(self._running.position.now + self._ticks(span), f"{self.time:g} s + {span}")

    def _ticks(self, given: object, date: datetime | None = None) -> int:
        try:
            time = given if isinstance(given, Fraction) else elapsed(date, plain_value(given))
            return self._running.plan.ticks(seconds(time))
        except (UnitError, ValueError) as error:
            raise InputError(error) from None

    def _run_to(self, until: int, asked: object) -> None:
        """Runs to a tick. `asked` is how the caller wrote it, for an error."""
        master = self._running
        if not master.position.now <= until <= master.stop:
            now = f"now, {self.time:g} s"
            raise InputError(f"{asked} is not between {now}, and the scenario's stop")
        between_steps = (until - master.start) % master.plan.periods[0] != 0
        if between_steps:
            self._check_equal_steps(until, asked)
        with master.reporting():
            while master.position.now < until and not master.finished:
                self._steps.advance(until, between_steps, _STEPS_PER_CALL)
                self._make_room()

    def _check_equal_steps(self, until: int, asked: object) -> None:
        """Refuses a tick that would cut the step of an FMU that cannot vary it."""
        master, plan = self._master, self._master.plan
        for name, member in master.system.members.items():
            period = plan.periods[plan.group_of[name]]
            if not member.interface.varies_step and (until - master.start) % period:
                cause = f"its FMU takes only equal steps, of {period / plan.rate:g} s"
                raise InputError(name, f"{cause}; {asked} is not a whole number of them")

    def _take_rows(self) -> None:
        """Moves the master's new rows into the history."""
        state = self._running.state
        if self._records and state.position.rows > self._taken:
            self._history = _History(self._history, state.since(self._taken))
            self._taken = state.position.rows
            state.position.row_limit = self._taken + len(state.ring) - 1

    def _make_room(self) -> None:
        """Empties the master's ring once it is half full, so that a step's row always fits."""
        state = self._master.state
        if state.position.row_limit - state.position.rows < len(state.ring) // 2:
            self._take_rows()

    def result(self) -> "Result":
        """The rows and the summary so far, as `run` gives them. The run can go on afterwards.

        Raises:
            InputError: If the simulator was made without `record`.
        """
        from .results.columns import batch_of, columns_of, schema_of
        from .results.result import Result
        from .results.summary import summarise

        if not self._records:
            raise InputError("this simulator records nothing; make it with record=True")
        if self._master.closed and self._final_result:
            return self._final_result
        master, system = self._running, self._running.system
        self._take_rows()
        outcome = Outcome("complete" if master.finished else "interrupted")
        with master.reporting(), master.as_if_finished():
            last_row = master.state.since(self._taken)
            outcome.steps, outcome.notes = master.position.steps, master.ending_notes()
            outcome.figures, outcome.energy = master.figures(), master.audit()
            outcome.limits, outcome.limit_ranges = passed_limits(master), limit_ranges(master)
            outcome.warnings = system.warnings + frequency_step_warnings(master)
        outcome.warnings += alarms(system, outcome.energy)
        outcome.warnings += limit_warnings(outcome.limits)

        blocks, history = [last_row], self._history
        while history:
            blocks.append(history.latest)
            history = history.earlier
        columns, texts = columns_of(system), list(master.state.texts)
        batches = [batch_of(columns, schema_of(columns), rows, texts) for rows in reversed(blocks)]
        wall_time = time.perf_counter() - self._began
        summary = summarise(self._scenario, system, outcome, self.time, wall_time, self._hashes)
        return Result(summary, None, batches, self._scenario)

    @property
    def table(self) -> "pd.DataFrame":
        """The rows so far, and one of the present moment. It needs `record`."""
        return self.result().table

    def energy(self) -> dict[str, Any]:
        """The energy audit so far, in J, as the `energy` table of a summary holds it."""
        with self._running.reporting():
            return self._running.audit()

    def snapshot(self) -> object:
        """Save the whole state. It holds memory for as long as you keep it.

        Returns:
            What `restore` takes, as often as you like. It serves only this simulator.

        Raises:
            InputError: If an FMU cannot save its state.
        """
        self._take_rows()
        with self._running.reporting():
            run = self._running.snapshot()
        return _SimulatorSnapshot(run, dict(self._steps.memory), self._history)

    def restore(self, snapshot: object) -> None:
        """Return to a saved state, with the rows that there were then.

        Args:
            snapshot: What `snapshot` returned.
        """
        if not isinstance(snapshot, _SimulatorSnapshot):
            raise InputError("restore takes what snapshot returned")
        with self._running.reporting():
            self._running.restore(snapshot.run)
        self._take_rows()  # so that those written since are dropped with the present history
        self._steps.memory, self._history = dict(snapshot.stepping), snapshot.history
