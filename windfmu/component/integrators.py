"""Two one-step methods with error estimates: an explicit one, and one for stiff equations.

Like the models, they run on numbers and on symbols. As in the textbooks, `y` is the list of
unknowns, `h` the length of the step, and `k1`, `k2`, ... are the stages.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from .maths import Real, add_up, maximum, minimum, sqrt, where
from .slots import DEFAULT_TOLERANCE

Reals: TypeAlias = Sequence[Real]
Jacobian: TypeAlias = list[dict[int, Real]]
"""For each element of y, the derivatives of its rate by the states. Those left out are 0."""

TINY = 1e-300  # keeps a divisor from being 0, and changes no other

# A total may have a further error: this many tolerances of what it gains in the step. That is 1e-5
# at the default tolerance. Results depend on how this quotient rounds.
_TOLERANCES_OF_GAIN = 1e-5 / DEFAULT_TOLERANCE
_STANDSTILL = 1e-13  # of their sizes; states that move less than this only show rounding
_JACOBIAN_NUDGE = 1e-8  # of a state's size: about the square root of a double's precision
_TIME_NUDGES = 1024  # in one step; the rates' derivative by time is a difference over one
_ZERO_PIVOT = 1e-30  # takes the place of a pivot of 0


class StateRange(NamedTuple):
    """The bounds of a state at one instant. None stands for no bound."""

    lowest: Real | None
    highest: Real | None


class ExactSlopes(NamedTuple):
    """A Jacobian that knows its zeros, with an order of elimination that keeps most of them."""

    jacobian: Callable[[], Jacobian]
    order: Sequence[int]


@dataclass(frozen=True)
class Problem:
    """The equations y' = rates(t, y), from t = 0.

    The states come first in y. They are followed by the totals that no rate reads.

    Attributes:
        rates: Gives the rates of all of y.
        bounds: Those of each state.
        nominals: For each state, the size below which its error counts absolutely.
        tolerance: The error of one step, as a share of a state's size plus its nominal value.
        totals_read_time: Whether the rate of a total depends on the time itself.
        slopes: The Jacobian at the start. Without it, the stiff method takes differences.
    """

    rates: Callable[[Real, Reals], Reals]
    bounds: Sequence[StateRange]
    nominals: Reals
    tolerance: Real
    totals_read_time: bool = False
    slopes: ExactSlopes | None = None

    def confine(self, y: Reals) -> list[Real]:
        """A copy of y, with each state brought within its bounds."""
        y = list(y)
        for i, (lowest, highest) in enumerate(self.bounds):
            if lowest is not None:
                y[i] = maximum(y[i], lowest)
            if highest is not None:
                y[i] = minimum(y[i], highest)
        return y

    def presses_on_bound(self, i: int, y: Reals, rates: Reals) -> bool:
        """Whether element i of y is at one of its bounds, with a rate that points beyond it."""
        if i >= len(self.bounds):  # a total
            return False
        lowest, highest = self.bounds[i]
        downward = False if lowest is None else (y[i] <= lowest) & (rates[i] < 0)
        upward = False if highest is None else (y[i] >= highest) & (rates[i] > 0)
        return downward | upward

    def bounded_rates(self, t: Real, y: Reals) -> list[Real]:
        """The rates within the bounds, with 0 for a state that presses on one."""
        rates = list(self.rates(t, self.confine(y)))
        for i in range(len(self.bounds)):
            rates[i] = where(self.presses_on_bound(i, y, rates), 0.0, rates[i])
        return rates

    def scales(self, y: Reals) -> list[Real]:
        """For each state, the size against which its error is measured."""
        return [abs(value) + nominal for value, nominal in zip(y, self.nominals, strict=False)]

    def error_in_tolerances(self, y: Reals, new: Reals, error: Reals) -> Real:
        """One number for the error of a step from `y` to `new`. Up to 1 is acceptable."""
        scales = self.scales(y)
        first_total = len(scales)
        total_scales = [
            1 + abs(before) + abs(after - before) * _TOLERANCES_OF_GAIN
            for before, after in zip(y[first_total:], new[first_total:], strict=True)
        ]
        # A step that moves the states by little more than rounding gains nothing by shortening.
        is_moving = self.totals_read_time or _norm(_minus(new, y), scales) > _STANDSTILL
        of_totals = where(is_moving, _norm(error[first_total:], total_scales), 0.0)
        return (_norm(error, scales) + of_totals) * (1 / self.tolerance)


class Attempt(NamedTuple):
    """The result of one step of a method.

    Attributes:
        y: The unknowns at its end.
        error: Its estimated error, in tolerances. It is NaN if a rate was.
        stiffness: Roughly, its length over the shortest time constant.
    """

    y: Reals
    error: Real
    stiffness: Real


def _norm(values: Reals, scales: Reals) -> Real:
    """The sum of the values' sizes, each over its scale. Values with no scale are left out."""
    return add_up(abs(value) / scale for value, scale in zip(values, scales, strict=False))


def _ahead(y: Reals, h: Real, *terms: tuple[float, Reals]) -> list[Real]:
    """y + h * (a weighted sum of stages), where each term is a weight and its stage."""
    return [y[i] + h * add_up(weight * k[i] for weight, k in terms) for i in range(len(y))]


def _minus(a: Reals, b: Reals) -> list[Real]:
    return [first - second for first, second in zip(a, b, strict=True)]


def simpson(problem: Problem, y: Reals, h: Real) -> Reals:
    """One step of Simpson's rule, for a problem that has only totals."""
    first, middle, last = (problem.rates(t, y) for t in (0.0, h / 2, h))
    return _ahead(y, h, (1 / 6, first), (2 / 3, middle), (1 / 6, last))


def merson(problem: Problem, y: Reals, h: Real) -> Attempt:
    """One step of Merson's explicit Runge-Kutta method of order four."""
    k1 = problem.bounded_rates(0.0, y)
    y2 = _ahead(y, h, (1 / 3, k1))
    k2 = problem.bounded_rates(h / 3, y2)
    y3 = _ahead(y, h, (1 / 6, k1), (1 / 6, k2))
    k3 = problem.bounded_rates(h / 3, y3)
    k4 = problem.bounded_rates(h / 2, _ahead(y, h, (1 / 8, k1), (3 / 8, k3)))
    k5 = problem.bounded_rates(h, _ahead(y, h, (0.5, k1), (-1.5, k3), (2.0, k4)))
    new = _ahead(y, h, (1 / 6, k1), (2 / 3, k4), (1 / 6, k5))
    error = _ahead([0.0] * len(y), h / 30, (2.0, k1), (-9.0, k3), (8.0, k4), (-1.0, k5))

    # The second and third stages lie at one time, so they show how the rates vary with y.
    scales = problem.scales(y)
    stiffness = h * _norm(_minus(k3, k2), scales) / (_norm(_minus(y3, y2), scales) + TINY)
    return Attempt(problem.confine(new), problem.error_in_tolerances(y, new, error), stiffness)


def rosenbrock(problem: Problem, y: Reals, h: Real) -> Attempt:
    """One step of Shampine and Reichelt's L-stable Rosenbrock method of order two."""
    inverse_gamma = 2 + 2**0.5  # the method's two constants
    e32 = 6 + 2**0.5
    scales = problem.scales(y)
    if problem.slopes:
        jacobian = _without_pressing_rows(problem, y, problem.slopes.jacobian())
        order = problem.slopes.order
    else:
        jacobian = _by_differences(problem, y, scales)
        order = range(len(scales))
    solve = _linear_solver(jacobian, h / inverse_gamma, order)

    # drift_weight * drift is gamma * h * (the rates' derivative by time).
    f0 = problem.bounded_rates(0.0, y)
    drift = _minus(problem.bounded_rates(h / _TIME_NUDGES, y), f0)
    drift_weight = _TIME_NUDGES / inverse_gamma

    k1 = solve(_ahead(f0, drift_weight, (1.0, drift)))
    f1 = problem.bounded_rates(h / 2, _ahead(y, h, (0.5, k1)))
    k2 = _ahead(solve(_minus(f1, k1)), 1.0, (1.0, k1))
    new = _ahead(y, h, (1.0, k2))
    f2 = problem.bounded_rates(h, new)
    corrections = (-e32, _minus(k2, f1)), (-2.0, _minus(k1, f0)), (drift_weight, drift)
    k3 = solve(_ahead(f2, 1.0, *corrections))
    error = _ahead([0.0] * len(y), h / 6, (1.0, k1), (-2.0, k2), (1.0, k3))

    # The Jacobian's error could take a total against its rate, and so make a loss fall.
    for i in range(len(scales), len(y)):
        is_rising = (f0[i] >= 0) & (f1[i] >= 0) & (f2[i] >= 0)
        new[i] = where(is_rising, maximum(new[i], y[i]), new[i])

    # Without `abs` this sum is that of the squared eigenvalues, whatever the states' scales. So
    # its root estimates the fastest of them.
    pairs = [(i, j) for i in range(len(scales)) for j in jacobian[i] if i in jacobian[j]]
    fastest = sqrt(add_up(abs(jacobian[i][j] * jacobian[j][i]) for i, j in pairs))
    return Attempt(problem.confine(new), problem.error_in_tolerances(y, new, error), h * fastest)


def _without_pressing_rows(problem: Problem, y: Reals, jacobian: Jacobian) -> Jacobian:
    """The Jacobian, with zeros for each state that stands still at a bound."""
    rates = problem.rates(0.0, y)
    presses = [problem.presses_on_bound(i, y, rates) for i in range(len(y))]
    return [
        {j: where(is_pressing, 0.0, slope) for j, slope in row.items()}
        for is_pressing, row in zip(presses, jacobian, strict=True)
    ]


def _by_differences(problem: Problem, y: Reals, scales: Reals) -> Jacobian:
    """The rates' derivatives by differences: a row for each element of y, a column for a state."""
    rates = problem.rates(0.0, y)
    rows: Jacobian = [{} for _ in y]
    for j, (_, highest) in enumerate(problem.bounds):
        nudge = _JACOBIAN_NUDGE * scales[j]
        if highest is not None:
            nudge = where(y[j] + nudge > highest, -nudge, nudge)
        nudged_rates = problem.rates(0.0, [*y[:j], y[j] + nudge, *y[j + 1 :]])
        for i, row in enumerate(rows):
            slope = (nudged_rates[i] - rates[i]) / nudge
            row[j] = where(problem.presses_on_bound(i, y, rates), 0.0, slope)
    return rows


def _linear_solver(
    jacobian: Jacobian, gain: Real, order: Sequence[int]
) -> Callable[[Reals], list[Real]]:
    """A function that solves (I - gain * J) x = b for x, by LU decomposition.

    It eliminates the states in the given order. It exchanges no rows, since a trace cannot. A poor
    pivot fails the error test instead, and a shorter step mends it.
    """
    lu = [
        {j: float(i == j) - gain * slope for j, slope in row.items()}
        for i, row in enumerate(jacobian)
    ]
    turn = {state: its_turn for its_turn, state in enumerate(order)}
    rows_with: dict[int, set[int]] = {j: set() for j in order}  # an entry in column j
    for i in order:
        for j in lu[i]:
            rows_with[j].add(i)

    def after(state: int, others: Iterable[int]) -> list[int]:
        return sorted(other for other in others if turn[other] > turn[state])

    def before(state: int, others: Iterable[int]) -> list[int]:
        return sorted(other for other in others if turn[other] < turn[state])

    for j in order:
        pivot = lu[j].get(j, 1.0)
        lu[j][j] = where(pivot == 0, _ZERO_PIVOT, pivot)
        columns = after(j, lu[j])
        for i in after(j, rows_with[j]):
            if isinstance(lu[i][j], float) and lu[i][j] == 0:  # there is nothing to eliminate
                continue
            lu[i][j] /= lu[j][j]
            for k in columns:
                lu[i][k] = lu[i].get(k, float(i == k)) - lu[i][j] * lu[j][k]
                rows_with[k].add(i)

    def solve(b: Reals) -> list[Real]:
        x = list(b)
        for i in order:
            x[i] -= add_up(lu[i][j] * x[j] for j in before(i, lu[i]))
        for i in reversed(order):
            x[i] = (x[i] - add_up(lu[i][j] * x[j] for j in after(i, lu[i]))) / lu[i][i]
        # No rate reads a total, so each follows from the states alone.
        for i in range(len(order), len(x)):
            x[i] -= add_up(entry * x[j] for j, entry in lu[i].items())
        return x

    return solve
