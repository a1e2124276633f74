"""A step of the AC node beside one of the DC village. Exits with 1 if the target is missed."""

import sys
import time
from functools import partial

from _timing import missed, per_step, report

import windfmu

STEPS = 600_000
HALF_PERIOD = 10  # s, for which the wind is on or off in the plant that never settles


def run(scenario, step, steps):
    stop = steps * step
    windfmu.run(scenario.with_simulation(stop=stop, step=step, record_interval=stop))


def run_unsettled(island, steps):
    """The island with its wind lost and back in turn, since a plant at rest steps faster."""
    times = range(HALF_PERIOD, steps // 100, HALF_PERIOD)
    events = [{"at": at, "set": {"feeder.online": i % 2 == 1}} for i, at in enumerate(times)]
    run(windfmu.Scenario.from_dict(island.to_dict() | {"events": events}), 0.01, steps)


def main():
    island = windfmu.load_scenario("island_frequency")
    village = windfmu.load_scenario("hybrid_village")
    costs = per_step(
        {
            "village": (partial(run, village, 0.5), STEPS),
            "island": (partial(run, island, 0.01), STEPS),
            "unsettled": (partial(run_unsettled, island), STEPS),
        },
        clock=time.process_time,
    )
    report("A step of hybrid_village", costs["village"], "µs")
    report("  island_frequency", costs["island"] / costs["village"], "x", at_most=1)
    report("  with its wind on and off", costs["unsettled"] / costs["village"], "x", at_most=1)


if __name__ == "__main__":
    main()
    sys.exit(bool(missed))
