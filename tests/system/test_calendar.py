"""Runs on the calendar: dates, zones, clock changes, and sources read by their stamps."""

import json

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.systems import cli, interrupted, part, scenario
from windfmu import Data

HOUR = 3600
RAMP = part("DailyLoad", shape=list(range(24)), mean_power=11.5)  # its power is the hour


def hourly(start, rows, tz=None):
    """Its values count the hours from its start."""
    index = pd.date_range(start, periods=rows, freq="h", tz=tz)
    return pd.DataFrame({"x": np.arange(rows, dtype=float)}, index)


def filed(save, name, frame):
    return {"file": save(frame.to_csv(index_label="time"), name), "columns": {"x": "x"}}


def rows(components, stop="2 h", **simulation):
    return windfmu.run(scenario(components, stop=stop, step=HOUR, **simulation)).table


@pytest.fixture
def noon_and_midnight(save):
    return {
        "wind": filed(save, "noon.csv", hourly("2024-06-01 12:00", 48)),
        "load": filed(save, "midnight.csv", hourly("2024-06-01", 48)),
    }


def test_undated_files_that_start_at_other_hours_play_from_their_first_rows_and_warn(
    noon_and_midnight,
):
    with pytest.warns(windfmu.RunWarning, match="12:00.*00:00, which differ in hour,.*date"):
        table = rows(noon_and_midnight)
    assert table.iloc[1].tolist() == [HOUR, 1, 1] and "date" not in table


def test_with_a_date_those_files_are_read_by_their_stamps(noon_and_midnight):
    result = windfmu.run(
        scenario(noon_and_midnight, stop="2 h", step=HOUR, date="2024-06-01 15:00")
    )
    assert result.table.iloc[1].tolist() == [HOUR, 4, 16, pd.Timestamp("2024-06-01 16:00")]
    assert result.summary["warnings"] == []


@pytest.mark.parametrize(("other", "warnings"), [("2024-01-01", 1), ("2019-06-03", 0)])
def test_undated_files_of_other_seasons_warn(save, other, warnings, recwarn):
    starts = {"wind": "2024-06-01", "sun": other}
    rows({name: filed(save, f"{name}{day}.csv", hourly(day, 9)) for name, day in starts.items()})
    assert sum("differ in season" in str(each.message) for each in recwarn) == warnings


def test_the_date_is_by_default_the_latest_first_stamp_in_any_zone():
    utc, delhi = hourly("2024-06-01", 24, "UTC"), hourly("2024-06-01 08:30", 24, "Asia/Kolkata")
    table = rows({"a": Data(frame=utc), "b": Data(frame=delhi)})
    assert table.iloc[0].tolist() == [0, 3, 0, pd.Timestamp("2024-06-01 03:00Z")]


@pytest.mark.parametrize("day", ["2024-03-30 22:00", "2024-10-26 22:00"])
def test_over_a_clock_change_time_runs_evenly_and_the_load_keeps_to_the_clock(day):
    frame = hourly(day, 9, "Europe/Berlin")
    table = rows({"data": Data(frame=frame), "demand": RAMP}, stop="8 h")
    assert table["date"].tolist() == frame.index.tolist()
    assert str(table["date"].dt.tz) == "Europe/Berlin"
    assert table["data.x"].tolist() == frame["x"].tolist()
    assert table["demand.power"].to_numpy() == pytest.approx(frame.index.hour)


@pytest.mark.parametrize(
    ("date", "hours"),
    [
        ("2030-03-01 05:00", [59 * 24 + 5, 59 * 24 + 6, 59 * 24 + 7]),
        ("2024-02-29 23:00", [58 * 24 + 23, 59 * 24, 59 * 24 + 1]),  # 28 February once more
        ("2024-12-31 23:00", [8759, 0, 1]),
    ],
)
def test_a_source_from_another_year_is_read_by_its_day_and_hour(date, hours):
    year = {"year": Data(frame=hourly("2019-01-01", 8760))}
    result = windfmu.run(scenario(year, stop="2 h", step=HOUR, date=date))
    assert result.table["year.x"].tolist() == hours
    assert any("from another year" in note for note in result.summary["notes"])


@pytest.mark.parametrize("date", ["2024-06-01 23:30", "2024-05-31 12:00", "2025-01-01"])
def test_a_run_that_a_source_does_not_cover_is_refused_with_both_spans(date):
    with pytest.raises(windfmu.InputError, match=f"to 2024-06-01 23:00, but the run from {date}"):
        rows({"day": Data(frame=hourly("2024-06-01", 24))}, date=date)


def test_stamps_with_no_zone_and_no_clock_change_keep_their_first_offset_and_say_so():
    year = {"year": Data(frame=hourly("2024-01-01", 200 * 24) % 24)}
    result = windfmu.run(
        scenario(year, stop=HOUR, step=HOUR, date="2024-07-05 12:00 Europe/Berlin")
    )
    assert result.table["year.x"][0] == 11
    assert any("taken to start in UTC+01:00" in note for note in result.summary["notes"])


def test_timestamps_and_timedeltas_are_times_and_values():
    gust = part("WindGust", gust_start=pd.Timestamp("2024-06-01 13:00"))
    gust["parameters"]["gust_duration"] = pd.Timedelta("10min")
    system = scenario(
        {"load": part("DcLoad"), "gust": gust},
        events=[{"at": pd.Timestamp("2024-06-01 12:00Z"), "set": {"load.power_demand": 7}}],
        date=pd.Timestamp("2024-06-01 12:00", tz="Europe/Berlin"),
        stop=pd.Timestamp("2024-06-01 15:00"),
        step=pd.Timedelta("1h"),
        record_interval=np.timedelta64(1, "h"),
        record="load.power_demand",
    )
    result = windfmu.run(windfmu.Scenario.from_dict(json.loads(json.dumps(system.to_dict()))))
    assert result.table["load.power_demand"].tolist() == [500, 500, 7, 7]
    given = result.summary["components"]["gust"]["parameters"]
    assert (given["gust_start"], given["gust_duration"]) == (HOUR, 600)


@pytest.mark.parametrize(
    ("simulation", "words"),
    [
        ({"date": "1 June"}, "is not a date; write one such as"),
        ({"date": "2024-06-01 Europe/Bonn"}, "is not a time zone"),
        ({"date": "2024-03-31 02:30 Europe/Berlin"}, "skip or repeat"),
        ({"stop": "2024-06-01"}, "the run has none; set simulation.date"),
        ({"date": "2024-06-02", "stop": "2024-06-01"}, "stop must come after the start"),
        ({"date": pd.NaT}, "NaT is not a date"),
    ],
)
def test_a_bad_date_is_refused(simulation, words):
    with pytest.raises(windfmu.InputError, match=words):
        rows({"demand": RAMP}, **simulation)


def autumn():
    return scenario({"demand": RAMP}, date="2024-10-27 00:00 Europe/Berlin", stop="5 h", step=HOUR)


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_the_dates_come_back_from_disk_after_a_resume(file_format, tmp_path):
    interrupted(autumn(), tmp_path, at=HOUR, file_format=file_format)
    windfmu.run(autumn(), out=tmp_path, resume=True)
    table = windfmu.load_result(tmp_path).table
    assert table["date"].tolist() == hourly("2024-10-27", 6, "Europe/Berlin").index.tolist()
    assert table["date"].dt.hour.tolist() == [0, 1, 2, 2, 3, 4]
    assert table["demand.power"].to_numpy() == pytest.approx([0, 1, 2, 2, 3, 4])


@pytest.mark.parametrize("form", ["ssp", "fmu"])
def test_an_export_keeps_to_the_clock(form, tmp_path):
    path = windfmu.export_scenario(autumn(), form, tmp_path).path
    table = windfmu.run(windfmu.load_scenario(path).with_simulation(step=HOUR)).table
    assert table.filter(like="demand.power").iloc[:, 0].tolist() == pytest.approx(
        [0, 1, 2, 2, 3, 4]
    )
    assert ("date" in table) == (form == "ssp")


def test_the_command_takes_toml_dates_and_a_date_to_stop_at(tmp_path):
    (tmp_path / "day.toml").write_text(
        'simulation = { date = 2024-06-01T06:00:00, stop = 2024-06-03, step = "1 h" }\n'
        'components.demand = { model = "DailyLoad" }\n'
    )
    done = cli("run", "day.toml", "--stop", "2024-06-02", "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    header, *_, last = (tmp_path / "out/results.csv").read_text().splitlines()
    assert header.endswith("date") and last.startswith("64800,")
    assert last.endswith(",2024-06-02 00:00:00")
