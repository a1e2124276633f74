"""A plant whose every output is a plain function of time, under names of its own."""

import numpy as np

from windfmu.component import Component, OperatingLimit, Parameter, Vector, boolean_output, output
from windfmu.component.maths import maximum, where


class Islet(Component):
    """A base set, a set that runs for 2 s, a store that swings each second, and a dip at 43 s."""

    size = Parameter(1.0, "1", "Scale of all its powers")
    floor = Parameter(49.0, "Hz", "Lowest frequency allowed")

    @boolean_output(role="running", size=2)
    def turning(self):
        """Whether each set runs."""
        return np.array([self.time >= 0, (self.time >= 23) & (self.time < 25)])

    @output("W", role="supplied_power", size=2)
    def made(self):
        """Power of each set."""
        return self.size * np.where(self.turning, np.array([10e3, 4e3]), 0.0)

    @output("W", role="supplied_power")
    def swing(self):
        """Power of the store."""
        return self.size * where(self.time % 2 < 1, 3e3, -3e3)

    @output("W", role="served_power")
    def used(self):
        """The load."""
        return self.made.sum() + self.swing

    @output("Hz", role="frequency")
    def cycles(self):
        """Falls by 0.4 Hz/s for 2 s, and comes back as fast."""
        return 50 - 0.4 * maximum(2 - abs(self.time - 43), 0.0)

    @output("1", role="state_of_charge")
    def level(self):
        """How full the store is."""
        return self.time / 1e6

    @output("1")
    def not_a_soc(self):
        """A number that only has such a name."""
        return self.time

    band = OperatingLimit(cycles, "the grid code", at_least=floor, at_most=51)


class Pair(Component):
    """Two turbines, whose power zigzags at 2 kW/s and, with their store, rises at 0.5 kW/s."""

    east = Vector([5e5, 5e5 + 400], "m", "Positions to the east", role="turbine_east")
    north = Vector([6e6, 6e6 - 100], "m", "Positions to the north", role="turbine_north", size=east)
    allowed = Parameter(1e3, "W/s", "Ramp limit", role="ramp_limit")

    @output("1", role="wake_loss", size=east)
    def shaded(self):
        """Wake losses, of which the second reaches 12 % in a minute."""
        return np.array([0.0, 0.002]) * self.time

    @output("W", role="unsmoothed_power")
    def rough(self):
        """A zigzag with a period of 20 s."""
        return 2e3 * abs(self.time % 20 - 10)

    @output("W", role="smoothed_power")
    def even(self):
        """A steady rise."""
        return 500 * self.time
