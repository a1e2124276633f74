"""What a farm's energy costs."""

from typing import Annotated

from pydantic import Field

from windfmu.studies.common.money import KWH, Finance, Price


class FarmCosts(Finance):
    """The table `costs` of a farm optimisation. Every default is assumed."""

    building_years: list[Annotated[float, Field(gt=0)]] = Field(
        default=[1.0], min_length=1, max_length=50
    )
    """The investment's shares, year by year. They are scaled to add up to 1."""
    operation_share: float = Field(default=0.025, ge=0, le=1)
    """A year's operation, as a share of the investment."""
    fixed: Price = 400_000
    turbine_per_kw: Price = 1_100
    tower_per_m: Price = 5_000
    flywheel_per_kwh: Price = 1_500
    flywheel_per_kw: Price = 250
    prices: dict[str, Price] = {}
    """For one turbine (without its tower) or one flywheel, by name, in place of the rates."""

    def assumed(self) -> list[str]:
        """The keys that are at their default."""
        usual = FarmCosts().model_dump(exclude={"currency", "prices"})
        return [key for key, value in usual.items() if getattr(self, key) == value]

    def turbine(self, name: str, rated_power: float, hub_height: float) -> float:
        """The price of one turbine with its tower, from its power in W and its height in m."""
        machine = self.prices.get(name, self.turbine_per_kw * rated_power / 1e3)
        return machine + self.tower_per_m * hub_height

    def flywheel(self, name: str, capacity: float, rated_power: float) -> float:
        """The price of one flywheel, from its capacity in J and its power in W."""
        by_rates = self.flywheel_per_kwh * capacity / KWH + self.flywheel_per_kw * rated_power / 1e3
        return self.prices.get(name, by_rates)

    def unit_cost(self, investment: float, kwh_a_year: float) -> float:
        """Discounted cost over discounted energy, per kWh. All is booked at the end of its year."""
        building = self.building_years
        shares = (share * self.discount(year) for year, share in enumerate(building, 1))
        spent = sum(shares) / sum(building)
        running = self.annuity(len(building))
        cost = investment * (spent + self.operation_share * running)
        return self.per_kwh(cost, kwh_a_year, len(building))
