"""Writes models/rotors/_nrel5mw_fit.py: polynomials fitted to the NREL 5 MW rotor's tables.

The tables are ROSCO's, and lie in a folder `shared` beside the clone. The script also prints the
fit of the pitch gains, whose four numbers stand in models/control/pitch_controller.py.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from windfmu.data.tables.table import Floats
from windfmu.models.rotors import _pitch_surface  # type: ignore[import-not-found]

ROOT = Path(__file__).parents[1]
TABLES = ROOT.parent / "shared/data/turbines"
PATH = ROOT / "models/rotors/_nrel5mw_fit.py"
DEGREE = 8  # the highest sum of the two powers in a term
GEAR_RATIO = 97
STALLED = 2e-3  # of Cp / lambda^3, which is 1.4e-3 at rated power and less below it
HEADER = '''"""The NREL 5 MW rotor as two polynomials. Written by tools/pitch_surface.py.

They are fitted to the tables of NREL's ROSCO (Apache-2.0). Row i has the factors of x^i y^0,
x^i y^1 and so on, with x and y from `_pitch_surface.fit_coordinates`.
"""
'''


def fitted(x: Floats, y: Floats, values: Floats, weights: Floats) -> list[list[float]]:
    """The rows of factors of the polynomial that is nearest to the values, by least squares."""
    powers = [(i, j) for i in range(DEGREE + 1) for j in range(DEGREE + 1 - i)]
    terms = np.array([weights * x**i * y**j for i, j in powers]).T
    factors = iter(np.linalg.lstsq(terms, weights * values, rcond=None)[0])
    return [[next(factors) for _ in range(DEGREE + 1 - i)] for i in range(DEGREE + 1)]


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
    torque = written("TORQUE_TERMS", fitted(x, y, cp / ratio, weights * ratio))
    thrust = written("THRUST_TERMS", fitted(x, y, ct, weights))
    return "\n".join([HEADER, "# fmt: off", torque, thrust, "# fmt: on\n"])


def pitch_gains() -> dict[str, float]:
    """The fit of kp = (a - b pitch) / (1 + pitch / d) and ki = c / (1 + pitch / d)."""
    pitch, kp, ki = pd.read_csv(TABLES / "nrel5mw_pitch_gains.csv").to_numpy().T

    def errors(numbers: Floats) -> Floats:
        a, b, c, d = numbers
        ours: Floats = np.concatenate([(a - b * pitch) / kp, c / ki]) / np.tile(1 + pitch / d, 2)
        return ours / GEAR_RATIO - 1

    return dict(zip("abcd", least_squares(errors, [3, 5, 1, 0.1]).x.tolist(), strict=True))


if __name__ == "__main__":
    PATH.write_text(surface_text(), encoding="utf-8")
    print(pitch_gains())
