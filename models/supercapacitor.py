"""An electric double-layer capacitor."""

from windfmu.component import (
    Component,
    Parameter,
    Port,
    Real,
    State,
    loss,
    output,
    rate_of,
    store,
)
from windfmu.component.maths import maximum

from ._dc import current_input


class Supercapacitor(Component):
    """A capacitance behind its series resistance, with leakage.

        C du/dt = -(i + u / R_leak)
        v = max(u - R i, 0)

    A current forced out of an empty one passes at zero volts, as if through a protective diode.

    The defaults are those reported for Maxwell's BMOD0165: 165 F, 48 V, 6.3 mOhm, and 5.2 mA of
    leakage at 48 V.

    Leaves out voltage-dependent capacitance, temperature, ageing and the damage of overvoltage:
    nothing here stops a charge at the rated voltage.
    """

    capacitance = Parameter(165.0, "F", "Rated capacitance", at_least=1e-3, at_most=1e5)
    resistance = Parameter(6.3e-3, "Ohm", "Series resistance", at_least=0, at_most=100)
    leakage_resistance = Parameter(
        48 / 5.2e-3, "Ohm", "Self-discharge path", at_least=1, at_most=1e12
    )
    initial_voltage = Parameter(
        48.0, "V", "Open-circuit voltage at the start", at_least=0, at_most=2e3
    )

    current = current_input("Terminal current, positive when discharging")
    cell_voltage = State(
        "V", "Voltage across the capacitance", start=initial_voltage, at_least=0, output=True
    )

    @rate_of(cell_voltage)
    def discharge(self) -> Real:
        leakage = self.cell_voltage / self.leakage_resistance
        return -(self.current + leakage) / self.capacitance

    @output("V")
    def voltage(self) -> Real:
        """Terminal voltage."""
        return maximum(self.cell_voltage - self.resistance * self.current, 0.0)

    terminals = Port("Power out of the terminals", through=current, across=voltage, flows="out")

    @store
    def field_energy(self) -> Real:
        return 0.5 * self.capacitance * self.cell_voltage**2

    @loss
    def heat(self) -> Real:
        """Heat in the series and leakage resistances."""
        series = (self.cell_voltage - self.voltage) * self.current
        return series + self.cell_voltage**2 / self.leakage_resistance
