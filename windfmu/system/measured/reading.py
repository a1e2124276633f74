"""Reads the file of a `File` component, as series in SI units."""

from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from windfmu.component.roles import HIGHEST_INTENSITY
from windfmu.data.series import Series, series_of, unbroken, wind_of
from windfmu.data.tables.options import ReadOptions
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.source import shown
from windfmu.errors import InputError
from windfmu.system.definition.sections import Column, File


@lru_cache(maxsize=4)
def _wind_record(file: str, column: str | None, read: ReadOptions, _version: object) -> Series:
    series = wind_of(read_table(file, read), column).series
    speed = series.values["speed"]
    values, units = {"speed": speed}, dict[str, str | None](speed="m/s")
    if "deviation" in series.values:
        ratio = np.divide(series.values["deviation"], speed, where=speed > 0, out=0 * speed)
        values["turbulence_intensity"] = ratio.clip(0, HIGHEST_INTENSITY)
        units["turbulence_intensity"] = "1"
    return replace(series, values=values, units=units)


def _version(component: File) -> object:
    status = Path(component.file).stat() if Path(component.file).exists() else None
    return status and (status.st_mtime_ns, status.st_size)


def wind_record(component: File) -> Series:
    return _wind_record(component.file, component.column, component.read, _version(component))


@lru_cache(maxsize=16)
def _columns(file: str, wanted: tuple[str, ...], read: ReadOptions, _version: object) -> Series:
    return series_of(read_table(file, read, takes_units=True), wanted)


def _by_unit(component: File) -> dict[str | None, Series]:
    columns, parts = list(map(Column.of, component.columns.values())), {}
    for unit in dict.fromkeys(column.unit for column in columns):
        wanted = tuple(dict.fromkeys(c.column for c in columns if c.unit == unit))
        options = component.read.model_copy(update={"unit": unit or component.read.unit})
        parts[unit] = _columns(component.file, wanted, options, _version(component))
    return parts


def any_series(component: File) -> Series:
    return next(iter(_by_unit(component).values())) if component.columns else wind_record(component)


def first_stamp(component: File) -> tuple[datetime | None, float]:
    """With the interval of its rows."""
    series = any_series(component)
    start, zone = series.start, component.read.timezone
    return start.astimezone(
        ZoneInfo(zone)
    ) if start and start.tzinfo and zone else start, series.interval


def read_file(component: File, start: float = -np.inf, stop: float = np.inf) -> Series:
    """The component's outputs over time, in SI. A long gap from `start` to `stop` is refused."""
    if not component.columns:
        return unbroken(wind_record(component), start, stop)
    columns = {name: Column.of(given) for name, given in component.columns.items()}
    parts = {unit: unbroken(each, start, stop) for unit, each in _by_unit(component).items()}
    first = next(iter(parts.values()))
    if not all(np.array_equal(part.times, first.times) for part in parts.values()):
        raise InputError(
            shown(component.file), "the columns' gaps differ; give each its own component"
        )
    return replace(
        first,
        values={name: parts[c.unit].values[c.column] * c.scale for name, c in columns.items()},
        units={name: parts[c.unit].units[c.column] for name, c in columns.items()},
        notes=tuple(dict.fromkeys(note for part in parts.values() for note in part.notes)),
        bearings=tuple(
            name
            for name, c in columns.items()
            if c.column in parts[c.unit].bearings and abs(c.scale) == 1
        ),
    )


def covered_time(series: Series) -> float:
    """A logger's last row stands for one interval more; a list of breakpoints just ends."""
    regular = len(series.times) > 2 and np.allclose(np.diff(series.times), series.interval)
    return float(series.times[-1] + series.interval * regular)
