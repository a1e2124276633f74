"""How the time to read a wind file grows with its length, beside pandas.read_csv.

Exits with 1 if a target is missed.
"""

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

YEAR = 52_560  # ten-minute rows
# The separator, the decimal mark and the form of the stamps.
STYLES = {
    "ISO stamps, decimal points": (",", ".", "%Y-%m-%d %H:%M:%S"),
    "day-first stamps, decimal commas": (";", ",", "%d/%m/%Y %H:%M"),
}


def write_mast(path: Path, rows: int, style: tuple[str, str, str]) -> Path:
    speeds = 7 * np.random.default_rng(1).weibull(2, rows)
    columns = {f"Spd{height}m": speeds * (height / 40) ** 0.15 for height in (40, 60, 80)}
    columns |= {f"{name}Std": 0.12 * values for name, values in columns.items()}
    stamps = pd.date_range("2010-01-01", periods=rows, freq="10min", name="Timestamp")
    frame = pd.DataFrame(columns, stamps).round(3)
    frame.to_csv(path, sep=style[0], decimal=style[1], date_format=style[2])
    return path


def cpu_time(read: Callable[[Path], Any], path: Path, repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        read(path)
    return (time.process_time() - start) / repeats


def measure(folder: Path, style: tuple[str, str, str]) -> tuple[float, float, float]:
    """Median ratios of five rounds: ten years to one, for each reader, and ours to pandas."""

    def ours(path: Path) -> Any:
        return read_wind(path, "Spd40m")

    def peer(path: Path) -> Any:
        return pd.read_csv(
            path, sep=style[0], decimal=style[1], parse_dates=[0], date_format=style[2]
        )

    short = write_mast(folder / "short.csv", YEAR, style)
    long = write_mast(folder / "long.csv", 10 * YEAR, style)
    np.testing.assert_allclose(ours(short).values["speed"], peer(short)["Spd40m"])
    rounds = []
    for _ in range(5):
        one, ten, peer_one, peer_ten = (
            cpu_time(read, path, repeats)
            for read in (ours, peer)
            for path, repeats in ((short, 3), (long, 1))
        )
        rounds.append((ten / one, peer_ten / peer_one, ten / peer_ten))
    growth, peer_growth, relative = np.median(rounds, axis=0)
    return growth, peer_growth, relative


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, style in STYLES.items():
            growth, peer_growth, relative = measure(Path(scratch), style)
            report(f"Ten times the rows, {name}", growth, "x", at_most=11)
            report("  the same for pandas.read_csv", peer_growth, "x")
            report("  our time over that of pandas", relative, "x")
    sys.exit(bool(missed))
