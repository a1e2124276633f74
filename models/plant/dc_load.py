"""A consumer on a DC bus."""

from windfmu.component import (
    BooleanInput,
    Component,
    Input,
    Parameter,
    Port,
    Real,
    Total,
    delivery,
    output,
    rate_of,
)
from windfmu.component.maths import maximum, where

from .._dc import voltage_input


class DcLoad(Component):
    """A constant-power load, which turns into a resistor when its voltage is too low.

        i = P v / max(v, V_low)^2

    Demand that it does not get, from low voltage or because it is switched off, is counted in
    `unserved_energy`.

    Leaves out inrush currents and the losses of its own converter.
    """

    lowest_voltage = Parameter(
        10.0, "V", "Least voltage for full power (assumed)", at_least=1, at_most=5e3
    )

    dc_voltage = voltage_input()
    power_demand = Input(500.0, "W", "Power asked for", display="kW", at_least=0, at_most=1e7)
    connected = BooleanInput(True, "Whether the load is switched on")

    unserved_energy = Total("J", "Demand that was not met", display="kWh", role="unserved_energy")

    @output("A")
    def dc_current(self) -> Real:
        """Current drawn from the bus."""
        conductance = self.power_demand / maximum(self.dc_voltage, self.lowest_voltage) ** 2
        return where(self.connected, conductance * maximum(self.dc_voltage, 0.0), 0.0)

    @output("W", display="kW")
    def power(self) -> Real:
        """Power consumed."""
        return self.dc_voltage * self.dc_current

    terminals = Port(
        "Power from the bus", through=dc_current, across=dc_voltage, flows="in", kind="dc"
    )

    @delivery
    def load(self) -> Real:
        """Demand that was met."""
        return self.power

    @rate_of(unserved_energy)
    def shortfall(self) -> Real:
        served = (maximum(self.dc_voltage, 0.0) / self.lowest_voltage) ** 2
        return self.power_demand * where(self.connected, maximum(1 - served, 0.0), 1.0)
