"""Weather from models and satellites."""

import re
from datetime import UTC, tzinfo

from windfmu.data.times.moments import fixed_zone

from .entry import Field, Provider, in_utc, stated_zone

_DEGREES_AN_HOUR = 15  # of longitude


def _nasa_power_zone(text: str) -> tzinfo | None:
    """UTC, or "local solar time", which is that of the nearest whole zone by the longitude."""
    if re.search(r"\bin UTC\b", text):
        return UTC
    longitude = re.search(r"(?is)\bin LST\b.*?longitude\W*? (-?\d{1,3}(?:\.\d*)?)", text)
    if not longitude or abs(float(longitude[1])) > 180:
        return None
    return fixed_zone(3600 * round(float(longitude[1]) / _DEGREES_AN_HOUR))


def _nrel_zone(text: str) -> tzinfo | None:
    """The zone of the data, which is the site's own or UTC, as was chosen for the download."""
    zone = stated_zone(r"(?:^Time Zone:|Data Timezone) {}", text)
    if zone == UTC and stated_zone(r"(?:^Local Time Zone:|Site Timezone) {}", text) != UTC:
        return UTC
    return zone


def _open_meteo_zone(text: str) -> tzinfo | None:
    """One offset for the whole file, even where it names a zone that has daylight saving."""
    zone = stated_zone(r"^utc_offset_seconds: {}", text, unit=1)
    if zone == UTC and not re.search(r"(?m)^timezone: \w+/", text):
        return UTC
    return zone


ERA5 = Provider(
    "ERA5",
    columns=("valid_time", "u10|u100", "v10|v100"),
    fields={
        "[uv]10": Field("", "m/s", height=10),
        "[uv]100": Field("", "m/s", height=100),
        "t2m": Field("air temperature", "K"),
        "sp": Field("air pressure", "Pa"),
    },
    zone=in_utc,
)

VISUAL_CROSSING = Provider(
    "Visual Crossing",
    columns=("datetime", "windspeed", "feelslike|sealevelpressure|preciptype"),
    fields={"windspeed": Field("wind speed", choices="mph, km/h or m/s")},
)

NASA_POWER = Provider("NASA POWER", opening="NASA/POWER", zone=_nasa_power_zone)
PVGIS = Provider("PVGIS", opening=r"^Latitude \(decimal degrees\)", zone=in_utc)
NSRDB = Provider("NSRDB", opening=r"^\W*Source\W+Location ID", zone=_nrel_zone)
OPEN_METEO = Provider(
    "Open-Meteo",
    opening=r"elevation\W+utc_offset_seconds",
    zone=_open_meteo_zone,
    ending=r"\w+_(radiation|irradiance)( \(.*)?",  # and not those that end in _instant
)
WIND_TOOLKIT = Provider(
    "WIND Toolkit", columns=("Year", "Minute", r"wind speed at \d+m \(m/s\)"), zone=_nrel_zone
)

ENTRIES = (ERA5, VISUAL_CROSSING, NASA_POWER, PVGIS, NSRDB, OPEN_METEO, WIND_TOOLKIT)
