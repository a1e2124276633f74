"""How cost grows with the turbines on one node. Exits with 1 if a target is missed."""

import sys
from functools import partial

from _timing import HERE, best_times, missed, report

import windfmu

TURBINE = HERE.parent / "scenarios" / "examples" / "turbine.toml"


def farm(count, stop, loops):
    """Runs turbines on one battery. It and the load grow with them, so each does the same work."""
    bank = {"blocks": 6, "capacity": 200 * count, "initial_soc": 0.5}
    scenario = windfmu.Scenario(
        simulation=windfmu.Simulation(stop=stop, step=0.25, record_interval=10, loops=loops),
        components={
            "turbine": windfmu.Subsystem(scenario=TURBINE, count=count, separate_weather=True),
            "battery": windfmu.Model(model="Battery", parameters=bank),
            "load": windfmu.Model(model="DcLoad", parameters={"power_demand": 600 * count}),
        },
        connections=["battery.terminals -- turbine.generator.dc -- load.terminals"],
    )
    energy = windfmu.run(scenario).summary["energy"]
    assert energy["residual_fraction"] < 0.005


def main():
    for what, stop, loops in (
        ("One step", 0.25, "solve"),
        ("10 min", 600, "solve"),
        ("10 min, loops delayed", 600, "delay"),
        ("3 h", 10_800, "solve"),
    ):
        few, many = best_times([partial(farm, count, stop, loops) for count in (20, 200)], 4)
        report(f"{what}: 20 turbines on one node", few, "s")
        report("  200 turbines", many / few, "x", at_most=11)


if __name__ == "__main__":
    main()
    sys.exit(bool(missed))
