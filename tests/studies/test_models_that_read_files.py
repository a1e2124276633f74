"""A study runs the model that was built, whatever files that model has read."""

import pytest

from support.studies import meter_sweep, write_study
from windfmu import Fmu, Model, load_scenario, run
from windfmu.studies import run_study
from windfmu.system.bundle import pack, unpack

MODEL = """
from pathlib import Path
from windfmu.component import Component, Parameter, output

FACTOR = float({file}.read_text())

class Gain(Component):
    a = Parameter(1.0, "1", "Any number")

    @output("1")
    def y(self):
        return self.a * FACTOR
"""
SCENARIO = """
simulation = { stop = 1, step = 1 }
components.x.model = "gain.py"
summary.y.of = "x.y"
"""
SWEEP = 'kind = "sweep"\nscenario = "system.toml"\nseeds = 1\ngrid = { "x.a" = [1, 2] }'


def write_files(folder, absolute):
    factor = folder / "factor.txt"
    file = f"Path({str(factor)!r})" if absolute else 'Path(__file__).with_name("factor.txt")'
    (folder / "gain.py").write_text(MODEL.format(file=file))
    (folder / "system.toml").write_text(SCENARIO)
    factor.write_text("5")
    return factor


@pytest.mark.parametrize("absolute", [False, True])
def test_an_edit_of_the_file_runs_the_cases_again_and_nothing_else_does(tmp_path, absolute):
    factor, study = write_files(tmp_path, absolute), write_study(tmp_path, SWEEP)
    for value, cases_run in ((5, 2), (5, 0), (7, 2)):
        factor.write_text(str(value))
        result = run_study(study, workers=0, out=tmp_path / "out")
        assert (list(result.table["y"]), result.cases_run) == ([value, 2 * value], cases_run)


@pytest.mark.parametrize("there", ["5", "9", None])
@pytest.mark.parametrize(("absolute", "kind"), [(False, Model), (True, Fmu)])
def test_a_worker_gives_the_same_whatever_becomes_of_the_file(tmp_path, absolute, kind, there):
    factor = write_files(tmp_path, absolute)
    data = pack(load_scenario(tmp_path / "system.toml"))
    factor.unlink()
    if there:
        factor.write_text(there)
    scenario = unpack(data, tmp_path / "worker")
    factor.write_text("11")
    assert isinstance(scenario.components["x"], kind)
    assert run(scenario).table["x.y"].iloc[-1] == 5


def test_a_model_that_imports_a_neighbour_stays_a_model_on_a_worker(tmp_path):
    meter_sweep(tmp_path, "grid.meter.scale = [1]")
    scenario = unpack(pack(load_scenario(tmp_path / "meter.toml")), tmp_path / "worker")
    assert isinstance(scenario.components["meter"], Model)
