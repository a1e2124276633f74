"""Models with a matrix of all pairs, which is too large to be traced element by element."""

import numpy as np

from windfmu.component import (
    Component,
    Discrete,
    Input,
    State,
    Total,
    Vector,
    derived,
    output,
    rate_of,
    update_of,
)
from windfmu.component.maths import cos, exp, maximum, no_event, sin, sqrt, where

_CHANCE = np.random.default_rng(0)
AMPLITUDES, WAVE_NUMBERS, PHASES = _CHANCE.uniform(0, [[0.2], [0.05], [6.28]], (3, 100))
COUNT = 12


def model(name):
    """How a scenario names one of these models."""
    return f"{__file__}:{name}"


class Farm(Component):
    """Gaussian wakes between all pairs of turbines, and gusts that are a sum of modes."""

    x = Vector([500.0 * (i % 4) + 7 * i for i in range(COUNT)], "m", "East")
    y = Vector([400.0 * (i // 4) + 11 * i for i in range(COUNT)], "m", "North", size=x)
    wind = Input(8.0, "m/s", "Mean speed")
    direction = Input(0.1, "rad", "Toward which it blows, from the east")
    run = State("m", "Wind run")
    thrust = Discrete("1", "Thrust coefficient", start=0.7, size=x)

    def sample_period(self):
        return 1.0

    @rate_of(run)
    def blowing(self):
        return self.wind

    @derived
    def along(self):
        return self.x * cos(self.direction) + self.y * sin(self.direction)

    @derived
    def deficits(self):
        across = self.y * cos(self.direction) - self.x * sin(self.direction)
        dx, dy = self.along[:, None] - self.along, across[:, None] - across
        width = 0.035 * dx + 32
        middle = 1 - sqrt(maximum(1 - self.thrust * 2000 / width**2, 0.01))
        return where(dx > 0, middle * exp(-0.5 * (dy / width) ** 2), 0.0)

    @derived
    def waked(self):
        return self.wind * (1 - no_event(sqrt((self.deficits**2).sum(axis=1))))

    @update_of(thrust)
    def following(self):
        return 0.9 - 0.02 * self.waked

    @output("m/s", size=x)
    def speed(self):
        """The wind at each turbine."""
        angles = WAVE_NUMBERS * (self.run - self.along[:, None]) + PHASES
        return self.waked + (AMPLITUDES * cos(angles)).sum(axis=1)

    @output("1", size=x)
    def deepest(self):
        """The deepest wake at each turbine."""
        return no_event(self.deficits.max(axis=1))


class Swarm(Component):
    """Oscillators that all pull on each other, so hard that the equations are stiff."""

    x = State("1", "Each", start=np.arange(COUNT) / COUNT, size=COUNT, output=True)

    @rate_of(x)
    def pulling(self):
        return 1 + 1e9 * np.tanh(self.x - self.x[:, None]).mean(axis=1)


class Race(Component):
    """Runners that start 1 m apart, and pass marks that lie between them."""

    x = State("m", "Place", start=-np.arange(COUNT), size=COUNT)
    passed = Total("s", "Integral of the number of marks behind", size=COUNT)

    @rate_of(x, passed)
    def running(self):
        return 1.0, (self.x[:, None] > 0.3 + 2.0 * np.arange(9)).sum(axis=1)
