"""The modes of a linear model, as a table and in the complex plane."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from windfmu.errors import listing
from windfmu.operating.linear_model import Eigenmode
from windfmu.operating.responses import Stability, stability_of
from windfmu.plots.figures import ALARM, Json, axis, colour, line, plain
from windfmu.plots.traces import Floats
from windfmu.results.wording import number

from .page import Chart, TextTable, shown, xy_chart

_MOST_STATES = 3  # that are named for one mode
_MOST_NUMBERED = 20  # modes in the plane
_MOST_TICKS = 7  # on each side of 0
_DAMPING_GUIDES = (0.1, 0.7)
_LOOKS: dict[Stability, tuple[str, str]] = {
    "stable": ("Decays", colour(0)),
    "marginal": ("Neither decays nor grows", colour(1)),
    "unstable": ("Grows", ALARM),
}


def _eigenvalue(mode: Eigenmode) -> str:
    real = number(mode.eigenvalue.real)
    return f"{real} ± {number(mode.eigenvalue.imag)}j" if mode.frequency else real


def _main_states(mode: Eigenmode) -> str:
    shares = [f"{name} ({100 * mode.participation[name]:.0f}\xa0%)" for name in mode.states]
    return listing(shares, _MOST_STATES)


def mode_table(modes: Sequence[Eigenmode]) -> TextTable:
    """A row for each mode. The rows are numbered as the modes in the plane are."""
    headings = ["Mode", "Main states", "Eigenvalue (1/s)"]
    headings += ["Frequency (Hz)", "Damping ratio", "Time constant (s)"]
    rows = [
        [
            str(count),
            _main_states(mode),
            _eigenvalue(mode),
            shown(mode.frequency or None),
            shown(mode.damping if mode.eigenvalue else None),
            shown(None if stability_of(mode) == "marginal" else mode.time_constant),
        ]
        for count, mode in enumerate(modes, 1)
    ]
    return TextTable(headings, rows, labels=2)


class _SignedDecades:
    """A scale that is logarithmic on both sides of 0, since modes lie decades apart.

    Args:
        smallest: The least size that is to stand clear of 0.
    """

    def __init__(self, smallest: float) -> None:
        self.first = math.floor(math.log10(smallest))

    def place(self, values: ArrayLike) -> Floats:
        """Where some values lie on the axis. The first decade lies about a decade from 0."""
        places: Floats = np.arcsinh(4 * np.asarray(values, dtype=float) / 10.0**self.first)
        return places

    def axis(self, title: str, low: float, high: float) -> Json:
        """An axis that reaches somewhat beyond two values, and beyond the first decades."""
        least = 10.0**self.first
        low, high = min(5 * low, -2 * least), max(5 * high, 2 * least)
        powers = range(self.first, math.ceil(math.log10(max(-low, high))))
        sizes = [10.0**power for power in powers[:: math.ceil(len(powers) / _MOST_TICKS)]]
        ticks = [0.0, *sizes, *(-size for size in sizes)]
        return axis(
            title,
            range=self.place([low, high]).tolist(),
            tickvals=self.place(ticks).tolist(),
            ticktext=[f"{tick:g}".replace("-", "−") for tick in ticks],
            zerolinecolor="#93a0ad",
        )


def _guides(scale: _SignedDecades, largest: float) -> list[Json]:
    """The lines on which the damping ratio is constant."""
    outwards = np.geomspace(10.0 ** (scale.first - 2), 30 * largest, 60)
    sizes = np.concatenate([-outwards[::-1], [0], outwards])
    guides = []
    for damping, dash in zip(_DAMPING_GUIDES, ("dot", "dash"), strict=True):
        x = scale.place(-damping * np.abs(sizes))
        y = scale.place(math.sqrt(1 - damping**2) * sizes)
        look = {"color": "#b4bec8", "width": 1, "dash": dash}
        guides.append(line(f"Damping {damping}", x, y, 0, hoverinfo="skip", line=look))
    return guides


def _markers(modes: Sequence[Eigenmode], stability: Stability, scale: _SignedDecades) -> Json:
    """A cross for each eigenvalue of the modes of one stability."""
    eigenvalues: list[complex] = []
    numbers, sides, details = [], [], []
    for count, mode in enumerate(modes, 1):
        if stability_of(mode) != stability:
            continue
        for eigenvalue in dict.fromkeys([mode.eigenvalue, mode.eigenvalue.conjugate()]):
            is_first_here = eigenvalue not in eigenvalues  # copies share their modes
            is_numbered = is_first_here and eigenvalue.imag >= 0 and count <= _MOST_NUMBERED
            eigenvalues.append(eigenvalue)
            numbers.append(str(count) if is_numbered else "")
            sides.append("top center" if count % 2 else "bottom center")  # neighbours lie close
            details.append(f"Mode {count}: {_eigenvalue(mode)}<br>{plain(_main_states(mode))}")
    name, ink = _LOOKS[stability]
    return line(
        name,
        scale.place(np.real(eigenvalues)),
        scale.place(np.imag(eigenvalues)),
        0,
        mode="markers+text",
        marker={"symbol": "x-thin", "size": 9, "line": {"color": ink, "width": 2.2}},
        text=numbers,
        textposition=sides,
        cliponaxis=False,
        hovertext=details,
        hoverinfo="text",
    )


def complex_plane(modes: Sequence[Eigenmode]) -> Chart:
    """The eigenvalues of some modes, with the half-plane of growth shaded."""
    eigenvalues = np.array([mode.eigenvalue for mode in modes])
    sizes = np.abs(eigenvalues[eigenvalues != 0]).tolist() or [1.0]
    scale = _SignedDecades(min(sizes))
    found = {stability_of(mode) for mode in modes}
    data = [_markers(modes, stability, scale) for stability in _LOOKS if stability in found]
    highest = eigenvalues.imag.max()
    if highest:
        data += _guides(scale, max(sizes))
    x = scale.axis("Real part (1/s)", eigenvalues.real.min(), eigenvalues.real.max())
    y = scale.axis("Imaginary part (rad/s)", -highest, highest)
    growth = {"type": "rect", "x0": 0, "x1": x["range"][1], "yref": "paper", "y0": 0, "y1": 1}
    growth |= {"fillcolor": colour(3, opacity=0.06), "line": {"width": 0}, "layer": "below"}
    chart = xy_chart("The complex plane", data, x, y, hovermode="closest", shapes=[growth])
    caption = "Both axes are logarithmic on each side of 0. A mode in the shaded part grows."
    return replace(chart, caption=caption, height=380)
