"""A run's rows as lines to plot: in display units, and thinned without losing a peak."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
MOST_VALUES = 600_000  # 3.2 MB in a page, as single-precision numbers in base 64
_MOST_ROWS = 20_000
_MOST_SPANS = 4_000


@dataclass(frozen=True, eq=False)
class PlotLine:
    """One variable. Where a point stands for a span of time, `band` holds its extremes."""

    name: str
    description: str
    unit: str
    stepped: bool
    values: Floats
    band: tuple[Floats, Floats] | None
    mean: float

    @property
    def extremes(self) -> tuple[float, float]:
        low, high = self.band or (self.values, self.values)
        least, most = np.fmin.reduce(low, initial=np.nan), np.fmax.reduce(high, initial=np.nan)
        return float(least), float(most)

    @property
    def varies(self) -> bool:
        low, high = self.extremes
        return low < high


@dataclass(frozen=True, eq=False)
class Traces:
    times: Floats
    rows_a_point: int
    by_name: dict[str, PlotLine]


def plottable(columns: Mapping[str, Any]) -> list[str]:
    """The recorded variables that are numbers, without the columns that hold their extremes."""
    return [
        name
        for name, column in columns.items()
        if name != "time"
        and column["type"] not in ("string", "date")
        and not (name.endswith((":min", ":max")) and name[:-4] in columns)
    ]


def _numbers(batch: Any, name: str) -> Floats:
    """What is not finite becomes NaN. Arrow's own conversion would import pandas."""
    array = batch.column(name)
    kind = np.float64 if array.type == "double" else np.int64
    values = np.frombuffer(array.buffers()[1], kind, len(array), 8 * array.offset)
    return np.where(np.isfinite(values), values, np.nan)


class _Spans:
    """The mean, the lowest and the highest value in each run of `size` rows, batch by batch."""

    def __init__(self, sources: list[tuple[str, str, str]], rows: int, size: int) -> None:
        self.sources, self.size, self.seen = sources, size, 0
        shape = len(sources), math.ceil(rows / size)
        self.sums, self.counts = np.zeros(shape), np.zeros(shape)
        self.lows, self.highs = np.full(shape, np.nan), np.full(shape, np.nan)

    def add(self, batch: Any) -> None:
        batch = batch.slice(0, self.sums.shape[1] * self.size - self.seen)
        if not len(batch):
            return
        spans = (self.seen + np.arange(len(batch))) // self.size
        starts = np.flatnonzero(np.diff(spans, prepend=-1))
        self.seen += len(batch)
        for row, names in enumerate(self.sources):
            read = {name: _numbers(batch, name) for name in set(names)}
            values, lows, highs = (read[name] for name in names)
            at, known = (row, slice(spans[0], spans[-1] + 1)), ~np.isnan(values)
            self.sums[at] += np.add.reduceat(np.where(known, values, 0.0), starts)
            self.counts[at] += np.add.reduceat(known, starts)
            self.lows[at] = np.fmin(self.lows[at], np.fmin.reduceat(lows, starts))
            self.highs[at] = np.fmax(self.highs[at], np.fmax.reduceat(highs, starts))


def _display(name: str, column: dict[str, Any]) -> tuple[str, float, float]:
    if display := column.get("display"):
        return display["unit"], display["factor"], display["offset"]
    if column["unit"] == "1":
        return ("%", 100.0, 0.0) if name.endswith((".soc", "_soc")) else ("", 1.0, 0.0)
    return column["unit"], 1.0, 0.0


def read_traces(
    columns: Mapping[str, Any],
    batches: Iterable[Any],
    rows: int,
    names: Sequence[str],
    most_values: int = MOST_VALUES,
) -> Traces:
    """The named variables, in about `most_values` numbers at most, however many rows there are."""
    banded = {name for name in names if f"{name}:min" in columns}
    size = 1
    if rows > min(_MOST_ROWS, most_values / (2 + len(names) + 2 * len(banded))):
        size = math.ceil(rows / min(_MOST_SPANS, max(most_values // (2 + 3 * len(names)), 1)))
    sources = [
        (name, f"{name}:min", f"{name}:max") if name in banded else (name, name, name)
        for name in ("time", *names)
    ]
    spans, traces = _Spans(sources, rows, size), {}
    with np.errstate(all="ignore"):  # a run that diverged is still worth a look
        for batch in batches:
            spans.add(batch)
        means = spans.sums / spans.counts
        overall = spans.sums.sum(axis=1) / spans.counts.sum(axis=1)
        for row, name in enumerate(names, start=1):
            column = columns[name]
            unit, gain, offset = _display(name, column)
            ends = gain * spans.lows[row] + offset, gain * spans.highs[row] + offset
            band = (np.fmin(*ends), np.fmax(*ends)) if size > 1 or name in banded else None
            values, mean = gain * means[row] + offset, float(gain * overall[row] + offset)
            stepped = column["type"] != "real" and not band
            traces[name] = PlotLine(name, column["description"], unit, stepped, values, band, mean)
    return Traces(means[0], size, traces)
