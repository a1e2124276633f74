import pytest

from support.fmus import Fmu


def test_the_net_current_charges_it():
    with Fmu(
        "DcLink", capacitance=0.01, initial_voltage=100, source_current=7, load_current=2
    ) as fmu:
        fmu.step(0.2)
        assert fmu["voltage"] == pytest.approx(200)
        assert fmu["source_energy"] == pytest.approx(7 * 150 * 0.2)
        assert fmu.energy_residual() == pytest.approx(0, abs=1e-9)


def test_a_load_gets_no_more_than_it_held():
    with Fmu("DcLink", capacitance=0.01, initial_voltage=100, load_current=50) as fmu:
        fmu.step(1)
        assert fmu["voltage"] == 0
        assert fmu["load_energy"] == pytest.approx(50, rel=1e-5)
