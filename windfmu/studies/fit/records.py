"""A test's file as arrays in the model's units. No row is resampled, and no measurement made up."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from windfmu.data.quantities import read_quantity
from windfmu.data.tables.header_units import BRACKETS
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.roles import Role
from windfmu.data.tables.table import DataTable, Floats
from windfmu.data.times.timeline import find_timeline
from windfmu.errors import InputError, Place, at
from windfmu.system.definition.sections import Column
from windfmu.system.interface import FmuVariable
from windfmu.system.system import Signal
from windfmu.system.values import unit_conversion

from .schema import FitSettings, FitTest
from .subject import FitSubject

Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class FitRecord:
    name: str
    test: FitTest
    values: dict[Signal, float | str]  # its own
    times: Floats  # from the start of its run, never falling
    origin: float  # that start, on the file's clock
    inputs: dict[Signal, Floats]  # NaN where blank
    measured: dict[Signal, Floats]  # likewise
    notes: tuple[str, ...]


def _in_order(table: DataTable, rows: Rows) -> tuple[Rows, Floats]:
    """The rows that have a time, by that time. A dated file counts from its first row."""
    if (timeline := find_timeline(table)) is None:
        remedy = "set the read option time_column or interval, or settle for operating points"
        raise table.source.error(None, "found no column of times", remedy, option="time_column")
    timed = rows[np.isfinite(timeline.seconds[rows])]
    if len(timed) < 2:
        raise table.source.error(None, "a test needs two rows with a time; set settle for one")
    if len(timed) < len(rows):
        table.source.note(f"{len(rows) - len(timed):,} rows with no time are left out.")
    times = timeline.seconds[timed]
    if np.all(np.diff(times) <= 0):
        timed, times = timed[::-1], times[::-1]
    if len(late := np.flatnonzero(np.diff(times) < 0)):
        place = f"row {table.row_numbers[timed[late[0] + 1]]}"
        if np.sum(times < np.maximum.accumulate(times)) > max(2, len(times) / 20):
            remedy = 'if the file holds several tests, choose one, as in read.select = "test=A"'
            raise table.source.error(place, f"the time starts again; {remedy}")
        table.source.note(f"Rows out of order are sorted (first: {place}).")
    order = np.argsort(times, kind="stable")
    return timed[order], np.round(
        times[order] - timeline.dated * times.min(), 6 if timeline.dated else 12
    )


def _in_unit(table: DataTable, given: Column, variable: FmuVariable) -> Floats:
    """A column in the variable's unit. With no unit anywhere, it is taken to be in that."""
    column, notes = table.column(given.column), list(table.source.notes)
    quantity = read_quantity(table, column, Role.OTHER)  # a shaft's speed is not held to a wind's
    # What those notes say depends on the variable's unit.
    moot = ("states no unit", *(["converted from"] if variable.unit else []))
    added = table.source.notes[len(notes) :]
    table.source.notes[len(notes) :] = [n for n in added if not any(each in n for each in moot)]

    def converted(name: str) -> Floats:
        gain, offset = unit_conversion(replace(variable, unit=name, definition=None), variable)
        return given.scale * (gain * quantity.values + offset)

    if quantity.unit:
        return converted(quantity.unit.si)
    if given.unit:
        return converted(given.unit)
    for name in filter(None, [column.unit_text.strip("[]()"), *BRACKETS.findall(column.name)]):
        with suppress(InputError):  # brackets also hold remarks
            return converted(name)
    if variable.unit not in ("", "1"):
        table.source.note(f"{column.name} states no unit, and is taken to be in {variable.unit}.")
    return converted("")


def _check_input(table: DataTable, rows: Rows, values: Floats, variable: FmuVariable) -> None:
    wrong = (values < variable.bounds.lowest) | (values > variable.bounds.highest)
    rule = f"{variable.bounds} {variable.unit}".strip()
    if not wrong.any() and variable.kind != "real":
        wrong, rule = np.nan_to_num(values) % 1 != 0, "a whole number"
    if wrong.any():
        cause = f"it must be {rule}, not {values[wrong][0]:.6g}; mend the file, or check its unit"
        raise table.source.error(f"row {table.row_numbers[rows[wrong][0]]}", cause)


def _columns(
    subject: FitSubject, table: DataTable, rows: Rows, test: FitTest, key: str, place: Place
) -> dict[Signal, Floats]:
    found = {}
    for name, column in getattr(test, key).items():
        with at(f"{place}.{key}.{name}"):
            if key == "inputs":
                causalities = ("input",) if test.settle is None else ("input", "parameter")
                subject.check_free(signal := subject.find(name, "input", *causalities))
            else:
                signal = subject.find(name, "output", "output", "local")
            variable = subject.system.variable(signal)
            values = found[signal] = _in_unit(table, column, variable)[rows]
            if np.isnan(values).all():
                raise table.source.error(f"column {column.column}", "it has no value in these rows")
            if key == "inputs":
                _check_input(table, rows, values, variable)
    return found


def _window(table: DataTable, test: FitTest) -> tuple[Rows, Floats, float]:
    rows = np.arange(len(table))
    if test.settle is not None:
        return rows, np.zeros(len(rows)), 0.0
    rows, times = _in_order(table, rows)
    start = times[0] if test.start is None else test.start
    inside = (times >= start) & (times <= (np.inf if test.stop is None else test.stop))
    if not np.any(times[inside] > start):
        cause = f"no time passes in this test; its rows go from {times[0]:g} to {times[-1]:g} s"
        raise InputError(f"{cause}, so check start and stop")
    if test.start is None and 0 < start < (times[-1] - start) / 10:
        table.source.note(f"The run starts at the first row, {start:g} s; set start if it is 0.")
    return rows[inside], times[inside] - start, float(start)


def read_record(study: FitSettings, subject: FitSubject, number: int) -> FitRecord:
    test, place = study.tests[number - 1], study.place(f"tests[{number}]")
    with at(place):
        table = read_table(study.locate(test.file), test.read)
        rows, times, origin = _window(table, test)
    inputs, measured = (
        _columns(subject, table, rows, test, key, place) for key in ("inputs", "outputs")
    )
    values = subject.values(test.set, study, f"tests[{number}].set")
    for signal in inputs.keys() & values.keys():
        cause = "a column drives it too; keep one"
        raise InputError(f"{place}.set.{subject.name(signal)}", cause)
    blank = np.isnan([np.zeros(len(rows)), *inputs.values()]).any(axis=0)
    if blank.any():
        fate = "is filled from the rows beside it" if test.settle is None else "leaves its row out"
        first = f"first of {blank.sum():,}: row {table.row_numbers[rows[blank][0]]}"
        table.source.note(f"A blank input {fate} ({first}).")
    if test.settle is not None:
        if blank.all():
            raise InputError(place, "no row has a value for every input; mend the file")
        inputs, measured = ({s: v[~blank] for s, v in each.items()} for each in (inputs, measured))
        times = times[~blank]
    name = test.name or ", ".join([test.file.name, *test.read.select])
    notes = tuple(f"{test.file.name}: {note}" for note in table.source.notes)
    return FitRecord(name, test, values, times, origin, inputs, measured, notes)
