"""`windfmu cache`."""

from typing import Annotated

import typer


def cache(
    clear: Annotated[
        bool, typer.Option("--clear", help="Remove all that no running process uses")
    ] = False,
) -> None:
    """Show where built FMUs are kept and how much room they take, or remove them.

    Example: windfmu cache --clear
    """
    from windfmu import eviction
    from windfmu.cache import cache_folder

    def megabytes(size: float) -> str:
        return f"{size / eviction.MEGABYTE:,.1f} MB"

    folder, limit = cache_folder(), eviction.size_limit()
    size = eviction.size_of(folder)
    if not clear:
        typer.echo(f"{folder} holds {megabytes(size)}, and its limit is {megabytes(limit)}.")
        return
    left = eviction.clear(folder)
    typer.echo(f"Removed {megabytes(max(size - left, 0))} from {folder}.")
    if left:
        typer.echo(f"{megabytes(left)} stay, since a running process uses them.")
