import pytest

from support.fmus import Fmu


def test_the_store_makes_up_the_difference_of_all_eight_currents():
    sources = {f"source_current_{n}": 2**n for n in (1, 2, 3, 4)}
    loads = {f"load_current_{n}": 10**n for n in (1, 2, 3, 4)}
    with Fmu("DcBus", voltage=50, **sources, **loads) as fmu:
        assert fmu["current"] == 11110 - 30
        fmu.step(2)
        assert fmu["source_3_energy"] == pytest.approx(50 * 8 * 2)
        assert fmu.energy_residual() == pytest.approx(0, abs=1e-6)
