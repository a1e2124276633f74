"""Which unit a column is in, of those that the file, the user and the provider give."""

import re

from .tables.cells import Kind
from .tables.header_units import BRACKETS, HeaderUnit, any_unit, listed_unit, units_in_prose
from .tables.meanings import WIND_MEANINGS, Meaning, meaning
from .tables.table import DataTable, TableColumn, compact

UNIT_SOURCES = {  # where a unit may come from, and what messages call that
    "header": "the header",
    "cells": "the cells",
    "column": "a column of units",
    "legend": "the file's legend",
    "text": "a statement in the file",
    "format": "the provider's documentation",
    "option": "the read option unit",
    "assumed": "assumed",
}
_SET_UNIT = "set the read option unit"
_BEAUFORT = re.compile(r"(?i)beaufort|\bbft\b")
_RARE_UNIT = re.compile(r"[kMm]?(N[.·* ]?m|[JVA]|Ohm|Hz|bar)|K")  # those with no slash
_UNITS_COLUMN = re.compile(r"units?$|^uom$|einheit$")


def stated_unit(
    table: DataTable,
    column: TableColumn,
    in_cells: str,
    expected: str | None,
    among_others: bool = False,
) -> tuple[HeaderUnit | None, str]:
    """Settles a column's unit. What the table states overrules the user, who overrules the rest.

    Args:
        table: The table.
        column: The column.
        in_cells: The unit that its cells carry, or "".
        expected: The SI unit that its meaning calls for, if it calls for one.
        among_others: Whether the user's unit may be meant for another column. It then counts only
            if it has the expected dimension.

    Returns:
        The unit or None, and where it comes from, as a key of `UNIT_SOURCES`.

    Raises:
        InputError: If the file hints at a unit that only the user can settle.
    """
    note = table.source.note
    chosen = _chosen_unit(table)
    in_table, origin = _unit_in_table(table, column, in_cells, expected, has_chosen=bool(chosen))
    if in_table:
        if chosen and in_table.si == chosen.si and not in_table.same_as(chosen):
            note(f"{column.name} states {in_table.text}, which overrules the option unit.")
        return in_table, origin

    implied = column.unit  # by the legend or the provider, since the header has none
    if chosen and _is_meant_for(chosen, implied, expected, among_others):
        if implied and not implied.same_as(chosen):
            what = f"{implied.text}, from {UNIT_SOURCES[column.unit_from]}"
            note(f"{column.name}: the option unit overrules {what}.")
        return chosen, "option"
    if implied and column.unit_from == "legend":
        return implied, "legend"
    if implied:
        if implied.gain != 1:
            what = f"taken as {implied.text}, as {table.provider.name} documents it"
            note(f"{column.name} states no unit; {what} ({table.source.unit_remedy}).")
        return implied, "format"

    if in_text := _unit_in_text(table, column, expected):
        note(f"{column.name} is taken to be in {in_text.text}, as the file states.")
        return in_text, "text"
    if column.unit_doubt:
        raise table.error(None, column, column.unit_doubt, _SET_UNIT, option="unit")
    return None, "assumed"


def _chosen_unit(table: DataTable) -> HeaderUnit | None:
    """The read option `unit`, if it is set."""
    text = table.source.options.unit
    if not text:
        return None
    found = any_unit(text)
    if not found:
        remedy = "write one such as m/s, km/h, knots or kW"
        raise table.source.error("read option unit", f"{text!r} is not a known unit", remedy)
    return found


def _is_meant_for(
    chosen: HeaderUnit, implied: HeaderUnit | None, expected: str | None, among_others: bool
) -> bool:
    """Whether the user's unit applies to a column."""
    if implied:
        return chosen.si == implied.si
    if among_others and expected:
        return chosen.si == expected
    return True


def _unit_in_table(
    table: DataTable, column: TableColumn, in_cells: str, expected: str | None, has_chosen: bool
) -> tuple[HeaderUnit | None, str]:
    """The unit in the cells, else in the header, else in a column of units; and which it is."""
    in_header = column.unit if column.unit_from == "header" else None
    if not in_header and not column.unit_doubt:
        in_header = _rare_unit(table, column, has_fallback=has_chosen or column.unit is not None)
    if unit := listed_unit(in_cells):
        return unit, "cells"
    if in_header:
        return in_header, "header"
    return _unit_in_other_column(table, column, expected), "column"


def _rare_unit(table: DataTable, column: TableColumn, has_fallback: bool) -> HeaderUnit | None:
    """A unit in the header that is not among the common ones.

    Args:
        table: The table.
        column: The column.
        has_fallback: Whether another unit is at hand. If none is, an unknown unit of a wind or a
            power is refused.
    """
    texts = [column.unit_text.strip("[]()"), *BRACKETS.findall(column.name)]
    if _BEAUFORT.search(" ".join([column.name, *texts])):
        raise table.error(None, column, "the Beaufort scale is not linear", "convert it to m/s")
    for text in texts:
        # Brackets also hold remarks, such as (N) or (avg), which pint might take for units.
        if "/" in text or _RARE_UNIT.fullmatch(text):
            found = any_unit(text)
            if (
                not found
                and not has_fallback
                and meaning(table, column) in (*WIND_MEANINGS, Meaning.POWER)
            ):
                problem = f"{text} is not a known unit"
                raise table.error(None, column, problem, _SET_UNIT, option="unit")
            return found
    return None


def _unit_in_other_column(
    table: DataTable, served: TableColumn, expected: str | None
) -> HeaderUnit | None:
    """The unit from a column of units. That serves its neighbour, and any column that it suits."""

    def distance(column: TableColumn) -> tuple[int, bool]:
        return abs(column.index - served.index), column.index < served.index  # right before left

    unit_columns = [
        column
        for column in table.columns
        if column.kind is Kind.WORD and _UNITS_COLUMN.search(compact(column.name))
    ]
    for column in sorted(unit_columns, key=distance):
        # Its neighbour is the column to its left, or if that has no numbers, the one to its right.
        numbers_to_left = column.index > 0 and table.columns[column.index - 1].kind is Kind.NUMBER
        is_neighbour = served.index == column.index - 1 or (
            served.index == column.index + 1 and not numbers_to_left
        )
        units = map(listed_unit, sorted(set(table.text(column).tolist())))
        found = [unit for unit in units if unit and (is_neighbour or unit.si == expected)]
        if any(not unit.same_as(found[0]) for unit in found):
            raise table.error(None, column, "the rows mix units", "convert them to one")
        if found:
            return found[0]
    return None


def _unit_in_text(table: DataTable, column: TableColumn, expected: str | None) -> HeaderUnit | None:
    """The one unit of the expected dimension that the text around the table states.

    With none, a wind is refused if the text so much as mentions a unit of speed other than m/s.
    """
    prose = table.layout.prose
    stated = [unit for unit in units_in_prose(prose, stated=True) if unit.si == expected]
    if stated and all(stated[0].same_as(other) for other in stated):
        return stated[0]
    if expected == "m/s":
        for unit in units_in_prose(prose, stated=False):
            if unit.si == "m/s" and unit.gain != 1:
                problem = f"states no unit, and the text around the table mentions {unit.text}"
                raise table.error(None, column, problem, _SET_UNIT, option="unit")
    return None
