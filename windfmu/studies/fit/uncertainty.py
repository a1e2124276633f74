"""How well the data fix each parameter, from the model's slopes at the best fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windfmu.data.tables.table import Floats
from windfmu.system.system import Signal

TIED = 1e-3  # the least share of a parameter's effect that others must be unable to mimic
LOOSE = 0.7  # a half-width, over the value, past which the data have not fixed it
_LEAST_ROWS = 20  # for a series to show its own noise


class ResidualSeries(NamedTuple):
    """The rows of one output in one test."""

    output: Signal
    rows: slice
    timed: bool


class Uncertainty(NamedTuple):
    widths: Floats  # half of each interval; infinite if the data set no limit
    idle: list[int]  # the parameters that hardly act
    tied: list[list[int]]  # groups whose effects cannot be told apart


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def persistence(residuals: Floats) -> float:
    """How many rows in a run count as one: the integrated autocorrelation, to its first zero."""
    count = len(residuals)
    if count < 8 or not residuals.any():
        return 1.0
    covariances = np.fft.irfft(np.abs(np.fft.rfft(residuals, 2 * count)) ** 2)[:count]
    correlations = covariances[1:] / covariances[0]
    if correlations[0] < 2 / np.sqrt(count):  # no more than chance gives
        return 1.0
    return float(1 + 2 * correlations[: np.argmax(np.append(correlations, 0) <= 0)].sum())


def independent_rows(residuals: Floats, series: Sequence[ResidualSeries]) -> float:
    parts = [(residuals[each.rows], each.timed) for each in series]
    return sum(len(part) / (persistence(part) if timed else 1.0) for part, timed in parts)


def _noise_through(slopes: Floats, residuals: Floats, series: Sequence[ResidualSeries]) -> Floats:
    """J' S J, where each series' errors have their own size, and fade as its residuals' do."""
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
    """`sizes` are the changes of position that are as large as each value."""
    from scipy.sparse.csgraph import connected_components
    from scipy.special import stdtrit

    effects = np.linalg.norm(jacobian, axis=0)
    acting = np.flatnonzero(effects * sizes > 1e-9 * np.sqrt(len(residuals)))
    widths = np.full(len(effects), np.inf)
    if not len(acting):
        return Uncertainty(widths, list(range(len(effects))), [])
    slopes = jacobian[:, acting] / effects[acting]
    _, strengths, directions = np.linalg.svd(slopes, full_matrices=False)
    # The floor keeps rounding in a tied pair from spilling onto the others.
    inverse = directions.T / np.maximum(strengths, TIED / 10) ** 2 @ directions
    spare = max(len(residuals) - int(np.sum(strengths > TIED)), 1)
    noise = _noise_through(slopes, residuals, series) * len(residuals) / spare
    freedom = min(max(independent_rows(residuals, series) - len(acting), 4), spare)
    factor = float(stdtrit(freedom, (1 + confidence) / 2)) / effects[acting]
    together = factor * np.sqrt(np.abs(np.diag(inverse @ noise @ inverse)))
    alone = factor * np.sqrt(np.abs(np.diag(noise)))
    own_share = 1 / np.sqrt(np.diag(inverse))
    widths[acting] = np.where(own_share < TIED, np.inf, together)

    loose = widths[acting] > LOOSE * sizes[acting]
    mimicked = loose & (own_share < 0.3) & (alone < LOOSE * sizes[acting])
    likeness = np.abs(inverse * np.outer(own_share, own_share)) - np.eye(len(acting))
    linked = np.zeros((len(effects),) * 2, bool)
    closest = likeness >= 0.97 * likeness.max(axis=1, keepdims=True)
    linked[np.ix_(acting, acting)] = closest & mimicked[:, None]
    count, labels = connected_components(linked, directed=False)
    groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    idle = [i for i, *others in groups if not others and widths[i] > LOOSE * sizes[i]]
    return Uncertainty(widths, idle, [group for group in groups if group[1:]])
