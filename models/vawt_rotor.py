"""A vertical-axis rotor."""

import math

from windfmu.component import Parameter, Real, State, derived, rate_of
from windfmu.component.maths import clip, maximum, pi, sin, where

from ._rotor import Rotor, cp_curve
from ._rotor_presets import VAWT_PRESETS

SANDIA_POINTS = ((3.0, 0.18), (4.0, 0.33), (5.2, 0.39), (7.0, 0.24), (7.9, 0.0))
ASSUMED_POINTS = ((1.0, 0.015), (2.0, 0.06), (4.6, 0.377), (5.8, 0.375), (6.4, 0.325))


class VawtRotor(Rotor):
    """A Darrieus rotor, to which the wind's direction does not matter.

        J dw/dt = T - T_load - T_brake - B w,  w >= 0
        T = rho A R Ct(lambda) V^2 (1 + ripple sin(blades azimuth)) / 2
        A = 2 R H shape_factor,  lambda = w R / V,  Cp = lambda Ct

    The shape factor is 1 for straight blades, and about 2/3 for an egg-beater. The default table
    has the figures reported for Sandia's 5 m rotor at 150 rpm: Cp is 0.18 at lambda = 3, 0.33 at 4,
    0.39 at 5.2, 0.24 at 7 and zero at 7.9. Its other points are assumed; those below 3 let the
    rotor start by itself, which many Darrieus rotors cannot. The other defaults are the preset
    `rooftop_vawt10k`, without its friction.

    Your own `cp_table`, `ct_polynomial` or `cp_polynomial` works as in `HawtRotor`. Nothing furls:
    in a storm the load or the brake must hold the speed. If they fail, a steep drag past
    `tip_speed_limit` stands in for centrifugal spoilers.

    Leaves out the change of the curve with Reynolds number, dynamic stall, skewed flow over a roof,
    the twist of the shaft, and ripple faster than 100 Hz.
    """

    presets = VAWT_PRESETS

    radius = Parameter(2.5, "m", "Greatest radius (assumed)", at_least=0.1, at_most=150)
    inertia = Parameter(
        150.0, "kg.m2", "Inertia of rotor and generator (assumed)", at_least=0.01, at_most=1e12
    )
    brake_torque = Parameter(6e3, "N.m", "Torque of the brake (assumed)", at_least=0, at_most=1e9)
    tip_speed_limit = Parameter(
        120.0, "m/s", "Tip speed where the spoilers open (assumed)", at_least=10, at_most=1e3
    )
    cp_table = cp_curve(sorted(SANDIA_POINTS + ASSUMED_POINTS))
    height = Parameter(5.2, "m", "Height of the blades (assumed)", at_least=0.1, at_most=300)
    shape_factor = Parameter(1.0, "1", "Swept area over 2 R H", at_least=0.3, at_most=1)
    blades = Parameter(3, "1", "Number of blades (assumed)", integer=True, at_least=1, at_most=12)
    ripple = Parameter(0.0, "1", "Amplitude of torque ripple over the mean", at_least=0, at_most=1)

    azimuth = State("rad", "Angle turned, counted only if there is ripple")

    @rate_of(azimuth)
    def turning(self) -> Real:
        return where(self.ripple > 0, self.speed, 0.0)

    @derived
    def felt_ripple(self) -> Real:
        """It fades from 100 to 200 Hz, where no shaft follows it and sub-steps would be endless."""
        return self.ripple * clip(2 - self.blades * self.speed / (200 * pi), 0.0, 1.0)

    def max_step(self) -> Real:
        """An eighth of a blade's pass, or the stages could all meet the ripple in one phase."""
        eighth = pi / 4 / maximum(self.blades * self.speed, 1.0)
        return where(self.ripple > 0, where(self.felt_ripple > 0, eighth, math.inf), math.inf)

    def area(self) -> Real:
        return 2 * self.radius * self.height * self.shape_factor

    def pulsation(self) -> Real:
        return where(self.ripple > 0, 1 + self.felt_ripple * sin(self.blades * self.azimuth), 1.0)
