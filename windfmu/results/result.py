"""A run's results in Python."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from windfmu.errors import InputError, suggest
from windfmu.notebook import card
from windfmu.plots.figures import stacked, time_lines
from windfmu.plots.panels import MOST_VARIABLES, grouped, leading, telling_first
from windfmu.plots.times import TimeAxis
from windfmu.plots.traces import plottable, read_traces

from .columns import schema_of
from .folder import read_json
from .ownership import file_state, holds_rows
from .summary import FORMAT
from .text import unguarded
from .wording import duration, energy_lines, figure_lines

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


def matching(patterns: Sequence[str | Sequence[str]], known: list[str], origin: str) -> list[str]:
    names = []
    for pattern in (p for each in patterns for p in ([each] if isinstance(each, str) else each)):
        matches = re.compile(".*".join(map(re.escape, pattern.split("*")))).fullmatch
        if not (found := list(filter(matches, known))):
            cause = f"{pattern} is not among the recorded numbers; {suggest(pattern, known)}"
            raise InputError(origin, cause)
        names += found
    return list(dict.fromkeys(names))


class Result:
    """The rows and the summary of one run. `folder` is None if it was kept in memory."""

    def __init__(
        self, summary: dict[str, Any], folder: Path | None = None, batches: Sequence[Any] = ()
    ) -> None:
        self.summary, self.folder, self._batches = summary, folder, batches
        self._checked: object = None  # the state of the file when it was last found to be right

    def __repr__(self) -> str:
        return f"<Result of {self.summary['name']}: {self.summary['status']}>"

    def _repr_html_(self) -> str:
        summary, simulation = self.summary, self.summary["simulation"]
        span = duration(simulation["reached"] - simulation["start"])
        size = f"{self.rows:,} rows of {len(summary['columns']):,} columns"
        return card(
            summary["name"],
            f"{summary['status'].capitalize()}: {span} simulated, {size}",
            ((), figure_lines(summary)),
            ((), energy_lines(summary)),
            warnings=list(filter(None, [summary["error"], *summary["warnings"]])),
            notes=summary["notes"],
        )

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column."""
        return {name: column["unit"] for name, column in self.summary["columns"].items()}

    @cached_property
    def table(self) -> "pd.DataFrame":
        """`time` and the recorded variables. Its `attrs["units"]` holds their units."""
        schema = schema_of(self.summary["columns"])
        table: pd.DataFrame = pa.Table.from_batches(self.batches(), schema).to_pandas()
        for name, column in self.summary["columns"].items():
            if column["type"] == "string" and self._file and self._file.suffix == ".csv":
                table[name] = table[name].map(unguarded)
        table.attrs["units"] = self.units
        return table

    @property
    def rows(self) -> int:
        """How many rows were recorded."""
        return int(self.summary["results"]["rows"] if self.folder else sum(map(len, self._batches)))

    def plot(self, *variables: str | Sequence[str]) -> "Figure":
        """A plotly figure against time, in display units, with a plot for each quantity.

        In a name, * matches anything. With no names, it shows the plots that lead the report.
        """
        from plotly.graph_objects import Figure

        columns = self.summary["columns"]
        known = plottable(columns)
        names = matching(variables, known, self.summary["name"])
        names = names or telling_first(known)[:MOST_VARIABLES]
        if not names:
            raise InputError(
                self.summary["name"], "no numbers were recorded; see simulation.record"
            )
        read = read_traces(columns, self.batches(), self.rows, names)
        panels = (grouped if variables else leading)(list(read.by_name.values()))
        axis = TimeAxis(self.summary)
        times = axis.places(read.times)
        plots = [
            (panel.quantity, panel.unit, time_lines([(t.name, times, t) for t in panel.traces]))
            for panel in panels
        ]
        return Figure(stacked(plots, axis.title))

    @property
    def _file(self) -> Path | None:
        return self.folder and self.folder / Path(self.summary["results"]["file"]).name

    def _other_rows(self) -> InputError:
        cause = "these are not the rows of this run's summary: the file was changed, or replaced"
        return InputError(self._file, f"{cause} by another run; run again, or read it with pandas")

    def _check_file(self) -> None:
        with suppress(OSError):  # reading it says more
            if self._file and self._checked != (now := file_state(self._file)):
                if not holds_rows(self._file, self.summary["results"]):
                    raise self._other_rows()
                self._checked = now

    def batches(self) -> Iterator[Any]:
        """The rows as Arrow record batches of a few megabytes, for a run too long for `table`."""
        self._check_file()
        count = 0
        for batch in self._read():
            count += len(batch)
            yield batch
        if count != self.rows:
            raise self._other_rows()

    def _read(self) -> Iterator[Any]:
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
                types = csv.ConvertOptions(column_types=schema, null_values=[])
                with csv.open_csv(path, layout, texts, types) as reader:
                    yield from reader
        except (OSError, pa.ArrowInvalid) as error:
            raise InputError(path, f"cannot be read: {error}") from None


def load_result(folder: str | PathLike[str]) -> Result:
    """The results that a run wrote into a folder."""
    summary = read_json(Path(folder, "summary.json"), FORMAT)
    if not {"columns", "results", "simulation"} <= summary.keys():
        raise InputError(folder, "these are not the results of a run")
    (result := Result(summary, Path(folder)))._check_file()
    return result
