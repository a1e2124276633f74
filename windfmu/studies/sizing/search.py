"""The search over the grid of sizes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product
from typing import TypeAlias

from windfmu.errors import InputError, at
from windfmu.studies.common.cases import Json
from windfmu.studies.common.extra import require
from windfmu.studies.common.grid import Axis, axis
from windfmu.studies.common.search import with_penalty

from .designs import Design, Judge
from .schema import SizingStudy
from .subject import SizingSubject

Genes: TypeAlias = tuple[int, ...]
_LEAST_BARE_POWER = 100.0  # W
_REACH = 2


def is_ordered(each: Axis) -> bool:
    return all(type(value) in (int, float) for value in each.values)


def axes_of(study: SizingStudy, subject: SizingSubject) -> list[Axis]:
    """Numbers are put in order, so that neighbours on the grid are alike."""
    if not study.sizes:
        example = '"battery.capacity" = [200, 400]'
        raise InputError(study.place("sizes"), f"there is nothing to choose; add {example}")
    axes = []
    for name, given in study.sizes.items():
        with at(study.place(f"sizes.{name}")):
            if name in study.set:
                raise InputError("it is in [set] too; keep one of the two")
            found = axis(subject.scenario, subject.system, name, given)
            bare = found.unit == "W" and "W" not in str(given)
            if bare and 0 < (most := max(found.values)) < _LEAST_BARE_POWER:
                raise InputError(f'a bare number is in W; write "{most:g} kW" or "{most:g} W"')
        axes.append(Axis(name, found.unit, sorted(found.values)) if is_ordered(found) else found)
    return axes


class DesignGrid:
    """The designs that have been run, by their place on each axis."""

    def __init__(self, axes: list[Axis], judge: Judge) -> None:
        self.axes, self.judge, self.settings = axes, judge, judge.study.search
        self.shape = [len(each.values) for each in axes]
        self.size = math.prod(self.shape)
        self.whole = self.size <= self.settings.whole_up_to
        self._tried: dict[Genes, Design | None] = {}
        if not self.whole:
            require("pymoo")

    def point(self, genes: Genes) -> Json:
        return {each.name: each.values[i] for each, i in zip(self.axes, genes, strict=True)}

    def genes(self, design: Design) -> Genes:
        return tuple(each.values.index(design.values[each.name]) for each in self.axes)

    @property
    def ranked(self) -> list[Design]:
        return sorted(filter(None, self._tried.values()), key=lambda design: design.rank)

    def around(self, genes: Genes, at_once: int, reach: int = 1) -> Iterator[Genes]:
        """Up to `reach` steps along each of so many axes. Any other name is one step away."""
        steps = [
            [j for j in range(size) if j != i and (abs(j - i) <= reach or not is_ordered(each))]
            for each, i, size in zip(self.axes, genes, self.shape, strict=True)
        ]
        for chosen in combinations(range(len(genes)), at_once):
            yield from product(*(steps[k] if k in chosen else [i] for k, i in enumerate(genes)))

    def _add(self, wanted: Iterable[Genes], stage: str) -> None:
        new = [genes for genes in dict.fromkeys(wanted) if genes not in self._tried]
        found = self.judge.run([self.point(genes) for genes in new], stage)
        self._tried.update(zip(new, found, strict=True))
        self.judge.runner.require_any(list(self._tried.values()))

    def _evolve(self) -> None:
        from windfmu.studies.common.genetic import evolve

        generation = 1

        def objective(population: list[list[int]]) -> Sequence[float]:
            stage = f"Generation {generation} of {self.settings.generations}"
            self._add(map(tuple, population), stage)
            found = (self._tried[tuple(genes)] for genes in population)
            return [with_penalty(each.cost, each.miss) if each else math.inf for each in found]

        for done in evolve(self.shape, objective, self.settings):
            generation = done.generation + 1

    def _descend(self) -> None:
        """Where a requirement ties two sizes, they must move together, and by unequal steps."""
        reach = 1
        while reach <= _REACH:
            genes = self.genes(best := self.ranked[0])
            near = [*self.around(genes, 1, reach), *self.around(genes, 2, reach)]
            self._add(near, "Trying its neighbours")
            reach = reach + 1 if self.ranked[0] is best else 1

    def search(self) -> None:
        if self.whole:
            self._add(product(*map(range, self.shape)), "Running designs")
        else:
            self._evolve()
            self._descend()
