"""The sweep: any scenario over a grid of values and over wind seeds."""

import math
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, model_validator

from windfmu.data.tables.table import Floats
from windfmu.errors import InputError, at, suggest
from windfmu.report import Plot, Table
from windfmu.reseeding import seed_values
from windfmu.studies.common.cases import CaseRunner, Job, Json, label
from windfmu.studies.common.grid import Axis, axis, flattened
from windfmu.studies.common.intervals import estimate
from windfmu.studies.common.result import StudyResult
from windfmu.studies.common.scenario_cases import (
    SummaryStudy,
    run_packed,
    run_warnings,
    unrecorded,
)
from windfmu.studies.common.schema import Confidence, Seeds, listed
from windfmu.system.bundle import pack
from windfmu.system.system import System

_OWN_COLUMNS = {"runs", "seed", "setting"}  # which no figure may be named


class SweepStudy(SummaryStudy):
    """Figures of a scenario's summary at every point of a grid, as means over wind seeds."""

    kind: Literal["sweep"] = "sweep"
    grid: Annotated[dict[str, Any], BeforeValidator(flattened)] = {}
    """The values to try, by parameter, unconnected input or subsystem's `count`."""
    seeds: Seeds | None = None
    """By default 5, or one run if the scenario has nothing random."""
    figures: Annotated[list[str], listed()] = []
    """The figures to report; by default, all."""
    minimise: str | None = None
    """The figure that is least at the best point."""
    maximise: str | None = None
    """The figure that is greatest at the best point, in place of `minimise`."""
    confidence: Confidence = 0.95
    """The level of the confidence intervals, such as 0.95."""

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if self.minimise and self.maximise:
            raise ValueError("give minimise or maximise, but not both")
        return self

    def run(self, runner: CaseRunner) -> StudyResult:
        """Runs every point of the grid with every seed.

        Args:
            runner: Runs the cases on the workers.
        """
        return _run(self, runner)


def _run_case(data: bytes, case: Json) -> Json:
    summary = run_packed(data, case["point"] | case["seeds"]).summary
    figures = {name: figure["value"] for name, figure in summary["figures"].items()}
    return {"figures": figures, "warnings": summary["warnings"]}


def _describe(case: Json) -> str:
    values = dict(case["point"])
    if case["seeds"]:
        values["seed"] = case["seed"]
    return label(values) or "The run"


def _figures(study: SweepStudy, system: System) -> list[str]:
    """The names of the figures to report, checked. The goal comes first."""
    if not system.figures:
        cause = 'the scenario has no figures; add some, as in power = { of = "generator.power" }'
        raise InputError(study.place("summary"), cause)
    asked = [("minimise", study.minimise), ("maximise", study.maximise)]
    asked += [("figures", name) for name in study.figures]
    for key, name in asked:
        if name and name not in system.figures:
            cause = f"the summary has no figure {name}; {suggest(name, system.figures)}"
            raise InputError(study.place(key), cause)
    names = [study.minimise, study.maximise, *(study.figures or system.figures)]
    taken = _OWN_COLUMNS.intersection(names)
    if taken:
        raise InputError(study.place("summary"), f"the table has a column {min(taken)}; rename it")
    return list(dict.fromkeys(filter(None, names)))


def _seeds(study: SweepStudy, system: System) -> list[int]:
    """The seeds that every point meets. With nothing random to vary, there is one run."""
    if seed_values(system, 1, study.grid | study.set):
        return study.seeds or [1, 2, 3, 4, 5]
    if study.seeds and len(study.seeds) > 1:
        cause = "no component has a parameter seed left to vary; take this key out"
        raise InputError(study.place("seeds"), cause)
    return [1]


def _cell(value: Any) -> Any:
    return str(value) if isinstance(value, list | tuple) else value


def _estimates(samples: Floats, names: list[str], confidence: float) -> dict[str, float]:
    """One point's row, from its samples by seed and figure."""
    row = {}
    for name, values in zip(names, samples.T, strict=True):
        found = estimate(values[np.isfinite(values)].tolist(), confidence)
        row[name] = found.mean
        if len(values) > 1:
            row[f"{name}_low"], row[f"{name}_high"] = found.low, found.high
    return row


def _ranking(study: SweepStudy, points: list[Json], goal: Floats, unit: str) -> tuple[str, Json]:
    """The answer and the figures that name the best point. `goal` is by point and seed."""
    name = study.minimise or study.maximise
    sign, extreme = (1, "least") if study.minimise else (-1, "greatest")
    means = sign * goal.mean(axis=1)
    if np.isnan(means).all():
        return f"No point has a value of {name} for every seed.", {}
    best = int(np.nanargmin(means))
    value = float(goal[best].mean())
    where = label(points[best]) or "the only point"
    answer = f"{name} is {extreme} at {where}: {value:.4g} {unit}".rstrip()
    # All points meet the same seeds, so rivals are compared by their paired differences.
    rivals = [i for i in range(len(points)) if i != best and not np.isnan(means[i])]
    gaps = [estimate((sign * (goal[i] - goal[best])).tolist(), study.confidence) for i in rivals]
    close = sum(gap.low <= 0 for gap in gaps)
    if rivals and goal.shape[1] > 1:
        level = f"At {100 * study.confidence:g} % confidence"
        answer += f". {level}, {close or 'none'} of the other {len(rivals)} points may be as good"
    return f"{answer}.", {"best": points[best], "value": value}


def _plots(axes: list[Axis], names: list[str], table: pd.DataFrame) -> tuple[Plot, ...]:
    """A plot of each figure along the first axis, with a line for each setting of the others.

    If there are several others, the table gains a column "setting" that names the lines.
    """
    if not axes:
        return tuple(Plot(name, "runs", "seed", (name,), kind="bar") for name in names)
    varied = [each for each in axes if len(each.values) > 1] or axes[:1]
    along = varied[0]
    others = [each.name for each in varied[1:]]
    group = others[0] if others else None
    if len(others) > 1:
        group = "setting"
        table[group] = [
            label(dict(zip(others, row, strict=True)))
            for row in table[others].itertuples(index=False)
        ]
    is_numeric = all(type(value) in (int, float) for value in along.values)
    kind: Literal["line", "bar"] = "line" if is_numeric else "bar"
    plots = []
    for name in names:
        interval = (f"{name}_low", f"{name}_high") if f"{name}_low" in table else None
        plots.append(Plot(name, "results", along.name, (name,), kind, group, interval))
    return tuple(plots)


def _units(axes: list[Axis], names: list[str], system: System) -> dict[str, str]:
    units = {each.name: each.unit for each in axes}
    for name in names:
        unit = system.figures[name].unit
        for column in (name, f"{name}_low", f"{name}_high"):
            units[column] = "" if unit == "1" else unit
    return units


def _run(study: SweepStudy, runner: CaseRunner) -> StudyResult:
    scenario = unrecorded(study.base())
    system = study.resolved(scenario)
    axes = []
    for name, given in study.grid.items():
        with at(study.place(f"grid.{name}")):
            axes.append(axis(scenario, system, name, given))
    names = _figures(study, system)
    seeds = _seeds(study, system)
    study.check_size(math.prod(len(each.values) for each in axes) * len(seeds))
    combinations = product(*(each.values for each in axes))
    points = [dict(zip(study.grid, values, strict=True)) for values in combinations]
    cases: list[Json] = [
        {"point": point, "seed": seed, "seeds": seed_values(system, seed, study.grid | study.set)}
        for point, seed in product(points, seeds)
    ]
    job = Job(_run_case, pack(scenario), _describe)
    results = runner.run(job, cases, "Running cases")
    runner.require_any(results)

    by_case = np.array(
        [[result["figures"][name] if result else None for name in names] for result in results],
        dtype=float,
    )
    samples = by_case.reshape(len(points), len(seeds), len(names))
    finished = np.array([result is not None for result in results])
    runs_of_point = finished.reshape(len(points), len(seeds)).sum(axis=1)
    cells = [{name: _cell(value) for name, value in point.items()} for point in points]
    means = pd.DataFrame(
        cell | _estimates(of_point, names, study.confidence) | {"runs": int(runs)}
        for cell, of_point, runs in zip(cells, samples, runs_of_point, strict=True)
    )
    every_run = pd.DataFrame(
        cell | {"seed": seed} | dict(zip(names, row, strict=True))
        for (cell, seed), row in zip(product(cells, seeds), by_case, strict=True)
    )
    units = _units(axes, names, system)
    answer = f"{finished.sum()} runs cover {len(points)} points of the grid."
    figures: Json = {}
    if study.minimise or study.maximise:
        answer, figures = _ranking(study, points, samples[:, :, 0], units[names[0]])
    notes = []
    if len(seeds) > 1:
        level = f"{100 * study.confidence:g} % confidence intervals"
        notes.append(f"Intervals are {level} of the mean over {len(seeds)} seeds.")
    return StudyResult(
        title=study.description or f"Sweep of {scenario.name}",
        answer=answer,
        tables={
            "results": Table("Means over the seeds", means, units),
            "runs": Table("Every run", every_run, units),
        },
        plots=_plots(axes, names, means),
        figures=figures,
        notes=(*notes, *system.notes),
        warnings=tuple(run_warnings(job, cases, results)),
    )
