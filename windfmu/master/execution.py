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

from .audit import alarms
from .checkpoint import can_checkpoint, capture, reinstate
from .divergence import DivergenceWatch
from .failures import FATAL, Failure
from .limits import limit_warnings, passed_limits
from .pace import FixedSteps, Pacer, steps_of
from .runner import Engine, Master
from .signals import Signals, controlling
from .state import RunPosition

_CHUNK_SECONDS = 0.1


@dataclass(frozen=True)
class RunJob:
    system: System
    engine: Engine = "compiled"
    work_folder: str | Path | None = None
    real_time: float | None = None
    checkpoint_interval: float | None = None  # in seconds of the wall clock
    resume_from: dict[str, Any] | None = None


@dataclass
class Outcome:
    status: Literal["complete", "failed", "interrupted"]
    error: str | None = None
    steps: int = 0
    energy: dict[str, Any] | None = None
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    stepping: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    limits: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Chunk:
    """The first chunk comes once the system has started, and only the last has an outcome."""

    time: float
    rows: NDArray[np.float64]
    texts: list[str]  # a string column holds places in this list
    checkpoint: dict[str, Any] | None = None
    outcome: Outcome | None = None
    foreseen: Outcome | None = None  # the outcome, should the FMUs not survive their closing


@contextmanager
def stopping_on_interrupt(position: RunPosition) -> Iterator[None]:
    """Ctrl-C asks the loop to stop after its step. Another, a second later, is raised as usual."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    asked: list[float] = []

    def ask(*_: object) -> None:
        asked.append(time.monotonic())
        if asked[-1] - asked[0] > 1:
            raise KeyboardInterrupt
        position.stop = 1

    before = signal.signal(signal.SIGINT, ask)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before or signal.SIG_DFL)


class _Execution:
    def __init__(
        self, job: RunJob, steps: FixedSteps, control: Callable[[], object] | None
    ) -> None:
        self.job, self.steps, self.runner, self.control = job, steps, steps.runner, control
        self.position, self.taken, self.budget = self.runner.position, 0, 1
        self.pacer = None if job.real_time is None else Pacer(self.runner.time, job.real_time)
        self.checkpoints = job.checkpoint_interval is not None and can_checkpoint(self.runner)
        self.watch = DivergenceWatch(job.system, (job.resume_from or {}).get("watch"))
        self.notes: list[str] = []
        for slave in self.runner.slaves.values() if self.checkpoints else ():
            slave.expect_checkpoints()

    def _checkpoint(self) -> dict[str, Any] | None:
        self.runner.settle()
        try:
            return capture(self.steps) | {"watch": copy.deepcopy(self.watch.memory)}
        except Failure as failure:
            if failure.status == FATAL:
                raise
            self.checkpoints = False
            self.notes.append(f"{failure.component} could not save a checkpoint: {failure}.")
            return None

    def _chunk(self, checkpoint: bool = False) -> Chunk:
        state = self.runner.state
        rows = state.since(self.taken)
        self.watch.take(rows)
        saved = self._checkpoint() if checkpoint and self.checkpoints else None
        self.taken = self.position.rows
        # The rows just taken stay in the ring for one more chunk, in case they never arrive.
        self.position.row_limit = self.taken + len(state.ring) // 2 - 1
        return Chunk(self.runner.time, rows, list(state.texts), saved)

    def _may_go_on(self) -> bool:
        return not (self.runner.finished or self.position.stop)

    def _work(self) -> None:
        """Steps for about the time of a chunk."""
        position, began = self.position, time.perf_counter()
        # Each column costs time in each chunk, which would grow as the square of a system's size.
        length = _CHUNK_SECONDS * max(1, len(self.job.system.recorded) / 500)
        while self._may_go_on() and position.rows < position.row_limit:
            before, steps = time.perf_counter(), position.steps
            if self.control or self.pacer:
                if self.control:
                    self.control()
                self.steps.step()
                if self.pacer:
                    self.pacer.wait(self.runner.time)
            else:
                self.steps.advance(self.runner.stop, True, self.budget)
                pace = (position.steps - steps) / max(time.perf_counter() - before, 1e-6)
                self.budget = max(min(int(pace * length), 10 * self.budget), 1)
            if time.perf_counter() - began > length / 2:
                return

    def chunks(self) -> Iterator[Chunk]:
        runner, saved_at = self.runner, time.perf_counter()
        try:
            with runner.reporting():
                yield self._chunk()
                while self._may_go_on():
                    self._work()
                    due = time.perf_counter() - saved_at >= (self.job.checkpoint_interval or 0)
                    yield self._chunk(checkpoint=due and self._may_go_on())
                    saved_at = time.perf_counter() if due else saved_at
                if complete := runner.finished:
                    runner.finish()
                outcome = Outcome("complete" if complete else "interrupted")
                outcome.figures = runner.figures() if complete else {}
                last, outcome = self._chunk(not complete), self._completed(outcome)
        except RunError as error:
            last, outcome = self._chunk(), self._completed(Outcome("failed", str(error)))
        yield replace(last, foreseen=outcome)
        failures = runner.terminate()
        outcome.warnings += failures if outcome.error is None else []
        yield Chunk(last.time, last.rows[:0], last.texts, outcome=outcome)

    def _completed(self, outcome: Outcome) -> Outcome:
        outcome.steps, outcome.notes = self.position.steps, self.notes + self.runner.ending_notes()
        outcome.warnings += self.job.system.warnings + self.watch.warnings()
        if (threads := self.runner.loop.threads_used) > 1:
            outcome.stepping["threads"] = threads
        with suppress(Failure):
            outcome.energy = self.runner.audit()
            outcome.warnings += alarms(self.runner.system, outcome.energy)
            outcome.limits = passed_limits(self.runner)
            outcome.warnings += limit_warnings(outcome.limits)
        for name, slave in self.runner.slaves.items():
            if outcome.error is None:
                outcome.warnings += [f"{name}: {message}" for message in slave.log.warnings]
        if "rejected" in self.steps.memory:
            outcome.stepping["rejected_steps"] = self.steps.memory["rejected"]
        if pacer := self.pacer:
            outcome.stepping |= {"overruns": pacer.overruns, "worst_overrun": pacer.worst}
            if pacer.overruns:
                late = f"{pacer.overruns} steps ended late, by up to {pacer.worst:.3g} s."
                outcome.warnings.append(late)
        return outcome


def execute(
    job: RunJob, controller: Callable[[Signals], object] | None = None, memory: Any = None
) -> Generator[Chunk, None, None]:
    """Bad input is raised before the first chunk; a later failure is the last chunk's outcome."""
    with closing(Master(job.system, job.engine, job.work_folder, memory)) as runner:
        steps = steps_of(runner)
        if job.resume_from:
            with runner.reporting():
                reinstate(steps, job.resume_from)
        control = controlling(controller, runner) if controller else None
        with stopping_on_interrupt(runner.position):
            yield from _Execution(job, steps, control).chunks()
