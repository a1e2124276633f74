"""The power law of wind shear: speed grows as height to the power of an exponent."""

import math
from collections.abc import Sequence

import numpy as np

from windfmu.errors import InputError


def fit_shear(heights: Sequence[float], mean_speeds: Sequence[float]) -> float:
    """The exponent, by least squares on the logarithms of heights and mean speeds."""
    if len(heights) != len(mean_speeds) or len(set(heights)) < 2:
        raise InputError("shear", "needs a mean speed at each of two or more heights")
    if not all(0 < value < math.inf for value in (*heights, *mean_speeds)):
        raise InputError("shear", "heights and mean speeds must be above zero")
    return float(np.polyfit(np.log(heights), np.log(mean_speeds), 1)[0])


def shear_factor(height: float, new_height: float, exponent: float) -> float:
    """What speeds, or a Weibull scale, at one height are multiplied by at another."""
    if not (0 < height < math.inf and 0 < new_height < math.inf and abs(exponent) <= 1):
        raise InputError("shear", "heights must be above zero, and the exponent from -1 to 1")
    return math.pow(new_height / height, exponent)
