"""pandas tables in place of files."""

import gc
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.needs import ROOT
from support.systems import interrupted, part, scenario
from windfmu import Data
from windfmu.data.frames import KeptFrame, read_table_or_frame
from windfmu.data.tables.options import ReadOptions
from windfmu.site import analyse_site
from windfmu.system.bundle import pack, unpack

INDEX = pd.date_range("2024-06-01", periods=4, freq="10min")
SPEEDS = pd.Series([5.1, 6.2, 7.3, 1 / 3], INDEX, name="speed")


def played(data, *wires, stop=1800, **more):
    system = scenario({"data": data, **more}, *wires, stop=stop, step=600)
    return windfmu.run(system).table


@pytest.mark.parametrize(
    "given",
    [
        SPEEDS,
        SPEEDS.to_frame().assign(remark="text"),
        SPEEDS.to_frame().rename_axis("when").reset_index(),
        SPEEDS.iloc[::-1],
        SPEEDS.astype("Float64"),
        SPEEDS.to_period("10min"),
        SPEEDS.set_axis(INDEX - INDEX[0]),
        SPEEDS.set_axis([0.0, 600, 1200, 1800]),
        pd.DataFrame({"time": [0, 600, 1200, 1800], "speed": SPEEDS.to_numpy()}),
    ],
    ids=["series", "text", "column", "reversed", "nullable", "periods", "spans", "seconds", "time"],
)
def test_a_table_is_played_with_all_its_digits(given):
    assert played(Data(frame=given))["data.speed"].tolist() == pytest.approx(SPEEDS.tolist(), 1e-14)


@pytest.mark.parametrize(
    ("times", "arrow_type"),
    [
        (INDEX, "timestamp[s]"),
        (INDEX.tz_localize("Europe/Berlin"), "timestamp[us, tz=Europe/Berlin]"),
        (INDEX - INDEX[0], "duration[s]"),
    ],
)
def test_times_that_arrow_holds_are_played_as_numpys_are(times, arrow_type):
    expected = played(Data(frame=SPEEDS.set_axis(times)))
    given = SPEEDS.set_axis(pd.Index(times, dtype=f"{arrow_type}[pyarrow]", name="when"))
    assert played(Data(frame=given)).equals(expected)
    assert played(Data(frame=given.reset_index())).equals(expected)


def test_units_are_converted_and_columns_named():
    frame = pd.DataFrame({"Wind speed": 36.0, "air": [20.0, 21, 22, 23]}, INDEX)
    last = played(Data(frame=frame, units={"Wind speed": "km/h", "air": "degC"})).iloc[-1]
    assert (last["data.Wind_speed"], last["data.air"]) == pytest.approx((10, 296.15))
    chosen = Data(frame=frame, units={"air": "degC"}, columns={"t_air": "air"})
    assert list(played(chosen)) == ["time", "data.t_air", "date"]


def test_a_column_whose_name_is_a_number_gets_an_output():
    assert list(played(Data(frame=pd.DataFrame({0: 1.0, "10m": 2.0}, INDEX))))[1:3] == [
        "data.column_0",
        "data.column_10m",
    ]


def test_elapsed_times_that_start_late_are_not_shifted_in_silence():
    late = SPEEDS.set_axis(INDEX - INDEX[0] + pd.Timedelta("1h"))
    with pytest.warns(windfmu.RunWarning, match="start at 3600 s, but its first row plays at"):
        played(Data(frame=late))


def test_a_rare_unit_is_converted_too():
    assert played(Data(frame=SPEEDS, units={"speed": "cm/s"}))["data.speed"][0] == pytest.approx(
        0.051
    )


def test_degrees_celsius_do_not_pass_as_kelvin():
    with pytest.raises(windfmu.InputError, match=r'too cold for air; give .* "degC"'):
        played(Data(frame=SPEEDS), "data.speed -> sun.air_temperature", sun=part("PvArray"))


def test_a_later_change_to_the_frame_changes_no_scenario():
    frame = SPEEDS.to_frame()
    data = Data(frame=frame)
    frame["speed"] = 0.0
    assert played(data)["data.speed"][0] == 5.1


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"frame": [1, 2]}, "give a pandas DataFrame or Series, not list"),
        ({"frame": SPEEDS[:0]}, "it has no rows"),
        ({"frame": SPEEDS, "units": {"sped": "m/s"}}, "did you mean speed"),
        (
            {"frame": SPEEDS, "units": {"speed": "sticks"}},
            "units.speed: 'sticks' is not a known unit",
        ),
        ({"frame": pd.concat([SPEEDS, SPEEDS], axis=1)}, "two columns are called speed"),
        ({"frame": SPEEDS.reset_index(drop=True)}, "time"),
        ({"frame": pd.concat({"a": SPEEDS})}, "MultiIndex"),
    ],
)
def test_a_table_that_cannot_be_played_is_refused(given, words):
    with pytest.raises(windfmu.InputError, match=words):
        played(Data(**given))


def test_a_long_gap_is_refused_as_in_a_file():
    series = pd.Series(5.0, pd.date_range("2024-06-01", periods=300, freq="10min"), name="speed")
    series.iloc[50:250] = np.nan
    with pytest.raises(windfmu.InputError, match=r"DataFrame.*gap"):
        played(Data(frame=series), stop="2 d")


@pytest.fixture(scope="module")
def mast():
    path = ROOT / "scenarios/examples/synthetic_mast.csv"
    return path, pd.read_csv(path, index_col=0, parse_dates=True, comment="#")


def test_a_series_drives_the_wind_as_its_file_does_and_dates_the_run(mast, save):
    series = mast[1]["Spd40m"].iloc[:12]
    system = scenario({"wind": part("WindField")}, stop="1 h", step=10)
    ours = windfmu.run(system.with_wind(series)).table
    assert ours.pop("date")[0] == series.index[0]
    assert ours.equals(windfmu.run(system.with_wind(save(series.to_csv()))).table)


def test_a_frame_has_the_statistics_of_its_file(mast):
    ours, theirs = (analyse_site(each, "Spd40m") for each in reversed(mast))
    assert ours.mean == pytest.approx(mast[1]["Spd40m"].mean())
    for key in ("weibull", "shear", "turbulence"):
        assert ours.as_dict()[key] == theirs.as_dict()[key]
    fast = analyse_site(mast[1]["Spd40m"] * 3.6, units={"Spd40m": "km/h"})
    assert fast.mean == pytest.approx(ours.mean)


def test_import_windfmu_reaches_the_site_package():
    script = "import windfmu; print(windfmu.site.analyse_site.__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "analyse_site\n"


def test_a_note_on_a_lacking_unit_names_the_place_to_give_it(tmp_path):
    loads = SPEEDS.rename("load")
    loads.to_csv(tmp_path / "load.csv", index_label="time")
    file = {"file": str(tmp_path / "load.csv"), "columns": {"load": "load"}}
    system = scenario({"frame": Data(frame=loads), "file": file}, stop=1800, step=600)
    notes = windfmu.run(system).summary["notes"]
    assert "DataFrame: load states no unit (give it in units)." in notes
    assert "load.csv: load states no unit (read option unit)." in notes


def test_a_height_that_is_left_out_of_the_shear_is_named_with_its_fault_alone():
    frame = pd.DataFrame({"speed 40 m": SPEEDS, "speed 20 m": ["4", "iced; stuck", "6", "1"]})
    fault = "row 3, column speed 20 m: 'iced; stuck' is not a number"
    assert f"Left out of the shear: {fault}." in analyse_site(frame, "speed 40 m").notes


def long_table(index):
    """A load with a short gap and a marker, and a wind in single precision."""
    chance = np.random.default_rng(1)
    frame = pd.DataFrame({"load": chance.uniform(0, 5, len(index))}, index)
    frame["speed"] = chance.uniform(0, 20, len(index)).astype("float32")
    frame["count"] = chance.integers(0, 9, len(index))
    frame.iloc[700:703, 0] = np.nan
    frame.iloc[900, 0] = -999
    return frame


def served(frame):
    data = Data(frame=frame, units={"load": "kW"})
    parts = {"data": data, "load": part("DcLoad", dc_voltage=48)}
    simulation = windfmu.Simulation(stop="6 d", step=1800)
    wires = ["data.load -> load.power_demand"]
    return windfmu.Scenario(simulation=simulation, components=parts, connections=wires)


LONG = pd.date_range("2024-03-27", periods=1000, freq="10min")


@pytest.mark.parametrize(
    "index",
    [
        LONG,
        LONG[::-1],
        LONG + pd.Timedelta("0.123456s"),
        LONG - pd.DateOffset(years=60),
        LONG.tz_localize("UTC").tz_convert("Europe/Berlin"),
        LONG.tz_localize("UTC").tz_convert("America/St_Johns"),
        LONG - LONG[0],
        600.0 * np.arange(1000),
    ],
    ids=["naive", "reversed", "fractions", "1964", "summer", "west", "spans", "seconds"],
)
def test_a_long_table_gives_the_rows_and_notes_of_the_file_that_workers_get(index, tmp_path):
    system = served(long_table(index))
    ours, theirs = windfmu.run(system), windfmu.run(unpack(pack(system), tmp_path))
    assert ours.table.equals(theirs.table)
    assert ours.summary["notes"] == theirs.summary["notes"]
    assert any("-999" in note for note in ours.summary["notes"])


@pytest.mark.parametrize(
    "change", [{}, {"turbine_id": [1, 2] * 500}, {"speed": np.inf}, {"note": "ok"}]
)
def test_a_long_table_has_the_statistics_or_the_refusal_of_its_file(change, save):
    def outcome(source):
        try:
            found = analyse_site(source, "speed").as_dict()
        except windfmu.InputError as error:
            return error.cause
        return {key: found[key] for key in ("mean", "samples", "start", "end", "notes")}

    frame = long_table(LONG).assign(**change)
    assert outcome(frame) == outcome(save(frame.to_csv(index_label="time", na_rep="NaN")))


def test_a_new_table_is_neither_written_nor_compiled_nor_made_into_text(monkeypatch):
    first = windfmu.run(served(long_table(LONG)))
    lengths, as_csv = [], KeptFrame.as_csv
    monkeypatch.setattr(
        KeptFrame, "as_csv", lambda self, rows=None: lengths.append(rows) or as_csv(self, rows)
    )
    system = served(long_table(LONG)[:-7] + np.pi).with_simulation(step=900)
    second = windfmu.run(system.with_values({"load.dc_voltage": 50}))
    assert not Path(system.components["data"].file).exists()
    assert lengths and None not in lengths
    guids = [each.summary["components"]["data"]["guid"] for each in (first, second)]
    assert guids[0] == guids[1]


def test_a_saved_or_pickled_scenario_runs_in_another_process(tmp_path):
    saved, pickled = served(long_table(LONG) * 1.5), served(long_table(LONG) * 2.5)
    (tmp_path / "saved.json").write_text(json.dumps(saved.to_dict()))
    (tmp_path / "pickled").write_bytes(pickle.dumps(pickled))
    script = (
        "import json, pickle, windfmu\n"
        "saved = windfmu.Scenario.from_dict(json.load(open('saved.json')))\n"
        "for each in (saved, pickle.load(open('pickled', 'rb'))):\n"
        "    print(windfmu.run(each).table['load.load_energy'].iloc[-1])"
    )
    said = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)
    here = [windfmu.run(each).table["load.load_energy"].iloc[-1] for each in (saved, pickled)]
    assert list(map(float, said.split())) == here


def test_a_result_keeps_the_table_that_its_summary_names_and_its_report_writes_it(tmp_path):
    result = windfmu.run(served(long_table(LONG) + np.e).with_simulation(stop="1 h"))
    for extra in range(8):
        Data(frame=SPEEDS + extra)
    gc.collect()
    again = windfmu.run(windfmu.Scenario.from_dict(result.summary["scenario"]))
    assert again.table.equals(result.table)
    named = Path(result.summary["scenario"]["components"]["data"]["file"])
    named.unlink(missing_ok=True)  # an earlier run of this test wrote it
    windfmu.report.write_run_report(result, tmp_path / "report.html")
    assert len(pd.read_csv(named)) == len(long_table(LONG))


def test_a_scenario_keeps_its_table_and_one_that_is_gone_is_asked_for_again():
    kept = served(long_table(LONG) + 0.25).with_simulation(stop="1 h")
    gone = windfmu.run(served(long_table(LONG) + 0.75).with_simulation(stop="1 h")).summary
    for extra in range(8):
        Data(frame=SPEEDS + extra)
    gc.collect()
    assert len(windfmu.run(kept).table) == 3
    with pytest.raises(windfmu.InputError, match="neither in memory nor in the cache; give it"):
        read_table_or_frame(gone["scenario"]["components"]["data"]["file"], ReadOptions())


def test_a_tables_run_is_resumed_and_exported(tmp_path):
    system = served(long_table(LONG))
    straight = windfmu.run(system).table
    interrupted(system, tmp_path / "out", at=86400, report=False)
    resumed = windfmu.run(system, out=tmp_path / "out", resume=True, report=False).table
    exported = windfmu.run(windfmu.export_scenario(system, "ssp", tmp_path).path).table
    for table in (resumed, exported):
        assert table["load.load_energy"].tolist() == straight["load.load_energy"].tolist()
