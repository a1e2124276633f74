"""Data files as components: their columns become the outputs of a TimeSeries FMU."""

import re
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from windfmu.data.frames import first_elapsed
from windfmu.data.quantities import implausible
from windfmu.data.series import Series, series_of, unbroken, wind_of
from windfmu.data.tables.options import ReadOptions
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.source import FRAME, shown
from windfmu.data.times.moments import steady
from windfmu.data.times.placing import placed
from windfmu.errors import InputError
from windfmu.fmu.recipe import Recipe
from windfmu.fmu.sources import builtin_models, find_model

from .sections import Column, File
from .system import Link, System

_IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)
_AIR = re.compile("(air|ambient)_temperature")
_UNIT_OPTION = "(read option unit)"


def wind_limit(variable: str) -> float:
    limit: float = getattr(builtin_models()["WindField"], variable).variable.bounds.highest
    return limit


@lru_cache(maxsize=4)
def _wind_record(file: str, column: str | None, read: ReadOptions, _version: object) -> Series:
    series = wind_of(read_table(file, read), column).series
    speed = series.values["speed"]
    values, units = {"speed": speed}, dict[str, str | None](speed="m/s")
    if "deviation" in series.values:
        ratio = np.divide(series.values["deviation"], speed, where=speed > 0, out=0 * speed)
        values["turbulence_intensity"] = ratio.clip(0, wind_limit("turbulence_intensity"))
        units["turbulence_intensity"] = "1"
    return replace(series, values=values, units=units)


def _version(component: File) -> object:
    status = Path(component.file).stat() if Path(component.file).exists() else None
    return status and (status.st_mtime_ns, status.st_size)


def wind_record(component: File) -> Series:
    return _wind_record(component.file, component.column, component.read, _version(component))


@lru_cache(maxsize=16)
def _columns(file: str, wanted: tuple[str, ...], read: ReadOptions, _version: object) -> Series:
    return series_of(read_table(file, read), wanted)


def _by_unit(component: File) -> dict[str | None, Series]:
    columns, parts = list(map(Column.of, component.columns.values())), {}
    for unit in dict.fromkeys(column.unit for column in columns):
        wanted = tuple(dict.fromkeys(c.column for c in columns if c.unit == unit))
        options = component.read.model_copy(update={"unit": unit or component.read.unit})
        parts[unit] = _columns(component.file, wanted, options, _version(component))
    return parts


def _any_series(component: File) -> Series:
    return next(iter(_by_unit(component).values())) if component.columns else wind_record(component)


def first_stamp(component: File) -> tuple[datetime | None, float]:
    """With the interval of its rows."""
    series = _any_series(component)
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


def series_recipe(component: File, series: Series) -> Recipe:
    source = find_model("TimeSeries")
    for name in series.values:
        if not _IDENTIFIER.fullmatch(name) or (hasattr(source.model, name) and name != "value"):
            raise InputError(f"columns.{name}", "choose another name, of letters, digits and _")
    headers = {name: Column.of(given).column for name, given in component.columns.items()}
    outputs = [
        [
            name,
            series.units[name] or "",
            f"{headers.get(name, name)} in {Path(component.file).name}",
            "bearing" if name in series.bearings else "real",
        ]
        for name in series.values
    ]
    table = np.concatenate([series.times, *series.values.values()]).astype("<f8")
    options = {"rows": len(series.times), "columns": outputs}
    return Recipe(source, options=options, data=table.tobytes())


def _on_calendar(component: File, date: datetime, start: float, stop: float) -> Series:
    whole, first = _any_series(component), first_stamp(component)[0]
    assert first
    try:
        found = placed(whole.times, first, whole.interval, date, start, stop)
    except InputError as error:
        raise InputError(shown(component.file), error) from None
    spans: list[list[float]] = []
    for low, high in sorted(found.spans):
        if spans and low <= spans[-1][1] + 1e-6:
            spans[-1][1] = max(high, spans[-1][1])
        else:
            spans.append([low, high])
    series, *_ = [read_file(component, *span) for span in spans]
    notes = [*series.notes, *filter(None, [found.note])]
    if date.tzinfo and not first.tzinfo:
        zone = steady(first.replace(tzinfo=date.tzinfo)).tzname()
        cause = f"Its stamps have no zone, and are taken to start in {zone}, as the run's clock was"
        notes.append(f"{cause} then (read option timezone).")
    values = {name: column[found.rows] for name, column in series.values.items()}
    return replace(series, times=found.times, values=values, notes=tuple(notes))


def file_recipe(component: File, system: System) -> Recipe:
    """The FMU that plays the file back. Refuses a file that does not cover the run."""
    start, stop = float(system.schedule.start), float(system.schedule.stop)
    if system.date and first_stamp(component)[0]:
        series = _on_calendar(component, system.date, start, stop)
    elif (covered := covered_time(series := read_file(component, start, stop))) < stop * (1 - 1e-9):
        cause = (
            f"it covers {covered:.10g} s ({covered / 3600:.4g} h), but the run lasts {stop:.10g} s"
        )
        raise InputError(
            shown(component.file), f"{cause}; shorten the run, or give a longer series"
        )
    if component.is_frame and not series.start and (late := first_elapsed(Path(component.file))):
        cause = f"Its times start at {late:.10g}, but its first row plays at time 0"
        system.warnings.append(f"{FRAME}: {cause}; make them start at 0, or give them as dates.")
    option = "(give it in units)" if component.is_frame and component.columns else _UNIT_OPTION
    notes = (note.replace(_UNIT_OPTION, option) for note in series.notes)
    system.notes += [f"{Path(component.file).name}: {note}" for note in notes]
    return series_recipe(component, series)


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
    names = [name for name, *_ in recipe.options["columns"]]
    times, *columns = np.frombuffer(recipe.data, "<f8").reshape(1 + len(names), -1)
    values = link.gain * columns[names.index(link.source.variable)] + link.offset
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
