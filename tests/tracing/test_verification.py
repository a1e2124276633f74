"""A model whose trace is not what its equations mean is refused, with the line and the remedy."""

import re
import textwrap

import numpy as np
import pytest

import windfmu
from support.fmus import Fmu, recipe_and_layout

HEAD = """\
import functools, itertools, math, random, time
from collections import deque
import numpy as np
from windfmu.component import *
from windfmu.component.maths import *
{before}
class Mine(Component):
    u = Input(10.0, "1", "In")
    on = BooleanInput(False, "On")
    {inside}
    @output("1")
    def y(self):
"""
FIRST = HEAD.count("\n") + 1


def model(folder, body, before="", inside=""):
    path = folder / "mine.py"
    path.write_text(HEAD.format(before=before, inside=inside) + textwrap.indent(body, " " * 8))
    return path


REFUSED = [  # what stands before the class, the output, its faulty line, and words of the message
    ("", "try:\n    return math.log(self.u)\nexcept Exception:\n    return 0.0", 1, "`try`"),
    (
        "",
        "try:\n    return 1 / self.u\nexcept ZeroDivisionError:\n    return 0",
        2,
        "use where|with where",
    ),
    ("", "return 5.0 if self.on is True else 0.0", 0, "gives 5 in Python, but 0 .*use where"),
    ("", "x = 2 * self.u\nreturn x if isinstance(x, float) else 0", 1, "isinstance"),
    (
        "line = deque([0.0] * 5, maxlen=5)",
        "line.append(self.u)\nreturn line[0]",
        0,
        "DiscreteVector with a sample_period",
    ),
    ("line = [0.0] * 9999", "x = line.pop(0)\nline.append(self.u)\nreturn x", 0, "line is changed"),
    ("total = 0.0", "global total\ntotal += self.u\nreturn total", 1, "Total.*Discrete"),
    (
        "last = {'u': 0.0}",
        "x = self.u - last['u']\nlast['u'] = self.u\nreturn x",
        0,
        "last is changed",
    ),
    ("calls = itertools.count()", "return self.u * (next(calls) < 10**6)", 0, "calls is changed"),
    ("", "x = self.u\nreturn x + random.gauss(0, 1)", 1, r"uniform\(seed, index\)"),
    ("", "return self.u * (random.random() > 1e-9)", 0, r"uniform\(seed, index\)"),
    ("", "return self.u + np.random.normal()", 0, r"uniform\(seed, index\)"),
    ("draw = np.random.default_rng(1)", "return self.u + draw.normal()", 0, r"uniform\(seed"),
    ("", "return self.u + time.perf_counter() % 1", 0, "use self.time"),
    ("", "return {0.0: 1, 10.0: 2}[self.u]", 0, "use where or pick"),
    ("", "return np.nextafter(self.u, 1)", 0, "nextafter cannot be traced"),
    ("", "return np.interp(self.u, [2, 1, 0], [0, 1, 2])", 0, "rising points"),
]


@pytest.mark.parametrize(("before", "body", "line", "words"), REFUSED)
def test_it_is_refused_in_both_flavours(tmp_path, before, body, line, words):
    path = model(tmp_path, body, before)
    for flavour in ("native", "python"):
        with pytest.raises(windfmu.InputError, match=rf"mine\.py:{FIRST + line}: .*({words})"):
            windfmu.build(path, flavour=flavour, out=tmp_path)


@pytest.mark.parametrize(
    ("inside", "line", "words"),
    [
        (
            "def __init__(self): self.history = []",
            FIRST - 3,
            "__init__ is not used.*DiscreteVector",
        ),
        ("history = []", FIRST, "history is changed.*DiscreteVector"),
    ],
)
def test_a_list_kept_on_the_model_is_refused(tmp_path, inside, line, words):
    body = "self.history.append(self.u)\nreturn sum(self.history[-5:]) / 5"
    with pytest.raises(windfmu.InputError, match=rf"mine\.py:{line}: {words}"):
        windfmu.build(model(tmp_path, body, inside=inside), out=tmp_path)


@pytest.mark.parametrize(
    ("before", "body", "right"),
    [
        ("known = {}", "return self.u * known.setdefault('gain', 2.0)", 20),
        ("gain = functools.cache(lambda: 2.0)", "return self.u * gain()", 20),
        ("", "return self.u * random.Random(1).choice([2, 2])", 20),
        (
            "",
            "try:\n    gain = float('x')\nexcept ValueError:\n    gain = 2\nreturn gain * self.u",
            20,
        ),
        ("", "x = self.u + 0.1\nreturn (x + 1)**3 - x**3 - 3 * x * (x + 1) - 1", 0),
    ],
)
def test_what_only_looks_suspicious_is_taken(tmp_path, before, body, right):
    with Fmu(model(tmp_path, body, before), "python") as fmu:
        assert fmu["y"] == pytest.approx(right)


NUMPY = """np.exp(x); np.interp(x, [0, 1, 2], [0, 10, 40]); np.clip(x, 0, 1); np.clip(x, None, 0.5)
np.where(x > 1, x, -x); np.interp(x, np.arange(3), [1, 5, 2], left=-1, right=9); np.sqrt(np.abs(x))
np.maximum(x, 0.5); np.arctan2(x, 2); np.hypot(x, 2); np.polyval([1, 2, 3], x); np.sign(x)
np.round(x); np.round(x, 1); np.sinh(x); np.cosh(x); np.log10(9 + x); np.log1p(x * x); np.cbrt(x)
np.deg2rad(x); np.mod(x, 0.7); np.fmod(x, 0.7); np.heaviside(x, 0.5); np.power(2, x); np.trunc(x)
np.sum(np.array([1, 2]) * x); np.mean([x, 2 * x]); np.dot([1, 2], [x, 1]); np.float64(2) * x
np.sum(np.exp(np.array([x, -x]))); np.select([x < 0, x < 1], [1, 2], 3); np.arcsinh(x)
np.where(np.logical_and(x > 0, x < 2), 1, 0); np.linalg.norm([x, 3.0])
np.minimum(x, [0, 1]).sum()"""


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_common_numpy_functions_give_what_numpy_gives(tmp_path, flavour):
    calls = re.split(r"; |\n", NUMPY)
    outputs = (
        f'y{i} = output("1")(lambda self: (lambda x: {c})(self.u))' for i, c in enumerate(calls)
    )
    with Fmu(model(tmp_path, "return 0", inside="\n    ".join(outputs)), flavour) as fmu:
        for x in (-2.5, -0.3, 0.0, 0.5, 1.5, 2.0, 7.25):
            fmu["u"] = x
            for i, call in enumerate(calls):
                assert fmu[f"y{i}"] == pytest.approx(eval(call, {"np": np, "x": x})), (call, x)


@pytest.mark.parametrize(
    ("update", "rate", "words"),
    [
        ("self.d + 1", "1", "d is taken further at every sub-step"),
        ("self.d + (self.u - self.d) * self.since_update", "1", "d is integrated in one stride"),
        ("self.d + self.x * self.since_update", "1", "d is integrated in one stride"),
        ("self.x", "1 - self.d", "d drives a rate"),
        ("where(self.time == 2.5, 1, self.d)", "self.d", "the == at mine.py:10 holds only"),
        ("self.d + self.u * self.since_update", "where(self.d > 2, 1, 0)", None),
        ("self.u + (self.d - self.u) * exp(-self.since_update)", "1", None),
        ("where(self.x > 1, self.d + 1, self.d)", "self.d", None),
        ("where(self.x > self.d + 1, self.x, self.d)", "1 + self.d", None),
    ],
)
def test_an_update_that_depends_on_the_step_gets_a_caution(tmp_path, update, rate, words):
    inside = f'x = State("1", "x"); d = Discrete("1", "d"); a = rate_of(x)(lambda self: {rate}); '
    path = model(
        tmp_path, "return self.d", inside=f"{inside}b = update_of(d)(lambda self: {update})"
    )
    cautions = recipe_and_layout(path)[0].trace.cautions
    assert [words in each for each in cautions] == [True] * bool(words)
