"""The controller and grid meter of a plant whose store smooths its power."""

from windfmu.component import (
    Component,
    Discrete,
    Input,
    Parameter,
    Part,
    Port,
    Real,
    State,
    delivery,
    derived,
    feeds,
    output,
    rate_of,
    requires,
    update_of,
)
from windfmu.component.maths import clip, maximum, no_event, where

QUICKEST = 1.0  # s; the time constant with which the target follows where nothing holds it back
RAMP_MARGIN = 1.01  # a ramp that is held right at its limit must not count as past it
_NOMINAL_POWER = 1e3  # W
_NOMINAL_ENERGY = 1e6  # J
_NO_LIMIT = 1e30


class _ViolationMeter(Component):
    """Takes the mean of a power over each interval, and counts those that break the rules."""

    interval = Parameter(60.0, "s", "Length of an interval")
    most_ramp = Parameter(_NO_LIMIT, "W/s", "Fastest change from one mean to the next")
    most_departure = Parameter(_NO_LIMIT, "W", "Furthest that a mean may lie from the target's")

    power = Input(0.0, "W", "Power that is metered")
    target = Input(0.0, "W", "What it should be")

    energy = State("J", "Energy in this interval so far", nominal=_NOMINAL_ENERGY)
    target_energy = State("J", "The target's energy in it", nominal=_NOMINAL_ENERGY)
    has_mean = Discrete("1", "1 once an interval has ended")
    last_mean = Discrete("W", "Mean power of the last interval")
    last_ramp = Discrete("W/s", "Ramp from the mean before to that one")
    last_violated = Discrete("1", "1 if the last interval broke a rule")
    violations = Discrete("1", "Unbroken runs of such intervals")
    violation_time = Discrete("s", "Length of all such intervals")

    def sample_period(self) -> Real:
        return self.interval

    @rate_of(energy, target_energy)
    def metering(self) -> tuple[Real, Real]:
        return self.power, self.target

    @update_of(energy, target_energy)
    def begin_interval(self) -> tuple[Real, Real]:
        return 0.0, 0.0

    @derived
    def mean(self) -> Real:
        """The mean power of the interval that is ending."""
        return self.energy / self.interval

    @derived
    def ramp(self) -> Real:
        """The ramp from the last mean to that one. The first interval has none."""
        return self.has_mean * (self.mean - self.last_mean) / self.interval

    @update_of(has_mean, last_mean, last_ramp)
    def remember(self) -> tuple[Real, Real, Real]:
        return 1.0, self.mean, self.ramp

    @update_of(last_violated, violations, violation_time)
    def tally(self) -> tuple[Real, Real, Real]:
        departure = self.mean - self.target_energy / self.interval
        breaks_a_rule = (abs(self.ramp) > self.most_ramp) | (abs(departure) > self.most_departure)
        violated = where(breaks_a_rule, 1.0, 0.0)
        begins = violated * (1 - self.last_violated)
        return violated, self.violations + begins, self.violation_time + violated * self.interval


class PowerSmoother(Component):
    """Has a store hold a plant's grid power to a ramp limit or a running mean, and counts lapses.

    The store is asked for the difference between a smooth target and the generation:

        grid_power = generation + store_power,   power_request = target - generation
        wanted = generation + restoring_gain (store_soc - target_soc)
        d target/dt = (wanted - target) / max(mean_time, 1 s), within +-ramp_limit

    So with a `mean_time` the target is an exponentially weighted running mean. With a `ramp_limit`
    it changes no faster than that. Either may be 0, for none. The restoring term brings the store
    back to `target_soc`, with a time constant near its capacity over `restoring_gain`. Keep that
    several times as long as `mean_time`, or the charge swings about its target.

    A store at `min_soc` is not asked to discharge, nor one at `max_soc` to charge. The target then
    goes to the generation, so that smoothing starts again from what the grid really gets.

    The meter takes the mean grid power over each `meter_interval`. An interval violates if its mean
    differs from the last by over 1 % more than `ramp_limit` allows. With a `mean_time`, it also
    violates if its mean lies more than `band` from that of the generation's running mean. That is
    the target as it would be with an endless store, so the restoring power counts against the band.
    An unbroken run of such intervals is one violation. The `unsmoothed_` outputs apply the same
    rules to the generation alone. Make `meter_interval` a whole number of communication steps.

    A `Flywheel` takes `power_request` as it is. A battery or a supercapacitor takes it through a
    `StoreConverter`. The defaults are assumed, for a farm of 30 MW.

    Leaves out forecasts, curtailing the turbines, the plant's own use, and what happens within one
    interval of the meter.
    """

    ramp_limit = Parameter(
        50e3,
        "W/s",
        "Fastest change of the grid power, either way; 0 for no limit (assumed)",
        display="kW/min",
        at_least=0,
        at_most=1e10,
        role="ramp_limit",
    )
    mean_time = Parameter(
        0.0, "s", "Time constant of the running mean; 0 for none", at_least=0, at_most=86_400
    )
    band = Parameter(
        300e3,
        "W",
        "Furthest that the grid power may lie from a running mean (assumed)",
        display="kW",
        above=0,
        at_most=1e11,
    )
    meter_interval = Parameter(
        60.0, "s", "Interval of the means that are judged", at_least=1, at_most=86_400
    )
    restoring_gain = Parameter(
        1e6,
        "W",
        "Power that restores the charge, for a whole unit of state of charge (assumed)",
        display="kW",
        at_least=0,
        at_most=1e11,
        role="control_setting",
    )
    target_soc = Parameter(
        0.5, "1", "State of charge to return to", at_least=0, at_most=1, role="control_setting"
    )
    min_soc = Parameter(
        0.02, "1", "The store is not drawn below this (assumed)", at_least=0, at_most=1
    )
    max_soc = Parameter(
        0.98, "1", "The store is not charged above this (assumed)", at_least=0, at_most=1
    )

    generation = Input(0.0, "W", "Plant's power", display="kW", at_least=-1e11, at_most=1e11)
    store_power = Input(
        0.0, "W", "Store's power, positive on discharge", display="kW", at_least=-1e12, at_most=1e12
    )
    store_soc = Input(0.5, "1", "Store's state of charge", at_least=-1, at_most=2)

    target = State(
        "W",
        "Grid power that is aimed at",
        start=generation,
        nominal=_NOMINAL_POWER,
        output=True,
        display="kW",
    )

    running_mean = State(
        "W", "Running mean of the generation alone", start=generation, nominal=_NOMINAL_POWER
    )

    @requires("ramp_limit and mean_time are both 0, so nothing would be smoothed; give one of them")
    def has_a_rule(self) -> bool:
        return (self.ramp_limit > 0) | (self.mean_time > 0)

    @requires("target_soc must lie between min_soc and max_soc")
    def charges_in_order(self) -> bool:
        return (self.min_soc < self.target_soc) & (self.target_soc < self.max_soc)

    @derived
    def fastest_ramp(self) -> Real:
        return where(self.ramp_limit > 0, self.ramp_limit, _NO_LIMIT)

    @derived
    def store_is_spent(self) -> bool:
        """Whether the store is too empty or too full to give what the target needs."""
        too_empty = (self.store_soc <= self.min_soc) & (self.target > self.generation)
        too_full = (self.store_soc >= self.max_soc) & (self.target < self.generation)
        return too_empty | too_full

    def _smooth_rate(self, gap: Real) -> Real:
        """How fast a smooth power closes its gap to the one that it follows."""
        unlimited = gap / maximum(self.mean_time, QUICKEST)
        return clip(unlimited, -self.fastest_ramp, self.fastest_ramp)

    @rate_of(running_mean)
    def averaging(self) -> Real:
        rate = self._smooth_rate(self.generation - self.running_mean)
        return no_event(where(self.mean_time > 0, rate, 0.0))

    @rate_of(target)
    def following(self) -> Real:
        wanted = self.generation + self.restoring_gain * (self.store_soc - self.target_soc)
        smooth = self._smooth_rate(wanted - self.target)
        giving_up = smooth + (self.generation - self.target) / QUICKEST
        return no_event(where(self.store_is_spent, giving_up, smooth))  # the rate does not jump

    @output("W", display="kW")
    def power_request(self) -> Real:
        """Power asked of the store, positive to discharge."""
        return no_event(where(self.store_is_spent, 0.0, self.target - self.generation))

    @output("W", display="kW", role="smoothed_power")
    def grid_power(self) -> Real:
        """Power into the grid."""
        return self.generation + self.store_power

    @output("W", display="kW", role="unsmoothed_power")
    def unsmoothed_power(self) -> Real:
        """Power that the grid would get with no store."""
        return self.generation

    # The same meter twice: on the grid power, and on the generation alone.

    grid_meter = Part(_ViolationMeter)
    plant_meter = Part(_ViolationMeter)

    @derived
    def most_ramp(self) -> Real:
        return RAMP_MARGIN * self.fastest_ramp

    @derived
    def most_departure(self) -> Real:
        return where(self.mean_time > 0, self.band, _NO_LIMIT)

    grid_interval = feeds(grid_meter, _ViolationMeter.interval)(lambda self: self.meter_interval)
    grid_ramp = feeds(grid_meter, _ViolationMeter.most_ramp)(lambda self: self.most_ramp)
    grid_band = feeds(grid_meter, _ViolationMeter.most_departure)(lambda self: self.most_departure)
    grid_target = feeds(grid_meter, _ViolationMeter.target)(lambda self: self.running_mean)
    grid_metered = feeds(grid_meter, _ViolationMeter.power)(lambda self: self.grid_power)

    plant_interval = feeds(plant_meter, _ViolationMeter.interval)(lambda self: self.meter_interval)
    plant_ramp = feeds(plant_meter, _ViolationMeter.most_ramp)(lambda self: self.most_ramp)
    plant_band = feeds(plant_meter, _ViolationMeter.most_departure)(
        lambda self: self.most_departure
    )
    plant_target = feeds(plant_meter, _ViolationMeter.target)(lambda self: self.running_mean)
    plant_metered = feeds(plant_meter, _ViolationMeter.power)(lambda self: self.generation)

    @output("W/s", display="kW/min")
    def ramp(self) -> Real:
        """Ramp of the grid power, between the meter's last two means."""
        return self.grid_meter.last_ramp

    @output("1", integer=True)
    def violations(self) -> Real:
        """Number of violations."""
        return self.grid_meter.violations

    @output("s", display="min")
    def violation_time(self) -> Real:
        """Length of all the intervals that violated."""
        return self.grid_meter.violation_time

    @output("1", integer=True)
    def unsmoothed_violations(self) -> Real:
        """Number of violations that there would be with no store."""
        return self.plant_meter.violations

    @output("s", display="min")
    def unsmoothed_violation_time(self) -> Real:
        """Length of the violations that there would be with no store."""
        return self.plant_meter.violation_time

    plant = Port("Power from the plant", through=generation, flows="in", kind="power")
    storage = Port("Power from the store", through=store_power, flows="in", kind="power")

    @delivery
    def grid(self) -> Real:
        """Power into the grid."""
        return self.grid_power
