"""What the two models of a generator with a diode bridge share."""

from windfmu.component import Component, Input, Parameter, Port, Real, derived
from windfmu.component.declarations import Declaration
from windfmu.component.maths import maximum

from ._generator_presets import GENERATORS


class PmsgBridge(Component):
    """The parameters and inputs of a generator with a transformer and a diode bridge.

    Subclasses solve the circuit, on the generator's side of the transformer.
    """

    presets = GENERATORS

    resistance = Parameter(0.22, "Ohm", "Stator resistance of a phase", at_least=0, at_most=1e3)
    inductance = Parameter(
        1.65e-3, "H", "Synchronous inductance of a phase (d axis)", at_least=1e-9, at_most=10
    )
    flux_linkage = Parameter(
        0.151614, "Wb", "Peak magnet flux linkage of a phase", at_least=1e-4, at_most=100
    )
    pole_pairs = Parameter(20, "1", "Number of pole pairs", integer=True, at_least=1, at_most=200)
    diode_drop = Parameter(
        0.007,
        "V",
        "Forward voltage of one diode: near-ideal by default, about 0.9 V for silicon (assumed)",
        at_least=0,
        at_most=20,
    )
    transformer_ratio = Parameter(
        1.0, "1", "Bridge-side over generator-side voltage; 1 for none", at_least=0.01, at_most=100
    )
    transformer_resistance = Parameter(
        0.0,
        "Ohm",
        "Resistance of both windings of a phase, seen from the generator",
        at_least=0,
        at_most=1e3,
    )
    transformer_inductance = Parameter(
        0.0, "H", "Leakage inductance of a phase, seen from the generator", at_least=0, at_most=10
    )

    speed = Input(0.0, "rad/s", "Shaft speed", display="rpm", at_least=-2e3, at_most=2e3)
    dc_voltage = Input(48.0, "V", "Voltage at the DC terminals", at_least=-100, at_most=1e5)

    @derived
    def electrical_speed(self) -> Real:
        """The rate of the electrical angle, in rad/s."""
        return self.pole_pairs * self.speed

    @derived
    def series_resistance(self) -> Real:
        """The resistance of one phase, of stator and transformer together."""
        return self.resistance + self.transformer_resistance

    @derived
    def bridge_voltage(self) -> Real:
        """The voltage that the conducting phases work against: the DC side's, and two diodes'."""
        return maximum(self.dc_voltage + 2 * self.diode_drop, 0.0)

    @derived
    def counter_voltage(self) -> Real:
        """The bridge's voltage, as the generator sees it through the transformer."""
        return self.bridge_voltage / self.transformer_ratio


def bridge_ports(torque: Declaration[Real], dc_current: Declaration[Real]) -> tuple[Port, Port]:
    """Declare the ports `shaft` and `dc`, for these outputs of a subclass of `PmsgBridge`."""
    shaft = Port(
        "Power into the shaft", through=torque, across=PmsgBridge.speed, flows="in", kind="shaft"
    )
    dc = Port(
        "Power out of the DC terminals",
        through=dc_current,
        across=PmsgBridge.dc_voltage,
        flows="out",
        kind="dc",
    )
    return shaft, dc
