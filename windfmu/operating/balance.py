"""The equations of one steady state, and two ways to solve them.

Least squares goes straight to a solution close by, stable or not. Relaxation follows the system's
own motion in ever longer implicit steps, and so gets through dead bands and limits.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from windfmu.master.failures import Failure
from windfmu.system.system import Signal

from .opened.dynamics import Floats
from .opened.equations import SystemEquations

# A residual counts as a share of the terms that it is made of.
TOLERANCE = 1e-8  # ten times what the master leaves in an algebraic loop
_ROUNDING = 1e-14
_FARTHEST = 1e11  # times its first size; an unknown that gets so far is running away
_MOST_EVALUATIONS = 60  # of least squares
_MOST_POLISHES = 8
_MOST_STEPS = 400  # of relaxation
_STEP_ERROR = 0.02  # what such a step may miss its implicit equation by, as a share of the unknowns
_SHORTEST_STEP, _LONGEST_STEP = 1e-12, 1e14  # s


class Linearised(NamedTuple):
    """The equations near one value of the unknowns.

    Attributes:
        unknowns: That value, within the bounds.
        residuals: What the equations miss by. A state that presses on a bound misses by nothing.
        jacobian: Their derivatives by the unknowns.
        sizes: The size of each unknown.
        terms: The size of the terms of each equation, or 0 if it depends on nothing.
        lowest: The lower bound of each unknown.
        highest: The upper bound of each.
        pressing: Which unknowns are states that press on a bound.
    """

    unknowns: Floats
    residuals: Floats
    jacobian: Floats
    sizes: Floats
    terms: Floats
    lowest: Floats
    highest: Floats
    pressing: NDArray[np.bool_]

    @property
    def weights(self) -> Floats:
        """What makes each equation a share of its terms."""
        return 1 / np.where(self.terms > 0, self.terms, 1.0)

    @property
    def misses(self) -> Floats:
        """Each residual as a share of its terms. One that has no terms misses by all or nothing."""
        return np.where(self.terms > 0, np.abs(self.residuals) * self.weights, self.residuals != 0)

    @property
    def miss(self) -> float:
        """The largest of those."""
        return float(self.misses.max(initial=0.0))


class Balance:
    """The equations that make some states steady, while all others stay where they are.

    The unknowns are those states and then the free inputs. The equations are their rates, then the
    rates of the held states, and then the held outputs.

    Args:
        equations: The system.
        values: All its states, and then the free inputs.
        moving: The places of the states to solve for.
        free: The free inputs.
        held_states: The places of the states that have their values already, and must be steady.
        held_outputs: The values that other variables must have.
        moves_inputs: If false, the free inputs stay where they are too.

    Attributes:
        places: The places of the unknowns in `values`.
        subjects: What each equation is about.
    """

    def __init__(
        self,
        equations: SystemEquations,
        values: Floats,
        moving: Sequence[int],
        free: Sequence[Signal],
        held_states: Sequence[int],
        held_outputs: Mapping[Signal, float],
        moves_inputs: bool = True,
    ) -> None:
        self._equations, self._values, self._free = equations, values.copy(), free
        self._outputs, self._targets = list(held_outputs), np.array(list(held_outputs.values()))
        self._count, total = len(moving), len(equations.states)
        self._rates = [*moving, *held_states]
        self._rows = [*self._rates, *range(total, total + len(held_outputs))]
        self.places = [*moving, *range(total, len(values))] if moves_inputs else list(moving)
        self.subjects = [*(equations.states[i].signal for i in self._rates), *held_outputs]
        self._nominals = np.array([state.nominal for state in equations.states] + [1.0] * len(free))
        self._input_bounds = [equations.system.variable(signal).bounds for signal in free]
        self._farthest = _FARTHEST * (np.abs(values) + self._nominals)[self.places]

    def values(self, unknowns: Floats) -> Floats:
        """All the states and then the free inputs, given the unknowns."""
        values = self._values.copy()
        values[self.places] = unknowns
        return values

    def _residuals(self, unknowns: Floats) -> Floats:
        values, total = self.values(unknowns), len(self._equations.states)
        inputs = dict(zip(self._free, values[total:].tolist(), strict=True))
        self._equations.move(values[:total], inputs)
        outputs = self._equations.read(self._outputs) - self._targets
        return np.concatenate([self._equations.rates()[self._rates], outputs])

    def _bounds(self) -> tuple[Floats, Floats]:
        lowest, highest = self._equations.bounds()
        lowest = np.append(lowest, [each.lowest for each in self._input_bounds])
        highest = np.append(highest, [each.highest for each in self._input_bounds])
        return lowest, highest

    def at(self, unknowns: Floats | None = None) -> Linearised:
        """The equations at some value of the unknowns, or else at their first."""
        if unknowns is None:
            unknowns = self._values[self.places]
        residuals = self._residuals(unknowns)
        all_lowest, all_highest = self._bounds()
        lowest, highest = all_lowest[self.places], all_highest[self.places]
        inside = np.clip(unknowns, lowest, highest)
        if not np.array_equal(inside, unknowns):  # a bound may move with the other states
            unknowns, residuals = inside, self._residuals(inside)

        values, rates = self.values(unknowns)[self._rates], residuals[: len(self._rates)]
        at_lowest, at_highest = (
            values <= all_lowest[self._rates],
            values >= all_highest[self._rates],
        )
        presses = (at_lowest & (rates < 0)) | (at_highest & (rates > 0))
        rates[presses] = 0.0
        pressing = np.zeros(len(unknowns), dtype=bool)
        pressing[: self._count] = presses[: self._count]

        slopes = self._equations.slopes(self._outputs, self._free)
        jacobian = slopes.matrix[np.ix_(self._rows, self.places)]
        jacobian[np.flatnonzero(presses)] = 0.0
        jacobian[:, pressing] = 0.0
        sizes = np.abs(unknowns) + self._nominals[self.places]
        terms = slopes.terms[self._rows] + np.abs(jacobian) @ sizes
        return Linearised(unknowns, residuals, jacobian, sizes, terms, lowest, highest, pressing)

    def is_solved(self, here: Linearised) -> bool:
        """Whether the equations hold, and not merely because an unknown has run away."""
        return here.miss <= TOLERANCE and bool(np.all(np.abs(here.unknowns) < self._farthest))

    def _step(self, here: Linearised, length: float, residuals: Floats) -> Floats:
        """The change of the unknowns in an implicit Euler step. An endless one is Newton's."""
        matrix = -here.jacobian
        matrix[range(self._count), range(self._count)] += 1 / length
        weights = here.weights.copy()
        weights[: self._count] = 1 / (
            1 / weights[: self._count] + here.sizes[: self._count] / length
        )
        scaled = weights[:, None] * matrix * here.sizes
        # This takes the least change where the equations leave a choice.
        change = linalg.lstsq(scaled, weights * residuals, cond=1e-13, lapack_driver="gelsy")[0]
        return np.where(here.pressing, 0.0, change * here.sizes)

    def _polished(self, here: Linearised) -> Linearised:
        """Takes Newton's steps for as long as they help. They also put states on their bounds."""
        best = here
        with suppress(Failure):
            for _ in range(_MOST_POLISHES):
                if here.miss <= _ROUNDING or not here.unknowns.size:
                    break
                trial = here.unknowns + self._step(here, np.inf, here.residuals)
                here = self.at(np.clip(trial, here.lowest, here.highest))
                if here.miss < best.miss:
                    best = here
                elif best.miss <= TOLERANCE:
                    break
            is_rounding = np.abs(best.unknowns) < _ROUNDING * best.sizes
            if best.unknowns[is_rounding].any():
                tidy = self.at(np.where(is_rounding, 0.0, best.unknowns))
                return tidy if tidy.miss <= TOLERANCE else best
        return best

    def by_least_squares(self) -> Linearised:
        """Solves the equations, or comes as close as it can."""
        first = self.at()
        if first.miss <= TOLERANCE or not np.all(first.lowest < first.highest) or not self.places:
            return self._polished(first)
        count, weights, sizes = self._count, first.weights, first.sizes
        states = np.arange(count)

        def shares(unknowns: Floats) -> tuple[Floats, NDArray[np.intp]]:
            """The weighted residuals, and the states that have a bound nearer than theirs."""
            found = weights * self._residuals(unknowns)
            down = ((first.lowest - unknowns) / sizes)[:count]
            up = ((first.highest - unknowns) / sizes)[:count]
            cut = states[(found[:count] < down) | (found[:count] > up)]
            found[:count] = np.clip(found[:count], down, up)
            return found, cut

        def residuals(scaled: Floats) -> Floats:
            try:
                return shares(unscaled(scaled))[0]
            except Failure:
                return np.full(len(weights), np.nan)  # which asks for a shorter step

        def jacobian(scaled: Floats) -> Floats:
            cut = shares(unscaled(scaled))[1]
            slopes = self._equations.slopes(self._outputs, self._free).matrix
            matrix: Floats = weights[:, None] * slopes[np.ix_(self._rows, self.places)] * sizes
            matrix[cut] = 0.0
            matrix[cut, cut] = -1.0
            return matrix

        # The scaled unknowns begin at 1, so that the first step may be as long as their sizes.
        def unscaled(scaled: Floats) -> Floats:
            return np.clip(first.unknowns + (scaled - 1) * sizes, first.lowest, first.highest)

        bounds = (
            1 + (first.lowest - first.unknowns) / sizes,
            1 + (first.highest - first.unknowns) / sizes,
        )
        try:
            with np.errstate(all="ignore"):
                fit = optimize.least_squares(
                    residuals,
                    np.ones(len(sizes)),
                    jacobian,
                    bounds,
                    gtol=1e-14,
                    max_nfev=_MOST_EVALUATIONS,
                )
            return self._polished(self.at(unscaled(fit.x)))
        except (Failure, ValueError):  # the second is scipy's word for a first trial that failed
            return first

    def by_relaxation(self) -> Linearised:
        """Follows the system's motion until it rests, or until it is clear that it does not."""
        here = self.at()
        fastest = float(
            np.max(
                (here.terms + np.abs(here.residuals))[: self._count] / here.sizes[: self._count],
                initial=0.0,
            )
        )
        length = 1 / fastest if fastest else 1.0
        for _ in range(_MOST_STEPS):
            is_running_away = np.any(np.abs(here.unknowns) > self._farthest)
            if not self.places or is_running_away or not _SHORTEST_STEP < length < _LONGEST_STEP:
                break
            if here.miss <= TOLERANCE:
                return self._polished(here)
            try:
                trial, error = self._tried(here, length)
                if error <= _STEP_ERROR:
                    here = self.at(trial)
            except Failure:
                error = np.inf
            length *= float(np.clip(0.8 * np.sqrt(_STEP_ERROR / max(error, 1e-30)), 0.2, 10.0))
        return here

    def _tried(self, here: Linearised, length: float) -> tuple[Floats, float]:
        """Where a step ends, and how far a second iteration of its equation would move that."""
        change = self._step(here, length, here.residuals)
        trial = np.clip(here.unknowns + change, here.lowest, here.highest)
        missed = self._residuals(trial)
        missed[: self._count] -= (trial - here.unknowns)[: self._count] / length
        at_lowest, at_highest = (
            (trial <= here.lowest)[: self._count],
            (trial >= here.highest)[: self._count],
        )
        of_states = missed[: self._count]
        of_states[(at_lowest & (of_states < 0)) | (at_highest & (of_states > 0))] = 0.0
        correction = self._step(here, length, missed)
        sizes = np.maximum(here.sizes, np.abs(trial))
        return trial, float(np.max(np.abs(correction) / sizes))
