"""The `windfmu` command. Each module imports what it needs inside its command, to start fast."""

import sys
from contextlib import nullcontext

import typer

from windfmu.errors import InputError, RunError
from windfmu.version import VERSION

from .build import build
from .cache import cache
from .catalogue import list_all, show
from .check import check
from .compare import compare
from .export import export
from .linearise import linearise
from .new import new
from .process import own_process
from .run import run
from .site import site
from .study import study

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(list_all)
for command in (show, new, run, compare, linearise, build, check, export, site, study, cache):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"windfmu {VERSION}")
        raise typer.Exit


@app.callback()
def _windfmu(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version"
    ),
) -> None:
    """Co-simulate wind energy systems with storage, from FMUs.

    Example: windfmu run hybrid_village
    """


def main(arguments: list[str] | None = None) -> None:
    """Runs the command line. Bad input exits with 2, and work that failed part-way with 1.

    Args:
        arguments: The words after `windfmu`. By default they are those of the process, which
            is then taken to be the command's own, and is set up to start and end quickly.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a narrow code page must not end a run
            stream.reconfigure(errors="backslashreplace")
    try:
        with own_process() if arguments is None else nullcontext():
            app(arguments, prog_name="windfmu")
    except (InputError, RunError) as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
