"""A bank of lead-acid blocks."""

from windfmu.component import (
    Component,
    OperatingLimit,
    Parameter,
    Port,
    Pricing,
    Real,
    State,
    Total,
    derived,
    loss,
    output,
    rate_of,
    store,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import branch, clip, expm1, maximum, minimum, no_event, where

from .._dc import current_input

HOUR = 3600.0
REFERENCE_CAPACITY = 200.0  # A.h; the figures below are those of one such block
EMPTY_VOLTAGE, FULL_VOLTAGE, GASSING_VOLTAGE = 11.7, 12.85, 14.4  # V
GASSING_CURRENT = 2.0  # A, at the gassing voltage
REACTION_RESISTANCE = 0.5e-3  # Ohm
SURFACE_CAPACITANCE = 5e3  # F
COLLAPSE = 0.01  # the share of that capacitance that is left under the empty voltage
# The reaction starts to die away at these distances of the available well from empty and full.
DISCHARGE_KNEE, CHARGE_KNEE = 0.1, 0.5


def rest_voltage(level: Real) -> Real:
    """The voltage of one block at rest, at a level from 0 to 1."""
    return EMPTY_VOLTAGE + (FULL_VOLTAGE - EMPTY_VOLTAGE) * level


@fast_division
def _knee_share(distance: Real, knee: float) -> Real:
    """A level's distance from empty or full, over the distance at which the reaction slows."""
    return distance / knee


class Battery(Component):
    """A string of 12 V lead-acid blocks, with two-well kinetic capacity (KiBaM).

    A share c of the charge Q lies in an available well, at level a. The rest is bound, at level b,
    and seeps across, so a fast discharge yields less and a rest restores some. The wells react
    with the plates' surface, a capacitance C at voltage w. For each block:

        c Q da/dt = i_seep - i_react
        (1 - c) Q db/dt = -i_seep
        C dw/dt = i_react - i_gas - i
        v = max(w - R i, 0)
        soc = c a + (1 - c) b

        i_seep = k c (1 - c) Q (b - a)
        i_react = x^2 (11.7 V + 1.15 V a - w) / 0.5 mOhm
        x = min(a / 0.1, 1) on discharge, min((1 - a) / 0.5, 1) on charge
        i_gas = 2 A ((w - 12.85 V) / 1.55 V)^6, above 12.85 V

    The reaction dies away at both ends, so the charge stays in bounds whatever current is forced.
    Near full, the voltage rises until the current goes into gassing. When empty, the voltage
    collapses to zero: C is 5 kF, but a hundredth of that under 11.7 V. Q is such that a 20-hour
    discharge yields `capacity`, which makes it 6 % larger. `charge_limit` tells a regulator how
    much current the bank can take. A regulator that holds it for minutes would overshoot: with
    `foresight`, it is the steady current that reaches the charge voltage only after that time.
    That is an estimate: at the end of a charge at full current, five minutes of it still overshoot
    by 0.4 V a block, and then settle.

    c and k are fitted to a sealed lead-acid data sheet, as reported: 100, 93, 85 and 60 % of the
    20-hour capacity at the 20, 10, 5 and 1-hour rates. The other figures are typical of a 200 Ah
    gel block (assumed). Currents, conductances and C scale with `capacity`.

    Leaves out temperature, ageing, self-discharge, imbalance between blocks and cell reversal.
    """

    recorded_only_by_name = ("rated_energy",)
    pricing = Pricing(
        "a battery",
        size=["capacity", "blocks", "12 V"],
        per="kWh",
        price=200,
        upkeep=0.01,
        life_years=10,
        life_cycles=800,
    )

    capacity = Parameter(200.0, "A.h", "Capacity at the 20-hour rate", at_least=1, at_most=1e5)
    blocks = Parameter(4, "1", "12 V blocks in series", integer=True, at_least=1, at_most=60)
    initial_soc = Parameter(
        0.8,
        "1",
        "State of charge at the start",
        at_least=0,
        at_most=1,
        role="initial_state_of_charge",
    )
    block_resistance = Parameter(
        5e-3, "Ohm", "Series resistance R of a 200 Ah block (assumed)", at_least=1e-4, at_most=0.1
    )
    available_share = Parameter(
        0.45, "1", "Share c of the charge in the available well", at_least=0.05, at_most=0.99
    )
    recovery_time = Parameter(
        HOUR, "s", "Time constant 1/k with which the wells level out", at_least=60, at_most=1e5
    )
    block_charge_voltage = Parameter(
        14.1, "V", "Voltage of a block that sets charge_limit (assumed)", at_least=12, at_most=16
    )
    shortest_charge_time = Parameter(
        3 * HOUR,
        "s",
        "Capacity over the highest charge_limit (assumed)",
        display="h",
        at_least=600,
        at_most=1e6,
    )
    foresight = Parameter(
        0.0,
        "s",
        "Time for which charge_limit may be held",
        at_least=0,
        at_most=HOUR,
        role="long_step_setting",
    )

    current = current_input("Terminal current, positive when discharging")

    available_soc = State(
        "1",
        "Level of the available well; the voltage collapses as it nears 0",
        start=initial_soc,
        at_least=0,
        at_most=1,
        output=True,
        display="%",
    )
    bound_soc = State("1", "Level of the bound well", start=initial_soc, at_least=0, at_most=1)
    surface_charge = State(
        "V",
        "Charge on a block's surface over C, offset to equal w above the empty voltage",
        start=lambda self: rest_voltage(self.initial_soc),
        at_least=(1 - COLLAPSE) * EMPTY_VOLTAGE,
    )
    throughput = Total("J", "Energy discharged at the terminals", display="kWh", role="throughput")

    @derived
    def size(self) -> Real:
        """The number of 200 Ah blocks in parallel that the capacity amounts to."""
        return self.capacity / REFERENCE_CAPACITY

    @derived
    def resistance(self) -> Real:
        """The series resistance of the whole bank."""
        return self.blocks * self.block_resistance / self.size

    @derived
    def full_charge(self) -> Real:
        """Q: the rated capacity, and what a 20-hour discharge leaves behind in the bound well."""
        c = self.available_share
        kt = 20 * HOUR / self.recovery_time  # the length of that discharge, in time constants
        return self.capacity * HOUR * (1 - (1 - c) / c * expm1(-kt) / kt)

    @derived
    @fast_division
    def surface_voltage(self) -> Real:
        """The voltage w of one block's surface."""
        collapsing = (self.surface_charge - (1 - COLLAPSE) * EMPTY_VOLTAGE) / COLLAPSE
        return minimum(self.surface_charge, collapsing)

    @derived
    def inner_voltage(self) -> Real:
        """The bank's voltage behind its series resistance."""
        return self.blocks * self.surface_voltage

    @derived
    def overvoltage(self) -> Real:
        """The voltage that drives the reaction, positive on discharge."""
        return rest_voltage(self.available_soc) - self.surface_voltage

    @derived
    def seepage(self) -> Real:
        """The current from the bound well into the available one."""
        c = self.available_share
        conductance = c * (1 - c) * self.full_charge / self.recovery_time
        return conductance * (self.bound_soc - self.available_soc)

    @derived
    def reaction(self) -> Real:
        """The current from the available well to the surface."""
        left = _knee_share(self.available_soc, DISCHARGE_KNEE)
        room = _knee_share(1 - self.available_soc, CHARGE_KNEE)
        activity = minimum(where(no_event(self.overvoltage > 0), left, room), 1.0)
        return self.size / REACTION_RESISTANCE * activity**2 * self.overvoltage

    @fast_division
    def gassing_at(self, voltage: Real) -> Real:
        """The current that goes into gassing at some voltage of a block's surface."""
        excess = maximum(voltage - FULL_VOLTAGE, 0.0)
        square = (excess / (GASSING_VOLTAGE - FULL_VOLTAGE)) ** 2
        return self.size * GASSING_CURRENT * square * square * square

    @derived
    def gassing_current(self) -> Real:
        return self.gassing_at(self.surface_voltage)

    @rate_of(available_soc)
    @fast_division
    def available_change(self) -> Real:
        return (self.seepage - self.reaction) / (self.available_share * self.full_charge)

    @rate_of(bound_soc)
    @fast_division
    def bound_change(self) -> Real:
        return -self.seepage / ((1 - self.available_share) * self.full_charge)

    @rate_of(surface_charge)
    @fast_division
    def surface_change(self) -> Real:
        inflow = self.reaction - self.gassing_current - self.current
        return inflow / (self.size * SURFACE_CAPACITANCE)

    @output("V")
    def voltage(self) -> Real:
        """Terminal voltage."""
        return maximum(self.inner_voltage - self.resistance * self.current, 0.0)

    @output("1", role="state_of_charge")
    def soc(self) -> Real:
        """State of charge, from 0 to 1."""
        return self.bound_soc + self.available_share * (self.available_soc - self.bound_soc)

    @output("J", display="kWh", role="store_capacity")
    def rated_energy(self) -> Real:
        """Nameplate energy: the capacity at 12 V for each block."""
        return self.capacity * HOUR * 12 * self.blocks

    @output("A")
    def charge_limit(self) -> Real:
        """Highest charging current within the charge voltage and the shortest charge time."""
        headroom = self.blocks * self.block_charge_voltage - self.inner_voltage
        highest = self.capacity * HOUR / self.shortest_charge_time
        (current,) = branch(
            self.foresight > 0,
            lambda: [self._held_current(headroom)],
            lambda: [headroom / self.resistance],
        )
        return clip(current, 0.0, highest)

    def _held_current(self, headroom: Real) -> Real:
        """The charging current that reaches the charge voltage only after `foresight`.

        It comes from one implicit Euler step of the surface's equation, over that time.

        Args:
            headroom: The bank's charge voltage less its inner voltage.
        """
        top, level = self.block_charge_voltage, self.available_soc
        activity = minimum(_knee_share(1 - level, CHARGE_KNEE), 1.0)
        conductance = self.size / REACTION_RESISTANCE * activity**2
        # What the reaction and the gassing take from a surface that is at the charge voltage.
        taken = conductance * (top - rest_voltage(level)) + self.gassing_at(top)
        rise = self.foresight / (self.size * SURFACE_CAPACITANCE)  # of w, for each ampere left over
        slope = self.resistance + rise * (self.blocks + conductance * self.resistance)
        return (headroom + self.blocks * rise * taken) / slope

    safe_voltage = OperatingLimit(
        voltage,
        "10 to 16 V a block (assumed)",
        at_least=lambda self: 10.0 * self.blocks,
        at_most=lambda self: 16.0 * self.blocks,
    )

    terminals = Port(
        "Power out of the terminals", through=current, across=voltage, flows="out", kind="dc"
    )

    @rate_of(throughput)
    def discharge_power(self) -> Real:
        return maximum(self.terminals, 0.0)

    @store
    def chemical_energy(self) -> Real:
        c, a, b = self.available_share, self.available_soc, self.bound_soc
        per_charge = c * a * rest_voltage(a / 2) + (1 - c) * b * rest_voltage(b / 2)
        return self.blocks * self.full_charge * per_charge

    @store
    def surface_energy(self) -> Real:
        low = minimum(self.surface_voltage, EMPTY_VOLTAGE)
        squares = self.surface_voltage**2 - (1 - COLLAPSE) * low**2
        return 0.5 * self.blocks * self.size * SURFACE_CAPACITANCE * squares

    @loss
    def heat(self) -> Real:
        """Heat of the series resistance, the reaction and the seepage."""
        fall = (FULL_VOLTAGE - EMPTY_VOLTAGE) * (self.bound_soc - self.available_soc)
        plates = self.overvoltage * self.reaction + fall * self.seepage
        return (self.inner_voltage - self.voltage) * self.current + self.blocks * plates

    @loss
    def gassing(self) -> Real:
        """Overcharge that splits water."""
        return self.inner_voltage * self.gassing_current
