"""A controller that varies a resistive load."""

from windfmu.component import Component, Input, Parameter, Real, State, derived, output, rate_of
from windfmu.component.maths import clip, maximum, minimum


class LoadController(Component):
    """Varies a load to hold a desired power, or the supply's voltage while there is less than that.

    A PI controller sets the load u, from 0 to 1, that holds the voltage. The turbine then runs at
    a nearly steady speed, and the load takes what the wind gives. A slower loop caps u so that the
    power stays at `power_setpoint`; the voltage then rises, and the rotor sheds the surplus.

        u = clip(K (v / v_set - 1) + x, 0, c)
        T_i dx/dt = u - x
        T_p dc/dt = min(u P_set / P, 1) - c
        R = R_min / u

    Since x follows the limited u, it does not wind up. With an RL load, keep R_min above the
    load's reactance: below it, a lower resistance takes less power.

    The defaults are assumed, for a 10 kW turbine with a `DcLink` and a 400 V `Inverter`.

    Leaves out the steps of a switched resistor bank, and the sensors' lag.
    """

    min_resistance = Parameter(
        10.0, "Ohm", "Resistance at full load (assumed)", at_least=1e-3, at_most=1e4
    )
    gain = Parameter(
        4.0,
        "1",
        "Load for each unit of relative voltage error (assumed)",
        above=0,
        at_most=1e3,
        tunable=True,
    )
    integral_time = Parameter(
        2.0,
        "s",
        "Integral time of the voltage loop (assumed)",
        at_least=1e-3,
        at_most=1e4,
        tunable=True,
    )
    power_time = Parameter(
        0.5,
        "s",
        "Time constant of the power loop (assumed)",
        at_least=1e-3,
        at_most=1e4,
        tunable=True,
    )

    voltage = Input(0.0, "V", "Measured voltage of the supply", at_least=-100, at_most=1e5)
    power = Input(0.0, "W", "Measured power of the load", display="kW", at_least=-1e9, at_most=1e9)
    voltage_setpoint = Input(400.0, "V", "Voltage to hold (assumed)", at_least=0, at_most=1e5)
    power_setpoint = Input(
        1e9, "W", "Power to hold; by default, no limit", display="kW", at_least=0, at_most=1e9
    )

    integral = State("1", "Integral part of the load", at_least=0, at_most=1, nominal=1e-3)
    ceiling = State(
        "1", "Highest load that the power loop allows", start=1, at_least=0, at_most=1, nominal=1e-3
    )

    @output("1")
    def load(self) -> Real:
        """The load's conductance, as a share of that at full load."""
        error = self.voltage / maximum(self.voltage_setpoint, 1e-3) - 1
        return clip(self.gain * error + self.integral, 0.0, self.ceiling)

    @derived
    def conductance(self) -> Real:
        """The load u, kept above zero so that the resistance stays finite."""
        return maximum(self.load, 1e-6)

    @output("Ohm")
    def resistance(self) -> Real:
        """Resistance to set. With no load it is a million times the least."""
        return self.min_resistance / self.conductance

    @rate_of(integral)
    def resetting(self) -> Real:
        """The integral part follows the limited load, and so cannot wind up."""
        return (self.load - self.integral) / self.integral_time

    @rate_of(ceiling)
    def capping(self) -> Real:
        """The ceiling follows the load that would take just the power's setpoint."""
        needed = self.conductance * self.power_setpoint / maximum(self.power, 1e-12)
        return (minimum(needed, 1.0) - self.ceiling) / self.power_time
