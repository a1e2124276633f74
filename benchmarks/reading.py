"""How the time to read a wind file grows with its length, beside pandas.read_csv and the release.

Exits with 1 if a target is missed.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from _timing import missed, report

from windfmu.site import read_wind

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import released

YEAR = 52_560  # ten-minute rows
# The separator, the decimal mark and the form of the stamps.
STYLES = {
    "ISO stamps, decimal points": (",", ".", "%Y-%m-%d %H:%M:%S"),
    "day-first stamps, decimal commas": (";", ",", "%d/%m/%Y %H:%M"),
}
# Prints the least CPU time of each reading. Either version runs it, in a process of its own.
TIMER = """
import json, sys, time
from windfmu import site
best = []
for call, path, column, repeats in json.loads(sys.argv[1]):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        getattr(site, call)(path, column)
        times.append(time.process_time() - start)
    best.append(min(times))
print(json.dumps(best))
"""


def write_mast(path: Path, rows: int, style: tuple[str, str, str]) -> Path:
    """Writes a mast's file with three heights, in one of the STYLES."""
    separator, decimal, stamp = style
    speeds = 7 * np.random.default_rng(1).weibull(2, rows)
    columns = {f"Spd{height}m": speeds * (height / 40) ** 0.15 for height in (40, 60, 80)}
    columns |= {f"{name}Std": 0.12 * values for name, values in columns.items()}
    stamps = pd.date_range("2010-01-01", periods=rows, freq="10min", name="Timestamp")
    frame = pd.DataFrame(columns, stamps).round(3)
    frame.to_csv(path, sep=separator, decimal=decimal, date_format=stamp)
    return path


def cpu_time(read: Callable[[Path], Any], path: Path, repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        read(path)
    return (time.process_time() - start) / repeats


def measure(folder: Path, style: tuple[str, str, str]) -> tuple[float, float, float]:
    """Median ratios of five rounds: ten years to one, for each reader, and ours to pandas."""
    separator, decimal, stamp = style

    def ours(path: Path) -> Any:
        return read_wind(path, "Spd40m")

    def peer(path: Path) -> Any:
        return pd.read_csv(path, sep=separator, decimal=decimal, parse_dates=[0], date_format=stamp)

    short = write_mast(folder / "short.csv", YEAR, style)
    long = write_mast(folder / "long.csv", 10 * YEAR, style)
    np.testing.assert_allclose(ours(short).values["speed"], peer(short)["Spd40m"])
    rounds = []
    for _ in range(5):
        one = cpu_time(ours, short, repeats=3)
        ten = cpu_time(ours, long)
        peer_one = cpu_time(peer, short, repeats=3)
        peer_ten = cpu_time(peer, long)
        rounds.append((ten / one, peer_ten / peer_one, ten / peer_ten))
    growth, peer_growth, relative = np.median(rounds, axis=0)
    return growth, peer_growth, relative


def beside_release(folder: Path) -> dict[str, float]:
    """Our time over the released version's, as the best of three rounds taken in turn."""
    iso, commas = STYLES.values()
    year = write_mast(folder / "a.csv", YEAR, iso)
    day = write_mast(folder / "b.csv", 144, iso)
    weather = pd.read_csv(year).assign(T2m=9.15, P2m=943.5, Site="North").to_csv(index=False)
    (folder / "c.csv").write_text(weather)
    readings = {  # each is a function of windfmu.site, its file, and how often to repeat it
        "a year, ISO stamps": ("read_wind", year, 3),
        "a year, decimal commas": ("read_wind", write_mast(folder / "d.csv", YEAR, commas), 3),
        "a day": ("read_wind", day, 20),
        "a year's statistics, with air": ("analyse_site", folder / "c.csv", 3),
    }
    jobs = json.dumps([(call, str(path), "Spd40m", n) for call, path, n in readings.values()])
    ours, theirs = [], []
    for _ in range(3):
        ours.append(json.loads(subprocess.check_output([sys.executable, "-c", TIMER, jobs])))
        theirs.append(json.loads(released.python(released.SECOND, "-c", TIMER, jobs, cwd=folder)))
    return dict(zip(readings, np.min(ours, axis=0) / np.min(theirs, axis=0), strict=True))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if released.installed(released.SECOND):
            for name, ratio in beside_release(Path(scratch)).items():
                report(f"Time over that of {released.SECOND}: {name}", ratio, "x", at_most=1.1)
        for name, style in STYLES.items():
            growth, peer_growth, relative = measure(Path(scratch), style)
            report(f"Ten times the rows, {name}", growth, "x", at_most=11)
            report("  the same for pandas.read_csv", peer_growth, "x")
            report("  our time over that of pandas", relative, "x")
    sys.exit(bool(missed))
