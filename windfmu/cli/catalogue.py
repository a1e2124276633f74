"""`windfmu list` and `windfmu show`."""

from typing import Annotated

import typer


def list_all() -> None:
    """List the built-in models, presets, scenarios and studies.

    Example: windfmu list
    """
    from windfmu.catalogue import builtins, table

    tables = [table(kind.title(), lines.items()) for kind, lines in builtins().items()]
    typer.echo("\n\n".join(tables))


def show(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A model, FILE.py, preset, scenario or study")
    ],
) -> None:
    """Describe a model or a preset, or print a built-in scenario or study to copy.

    Example: windfmu show hybrid_village > village.toml
    """
    from windfmu.catalogue import describe

    typer.echo(describe(name))
