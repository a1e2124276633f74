"""The report of one run."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from windfmu.master.audit import ALARMING
from windfmu.plots.figures import LabelledLine
from windfmu.plots.panels import MOST_VARIABLES, Panel, grouped, leading, telling_first
from windfmu.plots.traces import BatchRows, TraceReader, Traces, plottable
from windfmu.results.result import Result
from windfmu.results.summary_types import RunSummary
from windfmu.results.wording import duration, energy_lines, figure_lines

from .diagram import diagram
from .energy import energy_table
from .page import Chart, TextTable, as_toml, shown, write_page
from .sankey import sankey
from .timeline import ReportTimeAxis
from .views import View, ViewedRun, views_of

_HASH_DIGITS = 12  # enough of an FMU's SHA-256 to tell it from another


def settings_of(summary: RunSummary) -> dict[str, str]:
    """How a run was made, apart from its components: a text for each label."""
    simulation, given = summary["simulation"], summary["scenario"]["simulation"]
    settings = {}
    for key in ("start", "stop", "step", "record_interval"):
        settings[key.replace("_", " ")] = f"{simulation[key]:.12g} s"
    for key in ("algorithm", "loops", "tolerance"):
        if key in given:
            settings[key] = str(given[key])
    settings["flavour"] = simulation["flavour"]
    for package, version in summary["versions"].items():
        settings[f"{package} version"] = version
    return settings


def exact(value: object) -> str:
    """A parameter's value, with every digit that someone may have typed."""
    return f"{value:.12g}" if isinstance(value, float) else shown(value)


def _read(result: Result, reader: TraceReader, views: list[View]) -> tuple[Traces, list[Chart]]:
    """Goes through a run's rows once, for the plain plots and for the views' charts."""
    with np.errstate(all="ignore"):  # a run that diverged is still worth a look
        for batch in result.batches():
            if not len(batch):
                continue
            rows = BatchRows(batch)
            reader.add(rows)
            for view in views:
                view.add(rows)
        return reader.traces(), [chart for view in views for chart in view.charts()]


def _plots(
    axis: ReportTimeAxis, read: Traces, views: list[View], view_charts: list[Chart]
) -> dict[str, Any]:
    """The template's values for the plots: the views, those that lead, and the rest by component.

    Args:
        axis: The page's time axis.
        read: The variables to plot.
        views: The views. What they draw does not lead again.
        view_charts: The views' plots.
    """
    times = axis.numbers(read.times)
    traces = list(read.by_name.values())

    def chart(panel: Panel) -> Chart:
        lines = [LabelledLine(trace.name, times, trace) for trace in panel.traces]
        return axis.chart(panel.title, panel.unit, lines)

    viewed = {name for view in views for name in view.variables}
    first = leading(traces, viewed) if len(times) > 1 else []
    seen = {trace.name for panel in first for trace in panel.traces}
    seen.update(name for view in views for name in view.drawn_in_full)
    rest = axis.by_component(trace for trace in traces if trace.varies and trace.name not in seen)
    timed_views = [each for each in view_charts if each.is_against_time]
    return {
        "overview": [each for each in view_charts if not each.is_against_time],
        "plots": timed_views + [chart(panel) for panel in first],
        "more_plots": {name: [chart(each) for each in grouped(own)] for name, own in rest.items()},
        "band_note": axis.note(read),
    }


def _variables(read: Traces) -> TextTable:
    """The table of each variable's lowest, mean and highest value."""
    rows = []
    for trace in read.by_name.values():
        low, high = trace.extremes
        numbers = shown(low), shown(trace.mean), shown(high)
        rows.append((trace.name, trace.description, trace.unit, *numbers))
    headings = "Variable", "Description", "Unit", "Lowest", "Mean", "Highest"
    return TextTable(headings, rows, labels=3)


def _components(summary: RunSummary) -> TextTable:
    """The table of each component's model, parameters and FMU."""
    rows = []
    for name, component in summary["components"].items():
        # No-break spaces keep each name on one line with its value.
        values = [f"{key}\xa0=\xa0{exact(value)}" for key, value in component["parameters"].items()]
        short_hash = component["sha256"][:_HASH_DIGITS]
        rows.append((name, component["model"], ", ".join(values), short_hash))
    return TextTable(("Component", "Model", "Parameters", "SHA-256 of the FMU"), rows, labels=4)


def write_run_report(result: Result, path: str | PathLike[str]) -> Path:
    """Write the report of a run: its figures, its system, its plots and its energy audit.

    Args:
        result: What `run` or `load_result` gave. The run need not be complete.
        path: The file to write. Its name ends in .html.

    Returns:
        The path of the page.

    Raises:
        InputError: If the rows cannot be read, or the page cannot be written.
    """
    summary = result.summary
    simulation, energy = summary["simulation"], summary["energy"]
    run = ViewedRun(summary, result.rows)
    known = plottable(run.columns)
    chosen = set(telling_first(known, run.columns)[:MOST_VARIABLES])
    names = [name for name in known if name in chosen]  # in the order of the columns
    views = views_of(run) if result.rows > 1 else []
    read, view_charts = _read(result, TraceReader(run.columns, result.rows, names), views)
    settings = settings_of(summary) | {
        "steps": f"{simulation['steps']:,}",
        "rows": f"{result.rows:,}",
        "run time": duration(simulation["wall_time"]),
    }
    balance = energy_lines(summary, itemised=False)
    flows = sankey(summary)
    return write_page(
        path,
        "run",
        summary=summary,
        figures=figure_lines(summary),
        balance=balance,
        alarming=bool(energy and balance and energy["residual_fraction"] > ALARMING),
        diagram=diagram(summary),
        left_out=len(known) - len(names),
        variables=_variables(read),
        sankey=flows,
        energy_table=energy_table(energy) if energy and flows else None,
        settings=settings,
        components=_components(summary),
        # `to_dict` writes any pandas table, so that the page names a file that exists.
        source=as_toml(result.scenario.to_dict() if result.scenario else summary["scenario"]),
        **_plots(run.axis, read, views, view_charts),
    )
