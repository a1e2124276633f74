"""Writes models/rotors/_nrel5mw_fit.py: polynomials fitted to the NREL 5 MW rotor's tables.

The tables are ROSCO's, and lie in a folder `shared` beside the clone. The script also prints the
fit of the pitch gains, whose six numbers stand in models/control/pitch_controller.py.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyfit

from windfmu.data.tables.table import Floats
from windfmu.models.rotors import _pitch_surface  # type: ignore[import-not-found]

ROOT = Path(__file__).parents[1]
TABLES = ROOT.parent / "shared/data/turbines"
PATH = ROOT / "models/rotors/_nrel5mw_fit.py"
# The highest sum of the two powers in a term. Stall bends the torque more than the thrust.
TORQUE_DEGREE = 8
THRUST_DEGREE = 7
GEAR_RATIO = 97
STALLED = 2e-3  # of Cp / lambda^3, which is 1.4e-3 at rated power and less below it
HEADER = '''"""The NREL 5 MW rotor as two polynomials. Written by tools/pitch_surface.py.

They are fitted to the tables of NREL's ROSCO (Apache-2.0). Row i has the factors of x^i y^0,
x^i y^1 and so on, with x and y from `_pitch_surface.fit_coordinates`.
"""
'''


def fitted(x: Floats, y: Floats, values: Floats, weights: Floats, degree: int) -> list[list[float]]:
    """The rows of factors of the polynomial that is nearest to the values, by least squares."""
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    terms = np.array([weights * x**i * y**j for i, j in powers]).T
    factors = iter(np.linalg.lstsq(terms, weights * values, rcond=None)[0])
    return [[next(factors) for _ in range(degree + 1 - i)] for i in range(degree + 1)]


def written(name: str, rows: list[list[float]]) -> str:
    """The Python text of a polynomial's factors, with at most five on a line."""
    lines = [f"{name} = ("]
    for row in rows:
        numbers = [f"{factor:.8g}" for factor in row]
        pieces = [", ".join(numbers[first : first + 5]) for first in range(0, len(row), 5)]
        lines.append("    [" + ",\n     ".join(pieces) + "],")
    return "\n".join([*lines, ")"])


def surface_text() -> str:
    """The text of the fit's module."""
    table = pd.read_csv(TABLES / "nrel5mw_cp_ct.csv")
    table = table[np.radians(table.pitch_deg) > _pitch_surface.FITTED_PITCHES[0] - 1e-9]
    ratio, cp, ct = (table[name].to_numpy() for name in ("tip_speed_ratio", "cp", "ct"))
    x, y = _pitch_surface.fit_coordinates(ratio, np.radians(table.pitch_deg.to_numpy()))
    # A turbine is seldom where its rotor brakes or stalls, so those points count for less.
    weights = np.clip(0.05 / (0.05 + np.maximum(-cp, 0)), 0.02, 1)
    weights[cp / ratio**3 > STALLED] *= 0.3
    torque = written("TORQUE_TERMS", fitted(x, y, cp / ratio, weights * ratio, TORQUE_DEGREE))
    thrust = written("THRUST_TERMS", fitted(x, y, ct, weights, THRUST_DEGREE))
    return "\n".join([HEADER, "# fmt: off", torque, thrust, "# fmt: on\n"])


def pitch_gains() -> dict[str, list[float]]:
    """Parabolas in the pitch for 1 / ki and for kp / ki, on the slow shaft."""
    pitch, kp, ki = pd.read_csv(TABLES / "nrel5mw_pitch_gains.csv").to_numpy().T
    curves = {"PITCH_RESPONSE": 1 / (GEAR_RATIO * ki), "PITCH_RESET_TIME": kp / ki}
    return {name: polyfit(pitch, y, 2, w=1 / y).round(4).tolist() for name, y in curves.items()}


if __name__ == "__main__":
    PATH.write_text(surface_text(), encoding="utf-8")
    print(pitch_gains())
