"""Writes the synthetic test log that the built-in fit reads."""

from pathlib import Path

import numpy as np
from scipy.linalg import expm

PATH = Path(__file__).parents[1] / "scenarios" / "studies" / "fit_log.csv"
TITLE = "Synthetic tests made by tools/synthetic_log.py. Nothing here was measured."
# The true values, which the fit should find.
CAPACITANCE = 150.0  # F
RESISTANCE = 8e-3  # Ohm
SLOW_SHARE = 0.1
SLOW_TIME = 40.0  # s
LEAKAGE_RESISTANCE = 48 / 5.2e-3  # Ohm; 5.2 mA at 48 V
NOISE = 0.01  # V
# Each phase is a length in s and a current in A.
TESTS = {
    "pulses": ((5, 0), (20, 100), (120, 0), (30, -50), (120, 0)),
    "steady": ((5, 0), (150, 20), (100, 0)),
}


def text() -> str:
    """The exact solution of a capacitor with a slow branch, at uneven times, plus noise."""
    chance = np.random.RandomState(1)
    soak = 1 / SLOW_TIME
    leak = 1 / (LEAKAGE_RESISTANCE * CAPACITANCE)
    # The state is the main voltage, the slow branch's voltage, and the current, which is held.
    rates = np.array(
        [
            [-SLOW_SHARE * soak - leak, SLOW_SHARE * soak, -1 / CAPACITANCE],
            [soak, -soak, 0],
            [0, 0, 0],
        ]
    )
    lines = [f"# {TITLE}", "test,time (s),current (A),voltage (V)"]
    for name, phases in TESTS.items():
        time = 0.0
        state = np.array([45.0, 45.0, 0.0])
        for length, current in phases:
            end = time + length
            state[2] = current
            while time < end:
                voltage = state[0] - RESISTANCE * current + chance.normal(0, NOISE)
                lines.append(f"{name},{time:.1f},{current},{voltage:.3f}")
                step = round(chance.uniform(1, 4), 1)
                time += step
                state = expm(rates * step) @ state
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PATH.write_text(text(), encoding="utf-8", newline="\n")
