"""A meter's energies as power."""

import re
from typing import Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .tables.header_units import any_unit
from .tables.meanings import words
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
_NEIGHBOURS = 2  # steps on each side, with which a step is compared
_LONGEST_STEP = 1.15  # times their median, with no gap in it: months differ by a tenth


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


def as_power(
    table: DataTable, column: TableColumn, kind: EnergyKind, times: Floats, energies: Floats
) -> Floats:
    """The mean power from each row to the next, in W.

    Args:
        table: The table.
        column: The column of energies.
        kind: "interval" or "cumulative".
        times: The rows' times in s, rising.
        energies: Their energies in J, NaN where missing.
    """
    known = np.flatnonzero(np.isfinite(energies))
    if len(known) < 2:
        raise table.error(None, column, "one energy gives no power", "give two rows or more")
    if kind == "interval":
        what = "the energy of each interval"
        powers = energies / _spans(times)
    else:
        what = "a meter's running count"
        powers = np.full(len(times), np.nan)
        rates = np.diff(energies[known]) / np.diff(times[known])
        rates[rates < 0] = np.nan  # the count starts anew
        powers[known] = np.append(rates, rates[-1])
        if np.isnan(powers).all():
            remedy = "set the read option energy"
            raise table.error(None, column, "the count never rises", remedy, option="energy")
    table.source.note(f"{column.name} is read as {what}, and given as power (read option energy).")
    return powers


def _spans(times: Floats) -> Floats:
    """The time that each row stands for. A step much longer than those around it holds a gap."""
    steps = np.diff(times)
    windows = sliding_window_view(np.pad(steps, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    usual = np.median(windows, axis=1)
    spans = np.where(steps <= _LONGEST_STEP * usual, steps, usual)
    return np.append(spans, spans[-1])
