"""A horizontal-axis rotor that furls."""

from windfmu.component import (
    Curve,
    Input,
    Parameter,
    Real,
    State,
    Total,
    derived,
    rate_of,
    update_of,
)
from windfmu.component.maths import acos, branch, cos, maximum, minimum, pi, power, where

from ._angles import short_way
from ._rotor import Rotor
from ._rotor_presets import HAWT_PRESETS

FURL_STOP = 85 * pi / 180
FURLED = 5 * pi / 180


def _cosine(angle: Real) -> Real:
    return where(angle == 0, 1.0, cos(angle))  # the usual case then costs nothing


class HawtRotor(Rotor):
    """A three-blade rotor with fixed pitch, which turns out of a strong wind.

        J dw/dt = T - T_load - T_brake - B w,  w >= 0
        T = rho A R Ct(lambda) U^2 / 2,  A = pi R^2,  lambda = w R / U,  Cp = lambda Ct
        U = V cos(theta) cos(direction - heading)
        theta'' + 2 zeta w0 theta' + w0^2 theta = w0^2 theta*,  0 <= theta <= 85 deg
        cos(theta*) = min(V_furl / V, 1)^n
        tau d(heading)/dt = direction - heading, the short way round

    The standard curve is

        Ct = 0.025 - 0.093 lambda + 0.125 lambda^2 - 44.5e-3 lambda^3 + 69.1e-4 lambda^4
             - 49.9e-5 lambda^5 + 13.6e-6 lambda^6

    Its magnitudes are reported for the Breeze 5000, and its signs inferred. Cp peaks at 0.488 at
    lambda = 4.46, and the rotor runs away at 8.41. Ct dips to 0.0046 near 0.5, so a start from rest
    is slow. The defaults are the preset `breeze5000`.

    For a curve of your own, give one of `ct_polynomial`, `cp_polynomial` and `cp_table`. A table is
    linear in Cp between its points, with a level Ct below the first. A polynomial holds until about
    1.25 times its runaway ratio, or until Ct turns upward. Beyond its end, any curve keeps falling.
    Past `tip_speed_limit` a steep drag stands in for flutter and tip brakes.

    With n = 1 a furled rotor holds its power, and with more the power falls. `furl_table` replaces
    that law. The brake and the load can stop the rotor and hold it, but never turn it backward.

    Leaves out blade pitch, dynamic stall, the wake's inertia, tower shadow, gyroscopic moments,
    and the effect of rotor thrust on furling.
    """

    presets = HAWT_PRESETS
    standard_ct = (0.025, -0.093, 0.125, -44.5e-3, 69.1e-4, -49.9e-5, 13.6e-6)

    furling_speed = Parameter(
        12.0, "m/s", "Wind speed where furling begins (assumed)", at_least=1, at_most=500
    )
    furling_exponent = Parameter(
        1.25, "1", "n, the steepness of furling (assumed)", at_least=0, at_most=5
    )
    furl_table = Curve(
        (),
        ("m/s", "rad"),
        "Own steady furl angle against wind speed",
        size=16,
        at_least=0,
        at_most=pi / 2,
    )
    furl_frequency = Parameter(
        1.5, "rad/s", "Natural frequency of furling (assumed)", at_least=0.01, at_most=50
    )
    furl_damping = Parameter(
        0.7, "1", "Damping ratio of furling (assumed)", at_least=0.05, at_most=10
    )
    yaw_time = Parameter(
        5.0, "s", "Lag behind a veering wind (assumed)", at_least=0.01, at_most=1e4
    )

    wind_direction = Input(
        0.0, "rad", "Where the wind comes from", display="deg", at_least=-100, at_most=100
    )

    furl_angle = State(
        "rad",
        "Angle out of the wind",
        at_least=0,
        at_most=FURL_STOP,
        nominal=3,
        output=True,
        display="deg",
    )
    furl_rate = State("rad/s", "Rate of furling", nominal=5)
    heading = State(
        "rad", "Where the unfurled rotor faces", start=wind_direction, output=True, display="deg"
    )
    time_furled = Total("s", "Time spent furled by more than 5 degrees")

    def area(self) -> Real:
        return pi * self.radius**2

    def inflow(self) -> Real:
        return self.wind_speed * maximum(_cosine(self.furl_angle) * _cosine(self.yaw_error), 0.0)

    @derived
    def steady_furl(self) -> Real:
        share = self.furling_speed / maximum(self.wind_speed, self.furling_speed)
        (angle,) = branch(
            self.furl_table.count > 0,
            lambda: [self.furl_table(self.wind_speed)],
            lambda: [where(share < 1, acos(power(share, self.furling_exponent)), 0.0)],
        )
        return minimum(angle, FURL_STOP)

    @rate_of(furl_angle)
    def furling(self) -> Real:
        return self.furl_rate

    @rate_of(furl_rate)
    def furl_acceleration(self) -> Real:
        spring = self.furl_frequency * (self.steady_furl - self.furl_angle)
        return self.furl_frequency * (spring - 2 * self.furl_damping * self.furl_rate)

    @update_of(furl_rate)
    def hit_stop(self) -> Real:
        """The tail does not bounce off its stops."""
        rate = where(self.furl_angle <= 0, maximum(self.furl_rate, 0.0), self.furl_rate)
        return where(self.furl_angle >= FURL_STOP, minimum(rate, 0.0), rate)

    @rate_of(time_furled)
    def furled(self) -> Real:
        return where(self.furl_angle > FURLED, 1.0, 0.0)

    @derived
    def yaw_error(self) -> Real:
        error = self.wind_direction - self.heading
        return where(abs(error) <= pi, error, short_way(error))

    @rate_of(heading)
    def yawing(self) -> Real:
        return self.yaw_error * (1 / self.yaw_time)
