"""Puts a study's components, values, wind and date into the scenarios that it runs."""

from contextlib import suppress
from datetime import datetime, timedelta, tzinfo

from windfmu.data.times.moments import is_utc
from windfmu.errors import InputError, at
from windfmu.studies.common.cases import Json
from windfmu.system.assembly.dates import first_stamps, site_zone
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.scenario import Scenario, draft_of
from windfmu.system.definition.sections import File
from windfmu.system.definition.table_files import with_files_moved
from windfmu.system.definition.wires import NodeWire, parse_wire
from windfmu.system.resolve import assemble, resolve

from .schema import SizingSettings

_FOUR_YEARS = timedelta(days=1461)  # with one leap day, so that a date keeps its day and month


def _check_file(study: SizingSettings, scenario: Scenario, name: str, file: File) -> None:
    """Refuses the usual slips that come when a record takes the place of a model."""
    for table, keys in (("set", study.set), ("sizes", study.sizes)):
        for key in keys:
            component, _, variable = key.rpartition(".")
            if component == name and variable != "interpolation":
                remedy = "take this out. To scale a column, give it a scale"
                raise InputError(study.place(f"{table}.{key}"), f"{name} is a file here; {remedy}")
    if not file.columns:
        return
    for wire in map(parse_wire, scenario.connections):
        if isinstance(wire, NodeWire):
            continue
        for source in wire.sources:
            component, output = split_name(source, scenario.components)
            if component == name and output not in file.columns:
                remedy = f'write columns = {{ {output} = "the column\'s heading" }}'
                cause = f"the scenario reads {name}.{output}; {remedy}"
                raise InputError(study.place(f"components.{name}.columns"), cause)


def _with_own_components(study: SizingSettings, scenario: Scenario) -> Scenario:
    """The scenario, with the study's `[components]` in place of those of the same names."""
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


def _on_site_clock(stamp: datetime, zone: tzinfo | None) -> datetime:
    """A stamp as a run's date. UTC is left off, so that it does not pass for the user's choice."""
    if is_utc(zone) or not stamp.tzinfo:
        return stamp.replace(tzinfo=None)
    return stamp.astimezone(zone)


def _dated(scenario: Scenario) -> Scenario:
    """The scenario with a date, so that its records meet in the right season and hour.

    The run starts with the last file, which is the wind, unless only another's start suits all.
    Files that overlap in part suit no start. The run then takes place four years later, outside
    them all, where each is read by its day and hour.
    """
    assembly = assemble(scenario)
    if assembly.date:
        return scenario
    with at(scenario.origin):
        stamps = first_stamps(assembly)
    if not stamps:
        return scenario
    zone = site_zone(stamps)
    starts = list(dict.fromkeys(_on_site_clock(stamp, zone) for stamp in reversed(stamps)))
    if len(starts) > 1:
        files_alone = Scenario(simulation=assembly.simulation, components=dict(assembly.data_files))
        later_starts = [start + _FOUR_YEARS for start in starts]
        for date in starts + later_starts:
            with suppress(InputError):
                resolve(files_alone.with_simulation(date=date, record=[]))
                return scenario.with_simulation(date=date)
    return scenario.with_simulation(date=starts[0])


def searched_scenario(study: SizingSettings) -> Scenario:
    """The scenario in which the study tries its designs."""
    scenario = _with_own_components(study, study.loaded(study.scenario, "scenario"))
    return _dated(study.adjusted(scenario))


def given_dynamic_scenario(study: SizingSettings, values: Json) -> Scenario:
    """The scenario that `proof.scenario` names, with the study's data and a design in it.

    Args:
        study: A study that names one.
        values: The design's sizes, by their names in the searched scenario.
    """
    options = study.proof
    assert options.scenario is not None
    scenario = _with_own_components(study, study.loaded(options.scenario, "proof.scenario"))
    renamed = {}
    for name, value in (study.set | values).items():
        its_name = options.names.get(name, name)
        if its_name:
            renamed[its_name] = value
    return study.with_wind(scenario.with_values(with_files_moved(renamed, study.locate)))
