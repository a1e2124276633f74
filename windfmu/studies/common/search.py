"""The settings of a genetic search, and its penalty."""

from typing import Self

from pydantic import Field, model_validator

from .schema import Seed, Share, StudySection


class SearchOptions(StudySection):
    population: int = Field(default=100, ge=4, le=10_000)
    generations: int = Field(default=200, ge=1, le=100_000)
    crossover: Share = 0.6
    mutation: Share = 0.05
    elite: int = Field(default=2, ge=0)
    seed: Seed = 1

    @model_validator(mode="after")
    def _room_for_offspring(self) -> Self:
        if self.elite >= self.population:
            raise ValueError("elite must be below population")
        return self


def with_penalty(cost: float, miss: float) -> float:
    """An exterior penalty. Its step keeps near misses from beating the optimum."""
    return cost * (1.5 + 5 * miss if miss else 1)
