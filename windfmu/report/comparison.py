"""Two runs side by side."""

import math
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from windfmu.plots.figures import LabelledLine, labelled
from windfmu.plots.panels import MOST_VARIABLES, leading, telling_first
from windfmu.plots.roles import columns_with_roles
from windfmu.plots.traces import MOST_VALUES, PlotLine, Traces, plottable, read_traces
from windfmu.results.result import Result, load_result
from windfmu.results.summary_types import RunSummary
from windfmu.results.wording import energy_unit, number, plain_names, spaced

from .page import Chart, TextTable, shown, write_page
from .run import exact, settings_of
from .timeline import ReportTimeAxis

_MOST_LEADING = 8  # plots before those that are folded away
_LINE_WIDTHS = 2.4, 1.1  # of A and of B, so that A shows where B lies on it
# What a component's table says under these keys shows in the parameters of the FMUs.
_TABLES_OF_VALUES = ("parameters", "copies", "scenario")


def _change(first: float | None, second: float | None) -> tuple[str, str]:
    """The step from the first figure to the second, as a difference and as a percentage."""
    if first is None or second is None:
        return "–", "–"
    if math.isclose(first, second, rel_tol=1e-12):
        return "0", "0 %"
    sign = "+" if second > first else "-"
    share = f"{sign}{100 * abs((second - first) / first):.3g} %" if first else "–"
    return f"{sign}{number(abs(second - first))}", share


def _numbers(summary: RunSummary, entered: float) -> dict[tuple[str, str], float | None]:
    """A run's figures and totals by name and unit, so that different units are never subtracted.

    Args:
        summary: The run's summary.
        entered: An energy in J, which chooses one unit for the totals of both runs.
    """
    numbers = {}
    for name, figure in summary["figures"].items():
        numbers[spaced(name), figure["unit"]] = figure["value"]
    energy = summary["energy"]
    if energy and energy["components"]:
        unit, size = energy_unit(entered)
        for key in ("entered", "delivered", "lost", "stored"):
            numbers[f"total energy {key}", unit] = energy[key] / size
        numbers["energy residual", "%"] = 100 * energy["residual_fraction"]
    return numbers


def _figures(first: RunSummary, second: RunSummary) -> TextTable:
    """The figures of both runs, and how each changed."""
    entered = max((summary["energy"] or {}).get("entered", 0.0) for summary in (first, second))
    in_a, in_b = _numbers(first, entered), _numbers(second, entered)
    rows = []
    for name, unit in in_a | in_b:
        a, b = in_a.get((name, unit)), in_b.get((name, unit))
        rows.append((labelled(name, unit), shown(a), shown(b), *_change(a, b)))
    return TextTable(("Figure", "A", "B", "B − A", "Change"), rows)


def _levels(scenario: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A scenario's tables and then each subsystem's, with a prefix such as "turbine." for each."""
    yield prefix, scenario
    for name, table in scenario["components"].items():
        if "scenario" in table:
            yield from _levels(table["scenario"], f"{prefix}{name}.")


def _table_settings(name: str, table: Mapping[str, Any]) -> dict[str, Any]:
    """What the table of a component or a subsystem says besides values, such as its step."""
    return {f"{name}: {key}": table[key] for key in table if key not in _TABLES_OF_VALUES}


def _inputs(summary: RunSummary) -> dict[str, Any]:
    """Everything that decides a run's results, by a name that both runs would give it."""
    levels = list(_levels(summary["scenario"]))
    tables = {
        prefix + name: table
        for prefix, level in levels
        for name, table in level["components"].items()
    }
    inputs: dict[str, Any] = settings_of(summary)
    for name, table in tables.items():
        if "scenario" in table:
            inputs |= _table_settings(name, table)
    plain = plain_names(summary)
    for name, component in summary["components"].items():
        inputs |= _table_settings(name, tables.get(plain[name], {}))  # a node or a sum has none
        inputs[f"{name}: model"] = component["model"]
        for parameter, value in component["parameters"].items():
            inputs[f"{name}.{parameter}"] = value
    for link in summary["connections"]:
        inputs[f"source of {'.'.join(link['target'])}"] = ".".join(link["source"])
    for prefix, level in levels:
        inputs |= _scalings_and_events(level, prefix)
    return inputs


def _scalings_and_events(level: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """What the connections of one scenario or subsystem do to values, and what its events set."""
    inputs = {}
    for connection in level.get("connections", ()):
        if isinstance(connection, dict):
            for key, value in connection.items():
                if key not in ("source", "target"):
                    inputs[f"{key} into {prefix}{connection['target']}"] = value
    # A parent may set the same variable at the same time, so a subsystem's events are named apart.
    owner = f"{prefix.removesuffix('.')}: " if prefix else ""
    for event in level.get("events", ()):
        for name, value in event["set"].items():
            inputs[f"{owner}{name} at {exact(event['at'])}"] = value
    return inputs


def _differences(first: RunSummary, second: RunSummary) -> TextTable:
    """The parameters, connections, events and settings that differ."""
    in_a, in_b = _inputs(first), _inputs(second)
    rows = [
        (key, exact(in_a.get(key)), exact(in_b.get(key)))
        for key in in_a | in_b
        if in_a.get(key) != in_b.get(key)
    ]
    return TextTable(("Setting", "A", "B"), rows, labels=3)


def _rebuilt(first: RunSummary, second: RunSummary) -> list[str]:
    """The components whose FMU is another file, as after a change of equations or of data."""
    in_a, in_b = first["components"], second["components"]
    return [name for name in in_a if name in in_b and in_a[name]["sha256"] != in_b[name]["sha256"]]


def _worth_plotting(first: Traces, second: Traces) -> list[PlotLine]:
    """Each variable that moves or differs, from the first run unless only the second moves it."""
    traces = []
    for name, a in first.by_name.items():
        b = second.by_name[name]
        if b.varies and not a.varies:
            traces.append(b)
        elif a.varies or a.extremes != b.extremes:
            traces.append(a)
    return traces


def _leading_traces(traces: Sequence[PlotLine]) -> list[PlotLine]:
    """The variables to show first. Each quantity gets one before any gets a second."""
    place_in_panel = {}
    for panel in leading(traces):
        for place, trace in enumerate(panel.traces):
            place_in_panel[trace] = place
    chosen = sorted(place_in_panel, key=place_in_panel.__getitem__)[:_MOST_LEADING]
    return [trace for trace in place_in_panel if trace in chosen]


def _plots(first: Result, second: Result) -> dict[str, Any]:
    """The template's values for the plots: one for each variable that the runs share."""
    columns_a, columns_b = columns_with_roles(first.summary), columns_with_roles(second.summary)
    known_a, known_b = plottable(columns_a), set(plottable(columns_b))
    shared = [
        name
        for name in known_a
        if name in known_b and columns_a[name]["unit"] == columns_b[name]["unit"]
    ]
    names = telling_first(shared, columns_a)[:MOST_VARIABLES]
    displayed_as_a = columns_b | {name: columns_a[name] for name in names}
    read_a = read_traces(columns_a, first.batches(), first.rows, names, MOST_VALUES // 2)
    read_b = read_traces(displayed_as_a, second.batches(), second.rows, names, MOST_VALUES // 2)
    axis = ReportTimeAxis(first.summary, second.summary)
    times_a, times_b = axis.numbers(read_a.times), axis.numbers(read_b.times)

    def overlay(trace: PlotLine) -> Chart:
        lines = [
            LabelledLine("A", times_a, read_a.by_name[trace.name]),
            LabelledLine("B", times_b, read_b.by_name[trace.name]),
        ]
        chart = axis.chart(trace.name, trace.unit, lines)
        drawn = chart.figure["data"][-len(lines) :]  # any bands come before them
        for data, width in zip(drawn, _LINE_WIDTHS, strict=True):
            data["line"]["width"] = width
        return chart

    traces = _worth_plotting(read_a, read_b)
    chosen = _leading_traces(traces)
    rest = axis.by_component(trace for trace in traces if trace not in chosen)
    return {
        "plots": [overlay(trace) for trace in chosen],
        "more_plots": {name: [overlay(trace) for trace in own] for name, own in rest.items()},
        "band_note": axis.note(read_a, read_b),
        "left_out": len(known_b.union(known_a)) - len(names),
    }


def compare(
    first: Result | str | PathLike[str],
    second: Result | str | PathLike[str],
    out: str | PathLike[str] = "comparison.html",
) -> Path:
    """Write a page that compares two runs.

    It sets their figures side by side, lists what differs in their input, and overlays each
    variable that both recorded.

    Args:
        first: Run A, as a `Result` or its folder.
        second: Run B, likewise. Changes are given as B less A.
        out: The file to write. Its name ends in .html.

    Returns:
        The path of the page.

    Raises:
        InputError: If a folder holds no run's results, or if the page cannot be written.
    """
    a = first if isinstance(first, Result) else load_result(first)
    b = second if isinstance(second, Result) else load_result(second)
    return write_page(
        out,
        "comparison",
        runs={"A": a, "B": b},
        figures=_figures(a.summary, b.summary),
        differences=_differences(a.summary, b.summary),
        rebuilt=_rebuilt(a.summary, b.summary),
        **_plots(a, b),
    )
