"""A column as a physical quantity: in SI, with markers and impossible values taken out."""

import re
from dataclasses import dataclass

import numpy as np

from .tables.cells import Kind
from .tables.header_units import BRACKETS, HeaderUnit, any_unit, listed_unit, units_in_prose
from .tables.numbers import read_measurements
from .tables.roles import Role, role
from .tables.source import counted
from .tables.table import DataTable, Floats, TableColumn, compact

FASTEST_WIND = 90.0  # m/s; below the markers 99 and 99.9
_NINES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)
_MARKERS = (*_NINES, *(-marker for marker in _NINES), -9900, -7999, 7999, -6999, 6999, -32768)
_SMALL_MARKERS = (99, 99.9, 99.99, -99, -99.9, -99.99)
_WINDY = (Role.SPEED, Role.DEVIATION, Role.EXTREME, Role.COMPONENT)
_DIMENSIONS = {Role.POWER: ("W",), Role.DIRECTION: ("rad",), **dict.fromkeys(_WINDY, ("m/s",))}
UNIT_SOURCES = {
    "header": "the header",
    "cells": "the cells",
    "column": "a column of units",
    "legend": "the file's legend",
    "text": "a statement in the file",
    "format": "the provider's documentation",
    "option": "the read option unit",
    "assumed": "assumed",
}


@dataclass(frozen=True)
class Quantity:
    values: Floats  # NaN where missing
    unit: HeaderUnit | None
    unit_from: str = ""  # a key of UNIT_SOURCES


def read_quantity(
    table: DataTable, column: TableColumn, known: Role | None = None, alone: bool = True
) -> Quantity:
    """Any column. One whose name or unit says wind is held to what a wind can be.

    Unless the column is read `alone`, the user's unit applies only if it suits the name.
    """
    what = known or role(table, column)
    raw, suffix = read_measurements(table, column, small=what in _WINDY)
    unit, origin = stated_unit(table, column, suffix, _DIMENSIONS.get(what, ()), only=not alone)
    # A bare "speed" may be a shaft's.
    usable = raw[np.isfinite(raw) & ~np.isin(raw, _MARKERS)]
    shaft = compact(column.name) == "speed" and 2 * np.sum(usable > FASTEST_WIND) > len(usable)
    if what in _WINDY and not (shaft and unit is None) and (unit is None or unit.si == "m/s"):
        # A velocity that is not named as a wind's may have either sign.
        other = not re.search(r"(?i)wind|spd|ws|anem", column.name + column.meaning)
        signed = what is Role.COMPONENT or (other and len(_truly_negative(raw, unit)) > 0)
        return Quantity(_wind(table, column, raw, unit, signed), unit, origin)
    powerful = what is Role.POWER or (unit is not None and unit.si in ("W", "J"))
    markers = [m for m in _MARKERS if not (powerful and 0 < m < 1000)]
    if unit and unit.si == "K":
        markers += _SMALL_MARKERS
    _drop_markers(table, column, raw, markers, 2.5)  # a direction's 999 is 2.8 times 360
    if unit is None:
        table.source.note(f"{column.name} states no unit (read option unit).")
        return Quantity(raw, None)
    return Quantity(_in_si(table, column, raw, unit), unit, origin)


def read_speed(table: DataTable, column: TableColumn, like: HeaderUnit | None = None) -> Quantity:
    """A column that has to be a wind speed. With no unit, it is in that of `like`, or in m/s."""
    raw, suffix = read_measurements(table, column, small=True)
    unit, origin = stated_unit(table, column, suffix, ("m/s",), only=True)
    unit = unit or like
    if unit and unit.si != "m/s":
        raise table.error(None, column, f"{unit.text} is not a unit of speed; name another column")
    if unit is None:
        table.source.note(f"{column.name} states no unit; taken as m/s (read option unit).")
    signed = role(table, column) is Role.COMPONENT
    values = _wind(table, column, raw, unit, signed)
    return Quantity(values, unit or HeaderUnit("m/s", text="m/s"), origin)


def implausible(speeds: Floats, duration: float | None) -> str | None:
    """Why speeds with no stated unit can hardly be in m/s. A storm is short, and a climate long."""
    known = speeds[np.isfinite(speeds)]
    if len(known) < 12:
        return None
    duration = 3600.0 * len(known) if duration is None else duration
    limit = 13 if duration >= 30 * 86400 else 16 if duration >= 3600 else 35
    if (mean := known.mean()) > limit and len(known) >= 20:
        return f"its mean, {mean:.3g}, is too high for m/s: it may be in km/h, mph or 0.1 m/s"
    if 0 < known.max() <= 1:
        return "it never passes 1: it may be a capacity factor, which is no wind speed"
    return None


def stated_unit(
    table: DataTable,
    column: TableColumn,
    suffix: str,
    dimensions: tuple[str, ...],
    only: bool = False,
) -> tuple[HeaderUnit | None, str]:
    """The unit and its source. What the table states overrules the user, who overrules the rest.

    With `only`, the user's unit is meant for another column unless it has one of `dimensions`.
    """
    chosen, note = _chosen_unit(table), table.source.note
    in_header = column.unit if column.unit_from == "header" else None
    if not (in_header or column.unit_doubt):
        in_header = _rare_unit(table, column, bool(chosen or column.unit))
    found, origin = (listed_unit(suffix), "cells") if listed_unit(suffix) else (in_header, "header")
    if not found:
        found, origin = _unit_column(table, column, dimensions), "column"
    if found:
        if chosen and found.si == chosen.si and not found.same_as(chosen):
            note(f"{column.name} states {found.text}, which overrules the option unit.")
        return found, origin
    implied = column.unit
    suits = chosen and (chosen.si == implied.si if implied else not (only and dimensions))
    if chosen and (suits or (not implied and chosen.si in dimensions)):
        if implied and not implied.same_as(chosen):
            what = f"{implied.text}, from {UNIT_SOURCES[column.unit_from]}"
            note(f"{column.name}: the option unit overrules {what}.")
        return chosen, "option"
    if implied and column.unit_from == "legend":
        return implied, "legend"
    if found := _unit_above(table, column, dimensions) if not implied else None:
        note(f"{column.name} is taken to be in {found.text}, as the file states.")
        return found, "text"
    if implied and implied.gain != 1:
        what = f"taken as {implied.text}, as {table.provider.name} documents it"
        note(f"{column.name} states no unit; {what} (read option unit).")
    if column.unit_doubt and not implied:
        raise table.error(None, column, f"{column.unit_doubt}; set the read option unit")
    return implied, "format" if implied else "assumed"


def _unit_above(
    table: DataTable, column: TableColumn, dimensions: tuple[str, ...]
) -> HeaderUnit | None:
    lines = [*table.layout.preamble, *table.layout.legend]
    stated = [unit for unit in units_in_prose(lines, stated=True) if unit.si in dimensions]
    if stated and all(stated[0].same_as(other) for other in stated):
        return stated[0]
    for unit in units_in_prose(lines, stated=False):
        if unit.si == "m/s" and unit.si in dimensions and unit.gain != 1:
            cause = f"states no unit, and the text around the table mentions {unit.text}"
            raise table.error(None, column, f"{cause}; set the read option unit")
    return None


def _chosen_unit(table: DataTable) -> HeaderUnit | None:
    text = table.source.options.unit
    found = any_unit(text) if text else None
    if text and not found:
        cause = f"{text!r} is not a known unit; write one such as m/s, km/h, knots or kW"
        raise table.source.error("read option unit", cause)
    return found


def _rare_unit(table: DataTable, column: TableColumn, settled: bool) -> HeaderUnit | None:
    """A unit outside the common ones. Brackets also hold remarks, such as (N) or (avg)."""
    texts = [column.unit_text.strip("[]()"), *BRACKETS.findall(column.name)]
    if re.search(r"(?i)beaufort|\bbft\b", " ".join([column.name, *texts])):
        raise table.error(None, column, "the Beaufort scale is not linear; convert it to m/s")
    for text in texts:
        if "/" in text or re.fullmatch(r"[kMm]?(N[.·* ]?m|[JVA]|Ohm|Hz|bar)|K", text):
            found = any_unit(text)
            if not found and not settled and role(table, column) in (*_WINDY, Role.POWER):
                cause = f"{text} is not a known unit; set the read option unit"
                raise table.error(None, column, cause)
            return found
    return None


def _unit_column(
    table: DataTable, served: TableColumn, dimensions: tuple[str, ...]
) -> HeaderUnit | None:
    """From a column of units. It serves its neighbour, and any column named as its quantity."""
    lists = [
        column
        for column in table.columns
        if column.kind is Kind.WORD and re.search(r"units?$|^uom$|einheit$", compact(column.name))
    ]
    for column in sorted(lists, key=lambda each: abs(each.index - served.index - 0.1)):
        before = table.columns[column.index - 1] if column.index else column
        follows = before.kind is not Kind.NUMBER and served.index == column.index + 1
        beside = served == before or follows
        units = filter(None, map(listed_unit, sorted(set(table.text(column).tolist()))))
        found = [unit for unit in units if beside or unit.si in dimensions]
        if any(not unit.same_as(found[0]) for unit in found):
            raise table.error(None, column, "the rows mix units; convert them to one")
        if found:
            return found[0]
    return None


def _in_si(table: DataTable, column: TableColumn, raw: Floats, unit: HeaderUnit | None) -> Floats:
    if unit is None or (unit.gain, unit.offset) == (1, 0):
        return raw
    table.source.note(f"{column.name} converted from {unit.text} to {unit.si}.")
    return unit.gain * raw + unit.offset


def _drop_markers(
    table: DataTable, column: TableColumn, raw: Floats, markers: list[float], factor: float
) -> None:
    """Blank each marker that lies `factor` times beyond the real values of its sign."""
    suspect = np.isin(raw, markers) & ~np.isin(raw, table.source.options.keep)
    rest = raw[~suspect & np.isfinite(raw)]
    for marker in np.unique(raw[suspect]):
        if abs(marker) > factor * np.max(rest * np.sign(marker), initial=0):
            found = raw == marker
            raw[found] = np.nan
            what = f"{counted(int(found.sum()), 'value')} of {marker:g}"
            table.source.note(f"{column.name}: {what} taken as missing (read option keep).")
        else:
            what = f"{marker:g} is taken as a real value"
            table.source.note(f"{column.name}: {what} (read option missing).")


def _truly_negative(raw: Floats, unit: HeaderUnit | None) -> Floats:
    """The values below zero, unless an offset, which is small, or a marker explains them."""
    below = raw[raw * (unit.gain if unit else 1) < -0.5]
    below = below[~np.isin(below, (*_MARKERS, *_SMALL_MARKERS))]
    return below if len(below) > len(raw) / 50 and len(np.unique(below)) > 2 else below[:0]


def _wind(
    table: DataTable, column: TableColumn, raw: Floats, unit: HeaderUnit | None, signed: bool
) -> Floats:
    gain = unit.gain if unit else 1.0
    marked = np.isin(raw, (*_MARKERS, *_SMALL_MARKERS))
    impossible = (np.abs(raw) * gain > FASTEST_WIND) | ((raw < 0) & (not signed))
    if 2 * np.sum(impossible & ~marked) > np.sum(np.isfinite(raw) & ~marked):
        row = int(np.argmax(impossible & ~marked))
        cause = f"most values, such as {raw[row]:g}, cannot be wind speeds"
        raise table.error(row, column, f"{cause}; name another column or set the read option unit")
    if not signed and len(below := _truly_negative(raw, unit)):
        cause = f"has speeds of both signs, such as {below[0]:g}, as one component of the wind has"
        remedy = "head the two components u and v, or list the markers in the read option missing"
        raise table.error(int(np.argmax(raw == below[0])), column, f"{cause}; {remedy}")
    if impossible.any():
        first = int(np.argmax(impossible))
        what = counted(int(impossible.sum()), "impossible speed")
        where = f"first: {raw[first]:g} in row {table.row_numbers[first]}"
        table.source.note(f"{column.name}: {what} taken as missing ({where}).")
        raw[impossible] = np.nan
    _drop_markers(table, column, raw, [99, 99.9, 99.99, 999, 999.9], 1.5)  # possible in km/h
    return _in_si(table, column, raw, unit) + 0.0  # adding zero clears the sign of -0.0
