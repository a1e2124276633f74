"""The Weibull distribution of wind speeds, and its fits."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windfmu.errors import InputError

_LOWEST_K = 0.05  # far below any wind's, and well above where the gamma function overflows
_HIGHEST_FITTED_K = 1e4  # that of speeds which hardly vary
_MOMENT_EXPONENT = -1.086  # of the empirical rule k = (deviation / mean) ** -1.086


@dataclass(frozen=True)
class Weibull:
    """A Weibull distribution of wind speeds, with a share of calms beside it.

    Attributes:
        k: The shape, which is about 2 at most sites. A higher one is a steadier wind.
        c: The scale in m/s, which is a little above the mean speed.
        calm_share: The share of the time with no wind at all, from 0 to below 1. The shape and
            the scale describe the rest.

    Raises:
        InputError: If k is below 0.05, c is not above 0, or the share is outside its range.
    """

    k: float
    c: float
    calm_share: float = 0.0

    def __post_init__(self) -> None:
        if not (_LOWEST_K <= self.k < math.inf and 0 < self.c < math.inf):
            cause = f"k = {self.k} and c = {self.c} m/s describe no wind; typical are 2 and 7"
            raise InputError("Weibull distribution", cause)
        if not 0 <= self.calm_share < 1:
            raise InputError("Weibull distribution", "calm_share must be from 0 to below 1")

    @classmethod
    def rayleigh(cls, mean: float) -> Self:
        """The Rayleigh distribution, which is the one with k = 2.

        Args:
            mean: Its mean speed, in m/s.
        """
        return cls(2.0, mean / math.gamma(1.5))

    @classmethod
    def fit(cls, speeds: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Fits a distribution by maximum likelihood.

        Args:
            speeds: The wind speeds in m/s, none negative or missing.
            weights: How often each speed blows, as in a frequency table. By default, equally.

        Returns:
            The fit to the speeds above zero. Those of zero give its `calm_share`.

        Raises:
            InputError: If the speeds are invalid, too few or too steady.
        """
        from scipy.optimize import brentq

        values = _checked(speeds)
        often = np.ones(len(values)) if weights is None else _checked(weights)
        blowing = (values > 0) & (often > 0)
        winds = values[blowing]
        shares = often[blowing] / often[blowing].sum()
        highest = winds.max(initial=0)
        logs = np.log(winds / highest)  # at most 0, so that no power overflows
        mean_log = float(np.sum(shares * logs))

        def residual(k: float) -> float:
            """The likelihood equation for k, with c eliminated. It rises through 0 at the fit."""
            return float(np.average(logs, weights=shares * np.exp(k * logs)) - 1 / k - mean_log)

        if len(winds) < 2 or not residual(_LOWEST_K) < 0 < residual(_HIGHEST_FITTED_K):
            raise InputError("Weibull fit", "needs speeds above zero that vary as a wind's do")
        k = float(brentq(residual, _LOWEST_K, _HIGHEST_FITTED_K))
        c = highest * np.sum(shares * np.exp(k * logs)) ** (1 / k)
        calm_share = often[~blowing].sum() / often.sum()
        return cls(k, float(c), float(calm_share))

    @classmethod
    def fit_moments(cls, speeds: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Fits a distribution to the mean and the deviation, by a rule that holds for k of 1 to 10.

        Args:
            speeds: The wind speeds in m/s, none negative or missing.
            weights: How often each speed blows, as in a frequency table. By default, equally.

        Returns:
            The fit to all speeds, those of zero too. Its `calm_share` is 0.

        Raises:
            InputError: If the speeds are invalid, or all the same.
        """
        values = _checked(speeds)
        mean, deviation = moments(values, None if weights is None else _checked(weights))
        if not deviation or not np.ptp(values):
            raise InputError("Weibull fit", "needs speeds that differ")
        k = (deviation / mean) ** _MOMENT_EXPONENT
        # A k that is too low must reach the constructor's refusal, and not overflow here.
        return cls(k, mean / math.gamma(1 + 1 / max(k, _LOWEST_K)))

    @property
    def mean(self) -> float:
        """The mean speed in m/s, calms included."""
        return (1 - self.calm_share) * self.c * math.gamma(1 + 1 / self.k)

    def share_below(self, speed: ArrayLike) -> NDArray[np.float64]:
        """The cumulative distribution, calms included.

        Args:
            speed: One speed or an array of them, in m/s.

        Returns:
            The share of the time with the wind at or below each.
        """
        at = np.asarray(speed, dtype=np.float64)
        with np.errstate(over="ignore"):
            above = (1 - self.calm_share) * np.exp(-((np.maximum(at, 0) / self.c) ** self.k))
        return np.where(at < 0, 0.0, 1 - above)


def moments(
    speeds: NDArray[np.float64], weights: NDArray[np.float64] | None
) -> tuple[float, float]:
    """The mean and the standard deviation of some speeds.

    Args:
        speeds: The speeds.
        weights: How often each blows. With weights, the deviation is that of a distribution.
            With None it is that of a sample, by n - 1.
    """
    if weights is None:
        mean = float(speeds.mean()) if len(speeds) else 0.0
        deviation = float(speeds.std(ddof=1)) if len(speeds) > 1 else 0.0
        return mean, deviation
    mean = float(np.average(speeds, weights=weights))
    return mean, math.sqrt(np.average((speeds - mean) ** 2, weights=weights))


def _checked(speeds: ArrayLike) -> NDArray[np.float64]:
    values = np.asarray(speeds, dtype=np.float64).ravel()
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise InputError("Weibull fit", "the speeds must be finite and not negative")
    return values
