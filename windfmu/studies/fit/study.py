"""The fit, from its file to its result."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from windfmu.errors import InputError, RunError, at
from windfmu.studies.common.cases import CaseRunner
from windfmu.studies.common.result import StudyResult
from windfmu.system.resolve import resolve
from windfmu.system.system import Signal
from windfmu.units import seconds

from .bench import Bench, Failed, Method
from .findings import Comparison, FitFindings, in_words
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
    records = [read_record(study, subject, i + 1) for i in range(len(study.tests))]
    counts = Counter(each.name for each in records)
    return [
        replace(each, name=f"{each.name}, test {number}") if counts[each.name] > 1 else each
        for number, each in enumerate(records, 1)
    ]


def _check(
    study: FitSettings, subject: FitSubject, records: Sequence[FitRecord], unknowns: int
) -> None:
    columns = [c for each in records if not each.test.held_out for c in each.measured.values()]
    if (rows := sum(int(np.isfinite(each).sum()) for each in columns)) <= unknowns:
        cause = f"{rows} measured values cannot fix {unknowns} parameters and their uncertainty"
        raise InputError(study.place("tests"), f"{cause}; fit fewer, or add rows")
    longest = max(each.test.settle or float(each.times[-1]) for each in records)
    if not subject.alone and longest > 0:  # its data files have to last
        step = subject.system.schedule.step
        stop = subject.system.schedule.start + step * max(seconds(longest) // step, 1)
        with at(study.place("scenario")):
            resolve(subject.scenario.with_simulation(stop=float(stop)))


def _try_first_guess(study: FitSettings, bench: Bench, unknowns: Sequence[FittedParameter]) -> None:
    trial = [each.guess for each in unknowns], list(range(len(bench.records)))
    if isinstance(failed := bench.run([trial], Method())[0], Failed):
        place = study.place("set" if failed.test is None else f"tests[{failed.test + 1}]")
        cause = f"the first guess does not run: {failed.cause}"
        if "at the start" in cause:
            raise InputError(place, cause)
        raise RunError(f"{place}: {cause}")


def _comparisons(
    bench: Bench, solution: Solution, values: list[float]
) -> Iterator[Comparison | str]:
    trials = [(values, [index]) for index in range(len(bench.records))]
    for index, found in enumerate(bench.run(trials, solution.method)):
        record = bench.records[index]
        if isinstance(found, Failed):
            yield f"{record.name} does not run with the fitted values: {found.cause}"
        else:
            outputs = zip(record.measured, found[0].reshape(len(record.measured), -1), strict=True)
            yield from (Comparison(index, record, *each) for each in outputs)


def _notes(subject: FitSubject, records: Sequence[FitRecord], solution: Solution) -> Iterator[str]:
    yield from (note for record in records for note in record.notes)
    if (between := solution.method.between) in _BETWEEN:
        yield f'The tests fit best if {_BETWEEN[between]}; between_rows = "{between}" says so.'
    fitted = [each.signal for each in solution.unknowns]
    if subject.alone:
        member = subject.system.members[ALONE]
        idle = [
            f"{name} = {member.start_value(name)} {member.interface.variables[name].unit}".strip()
            for name in member.interface.named("input")
            if name not in member.values
            and any(Signal(ALONE, name) not in [*r.inputs, *r.values, *fitted] for r in records)
        ]
        yield from [f"Inputs with no column keep their start values: {', '.join(idle)}."] * bool(
            idle
        )
        return
    given = [str(signal) for signal in fitted if subject.scenario_sets(signal)]
    if given:
        yield f"The scenario's {in_words(given)} would overrule {PRESET_FILE}; take that out."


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
    sizes = np.array([u.size(z) for u, z in zip(solution.unknowns, solution.position, strict=True)])
    doubt = uncertainty(
        solution.jacobian, solution.residuals, solution.series, sizes, study.confidence
    )
    outcomes = list(_comparisons(bench, solution, values))
    findings = FitFindings(
        subject, solution, doubt, [c for c in outcomes if isinstance(c, Comparison)]
    )

    title, (curves, plots) = study.description or f"Fit of {subject.title}", findings.curves()
    shared = {u.signal: x for u, x in zip(unknowns, values, strict=True) if u.record is None}
    rows = findings.parameters.data[["parameter", "value", "value_low", "value_high"]].to_numpy()
    level = (
        f"An uncertainty is half the width of a {100 * study.confidence:g} % confidence interval."
    )
    return StudyResult(
        title=title,
        answer=findings.answer(),
        tables={"results": findings.parameters, "errors": findings.errors, **curves},
        plots=plots,
        figures={
            "parameters": {name: {"value": x, "low": a, "high": b} for name, x, a, b in rows},
            **{
                key: {subject.name(s): x for s, x in findings.rms_errors(held_out).items()}
                for key, held_out in (("fitted_rms", False), ("held_out_rms", True))
            },
            "tied": [findings.names(group) for group in doubt.tied],
            "converged": solution.end == "settled",
            "runs": bench.runs,
        },
        notes=(level, *dict.fromkeys(_notes(subject, records, solution))),
        warnings=(*(each for each in outcomes if isinstance(each, str)), *findings.warnings()),
        files={PRESET_FILE: preset_text(subject, shared, f"{title}. {findings.answer()}")},
    )


class FitStudy(FitSettings):
    """The parameters with which a model, an FMU or a scenario best matches some tests."""

    def run(self, runner: CaseRunner) -> StudyResult:
        """Searches for the best fit, and finds how far it can be trusted."""
        return _run(self, runner)
