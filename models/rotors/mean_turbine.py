"""Small turbines with their rectifiers, as their mean power."""

from windfmu.component import (
    Component,
    Curve,
    Input,
    OperatingLimit,
    Parameter,
    Port,
    Pricing,
    Real,
    derived,
    loss,
    output,
    supply,
)
from windfmu.component.declarations.table import Gridded
from windfmu.component.maths import branch, maximum, minimum, no_event, pick, where
from windfmu.component.roles import HIGHEST_INTENSITY
from windfmu.component.sizing import DynamicForm, PeakPrice

from .._dc import voltage_input
from ._fleet import (
    LATER_OUTPUTS,
    MOST_TURBINES,
    FleetPower,
    fleet_power,
    loss_fraction_parameter,
    power_limit_input,
    running_count_input,
)
from ._turbine_table import INTENSITIES, POWERS, SPEEDS, VOLTAGES

LOWEST_VOLTAGE = 10.0  # V; under it, the current falls with the voltage
# Gusts change the mean power in proportion to their variance, so that is what is interpolated.
_VARIANCES = tuple(each**2 for each in INTENSITIES)
# The mean power of one Breeze 5000, in W.
_BREEZE = Gridded({"voltage": VOLTAGES, "variance": _VARIANCES, "speed": SPEEDS}, POWERS)


class MeanTurbine(Component):
    """Equal turbines with rectifiers on a DC bus, as their mean power over some minutes.

        p = table(mean_speed, turbulence_intensity, v)
        P = min(min(running_count, count) (1 - loss_fraction) p, power_limit)
        i = P v / max(v, 10 V)^2

    It stands for `HawtRotor` and `PmsgRectifier` in a run with long steps. The table is that of
    the `breeze5000` presets, as the `power_curve` study measures them in turbulent wind. It
    covers 1 to 30 m/s, intensities up to 0.35 and 20 to 150 V, and is level beyond those.
    A run warns of a voltage outside it.

    For another turbine, give `power_curve`: a maker's, or the study's on your own models. That
    curve holds at any turbulence and voltage, and is zero outside its points.

    The energy balance lists the outages, the losses and the curtailment. Those three energies and
    `unlimited_power` are recorded only where `record` names them. The limit acts on the mean power.

    Leaves out wakes, gusts, the rotor's inertia and stall, the air's density, and the losses
    before the DC terminals, which the table has taken off already.
    """

    recorded_only_by_name = LATER_OUTPUTS
    pricing = Pricing(
        "a turbine",
        size=["count"],
        price=PeakPrice("power_curve", per_kw=3000, usual_peak=5e3),
        upkeep=0.025,
        life_years=20,
    )
    dynamic_form = DynamicForm(
        mean_wind="mean_speed",
        drops=("turbulence_intensity",),
        unless="power_curve",
        model="TurbineGroup",
        keeps=("count", "dc_voltage"),
        scenario="hybrid_village",
        borrows=("rotor", "generator"),
        connections=(
            "{wind} -> {rotor}.wind_speed",
            "{rotor}.shaft -- {generator}.shaft",
            "{generator}.dc -- {self}.turbine",
        ),
    )

    count = Parameter(
        1,
        "1",
        "Number of turbines",
        integer=True,
        at_least=0,
        at_most=MOST_TURBINES,
        role="renewable_size",
    )
    power_curve = Curve(
        [],
        ("m/s", "W"),
        "Mean DC power of one against mean wind, in place of the table",
        size=64,
        at_least=0,
        at_most=5e7,
    )
    loss_fraction = loss_fraction_parameter()

    mean_speed = Input(0.0, "m/s", "Mean wind speed at the hub", at_least=0, at_most=200)
    turbulence_intensity = Input(
        0.15, "1", "Sigma over the mean speed", at_least=0, at_most=HIGHEST_INTENSITY
    )
    dc_voltage = voltage_input()
    running_count = running_count_input()
    power_limit = power_limit_input()

    @derived
    def own_curve(self) -> Real:
        """The power of one turbine by `power_curve`, which is zero outside its points."""
        curve, speed = self.power_curve, self.mean_speed
        running = (speed >= curve.x[0]) & (speed <= pick(curve.x, curve.count - 1))
        return where(no_event(running), curve(speed), 0.0)

    @derived
    def fleet(self) -> FleetPower:
        """The power by the table or the curve, and what is taken off it."""
        (power_of_one,) = branch(
            self.power_curve.count > 0,
            lambda: [self.own_curve],
            lambda: [_BREEZE(self.dc_voltage, self.turbulence_intensity**2, self.mean_speed)],
        )
        of_all = self.count * power_of_one
        of_running = minimum(self.running_count, self.count) * power_of_one
        return fleet_power(of_all, of_running, self.loss_fraction, self.power_limit)

    @output("W", display="kW")
    def power(self) -> Real:
        """Mean power at the DC terminals."""
        return self.fleet.given

    @output("W", display="kW")
    def unlimited_power(self) -> Real:
        """Power that they would give with no power_limit."""
        return self.fleet.unlimited

    @output("A")
    def dc_current(self) -> Real:
        """Mean current into the bus."""
        voltage = maximum(self.dc_voltage, 0.0)
        return self.power * voltage / maximum(voltage, LOWEST_VOLTAGE) ** 2

    @derived
    def on_table(self) -> bool:
        """Whether any turbine takes its power from the table."""
        return (self.count > 0) & (self.power_curve.count == 0)

    # Off the table, the limits are the input's own bounds, which nothing can pass.
    tabulated_voltage = OperatingLimit(
        dc_voltage,
        "the voltages of the Breeze 5000's table; for others, give power_curve",
        at_least=lambda self: where(self.on_table, VOLTAGES[0], -100.0),
        at_most=lambda self: where(self.on_table, VOLTAGES[-1], 5e3),
    )

    dc = Port("Power into the bus", through=dc_current, across=dc_voltage, flows="out", kind="dc")

    @supply
    def wind(self) -> Real:
        """Wind power that the table or the curve turns into electricity."""
        return self.dc + self.fleet.forgone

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
