"""Watches the rows of partners' FMUs for numbers that run away, or are none."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windfmu.errors import listing
from windfmu.system.system import Signal, System

_PEAK_FACTOR = 10  # a size counts as a new peak once it is this many times the last
_TINY = 1e-300  # any size from here on is a first peak
_GROWTH = 1e4  # the factor by which a signal has to grow steadily to count as diverging
_LARGE = 1e3  # and the size that it has to reach, since growth from rounding noise is harmless
_ABSURD = 1e30  # a size that is divergence, however it was reached
_MOST_NAMED = 10  # columns in one warning


def _runs_away(peaks: list[list[float]], end: float) -> bool:
    """Whether a signal grew tenfold again and again without slowing, as no power of time does.

    Args:
        peaks: The time and the size of each of its peaks.
        end: The time of its last finite value.
    """
    if len(peaks) < 2:
        return False
    times, sizes = [time for time, _ in peaks], [size for _, size in peaks]
    if sizes[0] < _ABSURD < sizes[-1] and times[-1] == end:
        return True
    rates = [
        math.log(size / size_before) / (time - time_before)
        for (time_before, size_before), (time, size) in pairwise(peaks)
        if time > time_before
    ]
    steady = 0  # how many of the last rises were less than twice as fast as the very last
    while steady < len(rates) and rates[-1 - steady] < 2 * rates[-1]:
        steady += 1
    if steady < 2 or sizes[-1] < max(_LARGE, _GROWTH * sizes[-1 - steady]):
        return False
    factors = sorted(after / before for before, after in pairwise(sizes[-1 - steady :]))
    if math.prod(factors[:-1]) < math.sqrt(_GROWTH):  # it is mostly one jump
        return False
    has_levelled_off = end - times[-1] > 2 * (times[-1] - times[-2])
    return not has_levelled_off


class DivergenceWatch:
    """Follows the recorded real variables of partners' FMUs, which have no energy audit.

    Args:
        system: The system whose rows it gets.
        memory: That of an earlier watch, from a checkpoint.

    Attributes:
        columns: The signals, by their place in a row. Of statistics, it takes the highest value.
        memory: Plain data: by signal, the "peaks" and the time of the first value that is
            "not_finite"; and the time of the last row, as the "end".
    """

    def __init__(self, system: System, memory: dict[str, Any] | None = None) -> None:
        self.system = system
        width = 3 if system.schedule.statistics else 1
        self.columns = {
            width * number: signal
            for number, signal in enumerate(system.recorded, start=1)
            if not system.members[signal.component].interface.ours
            and system.variable(signal).kind == "real"
        }
        self.memory = memory or {"peaks": {}, "not_finite": {}, "end": 0.0}

    def take(self, rows: NDArray[np.float64]) -> None:
        """Looks through the next rows."""
        if not self.columns or not len(rows):
            return
        times, sizes = rows[:, 0], np.abs(rows[:, list(self.columns)])
        self.memory["end"] = float(times[-1])
        largest = sizes.max(axis=0).tolist()
        for place, (signal, top) in enumerate(zip(self.columns.values(), largest, strict=True)):
            peaks = self.memory["peaks"].setdefault(str(signal), [])
            if top == 0 or (peaks and top < _PEAK_FACTOR * peaks[-1][1]):
                continue
            finite = np.isfinite(sizes[:, place])
            if not finite.all():
                self.memory["not_finite"].setdefault(str(signal), float(times[finite.argmin()]))
            highest = np.maximum.accumulate(np.where(finite, sizes[:, place], 0.0))
            while True:
                row = highest.searchsorted(_PEAK_FACTOR * peaks[-1][1] if peaks else _TINY)
                if row == len(rows):
                    break
                peaks.append([float(times[row]), float(highest[row])])

    def _remedy(self, signal: Signal) -> str:
        interface = self.system.members[signal.component].interface
        if interface.kind == "co-simulation" and "model-exchange" in interface.offers:
            return (
                f'run {signal.component} with interface = "model-exchange" '
                "(--interface model-exchange), or try a shorter --step"
            )
        return "unless the model is meant to, try a shorter --step"

    def warnings(self) -> list[str]:
        """The warnings so far: for each component, at most one of divergence and one of NaN."""
        diverging: dict[str, str] = {}
        not_finite: dict[str, list[str]] = {}
        for signal in self.columns.values():
            peaks = self.memory["peaks"].get(str(signal), [])
            broke = self.memory["not_finite"].get(str(signal))
            if _runs_away(peaks, self.memory["end"] if broke is None else broke):
                time, size = peaks[-1]
                growth = f"it passes {size:.2g} in size at {time:.10g} s"
                text = f"{signal} diverges: {growth}, and keeps growing; {self._remedy(signal)}."
                diverging.setdefault(signal.component, text)
            if broke is not None:
                not_finite.setdefault(signal.component, []).append(
                    f"{signal} (from {broke:.10g} s)"
                )
        warnings = list(diverging.values())
        for names in not_finite.values():
            listed = listing(names, _MOST_NAMED)
            remedy = "Leave out of simulation.record any that has no meaning."
            warnings.append(f"These columns hold NaN or infinity: {listed}. {remedy}")
        return warnings
