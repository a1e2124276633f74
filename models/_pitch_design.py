"""What the rotor and the controller of a pitch-regulated turbine must agree on."""

from windfmu.component import Component, Parameter, Preset, Real, constant, requires
from windfmu.component.maths import pi, power, where

DEGREE = pi / 180  # rad
RPM = pi / 30  # rad/s
FEATHER = 90 * DEGREE
# The nominal of the states other than the speed. Their errors fade within seconds and hold no
# energy, so they may be far larger than the speed's. That halves the number of sub-steps.
FADING = 100.0

# The NREL 5 MW reference turbine (Jonkman and co-authors, 2009), with its gear ratio of 97.
REFERENCE_POWER = 5e6  # W
REFERENCE_DIAMETER = 126.0  # m
REFERENCE_SPEED = 12.1 * RPM
REFERENCE_INERTIA = 38.677e6 + 534.116 * 97**2  # kg.m2, on the slow shaft
REFERENCE_INERTIA_CONSTANT = REFERENCE_INERTIA * REFERENCE_SPEED**2 / (2 * REFERENCE_POWER)  # s
REFERENCE_RATIO = 7.5  # the tip-speed ratio at which its Cp peaks
REFERENCE_CP = 0.46586  # at that peak


class PitchDesign(Component):
    """The size of a pitch-regulated turbine, and what follows from it."""

    presets = {
        "nrel5mw": Preset(
            "The NREL 5 MW reference turbine, as in ROSCO's test case. It is also the default.",
            {"rated_power": REFERENCE_POWER, "diameter": REFERENCE_DIAMETER},
        )
    }

    rated_power = Parameter(
        REFERENCE_POWER, "W", "Rated electrical power", display="kW", at_least=1e4, at_most=5e7
    )
    diameter = Parameter(
        REFERENCE_DIAMETER,
        "m",
        "Diameter of the rotor",
        at_least=10,
        at_most=400,
        role="rotor_diameter",
    )
    rated_speed = Parameter(
        0.0,
        "rad/s",
        "Rated speed of the rotor; 0 scales it from the NREL 5 MW's 12.1 rpm",
        display="rpm",
        at_least=0,
        at_most=20,
    )
    inertia_constant = Parameter(
        REFERENCE_INERTIA_CONSTANT,
        "s",
        "Kinetic energy at rated speed, over rated_power",
        at_least=1,
        at_most=30,
    )
    generator_efficiency = Parameter(
        0.944, "1", "Efficiency from the shaft to the terminals", at_least=0.5, at_most=1
    )
    fine_pitch = Parameter(
        0.0, "rad", "Pitch below rated wind", display="deg", at_least=-0.1, at_most=0.2
    )
    air_density = Parameter(
        1.225, "kg/m3", "Density of the air", at_least=0.5, at_most=2, role="air_density"
    )

    @constant
    def radius(self) -> Real:
        return self.diameter / 2

    @constant
    def area(self) -> Real:
        return pi * self.radius**2

    @constant
    def full_speed(self) -> Real:
        """The rated speed in use. The scaled one keeps the tip-speed ratio at rated wind."""
        size = self.diameter / REFERENCE_DIAMETER
        rated_wind = power(self.rated_power / REFERENCE_POWER / size**2, 1 / 3)  # as a ratio too
        return where(self.rated_speed > 0, self.rated_speed, REFERENCE_SPEED * rated_wind / size)

    @constant
    def rated_torque(self) -> Real:
        return self.rated_power / (self.generator_efficiency * self.full_speed)

    @requires("rated_power must be 50 to 2,000 W for each m2 of the rotor; set diameter to suit it")
    def rating_suits_diameter(self) -> bool:
        return (self.rated_power >= 50 * self.area) & (self.rated_power <= 2000 * self.area)

    @requires("rated_speed must give a tip speed of 20 to 200 m/s; give it in rad/s, or 0 to scale")
    def speed_suits_diameter(self) -> bool:
        tip_speed = self.full_speed * self.radius
        return (tip_speed >= 20) & (tip_speed <= 200)
