"""`windfmu study`: many runs that answer one question."""

from pathlib import Path
from typing import Annotated

import typer

_MOST_FAILURES = 10


def study(
    name: Annotated[
        str,
        typer.Argument(
            metavar="STUDY",
            help="A .toml file, or an example: power_curve, yield, battery_voltage, sweep, "
            "sizing, farm_optimisation or fit",
        ),
    ],
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Local workers; by default one a core, and 0 for none"),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this dask scheduler")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the results and the finished cases; results/STUDY"),
    ] = None,
) -> None:
    """Run a study. Run it again to go on after an interruption: finished cases are kept.

    Example: windfmu study sweep --workers 2 --out results/stores
    """
    from rich.console import Console
    from rich.progress import Progress

    from windfmu.errors import RunError
    from windfmu.studies import run_study
    from windfmu.studies.output import as_text

    out = out or Path("results", Path(name).stem)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Preparing", total=None)

        def show(stage: str, done: int, total: int) -> None:
            bar.update(task, description=stage, completed=done, total=total)

        result = run_study(name, workers=workers, scheduler=scheduler, out=out, progress=show)
    typer.echo(as_text(result))
    counts = ""
    if result.cases_run or result.cases_reused:
        counts = f"{result.cases_run:,} cases run and {result.cases_reused:,} reused. "
    typer.echo(f"\n{counts}Report: {out / 'report.html'}")
    for file in result.files:
        typer.echo(f"Also written: {out / file}")
    failures = result.failures
    if failures:
        heading = f"{len(failures):,} of the cases failed, and summary.json lists them all:"
        raise RunError("\n  ".join([heading, *failures[:_MOST_FAILURES]]))
