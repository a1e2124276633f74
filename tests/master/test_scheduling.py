"""Order, time, events and recording, on systems small enough to work out on paper."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import windfmu
from support.systems import part, scenario
from windfmu.master.graphs import stepping_order, strong_components
from windfmu.units import seconds

ALGORITHMS = ["gauss-seidel", "jacobi"]


@pytest.fixture(params=["compiled", "python"])
def run(request):
    return lambda system: windfmu.run(system, engine=request.param)


def chain(**simulation):
    """A clock through two gains, which are declared, and named, against the flow."""
    parts = {"a": part("Gain", gain=3.0), "b": part("Gain", gain=2.0, bias=1.0), "c": part("Clock")}
    return scenario(parts, "b.y -> a.u", "c.y -> b.u", **simulation)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_row_holds_the_values_of_its_own_time_from_the_start_to_the_stop(run, algorithm):
    table = run(chain(start=2, stop=3.05, record_interval=0.5, algorithm=algorithm)).table
    assert list(table["time"]) == [2, 2.5, 3, 3.05]
    assert list(table["a.y"]) == pytest.approx(list(3 * (2 * table["time"] + 1)), rel=1e-14)


@pytest.mark.parametrize(("algorithm", "lead"), [("gauss-seidel", 1), ("jacobi", 0)])
def test_gauss_seidel_steps_with_new_inputs_and_jacobi_with_old(run, algorithm, lead):
    parts = {"lag": part("Lag"), "time": part("Clock")}
    table = run(scenario(parts, "time.y -> lag.u", algorithm=algorithm)).table
    y = 0.0
    for step in range(10):
        held = 0.1 * (step + lead)
        y = held + (y - held) * math.exp(-0.1)
    assert table["lag.y"].iloc[-1] == pytest.approx(y, abs=1e-7)


def test_delayed_jacobi_passes_a_signal_on_by_one_component_a_step(run):
    table = run(chain(algorithm="jacobi", loops="delay")).table
    assert table["a.y"].iloc[-1] == pytest.approx(3 * (2 * 0.9 + 1))


@pytest.mark.parametrize("step", [1 / 60, "1/60 s", "20 ms", 0.1])
def test_time_does_not_drift(step):
    result = windfmu.run(scenario({"c": part("Clock")}, stop="1 h", step=step, record_interval=600))
    per_second = {"20 ms": 50, 0.1: 10}.get(step, 60)
    assert list(result.table["time"]) == list(range(0, 3601, 600))
    assert list(result.table["c.steps"]) == [per_second * time for time in range(0, 3601, 600)]


def test_events_act_at_their_exact_times_and_show_in_their_own_row(run):
    events = [
        {"at": 0.5, "set": {"lag.u": 0, "gain.u": "50 cm"}},
        {"at": "234 ms", "set": {"lag": {"u": 2}}},
        {"at": 0, "set": {"gain.u": 7}},
        {"at": 1, "set": {"gain.u": 9}},
        {"at": 5, "set": {"gain.u": 0}},
    ]
    result = run(scenario({"lag": part("Lag", u=0), "gain": part("Gain")}, events=events))
    expected = 2 * -math.expm1(-(0.5 - 0.234)) * math.exp(-0.5)
    assert result.table["lag.y"].iloc[-1] == pytest.approx(expected, abs=1e-7)
    assert list(result.table["gain.y"]) == [7] * 5 + [0.5] * 5 + [9]
    assert "The event at 5 s lies after the stop." in result.summary["notes"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_component_may_have_a_step_of_its_own(run, algorithm):
    parts = {"fast": part("Clock", 0.025), "usual": part("Clock"), "slow": part("Clock", 0.3)}
    table = run(scenario(parts, algorithm=algorithm)).table
    assert list(table.iloc[-1][["fast.steps", "usual.steps", "slow.steps"]]) == [40, 10, 4]
    assert list(table["slow.y"]) == pytest.approx([0] * 3 + [0.3] * 3 + [0.6] * 3 + [0.9, 1])


def test_statistics_see_every_step_between_rows(run):
    events = [{"at": 0.2, "set": {"spike.u": 50}}, {"at": 0.3, "set": {"spike.u": 0}}]
    figures = {take: {"of": "spike.y", "take": take, "unit": "cm"} for take in ("max", "mean")}
    figures["ratio"] = {"of": ["c.y", "c.y"], "per": "c.y"}
    figures["undefined"] = {"of": "c.y", "per": "spike.y"}
    parts = {"c": part("Clock"), "spike": part("Gain")}
    settings = {"record": "*.y", "record_as": "statistics", "record_interval": 0.5}
    result = run(scenario(parts, events=events, summary=figures, **settings))
    expected = [[0] * 7, [0.5, 0.25, 0, 0.5, 10, 0, 50], [1, 0.75, 0.5, 1, 0, 0, 0]]
    assert list(result.table)[:4] == ["time", "c.y", "c.y:min", "c.y:max"]
    assert result.table.to_numpy() == pytest.approx(np.array(expected))
    values = [figure["value"] for figure in result.summary["figures"].values()]
    assert values == [pytest.approx(5000), pytest.approx(500), 2, None]


def test_inputs_and_parameters_can_be_recorded_with_their_units(run):
    result = run(chain(record=["a.u", "a.gain"]))
    assert list(result.table.iloc[-1]) == [1, 3, 3]
    assert result.units == result.table.attrs["units"] == {"time": "s", "a.u": "m", "a.gain": "1"}


def test_what_is_recorded_does_not_change_the_run():
    base = windfmu.load_scenario("battery_charging").with_simulation(stop=600)
    few = windfmu.run(base.with_simulation(record="rotor.speed", record_interval=600))
    many = windfmu.run(base.with_simulation(record=None, record_interval=None))
    assert few.table["rotor.speed"].iloc[-1] == many.table["rotor.speed"].iloc[-1]
    assert few.summary["energy"] == many.summary["energy"]


def test_more_rows_than_the_buffer_holds_all_arrive_in_order():
    table = windfmu.run(scenario({"c": part("Clock")}, stop=600_000, step=1)).table
    assert np.array_equal(table["c.steps"], np.arange(600_001))


def test_a_long_chain_needs_no_recursion():
    parts = {f"g{i}": part("Gain", bias=1.0) for i in range(1500)}
    wires = [f"g{i + 1}.y -> g{i}.u" for i in range(1499)]
    assert list(windfmu.run(scenario(parts, *wires, record="g0.y")).table["g0.y"]) == [1500] * 11


@given(st.sets(st.tuples(st.sampled_from("abcdefg"), st.sampled_from("abcdefg"))))
def test_drivers_come_first_except_inside_cycles(edges):

    needs = {node: {a for a, b in edges if b == node} for node in "abcdefg"}
    matrix = np.array([[a in needs[b] for b in needs] for a in needs])
    label = dict(zip(needs, connected_components(matrix, connection="strong")[1], strict=True))
    expected = {frozenset(n for n in needs if label[n] == each) for each in label.values()}
    assert set(map(frozenset, strong_components(needs))) == expected
    order = stepping_order(needs, needs)
    assert sorted(order) == sorted(needs)
    assert all(order.index(a) < order.index(b) for a, b in edges if label[a] != label[b])


@given(st.integers(1, 10**5), st.integers(1, 1000))
def test_a_time_written_as_a_float_is_read_as_the_fraction_it_stands_for(top, bottom):
    assert seconds(top / bottom) == Fraction(top, bottom)


def test_both_loops_start_a_constant_power_load_at_the_higher_of_its_two_voltages():
    values = {"battery.blocks": 50, "battery.capacity": 1000, "turbines.count": 0}
    values |= {"demand.mean_power": "200 kW", "inverter.rated_power": "500 kW"}
    village = windfmu.load_scenario("village_year").with_values(values)
    village = village.with_simulation(stop="4 min", record_interval=120)
    compiled, python = (windfmu.run(village, engine=each).table for each in ("compiled", "python"))
    assert compiled["battery.voltage"].between(50 * 11, 50 * 13).all()  # 50 blocks of 12 V
    assert compiled.equals(python)
