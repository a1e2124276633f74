import pytest

import windfmu
from support.ac_plants import one_genset, rows_of, two_gensets


def test_under_droop_the_sets_share_a_step_by_rating_over_droop(validate):
    scenario = two_gensets({"load.power_demand": 500e3}, stop=20)
    last = rows_of(scenario.with_values({"second.droop": 0.05, "load.damping": 1.5}))[0].iloc[-1]
    fall = 100e3 / (499e3 / 0.04 + 824e3 / 0.05 + 1.5 * 500e3)
    what, source = "Steady fall under droop (Hz)", "f0 P / (sum of S / droop + damping load)"
    validate(
        "Frequency of an AC node", what, 60 - last["bus.frequency"], 60 * fall, source, rel=1e-4
    )
    assert last["first.power"] == pytest.approx(499e3 * (400 / 1323 + fall / 0.04), rel=1e-5)


def test_integral_action_brings_the_frequency_back_with_a_known_loss_of_cycles():
    rows, _ = rows_of(one_genset(stop=40).with_values({"first.reset_rate": 0.5}))
    assert rows["bus.frequency"][40] == pytest.approx(60, abs=1e-5)
    lost_cycles = (60 - rows["bus.frequency"]).sum() * 0.01
    assert lost_cycles == pytest.approx(60 * 0.04 / 0.5 * 50 / 499, rel=1e-3)


def test_it_gives_no_more_than_110_percent_and_does_not_wind_up():
    values = {"rated_power": 1e5, "initial_power": 5e4, "reset_rate": 1, "deviation": -0.05}
    genset = windfmu.PlainModel("GovernedGenset", values)
    genset.step(100.0)
    assert genset["power"] == pytest.approx(1.1e5)
    genset["deviation"] = 0.01
    genset.step(1.0)
    assert genset["power"] < 0.85e5


def test_a_start_past_its_rating_is_refused():
    with pytest.raises(windfmu.InputError, match=r"at most 1\.1 times rated_power"):
        windfmu.run(one_genset().with_values({"first.rated_power": 1e5}))
