"""Users' models that declare roles, inherit them, or only happen to use one of our names."""

from windfmu.component import Component, Input, Parameter, Part, output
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
