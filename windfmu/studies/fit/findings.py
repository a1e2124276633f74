"""What a fit found, as tables, plots and warnings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from windfmu.data.tables.table import Floats
from windfmu.errors import in_words
from windfmu.report import Plot, Table
from windfmu.results.wording import number
from windfmu.system.system import Signal

from .records import FitRecord
from .search import Solution
from .subject import FitSubject
from .uncertainty import Uncertainty, persistence, rms

_POOR = 0.3  # an RMS error, over the measurements' standard deviation
_WORSE = 3  # times the fitted tests' error, past which that of the held-out ones is a warning
_SLIGHT = 0.02  # of the standard deviation: a held-out error below this is never a warning
# Errors are noise, and no misfit, if a series of more than so many rows persists over so few.
_NOISE_ROWS, _NOISE_PERSISTENCE = 20, 3
_ON_BOUND = 1e-3  # of a value


def _use(record: FitRecord) -> str:
    return "held out" if record.test.held_out else "fitted"


def _unit(name: str) -> str:
    return "" if name == "1" else name


@dataclass(frozen=True, eq=False)
class Comparison:
    """One output of one test, as it is with the fitted values.

    Attributes:
        index: The test's, from 0.
        record: The test, which holds the measurements.
        signal: The output.
        simulated: Its value in each of the test's rows.
    """

    index: int
    record: FitRecord
    signal: Signal
    simulated: Floats

    @cached_property
    def errors(self) -> Floats:
        """Simulated less measured, in the rows that have a measurement."""
        errors: Floats = self.simulated - self.record.measured[self.signal]
        return errors[np.isfinite(errors)]


@dataclass(frozen=True, eq=False)
class FitFindings:
    """Turns the end of a search into the parts of the study's result."""

    subject: FitSubject
    solution: Solution
    uncertainty: Uncertainty
    comparisons: list[Comparison]

    def _unit(self, signal: Signal) -> str:
        return _unit(self.subject.system.variable(signal).unit)

    def names(self, indices: Sequence[int]) -> list[str]:
        """The names of the fitted parameters with these indices."""
        return [self.solution.unknowns[i].name for i in indices]

    @cached_property
    def bounded(self) -> list[int]:
        """The parameters that the data would take past a bound."""
        solution = self.solution
        slopes = solution.jacobian
        with np.errstate(invalid="ignore"):
            # How far each would move, if it alone were free.
            pull = -(slopes.T @ solution.residuals) / np.sum(slopes**2, axis=0)
        bounded = []
        for i, each in enumerate(solution.unknowns):
            position = solution.position[i]
            for bound in (each.lowest, each.highest):
                gap = abs(each.position(bound) - position)
                if gap < _ON_BOUND * each.size(position) and abs(pull[i]) >= gap:
                    bounded.append(i)
        return bounded

    @cached_property
    def parameters(self) -> Table:
        """The main table: each parameter's value with its interval."""
        remarks = dict.fromkeys(self.uncertainty.idle, "not fixed by the data")
        remarks |= {i: "tied to others" for group in self.uncertainty.tied for i in group}
        remarks |= dict.fromkeys(self.bounded, "at a bound")
        rows = []
        for i, each in enumerate(self.solution.unknowns):
            position, width = self.solution.position[i], self.uncertainty.widths[i]
            low = each.value(position - width)
            high = each.highest if math.isinf(width) else each.value(position + width)
            row = {
                "parameter": each.name,
                "unit": _unit(each.unit),
                "value": each.value(position),
                "value_low": low,
                "value_high": high,
                "uncertainty": (high - low) / 2 if math.isfinite(width) else math.inf,
                "first_guess": each.guess,
                "remark": remarks.get(i, ""),
            }
            rows.append(row)
        return Table("Parameters", pd.DataFrame(rows))

    @cached_property
    def errors(self) -> Table:
        """The table of each test's errors."""
        rows = [
            {
                "test": each.record.name,
                "use": _use(each.record),
                "output": self.subject.name(each.signal),
                "unit": self._unit(each.signal),
                "rows": len(each.errors),
                "rms_error": rms(each.errors),
                "mean_error": each.errors.mean(),
                "worst_error": np.abs(each.errors).max(),
            }
            for each in self.comparisons
        ]
        return Table("Errors: simulated less measured", pd.DataFrame(rows))

    def _pooled(self, held_out: bool) -> dict[Signal, list[Comparison]]:
        groups: dict[Signal, list[Comparison]] = {}
        for each in self.comparisons:
            if each.record.test.held_out == held_out:
                groups.setdefault(each.signal, []).append(each)
        return groups

    def rms_errors(self, held_out: bool) -> dict[Signal, float]:
        """Each output's RMS error over all held-out tests, or over all fitted ones."""
        groups = self._pooled(held_out).items()
        return {s: rms(np.concatenate([each.errors for each in group])) for s, group in groups}

    def _error_text(self, signal: Signal, error: float) -> str:
        return f"{number(error)} {self._unit(signal)}".strip() + f" in {self.subject.name(signal)}"

    def _errors_in_words(self, held_out: bool) -> str:
        errors = self.rms_errors(held_out)
        return in_words([self._error_text(signal, error) for signal, error in errors.items()])

    def answer(self) -> str:
        """The RMS errors, in a sentence."""
        fitted = self._errors_in_words(held_out=False)
        held_out = self._errors_in_words(held_out=True)
        rest = f", and {held_out} on those held out" if held_out else "; none was held out"
        return f"The RMS error is {fitted} on the fitted tests{rest}."

    def _table_of_inputs(self, record: FitRecord) -> Table:
        """The start of a test's table. Operating points have no time, if they have an input."""
        columns: dict[str, Any] = {}
        units = {}
        if record.test.settle is None or not record.inputs:
            columns["time"] = record.origin + record.times
            units["time"] = "s"
        for signal, values in record.inputs.items():
            name = self.subject.name(signal)
            columns[name] = values
            units.setdefault(name, self._unit(signal))
        return Table(f"{record.name} ({_use(record)})", pd.DataFrame(columns), units)

    def curves(self) -> tuple[dict[str, Table], tuple[Plot, ...]]:
        """A table for each test, and a plot for each of its outputs."""
        tables: dict[str, Table] = {}
        plots = []
        for each in self.comparisons:
            key = f"test_{each.index + 1}"
            if key not in tables:
                tables[key] = self._table_of_inputs(each.record)
            table = tables[key]
            name = self.subject.name(each.signal)
            measured, simulated = f"measured {name}", f"simulated {name}"
            table.data[measured] = each.record.measured[each.signal]
            table.data[simulated] = each.simulated
            table.units[measured] = table.units[simulated] = self._unit(each.signal)
            title, x = f"{name}: {table.title}", table.data.columns[0]
            plots.append(Plot(title, key, x, (measured, simulated), measured=measured))
        return tables, tuple(plots)

    def _misfits(self) -> Iterator[str]:
        fitted = self.rms_errors(held_out=False)
        held_out = self.rms_errors(held_out=True)
        for signal, group in self._pooled(held_out=False).items():
            spread = np.nanstd(np.concatenate([each.record.measured[signal] for each in group]))
            is_noise = all(
                len(each.errors) > _NOISE_ROWS and persistence(each.errors) < _NOISE_PERSISTENCE
                for each in group
            )
            if fitted[signal] > _POOR * spread > 0 and not is_noise:
                error = self._error_text(signal, fitted[signal])
                yield (
                    f"The model does not follow the data, and is off by {error}; check the "
                    "inputs' signs and units, the initial state and the first guesses."
                )
            elif held_out.get(signal, 0) > max(_WORSE * fitted[signal], _SLIGHT * spread):
                error = self._error_text(signal, held_out[signal])
                yield (
                    f"The held-out tests are off by {error}, over three times the fitted ones; "
                    "fit to tests more like them."
                )

    def warnings(self) -> Iterator[str]:
        """Each reason to doubt the fit, with its remedy."""
        if self.solution.end == "stalled":
            yield "The search stalled, as it does where a model jumps; try other first guesses."
        if self.solution.end == "unfinished":
            yield "The search ran out of iterations; raise them, or start again from fitted.toml."
        if self.solution.coarse:
            yield "The results still depend on the step; give a shorter step, or a longer settle."
        yield from self._misfits()
        for group in self.uncertainty.tied:
            remedy = "fix one of them, or add a test of another kind"
            yield f"The data cannot tell {in_words(self.names(group))} apart; {remedy}."
        idle = [i for i in self.uncertainty.idle if i not in self.bounded]
        if idle:
            remedy = "take them out of fit, or add a test in which they matter"
            yield f"The data do not fix {in_words(self.names(idle))}; {remedy}."
        for i in self.bounded:
            each = self.solution.unknowns[i]
            is_low = self.parameters.data["value"][i] * 2 < each.lowest + each.highest
            bound = f"{each.lowest if is_low else each.highest:g} {_unit(each.unit)}".strip()
            yield f"{each.name} rests on its bound of {bound}; the data would take it further."
