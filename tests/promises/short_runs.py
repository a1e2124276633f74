"""Short runs of the built-in scenarios. Both a released version and today's import this."""

from importlib.resources import files
from pathlib import Path

import numpy as np

import windfmu

EXAMPLES = files("windfmu.scenarios") / "examples"
# Today's village_year has a looser tolerance, and other rows. A user's copy must keep its own.
STORED_VILLAGE = Path(__file__).with_name("30269f8") / "built_in" / "village_year.toml"

# Little wind, and a battery just above the charge at which the genset is called.
NEARLY_EMPTY = {"battery.initial_soc": 0.36, "climate.weibull_scale": 3}

# Each scenario's stop, where its own is too late, and the values that it is given.
SHORT_RUNS = {
    "battery_charging": ("1 h", {}),
    "five_turbines": ("7 h", NEARLY_EMPTY),  # until the sun is up
    "flywheel_farm": ("2 d", {}),
    "furling_turbine": (None, {}),
    "hybrid_village": ("4 h", NEARLY_EMPTY),
    "rectifier_waveforms": (None, {}),
    "rooftop_vawt": ("5 min", {}),
    "village_year": ("30 d", {"pv.rated_power": "1 kW"}),
}


def built_in(name):
    """A built-in scenario, or the example five_turbines, of the windfmu that is imported."""
    if name == "village_year":
        return windfmu.load_scenario(STORED_VILLAGE)
    if name == "five_turbines":
        return windfmu.load_scenario(EXAMPLES / "five_turbines.toml")
    return windfmu.load_scenario(name)


def rows(name):
    """The table of a scenario's short run."""
    stop, values = SHORT_RUNS[name]
    scenario = built_in(name).with_values(values)
    if stop:
        scenario = scenario.with_simulation(stop=stop)
    return windfmu.run(scenario).table


def save_rows(name, path):
    """Write that table with every bit, as a numpy array whose fields are the columns."""
    np.save(path, rows(name).to_records(), allow_pickle=False)
