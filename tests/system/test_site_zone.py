"""Files meet a run in the right hour: by their zones, their order and the site's own zone."""

import pandas as pd
import pytest

import windfmu
from support.systems import part, scenario
from windfmu import Data

HOUR = 3600
RAMP = part("DailyLoad", shape=list(range(24)), mean_power=11.5)  # its power is the hour


def filed(save, name, header, rows):
    return {"file": save("\n".join([header, *rows]), name), "columns": {"x": "x"}}


def run(components, date, stop="2 h"):
    return windfmu.run(scenario(components, stop=stop, step=HOUR, date=date))


@pytest.fixture(scope="module")
def sun(save):
    """A year from PVGIS, whose values are the hour at 120° E."""
    hours = pd.date_range("2019-01-01", periods=8760, freq="h")
    rows = [f"{hour:%Y%m%d:%H%M},{(hour.hour + 8) % 24}" for hour in hours]
    header = "Latitude (decimal degrees):\t30.000\nLongitude (decimal degrees):\t120.000\ntime,x"
    return filed(save, "pvgis.csv", header, rows)


@pytest.fixture(scope="module")
def load(save):
    """A local year with no zone, whose values are the hour."""
    hours = pd.date_range("2019-01-01", periods=8760, freq="h")
    return filed(save, "local.csv", "time,x", [f"{hour},{hour.hour}" for hour in hours])


def test_a_load_with_no_year_is_played_in_its_hour(save):
    rows = [f"01/15 {hour:02}:00,{hour + 1}" for hour in range(24)]
    load = filed(save, "no_year.csv", "Date/Time,x", rows)
    assert run({"d": load}, None, "12 h").table["d.x"].iloc[-1] == 13
    assert run({"d": load}, "2024-01-15 10:00").table["d.x"].iloc[-1] == 13


def test_a_file_with_its_newest_row_first_keeps_its_hours_over_a_clock_change(save):
    rows = [f"2024-03-31 {hour:02}:00,{hour}" for hour in range(23, -1, -1) if hour != 2]
    load = filed(save, "newest_first.csv", "Time,x", rows)
    assert run({"d": load}, "2024-03-31 06:00 Europe/Berlin", "6 h").table["d.x"].iloc[-1] == 12


def test_a_legend_that_says_utc_places_the_file_in_another_zone(save):
    rows = [f"2023-03-01 {hour:02}:00,{3 + hour / 4}" for hour in range(24)]
    wind = filed(save, "legend.csv", "# Units: time in UTC, x in m/s\ntime,x", rows)
    assert run({"d": wind}, "2023-03-01T06:00:00+05:00").table["d.x"].iloc[0] == 3.25


@pytest.mark.parametrize("zone", ["Asia/Shanghai", "UTC+08:00"])
def test_utc_beside_local_time_asks_for_the_zone_and_then_agrees_with_it(sun, load, zone):
    for local in (load, RAMP):
        with pytest.raises(windfmu.InputError, match=r"sun is in UTC, but load .*\.date"):
            run({"sun": sun, "load": local}, "2019-01-01")
    result = run({"sun": sun, "file": load, "model": RAMP}, f"2019-01-01 00:00 {zone}", "20 h")
    for column in ("sun.x", "file.x", "model.power"):
        assert result.table[column].tolist() == pytest.approx(range(21))


def test_a_local_year_west_of_greenwich_ends_with_the_first_hours_of_the_year_in_utc(sun):
    table = run({"sun": sun}, "2019-12-31 12:00 UTC-08:00", "12 h").table
    assert table["sun.x"].tolist() == list(range(4, 17))


def test_a_tmy3_files_radiation_is_played_in_the_hour_before_its_stamp(save):
    header = "Date (MM/DD/YYYY),Time (HH:MM),ETRN (W/m^2),GHI (W/m^2),Wspd (m/s)"
    rows = [f"01/15/1997,{hour:02}:00,0,{hour},{hour}" for hour in range(1, 25)]
    tmy3 = filed(save, "tmy3.csv", f'999999,"SITE",AK,-9.0,55.3,-160.5,7\n{header}', rows)
    tmy3["columns"] = {"sun": "GHI (W/m^2)", "wind": "Wspd"}
    times = {"stop": "1 h", "step": HOUR / 2, "date": "1997-01-15 21:00 UTC"}  # noon at the site
    table = windfmu.run(scenario({"d": tmy3}, **times)).table
    assert table["d.sun"].tolist() == [13, 13, 14]
    assert table["d.wind"].tolist() == [12, 12.5, 13]


def test_a_file_with_a_zone_of_its_own_tells_the_sites(sun, load):
    zoned = load | {"read": {"timezone": "Asia/Shanghai"}}
    table = run({"sun": sun, "file": zoned, "model": RAMP}, "2019-06-01 12:00").table
    assert table[["sun.x", "file.x", "model.power"]].iloc[0].tolist() == pytest.approx([12] * 3)


def test_utc_beside_local_time_warns_in_a_run_with_no_date_or_if_the_user_chose_utc(sun):
    frame = pd.DataFrame({"x": [1.0, 2, 3]}, pd.date_range("2019", periods=3, freq="h", tz="UTC"))
    chosen = sun | {"read": {"timezone": "UTC"}}
    for data, date in ((sun, None), (Data(frame=frame), None), (chosen, "2019-06-01")):
        with pytest.warns(windfmu.RunWarning, match="sun is in UTC, but load"):
            run({"sun": data, "load": RAMP}, date)
