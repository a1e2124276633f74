import pytest

from support.fmus import Fmu


@pytest.mark.parametrize(
    ("voltage", "connected", "power"),
    [
        (96, True, 800),
        (40, True, 800),
        (20, True, 200),
        (0, True, 0),
        (-1, True, 0),
        (96, False, 0),
    ],
)
def test_demand_is_either_served_or_counted_as_unserved(voltage, connected, power):
    values = {"dc_voltage": voltage, "connected": connected}
    with Fmu("DcLoad", power_demand=800, lowest_voltage=40, **values) as fmu:
        assert fmu["dc_current"] * voltage == pytest.approx(power)
        fmu.step(10)
        assert fmu["load_energy"] == pytest.approx(10 * power)
        assert fmu["unserved_energy"] == pytest.approx(10 * (800 - power))
