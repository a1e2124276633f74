"""Solve the six-diode bridge's periodic steady state, and write models/electrical/_bridge_table.py.

The phase EMF has amplitude 1, and angles count from the peak of the line EMF between phases a
and b. Phase a feeds the upper rail. Phase c takes the lower rail over from b, and 60 degrees
later all repeats with other names. Between two switchings each current has a closed form.

Usage: python tools/bridge_table.py
"""

import textwrap
from dataclasses import dataclass
from math import acos, asin, atan2, cos, exp, expm1, hypot, pi, sqrt
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

PATH = Path(__file__).parents[1] / "models/electrical/_bridge_table.py"
SIXTH = pi / 3  # of a period
# The table's rows. A depth is how far the DC voltage lies below the line EMF's peak, as a fraction.
KNEE = 0.05  # about the depth at which the pulses of current merge
DEPTHS = (  # closest where the pulses merge, which bends the curves sharply
    *(0, 0.02, 0.03, 0.035, 0.038, 0.041, 0.044, 0.047, KNEE, 0.0515, 0.053, 0.055, 0.057, 0.06),
    *(0.063, 0.067, 0.072, 0.08, 0.09, 0.1, 0.12, 0.14, 0.17, 0.2, 0.24, 0.28, 0.32, 0.37, 0.43),
    *(0.5, 0.58, 0.66, 0.74, 0.82, 0.91, 1),
)
SHARES = 13  # the table's columns: the resistance's share of the impedance, evenly from 0 to 1
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)  # for the means over a stretch


@dataclass(frozen=True)
class Branch:
    """The current of x di/dt + r i = amplitude cos(t - peak) - drop, from `first` at `start`."""

    r: float
    x: float
    amplitude: float
    peak: float
    drop: float
    start: float
    first: float

    def __call__(self, t: float) -> float:
        lag = self.peak + atan2(self.x, self.r)
        size = self.amplitude / hypot(self.r, self.x)
        decay = -self.r / self.x * (t - self.start)
        free = (self.first - size * cos(self.start - lag)) * exp(decay)
        return size * cos(t - lag) + free + self.drop / self.r * expm1(decay)

    def end(self, earliest: float, latest: float) -> float:
        """When the current dies, or `latest` if it outlives that."""
        if self(latest) >= 0:
            return latest
        if self(earliest) <= 0:
            return earliest
        return brentq(self, earliest, latest, xtol=1e-14)


# A time in which no diode switches: its start, its end, and the currents in the lower rail.
Stretch = tuple[float, float, tuple[Branch, ...]]


@dataclass(frozen=True)
class Bridge:
    """A bridge on a fixed DC voltage, with the resistance r and the reactance x in each phase."""

    r: float
    x: float
    voltage: float

    def overlap(self, start: float, current: float) -> tuple[Branch, Branch]:
        """The outgoing and the incoming current while three diodes conduct."""
        return (
            Branch(self.r, self.x, 1, -pi / 6, self.voltage / 3, start, current),
            Branch(self.r, self.x, 1, pi / 2, self.voltage / 3, start, 0),
        )

    def pair(self, start: float, current: float) -> Branch:
        """The current while two diodes conduct."""
        return Branch(self.r, self.x, sqrt(3) / 2, SIXTH, self.voltage / 2, start, current)

    def sixth(self, start: float, current: float) -> tuple[list[Stretch], float]:
        """The stretches of conduction in 60 degrees, and the current at their end."""
        stop = start + SIXTH
        outgoing, incoming = self.overlap(start, current)
        handed = outgoing.end(start, stop)
        stretches: list[Stretch] = [(start, handed, (outgoing, incoming))]
        pair = self.pair(handed, incoming(handed))
        restart = SIXTH - acos(self.voltage / sqrt(3))  # the line EMF rises past the DC voltage
        if handed < restart and pair(restart) < 0:  # the current dies between two pulses
            stretches.append((handed, pair.end(handed, restart), (pair,)))
            pair = self.pair(restart, 0)
        stretches.append((pair.start, pair.end(max(pair.start, SIXTH), stop), (pair,)))
        return stretches, max(pair(stop), 0)

    def steady(self) -> list[Stretch]:
        """The stretches of 60 degrees that end with the current that they began with."""

        def left_over(start: float) -> float:
            """What the outgoing phase still carries after an overlap of the whole 60 degrees."""
            current = self.overlap(start, 0)[1](start + SIXTH)
            return self.overlap(start, current)[0](start + SIXTH)

        start = asin(self.voltage / 3)  # phase c reaches the lower rail
        if left_over(start) > 0:  # three diodes conduct throughout, and c has to wait its turn
            start = brentq(left_over, start, 2)
            current = self.overlap(start, 0)[1](start + SIXTH)
            return [(start, start + SIXTH, self.overlap(start, current))]
        highest = 2 / hypot(self.r, self.x)
        current = brentq(lambda first: self.sixth(start, first)[1] - first, 0, highest)
        return self.sixth(start, current)[0]

    def means(self) -> tuple[float, float]:
        """The mean DC current, and the mean sum of the squared phase currents."""
        current = squares = 0.0
        for start, stop, branches in self.steady():
            for node, weight in zip(NODES, WEIGHTS * (stop - start) / 2 / SIXTH, strict=True):
                lower = [branch(start + (node + 1) / 2 * (stop - start)) for branch in branches]
                current += weight * sum(lower)
                squares += weight * (sum(lower) ** 2 + sum(each**2 for each in lower))
        return current, squares


def solve(depth: float, resistance: float, reactance: float) -> tuple[float, float]:
    """The means at a DC voltage of (1 - depth) times the line EMF's peak."""
    least = 1e-9  # the closed forms divide by both
    return Bridge(max(resistance, least), max(reactance, least), sqrt(3) * (1 - depth)).means()


def entry(depth: float, share: float) -> tuple[float, float]:
    """The means without their known growth from the onset; pmsg_rectifier.py undoes it."""
    depth = max(depth, 1e-5)  # the scaled means have a limit at 0, where no current flows
    width = sqrt(min(depth / KNEE, 1))
    current, squares = solve(depth, share / width, 1 - share)
    return current * hypot(share, 1 - share) / width**4, squares * width / current**2


def source() -> str:
    """The text of the table's module."""
    entries = [entry(depth, i / (SHARES - 1)) for depth in DEPTHS for i in range(SHARES)]
    currents, squares = zip(*entries, strict=True)
    lines = [
        '"""The diode bridge\'s scaled steady state: a row for each depth, SHARES values in a row.',
        "",
        "Written by tools/bridge_table.py from the circuit's equations.",
        '"""',
        "",
        f"KNEE = {KNEE}",
        f"SHARES = {SHARES}",
        "# fmt: off",
    ]
    for name, values in ("DEPTHS", DEPTHS), ("CURRENTS", currents), ("SQUARES", squares):
        numbers = " ".join(f"{value:#.4g}," for value in values)
        indented = textwrap.wrap(numbers, 100, initial_indent="    ", subsequent_indent="    ")
        lines += [f"{name} = (", *indented, ")"]
    return "\n".join([*lines, "# fmt: on", ""])


if __name__ == "__main__":
    PATH.write_text(source(), "utf-8")
