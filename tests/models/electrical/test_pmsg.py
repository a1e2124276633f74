"""What both rectifier models must show."""

from math import acos, pi, sin

import pytest

from support.bridge import BREEZE, MEAN, SWITCHING, ngspice, reference, short_circuit, steady
from support.fmus import Fmu

TOPIC = "Generator and rectifier"
ALLOWED = {MEAN: 3, SWITCHING: 1}
WHAT = {
    "dc_current": "DC current",
    "torque": "torque",
    "phase_rms": "rms phase current",
    "dc_ripple": "DC ripple",
}
pytestmark = pytest.mark.parametrize("model", [MEAN, SWITCHING])


def worst_errors(pairs):
    """In percent, with no allowance for small currents."""
    return {
        key: max(100 * abs(ours[key] / outside[key] - 1) for ours, outside in pairs)
        for key in pairs[0][0]
    }


def test_it_meets_the_ngspice_table(model, validate):
    pairs = []
    for row in reference("bridge.csv"):
        machine = {name: row[name] for name in BREEZE}
        pairs.append((steady(model, row["rpm"] * pi / 30, row["dc_voltage"], **machine), row))
    for key, error in worst_errors(pairs).items():
        what = f"{model}: worst error in {WHAT[key]} at {len(pairs)} points of two machines, %"
        validate.error(TOPIC, what, error, "ngspice 39", at_most=ALLOWED[model])


def test_it_meets_fresh_ngspice_runs_of_other_machines(model, validate):
    pairs = []
    for ratio, rpm, pole_pairs, flux, reactance in [
        (0.03, 420, 9, 0.62, 7.0),
        (0.15, 95, 32, 0.8, 2.2),
        (0.6, 700, 6, 0.21, 0.9),
        (1.7, 260, 14, 0.35, 1.3),
        (5.0, 150, 8, 1.4, 0.5),
    ]:
        speed = rpm * pi / 30
        machine = {"resistance": ratio * reactance, "inductance": reactance / speed / pole_pairs}
        machine |= {"flux_linkage": flux, "pole_pairs": pole_pairs}
        for share in 0.975, 0.935, 0.83, 0.6, 0.15:
            voltage = share * 3**0.5 * flux * speed * pole_pairs
            outside = ngspice(rpm, voltage, **machine)
            pairs.append((steady(model, speed, voltage, 2.0, **machine), outside))
    errors = worst_errors(pairs)
    what = f"{model}: worst error in DC current or torque, five machines with R/X of 0.03 to 5, %"
    error = max(errors["dc_current"], errors["torque"])
    validate.error(TOPIC, what, error, "ngspice, run by the test", at_most=ALLOWED[model])


def test_a_transformer_acts_as_the_machine_seen_from_its_bridge_side(model):
    transformer = {"transformer_resistance": 0.1, "transformer_inductance": 0.7e-3}
    ours = steady(model, 8 * pi, 40, transformer_ratio=0.5, diode_drop=0.9, **transformer)
    seen = {"resistance": 0.32 / 4, "inductance": 2.35e-3 / 4, "flux_linkage": 0.151614 / 2}
    outside = ngspice(240, 40 + 2 * 0.9, **seen)
    assert ours["dc_current"] == pytest.approx(outside["dc_current"], rel=0.005)
    assert ours["torque"] == pytest.approx(outside["torque"], rel=0.005)
    assert ours["phase_rms"] == pytest.approx(outside["phase_rms"] / 2, rel=0.005)


@pytest.mark.parametrize("dc_voltage", [0, -1])
@pytest.mark.parametrize("speed", [3, 40])
def test_a_short_circuit_meets_its_closed_form(model, speed, dc_voltage):
    ours = steady(model, speed, dc_voltage, diode_drop=0)
    for key, expected in short_circuit(speed, **BREEZE).items():
        assert ours[key] == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("voltage", [20, 60, 100])
def test_without_resistance_three_diodes_meet_their_closed_form(model, voltage):
    emf, reactance = 600 * 0.151614, 600 * 1.65e-3
    expected = 3 / pi * (emf**2 - (2 * pi / 9 * voltage) ** 2) ** 0.5 / reactance
    ours = steady(model, 30, voltage, resistance=0, diode_drop=0)
    assert ours["dc_current"] == pytest.approx(expected, rel=0.003)
    assert ours["torque"] == pytest.approx(expected * voltage / 30, rel=0.003)


@pytest.mark.parametrize("share", [0.88, 0.96, 0.995])
def test_without_inductance_the_pulses_meet_their_closed_form(model, share):
    peak, half_width = 3**0.5 * 600 * 0.151614, acos(share)
    expected = 3 / pi * peak * (sin(half_width) - share * half_width) / 0.22
    ours = steady(model, 30, share * peak, 0.05, inductance=1e-9, diode_drop=0)
    assert ours["dc_current"] == pytest.approx(expected, rel=0.005)


def test_conduction_starts_where_the_line_peak_passes_the_voltage_and_two_drops(model):
    onset = (48 + 2 * 0.9) / (3**0.5 * 20 * 0.151614)
    assert steady(model, 0.999 * onset, 48, diode_drop=0.9)["torque"] == 0
    assert steady(model, 1.001 * onset, 48, diode_drop=0.9)["torque"] > 0


def test_turning_backward_reverses_the_torque_alone(model):
    forward, backward = steady(model, 15, 48), steady(model, -15, 48)
    assert backward == pytest.approx(forward | {"torque": -forward["torque"]}, rel=1e-3)


def test_at_rest_with_no_voltage_nothing_flows(model):
    assert set(steady(model, 0, 0, resistance=0, diode_drop=0).values()) == {0}


def test_shaft_power_is_dc_power_plus_losses(model):
    values = {"transformer_ratio": 2, "transformer_resistance": 0.1, "diode_drop": 0.9}
    with Fmu(model, speed=20, dc_voltage=120, transformer_inductance=1e-3, **values) as fmu:
        fmu.step(1)
        assert fmu["diode_loss_energy"] == pytest.approx(fmu["dc_energy"] * 1.8 / 120)
        leaving = fmu["dc_energy"] + fmu["lost_energy"] + fmu["stored_energy"]
        assert leaving == pytest.approx(fmu["shaft_energy"], rel=1e-6)
