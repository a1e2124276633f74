"""A site's wind, as a distribution or a record."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias
from unicodedata import normalize

import numpy as np
from pydantic import Field, ValidationError, model_validator

from windfmu.data.air import STANDARD_DENSITY
from windfmu.data.frequencies import find_frequencies
from windfmu.data.quantities import read_speed
from windfmu.data.series import unbroken, wind_of
from windfmu.data.tables.cells import Kind
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.table import DataTable, Floats, TableColumn, compact
from windfmu.errors import InputError
from windfmu.site import Frequencies, ReadOptions, Series, Weibull, shear_factor, standard_density
from windfmu.site.energy import Regulation, time_mean
from windfmu.units import UnitError, convert

from .schema import Height, Speed, Study, StudySection, of_unit

YEAR = 8760 * 3600.0
Density: TypeAlias = Annotated[float, Field(ge=0.5, le=2), of_unit("kg/m3")]
Elevation: TypeAlias = Annotated[float, Field(ge=-500, le=6000), of_unit("m")]


@dataclass(frozen=True, eq=False)
class SiteWind:
    """A site as it was read."""

    wind: Weibull | Series | Frequencies
    height: float | None
    density: float | Floats | None = None  # None unless the study asks for one
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unit_assumed: bool = False

    @property
    def mean_speed(self) -> float:
        wind = self.wind
        return time_mean(wind, wind.values["speed"]) if isinstance(wind, Series) else wind.mean

    @property
    def mean_density(self) -> float | None:
        return None if self.density is None else float(np.mean(self.density))

    @property
    def caveat(self) -> str:
        """To follow an answer that rests on this wind."""
        return " The file states no unit, so its wind is assumed to be in m/s." * self.unit_assumed

    def fit(self) -> Weibull:
        """Raises InputError for a steady wind."""
        if isinstance(self.wind, Frequencies):
            return Weibull.fit(self.wind.speeds, self.wind.shares)
        return (
            Weibull.fit(self.wind.values["speed"]) if isinstance(self.wind, Series) else self.wind
        )

    def to_hub(self, hub_height: float | None, exponent: float) -> float:
        """What its speeds are multiplied by."""
        return shear_factor(self.height, hub_height, exponent) if self.height and hub_height else 1


def density_note(regulation: Regulation | None) -> str:
    how = "The power is in proportion to" if regulation == "stall" else "The speed is scaled by"
    what = "the air's density" if regulation == "stall" else "the cube root of the air's density"
    kind = (
        f"{regulation} regulation" if regulation else "pitch regulation (assumed: key regulation)"
    )
    return f"{how} {what}, as IEC 61400-12-1 has it for {kind}."


class Site(StudySection):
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
    elevation: Elevation | None = None
    """Above the sea. It gives the standard atmosphere's air density."""
    air_density: Literal["file"] | Density | None = None
    """A number, or "file" for the file's temperature and pressure."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = {key for key in ("k", "c", "mean", "file") if getattr(self, key) is not None}
        if given not in ({"k", "c"}, {"k", "mean"}, {"mean"}, {"file"}):
            raise ValueError("give k and c, or a mean (with k if it is not 2), or a file")
        if self.file is None and (self.column or self.read):
            raise ValueError("column and read go with a file; add it, or take them out")
        if self.file is None and self.air_density == "file":
            raise ValueError('air_density = "file" needs a file; give a number, or the elevation')
        return self

    def load(self, study: Study, stop: float | None = None) -> SiteWind:
        """`stop` is how much of a record is used, in s."""
        if self.file is not None:
            site = self._from_file(study.locate(self.file), stop)
        else:
            k = self.k or 2.0
            site = SiteWind(
                Weibull(k, self.c or (self.mean or 0) / Weibull(k, 1).mean), self.height
            )
        if isinstance(self.air_density, float):
            return replace(site, density=self.air_density)
        if self.air_density is None and self.elevation is not None:
            density = standard_density(self.elevation)
            note = f"The air density is {density:.3f} kg/m3, the standard at {self.elevation:g} m."
            return replace(site, density=density, notes=[*site.notes, note])
        return site

    def _from_file(self, path: Path, stop: float | None) -> SiteWind:
        table, asked = read_table(path, self.read), self.air_density == "file"
        bins = find_frequencies(table, self.column)
        record = None if bins else wind_of(table, self.column, True, self.elevation)
        if asked and not (record and record.air_source):
            cause = "found no air temperature with a pressure at the station's own level"
            raise InputError(
                path, f"{cause}; give the site's elevation, or air_density as a number"
            )
        if record is None:
            assert bins is not None and bins.reading is not None
            assumed = bins.reading.unit_from == "assumed"
            return SiteWind(bins, self.height or bins.height, None, [*bins.notes], [], assumed)
        series = unbroken(record.series, stop=stop or np.inf)
        notes, densities = [*series.notes], series.values.get("air_density")
        if densities is not None:
            found = f"air density is {densities.mean():.3f} kg/m3, from {record.air_source}"
            unused = self.air_density is None and self.elevation is None
            if asked:
                notes.append(f"The mean {found}.")
            elif unused and abs(densities.mean() / STANDARD_DENSITY - 1) > 0.02:
                notes.append(f'The mean {found}; set air_density = "file" to allow for it.')
        warnings = short_record(series.times[-1] + series.interval)
        density = densities if asked else None
        return SiteWind(series, self.height, density, notes, warnings, record.unit_assumed)


def short_record(seconds: float, what: str = "wind") -> list[str]:
    """The warning that a record of this length calls for, if any."""
    if seconds > 0.95 * YEAR:
        return []
    return [f"The {what} covers {seconds / 86400:.3g} days, so annual figures miss the seasons."]


_HEADINGS = {
    "k": r"(weibull)?(k|shape(k|factor|parameter)?)",
    "c": r"(weibull)?(c|a|scale(c|a|factor|parameter)?)",
    "height": r"(measure(ment)?|mast|ref(erence)?)?height|h|z",
}


def _headed(table: DataTable, key: str) -> TableColumn | None:
    found = [c for c in table.columns if re.fullmatch(_HEADINGS[key], compact(_bare(c)[0]))]
    if len(found) > 1 or (not found and key != "height"):
        names = ", ".join(column.name for column in table.columns)
        raise table.source.error(None, f"needs one column headed {key}, and has {names}")
    return found[0] if found else None


def _bare(column: TableColumn) -> tuple[str, str]:
    """The heading, and what follows it in brackets or stands in a row of units."""
    label, *rest = re.split(
        r"\s*[(\[]|[_\s](?=(?:m|ft)$)", normalize("NFKC", column.label), maxsplit=1
    )
    return label, rest[0].strip(")] ") if rest else column.unit_text.strip("()[]")


def _numbers(table: DataTable, key: str, column: TableColumn) -> list[float]:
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
