"""The power house of a wind-diesel plant, minute by minute."""

from collections.abc import Mapping
from typing import Any

from windfmu.component import (
    Array,
    BooleanParameter,
    Choice,
    Component,
    Discrete,
    Input,
    OperatingLimit,
    Parameter,
    Port,
    Real,
    Table,
    Total,
    Vector,
    constant,
    delivery,
    derived,
    loss,
    output,
    rate_of,
    requires,
    supply,
    update_of,
)
from windfmu.component.maths import add_up, clip, maximum, minimum, no_event, not_, where
from windfmu.component.roles import Role
from windfmu.component.variable import ModelError

from ._commitment import Ranking, first_combination, places_by, position, sets_in
from ._power_house_presets import PRESETS
from ._sharing import TINY_POWER, GensetRange, Shares, StoreRange, share, store_share
from .diesel_genset import HEATING_VALUE, LITRE_PER_KWH

MOST_GENSETS = 20
LITRE_PER_HOUR = 1e-3 / 3600  # in m3/s
_STORE_SAMPLES = 2  # a store is emptied or filled in no fewer samples, so never within one
_STORE_SLACK = 0.01  # of its rating, by which a store may miss its request
_HIGHEST_LOADING = 2.0  # in a fuel table; more can only be a percentage
_MOST_UNSERVED = 0.1  # of the demand so far, with no warning
_LEAST_PEAK = 0.002  # of all ratings. A load in kW that is taken for W stays under 0.001.
_SHORT_SPELL = 900.0  # s; a shortage or a tiny load that lasts no longer gets no warning


def _rating(description: str, role: Role | None = None) -> Parameter:
    return Parameter(0.0, "W", description, display="kW", at_least=0, at_most=1e9, role=role)


def _share(default: float, description: str, least: float = 0.0) -> Parameter:
    return Parameter(
        default, "1", f"{description} (assumed)", at_least=least, at_most=1, role="control_setting"
    )


def _duration(default: float, description: str) -> Parameter:
    return Parameter(
        default,
        "s",
        f"{description} (assumed)",
        display="min",
        at_least=0,
        at_most=86400,
        role="control_setting",
    )


class PowerHouse(Component):
    """The gensets, boiler and dispatch of a wind-diesel plant, with or without a store.

    Once in each `sample_time` it chooses which of its 1 to 20 gensets run:

        need = (1 + load_reserve) load - (1 - wind_reserve) wind - store_reserve
        store_reserve = min(store_rating, usable energy / bridge_time)
        step up when need > start_loading (ratings on line), for start_time
        step down when need < (start_loading - hysteresis) (ratings of an earlier
            combination), for stop_time, and after minimum_run_time

    Each step goes to the first combination of available sets that covers the need. With the sets
    A, B and C in order of `priority`, the sequence "swap" is A, B, A + B, C, A + C and so on.
    The sequence "add" is A, A + B, A + B + C. A set that becomes unavailable trips at once. While
    load is shed, the step up comes at the next sample. All sets stop only if there is a store's
    reserve, and it leaves no need. A run begins with the sets that its first need calls for.

    At every instant it shares the load:

        diesel = max(load - wind - store, minimum_load (ratings on line)), shared by rating
        fuel of a set = fuel_table(set, loading), or
                        fuel_intercept rating + fuel_slope power, if its row is all zeros

    A surplus goes to the store, then to the boiler, and then the wind is curtailed. If some is
    still left, the sets run under their least load. What they cannot carry is shed.
    The run warns once it has been short for 15 minutes and has shed over a tenth of the load so
    far. It also warns if a load has lasted that long and stayed under 0.2 % of their ratings.

    A store is another component: a `Flywheel`, or a DC store behind a `StoreConverter`. It is asked
    for the surplus, for what the sets cannot carry, and for its energy beyond the reserve. It must
    answer within the step, so a run with a store steps by Jacobi. Keep the step to `sample_time`
    or less.

    Leaves out frequency, voltage, reactive power, overload, fuel for starting and warming up,
    failed starts, the tank, wear, and any limit on the demand for the boiler's heat.
    """

    presets = PRESETS
    recorded_only_by_name = ("demanded_energy", "unserved_share", "highest_load")

    rated_power = Vector(
        (200e3, 300e3, 500e3),
        "W",
        "Highest output of each genset; 0 for none (assumed)",
        role="power_rating",
        at_least=0,
        at_most=1e8,
    )
    priority = Parameter(
        1.0,
        "1",
        "Sets with a lower number run first, and equal ones in the order of the list",
        size=rated_power,
        at_least=0,
        at_most=100,
    )
    sequence = Choice(("swap", "add"), "Whether a later set may replace earlier ones, or joins")
    minimum_load = _share(0.3, "Least output of a set, over its rating")
    load_reserve = _share(0.1, "Spinning reserve, as a share of the load")
    wind_reserve = _share(0.5, "Spinning reserve, as a share of the wind")
    start_loading = _share(0.9, "Need over the ratings on line, above which it steps up", 0.1)
    hysteresis = _share(0.05, "How far under start_loading it steps down")
    start_time = _duration(120.0, "Wait before a step up")
    stop_time = _duration(900.0, "Wait before a step down")
    minimum_run_time = _duration(1800.0, "Shortest run of a set")
    sample_time = Parameter(60.0, "s", "Time between decisions", at_least=1, at_most=3600)

    fuel_table = Table(
        {"genset": [1], "loading": [0, 1], "values": [[0, 0]]},
        "L/h",
        "Fuel flow, with a row for each set, against its power over its rating",
        axes={"genset": "1", "loading": "1"},
        outside="extend",
        at_least=0,
        at_most=1e5,
    )
    fuel_intercept = Parameter(
        0.02 * LITRE_PER_KWH,
        "m3/J",
        "Fuel flow at no load over the rating, for a set with no table (assumed)",
        display="L/kWh",
        at_least=0,
        at_most=LITRE_PER_KWH,
    )
    fuel_slope = Parameter(
        0.25 * LITRE_PER_KWH,
        "m3/J",
        "Further fuel for each unit of output, for a set with no table (assumed)",
        display="L/kWh",
        at_least=0.125 * LITRE_PER_KWH,
        at_most=2 * LITRE_PER_KWH,
    )

    boiler_rating = _rating("Most that the electric boiler takes; 0 for none")
    store_rating = _rating(
        "Most that the store gives or takes; 0 for none", "expected_store_rating"
    )
    store_capacity = Parameter(
        0.0,
        "J",
        "Energy of the store, from empty to full",
        display="kWh",
        at_least=0,
        at_most=1e14,
        role="expected_store_capacity",
    )
    store_min_soc = _share(0.0, "State of charge under which the store is not drawn")
    bridge_time = _duration(600.0, "Time for which the store must be able to give its reserve")
    diesel_off = BooleanParameter(True, "Whether all sets may stop while the store covers the need")

    load = Input(
        0.0,
        "W",
        "What the consumers ask for",
        display="kW",
        at_least=0,
        at_most=1e10,
        role="demand",
    )
    wind = Input(
        0.0, "W", "What turbines and PV could give", display="kW", at_least=-1e10, at_most=1e10
    )
    available = Input(
        1.0,
        "1",
        "1 or true while a set may run, 0 or false while it is out",
        optional=True,
        size=rated_power,
        at_least=0,
        at_most=1,
    )
    store_power = Input(
        0.0,
        "W",
        "What the store gives",
        optional=True,
        display="kW",
        at_least=-1e10,
        at_most=1e10,
        role="store_answer",
    )
    store_soc = Input(
        0.0,
        "1",
        "State of charge of the store",
        optional=True,
        at_least=-1,
        at_most=10,
        role="store_charge",
    )

    @classmethod
    def built_for(cls, options: Mapping[str, Any]) -> type[Component]:
        count = options.get("rated_power", 1)
        if count > MOST_GENSETS:
            cause = f"rated_power lists {count} gensets, and {MOST_GENSETS} is the most"
            raise ModelError(f"{cause}; list those that run together as one")
        return super().built_for(options)

    @requires("hysteresis must be less than start_loading")
    def can_step_down(self) -> bool:
        return self.hysteresis < self.start_loading

    # The store

    @derived
    def usable_energy(self) -> Real:
        return self.store_capacity * clip(self.store_soc - self.store_min_soc, 0.0, 1.0)

    @derived
    def store_range(self) -> StoreRange:
        room = self.store_capacity * clip(1 - self.store_soc, 0.0, 1.0)
        spare = maximum(self.usable_energy - self.store_rating * self.bridge_time, 0.0)

        def power_for(energy: Real) -> Real:
            return minimum(energy / (_STORE_SAMPLES * self.sample_time), self.store_rating)

        return StoreRange(power_for(room), power_for(self.usable_energy), power_for(spare))

    @derived
    def store_reserve(self) -> Real:
        bridge_time = maximum(self.bridge_time, self.sample_time)
        return minimum(self.usable_energy / bridge_time, self.store_range.discharge)

    @output("W", display="kW", role="store_request")
    def store_request(self) -> Real:
        """Power asked of the store, positive to discharge."""
        return store_share(self.load - self.wind, self.genset_range, self.store_range)

    unknown_store = OperatingLimit(
        store_soc,
        "A store is connected, but not used; give store_rating and store_capacity",
        at_most=lambda self: where(self.store_rating * self.store_capacity > 0, 10.0, 0.0),
    )

    @derived
    def least_answer(self) -> Real:
        """The least that the store may give. It may fall short only while no load is shed."""
        request = self.store_request
        return where(self.sheds_load, request, minimum(request, 0.0))

    late_store = OperatingLimit(
        store_power,
        "The store does not follow its request; take a step of sample_time or less, and check "
        "store_rating and store_min_soc",
        at_least=least_answer - _STORE_SLACK * store_rating,
        at_most=lambda self: maximum(self.store_request, 0.0) + _STORE_SLACK * self.store_rating,
    )

    # Which sets run

    @constant
    def places(self) -> list[Real]:
        """Each set's place in the order of priority."""
        return places_by(self.priority)

    @derived
    def ranking(self) -> Ranking:
        return Ranking(self.places, sets_in(self.places))

    @output("W", display="kW")
    def need(self) -> Real:
        """What the running sets should be able to give, with the spinning reserve."""
        firm_wind = minimum((1 - self.wind_reserve) * self.wind, self.wind)
        return (1 + self.load_reserve) * self.load - firm_wind - self.store_reserve

    def combination_at(self, loading: Real) -> Array:
        """The first combination that covers the need at some loading: 1 for each set in it."""
        may_stop = self.diesel_off & (self.store_reserve > 0)
        need = where(may_stop, self.need, maximum(self.need, TINY_POWER))
        swaps = self.sequence == "swap"
        ratings = self.is_available * self.rated_power
        return self.is_available * first_combination(need / loading, ratings, self.ranking, swaps)

    @derived
    def is_available(self) -> Array:
        return where(self.available > 0.5, 1.0, 0.0)

    @derived
    def called_for(self) -> Array:
        """The combination to which a step up would go."""
        return self.combination_at(self.start_loading)

    on = Discrete("1", "1 for a set that was chosen", start=called_for, size=rated_power)
    run_left = Discrete("s", "What is left of a set's minimum run time", size=rated_power)
    short_for = Discrete("s", "How long a step up has been called for")
    ample_for = Discrete("s", "How long a step down has been possible")
    starts = Discrete("1", "Number of starts of each set", output=True, size=rated_power)

    def sample_period(self) -> Real:
        return self.sample_time

    @update_of(on, run_left, short_for, ample_for, starts)
    def commitment(self) -> tuple[Array, Array, Real, Real, Array]:
        """Steps up or down, once the wait for that is over."""
        on_line = self.genset_range.most
        is_short = (self.need > self.start_loading * on_line) | (on_line == 0)
        is_short &= (self.called_for > self.running).any()
        short_for = where(is_short, self.short_for + self.sample_time, 0.0)
        steps_up = is_short & ((short_for >= self.start_time) | self.sheds_load)

        enough = self.combination_at(self.start_loading - self.hysteresis)
        is_ample = position(enough, self.ranking) < position(self.running, self.ranking)
        ample_for = where(is_ample, self.ample_for + self.sample_time, 0.0)
        run_left = self.running * maximum(self.run_left - self.sample_time, 0.0)
        must_run = where(run_left > 0, 1.0, 0.0)
        steps_down = is_ample & (ample_for >= self.stop_time) & not_((must_run > enough).any())

        on = where(steps_down, enough, self.running)
        on = where(steps_up, maximum(self.called_for, must_run), on)
        started = maximum(on - self.running, 0.0)
        has_stepped = steps_up | steps_down
        return (
            on,
            run_left + started * self.minimum_run_time,
            where(has_stepped, 0.0, short_for),
            where(has_stepped, 0.0, ample_for),
            self.starts + started,
        )

    @output("1", size=rated_power, role="running")
    def running(self) -> Array:
        """1 while a set runs."""
        return self.on * self.is_available

    # Who carries the load

    @derived
    def genset_range(self) -> GensetRange:
        on_line = (self.running * self.rated_power).sum()
        return GensetRange(least=self.minimum_load * on_line, most=on_line)

    @derived
    def shares(self) -> Shares:
        return share(self.load, self.wind, self.store_power, self.genset_range, self.boiler_rating)

    @derived
    def sheds_load(self) -> bool:
        return self.shares.unserved > 0

    @output("1")
    def loading(self) -> Real:
        """Power of each running set, over its rating."""
        return self.shares.diesel / maximum(self.genset_range.most, TINY_POWER)

    @output("W", display="kW", size=rated_power, role="supplied_power")
    def power(self) -> Array:
        """Output of each set."""
        return self.running * self.rated_power * self.loading

    @output("W", display="kW", role="supplied_power")
    def wind_power(self) -> Real:
        """Wind that is used, after curtailment."""
        return self.wind - self.shares.spilled

    @output("W", display="kW", role="supplied_power")
    def store_output(self) -> Real:
        """What the store gives, negative while it charges."""
        return self.store_power

    @output("W", display="kW", role="served_power")
    def served_power(self) -> Real:
        """Load that is served."""
        return self.load - self.shares.unserved

    @output("W", display="kW")
    def boiler_power(self) -> Real:
        """Power into the boiler."""
        return self.shares.boiler

    # Fuel

    def tabled_flow(self, loading: Real) -> list[Real]:
        """Each set's fuel flow by its table, in m3/s."""
        numbers = range(1, len(self.rated_power) + 1)
        return [LITRE_PER_HOUR * self.fuel_table(float(number), loading) for number in numbers]

    @constant
    def full_flow(self) -> list[Real]:
        """Each set's fuel flow at its rating by its table, which is 0 for a set that has none."""
        return self.tabled_flow(1.0)

    @requires("fuel_table needs a row for each set, with genset = [1, 2, ...]")
    def has_its_rows(self) -> bool:
        numbers = self.fuel_table.axes["genset"]
        fits = len(numbers) == len(self.rated_power)
        for expected, number in enumerate(numbers, 1):
            fits &= number == expected
        return fits | (add_up(self.full_flow) == 0)

    @requires(
        "fuel_table.loading is a share of the rating; write 0.25 for 25 %, or state the unit %"
    )
    def loadings_are_shares(self) -> bool:
        return self.fuel_table.axes["loading"][-1] <= _HIGHEST_LOADING

    @requires("fuel_table must give 0.125 to 2 L/kWh at each set's rating; it takes L/h")
    def burns_plausibly(self) -> bool:
        plausible = True
        for flow, rating in zip(self.full_flow, self.rated_power, strict=True):
            one_litre = rating * LITRE_PER_KWH
            in_range = (flow >= 0.125 * one_litre) & (flow <= 2 * one_litre)
            plausible &= in_range | (flow == 0) | (rating == 0)
        return plausible

    @output("m3/s", display="L/h", size=rated_power)
    def fuel_flow(self) -> Array:
        """Fuel consumption of each set."""
        per_watt = self.fuel_intercept + self.fuel_slope * self.loading
        by_line = [rating * per_watt for rating in self.rated_power]
        each = zip(self.full_flow, self.tabled_flow(self.loading), by_line, strict=True)
        flow = self.running * [where(full > 0, table, line) for full, table, line in each]
        # A table that is extended towards no load must not make energy.
        return maximum(flow, self.power / HEATING_VALUE)

    # Totals, and the energy balance

    run_time = Total(
        "s", "Time that each set has run", display="h", size=rated_power, role="running_time"
    )
    diesel_energy = Total("J", "Output of all sets", display="kWh")
    fuel_used = Total("m3", "Fuel burnt by all sets", display="L", role="fuel_used")
    unserved_energy = Total("J", "Load that was shed", display="kWh", role="unserved_energy")
    short_time = Total("s", "Time with less on line than the need", display="h")
    diesel_off_time = Total("s", "Time with no set running", display="h")

    @rate_of(run_time, diesel_energy, fuel_used, unserved_energy, short_time, diesel_off_time)
    def meters(self) -> tuple[Array, Real, Real, Real, Real, Real]:
        on_line = self.genset_range.most
        return (
            self.running,
            self.shares.diesel,
            add_up(self.fuel_flow),
            self.shares.unserved,
            where(self.need > on_line, 1.0, 0.0),
            where(on_line > 0, 0.0, 1.0),
        )

    # A load that is out of all proportion to the sets

    demanded_energy = Total("J", "Load that was asked for", display="kWh")
    highest_load = Discrete("W", "Highest load at a sample so far", start=load, output=True)

    @rate_of(demanded_energy)
    def demand(self) -> Real:
        return self.load

    @update_of(highest_load)
    def keep_peak(self) -> Real:
        return no_event(maximum(self.highest_load, self.load))

    @output("1", display="%")
    def unserved_share(self) -> Real:
        """Share of the load so far that was shed."""
        return self.unserved_energy / maximum(self.demanded_energy, TINY_POWER * self.sample_time)

    @derived
    def least_peak(self) -> Real:
        has_lasted = self.demanded_energy > _SHORT_SPELL * self.highest_load
        can_tell = (self.highest_load > 0) & has_lasted
        return where(can_tell, _LEAST_PEAK * add_up(self.rated_power), 0.0)

    much_shed = OperatingLimit(
        unserved_share,
        "Much of the load is shed; check available, and rated_power, where a bare number is in W",
        at_most=lambda self: where(self.short_time > _SHORT_SPELL, _MOST_UNSERVED, 1.0),
    )
    tiny_load = OperatingLimit(
        highest_load,
        "The load is tiny beside the sets; if it is in kW, state that unit, or it is taken as W",
        at_least=least_peak,
    )

    turbines = Port("Power that turbines and PV offer", through=wind, flows="in", kind="power")
    store = Port("Power from the store", through=store_power, flows="in", kind="power")

    @supply
    def fuel(self) -> Real:
        """Heating value of the fuel burnt."""
        return HEATING_VALUE * add_up(self.fuel_flow)

    @supply
    def unbacked(self) -> Real:
        """Power that turbines or a late store draw from a dead bus, less any that is fed to it."""
        given = self.shares.diesel + self.wind_power + self.store_power
        return self.served_power + self.boiler_power - given

    @delivery
    def served(self) -> Real:
        """Load that is served."""
        return self.served_power

    @delivery
    def boiler(self) -> Real:
        """Heat from the boiler."""
        return self.boiler_power

    @loss
    def spilled(self) -> Real:
        """Wind that is curtailed."""
        return self.shares.spilled

    @loss
    def heat(self) -> Real:
        """Exhaust, cooling and alternator losses."""
        return self.fuel - self.shares.diesel
