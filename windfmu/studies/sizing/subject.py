"""The scenario that is sized: with the study's data in it, and its components by name."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from windfmu.errors import InputError, at, suggest
from windfmu.system.measured import first_stamp
from windfmu.system.resolve import resolve, settled
from windfmu.system.scenario import Scenario, Subsystem
from windfmu.system.sections import Connection, File, ports_of
from windfmu.system.system import Member, System

from .schema import SizingStudy

_FOUR_YEARS = timedelta(days=1461)


def _patterns(scenario: Scenario) -> Iterator[tuple[str, str]]:
    for name, part in scenario.components.items():
        if isinstance(part, Subsystem) and isinstance(part.scenario, Scenario):
            for inner, pattern in _patterns(part.scenario):
                yield f"{name}.{inner}", rf"{re.escape(name)}(_\d+)?\.{pattern}"
        else:
            yield name, re.escape(name)


@dataclass(frozen=True, eq=False)
class SizingSubject:
    """Components go by their plain names, which stand for all the copies in a subsystem."""

    scenario: Scenario
    system: System

    @cached_property
    def _pattern_of(self) -> dict[str, re.Pattern[str]]:
        return {name: re.compile(each) for name, each in _patterns(self.scenario.included())}

    def copies(self, name: str, members: Iterable[str]) -> list[str]:
        """Those among a run's components that the plain name stands for."""
        return list(filter(self._pattern_of[name].fullmatch, members))

    @cached_property
    def members(self) -> dict[str, Member]:
        """The first copy of each."""
        known = self.system.members
        return {name: known[self.copies(name, known)[0]] for name in self._pattern_of}

    def model(self, name: str) -> str:
        """The name of its model, if windfmu built it."""
        member = self.members.get(name)
        return member.interface.model if member and member.interface.ours else ""

    def of_model(self, *models: str) -> list[str]:
        return [name for name in self.members if self.model(name) in models]

    def having(self, variable: str) -> list[str]:
        """That variable of each component that has it."""
        found = (n for n, each in self.members.items() if variable in each.interface.variables)
        return [f"{name}.{variable}" for name in found]

    def is_given(self, name: str, variable: str) -> bool:
        """Whether the scenario itself has a value for it, and not just its preset."""
        flat = settled(self.scenario).components
        return variable in flat[self.copies(name, flat)[0]].parameters

    def number(self, name: str, values: Mapping[str, Any]) -> float:
        """A parameter's value in a design."""
        component, _, variable = name.rpartition(".")
        return float(values.get(name, self.members[component].start_value(variable)) or 0)

    @property
    def duration(self) -> float:
        return float(self.system.schedule.stop - self.system.schedule.start)


def _check_file(study: SizingStudy, scenario: Scenario, name: str, file: File) -> None:
    """The usual slips, when a record takes the place of a model."""
    for table, keys in (("set", study.set), ("sizes", study.sizes)):
        for key in (key for key in keys if key.rpartition(".")[0] == name):
            if not key.endswith(".interpolation"):
                remedy = "take this out. To scale a column, give it a scale"
                raise InputError(study.place(f"{table}.{key}"), f"{name} is a file here; {remedy}")
    for wire in scenario.connections if file.columns else ():
        source, _, output = ("" if ports_of(wire) else Connection.of(wire).source).rpartition(".")
        if source == name and output not in file.columns:
            remedy = f'write columns = {{ {output} = "the column\'s heading" }}'
            cause = f"the scenario reads {name}.{output}; {remedy}"
            raise InputError(study.place(f"components.{name}.columns"), cause)


def _replaced(study: SizingStudy, scenario: Scenario) -> Scenario:
    for name in study.components:
        if name not in scenario.components:
            cause = f"{scenario.name} has no such component; {suggest(name, scenario.components)}"
            raise InputError(study.place(f"components.{name}"), cause)
        if isinstance(file := study.components[name], File):
            _check_file(study, scenario, name, file)
    if not study.components:
        return scenario
    with at(study.place("components")):
        own = Scenario(components=study.components)
        own = own.with_paths(lambda path: study.locate(path).absolute()).included()
    changed = scenario.model_copy(update={"components": scenario.components | own.components})
    changed._origin = str(study._origin or scenario.origin)
    return changed


def _dated(scenario: Scenario) -> Scenario:
    """Records from different months must meet in the right season, and at the right hour.

    The run starts with the last file, which is the wind, unless only another's start suits all.
    Files that overlap in part suit none: in a later year, all are read by their day and hour.
    """
    flat, stamps = settled(scenario), list[datetime]()
    if flat.simulation.date:
        return scenario
    files = {n: c for n, c in flat.components.items() if isinstance(c, File) and not c.signals}
    for name, each in reversed(files.items()):
        with at(scenario.origin, f"components.{name}"):
            stamps += filter(None, first_stamp(each)[:1])
    if len(stamps := list(dict.fromkeys(stamps))) > 1:
        alone = Scenario(simulation=flat.simulation, components=dict(files))
        for date in (*stamps, *(each + _FOUR_YEARS for each in stamps)):
            with suppress(InputError):
                resolve(alone.with_simulation(date=date, record=[]))
                return scenario.with_simulation(date=date)
    return scenario.with_simulation(date=stamps[0]) if stamps else scenario


def prepared(study: SizingStudy) -> Scenario:
    """With the study's components, values, wind and figures, and on the calendar."""
    scenario = _replaced(study, study.loaded(study.scenario, "scenario"))
    return _dated(study.adjusted(scenario))


def partner(study: SizingStudy, values: Mapping[str, Any]) -> Scenario:
    """The study's own dynamic scenario, with the study's data and these values."""
    proof = study.proof
    assert proof.scenario is not None
    scenario = _replaced(study, study.loaded(proof.scenario, "proof.scenario"))
    renamed = {proof.names.get(name, name): x for name, x in (study.set | dict(values)).items()}
    renamed.pop("", None)
    return study.with_wind(scenario.with_values(renamed))
