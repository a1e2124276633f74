"""Holds a data file's column against the input that it drives."""

import re

import numpy as np

from windfmu.data.quantities import implausible
from windfmu.data.tables.source import shown
from windfmu.errors import InputError
from windfmu.system.definition.sections import File
from windfmu.system.system import Link, System

from .packing import unpack_series

_AIR = re.compile("(air|ambient)_temperature")


def check_units(component: File, ours: str, theirs: str) -> None:
    """Refuses an energy for an input of power, with the option that makes it one."""
    if (ours, theirs) == ("J", "W"):
        remedy = "set the read option energy to interval if each row holds its interval's energy"
        cause = f"the column is an energy, and the input a power; {remedy}"
        raise InputError(
            shown(component.file), f"{cause}, or to cumulative if it is a meter's reading"
        )


def check_column(component: File, link: Link, system: System) -> None:
    """Refuses a column that would end the run part-way, or whose degrees would pass as radians."""
    recipe, variable = system.members[link.source.component].recipe, system.variable(link.target)
    if recipe is None:  # a resumed run, which was checked at its start
        return
    times, columns = unpack_series(recipe)
    values = link.gain * columns[link.source.variable] + link.offset
    key = f"components.{link.source.component}.columns.{link.source.variable}"
    key = "its column, in units," if component.is_frame else key
    unitless = not system.variable(link.source).unit
    if unitless and variable.unit == "rad" and (largest := np.abs(values).max()) > 6.3:
        cause = f"{link.source} states no unit, and reaches {largest:.4g}"
        raise InputError(shown(component.file), f'{cause}; give {key} the unit "deg" or "rad"')
    if unitless and variable.unit == "K" and _AIR.search(variable.name) and values.max() < 150:
        cause = f"{link.source} states no unit, and {values.max():.4g} K is too cold for air"
        raise InputError(shown(component.file), f'{cause}; give {key} a unit, such as "degC"')
    wind = variable.unit == "m/s" and re.search(r"(?i)wind|mean_speed", link.target.variable)
    if unitless and wind and (doubt := implausible(values, times[-1])):
        cause = f"{link.source} states no unit, and {doubt}"
        raise InputError(shown(component.file), f"{cause}; if it is a speed, give {key} its unit")
    during = (times >= float(system.schedule.start)) & (times <= float(system.schedule.stop))
    outside = during & ((values < variable.bounds.lowest) | (values > variable.bounds.highest))
    if outside.any() and system.members[link.target.component].recipe:  # a partner's may allow it
        row = outside.argmax()
        cause = f"{link.source} gives {values[row]:.6g} at {times[row]:.10g} s"
        rule = f"{link.target} must be {variable.bounds}"
        raise InputError(
            shown(component.file), f"{cause}, but {rule}; mend the file, or check its unit"
        )
