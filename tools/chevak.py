"""Replays the logs of the plant at Chevak, from the folder `shared`, through `PowerHouse`."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import windfmu

LOGS = Path(__file__).parents[2] / "shared" / "data" / "chevak"
FITTED = ("feb01_28", "apr09_may20")
HELD_OUT = ("jan01_09", "mar29_31")
GENSETS = ["genset1", "genset2", "genset3"]
SECOND_SET = "genset1"  # genset2 leads
RUNS_ABOVE = 5.0  # kW
KWH = 3.6e6  # J


class Totals(NamedTuple):
    """What a period comes to, in a log or in a simulation.

    Attributes:
        hours: The run hours of all sets.
        second_hours: Those of the second set.
        second_starts: The starts of the second set.
        diesel: The output of all sets, in MWh.
        boiler: The boiler's energy, in kWh.
    """

    hours: float
    second_hours: float
    second_starts: int
    diesel: float
    boiler: float


@cache
def log(period: str) -> pd.DataFrame:
    """A period's powers in kW, with a row for each minute."""
    (path,) = LOGS.glob(f"{period}.csv*")
    rows = pd.read_csv(path, parse_dates=["time"], index_col="time")
    rows = rows.rename(columns=lambda name: name.removesuffix(" (kW)"))
    return rows[["load", "wind", *GENSETS, "boiler"]].astype(float)


@cache
def _scenario(period: str) -> windfmu.Scenario:
    """The preset on a period's load and wind. A set that never ran in it is taken to be out."""
    rows = log(period)
    played = windfmu.Data(
        frame=rows[["load", "wind"]],
        units={"load": "kW", "wind": "kW"},
        parameters={"interpolation": "hold"},
    )
    available = [float(ran) for ran in running(rows).any()]
    house = windfmu.Model(model="PowerHouse", parameters={"available": available})
    record = ["house.power", "house.boiler_power", "house.fuel_used"]
    return windfmu.Scenario(
        simulation=windfmu.Simulation(stop=60 * len(rows), step=60, record=record),
        components={"log": played, "house": house},
        connections=["log.load -> house.load", "log.wind -> house.wind"],
    )


def simulated(period: str, values: Mapping[str, Any]) -> pd.DataFrame:
    """A period in the form of its log, for some values of the parameters.

    The column "fuel" has the litres that are burnt in each minute.
    """
    named = {f"house.{name}": value for name, value in values.items()}
    table = windfmu.run(_scenario(period).with_values(named)).table
    rows = log(period).copy()
    for number, name in enumerate(GENSETS, 1):
        rows[name] = table[f"house.power[{number}]"].to_numpy()[:-1] / 1e3
    rows["boiler"] = table["house.boiler_power"].to_numpy()[:-1] / 1e3
    rows["fuel"] = 1e3 * table["house.fuel_used"].diff().to_numpy()[1:]
    return rows


def running(rows: pd.DataFrame) -> pd.DataFrame:
    """Whether each set runs, in each minute."""
    return rows[GENSETS] > RUNS_ABOVE


def totals(rows: pd.DataFrame) -> Totals:
    """The totals of a log, or of a simulation."""
    second = running(rows)[SECOND_SET].to_numpy()
    return Totals(
        hours=float(running(rows).to_numpy().sum() / 60),
        second_hours=float(second.sum() / 60),
        second_starts=int((second[1:] & ~second[:-1]).sum()),
        diesel=float(rows[GENSETS].to_numpy().sum() / 60e3),
        boiler=float(rows["boiler"].sum() / 60),
    )


def right_count(ours: pd.DataFrame, logged: pd.DataFrame) -> float:
    """The share of the minutes in which as many sets run as in the log."""
    return float((running(ours).sum(axis=1) == running(logged).sum(axis=1)).mean())


def litres_per_kwh(ours: pd.DataFrame) -> float:
    """A simulation's fuel, over the output of its sets."""
    return float(ours["fuel"].sum() / (1e3 * totals(ours).diesel))
