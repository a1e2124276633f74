"""hybrid_village in both flavours and in a loop of short runs, beside the released version.

Then repeated runs with a user's model, beside those with a built-in one.
Exits with 1 if a target is missed.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _timing import HERE, chosen, missed, report

import windfmu
from windfmu.models import Supercapacitor

sys.path.append(str(HERE.parent / "tests"))
from support import released

# Prints the CPU time of a step in us. A run of a tenth the length takes out the start-up.
STEP = """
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
# Prints the time in ms of one of many short runs, each with another value, as in an optimiser.
REPEATED = """
import time, windfmu

scenario = windfmu.load_scenario("hybrid_village").with_simulation(stop=60)
windfmu.run(scenario)
began = time.perf_counter()
for count in range(20):
    windfmu.run(scenario.with_values({"battery.capacity": 200 + count})).summary["figures"]
print(1e3 * (time.perf_counter() - began) / 20)
"""


def beside(what, unit, *script):
    """Reports what a script prints today and in the first release, and returns their ratio.

    The two take turns, and each one's best of three counts.
    """
    arguments = ["-c", *map(str, script)]
    today, first = [], []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(3):
            today.append(float(subprocess.check_output([sys.executable, *arguments], cwd=folder)))
            first.append(float(released.python(released.FIRST, *arguments, cwd=folder)))
    ours, theirs = min(today), min(first)
    report(f"hybrid_village, {what}", ours, unit)
    report(f"  at {released.FIRST}", theirs, unit)
    return ours / theirs


def flavours():
    """Times hybrid_village beside the first release."""
    ratio = beside("a repeated run of a minute", "ms", REPEATED)
    report("  time over that", ratio, "x", at_most=0.25)
    ratio = beside("python flavour, a step", "us", STEP, "python", 600)
    report("  speed over that", 1 / ratio, "x", at_least=8)
    ratio = beside("native flavour, a step", "us", STEP, "native", 500_000)
    report("  time over that", ratio, "x", at_most=1.05)


def own_model():
    """Times repeated runs with a model built in, in a user's file, and as a user's class."""

    class Own(Supercapacitor):
        """The same model, as a notebook would extend it."""

    def village(model):
        tables = windfmu.load_scenario("hybrid_village").with_simulation(stop=60).to_dict()
        for table in tables["components"].values():
            if table.get("model") == "Supercapacitor":
                table["model"] = model
        return windfmu.Scenario.from_dict(tables)

    def alone(model):
        parts = {"store": windfmu.Model(model=model)}
        return windfmu.Scenario(simulation=windfmu.Simulation(stop=60, step=1), components=parts)

    def cost(scenario):
        began = time.process_time()
        for _ in range(10):
            windfmu.run(scenario)
        return 1e3 * (time.process_time() - began) / 10

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "own.py")
        source = Path(sys.modules[Supercapacitor.__module__].__file__).read_text("utf-8")
        file.write_text(source.replace("from ..", "from windfmu.models."), "utf-8")
        for title, make in (("In hybrid_village", village), ("Alone", alone)):
            scenarios = [make(model) for model in ("Supercapacitor", str(file), Own)]
            rounds = [[cost(scenario) for scenario in scenarios] for _ in range(4)]
            built_in, from_file, from_class = map(min, zip(*rounds, strict=True))
            report(f"{title}: a repeated run with a built-in model", built_in, "ms")
            report("  with a user's file, over that", from_file / built_in, "x", at_most=2)
            report("  with a user's class, over that", from_class / built_in, "x", at_most=2)


if __name__ == "__main__":
    for benchmark in chosen([flavours, own_model]):
        benchmark()
    sys.exit(bool(missed))
