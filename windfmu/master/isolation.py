"""Runs a job in a child process, so that an FMU which crashes or hangs takes nothing with it."""

import mmap
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Generator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from windfmu.errors import RunError

from .adapters.loading import no_room, work_folder
from .execution import Chunk, Outcome, RunJob, stopping_on_interrupt
from .plan import ticks_per_second
from .runner import usable_engine
from .state import Rows, memory_size

_GRACE = 0.5  # how long the child may take to stop when asked, in s
_START_UP = 60.0  # how long it may take to import and to plan


def _listen(pipe: IO[bytes], inbox: "queue.Queue[Any]") -> None:
    with suppress(EOFError, pickle.UnpicklingError, OSError, ValueError):
        while True:
            inbox.put(pickle.load(pipe))
    inbox.put(None)


def _stop(child: "subprocess.Popen[bytes]", inbox: "queue.Queue[Any]") -> None:
    child.kill()
    child.wait()
    with suppress(queue.Empty):  # frees the listener, should it be waiting to put a chunk
        inbox.get_nowait()


def _death(code: int) -> str:
    with suppress(ValueError):
        return f"crashed the process ({signal.Signals(-code).name})"
    return f"ended the process (exit code {code})"


def _watch(
    job: RunJob,
    child: "subprocess.Popen[bytes]",
    inbox: "queue.Queue[Any]",
    rows: Rows,
    timeout: float,
) -> Generator[Chunk, None, None]:
    position, started, taken, texts = rows.position, False, 0, [""]
    foreseen: Outcome | None = None
    seen, since, asked, cause = None, time.monotonic(), float("inf"), ""
    while True:
        now = time.monotonic()
        asked = min(asked, now) if position.stop else asked
        if (place := (position.now, position.busy)) != seen:
            seen, since = place, now
        hung = now - since > (timeout if position.component >= 0 else _START_UP)
        if not cause and inbox.empty() and (hung or now - asked > _GRACE):
            cause = f"gave no answer for {timeout:g} s (--timeout sets that limit)"
            child.kill()
        try:
            message = inbox.get(timeout=0.05)
        except queue.Empty:
            continue
        if isinstance(message, Exception):
            raise message
        if message is None:
            break
        started, taken, texts = True, taken + len(message.rows), message.texts
        foreseen = message.foreseen
        if message.outcome:
            with suppress(subprocess.TimeoutExpired):  # lets the FMUs terminate in good order
                child.wait(_GRACE / 2 if position.stop else timeout)
        yield message
        if message.outcome:
            return
        since = time.monotonic()
    reached = float(position.now) / ticks_per_second(job.system)
    names = [list(job.system.members)[i] if i >= 0 else "the master" for i in position.busy]
    name = " or ".join(names)
    error = f"at {reached:.10g} s, {name} {cause or _death(child.wait())}"
    error += "; simulation.threads = 1 shows which" * (len(names) > 1)
    if not started:
        raise KeyboardInterrupt if position.stop else RunError(error)
    outcome = Outcome("interrupted") if position.stop else Outcome("failed", error)
    if foreseen:
        outcome = replace(
            foreseen, warnings=[*foreseen.warnings, f"As the run was closed {error}."]
        )
    yield Chunk(reached, rows.since(taken), texts, outcome=replace(outcome, steps=position.steps))


def shared_memory(folder: Path, size: int) -> mmap.mmap:
    """The same block for each process that names the folder."""
    if sys.platform == "win32":  # where a mapped file would keep its folder from being removed
        return mmap.mmap(-1, size, folder.name)
    with (folder / "position").open("a+b") as file:
        file.write(bytes(size - file.tell()))  # or a full disk would show as a crash, later
        file.flush()
        return mmap.mmap(file.fileno(), 0)


def execute_isolated(job: RunJob, timeout: float) -> Generator[Chunk, None, None]:
    """As `execute`. A call on an FMU that lasts longer than `timeout` seconds counts as a hang."""
    job = replace(job, engine=usable_engine(job.engine, job.system))
    with ExitStack() as cleanup:
        folder = work_folder(job.work_folder)
        cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        try:
            rows = Rows(job.system, shared_memory(folder, memory_size(job.system)))
        except OSError as error:
            raise no_room(folder.parent, error) from None
        rows.position.component = -1
        # A recipe holds the classes of a user's model, which the child neither can load nor needs.
        members = {name: replace(each, recipe=None) for name, each in job.system.members.items()}
        job = replace(job, system=replace(job.system, members=members), work_folder=folder)
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "windfmu.master.child", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for this process to handle
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # likewise on Windows
        )
        assert child.stdin and child.stdout
        inbox: queue.Queue[Any] = queue.Queue(1)
        cleanup.enter_context(child)
        cleanup.callback(_stop, child, inbox)
        cleanup.enter_context(stopping_on_interrupt(rows.position))
        threading.Thread(target=_listen, args=(child.stdout, inbox), daemon=True).start()
        pickle.dump(job, child.stdin)
        child.stdin.flush()
        yield from _watch(job, child, inbox, rows, timeout)
