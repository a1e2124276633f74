"""The village at the energy level, and the built-in sizing study. Exits with 1 on a miss.

With no argument it measures `speed` and `search`. `agreement` runs six dynamic years.
"""

import json
import sys
import tempfile
import time
from contextlib import suppress
from itertools import product
from pathlib import Path

import psutil
from _timing import MAST, command, missed, report

import windfmu
from windfmu.studies import SizingStudy, run_study


def year(name: str, values: dict[str, float], stop: str = "365 d") -> dict:
    scenario = windfmu.load_scenario(name).with_wind(MAST, "Spd40mN").with_values(values)
    return windfmu.run(scenario.with_simulation(stop=stop, record_interval="1 h")).summary


def speed() -> None:
    """The energy level runs before and after the other, and its slower time counts."""
    names = ("village_year", "hybrid_village", "village_year")
    for name in names[:2]:
        year(name, {}, "2 d")  # builds the FMUs
    before, dynamic, after = (year(name, {})["simulation"]["wall_time"] for name in names)
    report("A year of hybrid_village", dynamic, "s")
    report("A year of village_year", max(before, after), "s")
    report("  faster by", dynamic / max(before, after), "x", at_least=40)


def _studied(workers: int) -> tuple[float, float, dict]:
    """The command's time, the peak memory of all its processes together, and its figures."""
    with tempfile.TemporaryDirectory() as folder:
        began, peak = time.perf_counter(), 0
        process = command("study", "sizing", "--workers", workers, "--out", "out", cwd=folder)
        while process.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                family = [parent, *parent.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.25)
        if process.returncode:
            sys.exit("The study failed.")
        summary = json.loads(Path(folder, "out", "summary.json").read_bytes())
        return time.perf_counter() - began, peak / 1e6, summary["figures"]


def search() -> None:
    brief = SizingStudy(sizes={"turbines.count": 1}, simulation={"stop": "1 h"})
    run_study(brief, workers=0)  # builds the FMUs
    (two, memory, figures), (one, _, same) = _studied(2), _studied(1)
    if figures != same:
        sys.exit("The results depend on the number of workers.")
    report("The built-in sizing study: designs", figures["designs"], at_least=200)
    report("  on two workers", two, "s", at_most=300)
    report("  on one", one, "s")
    report("  faster on two by", one / two, "x", at_least=1.7)
    report("  memory on two", memory, "MB", at_most=1000)


def agreement() -> None:
    for load, capacity in product((800, 1500), (100, 200, 600)):
        values = {"battery.capacity": capacity, "demand.mean_power": load}
        runs = [year(name, values) for name in ("village_year", "hybrid_village")]
        fuel, share = ([r["figures"][key]["value"] for r in runs] for key in ("fuel", "wind_share"))
        print(f"{capacity} A.h and {load} W: {fuel[0]:.1f} L against {fuel[1]:.1f} L")
        report("  apart in fuel", 100 * abs(fuel[0] / fuel[1] - 1), "%", at_most=3)
        report("  apart in wind share", abs(share[0] - share[1]), "pt", at_most=2)
        report("  residual", 100 * runs[0]["energy"]["residual_fraction"], "%", at_most=0.5)


if __name__ == "__main__":
    for benchmark in (speed, search, agreement):
        if benchmark.__name__ in (sys.argv[1:] or ("speed", "search")):
            benchmark()
    sys.exit(bool(missed))
