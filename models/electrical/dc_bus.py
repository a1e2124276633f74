"""The junction where the currents of a DC system meet."""

from windfmu.component import Component, Port, Real, output

from .._dc import current_input, voltage_input


class DcBus(Component):
    """A junction of up to four sources, four loads and the store that sets their voltage.

        current = sum of load currents - sum of source currents

    Connect `current` to the store, and the store's voltage to `voltage` and to every member.
    Any current may have either sign, and one that is not connected is zero.

    Leaves out the resistance of cables, and fuses.
    """

    voltage = voltage_input("Voltage of the store")
    source_current_1 = current_input("Current from source 1")
    source_current_2 = current_input("Current from source 2")
    source_current_3 = current_input("Current from source 3")
    source_current_4 = current_input("Current from source 4")
    load_current_1 = current_input("Current to load 1")
    load_current_2 = current_input("Current to load 2")
    load_current_3 = current_input("Current to load 3")
    load_current_4 = current_input("Current to load 4")

    @output("A")
    def current(self) -> Real:
        """Current from the store, positive when it discharges."""
        loads = self.load_current_1 + self.load_current_2
        loads += self.load_current_3 + self.load_current_4
        sources = self.source_current_1 + self.source_current_2
        sources += self.source_current_3 + self.source_current_4
        return loads - sources

    storage = Port("Power from the store", through=current, across=voltage, flows="in", kind="dc")
    source_1 = Port(
        "Power from source 1", through=source_current_1, across=voltage, flows="in", kind="dc"
    )
    source_2 = Port(
        "Power from source 2", through=source_current_2, across=voltage, flows="in", kind="dc"
    )
    source_3 = Port(
        "Power from source 3", through=source_current_3, across=voltage, flows="in", kind="dc"
    )
    source_4 = Port(
        "Power from source 4", through=source_current_4, across=voltage, flows="in", kind="dc"
    )
    load_1 = Port("Power to load 1", through=load_current_1, across=voltage, flows="out", kind="dc")
    load_2 = Port("Power to load 2", through=load_current_2, across=voltage, flows="out", kind="dc")
    load_3 = Port("Power to load 3", through=load_current_3, across=voltage, flows="out", kind="dc")
    load_4 = Port("Power to load 4", through=load_current_4, across=voltage, flows="out", kind="dc")
