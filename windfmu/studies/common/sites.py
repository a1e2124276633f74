"""A site's wind, as a distribution or a record."""

import re
from pathlib import Path
from typing import Self
from unicodedata import normalize

import numpy as np
from pydantic import Field, ValidationError, model_validator

from windfmu.data.quantities import read_speed
from windfmu.data.tables.cells import Kind
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.table import Column, Table, compact, read_table
from windfmu.errors import InputError
from windfmu.site import ReadOptions, Series, Weibull, read_wind, shear_factor
from windfmu.units import UnitError, convert

from .schema import Height, Section, Speed, Study

YEAR = 8760 * 3600.0


class Site(Section):
    """Give Weibull's k with c or the mean; a mean alone, for Rayleigh; or a file."""

    name: str = ""
    k: float | None = Field(default=None, ge=0.5, le=20)
    c: Speed | None = None
    mean: Speed | None = None
    file: Path | None = None
    column: str | None = None
    read: ReadOptions | None = None
    height: Height | None = None
    """That the wind is given for. Without it, the wind is taken to be at the hub."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = {key for key in ("k", "c", "mean", "file") if getattr(self, key) is not None}
        if given not in ({"k", "c"}, {"k", "mean"}, {"mean"}, {"file"}):
            raise ValueError("give k and c, or a mean (with k if it is not 2), or a file")
        if self.file is None and (self.column or self.read):
            raise ValueError("column and read go with a file; add it, or take them out")
        return self

    def wind(self, study: Study) -> Weibull | Series:
        if self.file is not None:
            return read_wind(study.locate(self.file), self.column, self.read)
        k = self.k or 2.0
        return Weibull(k, self.c or (self.mean or 0) / Weibull(k, 1.0).mean)

    def to_hub(self, hub_height: float | None, exponent: float) -> float:
        """What its speeds are multiplied by."""
        return shear_factor(self.height, hub_height, exponent) if self.height and hub_height else 1


def mean_speed(wind: Weibull | Series) -> float:
    if isinstance(wind, Weibull):
        return wind.mean
    speeds, span = wind.values["speed"], np.ptp(wind.times)
    return float(np.trapezoid(speeds, wind.times) / span if span else speeds[0])


def short_record(seconds: float) -> list[str]:
    """The warning that a record of this length calls for, if any."""
    if seconds > 0.95 * YEAR:
        return []
    return [f"The wind covers {seconds / 86400:.3g} days, so annual figures miss the seasons."]


_HEADINGS = {
    "k": r"(weibull)?(k|shape(k|factor|parameter)?)",
    "c": r"(weibull)?(c|a|scale(c|a|factor|parameter)?)",
    "height": r"(measure(ment)?|mast|ref(erence)?)?height|h|z",
}


def _headed(table: Table, key: str) -> Column | None:
    found = [c for c in table.columns if re.fullmatch(_HEADINGS[key], compact(_bare(c)[0]))]
    if len(found) > 1 or (not found and key != "height"):
        names = ", ".join(column.name for column in table.columns)
        raise table.source.error(None, f"needs one column headed {key}, and has {names}")
    return found[0] if found else None


def _bare(column: Column) -> tuple[str, str]:
    """The heading, and what follows it in brackets or stands in a row of units."""
    label, *rest = re.split(
        r"\s*[(\[]|[_\s](?=(?:m|ft)$)", normalize("NFKC", column.label), maxsplit=1
    )
    return label, rest[0].strip(")] ") if rest else column.unit_text.strip("()[]")


def _numbers(table: Table, key: str, column: Column) -> list[float]:
    if key == "c":
        return list(read_speed(table, column).values)
    values, suffix = read_numbers(table, column, small=True)
    try:
        gain = (
            convert((suffix or _bare(column)[1] or "m").lower(), "m")[0] if key == "height" else 1.0
        )
    except UnitError as error:
        raise table.error(None, column, f"{error}; give heights in m or ft") from None
    return list(gain * values)


def read_sites(path: Path) -> tuple[list[Site], list[str]]:
    """A table with a row for each site: its name, k, c and height. Also the reader's notes."""
    table = read_table(path, None)
    columns = {key: column for key in _HEADINGS if (column := _headed(table, key))}
    values = {key: _numbers(table, key, column) for key, column in columns.items()}
    others = [column for column in table.columns if column not in columns.values()]
    named = [c for c in others if re.search("site|name|station|location", compact(c.name))]
    named += [column for column in others if column.kind is Kind.WORD]
    names = table.text(named[0]).tolist() if named else [""] * len(table)
    sites = []
    for row, name in enumerate(names):
        if not name and all(np.isnan(each[row]) for each in values.values()):
            continue  # dashes, as in a row of units
        if compact(name) in ("total", "sum", "mean", "average"):
            table.source.note(f"The row named {name} is left out.")
            continue
        try:
            sites.append(
                Site.model_validate({k: v[row] for k, v in values.items()} | {"name": name})
            )
        except ValidationError as error:
            key = str(error.errors()[0]["loc"][0])
            cause = error.errors()[0]["msg"].replace("Input should", "it should")
            raise table.error(row, columns[key], cause) from None
    if "height" not in columns and any("height" in compact(c.name) for c in others):
        raise InputError(path, "cannot tell the column of the winds' heights; head it height")
    return sites, [f"{path.name}: {note}" for note in table.source.notes]
