"""Drives any model through everyday values, chosen by the units of its inputs."""

import random

import numpy as np

from windfmu.fmu.sources import builtin_models

MODELS = list(builtin_models())
FLAVOURS = ["native", "python"]
EVERYDAY = {
    "m/s": (3, 16),
    "rad/s": (8, 20),
    "V": (44, 54),
    "A": (-20, 40),
    "W": (-500, 4000),
    "N.m": (0, 80),
    "J": (0, 1e7),
    "Ohm": (5, 50),
}


def time_scale(model):
    """The switching rectifier resolves each electrical period, so it gets far shorter steps."""
    return 1e-3 if model.endswith("Switching") else 1.0


def everyday(variable, chance):
    if variable.kind != "Real":
        return chance.randint(0, 1)
    low, high = EVERYDAY.get(variable.unit, (0, 0.9))
    return min(max(chance.uniform(low, high), variable.bounds.lowest), variable.bounds.highest)


def drive(fmu, steps=12, seed=1):
    """The outputs after each of some uneven steps, with new inputs before each."""
    chance, rows = random.Random(seed), []
    for _ in range(steps):
        for name in fmu.names("input"):
            fmu[name] = everyday(fmu.layout.variables[name], chance)
        fmu.step(chance.choice([0.013, 0.25, 1.0, 3.7]) * time_scale(fmu.description.modelName))
        rows.append([fmu[name] for name in fmu.names("output")])
    return np.array(rows, dtype=float)


def assert_agree(ours, theirs, names, tolerance=1e-9):
    """To the tolerance of each signal's range, or to rounding if it does not move."""
    allowed = tolerance * np.ptp(theirs, axis=0) + 1e-14 * np.abs(theirs).max(axis=0)
    apart = np.abs(ours - theirs).max(axis=0)
    assert not [name for name, over in zip(names, ~(apart <= allowed), strict=True) if over]
