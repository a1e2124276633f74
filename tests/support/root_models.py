"""Models that solve an equation with `root`."""

import numpy as np

from windfmu.component import (
    Component,
    Curve,
    Discrete,
    Input,
    Parameter,
    State,
    Total,
    derived,
    output,
    rate_of,
    root,
    update_of,
)
from windfmu.component.maths import exp, maximum, where


def model(name):
    """How a scenario names one of these models."""
    return f"{__file__}:{name}"


class Electrolyser(Component):
    """A stack that is fed with power. Its current follows from the polarisation curve."""

    cells = Parameter(20, "1", "Cells", integer=True)
    u = Input(0.0, "W", "Power")
    y = Total("kg", "Hydrogen")

    @output("A")
    def current(self):
        """Current."""

        def volts(i):
            return self.cells * (1.23 + 0.002 * i + 0.18 * np.log10(1 + 0.5 * i))

        return root(lambda i: i * volts(i) - self.u, 0, 1000)

    @rate_of(y)
    def making(self):
        return self.cells * self.current * 2.016e-3 / (2 * 96485)


class Draining(Component):
    """A level x that decays as exp(-time), by way of the q for which q exp(q) = x."""

    x = State("m", "Level", start=2 * np.exp(2), output=True)
    since_low = Total("s", "Time with q under 1")

    @derived
    def q(self):
        return root(lambda q: q * exp(q) - self.x, 0.0, self.x + 1)

    @rate_of(x, since_low)
    def draining(self):
        return -self.q * exp(self.q), where(self.q < 1, 1.0, 0.0)


class Kinds(Component):
    """Roots with a table, a condition or another root in them, and roots that can fail."""

    curve = Curve([(0.0, 0.0), (1.0, 2.0), (3.0, 3.0)], ("1", "1"), "A rising curve")
    u = Input(1.0, "1", "Target")
    drive = Input(0.0, "1", "What the rate solves for")
    sampled = Input(0.0, "1", "What the update solves for")
    first = Parameter(0.0, "1", "What the start solves for")
    x = State("1", "Follows the drive", output=True)
    kept = Discrete("1", "Hides a root", start=lambda self: self.hidden(self.first))

    def hidden(self, target):
        """A comparison of a root, which is there for targets from -1 to 1."""
        return where(root(lambda x: x - target, -1, 1) > 0.5, 1.0, 0.0)

    def sample_period(self):
        return 0.5

    @rate_of(x)
    def following(self):
        return self.hidden(self.drive + self.x)

    @update_of(kept)
    def sampling(self):
        return self.hidden(self.sampled)

    @output("1")
    def inverse(self):
        """Where the curve is u, or half of u while u is over 2."""
        return root(lambda x: self.curve(x) - where((self.u > 2) & (x > -1), 0.5, 1) * self.u, 0, 3)

    @output("1")
    def nested(self):
        """The fourth root of u."""
        return root(lambda x: maximum(0.0, root(lambda y: y * y - self.u, 0, 2)) - x * x, 0, 9)

    @output("1")
    def deep(self):
        """Half of u, by way of an inner root that has a solution only for u up to 2."""
        return root(lambda x: maximum(0.0, root(lambda y: y + x - self.u, -1, 2)) - x, 0, 1)

    @output("1")
    def compared(self):
        """Whether u is over 0.5."""
        return self.hidden(self.u)

    @output("1")
    def guarded(self):
        """The same, but 2 where there is no root."""
        return where(abs(self.u) < 1, self.hidden(self.u), 2.0)

    @output("1")
    def jump(self):
        """The solution of x + sign(x) = u, of which there is none for u between 0 and 1."""
        return root(lambda x: x + np.sign(x) - self.u, -1e3, 2e3)

    @output("1")
    def pole(self):
        """A change of sign that is no root."""
        return root(lambda x: self.u / (x * x - 2), 0, 3)
