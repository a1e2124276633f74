"""What a fit found, as tables, plots and warnings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from windfmu.data.tables.table import Floats
from windfmu.report import Plot, Table
from windfmu.results.wording import number
from windfmu.system.system import Signal

from .records import FitRecord
from .search import Solution
from .subject import FitSubject
from .uncertainty import Uncertainty, persistence, rms

_POOR = 0.3  # an RMS error, over the measurements' standard deviation


def in_words(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _unit(name: str) -> str:
    return "" if name == "1" else name


@dataclass(frozen=True, eq=False)
class Comparison:
    """One output of one test."""

    index: int
    record: FitRecord
    signal: Signal
    simulated: Floats

    @cached_property
    def errors(self) -> Floats:
        errors: Floats = self.simulated - self.record.measured[self.signal]
        return errors[np.isfinite(errors)]


@dataclass(frozen=True, eq=False)
class FitFindings:
    subject: FitSubject
    solution: Solution
    doubt: Uncertainty
    comparisons: list[Comparison]

    def _unit(self, signal: Signal) -> str:
        return _unit(self.subject.system.variable(signal).unit)

    def names(self, indices: Sequence[int]) -> list[str]:
        return [self.solution.unknowns[i].name for i in indices]

    @cached_property
    def bounded(self) -> list[int]:
        """The parameters that the data would take past a bound."""
        solution = self.solution
        with np.errstate(invalid="ignore"):
            pull = -(solution.jacobian.T @ solution.residuals) / np.sum(
                solution.jacobian**2, axis=0
            )
        return [
            i
            for i, (each, z) in enumerate(zip(solution.unknowns, solution.position, strict=True))
            for bound in (each.position(each.lowest), each.position(each.highest))
            if abs(bound - z) < 1e-3 * each.size(z) and abs(pull[i]) >= abs(bound - z)
        ]

    @cached_property
    def parameters(self) -> Table:
        remarks = dict.fromkeys(self.doubt.idle, "not fixed by the data")
        remarks |= {i: "tied to others" for group in self.doubt.tied for i in group}
        remarks |= dict.fromkeys(self.bounded, "at a bound")
        rows = []
        for i, each in enumerate(self.solution.unknowns):
            position, width = self.solution.position[i], self.doubt.widths[i]
            low, high = each.value(position - width), each.value(position + width)
            high = each.highest if math.isinf(width) else high
            rows.append(
                {"parameter": each.name, "unit": _unit(each.unit), "value": each.value(position)}
                | {"value_low": low, "value_high": high}
                | {"uncertainty": (high - low) / 2 if math.isfinite(width) else math.inf}
                | {"first_guess": each.guess, "remark": remarks.get(i, "")}
            )
        return Table("Parameters", pd.DataFrame(rows))

    @cached_property
    def errors(self) -> Table:
        rows = (
            {"test": each.record.name, "use": "held out" if each.record.test.held_out else "fitted"}
            | {"output": self.subject.name(each.signal), "unit": self._unit(each.signal)}
            | {"rows": len(each.errors), "rms_error": rms(each.errors)}
            | {"mean_error": each.errors.mean(), "worst_error": np.abs(each.errors).max()}
            for each in self.comparisons
        )
        return Table("Errors: simulated less measured", pd.DataFrame(rows))

    def _pooled(self, held_out: bool) -> dict[Signal, list[Comparison]]:
        groups: dict[Signal, list[Comparison]] = {}
        for each in self.comparisons:
            if each.record.test.held_out == held_out:
                groups.setdefault(each.signal, []).append(each)
        return groups

    def rms_errors(self, held_out: bool) -> dict[Signal, float]:
        groups = self._pooled(held_out).items()
        return {s: rms(np.concatenate([each.errors for each in group])) for s, group in groups}

    def _error_text(self, signal: Signal, error: float) -> str:
        return f"{number(error)} {self._unit(signal)}".strip() + f" in {self.subject.name(signal)}"

    def answer(self) -> str:
        fitted, held_out = (
            in_words([self._error_text(*item) for item in self.rms_errors(each).items()])
            for each in (False, True)
        )
        rest = f", and {held_out} on those held out" if held_out else "; none was held out"
        return f"The RMS error is {fitted} on the fitted tests{rest}."

    def curves(self) -> tuple[dict[str, Table], tuple[Plot, ...]]:
        """A table for each test, and a plot for each of its outputs."""
        tables, plots = dict[str, Table](), []
        for each in self.comparisons:
            record, key, name = (
                each.record,
                f"test_{each.index + 1}",
                self.subject.name(each.signal),
            )
            title = f"{record.name} ({'held out' if record.test.held_out else 'fitted'})"
            if key not in tables:
                columns: dict[str, Any] = {
                    self.subject.name(s): v for s, v in record.inputs.items()
                }
                units = {self.subject.name(s): self._unit(s) for s in record.inputs}
                if record.test.settle is None or not columns:
                    columns, units["time"] = {"time": record.origin + record.times} | columns, "s"
                tables[key] = Table(title, pd.DataFrame(columns), units)
            table, pair = tables[key], (f"measured {name}", f"simulated {name}")
            for column, values in zip(
                pair, (record.measured[each.signal], each.simulated), strict=True
            ):
                table.data[column], table.units[column] = values, self._unit(each.signal)
            plots.append(
                Plot(f"{name}: {title}", key, table.data.columns[0], pair, measured=pair[0])
            )
        return tables, tuple(plots)

    def _misfits(self) -> Iterator[str]:
        fitted, held_out = self.rms_errors(False), self.rms_errors(True)
        for signal, group in self._pooled(False).items():
            spread = np.nanstd(np.concatenate([each.record.measured[signal] for each in group]))
            noise = all(len(each.errors) > 20 and persistence(each.errors) < 3 for each in group)
            error = self._error_text(signal, fitted[signal])
            if fitted[signal] > _POOR * spread > 0 and not noise:
                remedy = (
                    "check the inputs' signs and units, the initial state and the first guesses"
                )
                yield f"The model does not follow the data, and is off by {error}; {remedy}."
            elif held_out.get(signal, 0) > max(3 * fitted[signal], 0.02 * spread):
                worse = (
                    f"The held-out tests are off by {self._error_text(signal, held_out[signal])}"
                )
                yield f"{worse}, over three times the fitted ones; fit to tests more like them."

    def warnings(self) -> Iterator[str]:
        if self.solution.end == "stalled":
            yield "The search stalled, as it does where a model jumps; try other first guesses."
        if self.solution.end == "unfinished":
            yield "The search ran out of iterations; raise them, or start again from fitted.toml."
        if self.solution.coarse:
            yield "The results still depend on the step; give a shorter step, or a longer settle."
        yield from self._misfits()
        for group in self.doubt.tied:
            remedy = "fix one of them, or add a test of another kind"
            yield f"The data cannot tell {in_words(self.names(group))} apart; {remedy}."
        if idle := [i for i in self.doubt.idle if i not in self.bounded]:
            remedy = "take them out of fit, or add a test in which they matter"
            yield f"The data do not fix {in_words(self.names(idle))}; {remedy}."
        for i in self.bounded:
            each = self.solution.unknowns[i]
            nearer = self.parameters.data["value"][i] * 2 < each.lowest + each.highest
            bound = f"{each.lowest if nearer else each.highest:g} {_unit(each.unit)}".strip()
            yield f"{each.name} rests on its bound of {bound}; the data would take it further."
