"""EnergyPlus weather files."""

from windfmu.data.tables.cells import cell_at
from windfmu.data.tables.layout import Rows, TableLayout

from .entry import Provider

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


def _layout(rows: Rows) -> TableLayout | None:
    """Rows from LOCATION to DATA PERIODS, and then the data."""
    labels = [row[0].upper() for row in rows[:_HEADER_WITHIN]]
    if "LOCATION" not in labels or "DATA PERIODS" not in labels:
        return None
    start = labels.index("DATA PERIODS") + 1
    names = _NAMES.split(",")
    width = max(len(row) for row in rows[start - 1 :])
    per_hour = cell_at(rows[start - 1], _RECORDS_PER_HOUR)
    layout = TableLayout(start, names + [""] * (width - len(names)))
    if per_hour.isdecimal() and int(per_hour) > 1:
        layout.interval = 3600 / int(per_hour)
    return layout


ENTRIES = (Provider("EnergyPlus EPW", layout=_layout),)
