"""What a released version stored still opens, and gives the results that it gave then."""

import json
import shutil
import tomllib
import zipfile

import pandas as pd
import pytest
from promises import record
from promises.short_runs import STORED_VILLAGE

import windfmu
from support import released
from windfmu.site import analyse_site
from windfmu.studies import load_study, run_study

FIRST, SECOND = record.HERE / released.FIRST, record.HERE / released.SECOND
STUDY_FILES = [(commit, name) for commit, names in record.STUDIES.items() for name in names]
# Today's example has three turbines, with their wakes. A user's copy must keep its own results.
STORED_YIELD = SECOND / "built_in" / "yield.toml"
# Where a search ends depends on the last bits of the machine's maths library.
SEARCH_TOLERANCE = 1e-6


@pytest.fixture(scope="module", params=released.COMMITS)
def folder(request):
    """Each release's folder."""
    return record.HERE / request.param


@pytest.fixture(scope="module")
def made_again(folder, tmp_path_factory):
    """No built FMU is tracked, so the released version builds those that its files refer to."""
    out = tmp_path_factory.mktemp("released")
    script = f"from promises import record; record.write_files_with_fmus({str(folder)!r})"
    released.python(folder.name, "-c", script, cwd=out)
    return out


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def assert_holds(now, then, rel=1e-9):
    """Every key and figure of `then` is in `now`, which may have more keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, rel)
    elif isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, rel)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=rel)
    else:
        assert now == then


def assert_same_rows(now, then, **tolerance):
    """The numbers of each column of `then` are near those of `now`, and its dates are equal."""
    for name, column in then.items():
        if pd.api.types.is_numeric_dtype(column):
            assert now[name].to_numpy() == pytest.approx(column.to_numpy(), **tolerance), name
        else:
            assert list(now[name]) == list(column), name
    assert list(now.index) == list(then.index)


def assert_same_study(now_folder, then_folder):
    """A study's folder has the answer, the figures and the tables of a stored one."""
    now, then = read_json(now_folder / "summary.json"), read_json(then_folder / "summary.json")
    assert then.keys() <= now.keys()
    assert now["answer"] == then["answer"]
    rel = SEARCH_TOLERANCE if then["study"]["kind"] == "fit" else 1e-9
    assert_holds(now["figures"], then["figures"], rel)
    for table in then["tables"].values():
        old = pd.read_csv(then_folder / table["file"])
        new = pd.read_csv(now_folder / table["file"])
        pd.testing.assert_frame_equal(new[old.columns], old, obj=table["file"])


@pytest.mark.parametrize("name", record.FIRST_SCENARIOS)
def test_a_built_in_scenario_keeps_its_first_energy_totals(name):
    then = read_json(FIRST / "totals.json")[name]
    assert record.totals(name) == pytest.approx(then, rel=0.005, abs=1e-4 * then["entered"])


def test_a_released_result_opens_whole(folder, tmp_path):
    result = windfmu.load_result(folder / "result")
    assert result.table.shape == pd.read_csv(folder / "result/results.csv").shape
    assert result.summary == read_json(folder / "result/summary.json")

    windfmu.compare(folder / "result", folder / "interrupted", tmp_path / "both.html")
    assert "rotor.speed" in (tmp_path / "both.html").read_text("utf-8")


def test_a_released_scenario_gives_its_rows_again_from_its_file_and_from_its_result(folder):
    then = windfmu.load_result(folder / "result")
    kept = json.dumps(then.summary["scenario"]).replace(record.NEUTRAL_FOLDER, folder.as_posix())
    for scenario in (record.short_scenario(folder), windfmu.Scenario.from_dict(json.loads(kept))):
        assert_same_rows(windfmu.run(scenario).table, then.table, rel=1e-5, abs=1e-6)


def test_a_released_checkpoint_resumes_to_the_released_rows(folder, made_again, tmp_path):
    out = tmp_path / "out"
    shutil.copytree(folder / "interrupted", out)
    for fmu in (made_again / "interrupted/unfinished").glob("*.fmu"):
        shutil.copy(fmu, out / "unfinished")

    now = windfmu.run(record.short_scenario(folder), out=out, resume=True, report=False).table
    then = windfmu.load_result(folder / "result").table
    assert list(now.columns) == list(then.columns)
    assert_same_rows(now, then, rel=1e-12)


def test_a_released_ssp_opens_with_its_annotation(folder, made_again):
    with zipfile.ZipFile(made_again / "system.ssp") as package:
        assert package.read("SystemStructure.ssd") == (folder / "SystemStructure.ssd").read_bytes()

    now, then = windfmu.run(made_again / "system.ssp"), windfmu.load_result(folder / "result")
    assert_same_rows(now.table, then.table, rel=1e-12)
    assert_holds(now.summary["figures"], then.summary["figures"])


def test_site_json_keeps_its_keys_and_figures(folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert_holds(analyse_site("wind.csv").as_dict(), read_json(folder / "site/site.json"))


@pytest.mark.parametrize(("commit", "name"), STUDY_FILES)
def test_a_released_study_file_gives_its_results_again(commit, name, tmp_path):
    study = load_study(record.HERE / commit / f"{name}.toml")
    if getattr(study, "scenario", None) == "village_year":
        study = study.model_copy(update={"scenario": str(STORED_VILLAGE)})
    run_study(study, workers=0, out=tmp_path)
    assert_same_study(tmp_path, record.HERE / commit / name)


def test_a_released_sizing_gives_its_answer_with_todays_village_too(tmp_path):
    run_study(SECOND / "sizing.toml", workers=0, out=tmp_path)
    now, then = (read_json(folder / "summary.json") for folder in (tmp_path, SECOND / "sizing"))
    assert now["answer"] == then["answer"]


@pytest.mark.parametrize("name", record.BUILT_IN_STUDIES)
def test_a_built_in_study_gives_its_released_answer(name, tmp_path):
    run_study(STORED_YIELD if name == "yield" else name, workers=0, out=tmp_path)
    assert_same_study(tmp_path, SECOND / "built_in" / name)


def test_the_preset_that_a_released_fit_wrote_gives_a_model_its_values():
    preset = SECOND / "fit/fitted.toml"
    values = tomllib.loads(preset.read_text("utf-8"))["parameters"]
    names = ["store.capacitance", "store.resistance", "store.initial_voltage"]
    scenario = windfmu.Scenario(
        simulation=windfmu.Simulation(stop=1, step=1, record=names),
        components={"store": windfmu.Model(model="Supercapacitor", preset=preset)},
    )
    row = windfmu.run(scenario).table.iloc[0]
    for name in names:
        assert row[name] == values[name.removeprefix("store.")]
