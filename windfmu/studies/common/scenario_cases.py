"""What the studies of a scenario share: its settings, its seeds, and its way to a worker."""

import os
import tempfile
import warnings
from collections.abc import Container, Sequence
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import PlainSerializer, PlainValidator

from windfmu.errors import InputError, RunWarning
from windfmu.results.result import Result
from windfmu.running import run
from windfmu.system.bundle import unpack
from windfmu.system.loading import load_scenario
from windfmu.system.names import at
from windfmu.system.resolve import resolve
from windfmu.system.scenario import Scenario
from windfmu.system.sections import Fmu, Values, split_name
from windfmu.system.system import System

from .cases import LOADING, Job, Json
from .schema import Study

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


class ScenarioStudy(Study):
    scenario: GivenScenario
    set: Values = {}
    """Values for every case."""
    simulation: dict[str, Any] = {}
    """Keys that replace those of the scenario's own table."""

    def base(self) -> Scenario:
        given = self.scenario
        with at(self.place("scenario")):
            is_file = isinstance(given, str) and Path(given).suffix
            scenario = load_scenario(self.locate(str(given)) if is_file else given)
        with at(self.place("set")):
            scenario = scenario.with_values(self.set)
        with at(self._origin):
            return scenario.with_simulation(**self.simulation)

    def resolved(self, scenario: Scenario) -> System:
        """Built and checked. A bad value in `set` is blamed on this file, not the scenario's."""
        try:
            return resolve(scenario)
        except InputError as error:
            for name in self.set:
                key = "components.{}.parameters.{}: ".format(*split_name(name, scenario.components))
                if key in str(error):
                    raise InputError(self.place(f"set.{name}"), str(error).split(key)[1]) from None
            raise

    def check_size(self, cases: int) -> None:
        if cases > MOST_CASES:
            cause = f"{cases:,} cases are past the limit of {MOST_CASES:,}; take fewer values"
            raise InputError(self._origin, cause)


def seed_values(system: System, seed: int, keep: Container[str]) -> dict[str, int]:
    """A value for each parameter named seed that is not kept. Those that differed still do."""
    own: dict[str, object] = {}
    apart = {system.plain.get(name) for name in system.members if f"{name}.seed" in keep}
    for name, member in system.members.items():
        plain = system.plain.get(name, name)  # it serves any number of copies, each with its shift
        kept = f"{name}.seed" in keep or f"{plain}.seed" in keep
        if "seed" in member.interface.named("parameter") and not kept:
            old = member.values.get("seed", member.interface.variables["seed"].start)
            own.setdefault(f"{name if plain in apart else plain}.seed", old)
    distinct = list(dict.fromkeys(own.values()))
    return {name: (seed + 1_000_003 * distinct.index(old)) % 2**31 for name, old in own.items()}


@lru_cache(maxsize=2)
def unpacked(data: bytes) -> tuple[tempfile.TemporaryDirectory[str], Scenario]:
    folder = tempfile.TemporaryDirectory(prefix="windfmu-", ignore_cleanup_errors=True)
    return folder, unpack(data, folder.name)


def run_packed(data: bytes, values: Json) -> Result:
    """Run a packed scenario, whose files then stay on this machine for the next case."""
    with ExitStack() as loading:
        loading.enter_context(LOADING)
        _folder, scenario = unpacked(data)
        foreign = any(isinstance(each, Fmu) for each in scenario._leaves())
        warnings.filterwarnings("ignore", category=RunWarning, module=__name__)  # see the summary
        return run(
            scenario.with_values(values),
            timeout=FMU_TIMEOUT if foreign else None,
            progress=lambda _: loading.close(),
        )


def run_warnings(job: Job, cases: Sequence[Json], results: Sequence[Json | None]) -> list[str]:
    """One line for all that the cases' runs warned of."""
    warned = [
        (c, r["warnings"]) for c, r in zip(cases, results, strict=True) if r and r["warnings"]
    ]
    return [
        f"{len(warned)} of the runs gave warnings, the first at {job.describe(case)}: {lines[0]}"
        for case, lines in warned[:1]
    ]
