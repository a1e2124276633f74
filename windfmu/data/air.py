"""The air's density, from a table's temperature and pressure or from the site's elevation."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from windfmu.errors import InputError

from .quantities import read_quantity
from .tables import legend
from .tables.cells import Kind
from .tables.options import ReadOptions
from .tables.roles import height, is_spread, words
from .tables.table import DataTable, Floats, TableColumn

STANDARD_DENSITY = 1.225  # kg/m³, at sea level and 15 °C
_GAS_CONSTANT = 287.05  # J/(kg K), of dry air
_TEMPERATURE = re.compile(r"\btemp|dry ?bulb|^(t|ta|tair|tamb|tmp|atmp)( \d+ m| avg)?$")
_PRESSURE = re.compile(r"\bpres|baro|druck|^(ps|sp|bp|p(?= \d+ m))( \d+ m| avg)?$")
_NOT_THE_AIR = re.compile(
    r"\b(sea|msl|mslp|slp|qnh|qff|mer|wet|dew|int|oil)\b|sealevel|reduc|altim|vapou?r|dewp|orvalho"
    r"|soil|water|ground|panel|logger|batter|cell|module|intern|inside|indoor|nacelle|gear|bearing"
    r"|generator|sonic|chill|feel|apparent|tend|change|source|uncert|flag|qual|attribute|present"
)
_LIMITS = {"K": (180.0, 335.0), "Pa": (45e3, 110e3)}
# A column with no unit is in the first of these, as gain and offset, that puts it within limits.
_GUESSES = {
    "K": {"K": (1.0, 0.0), "°C": (1.0, 273.15)},
    "Pa": {"Pa": (1.0, 0.0), "hPa": (100.0, 0.0), "kPa": (1e3, 0.0), "atm": (101325.0, 0.0)},
}


@dataclass(frozen=True)
class Air:
    densities: Floats  # kg/m³ for each row, NaN where it is not known
    source: str


def standard_density(elevation: float) -> float:
    """The density in kg/m³ of the standard atmosphere, at so many metres above the sea."""
    if not -500 <= elevation <= 6000:
        raise InputError("elevation", f"must be from -500 to 6000 m, not {elevation:g}")
    return float(STANDARD_DENSITY * _cooling(elevation) ** 4.25588)


def _cooling(elevation: float) -> float:
    """The standard atmosphere's temperature over that at sea level."""
    return 1 - 0.0065 * elevation / 288.15


def find_air(table: DataTable, near: float | None, elevation: float | None = None) -> Air | None:
    """From the sensors nearest to the height `near`. The elevation stands in for a lacking one."""
    # The user's unit is the wind's.
    options = table.source.options.model_copy(update={"unit": None})
    quiet = _with_options(table, options)
    stated = legend.elevation([*table.layout.preamble, *table.layout.legend])
    if elevation is None and stated and -500 <= stated <= 6000:  # 0 is what is left unset
        elevation = stated
    standard = None if elevation is None else standard_density(elevation)
    temperature = next(_sensors(quiet, _TEMPERATURE, "K", near), None)
    pressure = next(_sensors(quiet, _PRESSURE, "Pa", near), None) if temperature else None
    if elevation is not None:
        usual = 101325 * _cooling(elevation) ** 5.25588
        # A pressure that the elevation rules out was reduced to sea level.
        if not pressure or abs(np.nanmean(pressure[0]) / usual - 1) > 0.04:
            pressure = np.full(len(table), usual), f"the standard pressure at {elevation:g} m"
    if temperature and pressure:
        densities = pressure[0] / (_GAS_CONSTANT * temperature[0])
        if np.isfinite(densities).any():
            return Air(densities, f"{temperature[1]} and {pressure[1]}")
    if standard is None:
        return None
    return Air(np.full(len(table), standard), f"the standard atmosphere at {elevation:g} m")


def _with_options(table: DataTable, options: ReadOptions) -> DataTable:
    return replace(table, source=replace(table.source, notes=[], options=options))


def _sensors(
    table: DataTable, named: re.Pattern[str], si: str, near: float | None
) -> Iterator[tuple[Floats, str]]:
    def fits(column: TableColumn) -> bool:
        name = words(column.meaning or f"{column.label} {column.legend}")
        if column.kind is not Kind.NUMBER or (column.unit and column.unit.si != si):
            return False
        by_unit = column.unit and si == "Pa"
        known = by_unit or named.search(name) or named.search(words(column.label))
        return bool(known) and not _NOT_THE_AIR.search(name) and not is_spread(column)

    columns = filter(fits, table.columns)
    for column in sorted(columns, key=lambda c: abs((height(c) or 2) - (near or 2))):
        try:
            found = read_quantity(table, column)
        except InputError:  # the wind is no worse for it
            continue
        low, high = _LIMITS[si]
        guesses = {"": (1.0, 0.0)} if found.unit else _GUESSES[si]
        for unit, (gain, offset) in guesses.items():
            values = gain * found.values + offset
            real = (values > low) & (values < high)
            # A mean over 35 with no unit is more likely in °F.
            if real.mean() > 0.5 and not (unit == "°C" and values[real].mean() > 308):
                assumed = f" (assumed to be in {unit})" if unit else ""
                yield np.where(real, values, np.nan), f"{column.name}{assumed}"
                break
