import pytest

from support.fmus import Fmu


def test_it_follows_the_laws_of_ohm_and_joule():
    with Fmu("Resistor", resistance=0.5, voltage_a=50, voltage_b=48) as fmu:
        assert (fmu["current_a"], fmu["current_b"]) == (4, -4)
        fmu.step(10)
        assert fmu["lost_energy"] == pytest.approx(80)
        assert fmu.energy_residual() == pytest.approx(0, abs=1e-9)
