"""A user's own file gets both flavours, or an error that names its line."""

import json
import re
import shutil
import subprocess
import sys
import textwrap
import zipfile
from pathlib import Path

import fmpy
import pytest

import windfmu
from support.fmus import Fmu
from support.systems import cli
from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import find_model

HEAD = """\
import math
from windfmu.component import *
from windfmu.component.maths import where

class Mine(Component):
    u = Input(1.0, "V", "In")
"""


def model_file(folder, body, head=HEAD, name="mine.py"):
    """A model whose output `y` has the body, from line 9 on."""
    path = folder / name
    path.write_text(f'{head}    @output("V")\n    def y(self):\n{textwrap.indent(body, " " * 8)}\n')
    return path


@pytest.mark.parametrize("flavour", ["native", "python"])
@pytest.mark.parametrize(
    ("body", "line", "words"),
    [
        ("x = self.u\nif x > 0:\n    return x\nreturn 0", 10, "write `where(x > 0, a, b)`"),
        ("return max(self.u, 0)", 9, "write `return maximum(self.u, 0)`"),
        ("return math.exp(self.u)", 9, "write `return exp(self.u)`"),
        ("return [1, 2][self.u]", 9, "write `return pick([1, 2], self.u)`"),
        ("return where(~(self.u > 0), 1, 0)", 9, "use not_"),
        ("return where(self.u > 0 & self.u, 1, 0)", 9, "bracket each one"),
        ("self.kept = 1\nreturn 0", 9, "declare a State or a Discrete"),
        ("return self.v", 9, "no attribute 'v'"),
        ("return self.y", 9, "in a circle"),
        ("return (", 9, "never closed"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_its_line(tmp_path, flavour, body, line, words):
    with pytest.raises(windfmu.InputError, match=rf"mine\.py:{line}: .*{re.escape(words)}"):
        windfmu.build(model_file(tmp_path, body), flavour=flavour, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("declaration", "words"),
    [
        ('x = State("V", "Level")', "x has 0 @rate_of methods"),
        ('x = Parameter(0.0, "V", "Level", above=0)', "x must be above 0, not 0.0"),
        ('x = Parameter(1.0, "furlongz", "Level")', "x: 'furlongz' is not a known unit"),
        ('x = Parameter(1.0, "V", "Level", display="rpm")', "V cannot be converted to rpm"),
        ('time = Input(0.0, "s", "Time")', "that name is reserved"),
        ('presets = {"a": Preset("A", {"v": 1})}', "has no parameter or input v"),
    ],
)
def test_a_wrong_declaration_is_refused_by_name(tmp_path, declaration, words):
    path = model_file(tmp_path, "return self.u", f"{HEAD}    {declaration}\n")
    with pytest.raises(windfmu.InputError, match=re.escape(words)):
        windfmu.build(path, out=tmp_path)


def test_an_output_with_no_return_is_refused_by_name(tmp_path):
    with pytest.raises(windfmu.InputError, match=r"\by\b.*is a return missing"):
        windfmu.build(model_file(tmp_path, "self.u * 2"), out=tmp_path)


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_two_versions_of_one_model_and_its_helper_run_side_by_side(tmp_path, flavour):
    path = model_file(tmp_path, "return helper.GAIN * self.u", f"import helper\n{HEAD}")
    fmus = []
    for gain in (2, 3):
        (tmp_path / "helper.py").write_text(f"GAIN = {gain}\n")
        fmus.append(Fmu(path, flavour))
    with fmus[0] as two, fmus[1] as three:
        assert (two["y"], three["y"]) == (2, 3)


def test_a_model_is_rebuilt_when_a_file_that_it_reads_changes(tmp_path):
    head = "from pathlib import Path\nGAIN = float(Path(__file__).with_name('gain').read_text())\n"
    path = model_file(tmp_path, "return GAIN * self.u", head + HEAD)
    for gain in (2, 3):
        (tmp_path / "gain").write_text(str(gain))
        with Fmu(path) as fmu:
            assert fmu["y"] == gain


def test_a_users_model_can_contain_a_built_in_one(tmp_path):
    head = f"from windfmu.models.supercapacitor import Supercapacitor\n{HEAD}"
    head += "    cell = Part(Supercapacitor, initial_voltage=12.0)\n"
    path = model_file(tmp_path, "return self.cell.voltage + self.u", head, "my model-2.py")
    for flavour in ("native", "python"):
        with Fmu(path, flavour) as fmu:
            assert fmu["y"] == 13


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_model_may_import_any_package_since_the_fmu_holds_its_trace(tmp_path, flavour):
    head = f"from scipy.special import gamma\n{HEAD}"
    with Fmu(path := model_file(tmp_path, "return gamma(4.0) * self.u", head), flavour) as fmu:
        assert fmu["y"] == 6
        source = Path(fmu.folder, "resources/source/mine.py")
        assert flavour == "native" or source.read_bytes() == path.read_bytes()


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_users_text_stays_text_in_xml_and_c(tmp_path, flavour, capsys):
    text = '"); */ <b>&amp; %s%n \\ ??/ é'
    head = f'{HEAD}    p = Parameter(1.0, "1", {text!r})\n'
    head += f"    @requires({text!r})\n    def fine(self): return self.p > 0\n"
    with Fmu(model_file(tmp_path, "return self.u", head), flavour, initialise=False, p=-1) as fmu:
        assert fmu.description.modelVariables[1].description == text
        with pytest.raises(Exception, match="fmi2ExitInitializationMode"):
            fmu.initialise()
    assert '"); */ <b>&amp; %s%n' in capsys.readouterr().out


def test_builds_are_the_same_byte_for_byte(tmp_path, own_cache):
    built = []
    for folder in (tmp_path / "one", tmp_path / "two"):
        folder.mkdir()
        assert cli("build", model_file(folder, "return self.u"), cwd=folder).returncode == 0
        built.append([(folder / "fmus" / f).read_bytes() for f in ("Mine.fmu", "native/Mine.fmu")])
        shutil.rmtree(own_cache / "built")
    assert built[0] == built[1]


def test_the_python_flavour_needs_nothing_but_the_standard_library(tmp_path):
    """The host has ctypes alone: no windfmu, no pythonfmu, no site-packages."""
    (path,) = windfmu.build("HybridStorage", flavour="python", out=tmp_path)
    zipfile.ZipFile(path).extractall(tmp_path)
    with Fmu("HybridStorage", current=30.0) as fmu:
        fmu.step(2.0)
        expected = fmu["voltage"]
        references = [fmu.layout.variables[name].reference for name in ("current", "voltage")]
    host = tmp_path / "host.py"
    host.write_text(
        textwrap.dedent("""
        import importlib.util, json, sys
        from ctypes import *
        assert not importlib.util.find_spec("windfmu") and not importlib.util.find_spec("numpy")
        folder, (current, voltage) = sys.argv[1], json.loads(sys.argv[2])
        fmu = CDLL(folder + "/binaries/linux64/HybridStorage.so")
        fmu.fmi2Instantiate.restype = c_void_p
        location, callbacks = f"file://{folder}/resources".encode(), (c_void_p * 5)()
        m = c_void_p(fmu.fmi2Instantiate(b"m", 1, b"", location, callbacks, 0, 0))
        value, one = c_double(30), c_size_t(1)
        assert not fmu.fmi2EnterInitializationMode(m) + fmu.fmi2ExitInitializationMode(m)
        assert not fmu.fmi2SetReal(m, byref(c_uint(current)), one, byref(value))
        assert not fmu.fmi2DoStep(m, c_double(0), c_double(2), 1)
        assert not fmu.fmi2GetReal(m, byref(c_uint(voltage)), one, byref(value))
        fmu.fmi2FreeInstance(m)
        print(value.value)
        """)
    )
    arguments = [sys.executable, "-I", "-S", host, tmp_path, json.dumps(references)]
    printed = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    assert float(printed) == pytest.approx(expected, rel=1e-12)
    assert "LD_PRELOAD" in (tmp_path / "documentation/externalDependencies.txt").read_text()


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_each_version_of_a_class_with_no_file_gets_its_own_fmu(flavour):
    for gain in (2, 3):
        made = {"__name__": "__main__"}
        exec(f'{HEAD}    y = output("V")(lambda self: {gain} * self.u)', made)
        path = built(Recipe(find_model(made["Mine"])), flavour)
        assert fmpy.simulate_fmu(str(path))["y"][-1] == gain
