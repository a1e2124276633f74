"""A vertical-axis rotor."""

import math
from collections.abc import Sequence
from functools import partial

from windfmu.component import (
    Curve,
    Parameter,
    Real,
    State,
    Vector,
    constant,
    derived,
    output,
    rate_of,
    requires,
)
from windfmu.component.declarations import Points
from windfmu.component.maths import branch, clip, maximum, pi, sin, where

from ._rotor import BETZ_LIMIT, Rotor, cp_curve
from ._rotor_curve import Landmarks, driving, table_ct, table_landmarks
from ._rotor_presets import VAWT_PRESETS

# The default curve, as (lambda, Cp): the points reported for Sandia's 5 m rotor, and assumed ones.
SANDIA_POINTS = ((3.0, 0.18), (4.0, 0.33), (5.2, 0.39), (7.0, 0.24), (7.9, 0.0))
ASSUMED_POINTS = ((1.0, 0.015), (2.0, 0.06), (4.6, 0.377), (5.8, 0.375), (6.4, 0.325))


def _lower_table(number: int) -> Curve:
    """Declare the table of Cp that holds at the second, third or fourth Reynolds number."""
    description = f"Cp against lambda at reynolds_numbers[{number}]"
    return Curve((), ("1", "1"), description, at_least=-5, at_most=0.6)


class VawtRotor(Rotor):
    """A Darrieus rotor, to which the wind's direction does not matter.

        J dw/dt = T - T_load - T_brake - B w,  w >= 0
        T = rho A R Ct(lambda) V^2 (1 + ripple sin(blades azimuth)) / 2
        A = 2 R H shape_factor,  lambda = w R / V,  Cp = lambda Ct,  Re = 2 R V / nu

    The shape factor is 1 for straight blades, and about 2/3 for an egg-beater. The default table
    has the figures reported for Sandia's 5 m rotor at 150 rpm: Cp is 0.18 at lambda = 3, 0.33 at 4,
    0.39 at 5.2, 0.24 at 7 and zero at 7.9. Its other points are assumed; those below 3 let the
    rotor start by itself, which many Darrieus rotors cannot. The other defaults are the preset
    `rooftop_vawt10k`, without its friction.

    Your own `cp_table`, `ct_polynomial` or `cp_polynomial` works as in `HawtRotor`. Nothing furls:
    in a storm the load or the brake must hold the speed. If they fail, a steep drag past
    `tip_speed_limit` stands in for centrifugal spoilers.

    A small rotor does worse in a light wind. For that, list up to four falling `reynolds_numbers`.
    The main curve holds at the first, and `cp_table_2` to `cp_table_4` at the others. Between two,
    Cp is linear in 1 / Re; beyond both ends it is level. The peak Cp, the best tip-speed ratio and
    `available_energy` stay those of the main curve.

    Leaves out dynamic stall, skewed flow over a roof, the twist of the shaft, and ripple faster
    than 100 Hz.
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
    viscosity = Parameter(
        1.46e-5, "m2/s", "Kinematic viscosity nu of the air", at_least=1e-7, at_most=1e-3
    )
    reynolds_numbers = Vector(
        (), "1", "Re of the main curve, then of each further table", size=4, at_least=0, at_most=1e9
    )
    cp_table_2 = _lower_table(2)
    cp_table_3 = _lower_table(3)
    cp_table_4 = _lower_table(4)

    @derived
    def lower_tables(self) -> Sequence[Points]:
        """The tables of Cp for lower Reynolds numbers than the main curve's."""
        return self.cp_table_2, self.cp_table_3, self.cp_table_4

    @constant
    def lower_landmarks(self) -> Sequence[Landmarks]:
        """The peak and the end of each of those tables."""
        return [table_landmarks(table) for table in self.lower_tables]

    azimuth = State("rad", "Angle turned, counted only if there is ripple")

    @requires("reynolds_numbers must fall, with one for the main curve and one for each table")
    def a_number_for_each_table(self) -> bool:
        numbers = self.reynolds_numbers
        holds = True
        for table, higher, own in zip(self.lower_tables, numbers, numbers[1:], strict=False):
            holds &= where(table.count > 0, (own > 0) & (own < higher), own == 0)
        return holds

    @requires("cp_table_2 to cp_table_4 must start at lambda 0 or more, and keep the Betz limit")
    def possible_tables(self) -> bool:
        holds = True
        for table, marks in zip(self.lower_tables, self.lower_landmarks, strict=True):
            starts_forward = table.x[0] >= 0
            peak = self.cp_factor * marks.peak
            holds &= starts_forward & (peak <= BETZ_LIMIT)
        return holds

    @output("1")
    def reynolds_number(self) -> Real:
        """Reynolds number Re, of the wind and the rotor's diameter."""
        return self.wind_speed * (2 * self.radius / self.viscosity)

    def _blended(self, main: Real, tip: Real) -> Real:
        """Ct V^2 at the present Reynolds number.

        From the main curve down, each table takes over from those before it, linearly in 1 / Re.

        Args:
            main: Ct V^2 by the main curve.
            tip: The tip speed, in m/s.
        """
        numbers = self.reynolds_numbers
        inverse = 1 / maximum(self.reynolds_number, 1e-3)
        blend = main
        for i, table in enumerate(self.lower_tables):
            begins = 1 / maximum(numbers[i], 1e-3)
            ends = 1 / maximum(numbers[i + 1], 1e-3)
            share = clip((inverse - begins) / maximum(ends - begins, 1e-30), 0.0, 1.0)
            marks = self.lower_landmarks[i]
            own = driving(partial(table_ct, table), marks, self.wind_speed, tip)
            blend = where(table.count > 0, blend + share * (own - blend), blend)
        return blend

    def drive(self, tip: Real) -> Real:
        """Ct V^2 at a tip speed, with the tables for lower Reynolds numbers if there are any."""
        main = super().drive(tip)
        return branch(
            self.cp_table_2.count > 0, lambda: [self._blended(main, tip)], lambda: [main]
        )[0]

    @rate_of(azimuth)
    def turning(self) -> Real:
        return where(self.ripple > 0, self.speed, 0.0)

    @derived
    def felt_ripple(self) -> Real:
        """The amplitude of the ripple that acts on the shaft.

        It fades from 100 to 200 Hz, where no shaft follows it and sub-steps would be endless.
        """
        return self.ripple * clip(2 - self.blades * self.speed / (200 * pi), 0.0, 1.0)

    def max_step(self) -> Real:
        """Limit the sub-step to an eighth of a blade's pass, while there is ripple.

        In a longer one, the integrator's stages could all meet the ripple in the same phase.
        """
        eighth = pi / 4 / maximum(self.blades * self.speed, 1.0)
        return where(self.ripple > 0, where(self.felt_ripple > 0, eighth, math.inf), math.inf)

    def area(self) -> Real:
        return 2 * self.radius * self.height * self.shape_factor

    def pulsation(self) -> Real:
        return where(self.ripple > 0, 1 + self.felt_ripple * sin(self.blades * self.azimuth), 1.0)
