"""A study that is repeated into one folder loses nothing, and mixes nothing."""

import resource
import subprocess

import pytest

import windfmu
from support.studies import meter_sweep, write_study
from support.systems import command
from windfmu.studies import run_study

SIZING = """
kind = "sizing"
simulation = { stop = "1 d" }
effects.wind = []
proof.enabled = false
sizes = { "battery.capacity" = [200] }
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".jsonl"}


@pytest.mark.parametrize("more", ["", "require.fuel.at_least = 1e6"], ids=["replaced", "removed"])
def test_edited_files_are_kept_and_the_others_are_not(tmp_path, more):
    out = tmp_path / "out"
    run_study(write_study(tmp_path, SIZING), workers=0, out=out)
    for name in ("best.toml", "parts.csv"):
        (out / name).write_text("# mine\n")
    result = run_study(write_study(tmp_path, SIZING + more), workers=0, out=out)
    kept = {name: content for name, content in contents(out).items() if "-" in name}
    assert kept == {"best-2.toml": b"# mine\n", "parts-2.csv": b"# mine\n"}
    note = "best.toml had been changed, and is kept as best-2.toml."
    assert note in result.notes and note in (out / "report.html").read_text("utf-8")
    assert (out / "best.toml").exists() == (not more)


def test_a_run_and_a_study_keep_each_others_edited_results(tmp_path):
    study, out = meter_sweep(tmp_path, "seeds = 1\ngrid.meter.scale = [1]"), tmp_path / "out"
    windfmu.run(tmp_path / "meter.toml", out=out, report=False)
    (out / "results.csv").write_text("first")
    run_study(study, workers=0, out=out)
    (out / "results.csv").write_text("second")
    windfmu.run(tmp_path / "meter.toml", out=out, report=False)
    assert [(out / f"results-{n}.csv").read_text() for n in (2, 3)] == ["first", "second"]


def test_with_no_room_for_the_report_the_earlier_results_stay_whole(tmp_path):
    out = tmp_path / "out"
    run_study(meter_sweep(tmp_path, "seeds = 1\ngrid.meter.scale = [1, 2]"), workers=0, out=out)
    (out / "results.csv").write_text("mine")
    before = contents(out)
    meter_sweep(tmp_path, "seeds = 1\ngrid.meter.scale = [3, 4]")
    most = len(before["report.html"]) // 2
    done = subprocess.run(
        command("study", tmp_path / "study.toml", "--workers", 0, "--out", out),
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most, most)),
    )
    assert done.returncode == 1 and "the results are not saved" in done.stderr
    assert contents(out) == before
    assert run_study(tmp_path / "study.toml", workers=0, out=out).cases_run == 0
