"""A whole system as one FMU."""

import math
import zipfile
from contextlib import contextmanager

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from hypothesis import given
from hypothesis import strategies as st

import windfmu
from support.exchange import exported
from support.fmus import unpacked
from support.partners import echo_files, plain_files, saved
from support.systems import cells, cli, part, scenario


class Running:
    def __init__(self, slave, description):
        self.slave, self.time = slave, 0.0
        self.known = {each.name: each for each in description.modelVariables}

    def __getitem__(self, name):
        variable = self.known[name]
        return getattr(self.slave, f"get{variable.type}")([variable.valueReference])[0]

    def __setitem__(self, name, value):
        variable = self.known[name]
        getattr(self.slave, f"set{variable.type}")([variable.valueReference], [value])

    def start(self, time=0.0):
        self.time = time
        self.slave.setupExperiment(startTime=time)
        self.slave.enterInitializationMode()
        self.slave.exitInitializationMode()

    def step(self, length):
        self.slave.doStep(self.time, length)
        self.time += length


@contextmanager
def running(path):
    folder, description = unpacked(path)
    slave = fmpy.instantiate_fmu(folder, description)
    try:
        yield Running(slave, description)
    finally:
        slave.fmi2FreeInstance(slave.component)


def names(path, causality):
    variables = fmpy.read_model_description(str(path)).modelVariables
    return [each.name for each in variables if each.causality == causality]


def chain(**options):
    components = {"gain": part("Gain", gain=2, u=1), "lag": part("Lag", time_constant=0.5)}
    return scenario(components | {"random": part("Sampler")}, "gain.y -> lag.u", **options)


@pytest.fixture(scope="module")
def lag(tmp_path_factory):
    """lag.y = 2 (1 - exp(-2 t)), from its start values."""
    return exported(chain(), tmp_path_factory.mktemp("lag"))


def assert_same_as_the_master(system, path, interval):
    ours = windfmu.run(system.with_simulation(record_interval=interval)).table.select_dtypes(
        exclude="str"
    )
    theirs = fmpy.simulate_fmu(str(path), output_interval=interval)
    for name in ours.columns[1:]:
        np.testing.assert_array_equal(theirs[name], ours[name], name)


def test_by_default_it_shows_what_the_scenario_sets_and_records(lag):
    assert names(lag, "input") == ["gain.u"]
    assert names(lag, "parameter") == ["gain.gain", "lag.time_constant"]
    assert names(lag, "output") == list(windfmu.run(chain()).table.columns[1:])
    unknowns = fmpy.read_model_description(str(lag)).outputs
    direct = {each.variable.name: [v.name for v in each.dependencies] for each in unknowns}
    assert (direct["gain.y"], direct["lag.y"]) == (["gain.u"], [])


@given(steps=st.lists(st.floats(1e-9, 0.7), min_size=1, max_size=12), start=st.floats(-5, 5))
def test_it_takes_any_steps_from_any_start(lag, steps, start):
    with running(lag) as fmu:
        fmu.start(start)
        for step in steps:
            fmu.step(step)
            # Within a thousandth of a step of its own, it stops there.
            assert fmu["lag.y"] == pytest.approx(2 * -math.expm1(-2 * (fmu.time - start)), abs=5e-4)


def test_inputs_and_parameters_act_before_in_and_after_initialisation(lag):
    with running(lag) as fmu:
        fmu["gain.gain"] = 3
        fmu.slave.enterInitializationMode()
        assert fmu["gain.y"] == 3
        fmu["gain.u"], fmu["lag.time_constant"] = 2, 0.25
        assert fmu["gain.y"] == 6
        fmu.slave.exitInitializationMode()
        fmu["gain.u"] = 5
        assert (fmu["gain.y"], fmu["gain.u"]) == (15, 5)
        fmu.step(0.25)
        assert fmu["lag.y"] == pytest.approx(15 * -math.expm1(-1), rel=1e-5)
        fmu.slave.terminate()
        assert fmu["gain.y"] == 15


def test_a_restored_or_reset_instance_repeats_itself_and_shares_nothing(lag):
    def onward(fmu):
        return [(fmu.step(0.37), fmu["lag.y"], fmu["random.oldest"]) for _ in range(3)]

    with running(lag) as fmu, running(lag) as other:
        fmu.start()
        first, time = onward(fmu), fmu.time
        fmu["gain.u"] = 4
        state = fmu.slave.getFMUState()
        content, second = fmu.slave.serializeFMUState(state), onward(fmu)
        fmu["gain.u"] = 0
        for each, kept in ((fmu, state), (other, other.slave.deserializeFMUState(content))):
            each.slave.setFMUState(kept)
            each.time = time
            assert onward(each) == second
            each.slave.freeFMUState(kept)
        with pytest.raises(FMICallException):
            other.slave.deserializeFMUState(content[:-1])
        fmu.slave.reset()
        fmu.start()
        assert onward(fmu) == first


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fmu: fmu.step(0), "the step must be above 0"),
        (lambda fmu: fmu.step(math.nan), "the step must be above 0"),
        (lambda fmu: fmu.slave.doStep(5, 1), "but the model is at 0"),
        (lambda fmu: fmu.__setitem__("gain.u", math.nan), "gain.u must be finite"),
        (lambda fmu: fmu.__setitem__("gain.gain", 9), "gain.gain is fixed"),
        (lambda fmu: fmu.__setitem__("lag.y", 9), "lag.y is an output"),
        (lambda fmu: fmu.slave.getReal([999]), "no variable of that type"),
        (lambda fmu: fmu.slave.enterInitializationMode(), "out of order"),
    ],
)
def test_a_bad_call_is_refused_with_its_cause_and_does_no_harm(lag, call, message, capsys):
    with running(lag) as fmu:
        fmu.start()
        with pytest.raises(FMICallException):
            call(fmu)
        assert message in capsys.readouterr().out
        fmu.step(0.5)
        assert fmu["lag.y"] == pytest.approx(2 * -math.expm1(-1), rel=1e-5)


def test_a_member_that_fails_is_named(tmp_path, capsys):
    with running(exported(scenario({"rocket": part("Runaway")}, stop=0.5), tmp_path)) as fmu:
        fmu.start()
        with pytest.raises(FMICallException):
            fmu.step(2)
        assert "rocket failed in fmi2DoStep" in capsys.readouterr().out


def test_an_algebraic_loop_is_solved_as_in_the_master(tmp_path):
    system = cells(stop=4)
    assert_same_as_the_master(system, exported(system, tmp_path), 0.2)


def test_partners_events_steps_and_conversions_act_as_in_the_master(tmp_path):
    partner = saved(tmp_path / "echo.fmu", echo_files(unit="mm"))
    components = {
        "clock": part("Clock", step=0.3),
        "echo": {"fmu": partner, "parameters": {"string_add": 'a"\\%s', "enumeration_in": "low"}},
        "lag": part("Lag", step=0.05),
    }
    events = [
        {"at": 0, "set": {"echo.integer_in": 2}},
        {"at": 0.77, "set": {"echo.real_add": 5, "echo.boolean_in": True, "echo.string_in": "x"}},
        {"at": 1.2, "set": {"echo.enumeration_add": "low"}},
    ]
    wires = ["clock.y -> echo.real_in", "echo.real_out -> lag.u"]
    system = scenario(components, *wires, events=events, stop=2.4)
    path = exported(system, tmp_path)
    assert not fmpy.read_model_description(str(path)).coSimulation.canGetAndSetFMUstate
    assert_same_as_the_master(system, path, 0.2)


def test_the_python_flavour_and_plain_pythonfmu_run_inside_it(tmp_path):
    plain = {"fmu": saved(tmp_path / "plain.fmu", plain_files())}
    system = scenario({"lag": part("Lag"), "plain": plain})
    assert_same_as_the_master(system, exported(system, tmp_path, flavour="python"), 0.2)


def test_chosen_variables_may_be_patterns_lists_or_driven_inputs(tmp_path):
    (tmp_path / "s.toml").write_text(
        'connections = ["gust.speed -> turbine.wind_speed"]\n'
        "simulation = { stop = 1, step = 0.1 }\n"
        'components = { gust.model = "WindGust", turbine.model = "PowerCurveTurbine" }\n'
    )
    chosen = ["--input", "turbine.wind_speed", "--output", "*.power"]
    chosen += ["--parameter", "turbine.power_curve", "--parameter", "turbine.count"]
    done = cli("export", "s.toml", "--as", "fmu", *chosen, cwd=tmp_path)
    assert "gust.speed no longer drives it" in done.stdout, done.stderr
    assert names(tmp_path / "s.fmu", "output") == ["turbine.power"]
    with running(tmp_path / "s.fmu") as fmu:
        fmu["turbine.count"], fmu["turbine.power_curve.y[11]"] = 2, 3e6
        fmu.start()
        fmu["turbine.wind_speed"] = 25
        assert fmu["turbine.power"] == 6e6


@pytest.mark.parametrize(("stop", "times"), [(0.5, [0, 1]), (1, [0, 1]), (3, [0, 1, 2, 3])])
def test_a_short_scenario_has_a_reference_row_for_each_step(tmp_path, stop, times):
    battery = {"model": "Battery", "parameters": {"current": 5}}
    system = scenario({"battery": battery}, stop=stop, step=1)
    path = windfmu.export_scenario(system, "fmu", tmp_path).path
    with zipfile.ZipFile(path) as archive:
        rows = archive.read("extra/org.fmi-standard.fmi-ls-ref/result.csv").splitlines()[1:]
    assert [float(row.split(b",")[0]) for row in rows] == times
    assert [trial.passed for trial in windfmu.check(path, run=True).trials] == [True]


def test_its_reference_run_is_repeated(lag, tmp_path):
    done = cli("check", lag, "--run", cwd=tmp_path)
    assert done.returncode == 0 and "reference" in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": ["gain.uu"]}, "--input: gain.uu: .* did you mean u"),
        ({"inputs": ["gain.y"]}, "as output, not as an input"),
        ({"inputs": ["gain.u"]}, "gain.u: the event at 0.5 s sets it"),
        ({"parameters": ["x*"]}, "no free parameter matches"),
        ({"outputs": []}, "would have no output"),
    ],
)
def test_a_wrong_choice_is_refused(options, message, tmp_path):
    system = chain(events=[{"at": 0.5, "set": {"gain.u": 2}}])
    with pytest.raises(windfmu.InputError, match=message):
        windfmu.export_scenario(system, "fmu", tmp_path, **options)


def test_an_fmi_3_member_is_refused_by_name(tmp_path):
    system = scenario({"new": {"fmu": saved(tmp_path / "e.fmu", echo_files(3))}})
    with pytest.raises(windfmu.InputError, match=r"components\.new: .* only FMI 2\.0"):
        windfmu.export_scenario(system, "fmu", tmp_path)
