"""The command from end to end: start-up, a simulated year, and growth with length and size.

Memory is the peak of the command and its child together. Exits with 1 if a target is missed.
"""

import json
import signal
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil
from _timing import MAST, best_times, command, missed, report, ring

import windfmu


def watched(folder, *arguments):
    """The time in s and the peak memory in MB of a command."""
    began, peak = time.perf_counter(), 0
    with command(*arguments, cwd=folder) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [parent := psutil.Process(process.pid), *parent.children()]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.02)
    if process.returncode:
        sys.exit(f"windfmu {arguments} failed")
    return time.perf_counter() - began, peak / 1e6


def interrupted(folder, *arguments):
    """The time in s from Ctrl-C, some way into a run, to the command's end."""
    with command(*arguments, cwd=folder) as process:
        time.sleep(10)
        began = time.perf_counter()
        process.send_signal(signal.SIGINT)
    if process.returncode != 130:
        sys.exit(f"windfmu {arguments} was not interrupted")
    return time.perf_counter() - began


def main(folder):
    for arguments, target in ((("--help",), 0.3), (("run", "hybrid_village", "--stop", "1 h"), 2)):
        (best,) = best_times([lambda a=arguments: command(*a, cwd=folder).wait()], 5)
        report(f"windfmu {' '.join(arguments)}", best, "s", at_most=target)

    village = "run", "hybrid_village", "--wind", MAST, "--column", "Spd40mN", "--out", "village"
    watched(folder, *village, "--stop", 60)  # builds the FMU of the wind record
    year = watched(folder, *village, "--stop", "365 d")
    energy = json.loads((folder / "village" / "summary.json").read_text())["energy"]
    report("A year of hybrid_village on the mast", year[0], "s", at_most=300)
    report("  memory", year[1], "MB", at_most=500)
    report("  energy residual", 100 * energy["residual_fraction"], "%", at_most=0.5)
    report("  report", (folder / "village" / "report.html").stat().st_size / 1e6, "MB", at_most=10)
    tenth = watched(folder, *village, "--stop", "36.5 d")
    report("Ten times the duration, time", year[0] / tenth[0], "x", at_most=11)
    report("  memory", year[1] / tenth[1], "x", at_most=1.1)
    report("Ctrl-C", interrupted(folder, *village, "--stop", "365 d"), "s", at_most=1)

    for few, steps in ((100, 200_000), (1000, 20_000)):
        small, large = best_times([partial(windfmu.run, ring(n, steps)) for n in (few, 10 * few)])
        report(f"Ten times {few} components, time", large / small, "x", at_most=11)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
    sys.exit(bool(missed))
