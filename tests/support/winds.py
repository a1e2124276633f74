"""Long samples of a wind FMU."""

import numpy as np
from scipy import integrate, signal

import windfmu


def alone(model, stop, step, output, **values):
    """A scenario of one component, named wind, that records one output at every step."""
    simulation = {"stop": stop, "step": step, "record_interval": step, "record": [f"wind.{output}"]}
    components = {"wind": {"model": model, "parameters": values}}
    return windfmu.Scenario.from_dict({"simulation": simulation, "components": components})


def sample(model, stop, step, output="speed", **values):
    return (
        windfmu.run(alone(model, stop, step, output, **values)).table[f"wind.{output}"].to_numpy()
    )


def band_variances(speed, rate, edges, segment):
    """The variance between each pair of frequencies, from segments of some seconds."""
    frequency, density = signal.welch(speed, rate, nperseg=round(segment * rate))
    below = integrate.cumulative_trapezoid(density, frequency, initial=0)
    return np.diff(np.interp(edges, frequency, below))
