"""A farm's layout and its wind's direction, from files."""

import numpy as np
import pytest

import windfmu
from support.farms import TRIANGLE, farm, speeds
from support.systems import part, scenario
from windfmu.errors import InputError, RunWarning
from windfmu.system.resolve import resolve

CLIMATE = {
    "more": {"climate": {"model": "WindClimate"}},
    "connections": [f"climate.{name} -> farm.{name}" for name in ("mean_speed", "mean_direction")],
}
SCENARIO = """
simulation = { stop = 10, step = 1 }
components.farm = { model = "FarmWind", %s }
"""


def record(tmp_path, header, *rows):
    lines = [f"2024-06-01 00:{10 * i:02},{row}" for i, row in enumerate(rows)]
    (tmp_path / "mast.csv").write_text("\n".join([f"time,{header}", *lines]), "utf-8")
    return tmp_path / "mast.csv"


def steady(degrees):
    return speeds(farm(10, 10, gusts=False, mean_direction=np.radians(degrees)))[0]


@pytest.mark.parametrize("key", ['parameters.layout.from_file = "farm.csv"', 'preset = "own.toml"'])
def test_a_layout_file_beside_the_scenario_gives_the_run_of_the_same_lists(tmp_path, key):
    (tmp_path / "farm.csv").write_text("name;north;east\nA;0;0\nB;0;400\nC;250;0\n")
    (tmp_path / "own.toml").write_text('parameters.layout.from_file = "farm.csv"')
    (tmp_path / "farm.toml").write_text(SCENARIO % key)
    assert np.array_equal(speeds(tmp_path / "farm.toml"), speeds(farm(10, 1, **TRIANGLE)))


def test_the_file_sets_the_number_of_turbines_and_wins_over_lists_before_it(tmp_path):
    (tmp_path / "farm.csv").write_text("x,y\n5,7\n")
    layout = {"from_file": str(tmp_path / "farm.csv")}
    assert speeds(farm(10, 1, **TRIANGLE, layout=layout)).shape == (11, 1)


def test_a_bare_path_as_the_layout_is_refused_with_the_right_form():
    with pytest.raises(InputError, match=r"layout = \{ from_file"):
        windfmu.run(farm(10, 1, layout="farm.csv"))


@pytest.mark.parametrize(
    ("header", "west", "east"),
    [
        ("speed (m/s),direction (deg)", "8,270", "8,90"),
        ("Spd80m,Dir10m,Dir78m,Dir78mStd", "8,0,270,5", "8,0,90,5"),
        ("u (m/s),v (m/s)", "8,0", "-8,0"),
    ],
)
def test_a_record_takes_the_place_of_the_climates_direction(tmp_path, header, west, east):
    path = record(tmp_path, header, west, west, east, east, east)
    heights = {"reference_height": 80, "hub_height": 80}
    scenario = farm(1800, 60, gusts=False, **heights, **CLIMATE).with_wind(path)
    assert "climate" not in scenario.components
    rows = speeds(scenario)
    assert rows[0] == pytest.approx(steady(270)) and rows[0, 2] < 7
    assert rows[-1] == pytest.approx(steady(90))


def test_the_direction_passes_north_the_short_way(tmp_path):
    path = record(tmp_path, "speed (m/s),direction (deg)", "8,350", "8,", "8,10", "8,10")
    assert speeds(farm(1800, 10, gusts=False).with_wind(path)) == pytest.approx(8)


def test_a_record_with_no_direction_leaves_the_climates_and_warns(tmp_path):
    path = record(tmp_path, "speed (m/s)", "8", "9", "8")
    with pytest.warns(RunWarning, match=r"farm.mean_direction stays"):
        scenario = farm(600, 60, **CLIMATE).with_wind(path)
    assert "climate" in scenario.components
    with pytest.raises(InputError, match="no column is named as a wind direction"):
        windfmu.run(farm(600, 60, more={"mast": {"file": str(path), "direction": True}}))


def test_a_record_for_a_wind_field_gains_no_direction(tmp_path):
    path = record(tmp_path, "speed (m/s),direction (deg)", "8,350", "8,20", "8,10")
    data = {"simulation": {"stop": 600, "step": 60}, "components": {"wind": {"model": "WindField"}}}
    table = windfmu.run(windfmu.Scenario.from_dict(data).with_wind(path)).table
    assert "mast.speed" in table and "mast.direction" not in table
    assert (table["wind.direction"] == 0).all()


@pytest.mark.parametrize(
    ("cells", "message"),
    [(("8,1", "8,2"), "degrees or in rad"), (("8,800", "8,400"), "no direction")],
)
def test_directions_that_are_in_doubt_are_refused(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        farm(600, 60).with_wind(record(tmp_path, "speed (m/s),direction", *cells))


@pytest.mark.parametrize(("step", "is_noted"), [(90, True), (73, False)])
def test_a_record_of_sectors_gets_a_note(tmp_path, step, is_noted):
    path = record(tmp_path, "speed (m/s),direction (deg)", *(f"8,{step * i}" for i in range(4)))
    notes = resolve(farm(600, 60).with_wind(path)).notes
    assert ("centres of 4 sectors" in str(notes)) is is_noted


def test_a_bare_direction_of_over_a_turn_gets_a_warning():
    event = {"at": 1, "set": {"farm.mean_direction": 45}}
    (given, later) = resolve(
        scenario({"farm": part("FarmWind", mean_direction=30)}, events=[event])
    ).warnings
    assert 'write "30 deg"' in given and 'write "45 deg"' in later
    for meant in ("30 deg", "30 rad", 6):
        assert resolve(farm(10, 1, mean_direction=meant)).warnings == []


def test_a_refused_bare_angle_suggests_degrees():
    with pytest.raises(InputError, match='not 270; for degrees, write "270 deg"'):
        resolve(farm(10, 1, mean_direction=270))
    with pytest.raises(InputError, match=r"not 270 rad$"):
        resolve(farm(10, 1, mean_direction="270 rad"))
