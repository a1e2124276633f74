"""What joins turbines, PV or a partner's FMU to an AC node."""

from windfmu.component import (
    Component,
    Parameter,
    Port,
    Real,
    derived,
    loss,
    output,
)
from windfmu.component.maths import minimum, where

from .._dc import current_input
from ._node import deviation_input, online_input, power_input, still_working


class AcInfeed(Component):
    """A feeder that passes the power of its sources on to an AC node.

        offered = source_power + link_voltage dc_current
        P = min(efficiency offered, rated_power)

    Join turbines with a port of plain power to `source`. Join PV or a rectifier to `dc`, where it
    holds the voltage as a grid inverter does. A partner's FMU with no ports drives `source_power`.
    If that FMU is a governor and an engine, give `rotor_energy` the H S of its machine.

    It passes nothing while `online` is false, and drops out in a blackout. The sources do not
    learn of that, so what they still offer is lost as `spilled`. A source that draws power gets it
    from the node in any case, with no loss.

    Leaves out any response to the frequency, and the delay of an inverter.
    """

    rated_power = Parameter(
        1e10, "W", "Most power that it passes", display="kW", at_least=0, at_most=1e10
    )
    efficiency = Parameter(
        1.0, "1", "Efficiency of its inverter or transformer", at_least=0.5, at_most=1
    )
    link_voltage = Parameter(
        700.0, "V", "Voltage that it holds at the DC port (assumed)", at_least=1, at_most=5e3
    )
    rotor_energy = Parameter(
        0.0, "J", "Inertia H S of a synchronous machine behind it", at_least=0, at_most=1e12
    )

    online = online_input()
    source_power = power_input("Power from the sources at the port `source`", optional=True)
    dc_current = current_input("Current from the sources at the port `dc`", optional=True)
    deviation = deviation_input()

    @output("V")
    def dc_voltage(self) -> Real:
        """Voltage at the DC port."""
        return self.link_voltage

    source = Port("Power from the sources", through=source_power, flows="in", kind="power")
    dc = Port(
        "Power from the DC sources", through=dc_current, across=dc_voltage, flows="in", kind="dc"
    )

    @derived
    def converted(self) -> Real:
        """The power that is offered, after the loss."""
        offered = self.source + self.dc
        return minimum(self.efficiency * offered, offered)

    @output("W", display="kW", role="supplied_power")
    def power(self) -> Real:
        """Power into the node."""
        working = where(self.online, still_working(self.deviation), 0.0)
        return minimum(self.converted, working * minimum(self.converted, self.rated_power))

    @output("J")
    def inertia(self) -> Real:
        """Inertia that it gives to the node."""
        return where(self.online, self.rotor_energy, 0.0)

    ac = Port(
        "Power into the node",
        through=power,
        across=deviation,
        inertia=inertia,
        flows="out",
        kind="ac",
    )

    @loss
    def heat(self) -> Real:
        """Loss in the inverter or the transformer."""
        return self.source + self.dc - self.converted

    @loss
    def spilled(self) -> Real:
        """Power that is offered and not passed on."""
        return self.converted - self.power
