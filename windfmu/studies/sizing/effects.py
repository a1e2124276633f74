"""What the best design is compared with: a baseline, other fuel prices and other winds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from windfmu.errors import InputError, at, suggest
from windfmu.system.resolve import resolve

from .designs import MEAN_WIND, PEAK_DEMAND, Design, DesignEvaluator
from .search import DesignGrid

_OTHER_SOURCES = 0.001  # of the energy delivered, past which a baseline is not diesel alone
_ALWAYS_ON = "always_on"  # the option of a "dispatch_strategy" that never stops the genset


class BaselineDesign(NamedTuple):
    """The design that the best one is compared with.

    Attributes:
        title: What the answer calls it.
        design: The design, priced without the parts that it does not buy.
        without: The names of those parts.
    """

    title: str
    design: Design
    without: Sequence[str]


class Sensitivity(NamedTuple):
    """The designs at another fuel price, or in another wind.

    Attributes:
        value: The price, or the mean wind.
        winner: The study's best design there, or None if its run failed.
        cheapest: The cheapest feasible design there, if there is one.
        baseline: The baseline there, if it was priced again.
    """

    value: float
    winner: Design | None
    cheapest: Design | None
    baseline: Design | None = None


def check_baseline(evaluator: DesignEvaluator) -> None:
    """Refuses a `[baseline]` that does not fit the scenario."""
    study = evaluator.study
    if study.baseline is None:
        return
    with at(study.place("baseline.set")):
        resolve(evaluator.subject.scenario.with_values(study.baseline.set))
    names = [part.name for part in evaluator.parts]
    for name in study.baseline.without:
        if name not in names:
            cause = f"{name} is not a component with a price; {suggest(name, names)}"
            raise InputError(study.place("baseline.without"), cause)


def _rounded_up(power: float) -> float:
    """A power, rounded up to two significant digits."""
    last_digit = 10.0 ** (math.floor(math.log10(power)) - 1)
    return math.ceil(power / last_digit - 1e-9) * last_digit  # a round power stays as it is


def _diesel_alone(evaluator: DesignEvaluator, like: Design) -> BaselineDesign | None:
    """A genset that covers the peak and never stops, or None if the scenario cannot be made so.

    The other parts still run, since the scenario needs them. They are idle, and are not paid for.
    """
    subject, peak = evaluator.subject, like.figures.get(PEAK_DEMAND)
    ratings, strategies = subject.genset_ratings(), subject.find("dispatch_strategy")
    if not peak or len(ratings) != 1 or len(strategies) != 1:
        return None
    rating, strategy = ratings[0], strategies[0]
    genset = rating.component
    options = subject.members[strategy.component].interface.variables[strategy.variable].choices
    if not subject.is_single(genset) or _ALWAYS_ON not in options:
        return None

    values = like.values | {str(rating): _rounded_up(peak), str(strategy): _ALWAYS_ON}
    values |= {str(size): 0 for size in subject.find("renewable_size")}
    (found,) = evaluator.run([values], "Running diesel alone")
    if found is None:
        return None
    from_others = sum(energy for name, energy in found.run["supplied"].items() if name != genset)
    if from_others > _OTHER_SOURCES * found.run["delivered"]:
        return None
    without = [part.name for part in evaluator.parts if part.name != genset]
    design = evaluator.evaluate(values, found.run, without=without)
    return BaselineDesign("Diesel alone", design, without)


def run_baseline(evaluator: DesignEvaluator, like: Design) -> BaselineDesign | None:
    """Runs the study's own baseline, or else diesel alone.

    Args:
        evaluator: What runs and prices designs.
        like: The design whose peak of demand, and whose other sizes, diesel alone takes.

    Returns:
        The baseline, or None if there is none or its run failed.
    """
    given = evaluator.study.baseline
    if given is None:
        return _diesel_alone(evaluator, like)
    (found,) = evaluator.run([given.set], "Running the baseline")
    if found is None:
        return None
    design = evaluator.evaluate(found.values, found.run, without=given.without)
    return BaselineDesign(given.title, design, given.without)


def _cheapest(designs: Sequence[Design | None]) -> Design | None:
    feasible = [design for design in designs if design and design.feasible]
    return min(feasible, key=lambda design: design.cost, default=None)


def by_fuel_price(
    grid: DesignGrid, best: Design, baseline: BaselineDesign | None
) -> list[Sensitivity]:
    """Prices all feasible designs again, at each fuel price. No run depends on a price.

    Args:
        grid: The designs that have been run.
        best: The best of them.
        baseline: The baseline, if there is one.
    """
    evaluator, study = grid.evaluator, grid.evaluator.study
    factors = sorted({1.0, *study.effects.fuel_price})
    if not evaluator.burns_fuel or not study.costs.fuel_price or len(factors) == 1:
        return []
    designs = [best, *(design for design in grid.ranked if design.feasible)]
    found = []
    for factor in factors:
        costs = study.costs.model_copy(update={"fuel_price": factor * study.costs.fuel_price})
        priced = [evaluator.evaluate(design.values, design.run, costs) for design in designs]
        priced_baseline = None
        if baseline:
            values, run = baseline.design.values, baseline.design.run
            priced_baseline = evaluator.evaluate(values, run, costs, baseline.without)
        found.append(Sensitivity(costs.fuel_price, priced[0], _cheapest(priced), priced_baseline))
    return found


def by_wind(grid: DesignGrid, best: Design) -> list[Sensitivity]:
    """Runs the best design and its neighbours on the grid again, with every wind speed scaled.

    Args:
        grid: The designs that have been run.
        best: The best of them.
    """
    evaluator, subject = grid.evaluator, grid.evaluator.subject
    own_factors = {
        str(signal): subject.number(signal, best.values) for signal in subject.find("wind_factor")
    }
    factors = sorted({1.0, *evaluator.study.effects.wind})
    if not own_factors or len(factors) == 1:
        return []
    neighbours = grid.around(grid.position(best), axes_at_once=1)
    points = [best.values, *map(grid.point, neighbours)]
    cases = []
    for factor in factors:
        scaled = {}
        if factor != 1:  # at 1, the cases stay those that the search has run already
            scaled = {name: factor * own for name, own in own_factors.items()}
        cases += [point | scaled for point in points]
    designs = evaluator.run(cases, "Trying other winds")

    mean_wind = best.figures.get(MEAN_WIND) or 1.0
    found = []
    for index, factor in enumerate(factors):
        in_this_wind = designs[index * len(points) : (index + 1) * len(points)]
        found.append(Sensitivity(factor * mean_wind, in_this_wind[0], _cheapest(in_this_wind)))
    return found
