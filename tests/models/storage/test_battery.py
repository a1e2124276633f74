import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import brentq

from support.fmus import Fmu

HOUR = 3600
DATA_SHEET = {20: 100, 10: 93, 5: 85, 1: 60}  # hours: % of the 20-hour capacity


def capacity_at_rate(hours, end_voltage, capacity=200, blocks=4):
    """In %, at the steady current that brings a block to `end_voltage` in that time."""

    def margin(percent):
        current = percent / 100 * capacity / hours
        bank = {"capacity": capacity, "blocks": blocks}
        with Fmu("Battery", initial_soc=1, current=current, **bank) as fmu:
            fmu.step(hours * HOUR)
            return fmu["voltage"] / blocks - end_voltage

    return brentq(margin, 30, 130, xtol=0.01)


@pytest.mark.parametrize("hours", DATA_SHEET)
def test_capacity_follows_the_data_sheet(hours, validate):
    what = f"Battery capacity at the {hours}-hour rate, to 10.5 V a block (%; fitted)"
    ours = capacity_at_rate(hours, 10.5)
    validate("Storage", what, ours, DATA_SHEET[hours], "sealed lead-acid data sheet", abs=5)


@pytest.mark.parametrize("hours", DATA_SHEET)
@pytest.mark.parametrize(("end_voltage", "capacity", "blocks"), [(1, 200, 2), (10.5, 35, 10)])
def test_capacity_holds_to_collapse_and_for_other_banks(hours, end_voltage, capacity, blocks):
    ours = capacity_at_rate(hours, end_voltage, capacity, blocks)
    assert ours == pytest.approx(DATA_SHEET[hours], abs=5)


def test_the_wells_level_out_at_rest_with_the_recovery_time():
    with Fmu("Battery", initial_soc=1, current=100, recovery_time=2000) as fmu:
        fmu.step(1800)
        fmu["current"] = 0
        fmu.step(100)
        gap, voltage = fmu["soc"] - fmu["available_soc"], fmu["voltage"]
        fmu.step(2000)
        # The surface holds another 2 % of the available well's charge, and slows it a little.
        assert fmu["soc"] - fmu["available_soc"] == pytest.approx(gap / np.e, rel=0.02)
        assert fmu["voltage"] > voltage


def test_voltage_rises_with_charge_and_falls_with_current():
    with Fmu("Battery", blocks=10, capacity=100, initial_soc=1) as fmu:
        assert fmu["voltage"] == pytest.approx(128.5)
    with Fmu("Battery", blocks=10, capacity=100, initial_soc=0.5) as fmu:
        assert fmu["voltage"] == pytest.approx(122.75)
        fmu["current"] = 30
        assert fmu["voltage"] == pytest.approx(122.75 - 30 * 10 * 0.01)


def test_charging_at_the_limit_holds_the_charge_voltage_while_the_current_tapers():
    with Fmu("Battery", initial_soc=0.3) as fmu:
        limit = {"current": lambda _: -fmu["charge_limit"]}
        run = fmu.run(10 * HOUR, 5, ["current", "voltage", "soc"], limit)
    assert run["current"][0] == pytest.approx(-200 / 3)
    assert run["voltage"].max() == pytest.approx(4 * 14.1)
    assert run["voltage"][-1] == pytest.approx(4 * 14.1)
    assert (np.diff(-run["current"]) <= 1e-9).all()
    assert -run["current"][-1] < 200 / 100  # the usual sign of a finished charge
    assert run["soc"][-1] > 0.95


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_an_empty_battery_collapses_and_gives_next_to_nothing(flavour):
    with Fmu("Battery", flavour, initial_soc=0, current=20) as fmu:
        fmu.step(100 * HOUR)
        assert fmu["voltage"] == 0
        assert fmu["soc"] == 0
        assert 0 <= fmu["terminals_energy"] < 1e-3 * 48 * 200 * HOUR
        assert fmu["stored_energy"] >= 0


def test_a_full_battery_turns_a_forced_charge_into_gas():
    with Fmu("Battery", initial_soc=1, current=-20) as fmu:
        held = fmu["stored_energy"]
        fmu.step(100 * HOUR)
        assert fmu["soc"] == 1
        assert 14.4 < fmu["voltage"] / 4 < 16
        assert fmu["stored_energy"] < 1.03 * held
        assert fmu["gassing_energy"] == pytest.approx(-fmu["terminals_energy"], rel=0.01)


def test_throughput_counts_discharge_alone():
    with Fmu("Battery", current=10) as fmu:
        fmu.step(HOUR)
        discharged = fmu["terminals_energy"]
        fmu["current"] = -10
        fmu.step(HOUR)
        assert fmu["throughput"] == pytest.approx(discharged)
        assert discharged == pytest.approx(10 * 50 * HOUR, rel=0.01)


@given(
    soc=st.floats(0, 1),
    duty=st.lists(st.tuples(st.floats(-2000, 2000), st.floats(1, 1e5)), min_size=1, max_size=8),
)
@example(soc=0.5, duty=[(1.0, 1.0), (0.0, 36601.0), (0.0, 5.0)])  # a loss of almost nothing
def test_no_forced_current_breaks_the_bounds_or_makes_energy(soc, duty):
    with Fmu("Battery", initial_soc=soc) as fmu:
        held, lost = fmu["stored_energy"], 0
        for current, duration in duty:
            fmu["current"] = current
            fmu.step(duration)
            assert 0 <= fmu["soc"] <= 1
            assert 0 <= fmu["voltage"] < 4 * 30
            assert fmu["lost_energy"] >= lost
            lost = fmu["lost_energy"]
            assert abs(fmu.energy_residual()) < 1e-5 * (held + lost) + 10


def test_a_charge_limit_that_is_held_for_its_foresight_keeps_to_the_charge_voltage():
    """The limit is an estimate for a surface near that voltage, so the approach is left out."""
    voltages = []
    with Fmu("Battery", initial_soc=0.6, foresight=300) as fmu:
        for _ in range(60):
            fmu["current"] = -fmu["charge_limit"]
            fmu.step(300)
            voltages.append(fmu["voltage"] / 4)
    assert voltages[-30:] == pytest.approx([14.1] * 30, abs=0.05)


def test_the_held_charge_limit_of_a_full_bank_settles_at_its_gassing_current():
    """A full bank takes nothing else, so i_gas at the charge voltage is the whole current."""
    with Fmu("Battery", initial_soc=1, foresight=300) as fmu:
        for _ in range(60):
            fmu["current"] = -fmu["charge_limit"]
            fmu.step(300)
        surface = 14.1 + 5e-3 * fmu["current"]
        assert fmu["voltage"] / 4 == pytest.approx(14.1, abs=0.005)
        assert -fmu["current"] == pytest.approx(2 * ((surface - 12.85) / 1.55) ** 6, rel=0.02)
