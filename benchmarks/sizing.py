"""The village at the energy level, and the built-in sizing study. Exits with 1 on a miss.

With no argument it measures `speed` and `search`. `agreement` runs six dynamic years.
"""

import json
import sys
import tempfile
from itertools import product
from pathlib import Path

from _memory import watched
from _timing import MAST, chosen, missed, report

import windfmu
from windfmu.studies import SizingStudy, run_study


def year(name: str, values: dict[str, float], stop: str = "365 d") -> dict:
    """The summary of a built-in scenario's run on the mast's wind."""
    scenario = windfmu.load_scenario(name).with_wind(MAST, "Spd40mN").with_values(values)
    return windfmu.run(scenario.with_simulation(stop=stop, record_interval="1 h")).summary


def speed() -> None:
    """Times a year at both levels. The energy level runs twice, and its slower time counts."""

    def wall_time(name: str) -> float:
        return year(name, {})["simulation"]["wall_time"]

    for name in ("village_year", "hybrid_village"):
        year(name, {}, "2 d")  # builds the FMUs
    before = wall_time("village_year")
    dynamic = wall_time("hybrid_village")
    after = wall_time("village_year")
    report("A year of hybrid_village", dynamic, "s")
    report("A year of village_year", max(before, after), "s")
    report("  faster by", dynamic / max(before, after), "x", at_least=40)


def _studied(workers: int) -> tuple[float, float, dict]:
    """The command's time, the peak memory of all its processes together, and its figures."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = "study", "sizing", "--workers", workers, "--out", "out"
        seconds, memory = watched(folder, *arguments, interval=0.25)
        summary = json.loads(Path(folder, "out", "summary.json").read_bytes())
        return seconds, memory, summary["figures"]


def search() -> None:
    """Times the built-in study on two workers and on one."""
    brief = SizingStudy(sizes={"turbines.count": 1}, simulation={"stop": "1 h"})
    run_study(brief, workers=0)  # builds the FMUs
    two, memory, figures = _studied(workers=2)
    one, _, figures_on_one = _studied(workers=1)
    if figures != figures_on_one:
        sys.exit("The results depend on the number of workers.")
    report("The built-in sizing study: designs", figures["designs"], at_least=200)
    report("  on two workers", two, "s", at_most=300)
    report("  on one", one, "s")
    report("  faster on two by", one / two, "x", at_least=1.7)
    report("  memory on two", memory, "MB", at_most=1000)


def agreement() -> None:
    """Compares a year at the energy level with a dynamic one, for six designs."""
    for load, capacity in product((800, 1500), (100, 200, 600)):
        values = {"battery.capacity": capacity, "demand.mean_power": load}
        runs = [year(name, values) for name in ("village_year", "hybrid_village")]
        fuel = [run["figures"]["fuel"]["value"] for run in runs]
        share = [run["figures"]["wind_share"]["value"] for run in runs]
        print(f"{capacity} A.h and {load} W: {fuel[0]:.1f} L against {fuel[1]:.1f} L")
        report("  apart in fuel", 100 * abs(fuel[0] / fuel[1] - 1), "%", at_most=3)
        report("  apart in wind share", abs(share[0] - share[1]), "pt", at_most=2)
        report("  residual", 100 * runs[0]["energy"]["residual_fraction"], "%", at_most=0.5)


if __name__ == "__main__":
    for benchmark in chosen([speed, search, agreement], by_default=[speed, search]):
        benchmark()
    sys.exit(bool(missed))
