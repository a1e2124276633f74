"""Which unit a column is in, of those that the file, the user and the provider give."""

import re
from dataclasses import replace

from .tables.cells import Kind, is_missing
from .tables.header_units import BRACKETS, HeaderUnit, any_unit, listed_unit, units_in_prose
from .tables.name_units.common import split_unit
from .tables.name_units.other import (
    is_ordinary_word,
    is_plain_number,
    is_remark,
    other_unit,
    unit_in_words,
)
from .tables.source import DataFileError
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
# Powers that are no real power at the time. pint would take some of them for watts.
_APPARENT_POWER = re.compile(r"(?i)(?P<prefix>[km]?)va(?P<hours>h?)")
_NO_REAL_POWER = re.compile(r"(?i)(?<![a-z])[km]?(var?h?|wp)(?![a-z])")
_NOT_FOR_PINT = re.compile(r"(?i)p\.?u\.?|(c|p|ct|cents?)/[km]wh")  # which it takes for masses
_MILLI_OR_MEGA = re.compile(r"(?i)m[av]h?|m[ _][avw]")
_UNITS_COLUMN = re.compile(r"units?$|^uom$|einheit$")
_CENTS = re.compile(r"(?i)c|p|ct|cents?|pence")
_PRICE = re.compile(r"(?i)(?P<money>.+?)[ _]?(?:/|per)[ _]?(?P<prefix>[km])wh")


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
        InputError: If the file has a unit that cannot be used, or hints at one that only the user
            can settle.
    """
    note = table.source.note
    chosen = _chosen_unit(table)
    in_table, origin = _unit_in_table(table, column, in_cells, expected)
    if in_table and chosen and _gives_way(in_table, chosen, expected, among_others):
        return chosen, "option"
    if in_table:
        if chosen and in_table.si == chosen.si and not in_table.same_as(chosen):
            note(f"{column.name} states {in_table.text}, which overrules the option unit.")
        return in_table, origin

    implied = column.unit  # by the legend or the provider, since the header has none
    if chosen and _is_meant_for(chosen, implied, expected, among_others):
        if implied and not implied.same_as(chosen):
            what = f"{implied.text}, from {UNIT_SOURCES[column.unit_from]}"
            note(f"{column.name}: the option unit overrules {what}.")
        if among_others and (unused := written_unit(table, column)):
            note(f"{column.name}: the option unit takes {unused} for {chosen.text}.")
        return chosen, "option"
    if implied and column.unit_from == "legend":
        return implied, "legend"
    if implied:
        if implied.gain != 1:
            what = f"taken as {implied.text}, as {table.provider.name} documents it"
            note(f"{column.name} states no unit; {what} ({table.source.unit_remedy}).")
        return implied, "format"

    unused = written_unit(table, column)
    if unused and not column.unit_doubt and not is_plain_number(unused):
        _note_or_refuse(table, column, unused, expected)
    if not unused and not column.unit_doubt and (in_rows := _unit_in_rows(table, column, expected)):
        return in_rows, "column"
    if in_text := _unit_in_text(table, column, expected):
        note(f"{column.name} is taken to be in {in_text.text}, as the file states.")
        return in_text, "text"
    if column.unit_doubt:
        raise table.error(None, column, column.unit_doubt, _SET_UNIT, option="unit")
    return None, "assumed"


def _price_scale(text: str) -> float | None:
    """The factor from a price such as EUR/MWh or ct/kWh to EUR/kWh; None if it is no price."""
    price = _PRICE.fullmatch(text)
    if not price:
        return None
    in_kwh = 1000 if price["prefix"].lower() == "m" else 1
    if _CENTS.fullmatch(price["money"]):
        return 0.01 / in_kwh
    if is_plain_number(f"{price['money']}/kWh"):
        return 1 / in_kwh
    return None


def _note_or_refuse(table: DataTable, column: TableColumn, text: str, expected: str | None) -> None:
    """Refuses what stands as a unit and cannot be used, unless it is a price's or a mere word."""
    scale = _price_scale(text)
    if scale and not expected:
        remedy = f"for a price of one kWh in whole money, give the column the scale {scale:g}"
        table.source.note(f"{column.name} stays in {text}; {remedy}.")
    elif is_part_of_name(column, text):
        what = f"{text} is not a known unit, and is taken as a part of the name"
        table.source.note(f"{column.name}: {what} ({table.source.unit_remedy}).")
    else:
        raise _unusable(table, column, text, expected)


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


def _gives_way(
    stated: HeaderUnit, chosen: HeaderUnit, expected: str | None, among_others: bool
) -> bool:
    """Whether the user's unit shows that what looked like a unit in the header is a label."""
    if not stated.tentative:
        return False
    if chosen.si == stated.si:
        return len(stated.text) == 1
    return chosen.si == expected or not among_others


def _unit_in_table(
    table: DataTable, column: TableColumn, in_cells: str, expected: str | None
) -> tuple[HeaderUnit | None, str]:
    """The unit in the cells, else in the header, else in a column of units; and which it is."""
    if unit := listed_unit(in_cells):
        return unit, "cells"
    if column.unit and column.unit_from == "header":
        return column.unit, "header"
    if _BEAUFORT.search(f"{column.name} {column.unit_text}"):
        raise table.error(None, column, "the Beaufort scale is not linear", "convert it to m/s")
    if not column.unit and not column.unit_doubt and (unit := _rare_unit(column, expected)):
        return unit, "header"
    return _unit_in_other_column(table, column, expected), "column"


def _in_header(column: TableColumn) -> str:
    """What stands as a unit in a row of units or in the name; else ""."""
    in_row = column.unit_text.strip("[]() ")
    return other_unit(column.name) if is_remark(in_row) else in_row


def written_unit(table: DataTable, column: TableColumn) -> str:
    """What the file gives as the unit of a column that has no common one; "" if it gives none."""
    if column.unit:
        return ""
    if in_header := _in_header(column):
        return in_header
    for remark in BRACKETS.findall(f"{column.group} {column.legend}"):
        if found := unit_in_words(remark):
            return found
    for other in _unit_columns(table):
        if _is_neighbour(table, other, column):
            cells = [cell for cell in table.first_cells(other) if not is_remark(cell)]
            return cells[0] if cells else ""
    return ""


def is_part_of_name(column: TableColumn, written: str) -> bool:
    """Whether what `written_unit` gave is only a word of the name, as in "Load (Home)".

    A row or a column of units says that a word is a unit, and so does the "in" of "(in ...)".
    """
    is_in_name = written == other_unit(column.name) and f"in {written}" not in column.name
    return is_in_name and is_ordinary_word(written)


def _rare_unit(column: TableColumn, expected: str | None) -> HeaderUnit | None:
    """A unit that only pint knows, in brackets or in a row of units.

    pint takes many short words for units. So it is not asked about the other words of a name.
    """
    text = _in_header(column)
    is_set_apart = any(text in each for each in [column.unit_text, *BRACKETS.findall(column.name)])
    if not text or not is_set_apart or is_plain_number(text):
        return None
    if (
        _NO_REAL_POWER.search(text)
        or _NOT_FOR_PINT.fullmatch(text)
        or _MILLI_OR_MEGA.fullmatch(text)
    ):
        return None
    found = any_unit(text)
    if not found:
        return None
    if "/" in text and found.si != text:  # of a common dimension, and hardly a remark
        return found
    if found.si == "m":  # rain stays in mm
        found = HeaderUnit(text, text=text)
    if expected and found.si not in (expected, "J"):
        return None
    return replace(found, tentative=True)


def _unusable(
    table: DataTable, column: TableColumn, text: str, expected: str | None
) -> DataFileError:
    """The error for a unit that the reader sees and cannot use."""
    if apparent := _APPARENT_POWER.fullmatch(text):
        prefix = {"k": "k", "m": "M", "": ""}[apparent["prefix"].lower()]
        problem = f"{text} is apparent power, and the file does not give the real power"
        real_unit = f"{prefix}W{apparent['hours'].lower()}"
        remedy = f"{_SET_UNIT} to {real_unit}, and give the power factor as the column's scale"
        return table.error(None, column, problem, remedy, option="unit")
    problem = f"{text} is not a known unit"
    if _NO_REAL_POWER.search(text):
        problem = f"{text} is no unit of real power"
    elif _MILLI_OR_MEGA.fullmatch(text):
        problem = f"{text} may be a milli or a mega unit, or a part of its name"
    elif any_unit(text) and not _NOT_FOR_PINT.fullmatch(text):
        problem = f"{text} may be its unit, or a part of its name"
    examples = {"m/s": "m/s or km/h", "W": "W or kW", "rad": "deg"}
    example = examples.get(expected or "", "kW, mA or 1 for a plain number")
    remedy = f"{_SET_UNIT} to what its numbers are in, such as {example}"
    return table.error(None, column, problem, remedy, option="unit")


def _unit_columns(table: DataTable) -> list[TableColumn]:
    """The columns that hold the units of others."""
    return [
        column
        for column in table.columns
        if column.kind is Kind.WORD and _UNITS_COLUMN.search(compact(column.name))
    ]


def _is_neighbour(table: DataTable, units: TableColumn, served: TableColumn) -> bool:
    """Whether a column is left of one of units or, if no numbers are there, right of it."""
    numbers_to_left = units.index > 0 and table.columns[units.index - 1].kind is Kind.NUMBER
    if served.index == units.index + 1:
        return not numbers_to_left
    return served.index == units.index - 1


def _unit_in_other_column(
    table: DataTable, served: TableColumn, expected: str | None
) -> HeaderUnit | None:
    """The unit from a column of units. That serves its neighbour, and any column that it suits."""

    def distance(column: TableColumn) -> tuple[int, bool]:
        return abs(column.index - served.index), column.index < served.index  # right before left

    for column in sorted(_unit_columns(table), key=distance):
        is_neighbour = _is_neighbour(table, column, served)
        units = map(listed_unit, sorted(set(table.text(column).tolist())))
        found = [unit for unit in units if unit and (is_neighbour or unit.si == expected)]
        if any(not unit.same_as(found[0]) for unit in found):
            raise table.error(None, column, "the rows mix units", "convert them to one")
        if found:
            return found[0]
    return None


def _unit_in_rows(table: DataTable, served: TableColumn, expected: str | None) -> HeaderUnit | None:
    """The unit that a column of text gives in every row, as "Active import (kW)" does.

    Raises:
        InputError: If the units differ, cannot be used, or may be those of another column.
    """
    for column in sorted(table.columns, key=lambda each: abs(each.index - served.index)):
        if column.kind is not Kind.WORD or not _units_in_cells(table.first_cells(column)):
            continue
        texts = _units_in_cells(table.text(column).tolist())
        units = [listed_unit(text) or HeaderUnit("W", text=text) for text in texts]
        dimensions = {"W" if unit.si == "J" else unit.si for unit in units}  # a meter gives power
        if not units or (expected and expected not in dimensions):
            continue
        if not expected and _describes_another(table, column, served):
            continue
        if any(not unit.same_as(units[0]) for unit in units):
            remedy = "convert them to one, or pick the rows of one with the read option select"
            raise table.error(None, column, "the rows mix units", remedy, option="select")
        if unusable := [text for text in texts if not listed_unit(text)]:
            raise _unusable(table, served, unusable[0], expected)
        if not _is_neighbour(table, column, served):
            problem = f"states no unit, and the column {column.name} says {texts[0]} in every row"
            remedy = f"{_SET_UNIT} to what its numbers are in, or to 1 for a plain number"
            raise table.error(None, served, problem, remedy, option="unit")
        table.source.note(f"{served.name} is taken to be in {texts[0]}, as {column.name} states.")
        return units[0]
    return None


def _units_in_cells(cells: list[str]) -> list[str]:
    """The units that cells of text state; none unless each cell that is filled states one."""
    found = set()
    for cell in set(cells):
        if is_missing(cell):
            continue
        unit = _unit_in_cell(cell)
        if not unit:
            return []
        found.add(unit)
    return sorted(found)


def _unit_in_cell(cell: str) -> str:
    """The unit in a description such as "Import (kW)", "power_kw" or "kVA"; else ""."""
    for text in BRACKETS.findall(cell) or [cell]:
        if _NO_REAL_POWER.fullmatch(text) and len(text) > 2:  # VA is also a state
            return str(text)
    unit = split_unit(cell)[1]
    if unit and len(unit.text) == 1:  # "Current (A)" has a unit, and "Site (A)" has none
        unit = split_unit(BRACKETS.sub(r" \1", cell))[1]
    if not unit:
        return ""
    may_be_code = len(unit.text) == 2 and unit.text.isupper() and unit.si != "W"  # such as MS
    return "" if may_be_code else unit.text


def _describes_another(table: DataTable, texts: TableColumn, served: TableColumn) -> bool:
    """Whether a column of text is away from the one served, and beside other measurements."""
    if abs(texts.index - served.index) == 1:
        return False
    neighbours = [each for each in table.number_columns if _is_neighbour(table, texts, each)]
    return any(len(set(table.first_cells(each))) > 1 for each in neighbours)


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
