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


class _MemoryOutput:
    """Keeps a run's rows in memory, in place of a folder."""

    def __init__(self, system: System) -> None:
        self.columns = columns_of(system)
        self.schema = schema_of(self.columns)
        self.batches: list[Any] = []  # Arrow's record batches

    def take(self, chunk: Chunk) -> None:
        if len(chunk.rows):  # an empty batch still costs time and memory for each column
            self.batches.append(batch_of(self.columns, self.schema, chunk.rows, chunk.texts))


def _check_memory(system: System) -> None:
    """Refuses rows that would fill over half of the machine's memory, where its size is known."""
    if not hasattr(os, "sysconf"):
        return
    schedule = system.schedule
    needed = 8 * row_width(system) * (schedule.stop - schedule.start) / schedule.record_interval
    if needed > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2:
        cause = f"its rows would take {float(needed) / 1e9:,.0f} GB of memory"
        raise InputError(system.origin, f"{cause}; give out=, or raise simulation.record_interval")


def _resumed_system(scenario: Scenario, saved: dict[str, Any]) -> System:
    """The system of a checkpoint's run: with its date, its FMUs, its notes and its columns."""
    system = build_system(assemble(scenario, saved.get("date")), saved["flavour"], saved["fmus"])
    system.notes, system.recorded = saved["notes"], recorded_in(saved["state"])
    return system


def _state_of(fmu: Path) -> object:
    with suppress(OSError):
        return file_state(fmu)
    return None


def _hashes(before: dict[Path, object], system: System) -> dict[Path, str]:
    """The hashes of the FMUs that were just loaded. `before` is how their files were until then."""
    hashes: dict[Path, str] = {}
    ours = {member.fmu for member in system.members.values() if member.recipe}
    for fmu, state in before.items():
        with suppress(OSError):
            hashes[fmu] = sha256_of(fmu)
        if fmu not in hashes or (fmu not in ours and _state_of(fmu) != state):
            raise InputError(fmu, "it changed while the run was starting; run again")
    return hashes


def _drain(
    chunks: Iterator[Chunk],
    output: Output | _MemoryOutput,
    progress: Callable[[float], object] | None,
) -> Chunk:
    """Hands every chunk to the output, and returns the last."""
    for chunk in chunks:
        output.take(chunk)
        if progress is not None:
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
    """Run a scenario from its start to its stop.

    Args:
        scenario: A built-in name, a `.toml`, `.fmu` or SSP file, or a `Scenario`.
        out: A folder for the rows, the summary and the report. Without it, rows stay in memory.
        flavour: Whether models are built as "native" FMUs or as "python" ones.
        file_format: The format of the rows in `out`.
        report: Whether to write `report.html` into `out`.
        controller: Called with the `Signals` before each step, to read and set variables. It may
            also return a dictionary of values to set, by name.
        real_time: Simulated seconds per second, to keep pace with the clock.
        progress: Called now and then with the simulated time.
        resume: Go on from the checkpoint in `out`, with that run's flavour and file format.
        checkpoint_interval: Seconds of the wall clock between checkpoints in `out`.
        timeout: Run the FMUs in a child process, which may crash without harm, and give up on a
            call that takes longer than this many seconds.
        engine: "python" steps in the reference loop, which gives the same results.
        work_folder: Where to unpack the FMUs, if not in the temporary folder.

    Returns:
        The rows and the summary. Each warning in the summary is also issued as a `RunWarning`.

    Raises:
        InputError: Before anything has run or been written. If an FMU refuses to initialise, its
            kind is "failed to start".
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
            system, file_format = _resumed_system(scenario, saved), saved["file_format"]
        else:
            system = resolve(scenario, flavour)
            if folder:
                check_room(folder, system, file_format)
            else:
                _check_memory(system)
        if folder:
            check_folder(folder, file_format, report)
        job = RunJob(
            system,
            engine,
            work_folder,
            real_time,
            checkpoint_interval=checkpoint_interval if folder else None,
            resume_from=saved["state"] if saved else None,
        )
        files = {member.fmu: _state_of(member.fmu) for member in system.members.values()}
        chunks = execute(job, controller) if timeout is None else execute_isolated(job, timeout)
        with closing(chunks):
            first = next(chunks)  # nothing is written before the system has started
            hashes = _hashes(files, system)
            output: Output | _MemoryOutput
            try:
                if folder:
                    output = Output(folder, scenario, system, file_format, saved, hashes)
                else:
                    output = _MemoryOutput(system)
                last = _drain(itertools.chain([first], chunks), output, progress)
                assert last.outcome
                wall_time = time.perf_counter() - began
                summary = summarise(scenario, system, last.outcome, last.time, wall_time, hashes)
                if isinstance(output, Output):
                    output.publish(summary)
            except OSError as error:
                raise RunError(f"{error.filename or folder}: {error.strerror}") from error
        batches = output.batches if isinstance(output, _MemoryOutput) else ()
        result = Result(summary, folder, batches, scenario)
        return _concluded(result, report)


def _concluded(result: Result, report: bool) -> Result:
    """Writes the report, and raises or warns as the summary has it."""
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
