"""The habits of real exporters, and the calls that the standard asks of an importer."""

import math
import subprocess
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

import windfmu
from support.needs import program
from support.partners import FILES, binary_entry, echo_files, saved
from support.partners_habits import K, U, Y, arrays, edited, parameter, tiny, tiny1, var
from support.systems import interrupted, part, scenario
from windfmu import InputError, RunError, RunWarning

engines = pytest.mark.parametrize("engine", ["compiled", "python"])
pytestmark = pytest.mark.filterwarnings("error::windfmu.RunWarning")


def last(*arguments, engine="compiled", **options):
    return windfmu.run(scenario(*arguments, **options), engine=engine).table.iloc[-1]


@engines
@pytest.mark.parametrize(
    "habit, values, expected",
    [("repeats_step", {}, 1), ("defaults_in_setup", {"k": 5, "u": 1}, 6), ("needs_stop", {}, 1)],
)
def test_an_fmu_gets_the_calls_that_other_importers_make(fmu, engine, habit, values, expected):
    assert last({"m": fmu(tiny(habit), **values)}, engine=engine)["m.y"] == pytest.approx(expected)


def test_the_rollback_flag_is_false_while_a_snapshot_lies_behind(fmu):
    with windfmu.Simulator(scenario({"m": fmu(tiny("repeats_step"))})) as simulator:
        simulator.advance(0.3)
        snapshot = simulator.snapshot()
        simulator.advance(0.8)
        assert simulator["m.y"] == pytest.approx(0.3)  # it took the flag as "that step again"
        del snapshot
        simulator.advance(1)
        assert simulator["m.y"] == pytest.approx(0.5)


def test_copies_of_an_fmu_share_no_globals(fmu):
    a = fmu(tiny("globals"), k=2, u=1)
    row = last({"a": a, "b": a | {"parameters": {"k": 5, "u": 1}}})
    assert [row["a.y"], row["b.y"]] == pytest.approx([3, 6])


@engines
def test_an_fmu_is_told_its_tolerance_and_a_stop_that_no_step_passes(fmu, engine):
    seen = var("tolerance", 4, "output"), var("stop", 5, "output")
    m = fmu(tiny(variables=seen, experiment='tolerance="1e-9"'))

    @given(st.integers(1, 40), st.sampled_from([0.1, 0.07, 1 / 3]), st.sampled_from([0, -0.9]))
    def holds(steps, step, start):
        stop = round(start + steps * step, 6)
        row = last({"m": m}, start=start, stop=stop, step=step, engine=engine)
        assert list(row) == [stop, 1e-9, stop]

    holds()
    assert last({"m": m | {"tolerance": 1e-4}})["m.tolerance"] == 1e-4


def test_an_idle_input_is_set_to_its_stated_start_but_never_over_an_alias(fmu):
    u, alias = (var(name, 0, "input", '<Real start="10"/>') for name in ("u", "v"))
    assert last({"m": fmu(tiny(variables=(u, Y, K)))})["m.y"] == pytest.approx(21)
    assert last({"m": fmu(tiny(variables=(u, alias, Y)), u=1)})["m.y"] == pytest.approx(3)


def test_an_fmu_with_no_output_has_its_locals_recorded(fmu):
    result = windfmu.run(scenario({"m": fmu(tiny(variables=(K, var("x", 3, "local"))))}))
    assert result.table["m.x"].iloc[-1] == pytest.approx(1)
    assert "simulation.record" in result.summary["notes"][0]


@engines
@pytest.mark.parametrize("step, others", [(0.1, 0.5), (0.2, 0.6)])
@pytest.mark.parametrize("threads, algorithm", [(1, "gauss-seidel"), (2, "jacobi")])
def test_an_fmu_may_end_the_run(fmu, engine, step, others, threads, algorithm):
    parts = {"a": fmu(tiny()), "m": fmu(tiny("ends"), k=0), "z": fmu(tiny(), k=0)}
    options = {"step": step, "threads": threads, "algorithm": algorithm}
    result = windfmu.run(scenario(parts, "a.y -> m.u", "m.y -> z.u", **options), engine=engine)
    assert list(result.table.iloc[-1]) == pytest.approx([0.5, others, 0.5, others])
    assert result.summary["complete"] and result.summary["simulation"]["reached"] == 0.5
    assert result.summary["notes"][1] == "m ended the simulation at 0.5 s."
    assert ("those at 0.6 s" in result.summary["notes"][-1]) == (step == 0.2)


def test_a_simulator_stops_where_an_fmu_ends_and_can_go_back(fmu):
    with windfmu.Simulator(scenario({"m": fmu(tiny("ends"))})) as simulator:
        start = simulator.snapshot()
        simulator.advance(1)
        assert (simulator.finished, simulator.time) == (True, 0.5)
        with pytest.raises(InputError, match="m ended the simulation"):
            simulator.step()
        simulator.restore(start)
        assert len(list(simulator.steps())) == 5


@pytest.mark.parametrize(
    "options, flaw",
    [
        ({"variables": (U, Y, parameter("k", 2, 2, "constant"))}, "k is declared constant"),
        ({"variables": (U, var("y", 1, "output", '<Real declaredType="T"/>'))}, "T of y"),
        ({"depends": 'dependencies="9"'}, "on every input"),
    ],
)
def test_a_flaw_that_does_no_harm_gets_a_note_and_fails_the_check(fmu, options, flaw):
    m = fmu(tiny(**options))
    result = windfmu.run(scenario({"m": m}))
    assert result.table["m.y"].iloc[-1] == pytest.approx(1) and flaw in result.summary["notes"][0]
    findings = windfmu.check(m["fmu"])
    assert findings.can_run and not findings.valid


def test_a_program_in_an_fmu_stays_executable(fmu):
    m = fmu(tiny("runs_program"))
    with zipfile.ZipFile(m["fmu"], "a") as archive:
        (entry := zipfile.ZipInfo("resources/tool.sh")).external_attr = 0o100755 << 16
        archive.writestr(entry, "#!/bin/sh\n")
    assert last({"m": m})["m.y"] == pytest.approx(1)


def test_a_binary_may_lie_in_a_folder_named_for_its_processor(fmu):
    xml, binary = tiny().values()
    files = {"modelDescription.xml": xml, binary_entry(3, "tiny"): binary}
    assert last({"m": fmu(files)})["m.y"] == pytest.approx(1)


@engines
def test_nan_is_recorded_with_a_warning_but_drives_nothing(fmu, engine, tmp_path):
    m = fmu(tiny("nan_output", (U, Y, var("unused", 4, "output"))))
    with pytest.warns(RunWarning, match=r"NaN or infinity: m.unused \(from 0 s\)"):
        result = windfmu.run(scenario({"m": m}), engine=engine, out=tmp_path / "out")
    row = result.table.iloc[-1]
    assert row["m.y"] == pytest.approx(1) and math.isnan(row["m.unused"])
    with pytest.raises(InputError, match="unused is not finite"):
        last({"m": m, "n": fmu(tiny())}, "m.unused -> n.u", engine=engine)


def test_an_output_that_runs_away_gets_a_warning_and_one_that_grows_does_not(fmu):
    with pytest.warns(RunWarning, match=r"m\.y diverges"):
        last({"m": fmu(tiny("unstable"))})
    jump = [{"at": 1e7, "set": {"m.u": 1e15}}]
    assert last({"m": fmu(tiny())}, stop=1e7, step=1e3, events=jump)["m.y"] > 1e15


@engines
@pytest.mark.parametrize(
    "files, message",
    [
        (lambda: tiny("quiet_error"), r"m: tank level below zero \(fmi2DoStep returned error\)"),
        (lambda: tiny("discards"), r"could not complete the step from 0\.4 s.* shorter --step"),
        (lambda: tiny("names_by_number"), r"m: y = 0\.5 is over its limit"),
        (lambda: tiny1("names_by_number"), r"m: y = 0\.5 is over .*\(fmiDoStep returned error"),
        (lambda: tiny("old_warning"), "m: fmi2DoStep returned error, and gave no reason$"),
    ],
)
def test_an_error_names_the_call_the_status_and_the_fmus_own_reason(fmu, engine, files, message):
    with pytest.raises(RunError, match=message):
        last({"m": fmu(files())}, engine=engine)


def test_logging_is_switched_off_for_an_fmu_that_logs_every_step(fmu):
    m = fmu(tiny("chatty", (var("messages", 6, "output"),)))
    assert 100 <= last({"m": m}, stop=1e4, record_interval=1e4)["m.messages"] < 2000


@pytest.mark.parametrize(
    "habit, words",
    [("bad_end", "cannot write the log .fmi2Terminate"), ("crashes_at_end", "m crashed")],
)
def test_a_failure_at_the_very_end_is_reported_and_loses_nothing(fmu, habit, words):
    with pytest.warns(RunWarning, match=words):
        result = windfmu.run(
            scenario({"m": fmu(tiny(habit))}, summary={"y": {"of": "m.y"}}), timeout=30
        )
    assert len(result.table) == 11 and result.summary["figures"]["y"]["value"] == pytest.approx(1)


@engines
@pytest.mark.parametrize("step, expected", [(None, 7), (0.4, 7)])
def test_without_feedthrough_nothing_is_read_between_a_set_and_a_step(fmu, engine, step, expected):
    variables = U, Y, parameter("k", 2, 2, "tunable"), var("x", 3, "local")
    m = fmu(tiny("strict", variables)) | {"feedthrough": False, "step": step}
    options = {"events": [{"at": 0.5, "set": {"m.k": 6}}], "record": ["m.y", "m.x"]}
    row = last({"a": fmu(tiny()), "m": m}, "a.y -> m.u", engine=engine, **options)
    assert row["m.y"] == pytest.approx(expected)


def test_a_value_that_waits_for_its_step_outlasts_a_checkpoint(fmu, tmp_path):
    m = fmu(tiny("strict")) | {"feedthrough": False, "step": 0.5}
    system = scenario({"m": m}, events=[{"at": 0.2, "set": {"m.u": 1}}])
    interrupted(system, tmp_path / "out", at=0.3)
    resumed = windfmu.run(system, out=tmp_path / "out", resume=True, report=False)
    assert resumed.table.equals(windfmu.run(system).table)


def test_a_fixed_step_fmu_gets_no_odd_step_and_none_that_leaves_it_stale(fmu):
    with windfmu.Simulator(
        scenario({"m": fmu(echo_files(fixed_step=True))}, stop=3, step=1)
    ) as run:
        with pytest.raises(InputError, match="m: its FMU takes only equal steps, of 1 s"):
            run.advance(1.3)
        assert run.time == 0
    m = fmu(echo_files(3, {'"Echo" can': '"Echo" fixedInternalStepSize="0.2" can'}))
    with pytest.warns(RunWarning, match="fixed steps of 0.2 s"):
        last({"m": m})
    assert last({"m": m}, step=0.2)["time"] == 1


def test_enumerations_with_other_names_are_joined_with_a_warning(fmu):
    parts = {"a": fmu(echo_files(2, {'name="low"': 'name="slow"'})), "b": fmu(echo_files())}
    with pytest.warns(RunWarning, match="has no item slow"):
        last(parts, "a.enumeration_out -> b.enumeration_in")


@engines
def test_fmi1_takes_parameters_connections_and_events(fmu, engine):
    parts = {"a": fmu(tiny1(), k=3, u=1), "b": fmu(tiny1("needs_stop")), "c": part("Gain")}
    wires, events = ("a.minus_y -> b.u", "b.y -> c.u"), [{"at": 0.55, "set": {"a.u": 2}}]
    table = windfmu.run(scenario(parts, *wires, events=events), engine=engine).table
    assert list(table["b.y"].iloc[[0, -1]]) == pytest.approx([-6, -13])
    with (
        windfmu.Simulator(scenario(parts)) as run,
        pytest.raises(InputError, match="a: its FMU cannot"),
    ):
        run.snapshot()


@engines
def test_arrays_serve_as_values_connections_events_and_columns(fmu, engine):
    parts = {
        "a": fmu(arrays(), u=[10, 20]),
        "b": fmu(arrays()),
        "c": fmu(arrays(), n=3, **{"u[3]": 5}),
    }
    events = [{"at": 0.5, "set": {"a.u": [100, 200]}}, {"at": 0.7, "set": {"a.u[2]": 300}}]
    row = last(
        parts, "a.y -> b.u", "b.y[2] -> c.u[1]", events=events, record=["b.y", "c.*"], engine=engine
    )
    expected = {"b.y[1]": 102, "b.y[2]": 304, "c.y[1]": 305, "c.y[2]": 2, "c.y[3]": 8}
    assert row.to_dict() == pytest.approx({"time": 1, **expected})
    with pytest.raises(InputError, match="takes 2 values, not 3"):
        last({"a": fmu(arrays(), u=[1, 2, 3])})
    with pytest.raises(InputError, match="2 values cannot drive 3"):
        last(parts | {"c": fmu(arrays(), n=3)}, "a.y -> c.u")


@pytest.mark.parametrize(
    "files, old, new, name",
    [
        (
            arrays,
            "<UInt64",
            '<Clock name="tick" valueReference="9"/><UInt64',
            "clocks, such as tick",
        ),
        (arrays, "<CoSimulation", "<ScheduledExecution", "scheduled execution only"),
        (tiny1, "Implementation>", "Other>", "FMI 1.0 model exchange"),
    ],
)
def test_what_is_not_supported_is_refused_by_its_name(fmu, files, old, new, name):
    with pytest.raises(InputError, match=name):
        last({"m": fmu(edited(files(), old, new))})


def linked(folder, soname, *options):
    """The files of an FMU whose x starts at 10 times the count of instances, kept in a library."""
    gcc = [program("gcc"), "-shared", "-fPIC"]
    (folder / "helper.c").write_text("double helper(void) { static int n; return 10 * ++n; }")
    (folder / "map").write_text("GLIBCXX_3.4.99 { global: helper; };")
    helper = ["helper.c", f"-Wl,-soname,{soname}", *options, "-o", "helper"]
    main = ["-DHELPER", FILES / "habits.c", "./helper", "-Wl,-rpath,$ORIGIN", "-lm", "-o", "main"]
    for arguments in (helper, main):
        subprocess.run([*gcc, *arguments], cwd=folder, check=True)
    return tiny() | {binary_entry(2, "tiny"): (folder / "main").read_bytes()}


@pytest.mark.parametrize(
    "arguments, words",
    [
        (
            ["libhelper.so"],
            "needs the library libhelper.so, which is not on this machine; install it",
        ),
        (["libstdc++.so.6", "-Wl,--version-script=map"], "needs GLIBCXX_3.4.99 of libstdc++.so.6"),
    ],
)
def test_check_and_run_both_name_what_a_binary_needs(tmp_path, arguments, words):
    path = saved(tmp_path / "m.fmu", linked(tmp_path, *arguments))
    assert words in windfmu.check(path).refusals[0]
    with pytest.raises(InputError) as refusal:
        windfmu.run(path)
    assert words in str(refusal.value) and "--work-folder" not in str(refusal.value)


def test_copies_share_no_globals_in_the_libraries_that_they_bring(fmu, tmp_path):
    files = linked(tmp_path, "libhelper.so")
    m = fmu(files | {binary_entry(2, "libhelper"): (tmp_path / "helper").read_bytes()})
    assert list(last({"a": m, "b": m, "c": m})) == pytest.approx([1, 11, 11, 11])


def test_a_binary_finds_a_library_by_a_path_from_its_own_folder(fmu, tmp_path):
    files = linked(tmp_path, "./libnear.so")
    m = fmu(files | {binary_entry(2, "libnear"): (tmp_path / "helper").read_bytes()})
    assert last({"m": m})["m.y"] == pytest.approx(11)


def test_threads_run_by_relative_paths_while_others_load_binaries(fmu, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "w.csv").write_text("time,speed (m/s)\n0,4\n10,4\n")
    parts = f"components = {{ w.file = 'w.csv', m.fmu = '{fmu(tiny())['fmu'].name}' }}"
    (tmp_path / "s.toml").write_text(f"simulation = {{ stop = 10, step = 1 }}\n{parts}")
    windfmu.run("s.toml")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda i: windfmu.run("s.toml", out=f"out/{i}", report=False), range(24)))
    assert len(list(tmp_path.glob("out/*/results.csv"))) == 24
