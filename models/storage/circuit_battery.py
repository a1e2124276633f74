"""A bank of cells of any chemistry, as an equivalent circuit."""

from collections.abc import Sequence

from windfmu.component import (
    Component,
    Curve,
    Input,
    OperatingLimit,
    Parameter,
    Port,
    Pricing,
    Real,
    State,
    Total,
    constant,
    derived,
    loss,
    output,
    rate_of,
    requires,
    store,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import add_up, clip, exp, maximum, minimum, no_event, pick, where
from windfmu.component.sizing import BandPrice

from .._dc import current_input
from .._fitted_presets import BATTERY_PRESETS
from ._rest_voltage import MARGIN, RestVoltage, areas_under

HOUR, YEAR = 3600.0, 365.25 * 86400
ROOM, COLDEST, HOTTEST = 298.15, 223.15, 373.15  # K
WORN_OUT = 0.8  # the health at the end of its life
LEAST_HEALTH = 0.05  # wear stops here, so that some capacity is always left to divide by
POINTS = 24  # the most that rest_voltage can hold
FORESIGHT = 900.0  # s; the time for which charge_limit may be held
_LEAST_RESISTANCE_SHARE = 0.2  # of R_0: the metal's part, which warmth does not lower
# The rest voltage of a lithium cell in V, by its level.
_GENERIC_CELL = {
    0.0: 2.5, 0.02: 2.9, 0.05: 3.15, 0.1: 3.3, 0.2: 3.47, 0.3: 3.57, 0.4: 3.65, 0.5: 3.73,
    0.6: 3.83, 0.7: 3.92, 0.8: 4.02, 0.9: 4.08, 0.95: 4.11, 1.0: 4.18,
}  # fmt: skip


def _resistance(default: float, what: str, least: float = 1e-6) -> Parameter:
    return Parameter(default, "Ohm", f"{what}, at 25 degC", at_least=least, at_most=10)


def _time(default: float, what: str) -> Parameter:
    return Parameter(default, "s", f"{what}, at 25 degC", at_least=1, at_most=1e6)


def _activation(default: float, what: str) -> Parameter:
    return Parameter(default, "K", f"Activation temperature of {what}", at_least=0, at_most=12e3)


class CircuitBattery(Component):
    """Lithium or lead-acid cells, as a circuit that warms and ages, to be fitted to a test log.

    A share c of a cell's charge Q lies at the surface, at level a, and sets the rest voltage E.
    The rest lies in the bulk, at level b, and diffuses across. Behind E come a resistance and two
    RC pairs. For each cell:

        v = max(E(a) - u_1 - u_2 - R_0 i, 0)
        C_k du_k/dt = i - u_k / R_k
        c Q da/dt = i_diffusion - i - i_gas
        (1 - c) Q db/dt = -i_diffusion
        i_diffusion = c (1 - c) Q (b - a) (1 + ((b - a) / diffusion_knee)^2) / tau_d
        soc = (c a + (1 - c) b) / (1 - cold_loss max(298.15 K - T, 0))

        C_th dT/dt = heat - cooling (T - T_ambient)
        Q = health capacity
        d(health)/dt = -0.2 (max(i, 0) / (capacity cycle_life) + 1 / calendar_life)

    R_0, the R_k and tau_d each grow in the cold, by exp(activation (1/T - 1/298.15 K)). The cold
    lowers the capacity at both ends: a charge ends at a lower level, which counts as full, and slow
    diffusion leaves charge behind in the bulk. Near empty, R_0 and R_1 grow by
    1 + empty_rise exp(-a / empty_width). On charge, R_1 grows near full by
    1 + full_rise exp((a - 1) / full_width) instead, as in lead-acid.

    Past empty, E collapses to zero within 5 % of Q. Past full it rises, and the current goes into
    gassing. Nothing cuts the current off: `charge_limit` tells a regulator what the bank can take.
    `health` falls from 1, and at 0.8 the bank counts as worn out.

    A cell is whatever `rest_voltage` describes, such as a 12 V block. The resistances and thermal
    figures are those of a cell of `reference_capacity`, and scale with `capacity`. The defaults
    are assumed, as first guesses for a lithium cell. The presets are fitted to measurements.

    Leaves out hysteresis, reversible heat, self-discharge, imbalance between cells, the growth of
    resistance with age, and the effect of temperature and depth of discharge on ageing. Outside
    -50 to 100 degC the resistances stay level, and warmth takes R_0 no lower than a fifth.
    """

    presets = BATTERY_PRESETS
    usually_fitted = (
        *("capacity", "rest_voltage", "resistance", "empty_rise"),
        *("fast_resistance", "fast_time", "slow_resistance", "slow_time"),
        *("surface_share", "diffusion_time", "diffusion_knee"),
        *("resistance_activation", "pair_activation", "diffusion_activation"),
        *("cold_loss", "cooling"),
    )

    recorded_only_by_name = ("rated_energy",)
    pricing = Pricing(
        "a battery",
        size=["capacity", "series", "parallel", "rest_voltage"],
        per="kWh",
        # The curve is all that tells a lithium cell from a lead-acid cell of 2 V, or a block.
        price=BandPrice("rest_voltage", band=(2.2, 4.2), inside=400, outside=200),
        upkeep=0.01,
        life_health=WORN_OUT,
    )

    capacity = Parameter(
        5.0, "A.h", "Charge of one new cell, from empty to full", at_least=0.01, at_most=1e5
    )
    series = Parameter(1, "1", "Cells in series", integer=True, at_least=1, at_most=1000)
    parallel = Parameter(1, "1", "Strings in parallel", integer=True, at_least=1, at_most=100_000)
    initial_soc = Parameter(
        0.8,
        "1",
        "State of charge at the start",
        at_least=0,
        at_most=1,
        role="initial_state_of_charge",
    )
    initial_voltage = Parameter(
        0.0, "V", "Rest voltage at the start; above 0 it sets the soc", at_least=0, at_most=5e3
    )
    initial_health = Parameter(
        1.0, "1", "Health at the start", at_least=LEAST_HEALTH, at_most=1, role="initial_health"
    )
    rest_voltage = Curve(
        list(_GENERIC_CELL.items()),
        ("1", "V"),
        "Rest voltage E of a cell against its level, from 0 to 1; it should rise throughout",
        size=POINTS,
        at_least=0,
        at_most=100,
    )
    reference_capacity = Parameter(
        5.0,
        "A.h",
        "Capacity that resistances and thermal figures hold for",
        at_least=0.01,
        at_most=1e5,
    )
    resistance = _resistance(0.025, "Series resistance R_0 of a cell", least=1e-4)
    fast_resistance = _resistance(0.01, "Resistance R_1 of a cell's fast RC pair")
    fast_time = _time(30.0, "Time constant R_1 C_1 of the fast pair")
    slow_resistance = _resistance(0.005, "Resistance R_2 of a cell's slow RC pair")
    slow_time = _time(600.0, "Time constant R_2 C_2 of the slow pair")
    empty_rise = Parameter(
        1.0, "1", "Relative growth of R_0 and R_1 in an empty cell", at_least=0, at_most=100
    )
    empty_width = Parameter(
        0.1, "1", "Span of level over which empty_rise fades", at_least=0.02, at_most=1
    )
    full_rise = Parameter(
        0.0, "1", "Relative growth of R_1 in a full cell, on charge", at_least=0, at_most=1e3
    )
    full_width = Parameter(
        0.1, "1", "Span of level over which full_rise fades", at_least=0.02, at_most=1
    )
    surface_share = Parameter(
        0.5, "1", "Share c of the charge that lies at the surface", at_least=0.05, at_most=0.95
    )
    diffusion_time = _time(600.0, "Time constant tau_d of diffusion from the bulk to the surface")
    diffusion_knee = Parameter(
        0.1, "1", "Difference of level past which diffusion quickens", at_least=0.005, at_most=10
    )
    resistance_activation = _activation(2000.0, "the series resistance R_0")
    pair_activation = _activation(3000.0, "the pairs' resistances R_1 and R_2")
    diffusion_activation = _activation(4000.0, "the diffusion time tau_d")
    cold_loss = Parameter(
        0.002,
        "1/K",
        "Fall of the full level with each kelvin under 25 degC",
        at_least=0,
        at_most=0.01,
    )
    heat_capacity = Parameter(
        75.0, "J/K", "Heat capacity C_th of a cell", at_least=0.1, at_most=1e8
    )
    cooling = Parameter(
        0.1, "W/K", "Thermal conductance from a cell to the air", at_least=1e-4, at_most=1e5
    )
    overcharge_rise = Parameter(
        0.2,
        "V",
        "Rise of the rest voltage at 5 % past full, where gassing takes a current of 1 C",
        at_least=0.01,
        at_most=20,
    )
    cycle_life = Parameter(
        1000.0,
        "1",
        "Full cycles that alone wear it out (assumed)",
        at_least=1,
        at_most=1e9,
        role="rated_life",
    )
    calendar_life = Parameter(
        15 * YEAR,
        "s",
        "Time that alone wears it out (assumed)",
        display="year",
        at_least=1e5,
        at_most=1e15,
        role="rated_life",
    )
    charge_voltage = Parameter(
        4.18, "V", "Voltage of a cell that sets charge_limit", at_least=0.1, at_most=100
    )
    shortest_charge_time = Parameter(
        2 * HOUR,
        "s",
        "Capacity over the highest charge_limit (assumed)",
        display="h",
        at_least=60,
        at_most=1e6,
    )

    current = current_input("Terminal current, positive when discharging")
    ambient_temperature = Input(
        ROOM, "K", "Temperature of the air", display="degC", at_least=0, at_most=500
    )

    @constant
    def areas(self) -> Sequence[Real]:
        """The integral of the rest voltage up to each point of its curve, in V."""
        return areas_under(self.rest_voltage)

    @derived
    def rest(self) -> RestVoltage:
        """The curve E of a cell's voltage at rest."""
        return RestVoltage(self.rest_voltage, self.areas, self.overcharge_rise)

    def full_level(self, temperature: Real) -> Real:
        """The level that counts as full at some temperature, in K."""
        return 1 - self.cold_loss * (ROOM - clip(temperature, COLDEST, ROOM))

    @derived
    def initial_level(self) -> Real:
        """The level at the start, from initial_voltage if that is given, else initial_soc."""
        by_voltage = self.rest.level(self.initial_voltage / self.series)
        by_soc = self.initial_soc * self.full_level(self.ambient_temperature)
        return where(self.initial_voltage > 0, by_voltage, by_soc)

    surface = State(
        "1", "Level a of the charge at the surface", start=initial_level, at_least=-MARGIN
    )
    bulk = State("1", "Level b of the charge in the bulk", start=initial_level, at_least=-MARGIN)
    fast_voltage = State("V", "Voltage u_1 across a cell's fast RC pair", nominal=10)
    slow_voltage = State("V", "Voltage u_2 across a cell's slow RC pair", nominal=10)
    temperature = State(
        "K", "Temperature of the cells", start=ambient_temperature, output=True, display="degC"
    )
    health = State(
        "1",
        "Share of the capacity that is left; at 0.8 it is worn out",
        start=initial_health,
        at_least=LEAST_HEALTH,
        output=True,
        role="health",
    )
    throughput = Total("J", "Energy discharged at the terminals", display="kWh", role="throughput")

    @requires("rest_voltage must go from level 0 to level 1, and end higher than it starts")
    def whole_curve(self) -> bool:
        table, last = self.rest_voltage, self.rest_voltage.count - 1
        return (table.x[0] == 0) & (pick(table.x, last) == 1) & (pick(table.y, last) > table.y[0])

    @requires("initial_voltage must be within a tenth of rest_voltage's range, times series")
    def possible_start(self) -> bool:
        table, cell = self.rest_voltage, self.initial_voltage / self.series
        inside = (cell > 0.9 * table.y[0]) & (cell < 1.1 * pick(table.y, table.count - 1))
        return inside | (cell == 0)

    # From here on, currents and charges are those of a cell of the reference capacity.
    @derived
    def size(self) -> Real:
        """The number of reference cells in parallel that the bank amounts to."""
        return self.parallel * self.capacity / self.reference_capacity

    @derived
    def cells(self) -> Real:
        """The number of reference cells in the whole bank."""
        return self.series * self.size

    @derived
    @fast_division
    def cell_current(self) -> Real:
        return self.current / self.size

    @derived
    def charge(self) -> Real:
        """The charge Q of a cell as it has aged, in A.s."""
        return self.health * (self.reference_capacity * HOUR)

    @derived
    def coldness(self) -> Real:
        """1/T - 1/298.15 K, which an activation temperature multiplies."""
        return 1 / clip(self.temperature, COLDEST, HOTTEST) - 1 / ROOM

    @derived
    @fast_division
    def depletion(self) -> Real:
        """The factor by which R_0 and R_1 grow near empty."""
        return 1 + self.empty_rise * exp(-self.surface / self.empty_width)

    @derived
    def saturation(self) -> Real:
        """The factor by which R_1 grows on charge near full."""
        room = maximum(1 - self.surface, 0.0)
        return where(self.full_rise > 0, 1 + self.full_rise * exp(-room / self.full_width), 1.0)

    @derived
    def series_resistance(self) -> Real:
        warmth = maximum(exp(self.resistance_activation * self.coldness), _LEAST_RESISTANCE_SHARE)
        return self.resistance * self.depletion * warmth

    @derived
    def pair_factor(self) -> Real:
        """The factor by which R_1 and R_2 grow in the cold."""
        return exp(self.pair_activation * self.coldness)

    @derived
    def fast_current(self) -> Real:
        growth = where(no_event(self.fast_voltage > 0), self.depletion, self.saturation)
        return self.fast_voltage / (self.fast_resistance * self.pair_factor * growth)

    @derived
    def slow_current(self) -> Real:
        return self.slow_voltage / (self.slow_resistance * self.pair_factor)

    @derived
    def diffusion(self) -> Real:
        """The current from the bulk to the surface."""
        c, lag = self.surface_share, self.bulk - self.surface
        time = self.diffusion_time * exp(self.diffusion_activation * self.coldness)
        return c * (1 - c) * self.charge * lag * self._diffusion_gain(lag) / time

    @fast_division
    def _diffusion_gain(self, lag: Real) -> Real:
        """The factor by which diffusion speeds up, where the surface lags the bulk by so much."""
        return 1 + (lag / self.diffusion_knee) ** 2

    @derived
    @fast_division
    def gassing_current(self) -> Real:
        return self.reference_capacity * (maximum(self.surface - 1, 0.0) / MARGIN) ** 2

    @derived
    def surface_voltage(self) -> Real:
        return self.rest.at(self.surface)

    @derived
    def inner_voltage(self) -> Real:
        """A cell's voltage behind R_0."""
        return self.surface_voltage - self.fast_voltage - self.slow_voltage

    @derived
    def cell_voltage(self) -> Real:
        return maximum(self.inner_voltage - self.series_resistance * self.cell_current, 0.0)

    @derived
    def passing(self) -> Real:
        """The current through a cell. Any beyond a short circuit's goes by, as through a diode."""
        short_circuit = maximum(self.inner_voltage, 0.0) / self.series_resistance
        return minimum(self.cell_current, short_circuit)

    @rate_of(surface)
    def surface_change(self) -> Real:
        inflow = self.diffusion - self.passing - self.gassing_current
        return inflow / (self.surface_share * self.charge)

    @rate_of(bulk)
    def bulk_change(self) -> Real:
        return self.diffusion / ((self.surface_share - 1) * self.charge)

    @rate_of(fast_voltage)
    def fast_change(self) -> Real:
        return (self.passing - self.fast_current) * (self.fast_resistance / self.fast_time)

    @rate_of(slow_voltage)
    def slow_change(self) -> Real:
        return (self.passing - self.slow_current) * (self.slow_resistance / self.slow_time)

    @rate_of(temperature)
    @fast_division
    def warming(self) -> Real:
        cooled = self.cooling * (self.temperature - self.ambient_temperature)
        return ((self.heat + self.gassing) / self.cells - cooled) / self.heat_capacity

    @rate_of(health)
    @fast_division
    def wear(self) -> Real:
        lifetime_charge = self.reference_capacity * HOUR * self.cycle_life
        spent = maximum(self.passing, 0.0) / lifetime_charge + 1 / self.calendar_life
        # It dies away toward the least health, so that the rate has no jump there.
        return (WORN_OUT - 1) * spent * minimum(self.health / LEAST_HEALTH - 1, 1.0)

    @output("V")
    def voltage(self) -> Real:
        """Terminal voltage."""
        return self.series * self.cell_voltage

    @output("1", role="state_of_charge")
    def soc(self) -> Real:
        """State of charge, from 0 to 1, of the capacity that is left."""
        level = self.bulk + self.surface_share * (self.surface - self.bulk)
        return clip(level / self.full_level(self.temperature), 0.0, 1.0)

    @output("1", display="%")
    def available_soc(self) -> Real:
        """Level of the surface; the voltage collapses as it nears 0."""
        return clip(self.surface / self.full_level(self.temperature), 0.0, 1.0)

    @output("J", display="kWh", role="store_capacity")
    def rated_energy(self) -> Real:
        """Energy from empty to full at the start: the capacity at the mean rest voltage."""
        levels = (0.1, 0.3, 0.5, 0.7, 0.9)  # the middles of five equal spans
        mean_voltage = add_up(self.rest_voltage(level) for level in levels) / len(levels)
        charge = self.initial_health * self.capacity * HOUR
        return self.series * self.parallel * charge * mean_voltage

    @output("A")
    def charge_limit(self) -> Real:
        """Highest charging current within the charge voltage and the shortest charge time.

        It allows for the RC pairs and for E's rise in the next quarter of an hour, so a regulator
        that reads it only every few minutes stays steady.
        """
        pairs = (self.fast_resistance * self.saturation + self.slow_resistance) * self.pair_factor
        slope = maximum(self.rest.at(self.surface + MARGIN) - self.surface_voltage, 0.0) / MARGIN
        resistance = self.series_resistance + pairs + slope * FORESIGHT / self.charge
        headroom = self.charge_voltage - self.surface_voltage
        highest = self.reference_capacity * HOUR / self.shortest_charge_time
        return self.size * clip(headroom / resistance, 0.0, highest)

    safe_voltage = OperatingLimit(
        voltage,
        "from 0.8 times the empty voltage to 1.1 times charge_voltage (assumed)",
        at_least=lambda self: 0.8 * self.series * self.rest_voltage.y[0],
        at_most=lambda self: 1.1 * self.series * self.charge_voltage,
    )

    terminals = Port(
        "Power out of the terminals", through=current, across=voltage, flows="out", kind="dc"
    )

    @rate_of(throughput)
    def discharge_power(self) -> Real:
        return maximum(self.terminals, 0.0)

    @store
    def chemical_energy(self) -> Real:
        c, area = self.surface_share, self.rest.area
        return self.cells * self.charge * (c * area(self.surface) + (1 - c) * area(self.bulk))

    @store
    def pair_energy(self) -> Real:
        fast = self.fast_time / self.fast_resistance * self.fast_voltage**2
        slow = self.slow_time / self.slow_resistance * self.slow_voltage**2
        return 0.5 * self.cells * (fast + slow)

    @loss
    def heat(self) -> Real:
        """Heat of the resistances and of diffusion."""
        ohmic = (self.inner_voltage - self.cell_voltage) * self.passing
        pairs = self.fast_voltage * self.fast_current + self.slow_voltage * self.slow_current
        fall = self.rest.at(self.bulk) - self.surface_voltage
        return self.cells * (ohmic + pairs + fall * self.diffusion)

    @loss
    def gassing(self) -> Real:
        """Overcharge, which stores nothing."""
        return self.cells * self.surface_voltage * self.gassing_current

    @loss
    def ageing(self) -> Real:
        """Energy that goes with the capacity that is lost."""
        return -self.wear * self.chemical_energy / self.health
