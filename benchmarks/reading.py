"""How the time to read a wind file grows with its length, beside pandas.read_csv.

Run: python benchmarks/reading.py. Exits with 1 if ten times the rows take over 11 times as long.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windfmu.site import read_wind

YEAR = 52_560  # ten-minute rows
LIMIT = 11.0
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


def main() -> int:
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name, style in STYLES.items():
            growth, peer_growth, relative = measure(Path(folder), style)
            worst = max(worst, growth)
            print(
                f"{name}: 10x the rows take {growth:.1f}x the time (limit {LIMIT:g}x; "
                f"pandas {peer_growth:.1f}x); {relative:.1f}x the time of pandas.read_csv"
            )
    return int(worst > LIMIT)


if __name__ == "__main__":
    raise SystemExit(main())
