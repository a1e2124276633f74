"""Weather from models and satellites."""

from .entry import Field, Provider

ERA5 = Provider(
    "ERA5",
    columns=("valid_time", "u10|u100", "v10|v100"),
    fields={
        "[uv]100?": Field("", "m/s"),
        "t2m": Field("air temperature", "K"),
        "sp": Field("air pressure", "Pa"),
    },
    utc=True,
)

VISUAL_CROSSING = Provider(
    "Visual Crossing",
    columns=("datetime", "windspeed", "feelslike|sealevelpressure|preciptype"),
    fields={"windspeed": Field("wind speed", choices="mph, km/h or m/s")},
)

NASA_POWER = Provider("NASA POWER", opening="NASA/POWER")
PVGIS = Provider("PVGIS", opening=r"^Latitude \(decimal degrees\)")
NSRDB = Provider("NSRDB", opening=r"^\W*Source\W+Location ID")
OPEN_METEO = Provider("Open-Meteo", opening=r"elevation\W+utc_offset_seconds")
WIND_TOOLKIT = Provider("WIND Toolkit", columns=("Year", "Minute", r"wind speed at \d+m \(m/s\)"))

ENTRIES = (ERA5, VISUAL_CROSSING, NASA_POWER, PVGIS, NSRDB, OPEN_METEO, WIND_TOOLKIT)
