"""Scenarios to trim, and the comparison of a linear model with a run."""

from pathlib import Path

import numpy as np
from scipy import signal

import windfmu
from support.systems import part, scenario

MODELS = Path(__file__).with_name("linear_models.py")
AT_18 = {"hold": {"rotor.speed": 18}, "free": ["converter.power_request"], "frozen": ["battery.*"]}


def simple(name, **parameters):
    """A component of one of the models in linear_models.py."""
    return {"model": f"{MODELS}:{name}", "parameters": parameters}


def charger(*connections, **more):
    """A rotor that charges a battery through a converter, which draws a constant power."""
    components = {
        "rotor": part("HawtRotor", wind_speed=8, initial_speed=18),
        "generator": part("PmsgRectifier"),
        "link": part("DcLink", initial_voltage=80),
        "converter": part("DcDcConverter", power_request=1500),
        "battery": part("Battery", blocks=10),
    }
    nodes = [
        "rotor.shaft -- generator.shaft",
        "generator.dc -- link.source",
        "link.load -- converter.source",
        "converter.bus -- battery.terminals",
    ]
    return scenario(components | more, *nodes, *connections, stop=600, step=0.01)


def step_errors(point, name, size, outputs, stop, step):
    """How far the linear response to a step lies from the run's, over the largest change."""
    linear = windfmu.linearise(point, inputs=[name], outputs=outputs)
    tables = point.scenario.to_dict()
    tables["simulation"] = {"stop": stop, "step": step, "record_interval": stop / 100}
    tables["events"] = [{"at": stop / 10, "set": {name: point[name] + size}}]
    rows = windfmu.run(windfmu.Scenario.from_dict(tables)).table.iloc[10:]
    times = np.linspace(0, 0.9 * stop, len(rows))
    _, response = signal.step((linear.A, size * linear.B, linear.C, size * linear.D), T=times)
    changes = rows[outputs].to_numpy() - [point[each] for each in outputs]
    misses = np.abs(changes - response.reshape(changes.shape))[1:]
    return misses.max(axis=0) / np.abs(changes).max(axis=0)


def island(**load):
    """A genset with a droop of 4 % about 300 kW, of 800 kW, and its load on a bus of 50 Hz."""
    components = {
        "bus": part("AcBus", nominal_frequency=50),
        "set": part("GovernedGenset", rated_power=800e3, initial_power=300e3),
        "load": part("AcLoad", **{"power_demand": 500e3} | load),
    }
    return scenario(components, "bus.terminals -- set.ac -- load.ac", stop=2, step=0.005)
