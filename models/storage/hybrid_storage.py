"""A battery and a supercapacitor, wired in parallel."""

from windfmu.component import Component, Part, Port, Real, feeds, output
from windfmu.component.division import fast_division
from windfmu.component.maths import maximum

from .._dc import current_input
from .battery import Battery, rest_voltage
from .supercapacitor import Supercapacitor


class HybridStorage(Component):
    """A `Battery` and a `Supercapacitor` on the same terminals.

    With w and u the voltages behind their series resistances R_b and R_c:

        v = max((R_c w + R_b u - R_b R_c i) / (R_b + R_c), 0)
        i_battery = (w - v) / R_b
        i_supercapacitor = i - i_battery

    The supercapacitor takes the share R_b / (R_b + R_c) of a load step at once, and hands it to
    the battery with a time constant close to (R_b + R_c) C. Both start at the battery's rest
    voltage. They are one FMU because two voltage sources in parallel make a stiff loop.

    The default supercapacitor is two BMOD0165 modules in series (assumed): 96 V, which is enough
    for six blocks.

    Leaves out the wiring between the two, and what each of them leaves out.
    """

    battery = Part(Battery)
    supercapacitor = Part(
        Supercapacitor, capacitance=165 / 2, resistance=2 * 6.3e-3, leakage_resistance=96 / 5.2e-3
    )

    current = current_input("Terminal current, positive when discharging")

    @output("V")
    def voltage(self) -> Real:
        """Terminal voltage."""
        battery, capacitor = self.battery, self.supercapacitor
        share = capacitor.resistance / (battery.resistance + capacitor.resistance)
        alone = battery.inner_voltage - battery.resistance * self.current
        return maximum(share * alone + (1 - share) * capacitor.cell_voltage, 0.0)

    @output("A")
    @fast_division
    def battery_current(self) -> Real:
        """The battery's part of the current."""
        return (self.battery.inner_voltage - self.voltage) / self.battery.resistance

    @output("A")
    def supercapacitor_current(self) -> Real:
        """The supercapacitor's part of the current."""
        return self.current - self.battery_current

    @feeds(battery, Battery.current)
    def from_battery(self) -> Real:
        return self.battery_current

    @feeds(supercapacitor, Supercapacitor.current)
    def from_supercapacitor(self) -> Real:
        return self.supercapacitor_current

    @feeds(supercapacitor, Supercapacitor.initial_voltage)
    def initial_voltage(self) -> Real:
        return self.battery.blocks * rest_voltage(self.battery.initial_soc)

    terminals = Port(
        "Power out of the terminals", through=current, across=voltage, flows="out", kind="dc"
    )
