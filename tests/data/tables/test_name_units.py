"""A unit in a header is read right or refused, wherever it stands and however it is spelled."""

import math
import random
import re

import numpy as np
import pytest
from pytest import approx

from windfmu.errors import InputError
from windfmu.site import ReadOptions, read_series, read_wind

WRITTEN = np.array([3.0, 7.5, 2.25, 6.0])  # in rows half an hour apart
HALF_HOUR = 1800  # s

# For each quantity: its names, its SI unit, and the size in SI of each spelling of a unit.
QUANTITIES = [
    (
        ["wind", "Wind speed", "Spd40m", "WS_Avg", "v"],
        "m/s",
        {
            "m/s|m s-1|mps|meters/second|M/S": 1,
            "km/h|kmh|kph|KM/H|km per hour": 1 / 3.6,
            "kn|kt|knots": 1852 / 3600,
            "mph|MPH|mi/h": 0.44704,
            "ft/s": 0.3048,
            "cm/s": 0.01,
            "mm/s": 0.001,
            "m/min": 1 / 60,
        },
    ),
    (
        ["Load", "power", "P", "house", "Load1", "Feeder 2"],
        "W",
        {
            "W|watts": 1,
            "kW|KW|kw|k W|kilowatts|kWe": 1e3,
            "MW|megawatt": 1e6,
            "mW|milliwatts": 1e-3,
            "µW|uW": 1e-6,
            "GW": 1e9,
            "TW": 1e12,
            "hp": 745.69987,
            "BTU/h": 0.29307108,
        },
    ),
    (
        ["Usage", "consumption"],
        "W",
        {
            "Wh|Watt-hr": 3600 / HALF_HOUR,
            "kWh|KWH|kW h|kW.h": 3.6e6 / HALF_HOUR,
            "mWh": 3.6 / HALF_HOUR,
            "MWh": 3.6e9 / HALF_HOUR,
            "kJ": 1e3 / HALF_HOUR,
            "MJ": 1e6 / HALF_HOUR,
            "kWh/day|kWh per day": 3.6e6 / 86400,
        },
    ),
    (
        ["POA", "ghi", "Global radiation"],
        "W/m2",
        {
            "W/m2|W/m^2|W/m²|W m-2|W_m2|Wm-2|W per m2": 1,
            "kW/m2|kW_m2": 1e3,
            "mW/cm2": 10,
            "Wh/m2|Wh/m²|Wh_m2": 3600 / HALF_HOUR,
            "kWh/m2|kWh m-2": 3.6e6 / HALF_HOUR,
            "MJ/m2|MJ m-2": 1e6 / HALF_HOUR,
            "J/cm2": 1e4 / HALF_HOUR,
        },
    ),
    (
        ["current", "I", "Cell current"],
        "A",
        {"A|Amps": 1, "mA|ma|MA|M A|m_A|milliamps": 1e-3, "µA|uA": 1e-6, "nA": 1e-9, "kA": 1e3},
    ),
    (["U", "voltage", "v"], "V", {"V|Volts": 1, "mV|mv": 1e-3, "kV|KV|kv": 1e3}),
    (["torque"], "N.m", {"Nm|N.m|N m|N-m": 1, "kNm|kN.m|kN-m": 1e3, "mNm": 1e-3}),
    (["soc", "State of charge"], "1", {"%|pct|percent": 0.01}),
    (["pressure", "p"], "Pa", {"Pa": 1, "hPa|mbar": 100, "kPa": 1e3, "bar": 1e5, "psi": 6894.757}),
    (
        ["T", "temp", "Air temperature"],
        "K",
        {"K|kelvin": 1, "degC|°C|C|deg C": 1, "degF|°F|F": 5 / 9},
    ),
    (["shaft", "speed"], "rad/s", {"rad/s": 1, "rpm|RPM": math.pi / 30}),
]
ZEROS = {"C": 273.15, "F": 459.67 * 5 / 9}  # K, by the last letter of a temperature's unit
# Where a unit is set apart, any word may be one. Elsewhere the reader has to know it for a unit.
SET_APART = [
    "{} ({})",
    "{}({})",
    "{} [{}]",
    "{}[{}]",
    "{} {{{}}}",
    "{} (in {})",
    "{}/{}",
    "{} / {}",
]
AMONG_WORDS = ["{}_{}", "{} {}", "{} in {}", "{}, {}", "{}-{}", "{}_{}_avg"]
UNUSABLE = ["kVA", "MVA", "kvar", "kWp", "kW/kWp", "pu", "dBm", "thousand kWh", "kWh/zork"]


def read(save, header):
    rows = "".join(f"{HALF_HOUR * row};{value}\n" for row, value in enumerate(WRITTEN))
    series = read_series(save(f"time (s);{header}\n{rows}"), ["column 2"])
    return series.values["column 2"], series.units["column 2"], series.notes


def test_a_series_under_a_random_header_is_read_right_or_refused(save):
    chance = random.Random(22)
    wrong, refused, trials = [], 0, 1500
    for _ in range(trials):
        names, si, sizes = chance.choice(QUANTITIES)
        spellings = chance.choice(list(sizes))
        unit = chance.choice(spellings.split("|"))
        header = chance.choice(SET_APART + AMONG_WORDS).format(chance.choice(names), unit)
        truth = sizes[spellings] * WRITTEN + (ZEROS.get(unit[-1], 0) if si == "K" else 0)
        try:
            values, found, _ = read(save, header)
        except InputError:
            refused += 1
            continue
        # After a name that says no power, W may be the west. The numbers are right as they are.
        has_unit = found == si or (unit == "W" and found is None)
        if not (has_unit and np.allclose(values, truth, rtol=1e-6, atol=0)):
            wrong.append((header, found))
    assert sorted(set(wrong), key=str) == []
    assert refused < 0.15 * trials


def test_a_random_unit_that_cannot_be_used_is_refused_and_never_called_none(save):
    chance = random.Random(22)
    passed = []
    for _ in range(300):
        name = chance.choice(["Load", "wind", "current", "POA", "x", "T"])
        if chance.random() < 0.5:
            unit, places = chance.choice(UNUSABLE), SET_APART + AMONG_WORDS
        else:
            unit, places = "x" + "".join(chance.choices("qxzjw", k=3)), SET_APART
        header = chance.choice(places).format(name, unit)
        try:
            _, found, _ = read(save, header)
        except InputError as error:
            assert "states no unit" not in str(error) and "--read unit" in str(error), header
        else:
            if found != unit:  # a connection refuses one that stays as it was written
                passed.append((header, found))
    assert passed == []


@pytest.mark.parametrize(
    ("header", "unit", "gain"),
    [
        ("POA (kWh/m2)", "W/m2", 2000),
        ("ghi_Wh/m2", "W/m2", 2),
        ("H (MJ/m2)", "W/m2", 1e6 / HALF_HOUR),
        ("U_kV", "V", 1000),
        ("torque_kNm", "N.m", 1000),
        ("soc_pct", "1", 0.01),
        ("current_mA", "A", 0.001),
        ("I/mA", "A", 0.001),
        ("<I>/mA", "A", 0.001),
        ("E (mWh)", "J", 3.6),
        ("Load1 kW", "W", 1000),
        ("BP_kPa_Avg", "Pa", 1000),
        ("rain (mm)", "mm", 1),
    ],
)
def test_a_common_header_is_converted_and_not_just_refused(save, header, unit, gain):
    values, found, _ = read(save, header)
    assert (values, found) == (approx(gain * WRITTEN), unit)


def test_degrees_fahrenheit_after_an_underscore_become_kelvins(save):
    assert read(save, "T_degF")[0] == approx((WRITTEN - 32) / 1.8 + 273.15)


@pytest.mark.parametrize(
    "header",
    ["Load_A", "P_a", "Pa", "v_bar", "p_atm", "V_oc", "solar_rad", "der(x)", "G(h)", "P (total)"],
)
def test_a_label_or_a_remark_is_no_unit(save, header):
    values, unit, _ = read(save, header)
    assert (values.tolist(), unit) == (WRITTEN.tolist(), None)


@pytest.mark.parametrize("word", ["Home", "school", "HVAC", "Pumps", "heat_pump", "HeatPump"])
@pytest.mark.parametrize("place", ["Load ({})", "Load [{}]", "Load/{}"])
def test_an_ordinary_word_where_a_unit_might_stand_is_a_part_of_the_name(save, place, word):
    values, unit, notes = read(save, place.format(word))
    assert (values.tolist(), unit, len(notes)) == (WRITTEN.tolist(), None, 1)
    assert f"{word} is not a known unit, and is taken as a part of the name" in notes[0]


@pytest.mark.parametrize("header", ["price (EUR/kWh)", "price_usd_per_kwh", "AOD (unitless)"])
def test_a_price_for_each_kwh_or_a_plain_number_is_taken_as_it_is(save, header):
    values, unit, notes = read(save, header)
    assert (values.tolist(), unit, notes) == (WRITTEN.tolist(), None, ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,Load (kVA)\n0,3\n1,3\n", "kVA is apparent power"),
        ("time,Load_kWp\n0,3\n1,3\n", "kWp is no unit of real power"),
        ("time,Load (in zork)\n0,3\n1,3\n", "zork is not a known unit"),
        ("time,Load\ns,zork\n0,3\n1,3\n", "zork is not a known unit"),
        ("time,Load (kilovars)\n0,3\n1,3\n", "kilovars is not a known unit"),
        ("time,Load (units)\n0,3\n1,3\n", "units may be its unit"),
        ("time,Load (pounds)\n0,3\n1,3\n", "pounds may be its unit"),
        ("time,Load (EUR/MWh)\n0,3\n1,3\n", "EUR/MWh is not a known unit"),
        ("time,Load 1 kW\n0,3\n1,3\n", "1 kW may be its unit"),
        ("time,Load m W\n0,3\n1,3\n", "m W may be a milli or a mega unit"),
        ("time,Load\ns,kVA\n0,3\n1,3\n", "kVA is apparent power"),
        ("time,Load,unit\n0,3,kVA\n1,3,kVA\n", "kVA is apparent power"),
        ("Load: the site's demand (kVA)\ntime,Load\n0,3\n1,3\n", "kVA is apparent power"),
    ],
)
def test_a_unit_that_cannot_be_used_is_named_and_its_remedy_works(save, text, cause):
    path = save(text)
    with pytest.raises(InputError, match=rf"{re.escape(cause)}.*read option unit.* kW"):
        read_series(path, ["column 2"])
    series = read_series(path, ["column 2"], ReadOptions(unit="kW"))
    assert series.values["column 2"].tolist() == [3000, 3000]


def test_the_users_unit_overrules_a_letter_that_may_be_a_phase_but_no_clear_unit(save):
    path, options = save("time,current_A,current (A)\n0,5,5\n1,5,5\n"), ReadOptions(unit="mA")
    values = read_series(path, ["column 2", "column 3"], options).values
    assert (values["column 2"][0], values["column 3"][0]) == (approx(0.005), 5)


@pytest.mark.parametrize("name", ["t2m", "ghi", "price"])
def test_a_lone_column_of_another_name_is_no_wind_until_the_user_says_so(save, name):
    path = save(f"# Units: {name} in ºC\ntime,{name}\n0,11\n3600,12\n")
    with pytest.raises(InputError, match=r"found no wind.*--column"):
        read_wind(path)
    assert read_wind(path, name).values["speed"].tolist() == [11, 12]


@pytest.mark.parametrize("header", ["Capacitance (µF)", "Charge (μC)"])
def test_a_micro_sign_is_no_degree_sign(save, header):
    values, unit, _ = read(save, header)
    assert (values.tolist(), unit) == (WRITTEN.tolist(), header[-3:-1])


def test_a_small_o_is_a_degree_sign_only_before_a_capital(save):
    assert read(save, "T (oC)")[0] == approx(WRITTEN + 273.15)
    with pytest.raises(InputError, match="OC is not a known unit"):
        read(save, "Voltage (OC)")


def test_a_tmy3_files_cloud_cover_stays_in_tenths(save):
    header = "Date (MM/DD/YYYY),Time (HH:MM),ETRN (W/m^2),TotCld (tenths),Wspd (m/s)"
    path = save(f"{header}\n01/15/1997,01:00,0,7,3\n01/15/1997,02:00,0,10,4\n")
    assert read_series(path, ["TotCld (tenths)"]).values["TotCld (tenths)"].tolist() == [7, 10]


def test_nm_is_a_newton_metre_only_after_the_name_of_a_torque(save):
    assert (read(save, "Wavelength (nm)")[1], read(save, "torque_nm")[1]) == ("nm", "N.m")
