"""Every built-in model as model exchange, and its directional derivatives."""

import io
import json
import random
import re
import subprocess
import zipfile
from functools import cache
from pathlib import Path

import fmpy
import numpy as np
import pandas as pd
import pytest

import windfmu
from support.driving import MODELS, drive
from support.exchange import model_exchange
from support.fmus import Fmu, recipe_and_layout
from support.needs import ROOT, conda
from windfmu.fmu.documentation.experiment import FOLDER
from windfmu.fmu.documentation.page import documented
from windfmu.units import BASE_UNITS, unit

every_model = pytest.mark.parametrize("model", MODELS)


@cache
def reference(model):
    """The FMU, and its own reference inputs and co-simulation result."""
    path = documented(recipe_and_layout(model)[0], "native", "host")
    with zipfile.ZipFile(path) as archive:
        result = pd.read_csv(io.BytesIO(archive.read(f"{FOLDER}/result.csv")))
        given = f"{FOLDER}/input.csv" in archive.namelist()
        inputs = pd.read_csv(archive.open(f"{FOLDER}/input.csv")) if given else result[["time"]]
    return path, inputs, result


def assert_matches(found, result):
    """To 0.1 % of each output's range."""
    errors = {
        name: np.abs(np.asarray(found[name], float) - column).max()
        / (np.ptp(column) + 1e-9 * np.abs(column).max() + 1e-6)
        for name, column in result.items()
    }
    assert {name: error for name, error in errors.items() if not error < 1e-3} == {}


@every_model
def test_under_fmpy_it_gives_its_co_simulation_result(model):
    path, inputs, result = reference(model)
    times, inputs = inputs["time"].to_numpy(), inputs.drop(columns="time")
    jumps = inputs.loc[inputs.index.repeat(2)[:-1]].assign(time=times.repeat(2)[1:])
    signals = jumps[["time", *inputs]].astype(float).to_records(index=False)
    rows = model_exchange(
        path, times[-1] + times[1], times[1], input=signals if len(inputs.columns) else None
    )
    assert_matches(pd.DataFrame(rows[: len(times)]), result)


def test_under_pyfmi_every_model_gives_its_co_simulation_result(tmp_path):
    jobs = {str(reference(model)[0]): reference(model)[1].to_dict("list") for model in MODELS}
    script = Path(__file__).parents[1] / "support" / "in_pyfmi.py"
    command = [*conda("pyfmi", "python"), script, tmp_path / "found.json"]
    subprocess.run(command, input=json.dumps(jobs), text=True, cwd=tmp_path, check=True)
    found = json.loads((tmp_path / "found.json").read_text())
    for model in MODELS:
        path, _, result = reference(model)
        assert_matches(found[str(path)], result)


def test_the_manual_linearises_a_rotor_with_pyfmi(tmp_path):
    page = (ROOT / "docs" / "exchange.md").read_text("utf-8")
    script = re.search(r"# linearise.py\n(.*?)```", page, re.S)[1]
    windfmu.build("HawtRotor", flavour="native", out=tmp_path / "send")
    said = subprocess.check_output(
        [*conda("pyfmi", "python"), "-c", script], cwd=tmp_path, text=True
    )

    def acceleration(speed, wind):
        with Fmu("HawtRotor", initial_speed=speed, wind_speed=wind) as fmu:
            return fmu["torque"] / fmu["inertia"]

    slopes = [
        acceleration(14 + a, 8 + b) - acceleration(14 - a, 8 - b) for a, b in 1e-3 * np.eye(2)
    ]
    found = map(float, re.findall(r"-?\d+\.\d+", said))
    assert list(found) == pytest.approx(np.array(slopes) / 2e-3, abs=1e-4)


@every_model
def test_its_directional_derivatives_match_central_differences(model):
    with Fmu(model) as driven:
        drive(driven, 3)
        state = driven.slave.serializeFMUstate(driven.slave.getFMUstate())
    description, chance = driven.description, random.Random(4)
    fmu = fmpy.instantiate_fmu(driven.folder, description, "ModelExchange")
    fmu.setFMUstate(fmu.deSerializeFMUstate(state))
    states = [each.variable.derivative for each in description.derivatives]
    reals = [each for each in description.modelVariables if each.type == "Real"]
    inputs = [each.valueReference for each in reals if each.causality == "input"]
    knowns = [each.valueReference for each in states] + inputs
    unknowns = [each.valueReference for each in reals if each.causality in ("output", "local")]

    def values_at(point):
        numbers = np.array(point[: len(states)])
        fmu.setContinuousStates(np.ctypeslib.as_ctypes(np.append(numbers, 0)), len(states))
        fmu.setReal(inputs, point[len(states) :])
        return np.array(fmu.getReal(unknowns))

    # A little off the point reached, where a state may lie on a bound or a bend.
    point = np.array([x * chance.uniform(0.99, 0.999) + 1e-3 for x in fmu.getReal(knowns)])
    directions = [*np.eye(len(knowns)), np.array([chance.uniform(-1, 1) for _ in knowns])]
    for direction in directions:
        seed = direction * (np.abs(point) + 1e-2)
        size = np.abs(values_at(point))
        exact = np.array(fmu.getDirectionalDerivative(unknowns, knowns, seed))
        differences = (values_at(point + 1e-6 * seed) - values_at(point - 1e-6 * seed)) / 2e-6
        assert np.all(np.abs(exact - differences) <= 1e-5 * np.abs(exact) + 1e-7 * size + 1e-7)
    fmu.freeInstance()


@every_model
def test_each_derivative_has_the_unit_of_its_state_per_second(model):
    description = fmpy.read_model_description(reference(model)[0])
    defined = {
        each.name: {key: getattr(each.baseUnit, key) for key in (*BASE_UNITS, "factor", "offset")}
        for each in description.unitDefinitions
    }
    for unknown in description.derivatives:
        derivative, state = unknown.variable, unknown.variable.derivative
        if state.unit is None:  # a general block's state has the unit of whatever it drives
            assert derivative.unit is None
            continue
        stated = defined[derivative.unit]
        of_state = defined[state.unit]
        assert stated == of_state | {"s": of_state["s"] - 1, "offset": 0}, derivative.name
        by_name = unit(derivative.unit)
        assert by_name.exponents == tuple(stated[base] for base in BASE_UNITS), derivative.unit
        assert by_name.factor == pytest.approx(stated["factor"]), derivative.unit
