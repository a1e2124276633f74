"""Models with `@constant` methods."""

import numpy as np

from windfmu.component import (
    Component,
    Input,
    Parameter,
    Part,
    State,
    constant,
    feeds,
    output,
    rate_of,
)


class Decay(Component):
    """x' = -x / (R C), from x = R C / 2. And a level that falls to its bound, -R C."""

    resistance = Parameter(2.0, "Ohm", "Resistance", above=0, tunable=True)
    capacitance = Input(1.0, "F", "Capacitance, which the outer model gives")
    push = Input(0.0, "V/s", "Added to the rate")

    @constant
    def lag(self):
        return self.resistance * self.capacitance

    x = State("V", "Voltage", start=0.5 * lag, output=True)
    level = State("1", "Level", at_least=-lag, output=True)

    @rate_of(x, level)
    def change(self):
        return self.push - self.x / self.lag, -100.0


class Decays(Component):
    """That part, beside an array whose elements decay from 1 with once, twice... its lag."""

    capacitance = Parameter(1.5, "F", "Capacitance", above=0)
    first = Part(Decay)
    y = State("1", "Elements", start=1.0, size=3, output=True)

    @feeds(first, Decay.capacitance)
    def fed(self):
        return self.capacitance

    @constant
    def matrix(self):
        return np.diag(-1 / (self.first.lag * np.arange(1, 4)))

    @rate_of(y)
    def change(self):
        return self.matrix @ self.y

    @output("s")
    def lag(self):
        """The part's constant."""
        return self.first.lag
