"""What a column is, and where its unit and its time stand, in files of no known provider."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import windfmu
from windfmu.errors import InputError
from windfmu.site import ReadOptions, analyse_site, read_power_curve, read_series, read_wind

SPEEDS = np.array([4.0 + (7 * i % 11) / 2 for i in range(48)])
STAMPS = [datetime(2021, 3, 15) + timedelta(hours=i) for i in range(48)]
KNOT = 1852 / 3600


def record(header, row=lambda t, v: f"{t},{v}", speeds=SPEEDS):
    return header + "\n" + "".join(f"{row(*pair)}\n" for pair in zip(STAMPS, speeds, strict=True))


def scaled(header, gain, tail=""):
    return record(header, lambda t, v: f"{t},{v / gain:.4f}{tail}")


@pytest.mark.parametrize(
    "text",
    [
        scaled("# VV : mean speed (in 0.1 m/s)\n# N : clouds (in %)\ntime,VV", 0.1),
        scaled("AW = Average wind speed (tenths of meters per second)\ntime,AW", 0.1),
        scaled("wind: hourly mean, in knots\ngust: in km/h\ntime,wind", KNOT),
        scaled("wind = speed (m/s x 10)\ntime,wind", 0.1),
        scaled("time,wind", KNOT) + "\nwind: speed at 10 m [kt]\n",
        scaled("Speeds are in 0.1 m/s\ntime,wind", 0.1),
        scaled("time,Wind speed (m/s x10)", 0.1),
        scaled("time,Wind speed (m/s*100)", 0.01),
        scaled("time,Wind speed x10 (m/s)", 0.1),
        scaled("time,Wind speed [1/10 m/s]", 0.1),
        scaled("time,Wind speed in tenths of m/s", 0.1),
        scaled("time,Wind speed in 0.1 knots", 0.1 * KNOT),
        scaled("time,wind_0.1m/s", 0.1),
        scaled("time,wind (dm/s)", 0.1),
        scaled("time,wind\n,m/s x 10", 0.1),
        scaled("time,wind\nunit,m/s\nscale,0.1", 0.1),
        scaled("time,value,unit", KNOT, ",knots"),
        scaled("time,wind,wind unit,temp,temp unit", 1 / 3.6, ",km/h,12,C"),
        record("time,U50M,V50M", lambda t, v: f"{t},{-0.6 * v},{0.8 * v}"),
        record("time,eastward_wind,northward_wind", lambda t, v: f"{t},{0.6 * v},{0.8 * v}"),
        record(
            "time,10m_u_component_of_wind,10m_v_component_of_wind",
            lambda t, v: f"{t},{0.6 * v},{0.8 * v}",
        ),
        record("time,X-wind (m/s),Y-wind (m/s),Z-wind (m/s)", lambda t, v: f"{t},0,{v},0.1"),
        record("time,ustar (m/s),wind (m/s),wind CF", lambda t, v: f"{t},0.3,{v},0.4"),
        record("time,speed\nz (m),80"),
        record("time,speed\n,80 m"),
        scaled("time,wind", KNOT) + "\nAll speeds are in knots.\n",
        scaled("Column 2: wind speed in tenths of a knot\ntime,W1", 0.1 * KNOT),
        record("time,wind_east,wind_north", lambda t, v: f"{t},{-0.6 * v},{0.8 * v}"),
        record("Year,m,d,Time,speed", lambda t, v: f"{t:%Y,%m,%d,%H:%M},{v}"),
        record("date,Settlement Period,speed", lambda t, v: f"{t:%F},{t.hour + 1},{v}"),
        record(
            "date,time,speed (m/s)", lambda t, v: f"{t:%m/%d/%Y},{t:%I:%M}{'ap'[t.hour // 12]},{v}"
        ),
        record("date,time,speed", lambda t, v: f"{t:%F},{t:%I %p},{v}"),
        record("date,time,half,speed", lambda t, v: f"{t:%F},{t:%I:%M,%p},{v}"),
        record("date,time,speed", lambda t, v: f"{t:%F},{t:%Hh%M},{v}"),
        record("date,hours,speed", lambda t, v: f"{t:%F},{t.hour}-{t.hour + 1},{v}"),
        record("period,speed", lambda t, v: f"{t:%F %H:%M}-{t + timedelta(hours=1):%H:%M},{v}"),
        record("period,speed", lambda t, v: f"{t:%FT%H:%M}/{t + timedelta(hours=1):%FT%H:%M},{v}"),
        record("Year,Julian Day,PST,speed", lambda t, v: f"{t:%Y,%j},{100 * t.hour},{v}"),
        record("date,hour,speed", lambda t, v: f"{t:%Y%j,%H},{v}"),
        record("ano,mes,dia,hora,speed", lambda t, v: f"{t:%Y,%m,%d,%H},{v}"),
        record("id,JJJJMMTTSS,speed", lambda t, v: f"7,{t:%Y%m%d%H},{v}"),
    ],
    ids=lambda text: text[:60],
)
def test_the_same_wind_is_found_however_the_file_puts_it(save, text):
    series = read_wind(save(text))
    assert series.values["speed"] == approx(SPEEDS, abs=1e-3)
    assert series.times.tolist() == [3600 * i for i in range(48)]
    assert series.start.replace(tzinfo=None) == STAMPS[0]


@pytest.mark.parametrize("header", ["doy,hour,speed", "time,speed"])
def test_hours_and_minutes_in_one_number_need_no_year_and_no_zeros(save, header):
    day = "74," * ("doy" in header)
    rows = [f"{day}{100 * (i // 6) + 10 * (i % 6)},{v}" for i, v in enumerate(SPEEDS)]
    assert read_wind(save("\n".join([header, *rows]))).times.tolist() == [
        600 * i for i in range(48)
    ]


def test_of_two_dates_each_keeps_its_own_time_of_day(save):
    def row(t, v):
        return f"{t:%Y%m%d %H%M} {t - timedelta(hours=6):%Y%m%d %H%M} {v}"

    series = read_wind(save(record("UTC_DATE UTC_TIME LST_DATE LST_TIME speed", row)))
    assert series.values["speed"] == approx(SPEEDS)


def turbines(header, name=lambda i: f"T{i}", lag=0):
    def rows(t, v):
        return "\n".join(f"{t + timedelta(seconds=lag * i)},{name(i)},{v + i}" for i in range(3))

    return record(header, rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (scaled("time,wind", 1 / 3.6), "no unit.*too high for m/s.*--read unit"),
        (scaled("time,wind", 0.1), "no unit.*too high for m/s.*--read unit"),
        (scaled("Scale factor: 0.1\ntime,wind (m/s)", 0.1), "gives a factor.*--read unit"),
        (scaled("time,wind_x10", 0.1), "gives a factor.*--read unit"),
        (scaled("time,Wind capacity factor", 10), "a share of a rated power"),
        (record("time,u_component_of_wind"), "one component"),
        (record("time,u100", speeds=SPEEDS - 6), "both signs"),
        (turbines("time,name,speed"), r"\(T0, T1, T2\).*--read select"),
        (turbines("time,turbine,speed", lag=1), r"\(T0, T1, T2\).*--read select"),
        (turbines("time,height,speed", lambda i: 20 * i + 20), r"\(20, 40, 60\).*--read select"),
        (
            "TurbID,Day,Time,speed\n" + "".join(f"{i // 4},1,0{i % 4}:00,5\n" for i in range(8)),
            r"\(0, 1\)",
        ),
        (turbines("time,x,speed", str), "repeat a time(?!.*interval)"),
        (record("date,time,speed", lambda t, v: f"{t:%F},hr {t.hour},{v}"), "not a date or a time"),
        ("speed,N,S\n" + "".join(f"{v},{v % 3},{v % 4}\n" for v in range(9)), "frequency table"),
        ("speed,cumulative %\n1,10\n2,50\n3,90\n4,100\n", "frequency table"),
        ("speed,hours\n1,10\n,50\n3,30\n4,10\n", "row 3.*is no wind speed"),
        ('{"wind": [1, 2]}', "JSON"),
        (b"CDF\x01\0\0", "NetCDF"),
    ],
    ids=lambda text: str(text)[:50],
)
def test_a_refusal_names_the_true_cause(save, text, message):
    for read in (read_wind, analyse_site):
        with pytest.raises(InputError, match=message):
            read(save(text))


def test_a_velocity_that_is_no_wind_keeps_its_sign_and_a_rating_is_no_factor(save):
    path = save(record("time,velocity (m/s),3 x 10 kW sets (kW)", lambda t, v: f"{t},{v - 7},{v}"))
    velocity, power = read_series(path, ["velocity", "column 3"]).values.values()
    assert (velocity, power) == (approx(SPEEDS - 7), approx(1000 * SPEEDS))


def test_a_short_storm_needs_no_unit(save):
    text = "time,speed\n" + "".join(f"{t},{20 + t % 7}\n" for t in range(600))
    assert analyse_site(save(text)).mean == approx(23, abs=0.01)


def test_a_column_with_no_unit_is_held_to_the_speed_that_it_drives(save):
    data = {
        "simulation": {"stop": 10, "step": 1},
        "components": {
            "mast": {"file": str(save(scaled("time,x", 1 / 3.6))), "columns": {"v": "x"}},
            "wind": {"model": "WindField"},
        },
        "connections": ["mast.v -> wind.mean_speed"],
    }
    with pytest.raises(InputError, match="too high for m/s"):
        windfmu.run(windfmu.Scenario.from_dict(data))


def test_one_quantity_is_selected_from_a_long_table(save):
    text = record("time,parameter,value,unit", lambda t, v: f"{t},wind,{3.6 * v},km/h\n{t},t,9,C")
    with pytest.raises(InputError, match=r"\(wind, t\)"):
        read_wind(save(text))
    assert read_wind(save(text), None, ReadOptions(select="wind")).values["speed"] == approx(SPEEDS)


def test_curves_of_several_turbines_in_one_table_need_a_choice(save):
    path = save("model,speed (m/s),power (kW)\nA,3,0\nA,9,1\nB,4,0\nB,10,2\n")
    with pytest.raises(InputError, match=r"\(A, B\)"):
        read_power_curve(path)
    assert read_power_curve(path, ReadOptions(select="B")).power(7) == 1000


@pytest.mark.parametrize(
    "text",
    [
        "Wind speed (m/s),Frequency (%)\n0.5,10\n1.5,40\n2.5,30\n3.5,20\n",
        "Wind speed,Hours per year\n-,\n1.5,40\n2.5,30\n3.5,20\n0.5,10\n",
        "Speed bin (m/s),Hours\n0-1,876\n1-2,3504\n2-3,2628\n>3,1752\n",
        "Wind (km/h);Count;%\n0 - 3,6;1;10\n3,6 - 7,2;4;40\n7,2 - 10,8;3;30\n10,8 - 14,4;2;20\n",
        "From (m/s),To (m/s),Probability\n0,1,0.1\n1,2,0.4\n2,3,0.3\n3,4,0.2\n",
        "Bin,Upper speed (m/s),Hours,Cumulative\n1,1,1,1\n2,2,4,5\n3,3,3,8\n4,4,2,10\nTotal,,10,\n",
    ],
)
def test_a_frequency_table_is_read_however_its_bins_are_written(save, text):
    assert analyse_site(save(text)).mean == approx(2.1)


@given(
    powers=st.lists(st.integers(1, 9000), min_size=6, max_size=30),
    minutes=st.sampled_from([1, 15, 30, 1440]),
)
def test_a_meters_count_and_its_intervals_give_the_same_power(save, powers, minutes):
    energies = np.array(powers) * minutes / 60
    stamps = [STAMPS[0] + timedelta(minutes=minutes * i) for i in range(len(powers))]
    for kind, values in (("interval", energies), ("cumulative", energies.cumsum() - energies)):
        rows = "".join(f"{t},{value:.9e}\n" for t, value in zip(stamps, values, strict=True))
        series = read_series(save(f"time,E (Wh)\n{rows}"), ["E"], ReadOptions(energy=kind))
        assert series.values["E"][:-1] == approx(powers[:-1], rel=1e-4)


def test_an_energy_is_told_by_its_name_and_its_course(save):
    def read(name, values):
        series = read_series(save(record(f"time,{name} (kWh)", speeds=values)), [name])
        return series.units[name], series.values[name][1]

    assert read("Energy", SPEEDS) == ("W", 7500)
    assert read("Cumulative import", SPEEDS.cumsum()) == ("W", 1000 * SPEEDS[2])
    assert read("Stored", SPEEDS) == ("J", 7.5 * 3.6e6)
    with pytest.raises(
        InputError, match=r"each interval, or a meter's running count.*--read energy"
    ):
        read("Consumption", SPEEDS.cumsum())


def test_a_missing_row_does_not_thin_the_power_of_the_one_before(save):
    lines = record("time,Usage (kWh)", speeds=[2] * 48).splitlines()
    series = read_series(save("\n".join(lines[:9] + lines[10:])), ["Usage"])
    assert series.values["Usage"].tolist() == [2000] * 48
