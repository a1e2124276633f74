"""A resistance between two voltages."""

from windfmu.component import Component, Parameter, Port, Real, loss, output

from .._dc import voltage_input


class Resistor(Component):
    """A resistor or cable between two components that each set a voltage.

        current_a = (voltage_a - voltage_b) / R
        current_b = -current_a

    Each current flows into the resistor, so it suits the `current` input of the store on its side.
    Where R is less than the stores' own resistances together, their loop needs a master that
    solves it; `HybridStorage` has no such loop.

    Leaves out inductance and temperature.
    """

    resistance = Parameter(
        0.1, "Ohm", "Resistance between the ends (assumed)", at_least=1e-4, at_most=1e9
    )

    voltage_a = voltage_input("Voltage at end a")
    voltage_b = voltage_input("Voltage at end b")

    @output("A")
    def current_a(self) -> Real:
        """Current into end a."""
        return (self.voltage_a - self.voltage_b) / self.resistance

    @output("A")
    def current_b(self) -> Real:
        """Current into end b."""
        return -self.current_a

    end_a = Port("Power into end a", through=current_a, across=voltage_a, flows="in", kind="dc")
    end_b = Port("Power into end b", through=current_b, across=voltage_b, flows="in", kind="dc")

    @loss
    def heat(self) -> Real:
        """Heat in the resistance."""
        return self.resistance * self.current_a**2
