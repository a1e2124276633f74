"""The speed at the centre of each bin, from the ranges, edges or centres that a table gives."""

import re
from dataclasses import replace

import numpy as np

from windfmu.data.quantities import Quantity, read_speed
from windfmu.data.tables.cells import Kind, plain
from windfmu.data.tables.meanings import Meaning, meaning, words
from windfmu.data.tables.table import DataTable, Floats, TableColumn

# Patterns for the words of a column's name.
_UPPER_EDGE = re.compile(r"\b(upper|to|high|max\w*|end)\b")
_LOWER_EDGE = re.compile(r"\b(lower|from|low|min\w*|start)\b")

# Patterns for a bin's cell: a range such as "3-4" or "[3, 4)", and an open one such as ">25".
_NUMBER = r"\d+(?:[.,]\d+)?"
_RANGE = re.compile(
    rf"[\[(]?(?P<low>{_NUMBER}) ?(?:-|to|bis|\.\.|, |;) ?<? ?(?P<high>{_NUMBER})[\])]?(?: ?m/s)?"
)
_OPEN_RANGE = re.compile(rf"(?:(?P<below>[<≤])|[>≥])?=? ?(?P<edge>{_NUMBER}) ?\+?(?: ?m/s)?")


def range_centres(table: DataTable, column: TableColumn) -> Floats | None:
    """The centres of bins that are written as 3-4; None unless all are such, and they rise."""

    def number(text: str) -> float:
        return float(text.replace(",", "."))

    edges = np.full((len(table), 2), np.nan)
    for row, cell in enumerate(map(plain, table.text(column).tolist())):
        closed, open_ended = _RANGE.fullmatch(cell), _OPEN_RANGE.fullmatch(cell)
        if closed:
            edges[row] = number(closed["low"]), number(closed["high"])
        elif row == 0 and cell.lower() in ("calm", "0"):
            edges[row] = 0
        elif open_ended and row in (0, len(table) - 1):
            edge = number(open_ended["edge"])
            if open_ended["below"]:
                edges[row] = 0, edge
            else:  # it is as wide as its neighbour
                edges[row] = edge, edge + np.ptp(edges[row - 1])
        else:
            return None
    centres: Floats = edges.mean(axis=1)
    return centres if np.all(np.diff(centres) > 0) else None


def bin_centres(table: DataTable, bins: list[TableColumn]) -> Quantity:
    """The bins' centres, from a column of ranges, of centres, or of one edge or both."""
    first = bins[0]
    if first.kind is Kind.WORD and (centres := range_centres(table, first)) is not None:
        # As a table of their own, they get their unit and their checks as any speeds do.
        cells = np.array([[f"{centre:e}"] for centre in centres], np.dtypes.StringDType())
        column = replace(first, index=0)
        return read_speed(replace(table, blocks=[cells], columns=[column]), column)

    def complete_speeds(column: TableColumn) -> Quantity:
        speeds = read_speed(table, column)
        missing = np.isnan(speeds.values)
        if missing.any():
            raise table.error(int(missing.argmax()), first, "is no wind speed", "mend it")
        return speeds

    upper = next((column for column in bins if _UPPER_EDGE.search(words(column.label))), None)
    lower = next((column for column in bins if _LOWER_EDGE.search(words(column.label))), None)
    edge = lower or upper
    centred = [c for c in bins if c not in (upper, lower) and meaning(table, c) is Meaning.SPEED]
    if centred or edge is None:
        speeds = complete_speeds(centred[0] if centred else first)
        if not table.provider.rows:
            table.source.note("Each speed is taken as the centre of its bin.")
        return speeds

    speeds = complete_speeds(edge)
    edges, steps = speeds.values, np.diff(speeds.values)
    if lower and upper and lower != upper:
        middles = (edges + read_speed(table, upper, like=speeds.unit).values) / 2
    elif lower:  # the last bin is as wide as its neighbour
        middles = edges + np.append(steps, steps[-1]) / 2
    else:  # and so is the first, unless it would reach below zero
        middles = edges - np.append(min(steps[0], edges[0]), steps) / 2
    return replace(speeds, values=middles)
