"""The least-squares search, and the checks that it did not fit an artefact of the runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, get_args

import numpy as np

from windfmu.cache import digest
from windfmu.data.tables.table import Floats
from windfmu.errors import RunError
from windfmu.studies.common.cases import Json

from .bench import Bench, FailedTrial, Method
from .schema import Between
from .uncertainty import NO_EFFECT, ResidualSeries, independent_rows, rms
from .unknowns import FittedParameter

# Steps for derivatives, as shares of a value. They lie well above a solver's noise.
_NUDGE = 3e-4
_CENTRAL_NUDGE = 3e-3

# These are in positions, where 1 is a large change: see `FittedParameter`.
_FAR_BOUND = 50.0  # a bound beyond this would only distort the trust region, and is left out
_NEAR_BOUND = 0.01  # a parameter that is nearer than this to its bound rests on it

# These are shares of the measurements' spread.
_LARGEST_EFFECT = 0.3  # the most by which a change of position of 1 may move an output
_CLOSE_FIT = 1e-3  # a search that comes this close has not stalled
_HARMLESS_STEP_ERROR = 2e-4
_LEAST_NOISE = 1e-4  # lest an output that is matched exactly outweigh all others

_OUTLIER = 10  # times the median residual
_STALL_RATIO = 0.9  # a search has stalled if the slopes promise less than this share of its error
_CLEAR_GAIN = 6  # in twice the logarithm of the likelihood ratio
_WEIGHT_CHANGE = 1.3  # the least change in the ratio of two outputs' weights that is acted on
_FINEST = 64
_MOST_PASSES = 10
_PASSES_AFTER_A_STALL = 3
_SPARE_RECENT = 12  # runs that are remembered, beyond those of one Jacobian


@dataclass(frozen=True, eq=False)
class Solution:
    """Where the search ended.

    Attributes:
        unknowns: The fitted parameters, with the scales that the search gave them.
        position: The position of each.
        method: How the tests were run in the end.
        residuals: The weighted errors of the fitted tests, one output after another.
        jacobian: Their slopes against the positions.
        series: Which of the residuals belong to which output of which test.
        end: "unfinished" if it ran out of iterations, and "stalled" if it stopped on a slope.
        coarse: Whether finer runs would still move the outputs.
    """

    unknowns: list[FittedParameter]
    position: Floats
    method: Method
    residuals: Floats
    jacobian: Floats
    series: list[ResidualSeries]
    end: Literal["settled", "unfinished", "stalled"]
    coarse: bool


class LeastSquaresSearch:
    """Finds the best fit in passes. Each is one descent, from where the one before it ended.

    After a descent the search asks whether another way between rows fits better, whether the steps
    are fine enough, and whether the outputs are fairly weighted. If it changes one of those, it
    descends again.

    Args:
        bench: Runs the tests.
        unknowns: The parameters to fit.
        iterations: The most that one descent may take.
    """

    def __init__(self, bench: Bench, unknowns: Sequence[FittedParameter], iterations: int) -> None:
        self.bench = bench
        self.unknowns = list(unknowns)
        self.iterations = iterations
        self.iterations_done = 0
        self.method = Method()
        self.tests = [i for i, record in enumerate(bench.records) if not record.test.held_out]

        # All measurements of the fitted tests form one vector, without the blank cells.
        self.series: list[ResidualSeries] = []
        columns: list[Floats] = []
        test_weights: list[float] = []
        for index in self.tests:
            record = bench.records[index]
            for signal, values in record.measured.items():
                first, count = len(test_weights), int(np.isfinite(values).sum())
                rows = slice(first, first + count)
                self.series.append(ResidualSeries(signal, rows, record.test.settle is None))
                columns.append(values)
                test_weights += [record.test.weight**0.5] * count
        all_cells = np.concatenate(columns)
        self.known = np.isfinite(all_cells)
        self.measured = all_cells[self.known]
        self.test_weights = np.array(test_weights)

        size = len(self.measured)
        self.rows_of_output = {each.output: np.zeros(size, bool) for each in self.series}
        for each in self.series:
            self.rows_of_output[each.output][each.rows] = True
        self.spread = np.ones(size)
        for own in self.rows_of_output.values():
            self.spread[own] = np.std(self.measured[own]) or rms(self.measured[own]) or 1.0
        self.weights = self.test_weights / self.spread
        self._recent: dict[tuple[bytes, Method], Floats] = {}
        self._latest_failure = ""

    def values(self, position: Floats) -> list[float]:
        """The parameters' values at a position."""
        return [each.value(z) for each, z in zip(self.unknowns, position.tolist(), strict=True)]

    def sizes(self, position: Floats) -> Floats:
        """For each parameter, the change of position that is as large as its value."""
        return np.array([each.size(z) for each, z in zip(self.unknowns, position, strict=True)])

    def _errors(self, positions: Iterable[Floats], method: Method) -> list[Floats]:
        """Simulated less measured. Infinite where the model fails, so the search steps back."""
        keyed = [((position.tobytes(), method), position) for position in positions]
        found = {key: self._recent[key] for key, _ in keyed if key in self._recent}
        new = {key: position for key, position in keyed if key not in found}
        trials = [(self.values(position), self.tests) for position in new.values()]
        for key, outcome in zip(new, self.bench.run(trials, method), strict=True):
            if isinstance(outcome, FailedTrial):
                found[key] = np.full_like(self.measured, np.inf)
                self._latest_failure = outcome.cause
            else:
                found[key] = np.concatenate(outcome)[self.known] - self.measured
        remembered = len(self.unknowns) + _SPARE_RECENT
        self._recent = dict([*self._recent.items(), *found.items()][-remembered:])
        return [found[key] for key, _ in keyed]

    def residuals(self, position: Floats, method: Method | None = None) -> Floats:
        """The weighted errors at a position, by the present method or by another."""
        residuals: Floats = self.weights * self._errors([position], method or self.method)[0]
        return residuals

    def _misfit(self, residuals: Floats) -> float:
        """The RMS of some residuals, as a share of the measurements' spread."""
        return rms(residuals / self.weights / self.spread)

    def _limits(self) -> tuple[Floats, Floats]:
        """The lowest and the highest position of each parameter."""
        lowest = np.array([each.position(each.lowest) for each in self.unknowns])
        highest = np.array([each.position(each.highest) for each in self.unknowns])
        return lowest, highest

    def jacobian(self, position: Floats, central: bool = False) -> Floats:
        """The residuals' slopes, by finite differences.

        Each parameter is nudged to the side with more room. It is nudged to the other side too if
        the model fails there, or if `central` is true.
        """
        lowest, highest = self._limits()
        nudges = (_CENTRAL_NUDGE if central else _NUDGE) * self.sizes(position)
        up = np.minimum(nudges, highest - position)
        down = np.maximum(-nudges, lowest - position)
        first = np.where(up >= -down, up, down)
        second = np.where(up >= -down, down, up)
        here, *at_first = self._errors([position, *(position + np.diag(first))], self.method)
        both_ways = [i for i, errors in enumerate(at_first) if central or np.isinf(errors[0])]
        found = self._errors((position + np.diag(second))[both_ways], self.method)
        at_second = dict(zip(both_ways, found, strict=True))

        slopes = np.empty((len(here), len(position)))
        for i, unknown in enumerate(self.unknowns):
            by_nudge = {first[i]: at_first[i]}  # in the order of preference
            if i in at_second:
                by_nudge.setdefault(second[i], at_second[i])
            by_nudge.setdefault(0.0, here)
            usable = [nudge for nudge, errors in by_nudge.items() if np.isfinite(errors[0])]
            if len(usable) < 2:
                point = f"{unknown.name} = {unknown.value(position[i]):g}"
                cause = f"the model fails on both sides of {point}: {self._latest_failure}"
                raise RunError(f"{cause}; give it bounds, or another first guess")
            one, other = usable[:2]
            slopes[:, i] = self.weights * (by_nudge[one] - by_nudge[other]) / (one - other)
        return slopes

    def _rescale(self) -> None:
        """Scales the positions so that no change of 1 moves an output far."""
        # For a guess of 0 the effect is all there is to go by, so that takes a second round.
        rounds = 2 if any(each.guess == 0 for each in self.unknowns) else 1
        for _ in range(rounds):
            effects = np.abs(self.jacobian(np.ones(len(self.unknowns)))).max(axis=0)
            for i, (each, effect) in enumerate(zip(self.unknowns, effects.tolist(), strict=True)):
                if effect > NO_EFFECT:
                    most = each.scale if each.guess else each.highest - each.lowest
                    scale = min(each.scale * _LARGEST_EFFECT / effect, most)
                    self.unknowns[i] = replace(each, scale=scale)
            self._recent.clear()

    def _descend(self, start: Floats) -> Json:
        """One run of SciPy's trust-region search.

        Returns:
            Its "position" and its "end", and "near_far_bound": whether it came close to a bound
            that it was not told of.
        """
        from scipy.optimize import least_squares

        lowest, highest = self._limits()
        is_first = self.iterations_done == 0

        def residuals(position: Floats) -> Floats:
            inside = np.all((position >= lowest) & (position <= highest))
            return self.residuals(position) if inside else self.weights * np.inf

        def jacobian(position: Floats) -> Floats:
            misfit = 100 * self._misfit(self.residuals(position))
            stage = f"Fitting: off by {misfit:.3g} % of the spread"
            done = self.iterations_done
            self.bench.runner.progress(stage, done, max(self.iterations, done + 1))
            self.iterations_done += 1
            return self.jacobian(position)

        if is_first:  # from a bound itself, the first steps would be tiny
            room = np.minimum(_NEAR_BOUND, (highest - lowest) / 4)
            inner = np.clip(start, lowest + room, highest - room)
            if np.isfinite(residuals(inner)).all():
                start = inner
        bounds = (
            np.where(start - lowest > _FAR_BOUND, -np.inf, lowest),
            np.where(highest - start > _FAR_BOUND, np.inf, highest),
        )
        limits: Json = {
            "bounds": bounds,
            "xtol": 1e-7,
            "gtol": 1e-14,
            "max_nfev": self.iterations + 1,
        }
        # A poor guess can take a few rows over a cliff, as a battery that runs out too soon.
        misfits = np.abs(residuals(start))
        usual = np.median(misfits) if is_first else 0
        if usual > 0 and misfits.max() > _OUTLIER * usual:
            robust: Json = {"loss": "soft_l1", "f_scale": usual, "ftol": 1e-2}
            start = least_squares(residuals, start, jacobian, **robust, **limits).x
        found = least_squares(residuals, start, jacobian, ftol=1e-4, **limits)

        position = found.x
        near_far_bound = np.isinf(bounds) & (np.abs(position - np.array([lowest, highest])) < 1)
        end = "settled" if found.status > 0 else "unfinished"
        leap = self._leap(position) if end == "settled" else None
        if leap is not None:
            end = "stalled"
            position = min(position, leap, key=lambda each: rms(self.residuals(each)))
        return {
            "position": position.tolist(),
            "end": end,
            "near_far_bound": bool(near_far_bound.any()),
        }

    def _leap(self, position: Floats) -> Floats | None:
        """Where the slopes promise a much better fit, by the parameters that are free to move."""
        residuals = self.residuals(position)
        lowest, highest = self._limits()
        free = np.minimum(position - lowest, highest - position) > _NEAR_BOUND
        slopes = self.jacobian(position)[:, free]
        step = np.zeros(len(position))
        step[free] = np.linalg.lstsq(slopes, -residuals, rcond=1e-3)[0]
        promising = rms(residuals + slopes @ step[free]) < _STALL_RATIO * rms(residuals)
        if not promising or self._misfit(residuals) < _CLOSE_FIT:
            return None
        leap: Floats = np.clip(position + step, lowest, highest)
        return leap

    def _better_between(self, position: Floats) -> Between | None:
        """Another way between rows, if it would fit clearly better once the values had followed."""
        records = [self.bench.records[i] for i in self.tests]
        timed = [each.test for each in records if each.inputs and each.test.settle is None]
        if all(test.between_rows for test in timed):
            return None
        jacobian = self.jacobian(position)
        left: dict[Between, Floats] = {}  # the residuals that no change of the values would remove
        for between in get_args(Between):
            residuals = self.residuals(position, self.method._replace(between=between))
            if np.isfinite(residuals).all():
                change = np.linalg.lstsq(jacobian, residuals, rcond=1e-6)[0]
                left[between] = residuals - jacobian @ change
        best = min(left, key=lambda between: rms(left[between]))
        ratio = (rms(left[self.method.between]) + NO_EFFECT) / (rms(left[best]) + NO_EFFECT)
        gain = 2 * np.log(ratio) * independent_rows(left[best], self.series)
        return best if gain > _CLEAR_GAIN else None

    def _is_coarse(self, position: Floats) -> bool:
        """Whether steps half as long would move the outputs by enough to matter."""
        finer = self.method._replace(fineness=2 * self.method.fineness)
        now = self.residuals(position)
        moved = self.residuals(position, finer) - now
        if not np.isfinite(moved).all():
            return True
        # Less than a standard error of any value can hide in this.
        allowed = rms(now) / np.sqrt(independent_rows(now, self.series)) / 2
        return rms(moved) > allowed and self._misfit(moved) > _HARMLESS_STEP_ERROR

    def _refine(self, position: Floats) -> bool:
        """Quarters the steps, if the model runs with those. Returns whether it did."""
        finer = self.method._replace(fineness=4 * self.method.fineness)
        if finer.fineness > _FINEST or not np.isfinite(self.residuals(position, finer)).all():
            return False
        self.method = finer
        return True

    def _reweight(self, position: Floats) -> bool:
        """Weights each output by how closely it can be matched. Returns whether that is new."""
        errors = self.residuals(position) / self.weights
        weights = self.weights.copy()
        for rows in self.rows_of_output.values():
            noise = rms(errors[rows] * self.test_weights[rows])
            least = _LEAST_NOISE * self.spread[rows]
            weights[rows] = self.test_weights[rows] / np.maximum(noise, least)
        ratio = weights / self.weights
        changed = bool(ratio.max() > _WEIGHT_CHANGE * ratio.min())
        if changed:
            self.weights = weights
        return changed

    def _kept_descent(self, start: Floats) -> Json:
        """What `_descend` gives, or gave in an earlier run of the same study."""
        case: Json = {
            "start": start.tolist(),
            "measured": digest(
                self.measured.tobytes(), self.known.tobytes(), self.weights.tobytes()
            ),
            "method": self.method,
            "unknowns": repr(self.unknowns),
            "iterations": self.iterations,
        }
        found = self.bench.runner.keep(self.bench.job, case, partial(self._descend, start))
        self.iterations_done = max(self.iterations_done, 1)
        return found

    def solve(self) -> Solution:
        """Searches from the first guess."""
        self._rescale()
        position = np.ones(len(self.unknowns))
        for number in range(1, _MOST_PASSES + 1):
            is_last = number == _MOST_PASSES
            found = self._kept_descent(position)
            position = np.array(found["position"])
            if found["end"] == "stalled" and number <= _PASSES_AFTER_A_STALL:
                continue
            between = None if is_last else self._better_between(position)
            if between:
                self.method = self.method._replace(between=between)
                continue
            coarse = self._is_coarse(position)
            if is_last:
                break
            if coarse and self._refine(position):
                continue
            if not (self._reweight(position) or found["near_far_bound"]):
                break
        done = self.iterations_done
        self.bench.runner.progress("Estimating the uncertainty", done, done + 1)
        residuals = self.residuals(position)
        jacobian = self.jacobian(position, central=True)
        return Solution(
            self.unknowns,
            position,
            self.method,
            residuals,
            jacobian,
            self.series,
            found["end"],
            coarse,
        )
