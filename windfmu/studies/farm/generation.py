"""What a farm's turbines give in each minute. It is the same whatever store they have.

With a layout, this is a shortcut for a run of `FarmWind`, which would take too long for each farm
of a search. It has that model's wakes, coherence and rotor averaging. But its gusts are the site's
own: each turbine meets every Fourier component of them with the phase that a wave of `FarmWind`
would have there. So it works on measured one-minute wind too.
"""

# mypy knows the built-in models only by their folder's name, and not as windfmu.models.
# mypy: disable-error-code="import-not-found"

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from windfmu.data.tables.table import Floats
from windfmu.models.wind._gust_waves import ACROSS_DECAY, ALONG_DECAY
from windfmu.models.wind._rotor_averaging import rotor_gain
from windfmu.models.wind._wakes import wind_frame
from windfmu.site import PowerCurve, shear_factor
from windfmu.studies.common.cases import Json
from windfmu.studies.common.wakes.energy import lost_share
from windfmu.studies.common.wakes.layout import FarmLayout, Positions
from windfmu.studies.common.wakes.table import WakeTable

INTERVAL = 60
"""Seconds for which each wind speed holds."""
_MEAN_ROWS = 11  # minutes of the running mean that sets the thrust
# The wind is taken in stretches of minutes, each with one speed and direction for its gusts. A
# margin on both sides holds the gusts that reach a turbine earlier or later than the farm's middle.
_STRETCH, _MARGIN = 96, 16
_WHOLE = _STRETCH + 2 * _MARGIN
_CALM = 0.1  # m/s; the least speed at which gusts travel
_LEAST_INTENSITY = 0.02  # that is divided by
_KEPT_TURBINES = 2000  # in all the wake tables that a process keeps, at 70 kB each


class FarmGeneration(NamedTuple):
    """What a farm's turbines give.

    Attributes:
        powers: Their power in each minute, in W.
        wake_loss: The share of their energy that wakes take, or None with no layout.
    """

    powers: Floats
    wake_loss: float | None


@cache
def _rotor_gains() -> tuple[Floats, Floats]:
    """A table of `rotor_gain` against the wavenumber times the radius. It is slow on arrays."""
    products = np.append(0, np.geomspace(1e-3, 10, 200))
    return products, rotor_gain(products, 1.0)


class TravellingGusts:
    """A point's one-minute wind, as it is over each rotor of a farm around that point.

    Args:
        speeds: The wind at the point, in m/s.
        directions: Where it comes from in each minute, in rad.
        seed: That of the waves' slants, which are the same for every farm.
    """

    def __init__(self, speeds: Floats, directions: Floats, seed: int) -> None:
        self._rows = len(speeds)
        padded = np.pad(speeds, (_MARGIN, _MARGIN + -self._rows % _STRETCH), mode="reflect")
        stretches = sliding_window_view(padded, _WHOLE)[::_STRETCH]
        # The line between a stretch's ends passes as it is, or the transform would see a jump.
        lines = np.linspace(stretches[:, 0], stretches[:, -1], _WHOLE, axis=1)
        self._lines = lines[:, _MARGIN:-_MARGIN]
        self._spectra = np.fft.rfft(stretches - lines).astype(np.complex64)
        means = stretches.mean(axis=1, keepdims=True).clip(_CALM)
        self._wavenumbers = np.fft.rfftfreq(_WHOLE, INTERVAL) / means
        middles = _STRETCH * np.arange(len(stretches)) + _STRETCH // 2
        self._directions = directions[middles.clip(max=self._rows - 1), None]
        slants = np.random.default_rng(seed).standard_cauchy((2, *self._spectra.shape))
        self._per_along = self._wavenumbers * (ALONG_DECAY * slants[0] - 2 * np.pi)
        self._per_across = self._wavenumbers * ACROSS_DECAY * slants[1]

    def over_rotors(self, positions: Positions, diameter: float, shear: float) -> Iterator[Floats]:
        """For one turbine after another, its wind in each minute with no wakes, in m/s.

        Args:
            positions: The turbines' places. The point is in their middle.
            diameter: That of the rotors, in m.
            shear: The wind at the hubs, over that at the point.
        """
        gains = np.interp(self._wavenumbers * (diameter / 2 / shear), *_rotor_gains())
        spectra = self._spectra * gains.astype(np.float32)
        frame = wind_frame(positions.x, positions.y, 1.0, self._directions)
        alongs, acrosses = ((each - each.mean(axis=1, keepdims=True)).T / shear for each in frame)
        for along, across in zip(alongs, acrosses, strict=True):
            phases = self._per_along * along[:, None] + self._per_across * across[:, None]
            single = phases.astype(np.float32)  # whose sine is many times as fast
            gusts = np.fft.irfft(spectra * (np.cos(single) + 1j * np.sin(single)))
            yield shear * (self._lines + gusts[:, _MARGIN:-_MARGIN]).ravel()[: self._rows]


class FarmGenerator:
    """Gives the generation of any farm of a study.

    Args:
        fixed: What `fixed_values` gives.
        speeds: The wind in each minute, in m/s.
        directions: Where it comes from, in rad. With no layout there are none.
    """

    def __init__(self, fixed: Json, speeds: Floats, directions: Floats) -> None:
        self._fixed, self._speeds, self._directions = fixed, speeds, directions
        self._wakes = fixed.get("wakes")
        if self._wakes:
            self._layout = FarmLayout.model_validate(self._wakes["layout"])
            self._gusts = TravellingGusts(speeds, directions, self._wakes["seed"])
            padded = np.pad(speeds, _MEAN_ROWS // 2, mode="edge")
            self._means = sliding_window_view(padded, _MEAN_ROWS).mean(axis=1)
            kept_tables = _KEPT_TURBINES // self._wakes["most_turbines"]
            self._table = lru_cache(kept_tables)(self._new_table)

    def __call__(self, turbine: str, count: int, hub_height: float) -> FarmGeneration:
        """The generation of so many turbines of a type, on towers of a height in m."""
        shared = self._fixed["all"]
        height, exponent = shared["turbines.wind_height"], shared["turbines.shear_exponent"]
        shear = shear_factor(height, hub_height, exponent)
        curve = PowerCurve(*np.array(self._fixed["curves"][turbine]).T)
        if not self._wakes:
            return FarmGeneration(count * curve.power(shear * self._speeds), None)
        powers, unwaked = np.zeros(len(self._speeds)), 0.0
        for free, waked in self._winds(turbine, count, shear):
            powers += curve.power(waked)
            unwaked += float(curve.power(free).sum())
        return FarmGeneration(
            powers, lost_share(float(powers.sum()), unwaked) if unwaked > 0 else 0.0
        )

    def _new_table(self, turbine: str, count: int) -> WakeTable:
        rotor = self._fixed["wakes"]["rotors"][turbine]
        positions = self._layout.positions(count, rotor["diameter"])
        intensity = self._fixed["wakes"]["intensity"]
        return WakeTable(positions, rotor["diameter"], rotor["thrust"], intensity)

    def _winds(self, turbine: str, count: int, shear: float) -> Iterator[tuple[Floats, Floats]]:
        """For one turbine after another, its wind in each minute without wakes and with them."""
        diameter = self._fixed["wakes"]["rotors"][turbine]["diameter"]
        intensity = max(self._fixed["wakes"]["intensity"], _LEAST_INTENSITY)
        table, means = self._table(turbine, count), shear * self._means
        frees = self._gusts.over_rotors(self._layout.positions(count, diameter), diameter, shear)
        cells = table.cells(means, self._directions)
        for free, deficits, added in zip(
            frees, table.deficits, table.added_intensities, strict=True
        ):
            stirred = np.sqrt(1 + (added / intensity) ** 2) - 1  # by which the gusts grow
            waked = free - means * cells.of(deficits) + (free - means) * cells.of(stirred)
            yield free.clip(0), waked.clip(0)
