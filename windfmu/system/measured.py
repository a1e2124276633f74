"""Data files as components: their columns become the outputs of a TimeSeries FMU."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from windfmu.data.quantities import implausible
from windfmu.data.series import Series, series_of, unbroken, wind_of
from windfmu.data.tables.options import ReadOptions
from windfmu.data.tables.reader import read_table
from windfmu.errors import InputError
from windfmu.fmu.recipe import Recipe
from windfmu.fmu.sources import builtin_models, find_model

from .sections import Column, Connection, File, split_name
from .system import Link, System

_IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)


def _wind_limit(variable: str) -> float:
    limit: float = getattr(builtin_models()["WindField"], variable).variable.bounds.highest
    return limit


@lru_cache(maxsize=4)
def _wind_record(file: str, column: str | None, read: ReadOptions, _version: object) -> Series:
    series = wind_of(read_table(file, read), column).series
    speed = series.values["speed"]
    values, units = {"speed": speed}, dict[str, str | None](speed="m/s")
    if "deviation" in series.values:
        ratio = np.divide(series.values["deviation"], speed, where=speed > 0, out=0 * speed)
        values["turbulence_intensity"] = ratio.clip(0, _wind_limit("turbulence_intensity"))
        units["turbulence_intensity"] = "1"
    return replace(series, values=values, units=units)


def _wind(component: File) -> Series:
    status = Path(component.file).stat() if Path(component.file).exists() else None
    version = status and (status.st_mtime_ns, status.st_size)
    return _wind_record(component.file, component.column, component.read, version)


def read_file(component: File, start: float = -np.inf, stop: float = np.inf) -> Series:
    """The component's outputs over time, in SI. A long gap from `start` to `stop` is refused."""
    if not component.columns:
        return unbroken(_wind(component), start, stop)
    columns = {name: Column.of(given) for name, given in component.columns.items()}
    parts = {}
    for unit in dict.fromkeys(column.unit for column in columns.values()):
        wanted = list(dict.fromkeys(c.column for c in columns.values() if c.unit == unit))
        options = component.read.model_copy(update={"unit": unit or component.read.unit})
        parts[unit] = unbroken(series_of(read_table(component.file, options), wanted), start, stop)
    first = next(iter(parts.values()))
    if not all(np.array_equal(part.times, first.times) for part in parts.values()):
        raise InputError(component.file, "the columns' gaps differ; give each its own component")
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


def file_recipe(component: File, system: System) -> Recipe:
    """The FMU that plays the file back. Refuses a file that does not cover the run."""
    stop = float(system.schedule.stop)
    series = read_file(component, float(system.schedule.start), stop)
    if (covered := covered_time(series)) < stop * (1 - 1e-9):
        cause = (
            f"it covers {covered:.10g} s ({covered / 3600:.4g} h), but the run lasts {stop:.10g} s"
        )
        raise InputError(component.file, f"{cause}; shorten the run, or give a longer series")
    system.notes += [f"{Path(component.file).name}: {note}" for note in series.notes]
    return series_recipe(component, series)


def check_units(component: File, ours: str, theirs: str) -> None:
    """Refuses an energy for an input of power, with the option that makes it one."""
    if (ours, theirs) == ("J", "W"):
        remedy = "set the read option energy to interval if each row holds its interval's energy"
        cause = f"the column is an energy, and the input a power; {remedy}"
        raise InputError(component.file, f"{cause}, or to cumulative if it is a meter's reading")


def check_column(component: File, link: Link, system: System) -> None:
    """Refuses a column that would end the run part-way, or whose degrees would pass as radians."""
    recipe, variable = system.members[link.source.component].recipe, system.variable(link.target)
    if recipe is None:  # a resumed run, which was checked at its start
        return
    names = [name for name, *_ in recipe.options["columns"]]
    times, *columns = np.frombuffer(recipe.data, "<f8").reshape(1 + len(names), -1)
    values = link.gain * columns[names.index(link.source.variable)] + link.offset
    key = f"components.{link.source.component}.columns.{link.source.variable}"
    unitless = not system.variable(link.source).unit
    if unitless and variable.unit == "rad" and (largest := np.abs(values).max()) > 6.3:
        cause = f"{link.source} states no unit, and reaches {largest:.4g}"
        raise InputError(component.file, f'{cause}; give {key} the unit "deg" or "rad"')
    wind = variable.unit == "m/s" and re.search(r"(?i)wind|mean_speed", link.target.variable)
    if unitless and wind and (doubt := implausible(values, times[-1])):
        cause = f"{link.source} states no unit, and {doubt}"
        raise InputError(component.file, f"{cause}; if it is a speed, give {key} its unit")
    during = (times >= float(system.schedule.start)) & (times <= float(system.schedule.stop))
    outside = during & ((values < variable.bounds.lowest) | (values > variable.bounds.highest))
    if outside.any() and system.members[link.target.component].recipe:  # a partner's may allow it
        row = outside.argmax()
        cause = f"{link.source} gives {values[row]:.6g} at {times[row]:.10g} s"
        rule = f"{link.target} must be {variable.bounds}"
        raise InputError(component.file, f"{cause}, but {rule}; mend the file, or check its unit")


def rewire_for_wind(data: dict[str, Any], fields: list[str], record: File) -> None:
    """Edits a scenario's data so that the record drives the named wind fields."""
    series, components = _wind(record), data["components"]
    drives = {"speed": "mean_speed", "turbulence_intensity": "turbulence_intensity"}
    drives = {output: input_ for output, input_ in drives.items() if output in series.values}
    taken = {f"{field}.{input_}" for field in fields for input_ in drives.values()}
    wires = [(given, _connection(given)) for given in data.get("connections", [])]
    drivers = {split_name(wire.source, components)[0] for _, wire in wires if wire.target in taken}
    kept = [(given, wire) for given, wire in wires if wire.target not in taken]
    data["connections"] = [given for given, _ in kept]
    for event in data.get("events", []):
        event["set"] = {key: value for key, value in event["set"].items() if key not in taken}
    mentions = [
        *(end for _, wire in kept for end in (wire.source, wire.target)),
        *(key for event in data.get("events", []) for key in event["set"]),
        *(
            key
            for each in data.get("summary", {}).values()
            for key in each["of"] + each.get("per", [])
        ),
    ]
    idle = (drivers & components.keys()) - {split_name(key, components)[0] for key in mentions}
    name = min((each for each in idle if "file" in components[each]), default="mast")
    if asked := data["simulation"].get("record"):
        gone = idle - {name}
        data["simulation"]["record"] = [
            k for k in asked if split_name(k, components)[0] not in gone
        ]
    for each in idle:
        del components[each]
    while name in components:
        name += "_"
    components[name] = record.model_dump(mode="json", exclude_defaults=True)
    for field in fields:
        parameters = components[field].setdefault("parameters", {})
        parameters["averaging_time"] = min(series.interval, _wind_limit("averaging_time"))
        if "turbulence_intensity" in drives:
            parameters["turbulence"] = "given"
            parameters["intensity_time"] = min(series.interval, _wind_limit("intensity_time"))
        for output, input_ in drives.items():
            parameters.pop(input_, None)
            data["connections"].append(f"{name}.{output} -> {field}.{input_}")


def _connection(given: str | dict[str, Any]) -> Connection:
    return Connection.of(given) if isinstance(given, str) else Connection(**given)
