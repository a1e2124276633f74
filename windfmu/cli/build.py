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
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to put them")] = Path("fmus"),
) -> None:
    """Build FMUs: DIR/NAME.fmu with pythonfmu, and DIR/native/NAME.fmu, which needs no Python.

    Example: windfmu build Battery my_model.py --platforms all
    """
    from windfmu.export import fmu

    for path in fmu.build(models or (), flavour=flavour, platforms=platforms, out=out):
        typer.echo(path)
