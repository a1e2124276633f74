"""A pandas table in the place of a data file, so that it is read and checked as any file is.

Scenarios know data by paths. So a table is kept in memory under the path that it has in the cache,
where it is written only if its scenario is saved. Until then the reader gets its numbers directly.
"""

import csv
import io
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from windfmu.cache import cached, copy_if_changed, digest, path_for
from windfmu.errors import InputError

from .providers.known import PLAIN
from .tables.cells import Kind
from .tables.options import ReadOptions
from .tables.reader import read_table
from .tables.source import FRAME
from .tables.table import DataTable, Floats, Texts

if TYPE_CHECKING:
    import pandas as pd


TIME_HEADER = "time"  # of the first column, if that holds stamps or plain numbers
_HEAD_ROWS = 40  # that go through the reader as text, to tell what the columns are
_FIRST_BLOCK = 500  # rows: as many as `DataTable.first_cells` gives

# numpy's letters for the kinds of a column's type.
_FLOAT_KIND = "f"
NUMBER_KINDS = "biuf"


class KeptFrame:
    """A copy of a pandas table, as the columns that its file has. `kept` makes one.

    Args:
        columns: All but the stamps, under their headers.
        stamps: The times of the rows, if they are stamps. They become the first column.

    Attributes:
        path: Its file in the cache, which is named after its content. `save` writes it.
    """

    def __init__(self, columns: "pd.DataFrame", stamps: "pd.DatetimeIndex | None") -> None:
        self._columns = columns.reset_index(drop=True).copy()
        self._stamps = None if stamps is None else stamps.copy(deep=True)
        self._numbers = _plain_columns(self._columns, self._stamps)
        self._local_times = _local_times(self._stamps)
        if self._numbers is None:
            self._key = digest(self.as_csv())
        else:
            arrays = [*self._numbers.values(), *self._local_times]
            header = repr(self._columns.dtypes.to_dict())
            self._key = digest(header, *(each.tobytes() for each in arrays))
        self.path = path_for(self._key, FRAME)

    def __reduce__(self) -> tuple[object, ...]:
        return kept, (self._columns, self._stamps)  # so that another process finds it too

    def as_csv(self, rows: int | None = None) -> bytes:
        """The content of its file, or the header and some first rows of that."""
        table = self._columns.iloc[:rows].copy()
        if self._stamps is not None:
            table.insert(0, TIME_HEADER, _stamp_texts(self._stamps[:rows]))
        return table.to_csv(index=False, na_rep="NaN", lineterminator="\n").encode()

    def save(self) -> None:
        """Writes its file, unless that is there already."""
        written = cached(self._key, FRAME, self.as_csv)
        if written != self.path:  # it was found in a cache that is read-only
            copy_if_changed(written, self.path)

    def table(self, options: ReadOptions, takes_units: bool) -> DataTable:
        """The table that its file would give. The arguments are those of `read_table`."""

        def as_text(rows: int | None = None) -> DataTable:
            content = self.as_csv(rows)
            return read_table(self.path, options, takes_units=takes_units, content=content)

        rows = len(self._columns)
        if self._numbers is None or rows <= _FIRST_BLOCK or options.select or options.decimal:
            return as_text()
        head = as_text(_HEAD_ROWS)
        is_plain = head.provider is PLAIN and len(head) == _HEAD_ROWS
        if not is_plain or any(head.columns[i].kind is not Kind.NUMBER for i in self._numbers):
            return as_text()
        return replace(
            head,
            blocks=_BlocksOnDemand(self._cells),
            row_numbers=np.arange(rows) + head.row_numbers[0],
            numbers=self._numbers,
            stamps={} if self._stamps is None else {0: self._local_times},
        )

    def _cells(self, rows: int | None) -> Texts:
        """The text of all rows or of some first ones, which hold only stamps and numbers."""
        _header, *cells = csv.reader(io.StringIO(self.as_csv(rows).decode()))
        return np.array(cells, np.dtypes.StringDType())


class _BlocksOnDemand(Sequence[Texts]):
    """A table's cells as two blocks of text. The second is made only if someone asks for it."""

    def __init__(self, cells: Callable[[int | None], Texts]) -> None:
        self._cells = cells
        self._first = cells(_FIRST_BLOCK)

    @cached_property
    def _blocks(self) -> list[Texts]:
        return [self._first, self._cells(None)[_FIRST_BLOCK:]]

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: Any) -> Any:
        return self._first if index == 0 else self._blocks[index]


# Each `File` of a frame refers to it. The latest stay a little longer, for a result's summary.
_frames: WeakValueDictionary[Path, KeptFrame] = WeakValueDictionary()
_latest: deque[KeptFrame] = deque(maxlen=4)


def kept(columns: "pd.DataFrame", stamps: "pd.DatetimeIndex | None") -> KeptFrame:
    """The one copy of a table with this content."""
    frame = KeptFrame(columns, stamps)
    frame = _frames.setdefault(frame.path, frame)
    _latest.append(frame)
    return frame


def frame_at(path: str | Path) -> KeptFrame | None:
    """The pandas table that a path stands for, if this process has it in memory."""
    return _frames.get(Path(path))


def read_table_or_frame(
    path: str | Path, options: ReadOptions, *, takes_units: bool = False
) -> DataTable:
    """Reads a pandas table by its path, or else a file. The arguments are those of `read_table`."""
    frame = frame_at(path)
    if frame:
        return frame.table(options, takes_units)
    if Path(path).name == FRAME and not Path(path).exists():
        cause = "this pandas table is neither in memory nor in the cache"
        raise InputError(
            FRAME, f"{cause}; give it again, or write it with to_csv and use that file"
        )
    return read_table(path, options, takes_units=takes_units)


def _plain_columns(
    columns: "pd.DataFrame", stamps: "pd.DatetimeIndex | None"
) -> dict[int, Floats] | None:
    """The numbers of the file's columns, by index; None if some cell has to be read as text."""
    if stamps is not None and stamps.hasnans:
        return None
    numbers = {}
    for index, (_, column) in enumerate(columns.items(), start=0 if stamps is None else 1):
        if column.dtype.kind not in NUMBER_KINDS:
            return None
        values = column.to_numpy(float, na_value=np.nan)
        size = getattr(column.dtype, "itemsize", 0)
        if column.dtype.kind == _FLOAT_KIND and size != values.itemsize:
            if not isinstance(column.dtype, np.dtype):
                return None
            values = column.to_numpy().astype(str).astype(float)  # 5.1, and not 5.099999905
        if np.isinf(values).any():  # which the reader takes for a word
            return None
        numbers[index] = values
    return numbers


def _local_times(stamps: "pd.DatetimeIndex | None") -> tuple[NDArray[Any], ...]:
    """The stamps by their own clock, and the seconds by which each is ahead of UTC, or NaN."""
    if stamps is None:
        return ()
    local = stamps.tz_localize(None)
    offsets = np.full(len(stamps), np.nan)
    if stamps.tz is not None:
        offsets = 60 * ((local - stamps.tz_convert(None)).total_seconds().to_numpy() // 60)
    return local.to_numpy().astype("M8[us]"), offsets


def _stamp_texts(times: "pd.DatetimeIndex") -> Any:
    """An array of the stamps as ISO 8601 text: in local time, with any offset from UTC."""
    local, offsets = _local_times(times)
    resolution: Any = "s" if (times.dropna().microsecond == 0).all() else "us"
    texts = np.datetime_as_string(local, resolution).astype(object)
    if times.tz is not None:
        minutes = np.nan_to_num(offsets // 60).astype(int)
        for each in np.unique(minutes):
            texts[minutes == each] += _offset_text(int(each))
    return np.where(times.isna(), "", texts)


def _offset_text(minutes: int) -> str:
    sign = "-" if minutes < 0 else "+"
    return f"{sign}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
