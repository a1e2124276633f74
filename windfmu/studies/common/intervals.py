"""Means over wind seeds, with their confidence intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Estimate(NamedTuple):
    """A mean, and the two ends of its confidence interval."""

    mean: float
    low: float
    high: float


def estimate(samples: Sequence[float], confidence: float) -> Estimate:
    """The mean with Student's interval. Too few samples give NaN."""
    from scipy.special import stdtrit

    count = len(samples)
    mean = float(np.mean(samples)) if count else math.nan
    if count < 2:
        return Estimate(mean, math.nan, math.nan)
    error = float(np.std(samples, ddof=1)) / math.sqrt(count)
    half = float(stdtrit(count - 1, (1 + confidence) / 2)) * error
    return Estimate(mean, mean - half, mean + half)
