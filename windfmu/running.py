"""Runs a scenario: checks it, steps it, and keeps what comes out."""

import itertools
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext, suppress
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from .cache import sha256_of
from .errors import InputError, Interrupted, RunError, RunWarning, suggest
from .fmu.recipe import Flavour
from .master.checkpoint import recorded_in
from .master.execution import Chunk, RunJob, execute
from .master.isolation import execute_isolated
from .master.runner import Engine
from .master.signals import Signals
from .master.state import row_width
from .results.columns import batch_of, columns_of, schema_of
from .results.folder import Output, check_folder, check_room, read_checkpoint
from .results.lock import claimed
from .results.ownership import file_state
from .results.result import Result
from .results.summary import summarise
from .results.writers import WRITERS
from .system.definition.scenario import Scenario
from .system.loading import load_scenario
from .system.resolve import assemble, build_system, resolve
from .system.system import System


class _Memory:
    """Takes the place of a folder."""

    def __init__(self, system: System) -> None:
        self.columns = columns_of(system)
        self.schema, self.batches = schema_of(self.columns), list[Any]()

    def take(self, chunk: Chunk) -> None:
        if len(chunk.rows):  # an empty batch still costs time and memory for each column
            self.batches.append(batch_of(self.columns, self.schema, chunk.rows, chunk.texts))


def _check_memory(system: System) -> None:
    schedule = system.schedule
    needed = 8 * row_width(system) * (schedule.stop - schedule.start) / schedule.record_interval
    if (
        hasattr(os, "sysconf")
        and needed > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2
    ):
        cause = f"its rows would take {float(needed) / 1e9:,.0f} GB of memory"
        raise InputError(system.origin, f"{cause}; give out=, or raise simulation.record_interval")


def _state_of(fmu: Path) -> object:
    with suppress(OSError):
        return file_state(fmu)
    return None


def _hashes(before: dict[Path, object], system: System) -> dict[Path, str]:
    """Of the FMUs that were just loaded. `before` is how their files were before that."""
    hashes, ours = {}, {member.fmu for member in system.members.values() if member.recipe}
    for fmu, state in before.items():
        with suppress(OSError):
            hashes[fmu] = sha256_of(fmu)
        if fmu not in hashes or (fmu not in ours and _state_of(fmu) != state):
            raise InputError(fmu, "it changed while the run was starting; run again")
    return hashes


def _drain(
    chunks: Iterator[Chunk], take: Callable[[Chunk], None], progress: Callable[[float], object]
) -> Chunk:
    for chunk in chunks:
        take(chunk)
        progress(chunk.time)
    return chunk


def run(
    scenario: str | PathLike[str] | Scenario,
    *,
    out: str | PathLike[str] | None = None,
    flavour: Flavour = "native",
    file_format: Literal["csv", "parquet"] = "csv",
    report: bool = True,
    controller: Callable[[Signals], object] | None = None,
    real_time: float | None = None,
    progress: Callable[[float], object] | None = None,
    resume: bool = False,
    checkpoint_interval: float = 2.0,
    timeout: float | None = None,
    engine: Engine = "compiled",
    work_folder: str | Path | None = None,
) -> Result:
    """Run a scenario, given as a built-in name, a `.toml`, `.fmu` or SSP file, or a `Scenario`.

    Args:
        out: A folder for the rows, the summary and the report. Without it, rows stay in memory.
        controller: Called before each step, to read and write variables.
        real_time: Simulated seconds per second, to keep pace with the clock.
        progress: Called now and then with the simulated time.
        resume: Go on from the checkpoint in `out`, with that run's flavour and file format.
        checkpoint_interval: Seconds of the wall clock between checkpoints in `out`.
        timeout: Run the FMUs in a child process, which may crash without harm, and give up on a
            call that takes longer than this many seconds.
        engine: "python" steps in the reference loop, which gives the same results.
        work_folder: Where to unpack the FMUs, if not in the temporary folder.

    Raises:
        InputError: Before anything has run or been written.
        RunError: If the run fails part-way. Its `result` holds the rows so far.
        KeyboardInterrupt: On Ctrl-C, with a `result` likewise.
    """
    began, scenario = time.perf_counter(), load_scenario(scenario).included()
    folder = None if out is None else Path(out)
    if file_format not in WRITERS:
        raise InputError(f"{file_format} is not a file format; {suggest(file_format, WRITERS)}")
    if resume and folder is None:
        raise InputError("resume needs out, the folder that holds the checkpoint")
    if timeout is not None and (controller or not timeout > 0):
        raise InputError("timeout", "it must be above 0, and cannot be combined with a controller")
    with claimed(folder) if folder else nullcontext():
        saved = read_checkpoint(folder, scenario) if folder and resume else None
        if saved:
            assembly = assemble(scenario, saved.get("date"))
            system = build_system(assembly, saved["flavour"], saved["fmus"])
            file_format, system.notes = saved["file_format"], saved["notes"]
            system.recorded = recorded_in(saved["state"])
        else:
            system = resolve(scenario, flavour)
            if folder:
                check_room(folder, system, file_format)
            else:
                _check_memory(system)
        if folder:
            check_folder(folder, file_format, report)
        interval = checkpoint_interval if folder else None
        job = RunJob(system, engine, work_folder, real_time, interval, saved and saved["state"])
        files = {member.fmu: _state_of(member.fmu) for member in system.members.values()}
        chunks = execute(job, controller) if timeout is None else execute_isolated(job, timeout)
        with closing(chunks):
            every, hashes = itertools.chain([next(chunks)], chunks), _hashes(files, system)
            try:
                output = folder and Output(folder, scenario, system, file_format, saved, hashes)
                sink = output or _Memory(system)
                last = _drain(every, sink.take, progress or (lambda _: None))
                assert last.outcome
                wall_time = time.perf_counter() - began
                summary = summarise(scenario, system, last.outcome, last.time, wall_time, hashes)
                if output:
                    output.publish(summary)
            except OSError as error:
                raise RunError(f"{error.filename or folder}: {error.strerror}") from error
        result = Result(summary, folder, sink.batches if isinstance(sink, _Memory) else ())
        return _concluded(result, report)


def _concluded(result: Result, report: bool) -> Result:
    summary = result.summary
    if summary["status"] == "interrupted":
        raise Interrupted(result)
    if report and result.folder:
        from .report import write_run_report

        write_run_report(result, result.folder / "report.html")
    if summary["error"]:
        raise RunError(summary["error"], result)
    for warning in summary["warnings"]:
        warnings.warn(warning, RunWarning, stacklevel=3)
    return result
