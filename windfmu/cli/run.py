"""`windfmu run`."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from windfmu.errors import Interrupted, RunError, RunWarning

from . import options


@contextmanager
def _progress_bar(start: float, stop: float) -> Iterator[Callable[[float], object]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Simulating", total=stop - start)
        yield lambda time: bar.update(task, completed=time - start)


def _print_summary(summary: dict[str, Any], folder: Path) -> None:
    from windfmu.results.wording import duration, energy_lines, figure_lines

    simulation = summary["simulation"]
    span = duration(simulation["reached"] - simulation["start"])
    ending = "" if summary["complete"] else f" ({summary['status']}; the rows so far are kept)"
    for note in summary["notes"]:
        typer.echo(f"note: {note}")
    typer.echo(f"\n{summary['name']}: {span} simulated in {simulation['wall_time']:.1f} s{ending}")
    for lines in (figure_lines(summary), energy_lines(summary)):
        width = max((len(label) for label, _ in lines), default=0)
        typer.echo(
            "".join(f"\n  {label:<{width}}  {text}" for label, text in lines), nl=bool(lines)
        )
    names = (summary["results"]["file"], "summary.json", "report.html")
    typer.echo("".join(f"\nWrote {folder / name}" for name in names if (folder / name).exists()))
    if not summary["complete"] and (folder / "unfinished" / "checkpoint.json").exists():
        typer.echo("Add --resume to the same command to go on from the last checkpoint.")
    for warning in summary["warnings"]:
        if warning not in (summary["error"] or ""):
            typer.echo(f"warning: {warning}", err=True)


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
    span = assemble(chosen).simulation if chosen.simulation.has_dates else chosen.simulation
    times = (float(seconds(time)) for time in (span.start, span.stop))
    try:
        with _progress_bar(*times) as progress, warnings.catch_warnings():
            warnings.simplefilter("ignore", RunWarning)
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
