"""The command sets up its own process for a quick start and end. The library leaves a user's."""

import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

RUN = ["run", "battery_charging", "--stop", "10", "--out", "out"]
# Carries out its first argument, and prints what that did to the process.
WATCHED = f"""
import gc, io, json, os, sys, threading, windfmu.cli
RUN, events = {RUN}, []
sys.addaudithook(lambda event, details: events.append((event, details)))
def settings():
    blas = os.environ.get("OPENBLAS_NUM_THREADS")
    return [gc.isenabled(), gc.get_threshold(), gc.get_freeze_count(), len(gc.callbacks), blas]
before, code, sys.argv[1:] = settings(), sys.argv[1], RUN
try:
    exec(code)
except SystemExit as ending:
    assert not ending.code
programs = [details[1] for event, details in events if event == "subprocess.Popen"]
print(json.dumps(dict(
    changed=settings() != before,
    forks=sum(event == "os.fork" for event, _ in events),
    started=sum("windfmu.master.child" in words for words in programs),
)))
"""
A_THREAD = "threading.Thread(target=threading.Event().wait, daemon=True).start()"
REDIRECTED = """
from contextlib import redirect_stdout
with redirect_stdout(io.StringIO()):
    windfmu.cli.main()
"""


def python(*arguments, cwd, program=sys.executable, **variables):
    inherited = {name: text for name, text in os.environ.items() if "_NUM_THREADS" not in name}
    done = subprocess.run(
        [program, *arguments], cwd=cwd, env=inherited | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("code", "changed", "forks"),
    [
        ("windfmu.cli.main()", True, 1),
        (f"{A_THREAD}; windfmu.cli.main()", True, 0),
        (REDIRECTED, True, 0),
        ("windfmu.cli.main(RUN)", False, 0),
        ("windfmu.run(windfmu.load_scenario(RUN[1]).with_simulation(stop=9), timeout=9)", False, 0),
    ],
    ids=["the command", "beside a thread", "redirected", "called by a program", "the library"],
)
def test_only_the_command_changes_its_process_and_it_forks_only_with_one_thread(
    tmp_path, code, changed, forks
):
    seen = json.loads(python("-c", WATCHED, code, cwd=tmp_path).splitlines()[-1])
    assert seen == {"changed": changed, "forks": forks, "started": 1 - forks}


def test_garbage_is_collected_as_usual_after_the_first_time(tmp_path):
    script = """
import gc
from windfmu.cli.process import own_process
usual = gc.get_threshold()
with own_process():
    assert gc.get_threshold() != usual
    lists = [[] for _ in range(10**6)]
    print(gc.isenabled() and gc.get_threshold() == usual)
"""
    assert python("-c", script, cwd=tmp_path) == "True\n"


def test_the_command_s_end_loses_no_output_and_leaves_no_temporary_folder(tmp_path):
    (tmp_path / "temp").mkdir()
    script = """
import tempfile, windfmu.cli
folder, log = tempfile.TemporaryDirectory(), open("log.txt", "w")
log.write("unflushed")
print("before the fork")
windfmu.cli.main()
"""
    printed = python("-c", script, *RUN, cwd=tmp_path, TMPDIR=str(tmp_path / "temp"))
    assert printed.count("before the fork") == 1 and "report.html" in printed
    assert (tmp_path / "log.txt").read_text() == "unflushed"
    assert list((tmp_path / "temp").iterdir()) == []


def test_a_run_ends_well_where_ziglang_is_not_installed(tmp_path):
    venv.create(tmp_path / "venv", symlinks=True)
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if not path.name.startswith("ziglang"):
            (packages / path.name).symlink_to(path)
    (tmp_path / "s.toml").write_text(
        'simulation = { stop = 2, step = 1 }\ncomponents.cell.model = "Supercapacitor"\n'
    )
    arguments = ("-m", "windfmu", "run", "s.toml", "--flavour", "python", "--out", "out")
    program, cache = tmp_path / "venv/bin/python", str(tmp_path / "cache")
    assert "No C compiler" in python(*arguments, cwd=tmp_path, program=program, WINDFMU_CACHE=cache)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["complete"] and "ziglang" not in summary["versions"]
    assert (tmp_path / "out/report.html").exists()
