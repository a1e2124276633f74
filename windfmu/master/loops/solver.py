"""Solves an algebraic loop. c/solver.h does the same arithmetic in the same order."""

import math
from collections.abc import Callable, Sequence

from windfmu.component.maths import add_up

MOST_EVALUATIONS = 300
_SINGULAR = 1e-7  # an update whose denominator is relatively smaller is left out
_SHORTEST_SHARE = 1e-4  # of a Newton step; a shorter one is accepted, though the residual grows


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return add_up(x * y for x, y in zip(a, b, strict=True))


def _update_inverse(inverse: list[list[float]], step: list[float], change: list[float]) -> None:
    """Broyden's update of the inverse Jacobian, unless it would make that singular."""
    foreseen = [_dot(row, change) for row in inverse]
    weights = [_dot(step, column) for column in zip(*inverse, strict=True)]
    scale = _dot(step, foreseen)
    if abs(scale) > _SINGULAR * _dot(step, step):
        for i, row in enumerate(inverse):
            for j, weight in enumerate(weights):
                row[j] += (step[i] - foreseen[i]) / scale * weight


def solve(
    residual: Callable[[list[float]], list[float]],
    x: list[float],
    smooth: Sequence[float],
    tolerance: float,
) -> bool:
    """Looks for the unknowns at which a residual is zero.

    Discrete unknowns are substituted. For the others it probes the Jacobian and takes Newton
    steps, halved until the residual falls, and probes again after a step that had to be halved.

    Args:
        residual: Goes round the loop from a guess, and returns what comes back less that guess.
        x: The first guess.
        smooth: For each unknown, 1 if it is continuous and 0 if it is discrete.
        tolerance: The residual that a continuous unknown may keep, as a share of 1 + |x|.

    Returns:
        Whether the guess that it tried last is a solution.
    """
    unknowns = range(len(x))
    r, evaluations = residual(x), 1
    inverse: list[list[float]] = []  # of the Jacobian; empty while that has to be probed

    def attempt(trial: list[float]) -> list[float]:
        nonlocal evaluations
        evaluations += 1
        return residual(trial)

    def learn(trial: list[float], new: list[float]) -> None:
        step = [trial[i] - x[i] for i in unknowns]
        change = [smooth[i] * (new[i] - r[i]) for i in unknowns]
        _update_inverse(inverse, step, change)

    def size(values: list[float]) -> float:
        """The sum of the squares of the continuous residuals."""
        return _dot([smooth[i] * values[i] for i in unknowns], values)

    while not all(abs(r[i]) <= smooth[i] * tolerance * (1 + abs(x[i])) for i in unknowns):
        if evaluations >= MOST_EVALUATIONS:
            return False
        if any(r[i] and not smooth[i] for i in unknowns):  # a discrete unknown has switched
            x = [x[i] if smooth[i] else x[i] + r[i] for i in unknowns]
            r, inverse = attempt(x), []
            continue
        if not inverse:
            inverse = [[-float(i == j) for j in unknowns] for i in unknowns]  # plain substitution
            for j in unknowns:
                if smooth[j]:
                    nudge = math.copysign(math.sqrt(tolerance) * (1 + abs(x[j])), r[j])
                    trial = [x[i] + (nudge if i == j else 0.0) for i in unknowns]
                    learn(trial, attempt(trial))
        moves, share = [smooth[i] * _dot(inverse[i], r) for i in unknowns], 1.0
        while True:
            trial = [x[i] - share * moves[i] for i in unknowns]
            new = attempt(trial)
            if size(new) < size(r) or share < _SHORTEST_SHARE:
                break
            share /= 2
        learn(trial, new)
        x, r = trial, new
        if share < 1:
            inverse = []
    return True
