"""The farm study with a layout: its shortcut for each turbine's wind, and what it reports."""

import numpy as np
import pytest

import windfmu
from windfmu.errors import InputError
from windfmu.site import PowerCurve
from windfmu.studies import FarmStudy, YieldStudy, load_study, run_study
from windfmu.studies.common.wakes.directions import inflow_of
from windfmu.studies.common.wakes.layout import Positions
from windfmu.studies.farm.generation import FarmGenerator, TravellingGusts
from windfmu.studies.farm.simulation import fixed_values, wake_values
from windfmu.studies.farm.space import design_space
from windfmu.studies.farm.wind import minute_directions, minute_wind

TYPE = "N117/2400"
SMALL = {
    "wind": {"k": 2, "c": 7, "height": 100, "duration": "3 d", "length_scale": 1361},
    "require": {"rated_power": ["4.5 MW", "7.5 MW"]},
    "turbines": {"catalogue": [TYPE], "hub_heights": [100]},
    "flywheels": {"presets": ["flywheel25"], "counts": [0, 4, 16]},
    "search": {"population": 4, "generations": 2},
    "layout": {"spacing": 4},
}


def small(layout=SMALL["layout"], **changes):
    tables = {key: table | changes.get(key, {}) for key, table in SMALL.items()}
    return FarmStudy(**tables | {"layout": layout})


def values_of(study):
    space = design_space(study)
    return fixed_values(study, space) | {"wakes": wake_values(study, space, 0.14, None)}


def minutes_of_farmwind(days, **values):
    """One-minute means at each turbine, in a steady mean wind."""
    values |= {"turbulence_intensity": 0.14, "update_period": 60}
    scenario = {
        "simulation": {"stop": days * 86400, "step": 6, "record": ["farm.speed"]},
        "components": {"farm": {"model": "FarmWind", "parameters": values}},
    }
    speeds = (
        windfmu.run(windfmu.Scenario.from_dict(scenario)).table.filter(like="speed").to_numpy()[1:]
    )
    return speeds.reshape(-1, 10, speeds.shape[1]).mean(axis=1)


def figures_of(powers):
    """The mean, the deviation of the one-minute ramps, and the number of gaps under 70 % of it."""
    is_under = powers < 0.7 * powers.mean()
    return powers.mean(), np.diff(powers).std(), np.sum(is_under[1:] & ~is_under[:-1])


@pytest.mark.parametrize(("speed", "direction"), [(6, 270), (8, 0)])
def test_the_shortcut_has_the_energy_the_ramps_and_the_gaps_of_farmwinds_fmu(speed, direction):
    layout = {"x": [0, 585, 1170], "y": [0, 0, 0]}
    fixed = values_of(small(layout))
    rotor, curve = fixed["wakes"]["rotors"][TYPE], PowerCurve(*np.array(fixed["curves"][TYPE]).T)
    wind = layout | {"mean_speed": speed, "mean_direction": np.radians(direction)}
    turbines = minutes_of_farmwind(
        4, **wind, diameter=rotor["diameter"], thrust_curve=rotor["thrust"]
    )
    # Rotors of a metre with no thrust are points.
    point = minutes_of_farmwind(4, **wind, diameter=1, thrust_curve=[[0, 0], [1, 0]])[:, 1]
    generator = FarmGenerator(fixed, point, np.full(len(point), np.radians(direction)))

    mean, ramps, gaps = figures_of(curve.power(turbines).sum(axis=1))
    found = figures_of(generator(TYPE, 3, 100).powers)
    assert found[0] == pytest.approx(mean, rel=0.02)
    assert found[1] == pytest.approx(ramps, rel=0.1)
    assert found[2] == pytest.approx(gaps, rel=0.15)
    _, ramps_in_one_wind, _ = figures_of(3 * curve.power(point))
    assert ramps_in_one_wind > 1.5 * ramps


def test_a_gust_reaches_the_turbine_behind_when_the_wind_has_carried_it_there():
    point = 10 + np.random.default_rng(1).normal(0, 1, 50_000)
    gusts = TravellingGusts(point, np.full(len(point), np.radians(270)), seed=1)
    west, east = gusts.over_rotors(Positions(np.array([0, 1200.0]), np.zeros(2)), 100, shear=1)
    lags = range(-5, 6)
    likeness = [np.corrcoef(west, np.roll(east, -lag))[0, 1] for lag in lags]
    assert lags[np.argmax(likeness)] == 2


@pytest.mark.parametrize("rose", [None, [1, 0, 0, 0, 1, 2, 6, 2]])
def test_the_wake_loss_is_near_that_of_the_yield_study(rose):
    """Gusts smooth the curve, and 60 days only sample the site, so the two cannot be equal."""
    study = small(wind={"duration": "60 d", "rose": rose})
    wind = minute_wind(study)
    directions = minute_directions(wind, inflow_of(study.wind, wind.site))
    found = FarmGenerator(values_of(study), wind.speeds, directions)(TYPE, 3, 100).wake_loss
    site = {"k": 2, "c": 7, "rose": rose}
    annual = YieldStudy(turbine={"catalogue": TYPE, "count": 3}, sites=[site], layout=study.layout)
    assert 100 * found == pytest.approx(run_study(annual).figures["wake_loss"], rel=0.15)


def test_a_records_directions_turn_the_short_way_through_north(tmp_path):
    path = tmp_path / "mast.csv"
    path.write_text("Time (s),Speed (m/s),Direction (deg)\n0,8,350\n60,8,10\n120,8,30\n180,8,30\n")
    study = FarmStudy(**SMALL | {"wind": {"file": path, "height": 100}})
    wind = minute_wind(study)
    directions = minute_directions(wind, inflow_of(study.wind, wind.site))
    assert np.sin(directions[:3]) == pytest.approx(np.sin(np.radians([0, 20, 30])), abs=1e-9)
    assert np.cos(directions).min() > 0


def test_speeds_and_directions_stay_together_where_a_vanes_gap_is_skipped(tmp_path):
    spells = [(5, 90)] * 30 + [(5, "NaN")] * 30 + [(12, 270)] * 30
    rows = (f"{600 * i},{speed},{direction}\n" for i, (speed, direction) in enumerate(spells))
    path = tmp_path / "mast.csv"
    path.write_text("Time (s),Speed (m/s),Direction (deg)\n" + "".join(rows))
    site = {"file": path, "height": 100, "turbulence_intensity": 0, "read": {"gaps": "skip"}}
    study = FarmStudy(**SMALL | {"wind": site})
    wind = minute_wind(study)
    directions = minute_directions(wind, inflow_of(study.wind, wind.site))
    assert wind.speeds[[100, 400]] == pytest.approx([5, 12])
    assert np.degrees(directions[[100, 400]]) % 360 == pytest.approx([90, 270])


def test_a_layout_costs_energy_and_spares_gaps_and_the_result_says_so():
    fixed_farm = {"turbines": {"counts": [3]}, "require": {"k_l": 0}}
    spread = run_study(small(**fixed_farm), workers=0)
    in_one_wind = run_study(small(None, **fixed_farm), workers=0)
    now, before = spread.figures["winner"], in_one_wind.figures["winner"]
    assert now["wake_loss"] > 1
    unwaked = now["generated"] / (1 - now["wake_loss"] / 100)
    assert unwaked == pytest.approx(before["generated"], rel=0.01)
    assert now["gaps"] < before["gaps"]
    assert f"Wakes take {now['wake_loss']:.1f} %" in spread.answer
    assert spread.tables["winner_layout"].data["x"].tolist() == pytest.approx([0, 468, 0], abs=1)
    assert all(words in str(spread.notes) for words in ("each type is assumed", "all sides alike"))
    assert "wake_loss" not in before and "wake_loss" not in in_one_wind.table
    assert "Add a [layout]" in str(in_one_wind.notes)


def test_the_store_of_a_winner_with_a_layout_agrees_with_its_rerun():
    figures = run_study(small(), workers=0).figures
    assert figures["winner"]["flywheels"] > 0 and figures["rerun_difference"] < 1e-3


def test_positions_fix_the_number_of_turbines_and_leave_out_rotors_that_do_not_fit():
    space = design_space(small({"x": [0, 100], "y": [0, 0]}, turbines={"catalogue": None}))
    assert space.turbine_counts == [2]
    assert max(turbine.diameter for turbine in space.turbines.values()) == 100
    assert "rotors would overlap" in space.notes[-1] and TYPE in space.notes[-1]


def test_the_example_has_a_layout_and_the_length_scale_of_iec():
    study = load_study("farm_optimisation")
    assert study.layout is not None and study.wind.length_scale == 1361


@pytest.mark.parametrize(
    ("layout", "changes", "message"),
    [
        ({"x": [0, 100], "y": [0, 0]}, {}, "layout: for N117/2400, turbines 1 and 2 stand 100 m"),
        ({"x": [0], "y": [0]}, {"turbines": {"counts": [1, 2]}}, "counts: .*places for 1 turbine"),
        ({"spacing": 5}, {"turbines": {"counts": [201]}}, "counts: .*200 turbines at most"),
        ({"spacing": 5}, {"turbines": {"thrust_curves": {"N117": "ct.csv"}}}, "mean N117/2400"),
        (None, {"wind": {"rose": [1, 2, 3, 4]}}, "layout: is missing"),
    ],
)
def test_a_slip_in_a_layout_is_named(layout, changes, message):
    with pytest.raises(InputError, match=message):
        run_study(small(layout, **changes), workers=0)


def test_a_curve_from_a_file_needs_its_diameter(tmp_path):
    (tmp_path / "mine.csv").write_text("Speed (m/s),Power (kW)\n3,0\n12,2500\n25,2500\n")
    with pytest.raises(InputError, match=r"turbines\.files\[1\]\.diameter: is missing"):
        design_space(small(turbines={"files": [{"file": tmp_path / "mine.csv"}]}))
