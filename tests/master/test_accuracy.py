"""Co-simulation against the same equations solved as one system."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import windfmu
from support.driving import assert_agree
from support.fmus import recipe_and_layout
from support.systems import cells, part, scenario
from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout
from windfmu.system.loading import builtin_scenarios
from windfmu.units import seconds


class Equations:
    """A model's own rates and outputs, with no FMU, no integrator and no master."""

    def __init__(self, model, **values):
        self.layout = Layout(recipe_and_layout(model)[1].model, values)
        self.kernel = Kernel(self.layout)
        self.values = list(self.kernel.start(self.layout.defaults()))
        self.start = [self.values[state.slot] for state in self.layout.states]

    def at(self, states, **inputs):
        values = list(self.values)
        for state, value in zip(self.layout.states, states, strict=True):
            values[state.slot] = float(value)
        for name, value in inputs.items():
            values[self.layout.variables[name].slot] = value
        return self.kernel.view(values)

    def rates(self, states, **inputs):
        model = self.at(states, **inputs)
        return [state.rate(model) for state in self.layout.states]


def solve(rates, start, times):
    span = (times[0], times[-1])
    return solve_ivp(rates, span, start, "DOP853", times, rtol=1e-11, atol=1e-11).y.T


def turbine(**simulation):
    parts = {
        "rotor": part("HawtRotor", initial_speed=10.0, wind_speed=8.0),
        "generator": part("PmsgRectifier", dc_voltage=48.0),
    }
    wires = "rotor.speed -> generator.speed", "generator.torque -> rotor.load_torque"
    return scenario(parts, *wires, **simulation)


def turbine_error(result):
    rotor = Equations("HawtRotor", initial_speed=10.0, wind_speed=8.0)
    generator = Equations("PmsgRectifier", dc_voltage=48.0)

    def rates(_, y):
        return rotor.rates(y, load_torque=generator.at([], speed=rotor.at(y).speed).torque)

    exact = [rotor.at(y).speed for y in solve(rates, rotor.start, result.table["time"].to_numpy())]
    return np.abs(result.table["rotor.speed"] - exact).max()


@pytest.mark.parametrize("algorithm", ["gauss-seidel", "jacobi"])
def test_the_error_falls_in_proportion_to_the_step(algorithm):
    settings = {"stop": 8, "record_interval": 0.4, "algorithm": algorithm}
    errors = [turbine_error(windfmu.run(turbine(step=h, **settings))) for h in (0.04, 0.02, 0.01)]
    for coarse, fine in itertools.pairwise(errors):
        assert math.log2(coarse / fine) == pytest.approx(1, abs=0.1)


def test_an_adaptive_step_reaches_an_error_in_fewer_steps_than_a_fixed_one():
    settings = {"stop": 120, "record_interval": 2}
    adaptive = windfmu.run(turbine(step=0.5, tolerance=1e-3, **settings))
    counts = adaptive.summary["simulation"]
    assert counts["rejected_steps"] > 0
    per_row = math.ceil(3 * (counts["steps"] + counts["rejected_steps"]) / 60)
    fixed = windfmu.run(turbine(step=f"2/{per_row}", **settings))
    assert turbine_error(adaptive) < turbine_error(fixed)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4])
def test_an_adaptive_step_holds_the_couplings_to_the_tolerance(tolerance):
    events = [{"at": 7.77, "set": {"rotor.wind_speed": 11}}]
    result = windfmu.run(turbine(stop=20, step=2, tolerance=tolerance, events=events))
    (coupling,) = result.summary["energy"]["couplings"]
    assert abs(coupling["residual"]) < tolerance * coupling["energy"]
    assert list(result.table["time"]) == list(range(0, 21, 2))


@pytest.mark.parametrize("algorithm", ["gauss-seidel", "jacobi"])
@pytest.mark.parametrize("resistance", [0.05, 1e-3])
def test_a_battery_and_a_supercapacitor_in_a_loop_match_the_circuit(algorithm, resistance):
    battery = Equations("Battery", initial_soc=0.8)

    def current(y):  # Kirchhoff's voltage law round the loop
        def mismatch(i):
            return battery.at(y[1:], current=i).voltage - y[0] - (resistance + 6.3e-3) * i

        return brentq(mismatch, -2000, 2000, xtol=1e-13)

    def rates(_, y):
        i = current(y)
        return [(i - y[0] * 5.2e-3 / 48) / 165, *battery.rates(y[1:], current=i)]

    settings = {"stop": 30, "step": 0.002, "record_interval": 1, "algorithm": algorithm}
    table = windfmu.run(cells(resistance, **settings)).table
    exact = solve(rates, [44.0, *battery.start], table["time"].to_numpy())
    currents = [current(y) for y in exact]
    assert table["cable.current_a"][0] == pytest.approx(currents[0], rel=1e-7)
    assert list(table["cable.current_a"]) == pytest.approx(currents, abs=1e-3 * currents[0])
    assert list(table["capacitor.cell_voltage"]) == pytest.approx(exact[:, 0], rel=1e-4)


@given(
    st.lists(st.floats(-30, 30), min_size=1, max_size=4), st.sampled_from(["compiled", "python"])
)
def test_a_linear_loop_is_solved_whatever_its_gain(gains, engine):
    total, expected = math.prod(gains), 0.0
    if abs(total - 1) < 0.01:
        gains[0], total = -gains[0], -total
    for gain in gains:
        expected = gain * expected + 1
    parts = {f"g{i}": part("Gain", gain=gain, bias=1.0) for i, gain in enumerate(gains)}
    wires = [f"g{i}.y -> g{(i + 1) % len(gains)}.u" for i in range(len(gains))]
    table = windfmu.run(scenario(parts, *wires, stop=0.1), engine=engine).table
    assert list(table.iloc[:, -1]) == pytest.approx(
        [expected / (1 - total)] * 2, rel=1e-6, abs=1e-6
    )


def test_a_loop_with_no_solution_is_named():
    parts = {"a": part("Gain", bias=1.0), "b": part("Gain")}
    with pytest.raises(
        windfmu.InputError, match=r"algebraic loop through a\.y, b\.y has no solution"
    ):
        windfmu.run(scenario(parts, "a.y -> b.u", "b.y -> a.u"))


SYSTEMS = {
    **{
        name: lambda name=name: shortened(windfmu.load_scenario(name))
        for name in builtin_scenarios()
    },
    "loop": lambda: cells(
        1e-3, stop=3, algorithm="jacobi", record_as="statistics", record_interval=0.7
    ),
    "adaptive": lambda: turbine(stop=5, step=0.5, tolerance=1e-3),
}


def shortened(system, steps=300):
    step = seconds(system.simulation.step)
    return system.with_simulation(
        stop=float(steps * step), record_interval=float(7 * step), record=None
    )


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_compiled_loop_equals_the_python_loop_bit_for_bit(name):
    compiled, python = (
        windfmu.run(SYSTEMS[name](), engine=each) for each in ("compiled", "python")
    )
    assert compiled.table.equals(python.table)
    for key in ("energy", "figures"):
        assert compiled.summary[key] == python.summary[key]


def test_the_flavours_agree_on_ten_minutes_of_battery_charging():
    system = windfmu.load_scenario("battery_charging")
    system = system.with_simulation(stop="10 min", record=None, record_interval=None)
    native, python = (windfmu.run(system, flavour=each).table for each in ("native", "python"))
    assert_agree(native.to_numpy(float), python.to_numpy(float), list(native))


@given(st.floats(20, 1500), st.floats(0.01, 0.95), st.sampled_from(["compiled", "python"]))
def test_loads_of_constant_power_start_at_the_higher_of_their_two_voltages(volts, share, engine):
    """`share` is of the most that the source can give."""
    resistance = 0.1
    power = share * volts**2 / (4 * resistance)
    load = part("DcLoad", power_demand=power / 2, lowest_voltage=1)
    source = part("Supercapacitor", initial_voltage=volts, resistance=resistance, capacitance=1e5)
    parts = {"source": source, "a": load, "b": load}
    system = scenario(parts, "source.terminals -- a.terminals -- b.terminals", stop=0.1)
    first = windfmu.run(system, engine=engine).table["source.voltage"][0]
    assert first == pytest.approx(volts * (1 + math.sqrt(1 - share)) / 2)


def test_they_do_so_inside_one_fmu_too(tmp_path):
    load = part("DcLoad", power_demand=750e3)
    parts = {"source": part("Supercapacitor", initial_voltage=700, resistance=0.005), "a": load}
    system = scenario(parts | {"b": load}, "source.terminals -- a.terminals -- b.terminals")
    whole = windfmu.export_scenario(system, "fmu", tmp_path / "whole.fmu").path
    first = windfmu.run(whole).table["whole.source.voltage"][0]
    assert first == pytest.approx(350 + math.sqrt(350**2 - 0.005 * 1.5e6))
