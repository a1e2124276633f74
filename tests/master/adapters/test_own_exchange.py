"""Our own models, imported as model exchange, give their co-simulation results."""

import numpy as np
import pytest

import windfmu
from support.systems import part, scenario


@pytest.mark.parametrize(
    "name, stop",
    [
        ("battery_charging", 120),
        ("furling_turbine", 120),
        ("hybrid_village", 120),
        ("rooftop_vawt", 60),
        ("flywheel_farm", 60),
    ],
)
def test_a_scenario_gives_the_same_rows_either_way(name, stop):
    data = windfmu.load_scenario(name).with_simulation(stop=stop).to_dict()
    expected = windfmu.run(windfmu.Scenario.from_dict(data)).table
    for component in data["components"].values():
        component["interface"] = "model-exchange"
    found = windfmu.run(windfmu.Scenario.from_dict(data)).table
    gaps = (found - expected).abs().max() / np.maximum(expected.abs().max(), 1e-9)
    assert gaps[gaps > 1e-3].to_dict() == {}


@pytest.mark.parametrize("interface", ["co-simulation", "model-exchange"])
def test_an_event_changes_a_tunable_parameter(interface):
    values = {"gain": 2, "integral_time": 1e6, "setpoint": 0.1, "lowest": -9, "highest": 9}
    parts = {"pi": part("PiController", **values) | {"interface": interface}}
    events = [{"at": 0.5, "set": {"pi.gain": 5}}]
    table = windfmu.run(scenario(parts, events=events, step=0.5)).table
    assert list(table["pi.output"]) == pytest.approx([0.2, 0.5, 0.5], rel=1e-4)
