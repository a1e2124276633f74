"""Makes the FMU that plays a data file back over the span of a run."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from windfmu.data.frames import first_elapsed
from windfmu.data.series import Series
from windfmu.data.tables.source import FRAME, shown
from windfmu.data.times.moments import steady
from windfmu.data.times.placing import placed
from windfmu.errors import InputError
from windfmu.fmu.recipe import Recipe
from windfmu.system.definition.sections import Column, File
from windfmu.system.system import System

from .packing import PlayedColumn, pack_series, reserved_names
from .reading import any_series, covered_time, first_stamp, read_file

_IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)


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
        columns.append(PlayedColumn(name, values, description, kind, series.units[name] or ""))
    return pack_series(series.times, columns)


def _on_calendar(component: File, date: datetime, start: float, stop: float) -> Series:
    whole, first = any_series(component), first_stamp(component)[0]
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
    named = [f"{Path(component.file).name}: {note}" for note in series.notes]
    system.notes += named
    system.notes_on_files += named
    return series_recipe(component, series)
