"""Users' models that declare roles, inherit them, or only happen to use one of our names."""

from windfmu.component import (
    Component,
    Input,
    OperatingLimit,
    Parameter,
    Part,
    Vector,
    boolean_output,
    output,
)
from windfmu.models import WindField


class Logger(Component):
    """A logger whose clock is slightly off."""

    clock_offset = Parameter(0.5, "s", "Error of its clock")

    @output("s")
    def error(self):
        """Error of a stamp."""
        return self.clock_offset


class Calendar(Component):
    """A clock under names of its own."""

    hour = Parameter(0.0, "s", "Time of day at the start", role="time_of_day")
    day = Parameter(1, "1", "Day at the start", integer=True, role="day_of_year")
    summer = Input(0.0, "s", "Summer time", role="clock_change")

    @output("s")
    def local(self):
        """Seconds since the year began, by the clock on the wall."""
        return 86400 * (self.day - 1) + self.hour + self.summer + self.time


class Dice(Component):
    """Shows its seed."""

    throw = Parameter(1, "1", "Seed of its random numbers", integer=True, role="seed")

    @output("1")
    def shown(self):
        """The seed."""
        return self.throw


class Cup(Component):
    """Holds dice as a part."""

    dice = Part(Dice)

    @output("1")
    def shown(self):
        """The seed of the dice."""
        return self.dice.shown


class TwoDice(Component):
    """Has two seeds."""

    red = Part(Dice)
    blue = Part(Dice)

    @output("1")
    def shown(self):
        """The sum of the seeds."""
        return self.red.shown + self.blue.shown


class CoastalWind(WindField):
    """Declares its mean speed again, with another default and no word of a role."""

    mean_speed = Input(9.0, "m/s", "Mean speed", at_least=0, at_most=120)


class SteadyWind(Component):
    """A wind with no turbulence, under names of its own."""

    average = Input(3.0, "m/s", "Mean speed", role="mean_wind")

    @output("m/s")
    def speed(self):
        """The wind."""
        return self.average


class Sets(Component):
    """Gensets of which the small ones run."""

    ratings = Vector([1e3, 2e3], "W", "Rating of each", role="power_rating")
    band = Parameter(0.5, "Hz", "How far the frequency may stray")
    load = Input(0.0, "W", "Load")
    largest = Input(2.5e3, "W", "Largest rating that runs", optional=True)

    @output("W", role="supplied_power", size=ratings)
    def power(self):
        """Power of each."""
        return self.load * self.ratings / self.ratings.sum()

    @boolean_output(role="running", size=ratings)
    def on(self):
        """Whether each runs."""
        return self.ratings < self.largest

    @output("Hz", role="frequency")
    def frequency(self):
        """The frequency, which droops with the load."""
        return 50 - self.load / self.ratings.sum()

    allowed = OperatingLimit(
        frequency, "the band", at_least=lambda self: 50 - self.band, at_most=51
    )


class QuietSets(Sets):
    """Declares its power again, with no word of a role."""

    recorded_only_by_name = ("on",)

    @output("W", size=Sets.ratings)
    def power(self):
        """Power of each."""
        return self.load / 3
