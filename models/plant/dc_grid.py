"""A DC bus that something else holds steady."""

from windfmu.component import Component, Parameter, Port, Real, delivery, output, supply
from windfmu.component.maths import maximum

from .._dc import current_input


class DcGrid(Component):
    """A fixed DC voltage that takes or gives any current, as the DC side of a grid inverter does.

        v = rated_voltage

    Power into it counts as delivered, and power out of it as supplied.

    Leaves out the inverter's losses and limits, and faults on the grid.
    """

    rated_voltage = Parameter(700.0, "V", "Voltage held (assumed)", at_least=0, at_most=5e3)

    current = current_input("Current into the grid")

    @output("V")
    def voltage(self) -> Real:
        """Voltage at the terminals."""
        return self.rated_voltage

    terminals = Port(
        "Power into the terminals", through=current, across=voltage, flows="in", kind="dc"
    )

    @delivery
    def exported(self) -> Real:
        """Power given to the grid."""
        return maximum(self.terminals, 0.0)

    @supply
    def imported(self) -> Real:
        """Power taken from the grid."""
        return maximum(-self.terminals, 0.0)
