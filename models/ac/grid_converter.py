"""The converter by which a store holds the frequency of an AC node."""

from windfmu.component import (
    Choice,
    Component,
    Discrete,
    OperatingLimit,
    Parameter,
    Port,
    Real,
    State,
    derived,
    output,
    rate_of,
    requires,
    store,
    update_of,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import clip, maximum, no_event, where

from .._dc import allowed_power, store_voltage_limit, voltage_input
from ._node import deviation_input, power_input, still_working

HIGHEST_GAIN = 3.0  # of a rotor's energy, over that at f0: the deviation is at most 1
MARGIN = 1.001  # so that rounding at the rating is not taken for an overload
LEAST_REQUEST = 0.01  # of the rating; a store's answer to less is not judged
DC_ANSWER = 0.9  # of its request, the least that a DC store must give
# A store at the port `storage` answers a few steps late in other masters, so it gets more room.
LATE_ANSWER, LATE_TIME = 0.5, 0.1  # the least share of its request, and the wait for that in s


class GridConverter(Component):
    """A converter between a store and an AC node, in droop or grid-forming.

    With d the frequency's deviation (f - f0) / f0, and S the rated power, it asks the store for:

        droop:         clip(scheduled_power - S d / droop, -S, S),  through a filter and a lag
        grid_forming:  clip(scheduled_power - S d / droop + P_inertia, -S, S)
        P_inertia = -d/dt H S (f / f0)^2,  through the filter twice

    The node gets only what the store then gives, so one that is empty, full or too weak stops
    helping. At a constant voltage the limit S is the limit of the current.

    A `Flywheel` takes `power_request`, and joins the port `storage`. A `Battery` or a
    `Supercapacitor` joins the port `dc`, and needs no other wire. There the power tapers to zero
    towards `min_voltage` on discharge, and towards `max_voltage` on charge, over a twentieth of
    the range between them. Their defaults suit 50 lead-acid blocks.

    Grid-forming, it sends the inertia H S to the bus, so it can hold a plant with no genset. The
    bus then draws P_inertia as if from a rotor. The converter takes that off what it sends, as
    `ac_power` = `power` - P_inertia. So the store pays for the inertia too, about twice
    `filter_time` later. Its `stored_energy` only offsets the energy that the bus counts for that
    rotor. All defaults are assumed.

    The inertia counts only while the store backs it. Once the store falls short, the converter
    goes on in droop for the rest of the run, and the run warns. With no other inertia, that is a
    blackout. A DC store falls short when it gives under 90 % of the request, and a flywheel when
    it has given under half for 0.1 s.

    The rate of change of the frequency reads too low during that wait, and while P_inertia is
    over S. The run warns of both. It also reads too low, with no warning, if a flywheel can give
    more than half of the request but not all. So keep S within the flywheel's rating.

    Leaves out its own losses, short overloads, a dead band, the control of the store's charge, and
    a return to grid-forming.
    """

    recorded_only_by_name = ("backed", "inertia_power")

    rated_power = Parameter(
        100e3, "W", "Power limit S, either way (assumed)", display="kW", at_least=0, at_most=1e10
    )
    mode = Choice(("droop", "grid_forming"), "Whether it follows the frequency, or forms it")
    droop = Parameter(
        0.5 / 60,
        "1",
        "Deviation at which it gives its rating: 0.5 Hz of 60 by default (assumed)",
        at_least=1e-4,
        at_most=1,
    )
    inertia_constant = Parameter(
        5.0, "s", "Inertia constant H when grid-forming (assumed)", at_least=0.01, at_most=100
    )
    filter_time = Parameter(
        0.02, "s", "Time constant of the frequency's filter (assumed)", at_least=1e-3, at_most=10
    )
    response_time = Parameter(
        0.05, "s", "Lag of the power in droop (assumed)", at_least=1e-3, at_most=100
    )
    scheduled_power = Parameter(
        0.0,
        "W",
        "Power at the nominal frequency; negative to charge the store",
        display="kW",
        at_least=-1e10,
        at_most=1e10,
        tunable=True,
    )
    min_voltage = Parameter(
        525.0, "V", "A DC store is not drawn below this (assumed)", at_least=1, at_most=5e3
    )
    max_voltage = Parameter(
        705.0, "V", "A DC store is not charged above this (assumed)", at_least=1, at_most=5e3
    )

    deviation = deviation_input()
    store_power = power_input("Power from the store at the port `storage`", optional=True)
    dc_voltage = voltage_input("Voltage of the store at the port `dc`", optional=True)

    @requires("min_voltage must be below max_voltage")
    def voltage_window(self) -> bool:
        return self.min_voltage < self.max_voltage

    @derived
    def scheduled_share(self) -> Real:
        return self.scheduled_power / maximum(self.rated_power, 1.0)

    measured = State("1", "Deviation after the filter")
    droop_share = State(
        "1",
        "Power in droop over the rating, after the lag",
        start=lambda self: clip(self.scheduled_share, -1.0, 1.0),
    )
    energy_gain = State("1", "(f / f0)^2 - 1, after the filter twice")
    short_for = Discrete("s", "How long the store has given under half of the request")
    backed = Discrete("1", "1 until the store fails to back the inertia", start=1.0, output=True)

    @derived
    def is_forming(self) -> bool:
        return (self.mode == "grid_forming") & (self.backed > 0)

    def _gives_under(self, share: float) -> bool:
        """Whether the store gives, or takes, less than some share of the request."""
        request = self.power_request
        is_asked = abs(request) > LEAST_REQUEST * self.rated_power
        return no_event(is_asked & (self.power * request < share * request**2))

    @update_of(short_for, backed)
    def backing(self) -> tuple[Real, Real]:
        short_for = where(self._gives_under(LATE_ANSWER), self.short_for + self.since_update, 0.0)
        dc_is_short = (self.dc_voltage > 0) & self._gives_under(DC_ANSWER)
        fails = self.is_forming & (dc_is_short | (short_for >= LATE_TIME))
        return short_for, where(fails, 0.0, self.backed)

    @fast_division
    def _droop_at(self, deviation: Real) -> Real:
        """The power that the droop asks for at some deviation, over the rating."""
        return self.scheduled_share - deviation / self.droop

    @rate_of(measured, droop_share)
    @fast_division
    def following(self) -> tuple[Real, Real]:
        wanted = clip(self._droop_at(self.measured), -1.0, 1.0)
        return (
            (self.deviation - self.measured) / self.filter_time,
            (wanted - self.droop_share) / self.response_time,
        )

    @rate_of(energy_gain)
    @fast_division
    def gaining(self) -> Real:
        lacking = self.measured * (2 + self.measured) - self.energy_gain
        return self.backed * lacking / self.filter_time

    @derived
    def rated_inertia(self) -> Real:
        """The inertia H S, for as long as the store backs it."""
        return where(self.mode == "grid_forming", self.inertia_constant * self.rated_power, 0.0)

    @output("J")
    def inertia(self) -> Real:
        """Inertia H S that it gives to the node."""
        return self.backed * self.rated_inertia

    @output("W", display="kW")
    def inertia_power(self) -> Real:
        """Power P_inertia that the bus draws from its inertia."""
        return -self.inertia * self.gaining

    @output("W", role="droop_gain")
    def droop_gain(self) -> Real:
        """Change of its steady power for each unit of the deviation."""
        return self.rated_power / self.droop

    @output("W", display="kW")
    def power_request(self) -> Real:
        """Power that it asks of the store, positive to discharge."""
        forming = self._droop_at(self.deviation) - self.inertia_constant * self.gaining
        share = where(self.is_forming, forming, self.droop_share)
        return self.rated_power * clip(share, -1.0, 1.0) * still_working(self.deviation)

    @derived
    def dc_power(self) -> Real:
        """The power that a DC store gives. It is 0 where there is none, and so no voltage."""
        return allowed_power(
            self.power_request,
            self.rated_power,
            self.dc_voltage,
            self.min_voltage,
            self.max_voltage,
        )

    @output("A")
    def dc_current(self) -> Real:
        """Current from a DC store."""
        return self.dc_power / maximum(self.dc_voltage, 1e-9)

    @output("W", display="kW", role="supplied_power")
    def power(self) -> Real:
        """Power at its AC terminals, positive when the store discharges."""
        return self.store_power + self.dc

    @output("W", display="kW")
    def ac_power(self) -> Real:
        """Power that it sends to the bus: `power`, less what the bus draws from its inertia."""
        return self.power - self.inertia_power

    current_limit = OperatingLimit(
        power,
        "Rated power; join one store, and let nothing else drive it",
        at_least=-MARGIN * rated_power,
        at_most=MARGIN * rated_power,
    )
    backed_inertia = OperatingLimit(
        backed,
        "Its store fell short, so it lost its inertia and went on in droop, and the rate of change "
        "just before may read too low; check the store's charge, voltage and rating",
        at_least=1.0,
    )
    inertia_limit = OperatingLimit(
        inertia_power,
        "Its inertia takes more than its rating, so the rate of change reads too low; lower "
        "inertia_constant, or raise rated_power",
        at_least=-MARGIN * rated_power,
        at_most=MARGIN * rated_power,
    )
    store_voltage = store_voltage_limit(dc_voltage, min_voltage, max_voltage)

    ac = Port(
        "Power into the node",
        through=ac_power,
        across=deviation,
        inertia=inertia,
        flows="out",
        kind="ac",
    )
    dc = Port("Power from a DC store", through=dc_current, across=dc_voltage, flows="in", kind="dc")

    @store
    def rotor_offset(self) -> Real:
        """What the rotor that the bus counts has lost. The datum keeps it from being negative."""
        return self.rated_inertia * (HIGHEST_GAIN - self.energy_gain)

    storage = Port("Power from a flywheel", through=store_power, flows="in", kind="power")
