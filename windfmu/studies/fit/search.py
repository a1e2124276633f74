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

from .bench import Bench, Failed, Method
from .schema import Between
from .uncertainty import ResidualSeries, independent_rows, rms
from .unknowns import FittedParameter

NUDGE, WIDE_NUDGE = 3e-4, 3e-3  # of a value, for derivatives: well above a solver's noise
FAR = 50.0  # a bound beyond this would only distort the trust region
FINEST = 64
_MOST_PASSES = 10


@dataclass(frozen=True, eq=False)
class Solution:
    unknowns: list[FittedParameter]
    position: Floats
    method: Method
    residuals: Floats  # weighted
    jacobian: Floats  # likewise
    series: list[ResidualSeries]
    end: Literal["settled", "unfinished", "stalled"]
    coarse: bool  # whether finer runs would still move the outputs


class LeastSquaresSearch:
    def __init__(self, bench: Bench, unknowns: Sequence[FittedParameter], iterations: int) -> None:
        self.bench, self.unknowns, self.iterations = bench, list(unknowns), iterations
        self.method, self.done = Method(), 0
        self.tests = [i for i, each in enumerate(bench.records) if not each.test.held_out]
        self.series: list[ResidualSeries] = []
        columns, weights = [], []
        for record in (bench.records[i] for i in self.tests):
            for signal, values in record.measured.items():
                first = self.series[-1].rows.stop if self.series else 0
                rows = slice(first, first + int(np.isfinite(values).sum()))
                self.series.append(ResidualSeries(signal, rows, record.test.settle is None))
                columns.append(values)
                weights += [record.test.weight**0.5] * (rows.stop - first)
        self.known = np.isfinite(everything := np.concatenate(columns))
        self.measured, self.emphasis = everything[self.known], np.array(weights)
        self.outputs = {each.output: np.zeros(len(weights), bool) for each in self.series}
        for each in self.series:
            self.outputs[each.output][each.rows] = True
        self.spread = np.ones(len(weights))
        for own in self.outputs.values():
            self.spread[own] = np.std(self.measured[own]) or rms(self.measured[own]) or 1.0
        self.weights = self.emphasis / self.spread
        self._recent: dict[tuple[bytes, Method], Floats] = {}
        self._cause = ""  # of the latest failure

    def values(self, position: Floats) -> list[float]:
        return [each.value(z) for each, z in zip(self.unknowns, position.tolist(), strict=True)]

    def _errors(self, positions: Iterable[Floats], method: Method) -> list[Floats]:
        """Simulated less measured. Infinite where the model fails, so the search steps back."""
        keyed = [((position.tobytes(), method), position) for position in positions]
        found = {key: self._recent[key] for key, _ in keyed if key in self._recent}
        new = {key: position for key, position in keyed if key not in found}
        outcomes = self.bench.run([(self.values(z), self.tests) for z in new.values()], method)
        for key, each in zip(new, outcomes, strict=True):
            if isinstance(each, Failed):
                found[key], self._cause = np.full_like(self.measured, np.inf), each.cause
            else:
                found[key] = np.concatenate(each)[self.known] - self.measured
        self._recent = dict([*self._recent.items(), *found.items()][-len(self.unknowns) - 12 :])
        return [found[key] for key, _ in keyed]

    def residuals(self, position: Floats, method: Method | None = None) -> Floats:
        residuals: Floats = self.weights * self._errors([position], method or self.method)[0]
        return residuals

    def _misfit(self, residuals: Floats) -> float:
        """Their RMS, over the spread of the measurements."""
        return rms(residuals / self.weights / self.spread)

    def _limits(self) -> tuple[Floats, Floats]:
        ends = [(each.position(each.lowest), each.position(each.highest)) for each in self.unknowns]
        return np.array(ends)[:, 0], np.array(ends)[:, 1]

    def jacobian(self, position: Floats, central: bool = False) -> Floats:
        (lowest, highest), count = self._limits(), len(position)
        sizes = np.array([each.size(z) for each, z in zip(self.unknowns, position, strict=True)])
        nudges = (WIDE_NUDGE if central else NUDGE) * sizes
        up, down = np.minimum(nudges, highest - position), np.maximum(-nudges, lowest - position)
        first, second = np.where(up >= -down, up, down), np.where(up >= -down, down, up)
        here, *ahead = self._errors([position, *(position + np.diag(first))], self.method)
        again = [i for i in range(count) if central or np.isinf(ahead[i][0])]
        others = self._errors((position + np.diag(second))[again], self.method)
        behind, slopes = dict(zip(again, others, strict=True)), np.empty((len(here), count))
        for i, each in enumerate(self.unknowns):
            sides = {0.0: here, second[i]: behind.get(i, here), first[i]: ahead[i]}
            tried = [first[i], *[second[i]] * (i in behind), 0.0]
            usable = [nudge for nudge in dict.fromkeys(tried) if np.isfinite(sides[nudge][0])]
            if len(usable) < 2:
                place = (
                    f"the model fails on both sides of {each.name} = {each.value(position[i]):g}"
                )
                raise RunError(f"{place}: {self._cause}; give it bounds, or another first guess")
            a, b = usable[:2]
            slopes[:, i] = self.weights * (sides[a] - sides[b]) / (a - b)
        return slopes

    def _rescale(self) -> None:
        """No unit step may move an output far. For a guess of 0, that is all there is to go by."""
        for _ in range(1 + any(each.guess == 0 for each in self.unknowns)):
            effects = np.abs(self.jacobian(np.ones(len(self.unknowns)))).max(axis=0)
            for i, (each, effect) in enumerate(zip(self.unknowns, effects.tolist(), strict=True)):
                if effect > 1e-9:
                    most = each.scale if each.guess else each.highest - each.lowest
                    self.unknowns[i] = replace(each, scale=min(each.scale * 0.3 / effect, most))
            self._recent.clear()

    def _descend(self, start: Floats) -> Json:
        from scipy.optimize import least_squares

        lowest, highest = self._limits()

        def residuals(position: Floats) -> Floats:
            inside = np.all((position >= lowest) & (position <= highest))
            return self.residuals(position) if inside else self.weights * np.inf

        def jacobian(position: Floats) -> Floats:
            misfit = 100 * self._misfit(self.residuals(position))
            stage = f"Fitting: off by {misfit:.3g} % of the spread"
            self.bench.runner.progress(stage, self.done, max(self.iterations, self.done + 1))
            self.done += 1
            return self.jacobian(position)

        # From a bound itself, the first steps would be tiny.
        room = np.minimum(0.01, (highest - lowest) / 4)
        inner = start if self.done else np.clip(start, lowest + room, highest - room)
        start = inner if np.isfinite(residuals(inner)).all() else start
        bounds = (
            np.where(start - lowest > FAR, -np.inf, lowest),
            np.where(highest - start > FAR, np.inf, highest),
        )
        limits: Json = {
            "bounds": bounds,
            "xtol": 1e-7,
            "gtol": 1e-14,
            "max_nfev": self.iterations + 1,
        }
        # A poor guess can take a few rows over a cliff, as a battery that runs out too soon.
        misfit = np.abs(residuals(start))
        if not self.done and misfit.max() > 10 * (usual := np.median(misfit)) > 0:
            robust: Json = {"loss": "soft_l1", "f_scale": usual, "ftol": 1e-2}
            start = least_squares(residuals, start, jacobian, **robust, **limits).x
        found = least_squares(residuals, start, jacobian, ftol=1e-4, **limits)
        hidden = np.isinf(bounds) & (np.abs(found.x - np.array([lowest, highest])) < 1)
        end = "settled" if found.status > 0 else "unfinished"
        position = found.x
        if end == "settled" and (leap := self._leap(position)) is not None:
            end = "stalled"
            position = min(position, leap, key=lambda each: rms(self.residuals(each)))
        return {"position": position.tolist(), "end": end, "met": bool(hidden.any())}

    def _leap(self, position: Floats) -> Floats | None:
        """Where the slopes promise a much better fit, by the parameters that are free to move."""
        residuals, (lowest, highest) = self.residuals(position), self._limits()
        free = np.minimum(position - lowest, highest - position) > 0.01
        slopes, step = self.jacobian(position)[:, free], np.zeros(len(position))
        step[free] = np.linalg.lstsq(slopes, -residuals, 1e-3)[0]
        promised = rms(residuals + slopes @ step[free]) < 0.9 * rms(residuals)
        if not promised or self._misfit(residuals) < 1e-3:
            return None
        leap: Floats = np.clip(position + step, lowest, highest)
        return leap

    def _better_between(self, position: Floats) -> Between | None:
        """Another way between rows, if it would fit clearly better once the values had followed."""
        records = [self.bench.records[i] for i in self.tests]
        if not any(r.inputs and r.test.settle is None and not r.test.between_rows for r in records):
            return None
        jacobian, left = self.jacobian(position), {}
        for between in get_args(Between):
            residuals = self.residuals(position, self.method._replace(between=between))
            if np.isfinite(residuals).all():
                left[between] = residuals - jacobian @ np.linalg.lstsq(jacobian, residuals, 1e-6)[0]
        best: Between = min(left, key=lambda between: rms(left[between]))
        gain = 2 * np.log((rms(left[self.method.between]) + 1e-9) / (rms(left[best]) + 1e-9))
        return best if gain * independent_rows(left[best], self.series) > 6 else None

    def _coarse(self, position: Floats) -> bool:
        finer = self.method._replace(fineness=2 * self.method.fineness)
        now = self.residuals(position)
        moved = self.residuals(position, finer) - now
        if not np.isfinite(moved).all():
            return True
        # Less than a standard error of any value can hide in this.
        allowed = rms(now) / np.sqrt(independent_rows(now, self.series)) / 2
        return rms(moved) > allowed and self._misfit(moved) > 2e-4

    def _reweighted(self, position: Floats) -> bool:
        """Each output counts by how closely it can be matched, whatever its unit."""
        errors, weights = self.residuals(position) / self.weights, self.weights.copy()
        for rows in self.outputs.values():
            noise = rms(errors[rows] * self.emphasis[rows])
            weights[rows] = self.emphasis[rows] / np.maximum(noise, 1e-4 * self.spread[rows])
        ratio = weights / self.weights
        if changed := bool(ratio.max() > 1.3 * ratio.min()):
            self.weights = weights
        return changed

    def solve(self) -> Solution:
        self._rescale()
        position, runner = np.ones(len(self.unknowns)), self.bench.runner
        for left in reversed(range(_MOST_PASSES)):
            given = digest(self.measured.tobytes(), self.known.tobytes(), self.weights.tobytes())
            case: Json = {"start": position.tolist(), "measured": given, "method": self.method}
            case |= {"unknowns": repr(self.unknowns), "iterations": self.iterations}
            found = runner.keep(self.bench.job, case, partial(self._descend, position))
            position, self.done = np.array(found["position"]), max(self.done, 1)
            if found["end"] == "stalled" and left >= _MOST_PASSES - 3:
                continue
            if left and (between := self._better_between(position)):
                self.method = self.method._replace(between=between)
                continue
            coarse, finer = (
                self._coarse(position),
                self.method._replace(fineness=4 * self.method.fineness),
            )
            if not left:
                break
            if (
                coarse
                and finer.fineness <= FINEST
                and np.isfinite(self.residuals(position, finer)).all()
            ):
                self.method = finer
            elif not (self._reweighted(position) or found["met"]):
                break
        runner.progress("Estimating the uncertainty", self.done, self.done + 1)
        fit = self.residuals(position), self.jacobian(position, central=True), self.series
        return Solution(self.unknowns, position, self.method, *fit, found["end"], coarse)
