"""A pitch-regulated turbine without its controller."""

from windfmu.component import (
    Input,
    OperatingLimit,
    Parameter,
    Port,
    Real,
    State,
    Table,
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
from windfmu.component.maths import clip, maximum, no_event, sqrt

from .._pitch_design import DEGREE, FADING, FEATHER, PitchDesign
from ._pitch_surface import NREL_5MW, PitchSurface, tabulated_surface
from ._rotor import CALM

INFLOW_GAIN = 0.75  # how much of the wake's lag the blades feel; fitted to OpenFAST
HIGHEST_CT = 0.96  # at an induction of 0.4, beyond which momentum theory fails
OVERSPEED = 1.3  # times the rated speed (assumed)


def _own_table(description: str, lowest: float, highest: float) -> Table:
    """Declare a table over the tip-speed ratio and the pitch, whose one point stands for none."""
    return Table(
        {"tip_speed_ratio": [0.0], "pitch": [0.0], "values": [[0.0]]},
        "1",
        f"{description}, in place of the NREL 5 MW's",
        axes={"tip_speed_ratio": "1", "pitch": "rad"},
        at_least=lowest,
        at_most=highest,
    )


class PitchRotor(PitchDesign):
    """A rotor with its pitch drives and generator, which follow a controller's two demands.

    With V the wind's mean over the disc, w the speed of the slow shaft and T the torque demand:

        J dw/dt = rho A U^3 Cp(w R / U, pitch) / (2 w) - T,   J = 2 H rated_power / w_rated^2
        power = efficiency T w,   thrust = rho A U^2 Ct(w R / U, pitch) / 2
        d pitch/dt = (pitch_demand - pitch) / actuator_time, within the pitch rate

    The wake's induced speed u takes time to follow a change, so the blades feel U (after Øye):

        U = V + 0.75 (a V - u),   a = (1 - sqrt(1 - Ct(w R / V, pitch))) / 2
        tau du/dt = a V - u,      tau = 1.1 R / ((1 - 1.3 a) V)

    Cp and Ct are polynomials fitted to the NREL 5 MW rotor, for tip-speed ratios of 2 to 14.5 and
    pitches of -2 to 30 degrees. The tables `cp` and `ct` take their place, if both are given.
    Beyond that range the coefficients are assumed: Cp / lambda holds at lower ratios and falls at
    higher ones, and both go in a straight line to those of an idling rotor at 90 degrees.

    `PitchTurbine` is this model with a `PitchController`.

    Leaves out the twist of the shaft, the bending of blades and tower, yaw, the brake, and the
    power that the turbine uses itself.
    """

    cp = _own_table("Power coefficient", -1e3, 0.6)
    ct = _own_table("Thrust coefficient", -1e3, 1e3)
    pitch_rate = Parameter(
        10 * DEGREE, "rad/s", "Fastest change of the pitch", at_least=0.01, at_most=1
    )
    actuator_time = Parameter(
        0.2, "s", "Time constant of the pitch drives (assumed)", at_least=0.01, at_most=1
    )
    initial_speed = Parameter(
        0.0, "rad/s", "Speed at the start", display="rpm", at_least=0, at_most=20
    )
    initial_pitch = Parameter(
        0.0, "rad", "Pitch at the start", display="deg", at_least=-0.1, at_most=FEATHER
    )

    wind_speed = Input(0.0, "m/s", "Wind speed, averaged over the rotor", at_least=0, at_most=200)
    pitch_demand = Input(0.0, "rad", "Pitch asked for", display="deg", at_least=-4, at_most=4)
    torque_demand = Input(
        0.0, "N.m", "Generator torque asked for, on the slow shaft", at_least=0, at_most=1e9
    )

    @property
    def has_own_tables(self) -> bool:
        """Whether `cp` is given. The size of a table is known when the FMU is built."""
        return len(self.cp.values) > 1

    @property
    def surface(self) -> PitchSurface:
        """The coefficients in use."""
        if self.has_own_tables:
            return tabulated_surface(self.cp, self.ct)
        return NREL_5MW

    @requires("give both cp and ct, each with two or more tip-speed ratios and pitches, or neither")
    def tables_are_whole(self) -> bool:
        sizes = [len(points) for table in (self.cp, self.ct) for points in table.axes.values()]
        return min(sizes) > 1 or max(sizes) == 1

    @requires('the pitches of cp and ct are in rad, up to 1.6; write degrees as "30 deg"')
    def pitches_are_radians(self) -> bool:
        return (self.cp.axes["pitch"][-1] <= 1.6) & (self.ct.axes["pitch"][-1] <= 1.6)

    @constant
    def inertia(self) -> Real:
        return 2 * self.inertia_constant * self.rated_power / self.full_speed**2

    @constant
    def force_factor(self) -> Real:
        """The dynamic pressure on the disc, times its area, for a wind of 1 m/s."""
        return 0.5 * self.air_density * self.area

    def ratio_at(self, speed: Real, wind: Real) -> Real:
        """The tip-speed ratio."""
        return speed * self.radius / maximum(wind, CALM)

    def wind_torque_at(self, speed: Real, pitch: Real, wind: Real) -> Real:
        """The torque that a settled wind gives to the shaft."""
        cq = self.surface.cq(self.ratio_at(speed, wind), pitch)
        return no_event(self.force_factor * self.radius * wind**2 * cq)

    @derived
    def start_speed(self) -> Real:
        return self.initial_speed

    @derived
    def start_pitch(self) -> Real:
        return maximum(self.initial_pitch, self.fine_pitch)

    @derived
    def induction(self) -> Real:
        """The share a of the wind that the rotor would take away, once its wake had settled."""
        ct = self.surface.ct(self.ratio_at(self.speed, self.wind_speed), self.pitch)
        return 0.5 * (1 - sqrt(1 - clip(ct, -HIGHEST_CT, HIGHEST_CT)))

    speed = State(
        "rad/s",
        "Speed of the slow shaft",
        start=start_speed,
        at_least=0,
        nominal=10,
        output=True,
        display="rpm",
    )
    pitch = State(
        "rad",
        "Pitch of the blades",
        start=start_pitch,
        at_least=PitchDesign.fine_pitch,
        at_most=FEATHER,
        nominal=FADING,
        output=True,
        display="deg",
    )
    induced_speed = State(
        "m/s", "Slowing of the wind by the wake", start=induction * wind_speed, nominal=10 * FADING
    )
    overspeed = OperatingLimit(
        speed, "Highest safe speed", at_most=lambda self: OVERSPEED * self.full_speed
    )

    @derived
    def wake_lag(self) -> Real:
        """What the induced speed lacks of its settled value."""
        return self.induction * self.wind_speed - self.induced_speed

    @derived
    def felt_wind(self) -> Real:
        """The settled wind U that would load the blades as they are loaded now."""
        return maximum(self.wind_speed + INFLOW_GAIN * self.wake_lag, 0.0)

    @derived
    def wind_torque(self) -> Real:
        return self.wind_torque_at(self.speed, self.pitch, self.felt_wind)

    @rate_of(induced_speed)
    @fast_division
    def wake_settling(self) -> Real:
        return self.wake_lag * (1 - 1.3 * self.induction) * self.wind_speed / (1.1 * self.radius)

    @rate_of(speed)
    @fast_division
    def acceleration(self) -> Real:
        return (self.wind_torque - self.torque_demand) / self.inertia

    @rate_of(pitch)
    @fast_division
    def pitching(self) -> Real:
        wanted = (self.pitch_demand - self.pitch) / self.actuator_time
        return clip(wanted, -self.pitch_rate, self.pitch_rate)

    @output("W", display="kW", role="supplied_power")
    def power(self) -> Real:
        """Electrical power."""
        return self.generator_efficiency * self.torque_demand * self.speed

    @output("N")
    def thrust(self) -> Real:
        """Force of the wind on the rotor, along the shaft."""
        ct = self.surface.ct(self.ratio_at(self.speed, self.felt_wind), self.pitch)
        return self.force_factor * self.felt_wind**2 * ct

    terminals = Port("Power out of the terminals", through=power, flows="out", kind="power")

    @supply
    def wind(self) -> Real:
        """Power that the blades take from the wind, less what they give back as they brake."""
        return self.wind_torque * self.speed

    @loss
    def conversion(self) -> Real:
        """Heat in the gearbox, generator and converter."""
        return (1 - self.generator_efficiency) * self.torque_demand * self.speed

    @store
    def kinetic_energy(self) -> Real:
        return 0.5 * self.inertia * self.speed**2
