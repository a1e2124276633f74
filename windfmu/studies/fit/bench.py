"""Runs the tests with trial values, on the study's workers."""

import base64
import json
import math
import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from windfmu.data.tables.table import Floats
from windfmu.errors import InputError, Place, RunError
from windfmu.studies.common.cases import LOADING, CaseRunner, Job, Json, unpacked
from windfmu.system.bundle import pack
from windfmu.system.resolve import resolve
from windfmu.system.system import Signal

from .records import FitRecord
from .replay import Player
from .schema import Between, FitSettings
from .script import Script, Stepping, script_of
from .subject import ALONE, FitSubject
from .unknowns import FittedParameter

Trial: TypeAlias = tuple[Sequence[float], Sequence[int]]
"""A value for each fitted parameter, and the indices of the tests to run with them."""

_CASE_SECONDS = 0.2  # of work, against some milliseconds for sending it
_LEAST_TRIAL_SECONDS = 1e-4
# Into how many steps a partner's FMU cuts the longest test, unless the study gives a step.
_USUAL_STEPS = 200
_MOST_STEPS = 1000


class Method(NamedTuple):
    """What the search may change about the runs, besides the values.

    Attributes:
        between: How inputs go from one row to the next, in the tests that leave that open.
        fineness: What the steps are divided by, and what `settle` is multiplied by.
    """

    between: Between = "linear"
    fineness: int = 1


class FailedTrial(NamedTuple):
    """Why a trial has no outputs.

    Attributes:
        test: The index of the test that failed, or None if the fault was not one test's.
        cause: What went wrong.
        at_start: Whether the model refused its values, before any step.
    """

    test: int | None
    cause: str
    at_start: bool = False


def _encoded(values: Floats) -> str:
    """An array as text for JSON, with every bit kept."""
    return base64.b64encode(np.ascontiguousarray(values, "<f8").tobytes()).decode()


def _decoded(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8")


def _by_signal(pairs: list[Any]) -> dict[Signal, Any]:
    """A dictionary from its items, as which it travels: JSON's keys can only be text."""
    return {Signal(*signal): value for signal, value in pairs}


class _WorkerBench:
    """A worker's side of the bench, made from the data that `_shared_data` gives."""

    def __init__(self, data: bytes) -> None:
        self.shared = json.loads(data)
        self._folder, scenario = unpacked(base64.b64decode(self.shared["scenario"]))
        self.system = resolve(scenario)
        for (component, variable), value in self.shared["values"]:
            self.system.members[component].values[variable] = value
        self.player = Player(self.system, self.shared["direct"])
        self._scripts: dict[tuple[int, Stepping], Script] = {}

    def _new_script(self, record: Json, how: Stepping) -> Script:
        outputs = [Signal(*each) for each in record["outputs"]]
        if record["settle"] is not None:
            end = np.array([record["settle"] * how.fineness])
            return script_of(self.system, end, {}, outputs, how)
        inputs = {signal: _decoded(text) for signal, text in _by_signal(record["inputs"]).items()}
        return script_of(self.system, _decoded(record["times"]), inputs, outputs, how)

    def _start_values(self, index: int, point: list[float]) -> dict[Signal, float | str]:
        """The shared trial values; over them the test's `set`; over that its own trial values."""
        shared: dict[Signal, float | str] = {}
        own: dict[Signal, float | str] = {}
        for (signal, owner), value in zip(self.shared["unknowns"], point, strict=True):
            if owner is None:
                shared[Signal(*signal)] = value
            elif owner == index:
                own[Signal(*signal)] = value
        return shared | _by_signal(self.shared["records"][index]["values"]) | own

    def simulated(self, index: int, point: list[float], method: Method) -> Floats:
        """Runs one test with trial values, and returns a row for each of its outputs."""
        record = self.shared["records"][index]
        how = Stepping(record["between"] or method.between, method.fineness, *self.shared["steps"])
        if (index, how) not in self._scripts:
            self._scripts[index, how] = self._new_script(record, how)
        script = self._scripts[index, how]
        values = self._start_values(index, point)
        times = _decoded(record["times"])
        if record["settle"] is not None:
            inputs = _by_signal(record["inputs"])
            columns = {signal: _decoded(text).tolist() for signal, text in inputs.items()}
            settled = []
            for row in range(len(times)):
                operating_point = {signal: column[row] for signal, column in columns.items()}
                settled.append(self.player.play(how, values | operating_point, script)[-1])
            found = np.array(settled).T
        else:
            found = self.player.play(how, values, script).T
            if how.equal:
                found = np.array([np.interp(times, script.readings, each) for each in found])
        if not np.isfinite(found).all():
            raise RunError("an output is not finite")
        return found

    def outcome(self, point: list[float], indices: list[int], method: Method) -> list[str] | Json:
        """Each test's outputs, encoded; or the fields of a `FailedTrial`."""
        outputs = []
        for index in indices:
            try:
                outputs.append(_encoded(self.simulated(index, point, method)))
            except (InputError, RunError) as error:
                # The scenario is the worker's copy, whose name means nothing to the user.
                place = [part for part in error.place if part != self.system.origin]
                cause = str(Place.of(*place, error.cause))
                return FailedTrial(index, cause, error.kind == "failed to start")._asdict()
        return outputs


_loaded_bench = lru_cache(maxsize=2)(_WorkerBench)


def _run_case(data: bytes, case: Json) -> Json:
    with LOADING:
        bench = _loaded_bench(data)
    method = Method(*case["method"])
    began = time.perf_counter()
    found = [bench.outcome(point, indices, method) for point, indices in case["trials"]]
    return {"found": found, "seconds": (time.perf_counter() - began) / len(found)}


def _steps(
    study: FitSettings, subject: FitSubject, records: Sequence[FitRecord]
) -> tuple[float, float, bool]:
    """The fields `longest`, `grid` and `equal` of a `Stepping`, which the search leaves alone."""
    members = subject.system.members
    equal = not all(member.interface.varies_step for member in members.values())
    if equal or not subject.alone:
        return math.inf, float(subject.system.schedule.step), equal
    interface = members[ALONE].interface
    if interface.ours or interface.kind == "model-exchange":
        return study.step or math.inf, 0.0, False
    # A partner's solver may take each step in one stride, so its accuracy hangs on the step.
    longest_test = max(record.test.settle or record.times[-1] for record in records)
    usual = min(longest_test / _USUAL_STEPS, interface.experiment.get("stepSize") or math.inf)
    return study.step or float(max(usual, longest_test / _MOST_STEPS)) or 1.0, 0.0, False


def _shared_data(
    study: FitSettings,
    subject: FitSubject,
    records: Sequence[FitRecord],
    unknowns: Sequence[FittedParameter],
) -> bytes:
    """All that a worker needs to run the tests, as JSON."""
    system = subject.system
    signals = [signal for record in records for signal in (*record.inputs, *record.measured)]
    shared = {
        "scenario": base64.b64encode(pack(subject.scenario)).decode(),
        "values": [
            (Signal(name, variable), value)
            for name, member in system.members.items()
            for variable, value in member.values.items()
        ],
        "steps": _steps(study, subject, records),
        "direct": subject.ours and all(system.variable(each).kind == "real" for each in signals),
        "unknowns": [(each.signal, each.record) for each in unknowns],
        "records": [
            {
                "values": list(record.values.items()),
                "times": _encoded(record.times),
                "inputs": [(signal, _encoded(values)) for signal, values in record.inputs.items()],
                "outputs": list(record.measured),
                "between": record.test.between_rows,
                "settle": record.test.settle,
            }
            for record in records
        ],
    }
    return json.dumps(shared).encode()


class Bench:
    """Runs a fit's tests with trial values.

    Attributes:
        records: The tests, as they were read.
        runner: The study's.
        job: What all trials share.
        runs: How many times a test has been run so far.
    """

    def __init__(
        self,
        study: FitSettings,
        subject: FitSubject,
        records: Sequence[FitRecord],
        unknowns: Sequence[FittedParameter],
        runner: CaseRunner,
    ) -> None:
        self.records = records
        self.runner = runner
        self.job = Job(_run_case, _shared_data(study, subject, records, unknowns))
        self.runs = 0
        self._most_cases = len(unknowns)  # those of a Jacobian
        self._trial_seconds = _CASE_SECONDS

    def _batches(self, trials: Sequence[Trial]) -> list[Sequence[Trial]]:
        """Quick trials share a case. With workers there are two cases at least, if there can be."""
        size = int(_CASE_SECONDS / self._trial_seconds)
        if self.runner.workers != 0:
            size = min(size, math.ceil(len(trials) / 2))
        size = max(size, 1)
        return [trials[first : first + size] for first in range(0, len(trials), size)]

    def run(self, trials: Sequence[Trial], method: Method) -> list[list[Floats] | FailedTrial]:
        """For each trial: an array for each test, with one output after another; or what failed."""
        batches = self._batches(trials)
        cases = [{"trials": batch, "method": method} for batch in batches]
        outcomes = self.runner.run_trials(self.job, cases, self._most_cases)
        found: list[list[Floats] | FailedTrial] = []
        for batch, outcome in zip(batches, outcomes, strict=True):
            if isinstance(outcome, str):
                found += [FailedTrial(None, outcome) for _ in batch]
                continue
            self._trial_seconds = max(outcome["seconds"], _LEAST_TRIAL_SECONDS)
            for each in outcome["found"]:
                if isinstance(each, dict):
                    found.append(FailedTrial(**each))
                else:
                    found.append([_decoded(text) for text in each])
        self.runs += sum(len(indices) for _, indices in trials)
        return found
