"""Plain pythonfmu slaves as models."""

import pickle
import runpy
import subprocess
import sys

import numpy as np
import pytest
from fmpy.validation import validate_fmu
from pythonfmu import Fmi2Causality, Fmi2Slave, Real

import windfmu
from windfmu.errors import InputError, RunError
from windfmu.slaves.needs import pickled_modules
from windfmu.studies import SweepStudy, run_study
from windfmu.system.bundle import pack, unpack

SLAVE = """\
from pathlib import Path
from pythonfmu import Fmi2Causality, Fmi2Slave, Real
{top}
class Plain(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.u, self.y = 2.0, 0.0
        self.register_variable(Real("u", causality=Fmi2Causality.input))
        self.register_variable(Real("y", causality=Fmi2Causality.output))

    def do_step(self, time, step):
        {step}
        return True
"""
REGRESSOR = """\
import numpy as np
class Polynomial:
    def predict(self, x):
        return np.polyval(self.weights, x)
"""
TRAINING = """\
import pickle, numpy, regressor
net = regressor.Polynomial()
net.weights = numpy.polyfit([0, 1, 3], [0, {0}, 9 * {0}], 2)
open("data/net.pkl", "wb").write(pickle.dumps(net))
"""


def write(folder, top="", step="self.y = self.u"):
    folder.mkdir(exist_ok=True)
    (folder / "plain.py").write_text(SLAVE.format(top=top, step=step))
    return str(folder / "plain.py")


def learned(folder, gain):
    """A slave whose pickled regressor gives gain * u**2. Only the pickle names its module."""
    (folder / "data").mkdir(exist_ok=True)
    (folder / "regressor.py").write_text(REGRESSOR)
    subprocess.run([sys.executable, "-c", TRAINING.format(gain)], cwd=folder, check=True)
    load = 'pickle.loads((Path(__file__).parent / "data" / "net.pkl").read_bytes())'
    return write(folder, f"import pickle; NET = {load}", "self.y = NET.predict(self.u)")


def scenario(connections=(), **models):
    components = {name: {"model": model} for name, model in models.items()}
    tables = {"simulation": {"stop": 8, "step": 1}, "connections": list(connections)}
    return windfmu.Scenario.from_dict({**tables, "components": components})


def last(system, *names, **options):
    with windfmu.Simulator(system, **options) as simulator:
        for _ in range(3):
            simulator.step()
        return [simulator[name] for name in names]


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_scipy_solver_closes_a_loop_with_a_traced_model(tmp_path, flavour):
    step = "self.y = brentq(lambda i: i**3 - self.u, 0, 100)"
    model = write(tmp_path, "from scipy.optimize import brentq", step)
    loop = ["battery.voltage -> load.u", "load.y -> battery.current"]
    system = scenario(loop, battery="Battery", load=model)
    current, voltage = last(system, "load.y", "battery.voltage", flavour=flavour)
    assert voltage > 10
    assert current**3 == pytest.approx(voltage, rel=1e-3)


def test_a_regressor_that_is_trained_again_gives_its_new_result(tmp_path):
    for gain in (1, 5):
        assert last(scenario(a=learned(tmp_path, gain)), "a.y") == pytest.approx([4 * gain])


def test_two_versions_with_the_same_module_names_run_side_by_side(tmp_path):
    models = {}
    for name, gain in (("a", 3), ("Jörg (1)", 7)):
        step = "import gains; self.y = gains.GAIN * self.u"
        models[f"times{gain}"] = write(tmp_path / name, step=step)
        (tmp_path / name / "gains.py").write_text(f"GAIN = {gain}")
    assert last(scenario(**models), "times3.y", "times7.y") == [6, 14]
    assert not {"gains", "plain"} & set(sys.modules)


def test_a_slave_whose_variables_follow_the_environment_is_described_anew(tmp_path, monkeypatch):
    model = write(tmp_path, "import os", "pass")
    text = (tmp_path / "plain.py").read_text().replace('Real("y"', 'Real(os.environ["SHOWN"]')
    (tmp_path / "plain.py").write_text(
        text.replace("self.u, self.y =", "self.z = 5.0; self.u, self.y =")
    )
    for name, value in (("y", 0), ("z", 5)):
        monkeypatch.setenv("SHOWN", name)
        assert last(scenario(a=model), f"a.{name}") == [value]


def test_instances_share_no_global(tmp_path):
    model = write(tmp_path, "STEPS = []", "STEPS.append(time); self.y = len(STEPS)")
    assert last(scenario(a=model, b=model), "a.y", "b.y") == [3, 3]


def test_a_packed_scenario_runs_without_the_users_folder(tmp_path):
    (tmp_path / "here").mkdir()
    packed = pack(scenario(a=learned(tmp_path / "here", 2)))
    (tmp_path / "here").rename(tmp_path / "gone")
    assert last(unpack(packed, tmp_path / "there"), "a.y") == pytest.approx([8])


def test_a_sweep_runs_a_slave_on_a_worker(tmp_path):
    study = SweepStudy(
        scenario=scenario(a=learned(tmp_path, 2)),
        grid={"a.u": [1.0, 3.0]},
        summary={"peak": {"of": "a.y", "take": "max"}},
    )
    assert run_study(study, workers=1).table["peak"].tolist() == pytest.approx([2, 18])


def test_a_file_with_a_computed_name_goes_along_once_it_is_listed(tmp_path):
    (tmp_path / "gain1.txt").write_text("4")
    top = 'GAIN = float(Path(__file__).with_name(f"gain{1}.txt").read_text())'
    with pytest.raises(InputError, match=r"plain.py:3: FileNotFoundError.*list it in data_files"):
        last(scenario(a=write(tmp_path, top)))
    model = write(tmp_path, f'data_files = ["gain*.txt"]; {top}', "self.y = GAIN")
    assert last(scenario(a=model), "a.y") == [4]


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("raise ValueError('100%s full')", "plain.py:12: ValueError: 100%s full"),
        ("raise SystemExit(3)", "plain.py:12: SystemExit: 3"),
        ("return", "do_step returned nothing"),
        ("self.y = None", "plain.py: y is None; give it a number"),
        ("self.y = [self.u]", r"plain.py: y is \[2.0\]; give it one element"),
    ],
)
def test_a_failed_step_names_its_place(tmp_path, step, message):
    with pytest.raises(RunError, match=message):
        last(scenario(a=write(tmp_path, step=step)), "a.y")


def test_a_missing_package_is_refused_before_the_run(tmp_path):
    with pytest.raises(InputError, match=r"plain.py:12: it needs the package no_such_package"):
        windfmu.Simulator(scenario(a=write(tmp_path, step="import no_such_package")))


def test_a_local_class_takes_along_what_it_uses():
    weights = np.array([3.0, 1.0])

    def predict(x):
        return np.polyval(weights, x)

    class Local(Fmi2Slave):
        def __init__(self, **options):
            super().__init__(**options)
            self.y = 0.0
            self.register_variable(Real("y", causality=Fmi2Causality.output))

        def do_step(self, time, step):
            self.y = predict(2.0)
            return True

    assert last(scenario(a=Local), "a.y") == [7]
    weights[0] = 4.0
    assert last(scenario(a=Local), "a.y") == [9]


FACTORY = """\
from pythonfmu import Fmi2Causality, Fmi2Slave, Real
def make(gain):
    class Made(Fmi2Slave):
        in_class, assigned = gain, 0
        def __init__(self, by_default=gain, **options):
            super().__init__(**options)
            self.y = gain + 10 * self.in_class + 100 * by_default + 1000 * self.assigned
            self.register_variable(Real("y", causality=Fmi2Causality.output))
        def do_step(self, time, step):
            return {result}
    return Made
def is_large():
    return gain > 5
for gain in (1, 9):
    if gain == 1:
        first = make(gain)
first.assigned = 2
"""


def test_a_scripts_class_keeps_its_own_values_where_a_global_has_their_name(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(FACTORY.format(result="True"))
    assert last(scenario(a=runpy.run_path(str(script))["first"]), "a.y") == [2111]


def test_two_variables_of_one_name_are_refused(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(FACTORY.format(result="is_large()"))
    with pytest.raises(InputError, match="two variables that are both called gain; rename one"):
        last(scenario(a=runpy.run_path(str(script))["first"]))


def test_a_file_beside_a_module_of_a_package_goes_along(tmp_path):
    (tmp_path / "tuning").mkdir()
    (tmp_path / "tuning" / "gain.txt").write_text("4")
    reading = 'import pathlib; GAIN = int(pathlib.Path(__file__).with_name("gain.txt").read_text())'
    (tmp_path / "tuning" / "__init__.py").write_text(reading)
    model = write(tmp_path, "import tuning", "self.y = tuning.GAIN")
    assert last(scenario(a=model), "a.y") == [4]


def test_a_scripts_class_fails_at_its_own_line_and_the_script_is_not_run_again(tmp_path):
    script = write(tmp_path, step="self.y = 1 / 0")
    with (tmp_path / "plain.py").open("a") as file:
        file.write("assert __name__ != 'plain'\n")
    model = runpy.run_path(script)["Plain"]
    with pytest.raises(RunError, match=r"plain.py:12: ZeroDivisionError"):
        last(scenario(a=model))


def test_the_built_fmu_is_valid_and_says_what_it_needs(tmp_path):
    model = learned(tmp_path, 1)
    (fmu,) = windfmu.build(model, out=tmp_path / "fmus")
    assert validate_fmu(str(fmu)) == []
    findings = windfmu.check(fmu, run=True)
    assert findings.valid and findings.can_run and findings.trials[0].passed
    assert findings.facts["Also needs"].startswith("Python in the importing process, with numpy;")
    shown = windfmu.describe(model)
    assert "with numpy." in shown and "data/net.pkl" in shown and "regressor.py" in shown
    with pytest.raises(InputError, match="no native flavour"):
        windfmu.build(model, flavour="native", out=tmp_path / "fmus")


@pytest.mark.parametrize("form", ["ssp", "fmu"])
def test_an_export_says_what_it_needs(tmp_path, form):
    export = windfmu.export_scenario(scenario(a=learned(tmp_path, 1)), form, tmp_path)
    assert "The FMU of a needs Python in the importing process, with numpy." in export.notes
    findings = windfmu.check(export.path, run=True)
    assert "with numpy" in str(findings)
    assert [trial.passed for trial in findings.trials] == [True]


@pytest.mark.parametrize("protocol", [2, 4, 5])
def test_a_pickle_names_its_modules(protocol):
    content = pickle.dumps([Fmi2Causality.input, subprocess.Popen, "os"], protocol)
    assert pickled_modules(content) == {"pythonfmu.enums", "subprocess"}


def test_a_slaves_array_is_recorded_by_its_plain_name(tmp_path):
    elements = """
        for i in (10, 2, 1):
            output = Real(f"plan[{i}]", causality=Fmi2Causality.output, getter=lambda i=i: 3.0 * i)
            self.register_variable(output)

    def do_step"""
    path = tmp_path / "plain.py"
    path.write_text(SLAVE.format(top="", step="pass").replace("\n\n    def do_step", elements))
    tables = {"simulation": {"stop": 1, "step": 1, "record": ["a.plan"]}}
    tables["components"] = {"a": {"model": str(path)}}
    table = windfmu.run(windfmu.Scenario.from_dict(tables)).table
    assert table.filter(like="a.plan").iloc[-1].tolist() == [3, 6, 30]
