"""`root` against SciPy and closed forms: its values, derivatives, events and failures."""

import math
import random
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from scipy.optimize import brentq

import windfmu
from support import root_models
from support.exchange import model_exchange
from support.fmus import Fmu, fmu_path
from support.root_models import model
from support.systems import scenario
from windfmu.component.layout import Layout
from windfmu.component.maths import root
from windfmu.component.variable import ModelError
from windfmu.exchange.exporting import export_scenario
from windfmu.tracing.c_writer import CWriter
from windfmu.tracing.python_writer import PythonWriter
from windfmu.tracing.trace import Trace

both_flavours = pytest.mark.parametrize("flavour", ["native", "python"])
POWERS = [3302.9, 0.0, 1e-9, 12.5, 7e4]
HYDROGEN = 20 * 2.016e-3 / (2 * 96485)  # kg for each coulomb


def power_at(current):
    return current * 20 * (1.23 + 0.002 * current + 0.18 * math.log10(1 + 0.5 * current))


def current_at(power):
    return brentq(lambda current: power_at(current) - power, 0, 1000, xtol=1e-300)


def slope(fmu, unknown, known):
    references = {each.name: each.valueReference for each in fmu.description.modelVariables}
    return fmu.slave.getDirectionalDerivative([references[unknown]], [references[known]], [1.0])[0]


def test_on_numbers_it_finds_known_roots_of_any_scale_in_few_turns():
    chance = random.Random(0)
    shapes = [math.expm1, math.atan, lambda x: x**3 + x, lambda x: max(x, 9 * x), math.cbrt]
    calls = []
    for _ in range(500):
        shape, scale = chance.choice(shapes), 10 ** chance.uniform(-9, 9)
        solution = scale * chance.uniform(-1, 1)
        ends = [solution + sign * scale * 10 ** chance.uniform(-3, 2) for sign in (-1, 1)]
        chance.shuffle(ends)

        def f(x, shape=shape, solution=solution, scale=scale):
            calls.append(x)
            return shape((x - solution) / scale)

        assert root(f, *ends) == pytest.approx(solution, rel=1e-15, abs=0)
    assert len(calls) < 500 * 30  # bisection takes over 50


def test_an_electrolyser_follows_brentq_and_is_the_same_to_the_bit_in_both_flavours():
    plain = windfmu.PlainModel(root_models.Electrolyser)
    with Fmu(model("Electrolyser")) as native, Fmu(model("Electrolyser"), "python") as python:
        made = 0.0
        for power in POWERS:
            made += HYDROGEN * current_at(power) * 0.05
            for each in (plain, native, python):
                each["u"] = power
                each.step(0.05)
                assert each["current"] == pytest.approx(current_at(power), rel=1e-13, abs=0)
                assert each["y"] == pytest.approx(made, rel=1e-13, abs=0)
            assert native["current"] == python["current"]


@pytest.mark.parametrize("writer", [CWriter, PythonWriter])
def test_the_body_is_written_once_though_each_stage_of_the_integrator_solves(writer):
    trace = Trace(Layout(root_models.Draining))
    written = writer(trace.functions, trace.stages, trace.layout.size)
    (loop,) = written.loops.values()
    code = "\n".join([*loop.lines, *written.bodies["substep"]])
    assert code.count("exp(x0)") == 1
    assert code.count("find_root_") > 5


def test_derivatives_are_those_of_the_implicit_function():
    with Fmu(model("Electrolyser"), u=3000.0) as fmu:
        i = current_at(3000.0)
        by_current = power_at(i) / i + 20 * i * (0.002 + 0.09 / math.log(10) / (1 + 0.5 * i))
        assert slope(fmu, "current", "u") == pytest.approx(1 / by_current, rel=1e-12)
    with Fmu(model("Kinds"), u=1.5) as fmu:
        assert slope(fmu, "inverse", "u") == pytest.approx(0.5, rel=1e-12)
        assert slope(fmu, "nested", "u") == pytest.approx(0.25 * 1.5**-0.75, rel=1e-12)
        assert slope(fmu, "deep", "u") == pytest.approx(0.5, rel=1e-12)


def test_a_snapshot_and_an_exported_system_give_the_same_root(tmp_path):
    with Fmu(model("Draining")) as fmu:
        state = fmu.slave.getFMUstate()
        first = fmu.run(1, 1)["x"][-1]
        fmu.slave.setFMUstate(state)
        fmu.time = 0.0
        assert fmu.run(1, 1)["x"][-1] == first
    system = scenario({name: {"model": model("Draining")} for name in "ab"}, stop=1, step=1)
    export_scenario(system, "fmu", tmp_path / "both.fmu", outputs=["b.x"])
    assert fmpy.simulate_fmu(str(tmp_path / "both.fmu"), stop_time=1)["b.x"][-1] == first


@pytest.mark.parametrize("way", ["native", "python", "model-exchange"])
def test_a_condition_on_a_root_is_an_event(way):
    if way == "model-exchange":
        last = model_exchange(fmu_path(model("Draining")), 3, 3)[-1]
    else:
        with Fmu(model("Draining"), way) as fmu:
            last = {name: column[-1] for name, column in fmu.run(3, 3).items()}
    assert last["x"] == pytest.approx(2 * np.exp(2 - 3), rel=1e-5)
    assert last["since_low"] == pytest.approx(3 - math.log(2 * math.e), abs=1e-5)


@both_flavours
def test_a_function_may_hold_a_table_a_condition_and_another_root(flavour):
    with Fmu(model("Kinds"), flavour, u=1.5) as fmu:
        values = [fmu[name] for name in ("inverse", "nested", "deep", "jump")]
        assert values == pytest.approx([0.75, 1.5**0.25, 0.75, 0.5], rel=1e-14)
        assert fmu["guarded"] == 2
        fmu["u"] = 5.0
        assert fmu["inverse"] == pytest.approx(2.0, rel=1e-14)


@both_flavours
@pytest.mark.parametrize(
    ("name", "u"), [("compared", 1.5), ("nested", 5.0), ("deep", 2.5), ("jump", 0.5), ("pole", 1.0)]
)
def test_an_output_that_rests_on_no_solution_cannot_be_read(flavour, name, u, capfd):
    with Fmu(model("Kinds"), flavour, u=u) as fmu, pytest.raises(FMICallException):
        fmu[name]
    printed = capfd.readouterr().out
    assert f"{name} is not finite. The cause may be that root at root_models.py:" in printed


@both_flavours
@pytest.mark.parametrize(
    "values", [{"drive": 2.0}, {"drive": 0.6}, {"sampled": 2.0}, {"first": 2.0}], ids=str
)
def test_no_solution_fails_the_step_though_a_comparison_would_hide_it(flavour, values, capfd):
    with Fmu(model("Kinds"), flavour, **values) as fmu, pytest.raises(FMICallException):
        fmu.step(0.75)
    assert "has no solution; its function must change sign" in capfd.readouterr().out


@pytest.mark.parametrize("values", [{"drive": 2.0}, {"sampled": 2.0}, {"first": 2.0}], ids=str)
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # FMPy's callback
def test_no_solution_fails_in_model_exchange(values):
    with pytest.raises(Exception, match="CVode"):
        model_exchange(fmu_path(model("Kinds")), 1, 0.25, start_values=values, output=["x"])


def test_on_numbers_no_solution_is_an_error_that_gives_both_ends():
    with pytest.raises(ModelError, match=r"f\(0\) = 1 and f\(2\) = 5; .* widen the bracket"):
        root(lambda x: x * x + 1, 0, 2)


SOLVING = "root(lambda i: i * volts(i) - self.u, 0, 1000)"


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ("root(lambda i: i * np.ones(2) - self.u, 0, 1000)", "call it for each element"),
        ("root(lambda i: i - self.u if i > 1 else -1.0, 0, 1000)", "where.i > 1, i - self.u"),
        ("root(lambda i: i - self.u * (1 + isinstance(i, float)), 0, 1000)", "in Python, but"),
        ("(s := [], root(lambda i: s.append(i) or i - self.u, 0, 9), s[-1])[2]", "keeps a value"),
    ],
)
def test_a_function_that_cannot_be_traced_is_refused(tmp_path, wrong, words):
    text = Path(root_models.__file__).read_text(encoding="utf-8")
    (tmp_path / "mine.py").write_text(text.replace(SOLVING, wrong))
    with pytest.raises(windfmu.InputError, match=rf"mine\.py.*{words}"):
        windfmu.build(f"{tmp_path / 'mine.py'}:Electrolyser", flavour="python", out=tmp_path)
