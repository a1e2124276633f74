"""Runs a system from start to stop, and hands over its rows in chunks."""

import copy
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from windfmu.errors import RunError
from windfmu.system.system import System

from .checkpoint import CheckpointData, can_checkpoint, capture, reinstate
from .checks import limit_ranges, passed_limits, run_warnings
from .divergence import DivergenceWatch
from .failures import FATAL, Failure
from .pace import FixedSteps, Pacer, steps_of
from .runner import Engine, Master
from .signals import Signals, controlling
from .state import Buffer, RunPosition

_CHUNK_SECONDS = 0.1  # of the wall clock
# Each column costs time in each chunk, which would grow as the square of a system's size. So
# chunks last longer in proportion, past this many columns.
_COLUMNS_PER_CHUNK = 500
_MOST_GROWTH = 10  # of the budget of steps from one call to the next, as the pace may be misjudged
_PATIENCE = 1.0  # the seconds after which another Ctrl-C no longer waits for the step


@dataclass(frozen=True)
class RunJob:
    """A system, and how to run it.

    Attributes:
        system: What to run.
        engine: The loop that carries out the plan.
        work_folder: Where to unpack the FMUs, if not in the temporary folder.
        real_time: Simulated seconds per second, if the run is to keep pace with the clock.
        checkpoint_interval: Seconds of the wall clock between checkpoints, if there are to be any.
        resume_from: A checkpoint to go on from.
    """

    system: System
    engine: Engine = "compiled"
    work_folder: str | Path | None = None
    real_time: float | None = None
    checkpoint_interval: float | None = None
    resume_from: CheckpointData | None = None


@dataclass
class Outcome:
    """How a run ended, for its summary.

    Attributes:
        status: Whether it reached its end.
        error: Why it failed, if it did.
        steps: How many steps it took.
        energy: The energy audit, if the FMUs could still give it.
        figures: Those that the scenario asks for, if the run is complete.
        warnings: What puts the results in doubt.
        stepping: Counts that only some runs have: threads, rejected steps and overruns.
        notes: What else the user should know.
        limits: The operating limits that were passed.
        limit_ranges: The ends of the operating limits that a report draws, passed or not.
    """

    status: Literal["complete", "failed", "interrupted"]
    error: str | None = None
    steps: int = 0
    energy: dict[str, Any] | None = None
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    stepping: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    limits: list[dict[str, Any]] = field(default_factory=list)
    limit_ranges: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Chunk:
    """What a run has produced since the chunk before. The first comes once the system has started.

    Attributes:
        time: The simulated time that it has reached, in s.
        rows: The new rows.
        texts: The strings whose numbers a column of text holds.
        checkpoint: The state after these rows, if one was due.
        outcome: How the run ended. Only the last chunk has it.
        foreseen: The outcome, one chunk earlier, in case the FMUs do not survive their closing.
    """

    time: float
    rows: NDArray[np.float64]
    texts: list[str]
    checkpoint: CheckpointData | None = None
    outcome: Outcome | None = None
    foreseen: Outcome | None = None


@contextmanager
def stopping_on_interrupt(position: RunPosition) -> Iterator[None]:
    """Ctrl-C asks the loop to stop after its step. Another, a second later, is raised as usual."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    asked: list[float] = []

    def ask(*_: object) -> None:
        asked.append(time.monotonic())
        if asked[-1] - asked[0] > _PATIENCE:
            raise KeyboardInterrupt
        position.stop = 1

    before = signal.signal(signal.SIGINT, ask)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before or signal.SIG_DFL)


class _Execution:
    """Cuts the run of a master that has started into chunks."""

    def __init__(
        self, job: RunJob, steps: FixedSteps, control: Callable[[], object] | None
    ) -> None:
        self.job, self.steps, self.control = job, steps, control
        self.master, self.position = steps.master, steps.master.position
        self.taken = 0  # the rows that have been handed over
        self.budget = 1  # the steps that are thought to fill a chunk's time
        self.pacer = None if job.real_time is None else Pacer(self.master.time, job.real_time)
        self.watch = DivergenceWatch(job.system, (job.resume_from or {}).get("watch"))
        self.notes: list[str] = []
        self.checkpoints = job.checkpoint_interval is not None and can_checkpoint(self.master)
        if self.checkpoints:
            for slave in self.master.slaves.values():
                slave.expect_checkpoints()

    def chunks(self) -> Iterator[Chunk]:
        master = self.master
        try:
            with master.reporting():
                yield from self._chunks_on_the_way()
                if master.finished:
                    master.finish()
                    outcome = Outcome("complete", figures=master.figures())
                else:
                    outcome = Outcome("interrupted")
                last = self._chunk(checkpoint=not master.finished)
                self._fill_in(outcome)
        except RunError as error:
            last, outcome = self._chunk(), Outcome("failed", str(error))
            self._fill_in(outcome)
        yield replace(last, foreseen=outcome)
        failures = master.terminate()
        if outcome.error is None:
            outcome.warnings += failures
        yield Chunk(last.time, last.rows[:0], last.texts, outcome=outcome)

    def _chunks_on_the_way(self) -> Iterator[Chunk]:
        saved_at = time.perf_counter()
        yield self._chunk()
        while self._may_go_on():
            self._work()
            due = time.perf_counter() - saved_at >= (self.job.checkpoint_interval or 0)
            yield self._chunk(checkpoint=due and self._may_go_on())
            if due:
                saved_at = time.perf_counter()

    def _may_go_on(self) -> bool:
        return not (self.master.finished or self.position.stop)

    def _work(self) -> None:
        """Steps for about the time of a chunk."""
        position = self.position
        length = _CHUNK_SECONDS * max(1, len(self.job.system.recorded) / _COLUMNS_PER_CHUNK)
        deadline = time.perf_counter() + length / 2
        while self._may_go_on() and position.rows < position.row_limit:
            if self.control or self.pacer:
                if self.control:
                    self.control()
                self.steps.step()
                if self.pacer:
                    self.pacer.wait(self.master.time)
            else:
                before, steps = time.perf_counter(), position.steps
                self.steps.advance(self.master.stop, True, self.budget)
                per_second = (position.steps - steps) / max(time.perf_counter() - before, 1e-6)
                self.budget = max(min(int(per_second * length), _MOST_GROWTH * self.budget), 1)
            if time.perf_counter() > deadline:
                return

    def _chunk(self, checkpoint: bool = False) -> Chunk:
        state = self.master.state
        rows = state.since(self.taken)
        self.watch.take(rows)
        saved = self._checkpoint() if checkpoint and self.checkpoints else None
        self.taken = self.position.rows
        # The rows just taken stay in the ring for one more chunk, in case they never arrive.
        self.position.row_limit = self.taken + len(state.ring) // 2 - 1
        return Chunk(self.master.time, rows, list(state.texts), saved)

    def _checkpoint(self) -> CheckpointData | None:
        """The present state. If an FMU cannot give its own, the run goes on without checkpoints."""
        self.master.settle()
        try:
            return capture(self.steps) | {"watch": copy.deepcopy(self.watch.memory)}
        except Failure as failure:
            if failure.status == FATAL:
                raise
            self.checkpoints = False
            self.notes.append(f"{failure.component} could not save a checkpoint: {failure}.")
            return None

    def _fill_in(self, outcome: Outcome) -> None:
        """Adds what every outcome holds, as far as the FMUs still answer."""
        master, pacer = self.master, self.pacer
        outcome.steps, outcome.notes = self.position.steps, self.notes + master.ending_notes()
        outcome.warnings += self.job.system.warnings + self.watch.warnings()
        with suppress(Failure):
            outcome.energy = master.audit()
            outcome.limits, outcome.limit_ranges = passed_limits(master), limit_ranges(master)
            outcome.warnings += run_warnings(master, outcome.limits, outcome.energy)
        if outcome.error is None:
            for name, slave in master.slaves.items():
                outcome.warnings += [f"{name}: {message}" for message in slave.log.warnings]
        if master.loop.threads_used > 1:
            outcome.stepping["threads"] = master.loop.threads_used
        if "rejected" in self.steps.memory:
            outcome.stepping["rejected_steps"] = self.steps.memory["rejected"]
        if pacer:
            outcome.stepping |= {"overruns": pacer.overruns, "worst_overrun": pacer.worst}
            if pacer.overruns:
                late = f"{pacer.overruns} steps ended late, by up to {pacer.worst:.3g} s."
                outcome.warnings.append(late)


def execute(
    job: RunJob, controller: Callable[[Signals], object] | None = None, memory: Buffer | None = None
) -> Generator[Chunk, None, None]:
    """Runs a job in this process, and yields its chunks.

    Bad input is raised before the first chunk. A later failure is the last chunk's outcome.

    Args:
        job: What to run.
        controller: Called before each step.
        memory: A block for the run's position and rows, if another process is to see them.
    """
    with closing(Master(job.system, job.engine, job.work_folder, memory)) as master:
        steps = steps_of(master)
        if job.resume_from:
            with master.reporting():
                reinstate(steps, job.resume_from)
        control = controlling(controller, master) if controller else None
        with stopping_on_interrupt(master.position):
            yield from _Execution(job, steps, control).chunks()
