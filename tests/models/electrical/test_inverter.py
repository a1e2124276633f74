import cmath
from math import cos, pi

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.fmus import Fmu

TOPIC = "Conversion and control"


def test_an_rl_load_draws_the_phasor_solution(validate):
    current = 400 / 3**0.5 / complex(45, 2 * pi * 60 * 0.08)
    with Fmu("Inverter", load="rl", load_resistance=45, load_inductance=0.08, frequency=60) as fmu:
        what = "Inverter, 400 V at 60 Hz into 45 Ohm and 80 mH"
        factor = cos(cmath.phase(current))
        validate(TOPIC, f"{what}: current, A", fmu["ac_current"], abs(current), "phasors", rel=1e-9)
        validate(TOPIC, f"{what}: power factor", fmu["power_factor"], factor, "phasors", rel=1e-9)
        assert fmu["power"] == pytest.approx(3 * 45 * abs(current) ** 2)


@pytest.mark.parametrize("dc_voltage", [48, 120])
def test_dc_current_is_power_over_the_dc_voltage(dc_voltage):
    with Fmu("Inverter", dc_voltage=dc_voltage, power_demand=1900) as fmu:
        assert fmu["dc_current"] == pytest.approx((2000 + 25) / dc_voltage)
        fmu.step(10)
        assert (fmu["served_energy"], fmu["unserved_energy"]) == pytest.approx((19000, 0))


@pytest.mark.parametrize(("limit", "line_peak"), [(1, 250 * 3**0.5), (2 / 3**0.5, 500)])
def test_the_modulation_limit_lets_the_voltage_sag(limit, line_peak):
    values = {"transformer_ratio": 1, "max_modulation": limit, "power_demand": 1600}
    with Fmu("Inverter", dc_voltage=500, **values) as fmu:
        assert fmu["modulation"] == pytest.approx(limit)
        assert fmu["ac_voltage"] == pytest.approx(line_peak / 2**0.5)
        assert fmu["power"] == pytest.approx(fmu["ac_voltage"] ** 2 / 100)


def test_demand_past_the_rating_goes_unserved():
    with Fmu("Inverter", power_demand=8000) as fmu:
        fmu.step(2)
        assert (fmu["served_energy"], fmu["unserved_energy"]) == pytest.approx((10000, 6000))


@pytest.mark.parametrize("resistance", [0, 10])
def test_an_rl_overload_is_held_at_the_rated_current(resistance):
    with Fmu("Inverter", load="rl", load_resistance=resistance, load_inductance=0) as fmu:
        assert fmu["ac_current"] == pytest.approx(5000 / (3**0.5 * 400))
        assert fmu["power"] == pytest.approx(3 * resistance * fmu["ac_current"] ** 2)


@pytest.mark.parametrize("off", [{"enabled": False}, {"dc_voltage": 0}, {"dc_voltage": -1}])
def test_off_or_without_voltage_it_draws_and_serves_nothing(off):
    with Fmu("Inverter", power_demand=1000, **off) as fmu:
        fmu.step(2)
        assert fmu["dc_current"] == fmu["power"] == 0
        assert fmu["unserved_energy"] == pytest.approx(2000)


@given(st.sampled_from(["power", "rl"]), st.floats(0, 200), st.floats(0, 1e4), st.floats(0, 1e3))
def test_it_keeps_its_limits_and_its_balance(load, voltage, demand, resistance):
    values = {"dc_voltage": voltage, "power_demand": demand, "load_resistance": resistance}
    with Fmu("Inverter", load=load, **values) as fmu:
        fmu.step(1)
        assert fmu["modulation"] <= 1 + 1e-12
        assert fmu["ac_current"] <= 7.217
        assert fmu["power"] <= voltage * fmu["dc_current"] + 1e-12
        assert fmu.energy_residual() == pytest.approx(0, abs=1e-9)
