"""How FarmWind's build and step grow with its turbines. Exits with 1 if a target is missed."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

from _timing import missed, per_step, report

import windfmu

# The first build fills the empty cache with what all models share, and is not timed.
BUILD = """\
import resource, time, numpy, windfmu
def cpu():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
def run(model, **parameters):
    part = dict(model=model, parameters=parameters)
    data = dict(simulation=dict(stop=1, step=1), components=dict(part=part))
    windfmu.run(windfmu.Scenario.from_dict(data))
run("Resistor")
for layout in {layouts}:
    began = cpu()
    run("FarmWind", **layout)
    print(cpu() - began)
"""


def layout(turbines):
    """Rows of eight turbines."""
    places = [divmod(i, 8) for i in range(turbines)]
    return {"x": [630 * column for _, column in places], "y": [500 * row for row, _ in places]}


def build_times(*counts):
    """The CPU seconds of a first run of one step for each count, with those of the compiler."""
    with tempfile.TemporaryDirectory() as cache:
        code = BUILD.format(layouts=[layout(count) for count in counts])
        environment = os.environ | {"WINDFMU_CACHE": cache}
        printed = subprocess.check_output([sys.executable, "-P", "-c", code], env=environment)
    return [float(line) for line in printed.split()]


def run(turbines, steps):
    """Steps of 1 s. The figure makes the FMU work out every turbine's wind in each."""
    data = {
        "simulation": {"stop": steps, "step": 1, "record_interval": steps},
        "components": {"farm": {"model": "FarmWind", "parameters": layout(turbines)}},
        "summary": {"strongest": {"of": "farm.speed", "take": "max"}},
    }
    windfmu.run(windfmu.Scenario.from_dict(data))


def main():
    rounds = [build_times(8, 80) for _ in range(2)]
    few, many = (min(times) for times in zip(*rounds, strict=True))
    report("FarmWind for 8 turbines: its build", few, "s")
    report("  80 turbines", many, "s")
    report("  80 over 8", many / few, "x", at_most=5)

    runs = {count: (partial(run, count), 300_000 // count) for count in (6, 8, 80)}
    costs = per_step(runs, time.process_time)
    for count, cost in costs.items():
        report(f"A step for {count} turbines", cost, "us")
    report("  80 over 8", costs[80] / costs[8], "x", at_most=100)


if __name__ == "__main__":
    main()
    sys.exit(bool(missed))
