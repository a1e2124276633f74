"""A run's results in Python."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from windfmu.errors import InputError

from .columns import schema_of
from .folder import read_json
from .summary import FORMAT
from .text import unguarded

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """The rows and the summary of one run. `folder` is None if it was kept in memory."""

    def __init__(
        self, summary: dict[str, Any], folder: Path | None = None, batches: Sequence[Any] = ()
    ) -> None:
        self.summary, self.folder, self._batches = summary, folder, batches

    def __repr__(self) -> str:
        return f"<Result of {self.summary['name']}: {self.summary['status']}>"

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column."""
        return {name: column["unit"] for name, column in self.summary["columns"].items()}

    @cached_property
    def table(self) -> "pd.DataFrame":
        """`time` and the recorded variables. Its `attrs["units"]` holds their units."""
        schema = schema_of(self.summary["columns"])
        table: pd.DataFrame = pa.Table.from_batches(self._arrow_batches(), schema).to_pandas()
        for name, column in self.summary["columns"].items():
            if column["type"] == "string" and self._file and self._file.suffix == ".csv":
                table[name] = table[name].map(unguarded)
        table.attrs["units"] = self.units
        return table

    @property
    def _file(self) -> Path | None:
        return self.folder and self.folder / Path(self.summary["results"]["file"]).name

    def _arrow_batches(self) -> Iterator[Any]:
        """The rows in pieces of a few megabytes."""
        from pyarrow import csv

        path, schema = self._file, schema_of(self.summary["columns"])
        try:
            if path is None:
                yield from self._batches
            elif path.suffix == ".parquet":
                from pyarrow import parquet

                yield from parquet.ParquetFile(path, pre_buffer=False).iter_batches(16_384)
            elif self.summary["results"]["rows"]:
                block = max(2**20, 200 * len(schema))
                layout = csv.ReadOptions(
                    column_names=schema.names, skip_rows=1, block_size=block, use_threads=False
                )
                texts = csv.ParseOptions(newlines_in_values=pa.string() in schema.types)
                with csv.open_csv(
                    path, layout, texts, csv.ConvertOptions(column_types=schema)
                ) as reader:
                    yield from reader
        except (OSError, pa.ArrowInvalid) as error:
            raise InputError(path, f"cannot be read: {error}") from None


def load_result(folder: str | PathLike[str]) -> Result:
    """The results that a run wrote into a folder."""
    summary = read_json(Path(folder, "summary.json"), FORMAT)
    if not {"columns", "results", "simulation"} <= summary.keys():
        raise InputError(folder, "these are not the results of a run")
    return Result(summary, Path(folder))
