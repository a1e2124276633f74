"""One figure of several runs."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from windfmu.errors import InputError
from windfmu.plots.figures import stacked, time_lines
from windfmu.plots.panels import MOST_VARIABLES, leading, telling_first
from windfmu.plots.times import TimeAxis
from windfmu.plots.traces import MOST_VALUES, PlotLine, plottable, read_traces

from .result import Result, load_result, matching

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Run: TypeAlias = Result | str | PathLike[str]
_MOST_PLOTS = 12


def _labelled(runs: Mapping[Any, Run] | Iterable[Run]) -> dict[str, Result]:
    def loaded(run: Run) -> Result:
        if not isinstance(run, Result | str | PathLike):
            raise InputError(f"a run is a Result or its folder, not a {type(run).__name__}")
        return run if isinstance(run, Result) else load_result(run)

    if isinstance(runs, Mapping):
        labels, results = list(map(str, runs)), list(map(loaded, runs.values()))
    else:
        results = list(map(loaded, [runs] if isinstance(runs, Result | str | PathLike) else runs))
        labels = [each.folder.name if each.folder else each.summary["name"] for each in results]
    if not results:
        raise InputError("there is no run to plot")
    if len(set(labels)) < len(labels):
        labels = [f"{number}: {label}" for number, label in enumerate(labels, 1)]
    return dict(zip(labels, results, strict=True))


def plot_runs(runs: Mapping[Any, Run] | Iterable[Run], *variables: str | Sequence[str]) -> "Figure":
    """A plotly figure with a plot for each variable, and in it a line for each run that has it.

    `runs` are results or their folders. A dictionary's keys label them. In a variable's name, *
    matches anything. With no names, it shows a variable of each quantity that leads the report.
    """
    from plotly.graph_objects import Figure

    results, columns = _labelled(runs), dict[str, Any]()
    for result in results.values():
        columns = result.summary["columns"] | columns  # in the first one's display units
    known = plottable(columns)
    names = matching(variables, known, "the runs") or telling_first(known)[:MOST_VARIABLES]
    if variables and len(names) > _MOST_PLOTS:
        raise InputError(f"that names {len(names):,} variables; one figure takes {_MOST_PLOTS}")
    axis = TimeAxis(*(each.summary for each in results.values()))
    lines: dict[str, dict[int, tuple[str, Any, PlotLine]]] = {name: {} for name in names}
    for number, (label, result) in enumerate(results.items()):
        own = result.summary["columns"]
        recorded = [name for name in names if name in own]
        for name in recorded:
            if own[name]["unit"] != columns[name]["unit"]:
                units = f"{own[name]['unit']!r} in {label}, and {columns[name]['unit']!r} before it"
                raise InputError(name, f"its unit is {units}; plot those runs apart")
        shown = own | {name: columns[name] for name in recorded}
        share = MOST_VALUES // len(results)
        read = read_traces(shown, result.batches(), result.rows, recorded, share)
        for name, trace in read.by_name.items():
            lines[name][number] = label, axis.places(read.times), trace
    first = {name: next(iter(each.values()))[2] for name, each in lines.items()}
    if not variables:
        names = [panel.traces[0].name for panel in leading(list(first.values()))]
    if not names:
        raise InputError("the runs recorded no numbers; see simulation.record")
    plots = [
        (name, first[name].unit, time_lines(list(lines[name].values()), list(lines[name])))
        for name in names
    ]
    return Figure(stacked(plots, axis.title, one_legend=True))
