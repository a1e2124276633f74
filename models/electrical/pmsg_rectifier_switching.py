"""A permanent-magnet generator with a diode bridge, diode by diode."""

from collections.abc import Sequence
from functools import reduce

from windfmu.component import (
    DiscreteVector,
    Parameter,
    Part,
    Real,
    State,
    derived,
    feeds,
    loss,
    output,
    rate_of,
    store,
    update_of,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import add_up, clip, cos, maximum, minimum, no_event, sign, sin, where

from ._period_meter import PeriodMeter
from ._pmsg import PmsgBridge, bridge_ports

_PHASES = range(3)
_UNRESOLVED = 1e-6  # A; the integrator's error hides smaller currents
_SHORTEST_LAG = 1e-7  # s; a shorter L / R would drown in the rounding of time
_TINY = 1e-100  # guards a division
_UNLIMITED = 1e100  # s

# How `max_step` closes in on a diode's turn-off.
_APPROACH = 0.95  # the share of a falling current that one sub-step may use up
_OVERSHOOT = 1e-5  # how far it may go beyond that, as a share of all three currents
_FIRST_ANGLE = 1e-4  # rad; the length of the sub-step in which conduction begins


def _three_phases(cosine: Real, sine: Real) -> list[Real]:
    """The cosines of an angle, of one 120 degrees less and of one 120 degrees more.

    Args:
        cosine: The cosine of that angle.
        sine: Its sine.
    """
    return [cosine, 0.75**0.5 * sine - cosine / 2, -(0.75**0.5) * sine - cosine / 2]


def _along(axis: Sequence[Real], phases: Sequence[Real]) -> Real:
    """The d or q component of three phase values, by the Park transform that keeps amplitudes."""
    return 2 / 3 * (axis[0] * phases[0] + axis[1] * phases[1] + axis[2] * phases[2])


class PmsgRectifierSwitching(PmsgBridge):
    """A permanent-magnet generator, an optional transformer and a bridge of six switching diodes.

    In the rotor's frame, with currents out of the machine and w_e = p w:

        v_d = -R i_d - L_d di_d/dt + w_e L_q i_q
        v_q = -R i_q - L_q di_q/dt - w_e L_d i_d + w_e psi
        T = 1.5 p (psi i_q - (L_d - L_q) i_d i_q)

    The transformer adds to R, L_d and L_q. A phase that carries current is held at the rail of its
    sign, plus a diode's drop. One that carries none floats until its voltage reaches a rail.
    Sub-steps end where a diode turns off, so the result does not depend on the caller's step.
    An L / R under 0.1 microseconds is raised to that.

    `torque` and `dc_current` are instantaneous. Connected to other FMUs, they need twenty or more
    communication steps in a sixth of an electrical period. The means, the distortion and the
    ripples are those of the last whole period, and zero until one has passed.

    The defaults are the published values of the Breeze 5000's generator, with near-ideal diodes
    and no transformer.

    Leaves out iron loss, saturation, cogging, EMF harmonics, temperature, the diodes' recovery,
    and the transformer's magnetising current and phase shift.
    """

    saliency = Parameter(
        1.0, "1", "Inductance of the q axis over that of the d axis", at_least=0.2, at_most=5
    )

    current_a = State("A", "Current out of stator phase a", output=True)
    current_b = State("A", "Current out of stator phase b", output=True)
    current_c = State("A", "Current out of stator phase c", output=True)
    diodes = DiscreteVector("1", "Each phase's conducting diode: 1 upper, -1 lower, 0 none", size=3)

    meter = Part(PeriodMeter)

    @feeds(meter, PeriodMeter.electrical_speed)
    def metered_speed(self) -> Real:
        return self.electrical_speed

    @feeds(meter, PeriodMeter.current_d)
    def metered_d(self) -> Real:
        return self.current_d

    @feeds(meter, PeriodMeter.current_q)
    def metered_q(self) -> Real:
        return self.current_q

    @feeds(meter, PeriodMeter.dc_current)
    def metered_dc(self) -> Real:
        return self.dc_current

    @feeds(meter, PeriodMeter.torque)
    def metered_torque(self) -> Real:
        return self.torque

    @derived
    def currents(self) -> Sequence[Real]:
        """The currents of the phases a, b and c."""
        return self.current_a, self.current_b, self.current_c

    @derived
    def axes(self) -> tuple[list[Real], list[Real]]:
        """Each phase's share of the d and of the q axis."""
        cosine, sine = no_event((cos(self.meter.angle), sin(self.meter.angle)))
        return _three_phases(cosine, sine), _three_phases(-sine, cosine)

    @derived
    def inductances(self) -> tuple[Real, Real]:
        """L_d and L_q, each with the transformer's leakage."""
        least = _SHORTEST_LAG * self.series_resistance
        leakage = maximum(self.transformer_inductance, least - self.inductance)
        return self.inductance + leakage, self.saliency * self.inductance + leakage

    @derived
    def drives(self) -> list[Real]:
        """The phase voltages at which the phase currents would stay as they are."""
        coupling = self.electrical_speed * (self.saliency - 1) * self.inductance
        d = coupling * self.current_q
        q = coupling * self.current_d + self.electrical_speed * self.flux_linkage
        return [
            d * on_d + q * on_q - self.series_resistance * current
            for on_d, on_q, current in zip(*self.axes, self.currents, strict=True)
        ]

    @fast_division
    def _slopes(self, voltages: Sequence[Real]) -> list[Real]:
        """The rates of the phase currents under these voltages across the inductances."""
        axis_d, axis_q = self.axes
        l_d, l_q = self.inductances
        slope_d = _along(axis_d, voltages) / l_d
        slope_q = _along(axis_q, voltages) / l_q
        return [slope_d * axis_d[k] + slope_q * axis_q[k] for k in _PHASES]

    @derived
    def idle(self) -> bool:
        """Whether no diode conducts. Current needs two phases, so looking at two is enough."""
        return (self.diodes[0] == 0) & (self.diodes[1] == 0)

    @derived
    def blocked(self) -> bool:
        """Whether the bridge is idle and stays so, since no two phases overcome the DC voltage."""
        spread = reduce(maximum, self.drives) - reduce(minimum, self.drives)
        threshold = self.counter_voltage + 2 * self.series_resistance * _UNRESOLVED
        return self.idle & (spread <= threshold)

    @derived
    def rails(self) -> list[Real]:
        """The rail that each phase is on: 1 upper, -1 lower, 0 none.

        That is its conducting diode. From idle, the phases of highest and lowest voltage go first.
        """
        a, b, c = self.drives
        # A phase gains 1/2 for each that it is above, and loses 1/2 for each that it is below.
        a_over_b, a_over_c, b_over_c = [
            where(higher, 0.5, -0.5) for higher in (a >= b, a >= c, b >= c)
        ]
        first = a_over_b + a_over_c, b_over_c - a_over_b, -a_over_c - b_over_c
        return [where(self.idle, first[k], self.diodes[k]) for k in _PHASES]

    @derived
    def circuit(self) -> tuple[list[Real], list[Real]]:
        """The rates of the phase currents, and the phases' potentials from midway between rails."""
        half = self.counter_voltage / 2  # the rails lie at plus and minus this
        floats = [rail == 0 for rail in self.rails]

        # The rates with a floating phase at potential zero, and their change for each volt of it.
        driven = self._slopes([self.drives[k] - half * self.rails[k] for k in _PHASES])
        per_volt = self._slopes([where(each, 1.0, 0.0) for each in floats])

        # At most one phase floats. It takes the potential that keeps its current at zero, unless
        # that lies beyond a rail. Then it stops at the rail, and its diode begins to conduct.
        wanted = add_up(
            where(floats[k], driven[k] / maximum(per_volt[k], 1e-9), 0.0) for k in _PHASES
        )
        floating = clip(wanted, -half, half)
        off = [self.blocked | (each & (floating == wanted)) for each in floats]
        potentials = [where(floats[k], floating, half * self.rails[k]) for k in _PHASES]
        slopes = [where(off[k], 0.0, driven[k] - floating * per_volt[k]) for k in _PHASES]
        potentials = [where(self.blocked, self.drives[k], potentials[k]) for k in _PHASES]
        return no_event((slopes, potentials))  # max_step finds each turn-off, and more cheaply

    def _slope(self, k: int) -> Real:
        """The rate of the current in phase k."""
        slopes, _ = self.circuit
        return slopes[k]

    @rate_of(current_a)
    def slope_a(self) -> Real:
        return self._slope(0)

    @rate_of(current_b)
    def slope_b(self) -> Real:
        return self._slope(1)

    @rate_of(current_c)
    def slope_c(self) -> Real:
        return self._slope(2)

    def max_step(self) -> Real:
        """Close in on the next turn-off, and only just pass it. Leave idle by a short step."""
        overshoot = _OVERSHOOT * add_up(abs(current) for current in self.currents) + _UNRESOLVED
        slopes, _ = self.circuit
        waits = []
        for current, diode, slope in zip(self.currents, self.diodes, slopes, strict=True):
            allowed_fall = _APPROACH * abs(current) + overshoot
            waits.append(allowed_fall / maximum(-diode * slope, _TINY))
        starting = _FIRST_ANGLE / maximum(abs(self.electrical_speed), _TINY)
        return where(self.idle, where(self.blocked, _UNLIMITED, starting), reduce(minimum, waits))

    @update_of(current_a, current_b, current_c, diodes)
    def switching(self) -> tuple[Real, Real, Real, list[Real]]:
        """End each current that has passed zero, and keep the sum of the others at zero."""
        on = [
            where((current * diode < 0) | (current == 0), 0.0, 1.0)
            for current, diode in zip(self.currents, self.diodes, strict=True)
        ]
        excess = add_up(on[k] * self.currents[k] for k in _PHASES) / maximum(add_up(on), 1.0)
        a, b, c = [on[k] * (self.currents[k] - excess) for k in _PHASES]
        return no_event((a, b, c, [sign(a), sign(b), sign(c)]))

    def _terminal(self, k: int) -> Real:
        """The voltage from the stator terminal of phase k to the star point."""
        slopes, potentials = self.circuit
        resistive = self.transformer_resistance * self.currents[k]
        inductive = self.transformer_inductance * slopes[k]
        return potentials[k] - add_up(potentials) / 3 + resistive + inductive

    @output("N.m")
    def torque(self) -> Real:
        """Air-gap torque, positive when it brakes a positive speed."""
        flux = self.flux_linkage + (self.saliency - 1) * self.inductance * self.current_d
        return 1.5 * self.pole_pairs * flux * self.current_q

    @output("A")
    def dc_current(self) -> Real:
        """Current out of the DC terminals."""
        return add_up(abs(current) for current in self.currents) * (0.5 / self.transformer_ratio)

    @output("A")
    def current_d(self) -> Real:
        """Stator current on the d axis, in peak phase values."""
        return _along(self.axes[0], self.currents)

    @output("A")
    def current_q(self) -> Real:
        """Stator current on the q axis, in peak phase values."""
        return _along(self.axes[1], self.currents)

    @output("V")
    def voltage_a(self) -> Real:
        """Voltage from stator terminal a to the star point."""
        return self._terminal(0)

    @output("V")
    def voltage_b(self) -> Real:
        """Voltage from stator terminal b to the star point."""
        return self._terminal(1)

    @output("V")
    def voltage_c(self) -> Real:
        """Voltage from stator terminal c to the star point."""
        return self._terminal(2)

    @output("N.m")
    def mean_torque(self) -> Real:
        """Mean torque over the last period."""
        return self.meter.mean_torque

    @output("A")
    def mean_dc_current(self) -> Real:
        """Mean DC current over the last period."""
        return self.meter.mean_current

    @output("A")
    def phase_current_rms(self) -> Real:
        """Root mean square of the stator currents over the last period."""
        return self.meter.rms

    @output("1")
    def current_thd(self) -> Real:
        """All harmonics of the stator currents over their fundamental, in the last period."""
        return self.meter.thd

    @output("A")
    def dc_ripple(self) -> Real:
        """DC current, peak to peak, in the last period."""
        return self.meter.current_ripple

    @output("N.m")
    def torque_ripple(self) -> Real:
        """Torque, peak to peak, in the last period."""
        return self.meter.torque_ripple

    shaft, dc = bridge_ports(torque, dc_current)

    @store
    def field_energy(self) -> Real:
        """Energy in the inductances."""
        l_d, l_q = self.inductances
        return 0.75 * (l_d * self.current_d**2 + l_q * self.current_q**2)

    @loss
    def copper_loss(self) -> Real:
        """Heat in the stator and transformer windings."""
        return self.series_resistance * add_up(current**2 for current in self.currents)

    @loss
    def diode_loss(self) -> Real:
        """Heat in the diodes."""
        return (self.bridge_voltage - self.dc_voltage) * self.dc_current
