"""A PitchTurbine's step in turbulence beside hybrid_village's. Exits with 1 if it is too slow."""

import sys
import time
from functools import partial

from _timing import missed, per_step, report

import windfmu

STEPS = 100_000
STEPS_AND_TOLERANCES = ((0.1, None), (0.5, None), (1, 1e-5))  # 0.5 s is the village's own step
MEAN_WINDS = (8, 12, 18)  # m/s; below, about and above rated wind


def in_turbulence(mean_wind, step, tolerance=None):
    """One turbine with the wind that drives it."""
    wind = {"mean_speed": mean_wind, "rotor_radius": 63, "length_scale": 1361}
    return windfmu.Scenario(
        simulation=windfmu.Simulation(stop=step, step=step),
        components={
            "wind": windfmu.Model(model="WindField", parameters=wind),
            "turbine": windfmu.Model(model="PitchTurbine", tolerance=tolerance),
        },
        connections=["wind.speed -> turbine.wind_speed"],
    )


def run(scenario, steps):
    stop = steps * scenario.simulation.step
    windfmu.run(scenario.with_simulation(stop=stop, record_interval=stop))


def main():
    cases = {"hybrid_village": windfmu.load_scenario("hybrid_village")}
    for mean_wind in MEAN_WINDS:
        for step, tolerance in STEPS_AND_TOLERANCES:
            name = f"{mean_wind} m/s, step {step} s, tolerance {tolerance or 1e-7:g}"
            cases[name] = in_turbulence(mean_wind, step, tolerance)
    runs = {name: (partial(run, scenario), STEPS) for name, scenario in cases.items()}
    costs = per_step(runs, clock=time.process_time)
    village = costs.pop("hybrid_village")
    report("A step of hybrid_village, in CPU time", village, "µs")
    for name, cost in costs.items():
        report(f"  PitchTurbine over that, at {name}", cost / village, "x", at_most=2)


if __name__ == "__main__":
    main()
    sys.exit(bool(missed))
