"""Files with the rows of several turbines, stations or meters."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from windfmu.errors import suggest

from .cells import Kind
from .table import DataTable, Floats, TableColumn, compact

_SOURCE = re.compile(
    r"turbin|wtg|wec|station|^stn$|site|mast|meter(?!s)|device|sensor|location|asset|plant|poste"
    r"|^turb|(?<!val)(?<!gr)(?<!hum)id$|^name$|^curve$|^model$"
)
_LEVEL = re.compile(r"height|level|^z$|^lat|^lon|^unit(no|number)?$|channel|^number$|member")
_NO_SOURCE = re.compile(r"time|date|hour|zeit|heure|hora|period|flag|qual|status")


def selected(table: DataTable) -> DataTable:
    """The rows that the option select asks for."""
    for choice in table.source.options.select:
        table = only_rows(table, _matching(table, choice))
    return table


def only_rows(table: DataTable, kept: NDArray[np.bool_]) -> DataTable:
    parts = np.split(kept, np.cumsum([len(block) for block in table.blocks[:-1]], dtype=int))
    blocks = [block[part] for block, part in zip(table.blocks, parts, strict=True) if part.any()]
    dropped = table.source.dropped
    dropped["not selected"] = dropped.get("not selected", 0) + int(np.sum(~kept))
    return replace(table, blocks=blocks, row_numbers=table.row_numbers[kept])


def _matching(table: DataTable, choice: str) -> NDArray[np.bool_]:
    name, _, value = choice.partition("=")
    if value and compact(name) in (compact(column.name) for column in table.columns):
        columns = [table.column(name)]
    else:
        columns, value = _keys(table), choice
    known: list[str] = []
    for column in columns:
        cells = table.text(column)
        texts = list(dict.fromkeys(cells.tolist()))
        if same := [text for text in texts if _label(text) == _label(value)]:
            return np.asarray(np.isin(cells, np.array(same, cells.dtype)))
        known += texts[:2000]
    raise table.source.error(f"read option select: no row has {value}", suggest(value, known))


def _label(text: str) -> str:
    try:
        return repr(float(text))
    except ValueError:
        return " ".join(text.casefold().split())


def _keys(table: DataTable) -> list[TableColumn]:
    """The columns that may tell whose a row is, the likeliest first."""
    found = [
        column
        for column in table.columns
        if not _NO_SOURCE.search(name := compact(column.name))
        and (
            column.kind is Kind.WORD
            or (column.kind is Kind.NUMBER and (_is_source(column) or _LEVEL.search(name)))
        )
    ]
    return sorted(found, key=lambda column: not _is_source(column))


def _is_source(column: TableColumn) -> bool:
    name = compact(column.name)
    measured = column.unit or re.search(r"spe?e?d|ws|turbul|pow|pres|temp|dir|load|anemo", name)
    return bool(_SOURCE.search(name)) and not (column.kind is Kind.NUMBER and measured)


def require_one(table: DataTable, places: Callable[[], Floats], always: bool = False) -> None:
    """Refuse rows of several sources. `places` gives what differs within one: times or speeds.

    Unless `always`, sources may follow one another, as a station does that got a new number.
    """
    keys = _keys(table)
    if not keys or len(table) < 2:
        return
    at = places()
    steps = np.diff(at)
    order = np.unique(at, return_inverse=True)[1] if np.any(steps <= 0) else None
    repeats = 0 if order is None else int(np.isfinite(at).sum() - order[np.isfinite(at)].max() - 1)
    for column in keys:
        named = _is_source(column) and not _has_fractions(table, column)
        suspect = named and (always or repeats or _alternates(table, column))
        if not (suspect or repeats > len(at) / 5):
            continue
        cells = table.text(column).tolist()
        codes = {text: code for code, text in enumerate(dict.fromkeys(cells))}
        names = [text for text in codes if text]
        if not 1 < len(names) <= len(cells) / 2:
            continue
        if repeats and order is not None and not (named and always):
            pairs = order * len(codes) + np.array([codes[text] for text in cells])
            if len(np.unique(pairs)) - order.max() - 1 < (1 if named else repeats / 4):
                continue
        names = [_label(n).removesuffix(".0") if "e+" in n else n for n in names]
        listed = ", ".join(names[:20]) + f" and {len(names) - 20:,} more" * (len(names) > 20)
        example = names[0] if column is keys[0] else f"{column.name}={names[0]}"
        cause = f"the file holds the rows of {len(names):,} ({listed})"
        remedy = f'set the read option select to one of them, such as "{example}"'
        raise table.error(None, column, f"{cause}; {remedy}")


def _alternates(table: DataTable, column: TableColumn) -> bool:
    """Whether a few names take turns, as turbines do whose clocks differ by a second."""
    cells = table.first_cells(column)
    changes = sum(a != b for a, b in pairwise(cells))
    rounds = len(set(cells))
    in_turn = sum(a == b for a, b in zip(cells, cells[rounds:], strict=False))
    return rounds <= len(cells) / 4 and min(changes, in_turn + rounds) > 0.7 * len(cells)


def _has_fractions(table: DataTable, column: TableColumn) -> bool:
    labels = map(_label, table.first_cells(column)[:50]) if column.kind is Kind.NUMBER else ()
    return any(re.search(r"[.,]\d*[1-9]", label) for label in labels)
