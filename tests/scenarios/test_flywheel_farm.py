import pytest

import windfmu
from support.needs import shared

STATES = ("autonomous_time", "parallel_time", "charging_time", "idle_time")


def figures(scenario):
    summary = windfmu.run(scenario).summary
    assert abs(summary["energy"]["residual_fraction"]) < 0.005
    return {name: figure["value"] for name, figure in summary["figures"].items()}


@pytest.fixture(scope="module")
def farm():
    return windfmu.load_scenario("flywheel_farm")


@pytest.fixture(scope="module")
def usual(farm):
    return figures(farm)


def test_the_states_fill_the_run_and_k_l_is_the_ratio_of_the_counts(usual):
    assert sum(usual[state] for state in STATES) == pytest.approx(14 * 24)
    assert 0 < usual["eliminated_gaps"] < usual["admissible_gaps"] < usual["gaps"]
    assert usual["k_l"] == usual["eliminated_gaps"] / usual["admissible_gaps"]
    assert usual["delivered"] < usual["generated"] - 0.01 * 14 * 24


@pytest.mark.parametrize("change", [{"step": 0.5}, {"algorithm": "jacobi", "loops": "delay"}])
def test_a_halved_step_or_a_delay_on_every_connection_changes_little(farm, usual, change):
    changed = figures(farm.with_simulation(**change))
    assert changed["delivered"] == pytest.approx(usual["delivered"], rel=0.001)
    assert changed["k_l"] == pytest.approx(usual["k_l"], abs=0.02)
    for name in ("gaps", "parallel_time", "charging_time"):
        assert changed[name] == pytest.approx(usual[name], rel=0.05)


def test_a_month_of_measured_wind_meets_all_four_states(farm):
    measured = farm.with_wind(shared("data/wind/mast_year.csv"), "Spd80mN")
    found = figures(measured.with_simulation(stop="30 d", step=2))
    assert all(found[state] > 0 for state in STATES)


@pytest.mark.parametrize("speed", [0, 45])
def test_in_a_calm_or_a_storm_the_store_bridges_the_start_of_one_long_gap(farm, tmp_path, speed):
    (tmp_path / "mast.csv").write_text(f"Time (s),Speed (m/s)\n0,{speed}\n7200,{speed}\n")
    steady = farm.with_wind(tmp_path / "mast.csv").with_values({"wind.turbulence_intensity": 0})
    found = figures(steady.with_simulation(stop="2 h"))
    assert (found["generated"], found["gaps"], found["admissible_gaps"]) == (0, 1, 0)
    assert found["autonomous_time"] == pytest.approx(0.25, rel=0.005)
    assert found["delivered"] == pytest.approx(0.25 * 0.26 - 2 * 0.01, rel=0.005)
