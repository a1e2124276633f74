"""`windfmu site`: the statistics of a wind file."""

from pathlib import Path
from typing import Annotated

import typer

from windfmu.errors import InputError


def _write_json(out: Path, text: str) -> None:
    """Writes site.json into a folder, whole or not at all."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        partial = out / "site.json.part"
        partial.write_text(f"{text}\n", encoding="utf-8")
        partial.replace(out / "site.json")
    except OSError as error:
        raise InputError(out, f"cannot write here ({error.strerror}); change --out") from None


def site(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A record or a frequency table: text, .xlsx or Parquet"
        ),
    ],
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The wind speed, if there are several")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON")] = False,
    read: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Settle what the file leaves open, such as unit=km/h or date_order=dmy",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write site.json and report.html here")
    ] = None,
    elevation: Annotated[
        float | None,
        typer.Option(metavar="M", help="Metres above the sea, for the air's density"),
    ] = None,
) -> None:
    """Describe a site from its wind file: coverage, Weibull fits, turbulence and shear.

    Example: windfmu site mast.csv --column Spd40m --read unit=km/h
    """
    import json

    from windfmu.site import ReadOptions, analyse_site
    from windfmu.site.summary import summarise

    statistics = analyse_site(file, column, ReadOptions.from_pairs(read or []), elevation=elevation)
    data = json.dumps(statistics.as_dict(), indent=2, allow_nan=False)
    if out is not None:
        from windfmu.report import write_site_report

        _write_json(out, data)
        write_site_report(statistics, out / "report.html", read or (), elevation)
    typer.echo(data if as_json else summarise(statistics))
    if out is not None and not as_json:
        typer.echo(f"\nWrote {out / 'site.json'}\nWrote {out / 'report.html'}")
