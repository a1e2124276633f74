"""An averaged DC/DC converter that works in either direction."""

from windfmu.component import (
    Component,
    Input,
    Parameter,
    Port,
    Real,
    derived,
    loss,
    output,
    requires,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import clip, maximum, minimum


class DcDcConverter(Component):
    """An averaged converter that moves a requested power between a source and a bus, either way.

    The source is a supercapacitor, a battery, or a rectifier with its `DcLink`. Both voltages
    come from outside, and either may be the higher.

        i_source = P_request / v_source, within the limits
        loss = P_standby + (1 - efficiency) |v_source i_source| + R i_source^2
        i_bus = (v_source i_source - loss) / v_bus

    The rated power and the highest current limit both directions. The current allowed tapers to
    zero over the last `taper` of the way to a voltage limit: drawing stops at `min_source_voltage`
    and at `max_bus_voltage`, and charging at `max_source_voltage`. The converter is fed from the
    bus, so it fades out between `min_bus_voltage` and half of that.

    The defaults are assumed, for a 48 V supercapacitor module.

    Leaves out switching ripple, the current loop's response time, and its own capacitors.
    """

    rated_power = Parameter(
        5e3, "W", "Highest power at the source (assumed)", display="kW", at_least=1, at_most=1e7
    )
    max_current = Parameter(
        130.0, "A", "Highest current at the source (assumed)", at_least=0.01, at_most=1e5
    )
    min_source_voltage = Parameter(
        20.0, "V", "The source is not drawn below this (assumed)", at_least=0, at_most=1e4
    )
    max_source_voltage = Parameter(
        48.0, "V", "The source is not charged above this (assumed)", at_least=1, at_most=1e5
    )
    min_bus_voltage = Parameter(
        10.0, "V", "Lowest bus voltage for full operation (assumed)", at_least=1, at_most=1e4
    )
    max_bus_voltage = Parameter(
        1e3, "V", "The bus is not fed above this (assumed)", at_least=1, at_most=1e5
    )
    taper = Parameter(
        0.05,
        "1",
        "Width of the taper before a voltage limit, as a share of that limit (assumed)",
        at_least=1e-3,
        at_most=1,
    )
    efficiency = Parameter(
        0.98, "1", "Efficiency before standby and resistive loss (assumed)", at_least=0.5, at_most=1
    )
    resistance = Parameter(
        5e-3, "Ohm", "Resistance in the source current's path (assumed)", at_least=0, at_most=10
    )
    standby_power = Parameter(5.0, "W", "Loss at no load (assumed)", at_least=0, at_most=1e5)

    power_request = Input(
        0.0,
        "W",
        "Power to draw from the source; negative to charge it",
        display="kW",
        at_least=-1e9,
        at_most=1e9,
    )
    source_voltage = Input(48.0, "V", "Voltage of the source", at_least=-100, at_most=1e5)
    bus_voltage = Input(120.0, "V", "Voltage of the bus", at_least=-100, at_most=1e5)

    @requires("min_source_voltage must be below max_source_voltage")
    def source_window(self) -> bool:
        return self.min_source_voltage < self.max_source_voltage

    @requires("min_bus_voltage must be below max_bus_voltage")
    def bus_window(self) -> bool:
        return self.min_bus_voltage < self.max_bus_voltage

    @derived
    def running(self) -> Real:
        """How far the bus keeps the converter going: 1 at `min_bus_voltage`, 0 at half of it."""
        return clip(self.bus_voltage * (2 / self.min_bus_voltage) - 1, 0.0, 1.0)

    @fast_division
    def _allowed(self, margin: Real, limit: Real) -> Real:
        """The share of the current that is allowed at some margin before a voltage limit."""
        return clip(margin / (self.taper * maximum(limit, 1.0)), 0.0, 1.0)

    @output("A")
    def source_current(self) -> Real:
        """Current drawn from the source."""
        voltage, lowest = self.source_voltage, self.min_source_voltage
        may_draw = minimum(
            self._allowed(voltage - lowest, lowest),
            self._allowed(self.max_bus_voltage - self.bus_voltage, self.max_bus_voltage),
        )
        may_charge = self._allowed(self.max_source_voltage - voltage, self.max_source_voltage)
        amperes_per_watt = 1 / maximum(voltage, 1e-3)
        highest = self.running * minimum(self.max_current, self.rated_power * amperes_per_watt)
        requested = self.power_request * amperes_per_watt
        return clip(requested, -may_charge * highest, may_draw * highest)

    @output("A")
    def bus_current(self) -> Real:
        """Current into the bus."""
        # The converter has faded out by 0.5 V, so this guard changes no result.
        return self.power / maximum(self.bus_voltage, 0.5)

    @output("W", display="kW")
    def power(self) -> Real:
        """Power into the bus."""
        return self.source - self.heat

    source = Port(
        "Power from the source",
        through=source_current,
        across=source_voltage,
        flows="in",
        kind="dc",
    )
    bus = Port(
        "Power into the bus", through=bus_current, across=bus_voltage, flows="out", kind="dc"
    )

    @loss
    def heat(self) -> Real:
        """Standby, switching and resistive loss."""
        switching = (1 - self.efficiency) * abs(self.source)
        resistive = self.resistance * self.source_current**2
        return self.running * self.standby_power + switching + resistive
