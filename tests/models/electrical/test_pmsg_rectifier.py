import runpy
from math import pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.bridge import BREEZE, MEAN, SWITCHING, reference, short_circuit, steady
from support.fmus import Fmu
from support.needs import ROOT
from windfmu.models.electrical import _bridge_table as table

TOPIC = "Generator and rectifier"


@pytest.fixture(scope="module")
def tool():
    return runpy.run_path(str(ROOT / "tools" / "bridge_table.py"))


def settled(preset, wind, dc_voltage, start, **values):
    """The speed and the DC power at which the presets' rotor and generator come to rest."""
    with (
        Fmu("HawtRotor", preset=preset, wind_speed=wind, initial_speed=start, **values) as rotor,
        Fmu(MEAN, preset=preset, dc_voltage=dc_voltage) as generator,
    ):
        for _ in range(600):
            generator["speed"] = rotor["speed"]
            rotor["load_torque"] = generator["torque"]
            rotor.step(0.5)
        return rotor["speed"], generator["power"]


def test_the_table_is_what_its_script_writes(tool):
    fresh = {}
    exec(tool["source"](), fresh)
    for name in "KNEE", "SHARES", "DEPTHS", "CURRENTS", "SQUARES":
        assert getattr(table, name) == pytest.approx(fresh[name], rel=1e-3)


def test_between_its_nodes_it_stays_near_the_exact_circuit(tool, validate):
    worst, random = 0, np.random.default_rng(1)
    for resistance in 10 ** random.uniform(-3, 3, 40):
        machine = {"resistance": resistance, "inductance": 1, "flux_linkage": 1, "pole_pairs": 1}
        with Fmu(MEAN, speed=1, diode_drop=0, **machine) as fmu:
            for depth in random.uniform(0.03, 1, 30) ** 2.5:
                voltage = fmu["dc_voltage"] = 3**0.5 * (1 - depth)
                current, squares = tool["solve"](depth, resistance, 1)
                torque = voltage * current + resistance * squares
                errors = fmu["dc_current"] / current - 1, fmu["torque"] / torque - 1
                worst = max(worst, *np.abs(errors))
    what = f"{MEAN}: worst error in DC current or torque, 1200 points, R/X of 0.001 to 1000, %"
    validate.error(TOPIC, what, 100 * worst, "piecewise closed form of the circuit", at_most=3)


@given(ratio=st.floats(-2, 2), share=st.floats(0, 0.99), speed=st.floats(5, 60))
def test_it_follows_the_switching_model_for_any_machine(ratio, share, speed):
    machine = {"resistance": 10**ratio * 20 * speed * 1.65e-3, "diode_drop": 0}
    voltage, settle = (
        share * 3**0.5 * 20 * speed * 0.151614,
        (1 + 50 / (1 + 10 ** (ratio + 2))) / speed,
    )
    ours, outside = (
        steady(model, speed, voltage, 2 * settle, **machine) for model in (MEAN, SWITCHING)
    )
    assert ours == pytest.approx({key: outside[key] for key in ours}, rel=0.03)


@pytest.mark.parametrize("resistance", [0, 0.01, 0.22, 1, 30])
def test_the_current_falls_steadily_as_the_voltage_rises(resistance):
    with Fmu(MEAN, speed=30, resistance=resistance, diode_drop=0) as fmu:
        currents = fmu.run(157.5, 0.05, ["dc_current"], {"dc_voltage": float})["dc_current"]
    highest = short_circuit(30, **BREEZE | {"resistance": resistance})["dc_current"]
    assert -0.002 * highest < np.diff(currents).min() <= np.diff(currents).max() < 0


@pytest.mark.parametrize("resistance", [0, 0.01, 0.22, 1, 30])
def test_the_current_rises_steadily_with_the_speed(resistance):
    with Fmu(MEAN, dc_voltage=48, resistance=resistance) as fmu:
        currents = fmu.run(60, 0.02, ["dc_current"], {"speed": float})["dc_current"]
    assert 0 <= np.diff(currents).min() <= np.diff(currents).max() < 0.01 * currents[-1]


def test_with_the_rotor_it_gives_the_breeze_power_curves(validate):
    rows, power = reference("breeze_power_curve.csv"), {}
    for row in rows:
        voltage, wind = row["dc_voltage"], row["wind_speed"]
        onset = voltage / (3**0.5 * 20 * 0.151614)
        speed, power[voltage, wind] = settled("breeze5000", wind, voltage, onset, furling_speed=99)
        assert speed * 30 / pi == pytest.approx(row["rpm"], rel=0.01)
    ours, outside = max(
        ((power[row["dc_voltage"], row["wind_speed"]], row["dc_power"]) for row in rows),
        key=lambda pair: abs(pair[0] - pair[1]) / max(0.03 * pair[1], 25),
    )
    what = f"Breeze 5000 on 24 to 120 V: DC power at the worst of {len(rows)} points, W"
    validate(TOPIC, what, ours, outside, "rotor against ngspice's torque", rel=0.03, abs=25)

    voltages = 24, 48, 72, 96, 120
    cut_in = [
        min(wind for (v, wind), p in power.items() if v == each and p > 25) for each in voltages
    ]
    assert cut_in == [3, 3, 4, 5, 7]
    top = [power[voltage, 12] for voltage in voltages]
    assert top[:4] == sorted(top[:4])
    assert top[4] == pytest.approx(top[3], rel=0.05)


def test_the_furling_pair_peaks_at_10_kw_near_12_m_s(validate):
    power = {wind: settled("furling10k", wind, 400, 16)[1] for wind in (10, 11, 12, 13, 16, 25)}
    assert max(power, key=power.get) == 12
    what = "furling10k, rotor and generator into 400 V: highest DC power, W"
    validate(TOPIC, what, power[12], 1e4, "the turbine's reported rating", rel=0.05)


def test_the_montana_generator_holds_its_rotor_near_the_best_speed():
    for wind in 8, 10, 12, 14:
        speed, _ = settled("fortis_montana", wind, 300, 13)
        assert 3.5 < speed * 2.52 / min(wind, 11) < 5.2
