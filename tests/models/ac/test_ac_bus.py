import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windfmu
from support.ac_plants import (
    FLYWHEEL_WIRES,
    changed,
    model,
    one_genset,
    plant,
    rows_of,
    two_gensets,
)
from support.fmus import Fmu


@pytest.mark.parametrize("nominal", [50, 60])
def test_the_first_rate_of_change_is_the_swing_equations(nominal, validate):
    rows, _ = rows_of(one_genset(stop=4).with_values({"bus.nominal_frequency": nominal}))
    expected = 50e3 * nominal / (2 * 499e3)
    first = (rows["bus.frequency"][1.0] - rows["bus.frequency"][1.01]) / 0.01
    what = f"First rate of change at {nominal} Hz (Hz/s)"
    validate("Frequency of an AC node", what, first, expected, "P f0 / (2 H S)", rel=1e-3)
    assert rows["bus.highest_rate"].iloc[-1] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("load_step", [50e3, -50e3])
def test_it_keeps_its_extremes_however_seldom_they_are_recorded(load_step):
    every, _ = rows_of(one_genset(load_step, stop=4))
    seldom, _ = rows_of(one_genset(load_step, stop=4, record_interval=4))
    assert seldom["bus.lowest_frequency"][4] == every["bus.frequency"].min()
    assert seldom["bus.highest_frequency"][4] == every["bus.frequency"].max()


def test_a_trip_takes_the_kinetic_energy_along_and_a_return_brings_it():
    scenario = two_gensets({"first.online": False}, stop=20)
    back = windfmu.Event(at=10, set={"first.online": True})
    rows, summary = rows_of(changed(scenario, events=[*scenario.events, back]))
    bus = summary["energy"]["components"]["bus"]
    assert bus["lost"]["run_down"] == pytest.approx(499e3, rel=1e-3)
    speed = rows["bus.frequency"][10] / 60
    assert bus["supplied"]["run_up"] == pytest.approx(499e3 * speed**2, rel=1e-3)
    assert abs(bus["residual"]) < 1
    assert rows["first.power"][10] < 1  # it returns with no load
    assert rows["bus.frequency"][20] == pytest.approx(60, abs=1e-3)


def test_with_the_same_machines_on_line_all_net_power_goes_into_their_speed():
    rows, summary = rows_of(one_genset())
    bus = summary["energy"]["components"]["bus"]
    assert bus["stored"] == pytest.approx(499e3 * ((rows["bus.frequency"][10] / 60) ** 2 - 1))
    assert bus["lost"]["run_down"] + bus["supplied"]["run_up"] < 1e-3


def test_it_waits_for_its_first_inertia():
    with Fmu("AcBus", net_power=-1e5) as bus:
        bus.step(1.0)
        assert bus["frequency"] == 60


def test_a_plant_that_loses_all_inertia_is_black_and_the_run_says_why():
    result = windfmu.run(two_gensets({"first.online": False, "second.online": False}, stop=3))
    last, summary = result.table.iloc[-1], result.summary
    assert last["bus.lowest_frequency"] == pytest.approx(30) and last["load.power"] < 1
    assert last["load.unserved_energy"] == pytest.approx(2 * 400e3, abs=0.03 * 400e3)  # 3 steps
    frequency, blackout, inertia = summary["warnings"]
    assert "bus.frequency reached 30 Hz" in frequency and "This is a blackout" in blackout
    assert "bus.inertia reached 0 J at 1" in inertia and "keep a genset online" in inertia


def test_an_overload_passes_the_operating_limit():
    frequency, blackout = windfmu.run(one_genset(300e3, step=0.002)).summary["warnings"]
    assert "below its operating limit of 58 Hz" in frequency and "This is a blackout" in blackout


@settings(max_examples=12)
@given(
    inertia=st.floats(1, 4),
    damping=st.floats(0, 2),
    mode=st.sampled_from(["droop", "grid_forming"]),
    charge=st.sampled_from([0, 0.02, 0.5, 1]),
    algorithm=st.sampled_from(["gauss-seidel", "jacobi"]),
    changes=st.lists(st.tuples(st.floats(2e5, 6e5), st.booleans()), min_size=1, max_size=4),
)
def test_the_energy_closes_through_any_steps_trips_and_returns(
    inertia, damping, mode, charge, algorithm, changes
):
    genset = model("GovernedGenset", rated_power=7e5, initial_power=2e5, inertia_constant=inertia)
    members = {
        "first": genset,
        "second": genset,
        "load": model("AcLoad", power_demand=4e5, damping=damping),
        "converter": model("GridConverter", mode=mode),
    }
    events = [
        (time, {"load.power_demand": demand, "first.online": online})
        for time, (demand, online) in enumerate(changes, start=1)
    ]
    store = {"store": model("Flywheel", capacity=1e6, initial_soc=charge)}
    scenario = plant(members, events, store, FLYWHEEL_WIRES, 6, 0.005, algorithm=algorithm)
    energy = windfmu.run(scenario).summary["energy"]
    places = [*energy["components"].values(), *energy["couplings"]]
    assert sum(abs(each["residual"]) for each in places) < 0.005 * energy["entered"]
