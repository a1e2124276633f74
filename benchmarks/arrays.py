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
build("chain.py", flavour="native", out="fmus")
print(cpu() - began)
"""


def build_time(text, commit=None):
    """The CPU seconds of a native build, with those of the compiler."""
    with tempfile.TemporaryDirectory() as folder:
        # The comment keeps the FMU from being found in the cache.
        Path(folder, "chain.py").write_text(f"{text}# {os.urandom(8).hex()}\n")
        if commit:
            return float(released.python(commit, "-c", BUILD, cwd=folder))
        return float(subprocess.check_output([sys.executable, "-P", "-c", BUILD], cwd=folder))


def main():
    rounds = [[build_time(ARRAY.format(size=size)) for size in (30, 300)] for _ in range(3)]
    few, many = (min(times) for times in zip(*rounds, strict=True))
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
