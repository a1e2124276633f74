import numpy as np
import pytest

import windfmu

HOUR = 3600
LIMIT = 1.5e6  # W in a minute


@pytest.fixture(scope="module")
def farm():
    return windfmu.load_scenario("wind_farm")


@pytest.fixture(scope="module")
def morning(farm):
    return windfmu.run(farm.with_simulation(stop="3 h"))


def figures(result):
    return {name: figure["value"] for name, figure in result.summary["figures"].items()}


def test_it_runs_with_no_note_and_no_warning_and_all_its_ports_are_joined(morning):
    assert morning.summary["notes"] == morning.summary["warnings"] == []
    energy, found = morning.summary["energy"], figures(morning)
    assert abs(energy["residual_fraction"]) < 0.005
    assert 0.98 * found["generated"] < found["delivered"] < 1.01 * found["generated"]


def test_the_meter_counts_the_minutes_whose_recorded_means_break_the_limit(morning):
    found = figures(morning)
    for column, suffix in (("grid_power", ""), ("unsmoothed_power", "_without_store")):
        means = morning.table[f"smoother.{column}"].to_numpy()[1:]
        broken = np.abs(np.diff(means)) > 1.01 * LIMIT
        begins = np.diff(broken.astype(int), prepend=0) > 0
        # A row's mean is of the steps' ends, so a minute right at the limit may fall either way.
        assert found[f"violation_time{suffix}"] == pytest.approx(broken.sum(), abs=2)
        assert found[f"violations{suffix}"] == pytest.approx(begins.sum(), abs=2)
    assert found["violation_time_without_store"] > 20
    assert found["violation_time"] < 0.1 * found["violation_time_without_store"]


def test_its_first_two_weeks_have_a_calm_and_a_storm(farm):
    climate = {"climate": farm.to_dict()["components"]["climate"]}
    alone = {"components": climate, "simulation": {"stop": "14 d", "step": 600}}
    speeds = windfmu.run(windfmu.Scenario.from_dict(alone)).table["climate.mean_speed"]
    assert speeds.min() < 1 and speeds.max() > 28


def test_in_a_record_of_a_calm_and_a_storm_it_stops_restarts_and_closes_its_energy(farm, tmp_path):
    hours, speeds = [0, 0.5, 1, 2, 3, 3.5, 4.5, 5], [8, 0, 0, 15, 31, 31, 16, 16]
    times = np.arange(0, 5 * HOUR + 1, 600)
    rows = [f"{time},{np.interp(time / HOUR, hours, speeds)},270" for time in times]
    (tmp_path / "mast.csv").write_text("\n".join(["Time (s),Speed (m/s),Direction (deg)", *rows]))
    result = windfmu.run(farm.with_wind(tmp_path / "mast.csv").with_simulation(stop="5 h"))
    power = result.table.set_index("time")["smoother.unsmoothed_power"]
    assert power[0.9 * HOUR] == power[3.5 * HOUR] == 0
    assert [power[2.3 * HOUR], power[5 * HOUR]] == pytest.approx([30e6, 30e6], rel=0.02)
    assert abs(result.summary["energy"]["residual_fraction"]) < 0.005
    assert result.summary["warnings"] == []
    # In a west wind, the western turbines stand free.
    losses = result.table.filter(regex=r"wake_loss\[\d\]$").iloc[-1].to_numpy()
    assert list(losses > 0.001) == [False, True, True] * 2
