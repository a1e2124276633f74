"""Two runs side by side."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from windfmu.results.panels import MOST_VARIABLES, leading, telling_first
from windfmu.results.result import Result, load_result
from windfmu.results.traces import MOST_VALUES, Trace, plottable, read_traces
from windfmu.results.wording import energy_unit, number

from .page import Chart, Grid, shown, write_page
from .run import exact, settings_of
from .timeline import Timeline, band_note

_MOST_LEADING = 8


def _change(first: float | None, second: float | None) -> tuple[str, str]:
    if first is None or second is None:
        return "–", "–"
    if first == second:
        return "0", "0 %"
    sign = "+" if second > first else "-"
    share = f"{sign}{100 * abs((second - first) / first):.3g} %" if first else "–"
    return f"{sign}{number(abs(second - first))}", share


def _numbers(summary: Mapping[str, Any], entered: float) -> dict[tuple[str, str], float | None]:
    """By name and unit, so that figures in different units are never subtracted."""
    numbers = {
        (name.replace("_", " "), "" if each["unit"] == "1" else each["unit"]): each["value"]
        for name, each in summary["figures"].items()
    }
    if (energy := summary["energy"]) and energy["components"]:
        unit, size = energy_unit(entered)
        for key in ("entered", "delivered", "lost", "stored"):
            numbers[f"total energy {key}", unit] = energy[key] / size
        numbers["energy residual", "%"] = 100 * energy["residual_fraction"]
    return numbers


def _figures(summaries: Sequence[Mapping[str, Any]]) -> Grid:
    entered = max((each["energy"] or {}).get("entered", 0.0) for each in summaries)
    first, second = (_numbers(each, entered) for each in summaries)
    pairs = {key: (first.get(key), second.get(key)) for key in first | second}
    rows = [(*key, *map(shown, pair), *_change(*pair)) for key, pair in pairs.items()]
    return Grid(("Figure", "Unit", "A", "B", "B − A", "Change"), rows, labels=2)


def _inputs(summary: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Everything that decides a run's results, by a name that both runs would give it."""
    scenario = summary["scenario"]
    yield from settings_of(summary).items()
    for name, component in summary["components"].items():
        given = scenario["components"].get(name, {})
        yield from ((f"{name}: {key}", given[key]) for key in given if key != "parameters")
        yield f"{name}: model", component["model"]
        yield f"{name}: SHA-256 of the FMU", component["sha256"][:12]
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


def _differences(summaries: Sequence[Mapping[str, Any]]) -> Grid:
    first, second = (dict(_inputs(each)) for each in summaries)
    rows = [
        (key, exact(first.get(key)), exact(second.get(key)))
        for key in first | second
        if first.get(key) != second.get(key)
    ]
    return Grid(("Setting", "A", "B"), rows, labels=3)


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
    timeline = Timeline(*(each.summary for each in results))
    runs = [(key, read.times / timeline.size, read) for key, read in zip("AB", reads, strict=True)]

    def chart(trace: Trace) -> Chart:
        lines = [(key, times, read.by_name[trace.name]) for key, times, read in runs]
        return timeline.chart(trace.name, trace.unit, lines)

    traces = []
    for pair in zip(*(read.by_name.values() for read in reads), strict=True):
        if pair[0].varies or pair[0].extremes != pair[1].extremes:
            traces.append(max(pair, key=lambda each: each.varies))
    panels = leading(traces)
    ranked = [(depth, trace) for panel in panels for depth, trace in enumerate(panel.traces)]
    depth = sorted(ranked, key=lambda each: each[0])[:_MOST_LEADING]
    chosen = [trace for _, trace in filter(depth.__contains__, ranked)]
    rest = timeline.by_component(trace for trace in traces if trace not in chosen)
    return {
        "plots": list(map(chart, chosen)),
        "more_plots": {name: list(map(chart, own)) for name, own in rest.items()},
        "band_note": band_note(*reads),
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
        **_plots(results),
    )
