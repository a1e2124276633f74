"""What the studies of a scenario share: its settings, its seeds, and its way to a worker."""

import math
import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import PlainSerializer, PlainValidator

from windfmu.errors import InputError, RunWarning, at
from windfmu.results.result import Result
from windfmu.running import run
from windfmu.site import ReadOptions
from windfmu.system.definition.field_types import Values
from windfmu.system.definition.scenario import Scenario, written_components
from windfmu.system.definition.sections import Event, Figure, Fmu
from windfmu.system.definition.table_files import with_files_moved
from windfmu.system.loading import load_scenario
from windfmu.system.resolve import assemble, build_system
from windfmu.system.system import System
from windfmu.units import seconds

from .cases import LOADING, Job, Json, unpacked
from .cases.runner import warning_line
from .schema import Study, StudySection

MOST_CASES = 100_000
FMU_TIMEOUT = 300.0
"""Seconds for one call on a ready-made FMU, which runs in a process of its own lest it hang."""


def _scenario(value: Any) -> str | Scenario:
    if not isinstance(value, str | os.PathLike | Scenario):
        raise ValueError("give a built-in scenario's name, or a file's")
    return value if isinstance(value, Scenario) else str(os.fspath(value))


def _plain(scenario: str | Scenario) -> Any:
    return scenario if isinstance(scenario, str) else scenario.to_dict()


GivenScenario: TypeAlias = Annotated[
    str | Scenario, PlainValidator(_scenario), PlainSerializer(_plain)
]


def named_scenario(study: Study, given: str | Scenario) -> Scenario:
    """The scenario that a study names: a built-in one, or a file relative to the study's own."""
    if isinstance(given, str) and Path(given).suffix:
        return load_scenario(study.locate(given))
    return load_scenario(given)


class ScenarioStudy(Study):
    """The base of the kinds that run one scenario many times, with the keys that they share."""

    scenario: GivenScenario
    """A built-in scenario's name, a file, or a `Scenario`."""
    set: Values = {}
    """Values for every case."""
    simulation: dict[str, Any] = {}
    """Keys that replace those of the scenario's own table."""

    def base(self) -> Scenario:
        """The scenario that every case starts from, with `set` and `simulation` applied."""
        return self.adjusted(self.loaded(self.scenario, "scenario"))

    def loaded(self, given: str | Scenario, key: str) -> Scenario:
        """Reads a scenario that the study names.

        Args:
            given: A built-in scenario's name, a file, or a `Scenario`.
            key: Where the study's file names it, for an error.
        """
        with at(self.place(key)):
            return named_scenario(self, given)

    def adjusted(self, scenario: Scenario) -> Scenario:
        """A scenario with `set` and `simulation` applied.

        Args:
            scenario: As it was read.
        """
        with at(self.place("set")):
            scenario = scenario.with_values(with_files_moved(self.set, self.locate))
        with at(self._origin):
            return scenario.with_simulation(**self.simulation)

    def resolved(self, scenario: Scenario) -> System:
        """Builds a scenario's FMUs, and checks every name and value against them.

        Args:
            scenario: One that `base` gave, perhaps with further values.

        Raises:
            InputError: Something is wrong. A bad value in `set` is blamed on the study's file.
        """
        assembly = assemble(scenario)
        try:
            return build_system(assembly)
        except InputError as error:
            for name in self.set:
                place = assembly.place_of_value(name)
                if place and place[-1] in error.place:
                    raise InputError(self.place(f"set.{name}"), error.below(place[-1])) from None
            raise

    def check_size(self, cases: int) -> None:
        """Refuses a study that is too large.

        Args:
            cases: How many it would run.
        """
        if cases > MOST_CASES:
            cause = f"{cases:,} cases are past the limit of {MOST_CASES:,}; take fewer values"
            raise InputError(self._origin, cause)


class WindFile(StudySection):
    """A measured mean wind, as `--wind` takes it."""

    file: Path
    column: str | None = None
    read: ReadOptions | None = None


class SummaryStudy(ScenarioStudy):
    """A study that judges runs by the figures of their summary."""

    wind: WindFile | None = None
    """A measured mean wind for every case, as `--wind` gives it."""
    summary: dict[str, Figure] = {}
    """Figures to add to the scenario's own."""

    def with_wind(self, scenario: Scenario) -> Scenario:
        """A scenario in the study's measured wind, if it has one.

        Args:
            scenario: One that takes a mean wind.
        """
        if self.wind is None:
            return scenario
        return scenario.with_wind(self.locate(self.wind.file), self.wind.column, self.wind.read)

    def adjusted(self, scenario: Scenario) -> Scenario:
        """A scenario with `set`, `simulation`, `wind` and `summary` applied.

        Args:
            scenario: As it was read.
        """
        scenario = self.with_wind(super().adjusted(scenario))
        return scenario.model_copy(update={"summary": scenario.summary | self.summary})


def unrecorded(scenario: Scenario) -> Scenario:
    """The scenario with no rows but the first and the last, for runs that only sum up."""
    times = assemble(scenario).simulation
    length = seconds(times.stop) - seconds(times.start)
    step = seconds(scenario.simulation.step)
    return scenario.with_simulation(
        record=[], record_interval=float(math.ceil(length / step) * step)
    )


def _during(scenario: Scenario, start: float, stop: float) -> Scenario:
    """The scenario over a part of its span. Earlier events act at the start.

    It is flattened first, so that the events of its subsystems move too.
    """
    flat = assemble(scenario).as_scenario()
    events = [
        Event(at=max(float(seconds(each.at)), start), set=each.set)
        for each in sorted(flat.events, key=lambda each: seconds(each.at))
        if seconds(each.at) <= stop
    ]
    return flat.model_copy(update={"events": events}).with_simulation(start=start, stop=stop)


def run_packed(data: bytes, values: Json, span: Sequence[float] = ()) -> Result:
    """Runs a packed scenario, whose files then stay on this machine for the next case.

    Args:
        data: What `pack` gave.
        values: For this run alone.
        span: Its start and stop in s, if it is to run only a part of the scenario's time.
    """
    with ExitStack() as loading:
        loading.enter_context(LOADING)
        _folder, scenario = unpacked(data)
        foreign = any(isinstance(each, Fmu) for each in written_components(scenario))
        # The caller finds the warnings in the run's summary.
        warnings.filterwarnings("ignore", category=RunWarning, module=__name__)
        scenario = scenario.with_values(values)
        if span:
            scenario = _during(scenario, *span)
        return run(
            scenario,
            timeout=FMU_TIMEOUT if foreign else None,
            progress=lambda _: loading.close(),  # the first progress comes once all is loaded
        )


def run_warnings(job: Job, cases: Sequence[Json], results: Sequence[Json | None]) -> list[str]:
    """One line for all that the cases' runs warned of, or none. Each result has its "warnings"."""
    warned = [
        f"{job.describe(case)}: {result['warnings'][0]}"
        for case, result in zip(cases, results, strict=True)
        if result and result["warnings"]
    ]
    return [warning_line(len(warned), warned[0])] if warned else []
