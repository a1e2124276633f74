"""The report of one run."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from windfmu.master.audit import ALARMING
from windfmu.plots.panels import MOST_VARIABLES, Panel, grouped, leading, telling_first
from windfmu.plots.traces import Traces, plottable, read_traces
from windfmu.results.result import Result
from windfmu.results.wording import duration, energy_lines, figure_lines

from .diagram import diagram
from .energy import energy_table
from .page import Chart, TextTable, as_toml, shown, write_page
from .sankey import sankey
from .timeline import ReportTimeAxis


def settings_of(summary: Mapping[str, Any]) -> dict[str, str]:
    """How a run was made, apart from its components."""
    simulation = summary["simulation"]
    times = {key: f"{simulation[key]:.12g} s" for key in ("start", "stop", "step")}
    given = summary["scenario"]["simulation"]
    return {
        **times,
        "record interval": f"{simulation['record_interval']:.12g} s",
        **{key: str(given[key]) for key in ("algorithm", "loops", "tolerance") if key in given},
        "flavour": simulation["flavour"],
        **{f"{package} version": each for package, each in summary["versions"].items()},
    }


def exact(value: object) -> str:
    """A parameter's value, with every digit that someone may have typed."""
    return f"{value:.12g}" if isinstance(value, float) else shown(value)


def _plots(summary: Mapping[str, Any], read: Traces) -> tuple[list[Chart], dict[str, list[Chart]]]:
    """Those that lead, and by component those of the other variables that moved."""
    timeline, traces = ReportTimeAxis(summary), list(read.by_name.values())
    times = timeline.numbers(read.times)

    def chart(panel: Panel) -> Chart:
        lines = [(trace.name, times, trace) for trace in panel.traces]
        return timeline.chart(panel.title, panel.unit, lines)

    first = leading(traces) if len(times) > 1 else []
    seen = {trace for panel in first for trace in panel.traces}
    rest = timeline.by_component(each for each in traces if each.varies and each not in seen)
    return list(map(chart, first)), {
        name: list(map(chart, grouped(own))) for name, own in rest.items()
    }


def _variables(read: Traces) -> TextTable:
    rows = []
    for trace in read.by_name.values():
        low, high = trace.extremes
        rows.append(
            (trace.name, trace.description, trace.unit, *map(shown, (low, trace.mean, high)))
        )
    return TextTable(
        ("Variable", "Description", "Unit", "Lowest", "Mean", "Highest"), rows, labels=3
    )


def _components(summary: Mapping[str, Any]) -> TextTable:
    rows = [
        (
            name,
            each["model"],
            ", ".join(f"{key}\xa0=\xa0{exact(value)}" for key, value in each["parameters"].items()),
            each["sha256"][:12],
        )
        for name, each in summary["components"].items()
    ]
    return TextTable(("Component", "Model", "Parameters", "SHA-256 of the FMU"), rows, labels=4)


def write_run_report(result: Result, path: str | PathLike[str]) -> Path:
    """Write the report of a run, complete or not, and return its path."""
    summary, simulation = result.summary, result.summary["simulation"]
    known = plottable(summary["columns"])
    chosen = set(telling_first(known)[:MOST_VARIABLES])
    names = [name for name in known if name in chosen]
    read = read_traces(summary["columns"], result.batches(), result.rows, names)
    (first, more), flows, balance = (
        _plots(summary, read),
        sankey(summary),
        energy_lines(summary, itemised=False),
    )
    facts = {"steps": f"{simulation['steps']:,}", "rows": f"{result.rows:,}"}
    return write_page(
        path,
        "run",
        summary=summary,
        figures=figure_lines(summary),
        balance=balance,
        alarming=balance and summary["energy"]["residual_fraction"] > ALARMING,
        diagram=diagram(summary),
        plots=first,
        more_plots=more,
        band_note=ReportTimeAxis(summary).note(read),
        left_out=len(known) - len(names),
        variables=_variables(read),
        sankey=flows,
        energy_table=flows and energy_table(summary),
        settings=settings_of(summary) | facts | {"run time": duration(simulation["wall_time"])},
        components=_components(summary),
        source=as_toml(summary["scenario"]),
    )
