"""The fit, from its file to its result."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from windfmu.errors import InputError, RunError, at, in_words
from windfmu.studies.common.cases import CaseRunner
from windfmu.studies.common.result import StudyResult
from windfmu.system.resolve import resolve
from windfmu.system.system import Signal
from windfmu.units import seconds

from .bench import Bench, FailedTrial, Method
from .findings import Comparison, FitFindings
from .preset import preset_text
from .records import FitRecord, read_record
from .schema import PRESET_FILE, FitSettings
from .search import LeastSquaresSearch, Solution
from .subject import ALONE, FitSubject, subject_of
from .uncertainty import uncertainty
from .unknowns import FittedParameter, unknowns_of

_BETWEEN = {
    "hold": "each row's inputs hold until the next row",
    "before": "each row's inputs hold since the row before",
}


def _records(study: FitSettings, subject: FitSubject) -> list[FitRecord]:
    """Reads every test. Those that share a name get their number after it."""
    records = [read_record(study, subject, i + 1) for i in range(len(study.tests))]
    counts = Counter(each.name for each in records)
    return [
        replace(each, name=f"{each.name}, test {number}") if counts[each.name] > 1 else each
        for number, each in enumerate(records, 1)
    ]


def _check(
    study: FitSettings, subject: FitSubject, records: Sequence[FitRecord], unknowns: int
) -> None:
    """Refuses too few measurements, and a scenario whose data files end before a test does."""
    fitted = [record for record in records if not record.test.held_out]
    columns = [column for record in fitted for column in record.measured.values()]
    rows = sum(int(np.isfinite(column).sum()) for column in columns)
    if rows <= unknowns:
        cause = f"{rows} measured values cannot fix {unknowns} parameters and their uncertainty"
        raise InputError(study.place("tests"), f"{cause}; fit fewer, or add rows")
    longest = max(each.test.settle or float(each.times[-1]) for each in records)
    if not subject.alone and longest > 0:
        step = subject.system.schedule.step
        stop = subject.system.schedule.start + step * max(seconds(longest) // step, 1)
        with at(study.place("scenario")):
            resolve(subject.scenario.with_simulation(stop=float(stop)))


def _try_first_guess(study: FitSettings, bench: Bench, unknowns: Sequence[FittedParameter]) -> None:
    """Ends the study if a test fails at the first guess. Values that are refused are bad input."""
    trial = [each.guess for each in unknowns], list(range(len(bench.records)))
    (outcome,) = bench.run([trial], Method())
    if isinstance(outcome, FailedTrial):
        place = study.place("set" if outcome.test is None else f"tests[{outcome.test + 1}]")
        cause = f"the first guess does not run: {outcome.cause}"
        if outcome.at_start:
            raise InputError(place, cause)
        raise RunError(cause, place=place)


def _comparisons(
    bench: Bench, solution: Solution, values: list[float]
) -> tuple[list[Comparison], list[str]]:
    """Each test's outputs with the fitted values, and a warning for each test that then fails."""
    trials = [(values, [index]) for index in range(len(bench.records))]
    comparisons, warnings = [], []
    for index, found in enumerate(bench.run(trials, solution.method)):
        record = bench.records[index]
        if isinstance(found, FailedTrial):
            warnings.append(f"{record.name} does not run with the fitted values: {found.cause}")
            continue
        outputs = found[0].reshape(len(record.measured), -1)
        for signal, simulated in zip(record.measured, outputs, strict=True):
            comparisons.append(Comparison(index, record, signal, simulated))
    return comparisons, warnings


def _idle_inputs(
    subject: FitSubject, records: Sequence[FitRecord], fitted: Sequence[Signal]
) -> list[str]:
    """The inputs of a model alone that some test leaves at their start values, with those."""
    member = subject.system.members[ALONE]
    idle = []
    for name in member.interface.named("input"):
        signal = Signal(ALONE, name)
        is_always_given = all(signal in each.inputs or signal in each.values for each in records)
        if not (name in member.values or signal in fitted or is_always_given):
            unit = member.interface.variables[name].unit
            idle.append(f"{name} = {member.start_value(name)} {unit}".strip())
    return idle


def _notes(subject: FitSubject, records: Sequence[FitRecord], solution: Solution) -> Iterator[str]:
    for record in records:
        yield from record.notes
    between = solution.method.between
    if between in _BETWEEN:
        yield f'The tests fit best if {_BETWEEN[between]}; between_rows = "{between}" says so.'
    fitted = [each.signal for each in solution.unknowns]
    if subject.alone:
        idle = _idle_inputs(subject, records, fitted)
        if idle:
            yield f"Inputs with no column keep their start values: {', '.join(idle)}."
    else:
        given = [str(signal) for signal in fitted if subject.scenario_sets(signal)]
        if given:
            yield f"The scenario's {in_words(given)} would overrule {PRESET_FILE}; take that out."


def _figures(findings: FitFindings, runs: int) -> dict[str, Any]:
    def rms_errors(held_out: bool) -> dict[str, float]:
        errors = findings.rms_errors(held_out)
        return {findings.subject.name(signal): error for signal, error in errors.items()}

    rows = findings.parameters.data[["parameter", "value", "value_low", "value_high"]].to_numpy()
    return {
        "parameters": {
            name: {"value": value, "low": low, "high": high} for name, value, low, high in rows
        },
        "fitted_rms": rms_errors(held_out=False),
        "held_out_rms": rms_errors(held_out=True),
        "tied": [findings.names(group) for group in findings.uncertainty.tied],
        "converged": findings.solution.end == "settled",
        "runs": runs,
    }


def _run(study: FitSettings, runner: CaseRunner) -> StudyResult:
    subject = subject_of(study)
    records = _records(study, subject)
    unknowns = unknowns_of(study, subject, records)
    _check(study, subject, records, len(unknowns))
    bench = Bench(study, subject, records, unknowns, runner)
    runner.progress("Running the first guess", 0, study.iterations)
    _try_first_guess(study, bench, unknowns)

    search = LeastSquaresSearch(bench, unknowns, study.iterations)
    solution = search.solve()
    values = search.values(solution.position)
    intervals = uncertainty(
        solution.jacobian,
        solution.residuals,
        solution.series,
        search.sizes(solution.position),
        study.confidence,
    )
    comparisons, failed_tests = _comparisons(bench, solution, values)
    findings = FitFindings(subject, solution, intervals, comparisons)

    title = study.description or f"Fit of {subject.title}"
    curves, plots = findings.curves()
    shared_values = {
        each.signal: value
        for each, value in zip(unknowns, values, strict=True)
        if each.record is None
    }
    level = f"{100 * study.confidence:g} % confidence interval"
    return StudyResult(
        title=title,
        answer=findings.answer(),
        tables={"results": findings.parameters, "errors": findings.errors, **curves},
        plots=plots,
        figures=_figures(findings, bench.runs),
        notes=(
            f"An uncertainty is half the width of a {level}.",
            *dict.fromkeys(_notes(subject, records, solution)),
        ),
        warnings=(*failed_tests, *findings.warnings()),
        files={PRESET_FILE: preset_text(subject, shared_values, f"{title}. {findings.answer()}")},
    )


class FitStudy(FitSettings):
    """The parameters with which a model, an FMU or a scenario best matches some tests."""

    def run(self, runner: CaseRunner) -> StudyResult:
        """Searches for the best fit, and finds how far it can be trusted.

        Args:
            runner: Runs the cases on the workers.
        """
        return _run(self, runner)
