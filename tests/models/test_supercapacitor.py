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
