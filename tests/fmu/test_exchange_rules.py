"""FMI 2.0's rules for model exchange, call by call."""

import math
from ctypes import c_double

import fmpy
import pytest
from fmpy.fmi1 import FMICallException

from support.fmus import fmu_path, unpacked

MODEL = '''
from windfmu.component import Component, Discrete, Input, State, output, rate_of, update_of
from windfmu.component.maths import sqrt, where


class Ramp(Component):
    """Rises at 1 m/s from 0, and is put back to 0 at 3 m."""

    level = State("m", "Level", start=0.0)
    mark = Input(0.0, "m", "A signal")
    resets = Discrete("1", "Whether it has been put back")

    @rate_of(level)
    def rise(self):
        return 1.0

    @update_of(level, resets)
    def put_back(self):
        is_full = self.level >= 3
        return where(is_full, 0.0, self.level), where(is_full, 1.0, self.resets)

    @output("m")
    def stepped(self):
        """Jumps by 10 m at 1 m."""
        return self.level + where(self.level > 1, 10.0, 0.0)

    @output("1")
    def marked(self):
        """Whether the signal is positive."""
        return where(self.mark > 0, 1.0, 0.0)

    @output("1")
    def root(self):
        """Has no value on its first branch beyond 2 m."""
        return where(self.level < 2, sqrt(2 - self.level), -1.0)
'''


class Ramp:
    """That model under FMPy, initialised and in continuous time."""

    def __init__(self, file, kind="ModelExchange"):
        folder, description = unpacked(fmu_path(file))
        self.references = {each.name: each.valueReference for each in description.modelVariables}
        self.fmu = fmpy.instantiate_fmu(folder, description, kind)
        self.fmu.setupExperiment()
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        if kind == "ModelExchange":
            self.end_event()

    def __getitem__(self, name):
        return self.fmu.getReal([self.references[name]])[0]

    def __setitem__(self, name, value):
        self.fmu.setReal([self.references[name]], [value])

    def end_event(self):
        """Returns valuesOfContinuousStatesChanged."""
        changed = self.fmu.newDiscreteStates()[3]
        self.fmu.enterContinuousTimeMode()
        return changed

    def event(self):
        self.fmu.enterEventMode()
        return self.end_event()


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("ramp") / "ramp.py"
    path.write_text(MODEL)
    return path


@pytest.fixture
def ramp(file):
    ramp = Ramp(file)
    yield ramp
    ramp.fmu.freeInstance()


def test_a_continuous_state_can_be_set_by_its_reference(ramp):
    ramp["level"] = 0.25
    states = (c_double * 1)()
    ramp.fmu.getContinuousStates(states, 1)
    assert (states[0], ramp["stepped"]) == (0.25, 0.25)

    ramp.fmu.enterEventMode()
    ramp["level"] = 0.5
    assert not ramp.end_event()
    assert ramp["stepped"] == 0.5


def test_nothing_else_that_the_model_works_out_can_be_set(file, ramp):
    stepping = Ramp(file, "CoSimulation")
    for fmu, name, value in [
        (ramp, "level", math.nan),
        (ramp, "stepped", 1.0),
        (ramp, "der(level)", 2.0),
        (stepping, "level", 1.0),
    ]:
        with pytest.raises(FMICallException):
            fmu[name] = value
    stepping.fmu.freeInstance()


def test_an_output_switches_at_its_event_and_not_before(ramp):
    ramp["level"], ramp["mark"] = 1.5, 1.0
    assert (ramp["stepped"], ramp["marked"]) == (1.5, 0.0)
    assert ramp.fmu.completedIntegratorStep()[0]

    ramp.event()
    assert (ramp["stepped"], ramp["marked"]) == (11.5, 1.0)
    assert not ramp.fmu.completedIntegratorStep()[0]


def test_in_event_mode_an_output_follows_its_input_at_once(ramp):
    ramp.fmu.enterEventMode()
    ramp["mark"] = 1.0
    assert ramp["marked"] == 1.0


def test_a_held_branch_that_has_no_value_gives_way_to_the_other(ramp):
    ramp["level"] = 2.5
    assert ramp["root"] == -1.0


def test_the_states_are_said_to_have_changed_only_by_the_event_that_changes_them(ramp):
    ramp["level"] = 1.5
    assert not ramp.event()

    ramp["level"] = 3.0
    ramp.fmu.enterEventMode()
    within_event = ramp.fmu.getFMUstate()
    assert ramp.end_event()
    assert ramp["level"] == 0.0
    assert not ramp.event()

    ramp.fmu.setFMUstate(within_event)
    assert ramp.end_event()
    ramp.fmu.freeFMUstate(within_event)
