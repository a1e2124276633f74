"""EnergyPlus weather files, and its results."""

from functools import partial

from windfmu.data.tables.cells import cell_at
from windfmu.data.tables.layout import Rows, TableLayout

from .entry import Provider, stated_zone

# The file names no columns; these are its first 22 fields.
_NAMES = (
    "year,month,day,hour,minute of the record,flags,dry bulb temperature (°C),dew point (°C),"
    "relative humidity (%),pressure (Pa),extraterrestrial horizontal radiation,"
    "extraterrestrial direct radiation,horizontal infrared radiation,global horizontal radiation,"
    "direct normal radiation,diffuse horizontal radiation,global horizontal illuminance,"
    "direct normal illuminance,diffuse horizontal illuminance,zenith luminance,"
    "wind direction (°),wind speed (m/s)"
)
_HEADER_WITHIN = 12  # rows; the format has eight
_RECORDS_PER_HOUR = 2  # its place in the row DATA PERIODS
_ZONE, _ELEVATION = 8, 9  # their places in the row LOCATION


def _layout(rows: Rows) -> TableLayout | None:
    """Rows from LOCATION to DATA PERIODS, and then the data."""
    labels = [row[0].upper() for row in rows[:_HEADER_WITHIN]]
    if "LOCATION" not in labels or "DATA PERIODS" not in labels:
        return None
    start = labels.index("DATA PERIODS") + 1
    names = _NAMES.split(",")
    width = max(len(row) for row in rows[start - 1 :])
    per_hour = cell_at(rows[start - 1], _RECORDS_PER_HOUR)
    location = rows[labels.index("LOCATION")]
    legend = [
        f"Time zone: {cell_at(location, _ZONE)}",
        f"Elevation: {cell_at(location, _ELEVATION)}",
    ]
    layout = TableLayout(start, names + [""] * (width - len(names)), legend=legend)
    if per_hour.isdecimal() and int(per_hour) > 1:
        layout.interval = 3600 / int(per_hour)
    return layout


WEATHER = Provider(
    "EnergyPlus EPW",
    layout=_layout,
    zone=partial(stated_zone, "^Time zone: {}"),
    may_be_utc="Irradiance Time Offset",  # from PVGIS, whose hours are those of UTC
    ending=".* (radiation|illuminance|luminance).*",
)

_RESULT = r".*\] ?\((Hourly|TimeStep)\)"  # such as "Electricity:Facility [kW](Hourly)"
RESULTS = Provider("EnergyPlus results", columns=("Date/Time", _RESULT), ending=_RESULT)

ENTRIES = (WEATHER, RESULTS)
