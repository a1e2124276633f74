from math import pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.bridge import SWITCHING
from support.fmus import Fmu

R, L, FLUX, PAIRS = 0.22, 1.65e-3, 0.151614, 20
SAMPLES = 3600


def period_of(speed, **values):
    """The waveforms of one settled period, without its repeated end, and the readings after it."""
    period = 2 * pi / (PAIRS * speed)
    with Fmu(SWITCHING, speed=speed, **values) as fmu:
        fmu.step(30 * period)
        waves = fmu.run(31 * period, period / SAMPLES)
    return {name: wave[:-1] for name, wave in waves.items()}, {n: w[-1] for n, w in waves.items()}


def phases(waves, quantity):
    return np.array([waves[f"{quantity}_{phase}"] for phase in "abc"])


@pytest.mark.parametrize("speed", [9.4, 11, 25], ids=["pulses", "two and three", "three"])
def test_the_readings_are_those_of_its_waveforms(speed):
    waves, readings = period_of(speed, dc_voltage=48)
    spectrum = abs(np.fft.rfft(waves["current_a"]))
    expected = {
        "current_thd": np.linalg.norm(spectrum[2:]) / spectrum[1],
        "phase_current_rms": np.sqrt(np.mean(waves["current_a"] ** 2)),
        "mean_dc_current": waves["dc_current"].mean(),
        "mean_torque": waves["torque"].mean(),
        "dc_ripple": np.ptp(waves["dc_current"]),
        "torque_ripple": np.ptp(waves["torque"]),
    }
    assert {name: readings[name] for name in expected} == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("speed", [9.7, 12, 25])
@pytest.mark.parametrize("saliency", [0.6, 2.5])
def test_a_salient_machine_obeys_its_dq_equations(speed, saliency):
    transformer = {"transformer_resistance": 0.05, "transformer_inductance": 4e-4}
    waves, _ = period_of(speed, dc_voltage=48, saliency=saliency, **transformer)
    frequency, l_d, l_q = PAIRS * speed, L, saliency * L
    turn = 2 / 3 * np.exp(-1j * (frequency * waves["time"] - 2 * pi / 3 * np.arange(3)[:, None]))
    v, i = ((turn * phases(waves, name)).sum(axis=0) for name in ("voltage", "current"))
    assert i == pytest.approx(waves["current_d"] + 1j * waves["current_q"], abs=1e-6)
    rate = np.gradient(i, waves["time"])
    v_d = -R * i.real - l_d * rate.real + frequency * l_q * i.imag
    v_q = -R * i.imag - l_q * rate.imag - frequency * l_d * i.real + frequency * FLUX
    # A difference quotient is wrong at the few samples beside a switching.
    assert np.quantile(abs(v_d + 1j * v_q - v), 0.99) < 0.01
    torque = 1.5 * PAIRS * (FLUX * i.imag - (l_d - l_q) * i.real * i.imag)
    assert waves["torque"] == pytest.approx(torque, abs=1e-5)


@pytest.mark.parametrize("speed", [9.7, 12, 25])
def test_current_flows_only_through_diodes_at_their_forward_voltage(speed):
    waves, _ = period_of(speed, dc_voltage=48, diode_drop=0.9, saliency=2)
    voltages, currents = phases(waves, "voltage"), phases(waves, "current")
    assert abs(currents.sum(axis=0)).max() < 1e-9
    assert np.ptp(voltages, axis=0).max() < 49.8 + 1e-4
    assert (voltages - voltages.min(axis=0))[currents > 0] == pytest.approx(49.8)
    assert (voltages.max(axis=0) - voltages)[currents < 0] == pytest.approx(49.8)
    assert waves["dc_current"] == pytest.approx(np.maximum(currents, 0).sum(axis=0))


def test_a_salient_short_circuit_meets_its_closed_form(validate):
    x_d, x_q, emf = 400 * L, 400 * 2 * L, 400 * FLUX
    i_d, i_q = emf * np.array([x_q, R]) / (R**2 + x_d * x_q)
    with Fmu(SWITCHING, speed=20, dc_voltage=0, diode_drop=0, saliency=2) as fmu:
        fmu.step(0.5)
        assert (fmu["current_d"], fmu["current_q"]) == pytest.approx((i_d, i_q), rel=1e-3)
        expected = 1.5 * R * (i_d**2 + i_q**2) / 20
        what = f"{SWITCHING}: short-circuit torque with L_q = 2 L_d, N.m"
        validate("Generator and rectifier", what, fmu["torque"], expected, "closed form", rel=1e-3)


def test_with_no_load_the_terminals_show_550_v_at_1000_rpm():
    waves, readings = period_of(1000 * pi / 30, dc_voltage=600)
    assert (waves["voltage_a"] - waves["voltage_b"]).max() == pytest.approx(550, rel=1e-4)
    assert readings["dc_energy"] == readings["current_thd"] == 0


@pytest.mark.parametrize("step", [2e-5, 1e-3, 1 / 60, 0.3])
def test_the_communication_step_does_not_matter(step):
    with Fmu(SWITCHING, speed=122 * pi / 30, dc_voltage=48) as fmu:
        fmu.run(0.3, step, ["torque"])
        means = fmu["mean_dc_current"], fmu["mean_torque"], fmu["dc_ripple"]
    assert means == pytest.approx((21.81, 96.58, 3.134), rel=0.005)  # ngspice 39


def test_when_the_shaft_stops_the_field_empties_into_the_battery():
    with Fmu(SWITCHING, speed=25, dc_voltage=48) as fmu:
        fmu.step(0.1)
        held, before = fmu["stored_energy"], fmu["dc_energy"] + fmu["lost_energy"]
        fmu["speed"] = 0
        fmu.step(10)
        assert fmu["dc_current"] == 0
        assert fmu["dc_energy"] + fmu["lost_energy"] - before == pytest.approx(held, rel=1e-4)


@given(
    ratio=st.floats(-3, 3),
    saliency=st.floats(0.2, 5),
    steps=st.lists(st.tuples(st.floats(-60, 60), st.floats(0, 300)), min_size=1, max_size=5),
)
def test_jumps_of_speed_and_voltage_make_no_energy(ratio, saliency, steps):
    with Fmu(SWITCHING, inductance=L * 10**ratio, saliency=saliency) as fmu:
        moved = 0
        for fmu["speed"], fmu["dc_voltage"] in steps:
            fmu.step(0.013)
            moved = max(moved, fmu["lost_energy"] + fmu["dc_energy"] + fmu["stored_energy"])
        assert abs(fmu.energy_residual()) <= 1e-4 * moved + 1e-9
