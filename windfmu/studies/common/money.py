"""Discounting, for the studies that state a cost."""

from typing import Annotated, TypeAlias

from pydantic import Field

from .schema import StudySection, of_unit

KWH = 3.6e6  # J
Price: TypeAlias = Annotated[float, Field(ge=0, le=1e15)]


class Finance(StudySection):
    """The keys that turn prices into a cost of energy. Prices are real, and in one currency."""

    currency: str = Field(default="EUR", min_length=1, max_length=12)
    interest_rate: Annotated[float, Field(gt=-0.5, le=1), of_unit("1")] = 0.05
    """The real discount rate."""
    lifetime_years: int = Field(default=20, ge=1, le=200)

    def discount(self, year: float) -> float:
        """The present value of 1, paid after so many years."""
        return float((1 / (1 + self.interest_rate)) ** year)

    def annuity(self, delay: int = 0) -> float:
        """The present value of 1 at the end of each year of the lifetime, which may begin late."""
        return sum(self.discount(delay + 1 + year) for year in range(self.lifetime_years))

    def per_kwh(self, present_cost: float, kwh_a_year: float, delay: int = 0) -> float:
        """Discounted cost over discounted energy, which starts to flow after `delay` years."""
        return present_cost / (kwh_a_year * self.annuity(delay)) if kwh_a_year > 0 else float("inf")


def assumed_note(keys: list[str]) -> list[str]:
    """The note that names the costs which the user did not give, if there are any."""
    if not keys:
        return []
    return [f"These costs are assumed defaults, not quotes: {', '.join(keys)}."]
