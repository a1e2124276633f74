"""Means, ripple and distortion of a generator's waveforms, one electrical period at a time."""

from windfmu.component import (
    Component,
    Discrete,
    Input,
    Real,
    State,
    Total,
    derived,
    rate_of,
    update_of,
)
from windfmu.component.maths import maximum, minimum, no_event, pi, sign, sqrt, where

_SLACK = 1e-6  # rad; a period counts as complete this much before a full turn
_WIDEST_STEP = pi / 60  # rad; sub-steps of 3 degrees catch the waveforms' peaks
_TINY = 1e-100  # guards a division


class _Sum(Total):
    """An integral since the period began. As a total, it does not burden the error control."""

    shown = False


class PeriodMeter(Component):
    """A part that keeps the electrical angle, and reads off its figures at each full turn."""

    electrical_speed = Input(0.0, "rad/s", "Rate of the electrical angle")
    current_d = Input(0.0, "A", "Stator current on the d axis")
    current_q = Input(0.0, "A", "Stator current on the q axis")
    dc_current = Input(0.0, "A", "Rectified current")
    torque = Input(0.0, "N.m", "Air-gap torque")

    angle = State("rad", "Electrical angle since the period began")
    elapsed = _Sum("s", "Time since the period began")
    sum_d = _Sum("A.s", "Integral of the d current")
    sum_q = _Sum("A.s", "Integral of the q current")
    sum_squares = _Sum("A2.s", "Integral of the current vector's squared length")
    charge = _Sum("A.s", "Integral of the rectified current")
    impulse = _Sum("N.m.s", "Integral of the torque")
    least_current = Discrete("A", "Lowest rectified current so far")
    most_current = Discrete("A", "Highest rectified current so far")
    least_torque = Discrete("N.m", "Lowest torque so far")
    most_torque = Discrete("N.m", "Highest torque so far")

    # The readings, which are those of the last whole period.
    mean_current = Discrete("A", "Mean rectified current")
    mean_torque = Discrete("N.m", "Mean torque")
    rms = Discrete("A", "Root mean square of a stator current")
    thd = Discrete("1", "Total harmonic distortion of the stator currents")
    current_ripple = Discrete("A", "Rectified current, peak to peak")
    torque_ripple = Discrete("N.m", "Torque, peak to peak")

    @rate_of(angle)
    def turning(self) -> Real:
        return self.electrical_speed

    @rate_of(elapsed)
    def timing(self) -> Real:
        return 1.0

    @rate_of(sum_d)
    def summing_d(self) -> Real:
        return self.current_d

    @rate_of(sum_q)
    def summing_q(self) -> Real:
        return self.current_q

    @rate_of(sum_squares)
    def squaring(self) -> Real:
        return self.current_d**2 + self.current_q**2

    @rate_of(charge)
    def charging(self) -> Real:
        return self.dc_current

    @rate_of(impulse)
    def braking(self) -> Real:
        return self.torque

    def max_step(self) -> Real:
        """End a sub-step with the period, and take enough of them to catch the peaks."""
        left = 2 * pi - self.angle * sign(self.electrical_speed)
        return minimum(left, _WIDEST_STEP) / maximum(abs(self.electrical_speed), _TINY)

    @derived
    def complete(self) -> bool:
        """Whether the angle has made a full turn, in either direction."""
        return no_event(abs(self.angle) > 2 * pi - _SLACK)  # max_step stops there

    @derived
    def extremes(self) -> tuple[Real, ...]:
        """The lowest and the highest current in this period, and then those of the torque."""
        return (
            minimum(self.least_current, self.dc_current),
            maximum(self.most_current, self.dc_current),
            minimum(self.least_torque, self.torque),
            maximum(self.most_torque, self.torque),
        )

    @update_of(least_current, most_current, least_torque, most_torque)
    def watching(self) -> list[Real]:
        """Keep the extremes. A new period's begin at the present values."""
        now = self.dc_current, self.dc_current, self.torque, self.torque
        pairs = zip(now, self.extremes, strict=True)
        return no_event([where(self.complete, present, extreme) for present, extreme in pairs])

    @update_of(angle)
    def wrapping(self) -> Real:
        """Take a full turn off the angle when the period is complete."""
        return no_event(where(self.complete, self.angle - 2 * pi * sign(self.angle), self.angle))

    @update_of(elapsed, sum_d, sum_q, sum_squares, charge, impulse)
    def clearing(self) -> list[Real]:
        """Set the integrals to zero when the period is complete."""
        sums = self.elapsed, self.sum_d, self.sum_q, self.sum_squares, self.charge, self.impulse
        return no_event([where(self.complete, 0.0, each) for each in sums])

    @update_of(mean_current, mean_torque, rms, thd, current_ripple, torque_ripple)
    def reading(self) -> list[Real]:
        """Take new readings when the period is complete, and hold the old ones until then."""
        period = maximum(self.elapsed, _TINY)
        squares = maximum(self.sum_squares / period, 0.0)
        # In the rotor's frame the fundamental is the mean, and the harmonics are the rest.
        fundamental = (self.sum_d / period) ** 2 + (self.sum_q / period) ** 2
        thd = sqrt(maximum(squares - fundamental, 0.0) / maximum(fundamental, _TINY))
        least_current, most_current, least_torque, most_torque = self.extremes
        readings = [
            where(self.complete, self.charge / period, self.mean_current),
            where(self.complete, self.impulse / period, self.mean_torque),
            where(self.complete, sqrt(squares / 2), self.rms),
            where(self.complete, thd, self.thd),
            where(self.complete, most_current - least_current, self.current_ripple),
            where(self.complete, most_torque - least_torque, self.torque_ripple),
        ]
        return no_event(readings)
