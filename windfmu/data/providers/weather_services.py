"""Records of weather stations."""

from functools import partial

from .entry import OTHER, Field, Provider, in_utc, stated_zone

METEOSTAT = Provider(
    "Meteostat",
    columns=("wspd", "wpgt|coco|dwpt|rhum|tsun|tavg"),
    fields={
        "wspd": Field("wind speed", "km/h"),
        "wpgt": Field("gust", "km/h"),
        "wdir": Field("wind direction", "deg"),
        "temp|tavg": Field("air temperature", "°C"),
        "pres": Field("sea level pressure", "hPa"),
    },
    zone=in_utc,
)

IOWA_MESONET = Provider(
    "Iowa Environmental Mesonet",
    columns=("station", r"valid( ?\(.*\))?"),
    fields={
        "sped": Field("wind speed", "mph"),
        "sknt": Field("wind speed", "knots"),
        "gust|peak_wind_gust": Field("gust", "knots"),
        ".*gust_mph": Field("gust", "mph"),
        "drct": Field("wind direction", "deg"),
        "tmpf": Field("air temperature", "°F"),
        "tmpc": Field("air temperature", "°C"),
        "mslp": Field("sea level pressure", "hPa"),
    },
)

KNMI = Provider(
    "KNMI",
    columns=("STN", "YYYYMMDD"),
    fields={
        "FH|FF|FG": Field("wind speed", "0.1 m/s"),
        "FX|FXX|FHX|FHN": Field("gust", "0.1 m/s"),
        "DD|DDVEC": Field("wind direction", "deg", missing=(990,)),  # 990: variable
        "T|TG": Field("air temperature", "0.1 °C"),
        "P|PG": Field("sea level pressure", "0.1 hPa"),
        "H": Field("hour"),
        "U|FHVEC": OTHER,
    },
    zone=in_utc,
    ending="FH|Q",  # hour 5 runs from 04:00 to 05:00
)

# WND packs direction, quality, type, speed and quality, as in "270,1,N,0046,1". A value of all
# nines is missing, and one of quality 2, 3, 6 or 7 is suspect or wrong.
NOAA_ISD = Provider(
    "NOAA ISD",
    columns=("DATE", "WND"),
    fields={
        "WND": Field("wind speed", "0.1 m/s", cell=r"\d+,\w,\w,(?!9999)(\d+),[^2367]"),
        "TMP": Field("air temperature", "0.1 °C", cell=r"(?!\+?9999)([-+]?\d+),[^2367]"),
        "SLP": Field("sea level pressure", "0.1 hPa", cell=r"(?!99999)(\d+),[^2367]"),
    },
    zone=in_utc,
)

NOAA_LCD = Provider(
    "NOAA Local Climatological Data",
    columns=("HourlyWindSpeed",),
    fields={
        "HourlyWindSpeed": Field("wind speed", choices="mph or m/s"),
        "(Daily|Monthly).*": OTHER,
    },
)

NOAA_GSOD = Provider(
    "NOAA GSOD",
    columns=("WDSP", "MXSPD|FRSHTT|WDSP_ATTRIBUTES"),
    fields={
        "WDSP": Field("wind speed", "knots", missing=(999.9,)),
        "MXSPD|GUST": Field("gust", "knots", missing=(999.9,)),
        "TEMP": Field("air temperature", "°F", missing=(9999.9,)),
    },
)

NOAA_GHCN = Provider(
    "NOAA GHCN daily",
    columns=("DATE", "AWND"),
    fields={"AWND": Field("wind speed", choices="mph, m/s or 0.1 m/s")},
)

DWD = Provider(
    "DWD",
    columns=("STATIONS_ID", "MESS_DATUM"),
    fields={
        "F|FF|FF_10|FM": Field("wind speed", "m/s"),
        "D|DD|DD_10": Field("wind direction", "deg", missing=(990,)),  # 990: variable
    },
    zone=in_utc,
)

METEO_FRANCE = Provider(
    "Météo-France",
    columns=("NUM_POSTE", "AAAAMMJJ.*"),
    fields={
        "FF|FFM": Field("wind speed", "m/s"),
        "DD": Field("wind direction", "deg"),
        "T": Field("air temperature", "°C"),
        "U|FF2": OTHER,
    },
)

METEOSWISS = Provider(
    "MeteoSwiss",
    columns=("f(u3|kl)010[zhd]0",),
    fields={
        "fu3010[zhd]0": Field("wind speed", "km/h"),
        "fkl010[zhd]0": Field("wind speed", "m/s"),
        "dkl010[zhd]0": Field("wind direction", "deg"),
        "tre200[shd]0": Field("air temperature", "°C"),
        "presta[shd]0": Field("air pressure", "hPa"),
    },
    zone=in_utc,
    ending="(fu3|fkl|dkl)010h0|tre200h0|prestah0|gre000[zh]0",
)

TMY3 = Provider(
    "TMY3",
    columns=(r"ETRN \(W/m\^2\)", r"Wspd \(m/s\)"),
    fields={r"(Tot|Opq)Cld \(tenths\)": Field("cloud cover", "unitless")},  # from 0 to 10
    # The first line ends with the zone, the latitude, the longitude and the elevation.
    zone=partial(stated_zone, r"\A.* {}(?: [-+\d.]+){3} *$"),
    ending=r"(ETRN?|GHI|DNI|DHI) \(.*|.* (il)?lum \((lx|cd).*",
)

BUREAU_OF_METEOROLOGY = Provider("Bureau of Meteorology", columns=("HH24", "MI format in .*"))
ENVIRONMENT_CANADA = Provider("Environment Canada", columns=(r"Wind Dir \(10s deg\)",))

ENTRIES = (
    METEOSTAT,
    IOWA_MESONET,
    KNMI,
    NOAA_ISD,
    NOAA_LCD,
    NOAA_GSOD,
    NOAA_GHCN,
    DWD,
    METEO_FRANCE,
    METEOSWISS,
    TMY3,
    BUREAU_OF_METEOROLOGY,
    ENVIRONMENT_CANADA,
)
