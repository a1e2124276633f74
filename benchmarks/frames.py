"""What a run on a new DataFrame costs, beside a repeated run, and what it leaves in the cache.

Exits with 1 if a target is missed.
"""

import statistics
import sys
import time

import numpy as np
import pandas as pd
from _timing import missed, report

import windfmu
from windfmu.cache import cache_folder

ROUNDS = 9
TABLES = {"a year of hours": (8760, "1h"), "a year of ten minutes": (52_560, "10min")}


def new_frame(rows: int, interval: str) -> pd.DataFrame:
    """A load that no earlier run has had."""
    stamps = pd.date_range("2023-01-01", periods=rows, freq=interval)
    return pd.DataFrame({"power": np.random.default_rng().uniform(0, 5, rows)}, stamps)


def house(frame: pd.DataFrame) -> windfmu.Scenario:
    demand = windfmu.Data(frame=frame, units={"power": "kW"})
    load = windfmu.Model(model="DcLoad", parameters={"dc_voltage": 48})
    return windfmu.Scenario(
        simulation=windfmu.Simulation(stop="364 d", step="10 min", record_interval="1 d"),
        components={"demand": demand, "load": load},
        connections=["demand.power -> load.power_demand"],
    )


def cpu_time(frame: pd.DataFrame) -> float:
    """The seconds from a frame to the end of its run."""
    start = time.process_time()
    windfmu.run(house(frame))
    return time.process_time() - start


def built_bytes() -> int:
    """The size of the cache's tables, and of the FMUs that play them."""
    cache = cache_folder()
    files = [*cache.glob("built/*/DataFrame"), *cache.glob("built/*/TimeSeries.fmu")]
    return sum(file.stat().st_size for file in files)


if __name__ == "__main__":
    for name, shape in TABLES.items():
        cpu_time(new_frame(*shape))  # builds the FMUs
        before, new, repeated = built_bytes(), [], []
        for _ in range(ROUNDS):
            frame = new_frame(*shape)
            new.append(cpu_time(frame))
            repeated.append(cpu_time(frame))
        report(f"A run on a new frame, {name}", 1e3 * statistics.median(new), "ms")
        ratio = statistics.median(new) / statistics.median(repeated)
        report("  over the same run again", ratio, "x", at_most=2)
        report("  left in the cache by each", (built_bytes() - before) / ROUNDS, "B", at_most=0)
    sys.exit(bool(missed))
