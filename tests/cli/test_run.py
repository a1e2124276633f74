"""The command as a process: exit codes, files, crashes, interruptions and resuming."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest

import windfmu
from support.systems import PROBES, cli, command, probe
from windfmu.fmu.archives import zipped
from windfmu.fmu.compiler import compile_library, host
from windfmu.fmu.description import model_description
from windfmu.fmu.native_flavour import c_sources
from windfmu.fmu.recipe import Recipe
from windfmu.fmu.sources import find_model

SHORT = ("run", "battery_charging", "--stop", "60", "--out", "out")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_run_writes_its_files_and_a_second_one_rebuilds_nothing(tmp_path, own_cache):
    first = cli(*SHORT, "--set", "rotor.initial_speed=150 rpm", "--step", "0.1", cwd=tmp_path)
    assert first.returncode == 0 and "Residual" in first.stdout
    assert names(tmp_path / "out") == ["report.html", "results.csv", "summary.json"]
    table = pd.read_csv(tmp_path / "out/results.csv")
    assert (table["time"].iloc[-1], table["rotor.speed"][0]) == (60, pytest.approx(15.707963))
    assert summary(tmp_path / "out")["simulation"]["steps"] == 600
    built = {path: path.stat().st_mtime_ns for path in (own_cache / "built").rglob("*")}
    assert cli(*SHORT, cwd=tmp_path).returncode == 0
    assert built == {path: path.stat().st_mtime_ns for path in (own_cache / "built").rglob("*")}


def test_bad_input_exits_2_with_one_message_and_leaves_earlier_results(tmp_path):
    assert cli(*SHORT, cwd=tmp_path).returncode == 0
    before = contents(tmp_path / "out")
    (tmp_path / "tank.toml").write_text(
        f'simulation = {{ stop = 1, step = 1 }}\n[components.tank]\nmodel = "{probe("Tank")}"\n'
    )
    for arguments, words in (
        ((*SHORT, "--set", "rotor.raduis=2"), "did you mean radius?"),
        ((*SHORT, "--wind", "nowhere.csv"), "nowhere.csv"),
        ((*SHORT, "--resume"), "no checkpoint"),
        (("run", "battery_chargin", "--out", "out"), "did you mean battery_charging?"),
        (
            ("run", "tank.toml", "--out", "out", "--set", "tank.initial_level=9"),
            "tank: the level must",
        ),
        (("run", "tank.toml", "--out", "tank.toml/out"), "cannot be written there"),
    ):
        done = cli(*arguments, cwd=tmp_path)
        assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
        assert words in done.stderr
    assert contents(tmp_path / "out") == before and len(names(tmp_path / "out")) == 3


@pytest.mark.parametrize("name", ["Jörg (1) [x] 100%", "a%20b"])
def test_the_python_flavour_runs_with_awkward_project_temp_and_cache_paths(tmp_path, name):
    folder = tmp_path / name
    (folder / "temp").mkdir(parents=True)
    (folder / "cache").symlink_to(Path(os.environ["WINDFMU_CACHE"]))
    (folder / "mine.py").write_text(PROBES.read_text())
    (folder / "s.toml").write_text(
        'simulation = { stop = 1, step = 1 }\ncomponents.lag.model = "mine.py:Lag"\n'
    )
    paths = {"TMPDIR": str(folder / "temp"), "WINDFMU_CACHE": str(folder / "cache")}
    done = cli("run", "s.toml", "--flavour", "python", cwd=folder, env=os.environ | paths)
    assert done.returncode == 0, done.stderr
    assert windfmu.load_result(folder / "results/s").table["lag.y"][1] == pytest.approx(0.6321206)
    assert not names(folder / "temp")


def faulty_clock(folder, fault):
    """A scenario whose FMU does `fault`, a C statement, in the step that starts at 5 s."""
    recipe, target = Recipe(find_model(probe("Clock"))), host()
    sources, anchor = c_sources(recipe.trace, recipe.guid, 0), b"    v[LENGTH] = length;"
    assert anchor in sources["shell.h"]
    sources["shell.h"] = sources["shell.h"].replace(anchor, b"if (time >= 5) {%s}" % fault + anchor)
    library = compile_library(sources, "Clock.c", target)
    files = {f"binaries/{target.folder}/Clock{target.suffix}": library}
    files["modelDescription.xml"] = model_description(
        recipe.trace, recipe.guid, native=True, source_files=()
    )
    (folder / "faulty.fmu").write_bytes(zipped(files))
    (folder / "s.toml").write_text(
        'simulation = { stop = 9, step = 1 }\ncomponents.a.model = "Supercapacitor"\n'
        'components.partner.fmu = "faulty.fmu"\ncomponents.z.model = "Supercapacitor"\n'
    )


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (b"*(volatile int *)8 = 0;", "partner crashed the process (SIGSEGV)"),
        (b"exit(0);", "partner ended the process"),
        (b"for (volatile int i = 1; i;) {}", "partner gave no answer for 3 s"),
        (b'return refuse(m, "overheated");', "partner: overheated"),
    ],
    ids=["crash", "exit", "hang", "error"],
)
def test_a_failing_fmu_is_reported_by_name_and_time_and_nothing_is_lost(tmp_path, fault, words):
    faulty_clock(tmp_path, fault)
    out = tmp_path / "out"
    windfmu.run(windfmu.load_scenario(tmp_path / "s.toml").with_simulation(stop=2), out=out)
    before = contents(out)
    done = cli("run", "s.toml", "--out", out, "--timeout", 3, "--work-folder", "work", cwd=tmp_path)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert f"at 6 s, {words}" in done.stderr and words in summary(out)["error"]
    assert summary(out)["complete"] is False
    assert list(pd.read_csv(out / "results.csv")["partner.y"]) == [0, 1, 2, 3, 4, 5]
    assert contents(out / "previous") == before
    assert not names(tmp_path / "work")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_an_ended_run_resumes_to_the_same_bytes_and_earlier_results_survive(tmp_path, ending):
    """The python flavour is slow enough to be caught in mid-run."""
    out, work = tmp_path / "out", tmp_path / "work"
    system = windfmu.load_scenario("hybrid_village").with_simulation(stop="8 min")
    unbroken = windfmu.run(system, out=out, flavour="python")
    before = contents(out)
    arguments = "run", "hybrid_village", "--stop", "8 min", "--flavour", "python", "--out", out
    arguments += "--work-folder", work, "--checkpoint-interval", 0.1
    with subprocess.Popen(command(*arguments), stdout=subprocess.DEVNULL) as process:
        wait_for((out / "unfinished/checkpoint.json").exists)
        process.send_signal(ending)
    wait_for(lambda: not names(work))
    if ending == signal.SIGINT:
        assert (process.returncode, summary(out)["status"]) == (130, "interrupted")
        assert before["results.csv"].startswith((out / "results.csv").read_bytes())
    assert contents(out if ending == signal.SIGKILL else out / "previous") == before
    assert cli(*arguments, "--resume", "--step", 0.25, cwd=tmp_path).returncode == 2
    assert cli(*arguments, "--resume", cwd=tmp_path).returncode == 0
    assert (out / "results.csv").read_bytes() == before["results.csv"]
    for key in ("energy", "figures", "components"):
        assert summary(out)[key] == unbroken.summary[key]
    assert not (out / "unfinished").exists()


def test_list_and_show_describe_what_is_built_in(tmp_path):
    listed = cli("list", cwd=tmp_path).stdout
    assert all(name in listed for name in ("HawtRotor", "breeze5000", "hybrid_village", "sweep"))
    assert "capacitance" in cli("show", "Supercapacitor", cwd=tmp_path).stdout
    assert "(assumed)" in cli("show", "breeze5000", cwd=tmp_path).stdout
    (tmp_path / "hybrid_village.toml").write_text(
        cli("show", "hybrid_village", cwd=tmp_path).stdout
    )
    copy = windfmu.load_scenario(tmp_path / "hybrid_village.toml")
    assert copy.to_dict() == windfmu.load_scenario("hybrid_village").to_dict()
    assert "did you mean Battery?" in cli("show", "Batery", cwd=tmp_path).stderr
