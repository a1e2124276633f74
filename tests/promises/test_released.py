"""Programs written against the released version keep working, and what it stored still opens."""

import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from promises import record

import windfmu
from support import released
from windfmu.site import analyse_site
from windfmu.studies import run_study

FILES = Path(__file__).with_name("aefb9dc")
OFFER = json.loads((FILES / "offer.json").read_text())


def stored(name):
    return json.loads((FILES / name).read_text())


def assert_holds(now, then):
    """Every key and figure of `then` is in `now`, which may have more keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then)


def short_scenario():
    scenario = windfmu.load_scenario(FILES / "scenario.toml")
    return scenario.with_simulation(stop=60, record_interval=10)


def test_every_released_call_takes_its_released_arguments():
    calls = record.calls()
    assert OFFER["calls"].keys() <= calls.keys()
    for name, then in OFFER["calls"].items():
        now = calls[name]
        by_place = [each for each in then if each[0] != "*"]
        for old, new in zip(by_place, now, strict=False):  # one may have gained a default
            assert new == old or new.startswith(f"{old}="), name
        for old in then:
            assert any(new == old or new.startswith(f"{old}=") for new in now), (name, old)
        known = {each.partition("=")[0] for each in then}
        required = [each for each in now if "=" not in each and not each.startswith(("**", "..."))]
        assert set(required) <= known, name


def test_every_released_command_takes_its_released_flags_and_choices():
    commands = record.commands()
    for name, flags in OFFER["commands"].items():
        for flag, choices in flags.items():
            assert set(choices.split()) <= set(commands[name][flag].split()), (name, flag)


@pytest.mark.parametrize("part", ["models", "variables"])
def test_every_released_model_keeps_its_module_and_its_variables(part):
    now = getattr(record, part)()
    assert {name: set(then) - set(now[name]) for name, then in OFFER[part].items()} == {
        name: set() for name in OFFER[part]
    }


@pytest.mark.parametrize("name", record.SCENARIOS)
def test_a_built_in_scenario_keeps_its_energy_totals(name):
    then = stored("totals.json")[name]
    assert record.totals(name) == pytest.approx(then, rel=0.005, abs=1e-4 * then["entered"])


def test_a_released_result_opens_whole_and_its_scenario_gives_its_rows_again(tmp_path):
    then = windfmu.load_result(FILES / "result")
    assert then.table.shape == pd.read_csv(FILES / "result/results.csv").shape
    assert then.summary == stored("result/summary.json")
    for scenario in (short_scenario(), windfmu.Scenario.from_dict(then.summary["scenario"])):
        now = windfmu.run(scenario).table[then.table.columns]
        assert now.to_numpy() == pytest.approx(then.table.to_numpy(), rel=1e-5, abs=1e-6)
    windfmu.compare(FILES / "result", FILES / "interrupted", tmp_path / "both.html")
    assert "rotor.speed" in (tmp_path / "both.html").read_text("utf-8")


def test_a_released_study_gives_its_results_again(tmp_path):
    run_study(FILES / "study.toml", workers=0, out=tmp_path)
    for table in (FILES / "study").glob("*.csv"):
        then = pd.read_csv(table)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / table.name)[then.columns], then)
    now, then = json.loads((tmp_path / "summary.json").read_text()), stored("study/summary.json")
    assert_holds(now["figures"], then["figures"])
    assert then.keys() <= now.keys()


def test_site_json_keeps_its_keys_and_figures(monkeypatch):
    monkeypatch.chdir(FILES)
    assert_holds(analyse_site("wind.csv").as_dict(), stored("site/site.json"))


@pytest.fixture(scope="module")
def made_again(tmp_path_factory):
    """No built FMU is tracked, so the released version builds those that its files refer to."""
    folder = tmp_path_factory.mktemp("released")
    script = f"import sys; sys.path.append({str(FILES.parent)!r}); import record; record.runs()"
    released.python("aefb9dc", "-c", script, cwd=folder)
    return folder


def test_a_released_checkpoint_resumes_to_the_released_rows(made_again, tmp_path):
    shutil.copytree(FILES / "interrupted", tmp_path / "out")
    for fmu in (made_again / "interrupted/unfinished").glob("*.fmu"):
        shutil.copy(fmu, tmp_path / "out/unfinished")
    rows = windfmu.run(short_scenario(), out=tmp_path / "out", resume=True).table
    then = windfmu.load_result(FILES / "result").table
    assert rows.to_numpy() == pytest.approx(then.to_numpy(), rel=1e-12)


def test_a_released_ssp_opens_with_its_annotation(made_again):
    description = zipfile.ZipFile(made_again / "system.ssp").read("SystemStructure.ssd")
    assert description == (FILES / "SystemStructure.ssd").read_bytes()
    now, then = windfmu.run(made_again / "system.ssp"), windfmu.load_result(FILES / "result")
    assert now.table[then.table.columns].to_numpy() == pytest.approx(then.table.to_numpy(), 1e-12)
    assert_holds(now.summary["figures"], then.summary["figures"])
