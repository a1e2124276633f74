"""The controller and grid meter of a wind farm with a store."""

from windfmu.component import (
    Component,
    Discrete,
    Input,
    Parameter,
    Port,
    Real,
    Total,
    delivery,
    derived,
    loss,
    output,
    rate_of,
    update_of,
)
from windfmu.component.maths import maximum, no_event, not_, where

AUTONOMOUS, PARALLEL, CHARGING, IDLE = 1.0, 2.0, 3.0, 4.0  # the values of the output `state`

# Differences under these are taken for rounding.
_ROUNDING_TIME = 1e-6  # s
_ROUNDING_ENERGY = 1e-3  # J


def _one_if(condition: bool) -> Real:
    return where(condition, 1.0, 0.0)


class FlywheelDispatcher(Component):
    """Holds a farm's grid power at a floor through short gaps in the wind, and counts them.

    With generation P1, own use Pw and the store's power P2:

        P3 = P1 - Pw + P2                 grid power
        P2 requested = floor - (P1 - Pw)  or 0 once a gap has lasted max_gap

    So the store is asked to fill a gap, and is offered all that lies above the floor. Its state is
    1, autonomous, while it discharges with no generation; 2, parallel, while it adds to the
    turbines; 3, charging; or 4, idle: full, empty, or in a gap that has lasted too long. A full
    store still draws its standby loss, and so stays full.

    A gap is an unbroken stretch with P1 - Pw below the floor. It is admissible if it lasts no
    longer than `max_gap`, and eliminated if it is admissible and the store gave all that was asked.
    `eliminated_share`, known as k_L, is eliminated over admissible gaps. A gap that is still open
    counts as it stands. The store's accumulated shortfall decides, so the counts hold when the
    store runs empty within a step, and in tools that delay each connection by a step.

    The method is Tomczewski's, and the floor and `max_gap` default to his published case.

    Leaves out forecasts, reactive power and any limit on export. A request changes only between
    communication steps, so make `max_gap` a whole number of them.
    """

    floor = Parameter(
        250e3, "W", "Grid power to hold", display="kW", at_least=0, at_most=1e10, tunable=True
    )
    max_gap = Parameter(
        900.0, "s", "Longest gap to bridge", above=0, at_most=86_400, role="control_setting"
    )
    own_use = Parameter(
        10e3, "W", "The farm's own demand (assumed)", display="kW", at_least=0, at_most=1e9
    )
    full_soc = Parameter(
        0.9999,
        "1",
        "State of charge from which the store counts as full",
        above=0,
        at_most=1,
        role="control_setting",
    )

    generation = Input(0.0, "W", "Turbines' power", display="kW", at_least=-1e11, at_most=1e11)
    store_power = Input(
        0.0, "W", "Store's power, positive on discharge", display="kW", at_least=-1e12, at_most=1e12
    )
    store_soc = Input(0.0, "1", "Store's state of charge", at_least=0, at_most=1)
    store_shortfall = Input(
        0.0,
        "J",
        "Discharge that the store has failed to give, accumulated",
        display="kWh",
        at_least=-1e6,
        at_most=1e22,
    )

    gap_length = Discrete("s", "Length of the open gap so far")
    gap_count = Discrete("1", "Gaps begun")
    admissible_count = Discrete("1", "Gaps that have not outlasted max_gap")
    eliminated_count = Discrete("1", "Admissible gaps with no shortfall so far")
    latest_intact = Discrete("1", "1 while the latest gap is among the eliminated ones")
    known_shortfall = Discrete("J", "Shortfall at the last update", start=store_shortfall)

    autonomous_time = Total("s", "Time in which the store alone fed the grid", display="h")
    parallel_time = Total("s", "Time in which the store added to the turbines", display="h")
    charging_time = Total("s", "Time in which the store was being filled", display="h")
    idle_time = Total("s", "Time in which the store was idle", display="h")

    @derived
    def deficit(self) -> Real:
        """How far the farm's net power lies below the floor; negative above it."""
        return self.floor - (self.generation - self.own_use)

    @output("W", display="kW")
    def power_request(self) -> Real:
        """Power asked of the store, positive to discharge."""
        given_up = (self.deficit > 0) & (self.gap_length >= self.max_gap - _ROUNDING_TIME)
        return where(given_up, 0.0, self.deficit)

    @output("W", display="kW")
    def grid_power(self) -> Real:
        """Power into the grid; negative while the grid covers the farm's own use."""
        return self.generation - self.own_use + self.store_power

    @output("1", integer=True)
    def state(self) -> Real:
        """State of the store: 1 autonomous, 2 parallel, 3 charging, 4 idle."""
        discharging = (self.power_request > 0) & (self.store_power > 0)
        charging = (self.power_request < 0) & (self.store_soc < self.full_soc)
        bridging = where(self.generation > 0, PARALLEL, AUTONOMOUS)
        return where(discharging, bridging, where(charging, CHARGING, IDLE))

    @derived
    def latest_failed(self) -> bool:
        """Whether the store has just reported a shortfall in a gap that counted as eliminated.

        News of a shortfall comes a step or two late, so it is about the latest gap begun.
        """
        news = self.store_shortfall > self.known_shortfall + _ROUNDING_ENERGY
        return news & (self.latest_intact > 0)

    @update_of(
        gap_length, gap_count, admissible_count, eliminated_count, latest_intact, known_shortfall
    )
    def tally(self) -> tuple[Real, ...]:
        """Count the gaps.

        A gap counts as admissible and as eliminated from the moment it begins. It is taken off
        those counts again when it outlasts `max_gap`, and off the second when the store falls
        short.
        """
        length = where(self.deficit > 0, self.gap_length + self.since_update, 0.0)
        limit = self.max_gap + _ROUNDING_TIME
        begins = (length > 0) & (self.gap_length == 0)
        expires = (length > limit) & (self.gap_length <= limit)
        intact = begins | ((self.latest_intact > 0) & not_(self.latest_failed))

        gaps = self.gap_count + _one_if(begins)
        admissible = self.admissible_count + _one_if(begins) - _one_if(expires)
        eliminated = self.eliminated_gaps + _one_if(begins) - _one_if(intact & expires)
        still_intact = _one_if(intact & not_(expires))
        tallies = (length, gaps, admissible, eliminated, still_intact, self.store_shortfall)
        return no_event(tallies)  # a request changes only between communication steps

    @output("1", integer=True)
    def gaps(self) -> Real:
        """Number of gaps."""
        return self.gap_count

    @output("1", integer=True)
    def admissible_gaps(self) -> Real:
        """Number of gaps no longer than max_gap."""
        return self.admissible_count

    @output("1", integer=True)
    def eliminated_gaps(self) -> Real:
        """Number of admissible gaps that the store filled throughout."""
        return self.eliminated_count - _one_if(self.latest_failed)

    @output("1")
    def eliminated_share(self) -> Real:
        """k_L: eliminated over admissible gaps, or 1 while there are none."""
        share = self.eliminated_gaps / maximum(self.admissible_count, 1.0)
        return where(self.admissible_count > 0, share, 1.0)

    @rate_of(autonomous_time)
    def autonomous(self) -> Real:
        return _one_if(self.state == AUTONOMOUS)

    @rate_of(parallel_time)
    def parallel(self) -> Real:
        return _one_if(self.state == PARALLEL)

    @rate_of(charging_time)
    def charging(self) -> Real:
        return _one_if(self.state == CHARGING)

    @rate_of(idle_time)
    def idle(self) -> Real:
        return _one_if(self.state == IDLE)

    turbines = Port("Power from the turbines", through=generation, flows="in", kind="power")
    storage = Port("Power from the store", through=store_power, flows="in", kind="power")

    @delivery
    def grid(self) -> Real:
        """Net power into the grid."""
        return self.grid_power

    @loss
    def auxiliaries(self) -> Real:
        """The farm's own use."""
        return self.own_use
