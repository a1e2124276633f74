import numpy as np
import pytest

import windfmu
from support.fmus import Fmu
from support.systems import part, scenario


def litres_per_kwh(power):
    with Fmu("DieselGenset", rated_power=10e3, run=True, power_demand=power) as fmu:
        fmu.step(3600)
        assert abs(fmu.energy_residual()) < 1e-9 * fmu["fuel_energy"]
        return 1e3 * fmu["fuel_used"] / (fmu["terminals_energy"] / 3.6e6)


def test_fuel_per_kwh_rises_at_part_load(validate):
    source = "fuel curve of HOMER's manual, as reported"
    for percent, expected in ((100, 0.306), (30, 0.383)):
        what = f"Genset fuel at {percent} % load (L/kWh)"
        validate("Diesel genset", what, litres_per_kwh(100 * percent), expected, source, rel=1e-6)
    assert (np.diff([litres_per_kwh(power) for power in range(3000, 10001, 1000)]) < 0).all()


@pytest.mark.parametrize(("demand", "power"), [(0, 900), (2000, 2000), (9000, 3000)])
def test_output_stays_between_the_minimum_load_and_the_rating(demand, power):
    with Fmu("DieselGenset", run=True, power_demand=demand) as fmu:
        assert fmu["power"] == fmu["fuel_flow"] == 0
        fmu.step(60)
        assert fmu["power"] == pytest.approx(power)


@pytest.mark.parametrize("step", [0.25, 1, 10])
def test_it_waits_for_the_start_delay_and_runs_out_its_minimum_time(step):
    with Fmu("DieselGenset", start_delay=20, minimum_run_time=100) as fmu:
        run = fmu.run(200, step, ["running"], {"run": lambda t: 10 <= t < 50})
        times = run["time"][run["running"] == 1]
        assert (times[0], times[-1] + step) == (30, 130)
        assert fmu["run_time"] == pytest.approx(100)
        assert fmu["starts"] == 1


def test_a_command_shorter_than_the_start_delay_starts_nothing():
    with Fmu("DieselGenset") as fmu:
        fmu.run(600, 1, ["running"], {"run": lambda t: t % 40 < 20})
        assert fmu["starts"] == fmu["fuel_used"] == 0


def test_it_stops_for_good_when_the_tank_is_empty():
    with Fmu("DieselGenset", initial_fuel=1e-3, run=True, power_demand=3e3) as fmu:
        fmu.step(7200)
        assert fmu["run_time"] == pytest.approx(3600 / (0.306 * 3), abs=1)
        assert 0.999e-3 < fmu["fuel_used"] <= 1e-3
        assert (fmu["power"], fmu["starts"]) == (0, 1)


def test_a_genset_of_no_power_never_starts():
    with Fmu("DieselGenset", rated_power=0, run=True, power_demand=500) as fmu:
        fmu.step(600)
        assert (fmu["starts"], fmu["run_time"], fmu["power"]) == (0, 0, 0)


def month(**values):
    return windfmu.run(scenario({"g": part("DieselGenset", **values)}, stop="30 d", step="1 d"))


def test_a_run_warns_of_the_time_at_which_the_tank_ran_dry():
    with pytest.warns(windfmu.RunWarning, match="g.fuel_left .* empty tank; raise initial_fuel"):
        result = month(rated_power=500e3, power_demand=300e3, run=True, sample_time=60)
    hours = 10_000 / (0.033 * 500 + 0.273 * 300)
    assert result.summary["limits"][0]["time"] == pytest.approx(3600 * hours, abs=180)


@pytest.mark.parametrize("values", [{"run": False}, {"run": True, "rated_power": 0}])
def test_an_empty_tank_that_nobody_needs_gets_no_warning(values):
    assert month(initial_fuel=0, sample_time=3600, **values).summary["warnings"] == []


def test_the_default_tank_lasts_a_year_at_3_kw():
    with Fmu("DieselGenset", run=True, power_demand=3e3, sample_time=3600) as fmu:
        fmu.step(365 * 86400)
        assert fmu["power"] == 3e3
