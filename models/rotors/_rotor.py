"""What rotors of either axis share."""

from collections.abc import Sequence
from typing import ClassVar

from windfmu.component import (
    BooleanInput,
    Component,
    Curve,
    Input,
    OperatingLimit,
    Parameter,
    Port,
    Real,
    State,
    Total,
    Vector,
    constant,
    derived,
    loss,
    output,
    rate_of,
    requires,
    store,
    supply,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import add_up, branch, maximum, no_event, not_, where

from ._rotor_curve import (
    TERMS,
    Landmarks,
    driving,
    polynomial_ct,
    polynomial_landmarks,
    table_ct,
    table_landmarks,
)

BETZ_LIMIT = 16 / 27  # the highest Cp that any rotor in a free stream can have
OVERSPEED_DRAG = 0.2  # Ct V^2 lost for each squared m/s of tip speed past the limit (assumed)
CALM = 1e-3  # m/s; below this, ratios to the wind speed are given as 0


def cp_curve(points: Sequence[tuple[float, float]]) -> Curve:
    """Declare the parameter `cp_table`, with these points (lambda, Cp) as its default."""
    description = "Cp against lambda, unless a polynomial is given"
    return Curve(points, ("1", "1"), description, size=64, at_least=-5, at_most=0.6)


def _given(terms: Sequence[Real]) -> bool:
    """Whether the user gave a polynomial, which is all zeros by default."""
    return add_up(abs(term) for term in terms) > 0


class Rotor(Component):
    """A rigid rotor on its shaft.

    A subclass gives `area`, and a default curve as `standard_ct` or as `cp_table`. It may override
    `inflow`, `pulsation` and `drive`.

    Attributes:
        standard_ct: The terms of Ct in rising powers of lambda, for use if no curve is given.
    """

    standard_ct: ClassVar[Sequence[float]] = ()
    usually_fitted = ("cp_factor", "inertia")

    radius = Parameter(
        2.2, "m", "Radius of the rotor (assumed)", at_least=0.1, at_most=150, role="rotor_radius"
    )
    inertia = Parameter(
        40.0, "kg.m2", "Inertia of rotor and generator (assumed)", at_least=0.01, at_most=1e12
    )
    initial_speed = Parameter(
        0.0, "rad/s", "Speed at the start", display="rpm", at_least=0, at_most=500
    )
    air_density = Parameter(
        1.225, "kg/m3", "Density of the air", at_least=0.5, at_most=2, role="air_density"
    )
    friction = Parameter(
        0.0, "N.m.s/rad", "Viscous friction of the bearings", at_least=0, at_most=1e6
    )
    brake_torque = Parameter(
        1500.0, "N.m", "Torque of the brake (assumed)", at_least=0, at_most=1e9
    )
    tip_speed_limit = Parameter(
        150.0, "m/s", "Tip speed where drag sets in (assumed)", at_least=10, at_most=1e3
    )
    ct_polynomial = Vector(
        (), "1", "Own Ct, in rising powers of lambda", size=TERMS, at_least=-100, at_most=100
    )
    cp_polynomial = Vector(
        (), "1", "Own Cp, in rising powers of lambda", size=TERMS + 1, at_least=-100, at_most=100
    )
    cp_table = cp_curve(())
    cp_factor = Parameter(1.0, "1", "Factor on the Cp curve in use", at_least=0.05, at_most=1.2)

    wind_speed = Input(0.0, "m/s", "Wind speed at the hub", at_least=0, at_most=500)
    load_torque = Input(
        0.0, "N.m", "Torque of the load, positive when it brakes", at_least=-1e8, at_most=1e8
    )
    brake = BooleanInput(False, "Whether the brake is on")

    speed = State(
        "rad/s", "Shaft speed", start=initial_speed, at_least=0, output=True, display="rpm"
    )
    available_energy = Total(
        "J", "What the rotor would capture at peak Cp, facing the wind", display="kWh"
    )

    @constant
    def cp_terms(self) -> Sequence[Real]:
        """The terms of Cp: the user's own, or else lambda times the user's or the standard Ct."""
        has_own_ct = _given(self.ct_polynomial)
        has_own_cp = _given(self.cp_polynomial)
        padding = [0.0] * (TERMS - len(self.standard_ct))
        ct_pairs = zip(self.ct_polynomial, [*self.standard_ct, *padding], strict=True)
        ct = [where(has_own_ct, own, standard) for own, standard in ct_pairs]
        cp_pairs = zip(self.cp_polynomial, [0.0, *ct], strict=True)
        return [where(has_own_cp, own, from_ct) for own, from_ct in cp_pairs]

    @constant
    def landmarks(self) -> Sequence[Real]:
        """The peak and the end of the curve in use."""
        return branch(
            self.tabulated,
            lambda: table_landmarks(self.cp_table),
            lambda: polynomial_landmarks(self.cp_terms),
        )

    @derived
    def tabulated(self) -> bool:
        """Whether the curve in use is the table. A polynomial of the user's goes before it."""
        own_polynomial = _given(self.ct_polynomial) | _given(self.cp_polynomial)
        return (self.cp_table.count > 0) & not_(own_polynomial)

    @requires("give ct_polynomial or cp_polynomial, not both")
    def one_polynomial(self) -> bool:
        return not_(_given(self.ct_polynomial) & _given(self.cp_polynomial))

    @requires("cp_table must start at a tip-speed ratio of 0 or more")
    def forward_table(self) -> bool:
        return self.cp_table.x[0] >= 0

    @requires(
        "the peak of Cp must lie above 0 and within the Betz limit of 0.593; "
        "check the curve, whose terms go in rising powers, and cp_factor"
    )
    def possible_curve(self) -> bool:
        peak = self.cp_factor * self.curve.peak
        return (peak > 0) & (peak <= BETZ_LIMIT)

    def area(self) -> Real:
        """The swept area A, in m2."""
        raise NotImplementedError

    def inflow(self) -> Real:
        """The wind speed that drives the blades."""
        return self.wind_speed

    def pulsation(self) -> Real:
        """The driving torque over its mean in one turn."""
        return 1.0

    def drive(self, tip: Real) -> Real:
        """Ct V^2 of the curve in use, at a tip speed in m/s."""
        return driving(self._ct, self.curve, self.inflow(), tip)

    @derived
    def curve(self) -> Landmarks:
        """The landmarks, by their names."""
        return Landmarks(*self.landmarks)

    @derived
    def half_density_area(self) -> Real:
        """rho A / 2, the factor in every aerodynamic force, torque and power."""
        return 0.5 * self.air_density * self.area()

    @output("N.m")
    def torque(self) -> Real:
        """Aerodynamic torque."""
        tip = self.speed * self.radius
        drag = OVERSPEED_DRAG * maximum(tip - self.tip_speed_limit, 0.0) ** 2
        scale = self.half_density_area * self.radius
        return no_event(scale * (self.cp_factor * self.pulsation() * self.drive(tip) - drag))

    def _ct(self, ratio: Real) -> Real:
        """Ct of the curve in use, at a tip-speed ratio up to the curve's end."""
        return branch(
            self.tabulated,
            lambda: [table_ct(self.cp_table, ratio)],
            lambda: [polynomial_ct(self.cp_terms, ratio)],
        )[0]

    @derived
    def braking(self) -> Real:
        """The torque that the brake applies now."""
        return where(self.brake, self.brake_torque, 0.0)

    @rate_of(speed)
    @fast_division
    def acceleration(self) -> Real:
        resisting = self.load_torque + self.braking + self.friction * self.speed
        return (self.torque - resisting) / self.inertia

    @output("W", display="kW")
    def power(self) -> Real:
        """Aerodynamic power, negative when the rotor fans the air."""
        return self.torque * self.speed

    @output("1")
    def tip_speed_ratio(self) -> Real:
        """Tip speed over the wind that drives the blades; 0 in a calm."""
        wind = self.inflow()
        return no_event(where(wind > CALM, self.speed * self.radius / maximum(wind, CALM), 0.0))

    @output("1")
    def power_coefficient(self) -> Real:
        """Power over that of the free wind through the whole area, cut off at -1."""
        wind_power = self.half_density_area * maximum(self.wind_speed, CALM) ** 3
        return no_event(where(self.wind_speed > CALM, maximum(self.power / wind_power, -1.0), 0.0))

    @output("1")
    def peak_power_coefficient(self) -> Real:
        """The highest Cp of the curve in use."""
        return self.cp_factor * self.curve.peak

    @output("1")
    def best_tip_speed_ratio(self) -> Real:
        """The tip-speed ratio of the highest Cp."""
        return self.curve.best_ratio

    @rate_of(available_energy)
    def available_power(self) -> Real:
        return self.half_density_area * self.wind_speed**3 * self.peak_power_coefficient

    safe_speed = OperatingLimit(
        speed,
        "the speed at tip_speed_limit",
        at_most=lambda self: self.tip_speed_limit / self.radius,
    )

    shaft = Port("Power to the load", through=load_torque, across=speed, flows="out", kind="shaft")

    @supply
    def captured(self) -> Real:
        """Power taken from the wind."""
        return maximum(self.power, 0.0)

    @loss
    def windage(self) -> Real:
        """Power given back to the air, above the runaway speed."""
        return maximum(-self.power, 0.0)

    @loss
    def heat(self) -> Real:
        """Heat in the bearings and the brake."""
        return (self.friction * self.speed + self.braking) * self.speed

    @store
    def kinetic_energy(self) -> Real:
        """Energy in the turning masses."""
        return 0.5 * self.inertia * self.speed**2
