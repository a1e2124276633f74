"""The yield study with a layout, and so all that the two studies of a farm share."""

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.needs import shared
from support.studies import write_study
from windfmu.errors import InputError
from windfmu.site import read_power_curve
from windfmu.studies import YieldStudy, load_study, run_study
from windfmu.studies.common.turbines import catalogue
from windfmu.studies.common.wakes.layout import FarmLayout
from windfmu.studies.common.wakes.thrust import generic_thrust

POINTS = [[3, 0], [5, 4e5], [8, 1.8e6], [11.4, 5e6], [25, 5e6]]
THRUST = [[3, 0.85], [11, 0.75], [14, 0.3], [25, 0.06]]
TURBINE = {"points": POINTS, "diameter": 126, "thrust_curve": THRUST}
ROW = {"x": [0, 630, 1260], "y": [0, 0, 0]}


def farm(site=None, layout=ROW, **turbine):
    site = site or {"mean": 8}
    return run_study(YieldStudy(turbine=TURBINE | turbine, sites=[site], layout=layout))


def loss(*arguments, **turbine):
    return farm(*arguments, **turbine).figures["wake_loss"]


def record(folder, speeds, directions, heading="Direction (deg)"):
    rows = (f"{600 * i},{v},{d}\n" for i, (v, d) in enumerate(zip(speeds, directions, strict=True)))
    (folder / "mast.csv").write_text(f"Time (s),Speed (m/s),{heading}\n" + "".join(rows))
    return {"file": folder / "mast.csv"}


@pytest.mark.parametrize("sector", [(0, 360), (240, 300)])
@pytest.mark.parametrize("has_thrust", [True, False])
def test_each_turbines_wake_loss_is_that_of_floris(tmp_path, has_thrust, sector):
    curve = shared("data/turbines/nrel5mw_curve.csv")
    floris = pd.read_csv(shared("reference/floris/floris_row3_gauss.csv"))
    free = floris.groupby("speed")["kW1"].transform("max")
    weights = floris["speed"] * np.exp(-np.pi / 4 * (floris["speed"] / 8) ** 2)  # Rayleigh
    weights *= floris["direction_deg"].between(*sector)
    expected = 100 * (1 - weights @ floris[["kW1", "kW2", "kW3"]] / (weights @ free))
    rose = {"Direction (deg)": floris["direction_deg"], "Speed (m/s)": floris["speed"]}
    pd.DataFrame(rose | {"Frequency": weights}).to_csv(tmp_path / "rose.csv", index=False)
    turbine = {"file": curve, "diameter": 125.88, "thrust_curve": curve if has_thrust else None}
    study = YieldStudy(
        turbine=turbine,
        sites=[{"file": tmp_path / "rose.csv", "turbulence_intensity": 0.08}],
        layout={"file": shared("reference/floris/row3_layout.csv")},
    )
    result = run_study(study)
    found = result.tables["turbines"].data["wake_loss"].to_numpy()
    assert result.figures["wake_loss"] == pytest.approx(expected.mean(), abs=0.5)
    assert found == pytest.approx(expected.to_numpy(), abs=1)
    assert ("thrust curve is assumed" in str(result.notes)) is not has_thrust


def test_the_wake_loss_in_a_record_is_that_of_farmwinds_fmu(tmp_path):
    random = np.random.default_rng(1)
    site = record(tmp_path, 9 * random.weibull(2, 1000), random.normal(250, 50, 1000) % 360)
    layout = {"x": [0, 500, 1100], "y": [0, 150, -100]}
    values = {"thrust_curve": THRUST, "power_curve": POINTS, "turbulence_intensity": 0.14}
    played = {"columns": {"speed": "Speed", "direction": "Direction"}}
    scenario = {
        "simulation": {"stop": 600 * 999, "step": 60, "record": ["farm.wake_loss"]},
        "components": {
            "mast": site | played | {"parameters": {"interpolation": "hold"}},
            "farm": {"model": "FarmWind", "parameters": layout | values | {"update_period": 10}},
        },
        "connections": ["mast.speed -> farm.mean_speed", "mast.direction -> farm.mean_direction"],
    }
    table = windfmu.run(windfmu.Scenario.from_dict(scenario)).table
    expected = 100 * table.filter(like="wake_loss").iloc[-1].to_numpy()
    found = farm(site, layout).tables["turbines"].data["wake_loss"].to_numpy()
    assert expected.max() > 3
    assert found == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("sectors", [8, 12, 16])
def test_directions_that_are_logged_by_sector_give_the_loss_of_the_true_ones(tmp_path, sectors):
    random = np.random.default_rng(1)
    speeds, directions = 9 * random.weibull(2, 20_000), random.uniform(0, 360, 20_000)
    true = farm(record(tmp_path, speeds, directions))
    width = 360 / sectors
    logged = farm(record(tmp_path, speeds, np.round(width * np.round(directions / width))))
    assert logged.figures["wake_loss"] == pytest.approx(true.figures["wake_loss"], rel=0.1)
    assert f"those of {sectors} sectors" in str(logged.notes) and "row by row" in str(true.notes)


def test_a_farm_yields_its_turbines_energy_less_the_wake_loss():
    alone = run_study(YieldStudy(turbine={"points": POINTS}, sites=[{"mean": 8}]))
    result = farm()
    (row,) = result.table.to_dict("records")
    assert row["gross_energy"] == pytest.approx(3 * alone.figures["energy"])
    assert row["energy"] == pytest.approx(row["gross_energy"] * (1 - row["wake_loss"] / 100))
    assert row["energy"] == pytest.approx(result.tables["turbines"].data["energy"].sum())
    assert row["capacity_factor"] == pytest.approx(row["energy"] / (3 * 5000 * 8760))
    assert f"wake loss of {row['wake_loss']:.1f} %" in result.answer
    assert "from all sides alike" in str(result.notes)
    assert "wake_loss" not in alone.table and "add a [layout]" in str(alone.notes)
    assert loss(layout={"spacing": 5}, count=1) == pytest.approx(0, abs=1e-9)


def test_a_rose_runs_clockwise_from_north_and_says_where_the_wind_comes_from():
    def losses(rose, layout):
        return farm({"mean": 8, "rose": rose}, layout).tables["turbines"].data["wake_loss"]

    from_east = losses([0, 1, 0, 0], ROW)
    assert from_east[0] > from_east[1] > 1 and from_east[2] == pytest.approx(0, abs=1e-9)
    from_north = losses([1, 0, 0, 0], {"x": ROW["y"], "y": ROW["x"]})
    assert from_north.tolist() == pytest.approx(from_east.tolist(), rel=1e-3, abs=1e-9)


def test_a_tab_file_keeps_each_sectors_own_speeds(tmp_path):
    """The wind along the row is strong enough for full power, or else in the curve's steep part."""
    head = "A mast\n55 12 90\n4 1 {offset}\n50 0 0 50\n"
    bins = "7 0 0 0 0\n9 1000 0 0 0\n19 0 0 0 0\n21 0 0 0 1000\n"
    path = tmp_path / "mast.tab"
    path.write_text(head.format(offset=0) + bins)
    assert loss({"file": path}) == pytest.approx(0, abs=0.01)
    path.write_text(head.format(offset=90) + bins)
    steady = record(tmp_path, [8] * 900, np.linspace(45, 135, 900))
    share_of_energy = 1.8 / (1.8 + 5)
    assert loss({"file": path}) == pytest.approx(share_of_energy * loss(steady), rel=0.01)


def test_a_record_with_no_directions_has_the_loss_of_its_distribution(tmp_path):
    speeds = 9 * np.sqrt(-np.log(np.random.default_rng(1).permutation(np.arange(0.5, 2000)) / 2000))
    site = record(tmp_path, speeds, [20] * 2000, heading="Temperature (degC)")
    assert loss(site) == pytest.approx(loss({"k": 2, "c": 9}), rel=0.01)


def test_thin_air_moves_the_thrust_with_the_power():
    thin = {"k": 2, "c": 10, "air_density": 1.225 * 0.9**3}
    assert loss(thin) == pytest.approx(loss({"k": 2, "c": 9}))


def test_a_masts_vane_and_its_deviations_are_found():
    site = {"file": shared("data/wind/mast_year.csv"), "column": "Spd80mN", "height": 80}
    notes = str(farm(site).notes)
    assert (
        "Dir78mS" in notes and "row by row" in notes and "the file's mean intensity of 0.1" in notes
    )


def test_the_generic_thrust_is_near_that_of_a_real_rotor():
    path = shared("data/turbines/nrel5mw_curve.csv")
    real = pd.read_csv(path).query("7 <= wind_speed <= 25")
    speeds, thrusts = np.array(generic_thrust(read_power_curve(path))).T
    found = np.interp(real["wind_speed"], speeds, thrusts)
    assert found == pytest.approx(real["ct"].to_numpy(), rel=0.1)


def test_every_type_of_the_catalogue_has_a_diameter_and_a_generic_thrust():
    for turbine in catalogue().values():
        _, thrusts = np.array(generic_thrust(turbine.curve)).T
        assert 40 < turbine.diameter < 200
        assert thrusts[0] == 0.8 and 0 <= thrusts[-1] < 0.4, turbine.name


def test_a_spacing_fills_its_rows_one_after_another():
    grid = FarmLayout(spacing=[3, 7]).positions(5, diameter=100)
    assert (grid.x.tolist(), grid.y.tolist()) == ([0, 300, 600, 0, 300], [0, 0, 0, 700, 700])
    row = FarmLayout(spacing=4, rows=1, bearing="0 deg").positions(3, diameter=50)
    assert (row.x.tolist(), row.y.tolist()) == ([0, 0, 0], [0, 200, 400])


def test_close_turbines_and_a_stuck_vane_get_warnings(tmp_path):
    assert "stand 2 diameters apart" in str(farm(layout={"spacing": 2}, count=2).warnings)
    warnings = str(farm(record(tmp_path, range(1, 11), [270] * 10)).warnings)
    assert "never changes" in warnings


def test_the_example_counts_wakes():
    assert load_study("yield").layout and run_study("yield").table["wake_loss"].min() > 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("layout = {}", "layout: give x and y, or a file, or a spacing"),
        ("layout = { x = [0], y = [0], spacing = 5 }", "layout: give x and y, or"),
        ("layout = { x = [0, 900], y = [0] }", "x has 2 positions and y has 1"),
        ("layout = { x = [0, nan], y = [0, 0] }", r"layout\.x.*finite"),
        ("layout = { x = [0, 900, 900], y = [0, 5, 5] }", "turbines 2 and 3 stand 0 m apart"),
        ("layout = { x = [8.1, 8.2], y = [55, 55] }", "not in degrees"),
        ("layout = { x = [0], y = [0], rows = 2 }", "go with a spacing"),
        ("layout = { x = [0], y = [0] }\nturbine.count = 2", "count: .*places for 1 turbine"),
        ('layout.file = "none.csv"', "none.csv: there is no such file"),
        ("layout.spacing = 5", "turbine.count: is missing"),
        ("layout.spacing = 0.5", "spacing: must be from 1 to 30"),
        ("layout.spacing = 630", "diameters, and not metres"),
        ("layout.spacing = nan", "spacing: must be from 1 to 30"),
        ('layout.spacing = "630 m"', "spacing: give a plain number of rotor diameters"),
        ("layout = { spacing = 5, bearing = 45 }", 'write "45 deg"'),
        ("turbine.count = 3", "layout: is missing, and turbine.count"),
        ("turbine.thrust_curve = [[3, 1], [25, 0]]", "layout: is missing"),
    ],
)
def test_a_faulty_layout_is_named(tmp_path, text, message):
    head = 'kind = "yield"\nturbine.catalogue = "E-82/2000"\nsites = [{ mean = 7 }]\n'
    with pytest.raises(InputError, match=message):
        run_study(write_study(tmp_path, head + text))


@pytest.mark.parametrize(
    ("turbine", "message"),
    [
        ({"diameter": None}, "turbine.diameter: is missing"),
        ({"diameter": 63}, "turbine.diameter: .*would take 184 %"),
        ({"thrust_curve": 0.8}, "give a file, or points"),
        ({"thrust_curve": [[25, 0.1], [3, 0.8]]}, "speeds that rise"),
        ({"thrust_curve": [[3, 80], [25, 300]]}, "not forces"),
        ({"thrust_curve": [[3, 0.8], [12, 0.5]]}, "give points from 5 to 20 m/s"),
    ],
)
def test_a_faulty_rotor_is_named(turbine, message):
    with pytest.raises((InputError, ValueError), match=message):
        farm(**turbine)


def test_a_site_names_its_column_of_directions(tmp_path):
    site = record(tmp_path, [5, 7, 6], ["0,270", "1,271", "0,269"], "Dir A (deg),Dir B (deg)")
    assert loss(site | {"direction": "Dir A"}) == pytest.approx(0, abs=1e-6)
    assert loss(site | {"direction": "Dir B"}) > 20


def test_a_row_across_the_wind_loses_exactly_nothing_and_its_bearing_is_noted():
    site = {"k": 2, "c": 8, "rose": [1] + [0] * 11}
    result = farm(site, {"spacing": 5, "rows": 1, "bearing": 5}, count=3)
    assert str(result.figures["wake_loss"]) == "0.0"
    assert "bearing is 286.5 deg, or 5 rad" in str(result.notes)
