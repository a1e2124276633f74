"""The switchboard and controller of a wind-diesel system."""

from windfmu.component import (
    Choice,
    Discrete,
    Input,
    Parameter,
    Port,
    Real,
    boolean_output,
    delivery,
    derived,
    loss,
    output,
    requires,
    update_of,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import clip, maximum, minimum, where

from .._dc import current_input, voltage_input
from .charge_regulator import ChargeRegulator

RESERVE = 0.15  # the level of the available well that leaves time to start the genset
TOP_UP = 0.05  # how far under start_soc a genset that follows the load charges in full
_HIGHEST_DEMAND = 1e8  # W; it keeps the demand within the bounds of a genset's input


class EnergyManager(ChargeRegulator):
    """A `ChargeRegulator` that also dispatches a diesel genset and a supercapacitor.

    The dump load and the load shedding are the regulator's, with the charger and the
    supercapacitor counted among the sources. `source_current` is the turbine's, and
    `load_current` the inverter's.

    The genset is called when `soc` falls under `start_soc` or `available_soc` under 0.15, and
    released once both are over `stop_soc`. This is checked every `sample_time`. The contactor
    closes while the genset gives power, which then goes straight to the consumers. A charger takes
    what is left to the bus, and the inverter makes up what is missing. With `cycle_charging`, the
    genset is asked for what the consumers and the battery can use beside the wind:

        genset_demand = power_demand + v min(charge_limit - source_current, I_charger) / efficiency
        direct = min(genset_power, power_demand)
        inverter_demand = power_demand - direct
        charger_current = min(efficiency (genset_power - direct) / v, I_charger)

    With `load_following` it is asked only for what the sources leave of the demand, and is also
    released when they cover it. It charges only to hold the battery near `start_soc`. `always_on`
    follows the load too, but never stops, as in a village with no store:

        genset_demand = power_demand - efficiency v source_current + v i_top_up / efficiency
        i_top_up = min(charge_limit, I_charger) clip((start_soc - soc) / 0.05, 0, 1)

    The supercapacitor takes an imbalance first, and hands it to the battery as it empties or
    fills. It works between half its rated voltage (f = 0) and all of it (f = 1):

        deficit = v (load_current - source_current - charger_current)
        capacitor_request = f deficit, or (1 - f) deficit in a surplus

    The rules and their settings are assumed.

    Leaves out synchronising, the contactor's transfer time, forecasts, and priorities among
    consumers.
    """

    start_soc = Parameter(
        0.35,
        "1",
        "Charge at which the genset is called (assumed)",
        at_least=0,
        at_most=0.95,
        tunable=True,
        role="control_setting",
    )
    stop_soc = Parameter(
        0.6,
        "1",
        "Charge at which the genset is released (assumed)",
        at_least=0.2,
        at_most=0.98,
        tunable=True,
        role="control_setting",
    )
    max_charger_current = Parameter(
        40.0,
        "A",
        "Highest current of the charger (assumed)",
        at_least=0,
        at_most=1e4,
        tunable=True,
        role="charger_limit",
    )
    charger_efficiency = Parameter(
        0.93, "1", "Efficiency of the charger (assumed)", at_least=0.5, at_most=1
    )
    capacitor_rated_voltage = Parameter(
        48.0, "V", "Voltage of the full supercapacitor (assumed)", at_least=1, at_most=2e3
    )
    strategy = Choice(
        ("cycle_charging", "load_following", "always_on"),
        "How the genset is run",
        role="dispatch_strategy",
    )

    power_demand = Input(
        0.0,
        "W",
        "Power that the consumers ask for",
        display="kW",
        at_least=0,
        at_most=1e8,
        role="demand",
    )
    genset_power = Input(0.0, "W", "Output of the genset", display="kW", at_least=0, at_most=1e8)
    capacitor_voltage = voltage_input("Voltage of the supercapacitor")
    capacitor_current = current_input("Current from the supercapacitor's converter into the bus")

    called = Discrete("1", "1 while the genset is called")

    @requires("stop_soc must be above start_soc, or the genset would start and stop in turn")
    def genset_has_hysteresis(self) -> bool:
        return self.stop_soc > self.start_soc

    @update_of(called)
    def call(self) -> Real:
        """Call the genset when the battery is low, and release it as the strategy says."""
        low = (self.soc < self.start_soc) | (self.available_soc < RESERVE)
        charged = minimum(self.soc, self.available_soc) >= self.stop_soc
        called = where(low, 1.0, where(charged, 0.0, self.called))
        covered = (self.strategy == "load_following") & (self.net_demand <= 0)
        return where(self.strategy == "always_on", 1.0, where(covered, 0.0, called))

    @derived
    def net_demand(self) -> Real:
        """The consumers' power that the sources leave uncovered; negative in a surplus."""
        return self.power_demand - self.charger_efficiency * self.dc_voltage * self.source_current

    @boolean_output
    def genset_run(self) -> bool:
        """Command for the genset to run."""
        return self.called > 0

    @boolean_output
    def contactor(self) -> bool:
        """Whether the genset is connected to the consumers."""
        return self.genset_power > 0

    @output("W", display="kW")
    @fast_division
    def genset_demand(self) -> Real:
        """Power asked of the genset while it runs."""
        cycling = self.strategy == "cycle_charging"
        lack = clip((self.start_soc - self.soc) / TOP_UP, 0.0, 1.0)
        top_up = lack * minimum(self.charge_limit, self.max_charger_current)
        full_charge = minimum(self.charge_limit - self.source_current, self.max_charger_current)
        current = where(cycling, full_charge, top_up)
        for_charger = self.dc_voltage * current / self.charger_efficiency
        for_consumers = where(cycling, self.power_demand, self.net_demand)
        return clip(for_consumers + for_charger, 0.0, _HIGHEST_DEMAND)

    @output("W", display="kW")
    def inverter_demand(self) -> Real:
        """Demand that is left for the inverter."""
        return self.power_demand - self.direct

    @output("A")
    def charger_current(self) -> Real:
        """Current from the charger into the bus."""
        power = self.charger_efficiency * (self.genset_power - self.direct)
        return minimum(power / maximum(self.dc_voltage, 1e-3), self.max_charger_current)

    @derived
    def imbalance(self) -> Real:
        """The current that the sources and the charger give beyond the load's."""
        return self.source_current + self.charger_current - self.load_current

    @derived
    def charging_current(self) -> Real:
        """What would flow into the battery without the dump load."""
        return self.imbalance + self.capacitor_current

    @output("W", display="kW")
    def capacitor_request(self) -> Real:
        """Power to draw from the supercapacitor; negative to charge it."""
        fill = clip(self.capacitor_voltage * (2 / self.capacitor_rated_voltage) - 1, 0.0, 1.0)
        deficit = -self.dc_voltage * self.imbalance
        return deficit * where(deficit > 0, fill, 1 - fill)

    genset = Port("Power from the genset", through=genset_power, flows="in", kind="power")
    charger = Port(
        "Power from the charger into the bus",
        through=charger_current,
        across=ChargeRegulator.dc_voltage,
        flows="out",
        kind="dc",
    )

    @delivery
    def direct(self) -> Real:
        """Power from the genset straight to the consumers."""
        return minimum(self.genset_power, self.power_demand)

    @loss
    def charger_heat(self) -> Real:
        """Conversion loss, and any of the genset's minimum load that the charger cannot pass."""
        return maximum(self.genset_power - self.direct - self.charger, 0.0)
