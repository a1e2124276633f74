"""A farm's steady wakes, worked out for every direction and speed so that they can be looked up."""

# mypy knows the built-in models only by their folder's name, and not as windfmu.models.
# mypy: disable-error-code="import-not-found"

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windfmu.data.tables.table import Floats
from windfmu.models.wind._wakes import settled_wakes, wind_frame

from .layout import Positions
from .thrust import ThrustPoints

DIRECTION_STEP = math.radians(2)  # under the sigma of a wake, as seen from 20 diameters behind
DIRECTIONS: Floats = DIRECTION_STEP * np.arange(180, dtype=np.float64)
_SPEED_STEP = 1.0  # m/s, at most
_SWEEPS = 4  # exact for five turbines in line; further ones change the thrusts too little to count
_PAIRS_AT_ONCE = 20_000  # which keeps the arrays in the processor's cache


class TableCells(NamedTuple):
    """Where some winds lie in a `WakeTable`.

    Attributes:
        lower: The index of the cell at the speed below each, in one turbine's flattened values.
        lower_share: The weight of that cell.
        upper_share: That of the next.
    """

    lower: NDArray[np.intp]
    lower_share: Floats
    upper_share: Floats

    def of(self, values: Floats) -> Floats:
        """One turbine's values in these winds, from its part of the table."""
        flat = values.ravel()
        return self.lower_share * flat[self.lower] + self.upper_share * flat[1:][self.lower]


class WakeTable:
    """The wakes at each turbine, for `DIRECTIONS` and for the speeds at which the turbines run.

    Args:
        positions: The turbines' places.
        diameter: That of their rotors, in m.
        thrust: Their thrust curve.
        intensity: The free wind's turbulence intensity.

    Attributes:
        deficits: The share of the free speed that is lacking, by turbine, direction and speed.
        added_intensities: The turbulence that the wakes add, likewise.
    """

    def __init__(
        self, positions: Positions, diameter: float, thrust: ThrustPoints, intensity: float
    ) -> None:
        given_speeds, coefficients = np.array(thrust).T
        lowest, highest = given_speeds[0], given_speeds[-1]
        self._speeds = np.linspace(lowest, highest, math.ceil((highest - lowest) / _SPEED_STEP) + 1)
        thrust_at = partial(np.interp, xp=given_speeds, fp=coefficients, left=0.0, right=0.0)
        pairs = len(DIRECTIONS) * len(self._speeds) * len(positions.x) ** 2
        parts = min(math.ceil(pairs / _PAIRS_AT_ONCE), len(DIRECTIONS))
        found = []
        for directions in np.array_split(DIRECTIONS, parts):
            frame = wind_frame(positions.x, positions.y, diameter, directions[:, None, None])
            speeds = self._speeds[:, None]
            found.append(settled_wakes(frame, thrust_at, speeds, intensity, _SWEEPS, maths=np))
        deficits, added = np.concatenate(found, axis=1)
        self.deficits: Floats = np.moveaxis(deficits, -1, 0)
        self.added_intensities: Floats = np.moveaxis(added, -1, 0)

    def cells(self, speeds: Floats, directions: Floats) -> TableCells:
        """Where some free winds lie in the table: between two speeds, at the nearest direction.

        Args:
            speeds: Their speeds at the hubs, in m/s. Where the turbines stand, all values are 0.
            directions: Where they come from, in rad. The two are broadcast against each other.
        """
        count = len(self._speeds)
        lowest, highest = self._speeds[0], self._speeds[-1]
        place = (speeds - lowest) * ((count - 1) / (highest - lowest))
        column = place.astype(np.intp).clip(0, count - 2)
        is_running = (speeds >= lowest) & (speeds <= highest)
        upper_share = is_running * (place - column)
        row = np.rint(directions / DIRECTION_STEP).astype(np.intp) % len(DIRECTIONS)
        return TableCells(row * count + column, is_running - upper_share, upper_share)
