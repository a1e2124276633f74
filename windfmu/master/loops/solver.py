"""Solves an algebraic loop. c/solver.h does the same arithmetic in the same order."""

import math
from collections.abc import Callable, Sequence

from windfmu.component.maths import add_up

MOST_EVALUATIONS = 300


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return add_up(x * y for x, y in zip(a, b, strict=True))


def _learn(inverse: list[list[float]], step: list[float], change: list[float]) -> None:
    """Broyden's update of the inverse Jacobian, unless it would make that singular."""
    foreseen = [_dot(row, change) for row in inverse]
    weights = [_dot(step, column) for column in zip(*inverse, strict=True)]
    scale = _dot(step, foreseen)
    if abs(scale) > 1e-7 * _dot(step, step):
        for i, row in enumerate(inverse):
            for j, weight in enumerate(weights):
                row[j] += (step[i] - foreseen[i]) / scale * weight


def solve(
    residual: Callable[[list[float]], list[float]],
    x: list[float],
    smooth: Sequence[float],
    tolerance: float,
) -> bool:
    """Whether the last x that it tried has no residual. `smooth` is 1 for each continuous unknown.

    Discrete unknowns are substituted. For the others it probes the Jacobian and takes Newton
    steps, halved until the residual falls, and probes again after a step that had to be halved.
    """
    each, r, evaluations = range(len(x)), residual(x), 1
    inverse: list[list[float]] = []

    def attempt(trial: list[float]) -> tuple[list[float], list[float], list[float]]:
        nonlocal evaluations
        new, evaluations = residual(trial), evaluations + 1
        return new, [trial[i] - x[i] for i in each], [smooth[i] * (new[i] - r[i]) for i in each]

    def size(values: list[float]) -> float:
        return _dot([smooth[i] * values[i] for i in each], values)

    while not all(abs(r[i]) <= smooth[i] * tolerance * (1 + abs(x[i])) for i in each):
        if evaluations >= MOST_EVALUATIONS:
            return False
        if any(r[i] and not smooth[i] for i in each):
            x = [x[i] if smooth[i] else x[i] + r[i] for i in each]
            r, inverse = attempt(x)[0], []
            continue
        if not inverse:
            inverse = [[-float(i == j) for j in each] for i in each]
            for j in filter(smooth.__getitem__, each):
                nudge = math.copysign(math.sqrt(tolerance) * (1 + abs(x[j])), r[j])
                _learn(inverse, *attempt([x[i] + (nudge if i == j else 0.0) for i in each])[1:])
        moves, share = [smooth[i] * _dot(inverse[i], r) for i in each], 2.0
        while True:
            share /= 2
            trial = [x[i] - share * moves[i] for i in each]
            new, step, change = attempt(trial)
            if size(new) < size(r) or share < 1e-4:
                break
        _learn(inverse, step, change)
        x, r, inverse = trial, new, inverse if share == 1 else []
    return True
