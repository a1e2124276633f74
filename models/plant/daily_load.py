"""A demand that repeats every day."""

from windfmu.component import Component, Input, Parameter, Real, Vector, derived, output, requires
from windfmu.component.maths import add_up, floor, pick, where

HOUR, DAY = 3600.0, 86400.0
# The relative demand at each full hour, from midnight on.
HOUSEHOLDS = (
    *(0.60, 0.50, 0.45, 0.45, 0.45, 0.55, 0.85, 1.20, 1.15, 0.95, 0.90, 0.95),
    *(1.10, 1.05, 0.90, 0.85, 0.95, 1.30, 1.75, 2.00, 1.85, 1.45, 1.05, 0.75),
)


class DailyLoad(Component):
    """A demand for power that follows the hour of the day.

        power = mean_power shape(time of day) / mean of shape

    The shape is linear between its 24 values, the first of which is at midnight. The default is
    that of households, with a small morning peak and an evening peak of twice the mean (assumed).
    This is a signal: `DcLoad` or `Inverter` draws the power. A run with a date sets
    `clock_offset` and `clock_change` itself, so that the load keeps to the local clock.

    Leaves out weekdays, seasons and the switching of single appliances.
    """

    mean_power = Parameter(
        800.0, "W", "Mean over a day (assumed)", display="kW", at_least=0, at_most=1e8
    )
    shape = Vector(
        HOUSEHOLDS, "1", "Relative demand at each full hour (assumed)", at_least=0, at_most=1e9
    )
    clock_offset = Parameter(
        0.0,
        "s",
        "Time of day at time zero",
        display="h",
        at_least=0,
        at_most=DAY,
        role="time_of_day",
    )

    clock_change = Input(
        0.0,
        "s",
        "How far the clock has been put forward",
        display="h",
        at_least=-DAY,
        at_most=DAY,
        optional=True,
        role="clock_change",
    )

    @derived
    def mean_shape(self) -> Real:
        return add_up(self.shape) / 24

    @requires("shape needs a value above zero; for no load, set mean_power to 0")
    def has_demand(self) -> bool:
        return self.mean_shape > 1e-12

    @output("W", display="kW", role="synthetic")
    def power(self) -> Real:
        """Power demanded."""
        hours = (self.time + self.clock_offset + self.clock_change) / HOUR
        whole = floor(hours)
        hour = whole - 24 * floor(whole / 24)
        last = pick(self.shape, hour)
        following = pick(self.shape, where(hour < 23, hour + 1, 0.0))
        return self.mean_power / self.mean_shape * (last + (hours - whole) * (following - last))
