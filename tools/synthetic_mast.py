"""Writes the synthetic mast file that the manual's examples read."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, stats

PATH = Path(__file__).parents[1] / "scenarios" / "examples" / "synthetic_mast.csv"
TITLE = "Synthetic wind made by tools/synthetic_mast.py. Nothing here was measured."
ROWS = 14 * 144  # two weeks of ten-minute means


def text() -> str:
    """Weather that changes over half a day, on a Weibull site with k = 2.2 and c = 7.5 m/s."""
    chance = np.random.RandomState(4)  # unlike default_rng, its stream never changes

    def slow(rows: float) -> np.ndarray:
        """Noise with a variance of 1, which forgets its past within about so many rows."""
        keep = np.exp(-1 / rows)
        return signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], chance.normal(size=ROWS))

    speed = stats.weibull_min.ppf(stats.norm.cdf(slow(72)), 2.2, scale=7.5)
    columns = {
        "Spd40m": speed,
        "Spd40mStd": (0.3 + 0.1 * speed) * np.exp(0.1 * slow(3)),
        "Spd20m": speed * 0.5 ** (0.16 + 0.02 * slow(12)),  # a shear exponent near 0.16
    }
    stamps = pd.date_range("2024-03-01", periods=ROWS, freq="10min", name="Timestamp")
    table = pd.DataFrame(columns, stamps).to_csv(
        float_format="%.2f", date_format="%Y-%m-%d %H:%M", lineterminator="\n"
    )
    return f"# {TITLE}\n{table}"


if __name__ == "__main__":
    PATH.write_text(text(), encoding="utf-8", newline="\n")
