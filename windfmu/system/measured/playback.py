"""Makes the FMU that plays a data file back over the span of a run."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from windfmu.data.series import Series
from windfmu.data.tables.source import shown
from windfmu.data.times.moments import steady
from windfmu.data.times.placing import placed
from windfmu.errors import InputError, at
from windfmu.fmu.recipe import Recipe
from windfmu.system.definition.sections import Column, File
from windfmu.system.system import System

from .packing import PlayedColumn, pack_series, reserved_names
from .reading import covered_time, first_stamp, read_file, scale_warnings, series_for_times

_IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)
_TOUCHING = 1e-6  # s; two spans that are this close are one
_ROUNDING = 1e-9  # the share of the run by which a file may fall short


def series_recipe(component: File, series: Series) -> Recipe:
    """Makes the recipe of the FMU that plays a series.

    Args:
        component: The file that the series was read from.
        series: Its columns in SI units, by the names of the outputs.
    """
    headers = {name: Column.of(given).column for name, given in component.columns.items()}
    columns = []
    for name, values in series.values.items():
        if not _IDENTIFIER.fullmatch(name) or name in reserved_names():
            raise InputError(f"columns.{name}", "choose another name, of letters, digits and _")
        description = f"{headers.get(name, name)} in {Path(component.file).name}"
        kind = "bearing" if name in series.bearings else "real"
        unit = series.units[name] or ""
        columns.append(PlayedColumn(name, values, description, kind, unit, name in series.means))
    return pack_series(series.times, columns)


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The spans in order, with those that touch or overlap made one."""
    joined: list[tuple[float, float]] = []
    for low, high in sorted(spans):
        if joined and low <= joined[-1][1] + _TOUCHING:
            joined[-1] = joined[-1][0], max(high, joined[-1][1])
        else:
            joined.append((low, high))
    return joined


def _on_calendar(
    component: File, first: datetime, date: datetime, start: float, stop: float
) -> Series:
    """Reads a file by its stamps, and gives the rows that a run needs, in the run's own time.

    Args:
        component: The file.
        first: The date of its first row.
        date: The calendar time of the run's time 0.
        start: When the run begins, in seconds.
        stop: When it ends.
    """
    whole = series_for_times(component)
    with at(shown(component.file)):
        short_years = whole._short_leap_years
        placing = placed(whole.times, first, whole.interval, date, start, stop, short_years)
    # A run over New Year may use both ends of a file. Each read gives all the rows, and refuses
    # the long gaps in its own span.
    reads = [read_file(component, low, high) for low, high in _joined(placing.spans)]
    series = reads[0]
    notes = list(series.notes)
    if placing.note:
        notes.append(placing.note)
    if date.tzinfo and not first.tzinfo:
        zone = steady(first.replace(tzinfo=date.tzinfo)).tzname()
        cause = f"Its stamps have no zone, and are taken to start in {zone}, as the run's clock was"
        notes.append(f"{cause} then (read option timezone).")
    values = {name: column[placing.rows] for name, column in series.values.items()}
    return replace(series, times=placing.times, values=values, notes=tuple(notes))


def _from_first_row(component: File, start: float, stop: float) -> Series:
    """Reads a file whose first row plays at time 0. Refuses one that does not cover the run."""
    series = read_file(component, start, stop)
    covered = covered_time(series)
    # A logger's row may stand for the interval before it, as its last does for that after it.
    if start < (series.times[-1] - covered) * (1 + _ROUNDING):
        cause = f"its first row plays at time 0, but the run starts at {start:.10g} s"
        remedy = "start the run at 0 or later"
        if series.start:
            remedy += ", or set simulation.date, and the file is read by its stamps"
        raise InputError(shown(component.file), f"{cause}; {remedy}")
    if covered < stop * (1 - _ROUNDING):
        cause = f"it covers {covered:.10g} s ({covered / 3600:.4g} h)"
        remedy = "shorten the run, or give a longer series"
        raise InputError(
            shown(component.file), f"{cause}, but the run lasts {stop:.10g} s; {remedy}"
        )
    return series


def file_recipe(component: File, system: System) -> Recipe:
    """How to build the FMU that plays a file back. Refuses a file that does not cover the run.

    Args:
        component: The file. It plays by its stamps if both it and the run have dates.
        system: Gives the span and the date, and gets the notes on how the file was read.
    """
    start, stop = float(system.schedule.start), float(system.schedule.stop)
    first, _interval = first_stamp(component)
    if system.date and first:
        series = _on_calendar(component, first, system.date, start, stop)
    else:
        series = _from_first_row(component, start, stop)
    file = Path(component.file).name
    if series.first_time:
        cause = f"Its times start at {series.first_time:.10g} s, but its first row plays at time 0"
        remedy = "make them start at 0, or give them as dates"
        system.warnings.append(f"{file}: {cause}; {remedy}.")
    system.warnings += [f"{file}: {each}" for each in scale_warnings(component)]
    named = [f"{file}: {note}" for note in series.notes]
    system.notes += named
    system.notes_on_files += named
    return series_recipe(component, series)
