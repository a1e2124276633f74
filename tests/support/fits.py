"""Test logs from closed forms, and fits to them."""

import numpy as np
import pandas as pd

from windfmu.studies import FitStudy, run_study

TERMINALS = {"inputs": {"current": "current (A)"}, "outputs": {"voltage": "voltage (V)"}}
LAG = """
from windfmu.component import Component, Input, Parameter, State, rate_of, requires


class Lag(Component):
    usually_fitted = ("gain", "lag")
    gain = Parameter(1.0, "1", "One factor", above=0)
    factor = Parameter(1.0, "1", "Another")
    lag = Parameter(1.0, "s", "Time constant", above=0)
    unused = Parameter(1.0, "1", "Acts on nothing")
    limit = Parameter(100.0, "s", "The longest lag that it accepts")
    u = Input(0.0, "V", "Input")
    y = State("V", "Output", output=True)

    @requires("the lag is too long")
    def short(self):
        return self.lag < self.limit

    @rate_of(y)
    def change(self):
        return (self.gain * self.factor * self.u - self.y) / self.lag
"""


def uneven(chance, rows, stop):
    return np.sort([0, *chance.uniform(0, stop, rows - 1)])


def capacitor_log(seed=0, noise=0.01, rows=60, between="hold", start=48.0):
    """An ideal capacitor of 120 F and 10 mOhm, with a current that changes at each row."""
    chance = np.random.default_rng(seed)
    time, current = uneven(chance, rows, 60), chance.uniform(-20, 60, rows)
    means = {
        "hold": current[:-1],
        "before": current[1:],
        "linear": (current[1:] + current[:-1]) / 2,
    }
    charge = np.cumsum([0, *(means[between] * np.diff(time))])
    voltage = start - charge / 120 - 0.01 * current + noise * chance.normal(size=rows)
    return pd.DataFrame({"time (s)": time, "current (A)": current, "voltage (V)": voltage})


def saved(folder, log, name="log.csv", **options):
    log.to_csv(folder / name, index=False, **options)
    return folder / name


def fitted(out=None, workers=0, progress=None, **keys):
    return run_study(FitStudy(**keys), workers=workers, out=out, progress=progress)


def capacitor_fit(*tests, **keys):
    usual = {"model": "Supercapacitor", "fit": ["capacitance", "resistance"]}
    usual["set"] = {"leakage_resistance": 1e12}
    return fitted(**usual | keys, tests=[TERMINALS | test for test in tests])


def values(result):
    return {name: each["value"] for name, each in result.figures["parameters"].items()}


def covers(result, name, truth):
    found = result.figures["parameters"][name]
    return found["low"] <= truth <= found["high"]
