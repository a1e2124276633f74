"""What every built-in FMU must do, in both flavours."""

import random
from concurrent.futures import ThreadPoolExecutor

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from support.driving import FLAVOURS, MODELS, assert_agree, drive, everyday, time_scale
from support.ecos import run_ecos
from support.fmus import Fmu, fmu_path
from windfmu import PlainModel
from windfmu.fmu.recipe import Recipe
from windfmu.fmu.sources import find_model
from windfmu.tracing.verification import verify

every_model = pytest.mark.parametrize("model", MODELS)
every_flavour = pytest.mark.parametrize("flavour", FLAVOURS)


def outputs(fmu):
    return [fmu[name] for name in fmu.names("output")]


@every_model
def test_its_trace_is_not_refused_as_a_users_would_be(model):
    verify(Recipe(find_model(model)).layout())  # a build skips this for the built-in models


@every_model
@every_flavour
def test_it_is_valid_and_runs_under_fmpy(model, flavour):
    path = str(fmu_path(model, flavour))
    assert validate_fmu(path) == []
    stop = 10 * time_scale(model)
    result = fmpy.simulate_fmu(path, stop_time=stop, output_interval=stop / 10, validate=False)
    assert result["time"][-1] == pytest.approx(stop)
    assert all(np.isfinite(result[name]).all() for name in result.dtype.names)


@every_model
def test_the_native_flavour_runs_under_ecos(model, tmp_path):
    step = 0.25 * time_scale(model)
    last = run_ecos(fmu_path(model), 12 * step, step, tmp_path).iloc[-1]
    with Fmu(model) as fmu:
        ours = fmu.run(round(last["time"] / step) * step, step)
    assert len(ours["time"]) >= 12
    for name in fmu.names("output"):
        assert last[f"instance.{name}"] == pytest.approx(ours[name][-1], abs=1e-6), name


@every_model
def test_the_flavours_and_the_plain_equations_agree(model):
    with Fmu(model, "native") as native, Fmu(model, "python") as python:
        shared, both = (described(each) for each in (python, native))
        assert shared == both[: len(shared)]
        expected, names = drive(native, 40), native.names("output")
        assert_agree(expected, drive(python, 40), names)
        plain = PlainModel(model)
        plain.layout, plain.description, plain.names = (
            native.layout,
            native.description,
            native.names,
        )
        assert_agree(expected[:4], drive(plain, 4), names)


def described(fmu):
    keys = "name valueReference causality variability type unit start min max description"
    return [[getattr(v, key) for key in keys.split()] for v in fmu.description.modelVariables]


@every_model
@every_flavour
def test_the_binary_starts_with_the_values_in_the_xml(model, flavour):
    with Fmu(model, flavour, initialise=False) as fmu:
        for variable in fmu.description.modelVariables:
            if variable.causality in ("input", "parameter"):
                start = {"true": 1, "false": 0}.get(variable.start, variable.start)
                assert fmu[variable.name] == float(start), variable.name


@every_model
@every_flavour
def test_outputs_are_right_during_initialisation_however_values_were_set(model, flavour):
    chance = random.Random(2)
    with Fmu(model, flavour, initialise=False) as late:
        layout = late.layout
        values = {name: everyday(layout.variables[name], chance) for name in late.names("input")}
        for preset in list(layout.model.presets.values())[-1:]:
            values |= layout.numbers(preset.values)
        late.slave.setupExperiment(startTime=0.0)
        late.slave.enterInitializationMode()
        outputs(late)
        for name, value in values.items():
            late[name] = value
        during = outputs(late)
        late.slave.exitInitializationMode()
        with Fmu(model, flavour, **values) as early:
            assert during == outputs(late) == outputs(early)
            assert np.array_equal(drive(late, 3), drive(early, 3))


@every_model
@every_flavour
def test_an_input_moves_at_once_only_the_outputs_that_declare_it(model, flavour):
    chance = random.Random(3)
    with Fmu(model, flavour) as fmu, Fmu(model, flavour) as unread:
        for each in (fmu, unread):
            drive(each, 3)
        declared = {
            u.variable.name: {v.name for v in u.dependencies} for u in fmu.description.outputs
        }
        for name in fmu.names("input"):
            before = {output: fmu[output] for output in declared}
            fmu[name] = unread[name] = everyday(fmu.layout.variables[name], chance)
            assert all(name in declared[each] for each in declared if fmu[each] != before[each])
        assert outputs(fmu) == outputs(unread)


@every_model
@every_flavour
def test_a_restored_or_reset_run_equals_an_unbroken_one(model, flavour):
    with Fmu(model, flavour) as fmu, Fmu(model, flavour) as other:
        opening = drive(fmu, 4)
        state, time, seen = fmu.slave.getFMUstate(), fmu.time, outputs(fmu)
        saved = fmu.slave.serializeFMUstate(state)
        unbroken = drive(fmu, 4, seed=5)
        for each, handle in ((fmu, state), (other, other.slave.deSerializeFMUstate(saved))):
            each.slave.setFMUstate(handle)
            each.slave.freeFMUstate(handle)
            each.time = time
            assert outputs(each) == seen
            assert np.array_equal(drive(each, 4, seed=5), unbroken)
        fmu.slave.reset()
        fmu.initialise()
        assert np.array_equal(drive(fmu, 4), opening)


@every_model
@every_flavour
def test_instances_share_nothing_even_across_threads(model, flavour):
    with Fmu(model, flavour) as alone, Fmu(model, flavour) as one, Fmu(model, flavour) as two:
        with ThreadPoolExecutor(2) as pool:
            together, _ = pool.map(drive, (one, two), (6, 6), (1, 2))
        assert np.array_equal(together, drive(alone, 6, 1))


@every_model
@every_flavour
def test_a_step_that_is_not_positive_is_refused(model, flavour, capsys):
    for length in (-1.0, 0.0, float("nan")):
        with Fmu(model, flavour) as fmu, pytest.raises(FMICallException):
            fmu.step(length)
        assert "the step must be above 0" in capsys.readouterr().out


@every_model
@every_flavour
def test_a_value_past_its_bounds_is_refused_by_name(model, flavour, capsys):
    with Fmu(model, flavour, initialise=False) as fmu:
        variable = next(
            each
            for each in fmu.layout.variables.values()
            if each.kind == "Real" and each.bounds.at_most is not None
        )
        with pytest.raises(FMICallException):
            fmu[variable.name] = 2 * abs(variable.bounds.at_most) + 1
    assert f"{variable.name} must be {variable.bounds}" in capsys.readouterr().out
