"""EnergyPlus weather files."""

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


def _layout(rows: Rows) -> TableLayout | None:
    labels = [row[0].upper() for row in rows[:12]]
    if "LOCATION" not in labels or "DATA PERIODS" not in labels:
        return None
    start = labels.index("DATA PERIODS") + 1
    names = _NAMES.split(",")
    width = max(len(row) for row in rows[start - 1 :])
    per_hour = "".join(rows[start - 1][2:3])
    layout = TableLayout(start, names + [""] * (width - len(names)))
    if per_hour.isdecimal() and int(per_hour) > 1:
        layout.interval = 3600 / int(per_hour)
    return layout


ENTRIES = (Provider("EnergyPlus EPW", layout=_layout),)
