"""A wind farm at the end of a weak feeder is curtailed, so that the voltage stays within 1.05 pu.

It needs OpenDSS: pip install opendssdirect.py, and then python opendss_feeder.py
"""

import math
from pathlib import Path

import pandas as pd
from opendssdirect import dss
from scipy.optimize import brentq

import windfmu

FARM = Path(__file__).with_name("curtailed_farm.toml")
PERIOD = 600  # s between two power flows
RATED_POWER = 10e6  # W
HIGHEST_VOLTAGE = 1.05  # pu

# A made-up 33 kV feeder: substation, 20 km, a town, 10 km, the farm. All its values are assumed.
FEEDER = """
new circuit.feeder bus1=substation basekv=33 pu=1.02 r1=0.3 x1=3 r0=0.3 x0=3
new linecode.overhead nphases=3 units=km r1=0.3 x1=0.35 r0=0.45 x0=1.5 c1=0 c0=0
new line.to_town bus1=substation bus2=town linecode=overhead length=20 units=km
new line.to_farm bus1=town bus2=farm linecode=overhead length=10 units=km
new load.town bus1=town kv=33 kw=2000 pf=0.95 vmaxpu=1.2
new generator.farm bus1=farm kv=33 kw=10000 pf=1 vmaxpu=1.2
set voltagebases=[33] tolerance=1e-9 maxiterations=100
calcvoltagebases
"""


def town_load(time: float) -> float:
    """The town's load in W, from 1 MW at 4:00 to 3 MW at 16:00."""
    return 2e6 - 1e6 * math.cos(2 * math.pi * (time / 3600 - 4) / 24)


def highest_voltage(farm_power: float, load: float) -> float:
    """Solves the power flow for two powers in W, and returns the highest voltage in pu."""
    dss(f"edit generator.farm kw={farm_power / 1e3}")
    dss(f"edit load.town kw={load / 1e3}")
    dss.Solution.Solve()
    if not dss.Solution.Converged():
        raise RuntimeError(f"the power flow does not converge with {farm_power:g} W from the farm")
    return float(max(dss.Circuit.AllBusMagPu()))


def hosting_capacity(load: float) -> float:
    """The most power in W that the feeder takes from the farm, at some load of the town."""

    def excess(power: float) -> float:
        return highest_voltage(power, load) - HIGHEST_VOLTAGE

    if excess(RATED_POWER) <= 0:
        return RATED_POWER
    return float(brentq(excess, 0, RATED_POWER, xtol=1))


def simulate() -> pd.DataFrame:
    """Runs the farm on the feeder, and returns a row for each power flow."""
    dss("clear")
    dss(FEEDER)
    rows = []
    with windfmu.Simulator(FARM) as simulator:
        while not simulator.finished:
            load = town_load(simulator.time)
            simulator["farm.power_limit"] = hosting_capacity(load)
            power = simulator["farm.power"]
            rows.append(
                {
                    "time": simulator.time,
                    "load": load,
                    "available": simulator["farm.unlimited_power"],
                    "power": power,
                    "voltage": highest_voltage(power, load),
                }
            )
            simulator.advance_by(PERIOD)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    table = simulate()
    curtailed = 1 - table["power"].sum() / table["available"].sum()
    print(
        f"{curtailed:.1%} was curtailed, and the voltage reached {table['voltage'].max():.4f} pu."
    )
