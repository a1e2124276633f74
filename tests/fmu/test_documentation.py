"""What a built FMU carries for its receiver, and the start values that can be built in."""

import io
import math

import fmpy
import numpy as np
import pandas as pd
import pytest
from fmpy.util import read_csv
from fmpy.validation import validate_fmu
from lxml import etree, html
from PIL import Image

import windfmu
from support.systems import cli, probe
from windfmu.fmu.documentation.experiment import FOLDER
from windfmu.fmu.documentation.page import unzipped
from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import builtin_models, find_model

MARKUP = '''from windfmu.component import Component, Input, output


class Marked(Component):
    """Holds <script>alert(1)</script> and ![x](https://example.org/x.png), and a*b*c."""

    u = Input(0.0, "m", "<b>Bold</b> & more", at_least=0, at_most=0.6)

    @output("1")
    def y(self):
        """Out."""
        return {formula}
'''


def replayed(fmu, folder):
    """The reference run in FMPy, which reads the files as they are; and the stored result."""
    base = fmpy.extract(str(fmu), folder) and folder / FOLDER
    experiment = etree.parse(base / "fmi-ls-manifest.xml").find("Experiment")
    tables = {each.tag: read_csv(base / each.get("source")) for each in experiment}
    description = fmpy.read_model_description(str(fmu))
    known = {each.name: each for each in description.modelVariables}
    slave = fmpy.instantiate_fmu(str(folder), description)
    signals = fmpy.simulation.Input(slave, description, tables.get("Stimuli"))
    reference, step, rows = tables["References"], float(experiment.get("stepSize")), []
    assert reference["time"][-1] == float(experiment.get("stopTime"))
    slave.setupExperiment()
    slave.enterInitializationMode()
    signals.apply(0.0)
    slave.exitInitializationMode()
    for time in reference["time"]:
        if time:
            slave.doStep(time - step, step)
        signals.apply(time, after_event=True)
        outputs = [known[name] for name in reference.dtype.names[1:]]
        rows.append([getattr(slave, f"get{v.type}")([v.valueReference])[0] for v in outputs])
    slave.fmi2FreeInstance(slave.component)
    return np.array(rows, float), np.array(reference.tolist())[:, 1:]


@pytest.mark.parametrize("flavour", ["native", "python"])
@pytest.mark.parametrize("model", builtin_models())
def test_each_fmu_repeats_its_reference_result_and_describes_itself(model, flavour, tmp_path):
    (fmu,) = windfmu.build(model, flavour=flavour, out=tmp_path)
    found, expected = replayed(fmu, tmp_path / "unpacked")
    assert np.all(abs(found - expected) <= 1e-9 * abs(expected).max(axis=0))
    assert np.mean(np.ptp(expected, axis=0) > 0) >= 1 / 3  # the run exercises the model
    files = unzipped(fmu)
    page = html.fromstring(files["documentation/index.html"])
    listed = {cell.text.partition("[")[0] for cell in page.iterfind(".//td/code")}
    known = fmpy.read_model_description(str(fmu)).modelVariables
    names = [each.name for each in known if each.causality != "local"]
    assert {name.partition("[")[0] for name in names} <= listed
    assert "Leaves out" in page.text_content() and page.find(".//pre") is not None
    for *_, link, _ in page.iterlinks():
        assert (tmp_path / "unpacked" / "documentation" / link).is_file()
    assert Image.open(io.BytesIO(files["model.png"])).format == "PNG"
    assert sum(len(files[name]) for name in files if name.startswith("extra/")) < 30_000


def test_a_python_fmu_carries_the_licence_of_pythonfmu(tmp_path):
    (fmu,) = windfmu.build("Resistor", flavour="python", out=tmp_path)
    assert b"Permission is hereby granted" in unzipped(fmu)["documentation/licenses/license.txt"]


def test_the_fmu_that_a_run_builds_for_itself_has_no_documentation():
    assert "model.png" not in unzipped(built(Recipe(find_model("Resistor"))))


def marked(folder, formula):
    (folder / "marked.py").write_text(MARKUP.format(formula=formula))
    return unzipped(*windfmu.build(folder / "marked.py", flavour="python", out=folder))


def test_a_users_text_stays_text_and_the_stimulus_keeps_within_bounds(tmp_path):
    files = marked(tmp_path, "self.u")
    page = html.fromstring(files["documentation/index.html"])
    assert not page.xpath("//script | //b | //em") and len(page.xpath("//img")) == 1
    assert "<script>alert(1)</script>" in page.text_content()
    stimulus = pd.read_csv(io.BytesIO(files[f"{FOLDER}/input.csv"]))["u"]
    assert (stimulus.min(), stimulus.max()) == (0.5, 0.6)


def test_a_model_that_cannot_run_alone_is_built_and_says_that_it_has_no_reference(tmp_path):
    files = marked(tmp_path, "self.u * 1e308 * 1e308 + 1e308 * 10")
    assert not any(name.startswith("extra/") for name in files)
    assert b"no reference run" in files["documentation/index.html"]


def test_a_preset_and_values_become_the_start_values_of_the_xml_and_the_binary(tmp_path):
    words = ["--preset", "furling10k", "--set", "initial_speed=100 rpm", "--set", "inertia=70"]
    done = cli("build", "HawtRotor", *words, "--out", ".", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    radius = builtin_models()["HawtRotor"].presets["furling10k"].values["radius"]
    wanted = {"radius": radius, "inertia": 70, "initial_speed": pytest.approx(100 * math.pi / 30)}
    for fmu in (str(tmp_path / "HawtRotor.fmu"), str(tmp_path / "native" / "HawtRotor.fmu")):
        assert validate_fmu(fmu) == []
        starts = {each.name: each.start for each in fmpy.read_model_description(fmu).modelVariables}
        first = fmpy.simulate_fmu(fmu, stop_time=0.1, output=[*wanted, "speed"])[0]
        assert {name: float(starts[name]) for name in wanted} == wanted
        assert {name: first[name] for name in wanted} == wanted
        assert first["speed"] == wanted["initial_speed"]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("HawtRotor", {"preset": "furling10"}, "did you mean furling10k"),
        ("HawtRotor", {"values": {"raduis": 2}}, "raduis: .* did you mean radius"),
        ("HawtRotor", {"values": {"radius": "2 kg"}}, "radius: .*kg"),
        ("HawtRotor", {"values": {"radius": -1}}, "radius: it must be"),
        (probe("Tank"), {"values": {"initial_level": 3}}, "the level must start at or under"),
        ((), {"preset": "breeze5000"}, "name the model"),
    ],
)
def test_bad_start_values_are_refused_before_anything_is_written(model, options, message, tmp_path):
    with pytest.raises(windfmu.InputError, match=message):
        windfmu.build(model, out=tmp_path, **options)
    assert not list(tmp_path.iterdir())
