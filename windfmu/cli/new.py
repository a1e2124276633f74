"""`windfmu new`."""

from typing import Annotated

import typer

from windfmu.errors import InputError


def new(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="[scenario|study|model] NAME",
            help="NAME or NAME.toml for a scenario, and NAME.py for a model",
        ),
    ],
    study: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="power_curve, yield, battery_voltage, sweep or farm_optimisation"
        ),
    ] = None,
    example: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="Copy a built-in scenario or study")
    ] = None,
) -> None:
    """Write a commented file that runs as it stands. No file is ever overwritten.

    Example: windfmu new village --from hybrid_village
    """
    from windfmu.starters import KINDS, new_file

    if words[0] in KINDS:
        kind, names = words[0], words[1:]
    else:
        kind, names = None, words
    if len(names) > 1:
        raise InputError(" ".join(words), "give one name, after scenario, study or model if any")
    if study is not None and (example is not None or kind not in (None, "study")):
        raise InputError("--study", "it goes with neither --from nor another kind of file")
    name = names[0] if names else f"my_{kind}"
    if study is not None:
        kind = "study"  # each kind of study has a built-in example of its name
    starter = new_file(name, kind, study or example)
    for path in starter.files:
        typer.echo(f"Wrote {path}")
    typer.echo(f"Next: {starter.command}")
