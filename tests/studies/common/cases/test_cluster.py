"""Real dask processes, all on 127.0.0.1."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest

from support.needs import ROOT
from support.studies import meter_sweep
from windfmu.errors import InputError, RunError
from windfmu.studies import CaseRunner, Job, run_study
from windfmu.studies.common.cases import cluster
from windfmu.studies.common.cases.installation import Installation, call_if_same

GRID = "seeds = 3\ngrid.meter.scale = { from = 1, to = 8 }"
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Every Python process notes the addresses that it uses, and is stopped short of any other host.
WATCH = """
import os, sys

def watch(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        if isinstance(arguments[1], tuple):
            with open(os.environ["ADDRESSES"], "a") as log:
                print(os.getpid(), arguments[1][0] or "any", file=log)
            if arguments[1][0] != "127.0.0.1":
                raise OSError("not 127.0.0.1")

sys.addaudithook(watch)
"""


def start(stack, command, *arguments, **options):
    words = [sys.executable, "-m", f"distributed.cli.dask_{command}", *LOCAL, *map(str, arguments)]
    process = stack.enter_context(subprocess.Popen(words, stderr=subprocess.DEVNULL, **options))
    stack.callback(process.kill)
    return process


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 60)  # a new one is slow on a busy machine
    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        start(stack, "scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"]


def test_a_worker_killed_in_mid_study_changes_no_result(tmp_path, scheduler):
    """The study's files are taken away once it has begun, so the workers cannot lean on them."""
    from distributed import Client

    study = meter_sweep(tmp_path / "files", GRID)
    expected = run_study(study, workers=0)
    with ExitStack() as stack:
        options = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path)}}
        arguments = (scheduler, "--no-nanny", "--nthreads")
        workers = [start(stack, "worker", *arguments, n, **options) for n in (1, 2)]
        with Client(scheduler, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)

        def sabotage(stage, done, total):
            if done == 0:
                (tmp_path / "files").rename(tmp_path / "gone")
            if done == 4:
                workers[0].kill()

        result = run_study(study, scheduler=scheduler, progress=sabotage)
        assert workers[0].poll() is not None
    assert not result.failures
    pd.testing.assert_frame_equal(result.tables["runs"].data, expected.tables["runs"].data)
    assert result.table.equals(expected.table)


def test_an_unguarded_script_runs_on_local_workers_that_use_only_the_loopback(tmp_path):
    expected = run_study(meter_sweep(tmp_path, GRID), workers=0, out=tmp_path / "alone")
    (tmp_path / "site").mkdir()
    (tmp_path / "temp").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(WATCH)
    script = "from windfmu.studies import run_study\nrun_study('study.toml', workers=2, out='two')"
    (tmp_path / "script.py").write_text(script)
    names = {"PYTHONPATH": "site", "ADDRESSES": "addresses", "TMPDIR": "temp"}
    env = os.environ | {key: str(tmp_path / name) for key, name in names.items()}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr, len(expected.table)) == (0, "", 8)
    assert (tmp_path / "two/runs.csv").read_bytes() == (tmp_path / "alone/runs.csv").read_bytes()
    used = [line.split() for line in (tmp_path / "addresses").read_text().splitlines()]
    assert {host for _, host in used} == {"127.0.0.1"}
    pids = {int(pid) for pid, _ in used}
    assert len(pids) >= 3
    assert not list((tmp_path / "temp").iterdir())

    def ended(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(ended, pids)))


def test_a_case_that_kills_its_worker_takes_no_other_with_it():
    def square(data, case):
        if case["x"] == 2:
            os._exit(1)
        return {"y": case["x"] ** 2}

    with CaseRunner(workers=1) as runner:
        results = runner.run(Job(square, b"", str), [{"x": x} for x in range(5)])
    assert results == [{"y": 0}, {"y": 1}, None, {"y": 9}, {"y": 16}]
    assert runner.failures == ("{'x': 2}: its worker crashed, or ran out of memory",)


def test_a_scheduler_with_no_workers_is_refused(tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_TIMEOUT", 1)
    with pytest.raises(InputError, match="has no workers; start some with `dask worker tcp://"):
        run_study(meter_sweep(tmp_path, GRID), scheduler=scheduler)


def test_a_scheduler_that_does_not_answer_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 0.3)
    with socket.socket() as deaf, pytest.raises(InputError, match="does not answer"):
        deaf.bind(("127.0.0.1", 0))
        run_study(meter_sweep(tmp_path, GRID), scheduler=f"127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("options", [{"workers": -1}, {"workers": 2, "scheduler": "127.0.0.1:0"}])
def test_a_senseless_choice_of_workers_is_refused(options):
    with pytest.raises(InputError, match="--workers"):
        run_study("yield", **options)


def worker_with(stack, scheduler, folder, startup=""):
    """Starts a worker that runs some code first, and that imports from a folder before all else."""
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(startup)
    env = os.environ | {"PYTHONPATH": str(folder), "TMPDIR": str(folder)}
    return start(stack, "worker", scheduler, "--no-nanny", "--nthreads", 1, cwd=folder, env=env)


def test_an_installed_copy_serves_as_a_worker_until_a_model_of_it_is_edited(tmp_path, scheduler):
    package = tmp_path / "site" / "windfmu"
    for source, target in (("windfmu", ""), ("models", "models"), ("scenarios", "scenarios")):
        shutil.copytree(ROOT / source, package / target)
    study, model = meter_sweep(tmp_path / "files", GRID), package / "models/storage/battery.py"
    with ExitStack() as stack:
        worker_with(stack, scheduler, package.parent)
        assert not run_study(study, scheduler=scheduler).failures
        model.write_text(model.read_text().replace("0.55", "0.65") + "# edited\n")
        with pytest.raises(InputError, match=r"the worker tcp:.* has other source code of windfmu"):
            run_study(study, scheduler=scheduler, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("ignore::distributed.versions.VersionMismatchWarning")
def test_a_worker_with_another_dask_is_refused(tmp_path, scheduler):
    with ExitStack() as stack:
        worker_with(stack, scheduler, tmp_path / "site", "import dask\ndask.__version__ = '2030.1'")
        with pytest.raises(InputError, match=r"the worker tcp:.* has dask 2030\.1, not"):
            run_study(meter_sweep(tmp_path, GRID), scheduler=scheduler)


@pytest.mark.parametrize("other", [{"version": "0"}, {"source": "0"}, {"dask": (("dask", "0"),)}])
def test_each_case_checks_its_worker_since_one_may_join_later(other):
    assert call_if_same(Installation(), max, b"a", b"b") == b"b"
    with pytest.raises(RunError, match="the worker has"):
        call_if_same(Installation(**other), max, b"a", b"b")


def test_a_study_ends_when_its_scheduler_has_lost_every_worker(tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "RETURN_TIMEOUT", 1)
    study, out = meter_sweep(tmp_path, GRID), tmp_path / "out"
    with ExitStack() as stack, pytest.raises(RunError, match="has lost all its workers"):
        worker = worker_with(stack, scheduler, tmp_path / "site")

        def sabotage(stage, done, total):
            if done == 1:
                worker.kill()

        run_study(study, scheduler=scheduler, out=out, progress=sabotage)
    assert run_study(study, workers=0, out=out).cases_reused >= 1


def test_the_manuals_commands_listen_only_on_the_address_that_they_are_given(tmp_path):
    from distributed import Client

    manual = re.sub(r"10\.0\.0\.\d", "127.0.0.1", (ROOT / "docs/studies.md").read_text("utf-8"))
    lines = [line for line in manual.splitlines() if line.startswith("dask ")]
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    addresses, file = tmp_path / "addresses", tmp_path / "scheduler.json"
    env = os.environ | {"PYTHONPATH": str(tmp_path), "ADDRESSES": str(addresses)}

    def launch(line, *more):
        words = [sys.executable, "-m", *shlex.split(line, comments=True), *more]
        process = subprocess.Popen(words, stderr=subprocess.DEVNULL, cwd=tmp_path, env=env)
        stack.callback(cluster._end, process)

    with ExitStack() as stack:
        launch(lines[0], "--port", "0", "--scheduler-file", str(file))
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        launch(lines[1].replace("tcp://127.0.0.1:8786", address).replace("auto", "1"))
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
    assert {line.split()[1] for line in addresses.read_text().splitlines()} == {"127.0.0.1"}
