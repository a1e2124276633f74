"""The power law of wind shear: speed grows as height to the power of an exponent."""

import math
from collections.abc import Sequence

import numpy as np

from windfmu.errors import InputError


def fit_shear(heights: Sequence[float], mean_speeds: Sequence[float]) -> float:
    """Fits the power law of shear, by least squares on the logarithms.

    Args:
        heights: Two or more different heights above the ground, in m.
        mean_speeds: The mean wind speed at each, over the same period.

    Returns:
        The shear exponent, which is about 0.14 over open land.

    Raises:
        InputError: If there are too few heights, or a value is not above zero.
    """
    if len(heights) != len(mean_speeds) or len(set(heights)) < 2:
        raise InputError("shear", "needs a mean speed at each of two or more heights")
    if not all(0 < value < math.inf for value in (*heights, *mean_speeds)):
        raise InputError("shear", "heights and mean speeds must be above zero")
    slope, _ = np.polyfit(np.log(heights), np.log(mean_speeds), deg=1)
    return float(slope)


def shear_factor(height: float, new_height: float, exponent: float) -> float:
    """The ratio of the wind speeds at two heights, by the power law.

    Args:
        height: Where the wind is known, in m above the ground.
        new_height: Where it is wanted, such as the hub's height.
        exponent: The shear exponent, from -1 to 1, as `fit_shear` gives it.

    Returns:
        What the known speeds, or their Weibull scale, are to be multiplied by.

    Raises:
        InputError: If a height is not above zero, or the exponent is outside its range.
    """
    if not (0 < height < math.inf and 0 < new_height < math.inf and abs(exponent) <= 1):
        raise InputError("shear", "heights must be above zero, and the exponent from -1 to 1")
    return math.pow(new_height / height, exponent)
