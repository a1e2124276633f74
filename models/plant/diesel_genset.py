"""A diesel engine with its alternator and tank."""

from windfmu.component import (
    BooleanInput,
    Component,
    Discrete,
    Input,
    OperatingLimit,
    Parameter,
    Port,
    Pricing,
    Real,
    Total,
    boolean_output,
    derived,
    loss,
    output,
    rate_of,
    supply,
    update_of,
)
from windfmu.component.maths import clip, maximum, not_, where

LITRE_PER_KWH = 1e-3 / 3.6e6  # in m3/J
HEATING_VALUE = 43.2e6 * 820  # J/m3


class DieselGenset(Component):
    """A diesel generating set, with a start delay, a minimum load and a minimum run time.

        power = clip(power_demand, minimum_load P_rated, P_rated)
        fuel in L/h = 0.033 P_rated in kW + 0.273 power in kW

    Both are zero unless it runs. It runs once `run` has been true for `start_delay`, and stops
    when `run` is false and it has run for `minimum_run_time`. It also stops when the tank holds
    less than one `sample_time` of fuel at full load. A run warns if it is called for then. These
    times are counted in whole samples. What it makes beyond the demand, at its minimum load, has to
    go somewhere: see `EnergyManager`.

    The fuel curve is the worked example of HOMER's manual, as reported. The fuel holds 43.2 MJ/kg
    at 820 kg/m3 (assumed).

    Leaves out the governor's transients, fuel for starting and warming up, failed starts,
    reactive power, wear and refuelling.
    """

    pricing = Pricing(
        "a genset",
        size=["rated_power"],
        per="kW",
        price=500,
        upkeep_per_hour=0.03,
        life_years=20,
        life_hours=15_000,
    )

    rated_power = Parameter(
        3e3,
        "W",
        "Highest output; 0 for no genset (assumed)",
        display="kW",
        at_least=0,
        at_most=1e7,
        role="power_rating",
    )
    minimum_load = Parameter(
        0.3, "1", "Least output, as a share of the rated power (assumed)", at_least=0, at_most=1
    )
    start_delay = Parameter(
        30.0, "s", "Time from the command to taking load (assumed)", at_least=0, at_most=3600
    )
    minimum_run_time = Parameter(
        1800.0, "s", "Shortest run (assumed)", display="min", at_least=0, at_most=86400
    )
    fuel_intercept = Parameter(
        0.033 * LITRE_PER_KWH,
        "m3/J",
        "Fuel flow at no load, over the rated power",
        display="L/kWh",
        at_least=0,
        at_most=LITRE_PER_KWH,
    )
    fuel_slope = Parameter(
        0.273 * LITRE_PER_KWH,
        "m3/J",
        "Further fuel for each unit of output",
        display="L/kWh",
        at_least=0.125 * LITRE_PER_KWH,
        at_most=2 * LITRE_PER_KWH,
    )
    initial_fuel = Parameter(
        10.0,
        "m3",
        "Fuel for the whole run; the default lasts a year at 3 kW (assumed)",
        display="L",
        at_least=0,
        at_most=1e6,
    )
    sample_time = Parameter(
        1.0,
        "s",
        "Time between decisions; a longer one speeds up a year",
        at_least=1,
        at_most=3600,
        role="long_step_setting",
    )

    run = BooleanInput(False, "Command to run")
    power_demand = Input(0.0, "W", "Power asked for", display="kW", at_least=-1e8, at_most=1e8)

    on = Discrete("1", "1 while it runs")
    timer = Discrete("s", "How long it has been starting, or running")
    starts = Discrete("1", "Number of starts", output=True)
    fuel_used = Total("m3", "Fuel burnt", display="L", role="fuel_used")
    run_time = Total("s", "Time spent running", display="h", role="running_time")

    def sample_period(self) -> Real:
        return self.sample_time

    @derived
    def reserve(self) -> Real:
        """The fuel for one sample at full load."""
        return (self.fuel_intercept + self.fuel_slope) * self.rated_power * self.sample_time

    @derived
    def fuelled(self) -> bool:
        """Whether there is a genset, with fuel for one more sample at full load."""
        return (self.fuel_left > self.reserve) & (self.rated_power > 0)

    @update_of(on, timer, starts)
    def sequence(self) -> tuple[Real, Real, Real]:
        """Starts it after its delay, and stops it after its minimum run time."""
        elapsed = self.timer + self.sample_time
        starting = not_(self.running) & self.run & self.fuelled
        started = starting & (elapsed >= self.start_delay)
        carries_on = self.running & self.fuelled & (self.run | (elapsed < self.minimum_run_time))
        return (
            where(started | carries_on, 1.0, 0.0),
            where((starting & not_(started)) | carries_on, elapsed, 0.0),
            self.starts + where(started, 1.0, 0.0),
        )

    @boolean_output
    def running(self) -> bool:
        """Whether it runs and takes load."""
        return self.on > 0

    @output("W", display="kW")
    def power(self) -> Real:
        """Electrical output."""
        least = self.minimum_load * self.rated_power
        return self.on * clip(self.power_demand, least, self.rated_power)

    @output("m3/s", display="L/h")
    def fuel_flow(self) -> Real:
        """Fuel consumption."""
        return self.on * self.fuel_intercept * self.rated_power + self.fuel_slope * self.power

    @output("m3", display="L")
    def fuel_left(self) -> Real:
        """Fuel in the tank."""
        return maximum(self.initial_fuel - self.fuel_used, 0.0)

    dry_tank = OperatingLimit(
        fuel_left,
        "It is called for with an empty tank; raise initial_fuel",
        at_least=lambda self: where(self.run, self.reserve, 0.0),
    )

    @rate_of(fuel_used)
    def burning(self) -> Real:
        return self.fuel_flow

    @rate_of(run_time)
    def hour_meter(self) -> Real:
        return self.on

    terminals = Port("Electrical output", through=power, flows="out", kind="power")

    @supply
    def fuel(self) -> Real:
        """Heating value of the fuel burnt."""
        return HEATING_VALUE * self.fuel_flow

    @loss
    def heat(self) -> Real:
        """Exhaust, cooling and alternator losses."""
        return self.fuel - self.power
