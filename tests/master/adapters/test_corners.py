"""Corners of FMI 2.0 that few exporters reach: statuses, time events and asynchronous steps."""

import pytest

import windfmu
from support.partners_habits import corner, tiny
from support.systems import scenario
from windfmu import InputError, RunError, RunWarning

engines = pytest.mark.parametrize("engine", ["compiled", "python"])
pytestmark = pytest.mark.filterwarnings("error::windfmu.RunWarning")


@engines
def test_an_error_from_the_derivatives_fails_the_run_but_a_discard_is_tried_again(fmu, engine):
    with pytest.raises(RunError, match="fmi2GetDerivatives returned error"):
        windfmu.run(scenario({"m": fmu(corner("error"))}), engine=engine)
    table = windfmu.run(scenario({"m": fmu(corner("discard"))}), engine=engine).table
    assert list(table["m.x"]) == pytest.approx(list(table["time"]))


@pytest.mark.parametrize(("name", "each_time"), [("samples", 1), ("pairs", 2)])
def test_a_time_event_for_the_present_time_is_handled_at_once(fmu, name, each_time):
    table = windfmu.run(scenario({"m": fmu(corner(name))}, step=0.5)).table
    assert list(table["m.count"]) == [each_time * samples for samples in (1, 6, 11)]


def test_a_time_event_that_never_moves_on_is_warned_of_and_holds_nothing_up(fmu):
    with pytest.warns(RunWarning, match="present time again and again"):
        table = windfmu.run(scenario({"m": fmu(corner("standing"))})).table
    assert table["m.x"].iloc[-1] == pytest.approx(1)


def test_a_limit_on_the_solvers_step_finds_every_crossing_of_a_carrier(fmu):
    carrier = fmu(corner("carrier")) | {"max_step": "400 ms"}
    table = windfmu.run(scenario({"m": carrier}, stop=1000, step=10)).table
    assert list(table["m.count"]) == list(2 * table["time"])


@engines
@pytest.mark.parametrize(("step", "limit"), [(10, {}), (1, {}), (250, {}), (10, {"max_step": 2})])
def test_crossings_that_the_solver_strides_over_are_warned_of(fmu, engine, step, limit):
    system = scenario({"m": fmu(corner("carrier")) | limit}, stop=1000, step=step)
    with pytest.warns(RunWarning, match="m: its solver misses events.* max_step") as caught:
        table = windfmu.run(system, engine=engine).table
    assert len(caught) == 1 and table["m.count"].iloc[-1] < 2000


def test_that_limit_is_refused_where_it_would_do_nothing(fmu):
    with pytest.raises(InputError, match=r"components\.m\.max_step: it limits the solver"):
        windfmu.run(scenario({"m": fmu(tiny()) | {"max_step": 1}}))


@pytest.mark.parametrize(("engine", "threads"), [("compiled", 1), ("compiled", 2), ("python", 1)])
def test_a_pending_step_is_waited_for(fmu, engine, threads):
    late = fmu(corner("late", "CoSimulation"))
    system = scenario({"a": late, "b": late}, threads=threads)
    table = windfmu.run(system, engine=engine).table
    assert len(table) == 11
    assert list(table["a.x"]) == list(table["b.x"]) == pytest.approx(list(table["time"]))


@engines
@pytest.mark.parametrize(
    ("name", "words"), [("mute", "steps asynchronously"), ("fails", "fmi2DoStep returned error")]
)
def test_a_pending_step_that_does_not_end_well_fails_the_run(fmu, engine, name, words):
    with pytest.raises(RunError, match=words):
        windfmu.run(scenario({"m": fmu(corner(name, "CoSimulation"))}), engine=engine)
