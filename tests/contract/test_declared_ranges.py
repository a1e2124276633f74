"""Every model stays physical anywhere in the ranges that it declares."""

import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from support.driving import MODELS, time_scale
from support.fmus import Fmu, recipe_and_layout
from windfmu.component.kernel import Kernel


def values_of(variable):
    low, high = variable.bounds.lowest, variable.bounds.highest
    if variable.kind != "Real":
        return st.integers(int(low), int(high))
    near_default = st.floats(-3, 3).map(lambda power: (variable.start or 1.0) * 10**power)
    clipped = near_default.map(lambda value: min(max(value, low), high))
    return st.floats(low, high, allow_subnormal=False) | clipped


def is_of_a_table(layout, name):
    return name.endswith(("]", ".points")) and name.partition("[")[0] not in layout.arrays


def some_of(layout, causality):
    # The elements of tables have their own tests: at random they hardly ever form a curve.
    variables = [v for v in layout.variables.values() if v.causality == causality]
    plain = {v.name: values_of(v) for v in variables if not is_of_a_table(layout, v.name)}
    return st.fixed_dictionaries({}, optional=plain)


def assert_physical(fmu, moved):
    values = {name: fmu[name] for name in fmu.names("output")}
    assert all(map(math.isfinite, values.values()))
    for name, value in values.items():
        assert not name.endswith("soc") or -1e-12 <= value <= 1 + 1e-12, name
    if not fmu.layout.flows:
        return 0.0
    moved = max(moved, sum(abs(values[f.variable]) for f in fmu.layout.flows if f.term != "stored"))
    allowed = 1e-3 * moved + 1e-6 * abs(values["stored_energy"]) + 1e-6
    assert values["stored_energy"] >= 0
    assert abs(fmu.energy_residual()) <= allowed
    for flow in fmu.layout.flows:
        assert flow.term != "lost" or values[flow.variable] >= -allowed, flow.variable
    return moved


@pytest.mark.parametrize("model", MODELS)
def test_every_real_setting_has_finite_bounds(model):
    layout = recipe_and_layout(model)[1]
    settings_ = [v for v in layout.variables.values() if v.settable]
    open_ended = [v.name for v in settings_ if math.isinf(v.bounds.highest - v.bounds.lowest)]
    axes = tuple(f"{name}.{axis}[" for name, table in layout.tables.items() for axis in table.axes)
    assert not [name for name in open_ended if ".x[" not in name and not name.startswith(axes)]


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=60)
@given(data=st.data())
def test_no_nan_no_store_out_of_bounds_and_no_energy_from_nowhere(model, data):
    layout = recipe_and_layout(model)[1]
    parameters = data.draw(some_of(layout, "parameter"))
    values = layout.defaults()
    for name, value in parameters.items():
        values[layout.variables[name].slot] = float(value)
    assume(Kernel(layout).unmet(values) < 0)
    with Fmu(model, **parameters, **data.draw(some_of(layout, "input"))) as fmu:
        moved = assert_physical(fmu, 0.0)
        for _ in range(3):
            fmu.step(data.draw(st.sampled_from([1e-3, 0.5, 20.0])) * time_scale(model))
            moved = assert_physical(fmu, moved)
            for name, value in data.draw(some_of(layout, "input")).items():
                fmu[name] = value
        # Python raises where C goes on, so the same instant is tried there too.
        with Fmu(model, "python", **parameters, **{n: fmu[n] for n in fmu.names("input")}) as twin:
            twin.step(1e-6 * time_scale(model))
            assert_physical(twin, 0.0)
