"""The capacitor between a rectifier and a converter."""

from windfmu.component import Component, Input, Parameter, Port, Real, State, rate_of, store


class DcLink(Component):
    """The capacitor that gives a rectifier and the converter behind it their common voltage.

        C dv/dt = i_source - i_load

    The voltage stops at zero, where the rectifier's diodes carry the load's current.

    The link and its neighbours form a loop across FMUs. Keep the communication step under half of
    C times the rectifier's slope resistance, which is about 2 R + X of a generator phase.

    The default is assumed, for a 10 kW turbine.

    Leaves out series resistance, leakage and any voltage rating.
    """

    capacitance = Parameter(
        0.022, "F", "Capacitance of the link (assumed)", at_least=1e-6, at_most=1e3
    )
    initial_voltage = Parameter(0.0, "V", "Voltage at the start", at_least=0, at_most=1e5)

    source_current = Input(0.0, "A", "Current from the rectifier", at_least=-1e5, at_most=1e5)
    load_current = Input(0.0, "A", "Current to the converter", at_least=-1e5, at_most=1e5)
    voltage = State("V", "Voltage of the link", start=initial_voltage, at_least=0, output=True)

    @rate_of(voltage)
    def charging(self) -> Real:
        return (self.source_current - self.load_current) / self.capacitance

    source = Port(
        "Power from the rectifier", through=source_current, across=voltage, flows="in", kind="dc"
    )
    load = Port(
        "Power to the converter", through=load_current, across=voltage, flows="out", kind="dc"
    )

    @store
    def field_energy(self) -> Real:
        """Energy in the capacitor."""
        return 0.5 * self.capacitance * self.voltage**2
