"""Turbines that a study can use: from windpowerlib's catalogue, or from the user's files."""

import csv
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from windfmu.errors import InputError, Place, suggest
from windfmu.site import PowerCurve

from .extra import require

CREDIT = "The catalogue is the Open Energy Database's turbine library, as windpowerlib carries it."


@dataclass(frozen=True)
class Turbine:
    """A type of turbine. Its rated power is in W, and its towers and its rotor in m."""

    name: str
    curve: PowerCurve
    rated_power: float
    hub_heights: tuple[float, ...] = ()
    diameter: float | None = None


def _rows(name: str) -> list[dict[str, str]]:
    path = Path(require("windpowerlib").origin or "").with_name("oedb") / name
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def catalogue() -> dict[str, Turbine]:
    """Every type that has a power curve, from the package's own files: nothing is downloaded."""
    details = {row["turbine_type"]: row for row in _rows("turbine_data.csv")}
    turbines = {}
    for row in _rows("power_curves.csv"):
        name = row.pop("turbine_type")
        points = sorted((float(speed), float(power)) for speed, power in row.items() if power)
        heights = re.findall(r"\d+(?:[.,]\d\b)?", details[name]["hub_height"])  # "92; 127,5/142"
        turbines[name] = Turbine(
            name,
            PowerCurve([speed for speed, _ in points], [power for _, power in points]),
            float(details[name]["nominal_power"]),
            tuple(sorted({float(height.replace(",", ".")) for height in heights})),
            float(details[name]["rotor_diameter"]),
        )
    return turbines


def from_catalogue(name: str, place: Place) -> Turbine:
    """The type with this name. `place` is where the study names it, for an error."""
    if name not in catalogue():
        raise InputError(
            place, f"the catalogue has no turbine {name}; {suggest(name, catalogue())}"
        )
    return catalogue()[name]


def thinned(curve: PowerCurve, most: int) -> list[tuple[float, float]]:
    """A curve cut down to `most` points. Those go first whose loss changes the area the least."""
    x, y = curve.speeds, curve.powers
    while len(x) > most:
        twice_area = (x[1:-1] - x[:-2]) * (y[2:] - y[:-2]) - (x[2:] - x[:-2]) * (y[1:-1] - y[:-2])
        least = 1 + int(np.argmin(np.abs(twice_area)))
        x, y = np.delete(x, least), np.delete(y, least)
    return list(zip(x.tolist(), y.tolist(), strict=True))
