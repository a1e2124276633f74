"""Runs the tests with trial values, on the study's workers."""

import base64
import json
import math
import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from windfmu.data.tables.table import Floats
from windfmu.errors import InputError, RunError
from windfmu.studies.common.cases import LOADING, CaseRunner, Job, Json, unpacked
from windfmu.system.bundle import pack
from windfmu.system.resolve import resolve
from windfmu.system.system import Signal

from .records import FitRecord
from .replay import Player, Script, Stepping, script
from .schema import Between, FitSettings
from .subject import ALONE, FitSubject
from .unknowns import FittedParameter

_CASE_SECONDS = 0.2  # of work, against some milliseconds for sending it


class Method(NamedTuple):
    """What the search may change about the runs, besides the values."""

    between: Between = "linear"  # for the tests that leave it open
    fineness: int = 1


def _text(values: Floats) -> str:
    return base64.b64encode(np.ascontiguousarray(values, "<f8").tobytes()).decode()


def _numbers(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8")


def _values(pairs: list[Any]) -> dict[Signal, Any]:
    return {Signal(*signal): value for signal, value in pairs}


class _Tests:
    """A worker's side of the bench."""

    def __init__(self, data: bytes) -> None:
        self.job = json.loads(data)
        self.folder, scenario = unpacked(base64.b64decode(self.job["scenario"]))
        self.system = resolve(scenario)
        for (component, variable), value in self.job["values"]:
            self.system.members[component].values[variable] = value
        self.player = Player(self.system, self.job["direct"])
        self._scripts: dict[tuple[int, Stepping], Script] = {}

    def _script(self, index: int, how: Stepping) -> Script:
        record = self.job["records"][index]
        outputs = [Signal(*each) for each in record["outputs"]]
        if record["settle"] is not None:
            end = np.array([record["settle"] * how.fineness])
            return script(self.system, end, {}, outputs, how)
        inputs = {signal: _numbers(text) for signal, text in _values(record["inputs"]).items()}
        return script(self.system, _numbers(record["times"]), inputs, outputs, how)

    def simulated(self, index: int, point: list[float], method: Method) -> Floats:
        """A row for each output."""
        record, trial = (
            self.job["records"][index],
            list(zip(self.job["unknowns"], point, strict=True)),
        )
        how = Stepping(record["between"] or method.between, method.fineness, *self.job["steps"])
        values = {Signal(*signal): x for (signal, owner), x in trial if owner is None}
        values |= _values(record["values"])
        values |= {Signal(*signal): x for (signal, owner), x in trial if owner == index}
        if (index, how) not in self._scripts:
            self._scripts[index, how] = self._script(index, how)
        run, times = self._scripts[index, how], _numbers(record["times"])
        if record["settle"] is not None:
            columns = {s: _numbers(text).tolist() for s, text in _values(record["inputs"]).items()}
            rows = ({s: column[i] for s, column in columns.items()} for i in range(len(times)))
            found = np.array([self.player.play(how, values | row, run)[-1] for row in rows]).T
        else:
            found = self.player.play(how, values, run).T
            if how.equal:
                found = np.array([np.interp(times, run.readings, each) for each in found])
        if not np.isfinite(found).all():
            raise RunError("an output is not finite")
        return found


_loaded = lru_cache(maxsize=2)(_Tests)


def _run_case(data: bytes, case: Json) -> Json:
    with LOADING:
        tests = _loaded(data)
    method, found = Method(*case["method"]), list[list[str] | Json]()
    began = time.perf_counter()
    for point, indices in case["trials"]:
        texts = []
        try:
            for index in indices:
                texts.append(_text(tests.simulated(index, point, method)))
            found.append(texts)
        except (InputError, RunError) as error:
            cause = str(error).removeprefix(f"{tests.system.origin}: ")
            found.append({"test": indices[len(texts)], "cause": cause})
    return {"found": found, "seconds": (time.perf_counter() - began) / len(found)}


def _steps(
    study: FitSettings, subject: FitSubject, records: Sequence[FitRecord]
) -> tuple[float, float, bool]:
    """The last three fields of a `Stepping`."""
    members = subject.system.members
    equal = not all(member.interface.varies_step for member in members.values())
    if equal or not subject.alone:
        return math.inf, float(subject.system.schedule.step), equal
    interface = members[ALONE].interface
    if interface.ours or interface.kind == "model-exchange":
        return study.step or math.inf, 0.0, False
    # A partner's solver may take each step in one stride, so its accuracy hangs on the step.
    longest = max(record.test.settle or record.times[-1] for record in records)
    usual = min(longest / 200, interface.experiment.get("stepSize") or math.inf)
    return study.step or float(max(usual, longest / 1000)) or 1.0, 0.0, False


class Failed(NamedTuple):
    test: int | None
    cause: str


class Bench:
    def __init__(
        self,
        study: FitSettings,
        subject: FitSubject,
        records: Sequence[FitRecord],
        unknowns: Sequence[FittedParameter],
        runner: CaseRunner,
    ) -> None:
        self.records, self.runner, self.width = records, runner, len(unknowns)
        self.runs, self._seconds = 0, _CASE_SECONDS
        system = subject.system
        signals = [signal for each in records for signal in (*each.inputs, *each.measured)]
        job = {
            "scenario": base64.b64encode(pack(subject.scenario)).decode(),
            "values": [
                (Signal(name, key), value)
                for name, member in system.members.items()
                for key, value in member.values.items()
            ],
            "steps": _steps(study, subject, records),
            "direct": subject.ours and all(system.variable(s).kind == "real" for s in signals),
            "unknowns": [(each.signal, each.record) for each in unknowns],
            "records": [
                {
                    "values": list(each.values.items()),
                    "times": _text(each.times),
                    "inputs": [(signal, _text(values)) for signal, values in each.inputs.items()],
                    "outputs": list(each.measured),
                    "between": each.test.between_rows,
                    "settle": each.test.settle,
                }
                for each in records
            ],
        }
        self.job = Job(_run_case, json.dumps(job).encode(), str)

    def run(
        self, trials: Sequence[tuple[Sequence[float], Sequence[int]]], method: Method
    ) -> list[list[Floats] | Failed]:
        """For each point and its tests: each test's outputs, one after another, or what failed."""
        size = max(1, int(_CASE_SECONDS / self._seconds))
        size = size if self.runner.workers == 0 else min(size, math.ceil(len(trials) / 2) or 1)
        batches = [trials[i : i + size] for i in range(0, len(trials), size)]
        cases = [{"trials": batch, "method": method} for batch in batches]
        found: list[list[Floats] | Failed] = []
        for batch, outcome in zip(
            batches, self.runner.run_trials(self.job, cases, self.width), strict=True
        ):
            if not isinstance(outcome, dict):
                found += [Failed(None, str(outcome))] * len(batch)
                continue
            self._seconds = max(outcome["seconds"], 1e-4)
            found += [
                Failed(**each) if isinstance(each, dict) else list(map(_numbers, each))
                for each in outcome["found"]
            ]
        self.runs += sum(len(indices) for _, indices in trials)
        return found
