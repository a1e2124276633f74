"""The torque and pitch control of a variable-speed, pitch-regulated turbine."""

from windfmu.component import (
    Discrete,
    Input,
    Parameter,
    Real,
    State,
    constant,
    derived,
    output,
    rate_of,
    requires,
    update_of,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import clip, maximum, minimum, no_event, polynomial, where

from .._pitch_design import (
    DEGREE,
    FADING,
    FEATHER,
    REFERENCE_CP,
    REFERENCE_INERTIA,
    REFERENCE_INERTIA_CONSTANT,
    REFERENCE_RATIO,
    REFERENCE_SPEED,
    PitchDesign,
)

# ROSCO's tuning for the NREL 5 MW. The torque gains are taken over the inertia, so that they scale.
TORQUE_KP = 697.771 * 97**2 / REFERENCE_INERTIA  # 1/s
TORQUE_KI = 104.507 * 97**2 / REFERENCE_INERTIA  # 1/s2
HIGHEST_TORQUE = 1.1  # times the rated torque
SHIFT_FILTER = 0.6283  # rad/s
SHIFT_BY_PITCH = 1 / (30 * DEGREE)  # of the rated speed, for each rad of pitch
SHIFT_BY_POWER = 0.001  # of the rated speed, for a lack of the whole rated power
# The fit of tools/pitch_surface.py to ROSCO's schedule of pitch gains, and the schedule's range.
PITCH_RESPONSE = (0.9337, 3.62, 18.8842)  # 1 / ki, in rising powers of the pitch
PITCH_RESET_TIME = (2.5926, -1.5288, -5.317)  # kp / ki in s, likewise
SCHEDULED_PITCHES = (0.057, 0.402)  # rad

# Starting and stopping are assumed. The speeds are shares of the rated speed.
LARGEST_SHIFT = 0.2  # so that a rotor that starts from feather is not loaded
LARGEST_UNDERSPEED = 0.15  # that the pitch loop sees
STARTING_UNDERSPEED = 0.06  # the same for a slow rotor, so that it leaves feather at 1 deg/s
GENERATOR_ON = (0.15, 0.25)  # the speeds between which the torque fades in
CUT_IN_BAND = 0.5  # m/s; above the cut-in, within which the torque fades in
FEATHERING_RATE = 4 * DEGREE  # rad/s
CREEP = 1e-3  # rad/s; the least speed to divide by


def power_limit_input() -> Input:
    """Declare the input `power_limit`."""
    return Input(
        1e9, "W", "Most power to give", display="kW", at_least=0, at_most=1e12, optional=True
    )


class PitchController(PitchDesign):
    """Sets a turbine's torque and pitch, for peak Cp below rated wind and rated power above it.

    It follows ROSCO (Abbas and co-authors, 2022). With w the filtered speed of the slow shaft:

        torque = PI(w - w_rated (1 - max(s, 0))), at least k w^2
        k = rho A R^3 peak_cp / (2 peak_ratio^3)
        torque <= 1.1 rated torque,   efficiency torque w <= rated_power and power_limit
        pitch = PI(w - w_rated (1 - min(s, 0))), with gains that fall as the pitch rises
        s = filtered((pitch - fine_pitch) / 30 deg - 0.001 (power that is lacking) / rated_power)

    The shift s of the set-points keeps the two loops apart: the torque is at its limit while the
    blades pitch, and they rest while it is not. The gains scale with the rating and the inertia,
    so that every size answers as fast as the NREL 5 MW does. No part is sampled.

    When the averaged wind passes `cut_out_wind`, the blades feather at 4 degrees a second and
    the rotor idles. Below `restart_wind` they come back at about 1 degree a second. The generator
    gives nothing below `cut_in_wind`, or below 15 % of the rated speed. These are assumed.

    Leaves out peak shaving, a least generator speed, the damping of tower and shaft, and faults.
    """

    peak_cp = Parameter(REFERENCE_CP, "1", "Highest Cp of the rotor", at_least=0.05, at_most=0.6)
    peak_ratio = Parameter(
        REFERENCE_RATIO, "1", "Tip-speed ratio at which Cp peaks", at_least=2, at_most=20
    )
    speed_filter = Parameter(
        1.5708, "rad/s", "Corner of the filter on the speed", at_least=0.5, at_most=50
    )
    pitch_gain_factor = Parameter(
        1.0, "1", "Factor on both pitch gains", at_least=0.1, at_most=3, tunable=True
    )
    cut_in_wind = Parameter(3.0, "m/s", "Wind below which it gives nothing", at_least=0, at_most=10)
    cut_out_wind = Parameter(25.0, "m/s", "Wind above which it stops", at_least=10, at_most=100)
    restart_wind = Parameter(
        22.0, "m/s", "Wind below which it starts again (assumed)", at_least=5, at_most=100
    )
    wind_filter_time = Parameter(
        60.0, "s", "Time constant of the averaged wind (assumed)", at_least=1, at_most=3600
    )
    initial_torque = Parameter(
        0.0, "N.m", "Torque at the start, at rated speed and fine pitch", at_least=0, at_most=1e9
    )

    speed = Input(0.0, "rad/s", "Speed of the slow shaft", display="rpm", at_least=0, at_most=1e3)
    pitch = Input(0.0, "rad", "Pitch of the blades", display="deg", at_least=-4, at_most=4)
    wind_speed = Input(
        10.0, "m/s", "Wind speed, for cut-in and cut-out", at_least=0, at_most=200, optional=True
    )
    power_limit = power_limit_input()

    @requires("restart_wind must be at least 0.1 m/s below cut_out_wind")
    def winds_in_order(self) -> bool:
        return self.restart_wind <= self.cut_out_wind - 0.1

    @constant
    def tracking_gain(self) -> Real:
        """The k of the torque k w^2, which holds the rotor at its peak Cp."""
        peak_power = 0.5 * self.air_density * self.area * self.peak_cp  # in a wind of 1 m/s
        return peak_power * (self.radius / self.peak_ratio) ** 3

    @constant
    def least_integral(self) -> Real:
        """The torque at which the loop takes over from k w^2, as a share of the rated torque."""
        return minimum(self.tracking_gain * self.full_speed**2 / self.rated_torque, 1.0)

    def torque_within_limits(self, torque: Real, speed: Real, filtered: Real, wind: Real) -> Real:
        """As much of a torque as the generator may take.

        Args:
            torque: The torque that is wanted.
            speed: The speed now, by which the power limit is kept exactly.
            filtered: The filtered speed.
            wind: The averaged wind.
        """
        by_rating = self.rated_power / maximum(filtered, CREEP)
        by_limit = self.power_limit / maximum(speed, CREEP)
        by_power = minimum(by_rating, by_limit) * (1 / self.generator_efficiency)
        allowed = minimum(by_power, HIGHEST_TORQUE * self.rated_torque)
        first, last = GENERATOR_ON
        turning = clip((filtered * (1 / self.full_speed) - first) * (1 / (last - first)), 0.0, 1.0)
        windy = clip((wind - self.cut_in_wind) / CUT_IN_BAND, 0.0, 1.0)
        return no_event(minimum(torque * turning * windy, allowed))

    @derived
    def start_integral(self) -> Real:
        is_pitched = self.pitch > self.fine_pitch + 1e-6  # by more than rounding
        share = where(is_pitched, 1.0, self.initial_torque / self.rated_torque)
        return clip(share, self.least_integral, 1.0)

    filtered_speed = State("rad/s", "Filtered speed", start=speed, nominal=FADING)
    averaged_wind = State("m/s", "Averaged wind", start=wind_speed, nominal=10 * FADING)
    torque_integral = State(
        "1",
        "Integral part of the torque, over the rated torque",
        start=start_integral,
        at_least=least_integral,
        at_most=1,
        nominal=FADING,
    )
    pitch_integral = State(
        "rad",
        "Integral part of the pitch",
        start=lambda self: clip(self.pitch, self.fine_pitch, FEATHER),
        at_least=PitchDesign.fine_pitch,
        at_most=FEATHER,
        nominal=FADING,
    )
    shift = State(
        "1", "Shift s of the set-points", start=lambda self: self.shift_by_pitch, nominal=FADING
    )
    stopped = Discrete(
        "1",
        "1 while it is stopped by a storm",
        start=lambda self: where(self.wind_speed > self.cut_out_wind, 1.0, 0.0),
        output=True,
    )

    @update_of(stopped)
    def storm(self) -> Real:
        still_stopped = where(self.averaged_wind < self.restart_wind, 0.0, self.stopped)
        return where(self.averaged_wind > self.cut_out_wind, 1.0, still_stopped)

    @rate_of(filtered_speed, averaged_wind)
    @fast_division
    def filtering(self) -> tuple[Real, Real]:
        return (
            self.speed_filter * (self.speed - self.filtered_speed),
            (self.wind_speed - self.averaged_wind) / self.wind_filter_time,
        )

    @derived
    def shift_by_pitch(self) -> Real:
        return SHIFT_BY_PITCH * (self.pitch - self.fine_pitch)

    @rate_of(shift)
    @fast_division
    def shifting(self) -> Real:
        given = self.generator_efficiency * self.torque_demand * self.filtered_speed
        lacking = (minimum(self.rated_power, self.power_limit) - given) / self.rated_power
        return SHIFT_FILTER * (self.shift_by_pitch - SHIFT_BY_POWER * lacking - self.shift)

    @derived
    @fast_division
    def overspeed(self) -> Real:
        """How far the filtered speed is above the rated speed, as a share of that."""
        return self.filtered_speed / self.full_speed - 1

    @derived
    def torque_error(self) -> Real:
        """The torque loop's error, as the share of rated torque that would make it up in 1 s."""
        run_up_time = 2 * self.inertia_constant * self.generator_efficiency
        return run_up_time * (self.overspeed + clip(self.shift, 0.0, LARGEST_SHIFT))

    @rate_of(torque_integral)
    def torque_integrating(self) -> Real:
        return TORQUE_KI * self.torque_error

    @output("N.m")
    def torque_demand(self) -> Real:
        """Generator torque to set, on the slow shaft."""
        holding = self.rated_torque * (TORQUE_KP * self.torque_error + self.torque_integral)
        wanted = maximum(holding, self.tracking_gain * self.filtered_speed**2)
        return self.torque_within_limits(
            wanted, self.speed, self.filtered_speed, self.averaged_wind
        )

    @derived
    def scheduled_pitch(self) -> Real:
        return clip(self.pitch, *SCHEDULED_PITCHES)

    @derived
    def integral_action(self) -> Real:
        """The pitch loop's error times its integral gain, in rad/s."""
        underspeed = maximum(LARGEST_UNDERSPEED * (1 + self.overspeed), STARTING_UNDERSPEED)
        error = maximum(self.overspeed + minimum(self.shift, 0.0), -underspeed)
        scale = self.pitch_gain_factor * self.inertia_constant / REFERENCE_INERTIA_CONSTANT
        return REFERENCE_SPEED * scale * error / polynomial(PITCH_RESPONSE, self.scheduled_pitch)

    @rate_of(pitch_integral)
    def pitch_integrating(self) -> Real:
        return where(self.stopped > 0, FEATHERING_RATE, self.integral_action)

    @output("rad", display="deg")
    def pitch_demand(self) -> Real:
        """Pitch to set."""
        proportional = polynomial(PITCH_RESET_TIME, self.scheduled_pitch) * self.integral_action
        # In a stop, the falling speed must not hold the blades back.
        proportional = where(self.stopped > 0, maximum(proportional, 0.0), proportional)
        return no_event(clip(proportional + self.pitch_integral, self.fine_pitch, FEATHER))
