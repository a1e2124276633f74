"""`@constant` in every kind of FMU, after a change and in fits, and what it may not read."""

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.exchange import model_exchange
from support.fits import fitted, saved, values
from support.fmus import Fmu, fmu_path
from support.needs import ROOT

DECAYS = f"{ROOT / 'tests/support/constant_models.py'}:Decays"
both_flavours = pytest.mark.parametrize("flavour", ["native", "python"])


def assert_decayed(read, time, lag):
    """The closed forms of `Decays`, at some time."""
    assert read("lag") == lag
    assert read("first.x") == pytest.approx(lag / 2 * np.exp(-time / lag), rel=1e-5)
    assert read("first.level") == pytest.approx(-lag)
    for i in (1, 2, 3):
        assert read(f"y[{i}]") == pytest.approx(np.exp(-time / (i * lag)), rel=1e-5)


@both_flavours
def test_constants_follow_the_runs_parameters_in_rates_starts_and_bounds(flavour):
    with Fmu(DECAYS, flavour, capacitance=0.25) as fmu:
        fmu.step(1.0)
        assert_decayed(fmu.__getitem__, time=1.0, lag=0.5)


def test_constants_hold_in_model_exchange():
    rows = model_exchange(fmu_path(DECAYS), 1.0, 0.5, start_values={"capacitance": 0.25})
    assert_decayed(rows[-1].__getitem__, time=1.0, lag=0.5)


def test_constants_hold_in_a_plain_model_and_follow_a_change():
    plain = windfmu.PlainModel(DECAYS, {"capacitance": 0.25})
    plain.step(1.0)
    assert_decayed(plain.__getitem__, time=1.0, lag=0.5)
    plain["first.resistance"] = 8.0
    assert plain["lag"] == 2.0


@both_flavours
def test_a_constant_follows_a_tunable_parameter_and_comes_back_with_a_snapshot(flavour):
    with Fmu(DECAYS, flavour) as fmu:
        fmu.step(1.0)
        snapshot = fmu.slave.getFMUstate()
        fmu["first.resistance"] = 4.0
        fmu.step(1.0)
        assert fmu["lag"] == 6.0
        assert fmu["y[1]"] == pytest.approx(np.exp(-1 / 3 - 1 / 6), rel=1e-6)

        fmu.slave.setFMUstate(snapshot)
        fmu.time = 1.0
        fmu.step(1.0)
        assert_decayed(fmu.__getitem__, time=2.0, lag=3.0)
        fmu.slave.freeFMUstate(snapshot)


def test_an_exact_derivative_has_the_constant_in_it():
    with Fmu(DECAYS, capacitance=0.25) as fmu:
        reference = {each.name: each.valueReference for each in fmu.description.modelVariables}
        rate, state = reference["der(y[2])"], reference["y[2]"]
        assert fmu.slave.getDirectionalDerivative([rate], [state], [1.0]) == [-1.0]


def test_a_fit_finds_a_parameter_that_acts_only_through_constants(tmp_path):
    time = np.linspace(0, 4, 9)
    log = pd.DataFrame({"time (s)": time, "x (V)": 0.7 * np.exp(-time / 1.4)})
    test = {"file": saved(tmp_path, log), "outputs": {"first.x": "x (V)"}}
    result = fitted(model=DECAYS, fit=["capacitance"], tests=[test])
    assert values(result)["capacitance"] == pytest.approx(0.7, rel=1e-4)


CHANGER = """
from windfmu.component import *


class Changer(Component):
    gain = Parameter(2.0, "1", "Gain")
    x = State("1", "State", output=True)

    @constant
    def rows(self):
        return [[self.gain]]

    @rate_of(x)
    def change(self):
        row = self.rows[0]
        row[0] += 1
        return row[0]
"""


def test_an_equation_that_changes_a_constants_list_does_not_change_the_constant(tmp_path):
    file = tmp_path / "changer.py"
    file.write_text(CHANGER, encoding="utf-8")
    with Fmu(file, "python") as fmu:
        fmu.step(2.0)
        assert fmu["x"] == pytest.approx(6.0)


READER = """
from windfmu.component import *


class Inner(Component):
    gain = Parameter(1.0, "1", "Gain")
    held = Discrete("1", "Held")

    @constant
    def twice(self):
        return 2 * self.gain


class Reader(Component):
    u = Input(1.0, "1", "Input")
    x = State("1", "State")
    sum = Total("1", "Total")
    inner = Part(Inner)

    @feeds(inner, Inner.gain)
    def fed(self):
        return self.x

    @derived
    def doubled(self):
        return 2 * self.u

    @constant
    def k(self):
        return {expression}

    @rate_of(x, sum)
    def change(self):
        return self.doubled + self.x + self.k, 1.0
"""


@pytest.mark.parametrize(
    ("expression", "constant", "read", "line"),
    [
        ("self.u", "k", "u", 30),
        ("self.x", "k", "x", 30),
        ("self.sum", "k", "sum", 30),
        ("self.time", "k", "time", 30),
        ("self.since_update", "k", "since_update", 30),
        ("self.inner.held", "k", "inner.held", 30),
        ("self.doubled", "k", "u", 26),
        ("self.inner.twice", "inner.twice", "x", 22),
    ],
)
def test_a_constant_that_reads_what_varies_is_refused_at_that_line(
    tmp_path, expression, constant, read, line
):
    file = tmp_path / "reader.py"
    file.write_text(READER.format(expression=expression), encoding="utf-8")
    with pytest.raises(windfmu.InputError) as refusal:
        windfmu.build([f"{file}:Reader"], out=tmp_path)
    assert f"reader.py:{line}" in str(refusal.value)
    assert f"the @constant {constant} reads {read}, which changes" in str(refusal.value)
