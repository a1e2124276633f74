"""What the best design is compared with: diesel alone, other fuel prices and other winds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from windfmu.errors import InputError, at, suggest
from windfmu.system.resolve import resolve

from .designs import MEAN_WIND, PEAK_DEMAND, Design, Judge
from .search import DesignGrid

_OTHER_SOURCES = 0.001  # of the energy delivered, past which a baseline is not diesel alone


class Rival(NamedTuple):
    title: str
    design: Design
    without: Sequence[str]


class Variant(NamedTuple):
    """Another fuel price or wind."""

    x: float
    chosen: Design | None  # the study's winner, there
    best: Design | None
    rival: Design | None = None


def check_baseline(judge: Judge) -> None:
    study, names = judge.study, [part.name for part in judge.parts]
    if study.baseline is None:
        return
    with at(study.place("baseline.set")):
        resolve(judge.subject.scenario.with_values(study.baseline.set))
    for name in study.baseline.without:
        if name not in names:
            cause = f"{name} is not a component with a price; {suggest(name, names)}"
            raise InputError(study.place("baseline.without"), cause)


def _diesel_only(grid: DesignGrid, like: Design) -> Rival | None:
    """A genset that covers the peak and never stops. The idle battery and inverter are free."""
    judge, subject = grid.judge, grid.judge.subject
    gensets, managers = (subject.of_model(each) for each in ("DieselGenset", "EnergyManager"))
    peak, members = like.figures.get(PEAK_DEMAND), subject.system.members
    if not peak or [len(gensets), len(managers)] != [1, 1] or gensets[0] not in members:
        return None
    rating = f"{gensets[0]}.rated_power"
    digit = 10.0 ** (math.floor(math.log10(peak)) - 1)
    values = like.values | {rating: math.ceil(peak / digit - 1e-9) * digit}
    values[f"{managers[0]}.strategy"] = "always_on"
    values |= {f"{name}.count": 0 for name in subject.of_model("MeanTurbine", "TurbineGroup")}
    values |= {f"{name}.rated_power": 0 for name in subject.of_model("PvArray")}
    if (found := judge.run([values], "Running diesel alone")[0]) is None:
        return None
    others = sum(x for name, x in found.run["supplied"].items() if name != gensets[0])
    if others > _OTHER_SOURCES * found.run["delivered"]:
        return None
    without = [part.name for part in judge.parts if part.name != gensets[0]]
    return Rival("Diesel alone", judge.judged(values, found.run, without=without), without)


def baseline(grid: DesignGrid, like: Design) -> Rival | None:
    judge, given = grid.judge, grid.judge.study.baseline
    if given is None:
        return _diesel_only(grid, like)
    if (found := judge.run([given.set], "Running the baseline")[0]) is None:
        return None
    design = judge.judged(found.values, found.run, without=given.without)
    return Rival(given.title, design, given.without)


def _cheapest(designs: Sequence[Design | None]) -> Design | None:
    feasible = (each for each in designs if each and each.feasible)
    return min(feasible, key=lambda each: each.cost, default=None)


def by_fuel_price(grid: DesignGrid, best: Design, rival: Rival | None) -> list[Variant]:
    """No run depends on a price, so all designs are priced again."""
    judge, variants = grid.judge, []
    study, feasible = judge.study, [each for each in grid.ranked if each.feasible]
    burns = judge.burns_fuel and study.costs.fuel_price
    for factor in sorted({1.0, *study.effects.fuel_price}) * bool(burns):
        costs = study.costs.model_copy(update={"fuel_price": factor * study.costs.fuel_price})
        again = [judge.judged(each.values, each.run, costs) for each in (best, *feasible)]
        other = rival and judge.judged(rival.design.values, rival.design.run, costs, rival.without)
        variants.append(Variant(costs.fuel_price, again[0], _cheapest(again), other))
    return variants if len(variants) > 1 else []


def by_wind(grid: DesignGrid, best: Design) -> list[Variant]:
    """The winner and its neighbours on the grid, with every speed scaled."""
    judge, subject = grid.judge, grid.judge.subject
    fields = [f"{name}.speed_factor" for name in subject.of_model("WindField")]
    factors = sorted({1.0, *judge.study.effects.wind})
    if not fields or len(factors) == 1:
        return []
    own = {name: subject.number(name, best.values) for name in fields}
    points = [best.values, *map(grid.point, grid.around(grid.genes(best), 1))]
    cases = [
        point | {name: factor * x for name, x in own.items() if factor != 1}
        for factor in factors
        for point in points
    ]
    found = judge.run(cases, "Trying other winds")
    groups = [found[i : i + len(points)] for i in range(0, len(found), len(points))]
    mean = best.figures.get(MEAN_WIND) or 1.0
    return [
        Variant(factor * mean, group[0], _cheapest(group))
        for factor, group in zip(factors, groups, strict=True)
    ]
