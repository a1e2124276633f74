import math

import pytest

from support.fmus import Fmu


def test_a_steady_current_gives_a_step_and_a_ramp(validate):
    with Fmu("Supercapacitor", current=100, leakage_resistance=1e12) as fmu:
        fmu.step(30)
        expected = 48 - 100 * 6.3e-3 - 100 * 30 / 165
        what = "Supercapacitor after 30 s at 100 A (V)"
        validate("Storage", what, fmu["voltage"], expected, "closed form", rel=1e-6)
        assert fmu["stored_energy"] == pytest.approx(165 / 2 * (48 - 100 * 30 / 165) ** 2)
        assert fmu["lost_energy"] == pytest.approx(6.3e-3 * 100**2 * 30)


def test_leakage_drains_it_exponentially(validate):
    with Fmu("Supercapacitor") as fmu:
        fmu.step(7 * 86400)
        expected = 48 * math.exp(-7 * 86400 * 5.2e-3 / (48 * 165))
        what = "Supercapacitor after a week at rest (V)"
        validate("Storage", what, fmu["voltage"], expected, "closed form", rel=1e-6)


def test_a_forced_discharge_ends_at_zero_volts_with_no_more_than_it_held():
    with Fmu("Supercapacitor", current=100) as fmu:
        fmu.step(1000)
        assert fmu["voltage"] == fmu["cell_voltage"] == 0
        assert fmu["terminals_energy"] == pytest.approx(165 / 2 * (48 - 0.63) ** 2, rel=1e-4)
        assert abs(fmu.energy_residual()) < 1


def test_a_capacitance_that_grows_with_voltage_holds_its_integral():
    shape = {"capacitance_slope": 0.4, "capacitance_curvature": -0.05, "leakage_resistance": 1e12}
    with Fmu("Supercapacitor", capacitance=20, initial_voltage=0, current=-2, **shape) as fmu:
        fmu.step(20 * (3 + 0.4 * 3**2 / 2 - 0.05 * 3**3 / 3) / 2)
        assert fmu["cell_voltage"] == pytest.approx(3)
        assert fmu["stored_energy"] == pytest.approx(20 * (4.5 + 0.4 * 9 - 0.05 * 81 / 4))


def test_the_slow_branch_gives_its_charge_back_at_rest():
    values = {"slow_share": 0.25, "slow_time": 50, "leakage_resistance": 1e12}
    with Fmu("Supercapacitor", capacitance=100, current=1e5, resistance=0, **values) as fmu:
        fmu.step(0.01)
        fmu["current"] = 0
        fmu.step(40)
        assert fmu["voltage"] == pytest.approx(40 - 2 * math.exp(-1), rel=1e-5)
        assert fmu["lost_energy"] > 0 and abs(fmu.energy_residual()) < 0.1


def test_far_past_its_fitted_range_the_capacitance_stays_positive():
    with Fmu("Supercapacitor", preset="maxwell25", current=-3) as fmu:
        fmu.step(200)
        assert 10 < fmu["voltage"] < 400
        assert abs(fmu.energy_residual()) < 1e-4 * fmu["stored_energy"]
