"""A controller that keeps a fixed-pitch rotor at its best speed, and within its ratings."""

from windfmu.component import (
    Choice,
    Component,
    Discrete,
    Input,
    Parameter,
    Real,
    boolean_output,
    derived,
    requires,
    update_of,
)
from windfmu.component.maths import clip, maximum, minimum, where

_POWER_FILTER = 0.5  # s; the time constant of the filter on the rotor's estimated power
_FADE_IN = 0.02  # the band above min_speed in which the load comes on, as a share of max_speed
_HIGHEST_REQUEST = 1e9  # W; it keeps the request within the bounds of a converter's input


class MpptController(Component):
    """Tracks a fixed-pitch rotor's maximum power point, and limits its power and speed.

    It samples the shaft speed w, the generator's DC power P and the wind, and asks a converter
    for the power that gives the torque T:

        P_request = efficiency T w
        T = 2 J b (w - w_ref) + x        dx/dt = (b / 2) (T - x)        0 <= T <= max_torque

    The method sets the torque or the reference of that speed loop, whose bandwidth is b:

    - `optimal_torque`: T = k w^2 with k = rho A R^3 Cp / (2 lambda^3), and more only to keep the
      speed limit. It needs the rotor's best point, but no anemometer.
    - `tip_speed_ratio`: w_ref = lambda V / R, from the filtered wind V.
    - `perturb_and_observe`: each `perturbation_time`, w_ref moves by `perturbation`, the way in
      which the power rose. It needs neither curve nor anemometer, but gusts mislead it.

    The rotor's power is estimated as P + efficiency d(J w^2 / 2)/dt. While that is above
    `rated_power`, the speed limit sinks from the present speed, and the blades stall; otherwise it
    returns to `max_speed`. Slowing the rotor takes more than the rated power for a while.

    No load is applied below `min_speed`. Past `trip_speed` or `cut_out_wind_speed` the brake comes
    on, and stays on for `brake_time` after both have ended. Without an anemometer, leave
    `wind_speed` at zero.

    The defaults are assumed, for the rotor and generator presets `rooftop_vawt10k`.

    Leaves out sensor noise, blade pitch, and motoring to start the rotor.
    """

    method = Choice(
        ("optimal_torque", "tip_speed_ratio", "perturb_and_observe"), "How the best speed is found"
    )
    radius = Parameter(2.5, "m", "Radius of the rotor (assumed)", at_least=0.1, at_most=150)
    swept_area = Parameter(26.0, "m2", "Area of the rotor (assumed)", at_least=0.01, at_most=1e5)
    inertia = Parameter(
        150.0, "kg.m2", "Inertia of rotor and generator (assumed)", at_least=0.01, at_most=1e10
    )
    peak_power_coefficient = Parameter(
        0.39, "1", "Highest Cp of the rotor", above=0, at_most=0.6, tunable=True
    )
    best_tip_speed_ratio = Parameter(
        5.2, "1", "Tip-speed ratio lambda of the highest Cp", at_least=0.1, at_most=20, tunable=True
    )
    air_density = Parameter(
        1.225,
        "kg/m3",
        "Density of the air",
        at_least=0.5,
        at_most=2,
        tunable=True,
        role="air_density",
    )
    efficiency = Parameter(
        0.96, "1", "DC power over shaft power (assumed)", at_least=0.1, at_most=1
    )
    rated_power = Parameter(
        1e4,
        "W",
        "DC power to hold in a strong wind",
        display="kW",
        at_least=1,
        at_most=1e8,
        tunable=True,
    )
    max_torque = Parameter(
        900.0, "N.m", "Highest torque to ask for (assumed)", above=0, at_most=1e8, tunable=True
    )
    min_speed = Parameter(
        6.0,
        "rad/s",
        "Lowest loaded speed (assumed)",
        display="rpm",
        at_least=0,
        at_most=500,
        tunable=True,
    )
    max_speed = Parameter(
        22.0,
        "rad/s",
        "Highest speed to hold (assumed)",
        display="rpm",
        at_least=0.1,
        at_most=500,
        tunable=True,
    )
    trip_speed = Parameter(
        26.0,
        "rad/s",
        "Speed that sets the brake (assumed)",
        display="rpm",
        above=0,
        at_most=1e3,
        tunable=True,
    )
    cut_out_wind_speed = Parameter(
        25.0,
        "m/s",
        "Filtered wind that sets the brake (assumed)",
        above=0,
        at_most=500,
        tunable=True,
    )
    brake_time = Parameter(60.0, "s", "Least time on the brake (assumed)", above=0, at_most=1e5)
    bandwidth = Parameter(
        1.0, "rad/s", "Bandwidth b of the speed loop (assumed)", above=0, at_most=100, tunable=True
    )
    limit_time = Parameter(
        30.0,
        "s",
        "Time in which twice the rated power would take the speed limit to zero (assumed)",
        at_least=0.1,
        at_most=1e4,
        tunable=True,
    )
    wind_filter_time = Parameter(
        5.0, "s", "Time constant of the wind's filter (assumed)", at_least=0, at_most=1e4
    )
    perturbation = Parameter(
        0.04,
        "1",
        "Step of perturb and observe, over the speed (assumed)",
        above=0,
        at_most=0.5,
        tunable=True,
    )
    perturbation_time = Parameter(
        4.0, "s", "Time between steps of perturb and observe (assumed)", at_least=0.01, at_most=1e4
    )
    sample_time = Parameter(0.1, "s", "Time between samples (assumed)", at_least=1e-3, at_most=10)

    speed = Input(0.0, "rad/s", "Shaft speed", display="rpm", at_least=-2e3, at_most=2e3)
    power = Input(0.0, "W", "DC power of the generator", display="kW", at_least=-1e9, at_most=1e9)
    wind_speed = Input(0.0, "m/s", "Measured wind speed", at_least=0, at_most=500)

    power_request = Discrete("W", "DC power to draw from the generator", output=True, display="kW")
    integral = Discrete("N.m", "Integral part of the torque")
    last_speed = Discrete("rad/s", "Speed at the last sample", start=speed)
    filtered_wind = Discrete("m/s", "Filtered wind speed", start=wind_speed)
    rotor_power = Discrete("W", "Filtered estimate of the rotor's power")
    speed_limit = Discrete("rad/s", "Highest speed allowed for now", start=max_speed)
    brake_left = Discrete("s", "Time until the brake is released")
    trial_speed = Discrete("rad/s", "Speed being tried", start=speed)
    speed_before = Discrete("rad/s", "Speed at the end of the last trial")
    trial_time = Discrete("s", "Time since the last perturbation")
    trial_energy = Discrete("J", "Energy observed in this trial")
    last_energy = Discrete("J", "Energy observed in the last trial")

    @requires("min_speed, max_speed and trip_speed must rise in that order")
    def speeds_in_order(self) -> bool:
        return (self.min_speed < self.max_speed) & (self.max_speed < self.trip_speed)

    def sample_period(self) -> Real:
        return self.sample_time

    @boolean_output
    def brake(self) -> bool:
        """Whether to apply the rotor's brake."""
        return self.brake_left > 0

    @derived
    def rotor_energy(self) -> Real:
        """What the rotor has captured since the last sample, as DC energy."""
        kinetic = 0.5 * self.inertia * (self.speed**2 - self.last_speed**2)
        return self.power * self.sample_time + self.efficiency * kinetic

    @derived
    def optimal_torque(self) -> Real:
        """k w^2, the torque that holds the rotor at its best tip-speed ratio."""
        cubed = (self.radius / self.best_tip_speed_ratio) ** 3
        gain = 0.5 * self.air_density * self.swept_area * self.peak_power_coefficient * cubed
        fade_in = clip((self.speed - self.min_speed) / (_FADE_IN * self.max_speed), 0.0, 1.0)
        return fade_in * gain * self.speed**2

    @derived
    def torque(self) -> Real:
        """T, the torque that the speed loop and the method ask for."""
        by_torque = self.method == "optimal_torque"
        by_wind = self.best_tip_speed_ratio / self.radius * self.filtered_wind
        wanted = where(self.method == "tip_speed_ratio", by_wind, self.trial_speed)
        reference = clip(where(by_torque, self.max_speed, wanted), self.min_speed, self.speed_limit)
        torque = 2 * self.inertia * self.bandwidth * (self.speed - reference) + self.integral
        torque = maximum(torque, where(by_torque, self.optimal_torque, 0.0))
        return where(self.speed > self.min_speed, minimum(torque, self.max_torque), 0.0)

    @update_of(power_request, integral, last_speed)
    def regulating(self) -> tuple[Real, Real, Real]:
        """Ask for the power that gives the torque, and let the integral part follow that torque."""
        share = minimum(self.sample_time * self.bandwidth / 2, 1.0)
        request = minimum(self.efficiency * self.torque * abs(self.speed), _HIGHEST_REQUEST)
        integral = self.integral + share * (self.torque - self.integral)
        return request, integral, self.speed

    def _filtered(self, old: Real, new: Real, time_constant: Real) -> Real:
        """A first-order filter's next value, from its `old` value and a `new` sample."""
        return old + self.sample_time / (self.sample_time + time_constant) * (new - old)

    @update_of(filtered_wind, rotor_power)
    def filtering(self) -> tuple[Real, Real]:
        """Filter the measured wind, and the estimate of the rotor's power."""
        return (
            self._filtered(self.filtered_wind, self.wind_speed, self.wind_filter_time),
            self._filtered(self.rotor_power, self.rotor_energy / self.sample_time, _POWER_FILTER),
        )

    @update_of(speed_limit)
    def stalling(self) -> Real:
        """Lower the speed limit while the power is above its rating, and raise it while below."""
        surplus = self.rotor_power / self.rated_power - 1
        limit = where(surplus > 0, minimum(self.speed_limit, self.speed), self.speed_limit)
        limit -= self.max_speed * surplus * self.sample_time / self.limit_time
        return clip(limit, self.min_speed, self.max_speed)

    @update_of(brake_left)
    def protecting(self) -> Real:
        """Set the brake's timer while there is danger, and count it down afterwards."""
        danger = (self.speed > self.trip_speed) | (self.filtered_wind > self.cut_out_wind_speed)
        return where(danger, self.brake_time, maximum(self.brake_left - self.sample_time, 0.0))

    @derived
    def observed(self) -> Real:
        """The rotor's energy in the trial's second half, when the speed has settled."""
        settled = self.trial_time + self.sample_time > self.perturbation_time / 2
        return self.trial_energy + where(settled, self.rotor_energy, 0.0)

    @derived
    def next_trial(self) -> Real:
        """The speed that perturb and observe tries next: a step the way in which the power rose."""
        lowest = self.min_speed + _FADE_IN * self.max_speed
        uphill = (self.observed - self.last_energy) * (self.speed - self.speed_before) > 0
        faster = (uphill & (self.trial_speed < self.speed_limit)) | (self.trial_speed <= lowest)
        # Nothing drives the rotor, so the trials must not run away from it.
        base = minimum(self.trial_speed, self.speed * (1 + self.perturbation))
        trial = base * (1 + where(faster, self.perturbation, -self.perturbation))
        return minimum(maximum(trial, lowest), self.speed_limit)

    @update_of(trial_speed, speed_before, trial_time, trial_energy, last_energy)
    def searching(self) -> list[Real]:
        """Go on with the present trial, or begin the next one when its time is over."""
        time = self.trial_time + self.sample_time
        over = time > self.perturbation_time - self.sample_time / 2
        observed = self.observed
        return [
            where(over, self.next_trial, self.trial_speed),
            where(over, self.speed, self.speed_before),
            where(over, 0.0, time),
            where(over, 0.0, observed),
            where(over, observed, self.last_energy),
        ]
