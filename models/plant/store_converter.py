"""The converter between a DC store and a power house."""

from windfmu.component import Component, Input, Parameter, Port, Real, loss, output, requires
from windfmu.component.maths import maximum, where

from .._dc import allowed_power, store_voltage_limit


class StoreConverter(Component):
    """A converter that makes a DC store follow a request for AC power, as a `PowerHouse` gives it.

        power = clip(power_request, -rated_power, rated_power)
        v i = power / efficiency on discharge,  power efficiency on charge

    The store is a `Battery`, a `CircuitBattery` or a `Supercapacitor`. The power that it may give
    tapers to zero towards `min_voltage`, and the power that it may take towards `max_voltage`.
    Each taper spans a twentieth of the range between the two. The defaults are assumed, for 50
    lead-acid blocks in series. A run warns if the store lies more than 5 % outside that range.

    Leaves out standby loss, the response time, frequency and reactive power.
    """

    recorded_only_by_name = ("highest_power",)

    rated_power = Parameter(
        100e3, "W", "Highest AC power, either way (assumed)", display="kW", at_least=0, at_most=1e9
    )
    efficiency = Parameter(0.96, "1", "Efficiency, either way (assumed)", at_least=0.5, at_most=1)
    min_voltage = Parameter(
        525.0, "V", "The store is not drawn below this (assumed)", at_least=1, at_most=1e5
    )
    max_voltage = Parameter(
        705.0, "V", "The store is not charged above this (assumed)", at_least=1, at_most=1e5
    )

    power_request = Input(
        0.0,
        "W",
        "AC power asked for, positive to discharge",
        display="kW",
        at_least=-1e10,
        at_most=1e10,
    )
    dc_voltage = Input(600.0, "V", "Voltage of the store", at_least=-100, at_most=1e6)

    @requires("min_voltage must be below max_voltage")
    def voltages_in_order(self) -> bool:
        return self.min_voltage < self.max_voltage

    @output("W", display="kW")
    def power(self) -> Real:
        """AC power, positive when the store discharges."""
        return allowed_power(
            self.power_request,
            self.rated_power,
            self.dc_voltage,
            self.min_voltage,
            self.max_voltage,
        )

    @output("W", display="kW", role="store_rating")
    def highest_power(self) -> Real:
        """The most that it gives or takes."""
        return self.rated_power

    @output("A")
    def dc_current(self) -> Real:
        """Current drawn from the store."""
        drawn = where(self.power > 0, self.power / self.efficiency, self.power * self.efficiency)
        return drawn / maximum(self.dc_voltage, 1e-30)  # at no voltage there is no power either

    store_voltage = store_voltage_limit(dc_voltage, min_voltage, max_voltage)

    dc = Port("Power from the store", through=dc_current, across=dc_voltage, flows="in", kind="dc")
    terminals = Port("AC power out of the terminals", through=power, flows="out", kind="power")

    @loss
    def heat(self) -> Real:
        """Conversion loss."""
        return self.dc - self.power
