"""Threads change the time that a run takes, and nothing else."""

import threading
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import windfmu
from support.partners_habits import WORKING, tiny
from support.systems import scenario
from windfmu import InputError, RunError
from windfmu.master.loops import compiled, threads
from windfmu.master.plan import Action, Plan
from windfmu.master.state import RunPosition
from windfmu.system.resolve import resolve

NAMES = "abcdef"


def test_any_wiring_gives_the_serial_bits_with_any_choice_of_costly_fmus(fmu, monkeypatch):
    m = fmu(tiny(variables=WORKING, depends='dependencies=""'), work=20)
    parts = {name: m | {"step": 0.3 if name == "c" else None} for name in NAMES}
    staged, threads_used = Plan.staged, set()

    @given(
        st.dictionaries(st.sampled_from(NAMES), st.sampled_from(NAMES)),
        st.lists(st.sampled_from(NAMES), unique=True, min_size=2),
        st.sampled_from(["gauss-seidel", "jacobi"]),
    )
    def holds(drivers, costly, algorithm):
        # In a user's run the clock makes this choice, and so it could be any.
        monkeypatch.setattr(Plan, "staged", lambda plan, _: staged(plan, costly))
        wires = [f"{source}.y -> {target}.u" for target, source in drivers.items()]
        serial, parallel = (
            windfmu.run(scenario(parts, *wires, algorithm=algorithm, threads=count))
            for count in (1, 3)
        )
        assert parallel.table.equals(serial.table)
        threads_used.add(parallel.summary["simulation"].get("threads", 1))

    holds()
    assert 3 in threads_used


def test_fmus_behind_chains_of_unequal_length_still_step_together(fmu):
    parts = dict.fromkeys(NAMES, fmu(tiny()))
    plan = Plan(resolve(scenario(parts, "a.y -> b.u", "b.y -> c.u", "a.y -> d.u")))
    (together,) = (each for each in plan.staged("cde") if each.action == Action.TOGETHER)
    assert [step.component for step in together.body] == ["c", "d", "e"]


def test_threads_are_used_as_asked_and_none_outlives_the_run(fmu):
    before, parts = (
        threading.active_count(),
        dict.fromkeys("abcd", fmu(tiny("globals", WORKING), work=999)),
    )
    results = [windfmu.run(scenario(parts, threads=each)) for each in (1, 3, "auto")]
    assert [each.summary["simulation"].get("threads") for each in results[:2]] == [None, 3]
    assert all(each.table.equals(results[0].table) for each in results)
    assert threading.active_count() == before
    with pytest.raises(InputError, match='threads: it must be "auto", or a whole number'):
        scenario(parts, threads=0)


@pytest.mark.parametrize("cost, gain, share", [(3e-4, 2, 0.95), (3e-4, 0.8, 0.05), (1e-7, 2, 0)])
def test_measuring_keeps_threads_only_where_they_pay(fmu, monkeypatch, cost, gain, share):
    monkeypatch.setattr(threads, "cores", lambda: 2)
    plan = Plan(resolve(scenario(dict.fromkeys("ab", fmu(tiny())))))
    choice = threads.Threads(plan, RunPosition(), SimpleNamespace(serve=lambda *_: None), "ab")
    parallel = total = 0.0
    while total < 20:
        steps = choice.budget()
        if choice.phase == "timed":
            choice.costs += steps * cost
        seconds = 2 * steps * cost / (gain if choice.phase == "parallel" else 1)
        total, parallel = total + seconds, parallel + seconds * (choice.phase == "parallel")
        choice.took(seconds, steps)
    assert parallel / total == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize(
    "habit, words", [("quiet_error", "b: tank level"), ("crashes", "b.* crashed")]
)
def test_a_failure_on_a_thread_is_named_and_keeps_the_rows(fmu, habit, words):
    system = scenario({"a": fmu(tiny()), "b": fmu(tiny(habit))}, threads=2)
    with pytest.raises(RunError, match=words) as failure:
        windfmu.run(system, timeout=30)
    assert len(failure.value.result.table) == 5


def test_without_a_compiler_a_run_steps_in_python_with_one_note(
    fmu, own_cache, monkeypatch, request
):
    def no_compiler(*_):
        raise RunError("no compiler")

    system = scenario({"m": fmu(tiny(), u=0)})
    monkeypatch.setattr(compiled, "compile_library", no_compiler)
    compiled.loop_library.cache_clear()
    request.addfinalizer(compiled.loop_library.cache_clear)
    for timeout in (None, 30):
        result = windfmu.run(system, timeout=timeout)
        assert result.table["m.y"].iloc[-1] == pytest.approx(1)
        assert ["steps in Python" in note for note in result.summary["notes"]] == [True]
        assert result.summary["notes"][0].endswith("The cause: no compiler")
