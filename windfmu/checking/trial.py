"""Tries an FMU or a system in a child process, against its reference result if it has one."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from windfmu.errors import InputError, RunError, listing
from windfmu.master.adapters.loading import work_folder
from windfmu.master.child import ChildProcess
from windfmu.stepping import Simulator
from windfmu.system.definition.scenario import Scenario
from windfmu.system.interface import Interface, read_interface
from windfmu.units import seconds

from .experiments import ShippedExperiment

STEPS = 100  # of a trial that has nothing to compare with
_SMALLEST_SCALE = 1e-9  # a column of zeros is matched by rounding noise
_STEP_ROUNDING = 1e-6  # the share of a step within which two times are one
_SPAN_ROUNDING = 1e-9  # likewise, of the whole experiment
_MOST_NAMED = 10  # skipped columns
_LOG_TAIL = 300  # the bytes in which a crashed child's last line is looked for

Verdict = tuple[bool, str]  # whether a trial passed, and its outcome in words


@dataclass(frozen=True)
class TrialRun:
    """One attempt to run what was checked.

    Attributes:
        name: The experiment that was tried.
        passed: Whether it ran, and matched its reference result if it has one.
        outcome: What happened, in words.
    """

    name: str
    passed: bool
    outcome: str


def first_steps(interface: Interface) -> ShippedExperiment:
    """A short experiment from an FMU's defaults, for one that ships none."""
    start = interface.experiment.get("startTime", 0.0)
    step = interface.experiment.get("stepSize") or interface.internal_step or 1 / STEPS
    stop = min(start + STEPS * step, interface.experiment.get("stopTime", math.inf))
    if not interface.varies_step:
        stop = start + math.floor((stop - start) / step + _SPAN_ROUNDING) * step
    return ShippedExperiment("its defaults", start, stop if stop > start else start + step, step)


def _gap(found: float | str, expected: float | str, scale: float) -> float:
    """How far a value is from its reference, as a share of the scale. Unequal texts are 1 apart."""
    if isinstance(found, str) or isinstance(expected, str):
        return float(found != expected)
    gap = abs(found - expected) / scale
    return math.inf if math.isnan(gap) else gap


class _Replay:
    """Takes a lone FMU through an experiment, and compares it with the reference result.

    Args:
        simulator: It holds the FMU, as the component "fmu".
        experiment: The times, the inputs and the reference result.
        equal_step: The step of an FMU that cannot vary it, or else None. Rows between its
            multiples are passed over.
    """

    def __init__(
        self, simulator: Simulator, experiment: ShippedExperiment, equal_step: float | None
    ) -> None:
        self.simulator, self.experiment, self.equal_step = simulator, experiment, equal_step
        self.slack = _SPAN_ROUNDING * (experiment.stop - experiment.start)
        self.rows = self._rows_by_time()
        self.scales = {}  # each column's largest size
        for name, column in experiment.reference.columns.items():
            sizes = [abs(value) for value in column if isinstance(value, float)]
            self.scales[name] = max(sizes, default=0) or _SMALLEST_SCALE
        self.compared = 0
        self.worst_gap, self.worst_place = 0.0, ""

    def _rows_by_time(self) -> dict[float, list[int]]:
        """The numbers of the reference's rows that can be compared. At an event, a time has two."""
        start, stop, step = self.experiment.start, self.experiment.stop, self.equal_step
        rows = defaultdict(list)
        for row, time in enumerate(self.experiment.reference.times):
            if start - self.slack <= time <= stop + self.slack:
                time = min(max(time, start), stop)
                if not step or abs(math.remainder(time - start, step)) <= _STEP_ROUNDING * step:
                    rows[time].append(row)
        return dict(rows)

    def _instants(self) -> Iterator[float]:
        """Yields every step and every row of the reference, once and in order."""
        start, step = self.experiment.start, self.experiment.step
        yield start
        last, steps = start, 1
        for time in sorted({*self.rows, self.experiment.stop}):
            while step and start + steps * step < time + _STEP_ROUNDING * step:
                if start + steps * step < time - _STEP_ROUNDING * step:
                    yield start + steps * step
                steps += 1
            if time > last:
                last = time
                yield time

    def _advance(self, time: float) -> None:
        """Runs to a time. With equal steps, that is their nearest multiple, counted exactly."""
        if self.equal_step:
            start = self.experiment.start
            steps = round((time - start) / self.equal_step)
            time = float(seconds(start) + steps * seconds(self.equal_step))
        self.simulator.advance(time)

    def _outputs(self) -> dict[str, float | str]:
        return {name: self.simulator[f"fmu.{name}"] for name in self.scales}

    def _set_inputs(self, time: float) -> None:
        for name, value in self.experiment.stimuli.at(time).items():
            self.simulator[f"fmu.{name}"] = value

    def _set_inputs_and_compare(self, time: float) -> None:
        # Importers differ on whether a row holds the values before its time's inputs, or after.
        before = self._outputs()
        self._set_inputs(time)
        after = self._outputs()
        self.compared += 1
        for name, scale in self.scales.items():
            for row in self.rows[time]:
                expected = self.experiment.reference.columns[name][row]
                gap = min(_gap(before[name], expected, scale), _gap(after[name], expected, scale))
                if gap > self.worst_gap:
                    self.worst_gap = gap
                    self.worst_place = (
                        f"{name} is {after[name]!r} at {time:.10g} s, not {expected!r}"
                    )

    def run(self) -> Verdict:
        simulator = self.simulator
        for time in self._instants():
            if simulator.finished:
                break
            self._advance(time)
            if simulator.finished and simulator.time < time - self.slack:  # the FMU has ended it
                break
            if time in self.rows:
                self._set_inputs_and_compare(time)
            else:
                self._set_inputs(time)
        return self._verdict()

    def _verdict(self) -> Verdict:
        reference, tolerance = self.experiment.reference, self.experiment.tolerance
        reached = self.simulator.time
        if not (self.rows and self.scales):
            if reference.times:
                return False, "its reference result holds no value within the experiment's time"
            return True, f"it ran to {reached:g} s; there is no reference result to compare"
        if max(self.rows) > reached + self.slack:
            return False, f"it ended at {reached:g} s, before its reference result does"
        size = f"{self.worst_gap:.2g} of a column's largest value, where {tolerance:g} is allowed"
        if reference.skipped:
            skipped = listing(reference.skipped, _MOST_NAMED)
            size += f"; skipped, since they are no variable: {skipped}"
        if self.worst_gap > tolerance:
            return False, f"it differs from its reference result: {self.worst_place} ({size})"
        return True, f"it matches its reference result in {self.compared} rows, to {size}"


def _take_first_steps(simulator: Simulator) -> Verdict:
    for _ in islice(simulator.steps(), STEPS + 1):  # a time comes before its step
        pass
    return True, f"it ran to {simulator.time:g} s"


def _replay(
    experiment: ShippedExperiment, equal_step: float | None, simulator: Simulator
) -> Verdict:
    return _Replay(simulator, experiment, equal_step).run()


def _attempt(
    scenario: Scenario, trial: Callable[[Simulator], Verdict], folder: Path
) -> Iterator[Verdict]:
    """The child's work. Its verdict comes only once the FMUs have survived their closing."""
    with Simulator(scenario, engine="python", work_folder=folder) as simulator:
        verdict = trial(simulator)
    yield verdict


def _last_lines(log: Path) -> list[str]:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - _LOG_TAIL, 0))
        return file.read().decode(errors="replace").strip().splitlines()


def _in_child(
    scenario: Scenario, trial: Callable[[Simulator], Verdict], folder: Path, timeout: float
) -> Verdict:
    """Carries out a trial on a scenario, in a process that may crash or hang."""
    log, own_folder = folder / "log", work_folder(folder)
    with log.open("wb") as output, ChildProcess[Verdict](own_folder, output) as child:
        child.start(partial(_attempt, scenario, trial, own_folder))
        try:
            verdict = child.receive(timeout)
        except TimeoutError:
            return False, f"it did not finish in {timeout:g} s (--timeout sets that limit)"
        except (InputError, RunError) as error:
            return False, f"it failed: {error}"
        if verdict is not None:
            return verdict
        cause = f"it {child.cause_of_death()}"
    said = _last_lines(log)
    return False, f"{cause}: {said[-1]}" if said else cause


def try_scenario(scenario: Scenario, folder: Path, timeout: float) -> TrialRun:
    """Tries the first steps of a system.

    Args:
        scenario: The system.
        folder: A folder to work in, which the caller removes.
        timeout: How many seconds it may take.
    """
    return TrialRun("its first steps", *_in_child(scenario, _take_first_steps, folder, timeout))


def try_experiment(
    fmu: Path, experiment: ShippedExperiment, folder: Path, timeout: float
) -> TrialRun:
    """Tries one FMU in an experiment.

    Args:
        fmu: The FMU's file.
        experiment: Its values, and the result to compare with, if any.
        folder: A folder to work in, which the caller removes.
        timeout: How many seconds it may take.
    """
    start, stop = experiment.start, experiment.stop
    values = experiment.parameters | experiment.stimuli.at(start)
    rows = len(experiment.reference.times)
    intervals = rows - 1 if rows > 1 else STEPS
    step = experiment.step or float(seconds(stop - start) / intervals)
    data = {
        "name": fmu.name,
        "simulation": {"start": start, "stop": stop, "step": step},
        "components": {"fmu": {"fmu": fmu, "parameters": values}},
    }
    try:
        scenario = Scenario.from_dict(data)
    except InputError as error:
        return TrialRun(experiment.name, False, f"cannot be used: {error}")
    equal_step = None if read_interface(fmu).varies_step else float(seconds(step))
    trial = partial(_replay, experiment, equal_step)
    return TrialRun(experiment.name, *_in_child(scenario, trial, folder, timeout))
