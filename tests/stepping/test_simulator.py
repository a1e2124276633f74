"""The stepping API, controllers, pacing, and what a run leaves on the disk."""

import math
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import windfmu
from support.needs import program
from support.systems import part, probe, scenario
from windfmu.master.adapters.slave import Adapter


def lag_and_gain(**simulation):
    return scenario(
        {"lag": part("Lag"), "gain": part("Gain", gain=2.0)}, "lag.y -> gain.u", **simulation
    )


def test_a_caller_can_step_read_and_write():
    with windfmu.Simulator(lag_and_gain()) as simulator:
        simulator.step()
        assert simulator.time == 0.1
        simulator.advance("0.25 s")
        simulator["lag.u"] = "0 cm"
        simulator.step()
        assert simulator.time == 0.3
        assert simulator["gain.y"] == pytest.approx(2 * -math.expm1(-0.25) * math.exp(-0.05))
        assert list(simulator.steps()) == [n / 10 for n in range(3, 10)]
        assert simulator.finished


def test_a_write_reaches_everything_downstream_before_the_next_read():
    parts = {name: part("Gain", gain=2.0) for name in "abc"}
    with windfmu.Simulator(scenario(parts, "a.y -> b.u", "b.y -> c.u")) as simulator:
        simulator["a.u"] = 1
        assert simulator["c.y"] == 8


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_snapshot_can_be_restored_again_and_again_with_its_events(flavour):
    system = windfmu.load_scenario("battery_charging").to_dict()
    system["events"] = [{"at": 7.1, "set": {"rotor.brake": True}}]
    with windfmu.Simulator(windfmu.Scenario.from_dict(system), flavour=flavour) as simulator:
        simulator.advance(5)
        snapshot, ends = simulator.snapshot(), []
        for _ in range(3):
            assert simulator["rotor.brake"] is False
            simulator.advance(8)
            ends.append((simulator["wind.speed"], simulator["rotor.speed"], simulator.energy()))
            assert simulator["rotor.brake"] is True
            simulator.restore(snapshot)
    assert ends[0] == ends[1] == ends[2]


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda s: s["lag.z"], "Lag has no such variable"),
        (lambda s: s.__setitem__("gain.u", 1), "lag.y drives it already"),
        (lambda s: s.__setitem__("lag.initial", 1), "fixed once the run starts"),
        (lambda s: s["lag", "u"], "is no name"),
        (lambda s: s[["lag.u", "lag.y"]], "is no name"),
        (lambda s: s.__setitem__(["lag.u"], 1), "is no name"),
        (lambda s: s.__setitem__("lag.u", math.nan), "must be finite"),
        (lambda s: s.advance(5), "not between now"),
        (lambda s: (s.advance(1), s.step()), "the scenario stops at 1 s"),
        (lambda s: s.restore("state"), "what snapshot returned"),
        (lambda s: (s.close(), s.step()), "closed"),
    ],
)
def test_misuse_is_refused(misuse, words):
    with (
        windfmu.Simulator(lag_and_gain()) as simulator,
        pytest.raises(windfmu.InputError, match=words),
    ):
        misuse(simulator)


def test_a_function_controls_a_run():
    def proportional(signals):
        signals["lag.u"] = 4 * (1 - signals["lag.y"])

    table, y = windfmu.run(lag_and_gain(), controller=proportional).table, 0.0
    for _ in range(10):
        y += (4 * (1 - y) - y) * -math.expm1(-0.1)
    assert table["lag.y"].iloc[-1] == pytest.approx(y, abs=1e-6)


def test_real_time_never_runs_ahead_and_reports_late_steps():
    began = time.perf_counter()
    with windfmu.Simulator(lag_and_gain()) as simulator:
        for now in simulator.steps(real_time=5):
            assert time.perf_counter() - began >= now / 5
    with pytest.warns(windfmu.RunWarning, match="10 steps ended late"):
        result = windfmu.run(lag_and_gain(), real_time=100, controller=lambda _: time.sleep(0.01))
    assert result.summary["simulation"]["overruns"] == 10


@pytest.mark.parametrize("raised", [None, ZeroDivisionError, KeyboardInterrupt])
def test_no_unpacked_fmu_is_left_behind(tmp_path, raised):
    def controller(_):
        assert list(tmp_path.glob("*/*/modelDescription.xml"))
        if raised:
            raise raised

    try:
        windfmu.run(lag_and_gain(), controller=controller, work_folder=tmp_path, flavour="python")
    except (ZeroDivisionError, KeyboardInterrupt) as error:
        assert type(error) is raised
    assert not list(tmp_path.iterdir())


def test_no_call_follows_a_fatal_one(monkeypatch):
    calls, original = [], Adapter.attempt

    def logging(self, name, *arguments):
        calls.append((name, status := original(self, name, *arguments)))
        return status

    monkeypatch.setattr(Adapter, "attempt", logging)
    system = scenario({"one": part("Runaway"), "two": part("Runaway")}, stop=2, step=2)
    with pytest.raises(windfmu.RunError, match="one: the integrator makes no progress"):
        windfmu.run(system, flavour="python", engine="python")
    assert calls[-1] == ("DoStep", 4)


def test_pythonfmu_touches_no_freed_memory_at_exit():
    """Left to itself it does, which now and then aborts a script that has finished."""
    system = scenario({"battery": part("Battery")})
    windfmu.run(system, flavour="python")  # builds it, which would be slow under valgrind
    script = f"""
import windfmu
system = windfmu.Scenario.from_dict({system.to_dict()!r})
windfmu.Simulator(system, flavour="python").close()
left_open = windfmu.Simulator(system, flavour="python")
"""
    memcheck = program("valgrind"), "--undef-value-errors=no"
    done = subprocess.run([*memcheck, sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and "ERROR SUMMARY" in done.stderr, done.stderr
    assert "finalizePythonInterpreter" not in done.stderr


def test_advance_goes_to_a_time_and_advance_by_goes_on():
    with windfmu.Simulator(lag_and_gain(stop=3600, step=1, date="2024-06-01")) as simulator:
        for _ in range(6):
            simulator.advance("1 min")
        assert simulator.time == 60
        for span in ("1 min", 30, pd.Timedelta("60s"), pd.Timedelta("30s").to_numpy()):
            simulator.advance_by(span)
        assert simulator.time == 240
        simulator.advance(pd.Timestamp("2024-06-01 00:10"))
        assert simulator.time == 600
        with pytest.raises(windfmu.InputError, match=r"600 s \+ 1 h is not between"):
            simulator.advance_by("1 h")


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_the_values_that_a_controller_returns_are_set(kind):
    result = windfmu.run(lag_and_gain(), controller=lambda _: kind({"lag.u": 5.0}))
    assert result.table["lag.y"].iloc[-1] == pytest.approx(5 * -math.expm1(-1))
    with pytest.raises(windfmu.InputError, match="did you mean"):
        windfmu.run(lag_and_gain(), controller=lambda _: kind({"lag.uu": 5.0}))


def test_a_controller_that_returns_a_bare_number_is_told_so():
    with pytest.warns(windfmu.RunWarning, match="What the controller returned was not used"):
        assert len(windfmu.run(lag_and_gain(), controller=lambda _: 5.0).summary["warnings"]) == 1


@given(
    st.lists(st.sampled_from(["step", "table", "detour", "advance"]), max_size=8),
    st.sampled_from(["samples", "statistics"]),
)
def test_the_table_is_that_of_a_run_whatever_happened_on_the_way(moves, record_as):
    system = lag_and_gain(stop=5, record_interval=0.3, record_as=record_as)
    with windfmu.Simulator(system, record=True) as simulator:
        for move in moves:
            if move == "table":
                assert simulator.table["time"].iloc[-1] == simulator.time
            elif move == "detour":
                before = simulator.snapshot()
                simulator["lag.u"] = 7
                simulator.advance_by(0.7)
                simulator.restore(before)
            else:
                simulator.step() if move == "step" else simulator.advance_by(0.4)
        simulator.advance(5)
    pd.testing.assert_frame_equal(simulator.table, windfmu.run(system).table, check_exact=True)


def test_a_table_may_be_longer_than_the_masters_buffer():
    system = lag_and_gain(stop=400_000, step=1)
    with windfmu.Simulator(system, record=True) as simulator:
        simulator.advance(400_000)
        assert simulator.table["time"].tolist() == list(range(400_001))
    with windfmu.Simulator(system) as silent, pytest.raises(windfmu.InputError, match="record="):
        silent.result()


def test_runs_in_a_loop_share_nothing_but_their_code(tmp_path):
    """Each has other values, other wiring or another FMU under the same name."""
    fmu = tmp_path / "part.fmu"
    for model, values, last in [("Lag", {}, -math.expm1(-1)), ("Gain", {"bias": 3.0}, 3)] * 2:
        shutil.copy(windfmu.build([probe(model)], out=tmp_path)[0], fmu)
        parts = {"a": {"fmu": str(fmu), "parameters": values}, "b": part("Gain", gain=2.0)}
        for wires, expected in ((["a.y -> b.u"], 2 * last), ([], 0)):
            table = windfmu.run(scenario(parts, *wires)).table
            assert table["b.y"].iloc[-1] == pytest.approx(expected)


def test_a_simulator_says_whether_it_has_a_variable():
    with windfmu.Simulator(lag_and_gain()) as simulator:
        assert "lag.u" in simulator
        assert "lag.w" not in simulator and "lug.u" not in simulator and 3 not in simulator


def test_a_tolerance_given_as_a_parameter_is_pointed_to_the_components_table():
    with pytest.raises(windfmu.InputError, match="key of the component's own table"):
        windfmu.Simulator(lag_and_gain().with_values({"lag.tolerance": 1e-3}))
