import json
import shlex
import subprocess
import sys

import pytest
from scipy.io import loadmat

import windfmu
from windfmu.cli import main

TURBINE = """
connections = [
    "rotor.shaft -- generator.shaft", "generator.dc -- link.source",
    "link.load -- converter.source", "converter.bus -- battery.terminals",
]
simulation = { stop = 20, step = 0.01 }
components.rotor = { model = "HawtRotor", parameters = { wind_speed = 8, initial_speed = 18 } }
components.generator.model = "PmsgRectifier"
components.link = { model = "DcLink", parameters = { initial_voltage = 80 } }
components.converter = { model = "DcDcConverter", parameters = { power_request = 1500 } }
components.battery = { model = "Battery", parameters = { blocks = 10 } }
"""
HELD = "turbine.toml --hold rotor.speed=18 --free converter.power_request --frozen battery.*"


@pytest.fixture
def linearise(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder with turbine.toml, and gives its exit code and its text."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "turbine.toml").write_text(TURBINE)

    def carry_out(words):
        with pytest.raises(SystemExit) as ending:
            main(["linearise", *shlex.split(words)])
        return ending.value.code, *capsys.readouterr()

    return carry_out


def test_it_writes_the_matrices_and_a_scenario_that_stays_at_the_point(linearise, tmp_path):
    code, text, errors = linearise(f"{HELD} --input rotor.wind_speed --output rotor.speed")
    assert (code, errors) == (0, "") and "1924.69" in text and "every mode decays" in text
    folder = tmp_path / "results" / "turbine_linear"
    matrices = loadmat(folder / "linear.mat", simplify_cells=True)
    speed = list(matrices["states"]).index("rotor.speed")
    # By central differences on the model-exchange FMUs.
    assert matrices["A"][speed, speed] == pytest.approx(-0.76436, rel=1e-3)
    speeds = windfmu.run(folder / "point.toml").table["rotor.speed"].to_numpy()
    assert speeds == pytest.approx(18, rel=1e-6)
    assert "--hold rotor.speed=18 --free" in (folder / "report.html").read_text("utf-8")


def test_with_no_inputs_or_outputs_it_gives_the_modes_in_a_record_s_first_wind(linearise, tmp_path):
    (tmp_path / "wind.csv").write_text("time,speed (m/s)\n0,15\n600,15\n1200,20\n")
    (tmp_path / "large.toml").write_text("""
        connections = ["wind.speed -> turbine.wind_speed"]
        simulation = { stop = 600, step = 0.5 }
        components = { wind.model = "WindField", turbine.model = "PitchTurbine" }
    """)
    code, text, _ = linearise("large.toml --wind wind.csv --out o")
    assert code == 0 and "Eigenvalue" in text
    summary = json.loads((tmp_path / "o/summary.json").read_text())
    assert summary["point"]["turbine.controller.averaged_wind"] == pytest.approx(15)
    # The wind is averaged over 60 s.
    assert pytest.approx(-1 / 60) in [mode["real"] for mode in summary["modes"]]
    assert "name at least one input" in (tmp_path / "o/report.html").read_text("utf-8")


@pytest.mark.parametrize("words", ["", "--hold rotor.speed=18 --frozen battery.*"])
def test_the_remedy_for_a_missing_point_can_be_pasted_after_the_command(linearise, words):
    code, _, error = linearise(f"turbine.toml {words}")
    assert code == 2
    remedy = error.partition("; add ")[2].partition(", or")[0]
    assert remedy.startswith("--") and linearise(f"turbine.toml {words} {remedy}")[0] == 0


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--hold rotor.speed", "--hold rotor.speed: write NAME=VALUE, such as rotor.speed=18"),
        ("--hold rotor.radius=2", "set it with --set"),
        ("--hold rotor.sped=2", "turbine.toml: --hold: "),
        ("--free link.voltage", "turbine.toml: --free: "),
        ("--frozen batery.*", "turbine.toml: --frozen: "),
        ("--input rotor.wind_sped", "turbine.toml: --input: "),
        ("--output rotor.sped", "turbine.toml: --output: "),
        ("--output rotor.speed,link.voltage", "as in --output rotor.speed --output link.voltage"),
        ("--input rotor.radius", "inputs that would do: rotor.wind_speed"),
        ("--free rotor.wind_speed", "too many steady states"),
        ("--out turbine.toml", "cannot write"),
    ],
)
def test_bad_input_is_refused_in_the_command_s_own_words(linearise, tmp_path, words, said):
    code, _, error = linearise(f"{HELD} {words}")
    assert code == 2 and said in error and "={" not in error and "=[" not in error
    assert [path.name for path in tmp_path.iterdir()] == ["turbine.toml"]


def test_no_file_of_the_user_s_is_lost(linearise, tmp_path):
    (tmp_path / "point.toml").write_text("mine")
    code, _, error = linearise(f"{HELD} --out .")
    assert code == 2 and "will not replace it" in error
    windfmu.run("turbine.toml", out="run")
    code, _, error = linearise(f"{HELD} --out run")
    assert code == 2 and "the results of a run" in error

    linearise(f"{HELD} --out o")
    (tmp_path / "o/point.toml").write_text("edited")
    code, _, warning = linearise(f"{HELD} --out o")
    assert code == 0 and "kept as point-2.toml" in warning
    assert (tmp_path / "o/point-2.toml").read_text() == "edited"
    assert (tmp_path / "point.toml").read_text() == "mine"


def test_the_other_commands_do_not_wait_for_its_imports():
    script = "import sys, windfmu.cli; print({'numpy', 'windfmu.operating'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
