"""hybrid_village in both flavours and in a loop of short runs, beside the released version.

Exits with 1 if a target is missed.
"""

import subprocess
import sys
import tempfile
from functools import partial

from _timing import HERE, missed, report

sys.path.append(str(HERE.parent / "tests"))
from support import released

# Each prints the CPU time of a step in us. A run of a tenth the length takes out the start-up.
SCRIPT = """
import sys, time, windfmu

def cost(steps):
    scenario = windfmu.load_scenario("hybrid_village")
    scenario = scenario.with_simulation(stop=steps / 2, record_interval=steps / 2)
    began = time.process_time()
    windfmu.run(scenario, flavour=sys.argv[1])
    return time.process_time() - began

steps = int(sys.argv[2])
cost(10)
print(min(1e6 * (cost(steps) - cost(steps // 10)) / (0.9 * steps) for _ in range(2)))
"""
# The time in ms of one of many short runs, each with another value, as an optimiser makes them.
REPEATED = """
import time, windfmu

scenario = windfmu.load_scenario("hybrid_village").with_simulation(stop=60)
windfmu.run(scenario)
began = time.perf_counter()
for count in range(20):
    windfmu.run(scenario.with_values({"battery.capacity": 200 + count})).summary["figures"]
print(1e3 * (time.perf_counter() - began) / 20)
"""


def now(*arguments, cwd):
    return subprocess.check_output([sys.executable, *map(str, arguments)], cwd=cwd, text=True)


def beside(what, unit, *script):
    """Ours and the released version's. They take turns, and each one's best of three counts."""
    with tempfile.TemporaryDirectory() as folder:
        runs = (now, partial(released.python, released.FIRST))
        rounds = [[float(run("-c", *script, cwd=folder)) for run in runs] for _ in range(3)]
    ours, theirs = (min(each) for each in zip(*rounds, strict=True))
    report(f"hybrid_village, {what}", ours, unit)
    report(f"  at {released.FIRST}", theirs, unit)
    return ours / theirs


if __name__ == "__main__":
    ratio = beside("a repeated run of a minute", "ms", REPEATED)
    report("  time over that", ratio, "x", at_most=0.25)
    ratio = beside("python flavour, a step", "us", SCRIPT, "python", 600)
    report("  speed over that", 1 / ratio, "x", at_least=8)
    ratio = beside("native flavour, a step", "us", SCRIPT, "native", 500_000)
    report("  time over that", ratio, "x", at_most=1.05)
    sys.exit(bool(missed))
