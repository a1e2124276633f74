"""Tries an FMU or a system in a child process, which is this module run as a program."""

import math
import os
import pickle
import signal
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from windfmu.errors import InputError, RunError
from windfmu.stepping import Simulator
from windfmu.system.definition.scenario import Scenario
from windfmu.system.interface import Interface, read_interface
from windfmu.units import seconds

from .experiments import ShippedExperiment

STEPS = 100  # of a trial that has nothing to compare with
_SMALLEST_SCALE = 1e-9  # a column of zeros is matched by rounding noise


@dataclass(frozen=True)
class TrialRun:
    name: str
    passed: bool
    outcome: str


def first_steps(interface: Interface) -> ShippedExperiment:
    """For an FMU with no reference result."""
    start = interface.experiment.get("startTime", 0.0)
    step = interface.experiment.get("stepSize") or interface.internal_step or 1 / STEPS
    stop = min(start + STEPS * step, interface.experiment.get("stopTime", math.inf))
    if not interface.varies_step:
        stop = start + math.floor((stop - start) / step + 1e-9) * step
    return ShippedExperiment("its defaults", start, stop if stop > start else start + step, step)


def _instants(experiment: ShippedExperiment, rows: dict[float, list[int]]) -> Iterator[float]:
    """Every step and every row of the reference, once and in order."""
    start, step, last = experiment.start, experiment.step or math.inf, experiment.start
    yield start
    steps = 1
    for time in sorted({*rows, experiment.stop}):
        while (following := start + steps * step) < time + 1e-6 * step and step < math.inf:
            steps += 1
            if following < time - 1e-6 * step:
                yield following
        if time > last:
            yield (last := time)


def _compare(
    simulator: Simulator, experiment: ShippedExperiment, equal_step: float
) -> tuple[bool, str]:
    """With an `equal_step`, rows between its multiples are passed over."""
    reference, rows = experiment.reference, defaultdict(list)
    slack = 1e-9 * (experiment.stop - experiment.start)
    for row, time in enumerate(reference.times):
        if experiment.start - slack <= time <= experiment.stop + slack:
            rows[min(max(time, experiment.start), experiment.stop)].append(row)
    scales = {
        name: max((abs(x) for x in column if isinstance(x, float)), default=0) or _SMALLEST_SCALE
        for name, column in reference.columns.items()
    }
    for time in list(rows) if equal_step else ():
        if abs(math.remainder(time - experiment.start, equal_step)) > 1e-6 * equal_step:
            del rows[time]
    worst, place, compared = 0.0, "", 0
    for time in _instants(experiment, rows):
        if simulator.finished:
            break
        steps = round((time - experiment.start) / equal_step) if equal_step else 0
        whole = seconds(experiment.start) + steps * seconds(equal_step)
        simulator.advance(float(whole) if equal_step else time)
        if simulator.finished and simulator.time < time - slack:  # the FMU has ended the run
            break
        compared += time in rows
        # Importers differ on whether a row holds the values before its time's inputs, or after.
        before = {name: simulator[f"fmu.{name}"] for name in scales if time in rows}
        for name, value in experiment.stimuli.at(time).items():
            simulator[f"fmu.{name}"] = value
        for name, old in before.items():
            new = simulator[f"fmu.{name}"]
            for expected in (reference.columns[name][row] for row in rows[time]):
                gap = min(
                    float(x != expected)
                    if isinstance(expected, str)
                    else abs(x - expected) / scales[name]
                    for x in (old, new)
                )
                if (gap := math.inf if math.isnan(gap) else gap) > worst:
                    worst, place = gap, f"{name} is {new!r} at {time:.10g} s, not {expected!r}"
    if scales and max(rows, default=-math.inf) > simulator.time + slack:
        return False, f"it ended at {simulator.time:g} s, before its reference result does"
    if not (rows and scales):
        if reference.times:
            return False, "its reference result holds no value within the experiment's time"
        return True, f"it ran to {simulator.time:g} s; there is no reference result to compare"
    size = f"{worst:.2g} of a column's largest value, where {experiment.tolerance:g} is allowed"
    if reference.skipped:
        size += f"; skipped, since they are no variable: {', '.join(reference.skipped[:10])}"
    if worst > experiment.tolerance:
        return False, f"it differs from its reference result: {place} ({size})"
    return True, f"it matches its reference result in {compared} rows, to {size}"


def _attempt(
    scenario: Scenario, experiment: ShippedExperiment | None, folder: Path
) -> tuple[bool, str]:
    try:
        with Simulator(scenario, engine="python", work_folder=folder) as simulator:
            if experiment:
                varies = read_interface(
                    Path(scenario.to_dict()["components"]["fmu"]["fmu"])
                ).varies_step
                step = 0.0 if varies else float(seconds(scenario.simulation.step))
                return _compare(simulator, experiment, step)
            for _ in zip(range(STEPS + 1), simulator.steps(), strict=False):
                pass
            return True, f"it ran to {simulator.time:g} s"
    except (InputError, RunError) as error:
        return False, f"it failed: {error}"


def _in_child(
    scenario: Scenario, experiment: ShippedExperiment | None, folder: Path, timeout: float
) -> tuple[bool, str]:
    answer, log = folder / "answer", folder / "log"
    answer.unlink(missing_ok=True)
    with log.open("wb") as output:
        try:
            code = subprocess.run(
                [sys.executable, "-P", "-m", __name__],
                input=pickle.dumps((scenario, experiment, folder)),
                stdout=output,
                stderr=output,
                timeout=timeout,
                check=False,
            ).returncode
        except subprocess.TimeoutExpired:
            return False, f"it did not finish in {timeout:g} s (--timeout sets that limit)"
    if code == 0 and answer.exists():
        passed, _, outcome = answer.read_text("utf-8").partition(" ")
        return passed == "True", outcome
    cause = f"it ended the process (exit code {code})"
    with suppress(ValueError):
        cause = f"it crashed the process ({signal.Signals(-code).name})"
    with log.open("rb") as output:
        output.seek(max(log.stat().st_size - 300, 0))
        said = output.read().decode(errors="replace").strip().splitlines()
    return False, ": ".join([cause, *said[-1:]])


def try_scenario(scenario: Scenario, folder: Path, timeout: float) -> TrialRun:
    return TrialRun("its first steps", *_in_child(scenario, None, folder, timeout))


def try_experiment(
    fmu: Path, experiment: ShippedExperiment, folder: Path, timeout: float
) -> TrialRun:
    start, stop = experiment.start, experiment.stop
    values = experiment.parameters | experiment.stimuli.at(start)
    rows = len(experiment.reference.times)
    step = experiment.step or float(seconds(stop - start) / (rows - 1 if rows > 1 else STEPS))
    data = {
        "name": fmu.name,
        "simulation": {"start": start, "stop": stop, "step": step},
        "components": {"fmu": {"fmu": fmu, "parameters": values}},
    }
    try:
        scenario = Scenario.from_dict(data)
    except InputError as error:
        return TrialRun(experiment.name, False, f"cannot be used: {error}")
    return TrialRun(experiment.name, *_in_child(scenario, experiment, folder, timeout))


if __name__ == "__main__":
    job = pickle.load(sys.stdin.buffer)
    verdict, words = _attempt(*job)
    (job[-1] / "answer").write_text(f"{verdict} {words}", "utf-8", "replace")
    os._exit(0)  # an FMU's threads must not keep the process alive
