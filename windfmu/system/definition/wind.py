"""Rewires a scenario so that a measured record gives its mean wind."""

import warnings
from pathlib import Path

from windfmu.component.roles import LONGEST_INTERVAL, Role
from windfmu.component.variable import Value
from windfmu.errors import InputError, RunWarning
from windfmu.system.measured.reading import wind_record
from windfmu.system.system import Signal

from .draft import Draft
from .sections import File

_NAME_OF_RECORD = "mast"


def wind_variables(draft: Draft, *roles: Role) -> list[Signal]:
    """The variables with some roles, in those components that take a mean wind.

    They come component by component, and within one in the order of `roles`.
    """
    by_field: dict[str, list[Signal]] = {field.component: [] for field in draft.find("mean_wind")}
    for role in roles:
        for signal in draft.find(role):
            if signal.component in by_field:
                by_field[signal.component].append(signal)
    return [signal for signals in by_field.values() for signal in signals]


def check_takes_wind(draft: Draft) -> None:
    """Refuses a scenario in which nothing takes a mean wind."""
    if not draft.find("mean_wind"):
        remedy = 'add one, or give an input of your model role="mean_wind"'
        raise InputError(f"it has no WindField, whose mean wind could be given; {remedy}")


def drive_by_record(draft: Draft, record: File) -> None:
    """Makes a wind record drive every input with the role "mean_wind".

    If the record has standard deviations, it drives the turbulence intensity too. If it has
    directions, it drives the inputs with the role "mean_direction". What drove these inputs before
    is removed, unless something else needs it. If it tells its height, that is the default of the
    parameters with the role "record_height".

    Args:
        draft: The scenario, which is changed.
        record: The component that plays the record back.
    """
    speeds = dict.fromkeys(draft.find("mean_wind"))
    directions = wind_variables(draft, "mean_direction")
    if directions:
        record = _with_direction(record, directions)
    series = wind_record(record)
    interval = min(series.interval, LONGEST_INTERVAL)
    values: dict[Signal, Value] = dict.fromkeys(wind_variables(draft, "averaging_time"), interval)
    inputs = list(speeds)
    if "turbulence_intensity" in series.values:
        inputs = wind_variables(draft, "mean_wind", "turbulence_intensity")
        values |= dict.fromkeys(wind_variables(draft, "turbulence_source"), "given")
        values |= dict.fromkeys(wind_variables(draft, "intensity_time"), interval)
    if record.direction:
        inputs += directions

    unused = draft.unused(draft.cut(inputs))
    draft.fix(values)
    if series._height:
        for signal in wind_variables(draft, "record_height"):
            draft.set_default(signal, series._height)
    # The record takes the name of a file that it replaces, so that the results keep their columns.
    own = draft.data["components"]
    name = min((each for each in unused if "file" in own.get(each, {})), default=_NAME_OF_RECORD)
    draft.remove(*unused, still_recorded=name)
    name = draft.add(name, record.model_dump(mode="json", exclude_defaults=True))
    outputs = dict.fromkeys(speeds, "speed") | dict.fromkeys(directions, "direction")
    for signal in inputs:
        draft.drive(signal, f"{name}.{outputs.get(signal, 'turbulence_intensity')}")


def _with_direction(record: File, inputs: list[Signal]) -> File:
    """The record with its directions. If it has none, it stays as it is, with a warning."""
    asking = record.model_copy(update={"direction": True})
    if "direction" in wind_record(asking).values:
        return asking
    cause = f"{Path(record.file).name} has no column that is named as a wind direction"
    effect = f"so {', '.join(map(str, inputs))} stays as the scenario has it"
    warnings.warn(f"{cause}, {effect}.", RunWarning, stacklevel=4)
    return record
