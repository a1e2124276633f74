"""A test's file as arrays in the model's units. No row is resampled, and no measurement made up."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from windfmu.data.column_units import is_part_of_name, written_unit
from windfmu.data.quantities import note_conversion, read_quantity
from windfmu.data.scales import remaining_scale, scale_doubt
from windfmu.data.tables.cells import Kind
from windfmu.data.tables.header_units import HeaderUnit
from windfmu.data.tables.meanings import Meaning
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.table import DataTable, Floats, TableColumn
from windfmu.data.times.timeline import find_timeline
from windfmu.errors import InputError, at
from windfmu.system.definition.sections import Column
from windfmu.system.interface import FmuVariable
from windfmu.system.system import Signal
from windfmu.system.values import unit_conversion

from .schema import FitSettings, FitTest
from .subject import FitSubject

Rows = NDArray[np.intp]


_FEW_LATE_ROWS = 2  # or one row in 20; more mean that the time starts again
# What a cycler's column of states calls its steps, such as D, "CC_DChg" and "CCCV charge".
_DISCHARGING = re.compile(r"(?i)d|.*(disch|dis[ _-]?chg|dchg|dch\b|entlad).*|dis")
_CHARGING = re.compile(r"(?i)c|.*(charg|chg|\bcha\b|laden).*")


@dataclass(frozen=True, eq=False)
class FitRecord:
    """One test, as it was read.

    Attributes:
        name: Its name in the results.
        test: Its table in the study's file.
        values: Those of its own `set`.
        times: Of its rows, in s from the start of its run. They never fall.
        origin: That start, on the file's clock.
        inputs: Each input's value in each row, with NaN where it is blank.
        measured: Each output's, likewise.
        notes: How its file was read.
    """

    name: str
    test: FitTest
    values: dict[Signal, float | str]
    times: Floats
    origin: float
    inputs: dict[Signal, Floats]
    measured: dict[Signal, Floats]
    notes: tuple[str, ...]


def _in_order(table: DataTable, rows: Rows) -> tuple[Rows, Floats]:
    """The rows that have a time, by that time. A dated file counts from its first row."""
    timeline = find_timeline(table)
    if timeline is None:
        remedy = "set the read option time_column or interval, or settle for operating points"
        raise table.source.error(None, "found no column of times", remedy, option="time_column")
    timed = rows[np.isfinite(timeline.seconds[rows])]
    if len(timed) < 2:
        raise table.source.error(None, "a test needs two rows with a time; set settle for one")
    if len(timed) < len(rows):
        table.source.note(f"{len(rows) - len(timed):,} rows with no time are left out.")
    times = timeline.seconds[timed]
    if np.all(np.diff(times) <= 0):  # the newest row comes first
        timed, times = timed[::-1], times[::-1]
    falls = np.flatnonzero(np.diff(times) < 0)
    if len(falls):
        place = f"row {table.row_numbers[timed[falls[0] + 1]]}"
        late_rows = np.sum(times < np.maximum.accumulate(times))
        if late_rows > max(_FEW_LATE_ROWS, len(times) / 20):
            remedy = 'if the file holds several tests, choose one, as in read.select = "test=A"'
            raise table.source.error(place, f"the time starts again; {remedy}")
        table.source.note(f"Rows out of order are sorted (first: {place}).")
    order = np.argsort(times, kind="stable")
    if timeline.dated:  # seconds since 1970 resolve no more than a microsecond
        return timed[order], np.round(times[order] - times.min(), 6)
    return timed[order], np.round(times[order], 12)


def _in_unit(table: DataTable, given: Column, variable: FmuVariable) -> Floats:
    """A column in the variable's unit. With no unit anywhere, it is taken to be in that."""
    column = table.column(given.column)
    written = written_unit(table, column)
    # The reader need not know the user's unit or the variable's: a partner's FMU may define it.
    known_unit = given.unit
    if not known_unit and written == variable.unit:
        known_unit = written
    if column.unit and not column.unit.tentative:  # what the file surely states holds
        known_unit = None
    if known_unit:
        column = replace(column, unit=HeaderUnit(known_unit, text=known_unit), unit_from="header")
    # With no meaning, a shaft's speed is not held to what a wind's can be.
    quantity = read_quantity(table, column, Meaning.OTHER, alone=False, note_unit=False)
    if not quantity.unit:
        if variable.unit not in ("", "1") and not is_part_of_name(column, written):
            what = f"is in {written}" if written else "states no unit"
            table.source.note(f"{column.name} {what}, and is taken to be in {variable.unit}.")
        return given.scale * quantity.values
    if not variable.unit:  # then SI may not be what the FMU expects
        note_conversion(table, column, quantity.unit)
    in_file = replace(variable, unit=quantity.unit.si, definition=None)
    gain, offset = unit_conversion(in_file, variable)
    from_file = None if given.unit or quantity.unit_from == "option" else quantity.unit
    if doubt := scale_doubt(column.name, from_file, given.scale):
        table.source.note(doubt)
    return remaining_scale(from_file, given.scale) * (gain * quantity.values + offset)


def _with_sign(table: DataTable, rows: Rows, column: TableColumn, values: Floats) -> Floats:
    """A current or a power with its sign, where a cycler logs its size and a column of states.

    It is then positive in charge, as in the logs of cyclers that do write the sign. Only
    the test's own rows count, and they stay as they are unless they hold both states.
    """
    flows = np.abs(values) > 0
    has_both_signs = np.any(values > 0) and np.any(values < 0)
    if has_both_signs:
        return values
    for states in table.columns:
        if states.kind is not Kind.WORD:
            continue
        cells = table.text(states)[rows]
        names = set(cells[flows].tolist())
        discharging = [name for name in names if _DISCHARGING.fullmatch(name)]
        if discharging and any(map(_CHARGING.fullmatch, names - set(discharging))):
            what = (
                f"{column.name} has one sign in charge and in discharge, so {states.name} sets it"
            )
            table.source.note(
                f"{what}: before scale, it is negative in {', '.join(sorted(discharging))}."
            )
            return np.where(np.isin(cells, np.array(discharging, cells.dtype)), -values, values)
    return values


def _check_input(table: DataTable, rows: Rows, values: Floats, variable: FmuVariable) -> None:
    """Refuses a value that the variable cannot take, and names its row."""
    wrong = (values < variable.bounds.lowest) | (values > variable.bounds.highest)
    rule = f"{variable.bounds} {variable.unit}".strip()
    if not wrong.any() and variable.kind != "real":
        wrong, rule = np.nan_to_num(values) % 1 != 0, "a whole number"
    if wrong.any():
        cause = f"it must be {rule}, not {values[wrong][0]:.6g}; mend the file, or check its unit"
        raise table.source.error(f"row {table.row_numbers[rows[wrong][0]]}", cause)


def _read_column(table: DataTable, rows: Rows, given: Column, variable: FmuVariable) -> Floats:
    values = _in_unit(table, given, variable)[rows]
    if variable.unit in ("A", "mA", "W", "kW"):
        values = _with_sign(table, rows, table.column(given.column), values)
    if np.isnan(values).all():
        raise table.source.error(f"column {given.column}", "it has no value in these rows")
    return values


def _inputs(
    study: FitSettings, subject: FitSubject, number: int, table: DataTable, rows: Rows
) -> dict[Signal, Floats]:
    test = study.tests[number - 1]
    # Each operating point is a run of its own, so its columns may be parameters too.
    causalities = ("input",) if test.settle is None else ("input", "parameter")
    found = {}
    for name, column in test.inputs.items():
        with at(study.place(f"tests[{number}].inputs.{name}")):
            signal = subject.find(name, "input", *causalities)
            subject.check_free(signal)
            variable = subject.system.variable(signal)
            found[signal] = _read_column(table, rows, column, variable)
            _check_input(table, rows, found[signal], variable)
    return found


def _outputs(
    study: FitSettings, subject: FitSubject, number: int, table: DataTable, rows: Rows
) -> dict[Signal, Floats]:
    found = {}
    for name, column in study.tests[number - 1].outputs.items():
        with at(study.place(f"tests[{number}].outputs.{name}")):
            signal = subject.find(name, "output", "output", "local")
            found[signal] = _read_column(table, rows, column, subject.system.variable(signal))
    return found


def _window(table: DataTable, test: FitTest) -> tuple[Rows, Floats, float]:
    """The test's rows, their times since its start, and that start on the file's clock."""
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
    """Reads and checks one of a study's tests. Their numbers start at 1."""
    test = study.tests[number - 1]
    place = study.place(f"tests[{number}]")
    with at(place):
        table = read_table(study.locate(test.file), test.read)
        rows, times, origin = _window(table, test)
    inputs = _inputs(study, subject, number, table, rows)
    measured = _outputs(study, subject, number, table, rows)
    values = subject.values(test.set, study, f"tests[{number}].set")
    for signal in inputs.keys() & values.keys():
        key = f"tests[{number}].set.{subject.name(signal)}"
        raise InputError(study.place(key), "a column drives it too; keep one")
    blank = np.zeros(len(rows), bool)
    for column in inputs.values():
        blank |= np.isnan(column)
    if blank.any():
        fate = "is filled from the rows beside it" if test.settle is None else "leaves its row out"
        first = f"first of {blank.sum():,}: row {table.row_numbers[rows[blank][0]]}"
        table.source.note(f"A blank input {fate} ({first}).")
    if test.settle is not None:
        if blank.all():
            raise InputError(place, "no row has a value for every input; mend the file")
        inputs = {signal: column[~blank] for signal, column in inputs.items()}
        measured = {signal: column[~blank] for signal, column in measured.items()}
        times = times[~blank]
    name = test.name or ", ".join([test.file.name, *test.read.select])
    notes = tuple(f"{test.file.name}: {note}" for note in table.source.notes)
    return FitRecord(name, test, values, times, origin, inputs, measured, notes)
