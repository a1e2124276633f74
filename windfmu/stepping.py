"""The stepping API."""

import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from .cache import sha256_of
from .errors import InputError, RunError, RunWarning
from .fmu.recipe import Flavour
from .master.audit import alarms
from .master.execution import Outcome
from .master.failures import Failure
from .master.limits import limit_warnings, passed_limits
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

# The rows so far: the earlier ones, and the latest. Snapshots share what came before them.
_Rows: TypeAlias = "tuple[_Rows, Any] | None"


class Simulator(Signals):
    """Runs a scenario a step at a time. Use it in a `with` block.

    With `record`, it keeps the scenario's rows in memory, for `table` and `result`.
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
        self._began, self._scenario = time.perf_counter(), load_scenario(scenario)
        system = resolve(self._scenario, flavour)
        system = system if record else replace(system, recorded=[], figures={})
        super().__init__(runner := Master(system, engine, work_folder))
        self._records, self._taken = record, 0
        self._rows: _Rows = None
        self._last: Result | None = None
        runner.position.row_limit = len(runner.state.ring) - 1 if record else 2**62
        self._hashes = {m.fmu: sha256_of(m.fmu) for m in system.members.values() if record}
        self._pacer: Pacer | None = None
        try:
            self._steps = steps_of(runner)
        except InputError:
            runner.close()
            raise
        for warning in system.warnings:
            warnings.warn(warning, RunWarning, stacklevel=2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Frees the FMUs and removes their unpacked files. Warns of any limit that was passed."""
        runner, found = self._open, []
        try:
            if not runner.closed:
                with suppress(Failure):
                    found += limit_warnings(passed_limits(runner))
                with suppress(RunError):
                    self._last = self.result() if self._records else None
                found += runner.terminate()
        finally:
            runner.close()
        for warning in found:
            warnings.warn(warning, RunWarning, stacklevel=2)

    @property
    def finished(self) -> bool:
        """Whether it is at the stop, or an FMU has ended the simulation."""
        return self._runner.finished

    @property
    def overruns(self) -> int:
        """How many steps of the last real-time `steps` ended late."""
        return self._pacer.overruns if self._pacer else 0

    def step(self) -> None:
        """Take one step of the scenario."""
        for note in self._runner.ending_notes()[:1] if self.finished else ():
            raise InputError(note)
        if self.finished:
            raise InputError(f"the scenario stops at {self.time:g} s; give it a later stop")
        runner = self._runner
        until = min(runner.state.groups[0].next, runner.stop)
        with runner.reporting():
            self._steps.step()
            while self._made_room() and runner.position.now < until and not runner.finished:
                self._steps.step()

    def advance(self, to: float | str | timedelta | datetime) -> None:
        """Run to a time or a date, which need not be a whole number of steps."""
        self._run_to(self._ticks(to, self._runner.system.date), to)

    def advance_by(self, span: float | str | timedelta) -> None:
        """Run on for a span of time, which need not be a whole number of steps."""
        self._run_to(self._runner.position.now + self._ticks(span), f"{self.time:g} s + {span}")

    def _ticks(self, given: Any, date: datetime | None = None) -> int:
        try:
            time = given if isinstance(given, Fraction) else elapsed(date, plain_value(given))
            return self._runner.plan.ticks(seconds(time))
        except (UnitError, ValueError) as error:
            raise InputError(error) from None

    def _run_to(self, until: int, to: object) -> None:
        runner = self._runner
        if not runner.position.now <= until <= runner.stop:
            raise InputError(f"{to} is not between now, {self.time:g} s, and the scenario's stop")
        off_grid = (until - runner.start) % runner.plan.periods[0] != 0
        for name, member in runner.system.members.items() if off_grid else ():
            period = runner.plan.periods[runner.plan.group_of[name]]
            if not member.interface.varies_step and (until - runner.start) % period:
                cause = f"its FMU takes only equal steps, of {period / runner.plan.rate:g} s"
                raise InputError(name, f"{cause}; {to} is not a whole number of them")
        with runner.reporting():
            while runner.position.now < until and not runner.finished:
                self._steps.advance(until, off_grid, 10_000)  # Ctrl-C is seen between calls
                self._made_room()

    def _take_rows(self) -> None:
        state = self._runner.state
        if self._records and state.position.rows > self._taken:
            self._rows, self._taken = (self._rows, state.since(self._taken)), state.position.rows
            state.position.row_limit = self._taken + len(state.ring) - 1

    def _made_room(self) -> bool:
        """Empties the master's rows once they are half full. Says whether they were full."""
        state = self._runner.state
        free = state.position.row_limit - state.position.rows
        if free < len(state.ring) // 2:
            self._take_rows()
        return bool(free <= 0)

    def steps(self, real_time: float | None = None) -> Iterator[float]:
        """Yields the time before each step. `real_time` is simulated seconds per second."""
        self._pacer = None if real_time is None else Pacer(self.time, real_time)
        while not self.finished:
            yield self.time
            self.step()
            if self._pacer:
                self._pacer.wait(self.time)

    def result(self) -> "Result":
        """The rows and the summary so far, as `run` gives them. It needs `record`."""
        from .results.columns import batch_of, columns_of, schema_of
        from .results.result import Result
        from .results.summary import summarise

        if not self._records:
            raise InputError("this simulator records nothing; make it with record=True")
        if self._open.closed and self._last:
            return self._last
        runner, system = self._runner, self._runner.system
        self._take_rows()
        outcome = Outcome("complete" if runner.finished else "interrupted")
        with runner.reporting(), runner.glimpse():
            blocks, earlier = [runner.state.since(self._taken)], self._rows
            outcome.steps, outcome.notes = runner.position.steps, runner.ending_notes()
            outcome.figures, outcome.energy = runner.figures(), runner.audit()
            outcome.limits = passed_limits(runner)
        outcome.warnings = system.warnings + alarms(system, outcome.energy)
        outcome.warnings += limit_warnings(outcome.limits)
        while earlier:
            earlier, block = earlier
            blocks.append(block)
        columns, texts = columns_of(system), list(runner.state.texts)
        batches = [batch_of(columns, schema_of(columns), rows, texts) for rows in blocks[::-1]]
        took = time.perf_counter() - self._began
        summary = summarise(self._scenario, system, outcome, self.time, took, self._hashes)
        return Result(summary, None, batches)

    @property
    def table(self) -> "pd.DataFrame":
        """The rows so far, and one of the present moment. It needs `record`."""
        return self.result().table

    def energy(self) -> dict[str, Any]:
        """The energy audit so far, as in a summary."""
        with self._runner.reporting():
            return self._runner.audit()

    def snapshot(self) -> object:
        """The whole state, for `restore`. It holds memory until the simulator is closed."""
        self._take_rows()
        with self._runner.reporting():
            return self._runner.snapshot(), dict(self._steps.memory), self._rows

    def restore(self, snapshot: object) -> None:
        match snapshot:
            case (Snapshot() as state, dict() as memory, (None | tuple()) as rows):
                with self._runner.reporting():
                    self._runner.restore(state)
                self._take_rows()
                self._steps.memory, self._rows = dict(memory), rows
            case _:
                raise InputError("restore takes what snapshot returned")
