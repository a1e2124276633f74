"""The village at the energy level, and the built-in sizing study. Exits with 1 on a miss.

With no argument it measures `speed`, `rivals` and `search`. `agreement` runs six dynamic years.
"""

import json
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

from _memory import watched
from _timing import HERE, MAST, chosen, missed, report

import windfmu
from windfmu.studies import SizingStudy, run_study

sys.path.append(str(HERE.parent / "tests"))
from support import released

# Each prints the CPU time of a year in s, after a run that builds and warms, and its fuel in L.
OURS = """
import time, windfmu

windfmu.run(windfmu.load_scenario("village_year").with_simulation(stop="1 d"))
began = time.process_time()
summary = windfmu.run("village_year").summary
print(time.process_time() - began, summary["figures"]["fuel"]["value"])
"""
# Like parts at the same step of 2 minutes. Its wind, sun and load are made before the clock starts.
MICROGRIDS = """
import time, microgrids as mg, numpy as np

hours = np.arange(0, 8760, 1 / 30)
wind = np.repeat(6.5 * np.random.default_rng(1).weibull(2, 8760), 30)
sun = np.maximum(np.sin(2 * np.pi * (hours - 6) / 24), 0)
grid = mg.Microgrid(
    mg.Project(lifetime=25, discount_rate=0.05, timestep=1 / 30),
    0.8 + 0.3 * np.sin(2 * np.pi * hours / 24),
    mg.DispatchableGenerator(3, 0.033, 0.273, 1.2, 400, 0.02, 9000),
    mg.Battery(14.4, 200, 2, 15, 500, SoC_min=0.35, SoC_ini=0.6),
    {
        "pv": mg.Photovoltaic(0, sun, 1200, 18, 30),
        "wind": mg.WindPower(5, np.interp(wind, [3, 8, 12], [0, 0.44, 1]), 3000, 60, 20),
    },
)
began = time.process_time()
year = mg.sim_operation(grid)
print(time.process_time() - began, year.gen_fuel)
"""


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


def rivals() -> None:
    """Times village_year beside the second release's and the package microgrids, in turns."""

    def here(script: str) -> str:
        return subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True)

    rounds = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(5):
            then = released.python(released.SECOND, "-c", OURS, cwd=folder)
            printed = here(OURS), then, here(MICROGRIDS)
            rounds.append([tuple(map(float, each.split())) for each in printed])
    (ours, fuel), (earlier, earlier_fuel), (theirs, _) = map(min, zip(*rounds, strict=True))
    report("A year of village_year on its own wind, CPU time", ours, "s")
    report(f"  at {released.SECOND}", earlier, "s")
    report("  faster by", earlier / ours, "x", at_least=2)
    report("  apart in fuel", 100 * abs(fuel / earlier_fuel - 1), "%", at_most=0.05)
    report("  the package microgrids, at the same step", theirs, "s")
    report("  faster than that by", theirs / ours, "x", at_least=1)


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
    for benchmark in chosen([speed, rivals, search, agreement], by_default=[speed, rivals, search]):
        benchmark()
    sys.exit(bool(missed))
