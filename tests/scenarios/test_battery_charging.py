import pytest

import windfmu
from support.needs import shared

BLOCKS, KWH = 6, 3.6e6


@pytest.fixture(scope="module")
def scenario():
    return windfmu.load_scenario("battery_charging")


def figure(result, name):
    return result.summary["figures"][name]["value"]


def test_it_fills_the_bank_and_then_holds_the_charge_voltage(scenario):
    result = windfmu.run(scenario)
    assert result.summary["energy"]["residual_fraction"] < 0.005
    assert result.summary["energy"]["delivered"] == pytest.approx(0.6 * 6 * KWH)
    assert 90 < figure(result, "final_soc") < 100
    assert figure(result, "dumped_energy") > 0
    assert result.table["storage.voltage"].max() == pytest.approx(BLOCKS * 14.1, rel=0.01)


def test_a_measured_day_balances_and_does_not_depend_on_the_step(scenario):
    day = scenario.with_wind(shared("data/wind/mast_year.csv"), column="Spd40mN")
    day = day.with_simulation(stop="24 h", record_interval=600)
    whole, half = (windfmu.run(day.with_simulation(step=step)) for step in (0.25, 0.125))
    assert scenario.simulation.step == 0.25
    residual = 100 * whole.summary["energy"]["residual_fraction"]
    assert residual <= 0.5
    delivered = [result.summary["energy"]["delivered"] for result in (whole, half)]
    assert delivered[0] == pytest.approx(delivered[1], rel=0.005)
    # A load that is always served cannot show an error of the step; the generator's energy can.
    generated = [figure(result, "generated_energy") for result in (whole, half)]
    assert generated[0] == pytest.approx(generated[1], rel=0.005)


def test_a_calm_sheds_the_load_before_the_battery_is_empty(scenario):
    calm = scenario.with_values({"wind.mean_speed": 0}).with_simulation(stop="24 h")
    result = windfmu.run(calm)
    assert figure(result, "final_soc") == pytest.approx(20, abs=0.1)
    assert result.table["storage.voltage"].min() > BLOCKS * 11.5
    served = result.summary["energy"]["delivered"] / KWH
    assert served + figure(result, "unserved_energy") == pytest.approx(0.6 * 24)


@pytest.mark.parametrize("mean_speed", [5, 12, 45])
def test_a_delay_on_every_connection_changes_little(scenario, mean_speed):
    windy = scenario.with_values({"wind.mean_speed": mean_speed})
    usual = windfmu.run(windy)
    delayed = windfmu.run(windy.with_simulation(algorithm="jacobi", loops="delay"))
    for result in (usual, delayed):
        assert result.summary["energy"]["residual_fraction"] < 0.005
        assert result.table["storage.voltage"].max() < BLOCKS * 14.4
    for name in ("generated_energy", "dumped_energy", "final_soc"):
        assert figure(delayed, name) == pytest.approx(figure(usual, name), rel=0.01)
