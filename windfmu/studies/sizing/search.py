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

from .designs import Design, DesignEvaluator
from .schema import SizingSettings
from .subject import SizingSubject

Position: TypeAlias = tuple[int, ...]
"""A design's place on the grid: the index of its value on each axis."""

_LEAST_BARE_POWER = 100.0  # W; bare numbers that all lie under this were probably meant as kW
_LONGEST_REACH = 2  # steps along an axis, when the neighbours of the best design are tried


def is_ordered(each: Axis) -> bool:
    """Whether an axis holds numbers, and not options or lists."""
    return all(type(value) in (int, float) for value in each.values)


def _checked_axis(study: SizingSettings, subject: SizingSubject, name: str) -> Axis:
    if name in study.set:
        raise InputError("it is in [set] too; keep one of the two")
    given = study.sizes[name]
    found = axis(subject.scenario, subject.system, name, given)
    if found.unit == "W" and "W" not in str(given):
        most = max(found.values)
        if 0 < most < _LEAST_BARE_POWER:
            raise InputError(f'a bare number is in W; write "{most:g} kW" or "{most:g} W"')
    if is_ordered(found):
        return Axis(name, found.unit, sorted(found.values))
    return found


def axes_of(study: SizingSettings, subject: SizingSubject) -> list[Axis]:
    """The axes of a study's `[sizes]`. Numbers are put in order, so that neighbours are alike."""
    if not study.sizes:
        example = '"battery.capacity" = [200, 400]'
        raise InputError(study.place("sizes"), f"there is nothing to choose; add {example}")
    axes = []
    for name in study.sizes:
        with at(study.place(f"sizes.{name}")):
            axes.append(_checked_axis(study, subject, name))
    return axes


class DesignGrid:
    """All the designs that a study allows, and those among them that have been run.

    Attributes:
        axes: The sizes to choose, each with its values.
        evaluator: What runs and prices a design.
        size: The number of designs.
        runs_whole: Whether all are run. If not, a genetic search picks among them.
    """

    def __init__(self, axes: list[Axis], evaluator: DesignEvaluator) -> None:
        self.axes, self.evaluator = axes, evaluator
        self._options = evaluator.study.search
        self._shape = [len(each.values) for each in axes]
        self._tried: dict[Position, Design | None] = {}
        self.size = math.prod(self._shape)
        self.runs_whole = self.size <= self._options.whole_up_to
        if not self.runs_whole:
            require("pymoo")

    def point(self, position: Position) -> Json:
        """The values of the design at some position, by their names."""
        return {each.name: each.values[i] for each, i in zip(self.axes, position, strict=True)}

    def position(self, design: Design) -> Position:
        """Where on the grid a design lies."""
        return tuple(each.values.index(design.values[each.name]) for each in self.axes)

    @property
    def ranked(self) -> list[Design]:
        """The designs whose runs succeeded, with the best first."""
        return sorted(filter(None, self._tried.values()), key=lambda design: design.rank)

    def around(self, position: Position, axes_at_once: int, reach: int = 1) -> Iterator[Position]:
        """The neighbours of a position.

        Args:
            position: The position.
            axes_at_once: On how many axes each neighbour differs from it.
            reach: By how many steps it may differ. Any other option or list is one step away.
        """
        moves = []
        for each, here in zip(self.axes, position, strict=True):
            others = [index for index in range(len(each.values)) if index != here]
            if is_ordered(each):
                others = [index for index in others if abs(index - here) <= reach]
            moves.append(others)
        for moved_axes in combinations(range(len(position)), axes_at_once):
            indices = [moves[k] if k in moved_axes else [here] for k, here in enumerate(position)]
            yield from product(*indices)

    def search(self) -> None:
        """Runs the whole grid, or else searches it."""
        if self.runs_whole:
            self._run(product(*map(range, self._shape)), "Running designs")
        else:
            self._evolve()
            self._descend()

    def _run(self, positions: Iterable[Position], stage: str) -> None:
        new = [position for position in dict.fromkeys(positions) if position not in self._tried]
        designs = self.evaluator.run([self.point(position) for position in new], stage)
        self._tried.update(zip(new, designs, strict=True))
        self.evaluator.runner.require_any(list(self._tried.values()))

    def _evolve(self) -> None:
        """Runs the designs that a genetic search asks for."""
        from windfmu.studies.common.genetic import evolve  # it needs pymoo, which may be missing

        generation = 1

        def objective(population: list[list[int]]) -> Sequence[float]:
            positions = [tuple(genes) for genes in population]
            self._run(positions, f"Generation {generation} of {self._options.generations}")
            designs = [self._tried[position] for position in positions]
            return [with_penalty(each.cost, each.miss) if each else math.inf for each in designs]

        for done in evolve(self._shape, objective, self._options):
            generation = done.generation + 1

    def _descend(self) -> None:
        """Moves from the best design to a better neighbour, for as long as there is one.

        Where a requirement ties two sizes, they must move together, and by unequal steps.
        """
        reach = 1
        while reach <= _LONGEST_REACH:
            best = self.ranked[0]
            position = self.position(best)
            neighbours = [*self.around(position, 1, reach), *self.around(position, 2, reach)]
            self._run(neighbours, "Trying its neighbours")
            if self.ranked[0] is best:
                reach += 1
            else:
                reach = 1
