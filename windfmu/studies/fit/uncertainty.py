"""How well the data fix each parameter, from the model's slopes at the best fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windfmu.data.tables.table import Floats
from windfmu.system.system import Signal

TIED = 1e-3  # the least share of a parameter's effect that others must be unable to mimic
LOOSE = 0.7  # a half-width, over the value, past which the data have not fixed it
NO_EFFECT = 1e-9  # a change of a residual that is mere rounding
_LEAST_ROWS = 20  # for a series to show its own noise
_LEAST_ROWS_TO_CORRELATE = 8
_LEAST_FREEDOM = 4  # degrees; with fewer, Student's factor would swamp the estimate
_MIMICKED = 0.3  # a share of its own effect, below which a loose parameter is tied to others
_AS_CLOSE = 0.97  # of its highest correlation, for another parameter to be in its group too


class ResidualSeries(NamedTuple):
    """The rows of one output in one test.

    Attributes:
        output: The variable that was measured.
        rows: Where they lie among all the residuals.
        timed: Whether they follow each other in time, so that their errors may persist.
    """

    output: Signal
    rows: slice
    timed: bool


class Uncertainty(NamedTuple):
    """How well the data fix the parameters, which go by their indices.

    Attributes:
        widths: Half of each interval, in positions. It is infinite if the data set no limit.
        idle: The parameters that hardly act.
        tied: Groups of parameters whose effects cannot be told apart.
    """

    widths: Floats
    idle: list[int]
    tied: list[list[int]]


def rms(values: Floats) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def persistence(residuals: Floats) -> float:
    """How many rows in a run count as one: the integrated autocorrelation, to its first zero."""
    count = len(residuals)
    if count < _LEAST_ROWS_TO_CORRELATE or not residuals.any():
        return 1.0
    covariances = np.fft.irfft(np.abs(np.fft.rfft(residuals, 2 * count)) ** 2)[:count]
    correlations = covariances[1:] / covariances[0]
    if correlations[0] < 2 / np.sqrt(count):  # no more than chance gives
        return 1.0
    first_zero = np.argmax(np.append(correlations, 0) <= 0)
    return float(1 + 2 * correlations[:first_zero].sum())


def independent_rows(residuals: Floats, series: Sequence[ResidualSeries]) -> float:
    """How many rows with independent errors would say as much as these."""
    parts = [(residuals[each.rows], each.timed) for each in series]
    return sum(len(part) / (persistence(part) if timed else 1.0) for part, timed in parts)


def _noise_through(slopes: Floats, residuals: Floats, series: Sequence[ResidualSeries]) -> Floats:
    """The errors' covariance S as the parameters feel it: J' S J, where J holds the slopes.

    Each series' errors have their own size, and are a first-order autoregression that persists as
    its residuals do. A recursive filter applies S, which would be too large to form.
    """
    from scipy.signal import lfilter

    total = np.zeros((slopes.shape[1],) * 2)
    for each in series:
        own, block = residuals[each.rows], slopes[each.rows]
        alike = [residuals[other.rows] for other in series if other.output == each.output]
        noise = rms(own if len(own) >= _LEAST_ROWS else np.concatenate(alike))
        rows = persistence(own) if each.timed else 1.0
        earlier = block.T @ lfilter([1.0], [1.0, (1 - rows) / (1 + rows)], block, axis=0)
        total += noise**2 * (earlier + earlier.T - block.T @ block)
    return total


def uncertainty(
    jacobian: Floats,
    residuals: Floats,
    series: Sequence[ResidualSeries],
    sizes: Floats,
    confidence: float,
) -> Uncertainty:
    """The confidence intervals of a least-squares fit, by the sandwich estimate.

    Args:
        jacobian: The residuals' slopes against the positions, at the best fit.
        residuals: Those at the best fit.
        series: Which of them belong together.
        sizes: The changes of position that are as large as each value.
        confidence: The intervals' level, such as 0.95.
    """
    from scipy.sparse.csgraph import connected_components
    from scipy.special import stdtrit

    effects = np.linalg.norm(jacobian, axis=0)
    acting = np.flatnonzero(effects * sizes > NO_EFFECT * np.sqrt(len(residuals)))
    widths = np.full(len(effects), np.inf)
    if not len(acting):
        return Uncertainty(widths, list(range(len(effects))), [])
    slopes = jacobian[:, acting] / effects[acting]
    _, strengths, directions = np.linalg.svd(slopes, full_matrices=False)
    # The floor keeps rounding in a tied pair from spilling onto the others.
    inverse = directions.T / np.maximum(strengths, TIED / 10) ** 2 @ directions
    spare = max(len(residuals) - int(np.sum(strengths > TIED)), 1)
    noise = _noise_through(slopes, residuals, series) * len(residuals) / spare
    freedom = min(max(independent_rows(residuals, series) - len(acting), _LEAST_FREEDOM), spare)
    factor = float(stdtrit(freedom, (1 + confidence) / 2)) / effects[acting]
    # The half-widths with all parameters free, and with each one alone free.
    together = factor * np.sqrt(np.abs(np.diag(inverse @ noise @ inverse)))
    alone = factor * np.sqrt(np.abs(np.diag(noise)))
    own_share = 1 / np.sqrt(np.diag(inverse))  # of each effect, that no others can mimic
    widths[acting] = np.where(own_share < TIED, np.inf, together)

    # A parameter that is loose only because of others is grouped with those most like it.
    loose = widths[acting] > LOOSE * sizes[acting]
    mimicked = loose & (own_share < _MIMICKED) & (alone < LOOSE * sizes[acting])
    likeness = np.abs(inverse * np.outer(own_share, own_share)) - np.eye(len(acting))
    linked = np.zeros((len(effects),) * 2, bool)
    closest = likeness >= _AS_CLOSE * likeness.max(axis=1, keepdims=True)
    linked[np.ix_(acting, acting)] = closest & mimicked[:, None]
    count, labels = connected_components(linked, directed=False)
    groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    idle = [i for i, *others in groups if not others and widths[i] > LOOSE * sizes[i]]
    return Uncertainty(widths, idle, [group for group in groups if len(group) > 1])
