"""What the benchmarks share."""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import windfmu

HERE = Path(__file__).parent
MAST = HERE.parents[1] / "shared" / "data" / "wind" / "mast_year.csv"
missed = []


def ring(count, steps, step=0.125):
    """A ring of small FMUs. The step is exact in binary, so every tool takes the same number."""
    names = [f"link{i:05}" for i in range(count)]
    return windfmu.Scenario(
        name="ring",
        simulation=windfmu.Simulation(stop=steps * step, step=step, record_interval=steps * step),
        components={name: windfmu.Model(model=HERE / "_ring.py") for name in names},
        connections=[f"{names[i - 1]}.y -> {name}.u" for i, name in enumerate(names)],
    )


def elapsed(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best_times(works, repeats=3):
    """Each one's best time. They take turns, since a shared machine's speed drifts."""
    rounds = [[elapsed(work) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def per_step(runs):
    """Microseconds a step, for each (function of a step count, count).

    A run of a tenth the length is subtracted, which takes out the start-up.
    """
    times = best_times([partial(run, n) for run, full in runs.values() for n in (full // 10, full)])
    return {
        name: 1e6 * (long - short) / (steps - steps // 10)
        for (name, (_, steps)), short, long in zip(
            runs.items(), times[::2], times[1::2], strict=True
        )
    }


def command(*arguments, cwd):
    program = Path(sys.executable).with_name("windfmu")
    return subprocess.Popen([program, *map(str, arguments)], cwd=cwd, stdout=subprocess.DEVNULL)


def report(what, value, unit="", at_least=None, at_most=None):
    target = f"at least {at_least}" if at_least else f"at most {at_most}" if at_most else ""
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    missed.extend([] if met else [what])
    print(f"{what:<58}{value:>9.3g} {unit:<4} {target}{'' if met else '  MISSED'}", flush=True)
