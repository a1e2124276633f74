"""`windfmu export`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from . import options


def _chosen(flag: str, default: str) -> Any:
    """An option that chooses variables for a single FMU. `default` says which it has without."""
    help_ = f"For --as fmu; repeat it, or use *. By default, {default}"
    return typer.Option(flag, metavar="NAME", help=help_)


def export(
    scenario: options.ScenarioArgument,
    form: Annotated[
        Literal["ssp", "osp", "fmu"],
        typer.Option("--as", help="An SSP file, a folder for OSP, or the whole system as one FMU"),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="By default, named after the scenario")
    ] = None,
    flavour: options.FlavourOption = "native",
    platforms: options.PlatformsOption = "host",
    inputs: Annotated[
        list[str] | None, _chosen("--input", "the inputs that the scenario gives a value")
    ] = None,
    outputs: Annotated[
        list[str] | None, _chosen("--output", "what it records or sums up, and its energy totals")
    ] = None,
    parameters: Annotated[
        list[str] | None, _chosen("--parameter", "the parameters that it gives a value")
    ] = None,
    wind: options.Wind = None,
    column: options.WindColumn = None,
    read: options.Read = None,
    stop: options.Stop = None,
    step: options.Step = None,
    assignments: options.Assignments = None,
) -> None:
    """Export a scenario, with its data files and events, for another tool.

    Example: windfmu export hybrid_village --as ssp --platforms all --out village.ssp
    """
    from windfmu.exchange.exporting import export_scenario

    done = export_scenario(
        options.adjusted_scenario(scenario, wind, column, read, stop, step, assignments),
        form,
        out,
        flavour=flavour,
        platforms=platforms,
        inputs=inputs,
        outputs=outputs,
        parameters=parameters,
    )
    for note in done.notes:
        typer.echo(f"note: {note}")
    typer.echo(f"Wrote {done.path}")
