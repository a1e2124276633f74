"""Numbers, units, markers, and which column is the wind."""

import math
import subprocess
import sys

import pytest
from pytest import approx

from windfmu.errors import InputError
from windfmu.site import ReadOptions, read_series, read_wind

KMH, KNOT, MPH = 1000 / 3600, 1852 / 3600, 1609.344 / 3600


def column(header, *cells, separator=","):
    rows = [("time", header), *enumerate(cells)]
    return "".join(f"{time}{separator}{cell}\n" for time, cell in rows)


@pytest.mark.parametrize(
    ("text", "gain"),
    [
        (column("Wind speed (km/h)", 10, 20), KMH),
        (column("speed_kmh", 10, 20), KMH),
        (column("WINDSPEEDKPH", 10, 20), KMH),
        (column("Windgeschwindigkeit in km/h", 10, 20), KMH),
        (column('"speed (40 m, km h-1)"', 10, 20), KMH),
        (column("Spd40m [kn]", 10, 20), KNOT),
        (column("wind knots", 10, 20), KNOT),
        (column("ws40mph", 10, 20), MPH),
        (column("speed (ft/s)", 10, 20), 0.3048),
        (column("speed (mm/s)", 10, 20), 0.001),
        (column("FH (0.1 m/s)", 10, 20), 0.1),
        (column("Spd80mS", 10, 20), 1),
        (column("Spd80m_W (avg)", 10, 20), 1),
        (column("speed", "10 mph", "20 mph"), MPH),
        ("Wind speeds in knots\n" + column("speed", 10, 20), KNOT),
        ("time,speed\ns,Miles/Hour\n0,10\n1,20\n", MPH),
        ("speed,time\nkm/h,\n10,0\n20,1\n", KMH),
        ("time,speed,unit\n0,10,kt\n1,20,kt\n", KNOT),
    ],
)
def test_a_speeds_unit_is_found_wherever_the_file_states_it(save, text, gain):
    assert read_wind(save(text)).values["speed"] == approx([10 * gain, 20 * gain])


@pytest.mark.parametrize(
    ("header", "unit", "value"),
    [
        ("Load (kW)", "W", 2e3),
        ("LOAD_KW", "W", 2e3),
        ("P / MW", "W", 2e6),
        ("load_w", "W", 2),
        ("Energy [kWh]", "J", 7.2e6),
        ("Direction (°)", "rad", math.radians(2)),
        ("Temp (°C)", "K", 275.15),
        ("Shaft (rpm)", "rad/s", 4 * math.pi / 60),
        ("Torque (kNm)", "N.m", 2e3),
        ("Output of the 10 kW turbine", None, 2),
        ("Load (A phase)", None, 2),
    ],
)
def test_any_column_comes_in_si_or_says_that_it_has_no_unit(save, header, unit, value):
    series = read_series(save(column(header, 2, 2)), [header])
    assert series.units == {header: unit}
    assert series.values[header] == approx([value, value])


def test_the_unit_option_serves_only_columns_that_state_none(save):
    path = save("time,a,b (W)\n0,1,1\n1,2,2\n")
    series = read_series(path, ["a", "b"], ReadOptions(unit="kW"))
    assert (series.values["a"][1], series.values["b"][1]) == (2000, 2)
    assert any("overrules" in note for note in series.notes)


def test_a_unit_of_power_leaves_the_wind_beside_the_load_alone(save):
    path, options = save("time,Load,Wind\n0,1,5\n1,2,6\n"), ReadOptions(unit="kW")
    both = read_series(path, ["Load", "Wind"], options)
    assert (both.values["Load"][0], both.values["Wind"][0]) == (1000, 5)
    assert read_series(path, ["Wind"], options).units == {"Wind": "W"}


def test_reading_common_units_loads_no_heavy_library(save):
    path = save("time,speed (km/h),load (kW)\n2024-01-01 00:00,1,2\n2024-01-01 00:10,1,2\n")
    script = (
        "import sys; from windfmu.site import ReadOptions; assert 'numpy' not in sys.modules;"
        "from windfmu.site import read_series; read_series(sys.argv[1], ['speed', 'load']);"
        "assert not {'pint', 'pandas', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)


@pytest.mark.parametrize("cell", ["999", "-999", "9999", "99.9", "-1", "NAN", "", "#N/A", "inf"])
@pytest.mark.parametrize("unit", ["", " (km/h)"])
def test_a_marker_or_an_impossible_speed_is_counted_and_never_a_speed(save, cell, unit):
    path, gain = save(column(f"speed{unit}", 4, cell, 6)), KMH if unit else 1
    for series in (read_wind(path), read_series(path, ["speed"])):
        assert series.values["speed"] / gain == approx([4, 5, 6])
        assert any("1 of 3 values missing (first: row 3)" in note for note in series.notes)


def test_999_and_negative_loads_are_real(save):
    series = read_series(save(column("load (W)", 10, 999, -800, -999, 20)), ["load"])
    assert series.values["load"].tolist() == [10, 999, -800, -999, 20]


def test_a_marker_far_from_the_loads_is_missing_unless_kept(save):
    path = save(column("load", 100, -999, 300, 9999, 500))
    assert read_series(path, ["load"]).values["load"].tolist() == [100, 200, 300, 400, 500]
    assert read_series(path, ["load"], ReadOptions(keep=9999)).values["load"][3] == 9999


def test_the_user_can_add_markers(save):
    options = ReadOptions.from_pairs(["missing=ICE", "missing=0"])
    series = read_wind(save(column("speed", 1, "ice", 3, "0.0", 5)), None, options)
    assert series.values["speed"].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "1.500", "987"], [1234.5, 1500, 987]),
        (["1,234.5", "1,500", "987"], [1234.5, 1500, 987]),
        (["0,125", "1,500", "−2"], [0.125, 1.5, -2]),
        (["1 234,5", "1\u00a0500", "1'200"], [1234.5, 1500, 1200]),
        (["1,5E3", "+2", "３"], [1500, 2, 3]),
        (["false", "TRUE", "off"], [0, 1, 0]),
    ],
)
def test_decimal_and_thousands_marks_are_told_apart(save, cells, values):
    path = save(column("load", *cells, separator=";"))
    assert read_series(path, ["load"]).values["load"].tolist() == values


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_may_be_either_needs_the_option(save, mark):
    path = save(column("load", f"1{mark}234", 987, separator=";"))
    with pytest.raises(InputError, match=r"row 2, column load: .*read option decimal"):
        read_series(path, ["load"])
    first = {m: read_series(path, ["load"], ReadOptions(decimal=m)).values["load"][0] for m in ".,"}
    assert first.pop(mark) == 1.234
    assert list(first.values()) == [1234]


@pytest.mark.parametrize(
    "header",
    [
        "WS_Avg,WS_Std,WS_Max,WD_Std",
        "Spd40m,Spd40mStd,Gust,Dir38m",
        "Wind speed (10 min mean),sigma,Wind direction,Wind power",
        "v,std,T,p",
    ],
)
def test_the_one_speed_and_its_deviation_are_found_among_other_columns(save, header):
    values = read_wind(save(f"time,{header}\n0,5,1,7,20\n1,6,2,9,30\n")).values
    assert (values["speed"].tolist(), values["deviation"].tolist()) == ([5, 6], [1, 2])


def test_a_deviation_takes_its_speeds_unit_and_no_other_heights(save):
    path = save("time,Spd10m (km/h),Spd20m (km/h),Spd10mStd\n0,36,40,3.6\n1,36,40,3.6\n")
    assert read_wind(path, "Spd10m").values["deviation"] == approx([1, 1])
    assert "deviation" not in read_wind(path, "Spd20m").values


@pytest.mark.parametrize("header", ["Ux,Uy,Uz", "u10,v10,t2m"])
def test_two_components_give_the_horizontal_speed(save, header):
    path = save(f"time,{header}\n0,3,-4,1\n1,-6,8,1\n")
    assert read_wind(path).values["speed"].tolist() == [5, 10]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("time,Ux,Uy\n0,3,-4\n1,6,8\n", "Ux", "one component"),
        (column("Dir", 10, 20), "Dir", "is a direction"),
        (column("Load (kW)", 10, 20), "Load", "kW is not a unit of speed"),
        (column("Load", 10, 20), None, "no column is named as a wind speed"),
        (column("speed", 500, 620), None, "cannot be wind speeds.*unit"),
        (column("speed", -999, "NAN"), None, "no valid value"),
        (column("Wind (Bft)", 3, 4), None, "Beaufort"),
        (column("speed (a/b/zz)", 3, 4), None, "not a known unit"),
        (column("speed", "3 mph", "4 kn"), None, "mix kn and mph"),
        ("Highest gust 120 km/h\n" + column("speed", 3, 4), None, "mentions km/h.*unit"),
    ],
)
def test_what_may_not_be_a_wind_speed_is_refused(save, text, name, message):
    with pytest.raises(InputError, match=message):
        read_wind(save(text), name)
