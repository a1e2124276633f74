"""Outside truth for the two rectifier models, and their steady states."""

import csv
import runpy
from functools import cache
from math import hypot, pi

from support.fmus import Fmu
from support.needs import program, shared

MEAN, SWITCHING = "PmsgRectifier", "PmsgRectifierSwitching"
BREEZE = {"resistance": 0.22, "inductance": 1.65e-3, "flux_linkage": 0.151614, "pole_pairs": 20}


def reference(name):
    with shared(f"reference/{name}").open(encoding="utf-8") as file:
        return [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


@cache
def ngspice(rpm, dc_voltage, **machine):
    program("ngspice")
    script = runpy.run_path(str(shared("reference/ngspice_bridge.py")))
    return script["solve"](rpm, dc_voltage, **machine)


def steady(model, speed, dc_voltage, settle=1.0, **values):
    """The settled means, under ngspice's names."""
    names = {"dc_current": "dc_current", "torque": "torque", "phase_rms": "phase_current_rms"}
    if model == SWITCHING:
        names |= {"dc_current": "mean_dc_current", "torque": "mean_torque"}
        names |= {"dc_ripple": "dc_ripple"}
    with Fmu(model, speed=speed, dc_voltage=dc_voltage, **values) as fmu:
        fmu.step(settle)
        return {key: fmu[name] for key, name in names.items()}


def short_circuit(speed, resistance, inductance, flux_linkage, pole_pairs):
    """The closed form: sinusoidal currents, limited by the impedance alone."""
    frequency = speed * pole_pairs
    peak = frequency * flux_linkage / hypot(resistance, frequency * inductance)
    torque = 1.5 * resistance * peak**2 / speed
    return {"dc_current": 3 / pi * peak, "torque": torque, "phase_rms": peak / 2**0.5}
