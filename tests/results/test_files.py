"""Rows on disk: both formats read back whole, and a run takes them up again at a checkpoint."""

import pandas as pd
import pytest

import windfmu
from support.systems import PROBES, cells, interrupted, part, scenario


def busy(**simulation):
    """Loops, an event, figures and statistics: all that a checkpoint has to keep."""
    figures = {take: {"of": "cable.current_a", "take": take} for take in ("max", "mean")}
    events = [{"at": 1.234, "set": {"sampler.u": 5}}, {"at": 30.05, "set": {"sampler.u": -5}}]
    data = cells(stop=40, record_interval=3, events=events, summary=figures, **simulation).to_dict()
    data["components"]["sampler"] = part("Lag", None if "tolerance" in simulation else 0.7)
    return windfmu.Scenario.from_dict(data)


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_rows_read_back_to_the_last_bit(tmp_path, file_format):
    windfmu.run(busy(), out=tmp_path, file_format=file_format, report=False)
    expected = windfmu.run(busy()).table
    assert windfmu.load_result(tmp_path).table.equals(expected)
    path = tmp_path / f"results.{file_format}"
    plain = pd.read_parquet(path) if file_format == "parquet" else pd.read_csv(path)
    assert plain.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-13)


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
@pytest.mark.parametrize(
    "simulation", [{}, {"record_as": "statistics", "algorithm": "jacobi"}, {"tolerance": 1e-3}]
)
def test_a_resumed_run_equals_an_unbroken_one_bit_for_bit(tmp_path, file_format, simulation):
    system, unbroken = busy(**simulation), windfmu.run(busy(**simulation))
    so_far = interrupted(system, tmp_path, file_format=file_format).table
    assert 4 <= len(so_far) < 7 and so_far.equals(unbroken.table[: len(so_far)])
    resumed = windfmu.run(system, out=tmp_path, resume=True, report=False)
    assert resumed.table.equals(unbroken.table)
    for key in ("energy", "figures"):
        assert resumed.summary[key] == unbroken.summary[key]


def test_a_checkpoint_brings_its_own_fmus(tmp_path):
    (tmp_path / "mine.py").write_text(PROBES.read_text())
    system = scenario({"c": {"model": f"{tmp_path}/mine.py:Clock"}}, stop=20)
    interrupted(system, tmp_path / "out")
    (tmp_path / "mine.py").unlink()
    result = windfmu.run(system, out=tmp_path / "out", resume=True, report=False)
    assert list(result.table["c.steps"]) == list(range(201))


def test_rows_that_were_edited_are_not_resumed(tmp_path):
    interrupted(busy(), tmp_path)
    rows = tmp_path / "results.csv"
    rows.write_text(edited := rows.read_text().replace("time", "Time"))
    with pytest.raises(windfmu.InputError, match="changed since the checkpoint"):
        windfmu.run(busy(), out=tmp_path, resume=True)
    assert rows.read_text() == edited


def test_a_name_that_looks_like_a_formula_stays_text(tmp_path):
    system = scenario({'=1+1,"x"': part("Gain", u=-2.0)})
    result = windfmu.run(system, out=tmp_path, report=False)
    assert (tmp_path / "results.csv").read_text().startswith('time,"\'=1+1,""x"".y"\n0,-2\n')
    assert list(result.table) == ["time", '=1+1,"x".y']


def test_results_from_a_later_release_are_refused(tmp_path):
    (tmp_path / "summary.json").write_text('{"format": 2}')
    with pytest.raises(windfmu.InputError, match="from a later release"):
        windfmu.load_result(tmp_path)
