"""A synthetic sun, for a site with no record."""

from windfmu.component import Component, Parameter, Real, output
from windfmu.component.maths import clip, cos, floor, maximum, minimum, pi, sin, uniform

DAY = 86400.0
TILT_OF_EARTH = 0.4093  # rad
CLEAR_SKY = 1000.0  # W/m2
LOW_SUN = 0.1  # the sine of the height under which the light fades


class SunClimate(Component):
    """Irradiance on an array that faces the equator, tilted by the latitude, under random cloud.

        G = 1000 W/m2 k cos(d) max(cos(w), 0) clip(sin(h) / 0.1, 0, 1)
        sin(h) = sin(latitude) sin(d) + cos(latitude) cos(d) cos(w)
        d = 23.45 deg sin(2 pi (284 + day) / 365)

    w is the hour angle, d the declination and h the sun's height. Each day draws its own k, evenly
    about `clearness` and within 0 and 1. On the equator a year brings 2,650 kWh/m2 times
    `clearness`. A run with a date sets `first_day` and `clock_offset` itself, and takes its clock
    for solar time. It is all assumed: it lets a first design be made, and a measured record should
    take its place.

    Leaves out diffuse light, the longer path through the air in winter, cloudy seasons and spells,
    and clouds that pass within a day.
    """

    latitude = Parameter(
        0.5,
        "rad",
        "Latitude of the site; north is positive (assumed)",
        display="deg",
        at_least=-pi / 2,
        at_most=pi / 2,
    )
    clearness = Parameter(
        0.6, "1", "Mean share of the clear sky's light (assumed)", at_least=0, at_most=1
    )
    first_day = Parameter(
        1,
        "1",
        "Day of the year at time zero",
        integer=True,
        at_least=1,
        at_most=366,
        role="day_of_year",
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
    seed = Parameter(1, "1", "Seed of the random numbers", integer=True, role="seed")

    @output("W/m2", role="synthetic")
    def irradiance(self) -> Real:
        """Irradiance in the array's plane."""
        time = self.time + self.clock_offset
        day = floor(time / DAY)
        # Cooper's formula. Day 81, the March equinox, makes 284 + day a whole year.
        declination = TILT_OF_EARTH * sin(2 * pi / 365 * (284 + self.first_day + day))
        facing = -cos(declination) * cos(2 * pi / DAY * time)
        height = sin(self.latitude) * sin(declination) + cos(self.latitude) * facing
        spread = minimum(self.clearness, 1 - self.clearness)
        clearness = self.clearness + spread * (2 * uniform(self.seed, day) - 1)
        return CLEAR_SKY * clearness * maximum(facing, 0.0) * clip(height / LOW_SUN, 0.0, 1.0)
