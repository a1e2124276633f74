"""A site's wind as a frequency table: how often the speed lies in each bin."""

import re
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np

from windfmu.errors import InputError

from .quantities import Quantity, read_speed
from .reading import Reading, reading_of
from .tables.cells import Kind, is_missing, plain
from .tables.meanings import Meaning, height, meaning, with_meaning, words
from .tables.numbers import read_numbers
from .tables.options import ReadOptions
from .tables.reader import read_table
from .tables.table import DataTable, Floats, TableColumn
from .times.parts import find_parts
from .times.timeline import find_timeline

_POWER_CURVE = "the file is a power curve, and no site's wind"
_POWER_CURVE_REMEDY = "give it as a study's turbine"
_MOST_BINS = 500
_FEW_BINS = 5  # so few rows may rise by chance
_FEW_LONE_BINS = 11  # and with no other column, so many
_AGREEMENT = 0.01  # by which two columns' shares of a bin may differ, as rounding leaves them

# Patterns for the words of a column's name, but _SURELY_OFTEN is for the name as it stands.
_OFTEN = re.compile(
    r"\b(hours?|hrs?|h|days|counts?|n|samples|records|obs\w*|share|fraction|pdf|f|time|duration)\b"
    r"|freq|fr[eé][cq]u|occurr|probab|percent|per ?mille|häufig|stunden|heures|horas|distribution"
)
_WEIGHT = re.compile(r"weight|gewicht|\bprob(ab\w*)?\b")
_SURELY_OFTEN = re.compile(r"(?i)hours (per|a) y|h(ours)?/[ay]|freq.*%|probab|occurr|häufig")
_COUNTED = re.compile(r"\b(hours?|hrs?|h|counts?|n|samples|records|obs\w*|occurr\w*|stunden)\b")
_BIN = re.compile(r"\b(bins?|class|range|from|to|lower|upper|low|high|cent(re|er)|mid\w*)\b")
_UPPER_EDGE = re.compile(r"\b(upper|to|high|max\w*|end)\b")
_LOWER_EDGE = re.compile(r"\b(lower|from|low|min\w*|start)\b")
_CUMULATIVE = re.compile("cumul|kumul|exceed|cdf")
_NOT_OFTEN = re.compile(r"hz|weibull|rayleigh|fit|turbul|\bti\b")
_SECTOR = re.compile(r"[nesw]{2,3}|[esw]|sector.*")  # N alone may be a count
_ALL_SECTORS = re.compile(r"\b(all|total)\b")
_TIME = re.compile(r"(t|time|timestamp|hour|hhmm|elapsed( time)?)( (m?s|sec|min|h))?")

# Patterns for a bin's cell: a range such as "3-4" or "[3, 4)", and an open one such as ">25".
_NUMBER = r"\d+(?:[.,]\d+)?"
_RANGE = re.compile(
    rf"[\[(]?(?P<low>{_NUMBER}) ?(?:-|to|bis|\.\.|, |;) ?<? ?(?P<high>{_NUMBER})[\])]?(?: ?m/s)?"
)
_OPEN_RANGE = re.compile(rf"(?:(?P<below>[<≤])|[>≥])?=? ?(?P<edge>{_NUMBER}) ?\+?(?: ?m/s)?")


@dataclass(frozen=True, eq=False)
class Frequencies:
    """The share of the time in each bin of wind speed.

    Attributes:
        speeds: The bins' centres in m/s, rising.
        shares: Each bin's share of the time. They add up to 1.
        column: The name of the file's column of speeds.
        height: The height in m, if the file gives it.
        samples: The sum of the table's hours or counts; 0 if it has shares.
        reading: How the file was read.
        notes: What was assumed in reading it.
    """

    speeds: Floats
    shares: Floats
    column: str = ""
    height: float | None = None
    samples: int = 0
    reading: Reading | None = None
    notes: tuple[str, ...] = ()

    @property
    def mean(self) -> float:
        """The mean speed in m/s, with each bin's share at its centre."""
        return float(self.shares @ self.speeds)


def read_frequencies(
    path: str | PathLike[str], column: str | None = None, options: ReadOptions | None = None
) -> Frequencies:
    """Reads a table of speeds and how often they blow, or a WAsP .tab file.

    Args:
        path: The file.
        column: The name of the column of frequencies, if the table has several.
        options: Answers to what the file leaves open, such as the speeds' unit.

    Returns:
        The share of the time in each bin.

    Raises:
        InputError: If the file cannot be read, or is no frequency table.
    """
    table = read_table(path, options)
    if found := find_frequencies(table, column):
        return found
    remedy = "give rising speeds in one column, and head the other Hours or Frequency"
    raise table.source.error(None, "is no frequency table", remedy)


def find_frequencies(table: DataTable, name: str | None = None) -> Frequencies | None:
    """Reads a table as a frequency table, if it is one.

    Args:
        table: The table.
        name: The column that the user named, if any.

    Returns:
        The frequencies, or None for another kind of table, such as a record over time.

    Raises:
        InputError: If it is a power curve, or if it is unclear which column has the frequencies.
    """
    if table.provider.rows and with_meaning(table, Meaning.POWER):
        raise table.source.error(None, _POWER_CURVE, _POWER_CURVE_REMEDY)
    has_stamps = any(column.kind in (Kind.DATE, Kind.CLOCK) for column in table.columns)
    if has_stamps or table.provider.fields:
        return None
    return _from_bins(table, name) or _from_weighted_rows(table, name)


def _from_bins(table: DataTable, name: str | None) -> Frequencies | None:
    """The frequencies of a short table with a row for each bin; None for any other."""
    fewest_bins = 2 if table.provider.rows else 3
    if not fewest_bins <= len(table) <= _MOST_BINS:
        return None
    table = _tidied(table)
    bins = [column for column in table.columns if _holds_bins(table, column)]
    others = [column for column in table.number_columns if column not in bins]
    if not bins or _has_time(table, others):
        return None

    often = _frequency_columns(table, others, name)
    if often and _agree(table, often):
        return _frequencies(table, bins, often[0])
    if not often and any(meaning(table, column) is Meaning.POWER for column in others):
        raise table.source.error(None, _POWER_CURVE, _POWER_CURVE_REMEDY)
    cumulative = [column for column in others if _is_cumulative(column)]
    if often or cumulative or _looks_binned(table, bins[0], has_others=bool(others)):
        raise _unclear(table, bins[0], often or cumulative or others)
    return None


def _from_weighted_rows(table: DataTable, name: str | None) -> Frequencies | None:
    """The frequencies of a table with no times, whose rows each have a speed and a weight.

    A wind rose has such a row for each direction and speed. The weights of equal speeds add up.
    """
    speed_columns = with_meaning(table, Meaning.SPEED)
    options = table.source.options
    if not speed_columns or options.interval or options.time_column or _names_a_time(table):
        return None
    others = [column for column in table.number_columns if column not in speed_columns]
    often = [column for column in others if _is_weight(table, column)]
    rest = [column for column in table.columns if column not in often]
    if not often or find_timeline(replace(table.quiet(), columns=rest)):
        return None
    chosen = table.column(name) if name else None
    if chosen in often:
        often = [column for column in often if column == chosen]
    elif chosen:
        speed_columns = [chosen]
    if len(speed_columns) > 1 or not _agree(table, often):
        names = ", ".join(c.name for c in (speed_columns if len(speed_columns) > 1 else often))
        problem = f"the rows have weights and no times, and several columns may count ({names})"
        raise table.source.error(None, problem, "name one with --column")

    speeds = read_speed(table, speed_columns[0])
    weights = _weights(table, often[0])
    lacking = np.isnan(speeds.values) & (weights > 0)
    if lacking.any():
        raise table.error(int(lacking.argmax()), speed_columns[0], "is no wind speed", "mend it")
    known = np.isfinite(speeds.values)
    distinct, ranks = np.unique(speeds.values[known], return_inverse=True)
    if len(distinct) < 2:
        problem = "has one speed for all rows, and so no distribution"
        raise table.error(None, speed_columns[0], problem, "give a row for each speed")
    directions = with_meaning(table, Meaning.DIRECTION)
    if directions and len(set(table.text(directions[0]).tolist())) == len(table):
        doubt = "Each direction has one speed. If that is its mean, the spread of speeds is lacking"
        table.source.note(f"{doubt}, and the power density and yields are wrong.")
    summed = np.bincount(ranks, weights[known]).astype(np.float64)
    return _weighted(table, speed_columns[0], replace(speeds, values=distinct), often[0], summed)


def _names_a_time(table: DataTable) -> bool:
    """Whether the header alone shows a record over time, so that no column need be read."""
    parts = find_parts(table.columns).keys()
    if {"month", "day"} <= parts or {"year", "day of year"} <= parts:
        return True
    # T may be a temperature.
    return any(_is_time(column) and column.name != "T" for column in table.number_columns)


def _is_time(column: TableColumn) -> bool:
    """Whether a column is named as the time. "Time (%)" is a share of it."""
    return bool(_TIME.fullmatch(words(column.name))) and not column.unit


def _is_weight(table: DataTable, column: TableColumn) -> bool:
    """Whether a column of a table in no order says how often each row's wind blows."""
    if meaning(table, column) not in (Meaning.UNKNOWN, Meaning.OTHER):
        return False
    name = words(column.name)
    is_named = _is_named_as_frequency(column)
    if _is_cumulative(column) or _is_time(column) or _rises(table, column, strictly=False):
        return False
    if is_named and (_WEIGHT.search(name) or _SURELY_OFTEN.search(column.name)):
        return True
    total = np.nansum(_values(table, column))
    are_shares = any(abs(total / whole - 1) < _AGREEMENT for whole in (1, 100))
    has_directions = any(meaning(table, other) is Meaning.DIRECTION for other in table.columns)
    if has_directions:
        return bool(is_named or (are_shares and meaning(table, column) is Meaning.UNKNOWN))
    return bool(is_named and (are_shares or _COUNTED.search(name)))


def _tidied(table: DataTable) -> DataTable:
    """The table without rows of dashes; if it surely holds frequencies, in order of speed."""
    cells = np.concatenate(table.blocks)
    rows = np.flatnonzero([not all(is_missing(plain(c)) for c in row) for row in cells.tolist()])
    speeds = with_meaning(table, Meaning.SPEED)
    if speeds and any(_SURELY_OFTEN.search(column.name) for column in table.columns):
        rows = rows[np.argsort(_values(table, speeds[0])[rows], kind="stable")]
    return replace(table, blocks=[cells[rows]], row_numbers=table.row_numbers[rows])


def _holds_bins(table: DataTable, column: TableColumn) -> bool:
    """Whether a column is named as a speed or a bin's edge, and rises from row to row."""
    what = meaning(table, column)
    named_as_bin = what in (Meaning.UNKNOWN, Meaning.EXTREME) and _BIN.search(words(column.label))
    leading_min_or_max = what is Meaning.EXTREME and column.index < 2
    if not (what is Meaning.SPEED or named_as_bin or leading_min_or_max):
        return False
    if column.kind is Kind.WORD:
        return _range_centres(table, column) is not None
    return column.kind is Kind.NUMBER and _rises(table, column, strictly=True)


def _values(table: DataTable, column: TableColumn) -> Floats:
    """A column's numbers, or all NaN if it has a fault. Whoever needs them names the fault."""
    try:
        return read_numbers(table, column, small=True)[0]
    except ValueError:
        return np.full(len(table), np.nan)


def _rises(table: DataTable, column: TableColumn, strictly: bool) -> bool:
    values = _values(table, column)
    steps = np.diff(values[np.isfinite(values)])
    keeps_on = steps > 0 if strictly else steps >= 0
    return bool(keeps_on.all() and steps.any())


def _is_cumulative(column: TableColumn) -> bool:
    return _CUMULATIVE.search(words(column.name)) is not None


def _climbs(table: DataTable, column: TableColumn) -> bool:
    """Whether a column only rises, which frequencies hardly do. Those of a .tab file may."""
    return column.label != "Frequency" and _rises(table, column, strictly=False)


def _has_time(table: DataTable, others: list[TableColumn]) -> bool:
    """Whether the rows may be in order of time, with a wind that happens to rise."""
    if not others:
        return bool(table.source.options.interval)
    for column in others:
        name = words(column.name)
        if _is_time(column):
            return True
        rises_by_nature = (
            _is_cumulative(column)
            or meaning(table, column) is Meaning.POWER
            or re.search("bin|class", name)
        )
        if not rises_by_nature and _climbs(table, column):
            return True
    return False


def _frequency_columns(
    table: DataTable, others: list[TableColumn], name: str | None
) -> list[TableColumn]:
    """Of the columns beside the bins, those that say how often each speed blows."""
    if any(_SECTOR.fullmatch(words(column.label)) for column in others):  # a wind rose
        often = [column for column in others if _ALL_SECTORS.search(words(column.label))]
    else:
        often = [
            column
            for column in others
            if _is_named_as_frequency(column)
            and not _is_cumulative(column)
            and not _climbs(table, column)
        ]
    if name:
        chosen = table.column(name)
        if chosen in others and (often or len(table) > _FEW_BINS):
            return [] if _is_cumulative(chosen) else [chosen]
    return often


def _is_named_as_frequency(column: TableColumn) -> bool:
    if column.unit and column.unit.si != "1":
        return False
    name = words(column.name)
    if _NOT_OFTEN.search(name) or column.unit_text == "Hz":
        return False
    is_only_a_unit = not words(column.label)  # such as %
    return bool(_OFTEN.search(name) or _WEIGHT.search(name) or is_only_a_unit or "‰" in column.name)


def _agree(table: DataTable, columns: list[TableColumn]) -> bool:
    """Whether all columns give the same shares, as hours and per cent do."""
    first = np.nan_to_num(_values(table, columns[0]))
    for column in columns[1:]:
        other = np.nan_to_num(_values(table, column))
        # The shares are multiplied by both sums, either of which may be zero.
        tolerance = _AGREEMENT * first.sum() * other.sum()
        if not np.allclose(other * first.sum(), first * other.sum(), rtol=0, atol=tolerance):
            return False
    return True


def _looks_binned(table: DataTable, bins: TableColumn, has_others: bool) -> bool:
    """Whether the speeds are ranges, or rise too evenly to be a record of the wind."""
    if table.source.options.time_column:
        return False
    if bins.kind is Kind.WORD:
        return True
    few = _FEW_BINS if has_others else _FEW_LONE_BINS
    return len(table) > few and bool(np.ptp(np.diff(_values(table, bins))) < 1e-6)


def _unclear(table: DataTable, bins: TableColumn, candidates: list[TableColumn]) -> InputError:
    names = ", ".join(column.name for column in candidates[:20]) or "the other columns"
    problem = "the speeds rise from row to row, as in a frequency table"
    remedy = f"if one of {names} says how often each speed blows, name it with --column"
    return table.error(None, bins, problem, f"{remedy}, unless it is cumulative")


def _frequencies(table: DataTable, bins: list[TableColumn], often: TableColumn) -> Frequencies:
    return _weighted(table, bins[0], _centres(table, bins), often, _weights(table, often))


def _weights(table: DataTable, often: TableColumn) -> Floats:
    weights: Floats = np.nan_to_num(read_numbers(table, often)[0])
    if weights.min() < 0 or not weights.any():
        raise table.error(int(weights.argmin()), often, "frequencies must be above 0", "mend it")
    return weights


def _weighted(
    table: DataTable, column: TableColumn, speeds: Quantity, often: TableColumn, weights: Floats
) -> Frequencies:
    """The frequencies of rising speeds from `column`, with their weights from `often`."""
    if not table.provider.rows:
        table.source.note(f"Read as a frequency table, weighted by {often.name}.")
    are_counts = _COUNTED.search(words(often.name))
    return Frequencies(
        speeds=speeds.values,
        shares=weights / weights.sum(),
        column=column.name,
        height=height(column),
        samples=round(weights.sum()) if are_counts else 0,
        reading=reading_of(table, speeds, timeline=None, unusable=0),
        notes=tuple(table.source.notes),
    )


def _range_centres(table: DataTable, column: TableColumn) -> Floats | None:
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


def _centres(table: DataTable, bins: list[TableColumn]) -> Quantity:
    """The bins' centres, from a column of ranges, of centres, or of one edge or both."""
    first = bins[0]
    if first.kind is Kind.WORD and (centres := _range_centres(table, first)) is not None:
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
