"""A refusal names what the model's line did, and the remedy that it gives works."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

import windfmu
from support.fmus import Fmu
from support.needs import ROOT
from support.systems import scenario

both_flavours = pytest.mark.parametrize("flavour", ["native", "python"])

IMPORTS = """\
import functools, math, statistics
from math import sin as sine
import numpy as np
import pandas as pd
from scipy import integrate, interpolate as splines, linalg, optimize, signal, special, stats
from windfmu.component import *
from windfmu.component.maths import *
LEVELS = np.array([1.0, 4.0, 9.0, 16.0])
"""
DECLARATIONS = """\
class Mine(Component):
    u = Input(0.5, "1", "Signal")
    on = BooleanInput(False, "Switch")
    n = Parameter(2, "1", "Order", integer=True)
    corner = Parameter(0.2, "1", "Corner")
"""


def write(folder, body, before=""):
    """A model with one output, and the number of the first line of that output's body."""
    head = f'{IMPORTS}{before}\n{DECLARATIONS}    @output("1")\n    def y(self):\n'
    path = folder / "mine.py"
    path.write_text(head + textwrap.indent(body, " " * 8), encoding="utf-8")
    return path, head.count("\n") + 1


def refusal(path):
    with pytest.raises(windfmu.InputError) as raised:
        windfmu.build(path, flavour="python", out=path.parent)
    return raised.value


def follow(path):
    """Puts the line that a refusal gives in place of the one that it names. Returns its cause."""
    error = refusal(path)
    file, _, number = error.place[-1].rpartition(":")
    assert file == str(path)
    assert "write `" in error.cause, error
    (code,) = re.findall(r"write `(.*?)`", error.cause)
    lines = path.read_text(encoding="utf-8").splitlines()
    old = lines[int(number) - 1]
    lines[int(number) - 1] = old.removesuffix(old.lstrip()) + code
    path.write_text("\n".join(lines), encoding="utf-8")
    return error.cause


REWRITTEN = {  # an expression, and what its refusal names
    "2 * math.exp(self.u)": "math.exp",
    "len('°µ') * sine(self.u)": "math.sin",
    "1 / math.log(self.u + 3, 2)": "math.log",
    "math.pow(2, self.u)": "math.pow",
    "math.hypot(self.u, 2)": "math.hypot",
    "math.atan2(self.u, 2)": "math.atan2",
    "math.fsum([self.u, 2])": "math.fsum",
    "min(self.u, 1)": "min",
    "max(self.u, 0, -2 * self.u)": "max",
    "max(k * self.u for k in (-1, 2))": "max",
    "any([self.u > 1, self.on])": "any",
    "all(self.u > k for k in (0, 1))": "all",
    "round(self.u, 1)": "round",
    "int(self.u)": "int",
    "2 * float(self.u + 1)": "float",
    "bool(self.u)": "bool",
    "linalg.solve([[1, 2], [3, self.corner]], [1, self.u])[0]": "scipy.linalg.solve",
    "linalg.inv([[1, 2], [3, self.u]])[0, 0]": "scipy.linalg.inv",
    "optimize.brentq(lambda i: i * np.log10(12 + i) - self.u, -9, 9)": "scipy.optimize.brentq",
    "optimize.bisect(lambda x: x**3 + x - self.u, -9, 9)": "scipy.optimize.bisect",
    "self.u * signal.butter(self.n, self.corner)[0][1]": "scipy.signal.butter",
    "self.u * special.gamma(1 + 1 / self.corner)": "gamma",
    "self.u * stats.weibull_min(self.n).pdf(self.corner)": "pdf",
    "3 if self.on and not 0 < self.u < 1 else 2": "Python's if",
    "sum(k if self.u > k else 0 for k in (0, 1, 2) if k)": "Python's if",
    "self.u > 1 and self.on": "Python's and",
    "self.u or 7": "Python's or",
    "not self.u": "Python's not",
    "0 < self.u < 1": "Python's a < b < c",
    "[3, 5, 7][self.n]": "index",
    "LEVELS[self.n]": "index",
    "LEVELS[int(abs(self.u))]": "index",
    "LEVELS[round(abs(self.u) + 0.01)]": "index",
}


@pytest.fixture(scope="module")
def mended(tmp_path_factory):
    """A model with an output for each expression, once every refusal of it has been followed."""
    path = tmp_path_factory.mktemp("mended") / "mine.py"
    outputs = [
        f'    @output("1")\n    def y{i}(self):\n        return {code}\n'
        for i, code in enumerate(REWRITTEN)
    ]
    path.write_text(IMPORTS + DECLARATIONS + "".join(outputs), encoding="utf-8")
    return path, [follow(path) for _ in REWRITTEN]


def test_each_refusal_names_what_its_line_did(mended):
    for cause, (code, culprit) in zip(mended[1], REWRITTEN.items(), strict=True):
        finding = cause.partition(";")[0]
        assert f"{culprit} " in finding, code
        assert ("Python's" in finding) == culprit.startswith("Python's"), code


@both_flavours
def test_the_lines_that_refusals_give_compute_what_the_first_ones_meant(mended, flavour):
    names = {}
    exec(IMPORTS, names)
    with Fmu(mended[0], flavour) as fmu:
        for u, on in [(-1.26, True), (0.0, False), (0.5, True), (1.72, False), (2.4, True)]:
            fmu["u"], fmu["on"] = u, on
            names["self"] = SimpleNamespace(u=u, on=on, n=2, corner=0.2)
            for i, code in enumerate(REWRITTEN):
                right = float(eval(code, names))
                assert fmu[f"y{i}"] == pytest.approx(right, rel=1e-9, abs=1e-11), (code, u)


AT_RUN_TIME = "docs/python-at-run-time.md"


@pytest.mark.parametrize(
    ("code", "culprit", "remedy"),
    [
        ("stats.weibull_min(2).pdf(self.u)", "pdf", AT_RUN_TIME),
        ("stats.norm(self.u).cdf(self.corner)", "cdf", "; write it with arithmetic"),
        ("optimize.minimize_scalar(lambda x: (x - self.u) ** 2).x", "minimize_scalar", AT_RUN_TIME),
        ("optimize.newton(lambda x: x - self.u, 1)", "scipy.optimize.newton", "root(f, low, high)"),
        ("optimize.brentq(lambda x, u: x - u, 0, 9, args=(self.u,))", "brentq", "root(f, low,"),
        ("integrate.solve_ivp(lambda t, y: -y, (0, 1), [self.u]).y[0, -1]", "solve_ivp", "State"),
        ("splines.interp1d([0, 9], [0, 1])(self.u)", "scipy.interpolate.interp1d", "Table"),
        ("pd.Series([1.0, 2.0]).clip(upper=self.u).sum()", "pandas.Series.clip", AT_RUN_TIME),
        ("statistics.median([self.u, 1, 2])", "statistics.median", AT_RUN_TIME),
        ("sorted([self.u, 1])[0]", "sorted", AT_RUN_TIME),
        ("np.searchsorted(LEVELS, self.u)", "numpy.searchsorted", AT_RUN_TIME),
        ("root(lambda x: special.gamma(x) - self.u, 2, 9)", "gamma", AT_RUN_TIME),
        ("math.gamma(self.u)", "math.gamma", AT_RUN_TIME),
        ("self.u in [1, 2]", "`self.u in [1, 2]`", AT_RUN_TIME),
        ("sum(range(self.n))", "range", "docs/arrays.md"),
    ],
)
def test_a_decision_inside_a_library_is_not_blamed_on_the_model(tmp_path, code, culprit, remedy):
    path, line = write(tmp_path, f"return {code}")
    error = refusal(path)
    assert error.place == (f"{path}:{line}",)
    assert f"{culprit} cannot be traced" in error.cause and remedy in error.cause
    assert not re.search(r"\bif\b", error.cause)
    assert all((ROOT / page).is_file() for page in re.findall(r"docs/[\w-]+\.md", error.cause))


@pytest.mark.parametrize(
    ("body", "offset", "words"),
    [
        ("if self.u > 0 and self.on:\n    return 1\nreturn 2", 0, "where((self.u > 0) & self.on,"),
        ("x = self.u\nwhile x > 1:\n    x /= 2\nreturn x", 1, "Python's while"),
        ("assert self.u > -1e9\nreturn 1", 0, "Python's assert"),
        ("return sum(x for x in [self.u] if x > 0)", 0, "where(condition, item, 0)"),
        ("return functools.reduce(lambda a, b: a if a > b else b, [self.u, 1])", 0, "Python's if"),
        ("return 2 * math.exp(\n    self.u\n)", 0, "write `exp(self.u)`"),
        ("try:\n    return math.exp(self.u)\nexcept ValueError:\n    return 0", 1, "math.exp"),
        ("return math.exp(self.u, 2)", 0, "TypeError"),
        ("return self.u * LEVELS[7]", 0, "IndexError"),
    ],
)
def test_the_models_own_statements_and_mistakes_are_named(tmp_path, body, offset, words):
    path, line = write(tmp_path, body)
    error = refusal(path)
    assert error.place == (f"{path}:{line + offset}",)
    assert words in error.cause


def test_scipy_takes_an_array_of_plain_numbers_that_an_equation_made(tmp_path):
    factor = "linalg.eigvalsh(2 * np.eye(2))[0] * eigh(a=np.ones((2, 2)))[0][1]"
    body = f"return np.maximum(np.array([self.u, -1]), 0).sum() * {factor}"
    with Fmu(write(tmp_path, body, "from scipy.linalg import eigh")[0], "python") as fmu:
        assert fmu["y"] == pytest.approx(2)


def test_the_line_given_for_a_riccati_equation_on_a_parameter_runs(tmp_path):
    call = "linalg.solve_continuous_are(np.zeros((1, 1)), [[1]], [[5]], np.eye(1) * self.corner)"
    path, _ = write(tmp_path, f"return self.u * {call}[0, 0]")
    follow(path)
    with Fmu(path, "python") as fmu:
        assert fmu["y"] == pytest.approx(0.5 * (5 * 0.2) ** 0.5)


def test_a_call_that_has_no_stand_in_takes_its_array_as_floats(tmp_path):
    before = "class tools:\n    eigh = linalg.eigh"
    body = "return np.maximum(np.array([self.u, -1]), 0).sum() * tools.eigh(np.eye(2){})[0][0]"
    assert "add .astype(float)" in refusal(write(tmp_path, body.format(""), before)[0]).cause
    with Fmu(write(tmp_path, body.format(".astype(float)"), before)[0], "python") as fmu:
        assert fmu["y"] == 0.5


def test_the_where_that_is_given_for_an_if_statement_takes_the_same_branch(tmp_path):
    error = refusal(write(tmp_path, "if self.u and not self.on:\n    return 1\nreturn 2")[0])
    (code,) = re.findall(r"write `(.*?)`", error.cause)
    with Fmu(write(tmp_path, f"a, b = 1, 2\nreturn {code}")[0], "python") as fmu:
        for u, on, right in [(0, False, 2), (3, False, 1), (3, True, 2)]:
            fmu["u"], fmu["on"] = u, on
            assert fmu["y"] == right


def test_a_helper_in_a_package_of_the_users_is_blamed_at_its_own_line(tmp_path):
    (tmp_path / "physics").mkdir()
    helper = tmp_path / "physics" / "__init__.py"
    helper.write_text("import math\ndef decay(x):\n    return math.exp(-x)\n")
    error = refusal(write(tmp_path, "return physics.decay(self.u)", "import physics")[0])
    assert error.place == (f"{helper}:3",)
    assert "write `return exp(-x)`" in error.cause


def test_a_model_in_a_debugger_is_refused_in_the_same_words(tmp_path):
    path, _ = write(tmp_path, "return statistics.median([self.u, 1, 2])")
    with pytest.raises(ValueError, match=re.escape(str(refusal(path)))):
        windfmu.PlainModel(path)


def test_a_class_with_no_source_still_has_its_library_call_named():
    names = {"__name__": "typed_in"}
    body = "    y = output('1')(lambda self: optimize.brentq(lambda x: x - self.u, 0, 9))"
    exec(IMPORTS + DECLARATIONS + body, names)
    with pytest.raises(windfmu.InputError, match=r"scipy\.optimize\.brentq cannot be traced"):
        windfmu.Simulator(scenario({"mine": {"model": names["Mine"]}}))


GRID = """\
X, Z = np.linspace(2, 14.5, 26), np.linspace(-5, 30, 36)
VALUES = 0.48 * np.exp(-(((X[:, None] - 7.5) / 4) ** 2) - (Z / 12) ** 2)
CP = splines.RegularGridInterpolator((X, Z), VALUES)"""


def test_an_interpolator_gives_way_to_the_table_that_its_refusal_declares(tmp_path):
    cause = refusal(write(tmp_path, "return CP([self.u + 7, self.corner])[0]", GRID)[0]).cause
    assert "scipy.interpolate.RegularGridInterpolator cannot be traced" in cause
    declaration, call = re.findall(r"`(.*?)`", cause)
    path, _ = write(tmp_path, f"x, z = self.u + 7, self.corner\nreturn {call}", GRID)
    path.write_text(f"{path.read_text()}\n    {declaration}\n")
    names = {}
    exec(IMPORTS + GRID, names)
    with Fmu(path, "python") as fmu:
        assert fmu["y"] == pytest.approx(names["CP"]([7.5, 0.2])[0])


def test_a_loop_runs_over_a_parameter_that_is_the_size_of_an_array(tmp_path):
    path, _ = write(tmp_path, "return self.u * sum(range(self.n + 2))")
    assert "make the parameter the size of an array" in refusal(path).cause
    path.write_text(f'{path.read_text()}\n    gains = Parameter(1.0, "1", "Gains", size=n)\n')
    with Fmu(path, "python") as fmu:
        assert fmu["y"] == 0.5 * (1 + 2 + 3)


NOTCH = """\
from scipy import signal
from windfmu.component import *

class Notch(Component):
    f0 = Parameter(1.7, "Hz", "Notch frequency")
    q = Parameter(2.0, "1", "Quality")
    u = Input(0.0, "1", "Signal")
    z1 = Discrete("1", "Delay 1")
    z2 = Discrete("1", "Delay 2")
    y = Discrete("1", "Filtered", output=True)

    def sample_period(self):
        return 0.05

    @update_of(y, z1, z2)
    def filtered(self):
        b, a = signal.iirnotch(self.f0, self.q, fs=20)
        y = b[0] * self.u + self.z1
        return y, b[1] * self.u - a[1] * y + self.z2, b[2] * self.u - a[2] * y
"""


@both_flavours
def test_a_filter_that_scipy_designs_from_parameters_runs_with_the_line_given(tmp_path, flavour):
    path = tmp_path / "notch.py"
    path.write_text(NOTCH)
    cause = follow(path)
    assert "scipy.signal.iirnotch" in cause and "plain numbers for f0 and q" in cause
    with Fmu(path, flavour) as fmu:
        rows = fmu.run(3, 0.05, inputs={"u": lambda time: np.sin(9 * time) + 1})
    held = np.sin(9 * rows["time"][:-1]) + 1
    assert rows["y"][1:] == pytest.approx(signal.lfilter(*signal.iirnotch(1.7, 2, fs=20), held))


LIBRARY = """\
import numpy as np
class Regressor:
    def predict(self, rows):
        if np.isnan(rows).any():
            raise ValueError("NaN")
        return np.tanh(np.asarray(rows, dtype=float) @ [2.0])
    def score(self, x):
        try:
            return float(x)
        except ValueError:
            return 0.0
"""
TRAINED = "import learning; NET = learning.Regressor()"
SLAVE = f"""\
from pythonfmu import Fmi2Causality, Fmi2Slave, Real
{TRAINED}
class Learned(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.u, self.y = 10.0, 0.0
        self.register_variable(Real("u", causality=Fmi2Causality.input))
        self.register_variable(Real("y", causality=Fmi2Causality.output))

    def do_step(self, time, step):
        self.y = NET.predict([[self.u / 25]])[0]
        return True
"""


@pytest.fixture
def library(tmp_path, monkeypatch):
    """A package for regression, installed in a folder of its own, as `pip --target` does."""
    (tmp_path / "site" / "learning-1.0.dist-info").mkdir(parents=True)
    (tmp_path / "site" / "learning.py").write_text(LIBRARY)
    monkeypatch.syspath_prepend(tmp_path / "site")
    yield
    sys.modules.pop("learning", None)


@pytest.mark.usefixtures("library")
def test_a_regressor_is_sent_to_python_at_run_time_and_runs_there(tmp_path):
    path, line = write(tmp_path, "return NET.predict([[self.u / 25]])[0]", TRAINED)
    error = refusal(path)
    assert error.place == (f"{path}:{line}",)
    assert "learning.Regressor.predict cannot be traced" in error.cause
    assert "pythonfmu slave" in error.cause and AT_RUN_TIME in error.cause

    path.write_text(SLAVE)
    with windfmu.Simulator(scenario({"learned": {"model": str(path)}})) as simulator:
        simulator.step()
        assert simulator["learned.y"] == pytest.approx(np.tanh(0.8))


@pytest.mark.usefixtures("library")
def test_a_library_that_hides_the_error_is_named_too(tmp_path):
    error = refusal(write(tmp_path, "return NET.score(self.u)", TRAINED)[0])
    assert "learning.Regressor.score cannot be traced" in error.cause


def test_numpy_from_another_folder_is_not_taken_for_the_models_random_numbers(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "numpy").symlink_to(Path(np.__file__).parent)
    (tmp_path / "gain.py").write_text(
        "import numpy as np, numpy.random\nfrom windfmu.component import *\n"
        f"{DECLARATIONS}    y = output('1')(lambda self: np.exp(self.u))\n"
    )
    script = (
        "import numpy, windfmu; assert 'elsewhere' in numpy.__file__\n"
        "data = {'simulation': {'stop': 1, 'step': 1}, 'components': {'a': {'model': 'gain.py'}}}\n"
        "system = windfmu.Scenario.from_dict(data)\n"
        "print(windfmu.Simulator(system, flavour='python', engine='python')['a.y'])"
    )
    # With a cache of its own, so that the model is traced.
    settings = {"PYTHONPATH": str(tmp_path / "elsewhere"), "WINDFMU_CACHE": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | settings,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(np.exp(0.5))
