"""A run's rows as lines to plot: in display units, and thinned without losing a peak."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .roles import CHARGE_ROLES

Floats: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = Mapping[str, Floats]  # some rows of a run, by column
MOST_VALUES = 600_000  # 3.2 MB in a page, as single-precision numbers in base 64
_MOST_ROWS = 20_000  # that are drawn as they are
_MOST_SPANS = 4_000  # points in a line that has been thinned
_VALUES_FOR_TIME = 2  # what is allowed for the time of each point


@dataclass(frozen=True, eq=False)
class PlotLine:
    """One variable of a run, ready to plot.

    Attributes:
        name: Such as "rotor.speed".
        description: As its model gives it.
        unit: The display unit, which all the numbers here are in.
        stepped: Whether it holds each value until the next, as a switch or a count does.
        values: One for each point. Where a point stands for a span of time, it is the mean.
        band: The lowest and the highest value in each span, if points stand for spans.
        mean: The mean of all its rows.
        role: What it is to the rest of windfmu, if anything.
    """

    name: str
    description: str
    unit: str
    stepped: bool
    values: Floats
    band: tuple[Floats, Floats] | None
    mean: float
    role: str | None

    @property
    def extremes(self) -> tuple[float, float]:
        """Its lowest and its highest value. Both are NaN if it has no finite one."""
        lows, highs = self.band or (self.values, self.values)
        lowest = np.fmin.reduce(lows, initial=np.nan)
        highest = np.fmax.reduce(highs, initial=np.nan)
        return float(lowest), float(highest)

    @property
    def varies(self) -> bool:
        """Whether it ever changes."""
        low, high = self.extremes
        return low < high


@dataclass(frozen=True, eq=False)
class Traces:
    """Some variables of one run, at the same points in time.

    Attributes:
        times: The time of each point, in s.
        rows_a_point: How many rows each point stands for. It is 1 if nothing was thinned.
        by_name: The variables.
    """

    times: Floats
    rows_a_point: int
    by_name: dict[str, PlotLine]


def plottable(columns: Mapping[str, Any]) -> list[str]:
    """The recorded variables that are numbers, without the columns that hold their extremes."""
    names = []
    for name, column in columns.items():
        variable, _, statistic = name.rpartition(":")
        is_extreme = statistic in ("min", "max") and variable in columns
        if name != "time" and column["type"] not in ("string", "date") and not is_extreme:
            names.append(name)
    return names


class BatchRows(Mapping[str, Floats]):
    """The columns of an Arrow batch as numbers, with NaN for whatever is not finite."""

    def __init__(self, batch: Any) -> None:
        self._batch = batch

    def __getitem__(self, name: str) -> Floats:
        # Its buffer is read directly, since Arrow's own conversion would import pandas.
        array = self._batch.column(name)
        kind = np.dtype(np.float64 if array.type == "double" else np.int64)
        values = np.frombuffer(array.buffers()[1], kind, len(array), kind.itemsize * array.offset)
        return np.where(np.isfinite(values), values, np.nan)

    def __iter__(self) -> Iterator[str]:
        yield from self._batch.schema.names

    def __len__(self) -> int:
        return int(self._batch.num_columns)


class _SourceColumns(NamedTuple):
    """The columns that hold a variable's value and its extremes. They may all be the same."""

    value: str
    low: str
    high: str


class _Spans:
    """Gathers, batch by batch, the sum, the count and the extremes of each span of rows.

    Each array has a row for each variable, and a column for each span.

    Args:
        sources: The columns of each variable.
        rows: How many rows will come.
        size: How many rows make a span.
    """

    def __init__(self, sources: list[_SourceColumns], rows: int, size: int) -> None:
        self.sources = sources
        self.size = size
        self.rows_seen = 0
        shape = len(sources), math.ceil(rows / size)
        self.sums, self.counts = np.zeros(shape), np.zeros(shape)
        self.lows, self.highs = np.full(shape, np.nan), np.full(shape, np.nan)

    def add(self, rows: Rows) -> None:
        """Takes in the next rows. A span may begin in one batch and end in another."""
        room = self.sums.shape[1] * self.size - self.rows_seen
        count = min(len(rows["time"]), room)
        if not count:
            return
        span_of_row = (self.rows_seen + np.arange(count)) // self.size
        starts = np.flatnonzero(np.diff(span_of_row, prepend=-1))  # each span's first row
        spans = slice(span_of_row[0], span_of_row[-1] + 1)
        self.rows_seen += count
        for variable, source in enumerate(self.sources):
            read = {name: rows[name][:count] for name in set(source)}
            values = read[source.value]
            known = ~np.isnan(values)
            at = variable, spans
            self.sums[at] += np.add.reduceat(np.where(known, values, 0.0), starts)
            self.counts[at] += np.add.reduceat(known, starts)
            self.lows[at] = np.fmin(self.lows[at], np.fmin.reduceat(read[source.low], starts))
            self.highs[at] = np.fmax(self.highs[at], np.fmax.reduceat(read[source.high], starts))


def _display(column: dict[str, Any]) -> tuple[str, float, float]:
    """The unit to show a column in, with the gain and the offset that lead to it."""
    if display := column.get("display"):
        return display["unit"], display["factor"], display["offset"]
    if column["unit"] != "1":
        return column["unit"], 1.0, 0.0
    if column.get("role") in CHARGE_ROLES:
        return "%", 100.0, 0.0
    return "", 1.0, 0.0


def _span_size(rows: int, variables: int, banded: int, most_values: int) -> int:
    """How many rows each point must stand for. A variable with a band takes three values."""
    values_per_row = _VALUES_FOR_TIME + variables + 2 * banded
    if rows <= min(_MOST_ROWS, most_values / values_per_row):
        return 1
    values_per_span = _VALUES_FOR_TIME + 3 * variables  # thinning gives every variable a band
    spans = min(_MOST_SPANS, max(most_values // values_per_span, 1))
    return math.ceil(rows / spans)


class TraceReader:
    """Takes in a run's rows batch by batch, and thins some variables if there are too many rows.

    Args:
        columns: What `columns_with_roles` gives for the run.
        rows: How many rows will come.
        names: The variables to read.
        most_values: About how many numbers all the lines may hold together.
        period: A number of rows. A point stands for a whole multiple of them.
    """

    def __init__(
        self,
        columns: Mapping[str, Any],
        rows: int,
        names: Sequence[str],
        most_values: int = MOST_VALUES,
        period: int = 1,
    ) -> None:
        self._columns = {name: columns[name] for name in names}
        self._banded = {name for name in names if f"{name}:min" in columns}
        size = _span_size(rows, len(names), len(self._banded), most_values)
        size = period * math.ceil(size / period)
        sources = []
        for name in ("time", *self._columns):
            if name in self._banded:
                sources.append(_SourceColumns(name, f"{name}:min", f"{name}:max"))
            else:
                sources.append(_SourceColumns(name, name, name))
        self._spans = _Spans(sources, rows, size)

    def add(self, rows: Rows) -> None:
        """Takes in the next rows."""
        with np.errstate(all="ignore"):  # a run that diverged is still worth a look
            self._spans.add(rows)

    def traces(self) -> Traces:
        """The variables, once all the rows have been added."""
        spans, traces = self._spans, {}
        with np.errstate(all="ignore"):
            means = spans.sums / spans.counts
            overall = spans.sums.sum(axis=1) / spans.counts.sum(axis=1)
            for row, (name, column) in enumerate(self._columns.items(), start=1):  # 0 is the time
                unit, gain, offset = _display(column)
                band = None
                if spans.size > 1 or name in self._banded:
                    ends = gain * spans.lows[row] + offset, gain * spans.highs[row] + offset
                    band = np.fmin(*ends), np.fmax(*ends)  # a negative gain swaps them
                traces[name] = PlotLine(
                    name=name,
                    description=column["description"],
                    unit=unit,
                    stepped=column["type"] != "real" and band is None,
                    values=gain * means[row] + offset,
                    band=band,
                    mean=float(gain * overall[row] + offset),
                    role=column.get("role"),
                )
        return Traces(times=means[0], rows_a_point=spans.size, by_name=traces)


def read_traces(
    columns: Mapping[str, Any],
    batches: Iterable[Any],
    rows: int,
    names: Sequence[str],
    most_values: int = MOST_VALUES,
) -> Traces:
    """Reads some variables of a run in one pass, and thins them if there are too many rows.

    Args:
        columns: What `columns_with_roles` gives for the run.
        batches: Its rows, as Arrow record batches.
        rows: How many rows those hold.
        names: The variables to read.
        most_values: About how many numbers all the lines may hold together.
    """
    reader = TraceReader(columns, rows, names, most_values)
    for batch in batches:
        reader.add(BatchRows(batch))
    return reader.traces()
