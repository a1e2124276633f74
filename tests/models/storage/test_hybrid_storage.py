import numpy as np
import pytest

from support.fmus import Fmu


def load_step(blocks, capacitance, resistance):
    values = {
        "battery.blocks": blocks,
        "supercapacitor.capacitance": capacitance,
        "supercapacitor.resistance": resistance,
    }
    with Fmu("HybridStorage", current=50, **values) as fmu:
        run = fmu.run(60, 0.05, ["supercapacitor_current", "battery_current"])
    taken = run["supercapacitor_current"]
    return run, np.interp(-taken[0] / np.e, -taken, run["time"])


def test_the_supercapacitor_takes_a_step_first_and_hands_it_over(validate):
    run, time_constant = load_step(4, 165, 6.3e-3)
    first = run["supercapacitor_current"][0]
    what = "Supercapacitor's first share of a 50 A step in hybrid storage (A)"
    validate("Storage", what, first, 50 * 20 / 26.3, "closed form", rel=1e-6)
    # The closed form leaves out the reaction's resistance, a tenth of the battery's.
    what = "Time constant of its handover to the battery (s)"
    validate("Storage", what, time_constant, 26.3e-3 * 165, "closed form, (R + R) C", rel=0.1)
    assert run["battery_current"][-1] == pytest.approx(50, rel=0.01)


@pytest.mark.parametrize(("blocks", "capacitance", "resistance"), [(10, 55, 0.019), (2, 300, 0)])
def test_the_handover_follows_the_circuit(blocks, capacitance, resistance):
    _, time_constant = load_step(blocks, capacitance, resistance)
    assert time_constant == pytest.approx((blocks * 5e-3 + resistance) * capacitance, rel=0.1)


def test_it_starts_at_rest_at_the_battery_voltage():
    with (
        Fmu("HybridStorage", **{"battery.blocks": 6, "battery.initial_soc": 0.4}) as hybrid,
        Fmu("Battery", blocks=6, initial_soc=0.4) as battery,
    ):
        assert hybrid["voltage"] == pytest.approx(battery["voltage"])
        assert hybrid["battery_current"] == pytest.approx(0, abs=1e-9)


def test_it_survives_being_forced_empty_and_then_full():
    with Fmu("HybridStorage", current=300) as fmu:
        held = fmu["stored_energy"]
        fmu.step(1e5)
        assert fmu["voltage"] == 0
        assert fmu["terminals_energy"] < held
        fmu["current"] = -30
        fmu.step(1e5)
        assert 0.9 < fmu["battery.soc"] <= 1
        assert 4 * 14.4 < fmu["voltage"] < 4 * 16
        assert abs(fmu.energy_residual()) < 1e-5 * held
