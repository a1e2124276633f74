"""The experiments that an FMU carries are read as input tables are."""

import pytest

import windfmu
from support.partners import saved
from support.partners_habits import arrays
from windfmu.checking.experiments import experiments_in
from windfmu.fmu.documentation.experiment import FOLDER
from windfmu.system.interface import read_interface

MANIFEST = """<fmiReferences><Experiment name="both" stepSize="0.5">
<Stimuli source="in.csv"/><References source="out.csv"/></Experiment></fmiReferences>"""


# The FMU gives y[i] = u[i] + i t.
@pytest.mark.parametrize(
    ("result", "passed", "words"),
    [
        ("time,y\n0,1 2\n1,4 6\n", True, "matches its reference result in 2 rows"),
        ("sep=,\nseconds, y,\n0, 1 2,\n1, 4 6,\n", True, "matches its reference result in 2 rows"),
        ("time,y,y\n0,1 2,1 2\n1,4 6,4 6\n", True, "matches its reference result in 2 rows"),
        ("time,y\n0,1 2\n1,4 7\n", False, "y[2] is 6.0 at 1 s, not 7.0"),
        ("time,y\n0,1 2\n1,4\n", False, "out.csv: y: each of its cells must hold 2 values"),
        ("time,y\n1,1 2\n0,4 6\n", False, "out.csv: row 3: its time is before that of the row"),
    ],
)
def test_the_cells_of_an_array_in_a_reference_hold_its_elements(tmp_path, result, passed, words):
    carried = {
        "fmi-ls-manifest.xml": MANIFEST,
        "in.csv": "time,u\n0,1 2\n1,3 4\n",
        "out.csv": result,
    }
    files = arrays() | {f"{FOLDER}/{name}": text for name, text in carried.items()}
    (trial,) = windfmu.check(saved(tmp_path / "m.fmu", files), run=True).trials
    assert trial.passed == passed and words in trial.outcome, trial


def test_the_empty_cells_of_an_array_with_no_elements_are_passed_over(tmp_path):
    files = arrays()
    files["modelDescription.xml"] = files["modelDescription.xml"].replace('start="2"', 'start="0"')
    files[f"{FOLDER}/fmi-ls-manifest.xml"] = MANIFEST
    files[f"{FOLDER}/in.csv"] = "time,u\n0,\n1,\n"
    files[f"{FOLDER}/out.csv"] = "time,y,n\n0,,0\n1,,0\n"
    fmu = saved(tmp_path / "m.fmu", files)
    (experiment,) = experiments_in(fmu, read_interface(fmu))
    assert experiment.reference.columns == {"n": [0, 0]}
