"""A meter's energies as power."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .tables.header_units import any_unit
from .tables.roles import words
from .tables.table import DataTable, Floats, TableColumn

_FLOW = re.compile(
    r"usage|\buse|consum|load|demand|import|export|generat|produc|deliver|yield|interval|\bper\b"
    r"|verbrauch|bezug|erzeug"
)
_COUNT = re.compile(r"cumul|kumul|register|counter|zählerstand|lifetime|meter read|odometer")
_STORE = re.compile(r"stored|storage|remaining|content|capacity|\bsoc\b|batter|kinetic|state")


def energy_kind(table: DataTable, column: TableColumn, energies: Floats, dated: bool) -> str:
    """Whether the energies are each interval's, a meter's running count, or to stay as they are."""
    options, name = table.source.options, words(f"{column.name} {column.legend}")
    if options.energy:
        return options.energy
    as_power = bool(options.unit and (unit := any_unit(options.unit)) and unit.si == "W")
    flows = as_power or bool(_FLOW.search(name) and not _STORE.search(name))
    steps = np.diff(energies[np.isfinite(energies)])
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    counts = rises >= min(3, max(len(steps), 1)) and falls <= 0.15 * rises  # it may start anew
    if counts and _COUNT.search(name) and (flows or dated):
        return "cumulative"
    if flows and (counts or _COUNT.search(name)):
        cause = "the energies may be those of each interval, or a meter's running count"
        remedy = "set the read option energy to interval or cumulative"
        raise table.error(None, column, f"{cause}; {remedy}")
    return "interval" if flows or (dated and not counts and not _STORE.search(name)) else "stored"


def as_power(
    table: DataTable, column: TableColumn, kind: str, times: Floats, energies: Floats
) -> Floats:
    """The mean power from each row to the next, in W. The times rise."""
    known = np.flatnonzero(np.isfinite(energies))
    if len(known) < 2:
        raise table.error(None, column, "one energy gives no power; give two rows or more")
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
            raise table.error(None, column, "the count never rises; set the read option energy")
    table.source.note(f"{column.name} is read as {what}, and given as power (read option energy).")
    return powers


def _spans(times: Floats) -> Floats:
    """The time that each row stands for. A step much longer than those around it holds a gap."""
    steps = np.diff(times)
    usual = np.median(sliding_window_view(np.pad(steps, 2, "reflect"), 5), axis=1)
    spans = np.where(steps <= 1.15 * usual, steps, usual)  # months differ by a tenth
    return np.append(spans, spans[-1])
