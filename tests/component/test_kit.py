"""The kit's behaviour, seen through FMUs of both flavours."""

import math
import re

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp

from support.fmus import Fmu
from support.needs import ROOT
from support.systems import probe
from windfmu.component import maths


@pytest.fixture(params=["native", "python"])
def make(request):
    return lambda name, **values: Fmu(probe(name), request.param, **values)


@pytest.mark.parametrize("time_constant", [1e-9, 1e-4, 0.3, 50.0])
@pytest.mark.parametrize("step", [0.5, 10.0])
def test_a_lag_meets_its_closed_form_however_stiff_and_whatever_the_step(make, time_constant, step):
    with make("Lag", time_constant=time_constant) as fmu:
        rows = fmu.run(10, step)
    rise = -np.expm1(-rows["time"] / time_constant)
    assert rows["y"] == pytest.approx(rise, abs=2e-6)
    assert rows["area"] == pytest.approx(rows["time"] - time_constant * rise, abs=2e-5)


def test_a_stiff_nonlinear_system_agrees_with_radau(make):
    def rates(_, y):
        da, dc = -0.04 * y[0] + 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return da, -da - dc, dc

    expected = solve_ivp(rates, (0, 4e4), [1, 0, 0], "Radau", rtol=1e-10, atol=1e-14).y[:, -1]
    with make("Robertson") as fmu:
        fmu.step(4e4)
        assert [fmu[name] for name in "abc"] == pytest.approx(expected, rel=2e-4)


def test_a_rate_that_depends_on_time_alone_is_resolved_inside_a_long_step(make):
    with make("Tank", swing=0.5) as fmu:
        fmu.step(100.0)
        assert fmu["level"] == pytest.approx(1 + 0.5 * math.sin(100), abs=1e-5)


def test_a_state_stops_at_a_bound_and_leaves_it_at_once(make):
    with make("Tank", flow=1.0) as fmu:
        fmu.step(50.0)
        assert fmu["level"] == 2.0
        fmu["flow"] = -1.0
        fmu.step(0.5)
        assert fmu["level"] == pytest.approx(1.5)
        fmu.step(50.0)
        assert fmu["level"] == 0.0


@pytest.mark.parametrize("step", [0.01, 0.1, 1 / 60, 0.3, 3.0])
def test_samples_fall_on_their_own_period_whatever_the_step(make, step):
    with make("Sampler", seed=7) as fmu:
        rows = fmu.run(3, step)
    assert rows["samples"] == pytest.approx(np.floor(rows["time"] / 0.1 + 1e-6))
    assert rows["oldest"][-1] == maths.uniform(7, 27)


def test_random_numbers_are_uniform_and_unrelated_between_seeds_and_indices():
    one, two = ([maths.uniform(seed, i) for i in range(20_000)] for seed in (1, 2))
    assert stats.kstest(one, "uniform").pvalue > 0.01
    for a, b in ((one, two), (one[1:], one[:-1]), (one[1:], two[:-1])):
        assert abs(np.corrcoef(a, b)[0, 1]) < 3 / math.sqrt(20_000)


def test_parts_are_integrated_together_and_hide_what_is_fed(make):
    with make("Cascade") as fmu:
        fmu.step(5.0)
        assert fmu["second.y"] == pytest.approx(3 * (1 - (1 + 2.5) * math.exp(-2.5)), rel=1e-6)
        assert fmu.names("input") == ["first.u"]
        assert fmu.names("parameter") == ["time_constant", "first.initial", "second.initial"]


def test_lists_tables_choices_and_flags_reach_the_equations(make):
    with make("Shapes", coefficients=[1, 0, 3], x=2.0) as fmu:
        assert (fmu["y"], fmu["whole"], fmu["inside"]) == (13.0, 2, False)
        fmu["x"] = 0.5
        assert fmu["inside"]
        fmu["muted"] = True
        assert (fmu["y"], fmu["inside"]) == (0.0, False)
    points = [(-1, 4), (0, 0), (2, 1), (5, 7)]
    with make("Shapes", shape="table", table=points) as fmu:
        for x in (-3, -1, -0.5, 0, 1, 2, 4.9, 5, 9):
            fmu["x"] = x
            assert fmu["y"] == pytest.approx(np.interp(x, *zip(*points, strict=True)))


@given(x=st.floats(-50, 50) | st.integers(-5, 5).map(float))
def test_every_function_is_the_same_in_c_and_in_python(x):
    with Fmu(probe("Shapes"), x=x) as native, Fmu(probe("Shapes"), "python", x=x) as python:
        assert native["mixture"] == pytest.approx(python["mixture"], rel=1e-13, abs=1e-13)
        assert native["whole"] == python["whole"] == math.floor(x)


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        ("Tank", {"initial_level": 3}, "the level must start at or under 100% of the height"),
        ("Shapes", {"table": [(1, 0), (0, 1)]}, "table needs two points or more, with rising x"),
    ],
)
def test_initialisation_fails_with_the_unmet_requirement(make, capsys, model, values, message):
    with make(model, initialise=False, **values) as fmu, pytest.raises(FMICallException):
        fmu.initialise()
    assert message in capsys.readouterr().out


def test_a_solution_that_ceases_to_exist_ends_in_an_error(make, capsys):
    with make("Runaway") as fmu, pytest.raises(FMICallException):
        fmu.step(2.0)
    assert "the integrator makes no progress" in capsys.readouterr().out


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_total_whose_rate_jumps_at_a_bound_does_not_stall_a_large_store(flavour):
    with Fmu("Flywheel", flavour, capacity=8e10, initial_soc=1.0, power_request=1e-9) as fmu:
        fmu.step(1e-3)
        fmu["power_request"] = -1e6
        fmu.step(20.0)
        assert fmu["soc"] == 1


def test_a_total_is_resolved_where_its_rate_changes_faster_than_the_states():
    with Fmu("Battery", initial_soc=0.003, current=73.0) as fmu:
        fmu.step(0.5)
        assert abs(fmu.energy_residual()) < 1e-4 * fmu["terminals_energy"]


def test_sums_round_as_in_c_whatever_the_version_of_python():
    assert maths.add_up([1e16, 1.0, -1e16]) == 0  # sum() gives 1 from Python 3.12
    embedded = [*ROOT.glob("models/**/*.py"), *ROOT.glob("windfmu/component/**/*.py")]
    pythons_sum = re.compile(r"(?<![.\w])sum\(")  # an array's .sum() is traced from left to right
    assert [path.name for path in embedded if pythons_sum.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_an_operating_limit_keeps_the_worst_value_and_its_time(flavour):
    def kept():
        return [fmu[f"safe_voltage.{key}"] for key in ("worst", "limit", "time")]

    with Fmu("Battery", flavour, blocks=2, current=10.0) as fmu:
        fmu.step(5.0)
        assert kept() == [0, 0, 0]
        fmu["current"] = -1000.0
        fmu.step(2.0)
        worst, fmu["current"] = fmu["voltage"], 0.0
        fmu.step(100.0)
        assert kept() == [worst, 32, 7] and worst > 32
