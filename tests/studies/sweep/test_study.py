import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import windfmu
from support.fmus import fmu_path
from support.studies import meter_sweep, write_study
from windfmu.component.maths import uniform
from windfmu.errors import InputError, RunError
from windfmu.studies import SweepStudy, load_study, run_study

GRID = 'seeds = 3\nminimise = "reading"\n[grid]\nmeter.scale = [2, "100 cm"]\n'


def test_means_and_intervals_are_students(tmp_path):
    grid = GRID + '"meter.offset" = { from = 0, to = 0.3, step = 0.1 }'
    result = run_study(meter_sweep(tmp_path, "confidence = 0.9\n" + grid), workers=0)
    noise = [uniform(seed, 0) for seed in (1, 2, 3)]
    low, high = stats.ttest_1samp(noise, 0).confidence_interval(0.9)
    exact = np.array([10 * scale + offset for scale in (2, 1) for offset in (0, 0.1, 0.2, 0.3)])
    assert result.table["reading"].to_numpy() == pytest.approx(exact + np.mean(noise))
    assert result.table["reading_low"].to_numpy() == pytest.approx(exact + low)
    assert result.table["reading_high"].to_numpy() == pytest.approx(exact + high)
    assert result.tables["results"].units["meter.scale"] == "m"
    assert result.figures["best"] == {"meter.scale": 1, "meter.offset": 0}
    # The intervals overlap, but with shared seeds the differences are certain.
    assert "none of the other 7 points" in result.answer


def test_a_case_that_fails_is_reported_and_the_rest_go_on(tmp_path):
    study = meter_sweep(tmp_path, 'seeds = 1\nmaximise = "reading"\ngrid.meter.scale = [1, 13, 2]')
    result = run_study(study, workers=0, out=tmp_path / "out")
    (failure,) = result.failures
    assert failure.startswith("meter.scale = 13, seed = 1") and "13 is unlucky" in failure
    assert result.table["runs"].tolist() == [1, 0, 1]
    assert "1 of the cases failed" in result.answer
    assert result.figures["best"] == {"meter.scale": 2}
    assert json.loads((tmp_path / "out/summary.json").read_text())["failures"] == [failure]
    again = run_study(study, workers=0, out=tmp_path / "out")
    assert (again.cases_run, again.cases_reused) == (1, 2)


def test_a_study_whose_every_case_fails_says_why(tmp_path):
    with pytest.raises(RunError, match=r"every case failed.*13 is unlucky"):
        run_study(meter_sweep(tmp_path, "seeds = 2\ngrid.meter.scale = 13"), workers=0)


def test_an_interrupted_study_resumes(tmp_path):
    study, out = meter_sweep(tmp_path, GRID), tmp_path / "out"

    def interrupt(stage, done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(study, workers=0, out=out, progress=interrupt)
    kept = out / "cases.jsonl"
    kept.write_bytes(kept.read_bytes()[:-20])  # as a power cut would leave it
    resumed = run_study(study, workers=0, out=out)
    assert (resumed.cases_run, resumed.cases_reused) == (3, 3)
    pd.testing.assert_frame_equal(resumed.table, run_study(study, workers=0).table)
    assert run_study(study, workers=0, out=out).cases_run == 0


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("power.csv", "100,5", "100,6"),
        ("gains.py", "2", "3"),
        ("meter.py", "+ self.offset", "+ 1 + self.offset"),
        ("meter.toml", '"meter.py"', '"meter.py"\nparameters.offset = 1'),
        ("study.toml", "seeds = 1", "seeds = 1\nset.meter.offset = 1"),
        ("study.toml", "seeds = 1", "seeds = [2]"),
    ],
)
def test_no_case_is_reused_once_an_input_has_changed(tmp_path, file, old, new):
    before = run_study(meter_sweep(tmp_path, "seeds = 1"), workers=0, out=tmp_path / "out")
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    after = run_study(tmp_path / "study.toml", workers=0, out=tmp_path / "out")
    assert after.cases_reused == 0
    assert after.table["reading"][0] != before.table["reading"][0]


def test_a_case_of_the_example_equals_a_run_of_the_village():
    changes = {"simulation": {"stop": "3 h"}, "seeds": [7]}
    study = load_study("sweep").model_copy(update=changes)
    last = run_study(study, workers=0).table.iloc[-1]
    values = {name: values[-1] for name, values in study.grid.items()} | study.set
    village = windfmu.load_scenario("hybrid_village").with_simulation(stop="3 h")
    figures = windfmu.run(
        village.with_values(values | {"wind.seed": 7, "climate.seed": 7})
    ).summary["figures"]
    assert last["battery_throughput"] == figures["battery_throughput"]["value"] > 0


def test_a_sweep_built_in_python_takes_a_wind_file_and_named_options(tmp_path):
    (tmp_path / "mast.csv").write_text("Time (s),Speed (m/s)\n0,4\n600,4\n1200,4\n")
    scenario = windfmu.Scenario(
        simulation=windfmu.Simulation(stop=1200, step=1),
        components={name: windfmu.Model(model="WindField") for name in ("wind", "twin")}
        | {"other": windfmu.Model(model="WindField", parameters={"seed": 2})},
    )
    study = SweepStudy(
        scenario=scenario,
        wind={"file": tmp_path / "mast.csv"},
        grid={"wind.spectrum": ["kaimal", "von_karman"]},
        summary={name: {"of": f"{name}.speed", "take": "mean"} for name in scenario.components},
        seeds=2,
    )
    cases = run_study(study, workers=0, out=tmp_path / "out").tables["runs"].data
    assert cases["wind"].to_numpy() == pytest.approx(4, rel=0.1)
    assert cases["wind"].is_unique
    assert (cases["wind"] == cases["twin"]).tolist() == [True, True, False, False]
    assert not set(cases["other"]) & set(cases["twin"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid.meter.scael = [1]", "grid.meter.scael: .*did you mean scale"),
        ("grid.metre.scale = [1]", "grid.metre.scale: .*did you mean meter"),
        ("grid.meter.scale = [1, 200]", "grid.meter.scale: .*at most 100 m, not 200"),
        ('grid.meter.scale = ["1 kg"]', "grid.meter.scale: kg cannot be converted to m"),
        ("grid.meter.scale = []", "grid.meter.scale: the list is empty"),
        ("grid.meter.scale = { from = 2, to = 1 }", "grid.meter.scale: .*not be below from"),
        ("grid.meter.scale = { from = 0, to = 1, step = 1e-9 }", "more than 10,000 values"),
        ("grid.meter.signal = [1]", "grid.meter.signal: source.power drives it"),
        ("seeds = 1000\ngrid.meter.offset = { from = 1, to = 1000 }", "past the limit"),
        ('minimise = "reeding"', "minimise: .*did you mean reading"),
        ("seeds = [1, 1]", "seeds: a seed comes twice"),
        ("seeds = 2\ngrid.meter.seed = [1, 2]", "seeds: no component has a parameter seed left"),
        ("seed = 2", "seed: there is no such key; did you mean seeds"),
        ("simulation.stpo = 2", "simulation.stpo: .*did you mean stop"),
        ("set.meter.ofset = 2", "set.meter.ofset: .*did you mean offset"),
        ("format = 2", "format: .*later release"),
    ],
)
def test_a_slip_is_named_before_anything_runs(tmp_path, text, message):
    with pytest.raises(InputError, match=r"study\.toml: .*" + message):
        run_study(meter_sweep(tmp_path, text), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('kind = "sweeep"', "kind: .*did you mean sweep"),
        ("format = 1", "kind: this key is required; choose from power_curve"),
        ("[components.wind]", "is a scenario"),
        ('kind = "sweep"', "scenario: this key is required"),
        ('kind = "sweep"\nscenario = "hybrid_vilage"', "scenario: .*did you mean hybrid_village"),
        ('kind = "sweep"\nscenario = "absent.toml"', "absent.toml: there is no such file"),
    ],
)
def test_a_file_that_is_no_study_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        run_study(write_study(tmp_path, text))


def test_a_ready_made_fmu_with_no_seed_runs_once_at_each_point(tmp_path):
    shutil.copy(fmu_path("Flywheel"), tmp_path / "partner.fmu")
    scenario = windfmu.Scenario(
        simulation=windfmu.Simulation(stop=1, step="1/60"),
        components={"store": windfmu.Fmu(fmu=tmp_path / "partner.fmu")},
        summary={"energy": windfmu.Figure(of="store.energy", unit="kWh")},
    )
    result = run_study(SweepStudy(scenario=scenario, grid={"store.count": [1, 2]}), workers=0)
    assert result.table["energy"].tolist() == pytest.approx([25, 50], rel=1e-4)
    assert list(result.table) == ["store.count", "energy", "runs"]
