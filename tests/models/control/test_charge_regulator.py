from collections import deque

import numpy as np
import pytest

from support.fmus import Fmu


@pytest.mark.parametrize(("source", "dumped"), [(20, 0), (45, 15), (500, 100)])
def test_it_dumps_what_the_battery_cannot_take_up_to_the_resistor_limit(source, dumped):
    currents = {"source_current": source, "load_current": 10, "charge_limit": 20}
    with Fmu("ChargeRegulator", dc_voltage=50, dump_resistance=0.5, **currents) as fmu:
        assert fmu["dump_current"] == dumped
        fmu.step(10)
        assert fmu["dump_energy"] == pytest.approx(500 * dumped)


@pytest.mark.parametrize(("signal", "low"), [("soc", 0.19), ("available_soc", 0.04)])
def test_the_load_is_shed_and_restored_with_hysteresis(signal, low):
    with Fmu("ChargeRegulator") as fmu:
        for level, on in [(0.25, True), (low, False), (0.25, False), (0.31, True), (0.25, True)]:
            fmu[signal] = level
            fmu.step(5)
            assert fmu["load_on"] == on


@pytest.mark.parametrize("capacity", [20, 200, 2000])
def test_it_settles_at_the_charge_voltage_though_its_current_arrives_2_s_late(capacity):
    with (
        Fmu("Battery", capacity=capacity, initial_soc=0.97) as battery,
        Fmu("ChargeRegulator", source_current=capacity / 4, dump_resistance=0.01) as regulator,
    ):
        on_the_way, voltages = deque([0.0] * 4), []
        for _ in range(1200):
            regulator["dc_voltage"] = battery["voltage"]
            regulator["charge_limit"] = battery["charge_limit"]
            on_the_way.append(regulator["dump_current"] - capacity / 4)
            battery["current"] = on_the_way.popleft()
            battery.step(0.5)
            voltages.append(battery["voltage"] / 4)
    assert max(voltages) < 14.2
    assert np.array(voltages[-200:]) == pytest.approx(14.1, abs=1e-3)
