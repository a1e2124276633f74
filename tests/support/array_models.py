"""Models with arrays, and models as an engineer first writes them."""

import numpy as np

from windfmu.component import (
    Component,
    Discrete,
    DiscreteVector,
    Input,
    Parameter,
    Part,
    Preset,
    State,
    Total,
    Vector,
    derived,
    feeds,
    output,
    rate_of,
    update_of,
)
from windfmu.component.maths import pick, where

WEIGHTS = np.array([[1.0, -2.0], [0.5, 1.0]])


def model(name):
    """How a scenario names one of these models."""
    return f"{__file__}:{name}"


def component(name, preset=None, **parameters):
    return {"model": model(name), "preset": preset, "parameters": parameters}


class Chain(Component):
    """Equal lags in a row. After a step, each follows a gamma distribution's integral."""

    cells = Parameter(4, "1", "Number of lags", integer=True, at_least=1)
    lag = Parameter(0.5, "s", "Time constant", above=0)
    u = Input(1.0, "K", "Inlet")
    x = State("K", "Each lag", size=cells, output=True)

    @rate_of(x)
    def transport(self):
        return -np.diff(self.x, prepend=self.u) / self.lag


class Rod(Component):
    """Heat in a rod and its jacket, which is stiff, and is conserved but for what flows in."""

    cells = Parameter(40, "1", "Number of cells", integer=True, at_least=2)
    u = Input(1.0, "W", "Heat into the first cell")
    jacket = State("J", "Heat in the jacket", output=True)
    x = State("J", "Heat in each cell", size=cells, at_least=0.0, output=True)
    passed = Total("J", "Heat between neighbours", size=cells - 1)

    @rate_of(x, jacket, passed)
    def conduction(self):
        along = -1e9 * np.diff(self.x)
        outward = self.x - self.jacket
        rates = np.zeros(self.cells) - outward
        rates[0] += self.u
        rates[:-1] -= along
        rates[1:] += along
        return rates, outward.sum(), along


class Crowd(Component):
    """States that all draw toward their mean, and so have a full Jacobian."""

    x = State("1", "Each", start=np.arange(60.0), size=60, output=True)

    @rate_of(x)
    def drawing(self):
        return self.x.mean() - self.x


class Tanks(Component):
    """Tanks that fill at their own rates, and empty at once when they are full."""

    presets = {"four": Preset("Four tanks", {"flows": [1, 2, 3, 4], "brim": 2})}
    flows = Vector([1.0, 3.0], "m/s", "Rate of each", above=0)
    brim = Parameter(1.0, "m", "Level at which one empties", above=0)
    extra = Input(0.0, "m/s", "Further rate", size=flows)
    level = State("m", "Level", size=flows, output=True)
    emptied = Discrete("1", "Times emptied", size=flows, output=True)
    filled = Total("m", "All that has flowed in", size=flows)

    @rate_of(level, filled)
    def filling(self):
        return self.flows + self.extra, self.flows + self.extra

    @update_of(level, emptied)
    def emptying(self):
        is_full = self.level >= self.brim
        return where(is_full, 0.0, self.level), np.where(is_full, self.emptied + 1, self.emptied)


class Blocks(Component):
    """Blocks under dry friction, each pushed by its own force."""

    force = Input([0.5, 3.0, -2.0], "N", "Push", size=3)
    speed = State("m/s", "Speed", start=1.0, size=force, output=True)

    @rate_of(speed)
    def motion(self):
        return self.force - np.sign(self.speed)


class Distances(Component):
    """For each place, its distances to those east of it, added up and scaled."""

    east = Vector([0.0, 3.0], "m", "East")
    north = Vector([0.0, 4.0], "m", "North", size=east)
    scale = Input(1.0, "1", "Factor", size=east)

    @output("m", size=east)
    def y(self):
        """The sums."""
        dx, dy = self.east - self.east[:, None], self.north - self.north[:, None]
        return self.scale * np.where(dx > 0, np.hypot(dx, dy), 0.0).sum(axis=1)


class Piped(Component):
    """A chain as a part."""

    pipe = Part(Chain, cells=2)

    @feeds(pipe, Chain.u)
    def inlet(self):
        return 2.0

    @output("K")
    def y(self):
        """The outlet."""
        return self.pipe.x[-1]


class Surveyed(Component):
    """A part whose two lists are longer than its model's."""

    site = Part(Distances, east=[0, 3, -5], north=[0, 4, 12])


class Whole(Component):
    """An array that is cut to whole numbers, and made a matrix of one row."""

    counts = Parameter(2.0, "1", "Counts", size=2)

    @output("1", size=counts)
    def y(self):
        """The whole numbers."""
        return np.array(self.counts, dtype=int, ndmin=2)[0]


class Doubler(Component):
    """Twice its input."""

    u = Input(0.0, "", "In")

    @output("")
    def y(self):
        """Out."""
        return 2 * self.u


class Backlash(Component):
    """Two masses with a gap."""

    gap = Parameter(0.02, "rad", "Half gap")
    u = Input(0.0, "N.m", "Torque")
    w1 = State("rad/s", "Speed 1")
    y = State("rad/s", "Speed 2", output=True)
    twist = State("rad", "Twist")

    @derived
    def shaft(self):
        torque = 500 * (self.twist - np.sign(self.twist) * self.gap) + (self.w1 - self.y)
        return np.where(abs(self.twist) > self.gap, torque, 0.0)

    @rate_of(w1, y, twist)
    def rates(self):
        return (self.u - self.shaft) / 2.0, (self.shaft - 0.3 * self.y) / 0.5, self.w1 - self.y


class Pitch(Component):
    """A pitch actuator of second order, with a rate limit."""

    max_rate = Parameter(0.14, "rad/s", "Rate limit")
    u = Input(0.0, "rad", "Command")
    y = State("rad", "Pitch", start=2 * max_rate + 0.1, at_least=0.0, output=True)
    rate = State("rad/s", "Pitch rate", at_least=-max_rate, at_most=max_rate, output=True)

    @rate_of(y, rate)
    def motion(self):
        return self.rate, 40 * (self.u - self.y) - 9 * self.rate


class Relu(Component):
    """One layer of a neural network."""

    a = Input(0.3, "1", "First")
    b = Input(0.5, "1", "Second")

    @output("1")
    def y(self):
        """Prediction."""
        return np.maximum(WEIGHTS @ np.array([self.a, self.b]), 0).sum()


class Coleman(Component):
    """The tilt moment of three blades, which is 0.3 + 0.1 cos(3 azimuth)."""

    u = Input(0.0, "rad/s", "Rotor speed")
    azimuth = State("rad", "Azimuth")

    @rate_of(azimuth)
    def turning(self):
        return self.u

    @output("1")
    def y(self):
        """Tilt moment."""
        psi = self.azimuth % (2 * np.pi) + 2 * np.pi / 3 * np.arange(3)
        moments = 1 + 0.3 * np.cos(psi) + 0.1 * np.cos(2 * psi)
        return 2 / 3 * np.sum(moments * np.cos(psi))


class Delay(Component):
    """A transport delay that is a parameter."""

    delay = Parameter(2.0, "s", "Delay", at_most=9.0)
    u = Input(0.0, "1", "Signal")
    past = DiscreteVector("1", "Samples", size=200)

    def sample_period(self):
        return 0.05

    @update_of(past)
    def shift(self):
        return np.concatenate([[self.u], self.past[:-1]])

    @output("1")
    def y(self):
        """Delayed signal."""
        return pick(self.past, self.delay / 0.05 + 0.5)


class Mesh(Component):
    """Two currents from a matrix of parameters, whose first pivot may be 0."""

    r = Parameter(0.0, "Ohm", "First resistance")
    u = Input(3.0, "V", "Voltage")

    @derived
    def currents(self):
        return np.linalg.solve([[self.r, 2.0], [1.0, 4.0]], [self.u, 1.0])

    @output("A")
    def first(self):
        """An array of one."""
        return self.currents[:1]

    @output("A")
    def greatest(self):
        """The greater of the two."""
        return np.max([self.currents[0], self.currents[1]])
