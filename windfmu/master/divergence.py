"""Watches the rows of partners' FMUs for numbers that run away, or are none."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windfmu.system.system import Signal, System

_GROWTH, _LARGE, _ABSURD = 1e4, 1e3, 1e30


def _runs_away(peaks: list[list[float]], end: float) -> bool:
    """Whether it grew tenfold again and again without slowing, as no power of time does."""
    if len(peaks) > 1 and peaks[-1][1] > _ABSURD > peaks[0][1] and peaks[-1][0] == end:
        return True
    rates = [math.log(b[1] / a[1]) / (b[0] - a[0]) for a, b in pairwise(peaks) if b[0] > a[0]]
    steady = 0
    while steady < len(rates) and rates[-1 - steady] < 2 * rates[-1]:
        steady += 1
    if steady < 2 or peaks[-1][1] < max(_LARGE, _GROWTH * peaks[-1 - steady][1]):
        return False
    factors = sorted(b[1] / a[1] for a, b in pairwise(peaks[-1 - steady :]))
    if math.prod(factors[:-1]) < math.sqrt(_GROWTH):  # it is mostly one jump
        return False
    return end - peaks[-1][0] <= 2 * (peaks[-1][0] - peaks[-2][0])


class DivergenceWatch:
    """`memory` is plain data, for a checkpoint."""

    def __init__(self, system: System, memory: dict[str, Any] | None = None) -> None:
        self.system, width = system, 3 if system.schedule.statistics else 1
        self.columns = {
            1 + width * i + width - 1: signal
            for i, signal in enumerate(system.recorded)
            if not system.members[signal.component].interface.ours
            and system.variable(signal).kind == "real"
        }
        # By name: each time and size at which it passed ten times the last; its first NaN.
        self.memory = memory or {"peaks": {}, "not_finite": {}, "end": 0.0}

    def take(self, rows: NDArray[np.float64]) -> None:
        if not self.columns or not len(rows):
            return
        sizes, self.memory["end"] = np.abs(rows[:, list(self.columns)]), float(rows[-1, 0])
        largest = sizes.max(axis=0).tolist()
        for place, (signal, top) in enumerate(zip(self.columns.values(), largest, strict=True)):
            peaks = self.memory["peaks"].setdefault(str(signal), [])
            if top == 0 or (peaks and top < 10 * peaks[-1][1]):
                continue
            finite = np.isfinite(sizes[:, place])
            if not finite.all():
                self.memory["not_finite"].setdefault(str(signal), float(rows[finite.argmin(), 0]))
            highest = np.maximum.accumulate(np.where(finite, sizes[:, place], 0.0))
            while (row := highest.searchsorted(10 * peaks[-1][1] if peaks else 1e-300)) < len(rows):
                peaks.append([float(rows[row, 0]), float(highest[row])])

    def _remedy(self, signal: Signal) -> str:
        interface = self.system.members[signal.component].interface
        if interface.kind == "co-simulation" and "model-exchange" in interface.offers:
            return (
                f'run {signal.component} with interface = "model-exchange" '
                "(--interface model-exchange), or try a shorter --step"
            )
        return "unless the model is meant to, try a shorter --step"

    def warnings(self) -> list[str]:
        """For each component, one of each kind at most."""
        diverging, undefined = dict[str, str](), dict[str, list[str]]()
        for signal in self.columns.values():
            peaks = self.memory["peaks"].get(name := str(signal), [])
            broke = self.memory["not_finite"].get(name)
            if _runs_away(peaks, self.memory["end"] if broke is None else broke):
                growth = f"it passes {peaks[-1][1]:.2g} in size at {peaks[-1][0]:.10g} s"
                text = f"{name} diverges: {growth}, and keeps growing; {self._remedy(signal)}."
                diverging.setdefault(signal.component, text)
            if broke is not None:
                undefined.setdefault(signal.component, []).append(f"{name} (from {broke:.10g} s)")
        return [*diverging.values()] + [
            f"These columns hold NaN or infinity: {', '.join(names[:10])}"
            f"{', ...' * (len(names) > 10)}. "
            "Leave out of simulation.record any that has no meaning."
            for names in undefined.values()
        ]
