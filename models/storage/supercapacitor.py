"""An electric double-layer capacitor."""

from windfmu.component import (
    Component,
    Parameter,
    Port,
    Real,
    State,
    derived,
    loss,
    output,
    rate_of,
    store,
)
from windfmu.component.maths import maximum, minimum, sqrt, where

from .._dc import current_input
from .._fitted_presets import SUPERCAPACITOR_PRESETS

LEAST_SHARE = 0.1  # of C, under which C(u) does not fall


class Supercapacitor(Component):
    """A capacitance behind its series resistance, with leakage and a slow branch.

        C(u) du/dt = -(i + u / R_leak + i_slow)
        C(u) = C (1 + slope u + curvature u^2)
        i_slow = slow_share C dw/dt,  slow_time dw/dt = u - w
        v = max(u - R i, 0)

    The slow branch is the charge deep in the pores, which makes the voltage rebound at rest. It
    starts level with u, as after a long hold. C(u) stays level from where it would fall under
    C / 10. A current forced out of an empty one passes at zero volts, as if through a diode.

    The defaults are those reported for Maxwell's BMOD0165: 165 F, 48 V, 6.3 mOhm, and 5.2 mA of
    leakage at 48 V. They have a constant capacitance and no slow branch.

    Leaves out temperature, ageing and the damage of overvoltage: nothing here stops a charge at
    the rated voltage.
    """

    presets = SUPERCAPACITOR_PRESETS
    usually_fitted = (
        *("capacitance", "capacitance_slope", "capacitance_curvature"),
        *("resistance", "slow_share", "slow_time"),
    )

    capacitance = Parameter(165.0, "F", "Capacitance C, at 0 V", at_least=1e-3, at_most=1e5)
    resistance = Parameter(6.3e-3, "Ohm", "Series resistance", at_least=0, at_most=100)
    leakage_resistance = Parameter(
        48 / 5.2e-3, "Ohm", "Resistance of the self-discharge path", at_least=1, at_most=1e12
    )
    initial_voltage = Parameter(
        48.0, "V", "Open-circuit voltage at the start", at_least=0, at_most=2e3
    )
    capacitance_slope = Parameter(
        0.0, "1/V", "Growth of the capacitance with voltage, over C", at_least=-10, at_most=10
    )
    capacitance_curvature = Parameter(
        0.0,
        "1/V2",
        "Growth of the capacitance with the square of the voltage, over C",
        at_least=-10,
        at_most=10,
    )
    slow_share = Parameter(0.0, "1", "Slow branch's capacitance over C", at_least=0, at_most=10)
    slow_time = Parameter(
        30.0, "s", "Time constant of the slow branch (assumed)", at_least=0.01, at_most=1e7
    )

    current = current_input("Terminal current, positive when discharging")
    cell_voltage = State(
        "V", "Voltage across the capacitance", start=initial_voltage, at_least=0, output=True
    )
    slow_voltage = State("V", "Voltage w of the slow branch", start=initial_voltage)

    @derived
    def shaped(self) -> bool:
        """Whether the capacitance depends on the voltage."""
        return (self.capacitance_slope != 0) | (self.capacitance_curvature != 0)

    @derived
    def curved_voltage(self) -> Real:
        """The voltage u, but no further than where C(u) has fallen to its least."""
        slope, fall = self.capacitance_slope, 1 - LEAST_SHARE
        # The first positive root of C(u) = LEAST_SHARE C. With no such root, it is beyond reach.
        square = slope**2 - 4 * self.capacitance_curvature * fall
        steepness = where(square > 0, sqrt(abs(square)) - slope, 0.0)
        return minimum(self.cell_voltage, 2 * fall / maximum(steepness, 1e-30))

    @derived
    def shape(self) -> Real:
        """The capacitance at the present voltage, over that at 0 V."""
        u = self.curved_voltage
        return 1 + u * (self.capacitance_slope + u * self.capacitance_curvature)

    @rate_of(slow_voltage)
    def soaking(self) -> Real:
        lag = self.cell_voltage - self.slow_voltage
        return lag * where(self.slow_share > 0, 1 / self.slow_time, 0.0)

    @derived
    def slow_current(self) -> Real:
        return self.slow_share * self.capacitance * self.soaking

    @rate_of(cell_voltage)
    def discharge(self) -> Real:
        drawn = self.current + self.cell_voltage / self.leakage_resistance + self.slow_current
        return -drawn / where(self.shaped, self.capacitance * self.shape, self.capacitance)

    @output("V")
    def voltage(self) -> Real:
        """Terminal voltage."""
        return maximum(self.cell_voltage - self.resistance * self.current, 0.0)

    terminals = Port(
        "Power out of the terminals", through=current, across=voltage, flows="out", kind="dc"
    )

    @store
    def field_energy(self) -> Real:
        u, squared = self.curved_voltage, self.cell_voltage**2
        curved = u**2 * (
            1 + u * (self.capacitance_slope / 1.5 + u * self.capacitance_curvature / 2)
        )
        squares = where(self.shaped, curved + self.shape * (squared - u**2), squared)
        return 0.5 * self.capacitance * (squares + self.slow_share * self.slow_voltage**2)

    @loss
    def heat(self) -> Real:
        """Heat in the series and leakage resistances, and in the slow branch."""
        series = (self.cell_voltage - self.voltage) * self.current
        slow = (self.cell_voltage - self.slow_voltage) * self.slow_current
        return series + self.cell_voltage**2 / self.leakage_resistance + slow
