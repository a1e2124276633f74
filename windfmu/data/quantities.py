"""A column as a physical quantity: in SI, with markers and impossible values taken out."""

import re
from dataclasses import dataclass

import numpy as np

from .tables.cells import Kind
from .tables.header_units import BRACKETS, HeaderUnit, any_unit, listed_unit, units_in_prose
from .tables.numbers import read_measurements
from .tables.roles import Role, role
from .tables.source import counted
from .tables.table import Column, Floats, Table, compact

FASTEST_WIND = 90.0  # m/s; below the markers 99 and 99.9
_NINES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)
_MARKERS = (*_NINES, *(-marker for marker in _NINES), -9900, -7999, 7999, -6999, 6999, -32768)
_SMALL_MARKERS = (99, 99.9, 99.99, -99, -99.9, -99.99)
_WINDY = (Role.SPEED, Role.DEVIATION, Role.EXTREME, Role.COMPONENT)
_DIMENSIONS = {Role.POWER: ("W",), Role.DIRECTION: ("rad",), **dict.fromkeys(_WINDY, ("m/s",))}


@dataclass(frozen=True)
class Quantity:
    values: Floats  # NaN where missing
    unit: HeaderUnit | None


def read_quantity(
    table: Table, column: Column, known: Role | None = None, alone: bool = True
) -> Quantity:
    """Any column. One whose name or unit says wind is held to what a wind can be.

    Unless the column is read `alone`, the user's unit applies only if it suits the name.
    """
    what = known or role(table, column)
    raw, suffix = read_measurements(table, column, small=what in _WINDY)
    unit = stated_unit(table, column, suffix, _DIMENSIONS.get(what, ()), only=not alone)
    # A bare "speed" may be a shaft's.
    usable = raw[np.isfinite(raw) & ~np.isin(raw, _MARKERS)]
    shaft = compact(column.name) == "speed" and 2 * np.sum(usable > FASTEST_WIND) > len(usable)
    if what in _WINDY and not (shaft and unit is None) and (unit is None or unit.si == "m/s"):
        return Quantity(_wind(table, column, raw, unit, signed=what is Role.COMPONENT), unit)
    powerful = what is Role.POWER or (unit is not None and unit.si in ("W", "J"))
    markers = [m for m in _MARKERS if not (powerful and 0 < m < 1000)]
    if unit and unit.si == "K":
        markers += _SMALL_MARKERS
    _drop_markers(table, column, raw, markers, 2.5)  # a direction's 999 is 2.8 times 360
    if unit is None:
        table.source.note(f"{column.name} states no unit (read option unit).")
        return Quantity(raw, None)
    return Quantity(_in_si(table, column, raw, unit), unit)


def read_speed(table: Table, column: Column, like: HeaderUnit | None = None) -> Quantity:
    """A column that has to be a wind speed. With no unit, it is in that of `like`, or in m/s."""
    raw, suffix = read_measurements(table, column, small=True)
    unit = stated_unit(table, column, suffix, ("m/s",), only=True) or like
    if unit and unit.si != "m/s":
        raise table.error(None, column, f"{unit.text} is not a unit of speed; name another column")
    if unit is None:
        table.source.note(f"{column.name} states no unit; taken as m/s (read option unit).")
    signed = role(table, column) is Role.COMPONENT
    return Quantity(_wind(table, column, raw, unit, signed), unit or HeaderUnit("m/s", text="m/s"))


def stated_unit(
    table: Table, column: Column, suffix: str, dimensions: tuple[str, ...], only: bool = False
) -> HeaderUnit | None:
    """The unit by the header or the cells, else by the user, else by the text above the table.

    With `only`, the user's unit is meant for another column unless it has one of `dimensions`.
    """
    chosen = _chosen_unit(table)
    found = listed_unit(suffix) or column.unit or _rare_unit(table, column, chosen is not None)
    if found and chosen and found.si == chosen.si and not found.same_as(chosen):
        table.source.note(f"{column.name} states {found.text}, which overrules the option unit.")
    if found:
        return found
    if chosen and (not only or not dimensions or chosen.si in dimensions):
        return chosen
    if found := _unit_column(table, dimensions) or _unit_above(table, column, dimensions):
        table.source.note(f"{column.name} is taken to be in {found.text}, as the file states.")
    return found


def _unit_above(table: Table, column: Column, dimensions: tuple[str, ...]) -> HeaderUnit | None:
    lines = table.layout.preamble
    stated = [unit for unit in units_in_prose(lines, stated=True) if unit.si in dimensions]
    if stated and all(stated[0].same_as(other) for other in stated):
        return stated[0]
    for unit in units_in_prose(lines, stated=False):
        if unit.si == "m/s" and unit.si in dimensions and unit.gain != 1:
            cause = f"states no unit, and the text above mentions {unit.text}"
            raise table.error(None, column, f"{cause}; set the read option unit")
    return None


def _chosen_unit(table: Table) -> HeaderUnit | None:
    text = table.source.options.unit
    found = any_unit(text) if text else None
    if text and not found:
        cause = f"{text!r} is not a known unit; write one such as m/s, km/h, knots or kW"
        raise table.source.error("read option unit", cause)
    return found


def _rare_unit(table: Table, column: Column, settled: bool) -> HeaderUnit | None:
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


def _unit_column(table: Table, dimensions: tuple[str, ...]) -> HeaderUnit | None:
    for column in table.columns:
        if column.kind is Kind.WORD and re.search(r"units?$|^uom$", compact(column.name)):
            texts = sorted(set(table.text(column).tolist()))
            found = [unit for unit in map(listed_unit, texts) if unit and unit.si in dimensions]
            if any(not unit.same_as(found[0]) for unit in found):
                raise table.error(None, column, "the rows mix units; convert them to one")
            if found:
                return found[0]
    return None


def _in_si(table: Table, column: Column, raw: Floats, unit: HeaderUnit | None) -> Floats:
    if unit is None or (unit.gain, unit.offset) == (1, 0):
        return raw
    table.source.note(f"{column.name} converted from {unit.text} to {unit.si}.")
    return unit.gain * raw + unit.offset


def _drop_markers(
    table: Table, column: Column, raw: Floats, markers: list[float], factor: float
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


def _wind(
    table: Table, column: Column, raw: Floats, unit: HeaderUnit | None, signed: bool
) -> Floats:
    gain = unit.gain if unit else 1.0
    marked = np.isin(raw, (*_MARKERS, *_SMALL_MARKERS))
    impossible = (np.abs(raw) * gain > FASTEST_WIND) | ((raw < 0) & (not signed))
    if 2 * np.sum(impossible & ~marked) > np.sum(np.isfinite(raw) & ~marked):
        row = int(np.argmax(impossible & ~marked))
        cause = f"most values, such as {raw[row]:g}, cannot be wind speeds"
        raise table.error(row, column, f"{cause}; name another column or set the read option unit")
    if impossible.any():
        first = int(np.argmax(impossible))
        what = counted(int(impossible.sum()), "impossible speed")
        where = f"first: {raw[first]:g} in row {table.row_numbers[first]}"
        table.source.note(f"{column.name}: {what} taken as missing ({where}).")
        raw[impossible] = np.nan
    _drop_markers(table, column, raw, [99, 99.9, 99.99, 999, 999.9], 1.5)  # possible in km/h
    return _in_si(table, column, raw, unit) + 0.0  # adding zero clears the sign of -0.0
