"""Runs a system in a child process, and keeps its rows and names the FMU if it crashes or hangs."""

import math
import mmap
import shutil
import sys
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from windfmu.errors import RunError
from windfmu.system.system import System

from .adapters.loading import no_room, work_folder
from .child import ChildProcess
from .execution import Chunk, Outcome, RunJob, execute, stopping_on_interrupt
from .plan import ticks_per_second
from .runner import usable_engine
from .state import RowBuffer, RunPosition, memory_size

# All in s
_GRACE = 0.5  # how long the child may take to stop when asked
_START_UP = 60.0  # how long it may take to import and to plan
_POLL = 0.05  # between looks at its position


class _Watchdog:
    """Tells from a run's position whether it hangs, or ignores a request to stop."""

    def __init__(self, position: RunPosition, timeout: float) -> None:
        self._position, self._timeout = position, timeout
        self._last_seen: tuple[int, list[int]] | None = None
        self._asked_to_stop = math.inf
        self.reset()

    def reset(self) -> None:
        """Counts the time anew, as after a sign of life."""
        self._moved = time.monotonic()

    def has_expired(self) -> bool:
        """Looks at the position, and says whether the run has had all the time that it may take."""
        position, now = self._position, time.monotonic()
        if position.stop:
            self._asked_to_stop = min(self._asked_to_stop, now)
        seen = position.now, position.busy
        if seen != self._last_seen:
            self._last_seen, self._moved = seen, now
        allowed = self._timeout if position.component >= 0 else _START_UP
        return now - self._moved > allowed or now - self._asked_to_stop > _GRACE


def _blame(system: System, position: RunPosition, cause: str) -> str:
    """Puts the components that were in a call before the cause of a child's end."""
    members = list(system.members)
    names = [members[number] if number >= 0 else "the master" for number in position.busy]
    if len(names) > 1:
        return f"{' or '.join(names)} {cause}; simulation.threads = 1 shows which"
    return f"{names[0]} {cause}"


def _watch(
    system: System, child: ChildProcess[Chunk], rows: RowBuffer, timeout: float
) -> Generator[Chunk, None, None]:
    """Yields the child's chunks. If it dies, a last one holds the rows that it left behind."""
    position, watchdog = rows.position, _Watchdog(rows.position, timeout)
    last: Chunk | None = None
    taken, killed = 0, False
    while True:
        if watchdog.has_expired() and not killed and not child.has_answer:
            killed = True
            child.kill()
        try:
            chunk = child.receive(_POLL)
        except TimeoutError:
            continue
        if chunk is None:
            break
        if chunk.outcome:
            child.wait(_GRACE / 2 if position.stop else timeout)  # it frees the FMUs in good order
            yield chunk
            return
        last, taken = chunk, taken + len(chunk.rows)
        yield chunk
        watchdog.reset()  # the time that the caller took is not the child's

    if killed:
        cause = f"gave no answer for {timeout:g} s (--timeout sets that limit)"
    else:
        cause = child.cause_of_death()
    reached = float(position.now) / ticks_per_second(system)
    error = f"at {reached:.10g} s, {_blame(system, position, cause)}"
    if last is None:
        raise KeyboardInterrupt if position.stop else RunError(error)
    if last.foreseen:
        warnings = [*last.foreseen.warnings, f"As the run was closed {error}."]
        outcome = replace(last.foreseen, warnings=warnings)
    elif position.stop:
        outcome = Outcome("interrupted")
    else:
        outcome = Outcome("failed", error)
    outcome.steps = position.steps
    yield Chunk(reached, rows.since(taken), last.texts, outcome=outcome)


def _shared_memory(folder: Path, size: int) -> mmap.mmap:
    """A block of memory that is the same for each process that names the folder."""
    if sys.platform == "win32":  # where a mapped file would keep its folder from being removed
        return mmap.mmap(-1, size, folder.name)
    with (folder / "rows").open("a+b") as file:
        file.write(bytes(size - file.tell()))  # or a full disk would show as a crash, later
        file.flush()
        return mmap.mmap(file.fileno(), 0)


def _execute_in_child(job: RunJob, folder: Path) -> Iterator[Chunk]:
    memory = _shared_memory(folder, memory_size(job.system))
    return execute(replace(job, work_folder=folder), memory=memory)


def execute_isolated(job: RunJob, timeout: float) -> Generator[Chunk, None, None]:
    """Runs a job as `execute` does, but in a child process.

    Args:
        job: What to run.
        timeout: The seconds after which a call on an FMU counts as a hang.
    """
    engine = usable_engine(job.engine, job.system)
    # A recipe holds the classes of a user's model, which the child neither can load nor needs.
    members = {name: replace(each, recipe=None) for name, each in job.system.members.items()}
    job = replace(job, engine=engine, system=replace(job.system, members=members))
    with ExitStack() as cleanup:
        folder = work_folder(job.work_folder)
        cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        try:
            rows = RowBuffer(job.system, _shared_memory(folder, memory_size(job.system)))
        except OSError as error:
            raise no_room(folder.parent, error) from None
        rows.position.component = -1
        child = cleanup.enter_context(ChildProcess[Chunk](folder))
        cleanup.enter_context(stopping_on_interrupt(rows.position))
        child.start(partial(_execute_in_child, job, folder))
        yield from _watch(job.system, child, rows, timeout)
