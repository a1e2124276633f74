"""How the time of a build grows with the size of an array. Exits with 1 if a target is missed."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from _timing import HERE, missed, report

sys.path.insert(0, str(HERE.parent / "tests"))
from support import released

ARRAY = """\
import numpy as np
from windfmu.component import *

class Chain(Component):
    lag = Parameter(0.1, "s", "Time constant")
    u = Input(1.0, "K", "Inlet")
    x = State("K", "Each lag", size={size}, output=True)

    @rate_of(x)
    def transport(self):
        return -np.diff(self.x, prepend=self.u) / self.lag
"""
# Wakes between all pairs of turbines, and for each turbine a sum over 100 gust modes.
FARM = """\
from windfmu.component import *
from windfmu.component.maths import *

class Farm(Component):
    x = Vector([500.0 * (i % 9) + 7 * i for i in range({size})], "m", "East")
    y = Vector([400.0 * (i // 9) + 11 * i for i in range({size})], "m", "North", size=x)
    seed = Parameter(1, "1", "Of the gusts", integer=True)
    wind = Input(8.0, "m/s", "Mean speed")
    direction = Input(0.1, "rad", "Toward which it blows")
    run = State("m", "Wind run")
    thrust = Discrete("1", "Thrust coefficient", start=0.7, size=x)

    def sample_period(self):
        return 1.0

    @rate_of(run)
    def blowing(self):
        return self.wind

    @constant
    def modes(self):
        return [[uniform(self.seed, 3 * m + k) for m in range(100)] for k in range(3)]

    @derived
    def places(self):
        c, s = cos(self.direction), sin(self.direction)
        return self.x * c + self.y * s, self.y * c - self.x * s

    @derived
    def waked(self):
        dx, dy = (each[:, None] - each[None, :] for each in self.places)
        width = 0.035 * dx + 32
        middle = 1 - sqrt(maximum(1 - self.thrust * 2000 / width**2, 0.01))
        deficits = where(dx > 0, middle * exp(-0.5 * (dy / width) ** 2), 0.0)
        return self.wind * (1 - no_event(sqrt((deficits**2).sum(axis=1))))

    @update_of(thrust)
    def following(self):
        return 0.9 - 0.02 * self.waked

    @output("m/s", size=x)
    def speed(self):
        "Wind at each turbine."
        amplitudes, numbers, phases = self.modes
        along, across = (each[:, None] for each in self.places)
        angles = numbers * (0.05 * (self.run - along)) + phases * (0.01 * across + 6.28)
        return self.waked + 0.1 * (amplitudes * cos(angles)).sum(axis=1)
"""
SINGLES = """\
from windfmu.component import *

class Chain(Component):
    lag = Parameter(0.1, "s", "Time constant")
    x0 = Input(1.0, "K", "Inlet")
"""
SINGLE = """
    x{i} = State("K", "A lag", output=True)

    @rate_of(x{i})
    def rate{i}(self):
        return (self.x{before} - self.x{i}) / self.lag
"""
# The imports are left out of the time, since they would flatter the ratio of the two sizes.
BUILD = """\
import resource, time, numpy, windfmu
def cpu():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
build = windfmu.build
began = cpu()
build("sized.py", flavour="native", out="fmus")
print(cpu() - began)
"""


def build_time(text, commit=None):
    """The CPU seconds of a native build, with those of the compiler."""
    with tempfile.TemporaryDirectory() as folder:
        # The comment keeps the FMU from being found in the cache.
        Path(folder, "sized.py").write_text(f"{text}# {os.urandom(8).hex()}\n")
        if commit:
            return float(released.python(commit, "-c", BUILD, cwd=folder))
        return float(subprocess.check_output([sys.executable, "-P", "-c", BUILD], cwd=folder))


def best_times(text, sizes):
    """The shortest of three builds at each size."""
    rounds = [[build_time(text.format(size=size)) for size in sizes] for _ in range(3)]
    return [min(times) for times in zip(*rounds, strict=True)]


def main():
    few, many = best_times(FARM, (8, 80))
    report("All pairs of 8 turbines: its build", few, "s")
    report("  80 turbines", many, "s")
    report("  80 over 8", many / few, "x", at_most=5)

    few, many = best_times(ARRAY, (30, 300))
    report("A chain of 30 array states: its build", few, "s")
    report("  300 array states", many, "s")
    report("  300 over 30", many / few, "x", at_most=5)
    if released.installed(released.SECOND):
        singles = SINGLES + "".join(SINGLE.format(i=i, before=i - 1) for i in range(1, 201))
        before = build_time(singles, released.SECOND)
        report(f"200 single states at {released.SECOND}", before, "s")
        report("  300 array states over that", many / before, "x", at_most=0.1)


if __name__ == "__main__":
    main()
    sys.exit(bool(missed))
