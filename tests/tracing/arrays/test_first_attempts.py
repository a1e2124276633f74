"""Models as an engineer first writes them run, or are refused with a remedy that works."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import windfmu
from support import array_models
from support.array_models import model
from support.fmus import Fmu
from windfmu.component import Component, Input, Parameter, output

both_flavours = pytest.mark.parametrize("flavour", ["native", "python"])


@both_flavours
def test_one_method_gives_the_rates_of_several_states(flavour):
    def rates(_, state, torque):
        w1, w2, twist = state
        shaft = 0.0
        if abs(twist) > 0.02:
            shaft = 500 * (twist - np.sign(twist) * 0.02) + w1 - w2
        return (torque - shaft) / 2, (shaft - 0.3 * w2) / 0.5, w1 - w2

    state = np.zeros(3)
    with Fmu(model("Backlash"), flavour) as fmu:
        for torque in (3.0, -5.0, 6.0, -2.0):
            fmu["u"] = torque
            fmu.step(0.5)
            state = solve_ivp(rates, (0, 0.5), state, args=[torque], rtol=1e-10, atol=1e-12).y[
                :, -1
            ]
            assert fmu["y"] == pytest.approx(state[1], abs=1e-4)


@both_flavours
def test_a_start_and_a_bound_take_arithmetic_on_parameters(flavour):
    with Fmu(model("Pitch"), flavour, max_rate=0.2) as fmu:
        assert fmu["y"] == 0.5
        fmu.step(0.5)
        assert fmu["rate"] == -0.2
        fmu["u"] = 1.5
        fmu.step(0.5)
        assert fmu["rate"] == 0.2


@both_flavours
def test_numpy_compares_the_elements_of_an_array_that_it_made(flavour):
    with Fmu(model("Relu"), flavour) as fmu:
        assert fmu["y"] == pytest.approx(0.65)
        fmu["b"] = -1
        assert fmu["y"] == pytest.approx(2.3)


@both_flavours
def test_a_variable_plus_an_array_is_an_array(flavour):
    with Fmu(model("Coleman"), flavour, u=1.3) as fmu:
        rows = fmu.run(6, 0.5)
    assert rows["y"] == pytest.approx(0.3 + 0.1 * np.cos(3 * 1.3 * rows["time"]))


@both_flavours
def test_a_delay_follows_its_parameter(flavour):
    with Fmu(model("Delay"), flavour, delay=0.15) as fmu:
        rows = fmu.run(1, 0.05, inputs={"u": lambda time: time})
    # A sample takes the input that was held in the step before it.
    assert rows["y"] == pytest.approx(np.maximum(rows["time"] - 0.2, 0))


@both_flavours
@pytest.mark.parametrize("r", [0.0, 0.1, 7.0])
def test_a_matrix_of_parameters_is_solved_whatever_its_pivots(flavour, r):
    currents = np.linalg.solve([[r, 2], [1, 4]], [3, 1])
    with Fmu(model("Mesh"), flavour, r=r) as fmu:
        assert [fmu["first"], fmu["greatest"]] == pytest.approx([currents[0], currents.max()])


SAMPLED_PI = """\
import numpy as np
from windfmu.component import *

class SampledPi(Component):
    u = Input(0.0, "1", "Error")
    i = Discrete("1", "Integral")
    y = Discrete("1", "Command", output=True)

    def sample_period(self):
        return 0.05

    @derived
    def new_i(self):
        return np.clip(self.i + 0.04 * self.u, 0, 1.5)

    @update_of(i)
    def integrate(self):
        return self.new_i

    @update_of(y)
    def command(self):
        return self.y + np.clip(0.5 * self.u + self.{integral} - self.y, -0.02, 0.02)
"""


@both_flavours
@pytest.mark.parametrize("read", ["i", "new_i"])
def test_updates_read_the_old_values_and_a_derived_value_gives_the_new(tmp_path, read, flavour):
    path = tmp_path / "sampled_pi.py"
    path.write_text(SAMPLED_PI.format(integral=read))
    with Fmu(path, flavour) as fmu:
        rows = fmu.run(4, 0.05, inputs={"u": lambda time: 0.3 * np.sin(time)})
    integral, commands = 0.0, [0.0]
    for u in 0.3 * np.sin(rows["time"][:-1]):
        old, integral = integral, np.clip(integral + 0.04 * u, 0, 1.5)
        wanted = 0.5 * u + (old if read == "i" else integral)
        commands.append(commands[-1] + np.clip(wanted - commands[-1], -0.02, 0.02))
    assert rows["y"] == pytest.approx(commands)


PICK = "return pick(self.past, self.delay / 0.05 + 0.5)"
TRANSPORT = "-np.diff(self.x, prepend=self.u) / self.lag"


@pytest.mark.parametrize(
    ("name", "right", "wrong", "words"),
    [
        ("Delay", PICK, "return self.past[int(round(self.delay / 0.05))]", f"write `{PICK}`"),
        ("Coleman", "moments * np.cos(psi)", "moments * np.exp(1j * psi)", "complex numbers"),
        ("Chain", TRANSPORT, "np.diff(self.x)", "should have 4 values, but has 3"),
        ("Chain", TRANSPORT, "np.outer(self.x, self.x)", "has more than one axis"),
        ("Chain", TRANSPORT, "np.sort(self.x)", "numpy.sort cannot be traced"),
        ("Chain", TRANSPORT, "self.x[self.x > 0].sum()", "write np.where(condition, x, 0)"),
        ("Chain", TRANSPORT, "(self.x > 0) + (self.x > 1)", "to count, write 1.0 * (a > 0)"),
        ("Chain", TRANSPORT, "self.x[self.u]", "pick(x, i)"),
        ("Mesh", "return self.currents[:1]", "self.currents[0] = 0", "read-only"),
        ("Chain", "size=cells, output", "size=lag, output", "a size cannot follow lag"),
        ("Chain", "size=cells, output", "size=2001, output", "an array holds 2000 at most"),
        ("Chain", "size=cells, output", "size=cells - 4, output", "at least 1, not 0"),
        ("Mesh", "self.currents[:1]", "self.currents", "declare an array with size=2"),
        ("Pitch", "return self.rate, 40", "return 40", "a value for each of y, rate"),
        ("Pitch", "@rate_of(y, rate)", "@rate_of([y, rate])", "declare one array"),
        ("Relu", 'b = Input(0.5, "1", "Second")', 'b = [State("1", "x")]', "declare one array"),
        ("Pitch", '"Command")', '"Command", at_most=max_rate)', "are plain numbers"),
    ],
)
def test_what_cannot_be_built_is_refused_with_its_remedy(tmp_path, name, right, wrong, words):
    text = Path(array_models.__file__).read_text(encoding="utf-8")
    assert right in text
    (tmp_path / "mine.py").write_text(text.replace(right, wrong))
    with pytest.raises(windfmu.InputError, match=rf"mine\.py.*{re.escape(words)}"):
        windfmu.build(f"{tmp_path / 'mine.py'}:{name}", flavour="python", out=tmp_path)


def test_numpy_is_itself_again_after_a_trace():
    windfmu.PlainModel(array_models.Relu)
    assert array_models.np is np


def test_a_shape_of_one_axis_is_a_size_and_an_average_takes_weights():
    class Weighted(Component):
        count = Parameter(3, "1", "Count", integer=True)
        x = Input([1.0, 2.0, 6.0], "1", "Values", size=(3,))
        w = Input([1.0, 1.0, 2.0], "1", "Weights", size=(count,))

        @output("1", size=[5])
        def y(self):
            down = np.average(np.stack([self.x, self.w], axis=1), axis=0, weights=self.w)
            by_list = np.average(self.x, weights=[3, 1, 0])
            return [np.average(self.x), by_list, np.average([4, 0, 0], weights=self.w), *down]

    with Fmu(Weighted, "python") as fmu:
        assert [fmu[f"y[{i}]"] for i in range(1, 6)] == pytest.approx([3, 1.25, 1, 3.75, 1.5])


def test_a_shape_of_two_axes_is_refused_with_the_flat_array_to_declare(tmp_path):
    path = tmp_path / "matrix.py"
    path.write_text(
        "from windfmu.component import Component, Parameter\n"
        "class Matrix(Component):\n"
        "    gains = Parameter(1.0, '1', 'Gains', size=(4, 5))\n"
    )
    with pytest.raises(windfmu.InputError, match=r"has 2 axes.*self\.gains\.reshape"):
        windfmu.build(path, flavour="python", out=tmp_path)
