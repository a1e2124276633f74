"""The command from end to end: start-up, a simulated year, and growth with length and size.

Memory is the peak of the command and its child together. Exits with 1 if a target is missed.
"""

import json
import signal
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from _memory import watched
from _timing import MAST, best_times, command, missed, report, ring

import windfmu


def interrupted(folder, *arguments):
    """The time in s from Ctrl-C, some way into a run, to the command's end."""
    with command(*arguments, cwd=folder) as process:
        time.sleep(10)
        began = time.perf_counter()
        process.send_signal(signal.SIGINT)
    if process.returncode != 130:
        sys.exit(f"windfmu {arguments} was not interrupted")
    return time.perf_counter() - began


def short_commands(folder):
    def finish(arguments):
        command(*arguments, cwd=folder).wait()

    for arguments, target in ((["--help"], 0.3), (["run", "hybrid_village", "--stop", "1 h"], 2)):
        (best,) = best_times([partial(finish, arguments)], repeats=5)
        report(f"windfmu {' '.join(arguments)}", best, "s", at_most=target)


def long_runs(folder):
    village = "run", "hybrid_village", "--wind", MAST, "--column", "Spd40mN", "--out", "village"
    watched(folder, *village, "--stop", 60)  # builds the FMU of the wind record
    year_time, year_memory = watched(folder, *village, "--stop", "365 d")
    energy = json.loads((folder / "village" / "summary.json").read_text())["energy"]
    report("A year of hybrid_village on the mast", year_time, "s", at_most=300)
    report("  memory", year_memory, "MB", at_most=500)
    report("  energy residual", 100 * energy["residual_fraction"], "%", at_most=0.5)
    report("  report", (folder / "village" / "report.html").stat().st_size / 1e6, "MB", at_most=10)
    tenth_time, tenth_memory = watched(folder, *village, "--stop", "36.5 d")
    report("Ten times the duration, time", year_time / tenth_time, "x", at_most=11)
    report("  memory", year_memory / tenth_memory, "x", at_most=1.1)
    report("Ctrl-C", interrupted(folder, *village, "--stop", "365 d"), "s", at_most=1)


def large_systems():
    for few, steps in ((100, 200_000), (1000, 20_000)):
        small, large = best_times([partial(windfmu.run, ring(n, steps)) for n in (few, 10 * few)])
        report(f"Ten times {few} components, time", large / small, "x", at_most=11)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        short_commands(Path(scratch))
        long_runs(Path(scratch))
    large_systems()
    sys.exit(bool(missed))
