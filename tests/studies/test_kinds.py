"""Kinds of study from other packages: the manual's own, and those that are wrong."""

import json
import os
import re
import subprocess
import sys
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.needs import ROOT
from support.studies import write_study
from support.systems import cli
from windfmu.errors import InputError, RunError, RunWarning
from windfmu.report import Plot, Table
from windfmu.studies import Job, Study, StudyResult, SweepStudy, kinds, load_study, run_study

PAGE = (ROOT / "docs" / "writing-a-study.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"^```\w+\n# ([\w.]+)\n(.*?)^```", PAGE, re.M | re.S))


def install(site, package, entries):
    """Writes what pip would, for a package's entry points."""
    info = site / f"{package.replace('-', '_')}-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = [f"{kind} = {value}\n" for kind, value in entries.items()]
    (info / "entry_points.txt").write_text("[windfmu.studies]\n" + "".join(lines))


def test_the_manuals_study_runs_from_its_own_package_and_resumes_until_its_code_changes(tmp_path):
    site, out = tmp_path / "site", tmp_path / "results" / "charging"
    project = tomllib.loads(FILES["pyproject.toml"])["project"]
    install(site, project["name"], project["entry-points"]["windfmu.studies"])
    (site / "sensitivity.py").write_text(FILES["sensitivity.py"])
    (tmp_path / "charging.toml").write_text(FILES["charging.toml"])

    def run(workers):
        env = os.environ | {"PYTHONPATH": str(site)}
        done = cli("study", "charging.toml", "--workers", workers, cwd=tmp_path, env=env)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout, pd.read_csv(out / "results.csv", index_col="parameter")

    printed, first = run("2")
    assert "4 cases run and 0 reused" in printed
    answer = "wind.mean_speed moves generated_energy most."
    assert answer in printed and answer in (out / "report.html").read_text(encoding="utf-8")
    alone = windfmu.load_scenario("battery_charging").with_simulation(stop="10 min")
    figures = windfmu.run(alone.with_values({"wind.mean_speed": 9})).summary["figures"]
    expected = figures["generated_energy"]["value"]
    assert first.loc["wind.mean_speed", "high (kWh)"] == pytest.approx(expected, rel=1e-12)

    printed, second = run("2")
    assert "0 cases run and 4 reused" in printed and second.equals(first)

    doubled = FILES["sensitivity.py"].replace('figure["value"]', '2 * figure["value"]')
    (site / "sensitivity.py").write_text(doubled)
    printed, third = run("0")
    assert "4 cases run and 0 reused" in printed
    pd.testing.assert_frame_equal(third, 2 * first)


def test_the_manuals_study_refuses_a_misspelt_variable_before_any_case(tmp_path, site):
    install(site, "windfmu-sensitivity", {"sensitivity": "sensitivity:Sensitivity"})
    (site / "sensitivity.py").write_text(FILES["sensitivity.py"])
    (tmp_path / "slip.toml").write_text(FILES["charging.toml"].replace("diode_drop", "diode_drp"))
    done = cli("study", "slip.toml", cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    assert done.returncode == 2 and "did you mean diode_drop" in done.stderr
    assert not list(tmp_path.rglob("cases.jsonl"))


def test_the_built_in_kinds_are_the_entry_points_of_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["entry-points"][kinds.GROUP] == kinds.BUILT_IN
    for kind in kinds.BUILT_IN:
        assert kinds.find_kind(kind).model_fields["kind"].default == kind


@pytest.fixture
def site(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "site")
    return tmp_path / "site"


@pytest.mark.parametrize("entries", [{}, kinds.BUILT_IN], ids=["stale", "current"])
def test_the_built_in_kinds_are_found_whatever_the_metadata_of_windfmu(site, entries):
    install(site, "windfmu", entries)
    assert type(load_study("sweep")) is SweepStudy


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("twise", "there is no study twise; did you mean twice?"),
        ("zzz", "there is no study zzz; choose from .*twice.*, or install the package that"),
        ("twice", r"twice is offered by one \(a:B\) and by other \(c:D\); uninstall a package"),
        ("yield", r"yield is offered by other \(c:E\) and by windfmu \(windfmu.studies:Yield"),
        ("absent", "the package one offers absent as .* fails to load .ModuleNotFoundError: No "),
        ("broken", "the package one offers broken as .* fails to load .ZeroDivisionError"),
        ("odd", "the package one offers odd as json:loads, which is no subclass of windfmu"),
    ],
)
def test_a_kind_that_cannot_be_had_is_refused_and_spoils_no_other(tmp_path, site, kind, message):
    (site / "broken_study.py").write_text("1 / 0")
    faulty = {"absent": "absent_study:A", "broken": "broken_study:A", "odd": "json:loads"}
    install(site, "one", {"twice": "a:B", **faulty})
    install(site, "other", {"twice": "c:D", "yield": "c:E"})
    with pytest.raises(InputError, match=f"study.toml: kind: {message}"):
        load_study(write_study(tmp_path, f'kind = "{kind}"'))
    assert type(load_study("sweep")) is SweepStudy


def test_a_kind_with_no_example_asks_for_a_file(site):
    install(site, "one", {"mine": "a:B"})
    with pytest.raises(InputError, match=r'give a \.toml file that has kind = "mine"'):
        load_study("mine")


def result_of(values, **fields):
    tables = {"results": Table("Values", pd.DataFrame({"y": values}))}
    return StudyResult(**{"title": "Title", "answer": "Done.", "tables": tables, **fields})


def square(shared, case):
    if case["x"] == 2:
        warnings.warn("the step is too long", RunWarning, stacklevel=1)
    return {"y": np.int64(case["x"]) ** 2} if case["x"] < 4 else [case["x"]]


class Squares(Study):
    count: int

    def run(self, runner):
        results = runner.run(Job(square, b""), [{"x": x} for x in np.arange(self.count)])
        return result_of([each["y"] for each in results if each])


def test_a_subclass_simply_runs_and_its_runs_warnings_outlast_a_resume(tmp_path):
    warning = "1 of the runs gave warnings, the first at x = 2: the step is too long"
    first = run_study(Squares(count=3), workers=0, out=tmp_path)
    assert (first.table["y"].tolist(), first.warnings) == ([0, 1, 4], (warning,))
    second = run_study(Squares(count=5), workers=0, out=tmp_path)
    assert (second.cases_run, second.cases_reused, second.warnings) == (2, 3, (warning,))
    assert second.failures == ("x = 4: the function must return a dictionary, not list",)
    assert json.loads((tmp_path / "summary.json").read_text())["study"]["count"] == 5


class Scaled(Study):
    factor: int

    def scale(self, shared, case):
        return {"y": self.factor * case["x"]}

    def run(self, runner):
        functions = (self.scale, lambda shared, case: self.scale(shared, case))
        return result_of([runner.run(Job(f, b""), [{"x": 1}])[0]["y"] for f in functions])


def test_the_cases_of_a_method_or_a_closure_are_never_stale(tmp_path):
    for factor in (2, 3):
        result = run_study(Scaled(factor=factor), workers=0, out=tmp_path)
        assert result.table["y"].tolist() == [factor, factor]


SCRIPT = """
import sys
from pathlib import Path
from windfmu.studies import CaseRunner, Job
from mine.cases import gain

def own(shared, case):
    return gain(shared, case)

jobs = [Job(gain, b""), Job(own, b"")]
def values(workers, kept):
    with CaseRunner(workers, kept=kept) as runner:
        return [runner.run(job, [{}])[0] for job in jobs], runner.failures

print(values(0, Path("cases.jsonl")))
if sys.argv[1:]:
    Path("mine/gains.py").write_text("GAIN = 400")
    print(values(1, None))
"""


def test_an_edit_of_a_module_that_a_case_imports_is_never_missed(tmp_path):
    """The worker finds the package beside the script, and sees that it has changed since."""
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/__init__.py").touch()
    code = "from .gains import GAIN\ndef gain(shared, case):\n    return {'y': GAIN}"
    (tmp_path / "mine/cases.py").write_text(code)
    (tmp_path / "script.py").write_text(SCRIPT)

    def printed(gain, *arguments):
        (tmp_path / "mine/gains.py").write_text(f"GAIN = {gain}")
        command = [sys.executable, "script.py", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    assert printed(2) == ["([{'y': 2}, {'y': 2}], ())"]
    here, on_worker = printed(30, "edit")
    assert here == "([{'y': 30}, {'y': 30}], ())"
    assert on_worker.startswith("([None, ") and "has other code of mine.cases" in on_worker


def test_a_study_with_no_run_is_refused():
    class Idle(Study):
        pass

    with pytest.raises(InputError, match="Idle: this kind of study cannot run; give it a method"):
        run_study(Idle())


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, "it must return a StudyResult, not NoneType"),
        (result_of([1], tables={}), "its result has no main table"),
        (result_of([1], tables={"results": None, "a/b": None}), "the name of its table 'a/b'"),
        (result_of([1], plots=(Plot("P", "runs", "x", ("y",)),)), "the plot 'P' draws the table"),
    ],
)
def test_a_slip_in_a_studys_result_is_named(result, message):
    class Careless(Study):
        def run(self, runner):
            return result

    with pytest.raises(RunError, match=f"Careless.run: {message}"):
        run_study(Careless())
