"""The store of the flywheel_farm scenario in one FMU, which is faster to run thousands of times.

The exporter loads this file as it does a user's model. It holds wiring and a clock, and no physics.
"""

# mypy knows the built-in models only by their folder's name, and not as windfmu.models.
# mypy: disable-error-code="import-not-found, no-any-return"

from windfmu.component import (
    Component,
    Discrete,
    Parameter,
    Part,
    Real,
    Total,
    feeds,
    rate_of,
    update_of,
)
from windfmu.component.maths import pick, where
from windfmu.models import Flywheel, FlywheelDispatcher

_ROUNDING_POWER = 0.01  # W


class Farm(Component):
    """Flywheels and their dispatcher, with the turbines' power that the FMU's data holds."""

    _seeks_events = False  # five times as fast; the winner is run again as separate FMUs

    interval = Parameter(60.0, "s", "Time for which each power holds", above=0)

    flywheels = Part(Flywheel)
    dispatcher = Part(FlywheelDispatcher)

    row = Discrete("1", "Index of the present power")
    reported_shortfall = Discrete("J", "The shortfall, a step late as over a connection")
    time_under_floor = Total("s", "Time in which the grid got less than the floor")

    def sample_period(self) -> Real:
        return self.interval

    @update_of(row, reported_shortfall)
    def communicate(self) -> tuple[Real, Real]:
        return self.row + 1, self.flywheels.shortfall

    @rate_of(time_under_floor)
    def under_floor(self) -> Real:
        return where(self.dispatcher.grid_power < self.dispatcher.floor - _ROUNDING_POWER, 1.0, 0.0)

    @feeds(dispatcher, FlywheelDispatcher.generation)
    def generation(self) -> Real:
        return pick(self._data, self.row)

    @feeds(flywheels, Flywheel.power_request)
    def power_request(self) -> Real:
        return self.dispatcher.power_request

    @feeds(dispatcher, FlywheelDispatcher.store_power)
    def store_power(self) -> Real:
        return self.flywheels.power

    @feeds(dispatcher, FlywheelDispatcher.store_soc)
    def store_soc(self) -> Real:
        return self.flywheels.soc

    @feeds(dispatcher, FlywheelDispatcher.store_shortfall)
    def store_shortfall(self) -> Real:
        return self.reported_shortfall
