"""HTML reports."""

from html import escape
from pathlib import Path

from windfmu.results.result import Result
from windfmu.results.wording import energy_lines, figure_lines


def write_run_report(result: Result, path: Path) -> None:
    lines = [*figure_lines(result.summary), *energy_lines(result.summary)]
    text = "\n".join([result.summary["name"], *(f"{label}: {value}" for label, value in lines)])
    path.write_text(f"<!doctype html><meta charset=utf-8><pre>{escape(text)}</pre>", "utf-8")
