"""Two one-step methods with error estimates: an explicit one, and one for stiff equations.

Like the models, they run on numbers and on symbols.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from .maths import Real, add_up, maximum, minimum, sqrt, where

TOLERANCE = 1e-7
TOTAL_TOLERANCE = 1e-5
Reals: TypeAlias = Sequence[Real]


@dataclass(frozen=True)
class Problem:
    """y' = rates(t, y), from t = 0. The states come first in y, then totals that no rate reads."""

    rates: Callable[[Real, Reals], Reals]
    bounds: Sequence[tuple[Real | None, Real | None]]
    nominal: Reals
    timed: bool = False  # whether the rate of a total depends on the time itself

    def confine(self, y: Reals) -> list[Real]:
        y = list(y)
        for i, (lowest, highest) in enumerate(self.bounds):
            y[i] = y[i] if lowest is None else maximum(y[i], lowest)
            y[i] = y[i] if highest is None else minimum(y[i], highest)
        return y

    def stopped(self, i: int, y: Reals, rates: Reals) -> bool:
        """Whether element i presses against one of its bounds."""
        lowest, highest = self.bounds[i] if i < len(self.bounds) else (None, None)
        low = False if lowest is None else (y[i] <= lowest) & (rates[i] < 0)
        high = False if highest is None else (y[i] >= highest) & (rates[i] > 0)
        return low | high

    def slope(self, t: Real, y: Reals) -> list[Real]:
        rates = list(self.rates(t, self.confine(y)))
        for i in range(len(self.bounds)):
            rates[i] = where(self.stopped(i, y, rates), 0.0, rates[i])
        return rates

    def scales(self, y: Reals) -> list[Real]:
        return [abs(value) + nominal for value, nominal in zip(y, self.nominal, strict=False)]

    def judged(self, y: Reals, new: Reals, error: Reals) -> Real:
        """An error in tolerances. A total may also be out by a small share of what it gained."""
        scales, states = self.scales(y), len(self.nominal)
        totals = [
            1 + abs(old) + abs(value - old) * (TOTAL_TOLERANCE / TOLERANCE)
            for old, value in zip(y[states:], new[states:], strict=True)
        ]
        # A step that moves the states by little more than rounding gains nothing by shortening.
        moving = self.timed or _norm(_minus(new, y), scales) > 1e-13
        of_totals = where(moving, _norm(error[states:], totals), 0.0)
        return (_norm(error, scales) + of_totals) * (1 / TOLERANCE)


class Attempt(NamedTuple):
    y: Reals
    error: Real  # in tolerances; NaN if a rate was
    stiffness: Real  # the step over the shortest time constant, roughly


def _norm(values: Reals, scales: Reals) -> Real:
    return add_up(abs(value) / scale for value, scale in zip(values, scales, strict=False))


def _ahead(y: Reals, h: Real, *terms: tuple[float, Reals]) -> list[Real]:
    return [y[i] + h * add_up(weight * k[i] for weight, k in terms) for i in range(len(y))]


def _minus(a: Reals, b: Reals) -> list[Real]:
    return [first - second for first, second in zip(a, b, strict=True)]


def simpson(problem: Problem, y: Reals, h: Real) -> Reals:
    """For totals alone."""
    first, middle, last = (problem.rates(t, y) for t in (0.0, h / 2, h))
    return _ahead(y, h, (1 / 6, first), (2 / 3, middle), (1 / 6, last))


def merson(problem: Problem, y: Reals, h: Real) -> Attempt:
    """Merson's Runge-Kutta method of order four. Two stages at one time reveal stiffness."""
    k1 = problem.slope(0.0, y)
    y2 = _ahead(y, h, (1 / 3, k1))
    k2 = problem.slope(h / 3, y2)
    y3 = _ahead(y, h, (1 / 6, k1), (1 / 6, k2))
    k3 = problem.slope(h / 3, y3)
    k4 = problem.slope(h / 2, _ahead(y, h, (1 / 8, k1), (3 / 8, k3)))
    k5 = problem.slope(h, _ahead(y, h, (0.5, k1), (-1.5, k3), (2.0, k4)))
    error = _ahead([0.0] * len(y), h / 30, (2.0, k1), (-9.0, k3), (8.0, k4), (-1.0, k5))
    new, scales = _ahead(y, h, (1 / 6, k1), (2 / 3, k4), (1 / 6, k5)), problem.scales(y)
    return Attempt(
        problem.confine(new),
        problem.judged(y, new, error),
        h * _norm(_minus(k3, k2), scales) / (_norm(_minus(y3, y2), scales) + 1e-300),
    )


def _jacobian(problem: Problem, y: Reals, scales: Reals) -> list[list[Real]]:
    """By differences, each taken away from the state's upper bound. A row for each element."""
    rates = problem.rates(0.0, y)
    rows: list[list[Real]] = [[] for _ in y]
    for j, (_, highest) in enumerate(problem.bounds):
        delta = 1e-8 * scales[j]
        delta = delta if highest is None else where(y[j] + delta > highest, -delta, delta)
        moved = problem.rates(0.0, [*y[:j], y[j] + delta, *y[j + 1 :]])
        for i, row in enumerate(rows):
            row.append(where(problem.stopped(i, y, rates), 0.0, (moved[i] - rates[i]) / delta))
    return rows


def _solver(jacobian: list[list[Real]], gain: Real) -> Callable[[Reals], list[Real]]:
    """Solves (I - gain J) k = b. A poor pivot fails the error test, and a shorter step mends it."""
    n = len(jacobian[0])
    lu = [[(i == j) - gain * row[j] for j in range(n)] for i, row in enumerate(jacobian)]
    for j in range(n):
        lu[j][j] = where(lu[j][j] == 0, 1e-30, lu[j][j])
        for row in lu[j + 1 : n]:
            row[j] /= lu[j][j]
            for k in range(j + 1, n):
                row[k] -= row[j] * lu[j][k]

    def solve(b: Reals) -> list[Real]:
        x = list(b)
        for i in range(n):
            x[i] -= add_up(lu[i][j] * x[j] for j in range(i))
        for i in reversed(range(n)):
            x[i] = (x[i] - add_up(lu[i][j] * x[j] for j in range(i + 1, n))) / lu[i][i]
        for i in range(n, len(x)):
            x[i] -= add_up(lu[i][j] * x[j] for j in range(n))
        return x

    return solve


def rosenbrock(problem: Problem, y: Reals, h: Real) -> Attempt:
    """Shampine and Reichelt's L-stable Rosenbrock method of order two."""
    gain, e32 = h / (2 + 2**0.5), 6 + 2**0.5
    scales = problem.scales(y)
    jacobian = _jacobian(problem, y, scales)
    solve = _solver(jacobian, gain)
    f0 = problem.slope(0.0, y)
    drift = _minus(problem.slope(h / 1024, y), f0)
    drifting = 1024 / (2 + 2**0.5)
    k1 = solve(_ahead(f0, drifting, (1.0, drift)))
    f1 = problem.slope(h / 2, _ahead(y, h, (0.5, k1)))
    k2 = _ahead(solve(_minus(f1, k1)), 1.0, (1.0, k1))
    new = _ahead(y, h, (1.0, k2))
    f2 = problem.slope(h, new)
    k3 = solve(_ahead(f2, 1.0, (-e32, _minus(k2, f1)), (-2.0, _minus(k1, f0)), (drifting, drift)))
    error = _ahead([0.0] * len(y), h / 6, (1.0, k1), (-2.0, k2), (1.0, k3))
    # The Jacobian's error could take a total against its rate, and so make a loss fall.
    for i in range(len(scales), len(y)):
        rising = (f0[i] >= 0) & (f1[i] >= 0) & (f2[i] >= 0)
        new[i] = where(rising, maximum(new[i], y[i]), new[i])
    # The trace of J squared is the sum of the squared eigenvalues, whatever the states' scales.
    states = range(len(scales))
    fastest = sqrt(add_up(abs(jacobian[i][j] * jacobian[j][i]) for i in states for j in states))
    return Attempt(problem.confine(new), problem.judged(y, new, error), h * fastest)
