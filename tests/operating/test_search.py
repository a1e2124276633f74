"""Which states take part in a steady state, and which of them a bound holds."""

import pytest
from pytest import approx

import windfmu
from support.operating import simple
from support.systems import scenario


def test_an_angle_that_starts_in_a_dead_band_is_not_taken_for_a_clock():
    point = windfmu.trim(scenario({"b": simple("Backlash")}))
    assert point.states == approx({"b.driven": 1, "b.loaded": 1, "b.twist": 0.3})


def test_a_held_state_that_presses_on_its_bound_is_no_state_of_the_linear_model():
    point = windfmu.trim(scenario({"t": simple("Tank", inflow=5, brim=3)}), hold={"t.level": 3})
    linear = windfmu.linearise(point, inputs="t.inflow", outputs="t.level")
    assert linear.states == [] and linear.D.item() == 0
    assert "States that rest on a bound are left out: t.level." in linear.notes


def test_a_held_state_that_can_leave_its_bound_comes_with_a_note():
    point = windfmu.trim(scenario({"t": simple("Tank", inflow=3, brim=3)}), hold={"t.level": 3})
    linear = windfmu.linearise(point)
    assert linear.states == ["t.level"] and "away from the bound of: t.level" in linear.notes[-1]


@pytest.mark.parametrize("counter", ["a.clock", "a.leaked"])
def test_a_clock_or_a_total_that_drives_a_rate_comes_with_a_note_of_the_drift(counter):
    wire = {"source": counter, "target": "b.inflow", "convert_units": False}
    point = windfmu.trim(scenario({"a": simple("Tank", inflow=1), "b": simple("Tank")}, wire))
    assert point.notes[-1].endswith(f"drifts from the point as they count on: {counter}.")
