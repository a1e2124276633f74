import pytest

from support.fmus import Fmu


@pytest.mark.parametrize("count", [0, 1, 4])
def test_the_bus_gets_the_current_of_them_all_and_the_energy_adds_up(count):
    with Fmu("TurbineGroup", count=count, turbine_current=10, dc_voltage=50) as fmu:
        fmu.step(2)
        assert (fmu["dc_current"], fmu["turbine_voltage"]) == (10 * count, 50)
        assert fmu["dc_energy"] == pytest.approx(1000 * count)
        assert fmu.energy_residual() == pytest.approx(0, abs=1e-9)
