"""A variable-speed, pitch-regulated turbine with its controller."""

from collections.abc import Callable

from windfmu.component import Parameter, Part, Real, constant, derived, feeds, requires
from windfmu.component.declarations import Setting
from windfmu.component.equations import Equation
from windfmu.component.maths import clip, maximum, minimum, root, where

from .._pitch_design import FEATHER, REFERENCE_CP, REFERENCE_RATIO
from ..control.pitch_controller import PitchController, power_limit_input
from ._pitch_surface import IDLING_RATIO
from .pitch_rotor import PitchRotor

_CONTROLLER = Part(PitchController)
PARKED = 0.5  # of the settled speed; a rotor that starts slower has its blades feathered
AT_RATED = 0.999  # of the rated speed; from here on, a start counts as at that speed
# The settled speed is sought between these multiples of the speed for peak Cp.
ABOVE_STALL = 0.8
FREEWHEELING = 3.0


def _shared(setting: Setting[Real]) -> Equation[Real]:
    """Give the controller the turbine's own variable of the same name."""

    def own(self: "PitchTurbine") -> Real:
        value: Real = getattr(self, setting.name)
        return value

    return feeds(_CONTROLLER, setting)(own)


def _balance(surplus: Callable[[Real], Real], lowest: Real, highest: Real) -> Real:
    """Where a quantity comes to rest that rises while `surplus` is positive, between two stops."""

    def unrest(x: Real) -> Real:
        return x - clip(x + surplus(clip(x, lowest, highest)), lowest, highest)

    # Beyond the stops the signs are certain, so there is always a solution.
    return clip(root(unrest, lowest - 0.01, highest + 0.01), lowest, highest)


class PitchTurbine(PitchRotor):
    """A variable-speed, pitch-regulated turbine: a `PitchRotor` under a `PitchController`.

    Their pages have the equations. In a steady wind V, averaged over the rotor, they come to:

        power = min(efficiency rho A V^3 Cp / 2, rated_power, power_limit)

    Cp is at its peak until the rotor reaches its rated speed. The blades pitch once the power is
    at its limit. The turbine stops in a storm, and starts again after it.

    By default it starts settled in its first wind and power limit. With an `initial_speed` it has
    that speed and the settled pitch; below half of the settled speed, it starts from feather.

    For another turbine, give `rated_power` and `diameter`. It keeps the NREL 5 MW's blade shape,
    inertia constant, and tip-speed ratio at rated wind. With tables `cp` and `ct` of your own, the
    controller tracks the peak of that Cp.

    Leaves out what its rotor and its controller leave out.
    """

    initial_speed = Parameter(
        -1.0,
        "rad/s",
        "Speed at the start; a negative one stands for the settled speed",
        display="rpm",
        at_least=-1,
        at_most=20,
    )
    power_limit = power_limit_input()

    controller = _CONTROLLER
    recorded_only_by_name = ("controller.torque_demand", "controller.pitch_demand")

    shared_rating = _shared(PitchController.rated_power)
    shared_diameter = _shared(PitchController.diameter)
    shared_rated_speed = _shared(PitchController.rated_speed)
    shared_inertia = _shared(PitchController.inertia_constant)
    shared_efficiency = _shared(PitchController.generator_efficiency)
    shared_fine_pitch = _shared(PitchController.fine_pitch)
    shared_density = _shared(PitchController.air_density)
    shared_speed = _shared(PitchController.speed)
    shared_pitch = _shared(PitchController.pitch)
    shared_wind = _shared(PitchController.wind_speed)
    shared_limit = _shared(PitchController.power_limit)

    @derived
    def torque_demand(self) -> Real:
        return self.controller.torque_demand

    @derived
    def pitch_demand(self) -> Real:
        return self.controller.pitch_demand

    @constant
    def peak(self) -> tuple[Real, Real]:
        """The highest Cp at fine pitch, and its tip-speed ratio."""
        if not self.has_own_tables:
            return REFERENCE_CP, REFERENCE_RATIO
        best_cp, best_ratio = 0.0, 1.0
        for ratio in self.cp.axes["tip_speed_ratio"]:
            cp = self.cp(ratio, self.fine_pitch)
            best_ratio = where(cp > best_cp, ratio, best_ratio)
            best_cp = maximum(cp, best_cp)
        return best_cp, best_ratio

    @requires("at fine_pitch, cp must peak above 0.05, at a tip-speed ratio of 2 or more")
    def has_a_peak(self) -> bool:
        return (self.peak[0] > 0.05) & (self.peak[1] >= 2)

    @feeds(controller, PitchController.peak_cp)
    def peak_cp(self) -> Real:
        return self.peak[0]

    @feeds(controller, PitchController.peak_ratio)
    def peak_ratio(self) -> Real:
        return self.peak[1]

    def settled_surplus(self, speed: Real, pitch: Real, wanted: Real) -> Real:
        """The wind's torque less the generator's, over the rated one, if a torque is wanted."""
        load = self.controller.torque_within_limits(wanted, speed, speed, self.wind_speed)
        return (self.wind_torque_at(speed, pitch, self.wind_speed) - load) / self.rated_torque

    @derived
    def in_storm(self) -> bool:
        return self.wind_speed > self.controller.cut_out_wind

    @derived
    def settled_speed(self) -> Real:
        """The speed at which the turbine would stay in this wind, if it ran."""
        gain = self.controller.tracking_gain

        def surplus(speed: Real) -> Real:
            return self.settled_surplus(speed, self.fine_pitch, gain * speed**2)

        at_peak = self.peak_ratio * self.wind_speed / self.radius
        lowest = minimum(ABOVE_STALL * at_peak, self.full_speed)
        highest = minimum(FREEWHEELING * at_peak, self.full_speed)
        return _balance(surplus, lowest, highest)

    @derived
    def initial_pitch(self) -> Real:
        def surplus(pitch: Real) -> Real:
            return self.settled_surplus(self.full_speed, pitch, self.rated_torque)

        settled = _balance(surplus, self.fine_pitch, FEATHER)
        settled = where(self.settled_speed < AT_RATED * self.full_speed, self.fine_pitch, settled)
        is_parked = self.in_storm | (self.start_speed < PARKED * self.settled_speed)
        return where(is_parked, FEATHER, settled)

    @derived
    def start_speed(self) -> Real:
        idling = IDLING_RATIO * self.wind_speed / self.radius
        settled = where(self.in_storm, idling, self.settled_speed)
        return where(self.initial_speed < 0, settled, self.initial_speed)

    @feeds(controller, PitchController.initial_torque)
    def initial_torque(self) -> Real:
        is_at_rated_speed = self.speed >= AT_RATED * self.full_speed
        return where(is_at_rated_speed, self.wind_torque, 0.0)
