"""The Weibull distribution of wind speeds, and its fits."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windfmu.errors import InputError


@dataclass(frozen=True)
class Weibull:
    """Shape k and scale c in m/s, for the share of the time that is not calm."""

    k: float
    c: float
    calm_share: float = 0.0

    def __post_init__(self) -> None:
        if not (0.05 <= self.k < math.inf and 0 < self.c < math.inf):
            cause = f"k = {self.k} and c = {self.c} m/s describe no wind; typical are 2 and 7"
            raise InputError("Weibull distribution", cause)
        if not 0 <= self.calm_share < 1:
            raise InputError("Weibull distribution", "calm_share must be from 0 to below 1")

    @classmethod
    def rayleigh(cls, mean: float) -> Self:
        """The distribution with k = 2 and this mean speed."""
        return cls(2.0, mean / math.gamma(1.5))

    @classmethod
    def fit(cls, speeds: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """The maximum-likelihood fit to the speeds above zero, with the share of calms.

        `weights` says how often each speed blows, as in a frequency table.
        """
        from scipy.optimize import brentq

        values = _checked(speeds)
        often = np.ones(len(values)) if weights is None else _checked(weights)
        counts = (values > 0) & (often > 0)
        moving, shares = values[counts], often[counts] / often[counts].sum()
        logs = np.log(moving / moving.max(initial=0))  # at most 0, so that no power overflows
        mean_log = float(np.sum(shares * logs))

        def slope(k: float) -> float:
            return float(np.average(logs, weights=shares * np.exp(k * logs)) - 1 / k - mean_log)

        if len(moving) < 2 or not slope(0.05) < 0 < slope(1e4):
            raise InputError("Weibull fit", "needs speeds above zero that vary as a wind's do")
        k = float(brentq(slope, 0.05, 1e4))
        c = moving.max() * np.sum(shares * np.exp(k * logs)) ** (1 / k)
        return cls(k, float(c), float(often[~counts].sum() / often.sum()))

    @classmethod
    def fit_moments(cls, speeds: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """The fit to the mean and deviation of all speeds, calms too. Holds for k of 1 to 10."""
        values = _checked(speeds)
        mean, deviation = moments(values, None if weights is None else _checked(weights))
        if not deviation or not np.ptp(values):
            raise InputError("Weibull fit", "needs speeds that differ")
        k = (deviation / mean) ** -1.086
        return cls(k, mean / math.gamma(1 + 1 / max(k, 0.05)))

    @property
    def mean(self) -> float:
        """The mean speed in m/s, calms included."""
        return (1 - self.calm_share) * self.c * math.gamma(1 + 1 / self.k)

    def share_below(self, speed: ArrayLike) -> NDArray[np.float64]:
        """The share of the time at or below each speed, calms included."""
        at = np.asarray(speed, dtype=np.float64)
        with np.errstate(over="ignore"):
            above = (1 - self.calm_share) * np.exp(-((np.maximum(at, 0) / self.c) ** self.k))
        return np.where(at < 0, 0.0, 1 - above)


def moments(
    speeds: NDArray[np.float64], weights: NDArray[np.float64] | None
) -> tuple[float, float]:
    """The mean and the standard deviation: a sample's, or with weights a distribution's."""
    if weights is None:
        mean = float(speeds.mean()) if len(speeds) else 0.0
        return mean, float(speeds.std(ddof=1)) if len(speeds) > 1 else 0.0
    mean = float(np.average(speeds, weights=weights))
    return mean, math.sqrt(np.average((speeds - mean) ** 2, weights=weights))


def _checked(speeds: ArrayLike) -> NDArray[np.float64]:
    values = np.asarray(speeds, dtype=np.float64).ravel()
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise InputError("Weibull fit", "the speeds must be finite and not negative")
    return values
