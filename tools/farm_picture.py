"""Draws FarmWind beside FLORIS and beside its closed forms, as docs/images/farm_wind.png.

It needs the folder `shared` beside the clone, and shows the runs that the tests check.
"""

import sys
from importlib import import_module
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from scipy import signal

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
farms = import_module("support.farms")


def _draw_wakes(axes: Axes) -> None:
    cases = farms.row_beside_floris().query("240 <= direction_deg <= 300")
    for speed in (6, 8, 10, 12):
        rows = cases[cases.speed == speed]
        axes.plot(rows.direction_deg, rows.floris / 1e6, "k-", linewidth=1)
        axes.plot(rows.direction_deg, rows.ours / 1e6, ".", label=f"{speed} m/s")
    axes.set(title="A row of three; lines: FLORIS", xlabel="direction (deg)", ylabel="power (MW)")
    axes.set_ylim(-1.5, 16)
    axes.legend(ncols=4, loc="lower center", columnspacing=0.5, handletextpad=0, fontsize=8)


def _draw_spectrum(axes: Axes) -> None:
    gusts = farms.gusts()[:, 0] / (farms.INTENSITY * farms.SPEED)
    frequency, density = signal.welch(gusts, 1 / farms.GUST_STEP, nperseg=1024)
    shown = (frequency > 5e-4) & (frequency < 0.08)
    frequency = frequency[shown]
    axes.loglog(frequency, density[shown], ".", label="FarmWind")
    axes.loglog(frequency, farms.rotor_spectrum(frequency), "k-", label="Kaimal over a rotor")
    axes.loglog(frequency, farms.rotor_spectrum(frequency, 0), "k:", label="Kaimal at a point")
    axes.set(title="Spectrum", xlabel="frequency (Hz)", ylabel="density over variance (1/Hz)")
    axes.legend()


def _draw_coherence(axes: Axes) -> None:
    for label, other, decay in (("400 m along", 1, 4.5 * 400), ("250 m across", 2, 5 * 250)):
        frequency, found = farms.coherency(farms.gusts()[:, 0], farms.gusts()[:, other])
        axes.plot(frequency, np.exp(-frequency * decay / farms.SPEED), "k-", linewidth=1)
        axes.plot(frequency[1:], abs(found[1:]), ".", label=f"{label} the wind")
    axes.set(title="Coherence; lines: closed form", xlabel="frequency (Hz)", xlim=(0, 0.03))
    axes.legend()


def main() -> None:
    figure = Figure(figsize=(11, 3.4), dpi=100, layout="constrained")
    drawings = (_draw_wakes, _draw_spectrum, _draw_coherence)
    for draw, axes in zip(drawings, figure.subplots(1, 3), strict=True):
        draw(axes)
    path = ROOT / "docs" / "images" / "farm_wind.png"
    figure.savefig(path)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)


if __name__ == "__main__":
    main()
