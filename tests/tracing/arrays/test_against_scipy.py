"""Arrays in an FMU give what the same numpy code gives on numbers."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from support.exchange import model_exchange
from support.fmus import Fmu, fmu_path

# Each takes arrays a and b of one size n, and gives another, which grows no faster than they do.
FORMS = [
    "{a} + 0.5 * {b}",
    "{a} * np.cos({b})",
    "self.gain - np.tanh({a})",
    "np.diff({a}, prepend=self.gain)",
    "np.roll({a}, 1) - {b}[::-1]",
    "np.concatenate([{a}[1:], [{b}[0]]])",
    "np.cumsum({a}) / n",
    "{a}.mean() - {b}",
    "np.max({a}) * np.sin({b})",
    "np.maximum({a}, 0.1) + np.minimum(0.3, {b})",
    "np.clip({a}, -0.4, self.u.max())",
    "np.where({a} > 0.2, {a} - 0.2, 0.0)",
    "M @ {a}",
    "np.sin({a}[:, None] - {b}).sum(axis=1) / n",
    "np.linalg.solve(M + np.diag(n + np.cos({a})), {b})",
    "np.interp({a}, [-1, 0, 2], [0.5, -0.3, 1])",
    "np.sin(self.time + np.arange(n)) * {a}",
    "{a} / (1 + np.dot({b}, {b}))",
]
MODEL = """\
import numpy as np
from windfmu.component import *

n = {n}
M = np.random.default_rng({seed}).uniform(-1, 1, (n, n)) / n

def equations(self):
{steps}
    return {first} - {decay} * self.x, {second} - self.z, {third}

class Drawn(Component):
    gain = Parameter(0.7, "1", "Gain")
    u = Input(np.linspace(-1, 1, n), "1", "Inputs", size=n)
    x = State("1", "First", start=np.cos(np.arange(n)), size=n, output=True)
    z = State("1", "Second", start=gain * u, size=n, output=True)
    total = Total("1", "Sum", size=n)
    rates = rate_of(x, z, total)(equations)
"""


def drawn(seed):
    """The text of a random model. Every third is stiff."""
    chance = random.Random(seed)
    names, steps = ["self.x", "self.z", "self.u"], []
    # Between them, the first six models have every form.
    for form in [*FORMS[seed % 6 :: 6], *chance.sample(FORMS, 2)]:
        a = chance.choice([name for name in names if name != "self.u"])
        steps.append(f"    v{len(steps)} = {form.format(a=a, b=chance.choice(names))}")
        names.append(f"v{len(steps) - 1}")
    return MODEL.format(
        n=chance.randint(2, 6),
        seed=seed,
        steps="\n".join(steps),
        first="v0 + v3",
        second="v1 - v4",
        third="v2",
        decay="np.geomspace(1, 1e5, n)" if seed % 3 == 0 else 2,
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_random_array_model_agrees_with_solve_ivp(seed, tmp_path):
    path, module = tmp_path / "drawn.py", {}
    path.write_text(drawn(seed))
    exec(drawn(seed), module)
    n = module["n"]
    u = np.linspace(-1, 1, n)

    def rates(time, y):
        view = SimpleNamespace(time=time, gain=0.7, u=u, x=y[:n], z=y[n : 2 * n])
        return np.concatenate(module["equations"](view))

    start = np.concatenate([np.cos(np.arange(n)), 0.7 * u, np.zeros(n)])
    solution = solve_ivp(rates, (0, 1), start, method="LSODA", rtol=1e-10, atol=1e-11)
    expected = pytest.approx(solution.y[:, -1], rel=1e-5, abs=1e-5)
    names = [f"{name}[{i + 1}]" for name in ("x", "z", "total") for i in range(n)]
    for flavour in ("native", "python"):
        with Fmu(path, flavour) as fmu:
            rows = fmu.run(1, 0.25)
        assert [rows[name][-1] for name in names] == expected
    last = model_exchange(fmu_path(path), 1, 0.25)[-1]
    assert [last[name] for name in names] == expected


CALLS = """x.sum(); x.prod(); x.min(); np.ptp(x); np.std(x); np.average(x, weights=[1, 2, 3])
(x > 0).any(); np.all(x > -1); (x > 0).sum(); np.count_nonzero(x > 0); x.argmax(); np.argmin(x)
np.where(~(x > 0) | (x > 1), x, 0); (x > 0).astype(float); x.clip(0, 1); np.round(x, 1); s < x
s - np.arange(3); s ** np.arange(3); np.append(x, s); np.hstack([s, x]); np.r_[s, x]; np.flip(x)
np.stack([x, -x]).max(axis=0); np.outer(x, x).mean(axis=1); np.tile(x, 2); np.pad(x, 1); x.cumprod()
np.maximum.accumulate(x); np.subtract.outer(x, x); np.trapezoid(x); np.convolve(x, [1, 2]); x.dot(x)
np.linalg.norm(x); np.linalg.norm(x, 1); np.linalg.inv(np.diag(x) + 5); np.polyval([1, 2, 3], x)
np.linalg.solve(np.eye(3) + 1, x); np.full(2, s); np.linspace(0, s, 3); np.zeros_like(x) + s
np.ones(2) * s; np.array([s, 1], dtype=float); np.maximum([s, -s], 0); np.cross(x, [1, 2, 4])
np.select([x < 0, x < 1], [x, -x], 3); np.einsum("i,i", x, x); np.diag(x) @ np.ones((3, 2))
np.where(np.eye(3), 0, 1 / (x[:, None] - x)); sqrt(abs(x)); maximum(x, s); clip(s, -x, 1)
where(s > 0, x, 0.0); interpolate(x, [0, 1], [s, 2]); pick(x, np.array([2, 0]) * (s > 0)); sign(x)
filled(x, s); np.gradient(x); np.sum(x, keepdims=True); np.max(x, initial=s); x.T @ x; sum(x)"""
EVERY_CALL = """\
import numpy as np
from windfmu.component import *
from windfmu.component.maths import *

def filled(x, s):
    y = x.copy()
    y[y < 0] = s
    y[1:] += x[:-1]
    z = np.arange(3.0)
    z *= s
    return y + z

def results(x, s):
    return np.concatenate([np.ravel(each) for each in [{calls}]])

class Calls(Component):
    s = Input(0.0, "1", "Scalar")
    x = Input(0.0, "1", "Array", size=3)
    y = output("1", size={size})(lambda self: results(self.x, self.s))
"""


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_numpys_functions_on_arrays_give_what_numpy_gives(tmp_path, flavour):
    calls, module = CALLS.replace("\n", ", ").replace(";", ","), {}
    exec(EVERY_CALL.format(calls=calls, size=1), module)
    for x, s in (([0.3, -0.8, 1.7], 0.6), ([2.0, 0.5, 0.25], -1.2)):
        with np.errstate(divide="ignore"):
            expected = module["results"](np.array(x), s)
        (tmp_path / "calls.py").write_text(EVERY_CALL.format(calls=calls, size=len(expected)))
        with Fmu(tmp_path / "calls.py", flavour, x=x, s=s) as fmu:
            assert [fmu[name] for name in fmu.names("output")] == pytest.approx(expected)
