"""The air's density, from a table's temperature and pressure or from the site's elevation."""

import re
from dataclasses import dataclass, replace

import numpy as np

from windfmu.errors import InputError

from .quantities import read_quantity
from .tables import legend
from .tables.cells import Kind
from .tables.header_units import HeaderUnit
from .tables.meanings import height, is_spread, words
from .tables.table import DataTable, Floats, TableColumn

STANDARD_DENSITY = 1.225  # kg/m³, at sea level and 15 °C
_GAS_CONSTANT = 287.05  # J/(kg K), of dry air

# The International Standard Atmosphere.
_SEA_LEVEL_TEMPERATURE = 288.15  # K
_SEA_LEVEL_PRESSURE = 101325  # Pa
_LAPSE_RATE = 0.0065  # K/m
_PRESSURE_EXPONENT = 5.25588  # gravity, over the gas constant and the lapse rate
_DENSITY_EXPONENT = 4.25588  # one less
_LOWEST_SITE, _HIGHEST_SITE = -500, 6000  # m

_WEATHER_MARGIN = 0.04  # how far a site's mean pressure may lie from the standard one
_USUAL_SENSOR_HEIGHT = 2  # m
_HOTTEST_MEAN = 308  # K: a mean over 35 with no unit is more likely in °F than in °C

# Patterns for the words of a column's name.
_TEMPERATURE = re.compile(r"\btemp|dry ?bulb|^(t|ta|tair|tamb|tmp|atmp)( \d+ m| avg)?$")
_PRESSURE = re.compile(r"\bpres|baro|druck|^(ps|sp|bp|p(?= \d+ m))( \d+ m| avg)?$")
# A logger's channel at a height, which only its unit makes a temperature.
_CHANNEL = re.compile(r"ch \d+( analog)? [\d.]+ m( [nsew]{1,3})?( avg)?")
_NOT_THE_AIR = re.compile(
    r"\b(sea|msl|mslp|slp|qnh|qff|mer|wet|dew|int|oil)\b|sealevel|reduc|altim|vapou?r|dewp|orvalho"
    r"|soil|water|ground|panel|logger|batter|cell|module|intern|inside|indoor|nacelle|gear|bearing"
    r"|generator|sonic|chill|feel|apparent|tend|change|source|uncert|flag|qual|attribute|present"
)
_LIMITS = {"K": (180.0, 335.0), "Pa": (45e3, 110e3)}  # of the air at any site
# A column with no unit is in the first of these, as gain and offset, that puts it within limits.
_GUESSES = {
    "K": {"K": (1.0, 0.0), "°C": (1.0, 273.15)},
    "Pa": {"Pa": (1.0, 0.0), "hPa": (100.0, 0.0), "kPa": (1e3, 0.0), "atm": (101325.0, 0.0)},
}


@dataclass(frozen=True)
class Air:
    """The air's density over a table's rows.

    Attributes:
        densities: In kg/m³, for each row; NaN where it is not known.
        source: What they come from, in words.
    """

    densities: Floats
    source: str


@dataclass(frozen=True)
class _AirReadings:
    """A temperature or a pressure in SI for each row, and what it comes from."""

    values: Floats
    source: str


def standard_density(elevation: float) -> float:
    """The air's density in the International Standard Atmosphere.

    Args:
        elevation: The height above the sea in m, from -500 to 6000.

    Returns:
        The density in kg/m³, which is 1.225 at sea level.

    Raises:
        InputError: If the elevation is outside that range.
    """
    if not _LOWEST_SITE <= elevation <= _HIGHEST_SITE:
        cause = f"must be from {_LOWEST_SITE} to {_HIGHEST_SITE} m, not {elevation:g}"
        raise InputError("elevation", cause)
    return float(STANDARD_DENSITY * _temperature_ratio(elevation) ** _DENSITY_EXPONENT)


def _temperature_ratio(elevation: float) -> float:
    """The standard atmosphere's temperature over that at sea level."""
    return 1 - _LAPSE_RATE * elevation / _SEA_LEVEL_TEMPERATURE


def find_air(table: DataTable, near: float | None, elevation: float | None = None) -> Air | None:
    """The air's density, from a table's sensors or from the elevation; None if neither tells it.

    Args:
        table: The table.
        near: The anemometer's height in m. Of several sensors, the nearest to it is taken.
        elevation: The site's height above the sea in m, which stands in for a lacking sensor.
            By default it is the one that the text around the table states.
    """
    if elevation is None:
        elevation = _stated_elevation(table)
    standard = None if elevation is None else standard_density(elevation)

    source = table.source
    table = _for_the_air(table)
    temperature = _nearest_sensor(table, _TEMPERATURE, "K", near)
    measured = _nearest_sensor(table, _PRESSURE, "Pa", near) if temperature else None
    pressure = _station_pressure(table, measured, elevation)
    if not measured and (doubt := implausible_sensor(table)):
        source.note(f"{doubt}. It is left out of the air's density.")
    if temperature and pressure:
        densities = pressure.values / (_GAS_CONSTANT * temperature.values)
        if np.isfinite(densities).any():
            return Air(densities, f"{temperature.source} and {pressure.source}")
    if standard is None:
        return None
    return Air(np.full(len(table), standard), f"the standard atmosphere at {elevation:g} m")


def _for_the_air(table: DataTable) -> DataTable:
    """The table without the user's unit, which is the wind's. Its notes reach nobody."""
    options = table.source.options.model_copy(update={"unit": None})
    return replace(table, source=replace(table.source, notes=[], options=options))


def implausible_sensor(table: DataTable) -> str | None:
    """What is wrong with an air's temperature or pressure that cannot be in its stated unit."""
    table = _for_the_air(table)
    for names, si, what in ((_TEMPERATURE, "K", "temperature"), (_PRESSURE, "Pa", "pressure")):
        if _nearest_sensor(table, names, si, None):
            continue
        for column in table.columns:
            unit = column.unit
            if not (unit and _is_sensor(column, names, si) and names.search(words(column.label))):
                continue
            if (value := _usual_number(table, column, unit)) is not None:
                cause = f"{value:g} {unit.text} is implausible as the air's {what}"
                return f"{column.name}: {cause}{_likelier_unit(value, si)}"
    return None


def _usual_number(table: DataTable, column: TableColumn, unit: HeaderUnit) -> float | None:
    """The median of a column's numbers as they are written; None if it has none to read."""
    try:
        values = read_quantity(table, column).values
    except InputError:
        return None
    if np.isnan(values).all():
        return None
    return (float(np.nanmedian(values)) - unit.offset) / unit.gain


def _likelier_unit(value: float, si: str) -> str:
    low, high = _LIMITS[si]
    for unit, (gain, offset) in _GUESSES[si].items():
        if low < gain * value + offset < high:
            return f", and may be {unit}; if it is, write that in the header"
    return ""


def _stated_elevation(table: DataTable) -> float | None:
    stated = legend.elevation(table.layout.prose)
    if stated and _LOWEST_SITE <= stated <= _HIGHEST_SITE:  # 0 is what is left unset
        return stated
    return None


def _station_pressure(
    table: DataTable, measured: _AirReadings | None, elevation: float | None
) -> _AirReadings | None:
    """The measured pressure, if it suits the elevation; else the standard one there."""
    if elevation is None:
        return measured
    standard = _SEA_LEVEL_PRESSURE * _temperature_ratio(elevation) ** _PRESSURE_EXPONENT
    # A pressure that the elevation rules out was reduced to sea level.
    if measured and abs(np.nanmean(measured.values) / standard - 1) <= _WEATHER_MARGIN:
        return measured
    return _AirReadings(np.full(len(table), standard), f"the standard pressure at {elevation:g} m")


def _nearest_sensor(
    table: DataTable, names: re.Pattern[str], si: str, near: float | None
) -> _AirReadings | None:
    """The readings of the nearest sensor that gives credible ones, in the unit "K" or "Pa"."""

    def distance(column: TableColumn) -> float:
        return abs((height(column) or _USUAL_SENSOR_HEIGHT) - (near or _USUAL_SENSOR_HEIGHT))

    sensors = [column for column in table.columns if _is_sensor(column, names, si)]
    for column in sorted(sensors, key=distance):
        if readings := _credible_readings(table, column, si):
            return readings
    return None


def _is_sensor(column: TableColumn, names: re.Pattern[str], si: str) -> bool:
    """Whether a column holds the outside air's temperature or pressure."""
    if column.kind is not Kind.NUMBER or (column.unit and column.unit.si != si):
        return False
    name = words(column.meaning or f"{column.label} {column.legend}")
    if _NOT_THE_AIR.search(name) or is_spread(column):
        return False
    if column.unit and si == "Pa":  # few pressures are not the air's, but many temperatures
        return True
    if column.unit and _CHANNEL.fullmatch(name):
        return True
    return bool(names.search(name) or names.search(words(column.label)))


def _credible_readings(table: DataTable, column: TableColumn, si: str) -> _AirReadings | None:
    """A column's values, if most lie within the limits. The others become NaN."""
    try:
        found = read_quantity(table, column)
    except InputError:  # the wind is no worse for it
        return None
    low, high = _LIMITS[si]
    guesses = {"": (1.0, 0.0)} if found.unit else _GUESSES[si]
    for unit, (gain, offset) in guesses.items():
        values = gain * found.values + offset
        credible = (values > low) & (values < high)
        if credible.mean() <= 0.5:
            continue
        if unit == "°C" and values[credible].mean() > _HOTTEST_MEAN:
            continue
        source = f"{column.name} (assumed to be in {unit})" if unit else column.name
        return _AirReadings(np.where(credible, values, np.nan), source)
    return None
