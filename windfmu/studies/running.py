"""Runs a study of any kind, and writes its folder."""

import os
from dataclasses import replace
from pathlib import Path

from windfmu.errors import InputError, RunError
from windfmu.results.folder import free_space
from windfmu.results.lock import claimed

from .common.cases import CaseRunner, Progress
from .common.result import StudyResult
from .common.schema import Study
from .kinds import load_study
from .output import KEPT_CASES, check_folder, write_result

_MOST_WORKERS = 256


def _check_result(study: Study, result: object) -> None:
    """Names the slips of a study's author, which would else fail deep in the report."""
    method = f"{type(study).__name__}.run"
    if not isinstance(result, StudyResult):
        raise RunError(f"it must return a StudyResult, not {type(result).__name__}", place=method)
    if "results" not in result.tables:
        raise RunError('its result has no main table; name one "results"', place=method)
    for name in result.tables:
        if not name.isidentifier():
            cause = f"the name of its table {name!r} is also that of a file"
            raise RunError(f"{cause}; use only letters, digits and _", place=method)
    for plot in result.plots:
        if plot.table not in result.tables:
            cause = f"the plot {plot.title!r} draws the table {plot.table}, which the result lacks"
            raise RunError(cause, place=method)


def _answer(study: Study, runner: CaseRunner) -> StudyResult:
    """The study's own result, with what the runner knows of its cases."""
    with runner:
        result = study.run(runner)
    _check_result(study, result)
    cases_run, cases_reused, warnings = runner._tally()
    answer = result.answer
    if runner.failures:
        failed = len(runner.failures)
        answer += f" {failed:,} of the cases failed, and the answer rests on the others."
    return replace(
        result,
        answer=answer,
        warnings=(*result.warnings, *warnings),
        failures=(*result.failures, *runner.failures),
        cases_run=cases_run,
        cases_reused=cases_reused,
    )


def run_study(
    study: str | os.PathLike[str] | Study,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Runs a study on local workers, or on a cluster.

    Args:
        study: A TOML file, the name of a built-in example, or an instance of any kind of `Study`.
        workers: How many local workers to start. By default there is one a core, and with 0 the
            cases run in this process.
        scheduler: The address of a dask scheduler, whose workers are used instead.
        out: The folder for the results. Each case is kept there as it finishes, so a second call
            runs only those that are missing. With None, nothing is written.
        progress: Is told the name of a stage, how much of it is done, and how much there is.

    Returns:
        The answer and the tables. Cases that failed are listed in its `failures`.

    Raises:
        InputError: The study is wrong. Nothing has been changed.
        RunError: The study could reach no answer. Its finished cases are kept.
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers", "a scheduler has workers of its own; give only one of them")
    if workers is not None and not 0 <= workers <= _MOST_WORKERS:
        raise InputError("--workers", f"must be from 0 to {_MOST_WORKERS}, not {workers}")
    study = load_study(study)
    if out is None:
        return _answer(study, CaseRunner(workers, scheduler, None, progress))
    folder = Path(out).absolute()
    free_space(folder)
    with claimed(folder):
        check_folder(folder, study.written())
        result = _answer(study, CaseRunner(workers, scheduler, folder / KEPT_CASES, progress))
        return write_result(study, result, folder)
