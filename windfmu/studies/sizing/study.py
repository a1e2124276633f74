"""The sizing study, from its file to its result."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import tomli_w

from windfmu.report import Plot
from windfmu.results.wording import number, spaced
from windfmu.studies.common.cases import CaseRunner
from windfmu.studies.common.money import assumed_note
from windfmu.studies.common.result import StudyResult
from windfmu.studies.common.sites import short_record

from . import wording
from .costs import Bill
from .designs import Design, Judge
from .dynamic import dynamic_scenario
from .effects import Rival, baseline, by_fuel_price, by_wind, check_baseline
from .parts import priced_parts
from .proof import DynamicRuns, prove
from .schema import SCENARIO_FILES, WEEKS, SizingStudy
from .search import DesignGrid, axes_of
from .subject import SizingSubject, prepared
from .tables import Tables

_DEAREST_DRAWN = 3  # times the best cost
_MONEY = ("price", "upkeep_per_hour")


def _planned(study: SizingStudy, runner: CaseRunner) -> DesignGrid:
    """Refuses whatever is wrong, before any run."""
    scenario = prepared(study)
    subject = SizingSubject(scenario, study.resolved(scenario))
    axes = axes_of(study, subject)
    grid = DesignGrid(axes, Judge(study, subject, priced_parts(study, subject), runner))
    check_baseline(grid.judge)
    dynamic_scenario(study, subject, grid.point((0,) * len(axes)))
    return grid


def _cards(shown: Tables, best: Design, rival: Rival | None) -> Iterator[tuple[str, str]]:
    yield "Cost of energy", f"{number(best.cost)} {shown.per_kwh}"
    if rival and rival.design.served > 0:
        yield rival.title, f"{number(rival.design.cost)} {shown.per_kwh}"
    yield "Investment", f"{number(best.bill.investment)} {shown.currency}"
    yield "Net present cost", f"{number(sum(best.bill))} {shown.currency}"
    yield "Served", f"{number(best.served)} kWh/a"
    for name in shown.leading[:3]:
        if (value := best.figures[name]) is not None:
            yield spaced(name).capitalize(), f"{number(value)} {shown.units[name]}"


def _scatter(grid: DesignGrid) -> Plot:
    """A design that serves next to nothing has a huge cost for each kWh."""
    x, first, labels = grid.judge.against, grid.ranked[0], tuple(a.name for a in grid.axes)
    highest = _DEAREST_DRAWN * first.cost if first.served > 0 else None
    return Plot(
        f"Cost against {x}",
        "designs",
        x,
        ("cost",),
        "points",
        "design",
        labels=labels,
        highest=highest,
    )


def _proof_figures(trials: list[DynamicRuns]) -> list[dict[str, Any]]:
    return [
        {"name": each.week.name, "start": each.week.start, "stop": each.week.stop}
        | {"as_searched": each.coarse["figures"], "dynamic": each.fine["figures"]}
        | {"limits": each.fine["limits"]}
        for each in trials
    ]


def _grouped(keys: list[str]) -> list[str]:
    tables = groupby(keys, lambda key: key.rpartition(".")[0])
    return [f"{name} ({', '.join(key[len(name) + 1 :] for key in own)})" for name, own in tables]


def _cautions(grid: DesignGrid, assumed: list[str]) -> Iterator[str]:
    study = grid.judge.study
    yield from wording.free_choices(grid)
    yield from wording.small_charger(grid, grid.ranked[0])
    yield from short_record(grid.judge.subject.duration, "run")
    in_euros = [key for key in assumed if key.endswith(_MONEY)]
    if in_euros and study.costs.currency not in ("EUR", "€"):
        cause = f"are assumed in EUR, and were counted as {study.costs.currency} unconverted"
        yield f"{', '.join(in_euros)} {cause}; give your own."
    yield from wording.run_warnings(grid)


def run(study: SizingStudy, runner: CaseRunner) -> StudyResult:
    grid = _planned(study, runner)
    grid.search()
    judge, subject, first, shown = grid.judge, grid.judge.subject, grid.ranked[0], Tables(grid)
    best, rival = first if first.feasible else None, baseline(grid, first)
    tables, plots, files = {"results": shown.results()}, [], {}
    notes, trials = list(wording.search_notes(grid)), list[DynamicRuns]()
    figures: dict[str, Any] = {"feasible": first.feasible, "designs": len(grid.ranked)}
    if best:
        tables["parts"] = shown.parts(best)
        plots.append(Plot("The cost of a kWh, by part", "parts", "part", Bill._fields, "stack"))
    if judge.against in judge.units:
        plots.append(_scatter(grid))
    if rival:
        tables["baseline"] = shown.baseline(best, rival)
        figures["baseline"] = shown.full_row(rival.design)
    elif judge.burns_fuel and not study.baseline:
        notes.append("Diesel alone cannot be made of this scenario; give a [baseline] instead.")
    if best:
        effects = shown.effects(best, by_fuel_price(grid, best, rival), by_wind(grid, best))
        for name, tables[name], plot in effects:  # noqa: B007
            plots.append(plot)
        dynamic, remarks = dynamic_scenario(study, subject, best.values)
        scenarios = filter(None, (subject.scenario.with_values(best.values), dynamic))
        for name, scenario in zip(SCENARIO_FILES, scenarios, strict=False):
            files[name] = tomli_w.dumps(scenario.to_dict())
        trials, units = prove(judge, best, dynamic) if dynamic else ([], {})
        notes += [*wording.edges(grid, best), *remarks, *wording.proof_notes(trials, units)]
        if trials and units:
            tables["proof"] = shown.proof(trials, units)
        for name, trial in zip(WEEKS, trials, strict=False):
            if week := shown.week(trial):
                tables[name], levels = week, ("as_searched", "dynamic")
                plots.append(Plot(week.title, name, "time", levels, measured="dynamic"))
        figures |= {"best": best.values, "winner": shown.full_row(best)}
        figures |= {"present_costs": best.bill._asdict(), "proof": _proof_figures(trials)}
    tables |= {"prices": shown.prices(), "designs": shown.designs()}
    prices = tables["prices"].data
    assumed = prices["key"][prices["source"] == "assumed"].tolist()
    rests = " Some prices are assumed." * bool(best and any(k.endswith(_MONEY) for k in assumed))
    return StudyResult(
        title=study.description or f"Sizing of {subject.scenario.name}",
        answer=wording.answer(grid, rival, trials) + rests,
        tables=tables,
        plots=tuple(plots),
        cards=tuple(_cards(shown, best, rival)) if best else (),
        figures=figures | {"assumed": assumed},
        notes=(*notes, *assumed_note(_grouped(assumed)), *dict.fromkeys(subject.system.notes)),
        warnings=(*_cautions(grid, assumed), *wording.proof_warnings(trials)),
        files=files,
    )
