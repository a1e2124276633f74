"""Puts a sizing study's sentences, tables, plots and files together as its result."""

from collections.abc import Iterator

import tomli_w

from windfmu.report import Plot, Table
from windfmu.results.wording import number, spaced
from windfmu.studies.common.cases import Json
from windfmu.studies.common.result import StudyResult

from ..costs import Bill
from ..designs import MEAN_WIND
from ..findings import SizingFindings
from ..schema import DYNAMIC_FILE, SEARCHED_FILE, WEEKS
from ..search import DesignGrid
from . import remarks
from .answer import answer
from .tables import COSTS_IN_EFFECTS, SizingTables, charge_table, check_table

# Times the best cost. A design that serves next to nothing has a huge cost for each kWh.
_DEAREST_DRAWN = 3
_FIGURES_ON_CARDS = 3


def _tables(findings: SizingFindings, maker: SizingTables) -> dict[str, Table]:
    """All the tables by the names of their files, in the order of the report."""
    best, check = findings.best, findings.check
    tables = {"results": maker.results()}
    if best:
        tables["parts"] = maker.parts(best)
    if findings.baseline:
        tables["baseline"] = maker.baseline(best, findings.baseline)
    if findings.by_fuel_price:
        title = "The effect of the fuel price, with the best design among all that were run"
        tables["fuel_price"] = maker.effect(title, "fuel_price", findings.by_fuel_price)
    if best and findings.by_wind:
        title = (
            "The effect of the mean wind, with the best design among this one and its neighbours"
        )
        column = "mean_wind" if best.figures.get(MEAN_WIND) else "wind_factor"
        tables["wind"] = maker.effect(title, column, findings.by_wind)
    if check.weeks and check.units:
        tables["proof"] = check_table(check)
    for name, checked in zip(WEEKS, check.weeks, strict=False):
        table = charge_table(checked)
        if table:
            tables[name] = table
    return tables | {"prices": maker.prices(), "designs": maker.designs()}


def _scatter(grid: DesignGrid) -> Plot:
    """The cost of every design, against the figure that the study names."""
    figure, first = grid.evaluator.against, grid.ranked[0]
    return Plot(
        f"Cost against {figure}",
        "designs",
        figure,
        ("cost",),
        "points",
        "design",
        labels=tuple(each.name for each in grid.axes),
        highest=_DEAREST_DRAWN * first.cost if first.served > 0 else None,
    )


def _plots(grid: DesignGrid, tables: dict[str, Table]) -> Iterator[Plot]:
    if "parts" in tables:
        yield Plot(tables["parts"].title, "parts", "part", Bill._fields, "stack")
    if grid.evaluator.against in grid.evaluator.units:
        yield _scatter(grid)
    for name, varied in (("fuel_price", "fuel price"), ("wind", "mean wind")):
        if name in tables:
            columns = tables[name].data.columns
            costs = tuple(column for column in COSTS_IN_EFFECTS if column in columns)
            yield Plot(f"Cost against the {varied}", name, columns[0], costs)
    for name in WEEKS:
        if name in tables:
            scenarios = ("as_searched", "dynamic")
            yield Plot(tables[name].title, name, "time", scenarios, measured="dynamic")


def _cards(findings: SizingFindings, maker: SizingTables) -> Iterator[tuple[str, str]]:
    """The report's headline figures, each after its label."""
    best, baseline = findings.best, findings.baseline
    if best is None:
        return
    yield "Cost of energy", f"{number(best.cost)} {maker.per_kwh}"
    if baseline and baseline.design.served > 0:
        yield baseline.title, f"{number(baseline.design.cost)} {maker.per_kwh}"
    yield "Investment", f"{number(best.bill.investment)} {maker.currency}"
    yield "Net present cost", f"{number(sum(best.bill))} {maker.currency}"
    yield "Served", f"{number(best.served)} kWh/a"
    for name in maker.leading[:_FIGURES_ON_CARDS]:
        value = best.figures[name]
        if value is not None:
            yield spaced(name).capitalize(), f"{number(value)} {maker.units[name]}"


def _figures(findings: SizingFindings, maker: SizingTables) -> Json:
    """The findings as numbers and names, for scripts."""
    best = findings.best
    figures: Json = {"feasible": best is not None, "designs": len(findings.grid.ranked)}
    if findings.baseline:
        figures["baseline"] = maker.full_row(findings.baseline.design)
    if best:
        figures["best"] = best.values
        figures["winner"] = maker.full_row(best)
        figures["present_costs"] = best.bill._asdict()
        figures["proof"] = [
            {
                "name": checked.week.name,
                "start": checked.week.start,
                "stop": checked.week.stop,
                "as_searched": checked.as_searched.figures,
                "dynamic": checked.dynamic.figures,
                "limits": checked.dynamic.outcome["limits"],
            }
            for checked in findings.check.weeks
        ]
    return figures


def _scenario_files(findings: SizingFindings) -> dict[str, str]:
    """The best design as scenarios that a user can run."""
    files = {}
    if findings.best:
        searched = findings.grid.evaluator.subject.scenario.with_values(findings.best.values)
        files[SEARCHED_FILE] = tomli_w.dumps(searched.to_dict())
    if findings.dynamic:
        files[DYNAMIC_FILE] = tomli_w.dumps(findings.dynamic.to_dict())
    return files


def sizing_result(findings: SizingFindings) -> StudyResult:
    """The result of a study, from what it found."""
    grid, evaluator = findings.grid, findings.grid.evaluator
    maker = SizingTables(grid)
    tables = _tables(findings, maker)
    assumed = [entry.key for entry in maker.price_entries() if entry.assumed]
    text = answer(findings)
    if findings.best and remarks.sums_of_money(assumed):
        text += " Some prices are assumed."
    return StudyResult(
        title=evaluator.study.description or f"Sizing of {evaluator.subject.scenario.name}",
        answer=text,
        tables=tables,
        plots=tuple(_plots(grid, tables)),
        cards=tuple(_cards(findings, maker)),
        figures=_figures(findings, maker) | {"assumed": assumed},
        notes=tuple(remarks.notes(findings, assumed)),
        warnings=tuple(remarks.warnings(findings, assumed)),
        files=_scenario_files(findings),
    )
