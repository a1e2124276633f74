"""Snapshots that are pickled, or that go to another simulator."""

import copy
import pickle
import subprocess
import sys

import pandas as pd
import pytest

import windfmu
from support.partners import component_in
from support.partners_habits import ball, tiny
from support.systems import cells, part, scenario
from windfmu import InputError, Simulator


def pickled(snapshot):
    return pickle.loads(pickle.dumps(snapshot))


def charging():
    tables = windfmu.load_scenario("battery_charging").with_simulation(stop=20).to_dict()
    tables["simulation"] |= {"record_interval": 2, "record_as": "statistics"}
    tables["events"] = [
        {"at": at, "set": {"rotor.brake": on}} for at, on in ((1, True), (9, False))
    ]
    return windfmu.Scenario.from_dict(tables)


def played_back():
    times = pd.date_range("2024-06-01", periods=41, freq="15s")
    frame = pd.DataFrame({"speed": [4.0 + i % 7 for i in range(41)]}, times)
    return windfmu.Scenario(
        simulation=windfmu.Simulation(stop=600, step=60),
        components={
            "mast": windfmu.Data(frame=frame, units={"speed": "m/s"}),
            "farm": windfmu.Model(model="PowerCurveTurbine"),
        },
        connections=["mast.speed -> farm.wind_speed"],
    )


def lag(parameters=None, wires=("lag.y -> gain.u",), **options):
    return scenario(
        {"lag": part("Lag", **parameters or {}), "gain": part("Gain")}, *wires, **options
    )


def ending(simulator):
    """Runs to the stop, and returns all that came of it."""
    for _ in simulator.steps():
        pass
    result = simulator.result()
    rows = result.table.select_dtypes("number").to_numpy().tobytes()
    return rows, result.summary["figures"], result.summary["energy"], simulator.time


SYSTEMS = {
    "events": lambda folder: charging(),
    "adaptive steps": lambda folder: cells(stop=20, step=0.01, tolerance=1e-3, record_interval=2),
    "data": lambda folder: played_back(),
    "model exchange 2": lambda folder: scenario({"m": component_in(folder, ball(2), u=2)}, stop=7),
    "model exchange 3": lambda folder: scenario({"m": component_in(folder, ball(3), u=2)}, stop=7),
}


@pytest.mark.parametrize(
    ("name", "flavour"), [*((name, "native") for name in SYSTEMS), ("events", "python")]
)
def test_a_pickled_snapshot_gives_the_same_bits_and_rows_elsewhere(name, flavour, tmp_path):
    system = SYSTEMS[name](tmp_path)
    with (
        Simulator(system, flavour=flavour, record=True) as first,
        Simulator(system, flavour=flavour, record=True, engine="python") as second,
    ):
        first.advance(5.1)  # between two steps
        snapshot = first.snapshot()
        first.step()
        stored = pickled(snapshot)  # with the run elsewhere, which this must not disturb
        expected = ending(first)
        for each in (stored, stored, snapshot):  # into a new run, and then into a finished one
            second.restore(each)
            assert second.time == 5.1
            assert ending(second) == expected
        first.restore(snapshot)
        assert ending(first) == expected


def test_another_process_goes_on_from_a_snapshot_of_a_closed_simulator(tmp_path):
    with Simulator(charging(), record=True) as simulator:
        simulator.advance(5)
        simulator["load.power_demand"] = 900
        snapshot = simulator.snapshot()
        simulator.advance(20)
    script = """
import pickle, sys, windfmu
tables, snapshot = pickle.load(sys.stdin.buffer)
with windfmu.Simulator(windfmu.Scenario.from_dict(tables), record=True) as simulator:
    simulator.restore(snapshot)
    simulator.advance(20)
    pickle.dump((simulator.table, simulator.energy()), sys.stdout.buffer)
"""
    given = pickle.dumps((charging().to_dict(), snapshot))
    done = subprocess.run([sys.executable, "-c", script], input=given, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    table, energy = pickle.loads(done.stdout)
    pd.testing.assert_frame_equal(table, simulator.table, check_exact=True)
    assert energy == simulator.result().summary["energy"]


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_snapshot_outlasts_its_run_with_any_number_of_blocks_of_rows(flavour):
    with Simulator(lag(stop=2000, step=1), flavour=flavour, record=True) as simulator:
        for _ in range(1500):  # more than Python's limit of recursion
            simulator.step()
            snapshot = simulator.snapshot()
        expected = ending(simulator)
        simulator.reset()
        simulator.restore(pickled(snapshot))
        assert ending(simulator) == expected


def test_a_snapshot_carries_the_end_that_an_fmu_made(tmp_path):
    system = scenario({"m": component_in(tmp_path, tiny("ends"))})
    with Simulator(system) as first, Simulator(system) as second:
        start = pickled(first.snapshot())
        first.advance(1)
        second.restore(pickled(first.snapshot()))
        assert (second.finished, second.time) == (True, 0.5)
        second.restore(start)
        assert len(list(second.steps())) == 5


@pytest.mark.parametrize(
    ("other", "options", "words"),
    [
        (lag(), {"flavour": "python"}, "another flavour"),
        (lag(), {"record": True}, "record=True"),
        (scenario({"lag": part("Lag")}), {}, "other components"),
        (scenario({"lag": part("Gain"), "gain": part("Gain")}), {}, "lag was another build"),
        (lag({"initial": 3.0}), {}, "lag has other values"),
        (lag({"step": 0.2}), {}, "lag is stepped in another way"),
        (lag(step=0.05), {}, "another simulation table"),
        (lag(wires=()), {}, "other connections"),
        (lag(events=[{"at": 0.5, "set": {"lag.u": 2}}]), {}, "other events"),
    ],
)
def test_a_snapshot_that_does_not_fit_is_refused_and_changes_nothing(other, options, words):
    with Simulator(lag()) as first, Simulator(other, **options) as second:
        second.advance(0.2)
        before = second["lag.y"]
        with pytest.raises(InputError, match=f"does not fit: .*{words}"):
            second.restore(pickled(first.snapshot()))
        assert (second.time, second["lag.y"]) == (0.2, before)


def test_an_fmus_content_decides_whether_a_snapshot_fits_and_not_its_folder(tmp_path):
    systems = []
    for name, files in (("a", tiny()), ("b", tiny()), ("c", tiny() | {"resources/new": "1"})):
        (tmp_path / name).mkdir()
        systems.append(scenario({"m": component_in(tmp_path / name, files)}))
    with Simulator(systems[0]) as first, Simulator(systems[1]) as moved:
        first.step()
        snapshot = first.snapshot()
        moved.restore(snapshot)
        assert moved.time == 0.1
    with Simulator(systems[2]) as rebuilt, pytest.raises(InputError, match="m was another build"):
        rebuilt.restore(snapshot)


def test_an_fmu_that_cannot_serialise_is_named_and_its_snapshot_still_serves_at_home(tmp_path):
    files = tiny(can='canGetAndSetFMUstate="true"')
    with Simulator(scenario({"m": component_in(tmp_path, files)})) as simulator:
        snapshot = simulator.snapshot()
        simulator.step()
        with pytest.raises(InputError, match="m: its FMU cannot write its state as bytes"):
            pickle.dumps(snapshot)
        simulator.restore(copy.copy(snapshot))
        assert simulator.time == 0
