import math

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException

import windfmu
from support.fmus import Fmu, recipe_and_layout

HOUR = 3600
# A straight rest voltage, quick diffusion, and nothing that depends on temperature or level.
PLAIN = {
    "rest_voltage": [(0, 3), (1, 4)],
    "diffusion_time": 1,
    "empty_rise": 0,
    "cold_loss": 0,
    "cycle_life": 1e9,
    "calendar_life": 1e15,
    **{f"{each}_activation": 0 for each in ("resistance", "pair", "diffusion")},
}


def battery(**values):
    return Fmu("CircuitBattery", **values)


def test_it_has_every_input_output_and_port_of_the_battery():
    ours, theirs = (recipe_and_layout(model)[1] for model in ("CircuitBattery", "Battery"))
    for name, variable in theirs.variables.items():
        assert variable.causality == "parameter" or ours.variables[name].unit == variable.unit
    assert set(theirs.flows) <= set(ours.flows)


def test_a_step_of_current_gives_the_circuits_response(validate):
    with battery(**PLAIN, series=3, parallel=2, capacity=10, current=20) as fmu:
        fmu.step(100)
        current = 5  # in each cell of 5 A.h
        pairs = 0.01 * -math.expm1(-100 / 30) + 0.005 * -math.expm1(-100 / 600)
        lag = current / (5 * HOUR)  # of the surface: i tau (1 - c) / (c Q)
        expected = 3 * (3.8 - 100 / HOUR - lag - current * (0.025 + pairs))
        what = "CircuitBattery 100 s into a step of 1 C (V)"
        validate("Storage", what, fmu["voltage"], expected, "closed form", rel=1e-5)
        assert fmu["soc"] == pytest.approx(0.8 - 100 / HOUR)


def test_the_cold_raises_the_resistance_as_arrhenius_has_it():
    values = PLAIN | {"resistance_activation": 3000, "ambient_temperature": 273.15}
    with battery(**values, current=2) as fmu:
        assert (3.8 - fmu["voltage"]) / 2 == pytest.approx(
            0.025 * math.exp(3000 * 25 / 273.15 / 298.15)
        )


def test_a_steady_current_warms_it_to_its_losses_over_its_cooling():
    with battery(**PLAIN, current=1, heat_capacity=10, slow_time=30) as fmu:
        fmu.step(2000)
        diffusion = 0.5 / (5 * HOUR * 0.5)  # half the current, across the lag between the wells
        assert fmu["temperature"] - 298.15 == pytest.approx((0.04 + diffusion) / 0.1, rel=1e-4)


def test_its_calendar_life_or_its_cycle_life_wears_it_out():
    with battery(calendar_life=1e8) as fmu:
        fmu.step(1e8)
        assert fmu["health"] == pytest.approx(0.8)
        assert fmu["ageing_energy"] == pytest.approx(fmu["stored_energy"] / 4, rel=1e-4)
    with battery(cycle_life=3, calendar_life=1e15) as fmu:
        for current in [2.5, -2.5] * 6:
            fmu["current"] = current
            fmu.step(HOUR)
        assert fmu["health"] == pytest.approx(0.8)


def test_a_rest_voltage_sets_the_first_charge():
    with battery(**PLAIN, series=2, initial_voltage=6.5) as fmu:
        assert (fmu["voltage"], fmu["soc"]) == pytest.approx((6.5, 0.25))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rest_voltage": [(0, 3), (100, 4)]}, "from level 0 to level 1"),
        ({"rest_voltage": [(0, 4), (1, 3)]}, "end higher"),
        ({"initial_voltage": 3.7, "series": 4}, "times series"),
    ],
)
def test_a_table_or_a_voltage_in_the_wrong_terms_is_refused(capsys, values, message):
    with pytest.raises(FMICallException):
        battery(**values)
    assert message in capsys.readouterr().out


@pytest.mark.parametrize("preset", ["lg_m50", "bboxx17"])
def test_forced_past_both_ends_it_gives_no_more_than_it_held(preset):
    with battery(preset=preset, cycle_life=1e9) as fmu:
        fmu["current"] = -fmu["capacity"] / 2
        fmu.step(10 * HOUR)
        held, before = fmu["stored_energy"], fmu["terminals_energy"]
        with battery(preset=preset, initial_soc=1) as full:
            assert fmu["soc"] == 1 and held < 1.07 * full["stored_energy"]
        fmu["current"] = fmu["capacity"] / 2
        fmu.step(10 * HOUR)
        assert fmu["voltage"] == fmu["soc"] == 0
        assert 0.8 * held < fmu["terminals_energy"] - before < held
        assert abs(fmu.energy_residual()) < 1e-4 * held


@pytest.mark.parametrize("preset", ["lg_m50", "bboxx17"])
def test_the_charge_limit_fills_it_smoothly_in_steps_of_five_minutes(preset):
    with battery(preset=preset, initial_soc=0.1) as fmu:
        run = fmu.run(
            24 * HOUR, 300, ["voltage", "soc"], {"current": lambda _: -fmu["charge_limit"]}
        )
        assert run["voltage"].max() < 1.005 * fmu["charge_voltage"]
        assert run["soc"][-1] > 0.99 and np.diff(run["soc"]).min() > -1e-4


def test_the_village_runs_on_lithium_by_changing_that_one_component(validate):
    village = windfmu.load_scenario("hybrid_village")
    values = {"series": 20, "parallel": 40, "initial_soc": 0.6}
    bank = windfmu.Model(model="CircuitBattery", preset="lg_m50", parameters=values)
    components = village.components | {"battery": bank}
    result = windfmu.run(village.model_copy(update={"components": components}))
    assert result.table["battery.voltage"].between(20 * 3.3, 20 * 4.2).all()
    assert np.ptp(result.table["battery.soc"]) > 0.2
    assert result.summary["figures"]["unserved_energy"]["value"] < 0.01
    residual = 100 * result.summary["energy"]["residual_fraction"]
    what = "`hybrid_village` on a lithium bank: energy residual (%)"
    validate.error("Storage", what, residual, "conservation of energy", at_most=0.5)
