"""One figure of several runs."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from windfmu.errors import InputError
from windfmu.plots.figures import LabelledLine, stacked, time_lines
from windfmu.plots.panels import MOST_VARIABLES, leading, telling_first
from windfmu.plots.roles import columns_with_roles
from windfmu.plots.times import TimeAxis
from windfmu.plots.traces import MOST_VALUES, Traces, plottable, read_traces

from .result import Result, load_result, matching
from .summary_types import Columns

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Run: TypeAlias = Result | str | PathLike[str]
_MOST_PLOTS = 12


def _loaded(run: Run) -> Result:
    if isinstance(run, Result):
        return run
    if isinstance(run, str | PathLike):
        return load_result(run)
    raise InputError(f"a run is a Result or its folder, not a {type(run).__name__}")


def _labelled(runs: Mapping[Any, Run] | Iterable[Run]) -> dict[str, Result]:
    """The results by their labels, which are numbered if two would be the same."""
    if isinstance(runs, Result | str | PathLike):
        runs = [runs]
    if isinstance(runs, Mapping):
        results = [_loaded(run) for run in runs.values()]
        labels = [str(key) for key in runs]
    else:
        results = [_loaded(run) for run in runs]
        labels = [each.folder.name if each.folder else each.summary["name"] for each in results]
    if not results:
        raise InputError("there is no run to plot")
    if len(set(labels)) < len(labels):
        labels = [f"{number}: {label}" for number, label in enumerate(labels, 1)]
    return dict(zip(labels, results, strict=True))


def _read_run(label: str, result: Result, columns: Columns, most_values: int) -> Traces:
    """Those of some columns that a run recorded, in the display units that `columns` gives."""
    own = result.summary["columns"]
    recorded = {name: column for name, column in columns.items() if name in own}
    for name, column in recorded.items():
        if own[name]["unit"] != column["unit"]:
            units = f"{own[name]['unit']!r} in {label}, and {column['unit']!r} before it"
            raise InputError(name, f"its unit is {units}; plot those runs apart")
    return read_traces(own | recorded, result.batches(), result.rows, list(recorded), most_values)


def plot_runs(runs: Mapping[Any, Run] | Iterable[Run], *variables: str | Sequence[str]) -> "Figure":
    """Overlay several runs in one figure, with a plot for each variable and a colour for each run.

    Args:
        runs: Results, or their folders. The keys of a dictionary label them. In a list, each is
            labelled by its folder's name, or else by its scenario's.
        *variables: Names such as "rotor.speed", or lists of them, for 12 variables at most.
            A * matches anything. With none, the figure shows one variable of each quantity that
            leads the report.

    Returns:
        A plotly figure against time, in the display units of the first run that has each variable.

    Raises:
        InputError: If a name matches nothing, or if two runs record it in different units.
    """
    from plotly.graph_objects import Figure

    results = _labelled(runs)
    columns: Columns = {}
    for result in results.values():
        columns = columns_with_roles(result.summary) | columns  # an earlier run's display units win
    known = plottable(columns)
    names = matching(variables, known, "the runs") or telling_first(known, columns)[:MOST_VARIABLES]
    if variables and len(names) > _MOST_PLOTS:
        raise InputError(f"that names {len(names):,} variables; one figure takes {_MOST_PLOTS}")

    axis = TimeAxis(*(result.summary for result in results.values()))
    wanted = {name: columns[name] for name in names}
    lines: dict[str, list[LabelledLine]] = {name: [] for name in names}
    colours: dict[str, list[int]] = {name: [] for name in names}
    for number, (label, result) in enumerate(results.items()):
        read = _read_run(label, result, wanted, MOST_VALUES // len(results))
        times = axis.places(read.times)
        for name, trace in read.by_name.items():
            lines[name].append(LabelledLine(label, times, trace))
            colours[name].append(number)

    first = {name: lines[name][0].trace for name in names}
    if not variables:
        names = [panel.traces[0].name for panel in leading(list(first.values()))]
    if not names:
        raise InputError("the runs recorded no numbers; see simulation.record")
    plots = [(name, first[name].unit, time_lines(lines[name], colours[name])) for name in names]
    return Figure(stacked(plots, axis.title, one_legend=True))
