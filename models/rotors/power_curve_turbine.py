"""Large turbines, described by their power curve."""

from windfmu.component import (
    Choice,
    Component,
    Curve,
    Discrete,
    Input,
    Parameter,
    Port,
    Real,
    Total,
    derived,
    loss,
    maths,
    output,
    rate_of,
    supply,
    update_of,
)
from windfmu.component.maths import maximum, minimum, pick, where

from ._fleet import (
    LATER_OUTPUTS,
    MOST_TURBINES,
    FleetPower,
    fleet_power,
    loss_fraction_parameter,
    power_limit_input,
    running_count_input,
)

# 115 m rotor, 1.225 kg/m3, an overall efficiency of up to 0.45, rounded off towards 2.5 MW.
_GENERIC_KW = {
    2.5: 0, 3: 45, 4: 160, 5: 340, 6: 610, 7: 980, 8: 1460, 9: 1990, 10: 2360, 11: 2500, 25: 2500,
}  # fmt: skip
_SHORTEST_PERIOD = 0.01  # s
_NEVER = 1e12  # s; a period that no run reaches


class PowerCurveTurbine(Component):
    """Equal turbines that follow a tabulated power curve, in wind raised to their hub height.

        v_hub = v (hub_height / wind_height)^shear_exponent
        p = curve(v_hub r^(1/3)) with pitch regulation, r curve(v_hub) with stall
        r = air_density / curve_density
        P = min(min(running_count, count) (1 - loss_fraction) p, power_limit)

    The curve is linear between its points and zero outside them, so its last point is the cut-out.
    Density acts as in IEC 61400-12-1, but does not move the cut-out, which is set in true wind.
    A maker's curve holds for mean wind, not for gusts. With `averaging_time` above zero, v is the
    mean of the input over the last whole period of that length, and is held through the next.

    A real plant gives far less than its maker's curve. A log or an event may drive `running_count`
    and `power_limit`. The energy balance takes the curve's power of all the turbines as the supply,
    and lists the outages, the losses and the curtailment. Those three energies and
    `unlimited_power` are recorded only where `record` names them.

    The default curve is a generic one for 2.5 MW and a 115 m rotor. It is assumed, not a maker's.

    Leaves out differences in wind across the farm, losses that vary with the wind as wakes do,
    rotor inertia and the delay in restarting after a storm.
    """

    recorded_only_by_name = LATER_OUTPUTS

    power_curve = Curve(
        [(speed, 1e3 * kw) for speed, kw in _GENERIC_KW.items()],
        ("m/s", "W"),
        "Power of one turbine against wind speed at the hub (assumed)",
        size=128,
        at_least=-1e6,
        at_most=5e7,
    )
    count = Parameter(1, "1", "Number of turbines", integer=True, at_least=0, at_most=MOST_TURBINES)
    hub_height = Parameter(
        80.0, "m", "Height of the hubs", at_least=1, at_most=500, role="hub_height"
    )
    wind_height = Parameter(
        80.0, "m", "Height that wind_speed is for", at_least=1, at_most=500, role="wind_height"
    )
    shear_exponent = Parameter(
        0.17, "1", "Exponent of the wind's profile", at_least=-1, at_most=1, role="shear_exponent"
    )
    averaging_time = Parameter(
        0.0, "s", "Period of the mean wind; 0 takes the input as it is", at_least=0, at_most=3600
    )
    air_density = Parameter(
        1.225, "kg/m3", "Density of the air", at_least=0.5, at_most=2, role="air_density"
    )
    curve_density = Parameter(
        1.225, "kg/m3", "Density that the curve holds for", at_least=0.5, at_most=2
    )
    regulation = Choice(("pitch", "stall"), "How power is limited, and so how density acts")
    loss_fraction = loss_fraction_parameter()

    wind_speed = Input(0.0, "m/s", "Wind speed at wind_height", at_least=0, at_most=200)
    running_count = running_count_input()
    power_limit = power_limit_input()

    wind_run = Total("m", "Integral of wind_speed over time")
    earlier_run = Discrete("m", "Wind run when this period began")
    mean_speed = Discrete("m/s", "Mean wind of the last period", start=wind_speed)

    def sample_period(self) -> Real:
        averages = self.averaging_time > 0
        return where(averages, maximum(self.averaging_time, _SHORTEST_PERIOD), _NEVER)

    @rate_of(wind_run)
    def passing(self) -> Real:
        return self.wind_speed

    @update_of(mean_speed, earlier_run)
    def average(self) -> tuple[Real, Real]:
        return (self.wind_run - self.earlier_run) / self.since_update, self.wind_run

    @output("m/s")
    def hub_speed(self) -> Real:
        """Wind speed at the hubs."""
        speed = where(self.averaging_time > 0, self.mean_speed, self.wind_speed)
        return speed * self.shear

    @derived
    def shear(self) -> Real:
        """The wind speed at the hubs, over that at wind_height."""
        return maths.power(self.hub_height / self.wind_height, self.shear_exponent)

    @derived
    def fleet(self) -> FleetPower:
        """The curve's power, and what is taken off it."""
        curve, ratio = self.power_curve, self.air_density / self.curve_density
        pitched = self.regulation == "pitch"
        speed = self.hub_speed * where(pitched, maths.power(ratio, 1 / 3), 1.0)
        running = (speed >= curve.x[0]) & (self.hub_speed <= pick(curve.x, curve.count - 1))
        factor, on_curve = where(pitched, 1.0, ratio), curve(speed)
        in_service = minimum(self.running_count, self.count)
        of_all = where(running, self.count * factor * on_curve, 0.0)
        of_running = where(running, in_service * factor * on_curve, 0.0)
        return fleet_power(of_all, of_running, self.loss_fraction, self.power_limit)

    @output("W", display="kW")
    def power(self) -> Real:
        """Electrical power of all the turbines."""
        return self.fleet.given

    @output("W", display="kW")
    def unlimited_power(self) -> Real:
        """Power that they would give with no power_limit."""
        return self.fleet.unlimited

    terminals = Port("Power out of the terminals", through=power, flows="out", kind="power")

    @supply
    def wind(self) -> Real:
        """Wind power that the curve turns into electricity."""
        return maximum(self.power, 0.0) + self.fleet.forgone

    @loss
    def standby(self) -> Real:
        """Power drawn where the curve is negative."""
        return maximum(-self.power, 0.0)

    @loss
    def outage_loss(self) -> Real:
        """Power that the turbines out of service would have given."""
        return self.fleet.outage

    @loss
    def plant_loss(self) -> Real:
        """Power that loss_fraction takes."""
        return self.fleet.lost

    @loss
    def curtailment_loss(self) -> Real:
        """Power that power_limit holds back."""
        return self.fleet.curtailed
