"""Time in its many forms, order, repeats and gaps."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from windfmu.errors import InputError
from windfmu.site import ReadOptions, read_series, read_wind


@pytest.fixture(scope="module")
def read(save):
    """Read the stamps with the speeds 1, 2, 3 and so on, or with the speeds given."""

    def read(stamps, header="time", speeds=None, **options):
        speeds = speeds or [1 + i % 50 for i in range(len(stamps))]
        rows = [f"{stamp},{speed}" for stamp, speed in zip(stamps, speeds, strict=True)]
        path = save("\n".join([f"{header},speed", *rows]))
        return read_wind(path, None, ReadOptions(unit="m/s", **options))

    return read


def stamps(start, minutes, count, zone=None):
    first = datetime.datetime.fromisoformat(start).replace(tzinfo=datetime.UTC)
    moments = (first + datetime.timedelta(minutes=minutes * i) for i in range(count))
    return [f"{moment.astimezone(ZoneInfo(zone or 'UTC')):%Y-%m-%d %H:%M}" for moment in moments]


@pytest.mark.parametrize(
    ("header", "before", "after"),
    [
        ("time", "2023-12-31T23:50:00.000Z", "2024-01-01T01:00:00+01:00"),
        ("time", "2023-12-31 18:50 -0500", "2024-01-01 01:00 CET"),
        ("time", "31/12/2023 23:50", "1/1/2024 0:00"),
        ("time", "12/31/23 11:50 PM", "1/1/24 12:00 AM"),
        ("time", "01.02.2024 23:50", "02.02.2024 00:00"),
        ("time", "31-Dec-2023 23:50", "01-Jan-2024 00:00"),
        ("time", '"Dec 31, 2023 23:50"', '"January 1, 2024 00:00"'),
        ("time", "2023/12/31 23:50", "2024/01/01"),
        ("time", "2023-12-31 23:50", "2023-12-31 24:00"),
        ("time", "31.12.2023 23:50 - 01.01.2024 00:00", "01.01.2024 00:00 - 01.01.2024 00:10"),
        ("time", "202312312350", "202401010000"),
        ("time", "20231231:2350", "20240101:0000"),
        ("time", "45291.99306", "45292"),
        ("time", "1704066600", "1704067200"),
        ("time", "1704066600000", "1704067200000"),
        ("time", "23:50", "00:00"),
        ("time", "0950", "1000"),
        ("time", "0 days 23:50:00", "1 days 00:00:00"),
        ("time", "36000", "36600"),
        ("t [ms]", "0", "600000"),
        ("time_min", "5", "15"),
        ("Time (h)", "0.25", "0.41666666666667"),
        ("Date (DD/MM/YYYY)", "01/02/2024 23:50", "02/02/2024 00:00"),
        ("Date,Time", "2023-12-31,23:50", "2024-01-01,00:00"),
        ("Date,Time", "2023-12-31,23:40", ",23:50"),
        ("Date,Time", "2023-12-31,23:40-23:50", "2023-12-31,23:50-00:00"),
        ("Date,Time", "20231231,2350", "20240101,0"),
        ("Date,Hour,Minute", "2023-12-31,23,50", "2024-01-01,0,0"),
        ("Year,Month,Day,Hour,Minute", "2023,12,31,23,50", "2024,1,1,0,0"),
        ("#YY,MM,DD,hh,mm", "23,12,31,23,50", "24,01,01,00,00"),
        ("year,doy,hhmm", "2023,365,2350", "2024,1,0"),
        ("day,hour,minute", "1,23,50", "2,0,0"),
        ("installed,time", "2020-05-05,2023-12-31 23:50", "2020-05-05,2024-01-01 00:00"),
    ],
)
def test_ten_minutes_are_600_seconds_however_they_are_written(read, header, before, after):
    series = read([before, after], header)
    assert series.times == approx([0, 600])
    assert series.values["speed"].tolist() == [1, 2]


def test_day_or_month_first_needs_the_option_only_when_it_matters(read):
    days = ["01/02/2024", "01/03/2024"]
    with pytest.raises(InputError, match=r"row 2.*01/02/2024.*date_order to dmy or mdy"):
        read(days)
    assert read(days, date_order="mdy").times[1] == 86400
    assert read(days, date_order="dmy").times[1] == 29 * 86400
    assert read(["01/02/2024 10:00", "01/02/2024 10:10"]).times[1] == 600


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (["2023-02-28", "2023-02-29"], "row 3.*not a date of the calendar"),
        (["13/01/2024", "01/14/2024"], "not a date of the calendar.*date_order"),
        (["2024-01-01 00:00", "2024-01-01 25:00"], "row 3.*not a date or a time"),
        (["2024-01-01 00:00Z", "2024-01-01 01:00"], "row 3.*timezone"),
        (["monday", "tuesday"], "row 2.*not a date or a time"),
        (["2024-01-01 00:00"] * 5 + ["2024-01-01 00:01"] * 5, "8 rows repeat a time.*interval"),
        (["2024-01-01 00:00", "", ""], "most rows have no time"),
    ],
)
def test_faulty_stamps_are_refused(read, written, message):
    with pytest.raises(InputError, match=message):
        read(written)


def test_options_name_the_time_or_replace_it(read):
    assert read([0, 2], "x", time_column="X", time_unit="min").times.tolist() == [0, 120]
    assert read(["same", "same"], "site", interval="10 min").times.tolist() == [0, 600]
    assert read(["2024-01-01"] * 3, interval=0.05).times == approx([0, 0.05, 0.1])


def test_a_temperature_named_t_is_not_the_time(read):
    with pytest.raises(InputError, match="no column of times"):
        read([20.1, 20.4, 20.2], "T")


def test_a_leap_year_reads_with_or_without_its_leap_day(read):
    year = stamps("2024-01-01", 60, 8784)
    np.testing.assert_array_equal(read(year).times, 3600 * np.arange(8784))
    short = read([stamp for stamp in year if "-02-29" not in stamp])
    np.testing.assert_array_equal(short.times, 3600 * np.arange(8760))
    assert "29 February" in short.notes[0]


def test_a_typical_year_keeps_its_order_but_a_real_break_is_a_gap(read):
    january = stamps("2011-01-31 22:00", 60, 2)
    typical = read(january + stamps("1998-02-01", 60, 2))
    assert typical.values["speed"].tolist() == [1, 2, 3, 4]
    with pytest.raises(InputError, match="long gap"):
        read(january + stamps("2012-03-01", 60, 2))


@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Paris", "2024-03-30 22:00"),
        ("Europe/Paris", "2024-10-26 22:00"),
        ("Europe/London", "2024-10-26 22:00"),
        ("America/Denver", "2024-03-10 06:00"),
        ("America/Denver", "2024-11-03 05:00"),
        ("Australia/Sydney", "2024-04-06 13:00"),
    ],
)
def test_daylight_saving_is_undone_with_or_without_the_zone(read, zone, start, minutes):
    local = stamps(start, minutes, 40, zone)
    for series in (read(local), read(local, timezone=zone)):
        assert series.times.tolist() == [60 * minutes * i for i in range(40)]
        assert series.values["speed"].tolist() == list(range(1, 41))
    assert read(local[::-1]).values["speed"].tolist() == list(range(40, 0, -1))


def test_a_clock_that_never_changes_is_left_alone(read):
    steady = stamps("2024-03-31", 30, 10)
    assert read(steady).times[-1] == 9 * 1800
    with pytest.raises(InputError, match=r"row 6: the clocks of Europe/Paris skip .* 02:00"):
        read(steady, timezone="Europe/Paris")


@given(st.permutations([*range(12), 3, 7]))
def test_unordered_and_repeated_rows_are_sorted_and_counted(read, order):
    clean = stamps("2024-01-01", 10, 12)
    series = read([clean[i] for i in order], speeds=[1 + i for i in order])
    assert series.values["speed"].tolist() == list(range(1, 13))
    assert any("2 repeated times, 0 with other values" in note for note in series.notes)
    assert any("out of order" in note for note in series.notes) == (order != sorted(order))


def test_of_two_rows_at_one_time_the_first_valid_one_is_kept(read):
    a, b, c = stamps("2024-01-01", 10, 3)
    series = read([a, b, b, c, c], speeds=[1, 2, 9, "NAN", 3])
    assert series.values["speed"].tolist() == [1, 2, 3]


def test_breakpoints_are_not_gaps_and_a_repeated_one_is_a_jump(save):
    path = save("time,load\n0,100\n1,200\n2,200\n3600,200\n3600,-50\n90000,0\n")
    series = read_series(path, ["load"])
    assert series.times == approx([0, 1, 2, 3600 - 1e-6, 3600, 90000], abs=1e-9)
    assert series.values["load"].tolist() == [100, 200, 200, 200, -50, 0]


def test_one_row_and_no_header_are_enough(save):
    assert read_wind(save("time,speed\n0,5\n")).values["speed"].tolist() == [5]
    assert read_wind(save("0,5\n600,7\n")).times.tolist() == [0, 600]


def test_a_gap_of_three_hours_is_interpolated_and_a_longer_one_refused(read):
    day = stamps("2024-01-01", 10, 40)
    series = read(day[:5] + day[23:], speeds=[*range(5), *range(23, 40)])
    assert series.times.tolist() == [600 * i for i in range(40)]
    assert series.values["speed"] == approx(range(40))
    assert "speed: 1 short gap of 3 h from 2024-01-01 00:50:00, interpolated." in series.notes
    with pytest.raises(InputError, match=r"long gap of 3.167 h from 2024-01-01 00:50.*--read gaps"):
        read(day[:5] + day[24:])
    assert len(read(day[:5] + day[24:], short_gap="4 h").times) == 40


@pytest.mark.parametrize("as_markers", [False, True])
@pytest.mark.parametrize(
    ("choice", "speeds"),
    [
        ("interpolate", [1, 2, 3, 4, 5, 6, 7, 8]),
        ("hold", [1, 2, 2, 2, 2, 2, 7, 8]),
        ("zero", [1, 2, 0, 0, 0, 0, 7, 8]),
        ("skip", [1, 2, 7, 8]),
    ],
)
def test_a_long_gap_is_treated_as_the_user_chooses(read, choice, speeds, as_markers):
    hours = stamps("2024-01-01", 60, 8)
    if as_markers:
        series = read(hours, speeds=[1, 2, *[-999] * 4, 7, 8], gaps=choice)
    else:
        series = read(hours[:2] + hours[6:], speeds=[1, 2, 7, 8], gaps=choice)
    assert series.values["speed"] == approx(speeds)
    assert series.times.tolist() == [3600 * i for i in range(len(speeds))]


def test_a_mistyped_year_is_not_filled_with_millions_of_rows(read):
    written = [f"2024-01-01 00:00:0{i}" for i in range(3)] + ["2042-01-01 00:00:03"]
    with pytest.raises(InputError, match="wrong date"):
        read(written, gaps="hold")
    assert read(written, gaps="skip").times.tolist() == [0, 1, 2, 3]
