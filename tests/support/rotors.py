"""Bench tests of a rotor FMU."""

import numpy as np

from support.fmus import Fmu


def held(model, speed, **values):
    """A rotor too heavy to change its speed."""
    return Fmu(model, inertia=1e12, initial_speed=speed, **values)


def torque_coefficient(model, ratio, area, radius, **values):
    wind = 4.0
    with held(model, ratio * wind / radius, wind_speed=wind, radius=radius, **values) as fmu:
        return fmu["torque"] / (0.5 * 1.225 * area * radius * wind**2)


def steady_power(model, preset, wind):
    """Shaft power under the load k w^2 that holds the best tip-speed ratio, as a tracker does."""
    with Fmu(model, preset=preset) as fmu:
        radius, best, peak = (
            fmu[name] for name in ("radius", "best_tip_speed_ratio", "peak_power_coefficient")
        )
        area = np.pi * radius**2 if model == "HawtRotor" else 2 * radius * fmu["height"]
    gain = 0.5 * 1.225 * area * peak * (radius / best) ** 3
    with Fmu(model, preset=preset, wind_speed=wind, initial_speed=best * wind / radius) as fmu:
        fmu.run(60, 0.25, ["speed"], {"load_torque": lambda _: gain * fmu["speed"] ** 2})
        return fmu["load_torque"] * fmu["speed"]
