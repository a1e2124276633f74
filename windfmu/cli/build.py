"""`windfmu build`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from . import options


def build(
    models: Annotated[
        list[str] | None,
        typer.Argument(metavar="[MODEL | FILE.py]...", help="By default, every built-in model"),
    ] = None,
    flavour: Annotated[
        Literal["python", "native", "both"], typer.Option(help="Which FMUs to build")
    ] = "both",
    platforms: options.PlatformsOption = "host",
    preset: Annotated[
        str | None,
        typer.Option(metavar="NAME | FILE.toml", help="Build this preset in as the start values"),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help='A start value, such as "initial_speed=100 rpm"'
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to put them")] = Path("fmus"),
) -> None:
    """Build FMUs: DIR/NAME.fmu with pythonfmu, and DIR/native/NAME.fmu, which needs no Python.

    Example: windfmu build HawtRotor --preset furling10k --platforms all
    """
    from windfmu import building

    values = options.assigned(assignments)
    paths = building.build(
        models or (), flavour=flavour, platforms=platforms, preset=preset, values=values, out=out
    )
    for path in paths:
        typer.echo(path)
