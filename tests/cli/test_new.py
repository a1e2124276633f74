import json
import math
import re
import tomllib
from pathlib import Path

import jsonschema
import pytest

import windfmu
from support.systems import scenario
from windfmu.cli import main
from windfmu.studies import load_study
from windfmu.system.loading import builtin_scenarios


@pytest.fixture
def new(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*words):
        with pytest.raises(SystemExit) as ended:
            main(["new", *words])
        return ended.value.code

    return call


def test_a_new_scenario_runs_as_it_stands_and_its_event_acts(new):
    assert new("first") == 0
    energy = windfmu.run("first.toml").summary["energy"]
    assert energy["delivered"] == pytest.approx(1800 * (600 + 1500), rel=1e-3)
    assert energy["residual_fraction"] < 1e-3


def test_a_new_model_can_be_wired_in_as_its_comment_says(new):
    assert new("first") == new("heater.py") == 0
    *table, wire = re.findall(r"(?m)^#   (.*)", Path("heater.py").read_text())
    text = Path("first.toml").read_text().replace("connections = [", f"connections = [{wire}")
    Path("first.toml").write_text("\n".join([text, *table]))
    energy = windfmu.run("first.toml").summary["energy"]
    assert energy["components"]["heater"]["stored"] == pytest.approx(3600 * 75**2 / 10, rel=0.1)
    assert energy["residual_fraction"] < 1e-3
    alone = {"heater": {"model": "heater.py", "parameters": {"dc_voltage": 30}}}
    warming = windfmu.run(scenario(alone, stop=1e5, step=1e3)).table["heater.warming"].iloc[-1]
    assert warming == pytest.approx(90 / 3 * (1 - math.exp(-3 * 1e5 / 4.2e5)), rel=1e-5)


@pytest.mark.parametrize(
    ("words", "file", "start"),
    [
        ("scenario", "my_scenario.toml", "A small turbine"),
        ("scenario deep/er/v1.2", "deep/er/v1.2.toml", "A small turbine"),
        ("mine.toml --from hybrid_village", "mine.toml", "A village"),
        ("hybrid_village", "hybrid_village.toml", "A village"),
    ],
)
def test_scenarios_are_written_where_asked_and_point_to_their_schema(new, words, file, start):
    assert new(*words.split()) == 0
    assert windfmu.load_scenario(file).description.startswith(start)
    schema = re.match(r"#:schema (.*)", Path(file).read_text())[1]
    assert json.loads((Path(file).parent / schema).read_text())["title"] == "Scenario"


@pytest.mark.parametrize(
    ("words", "file", "kind"),
    [
        ("study", "my_study.toml", "sweep"),
        ("study power_curve", "power_curve.toml", "power_curve"),
        ("a --from battery_voltage", "a.toml", "battery_voltage"),
        ("a --study yield", "a.toml", "yield"),
        ("study a --study farm_optimisation", "a.toml", "farm_optimisation"),
    ],
)
def test_a_new_study_is_the_built_in_one_of_its_kind(new, words, file, kind):
    assert new(*words.split()) == 0
    assert load_study(file).model_dump() == load_study(kind).model_dump()
    assert [path.name for path in Path().iterdir()] == [file]


@pytest.mark.parametrize(
    ("words", "file", "name"),
    [
        (["model"], "my_model.py", "MyModel"),
        (["model", "2nd pump"], "2nd pump.py", "Model2ndPump"),
        (["none.py"], "none.py", "ModelNone"),
    ],
)
def test_a_model_is_named_after_its_file(new, words, file, name):
    assert new(*words) == 0
    assert [path.name for path in windfmu.build(file, flavour="python")] == [f"{name}.fmu"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["kept"], "kept.toml: it exists already"),
        (["kept.toml/a"], "cannot be written"),
        (["a", "--from", "hybrid_vilage"], "did you mean hybrid_village?"),
        (["a", "--study", "sweap"], "did you mean sweep?"),
        (["a.py", "--from", "hybrid_village"], "ends in .toml"),
        (["a.csv"], "ends in .toml"),
        (["a", "b"], "give one name"),
        (["model", "--study", "sweep"], "--study"),
        (["a\nb"], "cannot name a file"),
        ([".."], "cannot name a file"),
    ],
)
def test_a_bad_request_changes_nothing(new, capsys, words, message):
    Path("kept.toml").write_text("mine")
    assert new(*words) == 2
    assert message in capsys.readouterr().err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"kept.toml": "mine"}


def test_the_schema_takes_every_built_in_scenario_and_no_misspelt_key(new):
    assert new("first") == 0
    schema = json.loads(Path("scenario.schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    validator, text = jsonschema.Draft202012Validator(schema), Path("first.toml").read_text()
    for path in (Path("first.toml"), *builtin_scenarios().values()):
        validator.validate(tomllib.loads(path.read_text("utf-8")))
    for key in ("description", "record_interval", "preset", "model", "at", "take"):
        assert not validator.is_valid(tomllib.loads(text.replace(f"{key} =", f"{key}x =")))
