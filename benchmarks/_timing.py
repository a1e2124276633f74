"""What the benchmarks share."""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import windfmu

HERE = Path(__file__).parent
MAST = HERE.parents[1] / "shared" / "data" / "wind" / "mast_year.csv"
missed = []  # the figures that `report` found to miss their targets


def ring(count, steps, step=0.125):
    """A ring of small FMUs. The step is exact in binary, so every tool takes the same number."""
    names = [f"link{i:05}" for i in range(count)]
    return windfmu.Scenario(
        name="ring",
        simulation=windfmu.Simulation(stop=steps * step, step=step, record_interval=steps * step),
        components={name: windfmu.Model(model=HERE / "_ring.py") for name in names},
        connections=[f"{names[i - 1]}.y -> {name}.u" for i, name in enumerate(names)],
    )


def elapsed(work, clock=time.perf_counter):
    """The seconds that a function takes, by default by the wall clock."""
    began = clock()
    work()
    return clock() - began


def best_times(works, repeats=3, clock=time.perf_counter):
    """The best time of each function. They take turns, since a shared machine's speed drifts."""
    rounds = [[elapsed(work, clock) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def per_step(runs, clock=time.perf_counter):
    """The microseconds that a step takes in each run, by the run's name.

    To leave out the start-up, the time of a run a tenth as long is subtracted.

    Args:
        runs: By name, a function that takes a number of steps, and the number to time it with.
        clock: What gives the time, in s.
    """
    works = []
    for run, steps in runs.values():
        works += [partial(run, steps // 10), partial(run, steps)]
    times = iter(best_times(works, clock=clock))
    costs = {}
    for name, (_, steps) in runs.items():
        short = next(times)
        long = next(times)
        costs[name] = 1e6 * (long - short) / (steps - steps // 10)
    return costs


def command(*arguments, cwd):
    """Starts the `windfmu` command, and returns its process."""
    program = Path(sys.executable).with_name("windfmu")
    return subprocess.Popen([program, *map(str, arguments)], cwd=cwd, stdout=subprocess.DEVNULL)


def chosen(parts, by_default=None):
    """The functions that the command line names. If it names none, `by_default` or else all."""
    names = [part.__name__ for part in parts]
    for name in sys.argv[1:]:
        if name not in names:
            sys.exit(f"There is no benchmark {name}; choose from {', '.join(names)}.")
    if sys.argv[1:]:
        return [part for part in parts if part.__name__ in sys.argv[1:]]
    return by_default or parts


def report(what, value, unit="", at_least=None, at_most=None):
    """Prints a figure with its target, if it has one. `./dev benchmark` looks for "MISSED"."""
    target, met = "", True
    if at_least is not None:
        target, met = f"at least {at_least}", value >= at_least
    elif at_most is not None:
        target, met = f"at most {at_most}", value <= at_most
    line = f"{what:<58}{value:>9.3g} {unit:<4} {target}"
    if not met:
        missed.append(what)
        line += "  MISSED"
    print(line, flush=True)
