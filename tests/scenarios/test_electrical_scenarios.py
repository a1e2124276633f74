"""furling_turbine, rooftop_vawt and rectifier_waveforms."""

from functools import cache
from math import pi

import numpy as np
import pytest

import windfmu
from support.bridge import ngspice
from support.needs import shared

STEPS = {"furling_turbine": 0.01, "rooftop_vawt": 0.01, "rectifier_waveforms": 5e-5}
every_scenario = pytest.mark.parametrize("name", STEPS)


@cache
def usual(name):
    return windfmu.run(windfmu.load_scenario(name))


def figures(result):
    return {name: figure["value"] for name, figure in result.summary["figures"].items()}


def energies(result):
    return result.table["generator.dc_energy"].iloc[-1], result.summary["energy"]["delivered"]


def residual(result):
    return abs(result.summary["energy"]["residual_fraction"])


def in_steady_mean(name, speed, folder):
    record = folder / "wind.csv"
    rows = "".join(f"2024-01-01 00:{minute}0,{speed}\n" for minute in range(6))
    record.write_text(f"Timestamp,Wind speed\n{rows}", encoding="utf-8")
    return windfmu.run(windfmu.load_scenario(name).with_wind(record))


@every_scenario
def test_it_balances_in_its_own_wind_and_in_a_measured_one(name):
    scenario = windfmu.load_scenario(name)
    measured = windfmu.run(scenario.with_wind(shared("data/wind/mast_year.csv"), column="Spd40mN"))
    assert energies(measured)[0] != energies(usual(name))[0]
    worst = 100 * max(residual(usual(name)), residual(measured))
    assert worst <= 0.5


@every_scenario
def test_neither_half_the_step_nor_a_delay_on_every_connection_matters(name):
    scenario = windfmu.load_scenario(name)
    for change in {"step": STEPS[name] / 2}, {"algorithm": "jacobi"}:
        result = windfmu.run(scenario.with_simulation(**change))
        assert result.summary["energy"] != usual(name).summary["energy"]
        assert energies(result) == pytest.approx(energies(usual(name)), rel=0.005)
        assert figures(result) == pytest.approx(figures(usual(name)), rel=0.01)


@pytest.mark.parametrize("name", ["furling_turbine", "rooftop_vawt"])
@pytest.mark.parametrize("speed", [0.1, 18, 45])
def test_calm_gale_and_storm_leave_it_within_its_ratings(name, speed, tmp_path):
    result = in_steady_mean(name, speed, tmp_path)
    assert residual(result) < 0.005
    # A run starts unfurled, so a storm's first seconds overspeed the rotor.
    table = result.table[result.table["time"] > 15]
    assert 0 <= table["link.voltage"].min() <= table["link.voltage"].max() < 900
    assert table["rotor.speed"].max() * 30 / pi < 400


def test_the_furling_turbine_rides_out_its_storm():
    result = usual("furling_turbine")
    table, found = result.table, figures(result)
    assert table["wind.speed"].max() > 35
    assert table["inverter.power"].max() == pytest.approx(1e4, rel=0.02)
    assert table["link.voltage"].median() == pytest.approx(400, rel=0.01)
    assert table["inverter.ac_voltage"].min() == 400
    assert found["peak_power"] == pytest.approx(table["generator.power"].max() / 1e3, rel=0.03)
    assert found["peak_speed"] == pytest.approx(table["rotor.speed"].max() * 30 / pi, rel=0.01)
    # The mean wind, 8 + 10 (1 - cos x) over 16 minutes, is above 12 m/s for this long.
    assert found["time_furled"] == pytest.approx(16 * (1 - np.arccos(0.6) / pi), rel=0.1)


def test_the_vawts_share_is_its_captured_energy_over_that_at_peak_cp():
    result = usual("rooftop_vawt")
    available = 0.5 * 1.225 * 26 * 0.39 * result.table["wind.speed"] ** 3
    share = 100 * result.table["rotor.power"].clip(lower=0).mean() / available.mean()
    assert figures(result)["captured_share"] == pytest.approx(share, rel=0.01)
    assert 85 < share < 100


@pytest.mark.parametrize(
    ("method", "least"), [("tip_speed_ratio", 80), ("perturb_and_observe", 60)]
)
def test_in_turbulence_the_other_methods_capture_most_of_the_energy(method, least):
    result = windfmu.run(windfmu.load_scenario("rooftop_vawt").with_values({"mppt.method": method}))
    assert residual(result) < 0.005
    assert least < figures(result)["captured_share"] < 100


def test_the_waveforms_figures_are_those_of_ngspice_at_its_speed_and_voltage():
    result = usual("rectifier_waveforms")
    end = result.table[result.table["time"] > 0.47]
    outside = ngspice(end["rotor.speed"].mean() * 30 / pi, end["battery.voltage"].mean() + 2 * 0.9)
    for name in "dc_current", "torque":
        assert figures(result)[name] == pytest.approx(outside[name], rel=0.01)
    # ngspice's battery has no resistance, and its shaft no ripple.
    assert figures(result)["dc_ripple"] == pytest.approx(outside["dc_ripple"], rel=0.03)
