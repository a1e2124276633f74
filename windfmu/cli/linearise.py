"""`windfmu linearise`: an operating point, and the linear model about it."""

import re
import shlex
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from windfmu.errors import InputError, RunWarning

from . import options

if TYPE_CHECKING:
    from windfmu.operating.linear_model import LinearModel

# The flag for each argument of the library's calls that an error may name as its place.
_FLAGS = {
    "hold": "--hold",
    "free": "--free",
    "frozen": "--frozen",
    "inputs": "--input",
    "outputs": "--output",
}


@contextmanager
def _places_as_flags() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        place = [_FLAGS.get(part, part) for part in error.place[1:]]  # after the scenario's name
        raise InputError(*error.place[:1], *place, error.cause, kind=error.kind) from None


def _refuse_lists(flags: Mapping[str, Sequence[str] | None]) -> None:
    """Refuses several names in one flag. A comma within brackets is part of a name or a value."""
    for flag, values in flags.items():
        for value in values or ():
            parts = [part.strip() for part in re.split(r",(?![^\[(]*[\])])", value)]
            if any(re.match(r"[^\W\d]", part) for part in parts[1:]):
                repeated = shlex.join(word for part in parts if part for word in (flag, part))
                cause = f"it takes one name; repeat the flag, as in {repeated}"
                raise InputError(f"{flag} {value}", cause)


def _command(scenario: str, flags: Mapping[str, Sequence[object] | None]) -> str:
    """The command with some flags, each of which is repeated for each of its values."""
    words = ["windfmu", "linearise", scenario]
    for flag, values in flags.items():
        for value in values or ():
            if value is not None:
                words += [flag, str(value)]
    return shlex.join(words)


def _print_model(model: "LinearModel", doubts: Sequence[str]) -> None:
    """Prints the point, the modes, and the notes that are not among the doubts."""
    from windfmu.notebook import plain_card
    from windfmu.report.linear import MOST_PAIRS, all_notes, verdict

    notes = [note for note in all_notes(model) if note not in doubts]
    pairs = len(model.inputs) * len(model.outputs)
    if pairs > MOST_PAIRS:
        notes.append(f"The report plots the first {MOST_PAIRS} of {pairs} pairs.")
    elif not pairs and (model.inputs or model.outputs):
        notes.append("For Bode and step plots, give both --input and --output.")
    for note in notes:
        typer.echo(f"note: {note}")
    typer.echo(plain_card(f"\nOperating point of {model.point.name}", model.point._table()))
    typer.echo(plain_card(f"\n{verdict(model)}", model._table()))


def linearise(
    scenario: options.ScenarioArgument,
    hold: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help='Fix a state or an output, as in "rotor.speed=170 rpm"'
        ),
    ] = None,
    free: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An input to solve for; as a rule, one for each --hold"),
    ] = None,
    frozen: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help='Slow states that stay at their start, as "battery.*"'),
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="NAME", help="An input of the linear model"),
    ] = None,
    outputs: Annotated[
        list[str] | None,
        typer.Option("--output", metavar="NAME", help="An output of the linear model"),
    ] = None,
    assignments: options.Assignments = None,
    wind: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A measured record; the point has its wind at the start"),
    ] = None,
    column: options.WindColumn = None,
    read: options.Read = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, results/NAME_linear")
    ] = None,
) -> None:
    """Find a steady state and its modes, and write the linear model.

    The report has Bode and step plots for each pair of an input and an output. Repeat a flag to
    name more variables.

    \b
    Example: windfmu linearise island_frequency --frozen "flywheel.*" --input load.power_demand --output bus.frequency
    """  # noqa: E501 - the example is printed as one line, to be copied
    from windfmu.operating import linearising, trimming
    from windfmu.operating.spelling import FlagSpelling
    from windfmu.report.linear_files import check_linear_folder, write_linear_folder
    from windfmu.system.loading import name_of

    naming = {"--hold": hold, "--free": free, "--frozen": frozen}
    naming |= {"--input": inputs, "--output": outputs}
    _refuse_lists(naming)
    held = options.assigned(hold, "--hold", "rotor.speed=18")
    chosen = options.adjusted_scenario(scenario, wind, column, read, None, None, assignments)
    folder = out or Path("results", f"{name_of(Path(scenario))}_linear")
    check_linear_folder(folder)
    with _places_as_flags(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RunWarning)
        point = trimming.trimmed(chosen, held, free or (), frozen or (), FlagSpelling())
        model = linearising.linearise(point, inputs=inputs or (), outputs=outputs or ())
    doubts = list(dict.fromkeys(str(each.message) for each in caught))
    _print_model(model, doubts)

    flags: dict[str, Sequence[object] | None] = {"--set": assignments}
    flags |= {"--wind": [wind], "--column": [column], "--read": read}
    flags |= naming
    files, doubts = write_linear_folder(model, folder, _command(scenario, flags), doubts)
    typer.echo()
    for file in files:
        typer.echo(f"Wrote {file}")
    for doubt in doubts:
        typer.echo(f"warning: {doubt}", err=True)
