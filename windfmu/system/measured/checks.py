"""Holds a data file's column against the input that it drives."""

import re
from pathlib import Path

import numpy as np

from windfmu.data.direction import logged_sectors
from windfmu.data.energy import POWER_UNITS
from windfmu.data.frames import read_table_or_frame
from windfmu.data.quantities import FASTEST_WIND, implausible, lost_as_wind
from windfmu.data.stuck import stuck_warning
from windfmu.data.tables.meanings import names_wind
from windfmu.data.tables.source import shown
from windfmu.data.tables.table import Floats
from windfmu.errors import InputError, Place, at
from windfmu.system.definition.sections import Column, File
from windfmu.system.interface import FmuVariable
from windfmu.system.system import Link, System
from windfmu.system.values import unit_conversion
from windfmu.system.wiring.winds import check_record_height

from .packing import unpack_series
from .reading import wind_record

# Partners' FMUs have no roles, so only a name can hint that an input is the air's or the wind's.
_AIR = re.compile("(air|ambient)_temperature")
_WIND = re.compile("wind|mean_speed", re.IGNORECASE)
_FULL_TURN = 6.3  # rad, rounded up; an angle beyond it is more likely in degrees
_BRIGHTEST_SUN = 2500  # W/m2; at the edge of a cloud, sunshine reaches about 2000
_COLDEST_AIR = 150  # K; below any air on Earth, and above any in degC or degF


def check_units(component: File, output: FmuVariable, driven: FmuVariable, converts: bool) -> None:
    """Refuses a column whose unit does not suit the input that it drives.

    Args:
        component: The one that plays the file back.
        output: Its output.
        driven: The input.
        converts: Whether the connection converts units.
    """
    if (output.unit, driven.unit) in POWER_UNITS.items():
        cause = "the column is an energy, and the input a power"
        remedy = (
            "set the read option energy to interval if each row holds its interval's energy, "
            "or to cumulative if it is a meter's reading"
        )
        raise InputError(shown(component.file), f"{cause}; {remedy}")
    if converts and output.name in component.columns:
        try:
            unit_conversion(output, driven)
        except InputError as error:
            column = f"column {Column.of(component.columns[output.name]).column}"
            remedy = "name another column, or write this one's true unit in the header"
            raise InputError(shown(component.file), column, f"{error.cause}; {remedy}") from None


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
            _check_no_wind(component, link, system, key)
        _check_bounds(link, system, times, values)
    if system.variable(link.target).unit == "W/m2" and values.max() > _BRIGHTEST_SUN:
        cause = f"{link.source} reaches {values.max():.4g} W/m2, which is more than the sun gives"
        system.warnings.append(f"{cause}; check its unit and its scale.")
    if _drives_wind(link, system) and component.read.gaps not in ("hold", "zero"):
        start, stop = float(system.schedule.start), float(system.schedule.stop)
        warnings = stuck_warning(str(link.source), times, values, start, stop)
        system.warnings += [line for line in warnings if line not in system.warnings]
    role = _role_of_target(link, system)
    if role == "mean_direction":
        _note_sectors(link, system, values)
    if role == "mean_wind" and not component.columns:
        height = wind_record(component)._height
        if height:
            check_record_height(system, link.target.component, Path(component.file).name, height)


def _role_of_target(link: Link, system: System) -> str | None:
    return system.members[link.target.component].interface.roles.get(link.target.variable)


def _note_sectors(link: Link, system: System, directions: Floats) -> None:
    """Points out directions that are only the centres of sectors, which are wider than a wake."""
    count = logged_sectors(directions)
    if count is None:
        return
    note = (
        f"{link.source} keeps to the centres of {count} sectors, so a wake loss can be far off; "
        "take that from the yield study, which allows for it."
    )
    if note not in system.notes:
        system.notes.append(note)


def _drives_wind(link: Link, system: System) -> bool:
    is_wind = _role_of_target(link, system) == "mean_wind" or _WIND.search(link.target.variable)
    return bool(is_wind) and system.variable(link.target).unit == "m/s"


def _check_no_wind(component: File, link: Link, system: System, key: str) -> None:
    """Refuses a column that lost values for being called a wind, and drives something else."""
    unit = system.variable(link.target).unit
    given = component.columns.get(link.source.variable)
    if unit in ("", "m/s") or given is None:
        return
    heading = Column.of(given).column
    if not names_wind(heading):  # which spares reading the file again
        return
    table = read_table_or_frame(component.file, component.read)
    lost = lost_as_wind(table, table.column(heading))
    if lost is not None:
        cause = f"{link.source} states no unit and is named as a wind, which cannot be {lost:g}"
        remedy = f'give {key} its unit, such as "{unit}"'
        raise InputError(f"{cause}, but it drives {link.target}; {remedy}")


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
    if _drives_wind(link, system):
        doubt = implausible(values, times[-1])
        if doubt:
            raise InputError(f"{no_unit}, and {doubt}; if it is a speed, give {key} its unit")
        if largest > FASTEST_WIND:
            remedy = f"give {key} its unit, or list that number in the read option missing"
            raise InputError(f"{no_unit}, and reaches {largest:.6g}, which no wind does; {remedy}")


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
