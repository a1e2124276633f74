"""Runs of FarmWind beside FLORIS and closed forms, for the tests and the manual's picture."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import signal

import windfmu
from support.fmus import Fmu
from support.needs import shared

DIAMETER = 125.88  # m, of the NREL 5 MW in FLORIS
SPEED, INTENSITY, LENGTH_SCALE = 10.0, 0.1, 1361.0
# In a west wind the second turbine is 400 m behind the first, and the third 250 m beside it.
TRIANGLE = {"x": [0, 400, 0], "y": [0, 0, 250]}
NO_WAKES = {"thrust_curve": [[0, 0], [30, 0]]}


@cache
def curves():
    return pd.read_csv(shared("data/turbines/nrel5mw_curve.csv"))


def nrel5mw():
    """FarmWind's parameters for that turbine."""
    return {"diameter": DIAMETER, "thrust_curve": curves()[["wind_speed", "ct"]].values.tolist()}


def power(speed):
    """That turbine's power, in W."""
    return np.interp(speed, curves()["wind_speed"], curves()["power_W"])


def farm(stop, step, record=("farm.speed",), more=None, connections=(), **values):
    """A scenario of a FarmWind named farm, which records at every step."""
    simulation = {"stop": stop, "step": step, "record_interval": step, "record": list(record)}
    components = {"farm": {"model": "FarmWind", "parameters": values}, **(more or {})}
    data = {"simulation": simulation, "components": components, "connections": list(connections)}
    return windfmu.Scenario.from_dict(data)


def speeds(scenario):
    """The wind of a run, with a column for each turbine."""
    return windfmu.run(scenario).table.filter(like="farm.speed[").to_numpy()


@cache
def row_beside_floris():
    """The power of a row of three in W, as `ours` and `floris`, by `direction_deg` and `speed`."""
    cases = pd.read_csv(shared("reference/floris/floris_row3_gauss.csv"))
    x, y = pd.read_csv(shared("reference/floris/row3_layout.csv")).T.values.tolist()
    ours = []
    with Fmu("FarmWind", x=x, y=y, gusts=False, turbulence_intensity=0.08, **nrel5mw()) as fmu:
        for case in cases.itertuples():
            fmu["mean_speed"], fmu["mean_direction"] = case.speed, np.radians(case.direction_deg)
            fmu.step(10.0)
            ours.append(power([fmu[f"speed[{i}]"] for i in (1, 2, 3)]).sum())
    return cases.assign(ours=ours, floris=1e3 * cases.filter(like="kW").sum(axis=1))


GUST_STEP = 4.0  # s


@cache
def gusts():
    """Five days of a steady west wind at the `TRIANGLE`, with no wakes."""
    wind = {"mean_speed": SPEED, "turbulence_intensity": INTENSITY}
    return speeds(farm(5 * 86400, GUST_STEP, **wind, **TRIANGLE, **NO_WAKES))


def coherency(first, second):
    """The frequencies, and at each the cross-spectrum over the root of the two spectra."""
    options = {"fs": 1 / GUST_STEP, "nperseg": 256}
    frequency, cross = signal.csd(first, second, **options)
    own = signal.welch(first, **options)[1] * signal.welch(second, **options)[1]
    return frequency, cross / np.sqrt(own)


def rotor_spectrum(frequency, radius=63.0, speed=SPEED):
    """Kaimal's spectrum behind Wilkie and Leithead's filter, per Hz and for a variance of 1."""
    time_scale, bs = LENGTH_SCALE / speed, 1.3 * radius / speed * 2j * np.pi * frequency
    gain = (2**0.5 + bs) / ((2**0.5 + bs * 0.55**0.5) * (1 + bs / 0.55**0.5))
    return abs(gain) ** 2 * time_scale / (1 + 1.5 * frequency * time_scale) ** (5 / 3)
