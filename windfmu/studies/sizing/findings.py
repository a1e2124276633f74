"""Makes all the runs of a sizing study, in order, and holds what they found."""

from dataclasses import dataclass, field

from windfmu.system.definition.scenario import Scenario

from .designs import Design
from .dynamic_check import DynamicCheck, check_dynamically
from .dynamic_scenario import dynamic_scenario
from .effects import BaselineDesign, Sensitivity, by_fuel_price, by_wind, run_baseline
from .search import DesignGrid


@dataclass
class SizingFindings:
    """What a sizing study found. With no feasible design, it ends at the baseline.

    Attributes:
        grid: The designs that were run.
        baseline: The design to compare with, if there is one.
        best: The cheapest feasible design, if there is one.
        by_fuel_price: The designs at other prices of fuel.
        by_wind: The designs in other winds.
        dynamic: The best design in dynamic models, if it has such a form.
        dynamic_notes: What a user should know of that form.
        check: The weeks that were run in it.
    """

    grid: DesignGrid
    baseline: BaselineDesign | None
    best: Design | None = None
    by_fuel_price: list[Sensitivity] = field(default_factory=list)
    by_wind: list[Sensitivity] = field(default_factory=list)
    dynamic: Scenario | None = None
    dynamic_notes: list[str] = field(default_factory=list)
    check: DynamicCheck = field(default_factory=lambda: DynamicCheck([], {}))


def investigate(grid: DesignGrid) -> SizingFindings:
    """Searches a grid of designs, then compares and checks the best one."""
    grid.search()
    evaluator, first = grid.evaluator, grid.ranked[0]
    findings = SizingFindings(grid, run_baseline(evaluator, like=first))
    if not first.feasible:
        return findings
    findings.best = first
    findings.by_fuel_price = by_fuel_price(grid, first, findings.baseline)
    findings.by_wind = by_wind(grid, first)
    findings.dynamic, findings.dynamic_notes = dynamic_scenario(
        evaluator.study, evaluator.subject, first.values
    )
    if findings.dynamic:
        findings.check = check_dynamically(evaluator, first, findings.dynamic)
    return findings
