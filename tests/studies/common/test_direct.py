"""One FMU by bare calls, against the closed form of a first-order lag."""

import math

import pytest

from windfmu import Scenario
from windfmu.errors import InputError, RunError
from windfmu.studies.common.direct import DirectFmu
from windfmu.system.resolve import resolve

LAG = """
from windfmu.component import Component, Parameter, State, rate_of, requires

class Lag(Component):
    lag = Parameter(2.0, "s", "Time constant", above=0)
    target = Parameter(1.0, "m", "Where it goes")
    level = State("m", "Where it is", start=0.0)

    @requires("13 is unlucky")
    def lucky(self):
        return self.target != 13

    @rate_of(level)
    def approach(self):
        return (self.target - self.level) / self.lag
"""


@pytest.fixture
def fmu(tmp_path):
    (tmp_path / "lag.py").write_text(LAG)
    component = {"model": "lag.py", "parameters": {"lag": 4}}
    tables = {"simulation": {"stop": 1, "step": 1}, "components": {"lag": component}}
    return DirectFmu(resolve(Scenario.from_dict(tables, folder=tmp_path)))


def level_after_4_s(fmu, values):
    with fmu.started(values, stop=4) as instance:
        assert instance.do_step(0, 4, 1) == 0
        return instance.value("level")


def test_no_run_leaves_a_value_or_a_state_to_the_next(fmu):
    assert level_after_4_s(fmu, {"target": 5, "lag": 1}) == pytest.approx(5 * (1 - math.exp(-4)))
    assert level_after_4_s(fmu, {}) == pytest.approx(1 - math.exp(-1))


def test_refused_values_fail_to_start_both_in_a_new_instance_and_in_a_used_one(fmu):
    for _ in range(2):
        with pytest.raises((InputError, RunError), match="13 is unlucky") as caught:
            level_after_4_s(fmu, {"target": 13})
        assert caught.value.kind == "failed to start"
        assert level_after_4_s(fmu, {"target": 3}) == pytest.approx(3 * (1 - math.exp(-1)))
