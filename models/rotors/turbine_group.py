"""Equal turbines on one DC bus."""

from windfmu.component import Component, Parameter, Port, Pricing, Real, loss, output, supply
from windfmu.component.maths import maximum, where

from .._dc import current_input, voltage_input


class TurbineGroup(Component):
    """Some equal turbines, of which one is simulated.

        dc_current = count turbine_current
        turbine_voltage = dc_voltage

    It stands between one turbine's rectifier and the bus, so any number of them costs one to run.
    In the energy audit, the others supply their energy here. With none, the simulated one's is lost
    here. All meet the same gusts at once, which is the hardest case for the bus. For turbines with
    gusts of their own, use a subsystem with a `count`.

    Leaves out wakes, differences in wind between the turbines, and cables.
    """

    # The price is that of a Breeze 5000, at 3,000 EUR a kW.
    pricing = Pricing("a turbine", size=["count"], price=15_000, upkeep=0.025, life_years=20)

    count = Parameter(
        1, "1", "Number of turbines", integer=True, at_least=0, at_most=1000, role="renewable_size"
    )

    turbine_current = current_input("Current of one turbine")
    dc_voltage = voltage_input()

    @output("V")
    def turbine_voltage(self) -> Real:
        """Voltage at the simulated turbine."""
        return self.dc_voltage

    @output("W", display="kW")
    def power(self) -> Real:
        """Power of them all."""
        return self.dc_current * self.dc_voltage

    @output("A")
    def dc_current(self) -> Real:
        """Current into the bus."""
        return self.count * self.turbine_current

    turbine = Port(
        "Power of one turbine",
        through=turbine_current,
        across=turbine_voltage,
        flows="in",
        kind="dc",
    )
    dc = Port("Power into the bus", through=dc_current, across=dc_voltage, flows="out", kind="dc")

    @supply
    def others(self) -> Real:
        """Power of the turbines that are not simulated."""
        return self.dc - self.turbine + self.absent

    @loss
    def absent(self) -> Real:
        """Power of the simulated turbine, where there is none."""
        return where(self.count == 0, maximum(self.turbine, 0.0), 0.0)
