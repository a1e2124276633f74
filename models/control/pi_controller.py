"""A general PI controller."""

from windfmu.component import (
    Component,
    Input,
    Parameter,
    Real,
    State,
    derived,
    output,
    rate_of,
    requires,
)
from windfmu.component.maths import clip


class PiController(Component):
    """A proportional-integral controller with limits, whose integral does not wind up.

        output = clip(gain (setpoint - measured) + x, lowest, highest)
        integral_time dx/dt = output - x

    Within the limits that is dx/dt = gain (setpoint - measured) / integral_time, the usual PI
    controller. At a limit x settles on that limit, so the output leaves it as soon as the error
    changes its sign. A negative gain suits a plant whose value falls as the output rises.

    Its signals have no unit, so they connect to any variable. The gain, the integral time and the
    limits are tunable.

    Leaves out a derivative part, set-point weighting, sampling and a limit on the output's rate.
    """

    gain = Parameter(
        1.0,
        "",
        "Output for each unit of error",
        at_least=-1e12,
        at_most=1e12,
        tunable=True,
        role="control_setting",
    )
    integral_time = Parameter(
        1.0,
        "s",
        "Time in which the integral part repeats the proportional part",
        at_least=1e-6,
        at_most=1e12,
        tunable=True,
        role="control_setting",
    )
    lowest = Parameter(
        -1e12,
        "",
        "Lowest output",
        at_least=-1e12,
        at_most=1e12,
        tunable=True,
        role="control_setting",
    )
    highest = Parameter(
        1e12,
        "",
        "Highest output",
        at_least=-1e12,
        at_most=1e12,
        tunable=True,
        role="control_setting",
    )
    initial_output = Parameter(
        0.0,
        "",
        "Output at the start, with no error",
        at_least=-1e12,
        at_most=1e12,
        role="control_setting",
    )

    setpoint = Input(0.0, "", "Value to hold", at_least=-1e15, at_most=1e15)
    measured = Input(0.0, "", "Measured value", at_least=-1e15, at_most=1e15)

    integral = State(
        "",
        "Integral part x of the output",
        start=lambda self: clip(self.initial_output, self.lowest, self.highest),
        output=True,
    )

    @requires("lowest must not be above highest")
    def limits_in_order(self) -> bool:
        return self.lowest <= self.highest

    @derived
    def proportional(self) -> Real:
        """The proportional part of the output."""
        return self.gain * (self.setpoint - self.measured)

    @rate_of(integral)
    def resetting(self) -> Real:
        """(output - x) / integral_time, written so that a large x cannot round the error away."""
        low = self.lowest - self.integral
        high = self.highest - self.integral
        return clip(self.proportional, low, high) / self.integral_time

    @output("")
    def output(self) -> Real:
        """Command to the plant."""
        return clip(self.proportional + self.integral, self.lowest, self.highest)
