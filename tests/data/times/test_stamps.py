"""Stamps with no year, in a stated zone or at the end of their interval, and several clocks."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from windfmu.errors import InputError
from windfmu.site import ReadOptions, analyse_site, read_series, standard_density

HOUR = 3600
DAY = [datetime(2021, 3, 15) + timedelta(hours=hour) for hour in range(24)]


@pytest.fixture(scope="module")
def read(save):
    """Read a column x that counts the rows from 1, beside the given cells."""

    def read(cells, header="time", column="x", **options):
        rows = [f"{cell},{number}" for number, cell in enumerate(cells, 1)]
        path = save("\n".join([f"{header},{column}", *rows]))
        return read_series(path, [column], ReadOptions(**options))

    return read


def written(form, moments=DAY):
    return [moment.strftime(form) for moment in moments]


@pytest.mark.parametrize(
    "form",
    ["%m/%d %H:%M", " %m/%d  %H:%M:%S", "%d.%m. %H:%M", "%b %d %H:%M", "%d-%b %I:%M %p"],
)
def test_the_hour_of_a_stamp_with_no_year_is_not_taken_for_the_year(read, form):
    series = read(written(form))
    assert series.start == datetime(2001, 3, 15)
    assert series.times.tolist() == [HOUR * hour for hour in range(24)]


def test_stamps_with_no_year_run_on_over_new_year_and_a_leap_day(read):
    days = [datetime(2023, 12, 30) + timedelta(days=day) for day in range(70)]
    series = read(written("%m/%d %H:%M", days))
    assert series.start == datetime(2003, 12, 30)
    assert series.values["x"].tolist() == list(range(1, 71))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/15 10", "01/15 11"], "row 2.*not a date or a time"),
        (["01/15 1000", "01/15 1100"], "row 2.*not a date or a time"),
        (["01/15/2021 10:00", "01/15 11:00"], "row 3.*some stamps give a year"),
    ],
)
def test_a_stamp_with_a_part_that_is_not_accounted_for_is_refused(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(cells)


@pytest.mark.parametrize(
    ("date", "day"),
    [("21-05-12", (2021, 5, 12)), ("24/11/02", (2024, 11, 2)), ("21.05.12", (2021, 5, 12))],
)
def test_a_day_whose_year_may_come_first_or_last_needs_its_order(read, date, day):
    cells = written(f"{date} %H:%M")
    with pytest.raises(InputError, match=r"the year may come first; set .* date_order to .*ymd"):
        read(cells)
    assert read(cells, date_order="ymd").start == datetime(*day)
    assert read(cells, "time (yy-mm-dd hh:mm)").start == datetime(*day)


def test_a_zone_that_is_not_known_by_its_name_is_asked_for(read):
    cells = written("%Y-%m-%d %H:%M IST")
    with pytest.raises(InputError, match=r"IST does not name one time zone.*UTC\+05:30"):
        read(cells)
    assert read(cells, timezone="UTC+05:30").start == datetime(2021, 3, 14, 18, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("name", "usual", "zone", "there"),
    [("CST", -6, "Asia/Shanghai", 8), ("PST", -8, "Asia/Manila", 8), ("BST", 1, "UTC+06:00", 6)],
)
@pytest.mark.parametrize("in_header", [False, True])
def test_a_name_that_several_zones_share_gets_a_note_until_the_user_picks_one(
    read, name, usual, zone, there, in_header
):
    def start_and_doubt(**options):
        if in_header:
            series = read(written("%Y-%m-%d %H:%M"), f"time ({name})", **options)
        else:
            series = read(written(f"%Y-%m-%d %H:%M {name}"), **options)
        hours = (datetime(2021, 3, 15, tzinfo=UTC) - series.start).total_seconds() / 3600
        return hours, any("means another zone" in note for note in series.notes)

    assert start_and_doubt() == (usual, True)
    assert start_and_doubt(timezone=zone) == (there, False)
    assert start_and_doubt(timezone=f"UTC{usual:+}") == (usual, False)


def test_a_shared_name_beside_its_summer_name_leaves_no_doubt(read):
    series = read(["2021-03-14 00:00 CST", "2021-03-14 01:00 CST", "2021-03-14 03:00 CDT"])
    assert series.times.tolist() == [0, 3600, 7200]
    assert not any("means another zone" in note for note in series.notes)


def test_a_logger_on_winter_time_is_told_its_offset(read):
    cells = written("2024-03-31 %H:%M")
    with pytest.raises(InputError, match=r"skip .* timezone to UTC\+01:00"):
        read(cells, timezone="Europe/Paris")
    assert read(cells, timezone="UTC+01:00").start == datetime(2024, 3, 30, 23, tzinfo=UTC)


def test_spreadsheet_dates_keep_their_zone(read):
    series = read(["45292", "45292.25", "45292.5"], "date", timezone="Asia/Tokyo")
    assert series.start == datetime(2023, 12, 31, 15, tzinfo=UTC)


ISO, PARTS = "%Y-%m-%d %H:%M", "%Y,%m,%d,%H,%M"
NREL = "Year,Month,Day,Hour,Minute"
NSRDB = "Source,Location ID,Latitude,Time Zone,Elevation,Local Time Zone\nNSRDB,1,40.5,{},1500,-7\n"
TOOLKIT = "SiteID,1,Site Timezone,-7,Data Timezone,{},Longitude,-105.1,Latitude,40.5\n"
POWER = (
    "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data\n"
    "Dates (month/day/year): 03/15/2021 through 03/15/2021 in {}\n"
    "Location: Latitude  10.0   Longitude -97.04\n-END HEADER-\nYEAR,MO,DY,HR"
)
OPEN_METEO = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    "52.5,13.4,38.0,7200,Europe/Berlin,GMT+2\n\ntime"
)


@pytest.mark.parametrize(
    ("header", "form", "hours"),
    [
        ("# Units: time in UTC, wind_speed in m/s\ntime", ISO, 0),
        ("date:  -  Date and Time (utc)\n\ndate", ISO, 0),
        ("# All timestamps are in UTC+05:30\ntime", ISO, 5.5),
        ("Time Zone: UTC-07:00\n\ntime", ISO, -7),
        ("# time zone: Asia/Tokyo\ntime", ISO, 9),
        ("# UTC offset: -3\ntime", ISO, -3),
        ("time (UTC+1)", ISO, 1),
        ('"Date Time, GMT-05:00"', ISO, -5),
        ("Year,DOY,MST", "%Y,%j,%H%M", -7),
        ("# Created 2021-04-01 12:00 UTC\ntime", ISO, None),
        ("# Time is local, not UTC\ntime", ISO, None),
        ("# time in UTC\nlocal_time", ISO, None),
        ("time (CET/CEST)", ISO, 1),
        ("time (PST/PDT)", ISO, -7),
        ("Latitude (decimal degrees):\t30.000\nSlope: 30 deg.\ntime", "%Y%m%d:%H%M", 0),
        ("STATIONS_ID,MESS_DATUM", "9999,%Y%m%d%H", 0),
        ("reference_timestamp,fu3010z0", "%d.%m.%Y %H:%M,3.5", 0),
        ("time,wspd,coco", f"{ISO},3.5,1", 0),
        (NSRDB.format(-7) + NREL, PARTS, -7),
        (NSRDB.format(0) + NREL, PARTS, 0),
        (TOOLKIT.format(0) + NREL + ",wind speed at 80m (m/s)", f"{PARTS},3.5", 0),
        (TOOLKIT.format(-7) + NREL + ",wind speed at 80m (m/s)", f"{PARTS},3.5", -7),
        (POWER.format("UTC"), "%Y,%m,%d,%H", 0),
        (POWER.format("LST"), "%Y,%m,%d,%H", -6),
        (OPEN_METEO, "%Y-%m-%dT%H:%M", 2),
    ],
)
def test_the_zone_that_a_file_or_its_provider_states_is_used(read, header, form, hours):
    start = read(written(form), header).start
    assert start.replace(tzinfo=None) == DAY[0]
    assert start.utcoffset() == (None if hours is None else timedelta(hours=hours))


def test_two_stated_zones_are_asked_about(read):
    header = "# Time zone: UTC+2\n# Times are in UTC\ntime"
    with pytest.raises(InputError, match=r"in UTC\+02:00 and in UTC; set .* timezone"):
        read(written(ISO), header)
    assert read(written(ISO), header, timezone="UTC").start == DAY[0].replace(tzinfo=UTC)


def tmy3(save):
    """Its radiation and its wind both equal the hour of their stamp."""
    header = "Date (MM/DD/YYYY),Time (HH:MM),ETRN (W/m^2),GHI (W/m^2),Wspd (m/s)"
    rows = [f"01/15/1997,{hour:02}:00,0,{hour},{hour}" for hour in range(1, 25)]
    return save("\n".join(['999999,"TEST SITE",AK,-9.0,55.317,-160.517,7', header, *rows]))


def epw(save, per_hour=1):
    """Its radiation and its wind both count the rows from 1. It has no pressure."""
    lines = ["LOCATION,Test,-,-,-,0,45.0,8.0,-9.0,1500", f"DATA PERIODS,1,{per_hour},Data,Sunday"]
    for row in range(12 * per_hour):
        hour, minute = row // per_hour + 1, (row % per_hour + 1) * 60 // per_hour
        air, sun = "99.9,99.9,50,999999", f"0,0,0,{row + 1},0,0,0,0,0,0"
        lines.append(f"1997,1,15,{hour},{minute},A7,{air},{sun},180,{row + 1}")
    return save("\n".join(lines), "site.epw")


@pytest.mark.parametrize(
    ("write", "sun", "wind"),
    [(tmy3, "GHI (W/m^2)", "Wspd"), (epw, "global horizontal radiation", "wind speed")],
)
def test_radiation_is_of_the_hour_before_its_stamp_and_wind_is_at_it(save, write, sun, wind):
    path = write(save)
    midnight = datetime(1997, 1, 15, 9, tzinfo=UTC)
    alone = read_series(path, [sun])
    assert (alone.start, alone.means) == (midnight, (sun,))
    assert alone.values[sun][:3].tolist() == [1, 2, 3]
    alone = read_series(path, [wind])
    assert (alone.start, alone.means) == (midnight + timedelta(hours=1), ())

    both = read_series(path, [wind, sun])
    assert (both.start, both.means, both.times[10]) == (midnight, (sun,), 10 * HOUR)
    assert (both.values[wind][10], both.values[sun][10]) == (10, 11)


def test_an_epw_with_several_rows_an_hour_keeps_its_dates_and_states_its_elevation(save):
    path = epw(save, per_hour=4)
    wind = read_series(path, ["wind speed"])
    assert wind.start == datetime(1997, 1, 15, 9, 15, tzinfo=UTC)
    assert wind.times.tolist() == [900 * row for row in range(48)]
    sun = read_series(path, ["global horizontal radiation"])
    assert sun.start == datetime(1997, 1, 15, 9, tzinfo=UTC)
    assert analyse_site(path).air.density == approx(standard_density(1500))


def test_an_epw_from_pvgis_says_that_it_may_be_in_utc(save):
    text = epw(save).read_text().replace("DATA", "COMMENTS 2,Irradiance Time Offset (h):-0.8\nDATA")
    path = save(text, "pvgis.epw")
    assert "timezone to UTC" in " ".join(read_series(path, ["wind speed"]).notes)
    in_utc = read_series(path, ["wind speed"], ReadOptions(timezone="UTC"))
    assert in_utc.start == datetime(1997, 1, 15, 1, tzinfo=UTC)


def test_a_header_that_says_year_first_gives_way_to_dates_that_a_spreadsheet_turned(read):
    assert read(written("%d/%m/%Y %H:%M"), "time (yyyy-mm-dd hh:mm)").start == DAY[0]


@pytest.mark.parametrize(
    ("header", "form", "column", "options", "ends"),
    [
        ("STN,YYYYMMDD,HH", "999,%Y%m%d,%H", "FH", {}, True),
        ("STN,YYYYMMDD,HH", "999,%Y%m%d,%H", "FF", {}, False),
        ("STN,YYYYMMDD,HH", "999,%Y%m%d,%H", "FH", {"stamps": "instant"}, False),
        ("reference_timestamp", "%d.%m.%Y %H:%M", "fkl010h0", {}, True),
        (OPEN_METEO, ISO, "shortwave_radiation (W/m²)", {}, True),
        (OPEN_METEO, ISO, "shortwave_radiation_instant (W/m²)", {}, False),
        ("Date/Time", " %m/%d  %H:%M:%S", "Electricity:Facility [kW](Hourly)", {}, True),
        ("Date,Hour ending", "%Y-%m-%d,%H", "x", {}, True),
        ("interval_end", ISO, "x", {}, True),
        ("Time stamps indicate the end of the time step.\n\ntime", ISO, "x", {}, True),
        ("time", ISO, "x", {"stamps": "end"}, True),
        ("time", ISO, "x", {}, False),
    ],
)
def test_a_mean_whose_stamp_ends_its_hour_starts_an_hour_earlier(
    read, header, form, column, options, ends
):
    series = read(written(form, DAY[1:]), header, column, **options)
    assert series.start.hour == (0 if ends else 1)
    assert series.means == ((column,) if ends else ())
    assert series.times.tolist() == [HOUR * hour for hour in range(23)]


def test_elapsed_times_that_end_their_intervals_start_at_0(read):
    series = read([600, 1200, 1800], "time (s)", stamps="end")
    assert (series.first_time, series.times.tolist()) == (0, [0, 600, 1200])


def test_monthly_energies_stamped_at_their_end_keep_their_total(save):
    rows = "2021-02-01,744\n2021-03-01,672\n2021-04-01,744\n2021-05-01,720\n"
    series = read_series(save("End date,Usage (kWh)\n" + rows), ["Usage"])
    assert series.values["Usage"][1:] == approx([1000] * 3)
    assert np.diff(series.times)[1:].tolist() == [672 * HOUR, 744 * HOUR]


TEST_TIMES = [0, 2, 5, 12, 14, 17, 24, 26, 29, 36, 38, 41]
STEP_TIMES = [0, 2, 5, 12, 0, 3, 10, 0, 3, 10, 12, 15]


def clocks(*forms):
    """Rows of a cycler, whose wall clock goes back by an hour on the way."""
    start = datetime(2022, 11, 6, 1, 59, 45)
    rows = []
    for test, step in zip(TEST_TIMES, STEP_TIMES, strict=True):
        wall = (start + timedelta(seconds=test)).replace(hour=1)
        rows.append(",".join(forms).format(test=test, step=step, wall=wall, twice=2 * test))
    return rows


@pytest.mark.parametrize(
    ("header", "forms"),
    [
        ("Test (Sec),DPt Time", ("{test}", "{wall}")),
        ("Date_Time,Step_Time(s),Test_Time(s)", ("{wall}", "{step}", "{test}")),
        ("Date_Time,Test_Time(s)", ("{wall:%m/%d/%y %H:%M:%S}", "{test}")),
        ("Date and Time,Run Time (s),Step Time (s)", ("{wall}", "{test}", "{step}")),
        ("Step Time,Total Time", ("00:00:{step:02}", "00:00:{test:02}")),
        ("Time,Total Time", ("00:00:{step:02}", "00:00:{test:02}")),
        ("Time,Test time (s)", ("00:00:{step:02}", "{test}")),
        ("step time/s,time/s", ("{step}", "{test}")),
        ("StepTime,TestTime", ("0d 00:00:{step:02}", "  1d 00:00:{test:02}")),
        ("TestTime", ("1.00:00:{test:02}",)),
        ("Time (mm:ss)", ("00:{test:02}",)),
    ],
)
def test_of_several_clocks_that_of_the_whole_test_counts(read, header, forms):
    series = read(clocks(*forms), header)
    assert series.times == approx(TEST_TIMES)
    assert series.values["x"].tolist() == list(range(1, 13))


def test_clocks_that_differ_are_asked_about(read):
    rows, header = clocks("{twice}", "{test}"), "Time A (s),Time B (s)"
    with pytest.raises(InputError, match=r"Time B \(s\) tell different times; .*time_column"):
        read(rows, header)
    assert read(rows, header, time_column="Time B (s)").times == approx(TEST_TIMES)


@pytest.mark.parametrize(("header", "form"), [("Time", "00:00:{step:02}"), ("Step time", "{step}")])
def test_a_lone_clock_that_starts_again_is_refused(read, header, form):
    with pytest.raises(InputError, match=r"starts again.*interval"):
        read(clocks(form), header)
    assert read(clocks(form), header, interval=2).times[-1] == 22


def test_an_engines_count_of_hours_is_not_taken_for_the_time(read):
    cells = [f"{moment},{min(moment.hour, 5)}" for moment in DAY if moment.hour != 9]
    assert read(cells, "time,Total time (h)").times[-1] == 23 * HOUR
