"""Reads the file of a `File` component, as series in SI units."""

from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from windfmu.cache import sha256_of
from windfmu.component.roles import HIGHEST_INTENSITY
from windfmu.data.frames import frame_at, read_table_or_frame
from windfmu.data.scales import remaining_scale, scale_doubt
from windfmu.data.series import Series, series_of, unbroken, wind_of
from windfmu.data.tables.header_units import HeaderUnit, any_unit
from windfmu.data.tables.options import ReadOptions
from windfmu.data.tables.source import shown
from windfmu.data.times.moments import zone_of
from windfmu.errors import InputError
from windfmu.system.definition.sections import Column, File


def _version(component: File) -> str | None:
    """The hash of the file's content. It is in the caches' keys, so other content is read anew."""
    if frame_at(component.file):  # whose path is made of that hash
        return None
    try:
        return sha256_of(Path(component.file))
    except OSError:  # reading it gives the better error
        return None


@lru_cache(maxsize=4)
def _wind_record(
    file: str, column: str | None, direction: bool | str, read: ReadOptions, _version: object
) -> Series:
    series = wind_of(read_table_or_frame(file, read), column, direction=direction).series
    speed = series.values["speed"]
    values = {"speed": speed}
    units: dict[str, str | None] = {"speed": "m/s"}
    if "deviation" in series.values:
        in_a_calm = np.zeros_like(speed)
        intensity = np.divide(series.values["deviation"], speed, where=speed > 0, out=in_a_calm)
        values["turbulence_intensity"] = intensity.clip(0, HIGHEST_INTENSITY)
        units["turbulence_intensity"] = "1"
    if "direction" in series.values:
        values["direction"], units["direction"] = series.values["direction"], "rad"
    return replace(series, values=values, units=units)


def wind_record(component: File) -> Series:
    """Reads a file as a wind record. Its long gaps are not checked yet; `read_file` does that.

    Args:
        component: One that has no `columns`.

    Returns:
        The "speed", and the "turbulence_intensity" if the file has standard deviations. If the
        component asks for the "direction" and the file has one, that too.
    """
    return _wind_record(
        component.file, component.column, component.direction, component.read, _version(component)
    )


@lru_cache(maxsize=16)
def _columns(file: str, wanted: tuple[str, ...], read: ReadOptions, _version: object) -> Series:
    return series_of(read_table_or_frame(file, read, takes_units=True), wanted)


def _by_unit(component: File) -> dict[str | None, Series]:
    """The columns, in one series for each unit that they are given, since a read takes one unit."""
    columns = [Column.of(given) for given in component.columns.values()]
    by_unit = {}
    for unit in dict.fromkeys(column.unit for column in columns):
        headings = tuple(dict.fromkeys(each.column for each in columns if each.unit == unit))
        options = component.read.model_copy(update={"unit": unit or component.read.unit})
        by_unit[unit] = _columns(component.file, headings, options, _version(component))
    return by_unit


def series_for_times(component: File) -> Series:
    """A series with the file's times, start and interval. It may hold only some of the columns."""
    if not component.columns:
        return wind_record(component)
    return next(iter(_by_unit(component).values()))


def first_stamp(component: File) -> tuple[datetime | None, float]:
    """When a file starts, and how far apart its rows are.

    Returns:
        The date of the first row, or None if the rows have no dates; and the interval in seconds.
        The date is in the zone of the read option `timezone`, if there is one.
    """
    series = series_for_times(component)
    start, zone = series.start, component.read.timezone
    if start and start.tzinfo and zone:
        start = start.astimezone(zone_of(zone))
    return start, series.interval


def read_file(component: File, start: float = -np.inf, stop: float = np.inf) -> Series:
    """Reads the outputs of a component over the whole of its file, in SI.

    Args:
        component: The file, with the columns to read.
        start: From when the run needs it, in seconds from the first row.
        stop: Until when.

    Raises:
        InputError: If there is a long gap between `start` and `stop`.
    """
    if not component.columns:
        series = wind_record(component)
        if component.direction and "direction" not in series.values:
            cause = "no column is named as a wind direction; set direction to its heading"
            raise InputError(shown(component.file), cause)
        return unbroken(series, start, stop)
    by_unit = {unit: unbroken(each, start, stop) for unit, each in _by_unit(component).items()}
    first = next(iter(by_unit.values()))
    if any(series.start != first.start for series in by_unit.values()):
        cause = "only some columns' stamps end their intervals; give each its own component"
        raise InputError(shown(component.file), cause)
    if not all(np.array_equal(series.times, first.times) for series in by_unit.values()):
        cause = "the columns' gaps differ; give each its own component"
        raise InputError(shown(component.file), cause)

    values, units, bearings, means = {}, {}, [], []
    for output, given in component.columns.items():
        column = Column.of(given)
        series = by_unit[column.unit]
        scale = remaining_scale(_unit_from_file(component, column, series), column.scale)
        values[output] = series.values[column.column] * scale
        units[output] = series.units[column.column]
        # A direction that is scaled no longer comes round after a full turn.
        if column.column in series.bearings and abs(column.scale) == 1:
            bearings.append(output)
        if column.column in series.means:
            means.append(output)
    notes = dict.fromkeys(note for series in by_unit.values() for note in series.notes)
    outputs = replace(first, values=values, units=units, notes=tuple(notes))
    return replace(outputs, bearings=tuple(bearings), means=tuple(means))


def _unit_from_file(component: File, column: Column, series: Series) -> HeaderUnit | None:
    """The unit that a column was converted from, unless the user gave it one of that dimension."""
    written = series._written_units[column.column]
    text = column.unit or component.read.unit
    given = any_unit(text) if text else None
    if written and given and given.si == written.si:
        return None
    return written


def scale_warnings(component: File) -> list[str]:
    """A warning for each column whose scale may convert its unit a second time."""
    scaled = [each for each in map(Column.of, component.columns.values()) if each.scale != 1]
    if not scaled:  # which spares hashing the file again
        return []
    by_unit = _by_unit(component)
    warnings = []
    for column in scaled:
        unit = _unit_from_file(component, column, by_unit[column.unit])
        if doubt := scale_doubt(column.column, unit, column.scale):
            warnings.append(doubt)
    return warnings


def covered_time(series: Series) -> float:
    """How many seconds a series covers.

    Evenly spaced rows are a logger's, whose last row stands for one interval more, as the last of
    any means does. Any others are breakpoints, which end with the last one.
    """
    is_even = len(series.times) > 2 and np.allclose(np.diff(series.times), series.interval)
    if is_even or series.means:
        return float(series.times[-1] + series.interval)
    return float(series.times[-1])
