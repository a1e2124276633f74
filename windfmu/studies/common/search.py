"""The settings of a genetic search, and its penalty."""

from typing import Self

from pydantic import Field, model_validator

from .schema import Seed, Share, StudySection

_PENALTY_STEP = 1.5  # keeps near misses from beating the optimum
_PENALTY_SLOPE = 5  # leads the search back to where the requirements are met


class SearchOptions(StudySection):
    """The table `search` of a study that uses the genetic algorithm."""

    population: int = Field(default=100, ge=4, le=10_000)
    generations: int = Field(default=200, ge=1, le=100_000)
    crossover: Share = 0.6
    """The chance that a pair of parents mix their genes."""
    mutation: Share = 0.05
    """The chance that a gene changes."""
    elite: int = Field(default=2, ge=0)
    """How many of the best designs live on unchanged."""
    seed: Seed = 1

    @model_validator(mode="after")
    def _room_for_offspring(self) -> Self:
        if self.elite >= self.population:
            raise ValueError("elite must be below population")
        return self


def with_penalty(cost: float, miss: float) -> float:
    """What a design counts for in a search, if it misses the requirements by some share."""
    if not miss:
        return cost
    return cost * (_PENALTY_STEP + _PENALTY_SLOPE * miss)
