"""`windfmu cache`."""

from typing import Annotated

import typer

from windfmu.errors import InputError


def cache(
    clear: Annotated[
        bool, typer.Option("--clear", help="Remove the built files that no running process uses")
    ] = False,
    tables: Annotated[
        bool, typer.Option("--tables", help="With --clear, remove the saved pandas tables too")
    ] = False,
) -> None:
    """Show where built FMUs are kept and how much room they take, or remove them.

    Example: windfmu cache --clear
    """
    from windfmu import eviction
    from windfmu.cache import cache_folder

    def megabytes(size: float) -> str:
        return f"{size / eviction.MEGABYTE:,.1f} MB"

    if tables and not clear:
        raise InputError("--tables", "it only says what --clear removes; give both")
    folder, limit = cache_folder(), eviction.size_limit()
    size, tables_size = eviction.size_of(folder), eviction.size_of_tables(folder)
    if clear:
        if tables:
            size += tables_size
        left = eviction.clear(folder, with_tables=tables)
        typer.echo(f"Removed {megabytes(max(size - left, 0))} from {folder}.")
        if left:
            typer.echo(f"{megabytes(left)} stay, since a running process uses them.")
    else:
        typer.echo(f"{folder} holds {megabytes(size)}, and its limit is {megabytes(limit)}.")
    if tables_size and not tables:
        typer.echo(
            f"It also keeps {megabytes(tables_size)} of pandas tables, which saved scenarios name. "
            "Only --clear --tables removes those."
        )
