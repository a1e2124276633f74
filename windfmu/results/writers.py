"""Writers that stream rows to a file, and can take it up again at a checkpoint."""

import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from windfmu.errors import InputError

from .columns import batch_of, schema_of
from .summary_types import Columns
from .text import guarded, header_line

_BLOCK_BYTES = 8 * 2**20
_DOUBLE = np.dtype("<f8")


class RowWriter:
    """Appends rows to a file, and keeps count of how far it has got.

    Args:
        folder: Where the file lies.
        columns: The columns of the rows.
        mark: To resume: the `mark` of an earlier writer. Whatever lies beyond it is cut off.

    Attributes:
        stream_name: The name of the file that grows during the run.
        result_name: The name of the finished file.
        bytes_per_value: A generous guess at the room that one number takes on the disk.
        mark: The "rows" and "bytes" written so far, and their "crc32".
    """

    stream_name: str
    result_name: str
    bytes_per_value: int

    def __init__(self, folder: Path, columns: Columns, mark: dict[str, int] | None = None) -> None:
        self.path = folder / self.stream_name
        self.columns = columns
        self.schema = schema_of(columns)
        self.mark = dict(mark or {"rows": 0, "bytes": 0, "crc32": 0})
        self.texts = [""]
        self._file = self.path.open("r+b" if mark else "wb")
        if mark:
            self._cut_back_to_mark()
        else:
            self._append(self._header())

    def _cut_back_to_mark(self) -> None:
        """Checks that the file is unchanged up to the mark, and drops the rest."""
        crc, length = 0, self.mark["bytes"]
        while block := self._file.read(min(_BLOCK_BYTES, length - self._file.tell())):
            crc = zlib.crc32(block, crc)
        if self._file.tell() != length or crc != self.mark["crc32"]:
            self._file.close()
            raise InputError(self.path, "it has changed since the checkpoint; run again afresh")
        self._file.truncate(length)

    def write(self, rows: NDArray[np.float64], texts: list[str]) -> None:
        """Appends the master's rows. A string column holds indices into `texts`."""
        self.texts = texts
        if len(rows):
            self._append(self._encoded(rows))
            self.mark["rows"] += len(rows)

    def sync(self) -> None:
        """Waits until the rows are on the disk, as they must be before a checkpoint counts them."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def result(self) -> Path:
        """The finished file, once the writer is closed."""
        return self.path

    def _append(self, content: Any) -> None:
        self._file.write(content)
        self._file.flush()
        self.mark["bytes"] += len(content)
        self.mark["crc32"] = zlib.crc32(content, self.mark["crc32"])

    def _header(self) -> bytes:
        return b""

    def _encoded(self, rows: NDArray[np.float64]) -> Any:
        raise NotImplementedError


class CsvWriter(RowWriter):
    """Streams rows as CSV, so that its stream is the finished file too."""

    stream_name = result_name = "results.csv"
    bytes_per_value = 20

    def _header(self) -> bytes:
        return header_line(self.columns)

    def _encoded(self, rows: NDArray[np.float64]) -> Any:
        from pyarrow import csv

        text = pa.BufferOutputStream()
        batch = batch_of(self.columns, self.schema, rows, [guarded(each) for each in self.texts])
        if "date" in self.columns:  # whole seconds are written with no decimals
            with suppress(pa.ArrowInvalid):  # raised if the cast would lose a fraction
                dates = batch.column("date")
                whole = dates.cast(pa.timestamp("s", dates.type.tz))
                batch = batch.set_column(len(self.columns) - 1, "date", whole)
        csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
        return text.getvalue()


class ParquetWriter(RowWriter):
    """Streams plain doubles and converts them at the end: a Parquet file cannot be continued."""

    stream_name, result_name = "rows.f64", "results.parquet"
    bytes_per_value = 16

    def _encoded(self, rows: NDArray[np.float64]) -> Any:
        return rows.astype(_DOUBLE).tobytes()

    def _blocks(self) -> Iterator[NDArray[np.float64]]:
        """The streamed rows, a few megabytes at a time."""
        width = len(self.columns)
        if "date" in self.columns:  # it is not streamed, since it follows from the time
            width -= 1
        row_bytes = _DOUBLE.itemsize * width
        rows_per_block = max(_BLOCK_BYTES // row_bytes, 1)
        with self.path.open("rb") as file:
            while block := file.read(rows_per_block * row_bytes):
                yield np.frombuffer(block, _DOUBLE).reshape(-1, width)

    def result(self) -> Path:
        from pyarrow import parquet

        path = self.path.with_name(self.result_name)
        with parquet.ParquetWriter(path, self.schema, use_dictionary=False) as writer:
            for rows in self._blocks():
                writer.write_batch(batch_of(self.columns, self.schema, rows, self.texts))
        return path


WRITERS: dict[str, type[CsvWriter | ParquetWriter]] = {"csv": CsvWriter, "parquet": ParquetWriter}
