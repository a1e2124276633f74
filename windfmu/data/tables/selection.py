"""Files with the rows of several turbines, stations or meters.

Whatever a row comes from is called its owner here, and a column that may name it is a key.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from windfmu.errors import InputError, listing, suggest

from .cells import Kind
from .table import DataTable, Floats, TableColumn, compact

# Patterns for a column's name with no spaces, as `compact` gives it.
_OWNER = re.compile(
    r"turbin|wtg|wec|station|^stn$|site|mast|meter(?!s)|device|sensor|location|asset|plant|poste"
    r"|^turb|(?<!val)(?<!gr)(?<!hum)id$|^name$|^curve$|^model$"
)
_LEVEL = re.compile(r"height|level|^z$|^lat|^lon|^unit(no|number)?$|channel|^number$|member")
_NEVER_KEY = re.compile(r"time|date|hour|zeit|heure|hora|period|flag|qual|status")
_MEASURED = re.compile(r"spe?e?d|ws|turbul|pow|pres|temp|dir|load|anemo")

_MOST_SUGGESTED = 2000  # names of a column among which a mistyped one is looked for
_MOST_LISTED = 20  # names in a message
_SAMPLE_CELLS = 50  # in which fractions are looked for


def selected(table: DataTable) -> DataTable:
    """The table with only the rows that the read option `select` asks for."""
    for choice in table.source.options.select:
        table = only_rows(table, _matching(table, choice))
    return table


def only_rows(table: DataTable, kept: NDArray[np.bool_]) -> DataTable:
    """The table with only the rows for which `kept` is true. The others count as dropped."""
    block_ends = np.cumsum([len(block) for block in table.blocks[:-1]], dtype=int)
    parts = np.split(kept, block_ends)
    blocks = [block[part] for block, part in zip(table.blocks, parts, strict=True) if part.any()]
    dropped = table.source.dropped
    dropped["not selected"] = dropped.get("not selected", 0) + int(np.sum(~kept))
    return replace(table, blocks=blocks, row_numbers=table.row_numbers[kept])


def _matching(table: DataTable, choice: str) -> NDArray[np.bool_]:
    """Marks the rows that a choice such as "T1" or "Turbine=T1" asks for."""
    name, _, value = choice.partition("=")
    if value and any(compact(column.name) == compact(name) for column in table.columns):
        columns = [table.column(name)]
    else:
        columns, value = _keys(table), choice
    known: list[str] = []
    for column in columns:
        cells = table.text(column)
        texts = list(dict.fromkeys(cells.tolist()))
        same = [text for text in texts if _normalised(text) == _normalised(value)]
        if same:
            return np.asarray(np.isin(cells, np.array(same, cells.dtype)))
        known += texts[:_MOST_SUGGESTED]
    raise table.source.error(f"read option select: no row has {value}", suggest(value, known))


def _normalised(text: str) -> str:
    """A cell in a form to compare, in which 7 is 7.0, and case and spacing do not count."""
    try:
        return repr(float(text))
    except ValueError:
        return " ".join(text.casefold().split())


def _keys(table: DataTable) -> list[TableColumn]:
    """The columns that may tell whose a row is, the likeliest first."""
    keys = [column for column in table.columns if _may_be_key(column)]
    return sorted(keys, key=lambda column: not _is_named_for_owner(column))


def _may_be_key(column: TableColumn) -> bool:
    name = compact(column.name)
    if _NEVER_KEY.search(name):
        return False
    if column.kind is Kind.NUMBER:
        return _is_named_for_owner(column) or bool(_LEVEL.search(name))
    return column.kind is Kind.WORD


def _is_named_for_owner(column: TableColumn) -> bool:
    """Whether a column is named like "Turbine" or "station_id", and not like "turbine power"."""
    name = compact(column.name)
    if column.kind is Kind.NUMBER and (column.unit or _MEASURED.search(name)):
        return False
    return bool(_OWNER.search(name))


def require_one(table: DataTable, places: Callable[[], Floats], always: bool = False) -> None:
    """Refuses a table with the rows of several owners.

    Args:
        table: The table.
        places: Gives what differs among the rows of one owner: their times, or a curve's speeds.
            It is called only if a column may be a key.
        always: Whether to refuse owners that follow one another too. By default they pass, since
            a station may get a new number.
    """
    keys = _keys(table)
    if not keys or len(table) < 2:
        return
    ranks, repeats = _ranks_and_repeats(places())
    for column in keys:
        named = _is_named_for_owner(column) and not _has_fractions(table, column)
        if named:
            suspect = always or repeats > 0 or _alternates(table, column)
        else:  # with no name to go by, it takes many repeats
            suspect = repeats > len(table) / 5
        if not suspect:
            continue
        cells = table.text(column).tolist()
        owners = [text for text in dict.fromkeys(cells) if text]
        if not 1 < len(owners) <= len(cells) / 2:  # an owner has two rows or more, on average
            continue
        if repeats and not (named and always):
            # The column is to blame only if it tells enough of the repeated rows apart.
            enough = 1 if named else repeats / 4
            if _rows_told_apart(ranks, cells) < enough:
                continue
        raise _several_owners(table, column, owners, is_likeliest=column is keys[0])


def _ranks_and_repeats(places: Floats) -> tuple[NDArray[np.intp], int]:
    """Each place's rank among the distinct ones, and the number of rows that repeat a place."""
    if not np.any(np.diff(places) <= 0):  # they rise, which spares the sorting
        return np.arange(len(places)), 0
    ranks = np.unique(places, return_inverse=True)[1]
    known = np.isfinite(places)
    distinct = ranks[known].max() + 1
    return ranks, int(known.sum() - distinct)


def _rows_told_apart(ranks: NDArray[np.intp], cells: list[str]) -> int:
    """How many more distinct pairs of place and cell there are than distinct places."""
    codes = {text: code for code, text in enumerate(dict.fromkeys(cells))}
    pairs = ranks * len(codes) + np.array([codes[text] for text in cells])
    return int(len(np.unique(pairs)) - (ranks.max() + 1))


def _several_owners(
    table: DataTable, column: TableColumn, owners: list[str], is_likeliest: bool
) -> InputError:
    # A workbook's numbers come with exponents, which its user has never seen.
    names = [_normalised(name).removesuffix(".0") if "e+" in name else name for name in owners]
    example = names[0] if is_likeliest else f"{column.name}={names[0]}"
    problem = f"the file holds the rows of {len(names):,} ({listing(names, _MOST_LISTED)})"
    remedy = f'set the read option select to one of them, such as "{example}"'
    return table.error(None, column, problem, remedy, option="select")


def _alternates(table: DataTable, column: TableColumn) -> bool:
    """Whether a few names take turns, as turbines do whose clocks differ by a second."""
    cells = table.first_cells(column)
    owners = len(set(cells))
    if owners > len(cells) / 4:  # fewer than four rounds show no pattern
        return False
    changes = sum(a != b for a, b in pairwise(cells))
    in_turn = owners + sum(a == b for a, b in zip(cells, cells[owners:], strict=False))
    most_rows = 0.7 * len(cells)
    return changes > most_rows and in_turn > most_rows


def _has_fractions(table: DataTable, column: TableColumn) -> bool:
    """Whether a column holds numbers that are not whole, and so measures rather than names."""
    if column.kind is not Kind.NUMBER:
        return False
    cells = table.first_cells(column)[:_SAMPLE_CELLS]
    return any(re.search(r"[.,]\d*[1-9]", _normalised(cell)) for cell in cells)
