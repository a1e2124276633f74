"""A column as a physical quantity: in SI, with markers and impossible values taken out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .column_units import stated_unit, written_unit
from .tables.header_units import HeaderUnit, any_unit, units_in_prose
from .tables.meanings import WIND_MEANINGS, Meaning, meaning, names_wind
from .tables.numbers import read_measurements
from .tables.source import counted
from .tables.table import DataTable, Floats, TableColumn, compact

FASTEST_WIND = 90.0  # m/s; below the markers 99 and 99.9
_EXPECTED_UNITS = {
    Meaning.POWER: "W",
    Meaning.DIRECTION: "rad",
    **dict.fromkeys(WIND_MEANINGS, "m/s"),
}
_WIND_NAME = re.compile(r"(?i)wind|spd|ws|anem")

# Markers are the numbers that loggers write for a missing value.
_NINES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)
_MARKERS = (*_NINES, *(-marker for marker in _NINES), -9900, -7999, 7999, -6999, 6999, -32768)
_SMALL_MARKERS = (99, 99.9, 99.99, -99, -99.9, -99.99)  # only for temperatures and winds
_ALL_MARKERS = (*_MARKERS, *_SMALL_MARKERS)
_POSSIBLE_WIND_MARKERS = (99, 99.9, 99.99, 999, 999.9)  # which are possible winds in some units
# A marker may be a real value too, unless it is so many times the largest other one.
_MARKER_MARGIN = 2.5  # a direction's 999 is 2.8 times 360
_WIND_MARKER_MARGIN = 1.5

_LARGEST_OFFSET = 0.5  # m/s: how far below zero a sensor's offset may take a calm

# The highest credible mean wind in m/s. A storm is short, and a climate long.
_HIGHEST_MONTH = 13
_HIGHEST_HOUR = 16
_HIGHEST_GUSTS = 35
_HURRICANE = 70  # which even a few speeds do not all pass
_FEWEST_TO_JUDGE = 12  # speeds
_FEWEST_FOR_MEAN = 20


@dataclass(frozen=True)
class Quantity:
    """A column's values in SI.

    Attributes:
        values: One for each row; NaN where it is missing. With no unit, they are as written.
        unit: The unit that the file has them in, if it is known.
        unit_from: Where that comes from, as a key of `column_units.UNIT_SOURCES`.
    """

    values: Floats
    unit: HeaderUnit | None
    unit_from: str = ""


def read_quantity(
    table: DataTable,
    column: TableColumn,
    known: Meaning | None = None,
    alone: bool = True,
    *,
    note_unit: bool = True,
) -> Quantity:
    """Reads any column. One that is in m/s, or is called a wind, is held to what a wind can be.

    Args:
        table: The table.
        column: The column.
        known: Its meaning, if the caller knows that better than its name does.
        alone: Whether it is the only column that is read. If it is not, the user's unit applies
            only if it suits the meaning.
        note_unit: Whether to note that a column other than a wind's has no unit, or was converted.
    """
    what = known or meaning(table, column)
    is_named = names_wind(f"{column.meaning or column.label} {column.legend}")
    if what in WIND_MEANINGS and not (known or column.unit or is_named):
        what = _meaning_of_symbol(table, what)
    raw, in_cells = read_measurements(table, column, small=what in WIND_MEANINGS)
    expected = _EXPECTED_UNITS.get(what)
    unit, origin = stated_unit(table, column, in_cells, expected, among_others=not alone)
    if what in WIND_MEANINGS and _may_be_wind(column, raw, unit):
        # A velocity that is not named as a wind's may have either sign.
        named_as_wind = _WIND_NAME.search(column.name + column.meaning)
        has_both_signs = not named_as_wind and len(_truly_negative(raw, unit)) > 0
        signed = what is Meaning.COMPONENT or has_both_signs
        return Quantity(_as_wind(table, column, raw, unit, signed), unit, origin)
    _drop_markers(table, column, raw, _markers_for(what, unit), _MARKER_MARGIN)
    if unit is None:
        if note_unit and not written_unit(table, column):
            table.source.note(f"{column.name} states no unit ({table.source.unit_remedy}).")
        return Quantity(raw, None)
    return Quantity(_in_si(table, column, raw, unit, note_unit), unit, origin)


def _meaning_of_symbol(table: DataTable, by_name: Meaning) -> Meaning:
    """What a column such as v or u is. It is the wind's only if a unit of speed is given for it."""
    chosen = any_unit(table.source.options.unit or "")
    in_text = units_in_prose(table.layout.prose, stated=True)
    if any(unit and unit.si == "m/s" for unit in (chosen, *in_text)):
        return by_name
    return Meaning.UNKNOWN


def lost_as_wind(table: DataTable, column: TableColumn) -> float | None:
    """A value that `read_quantity` takes as missing only because no wind has it; else None."""
    as_named = read_quantity(table.quiet(), column).values
    as_other = read_quantity(table.quiet(), column, Meaning.OTHER).values
    lost = as_other[np.isnan(as_named) & np.isfinite(as_other)]
    return float(lost[0]) if len(lost) else None


def _may_be_wind(column: TableColumn, raw: Floats, unit: HeaderUnit | None) -> bool:
    """Whether a column that is named as a speed may be a wind's. A bare one may be a shaft's."""
    if unit:
        return unit.si == "m/s"
    if compact(column.name) != "speed":
        return True
    usable = raw[np.isfinite(raw) & ~np.isin(raw, _MARKERS)]
    return bool(2 * np.sum(usable > FASTEST_WIND) <= len(usable))


def _markers_for(what: Meaning, unit: HeaderUnit | None) -> list[float]:
    """The numbers that may mark a missing value in a column that is no wind."""
    markers = list(_MARKERS)
    si = unit.si if unit else None
    if what is Meaning.POWER or si in ("W", "J"):  # 999 is a common load
        markers = [marker for marker in markers if not 0 < marker < 1000]
    if si == "K":
        markers += _SMALL_MARKERS
    return markers


def read_speed(table: DataTable, column: TableColumn, like: HeaderUnit | None = None) -> Quantity:
    """Reads a column that has to be a wind speed.

    Args:
        table: The table.
        column: The column.
        like: The unit to take if it has none, such as that of a related column. Else it is m/s.
    """
    raw, in_cells = read_measurements(table, column, small=True)
    unit, origin = stated_unit(table, column, in_cells, "m/s", among_others=True)
    unit = unit or like
    if unit and unit.si != "m/s":
        problem = f"{unit.text} is not a unit of speed"
        raise table.error(None, column, problem, "name another column")
    if unit is None:
        table.source.note(
            f"{column.name} states no unit; taken as m/s ({table.source.unit_remedy})."
        )
    signed = meaning(table, column) is Meaning.COMPONENT
    values = _as_wind(table, column, raw, unit, signed)
    return Quantity(values, unit or HeaderUnit("m/s", text="m/s"), origin)


def implausible(speeds: Floats, duration: float | None) -> str | None:
    """Why speeds with no stated unit can hardly be in m/s; None if they can.

    Args:
        speeds: The values, with NaN for the missing ones.
        duration: The time that they cover in s. If that is not known, each counts as an hour.
    """
    known = speeds[np.isfinite(speeds)]
    if len(known) and known.min() > _HURRICANE:
        return f"it never falls below {known.min():g}, which is too high for m/s"
    if len(known) < _FEWEST_TO_JUDGE:
        return None
    hours = len(known) if duration is None else duration / 3600
    if hours >= 30 * 24:
        limit = _HIGHEST_MONTH
    elif hours >= 1:
        limit = _HIGHEST_HOUR
    else:
        limit = _HIGHEST_GUSTS
    mean = known.mean()
    if mean > limit and len(known) >= _FEWEST_FOR_MEAN:
        return f"its mean, {mean:.3g}, is too high for m/s: it may be in km/h, mph or 0.1 m/s"
    if 0 < known.max() <= 1:
        return "it never passes 1: it may be a capacity factor, which is no wind speed"
    return None


def note_conversion(table: DataTable, column: TableColumn, unit: HeaderUnit) -> None:
    """Notes that a column was converted to SI, unless its unit was SI already."""
    if unit.gain != 1 or unit.offset != 0:
        table.source.note(f"{column.name} converted from {unit.text} to {unit.si}.")


def _in_si(
    table: DataTable, column: TableColumn, raw: Floats, unit: HeaderUnit | None, note: bool = True
) -> Floats:
    if unit is None or (unit.gain == 1 and unit.offset == 0):
        return raw
    if note:
        note_conversion(table, column, unit)
    return unit.gain * raw + unit.offset


def _drop_markers(
    table: DataTable, column: TableColumn, raw: Floats, markers: Sequence[float], margin: float
) -> None:
    """Blanks, in place, each marker that is `margin` times beyond the real values of its sign."""
    suspect = np.isin(raw, markers) & ~np.isin(raw, table.source.options.keep)
    real = raw[~suspect & np.isfinite(raw)]
    for marker in np.unique(raw[suspect]):
        largest_of_its_sign = np.max(real * np.sign(marker), initial=0)
        if abs(marker) > margin * largest_of_its_sign:
            found = raw == marker
            raw[found] = np.nan
            what = f"{counted(int(found.sum()), 'value')} of {marker:g}"
            table.source.note(f"{column.name}: {what} taken as missing (read option keep).")
        else:
            what = f"{marker:g} is taken as a real value"
            table.source.note(f"{column.name}: {what} (read option missing).")


def _truly_negative(raw: Floats, unit: HeaderUnit | None) -> Floats:
    """The values below zero; none if an offset, markers or a few faults explain them."""
    gain = unit.gain if unit else 1.0
    below = raw[raw * gain < -_LARGEST_OFFSET]
    below = below[~np.isin(below, _ALL_MARKERS)]
    # Faults are under 2 % of the values, and a file has at most two markers of its own.
    if len(below) > len(raw) / 50 and len(np.unique(below)) > 2:
        return below
    return np.array([])


def _as_wind(
    table: DataTable, column: TableColumn, raw: Floats, unit: HeaderUnit | None, signed: bool
) -> Floats:
    """The values in m/s, less those that no wind has. Refuses a column that is mostly such."""
    gain = unit.gain if unit else 1.0
    impossible = np.abs(raw) * gain > FASTEST_WIND
    if not signed:
        impossible |= raw < 0
    unmarked = ~np.isin(raw, _ALL_MARKERS)
    unexplained = impossible & unmarked
    if 2 * np.sum(unexplained) > np.sum(np.isfinite(raw) & unmarked):
        row = int(np.argmax(unexplained))
        problem = f"most values, such as {raw[row]:g}, cannot be wind speeds"
        remedy = "name another column or set the read option unit"
        raise table.error(row, column, problem, remedy, option="unit")
    if not signed:
        _refuse_both_signs(table, column, raw, unit)
    if impossible.any():
        first = int(np.argmax(impossible))
        what = counted(int(impossible.sum()), "impossible speed")
        where = f"first: {raw[first]:g} in row {table.row_numbers[first]}"
        table.source.note(f"{column.name}: {what} taken as missing ({where}).")
        raw[impossible] = np.nan
    _drop_markers(table, column, raw, _POSSIBLE_WIND_MARKERS, _WIND_MARKER_MARGIN)
    return _in_si(table, column, raw, unit) + 0.0  # adding zero clears the sign of -0.0


def _refuse_both_signs(
    table: DataTable, column: TableColumn, raw: Floats, unit: HeaderUnit | None
) -> None:
    negative = _truly_negative(raw, unit)
    if len(negative):
        example = negative[0]
        problem = f"has speeds of both signs, such as {example:g}, as one component of the wind has"
        remedy = "head the two components u and v, or list the markers in the read option missing"
        raise table.error(int(np.argmax(raw == example)), column, problem, remedy)
