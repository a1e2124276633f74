"""What a new user waits for, beside the released version: the demo, a run, and a Windows build.

The demo is that of the last commit, in a fresh clone. It downloads its packages, and the released
version takes several minutes in all. Name some of `demo`, `cold`, `warm` and `windows` to measure
only those. Exits with 1 if a target is missed.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from _timing import HERE, chosen, missed, report

sys.path.append(str(HERE.parent / "tests"))
from support import released

TODAY = "HEAD"
RUN = ("-m", "windfmu", "run", "hybrid_village")
# Builds a model's binary for Windows alone, as `windfmu build --platforms all` does among others.
WINDOWS_BUILD = """
from windfmu.fmu import compiler, recipe, sources
recipe.EVERY_TARGET = (compiler.WINDOWS,)
recipe.built(recipe.Recipe(sources.find_model("Battery")), "native", "all")
"""


class Times(NamedTuple):
    """The seconds that a program took, with its children."""

    wall: float
    cpu: float


def children_cpu_time():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(command, folder, variables):
    began, used = time.perf_counter(), children_cpu_time()
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True)
    return Times(time.perf_counter() - began, children_cpu_time() - used)


def python(version, arguments, folder):
    """Times Python with a version of windfmu. The cache is that version's own, in `folder`."""
    variables = {"WINDFMU_CACHE": Path(folder, f"cache-{version}")}
    if version != TODAY:
        variables["PYTHONPATH"] = released.installed(version)
    return timed([sys.executable, "-P", *arguments], folder, variables)


def with_empty_cache(version, arguments):
    with tempfile.TemporaryDirectory() as folder:
        return python(version, arguments, folder)


def demo_of(version):
    """Times `./dev demo` in a fresh clone, with empty caches for windfmu, pip and uv."""
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "clone")
        subprocess.run(["git", "clone", "--quiet", HERE.parent, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", version], cwd=clone, check=True)
        names = ("WINDFMU_CACHE", "PIP_CACHE_DIR", "UV_CACHE_DIR")
        caches = {name: Path(folder, name) for name in names}
        return timed([sys.executable, "dev", "demo"], clone, caches)


def compare(what, measure, at_most, repeats=1):
    """Reports today's best time as a share of the released version's. The two take turns."""
    rounds = [(measure(released.SECOND), measure(TODAY)) for _ in range(repeats)]
    before, now = (min(times) for times in zip(*rounds, strict=True))
    report(f"{what}, at {released.SECOND}", before.wall, "s")
    report("  today", now.wall, "s")
    report("  as a share of that", now.wall / before.wall, at_most=at_most)
    report("  the same in CPU time", now.cpu / before.cpu)


def demo():
    compare("./dev demo from a fresh clone", demo_of, at_most=0.333)


def cold():
    what = "hybrid_village with an empty cache"
    compare(what, lambda version: with_empty_cache(version, RUN), at_most=0.5, repeats=2)


def warm():
    hour = (*RUN, "--stop", "1 h")
    with tempfile.TemporaryDirectory() as folder:  # the first round fills the caches
        what = "An hour of hybrid_village, built"
        compare(what, lambda version: python(version, hour, folder), at_most=0.667, repeats=6)


def windows():
    build = ("-c", WINDOWS_BUILD)
    what = "The first build for Windows"
    compare(what, lambda version: with_empty_cache(version, build), at_most=0.1)


if __name__ == "__main__":
    for part in chosen([demo, cold, warm, windows]):
        part()
    sys.exit(bool(missed))
