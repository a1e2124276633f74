"""The scenario that is sized: with the study's data in it, and its components by name."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

from windfmu.errors import InputError, at
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.assembly.dates import first_stamps
from windfmu.system.assembly.flattening import flatten
from windfmu.system.definition.draft import Draft
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.scenario import Scenario, draft_of
from windfmu.system.definition.sections import File
from windfmu.system.definition.wires import NodeWire, parse_wire
from windfmu.system.resolve import assemble, resolve
from windfmu.system.system import Member, Signal, System

from .schema import SizingStudy

_FOUR_YEARS = timedelta(days=1461)


@dataclass(frozen=True, eq=False)
class SizingSubject:
    """Components go by their plain names, which stand for all the copies in a subsystem."""

    scenario: Scenario
    system: System

    @cached_property
    def _draft(self) -> Draft:
        return draft_of(self.scenario)

    @cached_property
    def _assembly(self) -> Assembly:
        return flatten(self.scenario)

    def copies(self, name: str, members: Iterable[str]) -> list[str]:
        """Those among a run's components that the plain name stands for."""
        return [member for member in members if self._draft.plain(member) == name]

    @cached_property
    def members(self) -> dict[str, Member]:
        """The first copy of each."""
        first_copies: dict[str, Member] = {}
        for name, component in self._assembly.components.items():
            first_copies.setdefault(component.path.plain, self.system.members[name])
        return first_copies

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
        return (
            self._assembly.origin_of_value(Signal(str(self.members[name].path), variable))
            is not None
        )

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
    if not file.columns:
        return
    for wire in map(parse_wire, scenario.connections):
        for source in () if isinstance(wire, NodeWire) else wire.sources:
            component, output = split_name(source, scenario.components)
            if component == name and output not in file.columns:
                remedy = f'write columns = {{ {output} = "the column\'s heading" }}'
                cause = f"the scenario reads {name}.{output}; {remedy}"
                raise InputError(study.place(f"components.{name}.columns"), cause)


def _replaced(study: SizingStudy, scenario: Scenario) -> Scenario:
    if not study.components:
        return scenario
    with at(study.place("components")):
        own = Scenario(components=study.components)
        own = own.with_paths(lambda path: study.locate(path).absolute())
        tables = draft_of(own).data["components"]
    draft = draft_of(scenario)
    for name, component in study.components.items():
        with at(study.place(f"components.{name}")):
            draft.replace(name, tables[name])
        if isinstance(component, File):
            _check_file(study, scenario, name, component)
    return Scenario.from_dict(draft.data, origin=str(study._origin or scenario.origin))


def _dated(scenario: Scenario) -> Scenario:
    """Records from different months must meet in the right season, and at the right hour.

    The run starts with the last file, which is the wind, unless only another's start suits all.
    Files that overlap in part suit none: in a later year, all are read by their day and hour.
    """
    assembly = assemble(scenario)
    if assembly.date:
        return scenario
    with at(scenario.origin):
        stamps = list(dict.fromkeys(reversed(first_stamps(assembly))))
    if len(stamps) > 1:
        alone = Scenario(simulation=assembly.simulation, components=dict(assembly.data_files))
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
