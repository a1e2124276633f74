"""An averaged three-phase inverter with its load."""

from typing import NamedTuple

from windfmu.component import (
    BooleanInput,
    Choice,
    Component,
    Input,
    Parameter,
    Port,
    Pricing,
    Real,
    Total,
    delivery,
    derived,
    loss,
    output,
    rate_of,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import clip, maximum, minimum, pi, sqrt, where

_LINE_RMS = (
    3 / 8
) ** 0.5  # rms volts between lines for each volt of DC, at a modulation index of 1


class _LoadPoint(NamedTuple):
    """The state of the AC side, scaled so that voltage times current is the apparent power.

    Attributes:
        voltage: The voltage, as a share of the rated voltage.
        current: The current, as the apparent power that it would carry at the rated voltage.
        power_factor: Active over apparent power.
    """

    voltage: Real
    current: Real
    power_factor: Real


class Inverter(Component):
    """An averaged three-phase PWM inverter that feeds a demanded power or a series RL load.

        V = n m sqrt(3/8) V_dc        rms between lines, with m <= max_modulation
        S = sqrt(3) V I               P = S cos(phi)
        I_dc = (P + P_standby + (1 / efficiency - 1) S) / V_dc

    It holds the rated voltage while the modulation limit allows. On a lower DC voltage the AC
    voltage sags in proportion, and the standby loss with its square. With the default transformer
    that begins at 41 V.

    With `load = "power"` it serves `power_demand` at unity power factor, up to the rated current.
    In a sag the demand falls as a resistor's would. What is not served, also while the inverter
    is not enabled, adds up in `unserved_energy`.

    With `load = "rl"` it feeds a star of R and L in series, and lowers the voltage where the
    current would pass its rating:

        I = V / (sqrt(3) |R + j 2 pi f L|)        cos(phi) = R / |R + j 2 pi f L|

    The defaults are assumed: a 5 kVA stand-alone unit for a battery of 48 V or more.

    Leaves out harmonics, unbalance, short-time overload, the load's transient (L / R, some
    milliseconds), and power flowing from the AC side.
    """

    pricing = Pricing(
        "an inverter", size=["rated_power"], per="kW", price=400, upkeep=0.01, life_years=15
    )

    load = Choice(("power", "rl"), "What the inverter feeds: a demanded power, or a series RL load")
    rated_power = Parameter(
        5e3,
        "W",
        "Apparent power at the rated voltage and current (assumed)",
        display="kW",
        at_least=1,
        at_most=1e8,
        role="power_rating",
    )
    rated_voltage = Parameter(
        400.0, "V", "AC voltage to hold, rms between lines (assumed)", at_least=1, at_most=1e5
    )
    frequency = Parameter(50.0, "Hz", "AC frequency (assumed)", at_least=1, at_most=1e3)
    max_modulation = Parameter(
        1.0,
        "1",
        "Highest modulation index: 1 for sine PWM, 1.155 for space vectors, 1.273 for six-step",
        at_least=0.1,
        at_most=4 / pi,
    )
    transformer_ratio = Parameter(
        16.0,
        "1",
        "Load-side over bridge-side voltage; 1 for none (assumed)",
        at_least=0.01,
        at_most=100,
    )
    efficiency = Parameter(
        0.95, "1", "Efficiency before standby loss (assumed)", at_least=0.5, at_most=1
    )
    standby_power = Parameter(25.0, "W", "Loss at no load (assumed)", at_least=0, at_most=1e6)
    load_inductance = Parameter(
        0.02, "H", "Inductance of a phase of the RL load (assumed)", at_least=0, at_most=100
    )

    dc_voltage = Input(120.0, "V", "Voltage at the DC terminals", at_least=-100, at_most=1e5)
    power_demand = Input(
        0.0, "W", "Power that the consumers ask for", display="kW", at_least=0, at_most=1e9
    )
    load_resistance = Input(
        40.0, "Ohm", "Resistance of a phase of the RL load", at_least=0, at_most=1e12
    )
    enabled = BooleanInput(True, "False switches the inverter off, which sheds the load")

    unserved_energy = Total(
        "J", "Demand that was not served, accumulated", display="kWh", role="unserved_energy"
    )

    @derived
    def full_modulation_voltage(self) -> Real:
        """The DC voltage that gives the rated AC voltage at a modulation index of 1."""
        return self.rated_voltage / (_LINE_RMS * self.transformer_ratio)

    @derived
    def available(self) -> Real:
        """The share of the rated voltage that the modulation limit allows."""
        share = self.dc_voltage * (self.max_modulation / self.full_modulation_voltage)
        return where(self.enabled, clip(share, 0.0, 1.0), 0.0)

    @derived
    def on_demand(self) -> _LoadPoint:
        """The operating point with a demanded power."""
        current = minimum(self.power_demand * self.available, self.rated_power)
        return _LoadPoint(self.available, current, 1.0)

    @derived
    def on_impedance(self) -> _LoadPoint:
        """The operating point with the RL load."""
        reactance = 2 * pi * self.frequency * self.load_inductance
        impedance = maximum(sqrt(self.load_resistance**2 + reactance**2), 1e-12)
        unlimited = self.rated_voltage**2 / impedance  # the apparent power at the rated voltage
        voltage = minimum(self.available, self.rated_power / unlimited)
        return _LoadPoint(voltage, voltage * unlimited, self.load_resistance / impedance)

    @derived
    def operation(self) -> _LoadPoint:
        """The operating point with the load that is chosen."""
        pairs = zip(self.on_impedance, self.on_demand, strict=True)
        is_rl = self.load == "rl"
        return _LoadPoint(*[where(is_rl, of_rl, of_demand) for of_rl, of_demand in pairs])

    @output("A")
    def dc_current(self) -> Real:
        """Current into the DC terminals."""
        return (self.power + self.heat) / maximum(self.dc_voltage, 1e-100)

    @output("W", display="kW")
    def power(self) -> Real:
        """Active power into the load."""
        return self.operation.voltage * self.operation.current * self.operation.power_factor

    @output("V")
    def ac_voltage(self) -> Real:
        """Voltage at the load, rms between lines."""
        return self.operation.voltage * self.rated_voltage

    @output("A")
    @fast_division
    def ac_current(self) -> Real:
        """Current in a line, rms."""
        return self.operation.current / (3**0.5 * self.rated_voltage)

    @output("1")
    def power_factor(self) -> Real:
        """Active over apparent power."""
        return self.operation.power_factor

    @output("1")
    def modulation(self) -> Real:
        """Modulation index: the peak phase voltage at the bridge over half the DC voltage."""
        needed = self.operation.voltage * self.full_modulation_voltage
        return needed / maximum(self.dc_voltage, 1e-100)

    @rate_of(unserved_energy)
    def shortfall(self) -> Real:
        """The demanded power that is not served. An RL load demands none."""
        return where(self.load == "rl", 0.0, self.power_demand - self.power)

    dc = Port(
        "Power into the DC terminals", through=dc_current, across=dc_voltage, flows="in", kind="dc"
    )

    @delivery
    def served(self) -> Real:
        """Power into the load."""
        return self.power

    @loss
    def heat(self) -> Real:
        """Standby and conversion loss."""
        apparent = self.operation.voltage * self.operation.current
        return self.standby_power * self.available**2 + (1 / self.efficiency - 1) * apparent
