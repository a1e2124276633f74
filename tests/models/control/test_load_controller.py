import pytest

from support.fmus import Fmu


def supplied(currents, **values):
    """Run a link and an RL load on each source current in turn; give the voltages and powers."""
    ratings = {"rated_power": 2e4, "transformer_ratio": 2, "efficiency": 1, "standby_power": 0}
    with (
        Fmu("DcLink") as link,
        Fmu("Inverter", load="rl", load_inductance=0.01, **ratings) as inverter,
        Fmu("LoadController", **values) as controller,
    ):
        voltages, powers = [], []
        for current in currents:
            for _ in range(1500):
                voltage = controller["voltage"] = inverter["dc_voltage"] = link["voltage"]
                inverter["load_resistance"] = controller["resistance"]
                power = controller["power"] = inverter["power"]
                link["source_current"] = current(voltage)
                link["load_current"] = inverter["dc_current"]
                link.step(0.02)
                controller.step(0.02)
                voltages.append(voltage)
                powers.append(power)
    return voltages, powers


@pytest.mark.parametrize("setpoint", [380, 500])
def test_it_holds_the_voltage_and_takes_what_the_source_gives(setpoint):
    voltages, powers = supplied([lambda v: 15], voltage_setpoint=setpoint)
    assert (voltages[-1], powers[-1]) == pytest.approx((setpoint, 15 * setpoint), rel=1e-3)


def test_with_a_surplus_it_holds_the_desired_power():
    voltages, powers = supplied([lambda v: (600 - v) / 10], power_setpoint=5000)
    assert powers[-1] == pytest.approx(5000, rel=1e-3)
    assert voltages[-1] == pytest.approx(500, rel=1e-3)


def test_a_long_surplus_winds_nothing_up():
    voltages, _ = supplied([lambda v: (600 - v) / 10, lambda v: 8], power_setpoint=5000)
    assert min(voltages[1500:]) > 380
    assert voltages[-1] == pytest.approx(400, rel=1e-3)


def test_under_the_voltage_the_load_is_open():
    with Fmu("LoadController", voltage=300) as fmu:
        fmu.step(100)
        assert (fmu["load"], fmu["resistance"]) == pytest.approx((0, 1e7))
