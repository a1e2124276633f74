"""The frequency response and the step response of a linear model, from one input to one output."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from .linear_model import Eigenmode, LinearModel, modes_of
from .opened.dynamics import Floats

Stability: TypeAlias = Literal["stable", "marginal", "unstable"]

_UNDAMPED = 1e-9  # a smaller damping ratio is rounding
_USUAL_TIME = 10.0  # s; what is drawn where no mode gives a scale

_FREQUENCIES = 400
_SHARP = 0.1  # the damping ratio below which a peak gets frequencies of its own
_MOST_PEAKS = 20
_ACROSS_A_PEAK = np.tan(np.linspace(-1.5, 1.5, 21))  # in half-widths; even steps of its phase
_NEAREST = 1e-4  # to an undamped mode, as a share of its frequency

_MOST_TIMES = 3000
_STEPS_SO_FAR = 128  # a step doubles once the time is this many steps
_STEPS_A_PERIOD = 24
_LIFETIME = 8.0  # time constants, after which a mode has decayed to 0.03 %
_GROWTH = 3.0  # time constants of a growing mode that are drawn, which is a factor of 20
_PERIODS = 8  # of an undamped mode that are drawn
_SETTLED = 0.02  # of the largest distance from the final value


class FrequencyResponse(NamedTuple):
    """The lines of a Bode plot.

    Attributes:
        frequencies: In Hz.
        gains: In dB. They are NaN where the gain is 0.
        phases: In degrees, with no jumps of a whole turn.
    """

    frequencies: Floats
    gains: Floats
    phases: Floats


class StepResponse(NamedTuple):
    """The change of the output after the input has risen by one of its units.

    Attributes:
        times: In s. They lie closest at the start, where the fast modes act.
        values: The change at each.
        settling_time: From when it stays within 2 % of its largest distance from the final value.
            It is None if that does not happen within these times.
    """

    times: Floats
    values: Floats
    settling_time: float | None


def stability_of(mode: Eigenmode) -> Stability:
    """Whether a mode decays, grows, or does neither, as that of an integrator."""
    if abs(mode.damping) < _UNDAMPED:
        return "marginal"
    return "stable" if mode.damping > 0 else "unstable"


def _reached(matrix: Floats, first: Floats) -> np.ndarray:
    """Which states a vector acts on, directly or through others."""
    reached = newest = first != 0
    while newest.any():
        newest = matrix[:, newest].any(axis=1) & ~reached
        reached = reached | newest
    return np.asarray(reached)


def _unwrapped(frequencies: Floats, gains: Floats, phases: Floats) -> Floats:
    """Phases in degrees, which start at -90 for each integrator, and -180 more for a minus sign."""
    slope = np.nan_to_num((gains[1] - gains[0]) / math.log10(frequencies[1] / frequencies[0]))
    expected = 90 * round(slope / 20) - 90  # half-way between those of the two signs
    first = expected + (phases[0] - expected + 180) % 360 - 180
    # The half turn at an undamped mode counts as a lag, as it is with any damping at all.
    changes = (np.diff(phases) + 181) % 360 - 181
    return np.cumsum([first, *changes])


@dataclass(frozen=True, eq=False)
class Channel:
    """The part of a linear model between one input and one output.

    It is dx/dt = a x + b u, y = c x + d u, with only the states that the input reaches and that
    reach the output. So a mode elsewhere in the system has no say in the range of a plot.
    """

    a: Floats
    b: Floats
    c: Floats
    d: float
    states: list[str]

    @classmethod
    def of(cls, model: LinearModel, source: str, target: str) -> "Channel":
        """The channel of a model from the input `source` to the output `target`."""
        column, row = model.inputs.index(source), model.outputs.index(target)
        b, c = model.B[:, column], model.C[row]
        kept = np.flatnonzero(_reached(model.A, b) & _reached(model.A.T, c))
        states = [model.states[i] for i in kept]
        return cls(
            model.A[np.ix_(kept, kept)], b[kept], c[kept], float(model.D[row, column]), states
        )

    @property
    def is_zero(self) -> bool:
        """Whether nothing leads from the input to the output."""
        return not self.states and self.d == 0

    @cached_property
    def modes(self) -> list[Eigenmode]:
        """The modes of its states, from the one that grows fastest or decays slowest."""
        return modes_of(self.a, self.states)

    @cached_property
    def stability(self) -> Stability:
        """That of its least stable mode."""
        found = {stability_of(mode) for mode in self.modes}
        if "unstable" in found:
            return "unstable"
        return "marginal" if "marginal" in found else "stable"

    @cached_property
    def final_value(self) -> float | None:
        """Where the step response ends, or None if some mode does not decay."""
        if self.stability != "stable":
            return None
        return self.d - float(self.c @ np.linalg.solve(self.a, self.b))

    def _rates(self) -> list[float]:
        """The size of each eigenvalue but 0, in 1/s."""
        rates = [abs(mode.eigenvalue) for mode in self.modes if mode.eigenvalue]
        return rates or [1 / _USUAL_TIME]

    def _frequencies(self) -> Floats:
        """Whole decades, to at least one beyond the modes on each side, and finer at each peak."""
        corners = np.log10(self._rates()) - math.log10(2 * math.pi)
        first, last = math.floor(corners.min()) - 1, math.ceil(corners.max()) + 1
        frequencies = np.logspace(first, last, _FREQUENCIES)
        sharp = [mode for mode in self.modes if mode.frequency and abs(mode.damping) < _SHARP]
        sharp.sort(key=lambda mode: abs(mode.damping))
        for mode in sharp[:_MOST_PEAKS]:
            half_width = max(abs(mode.damping), 10 * _NEAREST)
            peak = mode.frequency * np.exp(half_width * _ACROSS_A_PEAK)
            frequencies = np.union1d(frequencies, peak)
        for mode in sharp:
            if stability_of(mode) == "marginal":  # its gain is infinite there
                frequencies = frequencies[abs(frequencies / mode.frequency - 1) > _NEAREST]
        return frequencies

    def frequency_response(self) -> FrequencyResponse:
        """The gain and the phase, over the frequencies of its modes."""
        frequencies = self._frequencies()
        values = np.full(len(frequencies), self.d, dtype=complex)
        if self.states:
            # Elimination keeps a tiny gain accurate, which a sum over the modes would not.
            a, identity = sparse.csc_matrix(self.a), sparse.identity(len(self.a), format="csc")
            for i, frequency in enumerate(frequencies):
                factors = splu(2j * math.pi * frequency * identity - a)
                values[i] += self.c @ factors.solve(self.b.astype(complex))
        gains = 20 * np.log10(np.where(values == 0, np.nan, np.abs(values)))
        phases = _unwrapped(frequencies, gains, np.degrees(np.angle(values)))
        return FrequencyResponse(frequencies, gains, np.where(values == 0, np.nan, phases))

    def _horizon(self) -> float:
        """A time that is long enough to show what the modes do."""
        if self.stability == "unstable":
            return _GROWTH / self.modes[0].eigenvalue.real
        lags = [mode.time_constant for mode in self.modes if stability_of(mode) == "stable"]
        undamped = [x for x in self.modes if x.frequency and stability_of(x) == "marginal"]
        times = [_PERIODS / mode.frequency for mode in undamped]
        if lags:
            times.append(_LIFETIME * max(lags) + 2 * sum(lags))  # lags in a row add up
        return max(times, default=_USUAL_TIME)

    def _stepped(self) -> tuple[Floats, Floats]:
        """The exact step response up to the horizon, or as far as `_MOST_TIMES` resolve it."""
        order, horizon = len(self.a), self._horizon()
        swinging = [mode for mode in self.modes if mode.frequency]
        frequencies = np.array([mode.frequency for mode in swinging])
        decays = np.array([-mode.eigenvalue.real for mode in swinging])

        # A step adds gamma times the rate, where gamma is the integral of exp(a t) over the step.
        step = min(1 / max(self._rates()), horizon) / _STEPS_SO_FAR
        widened = np.block([[self.a, np.eye(order)], [np.zeros((order, 2 * order))]])
        gamma = linalg.expm(widened * step)[:order, order:]
        state, times, values = np.zeros(order), [0.0], [self.d]
        while times[-1] < horizon and len(times) < _MOST_TIMES:
            state = state + gamma @ (self.a @ state + self.b)
            times.append(times[-1] + step)
            values.append(float(self.c @ state) + self.d)
            fastest = frequencies[decays * times[-1] < _LIFETIME].max(initial=0)
            if times[-1] >= _STEPS_SO_FAR * step and 2 * step * fastest * _STEPS_A_PERIOD <= 1:
                step, gamma = 2 * step, 2 * gamma + gamma @ self.a @ gamma
        return np.array(times), np.array(values)

    def step_response(self) -> StepResponse:
        """The response to a unit step, until it has settled, or has shown how it does not."""
        if not self.states:
            return StepResponse(np.array([0, _USUAL_TIME]), np.full(2, self.d), 0.0)
        times, values = self._stepped()
        if self.final_value is None:
            return StepResponse(times, values, None)
        distances = np.abs(values - self.final_value)
        if not distances.any():  # its paths cancel
            return StepResponse(times, values, 0.0)
        last = np.flatnonzero(distances >= _SETTLED * distances.max())[-1]
        if times[last] > 0.9 * times[-1]:  # too near the end to tell that it stays
            return StepResponse(times, values, None)
        settling_time = float(times[last + 1])
        shown = times <= 1.6 * settling_time  # which leaves a flat end to see
        return StepResponse(times[shown], values[shown], settling_time)
