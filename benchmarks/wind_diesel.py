"""A year of wind_diesel at 60 s, beside the package microgrids. Exits with 1 on a miss."""

import sys
import time

import microgrids as mg
import numpy as np
from _timing import missed, report

import windfmu

STEPS = 365 * 24 * 60


def their_plant() -> mg.Microgrid:
    """Like parts, with one genset and an empty place for a battery. Its series are made here."""
    hours = np.arange(STEPS) / 60
    wind = np.repeat(8 * np.random.default_rng(1).weibull(2, 8760), 60)
    return mg.Microgrid(
        mg.Project(lifetime=25, discount_rate=0.05, timestep=1 / 60),
        330 + 70 * np.sin(2 * np.pi * hours / 24),
        mg.DispatchableGenerator(1004, 0.02, 0.242, 1.2, 400, 0.02, 9000),
        mg.Battery(0, 200, 2, 15, 500),
        {"wind": mg.WindPower(300, np.interp(wind, [3, 9, 15], [0, 0.54, 1]), 3000, 60, 20)},
    )


def per_step(work) -> float:
    """The CPU time of a year, in microseconds for each of its steps."""
    began = time.process_time()
    work()
    return 1e6 * (time.process_time() - began) / STEPS


def main() -> None:
    year = windfmu.load_scenario("wind_diesel").with_simulation(stop="365 d")
    windfmu.run(year.with_simulation(stop="1 d"))  # builds the FMUs
    plant = their_plant()
    works = [lambda: windfmu.run(year), lambda: mg.sim_operation(plant)]
    rounds = [[per_step(work) for work in works] for _ in range(5)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    report("A step of wind_diesel, CPU time", ours, "us")
    report("  of the package microgrids", theirs, "us")
    report("  faster than that by", theirs / ours, "x", at_least=1)


if __name__ == "__main__":
    main()
    sys.exit(bool(missed))
