"""`windfmu check`: what a partner's file is, and whether it can run here."""

from pathlib import Path
from typing import Annotated

import typer

from windfmu.errors import InputError, RunError


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An .fmu or .ssp file")],
    run: Annotated[
        bool,
        typer.Option("--run", help="Also run its code, and compare with its reference result"),
    ] = False,
    timeout: Annotated[float, typer.Option(metavar="S", help="How long a trial may take")] = 60.0,
    work_folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to unpack the FMUs")
    ] = None,
) -> None:
    """Say whether an FMU or SSP file is valid, what it needs, and whether it can run here.

    Example: windfmu check partner.fmu --run
    """
    from windfmu.checking.check import check as examine
    from windfmu.checking.check import printable

    findings = examine(file, run=run, timeout=timeout, work_folder=work_folder)
    typer.echo(findings)
    if findings.refusals:
        raise InputError(file, printable(". Also, ".join(findings.refusals)))
    for trial in findings.trials:
        if not trial.passed:
            raise RunError(printable(f"{file}: {trial.name}: {trial.outcome}"))
