"""The sweep: any scenario over a grid of values and over wind seeds."""

import math
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, model_validator

from windfmu.errors import InputError, at, suggest
from windfmu.report import Plot, Table
from windfmu.studies.common.cases import CaseRunner, Job, Json
from windfmu.studies.common.grid import Axis, axis, flattened, label
from windfmu.studies.common.intervals import estimate
from windfmu.studies.common.result import StudyResult
from windfmu.studies.common.scenario_cases import (
    SummaryStudy,
    run_packed,
    run_warnings,
    seed_values,
    unrecorded,
)
from windfmu.studies.common.schema import Confidence, Seeds, listed
from windfmu.system.bundle import pack
from windfmu.system.system import System


class SweepStudy(SummaryStudy):
    """Figures of a scenario's summary at every point of a grid, as means over wind seeds."""

    kind: Literal["sweep"] = "sweep"
    grid: Annotated[dict[str, Any], BeforeValidator(flattened)] = {}
    seeds: Seeds | None = None
    """By default 5, or one run if the scenario has nothing random."""
    figures: Annotated[list[str], listed()] = []
    """Those to report; by default, all."""
    minimise: str | None = None
    maximise: str | None = None
    confidence: Confidence = 0.95

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if self.minimise and self.maximise:
            raise ValueError("give minimise or maximise, but not both")
        return self

    def run(self, runner: CaseRunner) -> StudyResult:
        """Runs every point of the grid with every seed."""
        return _run(self, runner)


def _run_case(data: bytes, case: Json) -> Json:
    summary = run_packed(data, case["point"] | case["seeds"]).summary
    figures = {name: figure["value"] for name, figure in summary["figures"].items()}
    return {"figures": figures, "warnings": summary["warnings"]}


def _describe(case: Json) -> str:
    return label(case["point"] | ({"seed": case["seed"]} if case["seeds"] else {})) or "The run"


def _figures(study: SweepStudy, system: System) -> list[str]:
    """The goal comes first."""
    if not system.figures:
        cause = 'the scenario has no figures; add some, as in power = { of = "generator.power" }'
        raise InputError(study.place("summary"), cause)
    asked: dict[str, list[Any]]
    asked = {"minimise": [study.minimise], "maximise": [study.maximise], "figures": study.figures}
    for key, name in ((key, name) for key, names in asked.items() for name in names if name):
        if name not in system.figures:
            cause = f"the summary has no figure {name}; {suggest(name, system.figures)}"
            raise InputError(study.place(key), cause)
    names = [study.minimise, study.maximise, *(study.figures or system.figures)]
    if taken := {"runs", "seed", "setting"}.intersection(names):
        raise InputError(study.place("summary"), f"the table has a column {min(taken)}; rename it")
    return list(dict.fromkeys(filter(None, names)))


def _seeds(study: SweepStudy, system: System) -> list[int]:
    if seed_values(system, 1, study.grid | study.set):
        return study.seeds or [1, 2, 3, 4, 5]
    if study.seeds and len(study.seeds) > 1:
        cause = "no component has a parameter seed left to vary; take this key out"
        raise InputError(study.place("seeds"), cause)
    return [1]


def _cell(value: Any) -> Any:
    return str(value) if isinstance(value, list | tuple) else value


def _estimates(samples: Any, names: list[str], confidence: float) -> dict[str, float]:
    """One point's row, from its samples by seed and figure."""
    row = {}
    for name, values in zip(names, samples.T, strict=True):
        found = estimate(values[np.isfinite(values)].tolist(), confidence)
        row[name] = found.mean
        if len(values) > 1:
            row[f"{name}_low"], row[f"{name}_high"] = found.low, found.high
    return row


def _ranking(study: SweepStudy, points: list[Json], goal: Any, unit: str) -> tuple[str, Json]:
    """The best point. Seeds are shared, so rivals are compared by their paired differences."""
    name, sign = study.minimise or study.maximise, 1 if study.minimise else -1
    means = sign * goal.mean(axis=1)
    if np.isnan(means).all():
        return f"No point has a value of {name} for every seed.", {}
    best = int(np.nanargmin(means))
    value, where = float(goal[best].mean()), label(points[best]) or "the only point"
    answer = (
        f"{name} is {'least' if sign > 0 else 'greatest'} at {where}: {value:.4g} {unit}".rstrip()
    )
    rivals = [i for i in range(len(points)) if i != best and not np.isnan(means[i])]
    gaps = [estimate((sign * (goal[i] - goal[best])).tolist(), study.confidence) for i in rivals]
    close = sum(gap.low <= 0 for gap in gaps)
    if rivals and goal.shape[1] > 1:
        level = f"At {100 * study.confidence:g} % confidence"
        answer += f". {level}, {close or 'none'} of the other {len(rivals)} points may be as good"
    return f"{answer}.", {"best": points[best], "value": value}


def _plots(axes: list[Axis], names: list[str], table: pd.DataFrame) -> tuple[Plot, ...]:
    """Along the first axis, with a line for each setting of the others."""
    varied = [each for each in axes if len(each.values) > 1] or axes[:1]
    others = [each.name for each in varied[1:]]
    if len(others) > 1:
        table["setting"] = [
            label(dict(zip(others, row, strict=True)))
            for row in table[others].itertuples(index=False)
        ]
    group = "setting" if len(others) > 1 else next(iter(others), None)
    if not varied:
        return tuple(Plot(name, "runs", "seed", (name,), kind="bar") for name in names)
    numeric = all(type(value) in (int, float) for value in varied[0].values)
    return tuple(
        Plot(
            name,
            "results",
            varied[0].name,
            (name,),
            "line" if numeric else "bar",
            group,
            (f"{name}_low", f"{name}_high") if f"{name}_low" in table else None,
        )
        for name in names
    )


def _run(study: SweepStudy, runner: CaseRunner) -> StudyResult:
    scenario = unrecorded(study.base())
    system, axes = study.resolved(scenario), []
    for name, given in study.grid.items():
        with at(study.place(f"grid.{name}")):
            axes.append(axis(scenario, system, name, given))
    names, seeds = _figures(study, system), _seeds(study, system)
    study.check_size(math.prod(len(each.values) for each in axes) * len(seeds))
    points = [
        dict(zip(study.grid, each, strict=True)) for each in product(*(a.values for a in axes))
    ]
    cases: list[Json] = [
        {"point": point, "seed": seed, "seeds": seed_values(system, seed, study.grid | study.set)}
        for point, seed in product(points, seeds)
    ]
    job = Job(_run_case, pack(scenario), _describe)
    results = runner.run(job, cases, "Running cases")
    runner.require_any(results)

    values = np.array(
        [[r["figures"][n] if r else None for n in names] for r in results], dtype=float
    )
    samples = values.reshape(len(points), len(seeds), len(names))
    done = np.array([result is not None for result in results]).reshape(len(points), -1).sum(axis=1)
    cells = [{name: _cell(value) for name, value in point.items()} for point in points]
    table = pd.DataFrame(
        cell | _estimates(each, names, study.confidence) | {"runs": int(runs)}
        for cell, each, runs in zip(cells, samples, done, strict=True)
    )
    each_case = pd.DataFrame(
        cell | {"seed": seed} | dict(zip(names, row, strict=True))
        for (cell, seed), row in zip(product(cells, seeds), values, strict=True)
    )
    units = {each.name: each.unit for each in axes}
    for name, end in product(names, ("", "_low", "_high")):
        units[name + end] = "" if system.figures[name].unit == "1" else system.figures[name].unit
    answer, figures = f"{done.sum()} runs cover {len(points)} points of the grid.", Json()
    if study.minimise or study.maximise:
        answer, figures = _ranking(study, points, samples[:, :, 0], units[names[0]])
    intervals = f"Intervals are {100 * study.confidence:g} % confidence intervals of the mean"
    return StudyResult(
        title=study.description or f"Sweep of {scenario.name}",
        answer=answer,
        tables={
            "results": Table("Means over the seeds", table, units),
            "runs": Table("Every run", each_case, units),
        },
        plots=_plots(axes, names, table),
        figures=figures,
        notes=(*[f"{intervals} over {len(seeds)} seeds."] * (len(seeds) > 1), *system.notes),
        warnings=tuple(run_warnings(job, cases, results)),
    )
