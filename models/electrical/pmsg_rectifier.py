"""A permanent-magnet generator with a diode bridge, in mean values."""

from typing import NamedTuple

from windfmu.component import Real, derived, loss, output
from windfmu.component.declarations.table import Gridded
from windfmu.component.division import fast_division
from windfmu.component.maths import maximum, minimum, sqrt, where

from ._bridge_table import CURRENTS, DEPTHS, KNEE, SHARES, SQUARES
from ._pmsg import PmsgBridge, bridge_ports

_TINY = 1e-100  # guards a division at standstill
_AXES = {"depth": DEPTHS, "column": range(SHARES)}
_CURRENT = Gridded(_AXES, CURRENTS, extends=True)
_SQUARES = Gridded(_AXES, SQUARES, extends=True)


class _Means(NamedTuple):
    """Means over an electrical period.

    Attributes:
        current: The rectified current, on the generator's side.
        squares: The sum of the three squared phase currents.
    """

    current: Real
    squares: Real


@fast_division
def _pulse_width(depth: Real) -> Real:
    """How the pulses narrow below the knee, from 1 to 0. The tables leave this known part out."""
    return sqrt(minimum(depth / KNEE, 1.0))


def _look_up(depth: Real, share: Real) -> tuple[Real, Real]:
    """The scaled mean current and mean squares, by bilinear interpolation in their tables.

    Args:
        depth: The depth of conduction d, from 0 to 1. It selects the row.
        share: The resistance's share in the sum of resistance and reactance. It selects the column.
    """
    column = share * (SHARES - 1)
    return _CURRENT(depth, column), _SQUARES(depth, column)


class PmsgRectifier(PmsgBridge):
    """A permanent-magnet generator, an optional transformer and a six-diode bridge, in means.

    Each phase is an EMF behind the resistance and reactance of stator and transformer:

        E = p |w| psi        R = R_s + R_t        X = p |w| (L + L_t)
        V = (V_dc + 2 V_diode) / n
        d = 1 - V / (sqrt(3) E)

    Current flows once the depth d is above zero: first in separate pulses, then through two and
    three diodes by turns, and towards short circuit (d = 1) through three at all times. Scaled by
    E / |R + jX|, the periodic steady state depends on d and R / X alone. The model interpolates
    the mean current I and the phase current's rms in a table of that circuit's exact solution.

        I_dc = I / n
        T w = V I + 3 R I_rms^2

    The torque brakes in either direction of turning. The defaults are the published values of the
    Breeze 5000's generator, with near-ideal diodes and no transformer.

    Leaves out ripple, electrical transients and saliency (`PmsgRectifierSwitching` has them), and
    iron loss, saturation, cogging, temperature and the transformer's magnetising current.
    """

    @derived
    def means(self) -> _Means:
        """The circuit's periodic steady state at the present speed and voltage."""
        frequency = abs(self.electrical_speed)
        emf = frequency * self.flux_linkage
        depth = maximum(3**0.5 * emf - self.counter_voltage, 0.0) / (3**0.5 * emf + _TINY)
        width = _pulse_width(depth)
        resistance = self.series_resistance * width
        reactance = frequency * (self.inductance + self.transformer_inductance) + _TINY
        current, squares = _look_up(depth, resistance / (resistance + reactance))
        drive = current * emf * width * width * width
        height = drive / sqrt(resistance * resistance + reactance * reactance)  # of a pulse
        return _Means(height * width, squares * height * height * width)

    @output("N.m")
    def torque(self) -> Real:
        """Mean torque, positive when it brakes a positive speed."""
        power = self.counter_voltage * self.means.current + self.copper_loss
        return power / where(self.speed == 0, 1.0, self.speed)

    @output("A")
    def dc_current(self) -> Real:
        """Mean current out of the DC terminals."""
        return self.means.current / self.transformer_ratio

    @output("W", display="kW")
    def power(self) -> Real:
        """Mean power out of the DC terminals."""
        return self.dc_voltage * self.dc_current

    @output("A")
    def phase_current_rms(self) -> Real:
        """Root mean square of a stator current."""
        return sqrt(self.means.squares / 3)

    shaft, dc = bridge_ports(torque, dc_current)

    @loss
    def copper_loss(self) -> Real:
        """Heat in the stator and transformer windings."""
        return self.series_resistance * self.means.squares

    @loss
    def diode_loss(self) -> Real:
        """Heat in the diodes."""
        return (self.bridge_voltage - self.dc_voltage) * self.dc_current
