"""Holds a data file's column against the input that it drives."""

import re

import numpy as np

from windfmu.data.quantities import implausible
from windfmu.data.tables.source import shown
from windfmu.data.tables.table import Floats
from windfmu.errors import InputError, Place, at
from windfmu.system.definition.sections import File
from windfmu.system.system import Link, System

from .packing import unpack_series

# Partners' FMUs have no roles, so only a name can hint that an input is the air's or the wind's.
_AIR = re.compile("(air|ambient)_temperature")
_WIND = re.compile("wind|mean_speed", re.IGNORECASE)
_FULL_TURN = 6.3  # rad, rounded up; an angle beyond it is more likely in degrees
_COLDEST_AIR = 150  # K; below any air on Earth, and above any in degC or degF


def check_units(component: File, column_unit: str, input_unit: str) -> None:
    """Refuses an energy for an input of power, and names the option that makes it one.

    Args:
        component: The one that plays the file back.
        column_unit: The SI unit of its output.
        input_unit: That of the input which it drives.
    """
    if (column_unit, input_unit) == ("J", "W"):
        cause = "the column is an energy, and the input a power"
        remedy = (
            "set the read option energy to interval if each row holds its interval's energy, "
            "or to cumulative if it is a meter's reading"
        )
        raise InputError(shown(component.file), f"{cause}; {remedy}")


def check_column(component: File, link: Link, system: System, column: Place) -> None:
    """Refuses a column that lacks a unit which it seems to need, or that would end the run.

    Args:
        component: The one that plays the file back.
        link: From one of its outputs to an input.
        system: One that has a member for each end of the link.
        column: Where the scenario names the column, which is where a unit can be given.
    """
    recipe = system.members[link.source.component].recipe
    if recipe is None:  # a resumed run, which was checked at its start
        return
    times, columns = unpack_series(recipe)
    values = link.gain * columns[link.source.variable] + link.offset
    with at(shown(component.file)):
        if not system.variable(link.source).unit:
            key = "its column, in units," if component.is_frame else str(column)
            _check_missing_unit(link, system, times, values, key)
        _check_bounds(link, system, times, values)


def _check_missing_unit(
    link: Link, system: System, times: Floats, values: Floats, key: str
) -> None:
    """Refuses values with no unit that can hardly be in the unit of the input."""
    target, no_unit = system.variable(link.target), f"{link.source} states no unit"
    largest = np.abs(values).max()
    if target.unit == "rad" and largest > _FULL_TURN:
        raise InputError(
            f'{no_unit}, and reaches {largest:.4g}; give {key} the unit "deg" or "rad"'
        )
    if target.unit == "K" and _AIR.search(target.name) and values.max() < _COLDEST_AIR:
        cause = f"{no_unit}, and {values.max():.4g} K is too cold for air"
        raise InputError(f'{cause}; give {key} a unit, such as "degC"')
    role = system.members[link.target.component].interface.roles.get(link.target.variable)
    is_wind = role == "mean_wind" or _WIND.search(link.target.variable)
    if target.unit == "m/s" and is_wind:
        doubt = implausible(values, times[-1])
        if doubt:
            raise InputError(f"{no_unit}, and {doubt}; if it is a speed, give {key} its unit")


def _check_bounds(link: Link, system: System, times: Floats, values: Floats) -> None:
    """Refuses a row within the run that lies outside the bounds of the input."""
    if system.members[link.target.component].recipe is None:  # a partner's FMU may allow it
        return
    bounds = system.variable(link.target).bounds
    during = (times >= float(system.schedule.start)) & (times <= float(system.schedule.stop))
    outside = during & ((values < bounds.lowest) | (values > bounds.highest))
    if outside.any():
        row = outside.argmax()
        cause = f"{link.source} gives {values[row]:.6g} at {times[row]:.10g} s"
        rule = f"{link.target} must be {bounds}"
        raise InputError(f"{cause}, but {rule}; mend the file, or check its unit")
