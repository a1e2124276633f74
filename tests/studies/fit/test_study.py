import json
import runpy
import tomllib

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.fits import LAG, capacitor_fit, capacitor_log, covers, fitted, saved, uneven, values
from support.modelica import modelica_fmu
from support.needs import ROOT
from support.partners import echo_files
from support.partners import saved as saved_fmu
from support.systems import scenario
from windfmu.errors import InputError
from windfmu.studies import run_study
from windfmu.studies.fit.replay import Player
from windfmu.studies.fit.script import Stepping, script_of
from windfmu.system.resolve import resolve
from windfmu.system.system import Signal

TRUTH = {"capacitance": 120, "resistance": 0.01}
TANK = """
model Tank
  parameter Real capacity(unit="J/K") = 1e4;
  parameter Real conductance(unit="W/K") = 10;
  input Real power(unit="W", start=0);
  output Real temperature(unit="K", start=293.15, fixed=true);
equation
  capacity*der(temperature) = power - conductance*(temperature - 293.15);
end Tank;
"""


@pytest.fixture(scope="module")
def lag(tmp_path_factory):
    """A user's model, and its response to a ramp with a gain of 6 and a lag of 4 s."""
    folder, chance = tmp_path_factory.mktemp("lag"), np.random.default_rng(1)
    (folder / "lag.py").write_text(LAG)
    time = uneven(chance, 80, 20)
    exact = 6 * (time - 4 * (1 - np.exp(-time / 4)))
    log = pd.DataFrame({"t": time, "u": time, "y": exact + 0.05 * chance.normal(size=80)})
    test = {"file": saved(folder, log), "inputs": {"u": "u"}, "outputs": {"y": "y"}}
    return {"model": folder / "lag.py", "tests": [test]}


def test_the_example_finds_what_its_log_was_made_with_and_its_preset_runs(tmp_path):
    script = runpy.run_path(str(ROOT / "tools" / "synthetic_log.py"))
    assert script["PATH"].read_text(encoding="utf-8") == script["text"]()
    result = run_study("fit", workers=0, out=tmp_path)
    assert all(covers(result, name, script[name.upper()]) for name in values(result))
    assert result.warnings == ()
    for key in ("fitted_rms", "held_out_rms"):
        assert result.figures[key]["voltage"] == pytest.approx(0.01, rel=0.2)
    assert list(pd.read_csv(tmp_path / "errors.csv")["use"]) == ["fitted", "held out"]
    assert json.loads((tmp_path / "summary.json").read_text())["figures"] == result.figures
    assert (tmp_path / "report.html").read_text("utf-8").count('"name":"measured voltage"') == 2

    module = windfmu.Model(model="Supercapacitor", preset=str(tmp_path / "fitted.toml"))
    simulation = windfmu.Simulation(stop=1, step=1)
    with windfmu.Simulator(
        windfmu.Scenario(simulation=simulation, components={"m": module})
    ) as run:
        assert (run["m.capacitance"], run["m.voltage"]) == (values(result)["capacitance"], 45)

    again = run_study("fit", workers=0, out=tmp_path)
    assert (again.cases_run, values(again)) == (0, values(result))


def test_intervals_cover_the_truth_in_most_of_a_hundred_trials(tmp_path, validate):
    hits = dict.fromkeys(TRUTH, 0)
    for seed in range(100):
        file = saved(tmp_path, capacitor_log(seed, noise=0.05, rows=40))
        result = capacitor_fit({"file": file, "between_rows": "hold"})
        for name, truth in TRUTH.items():
            hits[name] += covers(result, name, truth)
    assert max(hits.values()) < 100  # or the intervals would be too wide
    for name, count in hits.items():
        what = f"Trials of 100 whose 95 % interval covers the true {name}"
        validate("Fitting", what, count, 95, "closed form with noise", abs=10)


def test_workers_give_the_same_values_and_progress_is_shown(tmp_path):
    test, stages = {"file": saved(tmp_path, capacitor_log())}, []
    result = capacitor_fit(test, workers=2, progress=lambda *each: stages.append(each))
    assert values(result) == values(capacitor_fit(test))
    counts = [done for stage, done, _ in stages if stage.startswith("Fitting")]
    assert len(counts) > 2 and counts == sorted(counts)


@pytest.mark.parametrize("between", ["linear", "hold", "before"])
def test_it_finds_how_the_inputs_go_between_rows(tmp_path, between):
    result = capacitor_fit({"file": saved(tmp_path, capacitor_log(noise=0, between=between))})
    assert values(result) == pytest.approx(TRUTH, rel=1e-5)
    assert any(f'"{between}"' in note for note in result.notes) == (between != "linear")


def test_a_held_out_test_moves_no_value_and_a_poor_one_is_named(tmp_path):
    test = {"file": saved(tmp_path, capacitor_log())}
    other = {"file": saved(tmp_path, capacitor_log(1, start=47), "b.csv"), "held_out": True}
    result = capacitor_fit(test, other)
    assert values(result) == values(capacitor_fit(test))
    assert result.figures["held_out_rms"]["voltage"] == pytest.approx(1, rel=0.05)
    assert "held-out tests are off" in result.warnings[0]


def test_a_value_can_be_fitted_for_one_test_and_stays_out_of_the_preset(tmp_path):
    first = {"file": saved(tmp_path, capacitor_log(start=30)), "set": {"initial_voltage": 30}}
    second = {
        "file": saved(tmp_path, capacitor_log(1, start=41), "b.csv"),
        "fit": "initial_voltage",
    }
    result = capacitor_fit(first, second)
    assert values(result)["initial_voltage of test 2"] == pytest.approx(41, abs=0.01)
    assert "initial_voltage" not in tomllib.loads(result.files["fitted.toml"])["parameters"]


def test_it_keeps_to_a_bound_and_says_so(tmp_path):
    test = {"file": saved(tmp_path, capacitor_log())}
    result = capacitor_fit(test, bounds={"capacitance": ["0.125 kF", 200]})
    assert 125 <= values(result)["capacitance"] < 125.01
    assert "capacitance rests on its bound of 125 F" in result.warnings[-1]


def test_a_current_of_the_wrong_sign_is_not_fitted_in_silence(tmp_path):
    inputs = {"current": {"column": "current (A)", "scale": -1}}
    result = capacitor_fit({"file": saved(tmp_path, capacitor_log()), "inputs": inputs})
    assert any("does not follow the data" in warning for warning in result.warnings)


def test_a_search_that_is_cut_short_says_so(lag):
    result = fitted(**lag, iterations=1)
    assert not result.figures["converged"] and "ran out of iterations" in result.warnings[0]


def test_a_users_model_is_fitted_in_its_usual_parameters(lag):
    result = fitted(**lag)
    assert values(result) == pytest.approx({"gain": 6, "lag": 4}, rel=0.005)
    assert result.warnings == ()


def test_two_parameters_that_act_only_as_a_product_are_named(lag):
    result = fitted(**lag, fit=["gain", "lag", "factor", "unused"])
    found = values(result)
    assert found["gain"] * found["factor"] == pytest.approx(6, rel=0.005)
    assert result.figures["tied"] == [["gain", "factor"]]
    assert "cannot tell gain and factor apart" in result.warnings[0]
    assert "do not fix unused" in result.warnings[1]
    widths = result.table.set_index("parameter")["uncertainty"]
    assert np.isinf(widths[["gain", "factor", "unused"]]).all() and widths["lag"] < 0.05


def test_the_search_steps_back_from_values_that_the_model_refuses(lag):
    result = fitted(**lag, set={"limit": 4.05, "lag": 3, "gain": 12})
    assert values(result)["lag"] == pytest.approx(4, rel=0.005)


def test_a_first_guess_that_the_model_refuses_is_bad_input(lag):
    with pytest.raises(InputError, match=r"first guess does not run: .*the lag is too long"):
        fitted(**lag, set={"lag": 200})


def test_a_scenario_is_fitted_to_two_outputs_of_different_size(tmp_path):
    """A capacitor of 2 F empties through 5 Ohm."""
    scenario = {
        "simulation": {"stop": 1, "step": 0.01},
        "components": {
            "c": {"model": "Supercapacitor", "parameters": {"capacitance": 5, "resistance": 0}},
            "r": {"model": "Resistor"},
        },
        "connections": ["c.voltage -> r.voltage_a", "r.current_a -> c.current"],
    }
    chance = np.random.default_rng(2)
    time = uneven(chance, 30, 20)
    voltage = 48 * np.exp(-time / 10)
    log = {"t": time, "U (mV)": 1e3 * voltage + chance.normal(0, 20, 30), "I (A)": voltage / 5}
    test = {
        "file": saved(tmp_path, pd.DataFrame(log)),
        "outputs": {"c.voltage": "U (mV)", "r.current_a": "I (A)"},
    }
    fit = ["c.capacitance", "r.resistance"]
    result = fitted(scenario=windfmu.Scenario.from_dict(scenario), fit=fit, tests=[test])
    assert values(result) == pytest.approx({"c.capacitance": 2, "r.resistance": 5}, rel=0.003)
    assert tomllib.loads(result.files["fitted.toml"])["components"].keys() == {"c", "r"}
    assert any("c.capacitance would overrule" in note for note in result.notes)


def test_operating_points_are_each_run_until_they_have_settled(lag, tmp_path):
    log = pd.DataFrame({"u": [1, 2, 3, None], "factor": [1, 1, 2, 2], "y": [6, 12, 36, 0]})
    test = {"file": saved(tmp_path, log), "settle": 1, "outputs": {"y": "y"}}
    test["inputs"] = {"u": "u", "factor": "factor"}
    result = fitted(model=lag["model"], fit="gain", tests=[test])
    assert values(result)["gain"] == pytest.approx(6, rel=1e-3)


def test_an_fmu_of_equal_steps_needs_their_length_and_is_read_between_them(tmp_path):
    fmu = saved_fmu(tmp_path / "Echo.fmu", echo_files(3, fixed_step=True))
    time = uneven(np.random.default_rng(3), 12, 5)
    file = saved(tmp_path, pd.DataFrame({"t": time, "y": 2.5 * time}))
    keys = {"fmu": fmu, "fit": "real_in", "tests": [{"file": file, "outputs": {"integral": "y"}}]}
    with pytest.raises(InputError, match="step: this FMU takes only equal steps"):
        fitted(**keys)
    assert values(fitted(**keys, step=0.25))["real_in"] == pytest.approx(2.5)


def test_an_fmu_of_equal_steps_gets_the_mean_of_a_log_that_is_finer(tmp_path):
    fmu = saved_fmu(tmp_path / "Echo.fmu", echo_files(3, fixed_step=True))
    system = resolve(scenario({"echo": {"fmu": fmu}}, stop=4, step=1))
    times, pulses = np.arange(17) / 4, np.resize([8.0, 0, 0, 0], 17)
    how = Stepping("hold", fineness=1, longest=1.0, grid=1.0, equal=True)
    inputs, outputs = {Signal("echo", "real_in"): pulses}, [Signal("echo", "integral")]
    found = Player(system, direct=False).play(
        how, {}, script_of(system, times, inputs, outputs, how)
    )
    assert found.ravel().tolist() == pytest.approx([0, 2, 4, 6, 8])


@pytest.mark.parametrize("kind", ["co-simulation", "model-exchange"])
def test_it_fits_an_openmodelica_fmu(tmp_path, validate, kind):
    chance = np.random.default_rng(4)
    time = uneven(chance, 25, 3000)
    exact = 20 + 500 / 25 * (1 - np.exp(-time * 25 / 1.8e4))
    log = {"time (min)": time / 60, "P (kW)": 0.5, "T (degC)": exact + chance.normal(0, 0.02, 25)}
    test = {"file": saved(tmp_path, pd.DataFrame(log)), "inputs": {"power": "P"}}
    tests = [test | {"outputs": {"temperature": "T (degC)"}}]
    result = fitted(
        fmu=modelica_fmu(TANK, "Tank"), interface=kind, fit=["capacity", "conductance"], tests=tests
    )
    assert result.warnings == ()
    assert values(result)["conductance"] == pytest.approx(25, rel=0.005)
    what = f"Heat capacity of an OpenModelica FMU as {kind}, fitted (J/K)"
    validate(
        "Fitting", what, values(result)["capacity"], 1.8e4, "closed form with noise", rel=0.005
    )
