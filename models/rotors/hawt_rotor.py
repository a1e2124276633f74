"""A horizontal-axis rotor that furls."""

from windfmu.component import (
    Curve,
    Input,
    Parameter,
    Real,
    State,
    Total,
    derived,
    output,
    rate_of,
    requires,
    update_of,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import (
    acos,
    branch,
    cos,
    maximum,
    minimum,
    no_event,
    pi,
    power,
    sin,
    where,
)

from .._angles import short_way
from ._rotor import Rotor
from ._rotor_presets import HAWT_PRESETS

FURL_STOP = 85 * pi / 180  # the furl angle at which the tail meets its stop
FURLED = 5 * pi / 180  # the furl angle from which `time_furled` counts
# The thrust coefficient for the standard curve, as (lambda, C_T).
ASSUMED_THRUST = ((0.0, 0.1), (2.0, 0.3), (4.5, 0.78), (8.5, 0.95))


def _cosine(angle: Real) -> Real:
    """The cosine, which costs nothing in the usual case that the angle is zero."""
    return no_event(where(angle == 0, 1.0, cos(angle)))


class HawtRotor(Rotor):
    """A three-blade rotor with fixed pitch, which turns out of a strong wind.

        J dw/dt = T - T_load - T_brake - B w,  w >= 0
        T = rho A R Ct(lambda) U^2 / 2,  A = pi R^2,  lambda = w R / U,  Cp = lambda Ct
        U = V cos(resting_yaw + theta) cos(direction - heading) = V cos(yaw_error)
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

    With `furling_thrust` F_0 above zero, the rotor's thrust F furls it instead. It works through
    the shaft's offset e against the weight of the tail, so the load changes the angle:

        F = rho A C_T(lambda) U^2 / 2
        I theta'' + c theta' = e (F - F_0 sin(theta + theta_0) / sin(theta_0))

    That form is fitted to steady winds. In a gust from 12 to 20 m/s it is reported to fall 11 %
    short of OpenFAST's peak speed, so do not take an overspeed margin from it. The default
    `thrust_table` is assumed, for the standard curve; give your own with a curve of your own.

    Leaves out blade pitch, dynamic stall, the wake's inertia, tower shadow and gyroscopic moments.
    """

    presets = HAWT_PRESETS
    standard_ct = (0.025, -0.093, 0.125, -44.5e-3, 69.1e-4, -49.9e-5, 13.6e-6)

    furling_speed = Parameter(
        12.0, "m/s", "Wind speed where furling begins (assumed)", at_least=1, at_most=500
    )
    furling_exponent = Parameter(
        1.25, "1", "Steepness n of furling (assumed)", at_least=0, at_most=5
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
    resting_yaw = Parameter(
        0.0, "rad", "Angle off the wind before it furls", display="deg", at_least=0, at_most=1
    )
    thrust_table = Curve(
        ASSUMED_THRUST,
        ("1", "1"),
        "Thrust coefficient C_T against lambda (assumed)",
        at_least=0,
        at_most=2,
    )
    furling_thrust = Parameter(
        0.0,
        "N",
        "Thrust F_0 at which furling begins; 0 furls by wind speed",
        at_least=0,
        at_most=1e7,
    )
    tail_angle = Parameter(
        0.9,
        "rad",
        "Angle theta_0 of the closed tail from hanging (assumed)",
        display="deg",
        at_least=0.05,
        at_most=pi / 2,
    )
    shaft_offset = Parameter(
        0.1, "m", "Distance e from the yaw axis to the shaft (assumed)", at_least=1e-3, at_most=5
    )
    yaw_inertia = Parameter(
        150.0, "kg.m2", "Inertia I about the yaw axis (assumed)", at_least=0.1, at_most=1e8
    )
    yaw_damping = Parameter(
        600.0, "N.m.s/rad", "Damping c about the yaw axis (assumed)", at_least=1, at_most=1e8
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
        """U, the part of the wind along the shaft."""
        return self.wind_speed * maximum(self.alignment, 0.0)

    @derived
    def alignment(self) -> Real:
        """The cosine of the yaw error."""
        return _cosine(self.resting_yaw + self.furl_angle) * _cosine(self.heading_error)

    @output("rad", display="deg")
    def yaw_error(self) -> Real:
        """Angle between the wind and the shaft."""
        turned = self.resting_yaw + self.furl_angle
        return no_event(where(self.heading_error == 0, turned, acos(self.alignment)))

    @output("N")
    def thrust(self) -> Real:
        """Force of the wind along the shaft."""
        return self.half_density_area * self.thrust_table(self.tip_speed_ratio) * self.inflow() ** 2

    @derived
    def steady_furl(self) -> Real:
        """theta*, the furl angle at which the present wind would leave the rotor."""
        share = self.furling_speed / maximum(self.wind_speed, self.furling_speed)
        (angle,) = branch(
            self.furl_table.count > 0,
            lambda: [self.furl_table(self.wind_speed)],
            lambda: [where(share < 1, acos(power(share, self.furling_exponent)), 0.0)],
        )
        return no_event(minimum(angle, FURL_STOP))

    @rate_of(furl_angle)
    def furling(self) -> Real:
        return self.furl_rate

    def _by_wind(self) -> list[Real]:
        """The furl angle's acceleration, as a damped spring pulls it to its steady value."""
        spring = self.furl_frequency * (self.steady_furl - self.furl_angle)
        return [self.furl_frequency * (spring - 2 * self.furl_damping * self.furl_rate)]

    def _by_thrust(self) -> list[Real]:
        """The furl angle's acceleration, as the thrust works against the tail's weight."""
        tail = self.furling_thrust / sin(self.tail_angle) * sin(self.furl_angle + self.tail_angle)
        push = self.thrust - tail
        # A stop bears what presses the tail against it.
        closed = (self.furl_angle <= 0) & (self.furl_rate <= 0)
        push = where(closed, maximum(push, 0.0), push)
        opened = (self.furl_angle >= FURL_STOP) & (self.furl_rate >= 0)
        push = no_event(where(opened, minimum(push, 0.0), push))
        return [(self.shaft_offset * push - self.yaw_damping * self.furl_rate) / self.yaw_inertia]

    @requires("yaw_damping must be at least 0.1 sqrt(yaw_inertia shaft_offset furling_thrust)")
    def damped_tail(self) -> bool:
        return (
            100 * self.yaw_damping**2 >= self.yaw_inertia * self.shaft_offset * self.furling_thrust
        )

    @rate_of(furl_rate)
    def furl_acceleration(self) -> Real:
        return branch(self.furling_thrust > 0, self._by_thrust, self._by_wind)[0]

    @update_of(furl_rate)
    def hit_stop(self) -> Real:
        """The tail does not bounce off its stops."""
        rate = where(self.furl_angle <= 0, maximum(self.furl_rate, 0.0), self.furl_rate)
        return no_event(where(self.furl_angle >= FURL_STOP, minimum(rate, 0.0), rate))

    @rate_of(time_furled)
    def furled(self) -> Real:
        return where(no_event(self.furl_angle > FURLED), 1.0, 0.0)

    @derived
    def heading_error(self) -> Real:
        """The angle from the heading to the wind's direction, the short way round."""
        error = self.wind_direction - self.heading
        return no_event(where(abs(error) <= pi, error, short_way(error)))

    @rate_of(heading)
    @fast_division
    def yawing(self) -> Real:
        return self.heading_error / self.yaw_time
