"""`windfmu compare`."""

from pathlib import Path
from typing import Annotated

import typer


def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="The folder that a run wrote")],
    second: Annotated[Path, typer.Argument(metavar="B", help="The folder of another")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page")] = Path("comparison.html"),
) -> None:
    """Overlay two runs: their figures, what differs in their input, and their plots.

    Example: windfmu compare results/small results/large --out sizes.html
    """
    from windfmu import report

    typer.echo(f"Wrote {report.compare(first, second, out)}")
