"""A run's results in Python."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pyarrow as pa

from windfmu.errors import InputError, suggest
from windfmu.notebook import card
from windfmu.plots.figures import LabelledLine, stacked, time_lines
from windfmu.plots.panels import MOST_VARIABLES, grouped, leading, telling_first
from windfmu.plots.roles import columns_with_roles
from windfmu.plots.times import TimeAxis
from windfmu.plots.traces import plottable, read_traces

from .columns import schema_of
from .folder import read_json
from .ownership import file_state, is_as_written
from .summary import FORMAT
from .summary_types import RunSummary
from .text import unguarded
from .wording import duration, energy_lines, figure_lines

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

    from windfmu.system.definition.scenario import Scenario


_PARQUET_BATCH_ROWS = 16_384
# Arrow reads CSV in blocks, and each must hold a whole line, even the header of a wide table.
_LEAST_BLOCK_BYTES = 2**20
_BLOCK_BYTES_PER_COLUMN = 200


def matching(patterns: Sequence[str | Sequence[str]], known: list[str], origin: str) -> list[str]:
    """The names that some patterns match, each once and in the order of the patterns.

    Args:
        patterns: Names in which * matches anything, or lists of them.
        known: The names to choose from.
        origin: The place to give in the error, if a pattern matches nothing.
    """
    flat: list[str] = []
    for each in patterns:
        flat += [each] if isinstance(each, str) else each
    names = []
    for pattern in flat:
        expression = re.compile(".*".join(re.escape(part) for part in pattern.split("*")))
        found = [name for name in known if expression.fullmatch(name)]
        if not found:
            cause = f"{pattern} is not among the recorded numbers; {suggest(pattern, known)}"
            raise InputError(origin, cause)
        names += found
    return list(dict.fromkeys(names))


class Result:
    """The rows and the summary of one run, as `run` and `load_result` give them.

    Rows on disk are read only when they are asked for. In a notebook, a result shows as a table.

    Args:
        summary: The run's summary.
        folder: The folder that holds its rows, if they are on disk.
        batches: Its rows as Arrow record batches, if they are in memory.
        scenario: What was run, if that is at hand.

    Attributes:
        summary: What was run and what came of it, as a dictionary with the keys of summary.json.
            Its "figures", "energy" and "warnings" are the ones most often wanted.
        folder: The output folder, or None if the run was kept in memory.
        scenario: What was run, or None for a result that was loaded. It keeps any pandas table
            that the summary names, and its `to_dict` writes that table.
    """

    def __init__(
        self,
        summary: RunSummary,
        folder: Path | None = None,
        batches: Sequence[Any] = (),
        scenario: "Scenario | None" = None,
    ) -> None:
        self.summary = summary
        self.folder = folder
        self.scenario = scenario
        self._batches = batches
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
            warnings=[text for text in (summary["error"], *summary["warnings"]) if text],
            notes=summary["notes"],
        )

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column, by the column's name."""
        return {name: column["unit"] for name, column in self.summary["columns"].items()}

    @cached_property
    def table(self) -> "pd.DataFrame":
        """All the rows, as a pandas DataFrame.

        Its columns are `time` in s, the recorded variables in their own units, and `date` if the
        run has one. Its `attrs["units"]` holds the units.
        """
        schema = schema_of(self.summary["columns"])
        table: pd.DataFrame = pa.Table.from_batches(self.batches(), schema).to_pandas()
        for name, column in self.summary["columns"].items():
            if column["type"] == "string" and self._file and self._file.suffix == ".csv":
                table[name] = table[name].map(unguarded)
        table.attrs["units"] = self.units
        return table

    @property
    def rows(self) -> int:
        """The number of rows that were recorded."""
        if self.folder:
            return int(self.summary["results"]["rows"])
        return sum(len(batch) for batch in self._batches)

    def plot(self, *variables: str | Sequence[str]) -> "Figure":
        """Plot variables against time, with a plot for each quantity.

        Args:
            *variables: Names such as "rotor.speed", or lists of them. A * matches anything.
                With none, the figure shows the plots that lead the report.

        Returns:
            A plotly figure in display units. A long run is thinned, and shading keeps its peaks.

        Raises:
            InputError: If a name matches no recorded number.
        """
        from plotly.graph_objects import Figure

        run_name, columns = self.summary["name"], columns_with_roles(self.summary)
        known = plottable(columns)
        names = (
            matching(variables, known, run_name) or telling_first(known, columns)[:MOST_VARIABLES]
        )
        if not names:
            raise InputError(run_name, "no numbers were recorded; see simulation.record")
        read = read_traces(columns, self.batches(), self.rows, names)
        traces = list(read.by_name.values())
        panels = grouped(traces) if variables else leading(traces)
        axis = TimeAxis(self.summary)
        times = axis.places(read.times)
        plots = []
        for panel in panels:
            lines = [LabelledLine(trace.name, times, trace) for trace in panel.traces]
            plots.append((panel.quantity, panel.unit, time_lines(lines)))
        return Figure(stacked(plots, axis.title))

    @property
    def _file(self) -> Path | None:
        """The file of the rows. It is looked for in the folder alone, whatever the summary says."""
        if self.folder is None:
            return None
        return self.folder / Path(self.summary["results"]["file"]).name

    def _other_rows(self) -> InputError:
        cause = "these are not the rows of this run's summary: the file was changed, or replaced"
        return InputError(self._file, f"{cause} by another run; run again, or read it with pandas")

    def _check_file(self) -> None:
        """Refuses rows that are not the summary's. An unchanged file is checked only once."""
        if self._file is None:
            return
        with suppress(OSError):  # reading it gives a better message
            state = file_state(self._file)
            if state != self._checked and not is_as_written(self._file, self.summary["results"]):
                raise self._other_rows()
            self._checked = state

    def batches(self) -> Iterator[Any]:
        """Read the rows piece by piece, for a run that is too long for `table`.

        Yields:
            Arrow record batches of a few megabytes each, with the columns of `table`.

        Raises:
            InputError: If the file cannot be read, or has been changed since the run.
        """
        self._check_file()
        count = 0
        for batch in self._read():
            count += len(batch)
            yield batch
        if count != self.rows:
            raise self._other_rows()

    def _read(self) -> Iterator[Any]:
        path = self._file
        try:
            if path is None:
                yield from self._batches
            elif path.suffix == ".parquet":
                yield from _parquet_batches(path)
            elif self.rows:
                yield from _csv_batches(path, schema_of(self.summary["columns"]))
        except (OSError, pa.ArrowInvalid) as error:
            raise InputError(path, f"cannot be read: {error}") from None


def _parquet_batches(path: Path) -> Iterator[Any]:
    from pyarrow import parquet

    yield from parquet.ParquetFile(path, pre_buffer=False).iter_batches(_PARQUET_BATCH_ROWS)


def _csv_batches(path: Path, schema: Any) -> Iterator[Any]:
    from pyarrow import csv

    block_size = max(_LEAST_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN * len(schema))
    reading = csv.ReadOptions(
        column_names=schema.names, skip_rows=1, block_size=block_size, use_threads=False
    )
    parsing = csv.ParseOptions(newlines_in_values=pa.string() in schema.types)
    converting = csv.ConvertOptions(column_types=schema, null_values=[])
    with csv.open_csv(path, reading, parsing, converting) as reader:
        yield from reader


def load_result(folder: str | PathLike[str]) -> Result:
    """Open the results that a run wrote, with this release or an earlier one.

    Args:
        folder: The run's output folder, which holds summary.json and the rows.

    Returns:
        The result, whether the run was complete or not.

    Raises:
        InputError: If the folder holds no run's results, or if the rows have been changed.
    """
    summary = read_json(Path(folder, "summary.json"), FORMAT)
    if not {"columns", "results", "simulation"} <= summary.keys():
        raise InputError(folder, "these are not the results of a run")
    result = Result(cast(RunSummary, summary), Path(folder))
    result._check_file()
    return result
