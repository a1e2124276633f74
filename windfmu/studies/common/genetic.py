"""A generational genetic algorithm over whole-number genes, from pymoo's parts."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.config import Config
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.sampling.rnd import IntegerRandomSampling

from .search import SearchOptions

Config.warnings["not_compiled"] = False
Objective = Callable[[list[list[int]]], Sequence[float]]


class Generation(NamedTuple):
    """How far the search had come after one generation.

    Attributes:
        generation: Its number, from 1.
        best: The least value so far.
        online: The mean of all evaluations so far.
        offline: The mean of each generation's `best` so far.
    """

    generation: int
    best: float
    online: float
    offline: float


class _Genes(Problem):  # type: ignore[misc]
    def __init__(self, sizes: Sequence[int], objective: Objective) -> None:
        super().__init__(n_var=len(sizes), xl=0, xu=np.array(sizes) - 1, vtype=int)
        self.objective = objective

    def _evaluate(self, genes: NDArray[Any], out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = np.array(self.objective(genes.astype(int).tolist()))


class _Mutation(Mutation):  # type: ignore[misc]
    """Half of the mutations move a gene to a neighbouring value, and half to any other."""

    def __init__(self, rate: float, seed: int) -> None:
        super().__init__()
        self.rate = rate
        self.random = np.random.default_rng([seed, 1])  # a stream apart from pymoo's own

    def _do(self, problem: Any, genes: NDArray[Any], **_: Any) -> NDArray[Any]:
        sizes = problem.xu.astype(int) + 1
        random, shape = self.random, genes.shape
        anywhere = random.integers(1, np.maximum(sizes, 2), shape)
        move = np.where(random.random(shape) < 0.5, random.choice([-1, 1], shape), anywhere)
        return np.where(random.random(shape) < self.rate, (genes + move) % sizes, genes)


class _Elitism(Survival):  # type: ignore[misc]
    """The offspring replace all but the best few. pymoo puts the parents first."""

    def __init__(self, search: SearchOptions) -> None:
        super().__init__(filter_infeasible=False)
        self.search = search

    def _do(self, problem: Any, population: Any, **_: Any) -> Any:
        size = self.search.population
        if len(population) <= size:
            return population
        elite = np.argsort(population[:size].get("F")[:, 0], kind="stable")[: self.search.elite]
        return population[[*elite, *range(size, len(population))]]


def evolve(
    sizes: Sequence[int], objective: Objective, search: SearchOptions
) -> Iterator[Generation]:
    """Minimises a function of whole numbers, and yields the progress after each generation.

    Args:
        sizes: For each gene, how many values it has. They run from 0.
        objective: Gives a value for each member of a population. An infinite one is left out of
            the means. The caller finds the best member through these calls.
        search: The algorithm's settings.
    """
    values: list[float] = []  # the finite ones of the latest generation
    bests: list[float] = []

    def recorded(genes: list[list[int]]) -> Sequence[float]:
        found = objective(genes)
        values[:] = filter(np.isfinite, found)
        return found

    algorithm = GA(
        pop_size=search.population,
        n_offsprings=search.population - search.elite,
        sampling=IntegerRandomSampling(),
        crossover=UniformCrossover(prob=search.crossover),
        mutation=_Mutation(search.mutation, search.seed),
        survival=_Elitism(search),
        eliminate_duplicates=False,
    )
    problem = _Genes(sizes, recorded)
    algorithm.setup(problem, termination=("n_gen", search.generations), seed=search.seed)
    total, count = 0.0, 0
    for generation in range(1, search.generations + 1):
        algorithm.next()
        total += sum(values)
        count += len(values)
        if count:
            bests.append(min([*bests[-1:], *values]))
            yield Generation(generation, bests[-1], total / count, sum(bests) / len(bests))
        else:
            yield Generation(generation, np.nan, np.nan, np.nan)
