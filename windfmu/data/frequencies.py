"""A site's wind as a frequency table: how often the speed lies in each bin."""

import re
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np

from .quantities import Quantity, read_speed
from .reading import Reading, reading_of
from .tables.cells import Kind, is_missing, plain
from .tables.numbers import read_numbers
from .tables.options import ReadOptions
from .tables.reader import read_table
from .tables.roles import Role, height, role, with_role, words
from .tables.table import DataTable, Floats, TableColumn

_OFTEN = re.compile(
    r"\b(hours?|hrs?|h|days|counts?|n|samples|records|obs\w*|share|fraction|pdf|f|time|duration)\b"
    r"|freq|fr[eé][cq]u|occurr|probab|percent|per ?mille|häufig|stunden|heures|horas|distribution"
)
_SURELY_OFTEN = re.compile(r"(?i)hours (per|a) y|h(ours)?/[ay]|freq.*%|probab|occurr|häufig")
_COUNTED = re.compile(r"\b(hours?|hrs?|h|counts?|n|samples|records|obs\w*|occurr\w*|stunden)\b")
_BIN = re.compile(r"\b(bins?|class|range|from|to|lower|upper|low|high|cent(re|er)|mid\w*)\b")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RANGE = re.compile(rf"[\[(]?{_NUMBER} ?(?:-|to|bis|\.\.|, |;) ?<? ?{_NUMBER}[\])]?(?: ?m/s)?")
_OPEN = re.compile(rf"(?:([<≤])|[>≥])?=? ?{_NUMBER} ?\+?(?: ?m/s)?")
_TIME = re.compile(r"(t|time|timestamp|hour|hhmm|elapsed( time)?)( (m?s|sec|min|h))?")
_MOST_BINS = 500
_POWER_CURVE = "the file is a power curve, and no site's wind; give it as a study's turbine"


@dataclass(frozen=True, eq=False)
class Frequencies:
    """The share of the time in each bin of wind speed."""

    speeds: Floats
    """The bins' centres in m/s, rising."""
    shares: Floats
    """They add up to 1."""
    column: str = ""
    height: float | None = None
    samples: int = 0
    """The sum of the table's hours or counts; 0 if it has shares."""
    reading: Reading | None = None
    notes: tuple[str, ...] = ()

    @property
    def mean(self) -> float:
        return float(self.shares @ self.speeds)


def read_frequencies(
    path: str | PathLike[str], column: str | None = None, options: ReadOptions | None = None
) -> Frequencies:
    """Read a table of speeds and how often they blow, or a WAsP .tab file. Raises InputError.

    `column` names the frequencies, if the table has several.
    """
    table = read_table(path, options)
    if found := find_frequencies(table, column):
        return found
    remedy = "give rising speeds in one column, and head the other Hours or Frequency"
    raise table.source.error(None, f"is no frequency table; {remedy}")


def find_frequencies(table: DataTable, name: str | None = None) -> Frequencies | None:
    """None for a table that is not one, such as a record over time."""
    if table.provider.rows and with_role(table, Role.POWER):
        raise table.source.error(None, _POWER_CURVE)
    if not (2 if table.provider.rows else 3) <= len(table) <= _MOST_BINS or table.provider.fields:
        return None
    if any(column.kind in (Kind.DATE, Kind.CLOCK) for column in table.columns):
        return None
    table = _tidied(table)
    bins = [column for column in table.columns if _holds_bins(table, column)]
    rest = [c for c in table.columns if c.kind is Kind.NUMBER and c not in bins]
    if not bins or any(_TIME.fullmatch(words(c.name)) and not c.unit for c in rest):
        return None
    rising = [c for c in rest if c.label != "Frequency" and _rises(table, c, strictly=False)]
    summed = [c for c in rest if re.search("cumul|kumul|exceed|cdf", words(c.name))]
    if not rest and table.source.options.interval:
        return None
    if any(_is_clock(table, c) for c in rising if c not in summed):
        return None
    often = [c for c in rest if _is_frequency(table, c) and c not in rising + summed]
    if any(re.fullmatch(r"[nesw]{2,3}|[esw]|sector.*", words(c.label)) for c in rest):
        often = [c for c in rest if re.search(r"\b(all|total)\b", words(c.label))]  # N is north
    if name and (chosen := table.column(name)) in rest and (often or len(table) > 5):
        often = [chosen] if chosen not in summed else []
    if not often or not _agree(table, often):
        if not often and any(role(table, column) is Role.POWER for column in rest):
            raise table.source.error(None, _POWER_CURVE)
        _refuse_unclear(table, bins[0], often or summed or rest, bool(often or summed))
        return None
    speed = _centres(table, bins)
    weights = np.nan_to_num(read_numbers(table, often[0])[0])
    if weights.min() < 0 or not weights.any():
        raise table.error(int(weights.argmin()), often[0], "frequencies must be above 0; mend it")
    if not table.provider.rows:
        table.source.note(f"Read as a frequency table, weighted by {often[0].name}.")
    counted = _COUNTED.search(words(often[0].name))
    return Frequencies(
        speed.values,
        weights / weights.sum(),
        bins[0].name,
        height(bins[0]),
        round(weights.sum()) if counted else 0,
        reading_of(table, speed, None, 0),
        tuple(table.source.notes),
    )


def _tidied(table: DataTable) -> DataTable:
    """Without rows of dashes and, if a column is surely of frequencies, in order of speed."""
    cells = np.concatenate(table.blocks)
    rows = np.flatnonzero([not all(is_missing(plain(c)) for c in row) for row in cells.tolist()])
    speeds = with_role(table, Role.SPEED)
    if speeds and any(_SURELY_OFTEN.search(column.name) for column in table.columns):
        rows = rows[np.argsort(_values(table, speeds[0])[rows], kind="stable")]
    return replace(table, blocks=[cells[rows]], row_numbers=table.row_numbers[rows])


def _holds_bins(table: DataTable, column: TableColumn) -> bool:
    what = role(table, column)
    edge = what in (Role.UNKNOWN, Role.EXTREME) and _BIN.search(words(column.label))
    if not (what is Role.SPEED or edge or (what is Role.EXTREME and column.index < 2)):
        return False
    if column.kind is Kind.WORD:
        return _ranges(table, column) is not None
    return column.kind is Kind.NUMBER and _rises(table, column, strictly=True)


def _values(table: DataTable, column: TableColumn) -> Floats:
    """NaN for all of a column with a fault, which is for whoever reads it to name."""
    try:
        return read_numbers(table, column, small=True)[0]
    except ValueError:
        return np.full(len(table), np.nan)


def _rises(table: DataTable, column: TableColumn, strictly: bool) -> bool:
    values = _values(table, column)
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.all(steps > 0 if strictly else steps >= 0) and steps.any())


def _is_clock(table: DataTable, column: TableColumn) -> bool:
    """Whether a rising column may be the time of a wind that rises too."""
    return role(table, column) is not Role.POWER and not re.search("bin|class", words(column.name))


def _is_frequency(table: DataTable, column: TableColumn) -> bool:
    if column.unit and column.unit.si != "1":
        return False
    name = words(column.name)
    if re.search(r"hz|weibull|rayleigh|fit|turbul|\bti\b", name) or column.unit_text == "Hz":
        return False
    return bool(_OFTEN.search(name) or not words(column.label) or "‰" in column.name)


def _agree(table: DataTable, columns: list[TableColumn]) -> bool:
    """Whether all say the same, as hours and per cent do."""
    first, *others = (np.nan_to_num(_values(table, column)) for column in columns)
    return all(
        np.allclose(o * first.sum(), first * o.sum(), 0, 0.01 * first.sum() * o.sum())
        for o in others
    )


def _refuse_unclear(
    table: DataTable, bins: TableColumn, columns: list[TableColumn], sure: bool
) -> None:
    options = table.source.options
    even = bins.kind is Kind.WORD or (
        len(table) > (5 if columns else 11) and np.ptp(np.diff(_values(table, bins))) < 1e-6
    )
    if sure or (even and not options.time_column):
        names = ", ".join(column.name for column in columns[:20]) or "the other columns"
        cause = "the speeds rise from row to row, as in a frequency table"
        remedy = f"if one of {names} says how often each speed blows, name it with --column"
        raise table.error(None, bins, f"{cause}; {remedy}, unless it is cumulative")


def _ranges(table: DataTable, column: TableColumn) -> Floats | None:
    """The centres of bins written as 3-4. An open one is as wide as its neighbour."""
    edges = np.full((len(table), 2), np.nan)
    for row, cell in enumerate(map(plain, table.text(column).tolist())):
        if match := _RANGE.fullmatch(cell):
            edges[row] = [float(edge.replace(",", ".")) for edge in match.groups()]
        elif row == 0 and cell.lower() in ("calm", "0"):
            edges[row] = 0
        elif (match := _OPEN.fullmatch(cell)) and row in (0, len(table) - 1):
            edge = float(match[2].replace(",", "."))
            edges[row] = (0, edge) if match[1] else (edge, edge + np.ptp(edges[row - 1]))
        else:
            return None
    centres: Floats = edges.mean(axis=1)
    return centres if np.all(np.diff(centres) > 0) else None


def _centres(table: DataTable, bins: list[TableColumn]) -> Quantity:
    first, names = bins[0], [words(column.label) for column in bins]
    if (centres := _ranges(table, first) if first.kind is Kind.WORD else None) is not None:
        cells = np.array([[f"{centre:e}"] for centre in centres], np.dtypes.StringDType())
        column = replace(first, index=0)
        return read_speed(replace(table, blocks=[cells], columns=[column]), column)
    upper, lower = (
        next((c for c, name in zip(bins, names, strict=True) if re.search(words_, name)), None)
        for words_ in (r"\b(upper|to|high|max\w*|end)\b", r"\b(lower|from|low|min\w*|start)\b")
    )
    plain_bins = [c for c in bins if c not in (upper, lower) and role(table, c) is Role.SPEED]
    edge = None if plain_bins else lower or upper
    speed = read_speed(table, edge or (plain_bins or bins)[0])
    values = speed.values
    if np.isnan(values).any():
        raise table.error(int(np.isnan(values).argmax()), first, "is no wind speed; mend it")
    if edge is None:
        if not table.provider.rows:
            table.source.note("Each speed is taken as the centre of its bin.")
        return speed
    if lower and upper and lower != upper:
        return replace(speed, values=(values + read_speed(table, upper, speed.unit).values) / 2)
    steps = np.diff(values)
    if lower:
        return replace(speed, values=values + np.append(steps, steps[-1]) / 2)
    return replace(speed, values=values - np.append(min(steps[0], values[0]), steps) / 2)
