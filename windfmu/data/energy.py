"""A meter's energies as power."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .gaps import longest_short_gap, samples_in
from .record import Record
from .tables.header_units import any_unit
from .tables.meanings import words
from .tables.source import counted
from .tables.table import DataTable, Floats, TableColumn

EnergyKind: TypeAlias = Literal["interval", "cumulative", "stored"]

# The unit of each energy that may be a meter's, and that of the power which it gives.
POWER_UNITS = {"J": "W", "J/m2": "W/m2"}

# Words in the name of energy that flows, of a meter's running count, and of a store's content.
_FLOW = re.compile(
    r"usage|\buse|consum|load|demand|import|export|generat|produc|deliver|yield|interval|\bper\b"
    r"|verbrauch|bezug|erzeug"
)
_COUNT = re.compile(r"cumul|kumul|register|counter|zählerstand|lifetime|meter read|odometer")
_STORE = re.compile(r"stored|storage|remaining|content|capacity|\bsoc\b|batter|kinetic|state")

_FEWEST_RISES = 3  # of a running count, unless it has fewer steps
_FALLS_PER_RISE = 0.15  # at most, since a running count may start anew
_NEIGHBOURS = 4  # steps on each side, with which a step is compared
_EQUAL_WITHIN = 0.11  # steps of one rate: months differ by a tenth


def energy_kind(table: DataTable, column: TableColumn, energies: Floats, dated: bool) -> EnergyKind:
    """Whether energies are each interval's, a meter's running count, or a store's content.

    Args:
        table: The table. Its read option `energy` overrules the rest.
        column: The column, whose name is a clue.
        energies: Its values, in order of time.
        dated: Whether the rows have dates, as a meter's do.

    Raises:
        InputError: If they may as well be each interval's as a running count.
    """
    options = table.source.options
    if options.energy:
        return options.energy
    name = words(f"{column.name} {column.legend}")
    named_as_store = _STORE.search(name) is not None
    named_as_count = _COUNT.search(name) is not None
    wanted_unit = any_unit(options.unit) if options.unit else None
    wanted_as_power = wanted_unit is not None and wanted_unit.si == "W"
    is_sunshine = any(unit and unit.si == "J/m2" for unit in (column.unit, wanted_unit))
    flows = (
        wanted_as_power or is_sunshine or (_FLOW.search(name) is not None and not named_as_store)
    )
    keeps_rising = _keeps_rising(energies)

    if keeps_rising and named_as_count and (flows or dated):
        return "cumulative"
    if flows and (keeps_rising or named_as_count):
        problem = "the energies may be those of each interval, or a meter's running count"
        remedy = "set the read option energy to interval or cumulative"
        raise table.error(None, column, problem, remedy, option="energy")
    if flows or (dated and not keeps_rising and not named_as_store):
        return "interval"
    return "stored"


def _keeps_rising(energies: Floats) -> bool:
    steps = np.diff(energies[np.isfinite(energies)])
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    enough_rises = rises > 0 and rises >= min(_FEWEST_RISES, len(steps))
    return bool(enough_rises and falls <= _FALLS_PER_RISE * rises)


@dataclass(frozen=True)
class MeterPower:
    """A meter's mean powers. Each array has a value for each row of the record.

    Attributes:
        values: In W; NaN where a row starts no known mean.
        spans: The seconds for which each holds: after its row or, if negative, before it.
    """

    values: Floats
    spans: Floats


def power_of_count(
    table: DataTable, column: TableColumn, times: Floats, counts: Floats
) -> MeterPower:
    """The mean power from each reading of a running count to the next, however far off that is.

    Args:
        table: The table.
        column: The column of readings.
        times: The rows' times in s, rising.
        counts: Their readings in J, NaN where missing.
    """
    _require_two(table, column, counts)
    known = np.flatnonzero(np.isfinite(counts))
    steps = np.diff(times[known])
    rates = np.diff(counts[known]) / steps
    falls = rates < 0
    if falls.all():
        remedy = "set the read option energy"
        raise table.error(None, column, "the count never rises", remedy, option="energy")
    _note_reading(table, column, "a meter's running count")
    if falls.any():
        how_often = counted(int(falls.sum()), "time")
        table.source.note(f"{column.name} falls {how_often}; the energy there is not known.")
    rates[falls] = np.nan
    powers, spans = np.full((2, len(times)), np.nan)
    powers[known] = np.append(rates, rates[-1])
    spans[known] = np.append(steps, np.min(np.diff(times)))  # the last reading covers no other row
    return MeterPower(powers, spans)


def power_of_intervals(
    table: DataTable, column: TableColumn, record: Record, energies: Floats, end_at_stamps: bool
) -> MeterPower:
    """The mean power in each row's interval.

    Args:
        table: The table.
        column: The column of energies.
        record: The rows.
        energies: Their energies in J, NaN where missing.
        end_at_stamps: Whether each interval lies before its row, and not after it.
    """
    _require_two(table, column, energies)
    _note_reading(table, column, "the energy of each interval")
    steps = np.diff(record.times)
    is_steady = record.sampled and _has_steady_rate(steps, record.interval)
    if is_steady:  # a step that is some times as long as those around it holds absent rows
        windows = sliding_window_view(np.pad(steps, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
        spans = steps / samples_in(steps, np.median(windows, axis=1))
        outermost = spans[0] if end_at_stamps else spans[-1]
    else:  # each row reaches to the next, unless a long gap is between them
        filled_steps = steps
        if record.sampled:
            filled_steps = steps / samples_in(steps, record.interval)
        spans = np.where(steps > record.interval + longest_short_gap(record), filled_steps, steps)
        outermost = filled_steps[0] if end_at_stamps else record.interval  # as `Series` has it
    if end_at_stamps:
        spans = np.append(outermost, spans)
        return MeterPower(energies / spans, -spans)
    spans = np.append(spans, outermost)
    return MeterPower(energies / spans, spans)


def _has_steady_rate(steps: Floats, interval: float) -> bool:
    """Whether half of the steps are the usual one or, as the rate may change, like the last."""
    is_usual = np.isclose(steps, interval, rtol=_EQUAL_WITHIN)
    is_like_last = np.isclose(steps, np.roll(steps, 1), rtol=_EQUAL_WITHIN)
    return bool(max(is_usual.mean(), is_like_last.mean()) >= 0.5)


def _require_two(table: DataTable, column: TableColumn, energies: Floats) -> None:
    if np.isfinite(energies).sum() < 2:
        raise table.error(None, column, "one energy gives no power", "give two rows or more")


def _note_reading(table: DataTable, column: TableColumn, what: str) -> None:
    table.source.note(f"{column.name} is read as {what}, and given as power (read option energy).")
