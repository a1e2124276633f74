"""`windfmu run`."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from windfmu.errors import Interrupted, RunError, RunWarning

from . import options
from .process import child_at_hand

if TYPE_CHECKING:
    from windfmu.results.summary_types import RunSummary


@contextmanager
def _progress_bar(start: float, stop: float) -> Iterator[Callable[[float], object]]:
    """Shows a bar on a terminal, and gives the function that moves it to a simulated time."""
    if not sys.stderr.isatty():  # which spares a script the import of rich
        yield lambda time: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Simulating", total=stop - start)
        yield lambda time: bar.update(task, completed=time - start)


def _print_aligned(lines: list[tuple[str, str]]) -> None:
    """Prints labels and their texts as two columns, after an empty line."""
    if not lines:
        return
    width = max(len(label) for label, _ in lines)
    typer.echo()
    for label, text in lines:
        typer.echo(f"  {label:<{width}}  {text}")


def _print_summary(summary: "RunSummary", folder: Path) -> None:
    """Prints a run's notes, figures and audit, the files that it wrote, and its warnings."""
    from windfmu.results.wording import duration, energy_lines, figure_lines

    for note in summary["notes"]:
        typer.echo(f"note: {note}")
    simulation = summary["simulation"]
    span = duration(simulation["reached"] - simulation["start"])
    ending = "" if summary["complete"] else f" ({summary['status']}; the rows so far are kept)"
    typer.echo(f"\n{summary['name']}: {span} simulated in {simulation['wall_time']:.1f} s{ending}")
    _print_aligned(figure_lines(summary))
    _print_aligned(energy_lines(summary))
    typer.echo()
    for name in (summary["results"]["file"], "summary.json", "report.html"):
        if (folder / name).exists():
            typer.echo(f"Wrote {folder / name}")
    if not summary["complete"] and (folder / "unfinished" / "checkpoint.json").exists():
        typer.echo("Add --resume to the same command to go on from the last checkpoint.")
    for warning in summary["warnings"]:
        if warning not in (summary["error"] or ""):  # the error may quote it, and is printed next
            typer.echo(f"warning: {warning}", err=True)


@child_at_hand()
def run(
    scenario: options.ScenarioArgument,
    wind: options.Wind = None,
    column: options.WindColumn = None,
    read: options.Read = None,
    stop: options.Stop = None,
    step: options.Step = None,
    assignments: options.Assignments = None,
    flavour: options.FlavourOption = "native",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, results/NAME")
    ] = None,
    file_format: Annotated[
        Literal["csv", "parquet"], typer.Option("--format", help="Of the rows")
    ] = "csv",
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in the output folder")
    ] = False,
    checkpoint_interval: Annotated[
        float, typer.Option(metavar="S", help="Seconds of the wall clock between checkpoints")
    ] = 2.0,
    timeout: Annotated[
        float, typer.Option(metavar="S", help="How long one call on an FMU may take")
    ] = 60.0,
    work_folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to unpack the FMUs")
    ] = None,
    input_file: Annotated[
        Path | None,
        typer.Option(
            "--input", metavar="FILE", help="For a lone FMU: columns named like its inputs"
        ),
    ] = None,
    interface: options.InterfaceOption = None,
) -> None:
    """Run a scenario or one FMU, and write its rows, summary and report.

    Example: windfmu run battery_charging --wind mast.csv --column Spd40m --stop "24 h"
    """
    from windfmu import running
    from windfmu.system.loading import name_of
    from windfmu.system.resolve import assemble
    from windfmu.units import seconds

    chosen = options.adjusted_scenario(
        scenario, wind, column, read, stop, step, assignments, input_file, interface
    )
    folder = out or Path("results", name_of(Path(scenario)))
    simulation = chosen.simulation
    if simulation.has_dates:
        simulation = assemble(chosen).simulation  # which has them as seconds
    start_time, stop_time = float(seconds(simulation.start)), float(seconds(simulation.stop))
    try:
        with _progress_bar(start_time, stop_time) as progress, warnings.catch_warnings():
            warnings.simplefilter("ignore", RunWarning)  # they are printed with the summary
            result = running.run(
                chosen,
                out=folder,
                flavour=flavour,
                file_format=file_format,
                progress=progress,
                resume=resume,
                checkpoint_interval=checkpoint_interval,
                timeout=timeout,
                work_folder=work_folder,
            )
    except (RunError, Interrupted) as error:
        if error.result:
            _print_summary(error.result.summary, folder)
        raise
    _print_summary(result.summary, folder)
