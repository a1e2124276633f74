import json

import pandas as pd
import pytest
import tomli_w

from support.studies import meter_sweep, write_study
from support.systems import cli
from windfmu.errors import InputError
from windfmu.results.lock import claimed
from windfmu.studies import load_study, run_study


def test_an_example_prints_its_answer_and_writes_its_files(tmp_path):
    done = cli("study", "yield", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    out = tmp_path / "results" / "yield"
    answer = json.loads((out / "summary.json").read_text())["answer"]
    assert answer in done.stdout and answer in (out / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv(out / "results.csv")["energy (kWh/a)"].is_monotonic_decreasing


def test_failed_cases_exit_1_with_results_and_bad_input_exits_2_and_leaves_them(tmp_path):
    meter_sweep(tmp_path, "seeds = 1\ngrid.meter.scale = [1, 13]")
    done = cli("study", "study.toml", "--workers", "0", "--out", "out", cwd=tmp_path)
    assert done.returncode == 1 and "meter.scale = 13" in done.stderr
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert len(before) == 5
    meter_sweep(tmp_path, "grid.meter.scale = [1, -1]")
    done = cli("study", "study.toml", "--out", "out", cwd=tmp_path)
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_folder_that_is_in_use_or_holds_the_users_own_file_is_refused(tmp_path):
    with claimed(tmp_path), pytest.raises(InputError, match="another run or study is writing"):
        run_study("yield", out=tmp_path)
    for name in ("results.csv", "test_2.csv", "fitted.toml"):
        (tmp_path / name).write_text("mine")
        with pytest.raises(InputError, match=f"{name}: windfmu did not write this"):
            run_study("fit", out=tmp_path)
        (tmp_path / name).unlink()


def test_a_name_stays_text_in_the_table_and_the_report(tmp_path):
    name = "=1+1<script>alert(1)</script>"
    text = (
        f'kind = "yield"\nturbine.catalogue = "E-53/800"\nsites = [{{name = "{name}", mean = 5}}]'
    )
    run_study(write_study(tmp_path, text), out=tmp_path)
    assert pd.read_csv(tmp_path / "results.csv")["site"][0] == f"'{name}"
    assert name not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "name", ["power_curve", "yield", "battery_voltage", "sweep", "farm_optimisation", "fit"]
)
def test_a_study_as_the_summary_records_it_reads_back_the_same(tmp_path, name):
    recorded = load_study(name).to_dict()
    assert load_study(write_study(tmp_path, tomli_w.dumps(recorded))).to_dict() == recorded
