"""Where a file's rows fall in a run, and which file is played."""

import os
import shutil

import pandas as pd
import pytest

import windfmu
from support.systems import scenario

LATE = "time (s),speed (m/s)\n600,4\n1200,8\n1800,6\n"


def test_a_file_whose_times_start_late_is_not_shifted_in_silence(save):
    system = scenario({"w": {"file": save(LATE)}}, start=600, stop=1200, step=600)
    with pytest.warns(
        windfmu.RunWarning, match="start at 600 s, but its first row plays at time 0"
    ):
        windfmu.run(system)


def test_a_run_that_starts_before_its_file_is_refused(save):
    system = scenario({"w": {"file": save(LATE)}}, start=-86400, stop=1200, step=600)
    with pytest.raises(windfmu.InputError, match="run starts at -86400 s; start the run at 0"):
        windfmu.run(system)


@pytest.mark.parametrize("columns", [{}, {"speed": "speed"}])
def test_files_of_one_name_size_and_date_each_play_their_own_rows(tmp_path, monkeypatch, columns):
    def played(file):
        parts = {"w": windfmu.File(file=file, columns=columns)}
        system = windfmu.Scenario(simulation=windfmu.Simulation(stop=10, step=10), components=parts)
        result = windfmu.run(system)
        return result.table["w.speed"][0], result.summary["components"]["w"]["sha256"]

    copied, in_place = {}, {}
    for speed in (4, 9):
        file = tmp_path / str(speed) / "wind.csv"
        file.parent.mkdir()
        file.write_text(f"time,speed (m/s)\n0,{speed}\n10,{speed}\n")
        os.utime(file, (1.7e9, 1.7e9))  # as unzip leaves it
        copied.update([played(shutil.copy2(file, tmp_path / "now.csv"))])
        monkeypatch.chdir(file.parent)
        in_place.update([played("wind.csv")])
    assert list(copied) == list(in_place) == [4, 9]
    assert copied[4] != copied[9]


@pytest.mark.parametrize(
    ("date", "days"),
    [
        ("2020-02-28", [28, 28, 1, 2]),
        ("2021-02-28", [28, 1, 2, 3]),
        ("2024-02-28", [28, 28, 1, 2]),
        ("2024-03-01", [1, 2, 3, 4]),
    ],
)
def test_rows_keep_their_dates_after_a_leap_day_that_is_left_out(save, date, days):
    stamps = pd.date_range("2020-02-20", "2024-03-10", freq="12h", name="time")
    stamps = stamps[(stamps.month != 2) | (stamps.day != 29)]
    file = save(pd.DataFrame({"day": stamps.day}, stamps).to_csv())
    log = {"file": file, "columns": {"day": "day"}}
    system = scenario({"log": log}, date=f"{date} 00:00", stop="3 d", step="1 d")
    assert windfmu.run(system).table["log.day"].tolist() == days
