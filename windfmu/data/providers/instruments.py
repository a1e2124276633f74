"""Loggers, lidars, turbines and meters."""

from .entry import Field, Provider

TOA5 = Provider("Campbell TOA5", opening=r'^"?TOA5\b')
WINDOGRAPHER = Provider("Windographer", opening=r"^.{0,60}Windographer")
WINDCUBE = Provider("WindCube", opening=r"^HeaderSize=")

DAVIS = Provider(
    "Davis WeatherLink",
    opening=r"\d:\d\d ?[ap][\t,;]|\tHi\tHi\t",
    columns=("Date", "Time", "(Wind )?Speed"),
    fields={"(Wind )?Speed": Field("wind speed", choices="mph, km/h, knots or m/s")},
)

LA_HAUTE_BORNE = Provider(
    "ENGIE's La Haute Borne SCADA",
    columns=("Wind_turbine_name", "Ws_avg"),
    fields={
        r"Ws\d?_(avg|std|min|max)": Field("", "m/s"),
        "P_(avg|std|min|max)": Field("", "kW"),
        "Wa_avg": Field("wind direction", "deg"),
        "Ot_avg": Field("air temperature", "°C"),
    },
)

MIDC = Provider("NREL MIDC", columns=("DOY|DATE .*", "[ECMPH]ST"), has_usual_zone_names=True)
GREEN_BUTTON = Provider("Green Button", columns=("TYPE", "START TIME", "END TIME", "USAGE.*"))

ENTRIES = (TOA5, WINDOGRAPHER, WINDCUBE, DAVIS, LA_HAUTE_BORNE, MIDC, GREEN_BUTTON)
