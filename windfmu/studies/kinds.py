"""The kinds of study: finding one, reading it and running it."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from windfmu.errors import InputError, suggest
from windfmu.results.folder import free_space
from windfmu.results.lock import claimed
from windfmu.system.definition.files import read_toml, validated
from windfmu.system.loading import builtin_scenarios, builtin_studies

from . import annual_yield, battery_voltage, power_curve
from .common.cases import CaseRunner, Progress
from .common.result import StudyResult
from .common.schema import Study
from .farm import study as farm
from .farm.schema import FarmStudy
from .fit import study as fit
from .fit.schema import FitStudy
from .output import KEPT_CASES, check_folder, write_result
from .sizing import study as sizing
from .sizing.schema import SizingStudy
from .sweep import study as sweep

_KINDS: dict[str, tuple[type[Study], Callable[[Any, CaseRunner], StudyResult]]] = {
    "power_curve": (power_curve.PowerCurveStudy, power_curve.run),
    "yield": (annual_yield.YieldStudy, annual_yield.run),
    "battery_voltage": (battery_voltage.BatteryVoltageStudy, battery_voltage.run),
    "sweep": (sweep.SweepStudy, sweep.run),
    "farm_optimisation": (FarmStudy, farm.run),
    "sizing": (SizingStudy, sizing.run),
    "fit": (FitStudy, fit.run),
}


def load_study(source: str | os.PathLike[str] | Study) -> Study:
    """A built-in study by its name, or a TOML file. Raises InputError."""
    if isinstance(source, Study):
        return source
    path = builtin_studies().get(str(source), Path(source))
    if not path.is_file():
        if path.suffix or len(path.parts) > 1:
            raise InputError(path, "there is no such file")
        if str(source) in builtin_scenarios():
            raise InputError(f"{source} is a scenario, not a study; use windfmu run")
        raise InputError(f"there is no study {source}; {suggest(str(source), _KINDS)}")
    data = read_toml(path)
    if "kind" not in data and "components" in data:
        raise InputError(path, "this is a scenario, not a study; use windfmu run")
    if (kind := str(data.get("kind"))) not in _KINDS:
        cause = f"there is no study {kind}" if "kind" in data else "this key is required"
        raise InputError(path, "kind", f"{cause}; {suggest(kind, _KINDS)}")
    study = validated(_KINDS[kind][0], data, path)
    study._origin, study._folder = path, path.parent.absolute()
    return study


def _result(study: Study, runner: CaseRunner) -> StudyResult:
    run = next(run for model, run in _KINDS.values() if isinstance(study, model))
    with runner:
        result = run(study, runner)
    if failed := len(runner.failures):
        caveat = f"{failed:,} of the cases failed, and the answer rests on the others."
        result = replace(result, answer=f"{result.answer} {caveat}")
    return replace(
        result,
        failures=runner.failures,
        cases_run=runner.cases_run,
        cases_reused=runner.cases_reused,
    )


def run_study(
    study: str | os.PathLike[str] | Study,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Run a study on local workers (by default one a core; 0 for this process), or on a cluster.

    With `out`, the results are written there, and so is each case as it finishes: a second call
    runs only the cases that are missing. Cases that fail are listed in the result's `failures`.
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers", "a scheduler has workers of its own; give only one of them")
    if workers is not None and not 0 <= workers <= 256:
        raise InputError("--workers", f"must be from 0 to 256, not {workers}")
    study = load_study(study)
    if out is None:
        return _result(study, CaseRunner(workers, scheduler, None, progress))
    folder = Path(out).absolute()
    free_space(folder)
    with claimed(folder):
        check_folder(folder, study.written())
        result = _result(study, CaseRunner(workers, scheduler, folder / KEPT_CASES, progress))
        write_result(study, result, folder)
    return result
