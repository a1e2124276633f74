"""Scenario files: what they may hold, and how bad ones are refused."""

# ruff: noqa: E501 - the table of refusals reads best with one case a line

import codecs
import re

import numpy as np
import pytest

import windfmu
from support.systems import PROBES, scenario
from windfmu.site import read_series
from windfmu.system import bundle

GOOD = """\
connections = ["mast.speed -> wind.mean_speed", "wind.speed -> rotor.wind_speed"]

[simulation]
stop = "20 min"  # façade
step = 0.5
record_interval = 600

[components.mast]
file = "mast.csv"
columns = { speed = "Spd40mN" }

[components.wind]
model = "WindField"
parameters = { length_scale = 150, seed = 7, spectrum = "kaimal" }

[components.rotor]
model = "HawtRotor"
preset = "breeze5000"
parameters = { initial_speed = "100 rpm" }

[[events]]
at = "10 min"
set = { "rotor.brake" = true }
"""
MAST = "Timestamp,Spd40mN (km/h),Spd40mNStd (km/h)\n" + "".join(
    f"2024-01-01 00:{minute}0,{18 + 3.6 * minute},3.6\n" for minute in range(4)
)


@pytest.fixture
def write(tmp_path):
    def written(content):
        (tmp_path / "mast.csv").write_text(MAST)
        (tmp_path / "village.toml").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return tmp_path / "village.toml"

    return written


def test_a_file_runs_with_its_quantities_series_preset_and_event(write):
    result = windfmu.run(write(GOOD))
    assert list(result.table["mast.speed"]) == pytest.approx([5, 6, 7])
    assert result.table["rotor.speed"][0] == pytest.approx(100 * 3.141592653589793 / 30)
    assert result.table["rotor.speed"][2] < 0.1 * result.table["rotor.speed"][1]
    assert result.summary["seeds"] == {"wind": 7}
    assert result.summary["components"]["wind"]["parameters"]["spectrum"] == "kaimal"
    assert any("rotor.load_torque = 0.0" in n for n in result.summary["notes"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("initial_speed =", "raduis =", "components.rotor.parameters.raduis: HawtRotor has no such parameter; did you mean radius?"),
        ('"HawtRotor"', '"HawtRoter"', "components.rotor: there is no model HawtRoter; did you mean HawtRotor?"),
        ("breeze5000", "breeze500", "components.rotor.preset: HawtRotor has no such preset; did you mean breeze5000?"),
        ("preset =", "presett =", "components.rotor.presett: there is no such key; did you mean preset?"),
        ('model = "HawtRotor"', 'modle = "HawtRotor"', "components.rotor: give exactly one of model, fmu, file and scenario; did you mean model?"),
        ("[simulation]", "[simulaton]", "simulaton: there is no such key; did you mean simulation?"),
        ("step = 0.5", "", "simulation.step: this key is required"),
        ("step = 0.5", "step = 0", "simulation.step: it must be longer than 0 s"),
        ("step = 0.5", "step = nan", "simulation.step: a time must be finite"),
        ("step = 0.5", "step = true", "simulation.step: a time is a number of seconds"),
        ("step = 0.5", 'step = "0,5 s"', "simulation.step: '0,5 s' is not a number"),
        ("step = 0.5", "step = 0.5 s", "line 5: 'step = 0.5 s' is not valid TOML"),
        ("step = 0.5", "step =\u00a00.5", "line 5: 'step =\\xa00.5' is not valid TOML"),
        ("20 min", "20 m", "simulation.stop: m cannot be converted to s"),
        ("20 min", "2 h", "mast.csv: it covers 2400 s"),
        ("step = 0.5", 'step = 1\nrecord = ["rotor.sped"]', "simulation.record: rotor.sped: HawtRotor has no such variable; did you mean speed?"),
        ("100 rpm", "100 V", "initial_speed: V holds no angle"),
        ("100 rpm", "2 Hz", "initial_speed: Hz holds no angle"),
        ("100 rpm", "-5 rpm", "initial_speed: it must be at least 0"),
        ("100 rpm", "__import__('os')", "is not a number or a quantity"),
        ("100 rpm", "9 m**9**9**9", "is not a unit"),
        ("150", '"150 kg"', "length_scale: kg cannot be converted to m"),
        ("150", "inf", "length_scale: it must be"),
        ("150", "[1, 2]", "length_scale takes a single value"),
        ("seed = 7", "seed = 7.5", "seed: it takes a whole number"),
        ('"kaimal"', '"kaimel"', "spectrum: 'kaimel' is not an option; did you mean kaimal?"),
        ("seed = 7", "speed = 7", "WindField has it as output, not as a parameter"),
        ("seed = 7", "mean_speed = 7", "wind.mean_speed: it has a value, and mast.speed drives it too"),
        ("wind.speed ->", "wnd.speed ->", "connections[2]: wnd.speed: there is no such component; did you mean wind?"),
        ("wind.speed ->", "rotor.speed ->", "the units do not match: rad/s cannot be converted to m/s"),
        ("rotor.wind_speed", "rotor.brake", "a real output cannot drive a boolean input"),
        ("rotor.wind_speed", "wind.mean_speed", "wind.mean_speed: it is driven twice, by mast.speed and wind.speed"),
        ("wind.speed -> rotor.wind_speed", "rotor.wind_speed -> wind.speed", "has it as input, not as an output"),
        ("wind.speed ->", "wind.speed", 'connections[2]: write "component.output -> component.input"'),
        ('"rotor.brake" = true', '"rotor.radius" = 3', "events[1]: rotor.radius: this parameter is fixed"),
        ('"rotor.brake" = true', '"rotor.brake" = 2', "it takes true or false"),
        ('"mast.csv"', '"mist.csv"', "mist.csv"),
        ('"Spd40mN"', '"Spd40"', "Spd40mN"),
        ("{ speed =", '{ "a b" = "Spd40mN", speed =', "columns.a b: choose another name"),
        ("connections =", "format = 2\nconnections =", "format 2 is from a later release"),
        ("[[events]]", '[summary]\nx = { of = "rotor.speed", unit = "kW" }\n[[events]]', "summary.x: unit: rad/s cannot be converted to kW"),
    ],
)  # fmt: skip
def test_bad_input_is_refused_with_its_file_place_and_cause(write, old, new, words):
    assert old in GOOD
    with pytest.raises(windfmu.InputError, match=rf"village\.toml: .*{re.escape(words)}"):
        windfmu.run(write(GOOD.replace(old, new, 1)))


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + GOOD.encode(),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-be"),
        GOOD.encode("cp1252"),
        GOOD.replace("\n", "\r\n"),
        GOOD.replace("\n", "\r"),
    ],
    ids=["bom", "utf-16", "utf-16-be", "code page", "crlf", "cr"],
)
def test_a_file_reads_the_same_however_an_editor_saved_it(write, content):
    assert windfmu.load_scenario(write(content)) == windfmu.load_scenario(write(GOOD))


def test_an_unknown_code_page_is_not_guessed_where_it_matters(write):
    with pytest.raises(windfmu.InputError, match="line 1: this is not Unicode"):
        windfmu.load_scenario(write(f'description = "façade"\n{GOOD}'.encode("cp1252")))


def test_the_limits_are_refused(write, tmp_path):
    with pytest.raises(windfmu.InputError, match="limit of 10 MB"):
        windfmu.load_scenario(write(GOOD + "#" * 11 * 2**20))
    many = "".join(f'[components.c{i}]\nmodel = "Battery"\n' for i in range(9998))
    with pytest.raises(windfmu.InputError, match="1 to 10,000, not 10,001"):
        windfmu.load_scenario(write(GOOD + many))
    long = windfmu.load_scenario("battery_charging").with_simulation(
        stop="9000 year", record_interval=1
    )
    with pytest.raises(windfmu.InputError, match="GB are free"):
        windfmu.run(long, out=tmp_path / "out")
    with pytest.raises(windfmu.InputError, match="GB of memory"):
        windfmu.run(long)


def test_a_system_built_in_python_equals_the_file(write, tmp_path):
    expected = windfmu.run(write(GOOD)).table
    built = windfmu.Scenario(
        simulation=windfmu.Simulation(stop=1200, step=0.5, record_interval="10 min"),
        components={
            "mast": windfmu.File(file=tmp_path / "mast.csv", columns={"speed": "Spd40mN"}),
            "wind": windfmu.Model(model="WindField", parameters={"length_scale": "0.15 km"}),
            "rotor": windfmu.Model(model="HawtRotor", preset="breeze5000"),
        },
        connections=["mast.speed -> wind.mean_speed", "wind.speed -> rotor.wind_speed"],
        events=[windfmu.Event(at=600, set={"rotor.brake": True})],
    ).with_values({"wind.seed": 7, "rotor.initial_speed": "100 rpm"})
    assert windfmu.run(built).table.equals(expected)


def test_a_wind_record_replaces_the_scenarios_own(write, tmp_path):
    system = windfmu.load_scenario(write(GOOD))
    (tmp_path / "other.csv").write_text(MAST.replace("km/h", "m/s"))
    (tmp_path / "mast.csv").unlink()
    result = windfmu.run(system.with_wind(tmp_path / "other.csv"))
    assert list(result.table["mast.speed"]) == pytest.approx([18, 21.6, 25.2])
    assert result.table["mast.turbulence_intensity"][0] == pytest.approx(0.2)
    assert result.summary["components"]["wind"]["parameters"]["averaging_time"] == 600


def test_a_packed_scenario_runs_without_its_files(write, tmp_path):
    (tmp_path / "mine.py").write_text(PROBES.read_text())
    path = write(GOOD + '[components.mine]\nmodel = "mine.py:Lag"\n')
    expected, packed = windfmu.run(path).table, bundle.pack(windfmu.load_scenario(path))
    for file in list(tmp_path.iterdir()):
        file.unlink()
    assert windfmu.run(bundle.unpack(packed, tmp_path / "elsewhere")).table.equals(expected)


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_measured_direction_goes_the_short_way_round_and_another_angle_does_not(
    flavour, tmp_path
):
    rows = "0,350,350", "10,10,10", "20,,", "30,330,330", "40,360,360", "50,20,20"
    (tmp_path / "vane.csv").write_text("\n".join(["time (s),Dir (deg),Shaft (deg)", *rows]))
    mast = {"file": tmp_path / "vane.csv", "columns": {"vane": "Dir", "shaft": "Shaft"}}
    table = windfmu.run(scenario({"mast": mast}, stop=50, step=5), flavour=flavour).table
    vane, shaft = np.degrees(table[["mast.vane", "mast.shaft"]].to_numpy().T)
    expected = np.array([350, 0, 10, 0, 350, 340, 330, 345, 0, 10, 20])
    assert (vane - expected + 180) % 360 - 180 == pytest.approx(0 * expected, abs=1e-9)
    assert shaft == pytest.approx([350, 180, 10, 90, 170, 250, 330, 345, 360, 190, 20])
    read = read_series(tmp_path / "vane.csv", ["Dir"]).values["Dir"]
    assert np.degrees(read) == pytest.approx([350, 10, 350, 330, 360, 20])


def test_a_column_that_does_not_fit_its_input_is_refused_before_the_first_step(tmp_path):
    (tmp_path / "mast.csv").write_text("time (s),Dir,TI\n0,33,0.1\n10,40,0.2\n20,45,12\n")

    def run(column, target, stop=10):
        mast = {"file": tmp_path / "mast.csv", "columns": {"x": column}}
        parts = {"mast": mast, "wind": {"model": "WindField"}}
        return windfmu.run(scenario(parts, f"mast.x -> wind.{target}", stop=stop, step=1)).table

    with pytest.raises(
        windfmu.InputError, match=r'mast\.csv: .*columns\.x the unit "deg" or "rad"'
    ):
        run("Dir", "mean_direction")
    turned = run({"column": "Dir", "unit": "deg"}, "mean_direction")["mast.x"]
    assert turned.iloc[-1] == pytest.approx(np.radians(40))
    assert run("TI", "turbulence_intensity")["mast.x"].iloc[-1] == pytest.approx(0.2)
    with pytest.raises(windfmu.InputError, match=r"gives 12 at 20 s, but wind\.turbulence_int"):
        run("TI", "turbulence_intensity", stop=20)
