"""More providers' layouts, as their documentation and public parsers give them.

All values are invented. Each file holds SPEEDS, in its provider's unit, an hour apart.
"""

from datetime import datetime, timedelta

SPEEDS = [4.0 + (7 * i % 11) / 2 for i in range(48)]
STAMPS = [datetime(2021, 3, 15) + timedelta(hours=i) for i in range(48)]
DAYS = [datetime(2021, 3, 15) + timedelta(days=i) for i in range(48)]
KNOT = 1852 / 3600


def rows(row, stamps=STAMPS):
    return "".join(f"{row(t, v)}\n" for t, v in zip(stamps, SPEEDS, strict=True))


def comma(value):
    return f"{value:.1f}".replace(".", ",")


WINDS = {
    "NDBC": (
        "#YY  MM DD hh mm WDIR WSPD GST  WVHT   PRES  ATMP  WTMP\n"
        "#yr  mo dy hr mn degT m/s  m/s     m    hPa  degC  degC\n"
        + rows(lambda t, v: f"{t:%Y %m %d %H %M} 230 {v:4.1f} {v + 2:4.1f} MM 1015.6  12.7 999.0")
    ),
    "NASA POWER": (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data\n"
        "Dates (month/day/year): 03/15/2021 through 03/16/2021 in LST\n"
        "Location: Latitude  10.0   Longitude 20.0\n"
        "Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 30.1 meters\n"
        "The value for missing source data that cannot be computed: -999\nParameter(s):\n"
        "WS50M     MERRA-2 Wind Speed at 50 Meters (m/s)\n"
        "WD50M     MERRA-2 Wind Direction at 50 Meters (Degrees)\n"
        "T2M       MERRA-2 Temperature at 2 Meters (C)\n"
        "PS        MERRA-2 Surface Pressure (kPa)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,WS50M,WD50M,T2M,PS\n"
        + rows(lambda t, v: f"{t.year},{t.month},{t.day},{t.hour},{v},201.5,15.0,101.3")
    ),
    "SMHI": (
        "Stationsnamn;Stationsnummer;Stationsnät;Mäthöjd (meter över marken)\n"
        "Test A;99999;SMHIs stationsnät;10.0\n\nParameternamn;Beskrivning;Enhet\n"
        "Vindhastighet;medelvärde 10 min, 1 gång/tim;meter per sekund\n\n"
        "Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud;Longitud\n"
        "1995-08-01 00:00:00;2021-04-01 06:00:00;3.0;57.7;11.9\n\n"
        "Datum;Tid (UTC);Vindhastighet;Kvalitet;;Tidsutsnitt:\n"
        + rows(lambda t, v: f"{t:%Y-%m-%d;%H:%M:%S};{v};G" + ";;Kontrollerade" * (t == STAMPS[0]))
    ),
    "Met Éireann": (
        "Station Name: TEST\nStation Height: 20 M\nLatitude:53.4  ,Longitude: -6.2\n\n"
        "date:  -  Date and Time (utc)\nrain:  -  Precipitation Amount (mm)\n"
        "temp:  -  Air Temperature (C)\nmsl:   -  Mean Sea Level Pressure (hPa)\n"
        "wdsp:  -  Mean Wind Speed (knot)\nwddir: -  Predominant Wind Direction (degree)\n"
        "ind:   -  Indicator\n\ndate,ind,rain,ind,temp,msl,ind,wdsp,ind,wddir\n"
        + rows(lambda t, v: f"{t:%d-%b-%Y %H:%M},0,0.0,0,9.1,1013.2,2,{v / KNOT:.2f},2,240").lower()
    ),
    "NOAA GSOD": (
        '"STATION","DATE","ELEVATION","NAME","TEMP","TEMP_ATTRIBUTES","SLP","WDSP",'
        '"WDSP_ATTRIBUTES","MXSPD","GUST","MAX","MIN","FRSHTT"\n'
        + rows(
            lambda t, v: (
                f'"99999900001","{t:%Y-%m-%d}","5.0","TEST, XX","  50.1","24","1013.2",'
                f'"{v / KNOT:6.2f}","24"," 22.0","999.9","  55.0","  45.0","010000"'
            ),
            DAYS,
        )
    ),
    "DWD": (
        "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n"
        + rows(lambda t, v: f"       9999;{t:%Y%m%d%H};    3;{v:6.1f}; 250;eor")
    ),
    "Météo-France": (
        "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJHH;RR1;QRR1;FF;QFF;DD;QDD;FXI;QFXI;T;QT;U;QU\n"
        + rows(
            lambda t, v: (
                f"99999001;TEST;43.0973;6.1460;3;{t:%Y%m%d%H};0.0;1;{v};1;290;1;"
                f"{v + 3};1;18.2;1;71;1"
            )
        )
    ),
    "MeteoSwiss": (
        "station_abbr;reference_timestamp;tre200h0;prestah0;dkl010h0;fu3010h0;fu3010h1\n"
        + rows(lambda t, v: f"TST;{t:%d.%m.%Y %H:%M};8.0;950.1;240;{3.6 * v:.1f};{5 * v:.1f}")
    ),
    "INMET": (
        "REGIAO:;CO\nUF:;DF\nESTACAO:;TESTE\nLATITUDE:;-15,78\nLONGITUDE:;-47,92\nALTITUDE:;1160,96\n"
        "Data;Hora UTC;PRESSAO ATMOSFERICA AO NIVEL DA ESTACAO, HORARIA (mB);"
        "TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);VENTO, DIREÇÃO HORARIA (gr) (° (gr));"
        "VENTO, RAJADA MAXIMA (m/s);VENTO, VELOCIDADE HORARIA (m/s);\n"
        + rows(lambda t, v: f"{t:%Y/%m/%d;%H%M} UTC;886,2;19,5;110;{comma(v + 3)};{comma(v)};")
    ),
    "PVGIS": (
        "Latitude (decimal degrees): 45.000\nLongitude (decimal degrees): 8.000\n"
        "Elevation (m): 250\nmonth,year\n"
        + "".join(f"{month},{2005 + month}\n" for month in range(1, 13))
        + "time(UTC),T2m,RH,G(h),WS10m,WD10m,SP\n"
        + rows(lambda t, v: f"{t:%Y%m%d:%H%M},2.04,94.38,0.0,{v},257.0,99870.0")
        + "\nT2m: 2-m air temperature (degree Celsius)\nRH: relative humidity (%)\n"
        "WS10m: 10-m total wind speed (m/s)\nWD10m: 10-m wind direction (0 = N, 90 = E) (degree)\n"
        "SP: Surface (air) pressure (Pa)\n\nPVGIS (c) European Union, 2001-2021\n"
    ),
    "NRG SymphoniePRO": (
        "Export Parameters\nSite Number:\t000001\nElevation:\t120\n\nSensor History\nChannel:\t1\n"
        "Type:\tAnemometer\nHeight:\t60.00\nScale Factor:\t0.765\nOffset:\t0.35\nUnits:\tm/s\n\n"
        "Data\nTimestamp\tCh1_Anem_60.00m_N_Avg_m/s\tCh1_Anem_60.00m_N_SD_m/s\t"
        "Ch1_Anem_60.00m_N_Max_m/s\tCh1_Anem_60.00m_N_Gust_m/s\tCh13_Vane_58.00m_N_Avg_Deg\n"
        + rows(lambda t, v: f"{t}\t{v:.6f}\t0.700000\t{v + 2:.6f}\t{v + 1:.6f}\t200.000000")
    ),
}
# Daily means in mph or in m/s, as the user chose when ordering, or in tenths of m/s.
GHCN = '"STATION","NAME","DATE","AWND","PRCP","TMAX","WSF2"\n' + rows(
    lambda t, v: f'"USW00099999","TEST, US","{t:%Y-%m-%d}","{v / 0.44704:.2f}","0.00","55","21.0"',
    DAYS,
)
# Each hour's two halves take SPEEDS / 2 kWh.
LONDON = "LCLid,stdorToU,DateTime,KWH/hh (per half hour) \n" + rows(
    lambda t, v: f"MAC999999,Std,{t}.0000000, {v / 2} ",
    [STAMPS[0] + timedelta(minutes=30 * i) for i in range(48)],
)
