"""Two runs side by side."""

import math
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from windfmu.plots.figures import labelled
from windfmu.plots.panels import MOST_VARIABLES, leading, telling_first
from windfmu.plots.traces import MOST_VALUES, PlotLine, plottable, read_traces
from windfmu.results.result import Result, load_result
from windfmu.results.wording import energy_unit, number, spaced

from .page import Chart, TextTable, shown, write_page
from .run import exact, settings_of
from .timeline import ReportTimeAxis

_MOST_LEADING = 8


def _change(first: float | None, second: float | None) -> tuple[str, str]:
    if first is None or second is None:
        return "–", "–"
    if math.isclose(first, second, rel_tol=1e-12):
        return "0", "0 %"
    sign = "+" if second > first else "-"
    share = f"{sign}{100 * abs((second - first) / first):.3g} %" if first else "–"
    return f"{sign}{number(abs(second - first))}", share


def _numbers(summary: Mapping[str, Any], entered: float) -> dict[tuple[str, str], float | None]:
    """By name and unit, so that figures in different units are never subtracted."""
    numbers = {
        (spaced(name), each["unit"]): each["value"] for name, each in summary["figures"].items()
    }
    if (energy := summary["energy"]) and energy["components"]:
        unit, size = energy_unit(entered)
        for key in ("entered", "delivered", "lost", "stored"):
            numbers[f"total energy {key}", unit] = energy[key] / size
        numbers["energy residual", "%"] = 100 * energy["residual_fraction"]
    return numbers


def _figures(summaries: Sequence[Mapping[str, Any]]) -> TextTable:
    entered = max((each["energy"] or {}).get("entered", 0.0) for each in summaries)
    first, second = (_numbers(each, entered) for each in summaries)
    pairs = {key: (first.get(key), second.get(key)) for key in first | second}
    rows = [(labelled(*key), *map(shown, pair), *_change(*pair)) for key, pair in pairs.items()]
    return TextTable(("Figure", "A", "B", "B − A", "Change"), rows)


def _inputs(summary: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Everything that decides a run's results, by a name that both runs would give it."""
    scenario = summary["scenario"]
    yield from settings_of(summary).items()
    for name, component in summary["components"].items():
        given = scenario["components"].get(name, {})
        yield from ((f"{name}: {key}", given[key]) for key in given if key != "parameters")
        yield f"{name}: model", component["model"]
        yield from ((f"{name}.{key}", value) for key, value in component["parameters"].items())
    for each in summary["connections"]:
        yield f"source of {'.'.join(each['target'])}", ".".join(each["source"])
    for each in scenario.get("connections", ()):
        if isinstance(each, dict):
            scaling = [key for key in each if key not in ("source", "target")]
            yield from ((f"{key} into {each['target']}", each[key]) for key in scaling)
    for event in scenario.get("events", ()):
        at = exact(event["at"])
        yield from ((f"{name} at {at}", value) for name, value in event["set"].items())


def _differences(summaries: Sequence[Mapping[str, Any]]) -> TextTable:
    first, second = (dict(_inputs(each)) for each in summaries)
    rows = [
        (key, exact(first.get(key)), exact(second.get(key)))
        for key in first | second
        if first.get(key) != second.get(key)
    ]
    return TextTable(("Setting", "A", "B"), rows, labels=3)


def _rebuilt(summaries: Sequence[Mapping[str, Any]]) -> list[str]:
    """The components whose FMU is another file, as after a change of equations or of data."""
    first, second = (each["components"] for each in summaries)
    return [n for n in first if n in second and first[n]["sha256"] != second[n]["sha256"]]


def _plots(results: Sequence[Result]) -> dict[str, Any]:
    """One for each variable that both runs recorded in the same unit."""
    first, second = (each.summary["columns"] for each in results)
    theirs = set(plottable(second))
    shared = [n for n in plottable(first) if n in theirs and first[n]["unit"] == second[n]["unit"]]
    names = telling_first(shared)[:MOST_VARIABLES]
    reads = [  # each in the first run's display units
        read_traces(
            columns | {n: first[n] for n in names},
            each.batches(),
            each.rows,
            names,
            MOST_VALUES // 2,
        )
        for each, columns in zip(results, (first, second), strict=True)
    ]
    timeline = ReportTimeAxis(*(each.summary for each in results))
    runs = [
        (key, timeline.numbers(read.times), read) for key, read in zip("AB", reads, strict=True)
    ]

    def chart(trace: PlotLine) -> Chart:
        lines = [(key, times, read.by_name[trace.name]) for key, times, read in runs]
        chart = timeline.chart(trace.name, trace.unit, lines)
        under, over = chart.figure["data"][-2:]  # A must show where B lies on it
        under["line"]["width"], over["line"]["width"] = 2.4, 1.1
        return chart

    traces = []
    for pair in zip(*(read.by_name.values() for read in reads), strict=True):
        if pair[0].varies or pair[0].extremes != pair[1].extremes:
            traces.append(max(pair, key=lambda each: each.varies))
    panels = leading(traces)
    depths = {trace: depth for panel in panels for depth, trace in enumerate(panel.traces)}
    shallowest = sorted(depths, key=depths.__getitem__)[:_MOST_LEADING]
    chosen = [trace for trace in depths if trace in shallowest]
    rest = timeline.by_component(trace for trace in traces if trace not in chosen)
    return {
        "plots": list(map(chart, chosen)),
        "more_plots": {name: list(map(chart, own)) for name, own in rest.items()},
        "band_note": timeline.note(*reads),
        "left_out": len({*plottable(first), *theirs}) - len(names),
    }


def compare(
    first: Result | str | PathLike[str],
    second: Result | str | PathLike[str],
    out: str | PathLike[str] = "comparison.html",
) -> Path:
    """Write a page that overlays two runs, each a `Result` or its folder, and return its path."""
    results = [each if isinstance(each, Result) else load_result(each) for each in (first, second)]
    summaries = [each.summary for each in results]
    return write_page(
        out,
        "comparison",
        runs=dict(zip("AB", results, strict=True)),
        figures=_figures(summaries),
        differences=_differences(summaries),
        rebuilt=_rebuilt(summaries),
        **_plots(results),
    )
