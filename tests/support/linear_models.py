"""Small models whose steady states and linear models are known in closed form."""

import numpy as np

from windfmu.component import (
    Component,
    Discrete,
    Input,
    Parameter,
    State,
    Total,
    Vector,
    output,
    rate_of,
    update_of,
)
from windfmu.component.maths import clip, maximum, sin, where


class Block(Component):
    """Any linear system of two states, two inputs and two outputs, by its matrices' rows."""

    a = Vector([-1.0, 0.0, 0.0, -1.0], "", "A", size=4)
    b = Vector([1.0, 0.0, 0.0, 1.0], "", "B", size=4)
    c = Vector([1.0, 0.0, 0.0, 1.0], "", "C", size=4)
    d = Vector([0.0] * 4, "", "D", size=4)
    u = Input(0.0, "", "Inputs", size=2)
    x = State("", "States", size=2)

    @rate_of(x)
    def moving(self):
        return np.reshape(self.a, (2, 2)) @ self.x + np.reshape(self.b, (2, 2)) @ self.u

    @output("", size=2)
    def y(self):
        """Outputs."""
        return np.reshape(self.c, (2, 2)) @ self.x + np.reshape(self.d, (2, 2)) @ self.u


class Tank(Component):
    """A leaking tank with a brim, and with a clock, a hidden angle and a total beside it."""

    leak = Parameter(1.0, "1/s", "Outflow for each unit of the level")
    brim = Parameter(1e30, "m", "Highest level")
    inflow = Input(0.0, "m/s", "Inflow")
    level = State("m", "Level", start=1.0, at_most=brim, output=True)
    clock = State("s", "Time", output=True)
    turned = State("1", "Turns of a wheel in the outflow")
    leaked = Total("m", "All that has leaked")

    @rate_of(level, clock, turned, leaked)
    def moving(self):
        return self.inflow - self.leak * self.level, 1.0, self.level, self.leak * self.level

    @output("1")
    def dial(self):
        """What the wheel's dial shows."""
        return self.turned / 10


class Pendulum(Component):
    """A damped pendulum, whose angle is 0 when it hangs."""

    angle = State("rad", "Angle", output=True)
    speed = State("rad/s", "Speed")

    @rate_of(angle, speed)
    def swinging(self):
        return self.speed, -4 * sin(self.angle) - 0.4 * self.speed


class Sampler(Component):
    """A sampled integral controller, and a latch that closes once its input has passed 10."""

    setpoint = Input(0.0, "m", "Level to hold")
    measured = Input(0.0, "m", "Measured level")
    command = Discrete("m/s", "Inflow to set", output=True)
    tripped = Discrete("1", "Whether the level was ever above 10")

    def sample_period(self):
        return 0.001

    @update_of(command, tripped)
    def sampling(self):
        command = self.command + 0.001 * 2 * (self.setpoint - self.measured)
        return command, where(self.measured > 10, 1.0, self.tripped)


class Backlash(Component):
    """A driven inertia that turns another, through a shaft with 0.1 rad of play on each side."""

    driven = State("rad/s", "Speed of the first", output=True)
    loaded = State("rad/s", "Speed of the second", output=True)
    twist = State("rad", "Twist of the shaft")

    @rate_of(driven, loaded, twist)
    def turning(self):
        torque = 10 * (self.twist - clip(self.twist, -0.1, 0.1))
        return 3 - self.driven - torque, torque - 2 * self.loaded, self.driven - self.loaded


class HalfRamp(Component):
    """An array of two signals, of which only the first changes with time."""

    u = Input(3.0, "", "The second signal")

    @output("", size=2)
    def y(self):
        """Signals."""
        return [1 + self.time, self.u]


class PeakMeter(Component):
    """The highest sample of its input so far."""

    measured = Input(0.0, "m", "Measured level")
    peak = Discrete("m", "Highest sample", start=measured, output=True)

    def sample_period(self):
        return 0.1

    @update_of(peak)
    def sampling(self):
        return maximum(self.peak, self.measured)
