"""A site's wind, as a distribution or a record."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from windfmu.data.air import STANDARD_DENSITY, implausible_sensor
from windfmu.data.frequencies.finding import find_frequencies
from windfmu.data.frequencies.rose import Rose, find_rose
from windfmu.data.series import unbroken, wind_of
from windfmu.data.stuck import stuck_warning
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.table import Floats
from windfmu.errors import InputError
from windfmu.site import Frequencies, ReadOptions, Series, Weibull, shear_factor, standard_density
from windfmu.site.energy import time_mean

from .air import Density, Elevation
from .schema import Height, Speed, Study, StudySection

DAY = 86400.0  # s
YEAR = 365 * DAY
_NEARLY_A_YEAR = 0.95 * YEAR
_NOTABLE_DENSITY = 0.02  # a departure from the standard air that is worth a note, as a share
_RAYLEIGH_SHAPE = 2.0


@dataclass(frozen=True, eq=False)
class SiteWind:
    """A site as it was read.

    Attributes:
        wind: A distribution, a record or a table of frequencies.
        height: That of the wind in m, or None if it is taken to be at the hub.
        density: The air's in kg/m3, as one value or one for each row. It is None unless the study
            asks for one.
        notes: How the site's file was read.
        warnings: What puts figures from this wind in doubt.
        unit_assumed: Whether the file states no unit for its speeds.
        rose: A frequency table's directions, if it has them and they were asked for.
    """

    wind: Weibull | Series | Frequencies
    height: float | None
    density: float | Floats | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unit_assumed: bool = False
    rose: Rose | None = None

    @property
    def mean_speed(self) -> float:
        """The mean wind at the site's own height, in m/s."""
        if isinstance(self.wind, Series):
            return time_mean(self.wind, self.wind.values["speed"])
        return self.wind.mean

    @property
    def mean_density(self) -> float | None:
        """The mean of `density`, if there is one."""
        return None if self.density is None else float(np.mean(self.density))

    @property
    def caveat(self) -> str:
        """The sentence that must follow an answer which rests on this wind, or empty text."""
        if self.unit_assumed:
            return " The file states no unit, so its wind is assumed to be in m/s."
        return ""

    def fit(self) -> Weibull:
        """The Weibull distribution of this wind. A steady wind has none, and raises InputError."""
        if isinstance(self.wind, Frequencies):
            return Weibull.fit(self.wind.speeds, self.wind.shares)
        if isinstance(self.wind, Series):
            return Weibull.fit(self.wind.values["speed"])
        return self.wind

    def to_hub(self, hub_height: float | None, exponent: float) -> float:
        """The factor that raises its speeds to a hub. It is 1 if either height is unknown."""
        return shear_factor(self.height, hub_height, exponent) if self.height and hub_height else 1


class Site(StudySection):
    """A site's table: Weibull's k with c or the mean; a mean alone, for Rayleigh; or a file."""

    name: str = ""
    k: float | None = Field(default=None, ge=0.5, le=20)
    c: Speed | None = None
    mean: Speed | None = None
    file: Path | None = None
    column: str | None = None
    read: ReadOptions | None = None
    height: Height | None = None
    """The height that the wind is given for. Without it, the wind is taken to be at the hub."""
    elevation: Elevation | None = None
    """The height above the sea. It gives the standard atmosphere's air density."""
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

    def load(
        self, study: Study, stop: float | None = None, direction: bool | str = False
    ) -> SiteWind:
        """Reads the site's wind and air.

        Args:
            study: The study that names the site. A file is relative to that study's own.
            stop: How much of a record is used, in s. By default all of it is.
            direction: Whether to read the file's directions, if it has any; or their column's name.
        """
        if self.file is not None:
            site = self._from_file(study.locate(self.file), stop, direction)
        else:
            shape = self.k or _RAYLEIGH_SHAPE
            scale = self.c or (self.mean or 0) / Weibull(shape, 1).mean
            site = SiteWind(Weibull(shape, scale), self.height)
        if isinstance(self.air_density, float):
            return replace(site, density=self.air_density)
        if self.air_density is None and self.elevation is not None:
            density = standard_density(self.elevation)
            note = f"The air density is {density:.3f} kg/m3, the standard at {self.elevation:g} m."
            return replace(site, density=density, notes=[*site.notes, note])
        return site

    def _from_file(self, path: Path, stop: float | None, direction: bool | str) -> SiteWind:
        table = read_table(path, self.read)
        wants_files_air = self.air_density == "file"
        bins = find_frequencies(table, self.column)
        record = None if bins else wind_of(table, self.column, True, self.elevation, direction)
        if wants_files_air and not (record and record.air_source):
            if doubt := implausible_sensor(table):
                raise InputError(path, f"{doubt}; or give air_density as a number")
            cause = "found no air temperature with a pressure at the station's own level"
            raise InputError(
                path, f"{cause}; give the site's elevation, or air_density as a number"
            )
        if record is None:
            assert bins is not None and bins.reading is not None
            assumed = bins.reading.unit_from == "assumed"
            named = direction if isinstance(direction, str) else None
            rose = find_rose(table, self.column, named) if direction else None
            notes = (
                list(dict.fromkeys([*bins.notes, *table.source.notes])) if rose else [*bins.notes]
            )
            return SiteWind(bins, self.height or bins.height, None, notes, [], assumed, rose)
        series = unbroken(record.series, stop=stop or np.inf)
        notes = list(series.notes)
        densities = series.values.get("air_density")
        if densities is not None:
            found = f"air density is {densities.mean():.3f} kg/m3, from {record.air_source}"
            unused = self.air_density is None and self.elevation is None
            if wants_files_air:
                notes.append(f"The mean {found}.")
            elif unused and abs(densities.mean() / STANDARD_DENSITY - 1) > _NOTABLE_DENSITY:
                notes.append(f'The mean {found}; set air_density = "file" to allow for it.')
        warnings = short_record(series.times[-1] + series.interval)
        if table.source.options.gaps not in ("hold", "zero"):  # which fill with one value
            warnings += stuck_warning("The wind", series.times, series.values["speed"])
        density = densities if wants_files_air else None
        return SiteWind(series, self.height, density, notes, warnings, record.unit_assumed)


def short_record(seconds: float, what: str = "wind") -> list[str]:
    """The warning that a record of this length calls for, if any."""
    if seconds > _NEARLY_A_YEAR:
        return []
    return [f"The {what} covers {seconds / DAY:.3g} days, so annual figures miss the seasons."]
